"""The reference checker agrees with the package's, on honest proofs and on edited ones."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import ibmcpp
from forge import NO_CLAIM, ROWS, Proof
from layers import random_problem as layered
from mutants import EDITS, NOTHING, Checkers, greatest, mutants, pick, reference
from oracle import KINDS, enumerate_qap, grid, grouped, on_two_sites, random_qap, symmetric_problem
from orbits import SHAPES, symmetric_form
from rounded import ROUNDED
from stars import KINDS as STAR_KINDS
from stars import general, random_form
from stored import FIRST, OTHER_FAMILIES, SECOND, THIRD, stored_problem

INSTANCES = {"assignment": "tree", "semidefinite": "tree", "triangles": "triangles"}
STORED = [FIRST / f"{name}.proof" for name in INSTANCES] + sorted(SECOND.glob("*.proof"))


def problem_of(path):
    if path.parent == SECOND:
        return stored_problem(path.stem)
    return ibmcpp.read(FIRST / f"{INSTANCES[path.stem]}.dat")


def campaign(rng, path, problem, rounds, folder):
    """Checks a proof, and each kind of edit so many times. Counts the mutants by edit and fate."""
    checkers, proof = Checkers(problem), Proof.load(path)
    proves, optimum, _ = checkers.verdict(path)
    assert proves in ("optimal", "infeasible")
    counts = Counter()
    for edit in list(EDITS) * rounds:
        for mutant in mutants(rng, proof, checkers, edit):
            verdict = checkers.verdict(mutant.save(folder / "mutant"))
            counts[edit, accepted := isinstance(verdict, tuple)] += 1
            if accepted and optimum is not None:
                assert verdict[0] != "infeasible"
                assert verdict[2] is None or (optimum - verdict[2]) * problem._standard.unit >= 0
    return counts


def tell(counts):
    accepted = sum(count for (_, fate), count in counts.items() if fate)
    print(f"\n{counts.total()} mutants, of which both checkers accept {accepted}")


@pytest.mark.parametrize("rounds", [1, pytest.param(60, marks=pytest.mark.slow)])
def test_stored_proofs_and_their_mutants(rounds, tmp_path):
    assert {path.stem for path in FIRST.glob("*.proof")} == {*INSTANCES, *OTHER_FAMILIES}
    rng, counts = np.random.default_rng(rounds), Counter()
    for path in STORED:
        counts += campaign(rng, path, problem_of(path), rounds, tmp_path)
    tell(counts)
    assert {edit for edit, accepted in counts if not accepted} == set(EDITS)
    seldom_valid = {"other_rule", "change_header"}
    assert {edit for edit, accepted in counts if accepted} >= set(EDITS) - seldom_valid


def plain_runs(rng, tune, monkeypatch):
    for kind in KINDS:
        yield ibmcpp.QAP(**random_qap(rng, 6, kind)), "assignment"


def blocked_runs(rng, tune, monkeypatch):
    """Three facilities share two locations."""
    forbidden = [(i, k) for i in range(3) for k in range(2, 6)]
    yield ibmcpp.QAP(**random_qap(rng, 6, "signed"), forbidden=forbidden), "assignment"


def triangle_runs(rng, tune, monkeypatch):
    tune("choice", smallest=2, trial_nodes=0)
    for matrix in ("flow", "distance"):
        yield ibmcpp.QAP(**random_qap(rng, 8, "signed") | {matrix: grid(2, 4)}), "semidefinite"


def coarse_runs(rng, tune, monkeypatch):
    """The costs are so large that the bounds must drop some of their bits."""
    tune("choice", smallest=2, trial_nodes=0)
    for method in "assignment", "semidefinite":
        flow, distance = rng.integers(-(2**24), 2**25, (2, 7, 7))
        linear = rng.integers(2**49, size=(7, 7))
        yield ibmcpp.QAP(flow, distance, linear), method


def star_runs(rng, tune, monkeypatch):
    tune("star", density=1)
    for kind in STAR_KINDS:
        yield general(**random_form(rng, 6, kind)), "assignment"


def layer_runs(rng, tune, monkeypatch):
    tune("choice", smallest=2, trial_nodes=0)
    tune("splitting", largest=0, largest_root=0)
    tune("layers", most_classes=0.9, weakness=1, twins_up_to=0)
    for side, shape, data in (0, "grid", "constrained"), (1, "clusters", "signed"):
        yield ibmcpp.QAP(**layered(rng.integers(1000), shape, data, side)), "semidefinite"


def orbit_runs(rng, tune, monkeypatch):
    for shape in SHAPES:
        yield general(**symmetric_form(rng, 6, shape)), "assignment"


def spectral_runs(rng, tune, monkeypatch):
    tune("spectral", smallest=4)
    tune("star", density=0)
    for matrix, kind in ("flow", "constrained"), ("distance", "linear"):
        yield ibmcpp.QAP(**symmetric_problem(rng.integers(1000), kind, matrix)), "auto"


def probe_runs(rng, tune, monkeypatch):
    tune("branching", ascent_probe_rise=1e3)
    yield ibmcpp.QAP(rng.integers(9, size=(8, 8)), rng.integers(9, size=(8, 8))), "assignment"
    yield ibmcpp.read(THIRD / "probes.dat"), "assignment"


def confined_runs(rng, tune, monkeypatch):
    flow, distance = on_two_sites(rng, 6).values()
    yield ibmcpp.QAP(distance, flow, rng.integers(50, size=(6, 6))), "semidefinite"
    yield ibmcpp.QAP(**random_qap(rng, 6, "signed")), "semidefinite"


def part_runs(rng, tune, monkeypatch):
    for matrix, kind in ("flow", "constrained"), ("distance", "linear"):
        stated = grouped(rng.integers(1000), kind, matrix)
        yield ibmcpp.QAP(**stated), "assignment"
        yield ibmcpp.QAP(**stated | {matrix: np.abs(stated[matrix]) + 7}), "assignment"


# Each makes problems and methods whose proofs must have these rules.
RUNS = {
    plain_runs: {1, 2, 3},
    blocked_runs: {4},
    triangle_runs: {5},
    coarse_runs: {3},
    star_runs: {6},
    layer_runs: {7},
    orbit_runs: {8},
    spectral_runs: {9},
    part_runs: {10, 11},
    probe_runs: {12},
    confined_runs: {14},
}


def test_the_runs_are_held_to_every_rule():
    """Rule 13 has test_rows_rule.py."""
    assert {ROWS}.union(*RUNS.values()) == set(reference.RULES) == set(range(1, 15))


@pytest.mark.usefixtures("no_tabu")
@pytest.mark.parametrize("runs", RUNS)
@pytest.mark.parametrize("size", [1, pytest.param(5, marks=pytest.mark.slow)])
def test_seeded_proofs_and_their_mutants(runs, size, tune, monkeypatch, request, tmp_path):
    """`size` is the number of seeds, and of rounds for each proof."""
    if runs not in (triangle_runs, coarse_runs, probe_runs):
        special = {part_runs: "parts_at_once", confined_runs: "only_confined"}
        request.getfixturevalue(special.get(runs, "hasty_bounds"))
    path, used, counts = tmp_path / "proof", set(), Counter()
    for seed in range(size):
        for problem, method in runs(np.random.default_rng(seed), tune, monkeypatch):
            ibmcpp.solve(problem, method=method, threads=1, certificate=path)
            used |= {rule for rule, _ in Proof.load(path).steps}
            counts += campaign(np.random.default_rng(counts.total()), path, problem, size, tmp_path)
    tell(counts)
    assert used >= RUNS[runs]
    assert {accepted for _, accepted in counts} == {False, True}


def nearly_symmetric(rng):
    """Four points with many symmetries, some of which one entry of an array may break."""
    blocks = np.kron([[1, 2], [2, 1]], np.ones((2, 2), dtype=int))
    apart = 1 - np.eye(4, dtype=int)
    flow, distance, a, b = (pick(rng, [blocks, 1]) * apart for _ in range(4))
    linear, allowed = 0 * blocks, blocks > 0
    for array in flow, distance, a, b, linear, allowed:
        if rng.random() < 0.2:
            array[0, 1] = not array[0, 1]
    return general(flow, distance, linear, allowed, [(a, b)] * int(rng.integers(2)))


def guessed_step(rng, node):
    """A step of rule 1, 4 or 8 with random maps, and about the right members."""

    def some_map():
        likely = [range(4), range(4), range(4), [1, 0, 2, 3], [0, 1, 3, 2], rng.permutation(4)]
        return pick(rng, likely) if rng.random() < 0.97 else rng.integers(4, size=4)

    side, point = line = rng.integers(2), rng.integers(4)
    free = [k for k in rng.permutation(4) if k not in node.name[1 - side :: 2]]
    members = [k for k in free if reference.flip((point, k), side) in node.mask]
    kept = max(0, len(members) - rng.integers(3))
    rule = pick(rng, [1, 1, 4, 8, 8, 8])
    if rule == 4:
        return 4, [node.name, rng.integers(4, size=rng.integers(4))]
    count = len(members) - kept if rule == 1 else 2 * rng.integers(3)
    maps = [x for _ in range(count) for x in some_map()]
    return rule, [node.name, line, members[:kept], *[members[kept:]] * (rule == 1), maps]


@pytest.mark.parametrize("problems", [40, pytest.param(600, marks=pytest.mark.slow)])
def test_guessed_branches(problems, tmp_path):
    """A proof grows by the guesses that pass, so later ones try the masks that those left."""
    rng, counts = np.random.default_rng(problems), Counter()
    for _ in range(problems):
        checkers = Checkers(nearly_symmetric(rng))
        proof = Proof({"rules": "tree", "problem": checkers.digest}, [], NO_CLAIM)
        for _ in range(25):
            if nodes := list(checkers.replay(proof.steps).whole.nodes.values()):
                rule, arrays = step = guessed_step(rng, pick(rng, nodes))
                proof.steps.append(step)
                accepted = checkers.verdict(proof.save(tmp_path / "proof")) == NOTHING
                counts[(rule, len(arrays[-1]) > 0), accepted] += 1
                if not accepted:
                    proof.steps.pop()
    tell(counts)
    assert all(counts[(rule, True), fate] for rule in (1, 8) for fate in (False, True))


@pytest.mark.parametrize("seed", range(40))
def test_a_bound_is_rounded_up_to_the_same_cost(seed, tmp_path):
    """Each array has a divisor of its own, which a forbidden entry may spoil."""
    rng = np.random.default_rng(seed)
    arrays = rng.integers(rng.integers(-3, 2), 4, (5, 3, 3))
    arrays += arrays.transpose(0, 2, 1) * rng.integers(2, size=(5, 1, 1))
    arrays *= rng.choice([0, 2, 6, 12], (5, 1, 1))
    arrays[rng.integers(5), 0, 1] += rng.integers(4)
    term = arrays[3:] * (1 - np.eye(3, dtype=int))
    terms = [term] if term.any(axis=(1, 2)).all() else []
    checkers = Checkers(general(*arrays[:3], np.arange(9).reshape(3, 3) != 1, terms))
    header, u = {"rules": "tree", "problem": checkers.digest}, rng.integers(9, size=3)

    def closing(bound):
        return [(6, [[], [bound, bound], [], u, [1, 0, 0], [], [], []])]

    best = greatest(lambda bound: checkers.replay(closing(bound)), -(2**20), 2**20)
    for bound, expected in (best, NOTHING), (best + 1, "invalid"):
        proof = Proof(header, closing(bound), NO_CLAIM)
        assert checkers.verdict(proof.save(tmp_path / "proof")) == expected


@pytest.mark.usefixtures("no_tabu")
def test_a_coarse_copy_proves_the_optimum_and_no_more(tune, monkeypatch, tmp_path):
    path = tmp_path / "proof"
    for problem, method in coarse_runs(np.random.default_rng(0), tune, monkeypatch):
        result = ibmcpp.solve(problem, method=method, threads=1, certificate=path)
        form, checkers, proof = problem._standard, Checkers(problem), Proof.load(path)
        assert result.objective == enumerate_qap(form.flow, form.distance, form.linear)[1].min()
        coarse = [each for rule, each in proof.steps if rule in (3, 5) and each[4][0] < 0]
        assert coarse
        assert checkers.verdict(replace(proof, version=2).save(path)) == "invalid"
        coarse[0][4][0] -= 1
        assert checkers.verdict(proof.save(path)) == "invalid"


def test_a_stored_proof_with_a_rounding_and_a_coarse_copy():
    path, checkers = THIRD / "floats.proof", Checkers(ROUNDED["floats"]())
    assert any(rule == 3 and each[4][0] < 0 for rule, each in Proof.load(path).steps)
    with path.open("rb") as source:
        *_, bound = reference.check(source, checkers.form, checkers.digest)
    value = checkers.problem._standard.value(bound)
    assert value == ibmcpp.check(path, checkers.problem).exact_bound
