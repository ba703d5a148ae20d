"""The commands: what they print, what they write, and their exit statuses."""

import bz2
import csv
import gzip
import lzma
import os
from pathlib import Path

import numpy as np
import pytest

import ibmcpp as api
from command import WORKSHOP, ibmcpp
from ibmcpp._methods import Family
from oracle import enumerate_qap

FLOW = [[0, 5, 2, 4], [1, 0, 3, 0], [2, 7, 0, 0], [9, 0, 1, 0]]
DISTANCE = [[0, 1, 4, 8], [2, 0, 6, 3], [3, 9, 0, 5], [7, 1, 2, 0]]
SOLUTIONS, COSTS = enumerate_qap(FLOW, DISTANCE)
BEST, WORST = (" ".join(map(str, SOLUTIONS[i] + 1)) for i in (COSTS.argmin(), COSTS.argmax()))
KEYS = {"status", "objective", "solution", "given_objective", "bound", "method", "iterations"}
KNAPSACK = "Maximize\n 5 a + 4 b + 3 c\nSubject To\n w: 4 a + 3 b + 2 c <= 5\nBinary\n a b c\nEnd\n"


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.savetxt("a.dat", FLOW + DISTANCE, "%d", header="4", comments="")
    Path("a.sln").write_text(f"4 {COSTS.min()}\n{BEST}\n")
    Path("k.LP").write_text(KNAPSACK)


def test_verify_alone_runs_an_example_and_says_what_next():
    ended = ibmcpp("verify")
    assert ended.status == 0
    assert ended.out.startswith("optimal")
    assert "ibmcpp verify INSTANCE" in ended.out
    assert ibmcpp("verify", "--json").json["objective"] == 77502


@pytest.mark.parametrize("method", ["auto", "skr", "alpha", "assignment", "semidefinite"])
def test_verify_finds_the_solution_beside_the_instance(method):
    ended = ibmcpp("verify", "a.dat", "--method", method, "--check", "--json")
    record = ended.json
    assert (ended.status, ended.err) == (0, "")
    assert record.keys() >= KEYS | {"columns", "seconds", "checked"}
    assert record["objective"] == record["given_objective"] == record["bound"] == COSTS.min()
    assert record["solution"] == [int(k) for k in BEST.split()]
    assert (record["status"], record["checked"]) == ("optimal", True)


def test_a_poor_solution_gets_a_better_one_and_no_certificate():
    ended = ibmcpp("verify", "a.dat", "--permutation", WORST, "--certificate", "p", "--json")
    assert (ended.status, ended.json["status"]) == (1, "not_optimal")
    assert ended.json["objective"] < ended.json["given_objective"] == COSTS.max()
    assert not Path("p").exists()


def test_options_may_stand_between_the_files_and_notes_reach_json():
    Path("b.sln").write_text(f"4 1\n{BEST}\n")
    ended = ibmcpp("verify", "a.dat", "--json", "b.sln")
    (note,) = ended.json["notes"]
    assert f"the true cost is {COSTS.min()}" in note
    assert ended.err == f"ibmcpp: note: {note}\n"


def test_solve_needs_no_file_and_writes_a_qaplib_solution():
    assert ibmcpp("solve", "tai9a", "--output", "tai9a.sln").status == 0
    size, cost, *permutation = map(int, Path("tai9a.sln").read_text().split())
    assert (size, cost, sorted(permutation)) == (9, 94622, list(range(1, 10)))
    assert ibmcpp("verify", "tai9a", "--json").json["given_objective"] == 94622


def test_pairs_count_from_one():
    ended = ibmcpp("solve", "a.dat", "--fixed", "4=1", "--forbid", "1=2", "--maximize", "--json")
    costs = enumerate_qap(FLOW, DISTANCE, fixed=[(3, 0)], forbidden=[(0, 1)])[1]
    assert (ended.json["objective"], ended.json["solution"][3]) == (costs.max(), 1)


def test_infeasible_is_proven_and_writes_no_solution():
    pairs = ("--fix", "1=2", "--fix", "3=2")
    ended = ibmcpp("solve", "a.dat", *pairs, "--certificate", "p", "--output", "b.sln")
    assert (ended.status, ended.out.split(":")[0]) == (1, "infeasible")
    assert not Path("b.sln").exists()
    assert "proves that a.dat has no solution" in ibmcpp("check", "p", "a.dat", *pairs).out


def test_check_says_what_is_proven_and_only_for_that_instance():
    ibmcpp("solve", "a.dat", "--certificate", "p")
    ended = ibmcpp("check", "p", "a.dat")
    assert ended.status == 0
    assert all(text in ended.out for text in ("a.dat is optimal", BEST, str(COSTS.min())))
    other = ibmcpp("check", "p", "tai4a", "--json")
    assert (other.status, other.json["status"], other.json["checked"]) == (1, "invalid", False)


def test_a_limit_gives_the_best_solution_a_bound_and_a_proof_of_it():
    ended = ibmcpp("solve", "tai30a", "--time-limit", 0.3, "--certificate", "p", "--threads", 1)
    assert ended.status == 3
    assert all(word in ended.out for word in ("time limit", "objective", "bound", "solution"))
    record = ibmcpp("check", "p", "tai30a", "--json").json
    assert (record["status"], record["proves"]) == ("valid", "bound")
    assert record["bound"] is None or record["bound"] <= 1818146 <= record["objective"]


def test_the_trace_shows_every_iteration():
    record = ibmcpp("verify", "a.dat", "--trace", "--method", "skr", "--json").json
    assert sum(not step["lift"] for step in record["trace"]) == record["iterations"] > 0
    out = ibmcpp("verify", "a.dat", "--trace", "--method", "skr").out
    assert f"iteration {record['iterations']}\nreplace" in out


