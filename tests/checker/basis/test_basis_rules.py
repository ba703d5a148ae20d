"""Forged proofs for `skr` and `alpha`: well formed, with good checksums, and all rejected."""

import numpy as np
import pytest

import ibmcpp
from basis_proofs import ADD, COMPLETE, NOTES, OPEN, PACK, REDUCE, REPAIR, forged, honest, mutated
from forge import Proof
from oracle import enumerate_qap, random_qap
from programs import knapsacks, random_case
from stored import FIRST

# The identity costs 5 and the swap 1. Variables 1 and 2 are the moves x[0,1] and x[1,0], 5 and 6
# their y, 4 and 7 the ŷ. Row 1 says that facility 0 leaves only if another enters.
SWAP = ibmcpp.QAP([[0, 1], [0, 0]], [[0, 5], [1, 0]])
AT_IDENTITY = (OPEN, [[0, 1]])
BOTH_MOVES = (ADD, [[2], [1, 2], [1, 1]])
CLOSE = [BOTH_MOVES, (REPAIR, [[1, 1], [1], [1]])]

AT_SMALL_ITEMS = (OPEN, [[0, 1, 1], [], [], []])
ON_THE_ROW = (REPAIR, [[0, 1], [0], [1]])


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ([], "column 1 has a negative cost"),
        ([(REDUCE, [[1], [1], [1]])], "step 2: column 1 cannot be replaced by 1 of column 1"),
        ([(REDUCE, [[1], [2], [1]])], "step 2: a case of column 1 is not the sum"),
        (
            [BOTH_MOVES, (REDUCE, [[1], [2, 8], [-1, 1]])],
            "step 3: column 1 cannot be replaced by -1",
        ),
        ([(ADD, [[2], [1, 5], [1, 2]])], "step 2: column 8 is lifted too far"),
        ([(ADD, [[2], [1, 7], [1, 2]])], "step 2: column 8 is lifted too far"),
        ([(ADD, [[2], [1, 4], [1, 1]])], "step 2: column 8 is lifted too far"),
        ([(ADD, [[2], [1, 5], [1, 2**63 - 1]])], "step 2: column 8 is lifted too far"),
        ([(ADD, [[1], [1], [2]])], "step 2: column 8 breaks a bound"),
        ([BOTH_MOVES, BOTH_MOVES], "step 3: column 9 is in S already"),
        (
            [(ADD, [[2], [1, 5], [1, 1]]), (REDUCE, [[1], [8], [1]]), (REDUCE, [[8], [1], [1]])],
            "step 4: column 1 is not in S",
        ),
        (CLOSE, "leaves a case out"),
        ([*CLOSE, (COMPLETE, [[8]])], "step 4: the last replacement leaves a case out"),
        ([*CLOSE, (NOTES, [[0]])], "step 4: a replacement of column 1 is missing"),
        ([*CLOSE, (NOTES, [[-1, 1]])], "step 4: row 1 does not rule its case out"),
        ([*CLOSE, (NOTES, [[-2, 0]])], "step 4: its row is not violated"),
        ([*CLOSE, (NOTES, [[2, 1, 1, 2, 1]])], "step 4: column 1 cannot be replaced"),
        ([*CLOSE, (NOTES, [[1, 8, 1, 0]])], "step 4: it has more notes"),
        ([*CLOSE, (NOTES, [[1, 8, 1]]), (COMPLETE, [[8]])], "step 5: column 8 leads to a better"),
        ([AT_IDENTITY], "step 2: the new point is no better"),
        ([(OPEN, [[1, 1]])], "step 2: the solution is not a permutation"),
    ],
)
def test_forgeries_for_a_qap(steps, reason, tmp_path):
    report = forged(SWAP, [AT_IDENTITY, *steps], [0, 1], 5, 5, tmp_path)
    assert not report
    assert reason in report.reason


