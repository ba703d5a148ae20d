"""The search does not depend on units, and suits few facilities, short memory and sparse flows."""

import networkx as nx
import numpy as np
import pytest

import ibmcpp
from ibmcpp import _core
from ibmcpp._methods.tree.local import LocalSearch, Task
from oracle import enumerate_qap, grid

RNG = np.random.default_rng(0)
FLOW = np.triu(RNG.integers(0, 3, (12, 12)) * RNG.integers(0, 8, (12, 12)), 1)
FLOW += FLOW.T


@pytest.mark.parametrize(
    ("flow", "distance"),
    [
        (FLOW * np.pi, grid(3, 4)),
        (FLOW / FLOW.max(), grid(3, 4) / 7),
        (FLOW + 1e-9 * RNG.random(FLOW.shape), grid(3, 4)),
        (FLOW * np.e, grid(3, 4) * np.sqrt(2)),
    ],
)
def test_whole_numbers_in_disguise_get_the_plain_search(flow, distance):
    plain = ibmcpp.solve(ibmcpp.QAP(FLOW, grid(3, 4)), threads=1)
    problem = ibmcpp.QAP(flow, distance)
    assert (problem._standard.flow == FLOW).all()
    result = ibmcpp.solve(problem, threads=1, check=True)
    assert (result.status, result.checked) == ("optimal", True)
    assert result.objective == pytest.approx(problem.cost(plain.solution), rel=1e-8)
    assert result.bound <= result.objective
    assert result.precision < 1e-6


@pytest.mark.parametrize("maximize", [False, True])
@pytest.mark.parametrize("signed", [False, True])
def test_a_near_divisor_gives_true_bounds(maximize, signed):
    rng = np.random.default_rng(2 * maximize + signed)
    for noise in (0, 1e-12, -1e-12, 1e-9, 1e-5):
        flow, distance = rng.integers(-4 * signed, 9, (2, 6, 6))
        flow, linear = flow * np.pi + noise * rng.random((6, 6)), rng.random((6, 6))
        costs = [
            (flow * distance[np.ix_(p, p)]).sum() + linear[range(6), p].sum()
            for p in enumerate_qap(distance, distance)[0]
        ]
        result = ibmcpp.solve(ibmcpp.QAP(flow, distance, linear, maximize=maximize), check=True)
        best, sign = (max(costs), -1) if maximize else (min(costs), 1)
        assert (result.status, result.objective) == ("optimal", pytest.approx(best, rel=1e-6))
        assert sign * result.bound <= sign * best + 1e-11


def test_an_offset_takes_no_digits_from_the_splitting():
    results = [
        ibmcpp.solve(
            ibmcpp.QAP(FLOW + offset, grid(3, 4) + offset), method="semidefinite", threads=1
        )
        for offset in (0, 10**5)
    ]
    assert results[0].columns == results[1].columns == 1


@pytest.mark.parametrize("facilities", [2, 3, 4])
@pytest.mark.parametrize("exchanged", [False, True])
def test_few_facilities_on_many_locations(facilities, exchanged):
    rng = np.random.default_rng(facilities)
    flow, distance = np.zeros((20, 20), dtype=int), rng.integers(-3, 30, (20, 20))
    flow[:facilities, :facilities] = rng.integers(-2, 9, (facilities, facilities))
    optimum = enumerate_qap(flow[:facilities, :facilities], distance)[1].min()
    problem = ibmcpp.QAP(*((distance, flow) if exchanged else (flow, distance)))
    search = LocalSearch(Task(problem._standard, "auto", []), _core.Monitor())
    search.run(60)
    assert search.summary().bound(problem._standard) == optimum
    assert ibmcpp.solve(problem, check=True).objective == optimum


def test_a_large_grid_needs_about_one_node_for_each_place():
    result = ibmcpp.solve(ibmcpp.QAP([[0, 5, 3], [5, 0, 2], [3, 2, 0]], grid(15, 20)), check=True)
    assert (result.objective, result.columns < 300) == (24, True)


def test_short_memory_costs_threads_and_not_the_bound():
    """Each of so many threads would have less than one semidefinite node needs."""
    problem = ibmcpp.QAP(FLOW, grid(3, 4))._standard
    search = LocalSearch(Task(problem, "semidefinite", []), _core.Monitor(16, 60, 200_000_000))
    search.run(60)
    assert (search.summary().open_bound, search.summary().chosen) == (None, {"semidefinite"})


@pytest.mark.parametrize(("means", "enough"), [("neighbourhoods", 0.2), ("rounding", 0.9)])
def test_the_tree_finds_at_its_root_what_its_bound_misses(means, enough, tune):
    """A random tree, to be laid on a relabelled copy. The memetic search gets no time."""

    def found_at_the_root(share):
        shares = {"neighbourhoods": 0, "rounding": 0, means: share}
        tune("heuristic", head_start=0, share=0, patience=0, **shares)
        tree = nx.to_numpy_array(nx.random_labeled_tree(60, seed=1), dtype=int)
        other = nx.to_numpy_array(nx.random_labeled_tree(60, seed=2), dtype=int)
        problem = ibmcpp.QAP(tree, -other)._standard
        search = LocalSearch(Task(problem, "assignment", []), _core.Monitor())
        search.solve(0)
        return problem.cost(np.array(search.summary().solution))

    assert found_at_the_root(enough) < found_at_the_root(0)


@pytest.mark.parametrize("seed", [1, 3])
def test_a_line_that_becomes_forced_does_not_end_a_cold_climb(seed, public):
    given, rng = ibmcpp.read(public("lipa50a")), np.random.default_rng(seed)
    p, q = rng.permutation(50), rng.permutation(50)
    problem = ibmcpp.QAP(given.flow[np.ix_(p, p)], given.distance[np.ix_(q, q)])
    result = ibmcpp.solve(problem, threads=1, time_limit=60)
    assert (result.status, result.objective, result.columns < 100) == ("optimal", 62093, True)
