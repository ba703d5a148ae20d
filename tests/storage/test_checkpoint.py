"""Long runs: stopped, killed or out of disk, they go on to the right answer and one valid proof."""

import json
import random
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import ibmcpp
from forge import Proof
from ibmcpp import _core
from ibmcpp._api import solving as _api
from ibmcpp._methods.tree.local import LocalSearch

PROBLEM = ibmcpp.read("tai15a")
OPTIMUM = 388214  # QAPLIB


@pytest.fixture
def files(tmp_path):
    return {"checkpoint": tmp_path / "run", "certificate": tmp_path / "proof"}


def begun(files):
    """A checkpoint part of the way through."""
    result = ibmcpp.solve(PROBLEM, time_limit=0.02, threads=1, **files)
    assert result.status == "limit"
    return result


def command(files, *more, instance="tai15a"):
    options = [f"--{name}={path}" for name, path in files.items()]
    return [sys.executable, "-m", "ibmcpp", "solve", instance, "--json", *options, *more]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def wait_for_a_save(path, process):
    before = path.stat().st_ino if path.exists() else None
    while process.poll() is None and (not path.exists() or path.stat().st_ino == before):
        time.sleep(0.002)


def finishes(files, **options):
    result = ibmcpp.solve(PROBLEM, **files, **options)
    assert (result.status, result.objective) == ("optimal", OPTIMUM)
    assert ibmcpp.check(files["certificate"], PROBLEM).proves == "optimal"
    return result


def test_a_run_goes_on_where_it_stopped(files):
    columns = [begun(files).columns]
    for threads in (2, 1):
        columns.append(ibmcpp.solve(PROBLEM, time_limit=0.05, threads=threads, **files).columns)
    result = finishes(files, check=True)
    assert result.checked
    assert columns == sorted(columns)
    assert ibmcpp.solve(PROBLEM, **files).columns == result.columns


@pytest.mark.usefixtures("only_factors", "hasty_bounds")
def test_a_semidefinite_run_goes_on(files, monkeypatch):
    """The first run ends after the root, so the second must rebuild the root's state."""
    problem = ibmcpp.read("tai12a")
    options = {"method": "semidefinite", "threads": 1, "checkpoint": files["checkpoint"]}
    with monkeypatch.context() as patch:
        monitor = _core.Monitor()
        patch.setattr(_api, "new_monitor", lambda _: monitor)
        patch.setattr(LocalSearch, "solve", lambda search, _: (search.run(0), monitor.stop()))
        assert ibmcpp.solve(problem, check=True, **options).columns == 1
    result = ibmcpp.solve(problem, check=True, certificate=files["certificate"], **options)
    assert (result.objective, result.checked) == (224416, True)
    assert {0, 1} <= Proof.load(files["certificate"]).depths_with_squares()


def test_killed_at_random_moments(files):
    moments, kills = random.Random(0), 0
    while kills < 6:
        process = subprocess.Popen(command(files, "--threads=1"), stdout=subprocess.DEVNULL)
        wait_for_a_save(files["checkpoint"], process)
        time.sleep(moments.uniform(0, 0.15) if kills else 0)
        process.kill()
        if process.wait() != -signal.SIGKILL:
            break
        kills += 1
    assert kills > 0
    finishes(files)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_saves_what_is_reported(number, files):
    process = subprocess.Popen(command(files, instance="tai20a"), stdout=subprocess.PIPE)
    for _ in range(2):
        wait_for_a_save(files["checkpoint"], process)
    process.send_signal(number)
    reported = json.loads(process.communicate()[0])
    assert (process.returncode, reported["status"]) == (130, "limit")
    saved = ibmcpp.solve(ibmcpp.read("tai20a"), time_limit=0, **files)
    for key in ("objective", "bound", "columns"):
        assert getattr(saved, key) == reported[key]


@pytest.mark.parametrize("room", [100, 3 * 2**20])
def test_a_full_disk_leaves_the_last_checkpoint_good(room, files, tune):
    tune("choice", trial_nodes=1e9)  # So that the proof is long.

    def limit_files():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))

    begun(files)
    failed = subprocess.run(command(files), preexec_fn=limit_files, capture_output=True, text=True)
    assert failed.returncode == 2
    assert "cannot write: File too large" in failed.stderr
    assert "Traceback" not in failed.stderr
    finishes(files)


def flip(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("name", "damage", "message"),
    [
        ("run", flip, "run: the checkpoint is damaged"),
        ("run", lambda path: path.write_bytes(path.read_bytes()[:200]), "is damaged"),
        ("run", lambda path: path.write_text(""), "not a checkpoint"),
        ("run", lambda path: path.write_text("ibmcpp checkpoint 7\n"), "format version 7"),
        ("run.steps", flip, "proof is damaged"),
        ("run.steps", lambda path: path.write_text("short"), "proof is damaged"),
        ("run.steps", Path.unlink, "cannot open the checkpoint's proof"),
    ],
)
def test_a_damaged_checkpoint_is_refused_and_left(name, damage, message, files, tmp_path):
    begun(files)
    damage(tmp_path / name)
    before = contents(tmp_path)
    with pytest.raises(ibmcpp.InputError, match=message):
        ibmcpp.solve(PROBLEM, **files)
    assert contents(tmp_path) == before


def test_a_checkpoint_for_another_problem_is_refused_and_left(files, tmp_path):
    begun(files)
    before = contents(tmp_path)
    with pytest.raises(ibmcpp.InputError, match="for another problem"):
        ibmcpp.solve(ibmcpp.read("tai12a"), **files)
    assert contents(tmp_path) == before


def test_a_proof_cannot_begin_halfway(files):
    begun({"checkpoint": files["checkpoint"]})
    with pytest.raises(ibmcpp.InputError, match="begun without a proof"):
        ibmcpp.solve(PROBLEM, **files)
    assert ibmcpp.solve(PROBLEM, checkpoint=files["checkpoint"]).objective == OPTIMUM


def test_the_proof_is_kept_by_a_run_that_does_not_ask_for_it(files):
    begun(files)
    ibmcpp.solve(PROBLEM, checkpoint=files["checkpoint"], time_limit=0.1)
    finishes(files)