@pytest.mark.parametrize(
    ("steps", "reason"),
    [
        ([], "no tableau has been opened"),
        ([(OPEN, [[0, 1, 1], [0], [2], [0, 3]])], "step 1: row 0 does not imply its GUB"),
        ([(OPEN, [[0, 1, 1], [0], [2], [3, 5]])], "step 1: row 0 does not imply its GUB"),
        ([(OPEN, [[0, 1, 1], [0], [2], [0, 0]])], "step 1: row 0 does not imply its GUB"),
        ([(OPEN, [[0, 0, 0], [0], [2], [2, 4]])], "step 1: row 0 does not imply its GUB"),
        ([(OPEN, [[2, 0, 0], [], [], []])], "step 1: the solution violates a bound"),
        ([AT_SMALL_ITEMS, (REPAIR, [[3, 1], [0], [-1]])], "step 2: its row does not follow"),
        ([AT_SMALL_ITEMS, (REPAIR, [[3, -1], [0], [1]])], "step 2: its row does not follow"),
        ([AT_SMALL_ITEMS, (REPAIR, [[0, 1], [-1], [1]])], "step 2: its row does not follow"),
        ([AT_SMALL_ITEMS, (REPAIR, [[0, 1], [0], [2**62]])], "leaves a case out"),
        ([AT_SMALL_ITEMS, ON_THE_ROW, (NOTES, [[0]])], "leaves a case out"),
        ([AT_SMALL_ITEMS, ON_THE_ROW, (NOTES, [[0, -1, 0]])], "step 3: row 0 does not rule"),
        ([AT_SMALL_ITEMS, (COMPLETE, [[0]])], "step 2: column 0 leads to a better"),
    ],
)
def test_forgeries_for_an_integer_program(steps, reason, tmp_path):
    report = forged(PACK, steps, [0, 1, 1], -2, -2, tmp_path)
    assert not report
    assert reason in report.reason


@pytest.mark.parametrize("point", [[1, 1, 1], [0, 0, 0]])
def test_a_false_claim_of_infeasibility(point, tmp_path):
    report = forged(PACK, [(OPEN, [point, [], [], []])], None, None, "infeasible", tmp_path)
    assert "has a negative cost" in report.reason


def test_a_flood_of_notes_cannot_fill_the_memory(tmp_path):
    problem = ibmcpp.ILP([-1, 0, 0], ([[10**9, -1, -1]], -np.inf, 0), (0, 10**9))
    steps = [(OPEN, [[0, 0, 0], [], [], []]), ON_THE_ROW, (NOTES, [np.zeros(10**6)])]
    assert "too deep" in forged(problem, steps, [0, 0, 0], 0, 0, tmp_path).reason


def test_a_walk_goes_little_deeper_than_the_solver_does(tmp_path):
    problem = ibmcpp.ILP([-1, 0, 0], ([[10**9, -1, -1]], -np.inf, 0), (0, 10**9))
    steps = [(OPEN, [[0, 0, 0], [], [], []]), ON_THE_ROW, (NOTES, [np.zeros(2048)])]
    assert "too deep" in forged(problem, steps, [0, 0, 0], 0, 0, tmp_path).reason


@pytest.mark.parametrize(("others", "most"), [(300, 1), (2, 300)])
def test_the_deep_walks_of_the_solver_are_accepted(others, most):
    """It takes 300 steps of the other variables to make room for the first."""
    row = [[300] + [-1] * others], -np.inf, 0
    problem = ibmcpp.ILP([-1] + [1] * others, row, (0, [1] + [most] * others))
    assert ibmcpp.verify(problem, [0] * (1 + others), "skr", 1, check=True).checked


@pytest.mark.parametrize("rule", [OPEN, ADD, REDUCE, REPAIR])
def test_an_array_is_measured_against_the_problem(rule, tmp_path):
    steps = [AT_SMALL_ITEMS, (rule, [[0], np.zeros(2**17), np.zeros(2**17)])]
    assert forged(PACK, steps, [0, 1, 1], -2, -2, tmp_path).reason == "step 2: an array is too long"


def test_one_step_cannot_add_a_flood_of_columns(tmp_path):
    count = 2**16 + 1
    problem = ibmcpp.ILP([1], ([[1]], -np.inf, 10**9), (0, 10**9))
    flood = ADD, [np.ones(count), np.zeros(count), 2 + np.arange(count)]
    report = forged(problem, [(OPEN, [[0], [], [], []]), flood], [0], 0, 0, tmp_path)
    assert report.reason == "step 2: it adds more columns than one step may"


def small_qap():
    arguments = random_qap(np.random.default_rng(3), 4, "asymmetric")
    solutions, costs = enumerate_qap(**arguments)
    return arguments, solutions[np.argsort(costs)], np.sort(costs)


