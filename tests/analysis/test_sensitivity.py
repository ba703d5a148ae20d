"""Ranges, takeovers, regrets and runners-up, held to enumeration."""

from fractions import Fraction

import numpy as np
import pytest

import ibmcpp
from ibmcpp import _core
from ibmcpp._methods import tree
from oracle import KINDS, enumerate_qap, layout, random_qap


class Truth:
    """All figures for one optimal solution, from the list of all solutions."""

    def __init__(self, arguments, solution, maximize=False):
        self.flow, self.distance = arguments["flow"], arguments["distance"]
        self.solutions, costs = enumerate_qap(**arguments)
        self.sign = -1 if maximize else 1
        self.excess = self.sign * costs - (self.sign * costs).min()
        self.own = self.place(solution)
        assert self.excess[self.own] == 0

    def place(self, solution):
        return int((self.solutions == solution).all(axis=1).argmax())

    def drops(self, i, j, direction):
        """What each solution gains on ours for each unit that the flow moves."""
        weights = self.distance[self.solutions[:, i], self.solutions[:, j]]
        if i != j and (self.flow == self.flow.T).all():
            weights = weights + self.distance[self.solutions[:, j], self.solutions[:, i]]
        return self.sign * direction * (weights[self.own] - weights)

    def end(self, i, j, direction):
        drops = self.drops(i, j, direction)
        rivals = set(zip(self.excess[drops > 0].tolist(), drops[drops > 0].tolist(), strict=True))
        reach = min((Fraction(*rival) for rival in rivals), default=np.inf)
        return int(self.flow[i, j]) + direction * reach

    def regret(self):
        regret = np.full((len(self.flow), len(self.distance)), np.inf)
        for i, locations in enumerate(self.solutions.T):
            np.minimum.at(regret[i], locations, self.excess)
        return regret


def agrees_with_enumeration(arguments, maximize=False):
    report = ibmcpp.sensitivity(ibmcpp.QAP(**arguments, maximize=maximize, triangle="as-written"))
    truth = Truth(arguments, report.solution, maximize)
    assert report.status == "optimal"
    assert np.array_equal(report.regret, truth.regret())
    ends = (-1, report.flow_low, report.takeover_low), (1, report.flow_high, report.takeover_high)
    for direction, values, takeovers in ends:
        for (i, j), value in np.ndenumerate(values):
            end = truth.end(i, j, direction)
            assert value == float(end)
            assert ((i, j) in takeovers) == np.isfinite(value)
            if np.isfinite(value):
                beyond = abs(end - int(truth.flow[i, j])) + Fraction(1, 10**6)
                drops = truth.drops(i, j, direction).astype(object)
                costs = beyond.denominator * truth.excess.astype(object) - beyond.numerator * drops
                assert costs[truth.place(takeovers[i, j])] == costs.min() < 0
    others = np.delete(truth.excess, truth.own)
    assert report.unique == (others > 0).all()
    if len(others):
        assert report.runner_up_objective == report.objective + truth.sign * others.min()
        assert truth.excess[truth.place(report.runner_up)] == others.min()
        assert not np.array_equal(report.runner_up, report.solution)
    else:
        assert report.runner_up is None


@pytest.mark.parametrize("kind", KINDS)
def test_random_problems(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for n in (1, 2, 4, 6):
        agrees_with_enumeration(random_qap(rng, n, kind), maximize=n == 4)


def test_spare_locations_and_a_fixed_pair():
    arguments = layout(1, 2, 3)
    agrees_with_enumeration(arguments | {"flow": arguments["flow"][:4, :4], "fixed": [(1, 0)]})


def test_costs_near_the_limit():
    flow, distance = np.random.default_rng(0).integers(0, 2**24, (2, 4, 4))
    agrees_with_enumeration({"flow": flow, "distance": distance})


def test_decimals_are_answered_in_their_own_units():
    arguments = random_qap(np.random.default_rng(0), 5, "asymmetric")
    whole = ibmcpp.sensitivity(ibmcpp.QAP(**arguments, triangle="as-written"))
    scaled = ibmcpp.QAP(arguments["flow"] / 4, arguments["distance"] / 2)
    report = ibmcpp.sensitivity(scaled, whole.solution)
    assert np.array_equal(report.flow_high, whole.flow_high / 4)
    assert np.array_equal(report.regret, whole.regret / 8)


@pytest.mark.parametrize("searches", [0, 10, 40, 60])
def test_a_limit_gives_inner_figures_marked_as_such(searches, monkeypatch):
    search, budget = tree.run, iter(range(searches + 1))

    def search_until_the_budget_is_spent(problem, start, run):
        if next(budget, None) is None:
            run.monitor.stop(_core.Stop.time)
        return search(problem, start, run)

    monkeypatch.setattr(tree, "run", search_until_the_budget_is_spent)
    arguments = random_qap(np.random.default_rng(0), 7, "symmetric")
    report = ibmcpp.sensitivity(ibmcpp.QAP(**arguments, triangle="as-written"), threads=1)
    truth = Truth(arguments, report.solution)
    assert (report.status, report.limit) == ("limit", "time")
    assert not report.flow_high_exact.all()
    assert (report.regret <= truth.regret()).all()
    assert (report.regret == truth.regret())[report.regret_exact].all()
    for (i, j), flow in np.ndenumerate(arguments["flow"]):
        low, high = float(truth.end(i, j, -1)), float(truth.end(i, j, 1))
        assert low <= report.flow_low[i, j] <= flow <= report.flow_high[i, j] <= high
        assert not report.flow_low_exact[i, j] or report.flow_low[i, j] == low
        assert not report.flow_high_exact[i, j] or report.flow_high[i, j] == high


def test_a_solution_that_is_not_optimal_has_no_figures():
    problem = ibmcpp.read("tai7a")
    report = ibmcpp.sensitivity(problem, range(7))
    assert report.status == "not_optimal"
    assert report.objective < problem.cost(range(7))
    assert np.isnan(report.flow_low).all()
    assert report.unique is None


def test_only_a_qap_is_taken():
    with pytest.raises(ibmcpp.InputError, match="for a QAP"):
        ibmcpp.sensitivity(ibmcpp.ILP([1], bounds=(0, 1)))
