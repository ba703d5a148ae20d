"""A plan as boxes, texts and lines, which the picture and the report both draw.

Lengths are in pixels, from the top left.
"""

import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ibmcpp._problems.qap.statement import FloorPlan
from ibmcpp._views.grid import FloatArray, cells_in_rows, cells_near, coordinates, upright
from ibmcpp._views.plan import Place, Plan

FONT, _LINE, _PAD = 12, 15, 6
_WIDEST, _MOST_FLOWS = 150, 60
_CROWDED = 150  # locations, from which on a box has only its facility
# All the boxes together list no more tenants than this, and each no more than that.
_MOST_NAMES, _MOST_TENANTS = 700, 14
# The fill and the edge of a box, and the colours of texts and of flows.
BOXES = {
    "used": ("#eef3f8", "#5b7693"),
    "moved": ("#ffe9bf", "#b4710a"),
    "empty": ("#ffffff", "#c3c9d0"),
}
TEXTS = {"name": "#15202b", "moved": "#8a4b00", "faint": "#5c6773", "heading": "#15202b"}
FLOWS = {True: "#2f78b7", False: "#c0392b"}


class Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    style: str


class Text(NamedTuple):
    """`y` is its baseline. A heading begins at `x`, and any other text has its middle there."""

    x: float
    y: float
    text: str
    style: str


class Flow(NamedTuple):
    """A parabola's two ends with its control point between them, and its part of the heaviest."""

    points: FloatArray
    share: float
    is_positive: bool

    @property
    def width(self) -> float:
        return 0.8 + 7 * self.share

    @property
    def opacity(self) -> float:
        return 0.25 + 0.5 * self.share


@dataclass
class Scene:
    width: float = 0
    height: float = 0
    boxes: list[Box] = field(default_factory=list)
    texts: list[Text] = field(default_factory=list)
    flows: list[Flow] = field(default_factory=list)
    legend: list[str] = field(default_factory=list)


def text_width(text: str) -> float:
    """No less than it takes in a wide font."""

    def ems(c: str) -> float:
        if c in "iljI.,:;'|! ":
            return 0.34
        if c in "MWmw@%…" or ord(c) > 0x24F or unicodedata.east_asian_width(c) in "WF":
            return 1.0
        return 0.42 if c in "frt-()" else 0.64 if c.islower() or c.isdigit() else 0.8

    return FONT * sum(map(ems, text))


def shortened(text: str, width: float = _WIDEST) -> str:
    text = "".join(c if c.isprintable() else " " for c in text[:100])
    if text_width(text) <= width:
        return text
    while text_width(text + "…") > width:
        text = text[:-1]
    return text + "…"


def has_positions(plan: Plan) -> bool:
    """Tables and hosts have none, unless they were given."""
    return plan.points() is not None or not plan.is_shared


def scene_of(plan: Plan) -> Scene:
    problem, scene = plan.problem, Scene()
    ground, points = problem._statement.floor_plan(), plan.points()
    if problem._looks_swapped() and ground:
        ground = ground._replace(flow=ground.distance, distance=ground.flow)
        plan = Plan(problem, np.argsort(plan.vector))
        scene.legend.append(
            "The first matrix looks like the distances, so the inverse permutation is drawn."
        )
    scaled = points is None
    if scaled and ground and not plan.is_shared:
        points = upright(coordinates(ground.distance))
    labels = [_label(place, plan) for place in plan.places]
    width = 2 * _PAD + max(text_width(text) for label in labels for text, _ in label)
    height = 2 * _PAD + _LINE * max(map(len, labels))
    gap = 10 if points is None else 34 if len(labels) < _CROWDED else 6
    floors = np.array([place.floor for place in plan.places])
    corners, middles = np.zeros((len(labels), 2)), np.array([width, height]) / 2
    for floor in dict.fromkeys(floors.tolist()):
        own = np.flatnonzero(floors == floor)
        cells = (
            cells_in_rows(len(own), height / width)
            if points is None
            else cells_near(points[own], scaled)
        )
        if floor:
            scene.texts.append(
                Text(gap / 2, scene.height + 1.2 * _LINE, shortened(floor), "heading")
            )
            scene.height += 1.4 * _LINE
        corners[own] = cells * (2 * middles + gap) + gap / 2 + [0, scene.height]
        scene.width = max(scene.width, corners[own, 0].max() + width + gap / 2, _WIDEST + gap)
        scene.height = corners[own, 1].max() + height + gap / 2
    for (x, y), label, place in zip(corners.tolist(), labels, plan.places, strict=True):
        is_moved = not plan.is_shared and any(each.origin for each in place.tenants)
        style = "moved" if is_moved else "used" if place.tenants else "empty"
        scene.boxes.append(Box(x, y, width, height, style))
        for line, (text, look) in enumerate(label):
            scene.texts.append(Text(x + width / 2, y + _PAD + _LINE * (line + 0.75), text, look))
    if ground and points is not None:
        _add_flows(scene, plan, ground, corners + middles)
    if any(plan.moves()):
        scene.legend.append("Orange marks a move.")
    return scene


