"""Rule 14: both checkers accept what the specification proves, and no more."""

import tracemalloc
from itertools import permutations, product

import numpy as np
import pytest

import ibmcpp
from forge import CONFINED, NO_CLAIM, Proof
from ibmcpp.checker.tree.problem import NormalForm
from mutants import NOTHING, Checkers
from stars import enumerate_form, general
from stored import THIRD

NAMES = "name costs removed duals scale U V W side sides corners weights bits P".split()  # noqa: SIM905


def random_form(rng, n):
    """Its matrices have no offset, so the normal form leaves them as they are."""
    flow, distance = rng.integers(-5, 9, (2, n, n)) * (1 - np.eye(n, dtype=int))
    allowed = rng.random((n, n)) < 0.9
    allowed[range(n), range(n)] = allowed[range(n), np.roll(range(n), 1)] = True
    linear = rng.integers(20, size=(n, n))
    return {"flow": flow, "distance": distance, "linear": linear, "allowed": allowed}


def random_step(rng, n, rank, side):
    regions, triangles, rows = rng.integers(3), rng.integers(6), 1 + n * (rank or n)
    return {
        "name": [],
        "costs": [0, 0],
        "removed": [],
        "duals": rng.integers(-50, 50, n),
        "scale": [rng.integers(1, 9)],
        "U": rng.integers(-9, 9, n**3),
        "V": rng.integers(-9, 9, n**3),
        "W": rng.integers(-3, 4, (rows, rng.integers(4))),
        "side": [side],
        "sides": rng.choice([-1, 1], (regions, n)),
        "corners": rng.integers(-1 - n * regions, 1 + n * regions, (triangles, 3)),
        "weights": rng.integers(4, size=triangles),
        "bits": [rng.integers(4) if rank else 0],
        "P": rng.integers(-5, 6, (n, rank)),
    }


