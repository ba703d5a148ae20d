"""Calls from several threads, repeated calls, and calls after a fork all finish."""

import multiprocessing
import pickle
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import ibmcpp

METHODS = ("auto", "assignment", "semidefinite", "alpha", "skr")
PROBLEM, OPTIMUM = ibmcpp.read("tai5a"), 12902


def optimum(method):
    return ibmcpp.solve(PROBLEM, method=method, threads=2, check=True).objective


def test_threads_share_a_problem_and_leave_no_thread_behind():
    before = set(threading.enumerate())
    with ThreadPoolExecutor(4) as pool:
        assert set(pool.map(optimum, METHODS * 3, timeout=120)) == {OPTIMUM}
    assert set(threading.enumerate()) <= before


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_a_forked_child_solves_after_its_parent_did():
    assert set(map(optimum, METHODS)) == {OPTIMUM}
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert set(pool.map_async(optimum, METHODS).get(timeout=120)) == {OPTIMUM}


def test_problems_and_results_cross_between_processes():
    result = ibmcpp.solve(pickle.loads(pickle.dumps(PROBLEM)))
    assert pickle.loads(pickle.dumps(result)).objective == OPTIMUM
