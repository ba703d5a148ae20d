"""What was stored in any version of the certificate and the checkpoint still opens."""

import shutil

import numpy as np
import pytest

import ibmcpp
from forge import STARS, Proof
from ibmcpp._run.options import Options
from ibmcpp._storage.checkpoint import Checkpoint
from rounded import ROUNDED
from stars import enumerate_form
from stored import FIRST, SECOND, THIRD, copied, record_of, rewrite, stored_form, stored_problem


@pytest.mark.parametrize("name", ["shift", "side", "terms", "ceiling"])
def test_a_stored_certificate_of_version_2(name):
    path, form = SECOND / f"{name}.proof", stored_form(name)
    ceiling = form.pop("ceiling", None)
    best = enumerate_form(**form)[1].min()
    report = ibmcpp.check(path, stored_problem(name))
    expected = ("infeasible", None) if best == ceiling else ("optimal", best)
    assert (report.proves, report.objective) == expected
    forms = {tuple(arrays[4][1:] != 0) for rule, arrays in Proof.load(path).steps if rule == STARS}
    assert forms == {(name == "side", name == "shift")}


def test_a_stored_checkpoint_of_version_1(tmp_path):
    checkpoint = copied(FIRST / "tree.checkpoint", tmp_path)
    result = ibmcpp.solve(ibmcpp.read(FIRST / "tree.dat"), checkpoint=checkpoint, check=True)
    assert (result.status, result.objective, result.checked) == ("optimal", 284, True)


def test_a_stored_checkpoint_of_version_2(tmp_path):
    checkpoint = copied(SECOND / "side.checkpoint", tmp_path)
    assert len(record_of(checkpoint)["columns"]) > 1
    result = ibmcpp.solve(stored_problem("side"), checkpoint=checkpoint, check=True)
    best = enumerate_form(**stored_form("side"))[1].min()
    assert (result.status, result.objective, result.checked) == ("optimal", best, True)


@pytest.mark.parametrize("semidefinite", [False, True])
def test_a_state_of_version_1_is_saved_whole_in_the_latest(semidefinite, tmp_path):
    path, problem = copied(FIRST / "tree.checkpoint", tmp_path), ibmcpp.read(FIRST / "tree.dat")
    rewrite(path, 1, semidefinite=semidefinite)
    old, states = record_of(path), []
    for _ in range(2):
        checkpoint = Checkpoint(problem, Options(checkpoint=path))
        states.append(checkpoint.state)
        checkpoint.save(checkpoint.state, checkpoint.journal.mark)
        checkpoint.close()
    assert states[0] == states[1]
    assert path.read_text().startswith("ibmcpp checkpoint 3\n")
    assert record_of(path) == {
        **{key: value for key, value in old.items() if key != "semidefinite"},
        "chosen": ["semidefinite"] * semidefinite,
        "masks": [record_of(path)["masks"][0]],
        "columns": [[pairs, 0, *rest] for pairs, _, *rest in old["columns"]],
    }
    assert {node.allowed for node in states[1].nodes} == {b"\1" * 64}


@pytest.mark.parametrize("killed", ["never", "before its first save", "before the certificate"])
def test_a_run_of_version_1_goes_on_with_rule_6(killed, tune, tmp_path):
    tune("star", density=1)
    problem, certificate = ibmcpp.read(FIRST / "tree.dat"), tmp_path / "proof"
    checkpoint = copied(FIRST / "tree.checkpoint", tmp_path)
    if killed != "never":
        ibmcpp.solve(problem, checkpoint=checkpoint)
    if killed == "before its first save":  # The journal has grown, and the checkpoint is the old.
        shutil.copy(FIRST / "tree.checkpoint", tmp_path)
    assert ibmcpp.solve(problem, checkpoint=checkpoint, certificate=certificate, check=True).checked

    report, proof = ibmcpp.check(certificate, problem), Proof.load(certificate)
    assert (report.proves, report.objective, proof.version) == ("optimal", 284, 3)
    assert STARS in {rule for rule, _ in proof.steps}
    journals = ((folder / "tree.checkpoint.steps").read_bytes() for folder in (tmp_path, FIRST))
    assert next(journals).startswith(next(journals))


@pytest.mark.parametrize("name", ["floats", "graphs", "program"])
def test_a_stored_proof_of_rounded_numbers(name):
    old = ibmcpp.check(SECOND / "rounded" / f"{name}.proof", ROUNDED[name]())
    assert (old.proves, old.gap, old.rounded) == ("optimal", 0, True)
    new = ibmcpp.check(THIRD / f"{name}.proof", ROUNDED[name]())
    assert (new.proves, new.rounded) == ("optimal", False)
    assert new.objective == pytest.approx(old.objective, rel=1e-5)


@pytest.mark.parametrize("form", ["tables", "lists", "QAPLIB", "short"])
def test_a_stored_proof_of_doubles_that_numpy_printed(form, tmp_path):
    """Their shortest decimals fit, but were rounded. Written short, they never were."""
    files = [FIRST.parent / f"files/inputs/savetxt_{name}.csv" for name in ("flow", "dist")]
    a, b = (np.loadtxt(file, delimiter=",") for file in files)
    if form == "lists":
        np.savetxt(tmp_path / "flow", [(*at, x) for at, x in np.ndenumerate(a)])
        files[0] = tmp_path / "flow"
    style = "%.12g" if form == "short" else "%.18e"
    np.savetxt(tmp_path / "both.dat", np.r_[a, b], style, header=str(len(a)), comments="")
    if form in ("tables", "lists"):
        problem = ibmcpp.read(flow=files[0], distance=files[1])
    else:
        problem = ibmcpp.read(tmp_path / "both.dat")
    assert problem.precision is None
    old = ibmcpp.check(SECOND / "rounded/savetxt.proof", problem)
    if form == "short":
        assert not old.valid
    else:
        assert (old.proves, old.rounded) == ("optimal", True)
        assert old.objective == pytest.approx(750_652.53, abs=0.005)


def test_an_old_proof_that_rounded_the_costs_away_shows_nothing():
    problem = ROUNDED["penalties"]()
    with pytest.warns(UserWarning, match="rounded away"):
        old = ibmcpp.check(SECOND / "rounded/penalties.proof", problem)
    assert (old.valid, old.proves, old.objective) == (True, None, problem.cost(old.solution))
    assert ibmcpp.check(THIRD / "penalties.proof", problem).proves == "optimal"


@pytest.mark.parametrize("folder", [SECOND / "rounded", THIRD])
def test_a_stored_checkpoint_of_rounded_numbers(folder, tmp_path):
    checkpoint, problem = copied(folder / "floats.checkpoint", tmp_path), ROUNDED["floats"]()
    result = ibmcpp.solve(problem, checkpoint=checkpoint, certificate=tmp_path / "proof")
    stored = ibmcpp.check(folder / "floats.proof", problem)
    assert (result.status, result.exact_objective) == ("optimal", stored.exact_objective)
    assert ibmcpp.check(tmp_path / "proof", problem).exact_objective == stored.exact_objective
