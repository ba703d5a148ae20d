"""Locations that hold several facilities, held to enumeration."""

from fractions import Fraction

import numpy as np
import pytest

import ibmcpp
from capacities import INF, all_costs, random_problem
from general import random_matrix
from ibmcpp import QAP, InputError

FLOW = np.array([[0, 5, 0, 1], [5, 0, 2, 0], [0, 2, 0, 7], [1, 0, 7, 0]])
APART = 1 - np.eye(3, dtype=int)
NAMES = ["window", "door", "bar"]


def agrees_with_enumeration(problem, costs, rng, proof):
    feasible = {solution: cost for solution, cost in costs.items() if cost is not None}
    result = ibmcpp.solve(problem, threads=1, certificate=proof)
    report = ibmcpp.check(proof, problem)
    for solution, cost in costs.items():
        if cost is None:
            with pytest.raises(InputError):
                problem.cost(solution)
        else:
            assert problem.cost(solution) == cost
    if not feasible:
        assert (result.status, report.proves) == ("infeasible", "infeasible")
        return
    best = (max if problem.maximize else min)(feasible.values())
    assert (result.status, report.proves) == ("optimal", "optimal")
    assert result.objective == report.objective == best
    assert feasible[tuple(result.x)] == feasible[tuple(report.solution)] == best

    given = list(feasible)[rng.integers(len(feasible))]
    verdict = ibmcpp.verify(problem, given, threads=1, check=True)
    assert verdict.given_objective == feasible[given]
    assert verdict.objective == feasible[tuple(verdict.x)]
    if feasible[given] == best:
        assert (verdict.status, tuple(verdict.x), verdict.checked) == ("optimal", given, True)
    else:
        assert verdict.status == "not_optimal"


@pytest.mark.parametrize("may_stay_out", [False, True])
@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("terms", [1, 3])
def test_products(terms, gaps, may_stay_out, tmp_path):
    rng = np.random.default_rng([terms, gaps, may_stay_out])
    for _ in range(25):
        arguments = random_problem(rng, terms=terms, gaps=gaps, may_stay_out=may_stay_out)
        problem = QAP.from_terms(**arguments, triangle="as-written")
        agrees_with_enumeration(problem, all_costs(**arguments), rng, tmp_path / "proof")


def test_pair_costs(tmp_path):
    rng = np.random.default_rng(0)
    for round in range(30):
        arguments = random_problem(rng, may_stay_out=round % 3 == 0)
        (term,) = arguments.pop("terms")
        pairs = np.kron(*term) if round % 2 else random_matrix(rng, arguments["linear"].size) * 1.0
        pairs[rng.random(pairs.shape) < 0.02] = -INF if arguments["maximize"] else INF
        problem = QAP.from_pairs(pairs=pairs, **arguments)
        costs = all_costs(pairs=pairs, **arguments)
        agrees_with_enumeration(problem, costs, rng, tmp_path / "proof")


@pytest.mark.parametrize("method", ["assignment", "semidefinite", "skr", "alpha"])
def test_every_method(method):
    flow, distance = np.random.default_rng(0).integers(-5, 9, (2, 4, 4))
    costs = all_costs(np.zeros((4, 2)), [3, 2], [(flow, distance[:2, :2])])
    problem = QAP(flow, distance[:2, :2], capacity=[3, 2])
    result = ibmcpp.solve(problem, method=method, check=True)
    assert result.checked
    assert costs[tuple(result.x)] == min(cost for cost in costs.values() if cost is not None)


def test_a_proof_is_not_one_for_other_capacities(tmp_path):
    ibmcpp.solve(QAP(FLOW, APART, capacity=2), certificate=tmp_path / "proof")
    assert not ibmcpp.check(tmp_path / "proof", QAP(FLOW, APART, capacity=[3, 2, 1]))


def test_a_checkpoint_is_resumed_only_with_its_capacities(tmp_path):
    rng = np.random.default_rng(2)
    flow, distance = rng.integers(-9, 10, (7, 7)), rng.integers(-9, 10, (3, 3))
    costs = all_costs(np.zeros((7, 3)), [3, 2, 3], [(flow, distance)])
    problem = QAP(flow, distance, capacity=[3, 2, 3])
    options = {"checkpoint": tmp_path / "state", "certificate": tmp_path / "proof", "threads": 1}
    assert ibmcpp.solve(problem, time_limit=0, **options).status == "limit"
    with pytest.raises(InputError, match="for another problem"):
        ibmcpp.solve(QAP(flow, distance, capacity=[3, 3, 2]), **options)
    best = min(cost for cost in costs.values() if cost is not None)
    assert costs[tuple(ibmcpp.solve(problem, **options).x)] == best
    assert ibmcpp.check(tmp_path / "proof", problem).proves == "optimal"


@pytest.mark.parametrize("capacity", [[3, 1, 2], [4, 2, 2]])
def test_a_warm_start_from_other_capacities(capacity, tmp_path):
    ibmcpp.solve(QAP(FLOW, APART, capacity=2), certificate=tmp_path / "old")
    problem = QAP(FLOW, APART, capacity=capacity)
    costs = all_costs(np.zeros((4, 3)), capacity, [(FLOW, APART)])
    result = ibmcpp.solve(problem, warm_start=tmp_path / "old", check=True)
    assert result.checked
    assert result.objective == min(cost for cost in costs.values() if cost is not None)


