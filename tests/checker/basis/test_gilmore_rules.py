"""Forged proofs for `gilmore`: well formed, with good checksums, and all rejected."""

from dataclasses import replace

import numpy as np
import pytest

import ibmcpp
from basis_proofs import ADD, COMPLETE, OPEN, PACK, REDUCE, forged, honest, mutated
from forge import Proof
from heads import gilmore_lawler
from oracle import KINDS, enumerate_qap, random_qap
from stored import FIRST

GILMORE, BALANCE = 7, 8
THIRD = FIRST / "version3"

# The worked example of the specification. The identity costs 8, and the optimum (2, 1, 0) costs 7.
FLOW, DISTANCE = [[0, 2, 0], [0, 0, 3], [1, 0, 0]], [[0, 1, 2], [1, 0, 1], [3, 1, 0]]
SMALL = ibmcpp.QAP(FLOW, DISTANCE)
EXAMPLE = [(GILMORE, [[2, 1, 0], [7], [0, 0, 0]]), (BALANCE, [[11], [5], [1, 0, 2, 0, 2, 0]])]
# At the identity, row 0 leaves head 14, which has x[0,2], at the cost -1.
POTENTIALS = [0, 2, 0, 0, 1, 0]
AT_IDENTITY = (GILMORE, [[0, 1, 2], [0], [0, 0, 0]])
SPLIT = [AT_IDENTITY, (BALANCE, [[11], [0], POTENTIALS])]
HUGE = 2**63 - 1


def test_the_worked_example_of_the_specification(tmp_path):
    assert forged(SMALL, EXAMPLE, [2, 1, 0], 7, 7, tmp_path, 3).proves == "optimal"
    written = honest(SMALL, [2, 1, 0], "gilmore", tmp_path)
    assert [(rule, [a.tolist() for a in arrays]) for rule, arrays in written.steps] == EXAMPLE
    assert written.version == 3


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ([AT_IDENTITY], "column 11 has a negative cost"),
        (SPLIT, "column 14 has a negative cost"),
        (EXAMPLE, "a solution costs less"),
        ([EXAMPLE[1]], "step 1: its rule is not for this tableau"),
        ([(OPEN, [[0, 1, 2]]), EXAMPLE[1]], "step 2: its rule is not for this tableau"),
        ([AT_IDENTITY, (COMPLETE, [[11]])], "step 2: its rule is not for this tableau"),
        ([AT_IDENTITY, (REDUCE, [[11], [], []])], "step 2: its rule is not for this tableau"),
        ([AT_IDENTITY, (ADD, [[1], [1], [1]])], "step 2: its rule is not for this tableau"),
        ([AT_IDENTITY, AT_IDENTITY], "step 2: the new point is no better"),
        ([AT_IDENTITY, (OPEN, [[0, 1, 2]])], "step 2: the new point is no better"),
        ([(GILMORE, [[0, 0, 2], [0], [0, 0, 0]])], "step 1: the solution is not a permutation"),
        ([(GILMORE, [[0, 1, 2], [0], [0, 0]])], "step 1: it is malformed"),
        ([(GILMORE, [[0, 1, 2], [0, 0, 0]])], "step 1: it is malformed"),
        ([(GILMORE, [[0, 1, 2], [-1], [0, 0, 0]])], "step 1: its fine is out of range"),
        ([(GILMORE, [[0, 1, 2], [HUGE], [0, 0, 0]])], "step 1: its fine is out of range"),
        ([(GILMORE, [[0, 1, 2], [2**58], [9, 9, 9]])], "column 11 has a negative cost"),
        # In 64 bits these would wrap round to a great bound.
        ([(GILMORE, [[0, 1, 2], [0], [HUGE, 0, 0]])], "column 11 has a negative cost"),
        ([(GILMORE, [[0, 1, 2], [0], [2**62 + 9, 0, 0]])], "column 11 has a negative cost"),
        ([(GILMORE, [[0, 1, 2], [0], [-HUGE - 1, 0, -9]])], "column 11 has a negative cost"),
        ([AT_IDENTITY, (BALANCE, [[], [], []])], "step 2: it is malformed"),
        ([AT_IDENTITY, (BALANCE, [[11], [0, 1], POTENTIALS])], "step 2: it is malformed"),
        ([AT_IDENTITY, (BALANCE, [[11], [0]])], "step 2: it is malformed"),
        ([AT_IDENTITY, (BALANCE, [[11], [6], POTENTIALS])], "step 2: its row is not in the"),
        ([AT_IDENTITY, (BALANCE, [[11], [-1], POTENTIALS])], "step 2: its row is not in the"),
        ([AT_IDENTITY, (BALANCE, [[11], [0], POTENTIALS[:4]])], "step 2: its potentials do not"),
        ([AT_IDENTITY, (BALANCE, [[11], [0], [*POTENTIALS, 0]])], "step 2: its potentials do not"),
        ([AT_IDENTITY, (BALANCE, [[0], [0], POTENTIALS])], "step 2: column 0 is not a head"),
        ([AT_IDENTITY, (BALANCE, [[11, 11], [0, 0], 2 * POTENTIALS])], "step 2: column 11 is not"),
        ([AT_IDENTITY, (BALANCE, [[11, 14], [0, 1], [0] * 8])], "step 2: column 14 is not a head"),
        ([*SPLIT, (BALANCE, [[12], [1], [0, 0]])], "step 3: column 12 is not a head"),
        # No x fits on a row that the head has closed, so the head would leave without a trace.
        ([*SPLIT, (BALANCE, [[14], [0], []])], "step 3: its row is not violated"),
        ([*SPLIT, (BALANCE, [[14], [5], []])], "step 3: its row is not violated"),
        ([*SPLIT, (BALANCE, [[14], [1], [99, 99]])], "column 16 has a negative cost"),
        (
            [*SPLIT, (BALANCE, [[14], [1], [0, 0]]), (BALANCE, [[16], [2], []])],
            "column 17 has a negative cost",
        ),
    ],
)
def test_forgeries(steps, reason, tmp_path):
    report = forged(SMALL, steps, [0, 1, 2], 8, 8, tmp_path, 3)
    assert not report
    assert reason in report.reason


