"""Several processes give the report of one, and a lost one gives no verdict."""

import os
import signal
import subprocess
import sys
from contextlib import closing, suppress
from dataclasses import asdict
from types import SimpleNamespace
from unittest.mock import Mock

import loky
import numpy as np
import psutil
import pytest

import ibmcpp
from command import ibmcpp as command
from forge import Proof
from ibmcpp._storage import certificate as _certificate
from ibmcpp.checker import team as _team
from ibmcpp.checker.tree import queue as _tree_queue
from stored import FIRST, SECOND, stored_problem

BOUNDING = (2, 3, 5, 6, 7)
PROBLEM = ibmcpp.read("tai10a")


@pytest.fixture
def team(monkeypatch):
    """Helpers join at once, and each step is a task. This lists the pools and their tasks, and
    calls `before` with the process of a helper whenever a pool is about to get one."""
    seen = SimpleNamespace(pools=[], tasks=[], helpers=set(), before=lambda _: None)

    class Punctual(loky.ProcessPoolExecutor):
        def submit(self, *task):
            if self not in seen.pools:
                seen.pools.append(self)
                seen.helpers.add((greeting := super().submit(*task)).result())
                return greeting
            seen.tasks.append(task)
            seen.before(next(iter(seen.helpers)))
            return super().submit(*task)

    monkeypatch.setattr(loky, "ProcessPoolExecutor", Punctual)
    monkeypatch.setattr(_team, "_ALONE_SECONDS", 0)
    monkeypatch.setattr(_tree_queue, "_BATCH_ENTRIES", 1)
    yield seen
    assert not any(map(psutil.pid_exists, seen.helpers))


@pytest.fixture(scope="module")
def honest(tmp_path_factory):
    path = tmp_path_factory.mktemp("proofs") / "proof"
    ibmcpp.solve(PROBLEM, method="assignment", threads=1, certificate=path)
    return path


def reports(path, problem=PROBLEM, processes=2):
    """The report of one process, which must be that of several too."""
    one, several = (ibmcpp.check(path, problem, processes=count) for count in (1, processes))
    np.testing.assert_equal(asdict(several), asdict(one))
    return one


def falsified(path, *which):
    """The proof with some of its closing steps false, and the numbers of those steps."""
    proof = Proof.load(path)
    closing = [
        place
        for place, (rule, arrays) in enumerate(proof.steps)
        if rule in BOUNDING and arrays[1][0] >= arrays[1][1]
    ]
    for each in which:
        proof.steps[closing[each]][1][1][0] += 10**9
    return proof, [closing[each] + 1 for each in which]


@pytest.mark.parametrize("name", ["terms", "side", "layers", "orbits", "triangles"])
def test_a_helper_knows_every_rule(name, team, tmp_path):
    if name == "triangles":
        path, problem = FIRST / "triangles.proof", ibmcpp.read(FIRST / "triangles.dat")
    else:
        path, problem = SECOND / f"{name}.proof", stored_problem(name)
    assert reports(path, problem).proves == "optimal"
    assert team.tasks


@pytest.mark.parametrize("which", [(0,), (1,), (-1,), (2, 3, 4, 5, 6, 7, 8)])
def test_the_first_false_step_is_blamed(which, honest, team, tmp_path):
    proof, steps = falsified(honest, *which)
    report = reports(proof.save(tmp_path / "proof"))
    assert report.reason.startswith(f"step {steps[0]}: its numbers do not prove")
    assert report.steps == steps[0]


@pytest.fixture
def silent(team, monkeypatch):
    """The first tasks go to the helpers, and no answer is taken in until the team must have it."""
    monkeypatch.setattr(_team, "_is_done", lambda _: False)
    return team


@pytest.mark.parametrize("later", ["nothing", "step", "rule", "claim", "truncation"])
def test_a_false_step_with_a_helper_comes_before_a_later_fault(later, honest, silent, tmp_path):
    proof, (step, *_) = falsified(honest, 1, *[-1] * (later == "step"))
    proof.steps += [(0, [])] * (later == "rule")
    proof.claim["cost"] += later == "claim"
    path = proof.save(tmp_path / "proof")
    if later == "truncation":
        path.write_bytes(path.read_bytes()[:-1])
    assert reports(path).reason.startswith(f"step {step}: its numbers do not prove")
    assert sum(rule in BOUNDING for rule, _ in proof.steps[:step]) <= 1 + len(silent.tasks)


def test_each_helper_has_a_few_tasks_in_hand(honest, silent):
    assert reports(honest, processes=3).proves == "optimal"
    assert len(silent.tasks) == 2 * _team._TASKS_IN_HAND


def test_a_lost_process_is_an_error(honest, team):
    team.before = kill
    with pytest.raises(ibmcpp.InputError, match="was lost, so there is no verdict"):
        ibmcpp.check(honest, PROBLEM, processes=2)


def kill(helper):
    with suppress(ProcessLookupError):
        os.kill(helper, signal.SIGKILL)


def test_a_helper_outlasts_the_signals_that_stop_a_run_gently(honest, team):
    def disturb(helper):
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
            os.kill(helper, number)

    team.before = disturb
    assert reports(honest).proves == "optimal"
    assert team.tasks


def test_a_helper_runs_no_script_again_and_ends_with_its_caller(tmp_path):
    (script := tmp_path / "script.py").write_text(
        "import os, ibmcpp.checker.team as module\n"
        "module._ALONE_SECONDS, team = 0, module.Team(2)\n"
        "team._has_room()\n"
        "print(team._greeting.result(), flush=True)\n"
        "os.kill(os.getpid(), 9)\n"
    )
    # The output ends only when no process holds it any more.
    ended = subprocess.run([sys.executable, script], capture_output=True, text=True)
    assert ended.stdout.strip().isdecimal()


def test_any_other_error_of_a_helper_reaches_the_caller(team):
    (members := _team.Team(2)).context = 1
    with closing(members), pytest.raises(ZeroDivisionError):
        members.submit(divmod, 0) or members.settle()
    assert team.tasks


def test_the_checker_does_without_helpers(honest, team, monkeypatch):
    monkeypatch.setattr(loky, "ProcessPoolExecutor", Mock(side_effect=OSError))
    assert reports(honest).proves == "optimal"
    assert loky.ProcessPoolExecutor.call_count == 1


@pytest.fixture
def behind(team, monkeypatch):
    """The checker of a run seems to have fallen behind."""
    monkeypatch.setattr(_certificate.queue.Queue, "full", lambda _: True)
    return team


def test_a_run_shares_its_check(behind):
    assert ibmcpp.solve(PROBLEM, method="assignment", threads=2, check=True).checked
    assert behind.tasks


def test_a_run_that_loses_a_helper_leaves_no_certificate(behind, tmp_path):
    behind.before = kill
    with pytest.raises(ibmcpp.InputError, match="no verdict"):
        ibmcpp.solve(PROBLEM, threads=2, check=True, certificate=tmp_path / "proof")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("processes", [0, -1, 1025, 1.5, "2"])
def test_a_bad_number_of_processes_is_named(processes, honest):
    with pytest.raises(ibmcpp.InputError, match="processes must be a whole number"):
        ibmcpp.check(honest, PROBLEM, processes=processes)


@pytest.mark.parametrize(("processes", "status"), [(0, 2), (1, 0), (2, 0)])
def test_the_command_takes_the_number(processes, status, honest, team):
    assert command("check", honest, "tai10a", "--processes", processes).status == status
    assert len(team.helpers) == (processes == 2)
