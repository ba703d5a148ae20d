"""Results as data, problems that give their matrices back, and runs that stop early."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import ibmcpp
from command import ROOT
from command import ibmcpp as run
from forge import Proof

FLOW, DISTANCE = [[0, 0.1], [2.5, 0]], [[0, 3, np.inf], [3, 0, 1], [np.inf, 1, 0]]


def test_a_problem_gives_its_matrices_back():
    problem = ibmcpp.QAP(FLOW, DISTANCE)
    assert (problem.flow.tolist(), problem.distance.tolist()) == (FLOW, DISTANCE)
    floats = np.random.default_rng(0).random((4, 4))
    assert np.array_equal(ibmcpp.QAP(floats, floats, maximize=True).flow, floats)
    large = sparse.csr_array(sparse.diags([np.arange(1200.0)], [1]))
    assert (ibmcpp.QAP(large, 1 - np.eye(2), capacity=700).flow != large).nnz == 0
    assert not hasattr(ibmcpp.QAP.from_pairs([[1]], [[0]]), "flow")


def test_results_make_json_and_frames(tmp_path):
    problems = ibmcpp.read("tai5a"), ibmcpp.read(ROOT / "tests/inputs/small.lp")
    results = [ibmcpp.solve(x, certificate=tmp_path / f"{k}") for k, x in enumerate(problems)]
    records = json.loads(json.dumps([each.to_dict() for each in results]))
    assert pd.DataFrame(records)["objective"].tolist() == [12902, 12]
    assert records[0]["digest"] == Proof.load(tmp_path / "0").header["problem"]
    assert (records[0]["instance"], records[0]["version"]) == ("tai5a", ibmcpp.__version__)
    assert problems[0].cost(results[0].to_frame()) == 12902
    assert problems[1].cost(dict(results[1].to_frame().to_numpy())) == 12
    assert pickle.loads(pickle.dumps(results[0])).to_dict() == results[0].to_dict()


def test_every_json_object_names_what_to_cite(tmp_path):
    proof, form = tmp_path / "proof", tmp_path / "a.json"
    commands = [("solve", "--certificate", proof), ("check", proof), ("sensitivity",)]
    records = [run(*each, "tai5a", "--json").json for each in commands]
    records.append(run("export", "tai5a", form, "--json").json)
    cited = {(each["instance"], each["digest"], each["version"]) for each in records}
    assert cited == {("tai5a", Proof.load(proof).header["problem"], ibmcpp.__version__)}


@pytest.mark.parametrize("gap", [0.08, 0.3])
def test_a_run_stops_at_a_proven_gap(gap):
    ended = run("solve", "tai25a", "--gap", gap, "--check", "--time-limit", 100, "--json")
    record = ended.json
    assert (ended.status, record["status"], record["limit"]) == (0, "limit", "gap")
    assert (0 < record["gap"] <= gap, record["checked"]) == (True, True)


def test_a_callback_stops_a_run():
    def as_in_scipy(_):
        raise StopIteration

    for callback in as_in_scipy, lambda progress: progress.seconds > 0:
        result = ibmcpp.solve(ibmcpp.read("tai30a"), progress=callback, time_limit=100)
        assert (result.status, result.limit) == ("limit", "callback")
