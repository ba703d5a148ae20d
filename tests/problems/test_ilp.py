"""`ILP`: the arguments of `scipy.optimize.milp`, exact numbers, and solutions."""

import hashlib
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

import ibmcpp
from ibmcpp import ILP, InputError

C, A, UPPER = [0, -1], [[-1, 1], [3, 2], [2, 3]], [1, 12, 12]
ROWS = [LinearConstraint(row, ub=side) for row, side in zip(A, UPPER, strict=True)]


@pytest.mark.parametrize(
    "constraints",
    [
        LinearConstraint(A, -np.inf, UPPER),
        LinearConstraint(sparse.csr_array(A), ub=UPPER),
        (A, -np.inf, UPPER),
        [A, [-np.inf] * 3, UPPER],
        (sparse.coo_matrix(np.array(A, dtype=np.float32)), -1e30, np.array(UPPER, dtype=np.int8)),
        ROWS,
        [(row, -np.inf, side) for row, side in zip(A, UPPER, strict=True)],
        [(A[:2], -np.inf, UPPER[:2]), ROWS[2]],
    ],
)
def test_every_form_of_constraints_is_the_same_problem(constraints):
    standard = ILP(C, constraints)._standard
    assert (standard.matrix.dense(0, 3).tolist(), standard.rhs.tolist()) == (A, UPPER)


@pytest.mark.parametrize("bounds", [None, Bounds(0, 1), (0, [1, 1]), ([-4, -4], 9), Bounds(lb=2)])
def test_scipy_agrees_and_its_result_is_a_solution(bounds):
    arguments = {"constraints": ROWS, "bounds": bounds, "integrality": [1, 1]}
    theirs = milp(C, **arguments)
    result = ibmcpp.verify(ILP(C, **arguments), theirs, check=True)
    assert (result.status, result.objective) == ("optimal", round(theirs.fun))


def test_a_scipy_result_without_a_solution():
    with pytest.raises(InputError, match="holds no solution"):
        ibmcpp.verify(ILP([1]), milp([1], constraints=LinearConstraint([[1]], ub=-1)))


def test_the_digest_is_that_of_the_dense_matrix():
    matrix = np.eye(40, 9000, 5, dtype=int) - 2 * np.eye(40, 9000, 77, dtype=int)
    standard = ILP(np.ones(9000), (sparse.csr_array(matrix), -np.inf, 7), (0, 3))._standard
    sha = hashlib.sha256(b"1 0")
    for array in (np.ones(9000), matrix, np.full(40, 7), np.zeros(9000), np.full(9000, 3)):
        sha.update(array.size.to_bytes(8, "little") + array.astype("<i8").tobytes())
    assert standard.digest() == sha.hexdigest()


def test_rows_are_held_sparse():
    """Dense, the matrix would take 288 MB."""
    problem = ILP(-np.ones(6000), (sparse.identity(6000), -np.inf, 2))
    assert sum(array.nbytes for array in problem._standard.arrays()) < 10**6
    assert ibmcpp.solve(problem).objective == -12000


def test_names_make_solutions_dicts():
    problem = ILP([2, 1], ([1, 1], 0, 3), maximize=True, names=["x", "y"])
    assert ibmcpp.solve(problem).solution == {"x": 3, "y": 0}
    for solution in ({"x": 2.9999999}, [3, 1e-9], {"y": 0, "x": 3}):
        assert ibmcpp.verify(problem, solution).status == "optimal"


@pytest.mark.parametrize(
    "tenth", [0.1, np.float32(0.1), Decimal("0.1"), Fraction(1, 10)], ids=lambda x: type(x).__name__
)
def test_decimals_are_exact(tenth):
    result = ibmcpp.solve(ILP([tenth], ([[tenth]], 0.3, 0.3)))
    assert (result.exact_objective, result.precision) == (Fraction(3, 10), None)


