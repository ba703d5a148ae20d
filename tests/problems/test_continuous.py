"""Continuous variables that the rows settle, against enumeration of the integers alone."""

from fractions import Fraction
from itertools import product
from math import inf

import numpy as np
import pytest

import ibmcpp
from command import ibmcpp as command
from figures import BEST
from ibmcpp import ILP, InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*fixed or defined")

HALVES = "Max\n z\nst\n 6 z - a - 2 b = 1\n a + b <= 1\nBinary\n a b\nEnd\n"


@pytest.mark.parametrize("method", ["surrogate", "skr"])
@pytest.mark.parametrize("seed", range(12))
def test_a_chain_of_definitions(method, seed):
    """y is defined by two integers, and z by those and y. Both have bounds and costs."""
    rng = np.random.default_rng(seed)
    c, first, second = rng.integers(-4, 5, (3, 4)).tolist()
    first[2:], second[3] = [int(rng.choice([-3, 2])), 0], int(rng.choice([-2, 3]))
    values = {}
    for x in product(range(3), repeat=2):
        y = Fraction(1 - first[0] * x[0] - first[1] * x[1], first[2])
        z = Fraction(2 - second[0] * x[0] - second[1] * x[1] - second[2] * y, second[3])
        if y <= Fraction(7, 4) and z >= -1:
            values[(*x, float(y), float(z))] = np.dot(c, [*x, y, z])

    bounds = [0, 0, -inf, -1], [2, 2, 1.75, inf]
    with pytest.warns(UserWarning, match="2 variables are continuous .* defined from integers"):
        problem = ILP(c, ([second, first], [2, 1], [2, 1]), bounds, integrality=[1, 1, 0, 0])
    result = ibmcpp.solve(problem, method=method, check=True)
    assert result.exact_objective == min(values.values(), default=None)
    if values:
        assert values[tuple(result.x.tolist())] == result.exact_objective
        assert ibmcpp.verify(problem, result, method=method).status == "optimal"


@pytest.mark.parametrize(
    ("arguments", "objective"),
    [
        ({"bounds": (0.5, 0.5)}, 0.5),
        ({"constraints": ([[4]], 1, 1)}, 0.25),
        ({"constraints": ([[-4], [8]], -inf, [-1, 2])}, 0.25),
        ({"constraints": ([[1]], -inf, 0)}, 0),
        ({"constraints": ([[1]], -inf, -0.5)}, None),
    ],
)
def test_ways_to_fix_a_variable(arguments, objective):
    assert ibmcpp.solve(ILP([1], integrality=0, **arguments), check=True).objective == objective


def test_one_equation_does_not_settle_two_variables():
    with pytest.raises(InputError, match=r"2 variables are continuous .*--integer"):
        ILP([1, 1, 1], ([[1, 1, 1]], 1, 1), integrality=[1, 0, 0])


def test_a_solution_may_round_a_defined_value_or_leave_it_out(tmp_path):
    (path := tmp_path / "a.lp").write_text(HALVES)
    problem = ibmcpp.read(path)
    for given in ({"a": 1}, {"a": 1, "z": 0.33333}):
        assert ibmcpp.verify(problem, given).given_objective == 1 / 3
    for wrong in (0, 0.5):
        with pytest.raises(InputError, match="violates row"):
            ibmcpp.verify(problem, {"a": 1, "z": wrong})
    command("solve", path, "--output", tmp_path / "a.sol")
    assert (tmp_path / "a.sol").read_text() == "=obj= 0.5\nz 0.5\na 0\nb 1\n"
    assert command("verify", path).status == 0
    assert ibmcpp.solve(ibmcpp.read(path, integer="z")).status == "infeasible"


def test_a_published_objective_variable(public):
    result = ibmcpp.solve(ibmcpp.read(public("misc01")), check=True)
    assert (result.status, result.objective) == ("optimal", BEST["misc01"])
