"""`skr` on integer programs, and the building blocks for researchers."""

import shutil
import subprocess
from functools import cache
from itertools import product

import numpy as np
import pytest

import ibmcpp
from figures import BEST
from oracle import enumerate_qap, random_qap
from programs import KINDS, knapsacks, random_case


@pytest.mark.parametrize("kind", KINDS)
def test_verdicts_agree_with_enumeration(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    for _ in range(40):
        case = random_case(rng, kind)
        problem, ranked = ibmcpp.ILP(*case.arguments()), case.ranked()
        result = ibmcpp.solve(problem, None, "skr", 1, check=True)
        assert result.checked
        if not ranked:
            assert result.status == "infeasible"
            continue
        best = ranked[0][0]
        assert (result.status, result.objective) == ("optimal", best)
        assert (best, result.x.tolist()) in ranked
        assert ibmcpp.verify(problem, ranked[0][1], "skr", 1).status == "optimal"
        for _, start in [pair for pair in ranked if pair[0] != best][:1]:
            result = ibmcpp.verify(problem, start, "skr", 1)
            assert result.status == "not_optimal"
            assert (best, result.x.tolist()) in ranked


def test_a_long_way_is_taken_in_one_step():
    problem = ibmcpp.ILP([-1], ([[3]], -np.inf, 10**12), (0, 10**15))
    assert ibmcpp.solve(problem, [0], "skr", check=True).objective == -(10**12 // 3)


def test_a_limit_ends_a_run_of_easy_improvements():
    problem = ibmcpp.ILP([-1] * 50, bounds=(0, 1))
    result = ibmcpp.solve(problem, method="skr", time_limit=0, check=True)
    assert (result.status, result.objective, result.bound) == ("limit", -1, -50)


def test_missing_bounds_are_derived():
    problem = ibmcpp.ILP([-3, -4], ([[5, 7]], -np.inf, 24), (0, np.inf))
    assert ibmcpp.solve(problem, method="skr", check=True).objective == -14


@pytest.mark.parametrize("name", ["stein9", "stein15", "p0033", "diamond"])
def test_miplib(public, name):
    result = ibmcpp.solve(ibmcpp.read(public(name)), None, "skr", 1, check=True)
    assert (result.objective if result.status == "optimal" else result.status) == BEST[name]


@pytest.mark.parametrize("seed", range(25))
def test_condition_3_holds_after_every_iteration(seed):
    case = random_case(np.random.default_rng(seed), "general", size=3)
    points = [np.array(point) for _, point in case.ranked()]
    result = ibmcpp.verify(ibmcpp.ILP(*case.arguments()), points[0], "skr", 1, trace=True)
    names = [f"{way}[{j}]" for way in ("up", "down") for j in range(3)]
    columns = set(map(tuple, np.eye(6, dtype=int)))
    for step in result.trace:
        columns.remove(tuple(step.column.entries.get(name, 0) for name in names))
        columns |= {tuple(new.entries.get(name, 0) for name in names) for new in step.replacements}
        generated = generator(columns)
        for point in points:
            assert generated(tuple(np.maximum([*(point - points[0]), *(points[0] - point)], 0)))


def generator(columns):
    @cache
    def generated(t):
        rests = (tuple(a - b for a, b in zip(t, column, strict=True)) for column in columns)
        return not any(t) or any(min(rest) >= 0 and generated(rest) for rest in rests)

    return generated


def irreducible_by_enumeration(weights, bound, gubs, upper):
    solutions = {
        u
        for u in product(*(range(most + 1) for most in upper))
        if any(u) and np.dot(weights, u) <= bound and all(sum(u[j] for j in g) <= 1 for g in gubs)
    }
    sums = {tuple(map(sum, zip(u, v, strict=True))) for u in solutions for v in solutions}
    return sorted(map(list, solutions - sums))


def test_irreducible_solutions_need_more_than_one_copy_of_a_column():
    expected = [[0, 1], [1, 1], [2, 1], [3, 1], [10, 3]]
    assert ibmcpp.irreducible_solutions([3, -10]).tolist() == expected


def test_irreducible_solutions_agree_with_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(150):
        n = rng.integers(1, 6)
        weights, bound, upper = rng.integers(-9, 10, n), rng.integers(0, 4), rng.integers(0, 4, n)
        gubs = [np.flatnonzero(rng.random(n) < 0.4) for _ in range(rng.integers(0, 3))]
        found = ibmcpp.irreducible_solutions(weights, bound, gubs, upper, threads=1)
        assert found.tolist() == irreducible_by_enumeration(weights, bound, gubs, upper)


@pytest.mark.skipif(not shutil.which("4ti2-hilbert"), reason="4ti2 is not installed")
@pytest.mark.parametrize("seed", range(12))
def test_irreducible_solutions_agree_with_4ti2(seed, tmp_path):
    weights = np.random.default_rng(seed).integers(1, 14, 5) * [1, -1, 1, -1, (-1) ** seed]
    (tmp_path / "row.mat").write_text(f"1 5\n{' '.join(map(str, weights))}\n")
    (tmp_path / "row.rel").write_text("1 1\n<\n")
    subprocess.run(["4ti2-hilbert", "-q", "row"], cwd=tmp_path, check=True)
    expected = np.loadtxt(tmp_path / "row.hil", dtype=int, skiprows=1).tolist()
    assert ibmcpp.irreducible_solutions(weights, threads=1).tolist() == sorted(expected)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([1.5, -2],), "weights: 1.5 is not an integer"),
        ((3,), "weights: expected a list"),
        (([1, -2], -1), "bound: -1 is not an integer from 0"),
        (([1, -2], 0, [[0, 2]]), "gubs: 2 is not an integer from 0 to 1"),
        (([1, -2], 0, [], [1]), "upper has 1 entries"),
    ],
)
def test_a_bad_knapsack_is_refused(arguments, message):
    with pytest.raises(ibmcpp.InputError, match=message):
        ibmcpp.irreducible_solutions(*arguments)


