"""An old proof as hints: it may save time, and can never change the answer."""

import numpy as np
import pytest

import ibmcpp
from forge import Proof
from ibmcpp import _core
from ibmcpp._api import solving as _api
from ibmcpp._methods.tree.local import LocalSearch
from oracle import KINDS, enumerate_qap, layout, random_qap
from stored import FIRST


@pytest.fixture
def old(tmp_path):
    return tmp_path / "old"


def warm_agrees(arguments, old):
    result = ibmcpp.solve(ibmcpp.QAP(**arguments), warm_start=old, check=True)
    best = enumerate_qap(**arguments)[1].min()
    assert (result.status, result.objective, result.checked) == ("optimal", best, True)
    assert 0 <= result.kept_steps <= result.old_steps
    return result


@pytest.mark.parametrize("kind", KINDS)
def test_changed_numbers(kind, old):
    rng = np.random.default_rng(KINDS.index(kind))
    arguments = random_qap(rng, 8, kind)
    ibmcpp.solve(ibmcpp.QAP(**arguments), certificate=old)
    for size in (1, 5):
        change = rng.integers(-size, size + 1, (8, 8)) * (rng.random((8, 8)) < 0.1)
        warm_agrees(arguments | {"flow": arguments["flow"] + change}, old)
    warm_agrees(random_qap(rng, 8, "constrained"), old)


def test_most_steps_are_kept_after_a_small_change_and_the_proof_can_replace_the_old(old, tune):
    tune("branching", ascent_probe_rise=0)  # A probe is made anew.
    arguments = layout(0, 3, 4)
    ibmcpp.solve(ibmcpp.QAP(**arguments), threads=1, certificate=old)
    arguments["flow"][[0, 1], [1, 0]] += 1
    changed = ibmcpp.QAP(**arguments)
    result = ibmcpp.solve(changed, threads=1, warm_start=old, certificate=old, force=True)
    assert result.old_steps / 2 < result.kept_steps < result.old_steps
    assert ibmcpp.check(old, changed).objective == ibmcpp.solve(changed).objective


@pytest.mark.parametrize(
    ("name", "method"), [("tai5a", "alpha"), ("tai10a", "auto"), ("tai8a", "semidefinite")]
)
def test_a_proof_of_something_else(name, method, old):
    ibmcpp.solve(ibmcpp.read(name), method=method, certificate=old)
    warm_agrees(random_qap(np.random.default_rng(0), 8, "signed"), old)


@pytest.mark.parametrize("version", [1, 2])
def test_a_proof_of_either_version(version, old):
    proof = Proof.load(FIRST / "assignment.proof")
    proof.version = version
    result = ibmcpp.solve(ibmcpp.read(FIRST / "tree.dat"), warm_start=proof.save(old), check=True)
    assert (result.objective, result.checked, result.old_steps) == (284, True, len(proof.steps))
    assert result.kept_steps > 0


def test_a_hostile_proof(old, tmp_path):
    rng = np.random.default_rng(0)
    arguments = random_qap(rng, 8, "asymmetric")
    ibmcpp.solve(ibmcpp.QAP(**arguments), certificate=old)
    for size in (2, 9, 10**3, 10**9, 10**15, 2**63 - 1) * 3:
        proof = Proof.load(old)
        for _, arrays in proof.steps:
            place = rng.integers(1, len(arrays))
            length = len(arrays[place]) + (rng.random() < 0.1)
            arrays[place] = rng.integers(-size, size, length)
        proof.claim["solution"] = rng.integers(0, 8, 8).tolist()
        warm_agrees(arguments, proof.save(tmp_path / "hostile"))


def test_a_truncated_proof_gives_what_it_has(old):
    arguments = random_qap(np.random.default_rng(0), 8, "asymmetric")
    ibmcpp.solve(ibmcpp.QAP(**arguments), certificate=old)
    old.write_bytes(old.read_bytes()[:-10])
    with pytest.warns(UserWarning, match="truncated"):
        assert warm_agrees(arguments, old).kept_steps > 0


def test_a_file_that_is_no_proof(old):
    with pytest.raises(ibmcpp.InputError, match="old: cannot read"):
        ibmcpp.solve(ibmcpp.read("tai5a"), warm_start=old)
    old.write_text("5\n")
    with pytest.raises(ibmcpp.InputError, match="old: this is not a certificate"):
        ibmcpp.solve(ibmcpp.read("tai5a"), warm_start=old)


def test_the_hints_take_a_quarter_of_the_memory_at_most(old):
    problem = ibmcpp.read("tai17a")
    cold = ibmcpp.solve(problem, method="assignment", threads=1, certificate=old)
    assert old.stat().st_size > 40e6
    options = {"method": "assignment", "threads": 1, "memory_limit": "30M"}
    with pytest.warns(UserWarning, match="only the first"):
        warm = ibmcpp.solve(problem, warm_start=old, **options)
    assert (warm.status, warm.objective) == ("optimal", cold.objective)
    assert 0 < warm.kept_steps <= warm.old_steps < cold.columns


@pytest.mark.parametrize("interrupted", [False, True])
def test_the_hints_go_before_the_run_does(interrupted, old, monkeypatch):
    problem, monitor, solve = ibmcpp.read("tai12a"), _core.Monitor(), LocalSearch.solve
    ibmcpp.solve(problem, certificate=old)

    def run_out_of_memory(search, _):
        monkeypatch.setattr(LocalSearch, "solve", solve)
        search.run(0)
        monitor.stop(_core.Stop.memory)
        if interrupted:
            monitor.stop()

    monkeypatch.setattr(_api, "new_monitor", lambda _: monitor)
    monkeypatch.setattr(LocalSearch, "solve", run_out_of_memory)
    with pytest.warns(UserWarning, match="goes on without its hints"):
        result = ibmcpp.solve(problem, warm_start=old, check=True)
    assert (result.limit, result.checked) == ("interrupt" if interrupted else None, True)
    assert 0 < result.kept_steps < result.old_steps
