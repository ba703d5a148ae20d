"""Choosing a QAP's rounding. A poor choice widens the gap, and can make no verdict wrong."""

import math
from contextlib import suppress
from fractions import Fraction
from itertools import count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.divisors import near_divisor
from ibmcpp._problems.qap.relaxed import Levelled
from ibmcpp._problems.qap.scaling import Multiples, Scaled
from ibmcpp._problems.rounding import NO_CAP, Grid, Rounding, power_of_ten
from ibmcpp._problems.standard import IntArray

# Costs of up to this size leave all the bounds their quickest arithmetic.
_EASY_MAGNITUDE = 2**44


def first_rounding(costs: Levelled) -> tuple[Rounding, Scaled]:
    """Nothing is capped, and the digits are shared as an average solution needs them."""
    ratios = []
    for flow, distance in costs.factors(costs.matrices):
        means = (_total(x) / (int(np.count_nonzero(x.counts)) or 1) for x in (flow, distance))
        ratios.append(_ratio(*means))
    tops: list[Fraction | None] = [None] * len(costs.matrices)
    with suppress(InputError):
        if plain := _plain_rounding(costs, _grids(costs, tops, ratios, _EASY_MAGNITUDE)):
            return plain, costs.under(plain)
    grids = _grids(costs, tops, ratios, min(_EASY_MAGNITUDE, costs.statement.limit))
    # Two rounded factors have only half of the digits each.
    kept = [each.unit % grid.unit == 0 for each, grid in zip(costs.matrices, grids, strict=True)]
    limit = _EASY_MAGNITUDE if all(map(any, costs.factors(kept))) else costs.statement.limit
    return _finest(costs, tops, ratios, limit, Rounding(()).headroom)


def _plain_rounding(costs: Levelled, fine: tuple[Grid, ...]) -> Rounding | None:
    """For whole numbers in disguise: in a unit such as π, or with noise. Rounding them back keeps
    their zeros, their ties and their symmetry, which `fine` grids would lose."""
    if costs.split != 2:
        return None
    units = [near_divisor(costs.matrices[at], 1 if fine[at].unit > 0 else -1) for at in (0, 1)]
    if units[0] is None or units[1] is None:
        return None
    product = units[0] * units[1]
    others = (product / math.ceil(product / grid.unit) for grid in fine[2:])
    return Rounding(tuple(map(Grid, (units[0], units[1], *others))))


def fitted_rounding(
    costs: Levelled, last: Rounding, best: IntArray, found: IntArray
) -> tuple[Rounding, Scaled]:
    """The finest rounding for solutions like `best`. What is far dearer than that is capped.

    `found` is the solution that the `last` rounding led to. If it was cheap only by a cap, the caps
    rise.
    """
    bitten = any(
        (grid.counts(*each) > grid.cap).any()
        for grid, each in zip(last.grids, _paid(costs, found), strict=True)
    )
    headroom, paid = last.next_headroom(bitten), _paid(costs, best)
    products = (Multiples(a * b, x * y) for (a, x), (b, y) in costs.factors(paid))
    spent = Fraction(sum(map(_total, (*products, *paid[costs.split :]))))

    tops, ratios = [], []
    for used, whole in zip(costs.factors(paid), costs.factors(costs.matrices), strict=True):
        totals = [_total(x) or _least(every) for x, every in zip(used, whole, strict=True)]
        tops += [max(_top(x), spent / other) for x, other in zip(used, totals[::-1], strict=True)]
        ratios.append(_ratio(*totals))
    tops += [spent] * (len(paid) - costs.split)
    capped = [headroom * top if spent else None for top in tops]
    return _finest(costs, capped, ratios, costs.statement.limit, headroom)


def _finest(
    costs: Levelled, tops: list[Fraction | None], ratios: list[Fraction], limit: int, headroom: int
) -> tuple[Rounding, Scaled]:
    """Negative entries grow in size as they are rounded, so the first try may not fit."""
    for halvings in count():
        grids = _grids(
            costs, tops, ratios, Fraction(min(limit, costs.statement.limit), 2**halvings)
        )
        with suppress(InputError):
            return Rounding(grids, headroom), costs.under(Rounding(grids))
    raise AssertionError


