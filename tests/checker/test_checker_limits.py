"""A small certificate must not cost much to check, and a step's verdict must be its own."""

import json
import struct
import tracemalloc

import numpy as np
import pytest

import ibmcpp
from forge import ALPHA, BLOCKED, BOUND, BRANCH, NO_CLAIM, STARS, START, TRIANGLES, Proof, frame
from ibmcpp.checker.tree import nodes as _tree_nodes
from ibmcpp.checker.tree import squares as _tree_squares
from oracle import enumerate_qap, grid
from stars import general

ROW = ibmcpp.QAP([[0, 3, 1], [3, 0, 0], [1, 0, 0]], grid(1, 3))
MANY = 2**21


def header(problem, rules="tree"):
    return {"rules": rules, "problem": problem._standard.digest()}


def narrow(rule, arrays):
    """A step with one byte for each number."""
    arrays = [np.asarray(array, dtype=np.int8) for array in arrays]
    parts = (struct.pack("<BI", 1, array.size) + array.tobytes() for array in arrays)
    return bytes([rule, len(arrays)]) + b"".join(parts)


def with_triangles(side, count):
    numbers = [[], [0, 0], [], np.zeros(3), [1], np.zeros(27), np.zeros(27), []]
    return narrow(TRIANGLES, [*numbers, side, [], np.zeros(3 * count), np.zeros(count)])


def with_stars(potentials, tolls):
    return narrow(STARS, [[], [0, 0], [], np.zeros(3), [1, 0, 0], potentials, tolls, tolls])


