"""What HiGHS proposes: multipliers and points from the LP, and solutions from its own search.

Nothing that comes from here is believed. A failure is just the lack of a proposal.
"""

import threading
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np
import numpy.typing as npt

from ibmcpp import _core
from ibmcpp._methods.ilp.box import Floats
from ibmcpp._problems.ilp.sparse import SparseRows
from ibmcpp._problems.ilp.standard import NO_BOUND, StandardILP
from ibmcpp._problems.standard import IntArray

_Status = highspy.HighsModelStatus
_Options = dict[str, bool | int | float | str]

# HiGHS scales a program itself, but refuses or loses very large numbers first.
_LARGEST_ENTRY = 2.0**16
# An LP is solved in slices, between which the monitor is heard.
_PIVOTS_IN_SLICE = 500
_MAX_SLICES = 400
_PIVOTS_IN_ESTIMATE = 30
_GLANCE_SECONDS = 0.02
# HiGHS's search is kept to integers of this size, which its tolerances can still tell apart.
_LARGEST_VALUE = 2**24
_LP_OPTIONS: _Options = {"presolve": "off", "simplex_iteration_limit": _PIVOTS_IN_SLICE}
_SEARCH_OPTIONS: _Options = {"mip_rel_gap": 0.0}


@dataclass(frozen=True, slots=True)
class Proposal:
    """`weights` are those of the rows in a combination, and none is negative.

    With a point, they go with the weight 1 for the objective. Without one, they claim that the
    rows alone contradict each other.
    """

    weights: Floats
    point: Floats | None = None
    cost: float = np.inf


class LinearRelaxation:
    """A program without its integrality. Each solution starts from the basis of the last.

    HiGHS sees only the variables that the problem's bounds leave free, and sees two opposite rows
    as one range. `places` tells where each row stands among a proposal's weights.
    """

    def __init__(
        self, problem: StandardILP, monitor: _core.Monitor, places: IntArray | None = None
    ) -> None:
        self._monitor, self._highs = monitor, _new_highs(_LP_OPTIONS)
        self.solves = 0
        free = problem.lower < problem.upper
        self.variables = np.flatnonzero(free)
        self._columns = np.where(free, free.cumsum() - 1, -1)
        self._fixed = np.where(free, 0.0, problem.lower)
        self._lower, self._upper = problem.lower[free], problem.upper[free]
        self._highs.addVars(len(self.variables), _bounds(self._lower), _bounds(self._upper))
        costs = problem.objective[free]
        self._cost_scale = float(_scales(np.abs(costs).max(initial=0)))
        self._fixed_cost = float(problem.objective @ self._fixed)
        self._highs.changeColsCost(len(costs), np.arange(len(costs)), costs / self._cost_scale)
        # For each range, the places of its upper side and of its lower side, or -1 if it has none.
        self._sides: IntArray = np.empty((2, 0), dtype=np.int64)
        self._row_scales: Floats = np.empty(0)
        self._places = 0
        everywhere = np.arange(len(problem.rhs))
        self.add_rows(problem.matrix, problem.rhs, everywhere if places is None else places)

    def add_rows(self, matrix: SparseRows, rhs: IntArray, places: IntArray) -> None:
        rows, columns = matrix.rows, self._columns[matrix.columns]
        sides = rhs.astype(float)
        np.subtract.at(sides, rows, matrix.values * self._fixed[matrix.columns])
        rows, columns, values = (each[columns >= 0] for each in (rows, columns, matrix.values))
        upper, lower = _ranges(rows, columns, values, sides)
        largest = np.zeros(len(rhs), np.int64)
        np.maximum.at(largest, rows, np.abs(values))
        scales = _scales(largest)
        kept = np.isin(rows, upper)
        self._highs.addRows(
            len(upper),
            np.where(lower < 0, -np.inf, -sides[lower]) / scales[upper],
            sides[upper] / scales[upper],
            np.count_nonzero(kept),
            np.searchsorted(rows[kept], upper),
            columns[kept],
            (values / scales[rows])[kept],
        )
        self._row_scales = np.append(self._row_scales, scales[upper])
        self._sides = np.hstack([self._sides, np.append(places, -1)[np.array([upper, lower])]])
        self._places = max(self._places, int(places.max(initial=-1)) + 1)

    def keep_rows(self, places: IntArray) -> None:
        """Take the other rows out of the LP."""
        wanted = np.isin(self._sides, places).any(axis=0)
        if len(unwanted := np.flatnonzero(~wanted)):
            self._highs.deleteRows(len(unwanted), unwanted)
            self._sides, self._row_scales = self._sides[:, wanted], self._row_scales[wanted]

    def solve(self, lower: IntArray, upper: IntArray) -> Proposal | None:
        """Solve it in a box within the problem's bounds."""
        status = self._run(lower, upper)
        if status == _Status.kOptimal:
            solution = self._highs.getSolution()
            point, cost = self._point(solution.col_value), self._cost()
            if np.isfinite(point.sum() + cost):
                return Proposal(self._weights(solution.row_dual, self._cost_scale), point, cost)
        elif status == _Status.kInfeasible:
            _, found, ray = self._highs.getDualRay()
            if found:
                return Proposal(self._weights(ray, 1.0))
        self._highs.clearSolver()
        return None

    def estimate(self, lower: IntArray, upper: IntArray) -> float | None:
        """The cost that a few pivots reach in a part of the box that was last solved."""
        highs, basis = self._highs, self._highs.getBasis()
        highs.setOptionValue("simplex_iteration_limit", _PIVOTS_IN_ESTIMATE)
        status = self._run(lower, upper, slices=1)
        cost = self._cost() if status in (_Status.kOptimal, _Status.kIterationLimit) else None
        highs.setOptionValue("simplex_iteration_limit", _PIVOTS_IN_SLICE)
        highs.setBasis(basis)
        return np.inf if status == _Status.kInfeasible else cost

    def search(
        self, lower: IntArray, upper: IntArray, target: int, nodes: int
    ) -> tuple[list[Floats], bool]:
        """The ever cheaper points below the target that HiGHS's own branch and cut finds in a box.

        Also tell whether it claims that there is no cheaper one.
        """
        model = self._highs.getLp()
        model.col_lower_ = lower[self.variables].clip(min=-_LARGEST_VALUE)
        model.col_upper_ = upper[self.variables].clip(max=_LARGEST_VALUE)
        model.integrality_ = [highspy.HighsVarType.kInteger] * len(self.variables)
        highs = _new_highs(
            _SEARCH_OPTIONS
            | {
                "objective_bound": (target - 0.5 - self._fixed_cost) / self._cost_scale,
                "mip_max_nodes": nodes,
                "time_limit": max(self._monitor.seconds_left, 0.0),
            }
        )
        highs.passModel(model)
        points: list[Floats] = []
        highs.cbMipImprovingSolution += lambda event: points.append(
            self._point(event.data_out.mip_solution)
        )
        highs.cbMipInterrupt += lambda event: event.interrupt(self._monitor.stopped())
        if not _run_until_stopped(highs, self._monitor):
            return points.copy(), False
        if (solution := highs.getSolution()).value_valid:
            points.append(self._point(solution.col_value))
        return points, highs.getModelStatus() in (_Status.kOptimal, _Status.kInfeasible)

    def _run(self, lower: IntArray, upper: IntArray, slices: int = _MAX_SLICES) -> Any:
        self.solves += 1
        lower, upper = lower[self.variables], upper[self.variables]
        [moved] = ((lower != self._lower) | (upper != self._upper)).nonzero()
        self._highs.changeColsBounds(len(moved), moved, lower[moved], upper[moved])
        self._lower, self._upper = lower, upper
        status = _Status.kNotset
        for _ in range(slices):
            if self._monitor.stopped():
                break
            self._highs.run()
            if (status := self._highs.getModelStatus()) != _Status.kIterationLimit:
                break
        return status

    def _cost(self) -> float:
        return float(self._highs.getObjectiveValue()) * self._cost_scale + self._fixed_cost

    def _point(self, values: npt.ArrayLike) -> Floats:
        point = self._fixed.copy()
        point[self.variables] = values
        return point

    def _weights(self, duals: npt.ArrayLike, scale: float) -> Floats:
        scaled = np.multiply(duals, scale / self._row_scales)
        weights = np.zeros(self._places + 1)  # The last one takes the sides that are absent.
        weights[self._sides[0]], weights[self._sides[1]] = -scaled, scaled
        return np.where((weights > 0) & (weights < 1e100), weights, 0.0)[:-1]


