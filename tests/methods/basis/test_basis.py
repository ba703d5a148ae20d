"""The Integral Basis Method on QAPs, against enumeration and the paper's own definitions."""

import os
import pickle
import re
import signal
import threading
from functools import cache

import numpy as np
import pytest

import ibmcpp
from command import ROOT
from heads import gilmore_lawler
from ibmcpp._api import solving as _api
from ibmcpp._methods.basis.alpha import alpha_tables
from ibmcpp._run.limits import new_monitor
from oracle import KINDS, enumerate_qap, placements, random_qap

METHODS = ("skr", "alpha")
both = pytest.mark.parametrize("method", METHODS)
all_three = pytest.mark.parametrize("method", [*METHODS, "gilmore"])


def with_optimum(path):
    problem = ibmcpp.read(path)
    solutions, costs = enumerate_qap(problem._standard.flow, problem._standard.distance)
    return problem, solutions[costs.argmin()]


@all_three
@pytest.mark.parametrize("kind", KINDS)
def test_verdicts_agree_with_enumeration(method, kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for n in (1, 2, 3, 3, 4, 4, 4, 5, 5, 6):
        arguments = random_qap(rng, n, kind)
        problem = ibmcpp.QAP(**arguments, triangle="as-written")
        solutions, costs = enumerate_qap(**arguments)
        cost_of = dict(zip(map(tuple, solutions), costs, strict=True))
        ranked, best = solutions[np.argsort(costs)], costs.min()

        result = ibmcpp.verify(problem, ranked[0], method, 1, check=n < 6)
        assert (result.status, result.bound, result.checked) == ("optimal", best, n < 6)
        for start in ranked[np.sort(costs) > best][:1]:  # the runner-up
            result = ibmcpp.verify(problem, start, method, 1)
            assert (result.status, result.bound) == ("not_optimal", None)
            assert cost_of[tuple(result.solution)] == result.objective == best
        result = ibmcpp.solve(problem, ranked[-1], method, 1, check=n < 6)
        assert (result.status, cost_of[tuple(result.solution)]) == ("optimal", best)


@all_three
def test_fewer_facilities_than_locations_and_maximising(method):
    rng = np.random.default_rng(1)
    flow, distance = rng.integers(-5, 9, (3, 3)), rng.integers(0, 9, (5, 5))
    problem = ibmcpp.QAP(flow, distance, fixed=[(1, 4)], maximize=True)
    result = ibmcpp.solve(problem, method=method, threads=1, check=True)
    assert result.objective == enumerate_qap(flow, distance, fixed=[(1, 4)])[1].max()


@all_three
def test_a_problem_without_an_assignment_keeps_the_options(method, monkeypatch):
    """There is no tableau, so the default method proves it."""
    seen = []
    monkeypatch.setattr(_api, "new_monitor", lambda each: seen.append(each) or new_monitor(each))
    problem = ibmcpp.QAP(np.ones((2, 2)), np.ones((2, 2)), forbidden=[(0, 0), (0, 1)])
    limits = {"threads": 1, "time_limit": 60, "memory_limit": "1G"}
    result = ibmcpp.solve(problem, method=method, trace=True, check=True, **limits)
    assert (result.status, result.checked) == ("infeasible", True)
    assert limits.items() <= vars(seen[0]).items()


def least_point(a, b, p):
    """The non-basic variables of permutation p, with the least y and ŷ that rows (4) allow."""
    load, d = a @ b[:, p].T, np.outer(a.sum(axis=1), b.sum(axis=1))
    t = {}
    for i, k in enumerate(p):
        if i != k:
            t |= {f"x[{i},{k}]": 1, f"y[{i},{k}]": load[i, k], f"yhat[{k},{k}]": (d - load)[k, k]}
    return t


def generates(columns, t):
    """Whether t is a sum of columns. The unit columns of y and ŷ take what is left of those."""
    first = next((name for name, value in t.items() if name[0] == "x" and value), None)
    return first is None or any(
        generates(columns, {name: value - column.get(name, 0) for name, value in t.items()})
        for column in columns
        if first in column and all(value <= t.get(name, 0) for name, value in column.items())
    )


@both
@pytest.mark.parametrize(("n", "seed"), [(3, 0), (4, 1), (4, 2), (4, 3), (5, 4)])
def test_condition_3_holds_after_every_iteration_and_condition_4_at_the_end(method, n, seed):
    arguments = random_qap(np.random.default_rng(seed), n, "asymmetric")
    solutions, costs = enumerate_qap(**arguments)
    best = solutions[costs.argmin()]
    a, b = arguments["flow"], arguments["distance"][np.ix_(best, best)]
    points = [least_point(a, b, p) for p in placements(n, n)]
    result = ibmcpp.verify(ibmcpp.QAP(a, b), range(n), method, 1, trace=True)

    columns = [{f"{v}[{i},{k}]": 1} for v in "xy" for i in range(n) for k in range(n) if i != k]
    columns += [{f"yhat[{k},{k}]": 1} for k in range(n)]
    sizes = [len(columns)]
    for step in result.trace:
        assert step.column.cost < 0
        columns.remove(step.column.entries)
        columns += [column.entries for column in step.replacements]
        sizes += [] if step.lift else [len(columns)]
        assert all(generates(columns, t) for t in points)
    assert len(result.final_columns) == len(columns)
    assert all(column.entries in columns for column in result.final_columns)
    assert min(column.cost for column in result.final_columns) >= 0
    assert (sizes, len(sizes) - 1) == (result.growth.tolist(), result.iterations)


def test_a_finished_column_costs_what_its_permutation_adds():
    arguments = random_qap(np.random.default_rng(5), 4, "signed")
    arguments["linear"] = np.arange(16).reshape(4, 4) % 5
    solutions, costs = enumerate_qap(**arguments)
    result = ibmcpp.verify(
        ibmcpp.QAP(**arguments, triangle="as-written"), solutions[costs.argmin()], "skr", 1
    )
    finished = [column.cost for column in result.final_columns if len(column.entries) > 1]
    assert sorted([0, *finished]) == sorted(costs - costs.min())


@pytest.mark.parametrize("n", [2, 3, 5])
def test_the_tables_of_alpha_are_the_extremes_over_all_assignments(n):
    a, b = np.random.default_rng(n).integers(0, 9, (2, n, n))
    least, most = alpha_tables(a, b)
    for i, k in np.argwhere(~np.eye(n, dtype=bool)):
        loads = [a @ b[:, p].T for p in placements(n, n) if p[i] == k]
        assert least[i, k] == min(load[i, k] for load in loads)
        assert most[i, k] == max(load[k, k] for load in loads)


@pytest.mark.parametrize("name", ["nug5", "nug6", "nug7", "tai5a", "tai6a", "tai7a"])
def test_alpha_takes_fewer_iterations_on_the_papers_instances(public, name):
    problem, solution = with_optimum(public(name))
    skr, alpha = (ibmcpp.verify(problem, solution, method, 1) for method in METHODS)
    assert skr.status == alpha.status == "optimal"
    assert alpha.iterations < skr.iterations


@all_three
@pytest.mark.parametrize(
    "name",
    ["nug5", "nug6", "nug7", "tai5a", "tai6a", pytest.param("tai7a", marks=pytest.mark.slow)],
)
def test_proofs_of_the_papers_instances_are_accepted(public, method, name):
    assert ibmcpp.verify(*with_optimum(public(name)), method, 1, check=True).checked


@cache
def taillard(n):
    return ibmcpp.read(f"tai{n}a")


@all_three
def test_the_proof_does_not_depend_on_the_number_of_threads(method, tmp_path):
    for threads in (1, 3):
        ibmcpp.solve(taillard(7), None, method, threads, certificate=tmp_path / str(threads))
    assert (tmp_path / "1").read_bytes() == (tmp_path / "3").read_bytes()


def opposed(n):
    """Large flows meet small distances, so the identity is optimal.

    The skew part of the flows changes no cost, but keeps α from showing that at once.
    """
    flow, skew = np.triu(np.random.default_rng(n).integers(0, 9, (2, n, n)), 1)
    flow += flow.T
    return ibmcpp.QAP(flow + 32 + 4 * (skew - skew.T), 8 - flow)


@pytest.mark.parametrize(
    ("method", "n"), [("skr", 13), ("skr", 256), ("alpha", 13), ("alpha", 256), ("gilmore", 13)]
)
def test_a_size_out_of_reach_ends_at_the_memory_limit(method, n):
    result = ibmcpp.verify(opposed(n), range(n), method, 1, memory_limit="8M")
    assert (result.status, result.limit) == ("limit", "memory")
    assert result.bound < result.objective


@all_three
@pytest.mark.parametrize("seconds", [0, 0.003, 0.01])
def test_a_stopped_run_leaves_a_proof_of_its_bound(method, seconds, tmp_path):
    problem, path = opposed(12), tmp_path / "proof"
    result = ibmcpp.verify(problem, range(12), method, 1, seconds, path)
    assert (result.status, result.limit) == ("limit", "time")
    report = ibmcpp.check(path, problem)
    assert (report.proves, report.bound) == ("bound", result.bound)
    assert result.bound <= result.objective
    assert result.bound >= gilmore_lawler(problem._standard.flow, problem._standard.distance) > 0


@all_three
@pytest.mark.parametrize("kind", KINDS)
def test_a_limit_leaves_the_gilmore_lawler_bound_or_a_better_one(method, kind):
    for seed in range(3):
        arguments = random_qap(np.random.default_rng(seed), 6, kind)
        result = ibmcpp.solve(
            ibmcpp.QAP(**arguments, triangle="as-written"), None, method, 1, 0, check=True
        )
        assert result.checked
        assert gilmore_lawler(**arguments) <= result.bound <= enumerate_qap(**arguments)[1].min()


@all_three
@pytest.mark.parametrize("calls", [1, 4, 7, 12, 20])
def test_a_solve_that_is_stopped_anywhere_has_a_bound(method, calls, monkeypatch):
    """Also between the finding of a better point and its tableau."""
    monitors, seen = [], []
    monkeypatch.setattr(
        _api, "new_monitor", lambda each: monitors.append(new_monitor(each)) or monitors[0]
    )

    def select(columns):
        seen.append(columns)
        if len(seen) == calls:
            monitors[0].stop()
        return columns[-1]

    arguments = random_qap(np.random.default_rng(2), 7, "asymmetric")
    result = ibmcpp.solve(
        ibmcpp.QAP(**arguments, triangle="as-written"), None, method, 1, select=select, check=True
    )
    assert (result.status, result.checked) == ("limit", True)
    assert gilmore_lawler(**arguments) <= result.bound <= enumerate_qap(**arguments)[1].min()


def test_ctrl_c_ends_an_enumeration_that_would_never_end():
    timer = threading.Timer(0.3, os.kill, (os.getpid(), signal.SIGINT))
    problem = opposed(30)
    timer.start()
    with pytest.raises(ibmcpp.Interrupted) as caught:
        ibmcpp.verify(problem, range(30), "alpha", 2)
    assert (caught.value.result.limit, caught.value.result.iterations) == ("interrupt", 0)


@both
def test_numbers_too_large_for_the_tableau_are_an_error(method):
    flow = np.zeros((200, 200), dtype=int)
    flow[0, 1] = -(2**28)
    with pytest.raises(ibmcpp.InputError, match="overflow"):
        ibmcpp.solve(ibmcpp.QAP(flow, np.full((200, 200), 2**27)), method=method)


def test_the_trace_and_the_columns_read_like_lists():
    result = ibmcpp.solve(taillard(5), method="alpha", threads=1, trace=True)
    assert sum(not step.lift for step in result.trace) == result.iterations
    assert str(result.trace[0]).startswith("lift    x[0,1]  (cost -")
    assert len(result.final_columns) == result.columns
    assert result.final_columns[-2:] == list(result.final_columns)[-2:]
    assert pickle.loads(pickle.dumps(result)).trace == list(result.trace)


def test_the_manuals_examples_run_and_print_what_it_shows(capsys):
    page = (ROOT / "docs" / "method.md").read_text(encoding="utf-8")
    exec("".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {})
    printed, shown = capsys.readouterr().out, re.findall(r"```text\n(.*?)```", page, re.DOTALL)
    assert shown
    assert all(excerpt in printed for excerpt in shown)


@all_three
def test_a_tableau_too_large_to_build_in_time_is_refused(method):
    problem = ibmcpp.QAP(np.ones((257, 257)), np.ones((257, 257)))
    with pytest.raises(ibmcpp.InputError, match="up to 256 locations, and this problem has 257"):
        ibmcpp.solve(problem, method=method)
