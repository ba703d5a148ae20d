"""General costs on the command line: .dd files, --term, and infinite distances in tables."""

import lzma
from pathlib import Path

import numpy as np
import pytest

import ibmcpp as api
from command import ibmcpp
from general import INF, costs_of_pairs, costs_of_terms
from oracle import grid

# The second left point stays out, because its only assignment costs more than nothing.
MATCHING = """\
c three points and two
p 3 2 4 2
a 0 0 0 -1.5
a 1 0 1 -1
a 2 2 0 -1
a 3 1 1 2
e 1 2 -0.25
e 2 1 -0.5
i0 0 3.5 7
"""
TABLES = {
    "walks": np.array([[0, 3, 1], [3, 0, 0], [1, 0, 0]]),
    "corridor": grid(1, 3),
    "noise": np.array([[0, 9, 0], [9, 0, 0], [0, 0, 0]]),
    "wall": np.array([[0, 1, 0], [1, 0, 1], [0, 1, 0]]),
    "doors": np.array([[0, 1, INF], [1, 0, 2], [INF, 2, 0]]),
}
WALKS, NOISE = ("walks.csv", "corridor.csv"), ("noise.csv", "wall.csv")


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.dd").write_text(MATCHING)
    for name, table in TABLES.items():
        np.savetxt(f"{name}.csv", table, "%g", ",")
    np.savetxt("a.dat", np.vstack([TABLES["walks"], grid(1, 3)]), "%d", header="3", comments="")


def test_a_matching_is_solved_and_checked():
    made = ibmcpp("solve", "a.dd", "--certificate", "proof", "--json").json
    found = ibmcpp("check", "proof", "a.dd", "--expect", "optimal", "--json").json
    for record in (made, found):
        assert (record["objective"], record["solution"]) == (-2.75, [2, -1, 1])
    assert "solution   2 -1 1\n" in ibmcpp("solve", "a.dd").out


@pytest.mark.parametrize("maximize", [False, True])
def test_matchings_against_enumeration(maximize):
    rng = np.random.default_rng(maximize)
    for _ in range(20):
        f, n = rng.integers(1, 5, 2).tolist()
        cells = rng.permutation(f * n)[: rng.integers(f * n + 1)]
        linear, pairs = np.full(f * n, INF), np.zeros((f * n, f * n))
        linear[cells] = rng.integers(-9, 9, len(cells)) / 4
        lines = [f"a {i} {cell // n} {cell % n} {linear[cell]}" for i, cell in enumerate(cells)]
        for _ in range(count := 3 * len(cells)):
            (a, b), cost = rng.integers(len(cells), size=2), rng.integers(-9, 9) / 2
            pairs[cells[a], cells[b]] += cost
            lines.append(f"e {a} {b} {cost}")
        text = "\n".join([f"p {f} {n} {len(cells)} {count}", *rng.permutation(lines)])
        Path("b.dd.xz").write_bytes(lzma.compress(text.encode()))

        costs = costs_of_pairs(pairs, linear.reshape(f, n), unplaced=0)
        best = (max if maximize else min)(cost for cost in costs.values() if cost != INF)
        result = api.solve(api.read("b.dd.xz", maximize=maximize), threads=1, check=True)
        assert (result.status, result.objective, costs[tuple(result.x)]) == ("optimal", best, best)


@pytest.mark.parametrize("name", ["a.sln", "a.csv", "a.xlsx"])
def test_a_solution_with_a_facility_out_is_read_back(name):
    ibmcpp("solve", "a.dd", "--forbid", "3=1", "--output", name)
    ended = ibmcpp("verify", "a.dd", name, "--forbid", "3=1", "--json")
    assert (ended.status, ended.err, ended.json["solution"]) == (0, "", [1, -1, -1])


def test_a_typed_solution_and_a_pair_may_leave_a_facility_out():
    ended = ibmcpp("verify", "a.dd", "--permutation", "-1 -1 1", "--json")
    assert (ended.status, ended.json["given_objective"]) == (1, -1)
    assert ibmcpp("solve", "a.dd", "--fix", "1=-1", "--json").json["solution"] == [-1, -1, 1]


