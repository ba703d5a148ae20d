"""No output costs a file, a stronger proof, the result, or another output."""

import errno
import shutil
from pathlib import Path

import openpyxl
import pytest

import ibmcpp as api
from command import ROOT, WORKSHOP, ibmcpp
from ibmcpp._errors import file_errors
from ibmcpp._storage.journal import Journal
from ibmcpp._system import atomic as _atomic
from stored import FIRST

SOLVE = ("solve", "tai9a")
PROBLEM = api.read("tai9a")


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(FIRST / "tree.dat", "mine.dat")
    shutil.copy(ROOT / "examples/workshop.xlsx", "plant.xlsx")
    shutil.copy(ROOT / "examples/flows.csv", "flows.csv")
    Path("plan.png").write_bytes(b"\x89PNG, a photograph")
    Path("package.json").write_text("{}")


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


@pytest.mark.parametrize(
    "arguments",
    [
        "solve tai9a --certificate mine.dat",
        "solve tai9a --output mine.dat",
        "solve tai9a --output plant.xlsx",
        "solve tai9a --output flows.csv",
        "solve tai9a --plot plan.png",
        "solve mine.dat --output ./mine.dat",
        "sensitivity tai5a --csv flows.csv",
        "export tai5a package.json",
    ],
)
def test_another_file_is_replaced_only_by_force(arguments):
    before, ended = files(), ibmcpp(*arguments.split())
    assert (ended.status, "--force" in ended.err, files()) == (2, True, before)
    assert ibmcpp(*arguments.split(), "--force").status == 0
    assert files() != before


@pytest.mark.parametrize(
    "arguments",
    [
        *(f"solve tai5a --output a.{x}" for x in ("sln", "csv", "tsv.gz", "xlsx")),
        *(f"solve tai5a --plot a.{x}" for x in ("png", "svg", "pdf")),
        f"solve {FIRST / 'surrogate.lp'} --output a.sol --certificate a.proof",
        "sensitivity tai5a --csv a.csv",
        "export tai5a a.json",
    ],
)
def test_an_earlier_output_is_replaced(arguments):
    assert [ibmcpp(*arguments.split()).status for _ in range(2)] == [0, 0]


@pytest.mark.parametrize("addition", ["sheet", "column"])
def test_a_workbook_of_ours_that_was_added_to_is_kept(addition):
    ibmcpp("solve", *WORKSHOP, "--output", "a.xlsx")
    book = openpyxl.load_workbook("a.xlsx")
    (book.create_sheet() if addition == "sheet" else book.active)["C3"] = "Ask the foreman."
    book.save("a.xlsx")
    assert ibmcpp("solve", *WORKSHOP, "--output", "a.xlsx").status == 2


def test_a_call_does_not_overwrite_its_input():
    api.solve(PROBLEM, certificate="old")
    before = files()
    with pytest.raises(api.InputError, match="not an earlier certificate"):
        api.solve(api.read("mine.dat"), certificate="mine.dat")
    with pytest.raises(api.InputError, match="would overwrite an input"):
        api.solve(PROBLEM, warm_start="old", certificate="old")
    assert files() == before
    assert api.solve(PROBLEM, warm_start="old", certificate="old", force=True).certificate == "old"


@pytest.mark.parametrize("more", [(), ("--maximize",), ("--checkpoint", "run")])
def test_a_stronger_proof_of_the_same_problem_is_kept(more):
    own = [] if "run" in more else more
    ibmcpp(*SOLVE, *own, "--certificate", "proof")
    stopped = (*SOLVE, *more, "--certificate", "proof", "--time-limit", 0)
    ended = ibmcpp(*stopped)
    assert (ended.status, "is kept" in ended.err, "written" in ended.out) == (3, True, False)
    assert ibmcpp("check", "proof", "tai9a", *own, "--expect", "optimal").status == 0
    assert "written to proof" in ibmcpp(*stopped, "--force").out
    assert ibmcpp("check", "proof", "tai9a", *own, "--expect", "bound").status == 0
    assert "written to proof" in ibmcpp(*stopped[:-2]).out


def test_the_proof_of_a_checkpoint_that_was_moved_is_kept():
    api.solve(PROBLEM, checkpoint="run", check=True)
    Path("run").rename("moved")
    before = files()
    with pytest.raises(api.InputError, match=r"run\.steps: .*force"):
        api.solve(PROBLEM, checkpoint="run", check=True)
    assert files() == before


def full(*_):
    with file_errors("the disk", "write"):
        raise OSError(errno.ENOSPC, "No space left on device")


@pytest.mark.parametrize(
    ("failing", "more"),
    [
        ((_atomic.Draft, "append"), ()),
        ((Journal, "append"), ("--checkpoint", "run")),
        ((Journal, "sync"), ("--checkpoint", "run")),
    ],
)
def test_a_full_disk_costs_neither_the_result_nor_other_files(failing, more, monkeypatch):
    optimum = api.solve(PROBLEM).objective
    monkeypatch.setattr(*failing, full)
    ended = ibmcpp(*SOLVE, *more, "--certificate", "proof", "--check", "--output", "best", "--json")
    assert (ended.status, "No space left" in ended.err) == (2, True)
    assert (ended.json["objective"], ended.json["checked"]) == (optimum, True)
    assert Path("proof").exists() == bool(ended.json["certificate"]) == (failing[1] == "sync")
    assert PROBLEM.cost(api.read_solution("best", PROBLEM)) == optimum


@pytest.mark.filterwarnings("ignore:.*the run goes on")
def test_a_call_whose_proof_is_lost_keeps_its_result():
    with pytest.raises(api.OutputError, match="No space left") as caught:
        api.solve(PROBLEM, certificate="/dev/full")
    assert (caught.value.result.status, caught.value.result.certificate) == ("optimal", None)


def test_a_solution_that_cannot_be_written_does_not_cost_the_picture():
    assert ibmcpp(*SOLVE, "--output", "/dev/full", "--plot", "a.png").status == 2
    assert Path("a.png").exists()


def test_a_finished_checkpoint_is_not_called_optimal_until_it_is_checked():
    assert ibmcpp(*SOLVE, "--checkpoint", "run", "--check").status == 0
    ended = ibmcpp(*SOLVE, "--checkpoint", "run", "--check", "--time-limit", 0)
    assert (ended.status, ended.out.split(":")[0]) == (3, "limit")
    assert "not checked in time" in ended.out
