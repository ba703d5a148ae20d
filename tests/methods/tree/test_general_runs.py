"""Each kind of general cost gets limits, checkpoints, clusters and the use of symmetry."""

from operator import eq

import networkx as nx
import numpy as np
import pytest

import ibmcpp
from forge import ORBITS, Proof
from general import INF, costs_of_terms
from ibmcpp import QAP, _core
from ibmcpp._api import solving as _api
from ibmcpp._methods.tree.local import LocalSearch
from oracle import grid, layout

KINDS = ("terms", "pairs", "unplaced", "unconnected", "graphs")


def problem_of(kind, rows, columns):
    """Dense enough that the root does not settle it."""
    n, rng = rows * columns, np.random.default_rng(0)
    flow, other = (layout(seed, rows, columns)["flow"] for seed in (3, 4))
    distance = grid(rows, columns)
    if kind == "terms":
        return QAP.from_terms([(flow, distance), (other, grid(1, n))])
    if kind == "pairs":
        return QAP.from_pairs(np.zeros((n, n)), rng.integers(-9, 10, (n * n, n * n)), unplaced=0)
    if kind == "unplaced":
        return QAP(flow, distance[1:, 1:], unplaced=1000)
    if kind == "unconnected":
        return QAP(flow, np.where(distance == distance.max(), INF, distance))
    graphs = [nx.gnp_random_graph(size, 0.5, seed=size) for size in (n + 2, n + 1)]
    for graph in graphs:
        nx.set_edge_attributes(graph, {edge: rng.integers(2) for edge in graph.edges}, "kind")
    return QAP.from_graphs(*graphs, edge_match=eq)


@pytest.mark.parametrize("kind", KINDS)
def test_a_limit_leaves_a_proof_of_its_bound(kind, tmp_path):
    problem = problem_of(kind, 4, 6)
    result = ibmcpp.solve(problem, threads=1, time_limit=0, certificate=tmp_path / "proof")
    assert (result.status, result.limit) == ("limit", "time")
    if kind != "unconnected":  # There, even a first solution takes a search.
        assert result.bound < result.objective == problem.cost(result.solution)
    report = ibmcpp.check(tmp_path / "proof", problem)
    assert (report.proves, report.bound) == ("bound", result.bound)


@pytest.mark.usefixtures("hasty_bounds")
@pytest.mark.parametrize("kind", KINDS)
def test_a_checkpoint_resumes_after_the_root(kind, tmp_path, monkeypatch):
    problem = problem_of(kind, 2, 4)
    files = {"checkpoint": tmp_path / "run", "certificate": tmp_path / "proof"}
    with monkeypatch.context() as patch:
        monitor = _core.Monitor()
        patch.setattr(_api, "new_monitor", lambda _: monitor)
        patch.setattr(LocalSearch, "solve", lambda search, _: (search.run(0), monitor.stop()))
        first = ibmcpp.solve(problem, threads=1, **files)
    assert (first.status, first.columns) == ("limit", 1)
    second = ibmcpp.solve(problem, **files)
    report = ibmcpp.check(files["certificate"], problem)
    assert (report.proves, report.objective) == ("optimal", second.objective)
    assert first.bound <= second.objective == ibmcpp.solve(problem, threads=1).objective


def test_a_cluster():
    distributed = pytest.importorskip("distributed")
    from dask_processes import running

    infeasible = QAP(grid(1, 3), np.where(grid(1, 3) > 1, INF, 1))
    with (
        running(workers=1) as cluster,
        distributed.Client(cluster.address, set_as_default=False) as client,
    ):
        for problem in (*(problem_of(kind, 2, 4) for kind in KINDS), infeasible):
            result = ibmcpp.solve(problem, scheduler=client, check=True)
            alone = ibmcpp.solve(problem, threads=1)
            assert result.checked
            assert (result.status, result.objective) == (alone.status, alone.objective)


def solved_with_maps(problem, path):
    """The proven optimum, and whether some branching uses an automorphism."""
    ibmcpp.solve(problem, threads=1, certificate=path)
    report = ibmcpp.check(path, problem)
    assert report.proves == "optimal"
    steps = Proof.load(path).steps
    return report.objective, any(rule == ORBITS for rule, _ in steps)


@pytest.mark.usefixtures("no_tabu", "hasty_bounds")
def test_a_symmetry_is_used_only_if_every_term_has_it(tmp_path):
    flow, other = (layout(seed, 2, 3)["flow"] for seed in (3, 4))
    distance, uneven = grid(2, 3), layout(5, 2, 3)["flow"]
    for second, is_symmetric in ((np.where(distance > 2, INF, distance**2), True), (uneven, False)):
        terms = [(flow, distance), (other // 6, second)]
        best, has_maps = solved_with_maps(QAP.from_terms(terms), tmp_path / "proof")
        assert best == min(costs_of_terms(terms, linear=np.zeros((6, 6))).values())
        assert has_maps == is_symmetric


@pytest.mark.usefixtures("no_tabu", "hasty_bounds")
def test_the_symmetry_of_labelled_graphs_is_used(tmp_path):
    graphs = nx.circular_ladder_graph(3), nx.complete_bipartite_graph(3, 3)
    for graph in graphs:
        nx.set_edge_attributes(graph, {(u, v): v - u == 3 for u, v in graph.edges}, "rung")
    problem = QAP.from_graphs(*graphs, edge_match=eq)
    expected = nx.graph_edit_distance(*graphs, edge_match=eq)
    assert solved_with_maps(problem, tmp_path / "proof") == (expected, True)