@pytest.mark.parametrize("version", [1, 2])
def test_the_rules_are_not_in_the_earlier_versions(version, tmp_path):
    report = forged(SMALL, EXAMPLE, [2, 1, 0], 7, 7, tmp_path, version)
    assert report.reason == "step 1: rule 7 needs format version 3"
    report = forged(SMALL, [(OPEN, [[2, 1, 0]]), EXAMPLE[1]], [2, 1, 0], 7, 7, tmp_path, version)
    assert report.reason == "step 2: rule 8 needs format version 3"


def test_the_rules_are_not_for_an_integer_program(tmp_path):
    report = forged(PACK, [AT_IDENTITY], [0, 1, 1], -2, -2, tmp_path, 3)
    assert report.reason == "step 1: its rule is not for this tableau"


@pytest.mark.parametrize("kind", KINDS)
def test_no_potentials_prove_more_than_the_gilmore_lawler_bound(kind, tmp_path):
    rng = np.random.default_rng(5)
    arguments = random_qap(rng, 5, kind)
    solutions, costs = enumerate_qap(**arguments)
    problem = ibmcpp.QAP(**arguments)
    proof = honest(problem, solutions[costs.argmax()], "gilmore", tmp_path, time_limit=0)
    assert ibmcpp.check(tmp_path / "honest", problem).bound == gilmore_lawler(**arguments)
    proof.claim["bound"] += 1
    [(_, (point, fine, potentials))] = proof.steps
    for spread in (0, 1, 1, 3, 3, 30, 2**40, 2**62):
        noise = rng.integers(-spread, spread + 1, 5)
        proof.steps = [(GILMORE, [point, fine, potentials + noise])]
        assert "negative cost" in ibmcpp.check(proof.save(tmp_path / "forged"), problem).reason


@pytest.mark.parametrize("kind", ["signed", "constrained"])
def test_no_step_can_be_left_out_and_no_mutation_proves_what_is_false(kind, tmp_path):
    """Each twin has a linear cost that makes another permutation cheaper by one."""
    arguments = {"linear": np.zeros((6, 6), int)} | random_qap(np.random.default_rng(3), 6, kind)
    solutions, costs = enumerate_qap(**arguments)
    problem, best, least = ibmcpp.QAP(**arguments), solutions[costs.argmin()], int(costs.min())
    proof = honest(problem, best, "gilmore", tmp_path)
    assert len(proof.steps) > 2
    for i in range(len(proof.steps)):
        shorter = replace(proof, steps=proof.steps[:i] + proof.steps[i + 1 :])
        assert not ibmcpp.check(shorter.save(tmp_path / "forged"), problem)

    rng = np.random.default_rng(0)
    for other in np.argsort(costs)[1:25]:
        linear, i = arguments["linear"].copy(), np.argmax(solutions[other] != best)
        linear[i, solutions[other, i]] += least - costs[other] - 1
        twin = ibmcpp.QAP(**arguments | {"linear": linear})
        for steps in (proof.steps, *(mutated(rng, proof.steps) for _ in range(4))):
            assert not forged(twin, steps, best.tolist(), least, least, tmp_path, 3)


@pytest.mark.parametrize(
    ("name", "rules", "proves", "bound"),
    [("gilmore", {7, 8}, "optimal", 96), ("alpha-stopped", {1, 7}, "bound", 80)],
)
def test_stored_certificates_are_still_accepted(name, rules, proves, bound):
    path, problem = THIRD / f"{name}.proof", ibmcpp.read(THIRD / "gilmore.dat")
    report = ibmcpp.check(path, problem)
    assert (report.proves, report.bound) == (proves, bound)
    assert {rule for rule, _ in Proof.load(path).steps} == rules


def test_the_stored_certificate_of_a_corner_is_still_accepted():
    report = ibmcpp.check(THIRD / "skr-stopped.proof", ibmcpp.read(THIRD / "corner.lp"))
    assert (report.proves, report.bound) == ("bound", 23)
