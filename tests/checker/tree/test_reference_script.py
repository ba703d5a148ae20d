"""The reference checker as a program: what it imports, reads, prints and exits with."""

import ast
import json
import subprocess
import sys

import pytest

import ibmcpp
from command import ibmcpp as command
from forge import Proof
from ibmcpp._export.standard import standard_json
from mutants import SCRIPT, Checkers, reference
from oracle import grid
from stored import FIRST, OTHER_FAMILIES


def script(*arguments):
    """`-I -S` leave Python nothing but its standard library."""
    words = [sys.executable, "-I", "-S", SCRIPT, *arguments]
    ended = subprocess.run(words, capture_output=True, text=True, check=False)
    return ended.returncode, ended.stdout


@pytest.fixture
def main(capsys):
    def run(*arguments):
        return reference.main([str(each) for each in arguments]), "".join(capsys.readouterr())

    return run


def test_it_imports_only_the_standard_library():
    nodes = list(ast.walk(ast.parse(SCRIPT.read_text("utf-8"))))
    names = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    names |= {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    assert {name.split(".")[0] for name in names} <= sys.stdlib_module_names


def test_it_is_a_script():
    proof = FIRST / "assignment.proof"
    assert script(proof, FIRST / "tree.dat") == (0, "optimal: no solution is better than 284\n")
    other = 1, "invalid: the certificate is for another problem\n"
    assert script(proof, FIRST / "triangles.dat") == other


def test_it_reads_an_export_and_answers_in_the_users_units(main, tmp_path):
    (tmp_path / "qap.dat").write_text("3  0 1.5 1  1.5 0 0  1 0 0   0 1 2  1 0 1  2 1 0")
    problem = tmp_path / "qap.dat", "--maximize", "--forbid", "1=1"
    proof, form = tmp_path / "proof", tmp_path / "form.json"
    assert command("solve", *problem, "--certificate", proof).status == 0
    assert command("export", problem[0], form, *problem[1:]).status == 0
    assert main(proof, form) == (0, "optimal: no solution is better than 8\n")


def test_it_prints_the_steps_and_has_the_statuses_of_the_command(main, tmp_path):
    instance, path = tmp_path / "qap.dat", tmp_path / "proof"
    instance.write_text("3  0 3 1  3 0 0  1 0 0   0 1 2  1 0 1  2 1 0")
    header = {"rules": "tree", "problem": Checkers(ibmcpp.read(instance)).digest}
    worked = [(1, [[], [0, 0], [0, 1], [2], [2, 1, 0]])]
    worked += [(2, [[0, k], [8, 8], [], [0, 0]]) for k in (0, 1)]
    for bound, status, text in (
        (9, 1, "invalid: the claimed bound does not follow"),
        (None, 3, "valid, but it proves no bound"),
        (7, 0, "bound: no solution is better than 7"),
        (8, 0, "optimal: no solution is better than 8"),
    ):
        Proof(header, worked, {"solution": [1, 0, 2], "cost": 8, "bound": bound}).save(path)
        assert main(path, instance) == (status, text + "\n")
        assert command("check", path, instance).status == status
    assert main(path, instance, "--steps")[1].splitlines() == [
        "1 branch name=[] line=[0, 0] members=[0, 1] skipped=[2] maps=[2, 1, 0]",
        "2 alpha name=[0, 0] claim=[8, 8] removed=[] u=[0, 0]",
        "3 alpha name=[0, 1] claim=[8, 8] removed=[] u=[0, 0]",
        text,
    ]


@pytest.mark.parametrize("name", OTHER_FAMILIES)
def test_it_declines_the_other_families(name, main):
    status, text = main(FIRST / f"{name}.proof", FIRST / "basis.dat")
    assert status == 2
    assert f"of the family {OTHER_FAMILIES[name]}, and this checks only tree" in text


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ("", "it needs n and then two"),
        ("2 0 1 1 0 0 1 1", "it needs n and then two"),
        ("1 0.5 1", "'0.5'"),
        ('{"kind": "qap"}', "it has no 'linear'"),
        ({"kind": "ilp"}, "its kind is ilp"),
        ({"linear": [[0, 0, 0.5]] * 3}, "not f×n integers"),
        ({"ceiling": 1.5}, "its ceiling"),
        ({"term_flows": [[0, 1, 1, 5]]}, "out of place"),
        ({"term_distances": [[0, 1, 2]]}, "rows of four integers"),
    ],
)
def test_a_bad_instance_is_an_error(change, cause, main, tmp_path):
    form = json.loads(standard_json(ibmcpp.QAP(grid(1, 3), grid(1, 3))._standard))
    (tmp_path / "bad").write_text(change if isinstance(change, str) else json.dumps(form | change))
    status, text = main(FIRST / "assignment.proof", tmp_path / "bad")
    assert status == 2
    assert cause in text


def test_a_missing_file_is_an_error(main, tmp_path):
    for files in (
        (tmp_path / "absent", FIRST / "tree.dat"),
        (FIRST / "assignment.proof", tmp_path / "absent"),
    ):
        status, text = main(*files)
        assert status == 2
        assert "absent" in text
