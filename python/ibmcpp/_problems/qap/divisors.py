"""The unit of numbers that are whole multiples of it, but for a negligible rest."""

import math
from fractions import Fraction

import numpy as np

from ibmcpp._problems.qap.scaling import Multiples

# A rest is negligible below this part of the unit. So few multiples cannot come by chance.
_NEGLIGIBLE, _MOST_MULTIPLES = 1e-7, 10**5


def near_divisor(numbers: Multiples, sign: int) -> Fraction | None:
    """A unit of that sign, for which each quotient is whole or negligibly more. Floats find it,
    since any unit gives a valid rounding."""
    counts, unit = Multiples.coprime(*numbers)
    if (top := int(np.abs(counts).max(initial=0))) <= _MOST_MULTIPLES:
        return sign * unit
    if top >= 2**1000:
        return None
    values = sign * counts.astype(float).ravel() / float(top)
    multiples = 1
    while (stray := _first_stray(values * multiples)) is not None:
        multiples *= max(
            Fraction(stray).limit_denominator(_MOST_MULTIPLES // multiples).denominator, 2
        )
        if multiples > _MOST_MULTIPLES:
            return None
    whole = np.rint(values * multiples)
    above, below = values[whole > 0] / whole[whole > 0], values[whole < 0] / whole[whole < 0]
    # The unit must not take any number below its multiple.
    least, most = below.max(initial=0) * (1 + 1e-15), above.min(initial=math.inf) * (1 - 1e-15)
    if least > most or (values[whole == 0] < 0).any():
        return None
    return sign * top * unit * Fraction(least or most)


def _first_stray(values: np.ndarray[tuple[int], np.dtype[np.float64]]) -> float | None:
    strays = values[np.abs(values - np.rint(values)) > _NEGLIGIBLE]
    return float(strays[0]) if len(strays) else None
