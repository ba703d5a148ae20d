"""A QAP means what its user wrote: its standard form is held to plain arithmetic."""

import math
from decimal import Decimal
from fractions import Fraction
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import ibmcpp
from ibmcpp import QAP, InputError
from oracle import enumerate_qap

FLOW = [[0, 5, 2], [1, 0, 3], [2, 7, 0]]
DISTANCE = [[0, 1, 4], [2, 0, 6], [3, 9, 0]]
METHODS = ("auto", "assignment", "semidefinite", "skr", "alpha")


def digest(*arguments, **keywords):
    return QAP(*arguments, **keywords)._standard.digest()


def exact(matrix):
    return np.array([[Fraction(str(entry)) for entry in row] for row in matrix])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(8))
def test_everything_at_once_agrees_with_enumeration(method, seed):
    """Spare locations, signs, decimals, linear costs, pairs and maxima, with a checked proof."""
    rng = np.random.default_rng(seed)
    m, n, maximize = rng.integers(2, 5), 4, seed % 2
    flow, distance = rng.integers(-9, 30, (m, m)) / 4, rng.integers(-5, 50, (n, n)) / 10
    linear = rng.integers(-999, 999, (m, n)) / 1000
    fixed, forbidden = [(m - 1, 2)][: seed % 3], [(0, 0)]
    solutions, costs = enumerate_qap(exact(flow), exact(distance), exact(linear), fixed, forbidden)

    problem = QAP(flow, distance, linear, fixed, forbidden, maximize)
    result = ibmcpp.solve(problem, method=method, check=True, threads=1)
    assert (result.status, result.checked, result.precision) == ("optimal", True, None)
    assert result.exact_objective == (max if maximize else min)(costs)
    assert costs[solutions.tolist().index(result.solution.tolist())] == result.exact_objective
    worst = solutions[costs.argmin() if maximize else costs.argmax()]
    assert ibmcpp.verify(problem, worst, method=method, threads=1).status == "not_optimal"


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "constraints",
    [
        {"fixed": [(0, 1), (2, 1)]},
        {"fixed": [(0, 1), (0, 2)]},
        {"fixed": [(0, 1)], "forbidden": [(0, 1)]},
        {"linear": [[0, math.inf, math.inf], [0, math.inf, math.inf], [0, 0, 0]]},
    ],
)
def test_constraints_that_leave_nothing_are_infeasible(method, constraints):
    result = ibmcpp.solve(QAP(FLOW, DISTANCE, **constraints), method=method, check=True)
    assert (result.status, result.solution, result.checked) == ("infeasible", None, True)


def test_pairs_mean_the_same_in_any_form():
    expected = digest(FLOW, DISTANCE, fixed=[(0, 2), (1, 0)])
    for fixed in ([(1, 0), (0, 2), (1, 0)], {1: 0, 0: 2}, np.array([[1.0, 0], [0, 2]])):
        assert digest(FLOW, DISTANCE, fixed=fixed) == expected
    for sign in (1, -1):
        linear = np.diag([0, sign * math.inf, 0])
        assert digest(FLOW, DISTANCE, linear, maximize=sign < 0) == digest(
            FLOW, DISTANCE, forbidden=[(1, 1)], maximize=sign < 0
        )


@pytest.mark.parametrize("dtype", [np.int8, np.uint8, np.int16, np.float16, np.float32, np.uint64])
def test_narrow_types_do_not_overflow(dtype):
    full = np.full((3, 3), 127, dtype)
    assert QAP(full, full, full, maximize=True).cost([0, 1, 2]) == 9 * 127**2 + 3 * 127


@pytest.mark.parametrize(
    "convert", [scipy.sparse.csr_array, scipy.sparse.coo_matrix, pd.DataFrame, np.float32]
)
def test_containers_are_alike(convert):
    assert digest(convert(FLOW), convert(DISTANCE)) == digest(FLOW, DISTANCE)


def test_frames_are_matched_by_name_and_answer_by_name():
    flow = pd.DataFrame(FLOW, index=list("abc"), columns=list("abc"))
    distance = pd.DataFrame(DISTANCE, index=list("xyz"), columns=list("xyz"))
    linear = pd.DataFrame([[1, 2, 3], [4, 5, 6], [7, 8, 0]], index=list("abc"), columns=list("xyz"))
    problem = QAP(flow[list("cab")], distance, linear.loc[list("bca"), list("zxy")], [("b", "z")])
    assert problem._standard.digest() == digest(FLOW, DISTANCE, linear.to_numpy(), [(1, 2)])
    assert problem.cost({"b": "z", "a": "y", "c": "x"}) == problem.cost([1, 2, 0])

    solutions, costs = enumerate_qap(FLOW, DISTANCE, linear.to_numpy(), [(1, 2)])
    best = ["xyz"[k] for k in solutions[costs.argmin()]]
    assert ibmcpp.solve(problem).placement == dict(zip("abc", best, strict=True))


