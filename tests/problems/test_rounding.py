"""Objectives and bounds are true of the user's own numbers, however those had to be rounded."""

import itertools
from dataclasses import replace
from fractions import Fraction
from operator import mul

import networkx as nx
import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint

import ibmcpp
from command import ROOT
from command import ibmcpp as command
from forge import Proof
from ibmcpp import ILP, QAP, solve, verify
from ibmcpp._cli.verdicts import result_lines
from ibmcpp._export.vipr import write_vipr
from ibmcpp._methods import tree
from ibmcpp._problems.ilp.milp import as_numbers
from ibmcpp._problems.rounding import Grid, Rounding
from mutants import reference
from rounded import ROUNDED
from stored import THIRD
from vipr import verified

TOLERANCE = Fraction(1, 10**6)


def exactly(array):
    return np.frompyfunc(lambda x: Fraction(repr(float(x))), 1, 1)(array)


def floats(rng, shape, penalty=0, sign=1):
    """Of any scale, perhaps with an offset, both signs, zeros or a few penalties."""
    scale = 10.0 ** rng.integers(-6, 7)
    values = scale * rng.random(shape)
    kind = rng.integers(5)
    if kind == 0:
        values += scale * 10.0 ** rng.integers(1, 6)
    elif kind == 1 and not penalty:
        values -= scale / 3
    elif kind == 2:
        values = np.floor(10 * values / scale)
    if penalty:
        values[rng.random(shape) < 0.15] = sign * penalty * min(values.max(), 1)
    return values


def random_problem(seed):
    """The arguments of a QAP, and each solution with its cost."""
    rng = np.random.default_rng(seed)
    f = int(rng.integers(3, 6))
    kind = rng.choice(["square", "square", "spare", "shared", "unplaced"])
    n = {"spare": f + 1, "shared": 3, "unplaced": 3}.get(kind, f)
    maximize = bool(rng.random() < 0.3)
    penalties = np.zeros(3)
    penalties[rng.integers(3)] = 10.0 ** rng.integers(3, 13) * (rng.random() < 0.6)
    sign = -1 if maximize else 1
    flow = floats(rng, (f, f), penalties[0], sign) * (rng.random((f, f)) < rng.choice([0.4, 1]))
    distance = floats(rng, (n, n), penalties[1], sign)
    linear = floats(rng, (f, n), penalties[2], sign) * (penalties[2] > 0 or rng.random() < 0.3)
    linear[0, 0] += 1e-9 * rng.random() * linear.max()
    outside = floats(rng, f)
    options = {"shared": {"capacity": 2}, "unplaced": {"unplaced": outside}}.get(kind, {})

    a, b, c, d = map(exactly, (flow, distance, linear, outside))
    costs = {}
    for p in itertools.product(range(-(kind == "unplaced"), n), repeat=f):
        if max(map(p.count, range(n))) <= options.get("capacity", 1):
            placed = [(i, k) for i, k in enumerate(p) if k >= 0]
            costs[p] = sum(a[i, j] * b[k, l] for i, k in placed for j, l in placed)
            costs[p] += sum(c[i, k] if k >= 0 else d[i] for i, k in enumerate(p))
    return QAP(flow, distance, linear, maximize=maximize, **options), costs


def assert_true_of(result, costs, maximize=False):
    """Tells whether the result is called optimal."""
    sign = -1 if maximize else 1
    best = sign * min(sign * cost for cost in costs.values())
    solution = result.solution
    assert result.exact_objective == costs[tuple(solution.tolist())]
    assert sign * result.exact_bound <= sign * best
    is_optimal = getattr(result, "proves", result.status) == "optimal"
    if is_optimal:
        larger = max(abs(result.exact_objective), abs(result.exact_bound))
        assert abs(result.exact_objective - result.exact_bound) <= TOLERANCE * larger
    return is_optimal


