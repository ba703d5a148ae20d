"""From the steps of a `surrogate` proof to VIPR's derivations. docs/vipr.md explains each rule.

The steps have been checked. They are replayed here with a line in place of each row and each
bound, and so derive a contradiction from the assumption that a solution beats the claimed bound.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from ibmcpp._export.vipr.lines import (
    Combination,
    Disjunction,
    Line,
    Terms,
    combine,
    linear,
    nonzero,
    rounded,
    weakened,
)
from ibmcpp._export.vipr.statement import Statement
from ibmcpp._format.frames import Step
from ibmcpp._format.rules import BOUND, CEILING, CUT, DROP, NARROW, SPLIT, TARGET
from ibmcpp._problems.ilp.program import Number
from ibmcpp._problems.ilp.standard import NO_BOUND


@dataclass
class _Column:
    """A box. Unless it is the first, it is the half of `parent` in which `assumption` holds."""

    lower: dict[int, Line]
    upper: dict[int, Line]
    parent: "_Split | None" = None
    assumption: Line | None = None

    def light(self, weight: Number) -> dict[int, Line]:
        """The bounds at which a term with this weight is least."""
        return self.lower if weight > 0 else self.upper

    def slack(self, row: Combination) -> Number:
        return row.side - sum(a * self.light(a)[j].side for j, a in row.terms.items())

    def reduced(self, row: Combination, terms: Terms) -> Line:
        """The inequality with these terms that follows from the row and the bounds."""
        multipliers, side = row.multipliers.copy(), row.side
        for j in row.terms.keys() | terms.keys():
            if excess := row.terms.get(j, 0) - terms.get(j, 0):
                bound = self.light(excess)[j]
                multipliers[bound] = multipliers.get(bound, 0) - excess
                side -= excess * bound.side
        return linear("L", terms, side, multipliers)

    def without_fixed(self, row: Line) -> Line:
        free = {j: a for j, a in row.terms.items() if self.lower[j].side < self.upper[j].side}
        return row if len(free) == len(row.terms) else self.reduced(combine({row: 1}), free)

    def implied_bounds(self, row: Combination, variables: list[int]) -> Iterator[tuple[int, Line]]:
        """The bound that the row gives each variable when all others are at their lightest.

        To cite all other bounds for each of k variables would take k² numbers. Halving the set of
        variables that remain in the row takes k·log k.
        """
        if not variables:
            return
        line = self.reduced(row, {j: row.terms[j] for j in variables})
        if middle := len(variables) // 2:
            for half in (variables[:middle], variables[middle:]):
                yield from self.implied_bounds(Combination({line: 1}, line.terms, line.side), half)
        else:
            yield variables[0], rounded(line, row.terms[variables[0]])


@dataclass
class _Split:
    """`refuted` has a contradiction for each of the two assumptions whose half has closed."""

    column: _Column
    disjunction: Disjunction
    refuted: dict[Line | None, Line] = field(default_factory=dict)


class Translation:
    """`better` assumes that `costs·x` is below the claimed bound, if a number is claimed.

    No target and no ceiling is below that bound, so the one assumption stands in for them all.
    """

    def __init__(
        self, statement: Statement, costs: Terms, better: Line | None, write: Callable[[Line], None]
    ) -> None:
        self._costs, self._better, self._write = costs, better, write
        self._rows = dict(enumerate(statement.rows, 1))
        self._next_row, self._next_column = len(self._rows) + 1, 1
        self._open = {0: _Column(statement.lower.copy(), statement.upper.copy())}
        self._dearest: Number = 0
        self._root: _Column | None = None  # Column 0 as it was split.
        self._contradiction: Line | None = None

    def refute(self, steps: Iterable[Step]) -> Line:
        """A contradiction that rests on no assumption but `better`."""
        rules: dict[int, Callable[..., None]] = {
            CEILING: self._ceiling,
            BOUND: self._bound,
            TARGET: self._target,
            DROP: self._drop,
            NARROW: self._narrow,
            SPLIT: self._split,
            CUT: self._cut,
        }
        enclosed = False
        for step in steps:
            if not enclosed and step.rule not in (CEILING, BOUND):
                enclosed = True
                self._rows[0] = self._open[0].reduced(combine({}), self._costs)
                self._dearest = self._rows[0].side
            rules[step.rule](*(array.tolist() for array in step.arrays))
            if self._contradiction:
                return self._contradiction
        raise AssertionError("a checked proof has left a column open")

    def _ceiling(self, ceiling: list[int]) -> None:
        assert self._better, "no proof of infeasibility limits the cost"
        self._rows[0] = weakened(self._better, ceiling[0])

    def _target(self, target: list[int]) -> None:
        if target[0] - 1 < self._dearest:
            self._ceiling([target[0] - 1])
            if self._root:
                self._rows[0] = self._root.without_fixed(self._rows[0])

    def _bound(self, rows: list[int], multipliers: list[int]) -> None:
        box, row = self._open[0], self._combine(rows, multipliers)
        endless = [j for j, a in row.terms.items() if j not in box.light(a)]
        if not endless and box.slack(row) < 0:
            self._drop([0], rows, multipliers)
            return
        unbounded = [j for j in endless or row.terms if j not in box.light(-row.terms[j])]
        for j, bound in box.implied_bounds(row, unbounded):
            if -NO_BOUND < bound.side < NO_BOUND:
                box.light(-row.terms[j])[j] = bound

    def _narrow(self, column: list[int], rows: list[int], multipliers: list[int]) -> None:
        box, row = self._open[column[0]], self._combine(rows, multipliers)
        slack, lower, upper = box.slack(row), box.lower, box.upper
        spans = {j: a * (upper[j].side - lower[j].side) for j, a in row.terms.items()}
        narrowed = [j for j, span in spans.items() if not -slack <= span <= slack]
        for j, bound in box.implied_bounds(row, narrowed):
            box.light(-row.terms[j])[j] = bound

    def _split(self, numbers: list[int]) -> None:
        number, j, value = numbers
        column, either = self._open.pop(number), Disjunction({j: 1}, value)
        split, lower, upper = _Split(column, either), column.lower, column.upper
        if number == 0:  # What it fixes leaves the rows now, and so is not cited at every step.
            self._root = column
            self._rows = {i: column.without_fixed(row) for i, row in self._rows.items()}
        else:  # From now on it only links its halves to its parent.
            column.lower = column.upper = {}
        below = _Column(lower.copy(), upper | {j: either.below}, split, either.below)
        above = _Column(lower | {j: either.above}, upper.copy(), split, either.above)
        self._open |= {self._next_column: below, self._next_column + 1: above}
        self._next_column += 2

    def _drop(self, number: list[int], rows: list[int], multipliers: list[int]) -> None:
        """Close the column, and with it each ancestor whose other half has closed."""
        column = self._open.pop(number[0])
        contradiction = column.reduced(self._combine(rows, multipliers), {})
        while split := column.parent:
            self._write(contradiction)
            split.refuted[column.assumption] = contradiction
            if len(split.refuted) < 2:
                return
            either, column = split.disjunction, split.column
            contradiction = either.unsplit(split.refuted[either.below], split.refuted[either.above])
        self._contradiction = contradiction

    def _cut(self, numbers: list[int], flipped: list[int]) -> None:
        """Mixed-integer rounding gives a split cut, so it is derived in each half of a split."""
        box, row, divisor = self._open[0], self._rows[numbers[0]], numbers[1]
        signs = dict.fromkeys(row.terms, 1) | dict.fromkeys(flipped, -1)
        origin = {j: box.light(signs[j])[j].side for j in row.terms}
        quotient, remainder = divmod(row.side - _dot(row.terms, origin), divisor)
        split, cut = {}, {}
        for j, a in row.terms.items():
            if box.lower[j].side < box.upper[j].side:
                whole, part = divmod(signs[j] * a, divisor)
                split[j] = signs[j] * (whole + (part > remainder))
                cut[j] = signs[j] * ((divisor - remainder) * whole + max(part - remainder, 0))
        either = Disjunction(nonzero(split), quotient + _dot(split, origin))
        line = either.unsplit(
            box.reduced(combine({either.below: divisor - remainder}), nonzero(cut)),
            box.reduced(combine({row: 1, either.above: -remainder}), nonzero(cut)),
        )
        self._rows[self._next_row] = rounded(line, math.gcd(*map(int, cut.values())) or 1)
        self._next_row += 1

    def _combine(self, rows: list[int], multipliers: list[int]) -> Combination:
        return combine(dict(zip(map(self._rows.__getitem__, rows), multipliers, strict=True)))


def _dot(terms: Terms, point: Terms) -> Number:
    return sum(a * point[j] for j, a in terms.items())
