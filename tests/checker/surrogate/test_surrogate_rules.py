"""The checker's rules for integer programs: written, stored, forged and random proofs."""

from contextlib import suppress
from copy import deepcopy

import numpy as np
import pytest

import ibmcpp
from forge import Proof
from ibmcpp._format.frames import Rejected, Step
from ibmcpp.checker.enclosure import Enclosure
from ibmcpp.checker.surrogate import rules as _surrogate
from programs import knapsacks, random_case
from stored import FIRST

TARGET, DROP, NARROW, SPLIT, CUT, BOUND, CEILING = 1, 2, 3, 4, 5, 254, 255

# The worked example of docs/proofs-surrogate.md.
EXAMPLE = ibmcpp.ILP([5, 4], ([[6, 4], [1, 2]], -np.inf, [24, 6]), maximize=True)
STEPS = [
    (BOUND, [[1], [1]]),
    (TARGET, [[-20]]),
    (NARROW, [[0], [2], [1]]),
    (SPLIT, [[0, 1, 1]]),
    (DROP, [[1], [0, 1], [3, 5]]),
    (DROP, [[2], [0, 2], [1, 5]]),
]


@pytest.fixture
def check(tmp_path):
    def check(steps, solution=(4, 0), cost=-20, bound=-20, problem=EXAMPLE):
        header = {"rules": "surrogate", "problem": problem._standard.digest()}
        claim = {"solution": solution, "cost": cost, "bound": bound}
        return ibmcpp.check(Proof(header, steps, claim).save(tmp_path / "proof"), problem)

    return check


def test_the_worked_example(check):
    report = check(STEPS)
    assert (report.proves, report.objective, report.steps) == ("optimal", 20, 6)


def test_the_stored_certificate_is_still_accepted():
    report = ibmcpp.check(FIRST / "surrogate.proof", ibmcpp.read(FIRST / "surrogate.lp"))
    assert (report.proves, report.objective) == ("optimal", 65)
    rules = {rule for rule, _ in Proof.load(FIRST / "surrogate.proof").steps}
    assert rules == {TARGET, DROP, NARROW, SPLIT, CUT, BOUND, CEILING}


@pytest.mark.parametrize(
    ("number", "step", "reason"),
    [
        (1, (TARGET, [[-20]]), "still without a bound"),
        (1, (BOUND, [[0], [1]]), "not yet a row"),
        (2, (BOUND, [[1], [1]]), "gives no missing bound"),
        (3, (TARGET, [[-19]]), "may not rise"),
        (3, (CEILING, [[-99]]), "no rule 255"),
        (3, (CUT, [[1, 0], []]), "divisor is not positive"),
        (3, (CUT, [[3, 2], []]), "rows must exist"),
        (4, (SPLIT, [[0, 1, 3]]), "would be empty"),
        (4, (SPLIT, [[0, -1, 1]]), "would be empty"),
        (4, (SPLIT, [[0, 1]]), "do not fit"),
        (5, (CUT, [[1, 2], []]), "column 0 is not open"),
        (5, (DROP, [[1], [0], [1]]), "does not rule out column 1"),
        (5, (DROP, [[1], [], []]), "does not rule out column 1"),
        (5, (DROP, [[1], [2], [-1]]), "not positive"),
        (5, (DROP, [[1], [-1], [1]]), "rows must exist"),
        (5, (DROP, [[1], [0, 0], [1, 1]]), "rising order"),
        (5, (DROP, [[1], [0, 1], [3]]), "one multiplier"),
        # In 64 bits, this row's side would wrap round to a negative number.
        (5, (DROP, [[1], [2], [2**61]]), "does not rule out column 1"),
        (6, (DROP, [[1], [0, 1], [3, 5]]), "column 1 is not open"),
        (6, (NARROW, [[2], [0, 2], [1, 5]]), "leave nothing"),
    ],
)
def test_a_forged_step_is_named(check, number, step, reason):
    report = check([*STEPS[: number - 1], step, *STEPS[number:]])
    assert report.reason.startswith(f"step {number}: ")
    assert reason in report.reason


def test_a_proof_for_the_runner_up_fails_where_the_optimum_lies(check):
    report = check([STEPS[0], (TARGET, [[-19]]), *STEPS[2:]], (3, 1), -19, -19)
    assert report.reason == "step 5: the row does not rule out column 1"


@pytest.mark.parametrize(
    ("steps", "claim", "reason"),
    [
        (STEPS[:-1], ((4, 0), -20, -20), "ends while column 2 is open"),
        (STEPS, ((3, 1), -19, -19), "above the target"),
        (STEPS, (None, None, "infeasible"), "above the target"),
        (STEPS, ((4, 1), -24, -24), "violates row 1"),
        (STEPS, ((-1, 0), 5, -20), "violates a bound"),
        (STEPS, ((4,), -20, -20), "wrong length"),
        ([], ((4, 0), -20, -20), "still without a bound"),
    ],
)
def test_a_false_claim_is_rejected(check, steps, claim, reason):
    assert reason in check(steps, *claim).reason


def test_a_ceiling_below_every_solution_proves_no_more_than_itself(check):
    problem = ibmcpp.ILP([1], ([[1]], 5, np.inf))
    steps = [(CEILING, [[2]]), (BOUND, [[0], [1]]), (DROP, [[0], [1], [1]])]
    assert check(steps, None, None, 2, problem).proves == "bound"
    assert "above the ceiling" in check(steps, None, None, "infeasible", problem).reason


def test_the_rules_are_not_for_a_qap(check):
    assert "for integer programs" in check(STEPS, problem=ibmcpp.QAP([[1]], [[1]])).reason


