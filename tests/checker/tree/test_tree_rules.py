"""Forged tree proofs, well formed and with valid checksums, must be rejected by step."""

import copy
import re

import numpy as np
import pytest

import ibmcpp
from forge import ALPHA, BLOCKED, BOUND, BRANCH, TRIANGLES, Proof
from oracle import enumerate_qap, grid, layout, random_qap
from stored import FIRST

ARGUMENTS = layout(5, 3, 3)
PROBLEM = ibmcpp.QAP(**ARGUMENTS)


@pytest.fixture(scope="module")
def optimum():
    return int(enumerate_qap(**ARGUMENTS)[1].min())


@pytest.fixture(scope="module")
def second_best(optimum):
    """A false claim: that the best solution which is not optimal is."""
    solutions, costs = enumerate_qap(**ARGUMENTS)
    place = np.where(costs > optimum, costs, costs.max()).argmin()
    cost = int(costs[place])
    return {"solution": solutions[place].tolist(), "cost": cost, "bound": cost}


@pytest.fixture(scope="module", params=["assignment", "semidefinite"])
def honest(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("proofs") / "honest"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("IBMCPP_TUNE", "choice.smallest=2,choice.trial_nodes=0")
        ibmcpp.solve(PROBLEM, method=request.param, threads=1, certificate=path)
    return Proof.load(path)


@pytest.fixture
def proof(honest):
    return copy.deepcopy(honest)


@pytest.fixture
def verdict(tmp_path):
    return lambda proof, problem=PROBLEM: ibmcpp.check(proof.save(tmp_path / "forged"), problem)


def rejected(report, cause):
    """The number of the step that the report blames for this cause."""
    assert report.status == "invalid"
    match = re.fullmatch(rf"step (\d+): .*(?:{cause}).*", report.reason)
    assert match, report.reason
    return int(match[1])


def claiming(proof, claim):
    """Every step now says that what it discards is no better than the false claim."""
    for rule, arrays in proof.steps:
        if rule in (ALPHA, BOUND, TRIANGLES):
            closes = arrays[1][0] >= arrays[1][1]
            arrays[1] = np.array([claim["cost"] if closes else arrays[1][0], claim["cost"]])
    proof.claim = claim
    return proof


def by_hand(steps, claim, problem=PROBLEM):
    return Proof({"rules": "tree", "problem": problem._standard.digest()}, steps, claim)


def closing(claim, scale=1, u=0, v=0, factor=(), duals=0):
    """One step that says the root holds nothing better than the claim."""
    u, v = (np.broadcast_to(each, (9, 9, 9)).ravel() for each in (u, v))
    duals = np.broadcast_to(duals, 9)
    return BOUND, [[], [claim["cost"]] * 2, [], duals, [scale], u, v, np.ravel(factor)]


def test_the_honest_proof_survives_the_round_trip(proof, verdict, optimum):
    report = verdict(proof)
    assert (report.proves, report.objective, report.steps) == ("optimal", optimum, len(proof.steps))


def test_a_false_claim_on_honest_steps(proof, verdict, second_best):
    proof.claim = second_best
    rejected(verdict(proof), "short of the claim")


def test_steps_that_claim_more_than_their_numbers(proof, verdict, second_best):
    rejected(verdict(claiming(proof, second_best)), "do not prove|rules out")


def test_a_step_left_out(proof, verdict):
    needed = [
        place
        for place, (rule, arrays) in enumerate(proof.steps)
        if rule == BRANCH or arrays[1][0] >= arrays[1][1]
    ]
    assert needed
    for place in needed:
        short = Proof(proof.header, proof.steps[:place] + proof.steps[place + 1 :], proof.claim)
        rejected(verdict(short), "no step closes|not open")


def test_a_branch_missing(verdict, second_best):
    steps = [(BRANCH, [[], [0, 0], [], [], []])]
    assert rejected(verdict(by_hand(steps, second_best)), "not the allowed assignments") == 1
    steps = [(BRANCH, [[], [0, 0], range(8), [], []])]
    assert rejected(verdict(by_hand(steps, second_best)), "not the allowed assignments") == 1


def test_a_node_left_open(verdict, second_best):
    steps = [(BRANCH, [[], [1, 4], range(9), [], []])]
    assert rejected(verdict(by_hand(steps, second_best)), r"no step closes the node \[\(0, 4\)")


def test_everything_ruled_out(verdict, second_best):
    rule_out = ALPHA, [[], [0, second_best["cost"]], range(81), np.zeros(9)]
    steps = [rule_out, (BLOCKED, [[], [0]])]
    assert rejected(verdict(by_hand(steps, second_best)), "rules out") == 1


@pytest.mark.parametrize("size", [10, 10**4, 10**9, 2**55])
def test_inflated_potentials(size, verdict, second_best):
    noise = np.random.default_rng(0).integers(0, size, (9, 9, 9))
    for numbers in ({"u": size}, {"v": size}, {"u": noise, "v": -noise}, {"duals": size}):
        step = closing(second_best, **numbers)
        assert rejected(verdict(by_hand([step], second_best)), "do not prove") == 1


@pytest.mark.parametrize("size", [2**29, 2**31 - 1, 2**32, 2**60, 2**62, 2**63 - 1, -(2**63)])
@pytest.mark.parametrize("name", ["scale", "u", "v", "duals", "factor"])
def test_numbers_that_overflow(name, size, verdict, second_best):
    step = closing(second_best, **{name: np.full((82, 2), size) if name == "factor" else size})
    assert rejected(verdict(by_hand([step], second_best)), "overflow|do not prove|positive") == 1


def test_forged_factors(verdict, second_best):
    rng = np.random.default_rng(0)
    for size in (3, 300, 30000):
        step = closing(second_best, factor=rng.integers(-size, size, (82, 5)))
        assert rejected(verdict(by_hand([step], second_best)), "do not prove") == 1
    proof, problem = Proof.load(FIRST / "semidefinite.proof"), ibmcpp.read(FIRST / "tree.dat")
    _, arrays = proof.steps[-1]
    assert len(arrays[7])
    for forged in (2 * arrays[7], arrays[7][::-1], arrays[7][:-1]):
        arrays[7] = forged
        assert rejected(verdict(proof, problem), "do not prove|wrong length") == len(proof.steps)


@pytest.mark.usefixtures("only_factors")
@pytest.mark.parametrize("kind", ["signed", "constrained", "symmetric"])
def test_no_numbers_prove_more_than_is_true(kind, verdict, tmp_path):
    """Not even good ones, disturbed at random, and with the claim a single unit too high."""
    rng = np.random.default_rng(0)
    arguments = random_qap(rng, 6, kind)
    problem, best = ibmcpp.QAP(**arguments), int(enumerate_qap(**arguments)[1].min())
    ibmcpp.solve(problem, method="semidefinite", threads=1, certificate=tmp_path / "honest")
    steps = Proof.load(tmp_path / "honest").steps
    *_, (rule, good) = (step for step in steps if not len(step[1][0]) and step[0] != BRANCH)
    assert rule in (BOUND, TRIANGLES)
    assert good[1][0] == best, "these numbers prove all that is true"
    claim = {"solution": None, "cost": None, "bound": best + 1}
    for share in np.linspace(0, 0.3, 30):
        arrays = [good[0], [best + 1] * 2, [], *good[3:]]
        for at in (3, 5, 6, 7):
            arrays[at] = good[at] + rng.integers(-1, 2, len(good[at])) * (
                rng.random(len(good[at])) < share
            )
        rejected(verdict(by_hand([(rule, arrays)], claim, problem), problem), "do not prove")


def skipping(members, skipped, maps, path=()):
    return BRANCH, [path, [0, 8], members, skipped, np.ravel(maps)]


MIRROR = [2, 1, 0, 5, 4, 3, 8, 7, 6]


def test_a_true_automorphism_is_accepted(verdict):
    claim = {"solution": None, "cost": None, "bound": None}
    assert verdict(by_hand([skipping([0, 1, 3, 4, 5, 6, 7, 8], [2], [MIRROR])], claim)).valid


def test_a_map_that_is_no_permutation(verdict, second_best):
    for image in ([0] * 9, [-7, *MIRROR[1:]], [*MIRROR[:8], 9]):
        step = skipping([0, 1, 3, 4, 5, 6, 7, 8], [2], [image])
        assert rejected(verdict(by_hand([step], second_best)), "not a permutation") == 1


def test_an_automorphism_of_one_side_does_not_serve_the_other(verdict, second_best):
    first = BRANCH, [[], [0, 4], [0, 1, 3, 4, 5, 6, 7, 8], [2], MIRROR]
    second = BRANCH, [[4, 0], [1, 1], [0, 1, 3, 5, 6, 7, 8], [2], MIRROR]
    assert rejected(verdict(by_hand([first, second], second_best)), "no automorphism") == 2


def test_a_false_automorphism(verdict, second_best):
    step = skipping(range(1, 9), [0], [[1, 0, *range(2, 9)]])
    assert rejected(verdict(by_hand([step], second_best)), "no automorphism") == 1


@pytest.mark.parametrize("change", [{"linear": np.eye(9, dtype=int)}, {"forbidden": [(3, 0)]}])
def test_an_automorphism_of_the_matrix_alone(change, verdict, second_best):
    problem = ibmcpp.QAP(**ARGUMENTS, **change)
    step = skipping([0, 1, 3, 4, 5, 6, 7, 8], [2], [MIRROR])
    rejected(verdict(by_hand([step], second_best, problem), problem), "no automorphism")


def test_an_automorphism_that_moves_the_node(verdict, second_best):
    first = BRANCH, [[], [0, 0], range(9), [], []]
    second = skipping([0, 1, 4, 5, 6, 7, 8], [2], [MIRROR], path=[0, 3])
    assert rejected(verdict(by_hand([first, second], second_best)), "moves the node") == 2


def test_branches_that_are_skipped_for_each_other_or_themselves(verdict, second_best):
    for step in (
        skipping([1, 3, 4, 5, 6, 7, 8], [0, 2], [MIRROR, MIRROR]),
        skipping([0, 2, 3, 4, 5, 6, 7, 8], [1], [MIRROR]),
    ):
        assert rejected(verdict(by_hand([step], second_best)), "circular") == 1


def test_a_wrong_cost_step(verdict, tmp_path):
    """All costs are even until one linear cost is odd. Then a proof may not skip odd costs."""
    ibmcpp.solve(PROBLEM, threads=1, certificate=tmp_path / "even")
    proof = Proof.load(tmp_path / "even")
    solutions, costs = enumerate_qap(**ARGUMENTS)
    optima = solutions[costs == costs.min()]
    # Facility 0 gains a unit in the corners or on the edges, whichever keeps the grid's symmetry.
    i = next(i for i in range(9) if optima[0, i] != 4)
    linear = np.zeros((9, 9), dtype=int)
    linear[i, [0, 2, 6, 8] if optima[0, i] % 2 == 0 else [1, 3, 5, 7]] = -1
    odd = ibmcpp.QAP(**ARGUMENTS, linear=linear)
    proof.header["problem"] = odd._standard.digest()
    proof.claim = {"solution": None, "cost": None, "bound": int(costs.min())}
    assert enumerate_qap(**ARGUMENTS, linear=linear)[1].min() == costs.min() - 1
    rejected(verdict(proof, odd), "do not prove|rules out")


def test_a_false_block(verdict):
    claim = {"solution": None, "cost": None, "bound": "infeasible"}
    for facilities in ([], [0], [0, 0, 0, 0, 0, 0, 0, 0, 0, 0], range(9), range(10), [-1]):
        rejected(verdict(by_hand([(BLOCKED, [[], facilities])], claim)), "blocked|not free")


def test_random_edits_never_crash_and_never_prove_a_falsehood(proof, verdict, second_best):
    rng = np.random.default_rng(0)
    claiming(proof, second_best)
    values = [0, 1, -1, 8, 9, 81, 255, 2**31, -(2**31), 2**63 - 1, -(2**63)]
    for _ in range(150):
        forged = copy.deepcopy(proof)
        place = rng.integers(len(forged.steps))
        _, arrays = forged.steps[place]
        which = rng.integers(len(arrays))
        if (edit := rng.integers(4)) == 0:
            forged.steps[place] = int(rng.integers(7)), arrays
        elif edit == 1 or not len(arrays[which]):
            arrays[which] = np.resize(np.append(arrays[which], 0), rng.integers(12))
        else:
            arrays[which][rng.integers(len(arrays[which]))] = values[rng.integers(len(values))]
        assert verdict(forged).status == "invalid"


def test_the_worked_example_of_the_specification(verdict):
    problem = ibmcpp.QAP([[0, 3, 1], [3, 0, 0], [1, 0, 0]], grid(1, 3))
    steps = [
        (BRANCH, [[], [0, 0], [0, 1], [2], [2, 1, 0]]),
        (ALPHA, [[0, 0], [8, 8], [], [0, 0]]),
        (ALPHA, [[0, 1], [8, 8], [], [0, 0]]),
    ]
    claim = {"solution": [1, 0, 2], "cost": 8, "bound": 8}
    assert verdict(by_hand(steps, claim, problem), problem).proves == "optimal"


@pytest.mark.parametrize("method", ["assignment", "semidefinite"])
def test_stored_certificates_are_still_accepted(method):
    report = ibmcpp.check(FIRST / f"{method}.proof", ibmcpp.read(FIRST / "tree.dat"))
    assert (report.proves, report.objective) == ("optimal", 284)
