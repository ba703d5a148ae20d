"""The solver's proofs by rule 6 are accepted, and agree with enumeration."""

import numpy as np
import pytest

import ibmcpp
from forge import STARS, Proof
from stars import KINDS, enumerate_form, general, random_form


@pytest.fixture(autouse=True)
def only_stars(tune, no_tabu):
    tune("star", density=1)


def proved(problem, path):
    """The checker's report, and the [s, side, shift] of each step of rule 6."""
    ibmcpp.solve(problem, threads=1, certificate=path)
    forms = [arrays[4] for rule, arrays in Proof.load(path).steps if rule == STARS]
    return ibmcpp.check(path, problem), forms


@pytest.mark.parametrize("kind", KINDS)
def test_proofs_agree_with_enumeration(kind, tmp_path):
    rng, forms = np.random.default_rng(0), []
    for n in (4, 5, 6, 7, 7, 8, 8):
        form = random_form(rng, n, kind)
        report, more = proved(general(**form), tmp_path / "proof")
        assert report.proves == "optimal", report.reason
        assert report.objective == enumerate_form(**form)[1].min()
        forms += more
    assert forms
    assert kind != "exchanged" or any(side for _, side, _ in forms)
    assert kind != "shifted" or any(shift for _, _, shift in forms)


@pytest.mark.parametrize("kind", ["sparse", "terms", "pairs"])
def test_a_ceiling_at_the_optimum_leaves_no_solution(kind, tmp_path):
    rng = np.random.default_rng(1)
    for n in (4, 6, 7):
        form = random_form(rng, n, kind)
        best = int(enumerate_form(**form)[1].min())
        for ceiling, expected in ((best, ("infeasible", None)), (best + 1, ("optimal", best))):
            report, _ = proved(general(**form, ceiling=ceiling), tmp_path / "proof")
            assert (report.proves, report.objective) == expected, report.reason