def test_an_integer_program_goes_round():
    ended = ibmcpp("solve", "k.LP", "--output", "k.sol", "--certificate", "p", "--json")
    assert (ended.json["objective"], ended.json["solution"]) == (7, {"a": 0, "b": 1, "c": 1})
    assert ibmcpp("verify", "k.LP").status == 0
    assert "b  =  1" in ibmcpp("check", "p", "k.LP").out


def test_rounding_is_reported():
    ended = ibmcpp("solve", *WORKSHOP, "--precision", 5)
    assert "precision  5;" in ended.out
    assert ibmcpp("solve", *WORKSHOP, "--json").json["precision"] is None


def test_names_come_back_and_stay_text():
    names = ["=1+1", "\x1b[2J[red]", "a,\nb", "Fräse"]
    with Path("f.csv").open("w", encoding="utf-8", newline="") as file:
        rows = ([name, *row] for name, row in zip(names, FLOW, strict=True))
        csv.writer(file).writerows([["", *names], *rows])
    np.savetxt("d.csv", DISTANCE, "%d", ",")
    problem = ("--flow", "f.csv", "--distance", "d.csv")

    out = ibmcpp("solve", *problem, "--output", "plan.csv").out
    assert "\x1b" not in out
    assert "\\x1b[2J[red]" in out
    assert Path("plan.csv").read_text("utf-8-sig").startswith("facility,location\n'=1+1,")
    record = ibmcpp("verify", *problem, "plan.csv", "--json").json
    assert record["placement"] == dict(zip(names, BEST.split(), strict=True))


@pytest.mark.parametrize(("ending", "module"), [("gz", gzip), ("XZ", lzma), ("bz2", bz2)])
def test_an_output_is_what_its_name_says(ending, module):
    Path("d.csv").write_text('from,to,distance\n"Bay, 1","Bay, 2",3\n"Bay, 2","Bay, 1",4\n')
    Path("f.csv").write_text("from,to,flow\nSaw,Mill,5\n")
    problem = ("--flow", "f.csv", "--distance", "d.csv")
    plan, ranges = Path(f"plan.tsv.{ending}"), Path(f"ranges.tsv.{ending}")
    ibmcpp("solve", *problem, "--output", plan)
    assert module.decompress(plan.read_bytes()).startswith(b"facility\tlocation\nSaw\tBay, 1\n")
    assert ibmcpp("sensitivity", *problem, plan, "--csv", ranges).status == 0
    assert module.decompress(ranges.read_bytes()).startswith(b"figure\tfacility\t")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("prove a.dat", "invalid choice"),
        ("solve", "needs an instance"),
        ("solve --flow a.dat", "both --flow and --distance"),
        ("solve a.dat --flow f --distance d", "not both"),
        ("solve absent.dat", "absent.dat: cannot read"),
        ("solve a.csv", "give --flow and --distance"),
        ("verify a.sln a.dat", "the instance comes first"),
        ("verify tai5a", "no solution to verify"),
        ("verify tai5a a.sln", "a.sln, line 1, column 1: the size is 4"),
        ("verify a.dat --permutation 1,2,2,4", "--permutation, entry 3: not a permutation"),
        ("verify a.dat --permutation 0,1,2,3", "numbered from 1 to 4"),
        ("verify a.dat a.sln --permutation 1,2,3,4", "not both"),
        ("verify k.LP --permutation 1", "is for QAPs"),
        ("solve k.LP --precision 1", "are for QAPs"),
        ("sensitivity k.LP", "is for QAPs"),
        ("solve a.dat --method best", "not a method"),
        ("solve a.dat --threads 0", "threads must be"),
        ("solve a.dat --time-limit nan", "time limit must be"),
        ("solve a.dat --memory-limit lots", "memory limit must be"),
        ("solve a.dat --fix 3", "FACILITY=LOCATION"),
        ("solve a.dat --fix 5=1", "there is no facility 5"),
        ("check absent a.dat", "absent: cannot read"),
        ("solve tai99a --output no/b.sln", "no/b.sln: cannot write"),
        ("solve tai99a --certificate .", "cannot write"),
        ("solve tai99a --plot a.bmp", "must end in"),
        ("solve a.dat --certificate ./a.dat", "would overwrite an input"),
        ("verify a.dat --output a.sln", "would overwrite an input"),
        ("solve a.dat --output x --certificate x", "would overwrite the certificate"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(command, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    ended = ibmcpp(*command.split(), "--json")
    assert (ended.status, ended.out, ended.err.count("\n")) == (2, "", 1)
    assert message in ended.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_link_to_an_input_is_that_input(link):
    link("a.dat", "alias")
    assert "would overwrite an input" in ibmcpp("solve", "a.dat", "--output", "alias").err


def test_a_fault_is_never_mistaken_for_a_verdict(monkeypatch):
    monkeypatch.setitem(vars(api), "solve", lambda *_, **__: 1 / 0)
    ended = ibmcpp("solve", "a.dat")
    assert (ended.status, ended.out) == (70, "")
    assert "internal fault" in ended.err


def test_the_seed_reaches_the_method(monkeypatch):
    seeds, original = [], Family.run

    def spy(family, problem, start, run):
        seeds.append(run.options.seed)
        return original(family, problem, start, run)

    monkeypatch.setattr(Family, "run", spy)
    ibmcpp("solve", "tai5a")
    ibmcpp("verify", "--seed", 7)
    assert seeds == [0, 7]


@pytest.mark.parametrize("seed", [-1, 2**64, 1.5, "1", None])
def test_a_bad_seed_is_named(seed):
    with pytest.raises(api.InputError, match="the seed must be a whole number"):
        api.solve(api.read("tai5a"), seed=seed)
