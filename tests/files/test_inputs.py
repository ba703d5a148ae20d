"""Small files of the kinds that people bring, each with the result that its author meant."""

import json
import subprocess

import pytest

from command import PROGRAM, ROOT, ibmcpp
from samples import OPTIMA


@pytest.fixture(autouse=True)
def _among_the_inputs(monkeypatch):
    monkeypatch.chdir(ROOT / "tests/inputs")


@pytest.mark.parametrize(("command", "objective"), OPTIMA.items())
def test_the_optimum(command, objective):
    found = ibmcpp(*command.split(), "--check", "--json").json
    assert (found["status"], found["objective"], found["checked"]) == ("optimal", objective, True)


@pytest.mark.parametrize("name", ["seventeen_digits.mps", "thirds.lp"])
def test_a_proof_of_the_digits_as_written_checks_with_no_flag(tmp_path, name):
    meant, literal = tmp_path / "meant", tmp_path / "literal"
    notes = ibmcpp("solve", name, "--certificate", meant, "--json").json["notes"]
    assert "--numbers as-written" in notes[0]
    made = ibmcpp("solve", name, "--numbers", "as-written", "--certificate", literal, "--json").json
    found = ibmcpp("check", literal, name, "--json").json
    assert (found["proves"], found["objective"]) == (made["status"], made["objective"])
    assert "digits as written" in found["notes"][-1]
    assert ibmcpp("check", meant, name, "--json").json["objective"] == 3 != made["objective"]
    assert ibmcpp("check", meant, name, "--numbers", "as-written").status == 1


def test_the_result_says_which_variables_were_made_integers(tmp_path):
    assert "--integer NAME" in ibmcpp("solve", "one_continuous.lp").err
    assert "no variable 'y'" in ibmcpp("solve", "one_continuous.lp", "--integer", "y").err
    problem = "one_continuous.lp", "--integer", "all"
    for command in (("solve", "--certificate", tmp_path / "p"), ("check", tmp_path / "p")):
        assert "'z'; all figures are for the problem with" in ibmcpp(*command, *problem).out
        assert ibmcpp(*command, *problem, "--json").json["made_integer"] == ["z"]


def test_highs_neither_hangs_nor_prints_into_the_json():
    command = [*PROGRAM, "solve", "blank_line.mps", "--json"]
    assert json.loads(subprocess.check_output(command, timeout=120))["objective"] == -22


def test_a_third_matrix_moves_the_solution():
    assert ibmcpp("solve", "three_matrices.dat", "--json").json["solution"] == [3, 2, 1]
