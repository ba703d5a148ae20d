"""The checker's report gives its figures exactly, and says which numbers they are of."""

import math
from fractions import Fraction

import pytest

import ibmcpp


@pytest.mark.parametrize(
    ("distance", "precision", "objective"),
    [
        (Fraction(1, 7), None, Fraction(3, 7)),
        (math.sqrt(2), None, 3 * Fraction(repr(math.sqrt(2)))),
        (math.sqrt(2), 1e-5, Fraction("4.24263")),
    ],
)
def test_exact_values_and_precision(tmp_path, distance, precision, objective):
    problem = ibmcpp.QAP([[0, 3], [0, 0]], [[0, distance], [distance, 0]], precision=precision)
    ibmcpp.solve(problem, certificate=tmp_path / "proof")
    report = ibmcpp.check(tmp_path / "proof", problem)
    assert (report.exact_objective, report.exact_bound, report.gap) == (objective, objective, 0)
    assert (report.objective, report.precision) == (float(objective), precision)
    assert report.rounded == (precision is not None)
