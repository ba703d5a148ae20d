"""Deriving the bounds that an integer program leaves out, before any method sees it.

A combination of rows bounds a variable if all the other terms are bounded below. Single rows are
tried first, then combinations from an LP. If that is not enough, a feasible point is found, and
the objective joins the rows: no point dearer than that one matters. Each combination that is used
becomes a step of the proof.
"""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._format.rules import BOUND, CEILING
from ibmcpp._methods.contract import Outcome, Run
from ibmcpp._methods.ilp.direction import in_integers
from ibmcpp._methods.ilp.first_point import first_point
from ibmcpp._methods.ilp.highs import LinearRelaxation
from ibmcpp._problems.ilp.sparse import SparseRows
from ibmcpp._problems.ilp.standard import NO_BOUND, StandardILP
from ibmcpp._problems.standard import IntArray

Method = Callable[[StandardILP, IntArray | None, Run], Outcome]

_GUESSED_WIDTHS = (2**4, 2**10, 2**20, 2**32)


def enclosed(method: Method, problem: StandardILP, start: IntArray | None, run: Run) -> Outcome:
    """Run a method on the problem with finite bounds. Raises `InputError` if none follow."""
    enclosure = _Enclosure(problem, run)
    enclosure.derive()
    if enclosure.missing().any() and not run.monitor.stopped():
        if start is None:
            start = enclosure.find_point()
        if start is not None:
            enclosure.hold_cost_to(problem.cost(start))
            enclosure.derive()
    if not enclosure.missing().any():
        return method(replace(problem, lower=enclosure.lower, upper=enclosure.upper), start, run)
    reason = enclosure.obstacle(feasible=start is not None)
    if run.monitor.stopped():
        return Outcome(point=start, bound=None, iterations=0, columns=0)
    raise InputError(reason)