def test_a_wrong_cost_is_noted_when_facilities_are_out():
    Path("a.sln").write_text("3 7\n-1 -1 1\n")
    assert "the stated cost is 7, but the true cost is -1," in ibmcpp("verify", "a.dd").err


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("p 3 2 4 2\n", "", "a.dd: a .dd file has exactly one line 'p "),
        ("i0 0 3.5 7", "p 3 2 4 2", "line 9: a .dd file has exactly one line"),
        ("p 3 2 4 2", "p 3 2 4 3", "line 2: 3 edges are announced, but 2 follow"),
        ("p 3 2 4 2", "p 3 0 4 2", "line 2: one side has no points"),
        ("p 3 2 4 2", "p 3 5000 4 2", "line 2: size 5000 is past the limit"),
        ("a 3 1 1 2", "a 3 1 2 2", "line 6: there is no right point 2"),
        ("a 3 1 1 2", "a 2 1 1 2", "line 6: this ID is listed a second time"),
        ("a 3 1 1 2", "a 3 0 0 2", "line 6: this pair of points is listed a second time"),
        ("a 3 1 1 2", "a 3 -1 1 2", "line 6: '-1' is not a whole number"),
        ("a 3 1 1 2", "a 3 1 1", "line 6: this line must read 'a ID LEFT RIGHT COST'"),
        ("a 3 1 1 2", "a 3 1 1 x", "line 6"),
        ("e 2 1 -0.5", "e 2 4 -0.5", "line 8: there is no assignment 4"),
        ("e 2 1 -0.5", "e 2 1 -inf", "line 8: -inf is unbounded"),
        ("i0", "q", "line 9: a line of a .dd file begins with"),
    ],
)
def test_a_damaged_matching(old, new, message):
    Path("a.dd").write_text(MATCHING.replace(old, new))
    ended = ibmcpp("solve", "a.dd")
    assert (ended.status, message in ended.err) == (2, True), ended.err


@pytest.mark.parametrize(
    "first", [("--term", *WALKS), ("--flow", WALKS[0], "--distance", WALKS[1]), ("a.dat",)]
)
def test_a_term_adds_to_each_way_of_stating_a_problem(first):
    terms = [(TABLES["walks"], TABLES["corridor"]), (TABLES["noise"], TABLES["wall"])]
    best = min(costs_of_terms(terms, linear=np.zeros((3, 3))).values())
    stated = (*first, "--term", *NOISE)
    made = ibmcpp("solve", *stated, "--certificate", "proof", "--output", "best.sln", "--json")
    assert made.json["objective"] == best
    assert ibmcpp("verify", *stated, "best.sln", "--json").json["status"] == "optimal"
    assert "wall.csv is optimal" in ibmcpp("check", "proof", *stated).out
    assert ibmcpp("check", "proof", *first).status == 1


def test_an_infinite_distance_in_a_table():
    found = ibmcpp("solve", "--term", "walks.csv", "doors.csv", "--check", "--json").json
    assert (found["objective"], found["solution"]) == (10, [2, 1, 3])
    ended = ibmcpp("solve", "--term", "corridor.csv", "doors.csv", "--check", "--json")
    assert (ended.status, ended.json["status"], ended.json["checked"]) == (1, "infeasible", True)


@pytest.mark.parametrize(
    ("stated", "text"),
    [
        (("--term", *WALKS, "--term", *NOISE), "first of 2 terms"),
        (("--term", "walks.csv", "doors.csv"), "Optimal layout: objective 10"),
        (("a.dd",), "bound"),
    ],
)
def test_the_layout_is_drawn(stated, text):
    with pytest.importorskip("matplotlib").rc_context({"svg.fonttype": "none"}):
        assert ibmcpp("solve", *stated, "--plot", "a.svg").status == 0
    assert text in Path("a.svg").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("solve", "a.dd", "--term", *NOISE), "a .dd file holds all its costs"),
        (("solve", "a.dd", "--linear", "wall.csv"), "a .dd file holds all its costs"),
        (("sensitivity", "a.dd"), "it has no meaning"),
        (("solve", "a.dat", "--term", *NOISE, "--method", "alpha"), "is for a single product"),
        (("solve", "a.dat", "--term", *NOISE, "--output", "wall.csv"), "would overwrite an input"),
        (("solve", "tai4a", "--term", *NOISE), "noise.csv is 3 by 3, but"),
        (("solve", "--flow", "walks.csv", "--term", *NOISE), "both --flow and --distance"),
        (("solve", "a.lp", "--term", *NOISE), "are for QAPs"),
    ],
)
def test_what_does_not_apply_is_refused(arguments, message):
    ended = ibmcpp(*arguments)
    assert (ended.status, message in ended.err) == (2, True), ended.err


@pytest.mark.parametrize("terms", [WALKS, "walks.csv", 3, [WALKS[:1]], [(1, 2)]])
def test_terms_must_be_pairs_of_files(terms):
    with pytest.raises(api.InputError, match=r"terms must hold \(flow file, distance file\) pairs"):
        api.read(terms=terms)
