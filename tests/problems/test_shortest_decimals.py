"""The decimals that floats stand for, worked out in arrays, are those that `repr` gives."""

from fractions import Fraction

import numpy as np

from ibmcpp._problems.qap.scaling import shortest_decimals


def test_floats_of_every_kind():
    rng = np.random.default_rng(0)
    spread = rng.normal(size=8000) * 10.0 ** rng.integers(-8, 19, 8000)
    short = [float(f"{x:.{digits}g}") for x in spread[:1000] for digits in (1, 7, 14, 15, 16)]
    ties = rng.integers(1, 2**50, 4000) / 2.0 ** rng.integers(0, 60, 4000)
    edges = np.r_[10.0 ** np.arange(-9, 24), 2.0 ** np.arange(-30, 60), 1e-300, 1e300, 0]
    floats = np.r_[spread, short, ties, edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf)]
    digits, places = shortest_decimals(floats)
    for x, whole, shift in zip(floats.tolist(), digits, places.tolist(), strict=True):
        assert Fraction(whole, 10**shift) == (x if x.is_integer() else Fraction(repr(x))), x
