"""The surrogate method against enumeration and published optima, with every proof checked."""

import subprocess
import sys
from dataclasses import replace
from fractions import Fraction
from itertools import count, product

import numpy as np
import pytest

import ibmcpp
from figures import published
from ibmcpp import _core
from ibmcpp._methods.ilp import highs
from ibmcpp._methods.ilp.surrogate import columns
from programs import KINDS, assert_solves, knapsacks, random_case


@pytest.mark.parametrize("kind", KINDS)
def test_solve_agrees_with_enumeration(kind):
    rng = np.random.default_rng(1)
    feasible = [assert_solves(random_case(rng, kind)) for _ in range(50)]
    assert any(feasible)
    assert kind != "tight" or not all(feasible)


@pytest.mark.parametrize("kind", KINDS[:-1])
def test_skr_agrees_with_enumeration(kind):
    rng = np.random.default_rng(12)
    assert sum(assert_solves(random_case(rng, kind), "skr") for _ in range(20)) > 0


@pytest.mark.parametrize("kind", KINDS)
def test_verify_accepts_the_best_and_refutes_the_runner_up(kind):
    rng = np.random.default_rng(2)
    for case in (random_case(rng, kind) for _ in range(25)):
        ranked, problem = case.ranked(), ibmcpp.ILP(*case.arguments())
        for objective, point in ranked[:1]:
            assert ibmcpp.verify(problem, point, check=True).status == "optimal"
            for worse, other in [each for each in ranked if each[0] != objective][:1]:
                result = ibmcpp.verify(problem, other, check=True)
                assert (result.status, result.given_objective) == ("not_optimal", worse)
                assert result.objective == objective


def test_a_result_without_a_solution_cannot_be_verified():
    problem = ibmcpp.ILP([1, 1, 1], ([[3, 5, 7]], 22, 22), (0, 9))
    stopped = ibmcpp.solve(problem, time_limit=0)
    for nothing in (None, stopped):
        with pytest.raises(ibmcpp.InputError, match="verify needs a solution"):
            ibmcpp.verify(problem, nothing)
    assert ibmcpp.solve(problem, stopped).status == "optimal"


def test_knapsacks_that_take_cuts_and_dives():
    assert all(assert_solves(knapsacks(seed, 10)) for seed in range(4))


@pytest.mark.parametrize("fault", ["fails", "claims infeasibility", "is noisy"])
def test_a_faulty_lp_changes_no_answer(monkeypatch, fault):
    rng, honest = np.random.default_rng(4), highs.LinearRelaxation.solve

    def solve(self, lower, upper):
        proposal = honest(self, lower, upper)
        if fault == "fails" or proposal is None:
            return None
        weights = rng.random(len(proposal.weights))
        if fault == "claims infeasibility":
            return highs.Proposal(weights)
        return highs.Proposal(weights, rng.uniform(lower - 1, upper + 1), rng.normal(0, 100))

    monkeypatch.setattr(highs.LinearRelaxation, "solve", solve)
    monkeypatch.setattr(highs.LinearRelaxation, "estimate", lambda *_: rng.normal(0, 100))
    for kind, _ in product(KINDS, range(5)):
        assert_solves(random_case(rng, kind))


def test_a_tolerance_decides_nothing():
    """In doubles, (1, 1) fits: it is over by one part in 10^17."""
    big = 10**17
    problem = ibmcpp.ILP([3, 2], ([[big + 1, big]], -np.inf, 2 * big), (0, 1), maximize=True)
    assert ibmcpp.solve(problem, check=True).solution.tolist() == [1, 0]


def test_parity_over_a_wide_box_is_infeasible():
    problem = ibmcpp.ILP([1, 1], ([[2, -2]], 1, 1), (-(10**12), 10**12))
    assert ibmcpp.solve(problem, check=True).status == "infeasible"


def test_a_cost_past_64_bits_is_an_error():
    with pytest.raises(ibmcpp.InputError, match="overflow"):
        ibmcpp.solve(ibmcpp.ILP([10**10, 1], bounds=(0, 10**10), maximize=True))


@pytest.mark.parametrize("calls", [1, 3, 10, 30, 60])
def test_a_stopped_run_proves_its_bound(monkeypatch, tmp_path, calls):
    case, honest, counter = knapsacks(0), highs.LinearRelaxation.solve, count(1)

    def solve(self, lower, upper):
        if next(counter) == calls:
            self._monitor.stop(_core.Stop.time)
        return honest(self, lower, upper)

    monkeypatch.setattr(highs.LinearRelaxation, "solve", solve)
    problem = ibmcpp.ILP(*case.arguments())
    result = ibmcpp.solve(problem, certificate=tmp_path / "proof")
    report = ibmcpp.check(tmp_path / "proof", problem)
    assert (result.status, report.proves, report.bound) == ("limit", "bound", result.bound)
    assert case.ranked()[0][0] <= result.bound <= case.c.sum()
    assert calls == 1 or result.bound < case.c.sum()


