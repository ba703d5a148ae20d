"""The search on a real Dask cluster of worker processes, on loopback."""

import math
import os
from dataclasses import replace
from functools import partial

import pytest

import ibmcpp
from forge import Proof
from ibmcpp import _core
from ibmcpp._methods.contract import Run
from ibmcpp._methods.tree import cluster as cluster_module
from ibmcpp._methods.tree.cluster import driver
from ibmcpp._methods.tree.local import Task
from ibmcpp._run.options import Options
from ibmcpp._storage.checkpoint import OpenNode, State

distributed = pytest.importorskip("distributed")
from dask_processes import running, with_parameters  # noqa: E402


@pytest.fixture(scope="module")
def client():
    with (
        running(workers=2) as cluster,
        distributed.Client(cluster.address, set_as_default=False) as connected,
    ):
        yield connected


def search(client, problem, state=None):
    run = Run(Options(scheduler=client), _core.Monitor())
    summary, lost = cluster_module.solve_on_cluster(Task(problem, "auto", [], state=state), run)
    assert not lost
    assert summary.open_bound is None
    return summary.solution


def test_the_pieces_join_into_one_proof(client, tmp_path):
    problem = ibmcpp.read("tai12a")
    address = client.scheduler.address
    result = ibmcpp.solve(problem, scheduler=address, certificate=tmp_path / "proof")
    assert (result.status, result.objective) == ("optimal", 224416)
    assert ibmcpp.check(tmp_path / "proof", problem).proves == "optimal"


@pytest.mark.usefixtures("only_factors", "hasty_bounds")
def test_semidefinite_children_are_bounded_by_other_tasks(tmp_path):
    problem, proof = ibmcpp.read("tai12a"), tmp_path / "proof"
    with running() as cluster:
        cluster.add_worker(partial(with_parameters, os.environ["IBMCPP_TUNE"]))
        options = {"scheduler": cluster.address, "certificate": proof, "check": True}
        result = ibmcpp.solve(problem, method="semidefinite", **options)
    assert (result.objective, result.method, result.checked) == (224416, "semidefinite", True)
    assert {0, 1} <= Proof.load(proof).depths_with_squares()


def test_better_solutions_come_back_from_the_tasks(client, monkeypatch):
    monkeypatch.setattr(cluster_module, "_TABU_ENTRIES", 0)
    problem = ibmcpp.read("tai12a")
    assert ibmcpp.solve(problem, scheduler=client, check=True).objective == 224416
    refuted = ibmcpp.verify(problem, range(12), scheduler=client)
    assert refuted.status == "not_optimal"
    assert refuted.objective < refuted.given_objective


def test_a_search_that_starts_without_a_solution(client, monkeypatch):
    monkeypatch.setattr(cluster_module, "_TABU_ENTRIES", 0)
    problem = ibmcpp.read("tai12a")._standard
    assert problem.cost(search(client, replace(problem, ceiling=224417))) == 224416
    assert search(client, replace(problem, ceiling=224416)) == []


def test_a_node_that_has_no_bound_yet(client, monkeypatch):
    monkeypatch.setattr(cluster_module, "_TABU_ENTRIES", 0)
    problem = ibmcpp.read("tai12a")._standard
    root = OpenNode([], problem.allowed.tobytes(), -(2**63), 1.0)
    assert problem.cost(search(client, problem, State([], [root]))) == 224416


@pytest.mark.parametrize(("most", "first"), [(math.inf, 5), (0, 7)])
def test_the_least_bound_goes_first_until_too_many_nodes_wait(monkeypatch, most, first):
    monkeypatch.setattr(driver, "_MOST_NODES", most)
    paths = {5: [(0, 0)], 7: [(0, 1), (1, 0)], 6: [(0, 2)]}
    state = State([], [OpenNode(path, b"", bound, 0.3) for bound, path in paths.items()])
    waiting = driver.Driver(None, None, state, Run(Options(), _core.Monitor()))
    assert [node.bound for node in waiting._next_nodes(slots=4)] == [first]


def test_a_stopped_cluster_run_goes_on_locally(client, tmp_path):
    problem, options = ibmcpp.read("tai15a"), {"checkpoint": tmp_path / "run", "check": True}
    stopped = ibmcpp.solve(problem, scheduler=client, time_limit=0.2, **options)
    assert stopped.bound <= 388214 <= stopped.objective
    assert ibmcpp.solve(problem, **options).objective == 388214


def test_a_scheduler_that_is_no_address():
    with pytest.raises(ibmcpp.InputError, match="an address or a Dask client"):
        ibmcpp.solve(ibmcpp.read("tai5a"), scheduler=7)


def test_a_client_that_is_closed(client):
    with distributed.Client(client.scheduler.address, set_as_default=False) as closed:
        pass
    with pytest.raises(ibmcpp.InputError, match="the Dask client is closed"):
        ibmcpp.solve(ibmcpp.read("tai5a"), scheduler=closed)
