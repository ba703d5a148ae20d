"""A run that cannot finish: what it spends its time on, and what it tells the user meanwhile."""

import numpy as np
import pytest

import ibmcpp
from command import ibmcpp as run_command
from ibmcpp import _core
from ibmcpp._cli import progress
from ibmcpp._methods.tree.local import LocalSearch, Task
from oracle import layout, random_qap


def stopped_when(problem, condition, **options):
    def watch(glance):
        if condition(glance):
            raise KeyboardInterrupt

    with pytest.raises(ibmcpp.Interrupted) as interrupt:
        ibmcpp.solve(problem, progress=watch, **options)
    return interrupt.value.result


def test_statistics_account_for_the_nodes():
    result = ibmcpp.solve(ibmcpp.read("tai12a"), threads=1)
    assignment, branching = result.statistics["assignment"], result.statistics["branching"]
    assert 0 < assignment["pruned"] < assignment["nodes"] < 2 * result.columns  # with its probes
    assert 0 < branching["nodes"] <= result.iterations
    assert 0 < sum(part["seconds"] for part in result.statistics.values()) <= result.seconds
    assert run_command("solve", "tai12a", "--json").json["statistics"].keys() >= {"heuristic"}


def test_a_seed_repeats_a_run():
    """Four idle facilities and a symmetric grid leave many optima to choose from."""
    problem = ibmcpp.QAP(layout(0, 3, 4)["flow"], layout(0, 4, 4)["distance"])
    runs = [ibmcpp.solve(problem, threads=1, seed=seed) for seed in (0, 1, 2, 3, 0, 1, 2, 3)]
    seen = [(tuple(run.x), run.columns) for run in runs]
    assert seen[:4] == seen[4:]
    assert len(set(seen)) > 1


def test_the_bound_rises_past_the_roots():
    problem = ibmcpp.read("tai20a")
    result = stopped_when(problem, lambda glance: glance.columns > 1000, method="assignment")
    seconds, objectives, bounds = result.history[~np.isnan(result.history).any(axis=1)].T
    assert (np.diff(seconds) > 0).all()
    assert (np.diff(objectives) <= 0).all()
    assert (objectives[-1], bounds[-1]) == (result.objective, result.bound)
    root = LocalSearch(Task(problem._standard, "assignment", [result.x.tolist()]), _core.Monitor())
    root.run(0)
    assert result.bound > 1.01 * root.summary().open_bound


def test_a_hopeless_proof_gives_the_heuristic_time_and_no_forecast_before_a_leaf(tune):
    tune("splitting", largest_root=0)
    problem = ibmcpp.QAP(**random_qap(np.random.default_rng(0), 120, "symmetric"))
    glances = []
    result = stopped_when(problem, lambda now: glances.append(now) or now.columns > 4, threads=1)
    assert not any(each.forecast for each in glances if each.columns == each.iterations)
    assert result.statistics["heuristic"]["seconds"] > 0


def test_the_user_is_told_of_a_hopeless_proof(monkeypatch):
    tell = progress.tell

    def tell_and_interrupt(line):
        tell(line)
        raise KeyboardInterrupt

    monkeypatch.setattr(progress, "tell", tell_and_interrupt)
    ended = run_command("solve", "tai30a", "--threads", 1, "--method", "assignment")
    assert ended.err.count("a proof may take") == 1
    assert "forecast   a proof may take" in ended.out


def test_a_result_has_the_last_forecast():
    result = stopped_when(ibmcpp.read("tai30a"), lambda now: now.forecast, method="assignment")
    low, high = result.forecast_range
    assert 24 * 3600 < low < result.forecast < high


def test_a_result_at_the_root_has_no_forecast():
    words = "solve", "tai30a", "--time-limit", 0.2, "--method", "semidefinite"
    assert "forecast   none yet" in run_command(*words).out
    record = run_command(*words, "--json").json
    assert (record.get("forecast"), record.get("forecast_range")) == (None, None)


def test_a_relaxation_that_never_ran_is_not_reported():
    problem = ibmcpp.read("tai100a")
    with pytest.warns(UserWarning, match="no semidefinite relaxation ran"):
        result = stopped_when(
            problem, lambda glance: glance.iterations > 1, method="semidefinite", memory_limit="1G"
        )
    assert result.method == "assignment"


def test_a_thousand_locations_are_taken_and_no_more():
    flow, distance = np.random.default_rng(0).integers(0, 9, (2, 1001, 1001))
    with pytest.raises(ibmcpp.InputError, match=r"1,?000"):
        ibmcpp.QAP(flow, distance)
    problem = ibmcpp.QAP(flow[1:, 1:], distance[1:, 1:])
    result = ibmcpp.solve(problem, time_limit=0, check=True)
    assert (result.status, result.bound, result.checked) == ("limit", None, True)
    assert result.objective == problem.cost(result.solution)
