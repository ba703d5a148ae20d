"""Sizes and rules give the answers of enumeration, each with a checked proof."""

from collections import Counter

import numpy as np
import pytest

import ibmcpp
from sizes import KINDS, RULES, enumerate_job, optimum, random_job, stated


def confirm(job, **options):
    best, result = optimum(job), ibmcpp.solve(stated(job), check=True, threads=1, **options)
    assert (result.exact_objective, result.checked) == (best, True)
    assert result.status == ("infeasible" if best is None else "optimal")
    return result


@pytest.fixture(params=["heuristic", "tree"])
def _finder(request):
    if request.param == "tree":
        request.getfixturevalue("no_tabu")


@pytest.mark.usefixtures("_finder")
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_load_under_random_rules(kind):
    rng, ends = np.random.default_rng(KINDS.index(kind)), Counter()
    for count in [0, 0, 0, 1, 1, 1, 2, 2, 3, 3, 8, 8]:
        f, n = rng.integers(5, 8), rng.integers(3, 5)
        job = random_job(rng, kind, rng.choice(RULES, count), f, n)
        ends[confirm(job, method=str(rng.choice(["auto", "assignment"]))).status] += 1
    assert set(ends) == {"optimal", "infeasible"}


@pytest.mark.usefixtures("_finder")
@pytest.mark.parametrize("rule", RULES)
def test_each_rule_binds(rule):
    rng, binding = np.random.default_rng(RULES.index(rule)), 0
    for kind, f, n in [("sizes", 6, 4), ("single", 5, 6), ("twins", 7, 4)] * 3:
        job = random_job(rng, kind, [rule, rule], f, n)
        job["flow"] *= rng.random((f, f)) < rng.choice([0.2, 1])
        binding += confirm(job).exact_objective != optimum(job | {"rules": []})
    assert binding


@pytest.mark.usefixtures("no_tabu")
@pytest.mark.parametrize("kind", KINDS)
def test_semidefinite_trees(kind, tune, vector_path):
    tune("stopping", first_look=4, child_cost=0)
    rng, nodes = np.random.default_rng(KINDS.index(kind)), 0
    for rules in [], ["apart"], ["moves"]:
        result = confirm(random_job(rng, kind, rules, 8, 3 if kind == "unplaced" else 4))
        nodes += result.statistics.get("semidefinite", {"nodes": 0})["nodes"]
    assert nodes > 3


@pytest.mark.parametrize("kind", [*KINDS, "single"])
def test_a_plan_has_a_cost_just_if_it_keeps_everything(kind):
    rng = np.random.default_rng(len(kind))
    for rule in RULES:
        job = random_job(rng, kind, [rule], 4, 4 if kind == "single" else 3)
        problem, costs = stated(job), enumerate_job(job)
        for plan in rng.integers(-(kind == "unplaced"), problem.shape[1], (30, 4)).tolist():
            if tuple(plan) in costs:
                assert problem.cost(plan) == costs[tuple(plan)]
            else:
                with pytest.raises(ibmcpp.InputError):
                    problem.cost(plan)


@pytest.mark.usefixtures("no_tabu")
def test_costs_and_sizes_near_the_limit():
    rng = np.random.default_rng(0)
    for _ in range(6):
        job = random_job(rng, "sizes", f=7, n=4)
        job["flow"] = job["flow"] * 2**21 + rng.integers(999, size=(7, 7))
        job["distance"] = job["distance"] * 2**21 + rng.integers(999, size=(4, 4))
        job["size"] = job["size"] * 10**9 + rng.integers(999, size=7)
        job["capacity"] = job["capacity"].astype(int) * 10**9 + 1500
        confirm(job)


def test_long_floats_are_priced_as_given():
    rng = np.random.default_rng(0)
    job = random_job(rng, "sizes", ["apart"], 7, 3)
    flow, distance = rng.random((7, 7)), rng.random((3, 3))
    costs = [
        (flow * distance[np.ix_(p, p)]).sum() + job["linear"][np.arange(7), p].sum()
        for p in enumerate_job(job)
    ]
    result = ibmcpp.solve(stated(job | {"flow": flow, "distance": distance}), check=True)
    assert (result.status, result.objective) == ("optimal", pytest.approx(min(costs), rel=1e-12))


def test_terms_and_pairs_take_sizes_and_rules():
    job = random_job(np.random.default_rng(3), "sizes", ["apart"])
    best, rules = optimum(job), [ibmcpp.rules.apart(*job["rules"][0][1])]
    flow, distance, linear = job["flow"], job["distance"], job["linear"]
    limits = {"size": job["size"], "capacity": job["capacity"], "rules": rules}
    terms = [(flow + 1, distance), (np.ones_like(flow), -distance)]
    for problem in (
        ibmcpp.QAP.from_terms(terms, linear, **limits),
        ibmcpp.QAP.from_pairs(linear, np.kron(flow, distance), **limits),
    ):
        assert ibmcpp.solve(problem, check=True).exact_objective == best is not None


def test_the_parity_of_sizes_is_proved_infeasible():
    """Every load is even, so three odd capacities leave too little."""
    problem = ibmcpp.QAP(np.ones((8, 8)), 1 - np.eye(3), size=[2, 4] * 4, capacity=[7, 9, 9])
    result = ibmcpp.solve(problem, check=True)
    assert (result.status, result.checked) == ("infeasible", True)
