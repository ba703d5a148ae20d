"""The method `gilmore`, against enumeration. test_basis.py has what it shares with the others."""

import re
import tomllib

import numpy as np
import pytest

import ibmcpp
from command import ROOT
from heads import gilmore_lawler
from oracle import KINDS, enumerate_qap, layout, random_qap


def pairs_of(column):
    names = (re.fullmatch(r"x\[(\d+),(\d+)\]", name) for name in column.entries)
    return [(int(name[1]), int(name[2])) for name in names if name]


def served(head, solutions):
    """Which solutions have all the moves of the head."""
    i, k = np.array(pairs_of(head), dtype=int).reshape(-1, 2).T
    return (solutions[:, i] == k).all(axis=1)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("n", [4, 5, 6])
@pytest.mark.parametrize("rank", [0, 1, -1])
def test_condition_3_holds_after_every_step_and_condition_4_at_an_optimum(kind, n, rank):
    """A solution's point is its head, the unit columns of its other x, and z for the rest."""
    arguments = random_qap(np.random.default_rng([n, KINDS.index(kind)]), n, kind)
    solutions, costs = enumerate_qap(**arguments)
    given = np.argsort(costs)[min(rank, len(costs) - 1)]
    result = ibmcpp.verify(ibmcpp.QAP(**arguments), solutions[given], "gilmore", 1, trace=True)

    allowed = n * n - len(arguments.get("forbidden", ()))
    heads, sizes = [result.trace[0].column], [allowed + 2]
    assert heads[0].entries == {"mu": 1}
    uses = np.ones(len(solutions), dtype=int)
    for step in result.trace:
        assert step.lift or step.column.cost < 0
        heads.remove(step.column)
        uses -= served(step.column, solutions)
        for head in step.replacements:
            heads.append(head)
            uses += (own := served(head, solutions))
            assert head.entries["mu"] == 1
            assert head.cost == result.trace[0].column.cost + head.entries.get("z", 0)
            assert (head.cost <= costs[own] - costs[given]).all()
        assert (uses == 1).all()
        sizes += [] if step.lift else [allowed + 1 + len(heads)]

    units = [column for column in result.final_columns if "mu" not in column.entries]
    assert len(units) == allowed + 1
    assert all(sum(unit.entries.values()) == 1 and unit.cost >= 0 for unit in units)
    assert list(result.final_columns) == units + heads
    assert (result.growth.tolist(), result.columns) == (sizes, sizes[-1])
    assert result.iterations == len(result.trace) - 1
    if costs[given] == costs.min():
        assert result.status == "optimal"
        assert all(head.cost >= 0 for head in heads)
    else:
        assert result.status == "not_optimal"
        assert result.objective == costs[(solutions == result.solution).all(axis=1)] < costs[given]


@pytest.mark.parametrize("kind", KINDS)
def test_each_head_is_lifted_by_its_gilmore_lawler_bound(kind):
    arguments = random_qap(np.random.default_rng(7), 6, kind)
    solutions, costs = enumerate_qap(**arguments)
    given = costs.argmax()
    result = ibmcpp.verify(ibmcpp.QAP(**arguments), solutions[given], "gilmore", 1, trace=True)
    assert result.iterations == 6
    for head in (head for step in result.trace for head in step.replacements):
        lacking = gilmore_lawler(**arguments, head=pairs_of(head)) - costs[given]
        # A forbidden pair is only fined, by enough to keep the cost from being negative.
        assert head.cost == lacking or (kind == "constrained" and 0 <= head.cost < lacking)


def test_each_head_is_replaced_on_the_row_that_falls_least_short():
    arguments = random_qap(np.random.default_rng(3), 6, "signed")
    solutions, costs = enumerate_qap(**arguments)
    problem, best = ibmcpp.QAP(**arguments), costs.min()
    result = ibmcpp.verify(problem, solutions[costs.argmin()], "gilmore", 1, trace=True)
    assert result.iterations >= 3
    for step in result.trace[1:]:
        head = pairs_of(step.column)
        facilities, locations = ({*range(6)} - {pair[end] for pair in head} for end in (0, 1))
        bounds = [
            [gilmore_lawler(**arguments, head=[*head, (i, k)]) for k in locations]
            for i in facilities
        ]
        short = (best - np.array(bounds)).clip(min=0)
        least = min(*short.sum(axis=0), *short.sum(axis=1))
        assert sum(max(-column.cost, 0) for column in step.replacements) == least


