"""Calls from several threads, repeated calls, and calls after a fork all finish."""

import contextlib
import itertools
import multiprocessing
import pickle
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import ibmcpp
from ibmcpp._run import limits as _run
from ibmcpp._run.limits import new_monitor, supervise
from ibmcpp._run.options import Options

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


def interrupted_at(line):
    """Supervises work that only an interrupt ends. That comes so many lines after a glance."""
    monitor, lines = new_monitor(Options(threads=1)), itertools.count()

    def work():
        while not monitor.stopped():
            time.sleep(0.001)

    def trace(_frame, event, _argument):
        if event == "line" and next(lines) == line:
            raise KeyboardInterrupt
        return trace

    def glance():
        sys._getframe(1).f_trace = trace
        sys.settrace(trace)

    with contextlib.suppress(KeyboardInterrupt):
        supervise(work, monitor, glance)


def test_an_interrupt_ends_a_run_wherever_it_strikes(monkeypatch):
    monkeypatch.setattr(_run, "GLANCE_SECONDS", 0.001)
    for line in range(60):
        thread = threading.Thread(target=interrupted_at, args=[line], daemon=True)
        thread.start()
        thread.join(60)
        assert not thread.is_alive(), f"the run hangs after an interrupt at line {line}"


def test_an_interrupt_while_the_work_starts_stops_it(monkeypatch):
    start, started = threading.Thread.start, []

    def start_and_interrupt(thread):
        start(thread)
        started.append(thread)
        raise KeyboardInterrupt

    def work():
        while not monitor.stopped():
            time.sleep(0.001)

    monitor = new_monitor(Options(time_limit=10))
    monkeypatch.setattr(threading.Thread, "start", start_and_interrupt)
    with pytest.raises(KeyboardInterrupt):
        supervise(work, monitor, lambda: None)
    assert not started[0].is_alive()
    assert _run.limit_of(monitor) == "interrupt"
