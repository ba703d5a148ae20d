"""The solver's proofs by rule 7 are accepted, and agree with enumeration."""

from itertools import islice

import numpy as np
import pytest

import ibmcpp
from forge import LAYERS, Proof
from layers import ARRAYS, LayeredStep, N, as_step, random_problem
from oracle import enumerate_qap
from stars import enumerate_form
from stored import SECOND, stored_form, stored_problem

STORED = SECOND / "layers.proof"
# For each kind of locations: how many layers they have, and whether those leave a remainder.
SHAPES = {
    "grid": (2, False),
    "hole": (2, False),
    "floors": (3, False),
    "hypercube": (3, False),
    "twins": (1, False),
    "clusters": (1, True),
}
DATA = ("symmetric", "asymmetric", "signed", "constrained")


@pytest.fixture(autouse=True)
def only_layers(tune, only_factors, no_tabu, hasty_bounds):
    """So few locations have hardly fewer classes, and that must not put the solver off. Hasty
    bounds leave nodes for the layers to prove."""
    tune("splitting", largest=0, largest_root=0)
    tune("layers", most_classes=0.9, weakness=1, twins_up_to=0)


class Run:
    """A problem that was solved rightly, and its accepted proof. `steps` has the arrays of the
    steps of rule 7 by name, for each of their places in the proof."""

    def __init__(self, arguments, folder):
        self.problem, self.path = ibmcpp.QAP(**arguments), folder / "proof"
        result = ibmcpp.solve(self.problem, method="semidefinite", threads=1, certificate=self.path)
        report, best = ibmcpp.check(self.path, self.problem), enumerate_qap(**arguments)[1].min()
        assert report.proves == result.status == "optimal", report.reason
        assert report.objective == result.objective == best

        standard = self.problem._standard
        self.form = {k: getattr(standard, k) for k in ("flow", "distance", "linear", "allowed")}
        self.proof = Proof.load(self.path)
        self.steps = layered_steps(self.proof)


def layered_steps(proof):
    return {
        place: dict(zip(ARRAYS, arrays, strict=True))
        for place, (rule, arrays) in enumerate(proof.steps)
        if rule == LAYERS
    }


def has_remainder(step):
    return step.e[~np.eye(step.m, dtype=bool)].any()


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("data", DATA)
@pytest.mark.parametrize("shape", SHAPES)
def test_a_run_agrees_with_enumeration_and_expands_to_rule_5(shape, data, side, tmp_path):
    run = Run(random_problem(0, shape, data, side), tmp_path)
    assert run.steps
    place = min(run.steps)
    step = LayeredStep(run.form, run.steps[place])
    assert (step.side, len(step.classes[0]), has_remainder(step)) == (side, *SHAPES[shape])
    run.proof.steps[place] = step.expanded()
    report = ibmcpp.check(run.proof.save(run.path), run.problem)
    assert report.proves == "optimal", report.reason


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("shape", SHAPES)
def test_nodes_below_the_root_have_layers_too(shape, side, vector_path, tmp_path):
    """Some roots are pruned, so this goes on until two proofs have such nodes."""
    problems = (random_problem(seed, shape, DATA[1 + seed % 3], side) for seed in range(1, 40))
    runs = (Run(arguments, tmp_path) for arguments in problems)
    deep = (run for run in runs if any(len(step["name"]) for step in run.steps.values()))
    assert len(list(islice(deep, 2))) == 2


@pytest.mark.parametrize("shape", ["grid", "twins", "clusters"])
def test_spare_locations(shape, tmp_path):
    arguments = random_problem(0, shape, "asymmetric", side=0)
    assert Run(arguments | {"flow": arguments["flow"][1:, 1:]}, tmp_path).steps


def test_the_stored_certificate_is_still_accepted():
    report = ibmcpp.check(STORED, stored_problem("layers"))
    best = enumerate_form(**stored_form("layers"))[1].min()
    assert (report.proves, report.objective) == ("optimal", best)
    steps = layered_steps(Proof.load(STORED)).values()
    assert all(any(len(step[key]) for step in steps) for key in ARRAYS)


@pytest.mark.parametrize(
    ("key", "edit", "reason"),
    [
        ("costs", lambda costs: costs + np.array([1, 0]), "do not prove"),
        ("costs", lambda costs: costs + np.array([0, 1000]), "rules out"),
        ("removed", lambda _: np.arange(N * N), "rules out"),
        ("duals", np.flip, "do not prove"),
        ("form", lambda form: form * [2, 1, 1], "do not prove"),
        ("form", lambda form: form * [1, 2, 1], "do not prove"),
        ("form", lambda form: form ^ [0, 0, 1], "do not prove"),
        ("classes", lambda classes: np.roll(classes, 2), "do not prove"),
        ("table", np.negative, "do not prove"),
        ("U", np.flip, "do not prove"),
        ("V", np.flip, "do not prove"),
        ("W", np.flip, "do not prove"),
        ("sides", np.flip, "do not prove"),
        ("corners", lambda corners: np.roll(corners, 1), "do not prove"),
        ("weights", lambda weights: 3 * weights, "do not prove"),
    ],
)
def test_every_part_of_a_stored_step_counts(key, edit, reason, tmp_path):
    """The proof is cut short after the step, since a forged one may not leave its node open."""
    proof = Proof.load(STORED)
    place, arrays = next(each for each in layered_steps(proof).items() if len(each[1]["removed"]))
    proof.steps[place:] = [as_step(arrays | {key: edit(arrays[key])})]
    found = ibmcpp.check(proof.save(tmp_path / "proof"), stored_problem("layers")).reason
    assert found.startswith(f"step {place + 1}: ")
    assert reason in found
