"""The names that the manual shows exist, and the exit statuses are those that it lists."""

import os
import re
import subprocess
from unittest.mock import Mock

import pytest

import ibmcpp
from command import PROGRAM, ROOT
from command import ibmcpp as run


@pytest.fixture(autouse=True)
def _among_files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "qap.dat").write_text("3\n0 5 2\n5 0 3\n2 3 0\n0 2 1\n2 0 1\n1 1 0\n")
    run("solve", "qap.dat", "--certificate", "qap.proof", "--output", "best.sln")


def shown(page, heading):
    """The names in the first column of the tables under a heading."""
    text = (ROOT / "docs" / page).read_text().partition(f"# {heading}\n")[2].partition("\n#")[0]
    names = re.findall(r"`([-\w]+)", "".join(re.findall(r"^\| (`.*?) \|", text, re.MULTILINE)))
    assert names
    return set(names)


@pytest.mark.parametrize(
    ("heading", "command"),
    [
        ("`verify` and `solve`", "solve qap.dat --trace"),
        ("`check`", "check qap.proof qap.dat"),
        ("`export`", "export qap.dat qap.json"),
        ("`sensitivity`", "sensitivity qap.dat"),
    ],
)
def test_json_keys(heading, command):
    assert shown("cli.md", heading) <= run(*command.split(), "--json").json.keys()


def test_flags():
    commands = "verify", "solve", "check", "sensitivity", "export"
    helps = "".join(subprocess.check_output([*PROGRAM, x, "--help"], text=True) for x in commands)
    for heading in ("Stating a QAP", "Reading an integer program", "Running", "Output"):
        assert shown("cli.md", heading) <= set(re.findall(r"--[-\w]+", helps))


def test_attributes():
    problem = ibmcpp.read("qap.dat")
    assert shown("python.md", "Results") <= set(dir(ibmcpp.solve(problem)))
    assert shown("python.md", "`check`") <= set(dir(ibmcpp.check("qap.proof", problem)))
    assert shown("sensitivity.md", "Sensitivity") <= set(dir(ibmcpp.sensitivity(problem)))
    assert shown("python.md", "Problems") | shown("python.md", "The rest") <= set(dir(ibmcpp))


@pytest.mark.parametrize(
    ("command", "status", "exit_status"),
    [
        ("verify qap.dat best.sln", "optimal", 0),
        ("check qap.proof qap.dat", "valid", 0),
        ("verify qap.dat --permutation 1,2,3", "not_optimal", 1),
        ("solve qap.dat --forbid 1=1 --forbid 1=2 --forbid 1=3", "infeasible", 1),
        ("check qap.proof tai5a", "invalid", 1),
        ("solve tai30a --time-limit 0", "limit", 3),
    ],
)
def test_exit_status_of_a_verdict(command, status, exit_status):
    ended = run(*command.split(), "--json")
    assert (ended.json["status"], ended.status) == (status, exit_status)


def test_exit_status_of_bad_input():
    assert run("solve", "absent.dat").status == run("solve", "--unheard-of").status == 2


@pytest.mark.parametrize(("error", "exit_status"), [(RuntimeError, 70), (KeyboardInterrupt, 130)])
def test_exit_status_of_a_fault_and_an_interrupt(error, exit_status, monkeypatch):
    monkeypatch.setitem(vars(ibmcpp), "solve", Mock(side_effect=error))
    assert run("solve", "qap.dat").status == exit_status


def test_exit_status_without_a_reader():
    reader, writer = os.pipe()
    os.close(reader)
    with os.fdopen(writer) as output:
        assert subprocess.run([*PROGRAM, "solve", "qap.dat"], stdout=output).returncode == 141
