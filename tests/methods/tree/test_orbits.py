"""The solver's proofs by rule 8 are accepted, and agree with enumeration."""

from collections import Counter
from itertools import product

import numpy as np
import pytest

import ibmcpp
from capacities import all_costs
from forge import ORBITS, Proof
from oracle import enumerate_qap, grid, layout
from orbits import SHAPES, between, orbit, symmetric_form
from stars import enumerate_form, general
from stored import SECOND, stored_form, stored_problem

STORED = SECOND / "orbits.proof"
N = 8
CORNERS = np.array(list(product((0, 1), repeat=3)))
CUBE = (CORNERS[:, None] != CORNERS).sum(axis=2)


@pytest.fixture(autouse=True)
def deep_trees(no_tabu, hasty_bounds):
    """Good bounds would close so small a problem at the root."""


def uses(proof, n):
    """How many steps of rule 8 the proof has, and how many use each of its freedoms."""
    found = Counter()
    for name, (side, index), _, maps in (each for rule, each in proof.steps if rule == ORBITS):
        maps = maps.reshape(-1, 2, n)
        found["steps"] += 1
        found["below the root"] += len(name) > 0
        found["several lines"] += len(orbit(index, side, maps)) > 1
        found["placed points move"] += bool((maps[:, 0, name[::2]] != name[::2]).any())
    return +found


def solved(problem, best, path, **options):
    result = ibmcpp.solve(problem, certificate=path, **{"threads": 1} | options)
    report = ibmcpp.check(path, problem)
    assert report.proves == result.status == "optimal", report.reason
    assert report.objective == result.objective == best
    return uses(Proof.load(path), problem._standard.size)


def relabelled(rng, matrix):
    order = rng.permutation(len(matrix))
    return matrix[order[:, None], order]


def matrices(rng, shape):
    """The flows and the distances."""
    twins = between(rng.integers(0, 9, (4, 4)), np.arange(N) // 2)
    plain = layout(rng.integers(1000), 2, 4)["flow"]
    return {
        "twins": (twins, rng.integers(-9, 10, (N, N))),
        "grid": (plain, grid(2, 4)),
        "twins on a grid": (twins, grid(2, 4)),
        "hypercube": (plain, CUBE),
        "twins on a hypercube": (twins, CUBE),
        "idle": (np.pad(plain[:6, :6], (0, 2)), CUBE),
    }[shape]


@pytest.mark.parametrize("method", ["assignment", "semidefinite"])
@pytest.mark.parametrize(
    ("shape", "use"),
    [
        ("twins", "several lines"),
        ("grid", "steps"),
        ("twins on a grid", "placed points move"),
        ("hypercube", "below the root"),
        ("twins on a hypercube", "several lines"),
        ("idle", "below the root"),
    ],
)
def test_a_run_agrees_with_enumeration(shape, use, method, tmp_path):
    """The labels are random, and every other problem has its matrices exchanged. A proof need not
    branch, so this goes on until each order has shown the use."""
    rng = np.random.default_rng(0)

    def run(order):
        flow, distance = (relabelled(rng, each) for each in matrices(rng, shape)[::order])
        best = enumerate_qap(flow, distance)[1].min()
        return solved(ibmcpp.QAP(flow, distance), best, tmp_path / "proof", method=method)

    for order in (1, -1):
        assert any(run(order)[use] for _ in range(20))


@pytest.mark.parametrize("shape", SHAPES)
def test_symmetries_of_both_sides_with_general_costs(shape, tmp_path):
    rng, found = np.random.default_rng(0), Counter()
    for threads in (1, 2) * 4:
        form = symmetric_form(rng, 7, shape)
        if len(costs := enumerate_form(**form)[1]):
            found += solved(general(**form), costs.min(), tmp_path / "proof", threads=threads)
    assert found["several lines"]


@pytest.mark.parametrize("capacity", [[2, 2, 3], [3, 3, 3], [1, 2, 2, 2]])
def test_the_places_of_one_location_are_twins(capacity, tmp_path):
    rng, found, n = np.random.default_rng(0), Counter(), len(capacity)
    for _ in range(2):
        flow, distance = rng.integers(-3, 10, (6, 6)), rng.integers(0, 10, (n, n))
        costs = all_costs(np.zeros((6, n)), capacity, [(flow, distance)]).values()
        best = min(cost for cost in costs if cost is not None)
        found += solved(ibmcpp.QAP(flow, distance, capacity=capacity), best, tmp_path / "proof")
    assert found["below the root"]


def test_the_stored_certificate_is_still_accepted():
    report = ibmcpp.check(STORED, stored_problem("orbits"))
    best = enumerate_form(**stored_form("orbits"))[1].min()
    assert (report.proves, report.objective) == ("optimal", best)
    assert len(uses(Proof.load(STORED), N)) == 4


@pytest.mark.parametrize("array", [2, 3], ids=["members", "maps"])
def test_a_stored_step_needs_its_members_and_its_maps(array, tmp_path):
    proof, problem = Proof.load(STORED), stored_problem("orbits")
    place, arrays = next((k, each) for k, (rule, each) in enumerate(proof.steps) if rule == ORBITS)
    arrays[array] = []
    found = ibmcpp.check(proof.save(tmp_path / "proof"), problem).reason
    assert found.startswith(f"step {place + 1}: its branches are not one for each orbit")
