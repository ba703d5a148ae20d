"""`quadratic_assignment` answers SciPy's call, exactly."""

import numpy as np
import pandas as pd
import pytest
import scipy.optimize
import scipy.sparse

import ibmcpp
from oracle import enumerate_qap

A, B = np.random.default_rng(3).integers(0, 20, (2, 7, 7))


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("matches", [None, np.empty((0, 2)), [4, 1], np.array([[5, 0], [2, 6]])])
def test_scipys_options_give_the_true_optimum(maximize, matches):
    options = {"maximize": maximize, "partial_match": matches}
    result = ibmcpp.quadratic_assignment(A, B, options=options)
    fixed = None if matches is None else np.reshape(matches, (-1, 2)).tolist()
    solutions, costs = enumerate_qap(A, B, fixed=fixed)
    assert isinstance(result, scipy.optimize.OptimizeResult)
    assert result.success
    assert result.fun == (costs.max() if maximize else costs.min())
    assert result.fun == costs[solutions.tolist().index(result.col_ind.tolist())]
    assert isinstance(result.nit, int)


def test_calls_written_for_scipy_work_unchanged():
    best = enumerate_qap(A, B)[1].min()
    heuristic = {"rng": np.random.default_rng(0), "maxiter": 5, "P0": "randomized"}
    assert ibmcpp.quadratic_assignment(A, B, "faq", heuristic).fun == best
    assert ibmcpp.quadratic_assignment(scipy.sparse.csr_array(A), B, method="2opt").fun == best
    assert ibmcpp.quadratic_assignment(pd.DataFrame(A, index=list("abcdefg")), B).fun == best
    assert ibmcpp.quadratic_assignment(A, B, {"check": True}).checked
    assert ibmcpp.quadratic_assignment(2, 3).fun == 6


def test_fun_is_the_cost_in_the_floats_as_given():
    a, b = np.random.default_rng(0).random((2, 6, 6))
    result = ibmcpp.quadratic_assignment(a, b)
    assert result.success
    assert result.fun * (1 - 1e-6) <= result.bound <= result.fun
    assert result.fun == pytest.approx(enumerate_qap(a, b)[1].min(), rel=1e-13)


def test_scipys_result_can_be_verified():
    guess = scipy.optimize.quadratic_assignment(A, B)
    result = ibmcpp.verify(ibmcpp.QAP(A, B), guess)
    assert result.given_objective == guess.fun
    is_best = guess.fun == enumerate_qap(A, B)[1].min()
    assert result.status == ("optimal" if is_best else "not_optimal")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"options": {"partial_match": [[0, 1], [2, 1]]}}, "must be unique"),
        ({"options": {"partial_match": [[0, 7]]}}, "no location 7"),
        ({"options": "maximize"}, "options must be a dict"),
        ({"method": None}, "method must be a name"),
    ],
)
def test_bad_calls_raise_value_error(arguments, message):
    with pytest.raises(ValueError, match=message):
        ibmcpp.quadratic_assignment(A, B, **arguments)


def test_an_unknown_option_gets_scipys_warning():
    with pytest.warns(scipy.optimize.OptimizeWarning, match="Unknown solver options: maximise"):
        result = ibmcpp.quadratic_assignment(A, B, options={"maximise": True})
    assert result.fun == ibmcpp.quadratic_assignment(A, B).fun


def test_either_matrix_may_be_the_smaller():
    best = enumerate_qap(A[:3, :3], B, fixed=[(2, 4)])[1].min()
    small = ibmcpp.quadratic_assignment(A[:3, :3], B, options={"partial_match": [[2, 4]]})
    large = ibmcpp.quadratic_assignment(B, A[:3, :3], options={"partial_match": [[4, 2]]})
    assert small.fun == large.fun == best
    assert sorted(large.col_ind) == [-1] * (len(B) - 3) + [0, 1, 2]
    for places in (small.col_ind, np.argsort(large.col_ind)[-3:]):
        assert (A[:3, :3] * B[np.ix_(places, places)]).sum() == best