@pytest.mark.parametrize("scale", [1, 2**44])
def test_forbidden_pairs_and_the_largest_costs(scale):
    """At the larger scale the costs are near their limit of 2^56."""
    for seed in range(20):
        arguments = random_qap(np.random.default_rng(seed), 6, "constrained")
        arguments["flow"] = arguments["flow"] * scale + np.eye(6, k=1, dtype=int)
        result = ibmcpp.solve(ibmcpp.QAP(**arguments), None, "gilmore", 1, check=True)
        assert (result.objective, result.checked) == (enumerate_qap(**arguments)[1].min(), True)


def test_a_fine_that_is_too_small_to_bar_a_pair_is_still_sound():
    """With 20 facilities and such costs, a fine as high as the given cost would overflow."""
    n, rng = 20, np.random.default_rng(0)
    linear = (2**56 - 2**20) // n - rng.integers(0, 1000, (n, n))
    linear[np.arange(n), np.arange(n)] *= -1
    forbidden = [(i, k) for i, k in np.ndindex(n, n) if i // 2 != k // 2 or i == k < n - 4]
    problem = ibmcpp.QAP(
        np.eye(n, k=1), np.eye(n, k=-1), linear=linear, forbidden=forbidden, triangle="as-written"
    )
    result = ibmcpp.solve(problem, None, "gilmore", 1, check=True)
    assert result.solution.tolist() == [i ^ 1 for i in range(n - 4)] + list(range(n - 4, n))


def test_wide_rounds_do_not_depend_on_the_threads(tmp_path):
    problem = ibmcpp.QAP(**layout(0, 3, 4))
    for threads in (1, 3):
        result = ibmcpp.solve(problem, None, "gilmore", threads, None, tmp_path / str(threads))
    assert result.iterations > 1000
    assert (tmp_path / "1").read_bytes() == (tmp_path / "3").read_bytes()
    report = ibmcpp.check(tmp_path / "3", problem)
    assert (report.proves, report.objective) == ("optimal", ibmcpp.solve(problem).objective)


@pytest.mark.parametrize("pick", [0, -1])
def test_any_selection_and_any_violated_row_will_do(pick):
    arguments = random_qap(np.random.default_rng(4), 6, "constrained")
    chosen, rows = [], []

    def select(columns):
        assert all(column.cost < 0 for column in columns)
        chosen.append(columns[pick])
        return chosen[-1]

    def row(column, tableau):
        rows.append([row for row in tableau.rows if row.excess(column) > 0][pick])
        return rows[-1]

    options = {"select": select, "row": row, "trace": True, "check": True}
    result = ibmcpp.solve(ibmcpp.QAP(**arguments), None, "gilmore", 1, **options)
    assert (result.objective, result.checked) == (enumerate_qap(**arguments)[1].min(), True)
    steps = [(step.column, step.row) for step in result.trace if not step.lift]
    assert steps == list(zip(chosen, map(str, rows), strict=True)) != []


@pytest.mark.parametrize(
    "row",
    [
        lambda _, tableau: tableau.combine({0: 1, 1: 1}),
        lambda _, tableau: tableau.combine({0: 2}, divisor=2),
        lambda _, tableau: tableau.assume({"mu": 1}, 0),
    ],
)
def test_a_row_that_is_not_stored_is_refused(row):
    with pytest.raises(ibmcpp.InputError, match=r"gilmore takes only one of tableau\.rows"):
        ibmcpp.solve(ibmcpp.read("tai5a"), method="gilmore", row=row)


def test_an_integer_program_is_refused():
    with pytest.raises(ibmcpp.InputError, match="not a method for an integer program"):
        ibmcpp.solve(ibmcpp.ILP([1], ([[1]], 1, 2), (0, 2)), method="gilmore")


PAPER = tomllib.loads((ROOT / "bench/published.toml").read_text())["paper"]["alpha"]


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_table_2_is_beaten_under_any_labels(public, name):
    n = {"nug9": 9, "nug10": 10}.get(name)
    form = ibmcpp.read(public("nug12" if n else name))._standard
    matrices, rng = [form.flow[:n, :n], form.distance[:n, :n]], np.random.default_rng(0)
    for _ in range(4):
        problem = ibmcpp.QAP(*matrices)
        solved = ibmcpp.solve(problem, None, "gilmore", 1)
        result = ibmcpp.verify(problem, solved, "gilmore", 1, trace=True, check=True)
        assert len(result.trace) < PAPER[name]["replacements"]
        # The unit columns alone are too many for a tenth of the three smallest sizes.
        factor = 1 if name in ("nug5", "nug6", "tai5a") else 10
        assert solved.columns == result.columns < PAPER[name]["columns"] / factor
        labels = [rng.permutation(len(matrix)) for matrix in matrices]
        matrices = [m[np.ix_(p, p)] for m, p in zip(matrices, labels, strict=True)][::-1]
