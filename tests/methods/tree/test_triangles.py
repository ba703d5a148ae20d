"""Triangle inequalities over regions: the solver's use of them, and the checker's rule."""

import copy

import numpy as np
import pytest

import ibmcpp
from figures import BEST
from forge import BOUND, TRIANGLES, Proof
from ibmcpp.checker.tree.squares import Squares
from oracle import enumerate_qap, grid, random_qap
from stored import FIRST

SIDE, SIDES, CORNERS, WEIGHTS = 8, 9, 10, 11
OPTIMUM = 344  # of the stored problem, by enumeration

pytestmark = pytest.mark.usefixtures("only_factors", "no_tabu")


@pytest.fixture(scope="module")
def problem():
    return ibmcpp.read(FIRST / "triangles.dat")


@pytest.fixture
def proof():
    return Proof.load(FIRST / "triangles.proof")


@pytest.fixture
def reason(problem, tmp_path):
    return lambda proof: ibmcpp.check(proof.save(tmp_path / "forged"), problem).reason


def first_with_triangles(proof):
    return next(place for place, (rule, _) in enumerate(proof.steps) if rule == TRIANGLES)


def random_triangles(rng, m, regions, count, heaviest):
    signs = 1 + m * regions
    return [
        rng.integers(0, 2, 1),
        rng.choice([-1, 1], regions * m),
        rng.integers(-signs, signs, 3 * count),
        rng.integers(0, heaviest, count),
    ]


@pytest.mark.usefixtures("vector_path")
@pytest.mark.parametrize("side", [0, 1])
def test_layouts_agree_with_enumeration(side, tmp_path):
    """Either matrix may hold the distances."""
    sides = set()
    for seed, kind in enumerate(["symmetric", "asymmetric", "signed", "constrained"]):
        arguments = random_qap(np.random.default_rng(seed), 9, kind)
        arguments["flow" if side else "distance"] = grid(3, 3)
        problem = ibmcpp.QAP(**arguments)
        result = ibmcpp.solve(problem, method="semidefinite", certificate=tmp_path / "proof")
        assert result.objective == enumerate_qap(**arguments)[1].min()
        assert ibmcpp.check(tmp_path / "proof", problem).proves == "optimal"
        steps = Proof.load(tmp_path / "proof").steps
        sides |= {int(arrays[SIDE][0]) for rule, arrays in steps if rule == TRIANGLES}
    assert sides == {side}


@pytest.mark.parametrize("name", ["had12", "nug12", "nug14"])
def test_the_tree_alone_finds_published_optima(name, public):
    problem = ibmcpp.read(public(name))
    result = ibmcpp.solve(problem, method="semidefinite", check=True)
    assert (result.status, result.objective, result.checked) == ("optimal", BEST[name], True)


def test_triangles_lift_the_bound_past_the_doubly_non_negative_one(public, tmp_path):
    """On nug12 that bound is 567.99, and costs are even."""
    problem = ibmcpp.read(public("nug12"))
    solution = ibmcpp.read_solution(public("nug12", ".sln"), problem)
    ibmcpp.verify(problem, solution, method="semidefinite", certificate=tmp_path / "proof")
    steps = Proof.load(tmp_path / "proof").steps
    at_the_root = [each[1][0] for rule, each in steps if rule == TRIANGLES and not len(each[0])]
    assert max(at_the_root) > 568


@pytest.mark.parametrize("heaviest", [10, 2**50])
def test_the_form_is_the_sum_of_its_odd_squares(heaviest):
    rng = np.random.default_rng(0)
    for m, regions in [(2, 0), (3, 1), (4, 3), (5, 2), (5, 4)] * 4:
        side, sides, corners, weights = arrays = random_triangles(rng, m, regions, 6, heaviest)
        gram = Squares.read(m, np.zeros(0, dtype=int), *arrays).gram().astype(object)
        p = rng.permutation(m)
        members = np.argsort(p) if side[0] else p
        signs = np.append(1, sides.reshape(regions, m)[:, members].T)
        sums = np.array([signs[c] if c >= 0 else -signs[-1 - c] for c in corners]).reshape(-1, 3)
        lifted = np.append(1, np.eye(m, dtype=int)[p])
        assert lifted @ gram @ lifted == weights @ (sums.sum(axis=1) ** 2 - 1)


def test_the_stored_certificate_is_still_accepted(problem):
    report = ibmcpp.check(FIRST / "triangles.proof", problem)
    assert (report.proves, report.objective) == ("optimal", OPTIMUM)


