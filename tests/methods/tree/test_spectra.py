"""Rule 9: its inequality against enumeration, the solver's steps, and forgeries."""

import numpy as np
import pytest

import ibmcpp
from forge import SPECTRA, Proof
from ibmcpp import _core
from ibmcpp._methods.tree.local import LocalSearch, Task
from ibmcpp.checker.tree.spectra import SQUARE, Spectra
from oracle import KINDS, enumerate_qap, random_qap, symmetric_problem
from stored import SECOND, stored_form, stored_problem

ARRAYS = ("name", "costs", "removed", "duals", "scales", "P", "of_a", "Q", "of_b", "centres")
STORED = SECOND / "spectra.proof"
N = 8


@pytest.fixture
def small_spectra(tune, no_tabu, hasty_bounds):
    """Hasty bounds leave the root open."""
    tune("spectral", smallest=4)
    tune("star", density=0)


def spectral_step(proof):
    place = [rule for rule, _ in proof.steps].index(SPECTRA)
    return place, dict(zip(ARRAYS, proof.steps[place][1], strict=True))


@pytest.mark.usefixtures("small_spectra")
@pytest.mark.parametrize("times", [1, 10**8])
@pytest.mark.parametrize("side", ["flow", "distance"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_run_agrees_with_enumeration(kind, side, times, tmp_path):
    arguments, path = symmetric_problem(0, kind, side, times), tmp_path / "proof"
    result = ibmcpp.solve(ibmcpp.QAP(**arguments), threads=1, certificate=path, check=True)
    best = enumerate_qap(**arguments)[1].min()
    assert (result.objective, result.checked, result.method) == (best, True, "assignment")
    assert spectral_step(Proof.load(path))[1]["costs"][0] <= best


@pytest.mark.usefixtures("small_spectra")
def test_two_asymmetric_matrices_get_no_such_step():
    problem = ibmcpp.QAP(**random_qap(np.random.default_rng(0), N, "asymmetric"))
    assert "spectral" not in ibmcpp.solve(problem, threads=1).statistics


def test_a_large_root_passes_the_projected_eigenvalue_bound(tune):
    """That is the bound of Hadley, Rendl and Wolkowicz, which this computes in floating point."""
    rng, n = np.random.default_rng(0), 100
    a, b = (x + x.T for x in np.triu(rng.integers(0, 100, (2, n, n)), 1))
    face = np.linalg.svd(np.eye(n) - 1 / n)[0][:, :-1]
    rising, falling = np.linalg.eigvalsh(face.T @ a @ face), np.linalg.eigvalsh(face.T @ b @ face)
    sums = np.sort(a.sum(axis=1)) @ np.sort(b.sum(axis=1))[::-1]
    projected = rising @ falling[::-1] + 2 * sums / n - a.sum() * b.sum() / n**2

    tune("splitting", largest_root=0)
    search = LocalSearch(Task(ibmcpp.QAP(a, b)._standard, "auto", []), _core.Monitor(1))
    search.run(0)
    assert projected < search.summary().open_bound < 1.01 * projected


@pytest.mark.parametrize("seed", range(40))
def test_any_numbers_give_a_valid_inequality(seed):
    """They start as the stored step's, so that the inequality is nearly tight, and some drift."""
    rng, form = np.random.default_rng(seed), stored_form("spectra")
    _, step = spectral_step(Proof.load(STORED))
    key = ARRAYS[4 + seed % 6]
    reach = np.abs(step[key]) // 10 ** rng.integers(1, 5)
    step[key] = step[key] + rng.integers(-reach, reach + 1) * (rng.random(len(reach)) < 0.3)
    for lists in ("of_a", "of_b"):
        step[lists][:N] = step[lists][:N].clip(-(2**15), 2**15)
    (values_a, duals_a, _), (values_b, duals_b, _) = (step[x].reshape(3, N) for x in ARRAYS[6:9:2])
    duals_a[:] = (np.outer(values_a, values_b) - duals_b).min(axis=1)

    spectra = Spectra.read(N, *(step[key] for key in ARRAYS[4:]))
    constant, shares = spectra.shares(form["flow"], form["distance"])
    solutions, costs = enumerate_qap(form["flow"], form["distance"])
    assert (constant + shares.astype(np.int64)[np.arange(N), solutions].sum(axis=1) <= costs).all()


def test_the_stored_certificate_is_still_accepted():
    report, form = ibmcpp.check(STORED, stored_problem("spectra")), stored_form("spectra")
    assert (report.proves, report.objective) == ("optimal", enumerate_qap(**form)[1].min())


def changed(place, change):
    return lambda array: array + change * (np.arange(len(array)) == place)


@pytest.mark.parametrize(
    ("key", "edit", "reason"),
    [
        ("costs", changed(0, 1), "do not prove"),
        ("removed", lambda _: np.arange(N * N), "rules out"),
        ("duals", np.flip, "do not prove"),
        ("scales", lambda scales: scales // [2, 1], "do not prove"),
        ("scales", lambda scales: scales // [1, 2], "do not prove"),
        ("scales", lambda scales: scales * [0, 1], "must be positive"),
        ("scales", changed(1, 2**50), "overflow"),
        ("scales", lambda scales: scales[:1], "wrong length"),
        # A shorter basis would make the negative constant smaller in size.
        ("P", lambda basis: basis * 99 // 100, "do not prove"),
        ("Q", lambda basis: basis * 99 // 100, "do not prove"),
        ("P", changed(0, 2**17), "overflow"),
        ("Q", lambda basis: basis[1:], "wrong length"),
        ("of_a", changed(N, 1), "negative weight"),
        ("of_b", changed(N, 1), "negative weight"),
        ("of_a", changed(0, 2**17), "overflow"),
        ("of_a", changed(N, -(2**34)), "overflow"),
        ("of_b", changed(2 * N, 2**52), "overflow"),
        ("of_a", changed(2 * N, 2**40), "do not prove"),
        ("of_b", changed(2 * N, 2**40), "do not prove"),
        ("centres", np.negative, "do not prove"),
        ("centres", changed(0, 4 * SQUARE), "overflow"),
    ],
)
def test_a_forged_step_is_rejected(key, edit, reason, tmp_path):
    proof = Proof.load(STORED)
    place, arrays = spectral_step(proof)
    proof.steps[place:] = [(SPECTRA, list((arrays | {key: edit(arrays[key])}).values()))]
    found = ibmcpp.check(proof.save(tmp_path / "proof"), stored_problem("spectra")).reason
    assert found.startswith(f"step {place + 1}: ")
    assert reason in found


def test_a_skew_part_in_both_matrices_is_rejected(tmp_path):
    """It leaves the symmetric parts as they were, but changes the costs."""
    form, proof = stored_form("spectra"), Proof.load(STORED)
    skew = np.triu(np.minimum(form["flow"], form["distance"]), 1)
    problem = ibmcpp.QAP(*(form[key] + skew - skew.T for key in ("flow", "distance")))
    proof.header["problem"] = problem._standard.digest()
    proof.steps = [proof.steps[spectral_step(proof)[0]]]
    assert "symmetric" in ibmcpp.check(proof.save(tmp_path / "proof"), problem).reason


def test_version_1_has_no_such_rule(tmp_path):
    proof = Proof.load(STORED)
    proof.version = 1
    report = ibmcpp.check(proof.save(tmp_path / "proof"), stored_problem("spectra"))
    assert "needs format version 2" in report.reason
