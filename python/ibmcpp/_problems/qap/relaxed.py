"""A QAP's costs under a rounding, in which no solution is dearer (docs/numbers.md)."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmcpp._problems.qap.scaling import Multiples, Scaled, in_one_unit, narrowed, times
from ibmcpp._problems.qap.statement import Statement
from ibmcpp._problems.qap.terms import largest
from ibmcpp._problems.rounding import Grid, Rounding, power_of_ten, unfit

_SLIGHT = Fraction(1, 10**6)


class Levelled:
    """The costs less what every solution pays: they are `constant` plus those of `matrices`.

    An offset then takes none of the digits. Counts are int64 only where their sums fit too.
    """

    def __init__(self, statement: Statement) -> None:
        self.statement = statement
        self.matrices = [Multiples(_summable(x), unit) for x, unit in statement.matrices]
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

        parts = [_Part.of(*each) for each in zip(grids, self.matrices, strict=True)]
        allowance = sum(
            unit * _least_error(*pair)
            for unit, pair in zip(units, self.factors(parts), strict=True)
        )
        rounded = [
            Multiples.coprime(part.counts if grid.unit > 0 else -part.counts, abs(grid.unit))
            for grid, part in zip(grids, parts, strict=True)
        ]
        scaled = in_one_unit(rounded, statement.products, statement.limit)
        if scaled is None:
            raise unfit()
        losses = (abs(g.unit) * part.loss() for g, part in zip(grids, parts, strict=True))
        return replace(scaled, offset=self.constant + allowance, precision=max(losses) or None)

    def _level(self, matrix: Multiples, other: Multiples, with_diagonal: bool) -> None:
        """If the entries have one sign, take off the one nearest to zero."""
        own, theirs = (
            with_diagonal | ~np.eye(len(x.counts), x.counts.shape[1], dtype=bool)
            for x in (matrix, other)
        )
        entries = matrix.counts[own]
        if entries.size and (level := int(max(entries.min(), 0) + min(entries.max(), 0))):
            matrix.counts[own] = entries - level
            self.constant += level * matrix.unit * int(other.counts[theirs].sum()) * other.unit

    def _level_rows(self) -> None:
        """Take each facility's best linear cost off all of them, and off that of staying out."""
        linear, outside = self.matrices[self.split : self.split + 2]
        if not linear.counts.any() and not outside.counts.any():
            return
        above, below = (linear.unit / outside.unit).as_integer_ratio()
        costs, unit = (
            np.hstack(
                (linear.counts.astype(object) * above, outside.counts.astype(object) * below)
            ),
            linear.unit / above,
        )
        best = max if self.statement.maximize else min
        for row, allowed in zip(costs, self.statement.allowed, strict=True):
            level = best(row[allowed], default=0)
            row[:] = np.where(allowed, row - level, 0)
            self.constant += level * unit
        self.matrices[self.split] = Multiples(costs[:, :-1], unit)
        self.matrices[self.split + 1] = Multiples(costs[:, -1:], unit)


class _Part(NamedTuple):
    """A matrix in its grid's unit. Each number is its count plus a rest, which is not negative."""

    exact: Multiples
    counts: NDArray[Any]

    @classmethod
    def of(cls, grid: Grid, numbers: Multiples) -> "_Part":
        exact = Multiples(numbers.counts, numbers.unit / grid.unit)
        above, below = exact.unit.as_integer_ratio()
        scaled = times(exact.counts, above)
        floors = (scaled if below < 2**63 else scaled.astype(object)) // below
        return cls(exact, np.minimum(narrowed(floors), grid.cap))

    def rests(self, rows: int | slice = slice(None)) -> Multiples:
        above, below = self.exact.unit.as_integer_ratio()
        exact, counts = (x[rows].astype(object) for x in (self.exact.counts, self.counts))
        return Multiples(exact * above - counts * below, Fraction(1, below))

    def loss(self) -> Fraction:
        """1 as a rule, and 0 without a rest. If all are slight, a power of ten above them."""
        if self.exact.unit.denominator == 1:  # Only a cap leaves one.
            return Fraction(
                int((times(self.exact.counts, int(self.exact.unit)) != self.counts).any())
            )
        most = Fraction(0)
        for rests in map(self.rests, range(len(self.counts))):
            if (most := max(most, rests.unit * rests.counts.max(initial=0))) > _SLIGHT:
                return Fraction(1)
        return most and 10 * power_of_ten(most)


def _least_error(a: _Part, b: _Part) -> Fraction:
    """A lower bound on Σ (a + e)(b + f) − a·b, in which each flow counts at most once.

    That is e·b + a·f + e·f, so only a negative a or b can make it negative.
    """
    error = Fraction(0)
    if least := int(b.counts.min(initial=0)):
        e = a.rests()
        error += e.unit * e.counts.sum() * least
    if negative := a.counts[a.counts < 0].astype(object).sum():
        f = b.rests()
        error += negative * f.unit * f.counts.max(initial=0)
    return error


def _summable(counts: NDArray[Any]) -> NDArray[Any]:
    fits = counts.dtype != object and largest(counts) * counts.size < 2**63
    return counts.astype(np.int64 if fits else object)
