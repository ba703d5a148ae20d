"""The regret of each placement as a heat map, the size of S by iteration, and a run over time."""

from typing import TYPE_CHECKING, Any

import numpy as np
import numpy.typing as npt

from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.sensitivity import Sensitivity
from ibmcpp._views.scene import shortened

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_ANNOTATED = 14
_MAX_TICKS = 40
_UNKNOWN = "#c6dbef"


def draw_regret(
    problem: EmbeddedQAP, solution: IntArray, report: Sensitivity, axes: "Axes"
) -> None:
    from matplotlib import colormaps
    from matplotlib.colors import ListedColormap
    from matplotlib.patches import Rectangle

    unknown = ~report.regret_exact & (report.regret == 0)
    regret = np.ma.masked_where(unknown, np.ma.masked_invalid(report.regret))
    top = float(regret.max()) or 1
    colours = colormaps["YlOrRd"].with_extremes(bad="0.8")
    m, n = problem.shape
    image = axes.imshow(regret, cmap=colours, vmin=0, vmax=top, aspect="auto" if m > n else None)
    blank = np.ma.masked_array(np.zeros(unknown.shape), ~unknown)
    axes.imshow(blank, cmap=ListedColormap([_UNKNOWN]), aspect=axes.get_aspect())
    axes.figure.colorbar(image, ax=axes, shrink=0.7)
    for i, k in enumerate(solution.tolist()):
        axes.add_patch(Rectangle((k - 0.5, i - 0.5), 1, 1, fill=False, linewidth=1.8))

    if n <= _MAX_ANNOTATED and m <= _MAX_TICKS:
        cells = {
            (i, k): ("" if report.regret_exact[i, k] else "≥") + f"{report.regret[i, k]:.6g}"
            for i, k in np.argwhere(np.isfinite(report.regret)).tolist()
        }
        cells = {at: "?" if unknown[at] else text for at, text in cells.items()}
        size = min(9, 280 / m, 420 / (n * max(map(len, cells.values()))))
        for (i, k), text in cells.items():
            colour = "white" if report.regret[i, k] > 0.65 * top else "black"
            axes.text(k, i, text, size=size, color=colour, ha="center", va="center")

    rows, columns = (range(0, count, 1 + max(count, n) // _MAX_TICKS) for count in (m, n))
    slant: dict[str, Any] = {"rotation": 45, "ha": "right"} if problem.location_names else {}
    axes.set_yticks(rows, [shortened(problem._facilities.label(i)) for i in rows], size=8)
    axes.set_xticks(
        columns, [shortened(problem._locations.label(k)) for k in columns], size=8, **slant
    )
    axes.set_ylabel("facility")
    legend = "; blue: unknown" if unknown.any() else ""
    axes.set_xlabel(f"location (framed: the solution; grey: impossible{legend})")
    inner = "" if report.regret_exact.all() else ", at least"
    axes.set_title(f"Regret: what each placement loses{inner}")


def draw_growth(growth: IntArray, method: str, iterations: int, axes: "Axes") -> None:
    from matplotlib.ticker import MaxNLocator

    axes.plot(growth, marker="o" if len(growth) < 50 else "", markersize=3)
    since = " since the last better solution" if len(growth) <= iterations else ""
    axes.set(xlabel=f"iterations{since}", ylabel="columns in S")
    axes.set_title(f"Growth of S ({method}): {growth[-1]:,} columns at the end")
    axes.set_ylim(bottom=0)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(6, integer=True))
        axis.set_major_formatter("{x:,.0f}")
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)


def draw_history(history: npt.NDArray[np.float64], axes: "Axes") -> None:
    from matplotlib.ticker import LogLocator, NullFormatter

    seconds, objective, bound = history.T
    for values, label in ((objective, "best solution"), (bound, "bound")):
        axes.step(seconds, values, where="post", label=label, marker="o", markevery=[-1])
    axes.set(xlabel="seconds", ylabel="objective", xscale="log")
    # The usual labels of a logarithmic axis are formulas, and these pictures parse none.
    first, last = axes.get_xlim()
    axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5) if last < 1000 * first else (1,)))
    axes.xaxis.set_major_formatter("{x:g}")
    axes.xaxis.set_minor_formatter(NullFormatter())
    axes.set_title("The solution and the bound over time")
    axes.ticklabel_format(axis="y", useOffset=False, scilimits=(-4, 12))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