def assert_nearly_all_optimal(problems, proof):
    optimal = []
    for problem, costs in problems:
        result = solve(problem, threads=1, certificate=proof, check=True)
        assert result.checked
        assert not result.rounded
        optimal.append(assert_true_of(result, costs, problem.maximize))
        assert optimal[-1] or result.limit == "precision"
        assert assert_true_of(ibmcpp.check(proof, problem), costs, problem.maximize) == optimal[-1]
        proof.unlink()
    assert optimal.count(False) <= len(optimal) // 40


@pytest.mark.parametrize("batch", range(3))
def test_floats_of_many_scales_agree_with_enumeration(batch, tmp_path):
    seeds = range(40 * batch, 40 * batch + 40)
    assert_nearly_all_optimal(map(random_problem, seeds), tmp_path / "proof")


def random_program(seed):
    rng = np.random.default_rng(seed)
    maximize, lower = bool(rng.random() < 0.3), rng.integers(-2, 1, 4)
    penalty = 10.0 ** rng.integers(3, 13) * (rng.random() < 0.6)
    c = floats(rng, 4, penalty, rng.choice([-1, 1])) * rng.choice([-1, 1], 4) * np.pi
    matrix = rng.integers(-3, 6, (2, 4))
    sides = matrix @ (lower + rng.integers(0, 3, 4)) + rng.integers(0, 4, 2)
    points = itertools.product(*(range(low, low + 3) for low in lower))
    costs = {x: sum(map(mul, as_numbers(c, "c"), x)) for x in points if (matrix @ x <= sides).all()}
    rows = LinearConstraint(matrix, ub=sides)
    return ILP(c, rows, Bounds(lower, lower + 2), maximize), costs


def test_the_objective_of_a_program_agrees_with_enumeration(tmp_path):
    assert_nearly_all_optimal(map(random_program, range(80)), tmp_path / "proof")


def test_a_free_variable_takes_its_anchor_from_a_row():
    rows = LinearConstraint([[1, -1]], -3, 3)
    result = solve(ILP([2**0.5, 1], rows, Bounds([-np.inf, 0], [np.inf, 5])), check=True)
    assert (result.status, result.exact_objective) == ("optimal", -3 * exactly(2**0.5))
    with pytest.raises(ibmcpp.InputError, match=r"x\[0\].* give it a lower or an upper bound"):
        ILP([2**0.5, 1], rows, Bounds(-np.inf, np.inf))


def test_ordinary_float_costs_do_not_overflow():
    assert solve(ILP(np.random.default_rng(0).random(30) * 1e8, bounds=(0, 1))).objective == 0


@pytest.mark.parametrize("seed", range(8))
def test_a_rounded_program_is_exported_with_its_own_objective(seed, tmp_path):
    problem, _ = random_program(seed)
    result = solve(problem, certificate=tmp_path / "proof")
    write_vipr(tmp_path / "a.vipr", problem, tmp_path / "proof")
    assert set(verified(tmp_path / "a.vipr").range) == {result.exact_bound, result.exact_objective}


@pytest.mark.parametrize("method", ["auto", "alpha"])
def test_verify_goes_by_the_numbers_as_given(method):
    for seed in range(30):
        problem, costs = random_problem(seed)
        if method == "alpha" and problem.shape != (4, 4):
            continue
        ranked = sorted(costs, key=costs.get, reverse=problem.maximize)
        for solution in ranked[:2]:
            result = verify(problem, solution, method, threads=1, check=True)
            if result.status == "not_optimal":
                assert ranked.index(tuple(result.x)) < ranked.index(solution)
            else:
                assert assert_true_of(result, costs, problem.maximize)


def test_a_small_flow_beside_large_ones():
    flow = 1e6 / 3 * np.array([[0, 1, 1, 0], [1, 0, 1, 0], [1, 1, 0, 0], [0, 0, 0, 0]])
    flow[2, 3] = flow[3, 2] = 0.4
    sites = np.maximum.outer(*[[1, 1, 1, 5, 1e4]] * 2) * (1 - np.eye(5))
    assert verify(QAP(flow, sites), [0, 1, 2, 4]).status == "not_optimal"