def test_a_step_needs_its_triangles(proof, reason):
    place = first_with_triangles(proof)
    proof.steps[place] = BOUND, proof.steps[place][1][:SIDE]
    assert reason(proof).startswith(f"step {place + 1}: its numbers do not prove")


@pytest.mark.parametrize(
    ("array", "edit", "cause"),
    [
        (WEIGHTS, lambda weights: 3 * weights, "do not prove"),
        (WEIGHTS, lambda weights: np.append(weights[1:], -1), "negative weight"),
        (WEIGHTS, lambda weights: np.append(weights[1:], 2**63 - 1), "overflow"),
        (WEIGHTS, lambda weights: weights + 2**57, "overflow"),
        (WEIGHTS, lambda weights: weights[1:], "wrong length"),
        (CORNERS, lambda corners: corners[::-1], "do not prove"),
        (CORNERS, lambda corners: np.append(corners[1:], 10**4), "no sign"),
        (CORNERS, lambda corners: np.append(corners[1:], -(2**63)), "no sign"),
        (SIDES, lambda sides: np.append(sides[1:], 0), "more than 1 and -1"),
        (SIDES, lambda sides: 2 * sides, "more than 1 and -1"),
        (SIDES, lambda sides: sides[1:], "wrong length"),
        (SIDES, lambda sides: np.tile(sides, 33), "wrong length"),
        (SIDE, lambda side: 1 - side, "do not prove"),
        (SIDE, lambda side: side + 2, "malformed"),
        (SIDE, lambda side: side[:0], "malformed"),
    ],
)
def test_forged_triangles(array, edit, cause, proof, reason):
    place = first_with_triangles(proof)
    arrays = proof.steps[place][1]
    arrays[array] = edit(arrays[array])
    assert reason(proof).startswith(f"step {place + 1}: ")
    assert cause in reason(proof)


def test_no_triangles_prove_more_than_is_true(tmp_path):
    """Without flows the bound is tight, so any gain from a triangle would be false."""
    rng = np.random.default_rng(0)
    problem = ibmcpp.QAP(np.zeros((3, 3), dtype=int), grid(1, 3))
    header = {"rules": "tree", "problem": problem._standard.digest()}
    for _ in range(200):
        triangles = random_triangles(rng, 3, rng.integers(3), rng.integers(1, 4), 4)
        numbers = [np.zeros(3), [1], *rng.integers(-1, 2, (2, 27)) * rng.integers(2), []]
        step = TRIANGLES, [[], [1, 1], [], *numbers, *triangles]
        forged = Proof(header, [step], {"solution": None, "cost": None, "bound": 1})
        assert "do not prove" in ibmcpp.check(forged.save(tmp_path / "forged"), problem).reason


def test_random_edits_never_crash_and_never_prove_a_falsehood(proof, reason):
    rng = np.random.default_rng(0)
    _, arrays = step = proof.steps[first_with_triangles(proof)]
    arrays[1][:] = OPTIMUM + 1
    proof.steps, proof.claim = [step], {"solution": None, "cost": None, "bound": OPTIMUM + 1}
    values = [0, 1, -1, 2, 9, 255, 2**31, -(2**31), 2**55, 2**63 - 1, -(2**63)]
    for _ in range(60):
        forged = copy.deepcopy(proof)
        arrays, which = forged.steps[0][1], rng.integers(SIDE - 1, WEIGHTS + 1)
        if rng.integers(3):
            arrays[which][rng.integers(len(arrays[which]))] = values[rng.integers(len(values))]
        else:
            arrays[which] = arrays[which][: rng.integers(len(arrays[which]))]
        assert reason(forged).startswith("step 1: ")


def uneven_flows(seed, apart):
    """Two clusters and flows over four decades, as in Taillard's b instances, with the optimum."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 60, (14, 2)) + apart * (np.arange(14) % 2)[:, None]
    distance = np.rint(np.linalg.norm(points[:, None] - points, axis=2))
    problem = ibmcpp.QAP(np.floor(10 ** rng.uniform(-1, 4, (14, 14))), distance)
    return problem, ibmcpp.solve(problem, method="assignment")


@pytest.mark.parametrize("apart", [0, 1000])
@pytest.mark.parametrize("seed", range(3))
def test_uneven_flows_get_the_optimum_of_the_other_method(seed, apart):
    problem, best = uneven_flows(seed, apart)
    result = ibmcpp.solve(problem, method="semidefinite", threads=1, check=True)
    assert (result.status, result.objective) == ("optimal", best.objective)