def whole_g(n, step):
    (bits,), w = step["bits"], step["W"]
    if step["P"].size:
        w = np.vstack((w[0] << bits, np.kron(np.eye(n, dtype=int), step["P"]) @ w[1:]))
    g = -(-(w @ w.T) // 4**bits)
    forms = np.pad(np.kron(np.eye(n, dtype=int), step["sides"]), ((1, 0), (1, 0)))
    forms[0, 0] = 1
    for corners, weight in zip(step["corners"], step["weights"], strict=True):
        signed = [forms[c] if c >= 0 else -forms[-1 - c] for c in corners]
        g += weight * sum(np.outer(*two) for two in permutations(signed, 2))
        g[0, 0] += 2 * weight
    return g


def total_of(problem, step):
    """The specification, entry by entry, and with G held whole."""
    form, (s,), (side,) = NormalForm(problem._standard), step["scale"], step["side"]
    n, a, b, linear, allowed = form.n, form.a, form.b, form.linear, problem._standard.allowed
    if side:
        a, b, linear, allowed = b, a, linear.T, allowed.T
    g, (u, v) = whole_g(n, step), (step[key].reshape(n, n, n) for key in "UV")
    alpha = np.full((n, n), np.inf)
    for i, k in np.argwhere(allowed):
        r, ik = np.full((n, n), np.inf), 1 + i * n + k
        for j, l in product(range(n), repeat=2):
            if j != i and l != k and allowed[j, l]:
                r[j, l] = s * (a[i, j] * b[k, l] + a[j, i] * b[l, k]) - 2 * g[ik, 1 + j * n + l]
                r[j, l] -= u[i, j, k] + v[i, l, k] + u[j, i, l] + v[j, k, l]
        r = np.delete(np.delete(r, i, 0), k, 1)
        lead = s * linear[i, k] - 2 * g[0, ik] - g[ik, ik]
        lead += np.delete(u[i, :, k], i).sum() + np.delete(v[i, :, k], k).sum()
        alpha[i, k] = 2 * lead + r.min(1).sum() + (r - r.min(1)[:, None]).min(0).sum()
    least = ((alpha.T if side else alpha) - step["duals"][:, None]).min(0)
    return int(2 * (s * form.constant - g[0, 0]) + step["duals"].sum() + least.sum()), form


@pytest.fixture
def saved(tmp_path):
    def save(problem, step, version=3):
        header = {"rules": "tree", "problem": problem._standard.digest()}
        steps = [(CONFINED, [np.ravel(step[name]) for name in NAMES])]
        return Proof(header, steps, NO_CLAIM, version).save(tmp_path / "proof")

    return save


@pytest.mark.parametrize("seed", range(36))
def test_the_greatest_bound_of_any_numbers_is_accepted_and_true(seed, saved):
    rng, n = np.random.default_rng(seed), 3 + seed % 3
    form = random_form(rng, n)
    problem, step = general(**form), random_step(rng, n, rng.integers(n + 1), seed % 2)
    total, normal = total_of(problem, step)
    least = total // (2 * step["scale"][0]) - 2 * normal.step
    best = max(
        x for x in range(least, least + 99) if 2 * step["scale"][0] * normal.below(x) < total
    )
    assert best <= enumerate_form(**form)[1].min()
    checkers = Checkers(problem)
    assert checkers.verdict(saved(problem, step | {"costs": [best, best]})) == NOTHING
    assert checkers.verdict(saved(problem, step | {"costs": [best + 1] * 2})) == "invalid"


@pytest.mark.parametrize("seed", range(12))
def test_no_permutation_makes_g_negative(seed):
    rng = np.random.default_rng(seed)
    g = whole_g(4, random_step(rng, 4, seed % 5, 0))
    lifted = np.array([[1, *np.eye(4, dtype=int)[list(p)].flat] for p in permutations(range(4))])
    assert (np.einsum("pa,ab,pb->p", lifted, g, lifted) >= 0).all()


@pytest.mark.parametrize(
    ("changes", "reason"),
    [
        ({"costs": [10**6, 10**6]}, "do not prove"),
        ({"costs": [-(10**6), 10**6], "removed": [0]}, "rules out"),
        ({"side": [2]}, "side is malformed"),
        ({"side": []}, "side is malformed"),
        ({"bits": [-1]}, "unit is malformed"),
        ({"bits": [31]}, "unit is malformed"),
        ({"bits": [1, 1]}, "unit is malformed"),
        ({"bits": [30], "W": [3] * 9}, "overflow"),
        ({"bits": [1], "P": [], "W": []}, "a unit and no basis"),
        ({"P": [1] * 7}, "basis has the wrong length"),
        ({"P": [1] * 20, "W": []}, "basis has the wrong length"),
        ({"P": [2**31] * 8}, "basis would overflow"),
        ({"P": [-(2**63)] * 8}, "basis would overflow"),
        ({"P": [2**30] * 8, "W": [1] * 9, "bits": [30]}, "overflow"),
        ({"W": [1] * 17}, "factor has the wrong length"),
        ({"W": [0] * 90}, "factor has the wrong length"),
        ({"W": [2**31] * 9}, "factor would overflow"),
        ({"sides": [1, 0, 1, 1]}, "more than 1 and -1"),
        ({"sides": [1, 1, 1]}, "regions have the wrong length"),
        ({"corners": [1, 2, 5]}, "no sign"),
        ({"weights": [-1]}, "negative weight"),
        ({"weights": [2**56]}, "overflow"),
        ({"U": [2**58] * 64}, "overflow"),
        ({"V": [0] * 63}, "potentials have the wrong length"),
        ({"scale": [0]}, "must be positive"),
    ],
)
def test_a_forged_step(changes, reason, saved):
    rng = np.random.default_rng(0)
    problem, step = general(**random_form(rng, 4)), random_step(rng, 4, 2, 0)
    step |= {"costs": [-(10**6)] * 2, "sides": [1, -1, 1, 1], "corners": [1, 2, 3], "weights": [1]}
    assert Checkers(problem).verdict(saved(problem, step)) == NOTHING
    assert Checkers(problem).verdict(path := saved(problem, step | changes)) == "invalid"
    assert reason in ibmcpp.check(path, problem).reason


def test_the_rule_needs_version_3_and_one_product(saved):
    rng = np.random.default_rng(0)
    form, step = random_form(rng, 4), random_step(rng, 4, 2, 0) | {"costs": [-(10**6)] * 2}
    with_terms = general(**form, terms=[(form["flow"], form["distance"])])
    for problem, version in (general(**form), 2), (with_terms, 3):
        assert Checkers(problem).verdict(saved(problem, step, version)) == "invalid"


def test_a_large_step_is_checked_without_holding_g(saved):
    """G would take 190 MB."""
    rng = np.random.default_rng(0)
    problem, step = general(**random_form(rng, 70)), random_step(rng, 70, 3, 1)
    path = saved(problem, step | {"costs": [-(10**9)] * 2})
    tracemalloc.start()
    report = ibmcpp.check(path, problem, processes=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (report.valid, peak < 70e6) == (True, True)


def test_the_stored_proof():
    problem, path = ibmcpp.read(THIRD / "confined.dat"), THIRD / "confined.proof"
    assert CONFINED in {rule for rule, _ in Proof.load(path).steps}
    best = enumerate_form(problem.flow, problem.distance)[1].min()
    assert Checkers(problem).verdict(path) == ("optimal", best, best)
