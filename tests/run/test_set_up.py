"""Limits that come before a large search has been set up."""

import numpy as np
import pytest

import ibmcpp
from ibmcpp import _core
from ibmcpp._methods.tree.local import LocalSearch, Task


def large(**more):
    return ibmcpp.QAP(*np.random.default_rng(0).integers(9, size=(2, 300, 300)), **more)


def test_a_search_that_cannot_fit_is_not_begun(tmp_path):
    problem, start = large(), np.arange(300)[::-1]
    options = {"memory_limit": "10M", "checkpoint": tmp_path / "run", "check": True}
    result = ibmcpp.solve(problem, start, **options)
    assert (result.limit, result.checked, result.statistics) == ("memory", True, {})
    assert result.objective == min(problem.cost(start), problem.cost(start[::-1]))
    monitor = _core.Monitor(bytes=10**7)
    search = LocalSearch(Task(problem._standard, "auto", []), monitor)
    assert not isinstance(search._search, _core.TreeSearch)


def test_a_search_that_is_not_begun_keeps_its_checkpoint(tmp_path):
    problem = ibmcpp.QAP(*np.random.default_rng(0).integers(9, size=(2, 200, 200)))
    options = {"checkpoint": tmp_path / "run", "check": True}
    first = ibmcpp.solve(problem, time_limit=0, **options)
    second = ibmcpp.solve(problem, memory_limit="5M", **options)
    assert first.bound is not None
    assert (second.limit, second.bound, second.objective) == (
        "memory",
        first.bound,
        first.objective,
    )


def test_it_offers_no_solution_that_is_forbidden():
    result = ibmcpp.solve(large(forbidden=[(0, 0)]), memory_limit="10M")
    assert (result.status, result.limit, result.solution) == ("limit", "memory", None)


@pytest.mark.parametrize(("size", "is_set_up"), [(20, True), (250, False)])
def test_many_large_terms_heed_a_stop(size, is_set_up):
    problem = ibmcpp.QAP.from_terms(np.random.default_rng(0).integers(9, size=(10, 2, size, size)))
    search = LocalSearch(Task(problem._standard, "auto", []), _core.Monitor(seconds=0))
    assert isinstance(search._search, _core.TreeSearch) == is_set_up
    assert search.summary().solution


def test_a_sparse_pattern_is_not_read_once_for_each_edge():
    """That would be so much work that the stop would be heeded."""
    flows = np.random.default_rng(0).integers(1, 9, size=(2, 70, 70))
    distances = 1 - np.eye(4, dtype=int), 1 - np.diag([1, 2, 3, 4])
    problem = ibmcpp.QAP.from_terms(zip(flows, distances, strict=True), capacity=70)
    problem = problem._as_permutation("this test")
    search = LocalSearch(Task(problem._standard, "auto", []), _core.Monitor(seconds=0))
    assert not problem._standard.one_product
    assert isinstance(search._search, _core.TreeSearch)
