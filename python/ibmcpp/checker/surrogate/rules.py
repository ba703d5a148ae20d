"""The rules of the surrogate method. docs/proofs-surrogate.md is their specification.

The invariant: every solution that costs less than the target meets every row, and lies in the box
of an open column. So when no column is open, the target is a bound.
"""

import math
from typing import cast

from ibmcpp._format.frames import Rejected, Step, require
from ibmcpp._format.rules import CUT, DROP, NARROW, SPLIT, TARGET
from ibmcpp._problems.standard import Standard
from ibmcpp.checker.rows import Rows, Terms, unpack
from ibmcpp.checker.solutions import ilp_cost

# These bound the checker's memory. An open column counts as its variables and 16, a cut as its
# terms and 16.
MAX_OPEN = 2**25
MAX_CUTS = 2**20

Box = tuple[list[int], list[int]]


class Rules:
    """For a problem whose bounds are all finite."""

    def __init__(self, problem: Standard) -> None:
        self._rows = Rows(problem)
        lower, upper = self._rows.problem.lower.tolist(), self._rows.problem.upper.tolist()
        self._size = len(lower)
        self._open: dict[int, Box] = {0: (lower, upper)}
        self._columns = 1
        self._cut_room = MAX_CUTS
        objective = self._rows.terms[0].items()
        self._dearest: int = sum(max(c * lower[j], c * upper[j]) for j, c in objective)
        self._target, self._fixed_cost = self._dearest + 1, 0
        self._aim(self._target)

    def apply(self, step: Step) -> None:
        if step.rule == TARGET:
            [[target]] = unpack(step, 1, 1)
            self._aim(target)
        elif step.rule in (DROP, NARROW):
            [column], rows, multipliers = unpack(step, len(self._rows.terms), 1, None, None)
            rule = self._drop if step.rule == DROP else self._narrow
            rule(column, *self._rows.combine(rows, multipliers))
        elif step.rule == SPLIT:
            [[column, variable, value]] = unpack(step, 3, 3)
            self._split(column, variable, value)
        elif step.rule == CUT:
            [row, divisor], flipped = unpack(step, self._size, 2, None)
            self._cut(*self._rows.combine([row], [1]), divisor, set(flipped))
        else:
            raise Rejected(f"there is no rule {step.rule}")

    def cost(self, solution: list[int]) -> int:
        return ilp_cost(self._rows.problem, solution)

    def conclude(self, bound: float) -> None:
        if bound > -math.inf and self._open:
            raise Rejected(f"the proof ends while column {min(self._open)} is open")
        proven = math.inf if self._target > self._dearest else self._target
        require(bound <= proven, "the claimed bound is above the target that the steps prove")

    def _aim(self, target: int) -> None:
        require(target <= self._target, "the target may not rise")
        self._target, self._rows.sides[0] = target, target - 1 - self._fixed_cost

    def _box(self, column: int) -> Box:
        require(column in self._open, f"column {column} is not open")
        return self._open[column]

    def _slack(self, column: int, terms: Terms, side: int) -> int:
        lower, upper = self._box(column)
        return side - sum(a * (lower[j] if a > 0 else upper[j]) for j, a in terms.items())

    def _drop(self, column: int, terms: Terms, side: int) -> None:
        require(self._slack(column, terms, side) < 0, f"the row does not rule out column {column}")
        del self._open[column]

    def _narrow(self, column: int, terms: Terms, side: int) -> None:
        slack = self._slack(column, terms, side)
        require(slack >= 0, f"the row would leave nothing of column {column}")
        lower, upper = self._box(column)
        for j, weight in terms.items():
            if (reach := slack // abs(weight)) < upper[j] - lower[j]:
                if weight > 0:
                    upper[j] = lower[j] + reach
                else:
                    lower[j] = upper[j] - reach

    def _split(self, column: int, j: int, value: int) -> None:
        lower, upper = self._box(column)
        require(0 <= j < self._size and lower[j] <= value < upper[j], "one half would be empty")
        require((len(self._open) + 1) * (self._size + 16) <= MAX_OPEN, "too many columns are open")
        if column == 0:
            self._fold_constants(lower, upper)
        del self._open[column]
        self._open[self._columns] = lower.copy(), [*upper[:j], value, *upper[j + 1 :]]
        self._open[self._columns + 1] = [*lower[:j], value + 1, *lower[j + 1 :]], upper
        self._columns += 2

    def _fold_constants(self, lower: list[int], upper: list[int]) -> None:
        """Move the variables that this box fixes into the sides, which only saves time.

        Every later box lies within it, so no slack changes, and no cut can follow.
        """
        rows = self._rows
        for i, terms in enumerate(rows.terms):
            constant = sum(terms.pop(j) * lower[j] for j in [*terms] if lower[j] == upper[j])
            rows.sides[i] = cast(int, rows.sides[i]) - constant
            if i == 0:
                self._fixed_cost = constant

    def _cut(self, terms: Terms, side: int, divisor: int, flipped: set[int]) -> None:
        """Mixed-integer rounding, in the distances z ≥ 0 of the variables from their origins."""
        lower, upper = self._box(0)
        require(divisor > 0, "the divisor is not positive")
        origin = {j: upper[j] if j in flipped else lower[j] for j in terms}
        side -= sum(weight * origin[j] for j, weight in terms.items())
        remainder = side % divisor

        def rounded(a: int) -> int:
            return (divisor - remainder) * (a // divisor) + max(a % divisor - remainder, 0)

        cut = {
            j: -rounded(-weight) if j in flipped else rounded(weight)
            for j, weight in terms.items()
            if lower[j] < upper[j]
        }
        common = math.gcd(*cut.values()) or 1
        side = (rounded(side) + sum(weight * origin[j] for j, weight in cut.items())) // common
        cut = {j: weight // common for j, weight in cut.items() if weight}
        self._cut_room -= len(cut) + 16
        require(self._cut_room >= 0, "there are too many cuts")
        require(max(map(abs, [side, *cut.values()])) < 2**62, "the cut's numbers are too large")
        self._rows.terms.append(cut)
        self._rows.sides.append(side)
