"""Several products, pair costs, unplaced facilities and infinite distances."""

import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_array, csr_matrix

import ibmcpp
from general import INF, costs_of_pairs, costs_of_terms, random_pairs, random_terms
from ibmcpp import QAP, InputError
from oracle import grid

LINE = grid(1, 3)
FLOW = np.array([[0, 3, 1], [3, 0, 0], [1, 0, 0]])
OTHER = np.array([[0, 0, 2], [0, 0, 5], [2, 5, 0]])
ISLANDS = [[0, 1, INF, INF], [1, 0, INF, INF], [INF, INF, 0, 1], [INF, INF, 1, 0]]
TWO_TERMS = QAP.from_terms([(FLOW, LINE), (OTHER, LINE**2)])


def hold_to(costs, problem, rng):
    """The optimum and its proof, and the cost of some solutions and the verdict on them."""
    feasible = {solution: cost for solution, cost in costs.items() if cost != INF}
    result = ibmcpp.solve(problem, threads=1, check=True)
    assert result.checked
    best = (max if problem.maximize else min)(feasible.values(), default=None)
    assert (result.status, result.objective) == ("optimal" if feasible else "infeasible", best)
    assert not feasible or costs[tuple(result.x)] == best

    optima = [solution for solution, cost in feasible.items() if cost == best]
    for solution in [*map(tuple, rng.permutation(list(costs))[:4]), *optima[:1]]:
        if solution not in feasible:
            with pytest.raises(InputError, match=r"rule out|may not stay out|infinite"):
                problem.cost(solution)
            continue
        verdict = ibmcpp.verify(problem, solution, threads=1)
        assert problem.cost(solution) == verdict.given_objective == costs[solution]
        assert verdict.objective == costs[tuple(verdict.x)]
        assert verdict.status == ("optimal" if costs[solution] == best else "not_optimal")
        assert (tuple(verdict.x) == solution) == (costs[solution] == best)


@pytest.mark.parametrize("gaps", [False, True])
@pytest.mark.parametrize("count", [1, 2, 4])
def test_terms_against_enumeration(count, gaps):
    rng = np.random.default_rng([count, gaps])
    for _ in range(30):
        arguments = random_terms(rng, count, gaps)
        hold_to(
            costs_of_terms(**arguments), QAP.from_terms(**arguments, triangle="as-written"), rng
        )


@pytest.mark.parametrize("form", [np.asarray, coo_array, np.ndarray.tolist])
def test_pairs_against_enumeration(form):
    rng = np.random.default_rng(len(form.__name__))
    for _ in range(30):
        arguments = random_pairs(rng)
        problem = QAP.from_pairs(**arguments | {"pairs": form(arguments["pairs"])})
        hold_to(costs_of_pairs(**arguments), problem, rng)


def test_one_term_is_the_plain_problem():
    plain, listed = QAP(FLOW, LINE, fixed={0: 1}), QAP.from_terms([(FLOW, LINE)], fixed={0: 1})
    assert plain._standard.digest() == listed._standard.digest()


def test_what_comes_to_one_product_gets_every_method():
    rng = np.random.default_rng(0)
    a, b, c = rng.integers(0, 9, (3, 4, 4))
    zeros, symmetric = np.zeros((4, 4)), np.kron(a + a.T, b + b.T)
    for problem, plain in [
        (QAP.from_terms([(a, b), (-2 * a, c)]), QAP(a, b - 2 * c)),
        (QAP.from_terms([(a, b), (c.T, 3 * b.T)]), QAP(a + 3 * c, b)),
        (QAP.from_pairs(zeros, np.kron(a, b)), QAP(a, b)),
        (QAP.from_pairs(zeros, csr_matrix(np.triu(symmetric, 1) * 2)), None),
    ]:
        expected = ibmcpp.solve(plain or problem).objective
        for method in ("assignment", "semidefinite", "skr", "alpha"):
            assert ibmcpp.solve(problem, method=method, check=True).objective == expected


def test_one_triangle_of_undirected_data_is_stored_symmetric():
    pairs = np.kron(np.triu(FLOW), LINE) + np.kron(np.triu(OTHER), LINE**2)
    standard = QAP.from_pairs(np.zeros((3, 3)), pairs)._standard
    assert len(standard.terms) == 2
    assert (standard.flow == standard.flow.T).all()
    for rows in (standard.terms.flows, standard.terms.distances):
        assert sorted(rows.tolist()) == sorted(rows[:, [0, 2, 1, 3]].tolist())


@pytest.mark.parametrize(
    ("shape", "unplaced", "fixed", "size"),
    [((5, 3), 1, None, 5), ((3, 5), 1, None, 5), ((4, 4), 1, {0: 0}, 4), ((4, 4), 0, None, 8)],
)
def test_there_are_only_as_many_dummies_as_an_optimum_can_need(shape, unplaced, fixed, size):
    rewards = -np.ones((shape[0] * shape[1],) * 2)
    np.fill_diagonal(rewards, 0)
    assert QAP.from_pairs(np.ones(shape), rewards, unplaced, fixed)._standard.size == size


def test_a_solution_with_more_facilities_out_than_dummies(tmp_path):
    problem = QAP.from_pairs([[2, 2], [2, 1]], np.zeros((4, 4)), unplaced=2)
    assert problem._standard.size == 2
    tie = ibmcpp.verify(problem, [-1, 1], certificate=tmp_path / "proof")
    assert (tie.status, tie.objective, tie.solution.tolist()) == ("optimal", 3, [-1, 1])
    assert ibmcpp.check(tmp_path / "proof", problem).objective == 3
    worse = ibmcpp.verify(problem, [None, -1])
    assert (worse.status, worse.given_objective, worse.objective) == ("not_optimal", 4, 3)


