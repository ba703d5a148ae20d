"""Rules 10 and 11: the split of the cost, runs that use it, and forgeries."""

import numpy as np
import pytest

import ibmcpp
from forge import END, NO_CLAIM, PART, Proof
from ibmcpp._methods import tree
from ibmcpp._methods.tree import parts
from ibmcpp._problems.qap.standard import part_of
from mutants import Checkers
from oracle import KINDS, enumerate_qap, grid, grouped, random_qap
from stored import SECOND, THIRD, stored_form, stored_job, stored_problem

STORED = SECOND / "parts.proof"
N = 8


def places_of(proof, rule):
    return [place for place, (each, _) in enumerate(proof.steps) if each == rule]


@pytest.mark.parametrize("side", [0, 1])
@pytest.mark.parametrize("kind", KINDS)
def test_the_parts_of_any_split_add_up_to_the_cost(kind, side):
    rng = np.random.default_rng(side)
    arguments, groups = random_qap(rng, 5, kind), rng.integers(0, 3, 5)
    split = [part_of(ibmcpp.QAP(**arguments)._standard, side, groups == each) for each in range(3)]
    for solution, cost in zip(*enumerate_qap(**arguments), strict=True):
        assert sum(part.cost(solution) for part in split) == cost
        assert all(part.allowed[np.arange(5), solution].all() for part in split)


@pytest.mark.usefixtures("parts_at_once", "no_tabu")
@pytest.mark.parametrize("matrix", ["flow", "distance"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_run_agrees_with_enumeration(kind, matrix, tmp_path):
    ended = 0
    for seed in range(3):
        arguments, path = grouped(seed, kind, matrix), tmp_path / "proof"
        result = ibmcpp.solve(ibmcpp.QAP(**arguments), threads=1, certificate=path, check=True)
        best = enumerate_qap(**arguments)[1].min()
        assert (result.objective, result.checked) == (best, True)
        ended += len(places_of(Proof.load(path), END))
    assert ended


@pytest.mark.usefixtures("parts_at_once", "no_tabu")
@pytest.mark.parametrize("offset", [1000, -1000])
@pytest.mark.parametrize("matrix", ["flow", "distance"])
def test_an_offset_does_not_join_the_groups(matrix, offset, tmp_path):
    arguments, path = grouped(0, "linear", matrix), tmp_path / "proof"
    arguments[matrix] = np.sign(offset) * np.abs(arguments[matrix]) + offset
    problem, best = ibmcpp.QAP(**arguments), int(enumerate_qap(**arguments)[1].min())
    assert ibmcpp.solve(problem, threads=1, certificate=path, check=True).objective == best
    proof, checkers = Proof.load(path), Checkers(problem)
    first, last = places_of(proof, PART)[0], places_of(proof, END)[-1]
    assert proof.steps[first][1][0] == [2 + (matrix == "distance")]

    # The parts alone prove their sum with the constant, and no more, and only in version 3.
    proof.steps = proof.steps[first : last + 1]
    known = checkers.replay(proof.steps).known
    assert -np.inf < known <= best
    for bound, version, is_valid in (known, 3, True), (known + 1, 3, False), (known, 2, False):
        proof.claim, proof.version = NO_CLAIM | {"bound": bound}, version
        assert (checkers.verdict(proof.save(path)) != "invalid") == is_valid


def roomy(groups=3):
    """Equal dense groups on a grid with room for each to have its best shape."""
    flow = np.triu(np.random.default_rng(0).integers(1, 10, (5, 5)), 1)
    alone = enumerate_qap(flow + flow.T, grid(3, 3))[1].min()
    return ibmcpp.QAP(np.kron(np.eye(groups, dtype=int), flow + flow.T), grid(3, 9)), groups * alone


@pytest.mark.usefixtures("parts_at_once")
def test_the_sum_ends_the_search_and_its_proof_serves_as_hints(tmp_path):
    (problem, optimum), path = roomy(), tmp_path / "proof"
    result = ibmcpp.solve(problem, certificate=path, check=True)
    assert (result.status, result.objective, result.checked) == ("optimal", optimum, True)
    proof = Proof.load(path)
    constant = parts.find_split(problem._standard).constant
    assert constant + sum(proof.steps[at][1][0][0] for at in places_of(proof, END)) == optimum
    assert result.statistics["parts"]["nodes"] >= 3
    assert ibmcpp.solve(problem, warm_start=path, check=True).objective == optimum


@pytest.mark.usefixtures("parts_at_once")
@pytest.mark.parametrize("stop_at", [1, 3])
def test_a_run_that_stops_inside_a_part_is_valid_and_resumes(stop_at, monkeypatch, tmp_path):
    (problem, optimum), monitors = roomy(), []
    files = {"checkpoint": tmp_path / "run", "certificate": tmp_path / "proof"}
    search = parts.LocalSearch

    def stopping(task, monitor, proof):
        monitors.append(monitor)
        if len(monitors) == stop_at:
            whole[0].stop()
        return search(task, monitor, proof)

    def remembering(split, task, run):
        whole.append(run.monitor)
        return parts.Parts(split, task, run)

    whole = []
    monkeypatch.setattr(parts, "LocalSearch", stopping)
    monkeypatch.setattr(tree, "Parts", remembering)
    stopped = ibmcpp.solve(problem, **files)
    assert (stopped.status, len(monitors)) == ("limit", stop_at)
    assert ibmcpp.check(files["certificate"], problem).bound == stopped.bound < optimum
    assert ibmcpp.solve(problem, **files).objective == optimum
    assert ibmcpp.check(files["certificate"], problem).proves == "optimal"


def test_parts_end_at_once_where_their_sum_cannot_be_the_optimum(monkeypatch, tmp_path):
    """Both groups want the middle of a row, so the first that is searched has a better place."""
    monkeypatch.setattr(tree, "_GLANCE_SECONDS", 0)
    flow = np.kron(np.eye(2, dtype=int), 1 - np.eye(4, dtype=int))
    linear = np.tile(10 * np.abs(np.arange(8) - 3), (8, 1))
    path, arguments = tmp_path / "proof", {"flow": flow, "distance": grid(1, 8), "linear": linear}
    solutions, costs = enumerate_qap(**arguments)
    start = solutions[costs.argmin()]
    result = ibmcpp.solve(ibmcpp.QAP(**arguments), start, certificate=path, check=True)
    assert (result.objective, len(places_of(Proof.load(path), PART))) == (costs.min(), 1)


def test_the_stored_certificate_is_still_accepted():
    report, form = ibmcpp.check(STORED, stored_problem("parts")), stored_form("parts")
    assert (report.proves, report.objective) == ("optimal", enumerate_qap(**form)[1].min())


def stored_parts():
    """The stored proof, and the steps of each of its parts."""
    proof = Proof.load(STORED)
    spans = zip(places_of(proof, PART), places_of(proof, END), strict=True)
    return proof, [proof.steps[first : last + 1] for first, last in spans]


def opened(steps, side=None, points=None):
    arrays = steps[0][1]
    return [(PART, [side or arrays[0], arrays[1] if points is None else points]), *steps[1:]]


def ended(steps, change):
    return [*steps[:-1], (END, [change(steps[-1][1][0])])]


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (lambda a, b: b, "no step closes"),
        (lambda a, b: b + b, "no step closes"),
        (lambda a, b: b + ended(a, lambda _: []), "no step closes"),
        (lambda a, b: a + ended(b, lambda bound: bound - 1), "no step closes"),
        (lambda a, b: a + ended(b, lambda bound: bound + 1), "short of the claim"),
        (lambda a, b: [*a, b[0], b[-1]], "no step closes"),
        (lambda a, b: [*a, (PART, [[1], b[0][1][1]]), (END, [[]]), *b], "no step closes"),
        (lambda a, b: a + opened(b, points=b[0][1][1][1:]), "step "),
        (lambda a, b: a + opened(b, side=[1]), "step "),
        (lambda a, b: a + opened(b, side=[2]), "side is malformed"),
        (lambda a, b: a + opened(b, points=[]), "wrong length"),
        (lambda a, b: a + opened(b, points=[N]), "lists no point"),
        (lambda a, b: a + opened(b, points=[-1]), "lists no point"),
        (lambda a, b: a + ended(b, lambda bound: [*bound, 0]), "no known rule"),
        (lambda a, b: a[:-1] + b, "open already"),
        (lambda a, b: a + b + b[:1], "has no end"),
        (lambda a, b: a + b + b[-1:], "no part is open"),
    ],
)
def test_a_forged_split_is_rejected(edit, reason, tmp_path):
    proof, (first, second) = stored_parts()
    proof.steps = first + second
    assert ibmcpp.check(proof.save(tmp_path / "proof"), stored_problem("parts")).proves == "optimal"
    proof.steps = edit(first, second)
    assert reason in ibmcpp.check(proof.save(tmp_path / "proof"), stored_problem("parts")).reason


