"""A QAP's costs under a rounding, in which no solution is dearer (docs/numbers.md)."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmcpp._problems.rounding import Rounding, unfit
from ibmcpp._problems.scaling import Multiples, Scaled, in_one_unit
from ibmcpp._problems.statement import Statement


class Levelled:
    """The costs less what every solution pays: they are `constant` plus those of `matrices`.

    An offset then takes none of the digits. The counts are Python's integers.
    """

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.matrices = [Multiples(x.astype(object), unit) for x, unit in statement.matrices]
        self.split = 2 * statement.products
        self.constant = Fraction(0)
        for flow, distance in self.factors(self.matrices):
            if statement.pays_flows:
                self._level(distance, flow, statement.may_share)
            if statement.pays_distances:
                self._level(flow, distance, with_diagonal=False)
        self._level_rows()

    def factors(self, each: Any) -> Iterator[tuple[Any, Any]]:
        """Of a list with an item for each matrix: those of each flow and its distance."""
        return zip(each[0 : self.split : 2], each[1 : self.split : 2], strict=True)

    def under(self, rounding: Rounding) -> Scaled:
        statement, grids = self.statement, rounding.grids
        sign = -1 if statement.maximize else 1
        if len(grids) != len(self.matrices):
            raise unfit()
        units = [a.unit * b.unit for a, b in self.factors(grids)]
        if any(sign * unit < 0 for unit in (*units, *(c.unit for c in grids[self.split :]))):
            raise unfit()

        counts = [
            np.minimum(grid.counts(*each), grid.cap)
            for grid, each in zip(grids, self.matrices, strict=True)
        ]
        # Each number is its count plus a remainder, which is not negative. Both are in its unit.
        remainders = []
        for grid, (exact, unit), whole in zip(grids, self.matrices, counts, strict=True):
            above, below = (unit / grid.unit).as_integer_ratio()
            remainders.append(Multiples(exact * above - whole * below, Fraction(1, below)))
        allowance = sum(
            unit * _least_error(*parts)
            for unit, *parts in zip(
                units, self.factors(counts), self.factors(remainders), strict=True
            )
        )

        rounded = [
            Multiples.coprime(whole if grid.unit > 0 else -whole, abs(grid.unit))
            for grid, whole in zip(grids, counts, strict=True)
        ]
        scaled = in_one_unit(rounded, statement.products, statement.limit)
        if scaled is None:
            raise unfit()
        used = (abs(g.unit) for g, rest in zip(grids, remainders, strict=True) if rest.counts.any())
        return replace(scaled, offset=self.constant + allowance, precision=max(used, default=None))

    def _level(self, matrix: Multiples, other: Multiples, with_diagonal: bool) -> None:
        """If the entries have one sign, take off the one nearest to zero."""
        own, theirs = (with_diagonal | ~np.eye(len(x.counts), dtype=bool) for x in (matrix, other))
        entries = matrix.counts[own]
        if entries.size and (level := max(entries.min(), 0) + min(entries.max(), 0)):
            matrix.counts[own] = entries - level
            self.constant += level * matrix.unit * other.counts[theirs].sum() * other.unit

    def _level_rows(self) -> None:
        """Take each facility's best linear cost off all of them, and off that of staying out."""
        linear, outside = self.matrices[self.split : self.split + 2]
        if not linear.counts.any() and not outside.counts.any():
            return
        above, below = (linear.unit / outside.unit).as_integer_ratio()
        costs, unit = (
            np.hstack((linear.counts * above, outside.counts * below)),
            linear.unit / above,
        )
        best = max if self.statement.maximize else min
        for row, allowed in zip(costs, self.statement.allowed, strict=True):
            level = best(row[allowed], default=0)
            row[:] = np.where(allowed, row - level, 0)
            self.constant += level * unit
        self.matrices[self.split] = Multiples(costs[:, :-1], unit)
        self.matrices[self.split + 1] = Multiples(costs[:, -1:], unit)


def _least_error(
    counts: tuple[NDArray[Any], NDArray[Any]], remainders: tuple[Multiples, Multiples]
) -> Fraction:
    """A lower bound on Σ (a + e)(b + f) − a·b, in which each flow counts at most once.

    That is e·b + a·f + e·f, so only a negative a or b can make it negative.
    """
    (a, b), (e, f) = counts, remainders
    by_distances = e.unit * e.counts.sum() * b.min(initial=0)
    return Fraction(by_distances + a[a < 0].sum() * f.unit * f.counts.max(initial=0))
