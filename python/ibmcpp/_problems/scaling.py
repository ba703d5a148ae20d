"""From exact fractions to the integers that the methods need.

Decimals are scaled as written. Only where that cannot be done, as for a square root, or where the
user asks for it, is a matrix rounded, and then the unit of rounding is reported.
"""

import math
import statistics
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._problems.matrices import Matrix
from ibmcpp._problems.standard import MAX_MAGNITUDE, IntArray, magnitude

# Significant digits that a typical entry keeps by default: the most with which costs still fit.
_DIGITS = (6, 5, 4, 3)
_EXACT_ENOUGH = Context(prec=28)  # whatever the caller has made of the default context


@dataclass(frozen=True)
class Scaled:
    """The user's flow is `flow * flow_unit`, and the user's cost is the integer cost * `unit`."""

    flow: IntArray
    distance: IntArray
    linear: IntArray
    flow_unit: Fraction
    unit: Fraction
    precision: Fraction | None  # The coarsest unit of rounding that changed an entry.


def scale(flow: Matrix, distance: Matrix, linear: Matrix, precision: object) -> Scaled:
    """Integer matrices with the same best solutions. All entries must be finite."""
    matrices = (flow, distance, linear)
    for steps in _roundings(matrices, precision):
        (a, a_unit), (b, b_unit), (c, c_unit) = map(_in_units, matrices, steps)
        unit = _common_unit(a_unit * b_unit, c_unit) if c.any() else a_unit * b_unit
        a, c = a * int(a_unit * b_unit / unit), c * int(c_unit / unit)
        if magnitude(a, b, c) <= MAX_MAGNITUDE:
            used = [s for m, s in zip(matrices, steps, strict=True) if s and _changes(m, s)]
            a, b, c = (matrix.astype(np.int64) for matrix in (a, b, c))
            return Scaled(a, b, c, unit / b_unit, unit, max(used, default=None))

    largest = max(matrices, key=lambda matrix: np.abs(matrix.entries).max())
    row, column = np.argwhere(np.abs(largest.entries) == np.abs(largest.entries).max())[0]
    raise InputError(
        f"{largest.place(row, column)}: with entries as large as this one, costs in whole units "
        f"could pass the limit of 2^{MAX_MAGNITUDE.bit_length() - 1}; "
        f"use smaller numbers{'' if all(map(_is_whole, matrices)) else ' or a coarser precision'}"
    )


def _roundings(matrices: tuple[Matrix, ...], precision: object) -> Iterator[list[Fraction | None]]:
    """Units of rounding for each matrix, from the gentlest on. Whole matrices are never rounded."""
    fractional = [not _is_whole(matrix) for matrix in matrices]
    if precision is not None:
        step = _stated_step(precision)
        yield [step if wanted else None for wanted in fractional]
        return
    yield [_step(matrix, _DIGITS[0]) if matrix.computed else None for matrix in matrices]
    for digits in _DIGITS if any(fractional) else ():
        yield [_step(m, digits) if f else None for m, f in zip(matrices, fractional, strict=True)]


def _stated_step(precision: object) -> Fraction:
    if isinstance(precision, Real | Decimal) and 1e-300 < float(precision) < 1e300:
        return Fraction(str(precision))
    raise InputError(f"the precision must be a positive unit such as 0.001, not {precision!r}")


def _step(matrix: Matrix, digits: int) -> Fraction:
    """Judged by the median, because one huge penalty must not flatten all other entries."""
    exponent = statistics.median_high(
        _EXACT_ENOUGH.divide(entry.numerator, entry.denominator).adjusted()
        for entry in matrix.entries.flat
        if entry
    )
    return Fraction(f"1e{exponent + 1 - digits}")


def _in_units(matrix: Matrix, step: Fraction | None) -> tuple[NDArray[Any], Fraction]:
    """Python integers, and the unit that they count."""
    if _is_whole(matrix):
        return matrix.entries, Fraction(1)
    entries = list(matrix.entries.flat)
    unit = step or Fraction(1, math.lcm(*{entry.denominator for entry in entries}))
    counts = [round(entry / unit) for entry in entries]
    divisor = math.gcd(*counts) or 1
    return np.array(counts, dtype=object).reshape(matrix.entries.shape) // divisor, unit * divisor


def _changes(matrix: Matrix, step: Fraction) -> bool:
    return any(entry % step for entry in matrix.entries.flat)


def _is_whole(matrix: Matrix) -> bool:
    return all(entry.denominator == 1 for entry in matrix.entries.flat)


def _common_unit(x: Fraction, y: Fraction) -> Fraction:
    return Fraction(math.gcd(x.numerator, y.numerator), math.lcm(x.denominator, y.denominator))
