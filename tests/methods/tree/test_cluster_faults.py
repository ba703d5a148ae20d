"""Clusters that break. No run here gets far with tai30a, so only the fault ends it."""

import json
import logging
import math
import os
import signal
import subprocess
import sys
import time
from functools import partial

import pytest

import ibmcpp
from command import PROGRAM
from command import ibmcpp as command
from ibmcpp._methods.tree import cluster as cluster_module
from ibmcpp._methods.tree.cluster import driver, link, task

pytest.importorskip("distributed")
from dask_processes import running, without_ibmcpp

ENDLESS = "tai30a"
# Only a failing test waits this long.
HANG = 120


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setattr(cluster_module, "_TABU_ENTRIES", 0)
    with running() as started:
        yield started


@pytest.fixture
def endless_tasks(monkeypatch):
    monkeypatch.setattr(driver, "_SHORT_SLICE", math.inf)
    monkeypatch.setattr(driver, "_LONG_SLICE", math.inf)


def solve(cluster, name=ENDLESS, **options):
    options = {"time_limit": HANG, "method": "assignment", "check": True} | options
    return ibmcpp.solve(ibmcpp.read(name), scheduler=cluster.address, **options)


def once(condition, action):
    """A progress function that acts at the first glance that meets the condition."""
    actions = [action]
    return lambda progress: actions and condition(progress) and actions.pop()()


def under_way(progress):
    return progress.columns > 0


def begun_in(folder):
    return lambda _: (folder / "begun").exists()


def interrupt():
    raise KeyboardInterrupt


def freeze(process):
    os.kill(process.pid, signal.SIGSTOP)


def wait_for(path):
    deadline = time.monotonic() + HANG
    while not path.exists():
        assert time.monotonic() < deadline, f"the worker never got to {path.name}"
        time.sleep(0.02)


def assert_ends_well(result, limit):
    assert (result.status, result.limit, result.checked) == ("limit", limit, True)
    assert result.bound < result.objective


# Each of these prepares a worker.


def leave_marks(folder):
    run = task.LocalSearch.run

    def marked(search, seconds):
        (folder / "begun").touch()
        run(search, seconds)
        (folder / "ended").touch()

    task.LocalSearch.run = marked


def die_at_work():
    task.LocalSearch.run = lambda *_: os._exit(1)


def run_out_of_memory():
    task.LocalSearch.run = lambda *_: bytes(2**62)


def have_another_version():
    ibmcpp.__version__ = "0.0.9"


def have_an_older_layout():
    sys.modules[task.__name__] = None


def test_a_lost_scheduler_ends_the_run_with_its_files(cluster, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("distributed"), "propagate", True)
    cluster.add_worker()
    files = {"certificate": tmp_path / "proof", "checkpoint": tmp_path / "run"}
    with pytest.warns(UserWarning, match="the connection to the scheduler was lost"):
        result = solve(cluster, progress=once(under_way, cluster.scheduler.kill), **files)
    assert_ends_well(result, "cluster")
    assert "Traceback" not in caplog.text
    assert ibmcpp.check(tmp_path / "proof", ibmcpp.read(ENDLESS)).bound == result.bound
    resumed = ibmcpp.solve(ibmcpp.read(ENDLESS), time_limit=0, **files)
    assert (resumed.bound, resumed.columns) == (result.bound, result.columns)


def test_a_scheduler_that_stays_frozen_counts_as_lost(cluster, monkeypatch):
    cluster.add_worker()
    receive = link.Link.receive

    def freeze_at_the_first_report(self):
        if received := receive(self):
            freeze(cluster.scheduler)
            self.patience = 0.3
        return received

    monkeypatch.setattr(link.Link, "receive", freeze_at_the_first_report)
    with pytest.warns(UserWarning, match="the scheduler has not answered for 0.3 s"):
        assert_ends_well(solve(cluster), "cluster")