@pytest.mark.parametrize("method", ["skr", "alpha"])
def test_no_step_can_be_left_out(method, tmp_path):
    arguments, ranked, _ = small_qap()
    problem = ibmcpp.QAP(**arguments)
    proof = honest(problem, ranked[0], method, tmp_path)
    assert ibmcpp.check(proof.save(tmp_path / "copy"), problem)
    for i in range(len(proof.steps)):
        shorter = Proof(proof.header, proof.steps[:i] + proof.steps[i + 1 :], proof.claim, 3)
        assert not ibmcpp.check(shorter.save(tmp_path / "forged"), problem)


@pytest.mark.parametrize("method", ["skr", "alpha"])
def test_a_stopped_run_proves_its_bound_and_no_more(method, tmp_path):
    problem = ibmcpp.read("tai6a")
    proof = honest(problem, range(6), method, tmp_path, time_limit=0)
    assert ibmcpp.check(proof.save(tmp_path / "copy"), problem).proves == "bound"
    proof.claim["bound"] += 1
    assert "negative cost" in ibmcpp.check(proof.save(tmp_path / "forged"), problem).reason


def test_the_bound_of_s_is_confirmed_and_no_more(tmp_path):
    """The two moves cost -5 each, and are in different groups."""
    assert forged(SWAP, [AT_IDENTITY], [0, 1], 5, -5, tmp_path).proves == "bound"
    assert not forged(SWAP, [AT_IDENTITY], [0, 1], 5, -4, tmp_path)


@pytest.mark.parametrize(
    ("version", "bound", "valid"), [(3, -5, True), (3, -4, False), (2, -5, False), (1, -5, False)]
)
def test_only_version_3_takes_a_programs_corner_as_its_bound(version, bound, valid, tmp_path):
    assert forged(PACK, [], None, None, bound, tmp_path, version).valid == valid


@pytest.mark.parametrize("method", ["skr", "alpha"])
def test_no_mutation_carries_a_proof_over_to_a_qap_where_it_is_false(method, tmp_path):
    """The twin has linear costs that make another permutation cheaper by one."""
    arguments, ranked, costs = small_qap()
    proof = honest(ibmcpp.QAP(**arguments), ranked[0], method, tmp_path)
    rng, best = np.random.default_rng(0), int(costs[0])
    for other, cost in zip(ranked[1:], costs[1:], strict=True):
        linear, i = np.zeros((4, 4), dtype=int), np.argmax(other != ranked[0])
        linear[i, other[i]] = best - cost - 1
        twin = ibmcpp.QAP(**arguments, linear=linear)
        for _ in range(5):
            steps = mutated(rng, proof.steps)
            assert not forged(twin, steps, ranked[0].tolist(), best, best, tmp_path)


@pytest.mark.parametrize("kind", ["binary", "general"])
def test_no_mutation_carries_a_proof_over_to_a_program_where_it_is_false(kind, tmp_path):
    """The twin has other costs, under which the point is not optimal."""
    rng = np.random.default_rng(1)
    case = knapsacks(2, size=7) if kind == "binary" else random_case(rng, kind, size=4)
    point = case.ranked()[0][1]
    proof = honest(ibmcpp.ILP(*case.arguments()), point, "skr", tmp_path)
    assert REPAIR in dict(proof.steps)
    case.c = -case.c
    assert case.ranked()[0][0] != case.c @ point
    twin = ibmcpp.ILP(*case.arguments())
    cost = twin._standard.cost(np.array(point))
    for _ in range(100):
        assert not forged(twin, mutated(rng, proof.steps), point, cost, cost, tmp_path)


@pytest.mark.parametrize(
    ("proof", "instance", "optimum"),
    [("skr", "basis.dat", 40), ("alpha", "basis.dat", 40), ("skr-ilp", "basis.lp", 1)],
)
def test_stored_certificates_are_still_accepted(proof, instance, optimum):
    report = ibmcpp.check(FIRST / f"{proof}.proof", ibmcpp.read(FIRST / instance))
    assert (report.proves, report.objective) == ("optimal", optimum)


def test_the_worked_example_of_the_specification(tmp_path):
    problem = ibmcpp.ILP([-3, -2, -2], ([[2, 1, 1]], -np.inf, 2), (0, 1))
    steps = [
        AT_SMALL_ITEMS,
        (ADD, [[3], [0, 3, 5], [1, 1, 1]]),
        ON_THE_ROW,
        (NOTES, [[0, 1, 6, 1]]),
    ]
    assert forged(problem, steps, [0, 1, 1], -4, -4, tmp_path).proves == "optimal"
    written = honest(problem, [0, 1, 1], "skr", tmp_path).steps
    assert [(rule, [array.tolist() for array in arrays]) for rule, arrays in written] == steps
