"""From a user's numbers to integers in one unit, with nothing lost."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from functools import reduce
from itertools import starmap
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._problems.matrices import Matrix, exact
from ibmcpp._problems.standard import IntArray, linear_magnitude, product_magnitude
from ibmcpp._problems.terms import largest

# A decimal of fewer than 16 digits is the shortest that gives its float, and none needs over 17.
_SHORT, _FLOAT_DIGITS = 1e15, 17
_EXACT_ENOUGH = Context(prec=28)  # whatever the caller has made of the default context


class Multiples(NamedTuple):
    """Exact numbers: `counts` times `unit`. The counts are int64, or objects if they need to be."""

    counts: NDArray[Any]
    unit: Fraction

    @classmethod
    def coprime(cls, counts: NDArray[Any], unit: Fraction) -> "Multiples":
        divisor = int(np.gcd.reduce(_narrowed(counts), axis=None, initial=0)) or 1
        return cls(_narrowed(counts // divisor if divisor > 1 else counts), unit * divisor)

    @property
    def are_whole(self) -> bool:
        return self.unit.denominator == 1 or not self.counts.any()

    def nearest(self, step: Fraction) -> "Multiples":
        """Rounded to multiples of `step`, with ties to even ones."""
        above, below = (self.unit / step).as_integer_ratio()
        shifted = 2 * above * self.counts.astype(object) + below
        counts = shifted // (2 * below)
        return Multiples.coprime(counts - (shifted % (4 * below) == 2 * below), step)

    def change_at(self, step: Fraction) -> bool:
        """Whether any is no multiple of `step`."""
        return bool(Multiples.coprime(*self).unit % step) and bool(self.counts.any())


@dataclass(frozen=True)
class Scaled:
    """Integer costs, which stand for `offset` plus so many times `unit`."""

    products: list[tuple[IntArray, IntArray]]
    costs: list[IntArray]
    unit: Fraction
    offset: Fraction = Fraction(0)
    precision: Fraction | None = None  # The coarsest unit of rounding that changed an entry.


def in_one_unit(matrices: Sequence[Multiples], products: int, limit: int) -> Scaled | None:
    """None if a cost could pass `limit`.

    The first matrices are the flow and the distance of each product in turn. Of the others, a
    solution pays for at most one entry in each row.
    """
    split = 2 * products
    factors = list(zip(matrices[0:split:2], matrices[1:split:2], strict=True))
    units = [a.unit * b.unit for a, b in factors]
    units += [c.unit for c in matrices[split:] if c.counts.any()]
    unit = reduce(_common_unit, units or [Fraction(1)])
    pairs = [(_times(a.counts, int(a.unit * b.unit / unit)), b.counts) for a, b in factors]
    costs = [_times(c.counts, int(c.unit / unit) * bool(c.counts.any())) for c in matrices[split:]]
    if sum(starmap(product_magnitude, pairs)) + sum(map(linear_magnitude, costs)) > limit:
        return None
    return Scaled(
        [(a.astype(np.int64, copy=False), b.astype(np.int64, copy=False)) for a, b in pairs],
        [c.astype(np.int64, copy=False) for c in costs],
        unit,
    )


def in_units(matrix: Matrix, _: None = None) -> Multiples:
    """The entries, which must be finite. Whole numbers keep the unit 1."""
    entries = matrix.entries
    if entries.dtype == np.int64:
        return Multiples(entries, Fraction(1))
    counts, unit = _of_floats(entries) if entries.dtype == np.float64 else _of_objects(entries)
    return Multiples(_narrowed(counts), unit) if unit == 1 else Multiples.coprime(counts, unit)


def stated_step(precision: object) -> Fraction | None:
    if precision is None:
        return None
    if isinstance(precision, Real | Decimal) and 1e-300 < float(precision) < 1e300:
        return Fraction(str(precision))
    raise InputError(f"the precision must be a positive unit such as 0.001, not {precision!r}")


def power_of_ten(value: Fraction) -> Fraction:
    """The place of the leading digit."""
    return Fraction(10) ** _EXACT_ENOUGH.divide(value.numerator, value.denominator).adjusted()


def _of_floats(entries: NDArray[np.float64]) -> Multiples:
    for places in range(23):
        counts = np.rint(entries * float(10**places))
        if largest(counts) >= _SHORT:
            break
        if (counts / float(10**places) == entries).all():
            return Multiples(counts.astype(np.int64), Fraction(1, 10**places))
    distinct, inverse = np.unique(entries, return_inverse=True)
    broken = np.abs(distinct[distinct != np.rint(distinct)])
    places = _FLOAT_DIGITS - math.floor(math.log10(broken.min())) if broken.size else 0
    one, shift, parse = 10**places, _EXACT_ENOUGH.scaleb, _EXACT_ENOUGH.create_decimal
    whole = [
        int(x) * one if x.is_integer() else int(shift(parse(repr(x)), places))
        for x in distinct.tolist()
    ]
    return Multiples(np.array(whole, object)[inverse].reshape(entries.shape), Fraction(1, one))


def _of_objects(entries: NDArray[Any]) -> Multiples:
    values = [x if isinstance(x, int | Fraction) else exact(x) for x in entries.flat]
    one = math.lcm(*{x.denominator for x in values})
    counts = [x.numerator * (one // x.denominator) for x in values]
    return Multiples(np.array(counts, object).reshape(entries.shape), Fraction(1, one))


def _narrowed(counts: NDArray[Any]) -> NDArray[Any]:
    return counts.astype(np.int64) if counts.dtype == object and largest(counts) < 2**63 else counts


def _times(counts: NDArray[Any], factor: int) -> NDArray[Any]:
    fits = max(largest(counts), 1) * factor < 2**63
    return np.asarray((counts if fits else counts.astype(object)) * factor)


def _common_unit(x: Fraction, y: Fraction) -> Fraction:
    return Fraction(math.gcd(x.numerator, y.numerator), math.lcm(x.denominator, y.denominator))
