"""The surrogate method's reductions, its restarts and its use of HiGHS's search."""

import threading
from collections import Counter
from dataclasses import replace
from math import inf

import highspy
import numpy as np
import pytest

import ibmcpp
from forge import Proof
from ibmcpp import _core
from ibmcpp._format.rules import CUT, NARROW, SPLIT
from ibmcpp._methods.ilp.box import Box
from ibmcpp._methods.ilp.highs import LinearRelaxation
from ibmcpp._methods.ilp.surrogate import columns, search
from programs import KINDS, Case, assert_solves, knapsacks, random_case


@pytest.fixture
def no_greed(monkeypatch):
    monkeypatch.setattr(search.Greedy, "_filled", lambda *_: None)


@pytest.fixture
def calls(monkeypatch):
    """Counts the restarts, and the times that HiGHS's search is asked."""
    counts = Counter()

    def count(honest):
        def counted(self):
            counts[honest.__name__] += 1
            honest(self)

        monkeypatch.setattr(search.Search, honest.__name__, counted)

    count(search.Search._restart)
    count(search.Search._ask_highs)
    return counts


@pytest.fixture
def short_trial(monkeypatch):
    """HiGHS is asked right after the first split, and no dive has taken its work."""
    monkeypatch.setattr(search, "_TRIAL_SOLVES", 1)
    monkeypatch.setattr(search, "_SOLVES_FOR_NODE", 1)
    monkeypatch.setattr(search, "dive", lambda *_: None)


def replace_highs_search(monkeypatch, action):
    """`action(highs)` runs in place of HiGHS's search. Its LPs run as ever."""
    honest = highspy.Highs.run

    def run(self):
        return action(self) if self.getLp().integrality_ else honest(self)

    monkeypatch.setattr(highspy.Highs, "run", run)


def steps_of(problem, path):
    result = ibmcpp.solve(problem, certificate=path, check=True)
    return result, Proof.load(path).steps


def schedule(rng):
    """Each of three jobs takes one of four times, and follows the job before it with a gap."""
    times, job = np.sort(rng.choice(np.arange(20, 40), 4, replace=False)), np.eye(3, dtype=int)
    matrix = np.vstack([np.kron(job, np.ones(4, int)), np.kron(job[1:] - job[:-1], times)])
    low, high = np.array([1, 1, 1, *rng.integers(1, 4, 2)]), np.array([1, 1, 1, inf, inf])
    return Case(rng.integers(0, 30, 12), matrix, low, high, *np.outer([0, 1], [1] * 12), False)


def test_rows_narrow_the_root_together_with_their_partners(monkeypatch, tmp_path):
    """Without an LP, nothing else combines rows."""
    rng, cases = np.random.default_rng(0), 0
    for case in (schedule(rng) for _ in range(8)):
        assert_solves(case)
        with monkeypatch.context() as patch:
            patch.setattr(LinearRelaxation, "solve", lambda *_: None)
            _, steps = steps_of(ibmcpp.ILP(*case.arguments()), tmp_path / "proof")
        cases += any(rule == NARROW and len(arrays[1]) > 1 for rule, arrays in steps)
    assert cases == 8


@pytest.mark.usefixtures("no_greed")
def test_a_big_coefficient_is_tightened_before_the_first_lp(tmp_path):
    problem = ibmcpp.ILP([-3, 10], ([[1, -1000]], -inf, 0), (0, [7, 1]))
    result, steps = steps_of(problem, tmp_path / "proof")
    assert (result.objective, result.columns) == (-11, 1)
    assert (steps[0][0], list(steps[0][1][0])) == (CUT, [1, 1000])


def test_a_lifted_cover_closes_the_root(tmp_path):
    """Each row needs x₀ + x₁ + x₂ + 2x₃ ≤ 2."""
    rows = np.kron(np.eye(5, dtype=int), [5, 5, 6, 12]), -inf, 14
    problem = ibmcpp.ILP([6, 6, 7, 11] * 5, rows, (0, 1), maximize=True)
    result, steps = steps_of(problem, tmp_path / "proof")
    rules = {rule for rule, _ in steps}
    assert result.objective == 5 * 13
    assert CUT in rules
    assert SPLIT not in rules


