"""From a direction in floating point to one in integers.

Where a variable has no bound, its terms must cancel exactly, which plain rounding seldom achieves.
So only some entries are rounded, and the equations are solved for the others.
"""

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Any

import numpy as np

from ibmcpp import _core
from ibmcpp._methods.ilp.box import Floats
from ibmcpp._problems.ilp.standard import NO_BOUND
from ibmcpp._problems.standard import IntArray

_NEARLY_ZERO = 1e-9
_BITS = (8, 20, 36, 52)


def in_integers(vector: Floats, rows: Any, monitor: _core.Monitor) -> Iterator[IntArray]:
    """Ever closer integer vectors, on which each row vanishes if it nearly does on `vector`.

    The rows are one of SciPy's sparse arrays.
    """
    if not vector.any():
        return
    vector = vector / np.abs(vector).max()
    # Large entries come first, to be solved for: a correction will not change their signs.
    support = np.argsort(-np.abs(vector), kind="stable")[: np.count_nonzero(vector)]
    values, rows = vector[support], rows[:, support]
    sizes = abs(rows) @ np.ones(len(values))
    vanishing = np.flatnonzero((np.abs(rows @ values) <= _NEARLY_ZERO * sizes) & (sizes > 0))
    pivots = _eliminate((rows[[i]].toarray()[0].tolist() for i in vanishing), monitor)
    scale = max((abs(x) for k, x in enumerate(values) if k not in pivots), default=1.0)
    for bits in _BITS:
        exact = [
            Fraction(0 if k in pivots else round(x / scale * 2**bits)) for k, x in enumerate(values)
        ]
        for k, row in pivots.items():
            exact[k] = -sum((a * x for a, x in zip(row, exact, strict=True) if a), Fraction())
        unit = Fraction(
            math.gcd(*(x.numerator for x in exact)) or 1, math.lcm(*(x.denominator for x in exact))
        )
        if max(map(abs, exact)) < NO_BOUND * unit:
            result = np.zeros(len(vector), dtype=np.int64)
            result[support] = [int(x / unit) for x in exact]
            yield result


def _eliminate(equations: Iterable[list[int]], monitor: _core.Monitor) -> dict[int, list[Fraction]]:
    """Gauss-Jordan: each equation under the unknown that it gives, and that no other has."""
    pivots: dict[int, list[Fraction]] = {}
    for equation in equations:
        if monitor.stopped():
            break
        row = list(map(Fraction, equation))
        for k, other in pivots.items():
            row = _without(row, k, other)
        if any(row):
            lead = next(k for k, a in enumerate(row) if a)
            row = [a / row[lead] for a in row]
            pivots = {k: _without(other, lead, row) for k, other in pivots.items()} | {lead: row}
    return pivots


def _without(row: list[Fraction], k: int, pivot: list[Fraction]) -> list[Fraction]:
    return [a - row[k] * b if b else a for a, b in zip(row, pivot, strict=True)] if row[k] else row
