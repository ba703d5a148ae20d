"""A root that a limit cuts short goes on from where it was, with each of its relaxations."""

import hashlib
import json
import struct
from dataclasses import replace

import numpy as np
import pytest

import ibmcpp
import oracle
from ibmcpp import _core
from ibmcpp._api import solving as _api
from ibmcpp._methods.tree.lapack import Lapack
from ibmcpp._methods.tree.local import LocalSearch, Task
from ibmcpp._methods.tree.unbegun import root_of
from ibmcpp._run.options import Options
from ibmcpp._storage.checkpoint import Checkpoint, State
from stored import THIRD, copied, rewrite


def on_a_grid(rows, columns, density=1.0):
    size, rng = rows * columns, np.random.default_rng(1)
    flow = np.triu(rng.integers(1, 10, (size, size)) * (rng.random((size, size)) < density), 1)
    return ibmcpp.QAP(flow + flow.T, oracle.grid(rows, columns))


def at_tables(guests=20, seats=5):
    flow = np.triu(np.random.default_rng(1).integers(10, size=(guests, guests)), 1)
    return ibmcpp.QAP(flow, 1 - np.eye(guests // seats, dtype=int), capacity=seats)


# The problem on which each is the last relaxation that the root meets.
PROBLEMS = {
    "semidefinite": lambda: on_a_grid(3, 5),
    "layered": at_tables,
    "confined": lambda: on_a_grid(2, 8),
    "assignment": lambda: on_a_grid(4, 7),
    "star": lambda: on_a_grid(5, 6, density=0.15),
    "spectral": lambda: on_a_grid(7, 8),
}


@pytest.fixture
def one_iteration(monkeypatch, tune):
    """A run is stopped when it asks for LAPACK, so its splitting makes just one iteration."""
    tune("stopping", grace=1e9)
    routine = Lapack.routine

    def run(problem, method="semidefinite", **options):
        monitor = _core.Monitor()
        with monkeypatch.context() as patch:
            patch.setattr(_api, "new_monitor", lambda _: monitor)
            patch.setattr(Lapack, "routine", lambda self: (monitor.stop(), routine(self))[1])
            return ibmcpp.solve(problem, method=method, **options)

    return run


def leave_the_root_to(name, request):
    if name == "confined":
        request.getfixturevalue("only_confined")
    elif name == "layered":
        request.getfixturevalue("tune")("splitting", largest=0, largest_root=0)


def state_in(path, problem):
    checkpoint = Checkpoint(problem, Options(checkpoint=path))
    checkpoint.close()
    return checkpoint.state


def root_bound(problem, state, method, bookmarks):
    """From a root that has no bound yet."""
    fresh = State(state.solution, [root_of(problem._standard)], root=bookmarks)
    task = Task(problem._standard, method, [], state=fresh, resumable=True)
    search = LocalSearch(task, _core.Monitor())
    search.run(0)
    return search.summary().bound(problem._standard)


@pytest.mark.parametrize("name", ["semidefinite", "layered", "confined"])
def test_slices_of_one_iteration_add_up(name, one_iteration, tmp_path, request):
    leave_the_root_to(name, request)
    problem, path = PROBLEMS[name](), tmp_path / "run"
    results = [one_iteration(problem, checkpoint=path) for _ in range(50)]
    assert {result.iterations for result in results} == {0}
    state = state_in(path, problem)
    assert struct.unpack_from("<2i", state.root[name])[1] == len(results)
    first, last = (
        problem._standard.cost(np.array(state.solution)) - results[i].bound for i in (0, -1)
    )
    whole = root_bound(problem, state, "semidefinite", {}) - results[0].bound
    assert first - last > 0.8 * whole > 0


def test_a_root_in_slices_ends_in_a_checked_proof(one_iteration, tmp_path):
    problem, path = PROBLEMS["semidefinite"](), tmp_path / "run"
    for _ in range(3):
        assert one_iteration(problem, checkpoint=path, check=True).checked
    result = ibmcpp.solve(problem, checkpoint=path, check=True)
    assert (result.status, result.checked) == ("optimal", True)
    assert result.objective == ibmcpp.solve(problem, method="assignment").objective
    assert state_in(path, problem).root is None


@pytest.mark.parametrize("name", ["assignment", "star"])
def test_an_ascent_keeps_its_potentials(name, one_iteration, tune, tmp_path, monkeypatch):
    problem, path = PROBLEMS[name](), tmp_path / "run"
    one_iteration(problem, checkpoint=path)
    state = state_in(path, problem)
    whole = root_bound(problem, state, "assignment", {})
    tune("assignment", first_sweeps=0, sweeps=0)
    tune("star", cold_sweeps=0)
    monkeypatch.setenv("IBMCPP_SIMD", "portable")  # As on another machine.
    cold, resumed = (root_bound(problem, state, "assignment", each) for each in ({}, state.root))
    assert resumed > cold
    assert resumed >= 0.995 * whole


def test_the_spectra_take_only_the_steps_that_are_left(one_iteration, tune, tmp_path):
    tune("assignment", first_sweeps=0, sweeps=0)
    problem, path = PROBLEMS["spectral"](), tmp_path / "run"
    one_iteration(problem, "auto", checkpoint=path)
    state = state_in(path, problem)
    bookmarks = (struct.pack("<i", steps) + state.root["spectral"][4:] for steps in (60, 0))
    tune("choice", smallest=100)  # The layers get no trial.
    bounds = [root_bound(problem, state, "auto", {"spectral": each}) for each in bookmarks]
    assert bounds[0] < bounds[1]


@pytest.mark.parametrize("name", PROBLEMS)
def test_a_damaged_bookmark_costs_only_time(name, one_iteration, tmp_path, request):
    leave_the_root_to(name, request)
    problem, path = PROBLEMS[name](), tmp_path / "run"
    options = {"method": "auto" if name == "spectral" else "semidefinite", "check": True}
    for _ in range(22 if name == "semidefinite" else 1):  # By then it has triangles.
        one_iteration(problem, checkpoint=path, **options)
    rng, sound = np.random.default_rng(0), state_in(path, problem)
    odd = np.array([np.nan, np.inf, -1e17, 1e17, 0, 1e-40], dtype="<f4").view("<i4")
    for trial in range(3 if name == "spectral" else 9):
        words = np.frombuffer(sound.root[name], dtype="<i4").copy()
        place = (rng.integers(10), -rng.integers(1, 20), slice(20, None, 7))[trial % 3]
        words[place] = rng.choice([*odd, -1, 1, 2**31 - 1])
        bookmark = words[: len(words) // 2 if trial == 1 else None].tobytes()
        checkpoint = Checkpoint(problem, Options(checkpoint=path))
        checkpoint.save(replace(sound, root={name: bookmark}), checkpoint.journal.mark)
        checkpoint.close()
        result = one_iteration(problem, checkpoint=path, **options)
        assert result.checked
        assert result.bound <= result.objective


@pytest.mark.parametrize("lengths", [[], {"star": -1}, {"star": 10**9}, {"star": "3"}], ids=str)
def test_wrong_lengths_are_refused(lengths, tmp_path):
    path = copied(THIRD / "root.checkpoint", tmp_path)
    _, _, line, rest = path.read_bytes().split(b"\n", 3)
    body = json.dumps(json.loads(line) | {"root": lengths}).encode() + b"\n" + rest
    path.write_bytes(
        b"ibmcpp checkpoint 3\n%s\n" % hashlib.sha256(body).hexdigest().encode() + body
    )
    with pytest.raises(ibmcpp.InputError, match="malformed"):
        ibmcpp.solve(ibmcpp.read(THIRD / "root.dat"), checkpoint=path)


def test_the_stored_root_goes_on(one_iteration, tmp_path):
    problem, path = ibmcpp.read(THIRD / "root.dat"), copied(THIRD / "root.checkpoint", tmp_path)
    one_iteration(problem, checkpoint=path)
    assert struct.unpack_from("<2i", state_in(path, problem).root["semidefinite"]) == (82, 4)
    result = ibmcpp.solve(problem, checkpoint=path, check=True)
    assert (result.status, result.checked) == ("optimal", True)
    assert result.objective == ibmcpp.solve(problem, method="assignment").objective


def test_a_root_that_an_earlier_release_cut_short_is_finished(one_iteration, monkeypatch, tmp_path):
    problem, path = at_tables(28, 7), tmp_path / "run"
    with monkeypatch.context() as patch:
        monitor = _core.Monitor()
        patch.setattr(_api, "new_monitor", lambda _: monitor)
        patch.setattr(LocalSearch, "solve", lambda search, _: (search.run(0), monitor.stop()))
        weak = ibmcpp.solve(problem, method="assignment", checkpoint=path, check=True)
    rewrite(path, 2)
    nodes = [node.path for node in state_in(path, problem).nodes]
    monkeypatch.setenv(
        "IBMCPP_TUNE", "stopping.grace=1e9,splitting.largest=0,splitting.largest_root=0"
    )
    results = [one_iteration(problem, checkpoint=path, check=True) for _ in range(25)]
    assert results[-1].checked
    assert results[-1].bound > 1.05 * weak.bound
    assert [node.path for node in state_in(path, problem).nodes] == nodes != [[]]
