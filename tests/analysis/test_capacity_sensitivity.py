"""With capacities, ranges and regrets are those of the user's locations."""

from fractions import Fraction

import numpy as np
import pytest

import ibmcpp
from capacities import INF, all_costs, random_problem
from ibmcpp._methods import tree


@pytest.mark.parametrize("seed", range(40))
def test_every_figure_agrees_with_enumeration(seed):
    arguments = random_problem(np.random.default_rng(seed))
    report = ibmcpp.sensitivity(
        ibmcpp.QAP.from_terms(**arguments, triangle="as-written"), threads=1
    )
    costs = {p: Fraction(cost) for p, cost in all_costs(**arguments).items() if cost is not None}
    assert report.status == ("optimal" if costs else "infeasible")
    if not costs:
        return
    sign, own = -1 if arguments["maximize"] else 1, tuple(report.solution)
    excess = {p: sign * (cost - costs[own]) for p, cost in costs.items()}
    for (i, k), regret in np.ndenumerate(report.regret):
        assert regret == min((e for p, e in excess.items() if p[i] == k), default=INF)
    second = min((e for p, e in excess.items() if p != own), default=INF)
    assert report.unique == (second > 0)
    assert second == (INF if report.runner_up is None else excess[tuple(report.runner_up)])

    ((flow, distance),) = arguments["terms"]
    ends = (-1, report.flow_low, report.takeover_low), (1, report.flow_high, report.takeover_high)
    for direction, values, takeovers in ends:
        for (i, j), value in np.ndenumerate(values):
            weights = distance + distance.T if i != j and (flow == flow.T).all() else distance
            saved = {p: int(weights[own[i], own[j]] - weights[p[i], p[j]]) for p in costs}
            levels = {p: excess[p] / abs(s) for p, s in saved.items() if sign * direction * s > 0}
            reach = min(levels.values(), default=INF)
            assert value == float(int(flow[i, j]) + direction * reach)
            assert reach == (levels[tuple(takeovers[i, j])] if (i, j) in takeovers else INF)


def test_changing_seats_at_a_table_is_no_other_solution():
    report = ibmcpp.sensitivity(ibmcpp.QAP(np.ones((3, 3)), [[1, 5], [5, 2]], capacity=3))
    assert (report.solution.tolist(), report.unique) == ([0, 0, 0], True)
    assert (report.runner_up.tolist(), report.runner_up_objective) == ([1, 1, 1], 18)


def test_no_question_is_asked_again_for_a_twin_place(monkeypatch):
    rng = np.random.default_rng(0)
    problem = ibmcpp.QAP(rng.integers(0, 9, (6, 6)), rng.integers(0, 9, (2, 2)), capacity=4)
    search, asked = tree.run, []

    def recorded(standard, start, run):
        rows = np.flatnonzero(standard.allowed.sum(axis=1) == 1)
        asked.append(tuple((i, standard.allowed[i].argmax() // 4) for i in rows))
        return search(standard, start, run)

    monkeypatch.setattr(tree, "run", recorded)
    assert ibmcpp.sensitivity(problem, threads=1).status == "optimal"
    assert sum(len(question) == 1 for question in asked) == 6
    # Two facilities are searched for at most once for each direction of their flow.
    assert max(map(asked.count, asked)) <= 2


def test_unplaced_facilities_are_refused_as_without_capacities():
    with pytest.raises(ibmcpp.InputError, match="no meaning for"):
        ibmcpp.sensitivity(ibmcpp.QAP(np.ones((3, 3)), [[1]], unplaced=4, capacity=2))