def _new_highs(options: _Options) -> Any:
    """HiGHS with one thread refuses to run on a thread that has run it with more.

    That cannot be here, because every method runs on a new thread.
    """
    highs = highspy.Highs()  # type: ignore[no-untyped-call]
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        highs.setOptionValue(name, value)
    return highs


def _run_until_stopped(highs: Any, monitor: _core.Monitor) -> bool:
    """Tell whether the run has ended.

    HiGHS hears of no stop while it presolves, or runs a heuristic. So it gets a thread of its own,
    which a stop leaves to end by itself.
    """
    searcher = threading.Thread(target=highs.run, name="ibmcpp-highs", daemon=False)
    try:
        searcher.start()
    except RuntimeError:  # The system has no thread to spare.
        highs.run()
    while searcher.is_alive() and not monitor.stopped():
        searcher.join(_GLANCE_SECONDS)
    return not searcher.is_alive()


def _ranges(
    rows: IntArray, columns: IntArray, values: IntArray, sides: Floats
) -> tuple[IntArray, IntArray]:
    """The rows that become upper sides, and for each the opposite row or -1.

    Rows are compared by a hash that changes its sign with them. A collision would cost only time.
    """
    keys = np.random.default_rng(0).integers(2**63, size=columns.max(initial=0) + 1)
    hashes = np.zeros(len(sides), np.int64)
    np.add.at(hashes, rows, values * keys[columns])
    _, first, second = np.intersect1d(hashes, -hashes, return_indices=True)
    paired = (first < second) & (sides[first] + sides[second] >= 0)
    opposite = np.full(len(sides), -1)
    opposite[first[paired]] = second[paired]
    upper = np.delete(np.arange(len(sides)), second[paired])
    return upper, opposite[upper]


def _scales(largest: IntArray) -> Floats:
    scales: Floats = np.maximum(largest / _LARGEST_ENTRY, 1.0)
    return scales


def _bounds(bounds: IntArray) -> Floats:
    """HiGHS takes 1e20 or more for infinite."""
    return np.where(np.abs(bounds) == NO_BOUND, bounds * 1e10, bounds)