def _label(place: Place, plan: Plan) -> list[tuple[str, str]]:
    """Each line of a box, with its style."""
    count = len(plan.places)
    if not plan.is_shared:
        names = [(line, "name") for each in place.tenants for line in _wrapped(each.name)]
        if count >= _CROWDED:
            return names or [("–", "faint")]
        return [(shortened(f"at {place.name}"), "faint"), *(names or [("empty", "faint")])]
    lines = [(x.name, "moved" if x.origin else "name") for x in place.tenants] or [
        ("empty", "faint")
    ]
    if len(lines) > (most := max(min(_MOST_NAMES // count, _MOST_TENANTS), 1)):
        lines[most - 1 :] = [
            (f"{'and ' * (most > 1)}{len(lines) - most + 1}{' more' * (most > 1)}", "faint")
        ]
    name = place.name if plan.problem.location_names else f"at {place.name}"
    head = [(each, "faint") for each in (name, *map(str, place.loads))]
    return [(shortened(text), style) for text, style in (*head, *lines)]


def _wrapped(name: str) -> list[str]:
    """In two lines, if that makes it narrow."""
    cuts = [(name[:k], name[k + 1 :]) for k, c in enumerate(name[:100]) if c == " "]
    if cuts and text_width(name) > _WIDEST / 2:
        return list(map(shortened, min(cuts, key=lambda two: max(map(text_width, two)))))
    return [shortened(name)]


def _add_flows(scene: Scene, plan: Plan, ground: FloorPlan, middles: FloatArray) -> None:
    """The heaviest, as arcs, so that those in line stay apart."""
    placed, total = np.flatnonzero(plan.vector >= 0), np.zeros((len(middles),) * 2)
    np.add.at(total, np.ix_(*[plan.vector[placed]] * 2), ground.flow[np.ix_(placed, placed)])
    weight = np.triu(total + total.T, 1)
    used = np.flatnonzero(weight)
    if not len(used):
        return
    top = np.abs(weight).max()
    for at in used[np.abs(weight.flat[used]).argsort()[-_MOST_FLOWS:]]:
        (a, b), amount = middles[list(divmod(at, len(middles)))], weight.flat[at]
        bend = ((a + b) / 2 + 0.15 * (b - a)[::-1] * [1, -1]).clip(0, [scene.width, scene.height])
        scene.flows.append(Flow(np.array([a, bend, b]), abs(amount) / top, bool(amount > 0)))
    remarks = {
        "Wider lines carry more flow.": True,
        "Red ones are negative.": (weight < 0).any(),
        f"The {_MOST_FLOWS} largest of {len(used):,} are shown.": len(used) > _MOST_FLOWS,
        f"They are those of the first of {ground.products} terms.": ground.products > 1,
    }
    scene.legend.append(" ".join(text for text, holds in remarks.items() if holds))