def test_regrets_and_ranges_are_in_the_numbers_as_given():
    seen = 0
    for problem, costs in map(random_problem, range(40)):
        if not problem._statement.is_plain or problem.shape[0] > 4:
            continue
        report, sign = ibmcpp.sensitivity(problem, threads=1), -1 if problem.maximize else 1
        assert report.status == "optimal" or report.limit == "precision"
        own = costs[tuple(report.solution)]
        for (i, k), regret in np.ndenumerate(report.regret):
            best = min(sign * cost for p, cost in costs.items() if p[i] == k)
            assert regret <= best - sign * own + TOLERANCE * max(abs(best), abs(own))
            if report.regret_exact[i, k]:
                assert regret >= best - sign * own - abs(best) / 10**12
                seen += 1
        # Just short of an end, no solution is better by more than the tolerance.
        counts, unit = problem._statement.matrices[1]
        for ends, way in ((report.flow_low, -1), (report.flow_high, 1)):
            for (i, j), end in np.ndenumerate(ends):
                if np.isfinite(end) and (i == j or not report.symmetric):
                    change = Fraction(end - report.flow[i, j]) * Fraction(999, 1000)
                    assert change * way >= 0
                    moved = {
                        p: sign * (cost + change * unit * int(counts[p[i], p[j]]))
                        for p, cost in costs.items()
                    }
                    rival = min(moved, key=moved.get)
                    slack = TOLERANCE * max(abs(costs[rival]), abs(own))
                    assert moved[tuple(report.solution)] <= moved[rival] + slack
    assert seen > 100


def test_edit_distances_with_a_penalty_and_an_inclusive_upper_bound():
    first, second = nx.Graph(), nx.Graph()
    for graph, values in ((first, [0, 2, 0]), (second, [2, 0, 0])):
        graph.add_nodes_from((k, {"kind": "aab"[k], "x": x}) for k, x in enumerate(values))

    def subst(u, v):
        return abs(u["x"] - v["x"]) ** 0.5 if u["kind"] == v["kind"] else 1e6

    assert ibmcpp.graph_edit_distance(first, second, node_subst_cost=subst) == 0
    options = {"node_del_cost": lambda u: 5 / 3, "upper_bound": 5.0}
    assert ibmcpp.graph_edit_distance(nx.empty_graph(3), nx.Graph(), **options) == 5


@pytest.mark.parametrize("seed", range(10))
def test_pair_costs_with_penalties_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    linear, pairs = floats(rng, (4, 4)), floats(rng, (16, 16), 10.0 ** rng.integers(3, 13))
    a, b, costs = exactly(linear).ravel(), exactly(pairs), {}
    for p in itertools.permutations(range(4)):
        used = 4 * np.arange(4) + p
        costs[p] = a[used].sum() + b[np.ix_(used, used)].sum()
    assert assert_true_of(solve(QAP.from_pairs(linear, pairs), check=True), costs)


@pytest.mark.parametrize(
    ("arguments", "objective"),
    [
        ("--flow one_pair.csv --distance far_apart.csv", 1.41421),
        ("--flow chain5.csv --distance no_route.csv", 416.219),
        ("--flow noflow.csv --coordinates line3.csv --linear rent_noise.csv", 2_400_012.3),
    ],
)
def test_files_in_which_a_large_entry_set_the_unit(arguments, objective, monkeypatch):
    monkeypatch.chdir(ROOT / "tests/inputs/rounding")
    result = command("solve", *arguments.split(), "--check", "--json").json
    assert result["status"] == "optimal"
    assert result["objective"] == pytest.approx(objective, rel=3e-6 if objective < 1e6 else 1e-12)


def test_a_gap_is_printed():
    result = solve(ROUNDED["floats"]())
    lines = result_lines(result, ROUNDED["floats"](), None)
    assert 0 < result.gap <= TOLERANCE
    assert lines[0].endswith(f"to within a gap of {result.gap:.1e}")


