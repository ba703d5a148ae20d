"""A solution as a floor plan: locations placed by coordinates or distances, and the flows."""

import math
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from ibmcpp._api.qap import QAP
from ibmcpp._plot.charts import caption
from ibmcpp._problems.standard import IntArray

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FloatArray = NDArray[np.float64]

_MAX_FLOWS = 120
_MAX_TENANTS = 12
_STRESS_ROUNDS = 200
# Where x, y and z point on the page. Floors are drawn askew, so that none hides another.
_PROJECTION = np.array([[1, 0], [0, 1], [0.4, 0.3]])


def coordinates(distance: FloatArray) -> FloatArray:
    """Points in the plane that lie apart as nearly as possible in proportion to `distance`.

    Classical scaling gives the start, and stress majorisation (SMACOF) refines it.
    """
    n = len(distance)
    apart = ~np.eye(n, dtype=bool)
    target = (distance + distance.T).astype(float)
    if n > 1 and (least := target[apart].min()) <= 0:
        # Locations at no distance from each other still need room of their own.
        target += 0.25 * (np.ptp(target[apart]) or 1) - least
    target = np.where(apart, target, 0) / (target[apart].max() if n > 1 else 1)

    centring = np.eye(n) - 1 / n
    values, vectors = np.linalg.eigh(-0.5 * centring @ target**2 @ centring)
    start = (vectors * np.sqrt(values.clip(0)))[:, ::-1][:, :2]
    # The noise parts the points that the projection puts on top of each other.
    points: FloatArray = start + np.random.default_rng(0).normal(0, 1e-4, (n, 2))
    for _ in range(_STRESS_ROUNDS):
        pull = target / np.linalg.norm(points[:, None] - points, axis=2).clip(1e-12)
        points = (np.diag(pull.sum(axis=1)) - pull) @ points / n
    return points


def draw_layout(problem: QAP, solution: IntArray, title: str, axes: "Axes") -> None:
    plan = problem._statement.floor_plan()
    assert plan is not None
    flow, distance, given = plan.flow, plan.distance, plan.points
    legend = f"\nThe first of {plan.products} products is drawn." if plan.products > 1 else ""
    is_shared = problem._statement.may_share
    is_plain = problem._by_name(solution) is None and len(solution) == len(distance)
    may_be_swapped = is_plain and problem._statement.is_plain and given is None and not is_shared
    if may_be_swapped and 4 * _detours(flow) < _detours(distance):
        # Many QAPLIB files list the distances first, and a floor plan of flows would be nonsense.
        flow, distance, solution = distance, flow, np.argsort(solution)
        legend = "\nThe first matrix looks like the distances, so the inverse permutation is drawn."

    points = coordinates(distance) if given is None else given @ _PROJECTION[: given.shape[1]]
    is_at = solution[:, None] == np.arange(len(points))
    if is_shared:
        legend = "\nFlows within a location are not drawn." + legend
    legend = _draw_flows(is_at.T @ flow @ is_at, points, axes) + legend
    labels = [_label(problem, k, np.flatnonzero(is_at[:, k]).tolist()) for k in range(len(points))]
    lines = max(label.count("\n") + 1 for label in labels)
    size = float(np.clip(min(42, 130 / lines) / np.sqrt(len(points)), 3, 10))
    for (x, y), label, is_used in zip(points, labels, is_at.any(axis=0), strict=True):
        face, edge = ("#fff3d6", "#7a5c12") if is_used else ("white", "0.7")
        box = {"boxstyle": "round,pad=0.35", "facecolor": face, "edgecolor": edge}
        colour = "black" if is_used else "0.5"
        axes.text(x, y, label, size=size, color=colour, ha="center", va="center", bbox=box)
    axes.update_datalim(points)
    axes.margins(0.25 if is_shared else 0.12)
    axes.autoscale_view()
    axes.set_aspect("equal", adjustable="datalim")
    axes.set(title=title, xlabel=legend, xticks=[], yticks=[], frame_on=False)


def _label(problem: QAP, k: int, tenants: list[int]) -> str:
    """The facilities at location k, one to a line, and then the location and how full it is."""
    names = [caption(problem._facilities.label(i)) for i in tenants] or ["empty"]
    if len(names) > _MAX_TENANTS:
        names[_MAX_TENANTS - 1 :] = [f"and {len(names) - _MAX_TENANTS + 1} more"]
    place = f"at {caption(problem._locations.label(k))}"
    if problem._capacities is not None and problem._capacities[k] < math.inf:
        place += f" ({len(tenants)} of {problem._capacities[k]})"
    return "\n".join((*names, place))


def _detours(matrix: FloatArray) -> int:
    """How often the triangle inequality fails, as it rarely does for distances."""
    return sum(int((matrix > matrix[:, [k]] + matrix[k]).sum()) for k in range(len(matrix)))


def _draw_flows(flow: FloatArray, points: FloatArray, axes: "Axes") -> str:
    """Draw the heaviest flows, as arcs so that those in line stay apart. Returns their legend."""
    from matplotlib.patches import FancyArrowPatch

    weight = np.triu(flow + flow.T, 1)
    pairs = sorted(np.argwhere(weight).tolist(), key=lambda pair: abs(weight[*pair]))
    for i, j in pairs[-_MAX_FLOWS:]:
        share = abs(weight[i, j]) / np.abs(weight).max()
        arc = FancyArrowPatch(
            tuple(points[i]),
            tuple(points[j]),
            arrowstyle="-",
            connectionstyle="arc3,rad=0.15",
            linewidth=0.3 + 6 * share**1.5,
            alpha=0.2 + 0.6 * share,
            color="tab:blue" if weight[i, j] > 0 else "tab:red",
        )
        axes.add_patch(arc)
    legend = "Wider lines carry more flow."
    if (weight < 0).any():
        legend += " Red ones are negative."
    if len(pairs) > _MAX_FLOWS:
        legend += f" The {_MAX_FLOWS} largest of {len(pairs):,} are shown."
    return legend
