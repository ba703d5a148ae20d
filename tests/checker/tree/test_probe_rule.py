"""Rule 12 removes only what its probe has pruned, and resists forgery."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

import ibmcpp
from forge import ALPHA, BLOCKED, BRANCH, END, NO_CLAIM, ORBITS, PART, PROBE, Proof
from mutants import Checkers
from oracle import KINDS, enumerate_qap, grid, random_qap
from stored import THIRD

# The worked example of the specification. With facility 0 at an end, a solution costs 10 or 14.
PROBLEM = ibmcpp.QAP([[0, 3, 1], [3, 0, 0], [1, 0, 0]], grid(1, 3))
OPTIMAL = {"solution": [1, 0, 2], "cost": 8, "bound": 8}
ENDS, MIDDLE = (PROBE, [[], [0, 0], [0, 2]]), (BRANCH, [[], [0, 0], [1], [], []])
IN_THE_MIDDLE = ALPHA, [[0, 1], [8, 8], [], [0, 0]]


def dropped(bound=9):
    return ALPHA, [[], [bound, bound], [], [1, 0, 0]]


@pytest.fixture
def verdict(tmp_path):
    """Both checkers must agree on it."""

    def check(steps, claim=OPTIMAL, version=3):
        header = {"rules": "tree", "problem": PROBLEM._standard.digest()}
        path = Proof(header, steps, claim, version).save(tmp_path / "proof")
        Checkers(PROBLEM).verdict(path)
        report = ibmcpp.check(path, PROBLEM)
        return report.reason or report.proves

    return check


def test_the_worked_example_of_the_specification(verdict):
    assert verdict([ENDS, dropped(), MIDDLE, IN_THE_MIDDLE]) == "optimal"


def test_a_probe_may_take_several_steps_or_be_blocked(verdict):
    weaker = ALPHA, [[], [8, 10], [], [0, 0, 0]]
    assert verdict([ENDS, weaker, dropped(), MIDDLE, IN_THE_MIDDLE]) == "optimal"
    again = [ENDS, dropped(), ENDS, (BLOCKED, [[], [0]])]
    assert verdict([*again, MIDDLE, IN_THE_MIDDLE]) == "optimal"


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ([ENDS, dropped()], "no step closes"),
        ([ENDS], "a probe has no end"),
        ([ENDS, dropped(11), MIDDLE, IN_THE_MIDDLE], "do not prove"),
        ([ENDS, dropped(7), MIDDLE, IN_THE_MIDDLE], "proves only 7"),
        ([(PROBE, [[], [0, 0], [0, 1, 2]]), dropped()], "do not prove"),
        ([(PROBE, [[], [0, 0], [0]]), dropped(), MIDDLE], "not the allowed assignments"),
        ([(PROBE, [[], [1, 0], [0, 2]]), dropped()], "do not prove"),
        ([ENDS, (BLOCKED, [[], [0]])], "nothing is blocked"),
        # A probe's mask lacks solutions of a cost that it holds, so symmetry must not see it.
        ([ENDS, (ORBITS, [[], [0, 0], [0], [0, 1, 2, 2, 1, 0]])], "does not bound the open probe"),
        ([ENDS, (BRANCH, [[], [0, 0], [0, 2], [], []])], "does not bound the open probe"),
        ([ENDS, ENDS], "does not bound the open probe"),
        ([(PROBE, [[], [0, 0], []])], "wrong length"),
        ([(PROBE, [[], [0, 0], [0, 0, 0, 0]])], "wrong length"),
        ([(PROBE, [[], [0, 0], [3]])], "lists no member"),
        ([(PROBE, [[], [0, 0], [-1]])], "lists no member"),
        ([(PROBE, [[], [2, 0], [0]])], "line is malformed"),
        ([(PROBE, [[0, 1], [0, 0], [0]])], "not open"),
        ([(PART, [[0], [0, 1, 2]]), ENDS, (END, [[]])], "a probe has no end"),
    ],
)
def test_a_forged_probe_is_rejected(steps, reason, verdict):
    assert reason in verdict(steps)


def test_no_other_node_gets_a_step_while_a_probe_is_open(verdict):
    steps = [(BRANCH, [[], [0, 0], [0, 1, 2], [], []]), (PROBE, [[0, 0], [0, 1], [1]])]
    assert "does not bound the open probe" in verdict([*steps, IN_THE_MIDDLE], NO_CLAIM)
    assert "line is not free" in verdict([steps[0], (PROBE, [[0, 0], [0, 0], [1]])], NO_CLAIM)


def test_it_needs_version_3(verdict, tmp_path):
    assert "version 3" in verdict([ENDS, dropped()], NO_CLAIM, version=2)
    problem, path = ibmcpp.read(THIRD / "probes.dat"), THIRD / "probes.proof"
    assert PROBE in {rule for rule, _ in Proof.load(path).steps}
    assert ibmcpp.check(path, problem).proves == "optimal"
    assert not ibmcpp.check(replace(Proof.load(path), version=2).save(tmp_path / "old"), problem)


@pytest.mark.usefixtures("no_tabu", "only_factors")
@pytest.mark.parametrize("method", ["assignment", "semidefinite"])
def test_runs_with_probes_agree_with_enumeration(method, tune, tmp_path):
    """Weak bounds leave gaps, which probes then close. The grids add symmetry."""
    tune("branching", ascent_probe_rise=1e3, probe_rise=2)
    tune("stopping", first_look=2, child_cost=0)
    rng, path, probes = np.random.default_rng(0), tmp_path / "proof", 0
    for kind, is_a_grid in product(KINDS * 2, [False, True]):
        arguments = random_qap(rng, 8, kind) | ({"distance": grid(2, 4)} if is_a_grid else {})
        options = {"method": method, "threads": 1, "check": True, "certificate": path}
        result = ibmcpp.solve(ibmcpp.QAP(**arguments), **options)
        assert (result.objective, result.checked) == (enumerate_qap(**arguments)[1].min(), True)
        probes += sum(rule == PROBE for rule, _ in Proof.load(path).steps)
    assert probes > 0


@pytest.mark.parametrize("seed", range(4))
def test_probes_among_symmetries_agree_with_a_search_without_them(seed, tune, tmp_path):
    rng, path = np.random.default_rng(seed), tmp_path / "proof"
    problem = ibmcpp.QAP(rng.integers(9, size=(12, 12)), grid(3, 4))
    tune("branching", ascent_probe_rise=0)
    optimum = ibmcpp.solve(problem, method="assignment").objective
    tune("branching", ascent_probe_rise=1e3)
    result = ibmcpp.solve(problem, method="assignment", threads=1, check=True, certificate=path)
    assert (result.objective, result.checked) == (optimum, True)
    assert PROBE in {rule for rule, _ in Proof.load(path).steps}
