"""The standard form as JSON says all that a proof speaks of, however the problem is given."""

import hashlib
import json
import shutil
import struct
from fractions import Fraction
from itertools import permutations
from pathlib import Path

import pytest

from command import ROOT, WORKSHOP, ibmcpp
from forge import Proof

TABLES = {
    "f.csv": "0,1.5,2\n3,0,0\n1,4,0\n",
    "d.csv": "0,2,5\n1,0,3\n4,7,0\n",
    "apart.csv": "0,2,inf\n1,0,3\n4,7,0\n",
    "points.csv": "name,x,y\nA,0,0\nB,1,1\nC,3,0\nD,2,5\n",
}
PAIR = ("--flow", "f.csv", "--distance", "d.csv")
PROGRAM = """Maximize
 0.5 x - 1.5 z + 0 y + 2
Subject To
 even: 2 x + 4 y = 6
 least: x + 0.5 z >= -1.2
Bounds
 x <= 7.5
 y free
 -2 <= z <= 4
General
 x y z
End
"""


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in {**TABLES, "a.lp": PROGRAM}.items():
        Path(name).write_text(text)


def exported(*problem):
    """The form, once its digest is seen to be a certificate's, and the optimum of that run."""
    assert ibmcpp("export", *problem, "a.json").status == 0
    form = json.loads(Path("a.json").read_text())
    result = ibmcpp("solve", *problem, "--certificate", "proof", "--json").json
    sha = hashlib.sha256(f"{form['unit']} {form['offset']}".encode())
    for array in qap_arrays(form) if form["kind"] == "qap" else ilp_arrays(form):
        sha.update(struct.pack(f"<Q{len(array)}q", len(array), *array))
    assert sha.hexdigest() == Proof.load(Path("proof")).header["problem"]
    return form, result["objective"]


def qap_arrays(form):
    matrices = [form[key] for key in ("flow", "distance", "linear", "allowed")]
    if form["term_flows"] or form["ceiling"] is not None:
        ceiling = [] if form["ceiling"] is None else [form["ceiling"]]
        matrices += [form["term_flows"], form["term_distances"], [ceiling]]
    return [[x for row in matrix for x in row] for matrix in matrices]


def ilp_arrays(form):
    matrix = [dict(row).get(j, 0) for row in form["rows"] for j in range(len(form["names"]))]
    lower = [-(2**62) if x is None else x for x in form["lower"]]
    upper = [2**62 if x is None else x for x in form["upper"]]
    return form["objective"], matrix, form["rhs"], lower, upper


def least_cost(form):
    places = range(len(form["flow"]))
    distances = {tuple(key): value for *key, value in form["term_distances"]}
    return min(
        sum(form["flow"][i][j] * form["distance"][p[i]][p[j]] for i in places for j in places)
        + sum(form["linear"][i][p[i]] for i in places)
        + sum(a * distances.get((t, p[i], p[j]), 0) for t, i, j, a in form["term_flows"])
        for p in permutations(places)
        if all(form["allowed"][i][p[i]] for i in places)
    )


@pytest.mark.parametrize(
    ("problem", "has_terms", "has_ceiling"),
    [
        (["tai5a"], False, False),
        ([*PAIR, "--maximize", "--linear", "d.csv", "--forbid", "1=2"], False, False),
        ([*PAIR, "--capacity", "2"], False, False),
        ([*PAIR, "--term", "d.csv", "f.csv"], True, False),
        (["--term", "f.csv", "d.csv"], False, False),
        (["--flow", "f.csv", "--distance", "apart.csv"], True, True),
        (["--flow", "f.csv", "--coordinates", "points.csv", "--metric", "euclidean"], False, False),
        ([ROOT / "tests/inputs/match.dd"], False, False),
    ],
)
def test_a_qap(problem, has_terms, has_ceiling):
    form, optimum = exported(*problem)
    assert (bool(form["term_flows"]), form["ceiling"] is not None) == (has_terms, has_ceiling)
    least = Fraction(form["offset"]) + Fraction(form["unit"]) * least_cost(form)
    assert float(least) == pytest.approx(optimum, rel=1e-9 * ("euclidean" in problem), abs=0)
    assert {type(x) for array in qap_arrays(form) for x in array} == {int}


def test_an_integer_program():
    assert exported("a.lp")[0] == {
        "kind": "ilp",
        "unit": "-1/2",
        "offset": "2",
        "names": ["x", "z", "y"],
        "objective": [-1, 3, 0],
        "rows": [[[0, 1], [2, 2]], [[0, -1], [2, -2]], [[0, -2], [1, -1]]],
        "rhs": [3, -3, 2],
        "lower": [0, -2, None],
        "upper": [7, 4, None],
    }


def test_a_rounding_is_told():
    assert "rounded to this unit" in ibmcpp("export", *PAIR, "a.json", "--precision", "1").out
    record = ibmcpp("export", "a.JSON", *PAIR, "--precision", "1", "--json").json
    assert (record["file"], record["precision"], record["proves"]) == ("a.JSON", 1, None)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.lp"], "a.lp: the last name is the file to write"),
        (["a.lp", "f.csv"], "end it in .json or .vipr"),
        (["a.json"], "export needs an instance"),
        (["a.lp", "a.vipr"], "needs --certificate"),
        (["a.lp", "a.json", "--certificate", "a.lp"], "this is not a certificate"),
        (["a.lp", "a.vipr", "--certificate", "absent"], "absent: cannot read"),
        ([*WORKSHOP, "a.vipr", "--certificate", "p"], "VIPR is for integer programs"),
        (["a.lp", "no/a.json"], "no/a.json: cannot write"),
        (["a.lp", "link.json"], "link.json: the export would overwrite an input"),
        (["a.lp", "p.vipr", "--certificate", "./p.vipr"], "export would overwrite an input"),
    ],
)
def test_bad_input_gets_one_line_and_changes_nothing(arguments, message):
    Path("link.json").symlink_to("a.lp")
    shutil.copy(ROOT / "tests/certificates/surrogate.proof", "p.vipr")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    ended = ibmcpp("export", *arguments)
    assert (ended.status, ended.out, ended.err.count("\n")) == (2, "", 1)
    assert message in ended.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
