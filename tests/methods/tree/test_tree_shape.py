"""The tree's shape: its layers, its parameters, its warm starts, and a relaxation from outside."""

import os
import pickle
import re
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import ibmcpp
from command import ROOT
from forge import Proof, decode
from ibmcpp import _core
from ibmcpp._methods.tree.local import LocalSearch, Task
from oracle import enumerate_qap, random_qap

HEADERS = ROOT / "cpp/include/ibmcpp"
# Each part may include itself, and those on the lines above it.
LAYERS = [
    ["checked.hpp", "parallel.hpp", "support"],
    ["method.hpp", "simd"],
    ["linalg"],
    ["basis", "surrogate", "tree/exact"],
    ["tree/interfaces", "tree/permutation/problem", "tree/rows/problem"],
    ["tree/permutation/exact", "tree/rows/exact"],
    ["tree/lifted", "tree/permutation/heuristics", "tree/permutation/neighbourhoods.hpp"],
    ["tree/permutation/lifted", "tree/rows/heuristics"],
    ["tree/permutation/relaxations", "tree/rows/relaxations"],
    ["tree/permutation/kind.hpp", "tree/rows/kind.hpp", "tree/search/"],
    ["tree/search.hpp"],
]


def place_of(header):
    (found,) = ((at, x) for at, line in enumerate(LAYERS) for x in line if header.startswith(x))
    return found


def test_each_folder_includes_only_those_before_it():
    for path in HEADERS.rglob("*.*"):
        line, part = place_of(str(path.relative_to(HEADERS)))
        for included in re.findall(r'"ibmcpp/([^"]+)"', path.read_text()):
            other_line, other = place_of(included)
            assert other == part or other_line < line or other_line == 0, (path, included)
            assert "permutation" not in other or re.search("permutation|search.hpp", part), path
            assert "rows" not in other or "rows" in part, path
            # A verdict rests on the exact side, and no tuning may reach that.
            assert "parameters" not in included or not re.search("problem|exact|basis", part), path


def test_a_relaxation_from_outside_gives_a_checked_proof(tmp_path):
    source, program = ROOT / "tests/cpp/own_relaxation.cpp", tmp_path / "program"
    compiler = [os.environ.get("CXX", "c++"), "-std=c++20", "-pthread", f"-I{ROOT}/cpp/include"]
    subprocess.run([*compiler, source, "-o", program], check=True)
    arguments = random_qap(np.random.default_rng(0), 8, "asymmetric")
    numbers = " ".join(map(str, [8, *arguments["flow"].flat, *arguments["distance"].flat]))
    line, steps = subprocess.check_output([program], input=numbers.encode()).split(b"\n", 1)
    *solution, nodes = map(int, line.split())

    problem, best = ibmcpp.QAP(**arguments), int(enumerate_qap(**arguments)[1].min())
    header = {"rules": "tree", "problem": problem._standard.digest()}
    proof = Proof(header, list(decode(steps)), {"solution": solution, "cost": best, "bound": best})
    assert ibmcpp.check(proof.save(tmp_path / "proof"), problem).proves == "optimal"
    assert nodes > 20
    assert not proof.depths_with_potentials()


@pytest.mark.usefixtures("no_tabu")
def test_a_parameter_changes_the_search_and_not_the_answer(tune):
    usual = ibmcpp.solve(ibmcpp.read("tai12a"), threads=1)
    tune("assignment", first_sweeps=1, patience=0, cooling_gain=0)
    hasty = ibmcpp.solve(ibmcpp.read("tai12a"), threads=1, check=True)
    assert hasty.objective == usual.objective
    assert hasty.columns > 1.5 * usual.columns


def test_the_parameters_are_few_and_within_their_ranges():
    table = _core.parameters()
    assert len({name for name, *_ in table}) == len(table) <= 60
    assert all(least <= usual <= greatest for _, usual, least, greatest, _ in table)


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("speed=11", "speed=11 names no parameter"),
        ("choice.margin=many", "needs a number"),
        ("splitting.step=3", "needs a number from 0.1 to 2"),
    ],
)
def test_a_wrong_parameter_is_refused(setting, message, monkeypatch):
    monkeypatch.setenv("IBMCPP_TUNE", setting)
    with pytest.raises(ibmcpp.InputError, match=message):
        ibmcpp.solve(ibmcpp.read("tai5a"))


@pytest.mark.usefixtures("only_factors", "hasty_bounds")
def test_children_start_from_a_state_that_was_sent_or_rebuilt():
    """A search is deterministic, so different starts show as different proofs."""
    problem = ibmcpp.QAP(**random_qap(np.random.default_rng(0), 12, "asymmetric"))
    task = Task(problem._standard, "semidefinite", [ibmcpp.solve(problem).x.tolist()])
    search = LocalSearch(task, _core.Monitor())
    search.run(0)
    children = pickle.loads(pickle.dumps(search.snapshot()))
    assert children.nodes[0].warm is children.nodes[1].warm

    def proof_of_the_last(nodes):
        blocks = []
        proof = _core.ProofSink(blocks.append)
        resumed = replace(task, state=replace(children, nodes=nodes))
        LocalSearch(resumed, _core.Monitor(), proof).run(0)
        proof.flush()
        return b"".join(blocks)

    stateless = [node._replace(warm=None) for node in children.nodes]
    sent, rebuilt = proof_of_the_last(children.nodes), proof_of_the_last(stateless)
    cold = proof_of_the_last(stateless[-1:])
    assert len({sent, rebuilt, cold}) == 3
