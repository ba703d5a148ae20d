"""An integer program's objective under a rounding, in which no point is dearer.

Each variable is measured from one of its bounds, its *anchor*, so that it is never negative and
its cost may be rounded down. docs/numbers.md has the specification.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from ibmcpp._errors import InputError
from ibmcpp._problems.ilp.program import Number, Program
from ibmcpp._problems.rounding import NO_CAP, Grid, Rounding, power_of_ten, unfit

# Of the largest cost at first, and then of what a good solution pays in all.
_FIRST_DIGITS, _FITTED_DIGITS = 12, 15


class _Anchor(NamedTuple):
    bound: int
    direction: int  # 1 from a lower bound, and −1 from an upper one


class Objective:
    def __init__(self, program: Program) -> None:
        """All its variables must be integers."""
        self._program, self._sign = program, -1 if program.maximize else 1
        self._anchors = [
            sorted(each, key=lambda anchor: abs(anchor.bound)) for each in _anchors(program)
        ]

    def under(self, rounding: Rounding) -> tuple[Program, Fraction | None]:
        """The rounded program, and the unit of rounding if that changed a cost."""
        if len(rounding.grids) != 1 or self._sign * rounding.grids[0].unit < 0:
            raise unfit()
        (grid,), program, constant = rounding.grids, self._program, self._program.constant
        variables = []
        for each, anchor in zip(program.variables, self._chosen(grid), strict=True):
            count = min(anchor.direction * each.cost // grid.unit, grid.cap)
            cost = anchor.direction * count * grid.unit
            constant += (each.cost - cost) * anchor.bound
            variables.append(replace(each, cost=cost))
        unit = None if variables == program.variables else abs(grid.unit)
        return replace(program, variables=variables, constant=constant), unit

    def first_rounding(self) -> Rounding:
        largest = max(abs(Fraction(each.cost)) for each in self._program.variables)
        return Rounding((Grid(self._unit(largest, _FIRST_DIGITS)),))

    def fitted_rounding(
        self, last: Rounding, best: Sequence[int], found: Sequence[int]
    ) -> Rounding:
        """As for a QAP: what is far dearer than the `best` point is capped."""
        (grid,), costs = last.grids, [Fraction(each.cost) for each in self._program.variables]
        bitten = any(
            x != anchor.bound and anchor.direction * cost / grid.unit > grid.cap
            for x, cost, anchor in zip(found, costs, self._chosen(grid), strict=True)
        )
        # Only a variable that is not at its cheaper bound has to keep its whole cost.
        spent = sum(
            abs(cost)
            for x, cost, anchors in zip(best, costs, self._anchors, strict=True)
            if _Anchor(x, 1 if self._sign * cost > 0 else -1) not in anchors
        )
        headroom = last.next_headroom(bitten)
        top = headroom * Fraction(spent or min(abs(cost) for cost in costs if cost))
        reach = sum(min(abs(cost), top) * abs(x) for x, cost in zip(best, costs, strict=True))
        unit = self._unit(Fraction(max(reach, top)), _FITTED_DIGITS)
        return Rounding((Grid(unit, min(math.ceil(top / abs(unit)), NO_CAP)),), headroom)

    def _unit(self, size: Fraction, digits: int) -> Fraction:
        return self._sign * power_of_ten(size or Fraction(1)) * Fraction(10) ** (1 - digits)

    def _chosen(self, grid: Grid) -> Iterator[_Anchor]:
        """The bound nearest to zero, unless only the other one lets the cost be capped."""
        for each, anchors in zip(self._program.variables, self._anchors, strict=True):
            if anchors:
                is_reward = anchors[0].direction * each.cost / grid.unit < -grid.cap
                yield anchors[-1 if is_reward else 0]
            elif each.cost % grid.unit or each.cost / grid.unit > grid.cap:
                raise InputError(
                    f"the cost of {each.name!r} has too many digits for a variable without a "
                    "bound; give it a lower or an upper bound, or round its cost"
                )
            else:
                yield _Anchor(0, 1)


def _anchors(program: Program) -> list[list[_Anchor]]:
    """A variable that has no bound takes the first that a single row gives it."""
    lower = [None if x.lower is None else math.ceil(x.lower) for x in program.variables]
    upper = [None if x.upper is None else math.floor(x.upper) for x in program.variables]
    free = {j for j, bounds in enumerate(zip(lower, upper, strict=True)) if bounds == (None, None)}
    count = 0
    while free and count != (count := len(free)):
        for terms, side in _inequalities(program):
            corner = {j: lower[j] if a > 0 else upper[j] for j, a in terms.items() if a}
            unknown = [j for j, x in corner.items() if x is None]
            if len(unknown) == 1 and (j := unknown[0]) in free:
                room = side - sum(terms[k] * x for k, x in corner.items() if x is not None)
                reach = room // max(terms[j], -terms[j])
                upper[j], lower[j] = (reach, None) if terms[j] > 0 else (None, -reach)
                free.remove(j)
    return [
        [_Anchor(x, direction) for x, direction in ((low, 1), (high, -1)) if x is not None]
        for low, high in zip(lower, upper, strict=True)
    ]


def _inequalities(program: Program) -> Iterator[tuple[dict[int, Number], Number]]:
    for row in program.constraints:
        if row.upper is not None:
            yield row.terms, row.upper
        if row.lower is not None:
            yield {j: -a for j, a in row.terms.items()}, -row.lower
