"""Rule 6, terms and the ceiling: what the specification proves is accepted, and no more."""

import copy
import math

import numpy as np
import pytest

import ibmcpp
from forge import ALPHA, BOUND, BRANCH, NO_CLAIM, STARS, TRIANGLES, Proof
from ibmcpp.checker.tree import graph as _tree_graph
from ibmcpp.checker.tree.problem import NormalForm
from oracle import grid
from stars import KINDS, Node, enumerate_form, general, random_form

# The worked example of the specification.
ROW = {"flow": np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]]), "distance": grid(1, 3)}
EXAMPLE = {
    "name": [],
    "costs": [4, 6],
    "removed": [0, 2],
    "duals": [0, 0, 0],
    "form": [1, 0, 0],
    "potentials": [2, 0, 2, 2, 0, 2, 0, 0, 0, 0, 0, 0],
    "steps": [1, 6],
    "tolls": [2, 2],
}


@pytest.fixture
def verdict(tmp_path):
    def check(form, steps, rules="tree", version=2, **claim):
        problem = general(**form)
        header = {"rules": rules, "problem": problem._standard.digest()}
        proof = Proof(header, steps, NO_CLAIM | claim, version)
        report = ibmcpp.check(proof.save(tmp_path / "proof"), problem)
        return report.reason or report.proves or "accepted"

    return check


def example(**changes):
    return [(STARS, list((EXAMPLE | changes).values()))]


def test_the_worked_example_of_the_specification(verdict):
    assert verdict(ROW, example(), solution=[1, 0, 2], cost=4, bound=4) == "optimal"
    assert "rules out" in verdict(ROW, example(steps=[], tolls=[], potentials=[]))


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"costs": [5, 6]}, "do not prove the bound 5"),
        ({"costs": [4, 7]}, "rules out"),
        ({"removed": [0, 1, 2]}, "rules out"),
        ({"removed": [9]}, "removes no assignment"),
        ({"tolls": [2, -2]}, "a toll is negative"),
        ({"steps": [0] * 28, "tolls": [0] * 28}, "more tolls than"),
        ({"tolls": [2]}, "wrong length"),
        ({"steps": [7, -6]}, "out of place"),
        ({"steps": [1, 26]}, "out of place"),
        ({"steps": [2**63 - 1, 2**63 - 1, 3], "tolls": [1, 1, 1]}, "out of place"),
        ({"form": [0, 0, 0]}, "must be positive"),
        ({"form": [-1, 0, 0]}, "must be positive"),
        ({"form": [1, 2, 0]}, "side is malformed"),
        ({"form": [1, 0]}, "wrong length"),
        ({"form": [1, 1, 0]}, "potentials have the wrong length"),
        ({"form": [1, 0, 1]}, "potentials have the wrong length"),
        ({"form": [1, 0, -(2**63)]}, "shift would overflow"),
        ({"potentials": [0] * 11}, "potentials have the wrong length"),
        ({"duals": [0, 0]}, "wrong length"),
    ],
)
def test_a_forged_step(changes, reason, verdict):
    found = verdict(ROW, example(**changes))
    assert found.startswith("step 1: ")
    assert reason in found


def test_a_negative_toll_would_prove_a_falsehood(verdict):
    """Facility 1 has one neighbour, who cannot pay the tolls of both other locations."""
    form = {"flow": np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]]), "distance": grid(1, 3)}
    numbers = [0, 15, 0], [], [9] + [1] * 8, [-5] * 9
    assert Node(form, []).proved(1, *numbers)[0] > enumerate_form(**form)[1].min() == 2
    step = STARS, [[], [4, 4], [], numbers[0], [1, 0, 0], *numbers[1:]]
    assert verdict(form, [step], bound=4) == "step 1: a toll is negative"


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("shift", [-(2**58), -3, 0, 1, 9, 2**31, 2**58])
def test_no_side_or_shift_raises_the_bound_past_the_optimum(side, shift, verdict):
    form = random_form(np.random.default_rng(0), 5, "shifted")
    bound = int(enumerate_form(**form)[1].min()) + 1
    step = STARS, [[], [bound, bound], [], [0] * 5, [3, side, shift], [], [], []]
    assert "do not prove" in verdict(form, [step], bound=bound)


def branching_to(form, path):
    n = len(form["flow"])
    allowed = form.get("allowed", np.ones((n, n), dtype=bool))
    for depth, (i, _) in enumerate(path):
        members = set(allowed[i].nonzero()[0]) - {k for _, k in path[:depth]}
        yield BRANCH, [np.ravel(path[:depth]), [0, i], sorted(members), [], []]


