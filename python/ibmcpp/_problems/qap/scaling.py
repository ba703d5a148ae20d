"""From a user's numbers to integers in one unit, with nothing lost."""

import math
from collections.abc import Sequence
from contextlib import suppress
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
from ibmcpp._problems.qap.matrices import Matrix, exact
from ibmcpp._problems.qap.standard import linear_magnitude, product_magnitude
from ibmcpp._problems.qap.terms import largest
from ibmcpp._problems.standard import IntArray

# A decimal of fewer than 16 digits is the shortest that gives its float, and none needs over 17.
_SHORT, _FLOAT_DIGITS = 1e15, 17
_POWERS = np.array([float(10**k) for k in range(23)])  # those that are doubles
_SAMPLE = 2000  # entries, which usually settle a question about a million
_EXACT_ENOUGH = Context(prec=28)  # whatever the caller has made of the default context


class Multiples(NamedTuple):
    """Exact numbers: `counts` times `unit`. The counts are int64, or objects if they need to be."""

    counts: NDArray[Any]
    unit: Fraction

    @classmethod
    def coprime(cls, counts: NDArray[Any], unit: Fraction) -> "Multiples":
        counts = narrowed(counts)
        if np.gcd.reduce(counts.flat[:_SAMPLE], initial=0) == 1:
            return cls(counts, unit)
        divisor = int(np.gcd.reduce(counts, axis=None, initial=0)) or 1
        return cls(narrowed(counts // divisor) if divisor > 1 else counts, unit * divisor)

    @property
    def are_whole(self) -> bool:
        return self.unit.denominator == 1 or not self.counts.any()

    def as_array(self) -> NDArray[Any]:
        """Whole numbers if they are, and otherwise the nearest floats."""
        above, below = self.unit.as_integer_ratio()
        numerators = times(self.counts, above)
        if self.are_whole:
            return np.array(numerators)
        is_exact = max(int(largest(numerators)), below) < 2**53
        return np.asarray((numerators if is_exact else numerators.astype(object)) / below, float)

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
    pairs = [(times(a.counts, int(a.unit * b.unit / unit)), b.counts) for a, b in factors]
    costs = [times(c.counts, int(c.unit / unit) * bool(c.counts.any())) for c in matrices[split:]]
    if sum(starmap(product_magnitude, pairs)) + sum(map(linear_magnitude, costs)) > limit:
        return None
    return Scaled(
        [(a.astype(np.int64, copy=False), b.astype(np.int64, copy=False)) for a, b in pairs],
        [c.astype(np.int64, copy=False) for c in costs],
        unit,
    )


def in_units(matrix: Matrix) -> Multiples:
    """The entries, which must be finite. Whole numbers keep the unit 1."""
    entries = matrix.entries
    if entries.dtype == np.int64:
        return Multiples(entries, Fraction(1))
    counts, unit = _of_floats(entries) if entries.dtype == np.float64 else _of_objects(entries)
    return Multiples(narrowed(counts), unit) if unit == 1 else Multiples.coprime(counts, unit)


def stated_step(precision: object) -> Fraction | None:
    if precision is None:
        return None
    if isinstance(precision, Real | Decimal) and 1e-300 < float(precision) < 1e300:
        return Fraction(str(precision))
    raise InputError(f"the precision must be a positive unit such as 0.001, not {precision!r}")


def _of_floats(entries: NDArray[np.float64]) -> Multiples:
    top = largest(entries)
    for shift, power in enumerate(_POWERS.tolist()):
        if np.rint(top * power) >= _SHORT:
            break
        if all((np.rint(x * power) / power == x).all() for x in (entries[:2], entries)):
            return Multiples(np.rint(entries * power).astype(np.int64), Fraction(1, 10**shift))
    digits, places = shortest_decimals(entries.ravel())
    most = int(places.max())
    powers = np.array([10**k for k in range(most + 1)], object)
    return Multiples((digits * powers[most - places]).reshape(entries.shape), Fraction(1, 10**most))


def shortest_decimals(floats: NDArray[np.float64]) -> tuple[NDArray[Any], IntArray]:
    """Each float's shortest decimal, as an integer and its number of decimal places.

    That is the nearest decimal of 15, 16 or 17 digits that is within half a step of the float.
    `repr` takes ten times as long, and so gets only the close calls and the extreme sizes.
    """
    is_usual = (np.abs(floats) > 1e-5) & (np.abs(floats) < _SHORT)
    x = np.where(is_usual, floats, 0)
    places = _FLOAT_DIGITS - 1 - np.floor(np.log10(np.abs(x) + ~is_usual)).astype(np.int64)
    high, low = _product(x, _POWERS[places])  # Past 2^53, the high part is whole.
    reach = np.spacing(np.abs(x)) / 2 * _POWERS[places]
    whole = digits = high.astype(np.int64)
    is_close = np.abs(np.frexp(x)[0]) == 0.5  # The step below a power of two is shorter.
    for step in (1, 10, 100):
        rest = whole % step + low
        nearest = np.rint(rest / step) * step
        miss = np.abs(rest - nearest)
        digits = np.where(miss < reach, whole - whole % step + nearest.astype(np.int64), digits)
        is_close |= (np.abs(miss - reach) < 1e-9) | (np.abs(miss - step / 2) < 1e-9)
    digits = digits.astype(object)
    rare = np.flatnonzero((is_close | ~is_usual) & (floats != 0))
    for k, value in zip(rare.tolist(), floats[rare].tolist(), strict=True):
        decimal = Decimal(repr(value))
        places[k] = shift = 0 if value.is_integer() else _FLOAT_DIGITS - decimal.adjusted()
        digits[k] = int(_EXACT_ENOUGH.scaleb(decimal, shift) if shift else value)
    return digits, places


def _product(x: NDArray[Any], y: NDArray[Any]) -> tuple[NDArray[Any], NDArray[Any]]:
    """Dekker's exact product: the rounded one and its error, from halves of 26 bits."""
    a, b = (z * (2**27 + 1) - (z * (2**27 + 1) - z) for z in (x, y))
    return x * y, ((a * b - x * y) + a * (y - b) + (x - a) * b) + (x - a) * (y - b)


def _of_objects(entries: NDArray[Any]) -> Multiples:
    values = [x if isinstance(x, int | Fraction) else exact(x) for x in entries.flat]
    one = math.lcm(*{x.denominator for x in values})
    counts = [x.numerator * (one // x.denominator) for x in values]
    return Multiples(np.array(counts, object).reshape(entries.shape), Fraction(1, one))


def narrowed(counts: NDArray[Any]) -> NDArray[Any]:
    """As int64 if they fit, and so do their negatives."""
    with suppress(OverflowError):
        if (small := counts.astype(np.int64, copy=False)).min(initial=0) > -(2**63):
            return small
    return counts


def times(counts: NDArray[Any], factor: int) -> NDArray[Any]:
    if factor == 1:
        return counts
    fits = counts.dtype != object and max(largest(counts), 1) * abs(factor) < 2**63
    return np.asarray((counts if fits else counts.astype(object)) * factor)


def _common_unit(x: Fraction, y: Fraction) -> Fraction:
    return Fraction(math.gcd(x.numerator, y.numerator), math.lcm(x.denominator, y.denominator))
