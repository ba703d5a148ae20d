"""Rule 7: what the specification proves is accepted, and no more."""

import math
import tracemalloc

import numpy as np
import pytest

import ibmcpp
from forge import BRANCH, NO_CLAIM, TRIANGLES, Proof
from ibmcpp.checker.tree import layers as _tree_layers
from ibmcpp.checker.tree import queue as _tree_queue
from ibmcpp.checker.tree import squares as _tree_squares
from ibmcpp.checker.tree.problem import NormalForm
from layers import ARRAYS, LayeredStep, as_step, random_numbers
from oracle import grid
from stars import enumerate_form, general

# The worked example of the specification.
HOSTS = {
    "flow": np.array([[0, 1, 1], [1, 0, 0], [1, 0, 0]]),
    "distance": np.array([[0, 0, 1], [0, 0, 1], [1, 1, 0]]),
}
EXAMPLE = {
    "name": [],
    "costs": [2, 4],
    "removed": [2],
    "duals": [4, 0, 0],
    "form": [1, 1, 0],
    "classes": [0, 0, 1],
    "table": [0, 1, 1, 0],
    "U": [0, 0, 0, 0, 2, 2] + [0] * 12,
    "V": [0, 2, 0, 0] + [0] * 8,
    "W": [],
    "sides": [],
    "corners": [],
    "weights": [],
}


@pytest.fixture
def verdict(tmp_path):
    def check(form, steps, version=2, **claim):
        problem = general(**form)
        header = {"rules": "tree", "problem": problem._standard.digest()}
        proof = Proof(header, steps, NO_CLAIM | claim, version)
        report = ibmcpp.check(proof.save(tmp_path / "proof"), problem)
        return report.reason or report.proves or "accepted"

    return check


def example(**changes):
    return [as_step(EXAMPLE | changes)]


def test_the_worked_example_of_the_specification(verdict):
    assert verdict(HOSTS, example(), solution=[0, 1, 2], cost=2, bound=2) == "optimal"
    assert LayeredStep(HOSTS, EXAMPLE).totals()[0] == 4
    assert "do not prove" in verdict(HOSTS, example(U=[0] * 18, V=[0] * 12))


TRIANGLE = {"sides": [1, -1], "corners": [1, 2, 3], "weights": [1]}


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"costs": [3, 4]}, "do not prove the bound 3"),
        ({"costs": [2, 5]}, "rules out"),
        ({"removed": [2, 5]}, "rules out"),
        ({"removed": [9]}, "removes no assignment"),
        ({"duals": [0, 0]}, "wrong length"),
        ({"form": [1, 1]}, "wrong length"),
        ({"form": [0, 1, 0]}, "must be positive"),
        ({"form": [1, 0, 0]}, "must be positive"),
        ({"form": [1, -1, 0]}, "must be positive"),
        ({"form": [1, 1, 2]}, "side is malformed"),
        ({"form": [1, 1, 1]}, "do not prove|rules out"),
        ({"form": [2**58, 1, 0]}, "overflow"),
        ({"form": [1, 2**63 - 1, 0], "U": [0] * 18, "V": [0] * 12}, "overflow"),
        ({"classes": []}, "classes have the wrong length"),
        ({"classes": [0, 0, 1, 1]}, "classes have the wrong length"),
        ({"classes": [0] * 34 + [1] * 17}, "classes have the wrong length"),
        ({"classes": [0, 0, 2]}, "not in its table"),
        ({"classes": [0, 0, -1]}, "not in its table"),
        ({"classes": [0, 1, 1]}, "do not prove|rules out"),
        ({"classes": [0, 0, 0]}, "potentials have the wrong length"),
        ({"table": []}, "not in its table"),
        ({"table": [0, 1, 1]}, "table has the wrong length"),
        ({"table": [0] * 16}, "table has the wrong length"),
        ({"table": [0, 9, 9, 0], "costs": [3, 4]}, "do not prove"),
        ({"table": [0, -(2**63), 1, 0]}, "overflow"),
        ({"U": [0] * 17}, "potentials have the wrong length"),
        ({"V": [0] * 18}, "potentials have the wrong length"),
        ({"U": [-(2**63)] * 18}, "overflow"),
        ({"V": [2**56] * 12}, "overflow"),
        ({"W": [1] * 10}, "factor has the wrong length"),
        ({"W": [0] * 56}, "factor has the wrong length"),
        ({"W": [2**31] * 7}, "factor would overflow"),
        ({"W": [2**29] * 7}, "numbers would overflow"),
        ({"W": [3] + [0] * 6}, "do not prove"),
        (TRIANGLE | {"corners": [1, 2, -4], "weights": [9]}, "do not prove"),
        (TRIANGLE | {"weights": [-1]}, "negative weight"),
        (TRIANGLE | {"weights": [2**58]}, "triangles would overflow"),
        (TRIANGLE | {"weights": []}, "triangles have the wrong length"),
        (TRIANGLE | {"corners": [1, 2, 4]}, "no sign"),
        (TRIANGLE | {"corners": [1, 2, -5]}, "no sign"),
        (TRIANGLE | {"sides": [1, 0]}, "a sign is not 1 or -1"),
        (TRIANGLE | {"sides": [1, 257]}, "more than 1 and -1"),
        (TRIANGLE | {"sides": [1, -1, 1]}, "regions have the wrong length"),
    ],
)
def test_a_forged_step(changes, reason, verdict):
    found = verdict(HOSTS, example(**changes))
    assert found.startswith("step 1: ")
    assert any(each in found for each in reason.split("|")), found


