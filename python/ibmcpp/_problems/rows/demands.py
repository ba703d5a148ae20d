"""What sizes and rules come to: a mask, barred pairs, groups and linear rows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.matrices import exact
from ibmcpp._problems.qap.merging import Products
from ibmcpp._problems.qap.scaling import Multiples
from ibmcpp._problems.qap.standard import MAX_MAGNITUDE
from ibmcpp._problems.qap.terms import BEYOND, largest
from ibmcpp._problems.standard import IntArray

# An exact number, or an infinite float.
Amount = Fraction | float

_NOISE = 1e-15
_OUTSIDE = BEYOND - 1


class Row(NamedTuple):
    """The coefficients of a solution's assignments add up to `limit` or less. They have no common
    divisor, and none is zero. The location −1 is for staying out."""

    facilities: IntArray
    locations: IntArray
    coefficients: IntArray
    limit: int

    def holds(self, vector: IntArray) -> bool:
        return bool(
            self.coefficients[vector[self.facilities] == self.locations].sum() <= self.limit
        )


@dataclass(frozen=True)
class Demand:
    """All that one rule asks. `source` is that rule."""

    source: object
    # Pairs of a facility and a location.
    forbidden: IntArray = field(default_factory=lambda: np.zeros((0, 2), np.int64))
    barred: Products = field(default_factory=Products)
    together: Sequence[int] = ()
    rows: Sequence[Row] = ()
    # The plan from which it counts moves, if it does.
    today: IntArray | None = None

    def is_met(self, vector: IntArray) -> bool:
        return bool(
            (vector[self.forbidden[:, 0]] != self.forbidden[:, 1]).all()
            and len(set(vector[list(self.together)].tolist())) <= 1
            and clash(self.barred, vector) is None
            and all(row.holds(vector) for row in self.rows)
        )


def clash(barred: Products, vector: IntArray) -> tuple[int, int] | None:
    """Two facilities that may not be where they both are."""
    terms = barred.summed()
    clashes = terms.flows[terms.paid(np.where(vector < 0, _OUTSIDE, vector)) != 0]
    return (int(clashes[0, 1]), int(clashes[0, 2])) if len(clashes) else None


def rows_between(
    least: Amount,
    most: Amount,
    assignments: tuple[IntArray, IntArray],
    coefficients: Multiples,
    shape: tuple[int, int],
    label: str,
) -> list[Row]:
    """A row for each of the two limits, unless every solution keeps it."""
    counts, unit = Multiples.coprime(*coefficients)
    if largest(counts) * shape[0] > MAX_MAGNITUDE // 2:
        raise InputError(
            f"{label}: these numbers have too many digits to be added up exactly; round them"
        )
    used = counts != 0
    facilities, locations, counts = assignments[0][used], assignments[1][used], counts[used]
    rows = []
    for sign, limit in ((1, most), (-1, -least)):
        greatest = np.zeros(shape[0], np.int64)
        np.maximum.at(greatest, facilities, sign * counts)
        if limit / unit < int(greatest.sum()):
            whole = math.floor(max(limit / unit, -MAX_MAGNITUDE))
            rows.append(Row(facilities, locations, sign * counts, whole))
    return rows


def amount(value: Any, place: str) -> Amount:
    """A user's number. The noise of floating point comes off, so that 0.1 * 3 is 0.3."""
    if isinstance(value, float) and not value.is_integer():
        short = float(f"{value:.12g}")
        value = short if math.isclose(short, value, rel_tol=_NOISE) else value
    try:
        if isinstance(value, bool):
            raise ValueError(f"{value} is not a number")
        return float(value) if value in (math.inf, -math.inf) else Fraction(exact(value))
    except ValueError as error:
        raise InputError(f"{place}: {error}") from None


def as_multiples(values: Sequence[Amount], label: str) -> Multiples:
    if any(isinstance(value, float) for value in values):
        raise InputError(f"{label} must be finite")
    one = math.lcm(*{Fraction(value).denominator for value in values})
    counts = np.array([int(value * one) for value in values], object)
    return Multiples.coprime(counts, Fraction(1, one))
