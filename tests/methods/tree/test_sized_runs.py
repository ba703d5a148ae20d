"""Problems with sizes and rules get limits, checkpoints, clusters, symmetry and clear errors."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ibmcpp
from forge import BRANCH, Proof
from ibmcpp import QAP, InputError, _core, rules
from ibmcpp._api import solving
from ibmcpp._methods.tree.local import LocalSearch
from ibmcpp._problems.qap import problem as problems
from ibmcpp._problems.qap.standard import StandardQAP
from oracle import layout
from sizes import enumerate_job, optimum, random_job, stated
from stored import THIRD, copied, stored_job

NAMES, HOSTS = ["web", "cache", "db"], ["east", "west"]
CALLS = pd.DataFrame([[0, 4, 1], [0, 0, 2], [0, 0, 0]], NAMES, NAMES)
APART = pd.DataFrame([[0, 1], [1, 0]], HOSTS, HOSTS)


def test_a_limit_leaves_a_proof_of_its_bound(tmp_path):
    problem = stated(random_job(np.random.default_rng(0), "sizes", ["apart"], 40, 10))
    for seconds in 0, 0.3:
        result = ibmcpp.solve(problem, time_limit=seconds, certificate=tmp_path / f"{seconds}")
        report = ibmcpp.check(result.certificate, problem)
        assert (result.limit, report.proves, report.bound) == ("time", "bound", result.bound)


@pytest.mark.usefixtures("hasty_bounds")
@pytest.mark.parametrize("kind", ["sizes", "twins", "unplaced"])
def test_a_checkpoint_resumes_after_the_root(kind, tmp_path, monkeypatch):
    job = random_job(np.random.default_rng(1), kind, ["apart"], 8, 3)
    problem, files = (
        stated(job),
        {"checkpoint": tmp_path / "run", "certificate": tmp_path / "proof"},
    )
    with monkeypatch.context() as patch:
        monitor = _core.Monitor()
        patch.setattr(solving, "new_monitor", lambda _: monitor)
        patch.setattr(LocalSearch, "solve", lambda search, _: (search.run(0), monitor.stop()))
        assert ibmcpp.solve(problem, threads=1, **files).status == "limit"
    ibmcpp.solve(problem, **files)
    report = ibmcpp.check(files["certificate"], problem)
    assert (report.proves, report.objective) == ("optimal", optimum(job))


def test_a_stored_checkpoint(tmp_path):
    job, checkpoint = stored_job("sizes"), copied(THIRD / "sizes.checkpoint", tmp_path)
    result = ibmcpp.solve(stated(job), checkpoint=checkpoint, check=True)
    assert (result.status, result.objective, result.checked) == ("optimal", optimum(job), True)


def test_a_cluster():
    distributed = pytest.importorskip("distributed")
    from dask_processes import running

    larger = stated(random_job(np.random.default_rng(0), "sizes", ["apart"], 14, 6))
    with (
        running(workers=1) as cluster,
        distributed.Client(cluster.address, set_as_default=False) as client,
    ):
        for problem in larger, stated(stored_job("sizes")), stated(stored_job("clash")):
            result, alone = (
                ibmcpp.solve(problem, scheduler=client, check=True),
                ibmcpp.solve(problem),
            )
            assert (result.status, result.objective) == (alone.status, alone.objective)
            assert result.checked


def test_verify_and_a_warm_start(tmp_path):
    job = stored_job("sizes")
    costs, problem = enumerate_job(job), stated(job)
    best, worst = (pick(costs, key=costs.get) for pick in (min, max))
    assert ibmcpp.verify(problem, best, certificate=tmp_path / "proof").status == "optimal"
    assert ibmcpp.verify(problem, worst).objective < costs[worst]
    assert ibmcpp.solve(problem, warm_start=tmp_path / "proof", check=True).objective == costs[best]


@pytest.mark.usefixtures("no_tabu")
def test_equal_locations_are_branched_on_once(tmp_path):
    ibmcpp.solve(stated(stored_job("sizes")), method="assignment", certificate=tmp_path / "proof")
    first = next(each for rule, each in Proof.load(tmp_path / "proof").steps if rule == BRANCH)
    assert (len(first[2]), len(first[3])) == (2, 2)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"size": [20, 20, 10], "capacity": 35}, "'east' has a capacity of 35, but is given 40"),
        ({"least": [0, 1.5]}, "'west' has a least load of 1.5, but is given 1"),
        (
            {"size": pd.DataFrame({"memory": [1, 1, 1], "cores": [2, 2, 0]}, NAMES)},
            "capacity of 3 of cores, but is given 4",
        ),
        ({"rules": [rules.apart("web", "cache")]}, "breaks the rule apart('web', 'cache')"),
        ({"rules": [rules.together("web", "db")]}, "breaks the rule together('web', 'db')"),
        ({"rules": [rules.only_at("db", "east")]}, "breaks the rule only_at('db', ['east'])"),
        ({"rules": [rules.within("web", "db", 0.5)]}, "breaks the rule within('web', 'db', 0.5)"),
        ({"rules": [rules.moves(["west"] * 3, 1)]}, "breaks the rule moves(today, 1)"),
    ],
)
def test_verify_names_what_a_solution_breaks(more, message):
    with pytest.raises(InputError) as error:
        ibmcpp.verify(QAP(CALLS, APART, **{"capacity": 3} | more), ["east", "east", "west"])
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"size": [1, 2, 3], "capacity": None}, "need a capacity"),
        ({"size": [1, 2]}, "3"),
        ({"size": [1, -2, 3]}, "0 or more"),
        ({"size": [1, math.nan, 3]}, "size"),
        ({"size": [1, math.inf, 3]}, "finite"),
        ({"size": [1e-9, math.pi, 1e9]}, "too many digits"),
        ({"size": [[1, 2]] * 3, "capacity": [[1, 2, 3]] * 2}, "a column for each of 3"),
        ({"rules": ["apart"]}, "rules from ibmcpp.rules"),
        ({"rules": [rules.apart("web")]}, "2 facilities or more"),
        ({"rules": [rules.apart("web", "web")]}, "twice"),
        ({"rules": [rules.apart("web", "mail")]}, "'mail'"),
        ({"rules": [rules.moves(["east"] * 3, -1)]}, "0 or more"),
        ({"rules": [rules.moves(["east"], 1)]}, "1 locations for 3"),
        ({"rules": [rules.row(np.ones((2, 2)), most=1)]}, "must be 3 by 2"),
    ],
)
def test_bad_sizes_and_rules_are_refused(more, message):
    with pytest.raises(InputError, match=message):
        QAP(CALLS, APART, **{"capacity": 3} | more)


def test_decimal_sizes_fit_exactly():
    problem = QAP(CALLS, APART, size=[0.1, 0.2, 0.1 * 3], capacity=[0.3, 0.3])
    assert ibmcpp.solve(problem).objective == 3


def test_what_needs_a_permutation_says_so():
    problem = QAP(CALLS, APART, size=[1, 2, 1], capacity=3)
    for call in lambda: ibmcpp.solve(problem, method="skr"), lambda: ibmcpp.sensitivity(problem):
        with pytest.raises(InputError, match="takes no sizes"):
            call()


def test_a_mask_or_a_barred_pair_keeps_a_permutation():
    own = [rules.only_at(0, [1, 2]), rules.count([1, 2], [0], most=0), rules.beyond(0, 1, 2)]
    dense = layout(0, 2, 3)
    assert isinstance(QAP(**dense, rules=own[:2])._standard, StandardQAP)
    assert isinstance(QAP(ring(6), dense["distance"], rules=own)._standard, StandardQAP)


def test_many_places_become_rows_and_their_old_proofs_still_check(tmp_path, monkeypatch):
    arguments = layout(0, 2, 4) | {"distance": 1 - np.eye(3, dtype=int), "capacity": 3}
    twins = ibmcpp.solve(QAP(**arguments), method="assignment", certificate=tmp_path / "new")
    old = Proof.load(tmp_path / "new")
    old.version, old.steps, old.claim["bound"] = 2, [], None
    monkeypatch.setattr(problems, "_MOST_TWIN_PLACES", 0)
    problem = QAP(**arguments)
    assert not isinstance(problem._standard, StandardQAP)
    assert ibmcpp.solve(problem, check=True).objective == twins.objective
    assert ibmcpp.check(old.save(tmp_path / "old"), problem).objective == twins.objective


def ring(count):
    order = np.random.default_rng(0).permutation(count)
    return sparse.coo_array((np.ones(count, int), (order, np.roll(order, 1))), (count, count))


def test_thousands_of_facilities_stay_sparse(tmp_path):
    flow, limits = ring(4096), {"time_limit": 1.5, "memory_limit": "300M"}
    problem = QAP(flow, 1 - np.eye(128, dtype=int), capacity=32)
    result = ibmcpp.solve(problem, np.arange(4096) % 128, certificate=tmp_path / "proof", **limits)
    assert result.limit == "time"
    assert np.bincount(result.x).max() == 32
    assert result.objective == (result.x[flow.row] != result.x[flow.col]).sum()
    assert ibmcpp.check(tmp_path / "proof", problem).objective == result.objective


@pytest.mark.parametrize(("f", "n"), [(20_001, 2), (5000, 500)])
def test_a_problem_past_the_limits_is_refused(f, n):
    with pytest.raises(InputError, match="the limit is"):
        QAP(ring(f), 1 - np.eye(n, dtype=int), capacity=f)
