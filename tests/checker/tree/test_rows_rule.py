"""Rule 13 proves only what is true, whatever its numbers, and both checkers agree on it."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import ibmcpp
from forge import ALPHA, BRANCH, NO_CLAIM, PROBE, ROWS, Proof
from mutants import LOW, NOTHING, Checkers, greatest, mutants, pick, reference
from sizes import KINDS, RULES, enumerate_job, random_job, stated
from stored import THIRD, stored_job

# The worked example of the specification. Three solutions cost 9, and one costs 12.
FLOW = [[0, 4, 0], [0, 0, 1], [0, 0, 0]]
PROBLEM = ibmcpp.QAP(FLOW, 1 - np.eye(2), [[0, 5], [0, 3], [0, 2]], size=[3, 2, 2], capacity=[4, 5])
OPTIMAL = {"solution": [1, 0, 0], "cost": 9, "bound": 9}


def rows_step(name=(), claim=(9, 9), removed=(), head=(1, 1), cuts=(), tolls=(), *rest):
    return ROWS, [name, claim, removed, head, cuts, tolls, *[*rest, *[[]] * 5][:5]]


@pytest.fixture
def verdict(tmp_path):
    def check(steps, claim=NO_CLAIM, version=3, problem=PROBLEM):
        header = {"rules": "tree", "problem": problem._standard.digest()}
        path = Proof(header, steps, claim, version).save(tmp_path / "proof")
        Checkers(problem).verdict(path)
        report = ibmcpp.check(path, problem)
        return report.reason or report.proves

    return check


PRICED = rows_step((), (3, 99), (), (1, 0), (0, 1), [1])
BRANCHED = BRANCH, [[], [0, 0], [0, 1], [], []]
CLOSED = [rows_step([0, 0], head=(1, 0)), rows_step([0, 1])]


def test_the_worked_example_of_the_specification(verdict):
    assert verdict([PRICED], {**NO_CLAIM, "bound": 3}) == "bound"
    assert verdict([PRICED, BRANCHED, *CLOSED], OPTIMAL) == "optimal"


@pytest.mark.parametrize(
    ("step", "reason"),
    [
        (rows_step((), (4, 99), (), (1, 0), (0, 1), [1]), "do not prove"),
        (rows_step((), (0, 10), [1]), "rules out an assignment"),
        (rows_step((), (0, 0), (), (0, 0)), "do not prove"),
        (rows_step((), (0, 0), (), (-1, 0)), "scale is out of range"),
        (rows_step((), (0, 0), (), (-33, 1)), "scale is out of range"),
        (rows_step((), (0, 0), (), (1, 2)), "malformed"),
        (rows_step((), (0, 9), (), (1, 0), (0, 1), [-1]), "toll is negative"),
        (rows_step((), (0, 9), (), (1, 0), (0, -1), [1]), "no cut"),
        (rows_step((), (0, 9), (), (1, 0), (0, 0), [1]), "no cut"),
        (rows_step((), (0, 9), (), (1, 0), (2, 1), [1]), "no cut"),
        (rows_step((), (0, 9), (), (1, 0), (-1, 1), [1]), "no cut"),
        (rows_step((), (0, 9), (), (1, 0), (0, 1), [1, 1]), "wrong length"),
        (rows_step((), (0, 9), (), (1, 0), (), (), [0] * 18), "more than tolls"),
        (rows_step((), (0, 9), (), (1, 1), (), (), [0] * 17), "wrong length"),
        (rows_step((), (0, 9), (), (1, 1), (), (), (), [2**31] * 7), "overflow"),
        (rows_step((), (0, 9), (), (1, 1), (), (), (), (), [1, 0]), "more than 1 and -1"),
        (rows_step((), (0, 9), (), (1, 1), (), (), (), (), [1, -1], [1, 2, 3], [-1]), "negative"),
        (rows_step((), (0, 9), (), (1, 1), (), (), (), (), [1, -1], [1, 2, 4], [1]), "no sign"),
        (rows_step((), (0, 9), [6]), "removes no assignment"),
        ((ALPHA, [[], [0, 9], [], [0, 0, 0]]), "no known rule"),
        ((BRANCH, [[], [1, 0], [0, 1, 2], [], []]), "line is malformed"),
        ((PROBE, [[], [1, 0], [0]]), "line is malformed"),
        ((BRANCH, [[], [0, 0], [0], [], []]), "not the allowed assignments"),
        ((BRANCH, [[], [0, 0], [0], [1], [1, 0]]), "no automorphism"),
    ],
)
def test_a_forged_step_is_rejected(step, reason, verdict):
    assert reason in verdict([step])


def test_a_taken_location_still_needs_its_branch(verdict):
    lacking = BRANCH, [[0, 1], [0, 1], [0], [], []]
    assert "not the allowed assignments" in verdict([BRANCHED, lacking])


@pytest.mark.parametrize(
    "unlike",
    [
        {"capacity": [4, 5]},
        {"least": [0, 3]},
        {"linear": [[0, 1], [0, 0], [0, 0]]},
        {"distance": [[0, 1], [1, 1]]},
        {"distance": [[0, 1], [np.inf, 0]]},
        {"forbidden": [(1, 0)]},
        {"rules": [ibmcpp.rules.count([1, 2], 0, most=1)]},
    ],
)
def test_locations_are_twins_only_if_nothing_tells_them_apart(unlike, verdict):
    twins = {"flow": FLOW, "distance": 1 - np.eye(2), "size": [3, 2, 2], "capacity": 5}
    mirrored = [(BRANCH, [[], [0, 0], [0], [1], [1, 0]])]
    assert verdict(mirrored, problem=ibmcpp.QAP(**twins)) is None
    assert "no automorphism" in verdict(mirrored, problem=ibmcpp.QAP(**twins | unlike))


@pytest.mark.parametrize(
    ("solution", "cost", "reason"),
    [([0, 0, 0], 0, "breaks a row"), ([1, 0, 2], 9, "place each"), ([1, 0, 0], 8, "cost")],
)
def test_a_forged_solution_is_rejected(solution, cost, reason, verdict):
    assert reason in verdict([], {"solution": solution, "cost": cost, "bound": None})


def test_it_needs_version_3_and_its_own_form(verdict):
    assert "version 3" in verdict([], version=2)
    assert "no known rule" in verdict([rows_step()], problem=ibmcpp.QAP(FLOW, 1 - np.eye(3)))


def guessed_numbers(rng, rest):
    """Arrays for a step about this node, of any form and of any size."""
    count, entries, m = rng.integers(4) * bool(rest.rows), len(rest.allowed), len(rest.facilities)
    is_long, top = rng.random() < 0.8, pick(rng, [2, 2, 4, 2**20, 2**61])
    cuts = np.c_[rng.integers(len(rest.rows) or 1, size=count), rng.integers(1, 4, count)].ravel()

    def some(length, low, high):
        return rng.integers(low, high, length) * (rng.random(length) < pick(rng, [0, 0.1, 1]))

    head = [pick(rng, [0, 1, 1, 7, 100, 2**40, -2 * is_long]), int(is_long)]
    if not is_long:
        return [head, cuts, some(count, 0, top), [], [], [], [], []]
    regions = rng.integers(3)
    triangles, signs = rng.integers(5) * bool(regions), 1 + m * regions
    return [
        *(head, cuts, some(count * (1 + entries + count), 0, top), some(m * entries, -top, top)),
        some(2 * (1 + entries), -min(top, 2**30), min(top, 2**30)),
        rng.choice([1, -1], regions * len(rest.locations)),
        rng.integers(-signs, signs, 3 * triangles),
        some(triangles, 0, min(top, 2**55)),
    ]


@pytest.mark.parametrize("kind", [*KINDS, "single"])
def test_any_numbers_give_a_true_bound_and_the_same_one(kind, tmp_path):
    """Each step claims the most that the reference checker allows, and then one more."""
    rng, finite = np.random.default_rng(len(kind)), 0
    for _ in range(12):
        rules = [pick(rng, RULES[1:]), "moves" if kind == "single" else "apart"]
        job = random_job(rng, kind, rules, 4, 4 if kind == "single" else 3)
        checkers = Checkers(stated(job))
        form, standard = checkers.form, checkers.problem._standard
        if not isinstance(form, reference.Rows):
            continue
        name, steps = [], []
        if members := sorted(k for i, k in form.allowed if i == 0 and kind != "tight"):
            name, steps = [0, pick(rng, members)], [(BRANCH, [[], [0, 0], members, [], []])]
        tree = checkers.replay(steps).whole
        node = tree.nodes[tuple(name)]
        rest = form.at(node.placed, node.mask)
        numbers = [np.asarray(x, int).tolist() for x in guessed_numbers(rng, rest)]
        by, n = reference.tolled(rest, *numbers), len(form.locations)
        for used in [None, *sorted(rest.allowed)[::4]]:
            removed = [used[0] * n + used[1]] if used else []

            def claim(x, used=used):
                return [-(2**63), x] if used else [x, x]

            def attempt(x, arguments=(tree, node, by), removed=removed, claim=claim):
                reference.Tree.tighten_by_rows(*arguments, claim(x), removed)

            most = greatest(attempt, LOW, -LOW)
            if most == LOW or (used and by.total <= 0 == by.s):
                continue
            within = {*node.placed, used} - {None}
            costs = [
                (cost - standard.offset) / standard.unit
                for p, cost in enumerate_job(job).items()
                if within <= set(enumerate(x % n for x in p))
            ]
            assert most <= min(costs, default=most)
            finite += bool(costs)
            for x in (most, most + 1)[: 1 + (most + 1 < -LOW)]:
                step = ROWS, [name, claim(x), removed, *numbers]
                proof = Proof(
                    {"rules": "tree", "problem": checkers.digest}, [*steps, step], NO_CLAIM, 3
                )
                found = checkers.verdict(proof.save(tmp_path / "proof"))
                assert found == (NOTHING if x == most else "invalid")
    assert finite > 3


@pytest.mark.usefixtures("no_tabu")
@pytest.mark.parametrize("kind", ["sizes", "least", "tight", "twins", "signed"])
def test_seeded_proofs_and_their_mutants(kind, tune, tmp_path):
    tune("stopping", first_look=4, child_cost=0)
    rng, path, fates = np.random.default_rng(KINDS.index(kind)), tmp_path / "proof", Counter()
    for rules in ["apart"], ["beyond", "count"]:
        checkers = Checkers(stated(random_job(rng, kind, rules, 6, 4)))
        ibmcpp.solve(checkers.problem, threads=1, certificate=path)
        assert checkers.verdict(path)[0] in ("optimal", "infeasible")
        for edit in [
            "drop",
            "swap",
            "repeat",
            "other_rule",
            *["change_number", "change_array"] * 8,
        ]:
            for mutant in mutants(rng, Proof.load(path), checkers, edit):
                fates[checkers.verdict(mutant.save(tmp_path / "mutant")) == "invalid"] += 1
    assert set(fates) == {False, True}


@pytest.mark.parametrize("name", ["sizes", "clash"])
def test_a_stored_proof(name, tmp_path):
    job, path = stored_job(name), THIRD / f"{name}.proof"
    best = min(enumerate_job(job).values(), default=None)
    checkers = Checkers(stated(job))
    assert checkers.verdict(path)[:2] == ("infeasible" if name == "clash" else "optimal", best)
    assert (
        checkers.verdict(replace(Proof.load(path), version=2).save(tmp_path / "old")) == "invalid"
    )