def test_a_sign_must_be_odd_over_all_layers(verdict):
    two_layers = {"classes": [0, 2, 0, 2, 1, 2], "table": [0, 1, 0, 1, 0, 0, 0, 0, 0]}
    assert verdict(HOSTS, example(**two_layers, sides=[1, -1, 0, 0, 0, 1])) == "accepted"
    assert "a sign is not" in verdict(HOSTS, example(**two_layers, sides=[1, -1, 1]))


def test_the_rule_needs_version_2_and_one_product(verdict):
    assert "needs format version 2" in verdict(HOSTS, example(), version=1)
    terms = [(HOSTS["flow"], HOSTS["distance"])]
    assert "without terms" in verdict(HOSTS | {"terms": terms}, example())


@pytest.mark.parametrize(("version", "most"), [(1, 32), (2, 128)])
def test_the_number_of_regions(version, most, verdict):
    for regions, expected in ((most, "accepted"), (most + 1, "regions have the wrong length")):
        numbers = [[], [0, 0], [], [0] * 3, [1], [0] * 27, [0] * 27, [], [0]]
        step = TRIANGLES, [*numbers, [1, 1, -1] * regions, [0, 1, 3 * regions], [0]]
        assert expected in verdict(HOSTS, [step], version)
        if version == 2:
            assert expected in verdict(HOSTS, example(sides=[1, -1] * regions))


def without_numbers(m, classes):
    cells, q = len(np.unique(classes.reshape(m, -1), axis=0)), classes.max() + 1
    zeros = {"U": m * cells * m, "V": m * cells * cells, "table": q * q, "duals": m}
    step = EXAMPLE | {key: np.zeros(length) for key, length in zeros.items()}
    return step | {"costs": [0, 1], "removed": [], "classes": classes.ravel()}


def test_the_limits_on_the_lifted_vector_and_on_the_cells(verdict):
    def idle(m):
        return dict.fromkeys(("flow", "distance"), np.zeros((m, m), dtype=int))

    assert "its size is wrong" in verdict(idle(65), [as_step(without_numbers(65, np.arange(65)))])
    bits = 2 * np.arange(8) + (np.arange(182)[:, None] >> np.arange(8) & 1)
    step = without_numbers(182, bits) | {"U": [], "V": []}
    assert "too many cells" in verdict(idle(182), [as_step(step)])