@pytest.mark.parametrize(
    ("kind", "content", "reason"),
    [
        (b"S", lambda: narrow(BLOCKED, [np.full(MANY, -99), []]), "step 1: its name is too long"),
        (b"S", lambda: narrow(BLOCKED, [[], np.full(MANY, -99)]), "step 1: it lists more"),
        (b"S", lambda: narrow(ALPHA, [[], [0, 0], np.zeros(MANY), [0] * 3]), "step 1: it removes"),
        (b"S", lambda: with_triangles(np.full(MANY, -99), 1), "step 1: its side is malformed"),
        (b"S", lambda: with_triangles([0], MANY // 4), "valid"),
        (b"S", lambda: with_stars([], np.zeros(MANY // 2)), "step 1: it has more tolls"),
        (b"S", lambda: with_stars(np.zeros(MANY), []), "step 1: its potentials"),
        (b"C", lambda: b"[" + b"[]," * (MANY // 3) + b"0]", "a record is too long"),
    ],
    ids=["name", "facilities", "removed", "side", "triangles", "tolls", "potentials", "claim"],
)
def test_a_frame_takes_little_more_memory_than_its_size(kind, content, reason, tmp_path):
    first, last = (json.dumps(record).encode() for record in (header(ROW), NO_CLAIM))
    path = tmp_path / "proof"
    path.write_bytes(START + frame(b"H", first) + frame(kind, content()) + frame(b"C", last))
    tracemalloc.start()
    try:
        report = ibmcpp.check(path, ROW)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < 4 * MANY
    assert (report.reason or report.status).startswith(reason)


def test_many_regions_take_less_memory_than_the_products_of_their_signs(tmp_path):
    rng, m, regions = np.random.default_rng(0), 40, 128
    problem, signs = ibmcpp.QAP(grid(1, m), grid(5, 8)), 1 + m * regions
    numbers = [[], [-(10**9), 0], [], np.zeros(m), [1], *np.zeros((2, m**3)), [], [1]]
    triangles = rng.choice([-1, 1], m * regions), rng.integers(0, signs, 3000), np.ones(1000)
    step = TRIANGLES, [*numbers, *triangles]
    path = Proof(header(problem), [step], NO_CLAIM).save(tmp_path / "p")
    tracemalloc.start()
    try:
        report = ibmcpp.check(path, problem)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert report.valid
    assert peak < 4 * signs**2


@pytest.mark.parametrize("regions", [0, 1, 5, 40])
def test_long_rows_give_the_same_triangles_as_short_ones(regions, monkeypatch):
    rng, m = np.random.default_rng(regions), 7
    sides, signs = rng.integers(-1, 2, (regions, m)), 1 + m * regions
    numbers = sides, rng.integers(-signs, signs, 300), rng.integers(0, 2**50, 100)
    triangles = _tree_squares.Triangles.read(_tree_squares.lifted_places(m, m), *numbers)
    forms = []
    for entries in (0, 2**60):
        monkeypatch.setattr(_tree_squares, "_LONG_ROWS", entries)
        forms.append(triangles.form().tolist())
    assert forms[0] == forms[1]


def test_a_large_program_has_room_for_its_claim(tmp_path):
    size, value = 5000, -(2**61)
    problem = ibmcpp.ILP(np.zeros(size), (np.zeros((1, size)), 0, 0), (value, 0))
    claim = {"solution": [value] * size, "cost": 0, "bound": None}
    assert ibmcpp.check(Proof(header(problem, "basis"), [], claim).save(tmp_path / "p"), problem)


@pytest.mark.parametrize(
    ("problem", "rules", "room"),
    [
        (general(grid(1, 3), grid(1, 3), terms=[(grid(1, 3), grid(1, 3))]), "tree", 3),
        (ibmcpp.ILP([1, 1], (np.ones((4, 2)), -np.inf, 1)), "surrogate", 4),
    ],
)
def test_terms_and_coefficients_give_the_claim_no_more_room(problem, rules, room, tmp_path):
    path, first = tmp_path / "proof", frame(b"H", json.dumps(header(problem, rules)).encode())
    for excess, reason in (0, None), (1, "a record is too long"):
        claim = json.dumps(NO_CLAIM).encode().ljust(2**16 + 64 * room + excess)
        path.write_bytes(START + first + frame(b"C", claim))
        assert ibmcpp.check(path, problem).reason == reason


def verdicts_alone_and_together(problem, step, neighbour, path):
    branch = BRANCH, [[], [0, 0], problem._standard.allowed[0].nonzero()[0], [], []]
    proofs = (Proof(header(problem), [branch, step, *more], NO_CLAIM) for more in ([], [neighbour]))
    return [ibmcpp.check(proof.save(path), problem).reason for proof in proofs]


@pytest.mark.parametrize("rule", [ALPHA, BOUND])
def test_a_node_without_solutions_has_any_bound_in_any_company(rule, tmp_path):
    """Only facility 0 may take location 2, so it must not take location 0."""
    problem = ibmcpp.QAP(ROW._standard.flow, grid(1, 3), forbidden=[(1, 2), (2, 2)])
    numbers = [[1], np.zeros(8), np.zeros(8), []] if rule == BOUND else []
    step = rule, [[0, 0], [1000, 1000], [], [0, 0], *numbers]
    neighbour = rule, [[0, 2], [-(10**7), 0], [], [-(10**6), 0], *numbers]
    assert verdicts_alone_and_together(problem, step, neighbour, tmp_path / "p") == [None, None]


def test_numbers_that_fit_do_not_overflow_with_their_neighbours(tmp_path):
    zeros = np.zeros(8)
    step = BOUND, [[0, 0], [0, 0], [], [0, 0], [2**56], zeros, zeros, []]
    ignored = [2**56, *zeros[1:].astype(int)]
    neighbour = BOUND, [[0, 1], [0, 0], [], [0, 0], [1], ignored, zeros, []]
    assert verdicts_alone_and_together(ROW, step, neighbour, tmp_path / "p") == [None, None]


def test_no_mask_lets_a_step_prove_more_than_is_true(tmp_path):
    rng = np.random.default_rng(0)
    solvable = 0
    for _ in range(150):
        flow, distance = rng.integers(0, 4, (2, 4, 4))
        forbidden = [tuple(pair) for pair in np.argwhere(rng.random((4, 4)) < 0.45).tolist()]
        _, costs = enumerate_qap(flow, distance, forbidden=forbidden)
        if len(costs):
            solvable += 1
            problem, bound = ibmcpp.QAP(flow, distance, forbidden=forbidden), int(costs.min()) + 1
            step = BOUND, [[], [bound] * 2, [], np.zeros(4), [1], *rng.integers(-1, 2, (2, 64)), []]
            proof = Proof(header(problem), [step], NO_CLAIM | {"bound": bound})
            assert "do not prove" in ibmcpp.check(proof.save(tmp_path / "p"), problem).reason
    assert solvable > 50


def test_version_2_has_room_for_a_deep_search_of_the_largest_problem(tmp_path):
    n = 1000
    problem = ibmcpp.QAP(*np.zeros((2, n, n), dtype=int))
    steps = [(BRANCH, [np.arange(i).repeat(2), [0, i], range(i, n), [], []]) for i in range(6)]
    proofs = (Proof(header(problem), steps, NO_CLAIM, version) for version in (1, 2))
    reasons = [ibmcpp.check(proof.save(tmp_path / "p"), problem).reason for proof in proofs]
    assert reasons == ["step 5: it leaves more nodes open than the format allows", None]


@pytest.mark.parametrize(
    ("limit", "enough", "step"),
    [("MAX_NODES", 3, 1), ("MAX_NAME_ENTRIES", 8, 4), ("MAX_MASK_ENTRIES", 2 * 9, 2)],
)
def test_the_limits_count_only_what_is_open(limit, enough, step, monkeypatch, tmp_path):
    steps = [
        (BRANCH, [[], [0, 0], range(3), [], []]),
        (ALPHA, [[0, 0], [0, 2], [4], [0, 0]]),  # A second mask,
        (ALPHA, [[0, 0], [0, 2], [8], [0, 0]]),  # and a third in its place.
        (BRANCH, [[0, 0], [0, 1], [2], [], []]),
    ]
    path = Proof(header(ROW), steps, NO_CLAIM).save(tmp_path / "p")
    monkeypatch.setattr(_tree_nodes, limit, enough)
    assert ibmcpp.check(path, ROW).valid
    monkeypatch.setattr(_tree_nodes, limit, enough - 1)
    assert ibmcpp.check(path, ROW).reason.startswith(f"step {step}: it leaves more nodes open")