def test_names_align_the_terms_and_the_costs_of_staying_out():
    names = ["saw", "mill", "paint"]
    first, second = (pd.DataFrame(flow, names, names) for flow in (FLOW, OTHER))
    distance = pd.DataFrame(LINE[:2, :2], ["east", "west"], ["east", "west"])
    unplaced = pd.Series({"paint": 1, "saw": INF, "mill": 50})
    terms = [(first, distance), (second.iloc[::-1, ::-1], LINE[:2, :2])]
    problem = QAP.from_terms(terms, unplaced=unplaced, fixed={"saw": "west"})
    result = ibmcpp.solve(problem)
    assert (result.objective, result.x.tolist()) == (7, [1, 0, -1])
    assert result.placement == {"saw": "west", "mill": "east"}
    assert ibmcpp.verify(problem, result.placement).status == "optimal"
    assert problem.cost({"saw": "west", "paint": "east", "mill": None}) == 56


def test_long_floats_are_rounded_with_room_for_the_penalty():
    rng = np.random.default_rng(0)
    flow, distance = rng.random((2, 30, 30)) * 9
    distance[0, 1] = INF
    problem = QAP(flow, distance)
    solution = np.arange(30)
    with pytest.raises(InputError, match="infinite distance"):
        problem.cost(solution)
    flow[0, 1] = 0
    problem = QAP(flow, distance)
    assert 1e-5 <= problem.precision <= 1e-3
    assert problem.cost(solution) == pytest.approx((flow * distance.clip(0, 9)).sum(), rel=1e-4)
    assert QAP.from_pairs([[0.123]], [[0.25]], precision=0.1).cost([0]) == 0.3


def test_no_penalised_cost_is_shown(tmp_path):
    problem = QAP(FLOW, ISLANDS)
    seen = []
    ibmcpp.solve(QAP(FLOW, np.nan_to_num(ISLANDS, posinf=9)), certificate=tmp_path / "old")
    result = ibmcpp.solve(problem, warm_start=tmp_path / "old", progress=seen.append, check=True)
    assert (result.status, result.objective, result.bound) == ("infeasible", None, None)
    assert all(glance.objective is None for glance in seen)
    with pytest.raises(InputError, match="facility 0 at location 0 and facility 2 at location 2"):
        ibmcpp.verify(problem, [0, 1, 2])


@pytest.mark.parametrize("method", ["semidefinite", "skr", "alpha"])
def test_methods_for_one_product_say_so(method):
    with pytest.raises(InputError, match=f"{method} is for a single product.* come to 2 products"):
        ibmcpp.solve(TWO_TERMS, method=method)
    with pytest.raises(InputError, match="this problem has infinite distances"):
        ibmcpp.solve(QAP(FLOW, ISLANDS), method=method)


def test_sensitivity_says_that_it_has_no_meaning():
    for problem in (TWO_TERMS, QAP(FLOW, ISLANDS), QAP(FLOW, LINE, unplaced=3)):
        with pytest.raises(InputError, match="it has no meaning for several terms"):
            ibmcpp.sensitivity(problem)


ROW = np.zeros((1, 2))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: QAP.from_terms([]), r"one or more \(flow, distance\) pairs"),
        (lambda: QAP.from_terms((FLOW, LINE)), r"one or more \(flow, distance\) pairs"),
        (
            lambda: QAP.from_terms([(FLOW, LINE), (FLOW, ISLANDS)]),
            "term 1 is 4 by 4, but .* 3 by 3",
        ),
        (lambda: QAP(FLOW, -np.array(ISLANDS)), "distance, row 0, column 2: -inf is unbounded"),
        (lambda: QAP(FLOW, LINE, unplaced=[1, 2]), "one for each of the 3 facilities, not 2"),
        (lambda: QAP(FLOW, LINE, unplaced=True), "unplaced must be one cost"),
        (lambda: QAP(FLOW, LINE, unplaced=[1, "x", 2]), "unplaced, entry 1: 'x' is not a number"),
        (lambda: QAP(FLOW, LINE, unplaced=-INF), "unplaced, entry 0: -inf is unbounded"),
        (lambda: QAP(FLOW * 2**50, np.multiply(ISLANDS, [1, 4, 1, 1])), "overflow"),
        (lambda: QAP(FLOW, LINE).cost([0, 1, -1]), "there is no location -1"),
        (lambda: QAP.from_pairs(ROW.T, np.zeros((2, 2))), "only 1 locations; give unplaced"),
        (lambda: QAP.from_pairs(ROW, np.zeros((3, 3))), "pairs must be 2 by 2"),
        (lambda: QAP.from_pairs(ROW, [[0, 1], [2]]), "pairs must be 2 by 2"),
        (lambda: QAP.from_pairs(ROW, [[0, np.nan], [0, 0]]), "pairs, row 0, column 1: NaN"),
        (lambda: QAP.from_pairs(ROW, [[0, 0], [0, 2**60]]), "row 1, column 1: with entries as"),
        (lambda: QAP(np.eye(600), np.eye(600), unplaced=0), "600 more for facilities that stay"),
    ],
)
def test_bad_input(build, message):
    with pytest.raises(InputError, match=message):
        build()