def random_numbers(rng, form, path, size):
    """The last five arrays of a step, its `total`, and the totals by assignment."""
    side = 0 if "terms" in form else int(rng.integers(2))
    shift = int(rng.choice([0, 0, -2, 8, 9]))
    node = Node(form, path, side, shift)
    m, count = len(node.free), min(rng.integers(12), len(node.free) ** 3)
    scale = int(rng.integers(size)) + 1
    duals, potentials = (
        rng.integers(-size, size, length).tolist()
        for length in (m, len(node.slots) * (rng.random() < 0.8))
    )
    steps = np.diff(np.sort(rng.integers(m**3, size=count)), prepend=0)
    numbers = potentials, steps, rng.integers(size, size=count).tolist()
    return [duals, [scale, side, shift], *numbers], *node.proved(scale, duals, *numbers)


def greatest_bound(form, scale, total):
    """The least cost that the cost step allows, from total/scale on."""
    normal = NormalForm(general(**form)._standard)
    steps = -((scale * normal.constant - total) // (scale * normal.step))
    return normal.constant + steps * normal.step


@pytest.mark.parametrize("size", [3, 2**21, 2**27, 2**53, 2**59, 2**63 - 1])
@pytest.mark.parametrize("kind", KINDS)
def test_random_numbers_prove_what_is_specified_and_no_more_than_is_true(kind, size, verdict):
    rng, tested = np.random.default_rng([KINDS.index(kind), size]), 0
    for depth in (0, 0, 1, 2, 3, 4):
        form = random_form(rng, 5, kind)
        solutions, costs = enumerate_form(**form)
        path = [(int(i), int(solutions[0, i])) for i in rng.permutation(5)[:depth]]
        for i, k in path:
            solutions, costs = solutions[solutions[:, i] == k], costs[solutions[:, i] == k]
        numbers, total, using = random_numbers(rng, form, path, size)
        bound = greatest_bound(form, numbers[1][0], total)
        assert bound <= costs.min()
        i, k = list(using)[rng.integers(len(using))]
        threshold = 2**62
        if using[i, k] < math.inf:
            threshold = greatest_bound(form, numbers[1][0], using[i, k])
            assert (costs[solutions[:, i] == k] >= threshold).all()
            forged = reach(form, path, bound, threshold + 1, i, k, numbers)
            assert "rules out" in verdict(form, forged)
            tested += 1
        assert verdict(form, reach(form, path, bound, threshold, i, k, numbers)) == "accepted"
        assert "do not prove" in verdict(form, reach(form, path, bound + 1, 0, i, k, numbers))
    assert tested


def reach(form, path, bound, threshold, i, k, numbers):
    """The steps down to a node, and one that bounds it and removes ik."""
    step = STARS, [np.ravel(path), [bound, threshold], [5 * i + k], *numbers]
    return [*branching_to(form, path), step]


@pytest.mark.parametrize("kind", ["sparse", "terms"])
@pytest.mark.parametrize("slice_entries", [1, 2**17])
def test_a_verdict_is_the_same_in_any_batch(kind, slice_entries, verdict, monkeypatch):
    """Each child has numbers of another width, and the greatest bound that they prove."""
    monkeypatch.setattr(_tree_graph, "_SLICE_ENTRIES", slice_entries)
    rng = np.random.default_rng(0)
    form = random_form(rng, 5, kind) | {"allowed": np.ones((5, 5), dtype=bool)}
    steps = list(branching_to(form, [(0, 0)]))
    for k, size in enumerate([3, 2**62, 50, 2**30, 5]):
        while (drawn := random_numbers(rng, form, [(0, k)], size))[0][1][1:] != [0, 0]:
            pass
        bound = greatest_bound(form, drawn[0][1][0], drawn[1])
        steps.append((STARS, [[0, k], [bound, 2**62], [], *drawn[0]]))
    assert verdict(form, steps) == "accepted"
    for number in range(2, 7):
        forged = copy.deepcopy(steps)
        _, (_, costs, *_) = forged[number - 1]
        costs[0] += 1
        assert verdict(form, forged).startswith(f"step {number}: its numbers do not prove")


@pytest.mark.parametrize(
    "allowed",
    [
        [[1, 1, 1], [0, 0, 0], [1, 1, 1]],
        [[1, 1, 0], [1, 1, 0], [1, 1, 0]],
        [[1, 0, 0], [1, 0, 0], [1, 1, 1]],
    ],
    ids=["facility", "location", "edge"],
)
def test_a_minimum_over_nothing_proves_any_bound(allowed, verdict):
    form = ROW | {"allowed": np.array(allowed, dtype=bool)}
    assert not len(enumerate_form(**form)[1])
    step = STARS, [[], [2**62] * 2, [], [0] * 3, [1, 0, 0], [], [], []]
    assert verdict(form, [step], bound=2**62) == "bound"


def test_an_assignment_that_leaves_a_neighbour_no_location_may_be_removed(verdict):
    form = ROW | {"allowed": np.array([[1, 1, 1], [1, 0, 0], [1, 1, 1]], dtype=bool)}
    for removed, expected in (([0], "accepted"), ([0, 2], "rules out")):
        step = STARS, [[], [0, 2**62], removed, [0] * 3, [1, 0, 0], [], [], []]
        assert expected in verdict(form, [step])


def arc(i, j, value=1):
    matrix = np.zeros((3, 3), dtype=int)
    matrix[i, j] = value
    return matrix


WITH_TERM = ROW | {"terms": [(arc(1, 2), arc(0, 2, -3))]}


def test_terms_count_in_the_solution_the_bound_and_the_cost_step(verdict):
    """Without the term every cost is even and at least 4. With it, [1, 0, 2] costs 1."""
    assert verdict(WITH_TERM, [], solution=[1, 0, 2], cost=1) == "accepted"
    assert "claimed cost" in verdict(WITH_TERM, [], solution=[1, 0, 2], cost=4)
    for bound, expected in ((1, "bound"), (2, "do not prove")):
        step = STARS, [[], [bound] * 2, [], [0] * 3, [1, 0, 0], [], [], []]
        assert expected in verdict(WITH_TERM, [step], bound=bound)


@pytest.mark.parametrize("kind", ["terms", "pairs"])
def test_the_cost_step_divides_every_difference_of_costs(kind):
    rng, steps = np.random.default_rng(0), set()
    for _ in range(30):
        terms = random_form(rng, 4, kind)["terms"]
        terms = [(a * rng.choice([2, 4]), b * rng.choice([3, 6, 5])) for a, b in terms]
        form = {"flow": 0 * grid(2, 2), "distance": grid(2, 2), "terms": terms}
        normal = NormalForm(general(**form)._standard)
        assert not ((enumerate_form(**form)[1] - normal.constant) % normal.step).any()
        steps.add(normal.step)
    assert len(steps) > 1


@pytest.mark.parametrize(
    "step",
    [
        (ALPHA, []),
        (BOUND, [[1], [0] * 27, [0] * 27, []]),
        (TRIANGLES, [[1], [0] * 27, [0] * 27, [], [0], [], [0, 0, 0], [0]]),
        (STARS, [[1, 1, 0], [], [], []]),
    ],
    ids=["alpha", "bound", "triangles", "side 1"],
)
def test_a_rule_that_would_overlook_the_terms(step, verdict):
    steps = [(step[0], [[], [4, 4], [], [0] * 3, *step[1]])]
    assert verdict(ROW, steps, bound=4) == "bound"
    assert verdict(WITH_TERM, steps, bound=4).endswith("is for a problem without terms")


@pytest.mark.parametrize("side", [0, 1])
def test_a_map_must_keep_each_term(side, verdict):
    """Facilities 1 and 2 are alike in the first product, and so are locations 0 and 2."""
    x, y, z = (1, 2, 0) if side else (0, 2, 1)
    image = [0, 1, 2]
    image[x], image[y] = y, x
    step = BRANCH, [[], [side, 0], [x, z], [y], image]
    for matrices, expected in (
        ([arc(z, x) + arc(z, y), arc(x, y) + arc(y, x)], "accepted"),
        ([arc(z, x) + arc(z, y), arc(x, y)], "no automorphism"),
        ([arc(z, x) + arc(z, y, 2)], "no automorphism"),
        ([arc(z, x), arc(z, y)], "no automorphism"),
    ):
        terms = [(each, arc(0, 1)) if side else (arc(0, 1), each) for each in matrices]
        assert expected in verdict(ROW | {"terms": terms}, [step])


def test_the_ceiling(verdict):
    closing = [(STARS, [[], [4, 4], [], [0] * 3, [1, 0, 0], [], [], []])]
    best = {"solution": [1, 0, 2], "cost": 4, "bound": 4}
    assert verdict(ROW | {"ceiling": 5}, closing, **best) == "optimal"
    assert "not below the ceiling" in verdict(ROW | {"ceiling": 4}, closing, **best)
    assert verdict(ROW | {"ceiling": 4}, closing, bound="infeasible") == "infeasible"
    assert "short of the claim" in verdict(ROW | {"ceiling": 5}, closing, bound="infeasible")
    assert verdict(ROW | {"ceiling": 4}, example(), bound="infeasible") == "infeasible"
    assert "no step closes" in verdict(ROW | {"ceiling": 5}, example(), bound="infeasible")


def test_version_1_has_no_rule_6(verdict):
    assert verdict(ROW, example(), version=1) == "step 1: its rule needs format version 2"


@pytest.mark.parametrize("form", [WITH_TERM, ROW | {"ceiling": 9}], ids=["terms", "ceiling"])
@pytest.mark.parametrize(("rules", "version"), [("tree", 1), ("basis", 1), ("basis", 2)])
def test_only_the_tree_of_version_2_knows_terms_and_ceilings(form, rules, version, verdict):
    assert "needs the tree's rules, in format version 2" in verdict(form, [], rules, version)
