"""Pictures of results. Matplotlib is an extra, so it is imported only when one is asked for."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from ibmcpp._analysis.report import Sensitivity
from ibmcpp._api.qap import QAP
from ibmcpp._errors import InputError, StrPath
from ibmcpp._plot.charts import draw_growth, draw_history, draw_regret
from ibmcpp._plot.layout import draw_layout
from ibmcpp._problems.base import Problem
from ibmcpp._run.result import Result
from ibmcpp._system.atomic import atomic_write

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FORMATS = (".png", ".svg", ".pdf")
_PANEL_INCHES = 6.5


def require_drawable(path: StrPath) -> None:
    """Raise now the error that drawing would raise after the work."""
    if Path(path).suffix.lower() not in _FORMATS:
        raise InputError(f"{path}: a picture's name must end in one of {', '.join(_FORMATS)}")
    if find_spec("matplotlib") is None:
        raise InputError("--plot needs Matplotlib: install ibmcpp[plot]")


def draw_result(path: StrPath, problem: Problem, result: Result) -> None:
    """The layout of a QAP, and the growth of S or else the objective and the bound over time."""
    panels = []
    if isinstance(problem, QAP) and result.x is not None and problem._statement.floor_plan():
        verdict = "Optimal" if result.status == "optimal" else "Best known"
        title = f"{verdict} layout: objective {result.objective}"
        panels.append(partial(draw_layout, problem, result.x, title))
    if result.growth is not None:
        panels.append(partial(draw_growth, result.growth, result.method, result.iterations))
    elif result.history is not None:
        panels.append(partial(draw_history, result.history))
    _save(path, *panels)


def draw_sensitivity(path: StrPath, problem: QAP, report: Sensitivity) -> None:
    assert report.solution is not None
    title = f"Optimal layout: objective {report.objective}"
    layout = partial(draw_layout, problem, report.solution, title)
    _save(path, layout, partial(draw_regret, problem, report.solution, report))


def _save(path: StrPath, *panels: Callable[["Axes"], None]) -> None:
    from matplotlib import rc_context
    from matplotlib.figure import Figure

    # A name with dollar signs is not a formula.
    with rc_context({"text.parse_math": False, "text.usetex": False}):
        figure = Figure((_PANEL_INCHES * len(panels), 0.85 * _PANEL_INCHES), layout="constrained")
        for index, draw in enumerate(panels, 1):
            draw(figure.add_subplot(1, len(panels), index))
        with atomic_write(path) as file:
            figure.savefig(file, format=Path(path).suffix[1:].lower(), dpi=150)