class _Enclosure:
    """Row 0 is the objective, and the problem's rows follow it."""

    def __init__(self, problem: StandardILP, run: Run) -> None:
        self.lower, self.upper = problem.lower.copy(), problem.upper.copy()
        self._problem, self._run = problem, run
        self._ceiling: int | None = None

    def missing(self) -> IntArray:
        """For each variable: 0, or 1 if it has no upper bound, plus 2 if it has no lower one."""
        kinds: IntArray = (self.upper == NO_BOUND) + 2 * (self.lower == -NO_BOUND)
        return kinds

    def find_point(self) -> IntArray | None:
        """Search with ever wider guesses for the missing bounds. A failure proves nothing."""
        for width in _GUESSED_WIDTHS:
            lower = np.where(self.lower == -NO_BOUND, self.upper.clip(max=0) - width, self.lower)
            upper = np.where(self.upper == NO_BOUND, self.lower.clip(min=0) + width, self.upper)
            limit = NO_BOUND - 1
            guess = replace(
                self._problem, lower=lower.clip(min=-limit), upper=upper.clip(max=limit)
            )
            if (point := first_point(guess, self._run.monitor)) is not None:
                return point
        return None

    def hold_cost_to(self, ceiling: int) -> None:
        if abs(ceiling) >= NO_BOUND:
            raise OverflowError("in whole units, a solution's cost is past the limit of 2^62")
        self._ceiling = ceiling
        if self._run.proof:
            self._run.proof.add(CEILING, [[ceiling]])

    def derive(self) -> None:
        if not self.missing().any():
            return
        problem = self._problem
        rows = replace(
            problem,
            matrix=problem.matrix.below(problem.objective * (self._ceiling is not None)),
            rhs=np.append(self._ceiling or 0, problem.rhs),
        )
        while self.missing().any() and (self._by_single_rows(rows) or self._by_lp(rows)):
            pass

    def obstacle(self, feasible: bool) -> str:
        """Why the problem cannot be taken."""
        names = self._problem.names
        if (ray := self._improving_ray()) is not None:
            j = int((np.sign(ray) * self._problem.objective).argmin())
            return (
                f"the objective is unbounded{'' if feasible else ' if there is any solution'}: "
                f"it improves without end as {names[j]!r} {'grows' if ray[j] > 0 else 'falls'}"
            )
        j = int(np.flatnonzero(self.missing())[0])
        return (
            f"{names[j]!r} has no {'upper' if self.upper[j] == NO_BOUND else 'lower'} bound, and "
            "none could be derived from the rows and the objective; give it one"
        )

    def _by_single_rows(self, rows: StandardILP) -> bool:
        singles = np.arange(len(rows.rhs))[:, None]
        return sum(self._bound_by(rows, used, np.array([1])) for used in singles) > 0

    def _by_lp(self, rows: StandardILP) -> bool:
        """Push all half-bounded variables outwards at once, and with them one that is free."""
        missing = self.missing()
        objective = np.array([0, -1, 1, 0])[missing]
        objective[np.flatnonzero(missing == 3)[:1]] = -1
        pushed = replace(rows, objective=objective, lower=self.lower, upper=self.upper)
        if proposal := LinearRelaxation(pushed, self._run.monitor).solve(self.lower, self.upper):
            columns = _in_scipy(rows.matrix)[:, np.flatnonzero(missing)].T.tocsr()
            choices = in_integers(proposal.weights, columns, self._run.monitor)
            return any(self._bound_by(rows, np.arange(len(y)), y) for y in choices)
        return False

    def _bound_by(self, rows: StandardILP, used: IntArray, multipliers: IntArray) -> bool:
        """Take the missing bounds that one combination gives. Tell whether there were any."""
        if self._run.monitor.stopped():
            return False
        used, multipliers = used[multipliers > 0], multipliers[multipliers > 0]
        terms: dict[int, int] = defaultdict(int)
        for i, multiplier in zip(used.tolist(), multipliers.tolist(), strict=True):
            for j, value in rows.matrix[i].items():
                terms[j] += multiplier * value
        variables, weights = np.array(list(terms), np.int64), np.array([*terms.values()], object)
        corner = np.where(weights > 0, self.lower[variables], self.upper[variables]).astype(object)
        endless = (np.abs(corner) == NO_BOUND) & (weights != 0)
        corner[endless] = 0
        slack = multipliers.astype(object) @ rows.rhs[used].astype(object) - weights @ corner
        progress = False
        if not endless.any() and slack < 0:  # There is no point, so any bounds will do.
            progress = bool((before := self.missing()).any())
            self.lower[before > 1] = self.upper[before > 1].clip(max=0)
            self.upper[before % 2 > 0] = self.lower[before % 2 > 0]
        elif endless.sum() <= 1:
            for k in np.flatnonzero(endless if endless.any() else weights):
                progress |= self._limit(variables[k], weights[k], slack + weights[k] * corner[k])
        if progress and self._run.proof:
            self._run.proof.add(BOUND, [used, multipliers])
        return progress

    def _limit(self, j: int, weight: int, room: int) -> bool:
        """Use weight·x[j] ≤ room, if that side of the variable is still open. Tell if it was."""
        if abs(reach := room // abs(weight)) >= NO_BOUND:
            return False
        if weight > 0 and self.upper[j] == NO_BOUND:
            self.upper[j] = max(reach, self.lower[j])
        elif weight < 0 and self.lower[j] == -NO_BOUND:
            self.lower[j] = min(-reach, self.upper[j])
        else:
            return False
        return True

    def _improving_ray(self) -> IntArray | None:
        """A direction that lowers the cost, and that no row or bound resists."""
        problem = self._problem
        lower, upper = -1 * (problem.lower == -NO_BOUND), 1 * (problem.upper == NO_BOUND)
        cone = replace(problem, rhs=0 * problem.rhs, lower=lower, upper=upper)
        proposal = LinearRelaxation(cone, self._run.monitor).solve(lower, upper)
        if proposal and proposal.point is not None:
            direction = proposal.point.clip(lower, upper)
            for guess in in_integers(direction, _in_scipy(problem.matrix), self._run.monitor):
                ray = guess.clip(lower * NO_BOUND, upper * NO_BOUND)
                x = ray.tolist()
                changes = (sum(a * x[j] for j, a in row.items()) for row in problem.matrix)
                if problem.cost(ray) < 0 and all(change <= 0 for change in changes):
                    return ray
        return None


def _in_scipy(matrix: SparseRows) -> Any:
    from scipy.sparse import csr_array

    shape = len(matrix), matrix.width
    return csr_array((matrix.values, matrix.columns, matrix.starts), shape, copy=True)