def test_open_columns_and_cuts_are_bounded(check, monkeypatch):
    monkeypatch.setattr(_surrogate, "MAX_OPEN", 1000)
    monkeypatch.setattr(_surrogate, "MAX_CUTS", 1000)
    problem = ibmcpp.ILP([1], ([[1]], 0, 10**6), (0, 10**6))
    splits = [(SPLIT, [[2 * k, 0, k]]) for k in range(100)]
    assert "too many columns" in check(splits, problem=problem).reason
    assert "too many cuts" in check([(CUT, [[1, 3], []])] * 100, problem=problem).reason


def test_a_real_proof_cannot_be_bent_to_the_runner_up(tmp_path):
    case, path = knapsacks(0, 10), tmp_path / "proof"
    problem, ranked = ibmcpp.ILP(*case.arguments()), case.ranked()
    ibmcpp.verify(problem, ranked[0][1], certificate=path)
    proof = Proof.load(path)
    worse, point = next(each for each in ranked if each[0] < ranked[0][0])
    cost = int(worse / problem._standard.unit)
    proof.claim = {"solution": point, "cost": cost, "bound": cost}
    proof.steps[0] = (TARGET, [[cost]])
    assert ibmcpp.check(proof.save(path), problem).reason.startswith("step ")
    for k in range(len(proof.steps)):
        shorter = deepcopy(proof)
        del shorter.steps[k]
        assert not ibmcpp.check(shorter.save(path), problem)


def random_step(rng, rules):
    def numbers(low, high, count=1):
        return rng.integers(low, high, count)

    column, j = rng.choice([*rules._open] or [0], 1), rng.integers(3)
    lower, upper = rules._open.get(column[0], ([0] * 3, [0] * 3))
    rows = np.unique(numbers(0, len(rules._rows.terms), rng.integers(1, 3)))
    rule = rng.choice([TARGET, DROP, NARROW, SPLIT, CUT], p=[0.1, 0.4, 0.15, 0.2, 0.15])
    arrays = {
        TARGET: [rules._target - numbers(-1, 12)],
        SPLIT: [np.array([*column, j, rng.integers(lower[j] - 1, upper[j] + 1)])],
        CUT: [np.append(rows[0], numbers(1, 12)), numbers(0, 4, rng.integers(0, 3))],
    }.get(rule, [column, rows, numbers(1, 4, len(rows))])
    return Step(1, rule, arrays)


def test_no_accepted_step_loses_a_solution():
    """The invariant, by enumeration, under steps that no solver chose."""
    rng, accepted = np.random.default_rng(6), dict.fromkeys(range(1, 6), 0)
    for case in (random_case(rng, "general", 3) for _ in range(40)):
        problem = ibmcpp.ILP(*case.arguments())._standard
        rules, points = _surrogate.Rules(problem), [point for _, point in case.ranked()]
        for _ in range(40):
            with suppress(Rejected):
                rules.apply(step := random_step(rng, rules))
                accepted[step.rule] += 1
        for x in (x for x in points if problem.cost(np.array(x)) < rules._target):
            assert any((np.clip(x, *box) == x).all() for box in rules._open.values())
            for terms, side in zip(rules._rows.terms, rules._rows.sides, strict=True):
                assert sum(weight * x[j] for j, weight in terms.items()) <= side
    assert min(accepted.values()) > 20


def test_no_derived_bound_loses_a_solution():
    rng, accepted = np.random.default_rng(7), 0
    for case in (random_case(rng, "general", 2) for _ in range(150)):
        case.lower, case.upper = np.full(2, -12), np.full(2, 12)
        points = np.array([point for _, point in case.ranked()]).reshape(-1, 2)
        case.lower = np.where(rng.random(2) < 0.5, -12, -np.inf)
        case.upper = np.where(rng.random(2) < 0.3, 12, np.inf)
        problem = ibmcpp.ILP(*case.arguments())._standard
        enclosure = Enclosure(_surrogate.Rules, problem)
        for _ in range(10):
            rows = np.unique(rng.integers(1, len(problem.rhs) + 1, 2))
            with suppress(Rejected):
                enclosure.apply(Step(1, BOUND, [rows, rng.integers(1, 4, len(rows))]))
                accepted += 1
        assert ((enclosure._lower <= points) & (points <= enclosure._upper)).all()
    assert accepted > 50


def test_wild_steps_crash_nothing(check):
    rng = np.random.default_rng(8)
    numbers = [-(2**63), -1, 0, 0, 1, 1, 2, 3, 2**62, 2**63 - 1]
    for _ in range(300):
        steps = deepcopy(STEPS)
        _, arrays = steps[k := rng.integers(len(steps))]
        arrays = [rng.choice(numbers, len(array)) for array in arrays]
        if rng.random() < 0.5:
            arrays = [rng.choice(numbers, rng.integers(4)) for _ in range(rng.integers(4))]
        steps[k] = (rng.choice([0, 1, 2, 3, 4, 5, 254, 255]), arrays)
        assert not check(steps, (3, 1), -19, -19)


@pytest.mark.parametrize("fixed", [-7, 7])
def test_variables_that_the_root_fixes_still_count_after_a_split(check, fixed):
    """The checker moves them into the sides. The optimum is 3 + 2·fixed."""
    problem = ibmcpp.ILP([1, 2], ([[-1, -1]], -np.inf, -3 - fixed), ([0, fixed], [9, fixed]))

    def claim(bound):
        steps = [(SPLIT, [[0, 0, 5]]), (TARGET, [[bound]]), (DROP, [[1], [0, 1], [1, 1]])]
        return check([*steps, (DROP, [[2], [0], [1]])], None, None, bound, problem)

    assert claim(3 + 2 * fixed).proves == "bound"
    assert "does not rule out column 1" in claim(4 + 2 * fixed).reason
