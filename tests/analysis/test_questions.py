"""Trade-offs, alternatives and conflicts give the answers of enumeration."""

from itertools import permutations

import numpy as np
import pytest

import ibmcpp
from books import PLANT, RULES, save
from command import ibmcpp as run
from oracle import enumerate_qap, grid, layout
from sizes import KINDS, enumerate_job, optimum, random_job, stated
from sizes import RULES as RULE_NAMES


@pytest.mark.parametrize("kind", [*KINDS, "single"])
def test_a_tradeoff(kind):
    rng = np.random.default_rng(len(kind))
    job = random_job(rng, kind, ["apart", "within"], 5, 6 if kind == "single" else 3)
    today = rng.permutation(6)[:5] % job["linear"].shape[1]
    results = ibmcpp.tradeoff(stated(job), today, 7, check=True)
    limited = (job | {"rules": [*job["rules"], ("moves", (today, most))]} for most in range(8))
    assert [each.exact_objective for each in results] == list(map(optimum, limited))
    assert all(each.checked and (each.moves or 0) <= most for most, each in enumerate(results))


def symmetries(job, costs):
    """The permutations of the locations that keep the distances, and every solution's cost."""
    distance = job["distance"]
    for order in permutations(range(len(distance))):
        image = np.array([*order, -1])
        if np.array_equal(distance[np.ix_(order, order)], distance) and all(
            costs.get(tuple(image[list(p)])) == cost for p, cost in costs.items()
        ):
            yield image


def confirm(results, count, costs, images, differ_in):
    left = dict(costs)
    for result in results:
        assert (result.status, result.checked) == ("optimal", True)
        assert result.exact_objective == left[tuple(result.x)] == min(left.values())
        same = np.array(images(result.x))
        left = {p: cost for p, cost in left.items() if (same != p).sum(axis=1).min() >= differ_in}
    assert len(results) == count or not left


SHAPES = {
    "tables": (1 - np.eye(4, dtype=int), 3, 7),
    "racks": (np.kron([[1, 4], [4, 1]], np.ones((2, 2), int)) - np.eye(4, dtype=int), 2, 6),
    "a row of rooms": (grid(1, 4), 2, 6),
    "a grid": (grid(2, 3), 1, 5),
    "two kinds of table": (1 - np.eye(4, dtype=int), np.array([1, 2, 2, 2]), 6),
    "few plans": (1 - np.eye(2, dtype=int), 2, 4),
}


@pytest.mark.parametrize("differ_in", [1, 2, 3])
@pytest.mark.parametrize("shape", SHAPES)
def test_alternatives(shape, differ_in):
    (distance, capacity, f), rng = SHAPES[shape], np.random.default_rng(differ_in)
    job = {"flow": rng.integers(30, size=(f, f)), "distance": distance, "capacity": capacity}
    job |= {"linear": np.zeros((f, len(distance)), int), "rules": [("apart", (0, 1))]}
    costs = enumerate_job(job)
    group = list(symmetries(job, costs))
    results = ibmcpp.alternatives(stated(job), 6, differ_in, check=True)
    assert len(group) > 1
    confirm(results, 6, costs, lambda x: [image[x] for image in group], differ_in)


@pytest.mark.parametrize("kind", ["sizes", "unplaced", "twins"])
def test_alternatives_where_rules_break_the_symmetry(kind):
    job = random_job(np.random.default_rng(5), kind, ["only_at", "together"], 6, 4)
    costs = enumerate_job(job)
    group = list(symmetries(job, costs))
    results = ibmcpp.alternatives(stated(job), 5, 2, check=True)
    confirm(results, 5, costs, lambda x: [image[x] for image in group], 2)


def test_a_mirror_image_is_the_same_if_the_distances_come_first():
    flow, distance = layout(0, 2, 3).values()
    solutions, costs = enumerate_qap(distance, flow)
    mirrors = [
        list(x) for x in permutations(range(6)) if np.array_equal(distance[np.ix_(x, x)], distance)
    ]
    results = ibmcpp.alternatives(ibmcpp.QAP(distance, flow), 4, check=True)
    costs = dict(zip(map(tuple, solutions), costs.tolist(), strict=True))
    confirm(results, 4, costs, lambda x: [x[each] for each in mirrors], 1)


def test_each_answer_may_have_its_own_certificate(tmp_path):
    problem = ibmcpp.QAP(**layout(0, 2, 3))
    results = ibmcpp.alternatives(problem, 3, certificate=tmp_path / "plan{}.proof")
    results += ibmcpp.tradeoff(problem, range(6), 2, certificate=tmp_path / "{}moves.proof")
    assert len({each.certificate for each in results}) == 6
    assert all(ibmcpp.check(x.certificate, x.problem).objective == x.objective for x in results)


@pytest.mark.filterwarnings("ignore:there is no solution even")
@pytest.mark.parametrize("kind", ["sizes", "least", "twins", "single"])
def test_a_conflict(kind):
    rng, sizes = np.random.default_rng(len(kind)), set()
    for _ in range(10):
        job = random_job(rng, kind, rng.choice(RULE_NAMES, 7), 5, 5 if kind == "single" else 3)
        problem = stated(job)
        given = [each.source for each in problem._demands]
        clashing = [job["rules"][given.index(each)] for each in ibmcpp.conflict(problem)]
        sizes.add(len(clashing))
        assert (optimum(job | {"rules": clashing}) is None) == (optimum(job) is None)
        for place in range(len(clashing)):
            assert optimum(job | {"rules": clashing[:place] + clashing[place + 1 :]}) is not None
    assert max(sizes) > 1


def test_the_command_line_tells_a_conflict_in_the_users_words(tmp_path):
    rules = [
        ["only at", "Saw", "D"],
        ["beyond", "Mill; Office", None, 10],
        ["within", "Saw; Paint", None, None, 10],
    ]
    ended = run("solve", save(tmp_path / "a.xlsx", PLANT | {"Rules": [RULES, *rules]}), "--json")
    assert (ended.status, ended.json["status"]) == (1, "infeasible")
    assert ended.json["conflict"] == [
        "Saw only at D (Rules, row 2)",
        "Saw and Paint within 10 of each other (Rules, row 4)",
        "Paint needs an area of 30 (Facilities, row 4)",
    ]


def test_the_command_line_limits_the_moves(tmp_path):
    path, proof = save(tmp_path / "a.xlsx", PLANT), tmp_path / "proof"
    record = run(
        "solve", path, "--max-moves", 2, "--alternatives", 2, "--certificate", proof, "--json"
    ).json
    assert (record["tradeoff"], record["moves"]) == ([90, 90, 55], 2)
    assert [each["objective"] for each in record["alternatives"]] == [55, 62.5]
    assert run("check", proof, path, "--max-moves", 2).status == 0
    without = run("check", proof, path)
    assert (without.status, "--max-moves" in without.err) == (1, True)
    assert run("solve", "tai5a", "--max-moves", 2).status == 2
    assert (
        run("solve", "tai5a", "--max-moves", 2, "--permutation", "1 2 3 4 5", "--json").json[
            "moves"
        ]
        == 2
    )