def test_a_float_may_stand_for_a_simple_fraction():
    assert ibmcpp.solve(ILP([1 / 7], ([[1 / 3]], 1, 1))).exact_objective == Fraction(3, 7)


@pytest.mark.parametrize(
    ("row", "least"),
    [
        (([[0.1]], 0.1 * 3, 1), 3),
        (([[1.1 * 3]], 33, 33), 10),
        (([[1]], 1e12 + 0.375, 2e12), 10**12 + 1),
    ],
)
@pytest.mark.filterwarnings("ignore:digits that a program printed")
def test_noise_in_a_row_is_read_as_in_a_file(row, least):
    assert ibmcpp.solve(ILP([1], row)).objective == least


def test_narrow_types_and_repeated_sparse_entries_do_not_wrap():
    matrix = sparse.coo_array((np.array([100, 100], dtype=np.int8), ([0, 0], [0, 0])))
    assert ibmcpp.solve(ILP(np.int8([127]), (matrix, 400, 400))).objective == 254


@pytest.mark.parametrize("method", ["surrogate", "skr"])
@pytest.mark.parametrize(
    "arguments",
    [{"bounds": (0.2, 0.8)}, {"bounds": (3, 1)}, {"constraints": ([[0]], 1, 2)}],
)
def test_empty_intervals_and_empty_rows_are_infeasible(arguments, method):
    assert ibmcpp.solve(ILP([1], **arguments), method=method, check=True).status == "infeasible"


@pytest.mark.parametrize("method", ["surrogate", "skr"])
def test_no_rows_and_no_costs(method):
    assert ibmcpp.solve(ILP([0, 0], bounds=(-1, 1)), method=method, check=True).objective == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"c": []}, "no variables"),
        ({"c": [1, np.nan]}, "entry 1 of c is nan"),
        ({"c": [1, np.inf]}, "entry 1 of c is inf"),
        ({"c": [1, "2"]}, "entry 1 of c"),
        ({"c": [[1, 2]]}, "c must be a vector"),
        ({"c": [1, 1e19]}, "objective would overflow"),
        ({"integrality": [1, 0]}, r"1 variable is continuous \('x\[1\]'\)"),
        ({"integrality": 3}, "semi-continuous"),
        ({"bounds": (0, [1, 2, 3])}, "length 2"),
        ({"bounds": (0, None)}, "None"),
        ({"bounds": (np.inf, np.inf)}, "lower limit cannot be"),
        ({"bounds": (0, 2**63)}, "would overflow"),
        ({"bounds": 5}, "bounds must be"),
        ({"constraints": ([[1, 2, 3]], 0, 1)}, "must have 2 columns"),
        ({"constraints": ([[1, 2], [3]], 0, 1)}, r"A\[0, 0\]"),
        ({"constraints": ([[1, np.nan]], 0, 1)}, r"A\[0, 1\] is nan"),
        ({"constraints": ([[1, 1e-30]], 0, 1)}, "row '0' would overflow"),
        ({"constraints": {"type": "eq"}}, "constraints must be"),
        ({"names": ["x", "x"]}, "2 different strings"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        ILP(**{"c": [1, 2], **arguments})


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ([2, 2], "violates row '0' by 0.25: 1.5 is above 1.25"),
        ([0, 0], "violates row '0' by 0.5: 0 is below 0.5"),
        ([-1, 3], "violates the bounds of 'x' by 1"),
        ([1, 0.5], "gives 'y' the value 0.5, which is not an integer"),
        ([1, 1e300], "past the limit"),
        ({"x": 1, "z": 0}, "unknown variable, 'z'"),
        ([1], "length 2"),
        ([1, np.nan], "entry 1 of the solution"),
    ],
)
def test_bad_solutions(solution, message):
    with pytest.raises(InputError, match=message):
        ibmcpp.verify(ILP([1, 1], ([0.5, 0.25], 0.5, 1.25), names=["x", "y"]), solution)