def test_a_knapsack_that_is_cut_short_gives_no_partial_list():
    with pytest.raises(TimeoutError):
        ibmcpp.irreducible_solutions([10**6, *range(-30, 0)], time_limit=0.05)


def test_an_own_selection_rule_is_followed():
    case, chosen = knapsacks(0, size=8), []

    def newest(columns):
        assert all(column.cost < 0 for column in columns)
        chosen.append(columns[-1])
        return columns[-1]

    problem = ibmcpp.ILP(*case.arguments())
    result = ibmcpp.solve(problem, method="skr", select=newest, trace=True, check=True)
    assert result.objective == case.ranked()[0][0]
    assert [step.column for step in result.trace] == chosen


@pytest.mark.parametrize("method", ["skr", "alpha"])
def test_any_selection_rule_is_sound_on_a_qap(method):
    rng = np.random.default_rng(0)
    arguments = random_qap(rng, 5, "signed")
    result = ibmcpp.solve(
        ibmcpp.QAP(**arguments),
        method=method,
        select=lambda columns: columns[rng.integers(len(columns))],
        check=True,
    )
    assert result.objective == enumerate_qap(**arguments)[1].min()


def test_an_own_derived_row_is_used_and_proved():
    case, supplied = knapsacks(1, size=8), []

    def rounded_sum(column, tableau):
        violated = {r: 1 for r, row in enumerate(tableau.rows) if row.excess(column) > 0}
        row = tableau.combine(violated, divisor=7)
        if row.excess(column) <= 0:
            return None
        supplied.append(str(row))
        return row

    problem = ibmcpp.ILP(*case.arguments())
    result = ibmcpp.solve(problem, method="skr", row=rounded_sum, trace=True, check=True)
    assert result.objective == case.ranked()[0][0]
    assert supplied
    assert set(supplied) <= {step.row for step in result.trace}


def test_an_assumed_row_is_believed_and_never_proved(tmp_path):
    def forbid(column, tableau):
        return tableau.assume(dict.fromkeys(column.entries, 1), 0)

    problem = ibmcpp.ILP([-2, -1], ([[1, 1]], -np.inf, 1), (0, 1))
    assert ibmcpp.verify(problem, [0, 1], "skr").status == "not_optimal"
    assert ibmcpp.verify(problem, [0, 1], "skr", row=forbid).status == "optimal"
    with pytest.raises(ibmcpp.InputError, match="a proof cannot assume"):
        ibmcpp.verify(problem, [0, 1], "skr", row=forbid, certificate=tmp_path / "proof")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"select": lambda columns: 0}, "one of the columns"),
        ({"row": lambda column, tableau: ({}, 0)}, "a row made by the tableau"),
        ({"row": lambda column, tableau: tableau.combine({0: -1})}, "cannot take row 0"),
        ({"row": lambda column, tableau: tableau.combine({9: 1})}, "cannot take row 9"),
        ({"row": lambda column, tableau: tableau.combine({0: 1}, 0)}, "divisor"),
        ({"row": lambda column, tableau: tableau.combine({0: 0.5})}, "dict of integers"),
        ({"row": lambda column, tableau: tableau.assume({"z": 1}, 0)}, "not a move"),
        ({"row": lambda column, tableau: tableau.assume({"up[0]": 1}, 1)}, "does not violate"),
    ],
)
def test_a_faulty_rule_is_named(options, message):
    problem = ibmcpp.ILP([-2, -1], ([[1, 1]], -np.inf, 1), (0, 1))
    with pytest.raises(ibmcpp.InputError, match=message):
        ibmcpp.verify(problem, [0, 1], "skr", **options)