def test_a_frame_keeps_large_integers_beside_floats():
    flow = pd.DataFrame({0: [2**53 + 1, 0], 1: [0.0, 0.0]})
    assert QAP(flow, np.eye(2)).cost([0, 1]) == 2**53 + 1


@pytest.mark.parametrize("tenth", [0.1, np.float32(0.1), Decimal("0.10"), Fraction(1, 10)])
def test_decimals_count_as_written(tenth):
    problem = QAP([[tenth]], [[3]], [[0.004]])
    assert problem.precision is None
    assert ibmcpp.solve(problem).exact_objective == Fraction(304, 1000)


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_long_floats_count_as_they_are(size, dtype):
    rng = np.random.default_rng(1)
    points = rng.random((5, 2)) * min(size, 1e3 if dtype is np.float32 else size)
    distance = np.linalg.norm(points[:, None] - points, axis=2).astype(dtype)
    flow = rng.integers(0, 9, (5, 5))
    result = ibmcpp.solve(QAP(flow, distance))
    _, costs = enumerate_qap(flow, distance.astype(str).astype(float))
    assert result.status == "optimal"
    assert result.objective == pytest.approx(costs.min(), rel=1e-14)


def test_a_stated_precision_rounds_fractions_only():
    problem = QAP([[123]], [[math.pi]], precision=0.01)
    assert (problem.cost([0]), problem.precision) == (386.22, 0.01)
    assert QAP([[123]], [[0.25]], precision=0.01).precision is None


def test_decimals_too_fine_to_fit_keep_their_cost():
    fine = np.full((3, 3), 1234.56789012) + np.diag([1e-8, 0, 0]).round(8)
    problem = QAP(fine.round(8), fine.round(8))
    assert problem.precision > 0
    assert problem.cost([0, 1, 2]) == pytest.approx((fine.round(8) ** 2).sum(), rel=1e-14)


def test_idle_facilities_cost_nothing():
    problem = QAP([[0, 2], [1, 0]], DISTANCE)
    for k, l in permutations(range(3), 2):
        assert problem.cost([k, l]) == 2 * DISTANCE[k][l] + DISTANCE[l][k]


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"flow": [[0, math.nan], [1, 0]]}, "flow, row 0, column 1: NaN"),
        ({"flow": [[0, 1], [math.inf, 0]]}, "flow, row 1, column 0: only a linear cost"),
        ({"flow": [[0, "1"], [1, 0]]}, "row 0, column 1: '1' is not a number"),
        ({"flow": [[1j]]}, "1j is not a number"),
        ({"flow": [[0, 1], [1]]}, "flow, row 1: 1 entries, but row 0 has 2"),
        ({"flow": [1, 2]}, "two-dimensional"),
        ({"flow": "flow.csv"}, "two-dimensional"),
        ({"flow": []}, "flow is empty"),
        ({"flow": np.ma.masked_equal(FLOW, 5)}, "masked"),
        ({"flow": [[1, 2]]}, "flow must be square, not 1 by 2"),
        ({"flow": np.ones((4, 4))}, "4 facilities, but distance only 3 locations"),
        ({"flow": [[0, 2**60], [0, 0]]}, r"flow, row 0, column 1: .* limit of 2\^56"),
        ({"flow": [[Decimal("1e-999999999")]]}, "out of range"),
        ({"distance": scipy.sparse.coo_array((10**9, 10**9))}, "past the limit of 1000"),
        ({"linear": [[1, 2, 3]]}, "linear must be 3 by 3"),
        ({"linear": np.diag([0, -math.inf, 0])}, "row 1, column 1: -inf is unbounded"),
        ({"fixed": [(0, 3)]}, "no location 3; they are numbered from 0 to 2"),
        ({"fixed": [(-1, 0)]}, "no facility -1"),
        ({"fixed": (0, 1)}, r"fixed must hold \(facility, location\) pairs"),
        ({"forbidden": [(0.5, 1)]}, "no facility 0.5"),
        ({"precision": 0}, "precision must be a positive unit"),
        ({"flow": pd.DataFrame(FLOW, list("abc"), list("abd"))}, "no column is called 'c'"),
        ({"flow": pd.DataFrame(FLOW, list("aab"), list("aab"))}, "2 rows are called 'a'"),
    ],
)
def test_bad_problems_are_refused_with_the_place(changes, message):
    with pytest.raises(InputError, match=message):
        QAP(**{"flow": FLOW, "distance": DISTANCE, **changes})


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ([0, 1], "2 locations for 3 facilities"),
        ([1, 2, 3], "entry 2: there is no location 3; they are numbered from 0"),
        ([0, 2, 2], "entry 2: not a permutation: location 2 is given to both facility 1 and"),
        ([0, 1.5, 2], "no location 1.5"),
        (np.eye(3), "entry 0: there is no location"),
        ([2, 1, 0], "rule out facility 0 at location 2"),
        (7, "must be a sequence"),
    ],
)
def test_bad_solutions_are_refused_with_the_place(solution, message):
    with pytest.raises(InputError, match=message):
        QAP(FLOW, DISTANCE, forbidden=[(0, 2)]).cost(solution)