def test_the_callers_own_highs_does_not_take_the_lp_away():
    problem = ibmcpp.ILP([-5, -4], ([[6, 4], [1, 2]], -inf, [24e6, 6e6]), (0, 10**7))
    own = highspy.Highs()
    highspy.Highs.resetGlobalScheduler(True)
    own.setOptionValue("output_flag", False)
    own.setOptionValue("threads", 2)
    own.addVar(0, 1)
    own.run()
    result = ibmcpp.solve(problem, time_limit=10, check=True)
    assert (result.objective, result.columns) == (-21_000_000, 1)


def test_the_lp_has_no_fixed_variables_and_one_row_for_an_equation():
    highspy.Highs.resetGlobalScheduler(True)  # Other tests have run HiGHS on this thread.
    rows = [[2, 3, 5], [1, -1, 0], [-2, -3, -5]], -inf, [16, 1, -16]
    problem = ibmcpp.ILP([1, 2, 3], rows, ([0, 0, 1], [9, 9, 1]))._standard
    relaxation = LinearRelaxation(problem, _core.Monitor())
    assert (relaxation._highs.getNumRow(), relaxation._highs.getNumCol()) == (2, 2)
    proposal = relaxation.solve(problem.lower, problem.upper)
    assert proposal.point == pytest.approx([2.8, 1.8, 1])
    assert proposal.weights == pytest.approx([0, 0.2, 0.6])
    assert proposal.cost == pytest.approx(9.4)


@pytest.mark.parametrize("seed", range(3))
def test_the_order_of_rows_and_variables_changes_no_answer(seed):
    rng = np.random.default_rng(seed)
    for case in (schedule(rng), knapsacks(seed, 10)):
        i, j = map(rng.permutation, case.matrix.shape)
        case.c, case.matrix = case.c[j], case.matrix[i][:, j]
        case.low, case.high = case.low[i], case.high[i]
        assert_solves(case)


def test_a_plunge_ends_at_a_leaf_and_the_next_starts_from_the_least_bound(monkeypatch):
    def column(bound):
        return columns.Column(bound, Box(np.zeros(1), np.ones(1)), bound, None)

    monkeypatch.setattr(columns, "_PLUNGE", 2)
    waiting, order = columns.OpenColumns(column(0)), []
    halves = {0: (5, 1), 5: (8, 6), 8: (10, 9), 1: (7, 2)}
    while waiting:
        order.append(bound := waiting.select().bound)
        if bound in halves:
            waiting.add(*map(column, halves[bound]))
    assert order == [0, 5, 8, 10, 1, 7, 2, 6, 9]


@pytest.mark.usefixtures("no_greed")
def test_a_better_solution_restarts_a_trial(monkeypatch, calls):
    monkeypatch.setattr(search, "dive", lambda *_: None)
    monkeypatch.setattr(search.Program, "cut", lambda *_: False)
    rng = np.random.default_rng(9)
    for seed in range(8):
        assert_solves(replace(knapsacks(seed, 11), c=rng.integers(1, 100, 11)))
    assert calls["_restart"]
    assert not calls["_ask_highs"]


def test_solutions_from_highs_restart_the_search(short_trial, calls):
    assert all(assert_solves(knapsacks(seed, 11)) for seed in range(6))
    assert calls["_ask_highs"] >= 5
    assert calls["_restart"] >= 5


@pytest.mark.parametrize("kind", KINDS)
def test_an_early_search_by_highs_agrees_with_enumeration(monkeypatch, short_trial, calls, kind):
    monkeypatch.setattr(search.Program, "cut", lambda *_: False)
    rng = np.random.default_rng(7)
    for _ in range(25):
        assert_solves(random_case(rng, kind, size=6 if kind == "binary" else 4))
    assert calls["_ask_highs"]


