"""Pictures of results. Matplotlib is an extra, so it is imported only when one is asked for."""

from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ibmcpp._errors import InputError, StrPath
from ibmcpp._problems.base import Problem
from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._run.result import Answer
from ibmcpp._run.sensitivity import Sensitivity
from ibmcpp._system.atomic import atomic_write
from ibmcpp._views.charts import draw_growth, draw_history, draw_regret
from ibmcpp._views.plan import Plan, figure
from ibmcpp._views.scene import BOXES, FLOWS, FONT, TEXTS, Scene, scene_of, text_width

if TYPE_CHECKING:
    from matplotlib.figure import Figure, FigureBase

_FORMATS = (".png", ".svg", ".pdf")
_PIXELS = 96  # of a scene, in an inch
_CHART = 6.5, 5.5  # inches
_MARGIN, _TITLE = 12, 34
# A name with dollar signs is not a formula.
_LITERAL: dict[Any, Any] = {"text.parse_math": False, "text.usetex": False}


def require_drawable(path: StrPath) -> None:
    """Raise now the error that drawing would raise after the work."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(_FORMATS)}")
    _require_matplotlib()


def save(path: StrPath, picture: "Figure") -> None:
    from matplotlib import rc_context

    width, height = picture.get_size_inches()
    with rc_context(_LITERAL), atomic_write(path) as file:
        dots = 150 if width * height < 200 else _PIXELS
        picture.savefig(file, format=Path(path).suffix[1:].lower(), dpi=dots)


def result_figure(problem: Problem, answer: Answer, search: bool) -> "Figure":
    """The plan. If there is none, or for the `search`, the growth of S or the bound over time."""
    _require_matplotlib()
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    with rc_context(_LITERAL):
        is_drawn = isinstance(problem, EmbeddedQAP) and problem._statement.products
        if is_drawn and isinstance(problem, EmbeddedQAP) and answer.x is not None and not search:
            verdict = "Optimal" if answer.status == "optimal" else "Best known"
            title = f"{verdict} layout: objective {figure(answer.exact_objective)}"
            scene = scene_of(Plan(problem, answer.x))
            picture = Figure(_inches(scene, title))
            _draw(scene, title, picture, _inches(scene, title))
            return picture
        picture = Figure(_CHART, layout="constrained")
        if answer.growth is not None:
            draw_growth(answer.growth, answer.method, answer.iterations, picture.add_subplot())
        elif answer.history is not None:
            draw_history(answer.history, picture.add_subplot())
        return picture


def sensitivity_figure(problem: EmbeddedQAP, report: Sensitivity) -> "Figure":
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    assert report.solution is not None
    title = f"Optimal layout: objective {figure(report.objective)}"
    scene = scene_of(Plan(problem, report.solution))
    width, height = _inches(scene, title)
    height = max(height, _CHART[1])
    with rc_context(_LITERAL):
        picture = Figure((width + _CHART[0], height), layout="constrained")
        left, right = picture.subfigures(1, 2, width_ratios=(width, _CHART[0]), squeeze=False)[0]
        _draw(scene, title, left, (width, height))
        draw_regret(problem, report.solution, report, right.add_subplot())
    return picture


def _require_matplotlib() -> None:
    if find_spec("matplotlib") is None:
        raise InputError("a picture needs Matplotlib: install ibmcpp[plot]")


def _inches(scene: Scene, title: str) -> tuple[float, float]:
    width = max(scene.width, 1.3 * text_width(title), *map(text_width, scene.legend))
    height = scene.height + _TITLE + 1.4 * FONT * len(scene.legend)
    return (width + 2 * _MARGIN) / _PIXELS, (height + 2 * _MARGIN) / _PIXELS


def _draw(scene: Scene, title: str, canvas: "FigureBase", inches: tuple[float, float]) -> None:
    from matplotlib.collections import LineCollection, PolyCollection

    axes, points = canvas.add_axes((0, 0, 1, 1)), 72 / _PIXELS
    (width, height), middle = np.multiply(inches, _PIXELS), scene.width / 2
    top = -_TITLE - _MARGIN - (height - _PIXELS * _inches(scene, title)[1]) / 2
    axes.set(xlim=(middle - width / 2, middle + width / 2), ylim=(top + height, top))
    axes.set_axis_off()

    t = np.linspace(0, 1, 17)[:, None]
    curves = [np.hstack([(1 - t) ** 2, 2 * t * (1 - t), t**2]) @ x.points for x in scene.flows]
    colours = [(FLOWS[each.is_positive], each.opacity) for each in scene.flows]
    widths = [points * each.width for each in scene.flows]
    axes.add_collection(LineCollection(curves, colors=colours, linewidths=widths, zorder=1), False)
    corners = [[(x, y), (x + w, y), (x + w, y + h), (x, y + h)] for x, y, w, h, _ in scene.boxes]
    faces, edges = ([BOXES[box.style][part] for box in scene.boxes] for part in (0, 1))
    axes.add_collection(
        PolyCollection(corners, facecolors=faces, edgecolors=edges, zorder=2), False
    )

    for x, y, text, style in scene.texts:
        look: dict[str, Any] = {"weight": "bold"} if style == "heading" else {"ha": "center"}
        axes.text(x, y, text, size=points * FONT, color=TEXTS[style], **look)
    axes.text(middle, -_TITLE / 2, title, size=1.25 * points * FONT, ha="center")
    for line, text in enumerate(scene.legend, 1):
        y = scene.height + 1.4 * FONT * line
        axes.text(middle, y, text, size=points * FONT, color=TEXTS["faint"], ha="center")