def test_memory_stays_far_below_the_residuals_and_the_products_of_signs(verdict):
    """There are 2²⁴ residuals, and 2²⁶ pairs of signs."""
    rng, m = np.random.default_rng(0), 64
    classes = np.stack([np.arange(m) // 8, 8 + np.arange(m) % 8], axis=1)
    step = without_numbers(m, classes) | {
        "costs": [-(10**9), 0],
        "sides": np.pad(rng.choice([-1, 1], (128, 8)), ((0, 0), (0, 8))).ravel(),
        "corners": rng.integers(0, 1 + 128 * m, 3000),
        "weights": np.ones(1000),
    }
    tracemalloc.start()
    try:
        found = verdict({"flow": grid(1, m), "distance": grid(8, 8)}, [as_step(step)])
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert (found, peak < 2**26) == ("accepted", True)


def random_case(rng, side, spread=4):
    """Signed, asymmetric costs, a mask, the steps that open a node, and numbers for that node."""
    n = rng.integers(2, 7)
    p = rng.permutation(n)
    allowed = rng.random((n, n)) < rng.choice([0.4, 0.8, 1])
    allowed[range(n), p] = True
    flow, distance, linear = rng.integers(rng.choice([-5, 1]), 6, (3, n, n))
    form = {"flow": flow, "distance": distance, "linear": linear, "allowed": allowed}
    name, steps = [], []
    for i in rng.permutation(n)[: rng.integers(min(n, 3))]:
        members = np.setdiff1d(allowed[i].nonzero()[0], name[1::2])
        steps.append((BRANCH, [name, [0, i], members, [], []]))
        name = [*name, i, p[i]]
    numbers = random_numbers(rng, n - len(steps), side, spread)
    return form, steps, {"name": name, "costs": [], "removed": [], **numbers}


def proved_by(form, arrays):
    """The greatest bound that passes, and the greatest threshold for each allowed assignment."""
    problem, denominator = NormalForm(general(**form)._standard), 2 * int(arrays["form"][0])

    def greatest(total):
        return problem.below(-(-total // denominator)) + problem.step

    total, using = LayeredStep(form, arrays).totals()
    return greatest(total), {ik: greatest(each) for ik, each in using.items()}


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("spread", [0, 4, 2**40])
@pytest.mark.parametrize("in_pieces", [False, True])
def test_random_numbers_prove_just_what_is_specified(side, spread, in_pieces, verdict, monkeypatch):
    if in_pieces:
        monkeypatch.setattr(_tree_layers, "_BLOCK_ENTRIES", 1)
        monkeypatch.setattr(_tree_squares, "_SLICE_ENTRIES", 1)
        monkeypatch.setattr(_tree_squares, "_SIGN_ROW_ENTRIES", 1)
        monkeypatch.setattr(_tree_squares, "_LONG_ROWS", 0)
    rng = np.random.default_rng([side, spread, in_pieces])
    for _ in range(25):
        form, steps, arrays = random_case(rng, side, spread)
        bound, thresholds = proved_by(form, arrays)
        (i, k), threshold = list(thresholds.items())[rng.integers(len(thresholds))]
        arrays["removed"] = [i * len(form["flow"]) + k]
        for costs, expected in (
            ([bound, threshold], "accepted"),
            ([bound + 1, threshold], "do not prove"),
            ([bound, threshold + 1], "rules out"),
        ):
            assert expected in verdict(form, [*steps, as_step(arrays | {"costs": costs})])


@pytest.mark.parametrize("side", [0, 1])
def test_random_numbers_never_prove_more_than_is_true(side):
    rng, tight = np.random.default_rng(side), 0
    for _ in range(150):
        form, _, arrays = random_case(rng, side, spread=rng.integers(3))
        solutions, costs = enumerate_form(**form)
        within = (solutions[:, arrays["name"][::2]] == arrays["name"][1::2]).all(axis=1)
        bound, thresholds = proved_by(form, arrays)
        assert bound <= costs[within].min()
        tight += bound == costs[within].min()
        for (i, k), threshold in thresholds.items():
            assert threshold <= min(costs[within & (solutions[:, i] == k)], default=math.inf)
    assert tight > 5


@pytest.mark.parametrize("side", [0, 1])
def test_a_step_expands_to_one_of_rule_5(side, verdict):
    rng = np.random.default_rng(side)
    for _ in range(60):
        form, steps, arrays = random_case(rng, side)
        if len(arrays["duals"]) > 1:
            bound, thresholds = proved_by(form, arrays)
            (i, k), threshold = max(thresholds.items(), key=lambda each: each[1])
            arrays["costs"] = [bound, threshold]
            arrays["removed"] = [i * len(form["flow"]) + k]
            assert verdict(form, [*steps, LayeredStep(form, arrays).expanded()]) == "accepted"


def test_each_step_of_a_batch_has_its_own_verdict(verdict):
    """The steps differ in their sides, their cells and the widths of their numbers."""
    rng = np.random.default_rng(0)
    form = dict(zip(("flow", "distance"), rng.integers(-5, 6, (2, 6, 6)), strict=True))
    batch = []
    for k in range(6):
        numbers = random_numbers(rng, 5, k % 2, spread=2 ** (8 * k))
        arrays = {"name": [0, k], "removed": [], **numbers}
        bound, _ = proved_by(form, arrays)
        batch.append(arrays | {"costs": [bound, bound]})

    def with_change(k, **changes):
        steps = [as_step(each | changes if each is batch[k] else each) for each in batch]
        return verdict(form, [(BRANCH, [[], [0, 0], range(6), [], []]), *steps])

    assert with_change(0) == "accepted"
    for k, arrays in enumerate(batch):
        higher = [arrays["costs"][0] + 1] * 2
        assert with_change(k, costs=higher).startswith(f"step {k + 2}: its numbers do not prove")
        assert with_change(k, form=[2**60, 1, k % 2]) == f"step {k + 2}: its numbers would overflow"


def test_small_steps_at_many_depths_do_not_pile_up(verdict, monkeypatch):
    """No batch fills, and yet a false step is found long before the malformed last one."""
    monkeypatch.setattr(_tree_queue, "_WAITING_ENTRIES", 1000)
    n, steps = 16, []
    for depth in range(n):
        name, alike = np.arange(depth).repeat(2), np.zeros(n - depth, dtype=int)
        claims = {"name": name, "costs": [1 if depth == 0 else 0, 2]}
        steps.append(as_step(without_numbers(n - depth, alike) | claims))
        steps.append((BRANCH, [name, [0, depth], range(depth, n), [], []]))
    idle = dict.fromkeys(("flow", "distance"), np.zeros((n, n), dtype=int))
    assert verdict(idle, [*steps, (0, [])]).startswith("step 1: its numbers do not prove")


def test_large_costs_with_a_large_scale(verdict):
    """Their product passes 64 bits, though no residual does."""
    form = HOSTS | {"linear": np.full((3, 3), 2**50)}
    base, scaled = 3 * 2**50, {"form": [2**40, 2**40, 0], "duals": [2**42, 0, 0]}
    assert verdict(form, example(**scaled, costs=[base + 2, base + 4])) == "accepted"
    assert "do not prove" in verdict(form, example(**scaled, costs=[base + 3, base + 4]))


def test_random_edits_never_crash_and_never_prove_a_falsehood(verdict):
    rng = np.random.default_rng(0)
    values = [0, 1, -1, 2, 9, 255, 2**31, -(2**31), 2**55, 2**63 - 1, -(2**63)]
    for _ in range(400):
        arrays = EXAMPLE | TRIANGLE | {"W": [0] * 7, "costs": [3, 3]}
        for key in rng.choice(ARRAYS[3:], 2):
            array = arrays[key] = list(arrays[key])
            if array and rng.integers(4):
                array[rng.integers(len(array))] = values[rng.integers(len(values))]
            else:
                arrays[key] = np.resize(np.append(array, 0).astype(int), rng.integers(20)).tolist()
        assert verdict(HOSTS, [as_step(arrays)], bound=3).startswith("step 1: ")