@pytest.mark.parametrize("complete", [False, True])
def test_nothing_that_highs_claims_is_believed(monkeypatch, short_trial, calls, complete):
    """Its points are beyond the box, beyond the rows, poor, or no numbers at all."""
    rng = np.random.default_rng(8)
    points = [np.full(10, 9.0), np.ones(10), *rng.uniform(-1, 2, (5, 10)), np.full(10, np.nan)]
    monkeypatch.setattr(LinearRelaxation, "search", lambda *_: (points, complete))
    assert all(assert_solves(knapsacks(seed, 10)) for seed in range(4))
    assert calls["_ask_highs"] >= 3


def test_verify_ends_at_the_first_solution_from_highs(short_trial, calls):
    case = knapsacks(0)
    problem, ranked = ibmcpp.ILP(*case.arguments()), case.ranked()
    runner_up = next(point for value, point in ranked if value < ranked[0][0])
    result = ibmcpp.verify(problem, runner_up, check=True)
    assert (result.status, result.objective) == ("not_optimal", ranked[0][0])
    assert (calls["_ask_highs"], result.iterations) == (1, 1)
    assert ibmcpp.verify(problem, ranked[0][1], check=True).status == "optimal"


def test_highs_gets_the_time_that_is_left_and_a_node_limit(monkeypatch, short_trial):
    given = []
    replace_highs_search(monkeypatch, lambda highs: given.append(highs.getOptions()))
    ibmcpp.solve(ibmcpp.ILP(*knapsacks(0).arguments()), time_limit=1000)
    assert 0 < given[0].time_limit < 1000
    assert 0 < given[0].mip_max_nodes < 1000


def test_a_stop_does_not_wait_for_highs(monkeypatch, short_trial):
    """HiGHS is deaf until the result is in, and then hears of the stop at its first chance."""
    case, monitors, honest = knapsacks(0, 14), [], highspy.Highs.run
    released, ended, statuses = threading.Event(), threading.Event(), []

    def deaf(highs):
        monitors[0].stop()
        statuses.append(released.wait(60))
        honest(highs)
        statuses.append(highs.getModelStatus())
        ended.set()

    def new_monitor(options):
        monitors.append(_core.Monitor())
        return monitors[0]

    monkeypatch.setattr("ibmcpp._api.solving.new_monitor", new_monitor)
    replace_highs_search(monkeypatch, deaf)
    result = ibmcpp.solve(ibmcpp.ILP(*case.arguments()), check=True)
    released.set()
    assert (result.status, result.limit, result.checked) == ("limit", "interrupt", True)
    assert case.ranked()[0][0] <= result.bound < case.c.sum()
    assert ended.wait(60)
    assert statuses == [True, highspy.HighsModelStatus.kInterrupt]


def test_highs_searches_without_a_thread_to_spare(monkeypatch, short_trial, calls):
    honest = threading.Thread.start

    def start(self):
        if self.name == "ibmcpp-highs":
            raise RuntimeError("can't start new thread")
        honest(self)

    monkeypatch.setattr(threading.Thread, "start", start)
    assert assert_solves(knapsacks(0, 11))
    assert calls["_restart"]


def test_a_row_whose_terms_could_overflow_is_an_error():
    big = 2**61
    with pytest.raises(ibmcpp.InputError, match="overflow: the terms of a row"):
        ibmcpp.solve(ibmcpp.ILP([1, 1], ([[big, -big - 1]], -inf, 5), (0, big)))


@pytest.mark.parametrize("covering", [False, True])
def test_a_packing_or_a_covering_program_has_a_solution_before_any_lp(covering, monkeypatch):
    monkeypatch.setattr(search.Search, "_advance", lambda self: self._monitor.stop())
    rng = np.random.default_rng(0)
    matrix, c = (
        rng.integers(1, 99, (40, 400)) * (rng.random((40, 400)) < 0.1),
        rng.integers(1, 99, 400),
    )
    side = matrix.sum(axis=1) // 4
    rows = (matrix, side, np.inf) if covering else (matrix, 0, side)
    result = ibmcpp.solve(ibmcpp.ILP(c, rows, (0, 1), maximize=not covering))
    assert (matrix @ result.x >= side).all() if covering else (matrix @ result.x <= side).all()
    assert c.sum() / 20 < result.objective == c @ result.x < c.sum() / 2