def test_the_places_of_a_location_are_twins():
    rng = np.random.default_rng(1)
    for round in range(60):
        arguments = random_problem(rng, terms=2, gaps=round % 2, may_stay_out=round % 3 == 0)
        problem = QAP.from_terms(**arguments, triangle="as-written")
        standard, owners = problem._standard, problem._places.owners
        for place in np.flatnonzero(owners[:-1] == owners[1:]):
            swap = np.arange(standard.size)
            swap[[place, place + 1]] = place + 1, place
            assert np.array_equal(standard.distance, standard.distance[np.ix_(swap, swap)])
            assert np.array_equal(standard.linear, standard.linear[:, swap])
            assert np.array_equal(standard.allowed, standard.allowed[:, swap])
            entries = {tuple(row) for row in standard.terms.distances.tolist()}
            assert entries == {(term, swap[k], swap[l], value) for term, k, l, value in entries}


def test_a_location_has_no_more_places_than_facilities_can_use():
    problem = QAP(FLOW, APART, fixed=[(0, 0)], forbidden=[(1, 1)], capacity=[10**400, INF, 0])
    assert (problem.shape, problem._standard.size) == ((4, 3), 4 + 2)


def test_a_capacity_of_one_is_the_plain_problem():
    plain, single = (QAP(APART, FLOW, capacity=capacity) for capacity in (None, 1))
    assert plain._standard.digest() == single._standard.digest()


def test_every_way_to_give_capacities():
    pandas = pytest.importorskip("pandas")
    distance = pandas.DataFrame(APART, NAMES, NAMES)
    for capacity in (
        (1, 3.0, Fraction(0)),
        np.array([1, 3, 0], np.uint8),
        iter([1, 3, 0]),
        {"bar": 0, "Window": 1, "door": 3},
        {2: 0, 0: 1, 1: 3},
        pandas.Series([1, 3, 0]),
        pandas.Series({"door": 3, "bar": 0, "window": 1}),
    ):
        result = ibmcpp.solve(QAP(FLOW, distance, capacity=capacity))
        assert result.placement == {"1": "window", "2": "door", "3": "door", "4": "door"}
    for capacity in (2, 2.0, np.int8(2), np.array(2)):
        assert ibmcpp.solve(QAP(FLOW, distance, capacity=capacity)).objective == 6


def test_keys_that_are_the_labels_of_the_locations_are_names():
    pandas = pytest.importorskip("pandas")
    distance = pandas.DataFrame(APART, [2, 0, 1], [2, 0, 1])
    problem = QAP(FLOW, distance, capacity={0: 4, 1: 0, 2: 0})
    assert set(ibmcpp.solve(problem).placement.values()) == {"0"}


def test_capacities_name_locations_that_have_no_names():
    problem = QAP(FLOW, APART, fixed={3: "bar"}, capacity=dict(zip(NAMES, [2, 0, 2], strict=True)))
    assert problem.location_names == tuple(NAMES)
    assert ibmcpp.verify(problem, ["window", "window", "bar", "bar"]).status == "optimal"


@pytest.mark.parametrize(
    ("capacity", "message"),
    [
        (1, "the locations hold 3 in all, but there are 4 facilities"),
        (-1, "capacity: a capacity must be a whole number, 0 or more, not -1"),
        (True, "not True"),
        ([2, 2.5, 2], "entry 1: .* not 2.5"),
        ([2, np.nan, 2], "entry 1: .* not nan"),
        ([2, -INF, 2], "entry 1: .* not -inf"),
        ([2, None, 2], "entry 1: .* not None"),
        ([2, 2], "2 capacities for 3 locations"),
        ("2", "one number, or one for each of the 3 locations"),
        ({1, 2, 3}, "one number, or one for each"),
        (APART, "one number, or one for each"),
        ({0: 2, 2: 2}, "location 1 has no capacity"),
        ({0: 2, 1: 2, 3: 2}, "there is no location 3"),
        ({0: 2, "1": 2, 2: 2}, "'1' has a capacity already"),
    ],
)
def test_bad_capacities(capacity, message):
    with pytest.raises(InputError, match=message):
        QAP(FLOW, APART, capacity=capacity)


def test_the_limit_on_places():
    flow, distance = np.zeros((101, 101), int), np.zeros((10, 10), int)
    assert QAP(flow, distance, capacity=20)._standard.size == 200
    assert QAP(flow, distance, capacity=21)._standard.size == 101
    with pytest.raises(InputError, match=r"come to 1010 places .* the limit is 1000"):
        ibmcpp.sensitivity(QAP(flow, distance, capacity=500))


def test_pair_costs_that_would_fill_the_memory_are_refused():
    linear, pairs = np.zeros((30, 5)), np.random.default_rng(0).integers(1, 9, (150, 150))
    with pytest.raises(InputError, match=r"become [\d,]+ between places; .* lower the capacities"):
        QAP.from_pairs(linear, pairs, capacity=INF)
    # A Kronecker product is one term, which is repeated only once.
    product = np.kron(pairs[:30, :30], pairs[:5, :5])
    assert QAP.from_pairs(linear, product, capacity=INF)._standard.one_product


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ([0, 0, 1, 0], "entry 3: no room for facility 3: location 0 has a capacity of 2, .* 3"),
        ([2, 0, 0, 1], "location 2 has a capacity of 0"),
        ([0, 1, 1, 3], "there is no location 3"),
        ([1, 0, 0, 1], "rule out facility 0 at location 1"),
        ([0, 0, 1, 1], "facility 2 at location 1 and facility 3 at location 1 have an infinite"),
    ],
)
def test_faults_in_a_solution_name_the_users_locations(solution, message):
    problem = QAP(FLOW, APART + np.diag([0, INF, 0]), forbidden=[(0, 1)], capacity=[2, 3, 0])
    with pytest.raises(InputError, match=message):
        ibmcpp.verify(problem, solution)