def _grids(
    costs: Levelled, tops: list[Fraction | None], ratios: list[Fraction], limit: int | Fraction
) -> tuple[Grid, ...]:
    """`ratios` has the best ratio of a flow's unit to its distance's."""
    sign = -1 if costs.statement.maximize else 1
    signs = []
    for flow, distance in costs.factors(costs.matrices):
        # A penalty must come out positive to be capped. In a maximum it is a negative entry.
        in_distance = sign < 0 and (distance.counts < 0).any() and not (flow.counts < 0).any()
        signs += [1, sign] if in_distance else [sign, 1]
    signs += [sign] * (len(costs.matrices) - costs.split)

    # A large entry is no penalty if a negative factor can make it a gain.
    tops = list(tops)
    for index in range(costs.split):
        if (
            tops[index] is not None
            and (signs[index ^ 1] * costs.matrices[index ^ 1].counts < 0).any()
        ):
            tops[index] = None

    capped = [
        each if top is None else _capped(each, s, top)
        for each, top, s in zip(costs.matrices, tops, signs, strict=True)
    ]
    magnitude = sum(_total(a) * _top(b) for a, b in costs.factors(capped))
    for counts, unit in capped[costs.split :]:
        magnitude += unit * int(np.abs(counts).max(axis=1, initial=0).sum())
    common = _round_above(Fraction(magnitude or 1) / limit)

    units = []
    for (flow, distance), ratio in zip(costs.factors(costs.matrices), ratios, strict=True):
        # A factor that needs fewer digits than its share stays exact, and leaves the rest.
        if flow.unit**2 >= common * ratio:
            unit = flow.unit
        elif distance.unit**2 >= common / ratio:
            unit = common / distance.unit
        else:
            unit = _round_above(_root(common * ratio) * 2 / 3)
        units += [unit, common / unit]
    units += [common] * (len(costs.matrices) - costs.split)
    return tuple(
        Grid(s * unit, NO_CAP if top is None else min(math.ceil(top / unit), NO_CAP))
        for s, unit, top in zip(signs, units, tops, strict=True)
    )


def _capped(numbers: Multiples, sign: int, top: Fraction) -> Multiples:
    counts = np.minimum(sign * numbers.counts.astype(object), top // numbers.unit)
    return Multiples(counts, numbers.unit)


def _paid(costs: Levelled, vector: IntArray) -> list[Multiples]:
    """The entries that a solution pays for, without the pairs in which one is zero."""
    indices = costs.statement.paid(vector)
    counts: list[NDArray[Any]] = [
        each.counts[at].astype(object).ravel()
        for each, at in zip(costs.matrices, indices, strict=True)
    ]
    for flow in range(0, costs.split, 2):
        both = (counts[flow] != 0) & (counts[flow + 1] != 0)
        counts[flow : flow + 2] = counts[flow][both], counts[flow + 1][both]
    return [Multiples(x, each.unit) for x, each in zip(counts, costs.matrices, strict=True)]


def _total(numbers: Multiples) -> Fraction:
    return numbers.unit * int(np.abs(numbers.counts).sum())


def _top(numbers: Multiples) -> Fraction:
    return numbers.unit * int(np.abs(numbers.counts).max(initial=0))


def _least(numbers: Multiples) -> Fraction:
    return numbers.unit * int(min(np.abs(numbers.counts[numbers.counts != 0]), default=1))


def _ratio(flow: Fraction, distance: Fraction) -> Fraction:
    return flow / distance if flow and distance else Fraction(1)


def _root(value: Fraction) -> Fraction:
    return Fraction(math.isqrt(value.numerator * value.denominator), value.denominator)


def _round_above(value: Fraction) -> Fraction:
    """Short decimals are multiples of such a unit, and so stay exact."""
    place = power_of_ten(value)
    return next(digit * place for digit in (1, 2, 5, 10) if digit * place >= value)