def test_too_many_open_columns_are_a_limit(monkeypatch):
    monkeypatch.setattr(columns, "_CAPACITY", 3 * (12 + 16))
    result = ibmcpp.solve(ibmcpp.ILP(*knapsacks(0).arguments()), check=True)
    assert (result.status, result.limit, result.checked) == ("limit", "memory", True)


@pytest.mark.parametrize("method", ["surrogate", "skr"])
def test_bounds_that_are_stated_only_through_combinations_of_rows(method):
    """The box becomes -d ≤ T(x - middle) ≤ d, so that no single row bounds any variable."""
    rng = np.random.default_rng(5)
    for trial in range(12):
        case = random_case(rng, "general", size=2)
        turn = np.array([[3, 2], [-2, 3]]) + rng.integers(0, 2, (2, 2))
        centre = turn @ case.lower
        case.matrix = np.vstack([case.matrix, turn])
        case.low, case.high = np.append(case.low, centre - 7), np.append(case.high, centre + 7)
        free = replace(case, lower=case.lower if trial % 2 else -np.inf, upper=np.inf)
        case.lower, case.upper = case.lower - (0 if trial % 2 else 9), case.lower + 9
        result = ibmcpp.solve(ibmcpp.ILP(*free.arguments()), method=method, check=True)
        assert [result.objective] == ([value for value, _ in case.ranked()[:1]] or [None])


@pytest.mark.parametrize("method", ["surrogate", "skr"])
def test_bounds_that_follow_only_from_the_objective(method):
    problem = ibmcpp.ILP([3, 5], ([[2, 7], [3, 1]], [11, 5], np.inf))
    assert ibmcpp.solve(problem, method=method, check=True).solution.tolist() == [2, 1]
    assert ibmcpp.verify(problem, [2, 1], method=method, check=True).status == "optimal"
    assert ibmcpp.verify(problem, [9, 9], method=method).status == "not_optimal"


def test_the_papers_method_derives_bounds_without_the_surrogate_solver():
    script = """
import sys, ibmcpp
problem = ibmcpp.ILP([3, 5], ([[2, 7], [3, 1]], [11, 5], float("inf")))
assert ibmcpp.solve(problem, method="skr").objective == 11
assert "ibmcpp._methods.ilp.surrogate" not in sys.modules
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0


def test_free_variables_under_dense_rows():
    """The rows admit one point, but only multipliers with many digits show it."""
    rng = np.random.default_rng(11)
    for _ in range(5):
        matrix = rng.integers(-30, 30, (6, 6))
        matrix = np.vstack([matrix, -rng.integers(1, 9, 6) @ matrix])
        c, apex = rng.integers(-9, 10, (2, 6))
        problem = ibmcpp.ILP(c, (matrix, -np.inf, matrix @ apex), (-np.inf, np.inf))
        assert ibmcpp.solve(problem, check=True).solution.tolist() == apex.tolist()


def test_contradictory_rows_need_no_bounds():
    problem = ibmcpp.ILP(
        [-1, 0], ([[1, -1], [1, -1]], [1, -np.inf], [np.inf, 0]), (-np.inf, np.inf)
    )
    assert ibmcpp.solve(problem, check=True).status == "infeasible"


@pytest.mark.parametrize(
    ("c", "message"),
    [
        ([-1, 0], "the objective is unbounded: it improves without end as 'x' grows"),
        ([1, 0], "'y' has no upper bound, and none could be derived"),
    ],
)
def test_bounds_that_do_not_follow_are_reported(c, message):
    problem = ibmcpp.ILP(c, ([[2, -3]], -np.inf, 4), names=["x", "y"])
    with pytest.raises(ibmcpp.InputError, match=message):
        ibmcpp.solve(problem)
    with pytest.raises(ibmcpp.InputError, match=message):
        ibmcpp.verify(problem, [0, 0])


def test_a_limit_before_the_bounds_are_known_claims_nothing():
    result = ibmcpp.solve(ibmcpp.ILP([1, 1], ([[1, 1]], 3, 9)), time_limit=0, check=True)
    assert (result.status, result.bound) == ("limit", None)


QUICK = ["diamond", "stein9", "stein15", "p0033", "p0040", "pipex", "gt2", "air01", "lseu", "p0548"]
SLOW = ["stein27", "enigma", "mod008", "p0201", "p0282", "MANN_a9", "p2756", "mitre", "l152lav"]


@pytest.mark.parametrize("name", QUICK + [pytest.param(x, marks=pytest.mark.slow) for x in SLOW])
def test_published_optima(public, name):
    result, optimum = ibmcpp.solve(ibmcpp.read(public(name)), check=True), published.BEST[name]
    if optimum == "infeasible":
        assert result.status == "infeasible"
    else:
        assert (result.status, result.exact_objective) == ("optimal", Fraction(optimum))