def test_the_time_limit_holds_while_connecting_to_a_frozen_scheduler(cluster):
    freeze(cluster.scheduler)
    with pytest.warns(UserWarning, match="ended before the scheduler at .* had answered"):
        assert_ends_well(solve(cluster, time_limit=0.2), "time")


def test_sigterm_ends_the_program_while_the_scheduler_is_frozen(cluster, tmp_path):
    cluster.add_worker(partial(leave_marks, tmp_path))
    arguments = "solve", ENDLESS, "--scheduler", cluster.address, "--method=assignment", "--json"
    # The program must not get away by giving the scheduler up.
    patient = os.environ | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__TCP": "1h"}
    with subprocess.Popen([*PROGRAM, *arguments], stdout=subprocess.PIPE, env=patient) as program:
        try:
            wait_for(tmp_path / "begun")
            freeze(cluster.scheduler)
            time.sleep(1.2 * link._COUNTING_SECONDS)  # So that a request is left hanging.
            program.terminate()
            record = json.loads(program.communicate(timeout=HANG)[0])
        finally:
            program.kill()
    assert (program.returncode, record["limit"]) == (130, "interrupt")
    assert record["bound"] < record["objective"]


def test_a_task_whose_workers_keep_dying(cluster, tmp_path):
    cluster.add_worker(die_at_work)
    cluster.add_worker(die_at_work)
    options = "--scheduler", cluster.address, "--time-limit", HANG, "--output", tmp_path / "a.sln"
    ended = command("solve", ENDLESS, *options)
    assert ended.status == 3
    assert ended.out.startswith("limit: the cluster failed")
    assert "kept dying" in ended.err
    assert (tmp_path / "a.sln").exists()


def test_another_worker_takes_over_from_one_that_dies(cluster):
    dying, _ = cluster.add_worker(die_at_work)
    replace = once(lambda _: not dying.is_alive(), cluster.add_worker)
    result = solve(cluster, "tai12a", progress=replace)
    assert (result.status, result.objective, result.checked) == ("optimal", 224416, True)


@pytest.mark.parametrize(
    ("prepare", "message"),
    [
        (without_ibmcpp, "the worker at {} cannot import ibmcpp"),
        (have_another_version, "the worker at {} has ibmcpp 0.0.9 .*, and this run has"),
        (have_an_older_layout, r"the worker at {} has ibmcpp \S+ \(another build\)"),
        (run_out_of_memory, "the cluster lost a task: MemoryError"),
    ],
)
def test_a_worker_that_cannot_do_the_work(cluster, prepare, message):
    _, address = cluster.add_worker(prepare)
    with pytest.warns(UserWarning, match=message.format(address)):
        assert_ends_well(solve(cluster), "cluster")


def test_a_run_without_workers_says_so_and_waits(cluster, recwarn):
    def told(_):
        return any("has no workers" in str(each.message) for each in recwarn)

    result = solve(cluster, "tai12a", progress=once(told, cluster.add_worker))
    assert (result.status, result.objective) == ("optimal", 224416)


@pytest.mark.usefixtures("endless_tasks")
def test_a_worker_stops_when_the_run_does(cluster, tmp_path):
    cluster.add_worker(partial(leave_marks, tmp_path))
    with pytest.raises(ibmcpp.Interrupted) as caught:
        solve(cluster, time_limit=None, progress=once(begun_in(tmp_path), interrupt))
    assert_ends_well(caught.value.result, "interrupt")
    wait_for(tmp_path / "ended")


@pytest.mark.usefixtures("endless_tasks")
def test_a_worker_stops_when_the_scheduler_is_frozen(cluster, tmp_path, monkeypatch):
    cluster.add_worker(partial(leave_marks, tmp_path))
    monkeypatch.setattr(driver, "Order", lambda *a, **k: task.Order(*a, **k | {"patience": 0.5}))

    def freeze_and_leave():
        freeze(cluster.scheduler)
        interrupt()

    with pytest.raises(ibmcpp.Interrupted):
        solve(cluster, time_limit=None, progress=once(begun_in(tmp_path), freeze_and_leave))
    wait_for(tmp_path / "ended")