def test_a_checkpoint_begins_again_with_a_finer_rounding(tmp_path, monkeypatch):
    monkeypatch.setattr(tree, "guess", lambda *_: None)
    problem, options = ROUNDED["penalties"](), {"checkpoint": tmp_path / "c", "check": True}
    first, resumed = (solve(problem, **options) for _ in range(2))
    assert (first.status, first.checked) == (resumed.status, resumed.checked) == ("optimal", True)
    assert first.objective == resumed.objective == solve(problem, method="alpha").objective
    assert first.precision < problem.precision


class TestForgedRoundings:
    def test_any_rounding_that_fits_makes_no_solution_dearer(self):
        rng, tried = np.random.default_rng(0), 0
        for problem, costs in map(random_problem, range(60)):
            grids = [
                Grid(unit * int(rng.choice([3, 10**4, 7**9])), int(rng.choice([0, 5, 10**6])))
                for unit, _ in (problem._rounding.grids if problem._rounding else ())
            ]
            flip = int(rng.choice([-1, 1]))
            grids[:2] = [Grid(flip * unit, cap) for unit, cap in grids[:2]]
            try:
                form = problem._under(Rounding(tuple(grids)))
            except ibmcpp.InputError:
                continue
            tried += 1
            for solution, cost in list(costs.items())[::5]:
                rounded = form._standard.value(form._standard.cost(form._point(solution)))
                assert rounded >= cost if problem.maximize else rounded <= cost
        assert tried > 30

    @pytest.mark.parametrize(
        "edit",
        [
            lambda grids: grids[:-1],
            lambda grids: [[f"-{grids[0][0]}", grids[0][1]], *grids[1:]],
            lambda grids: [[unit, 7] for unit, _ in grids],
            lambda grids: [["1/" + "1" * 900, cap] for _, cap in grids],
            lambda grids: [["0", cap] for _, cap in grids],
            lambda grids: [["1e999999999", cap] for _, cap in grids],
            lambda grids: [[unit, -1] for unit, _ in grids],
            lambda grids: [[unit, True] for unit, _ in grids],
            lambda grids: {"unit": 1},
            lambda grids: None,
        ],
    )
    def test_an_edited_rounding_is_rejected(self, edit, tmp_path):
        proof = Proof.load(THIRD / "floats.proof")
        proof.header["rounding"] = edit(proof.header["rounding"])
        assert not ibmcpp.check(proof.save(tmp_path / "proof"), ROUNDED["floats"]())

    def test_a_coarse_rounding_proves_only_a_bound(self, tmp_path, monkeypatch):
        problem = ROUNDED["floats"]()
        coarse = problem._under(Rounding((Grid(Fraction(1)),) * 4))
        monkeypatch.setattr(QAP, "_finer", lambda *_: None)
        assert solve(coarse, certificate=tmp_path / "proof").limit == "precision"
        report = ibmcpp.check(tmp_path / "proof", problem)
        assert (report.proves, report.objective) == ("bound", problem.cost(report.solution))

    def test_numbers_that_fit_may_not_be_rounded(self, tmp_path):
        problem = ibmcpp.read("tai6a")
        solve(problem._under(Rounding((Grid(Fraction(1)),) * 4)), certificate=tmp_path / "proof")
        assert "another instance" in ibmcpp.check(tmp_path / "proof", problem).reason

    def test_a_rounding_needs_version_3(self, tmp_path):
        proof = replace(Proof.load(THIRD / "program.proof"), version=2)
        assert not ibmcpp.check(proof.save(tmp_path / "proof"), ROUNDED["program"]())


def test_the_export_takes_the_rounding_of_a_proof(tmp_path, monkeypatch):
    monkeypatch.chdir(ROOT / "tests/inputs/rounding")
    problem = "--flow", "chain5.csv", "--distance", "no_route.csv"
    proof, form = tmp_path / "proof", tmp_path / "form.json"
    bound = command("solve", *problem, "--certificate", proof, "--json").json["bound"]
    assert command("export", *problem, form, "--certificate", proof).status == 0
    status, text = reference.verdict(proof, form, show=False)
    assert (status, float(Fraction(text.split()[-1]))) == (0, bound)