def test_a_sum_does_not_prove_infeasibility(tmp_path):
    proof = Proof.load(STORED)
    proof.claim = {"solution": None, "cost": None, "bound": "infeasible"}
    assert not ibmcpp.check(proof.save(tmp_path / "proof"), stored_problem("parts"))


@pytest.mark.parametrize("name", ["terms", "ceiling"])
def test_a_general_problem_has_no_parts(name, tmp_path):
    proof = Proof.load(SECOND / f"{name}.proof")
    proof.steps[:0] = [(PART, [[0], [0]]), (END, [[]])]
    report = ibmcpp.check(proof.save(tmp_path / "proof"), stored_problem(name))
    assert "without terms or a ceiling" in report.reason


def test_version_1_has_no_such_rule(tmp_path):
    proof, (first, second) = stored_parts()
    proof.version, proof.steps = 1, first + second
    report = ibmcpp.check(proof.save(tmp_path / "proof"), stored_problem("parts"))
    assert report.reason == "step 1: its rule needs format version 2"


def test_a_stored_proof_with_parts_of_the_normal_form():
    arguments, path = stored_job("offset"), THIRD / "offset.proof"
    report = ibmcpp.check(path, ibmcpp.QAP(**arguments))
    assert (report.proves, report.objective) == ("optimal", enumerate_qap(**arguments)[1].min())
    assert {arrays[0][0] for rule, arrays in Proof.load(path).steps if rule == PART} == {2}
