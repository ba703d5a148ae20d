"""MPS, LP and solution files: what they mean, and that no fault in them passes in silence."""

import contextlib
import gzip
import re
import warnings
from fractions import Fraction

import highspy
import numpy as np
import pytest

import ibmcpp
from command import ROOT
from ibmcpp import InputError
from ibmcpp._cli import main
from ibmcpp._files import syntax
from ibmcpp._files.ilp.solutions import format_ilp_solution
from programs import random_case

MPS = """\
NAME plant
ROWS
 N profit
 L wood
 G demand
COLUMNS
 M1 'MARKER' 'INTORG'
 x profit -5 wood 0.6
 x demand 1
 y profit -4 wood 0.4
 M2 'MARKER' 'INTEND'
RHS
 rhs wood 2.4 demand 1
BOUNDS
 UP bnd x 4
 UP bnd y 3
ENDATA
"""
LP = """\
\\ The same program.
Minimize
 profit: -5 x - 4 y
Subject To
 wood: 0.6 x + 0.4 y <= 2.4
 demand: x >= 1
Bounds
 x <= 4
 0 <= y <= 3
General
 x y
End
"""
FIXED = """\
NAME          A PLANT
ROWS
 N  profit
 L  oak wood
 G  demand
COLUMNS
    MARKER                 'MARKER'                 'INTORG'
    x 1       profit              -5   oak wood           0.6
    x 1       demand               1
    y         profit              -4   oak wood           0.4
    MARKER                 'MARKER'                 'INTEND'
RHS
              oak wood           2.4   demand               1
BOUNDS
 UP           x 1                  4
 UP           y                    3
ENDATA
"""


@pytest.fixture
def read(tmp_path):
    """Read a text, after replacing each first string of a pair by the second."""

    def read(text, *edits):
        path = tmp_path / ("plant.lp" if text is LP else "plant.mps")
        for old, new in zip(edits[::2], edits[1::2], strict=True):
            assert old in text
            text = text.replace(old, new)
        path.write_text(text)
        return ibmcpp.read(path)

    return read


def digest(problem):
    return problem._standard.digest()


def optimum(problem):
    return ibmcpp.solve(problem).exact_objective


@pytest.mark.filterwarnings("error")
def test_the_formats_agree(read, tmp_path):
    problem = ibmcpp.ILP([-5, -4], [([3, 2], -np.inf, 12), ([1, 0], 1, np.inf)], (0, [4, 3]))
    (tmp_path / "P.MPS.GZ").write_bytes(gzip.compress(MPS.replace("\n", "\r\n").encode("utf-16")))
    for other in (read(MPS), read(LP), read(FIXED), ibmcpp.read(tmp_path / "P.MPS.GZ")):
        assert digest(other) == digest(problem)
    assert ibmcpp.solve(read(FIXED)).solution == {"x 1": 2, "y": 3}


@pytest.mark.parametrize(
    ("text", "edits", "expected"),
    [
        (MPS, ("ROWS", "OBJSENSE MAX\nROWS"), -5),
        (MPS, ("NAME", "*SENSE:Maximize\nNAME"), -5),
        (MPS, ("x demand 1", "x demand 1e-12", "4 demand 1", "4"), -22),
        (MPS, ("ROWS", "OBJSENSE\n    MAX\nROWS"), -5),
        (MPS, ("ROWS", "OBJSENSE MAXIMIZE\nROWS"), -5),
        (MPS, ("ROWS", "OBJSENSE\nMIN\nROWS"), -22),
        (MPS, ("RHS\n", "RHS\n rhs profit -0.5\n"), Fraction(-43, 2)),
        (MPS, (" L wood", " N other\n L wood", " x demand 1", " x demand 1 other 9"), -22),
        (MPS, (" G demand", " N demand", "ROWS", "OBJNAME demand\nROWS"), -1),
        (MPS, ("UP bnd y 3", "FX bnd y -2"), -12),
        (MPS, ("UP bnd y 3", "BV bnd y", "x 4", "x 2"), -14),
        (MPS, ("UP bnd y 3", "LO bnd y 4"), -21),
        (MPS, ("UP bnd y 3", "UP bnd y 1e30"), -22),
        (MPS, ("2.4", "2.39999999999999999999"), -19),
        (MPS, ("wood 0.6", "wood 6D-1"), -22),
        (MPS, ("0.6", "1/2", "0.4", "1/3", "2.4", "6/3"), -22),
        (MPS, (" G demand", " G demand $ a b\n$ note", "x demand 1", "x demand 1 $x wood"), -22),
        (MPS, ("demand 1\nB", "demand 1 $ 7\nB", "y 3", "y 3 $ at most", "RHS", "RHS $ 2"), -22),
        (MPS, ("wood", "$wood", " x ", " $x ", "rhs", "$rhs", "bnd", "$bnd"), -22),
        (MPS, (" x demand", " " * 14 + "demand"), -22),
        (FIXED, ("x 1       demand", " " * 10 + "demand"), -22),
        (LP, ("0.6 x", "1/2 x", "0.4 y", "1/3y", "2.4", "6/3"), -22),
        (MPS, ("0.6", "6e-30", "0.4", "4e-30", "2.4", "24e-30"), -22),
        (MPS, ("0.6", "6e16", "0.4", "4e16", "2.4", "24e16"), -22),
        (LP, ("Minimize", "MAX"), -5),
        (LP, ("- 4 y", "- 4 y + 0.5"), Fraction(-43, 2)),
        (LP, ("-5 x", "-2x -3 * x"), -22),
        (LP, ("0.4 y <= 2.4", "0.4 y + 1 =< 3.4"), -22),
        (LP, ("x >= 1", "-1 <= x - y - 4 <= 0"), -20),
        (LP, ("x >= 1", "x\n = 1"), -17),
        (LP, ("demand: x >= 1", "3 <= x"), -20),
        (LP, (" x y", " x\nBinary\n y", "x <= 4", "x <= 2"), -14),
        (LP, ("x <= 4", "x free"), -22),
        (LP, ("0 <= y <= 3", "-inf <= y <= -2"), -12),
        (LP, (" y", " y[1,-2]", "wood:", "1-a:"), -22),
        (LP, ("- 4 y", "- 4 y + 2 one", "Bounds", "Bounds\n one = 1"), -20),
    ],
    ids=lambda value: repr(value[1]) if isinstance(value, tuple) else "",
)
def test_what_a_file_means(read, text, edits, expected):
    assert optimum(read(text, *edits)) == expected


@pytest.mark.parametrize(
    ("kind", "width", "sides"),
    [
        ("L", "0.2", ("2.2", "2.4")),
        ("L", "-0.2", ("2.2", "2.4")),
        ("G", "-0.2", ("2.4", "2.6")),
        ("E", "0.2", ("2.4", "2.6")),
        ("E", "-0.2", ("2.2", "2.4")),
        ("E", "0", ("2.4", "2.4")),
    ],
)
def test_ranges(read, kind, width, sides):
    problem = read(MPS, "L wood", f"{kind} wood", "BOUNDS", f"RANGES\n r wood {width}\nBOUNDS")
    row = problem._program.constraints[0]
    assert (row.lower, row.upper) == tuple(map(Fraction, sides))


@pytest.mark.parametrize(
    ("text", "edits", "note", "expected"),
    [
        (MPS, (" UP bnd y 3\n", ""), "such as 'y', are read as binary", -20),
        (MPS, ("y 3", "y -2"), "such as 'y', are read as having no lower bound", -12),
        (MPS, ("ENDATA", "ENDATA\nNAME more"), "after ENDATA, from line 18 on, is left out", -22),
        (LP, ("profit", "OBJROW"), "negate the objective", -22),
    ],
    ids=[
        "binary",
        "negative UP",
        "trailer",
        "CBC in LP",
    ],
)
def test_a_doubt_gets_a_note(read, text, edits, note, expected):
    with pytest.warns(UserWarning, match=note):
        problem = read(text, *edits)
    assert optimum(problem) == expected


@pytest.mark.parametrize(
    ("text", "edits", "message"),
    [
        (MPS, ("0.6", "0,6"), "line 8: '0,6' is not a finite number"),
        (MPS, ("0.6", "0.6x"), "line 8: '0.6x'"),
        (MPS, ("0.6", "nan"), "line 8: 'nan'"),
        (MPS, ("0.6", "1e999999999"), "line 8: '1e999999999'"),
        (MPS, ("0.6", "1e-40"), "a coefficient of row 'wood' would overflow"),
        (MPS, ("x demand", "x wood"), "line 9: 'x' has a second coefficient in row 'wood'"),
        (MPS, ("x demand", "x demnad"), "line 9: COLUMNS names the row 'demnad'"),
        (MPS, ("x demand 1", "x demand"), "line 9: a line of COLUMNS"),
        (MPS, ("G demand", "G wood"), "line 5: there are two rows"),
        (MPS, ("4 demand 1", "4\n other demand 1"), "line 14: RHS has two sets"),
        (MPS, ("4 demand 1", "4 wood 1"), "line 13: row 'wood' has a second value"),
        (MPS, ("bnd y", "bnd z"), "line 16: BOUNDS names the variable 'z'"),
        (MPS, ("bnd y", "bnd x"), "line 16: 'x' has two different upper bounds"),
        (MPS, ("UP bnd y", "SC bnd y"), "line 16: SC gives a semi-continuous"),
        (MPS, ("ROWS", "OBJSENSE\n MOST\nROWS"), "line 3: OBJSENSE takes MAX or MIN"),
        (MPS, ("ENDATA", "QUADOBJ\n x x 2\nENDATA"), "line 17: QUADOBJ gives a quadratic term"),
        (MPS, ("ENDATA", "QCMATRIX wood\n x x 2\nENDATA"), "line 17: QCMATRIX gives a quadratic"),
        (MPS, ("ENDATA", "ENDATA\nRANGES"), "line 18: there is a section RANGES after ENDATA"),
        (MPS, ("ENDATA", "ENDATA\nNAME q\nQUADOBJ\n x x 2"), "line 19: QUADOBJ gives a quadratic"),
        (MPS, ("0.6", "3/0"), "line 8: '3/0'"),
        (MPS, (MPS, LP), "line 1: expected an MPS section"),
        (LP, (LP, "set I := 1 2;\n"), "line 1: expected Minimize or Maximize"),
        (MPS, ("profit", "OBJROW"), "no sense in an MPS file.* give --minimize or --maximize"),
        (LP, ("x <= 4", "x <= -4"), "write 0 <= x or -inf <= x"),
        (LP, ("x >= 1", "x >= 1 /* open"), "the file ends before End"),
        (MPS, (" M1 'MARKER' 'INTORG'\n", ""), "2 variables are continuous"),
        (LP, ("- 4 y", "+ [ x^2 ] / 2"), "line 3: a quadratic term"),
        (LP, ("x >= 1", "x * y >= 1"), "line 6: a quadratic term"),
        (LP, ("x >= 1", "x = 1 -> y >= 1"), "line 6: an indicator"),
        (LP, ("x >= 1", "x >= y"), "line 6: expected a number, not 'y'"),
        (LP, ("x >= 1", "x >= 1 + y\n + x <= 9"), "line 6: expected the row to end"),
        (LP, ("x >= 1", "1 <= x >= 2"), "line 6: the two relations"),
        (LP, ("2.4", "2,4"), "line 5: expected"),
        (LP, ("0.6 x +", "0.6 x"), "line 5: expected"),
        (LP, ("0.6 x", "0.6.1 x"), "line 5: expected"),
        (LP, ("End", "SOS\n s: S1:: x:1 y:2\nEnd"), "line 13: a special ordered set"),
        (LP, ("Minimize", "min:"), "lp_solve"),
        (LP, (" x y", " x"), r"1 variable is continuous \('y'\)"),
    ],
    ids=lambda value: repr(value[1]) if isinstance(value, tuple) else "",
)
def test_a_fault_is_named(read, text, edits, message):
    with pytest.raises(InputError, match=rf"plant\.\w+[,:] .*{message}"):
        read(text, *edits)


@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
def test_no_truncated_file_is_read(read, text):
    for length in range(len(text) - 1):
        with pytest.raises(InputError):
            read(text, text, text[:length])


@pytest.mark.parametrize("text", [MPS, FIXED, LP], ids=["free", "fixed", "lp"])
def test_damage_crashes_nothing(read, text):
    rng, outcomes = np.random.default_rng(9), set()
    for _ in range(200):
        at, length = rng.integers(len(text)), rng.integers(4)
        junk = rng.choice(["", " ", "\n", "-", "1e999", ":", "[", "=", "inf", "é", "'", "N"])
        with warnings.catch_warnings(action="ignore"):
            try:
                outcomes.add(type(read(text, text, text[:at] + junk + text[at + length :])))
            except InputError:
                outcomes.add(InputError)
    assert outcomes == {ibmcpp.ILP, InputError}


@pytest.mark.parametrize("text", [MPS, LP], ids=["mps", "lp"])
def test_a_file_past_the_limit_is_refused_before_it_is_parsed(read, monkeypatch, text):
    monkeypatch.setattr(syntax, "MAX_ENTRIES", 5)
    assert optimum(read(text)) == -22
    monkeypatch.setattr(syntax, "MAX_ENTRIES", 4)
    with pytest.raises(InputError, match="more than the limit of 4 entries"):
        read(text, "0.6", "0.6.1")


def test_every_term_counts_towards_the_limit(read, monkeypatch):
    monkeypatch.setattr(syntax, "MAX_ENTRIES", 6)
    read(LP, "x <= 4", "-inf <= x <= 4", "demand: x", "demand: y + x")
    with pytest.raises(InputError, match="more than the limit of 6 entries"):
        read(LP, "demand: x", "demand: x + 2/3 y + inflow")


@pytest.mark.parametrize("name", ["y" * 10**5, "y, " * 10**5], ids=["word", "words"])
def test_a_message_stays_short_whatever_it_quotes(read, name):
    with pytest.raises(InputError, match="unknown variable") as caught:
        ibmcpp.verify(read(MPS), {name: 1})
    assert len(str(caught.value)) < 2000


def test_a_long_name_leaves_room_for_the_cause(read):
    name = "y" * 10**5
    with pytest.raises(InputError, match=r"y\.\.\.y+' has a second coefficient in row 'wood'"):
        read(MPS, " y profit -4", f" {name} wood -4")
    with pytest.warns(UserWarning, match=r"y\.\.\.y+', are read as binary"):
        read(MPS, " y profit", f" {name} profit", " UP bnd y 3\n", "")


def new_highs():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("suffix", ["mps", "lp"])
def test_files_that_highs_writes(tmp_path, suffix):
    rng = np.random.default_rng(10)
    for case in (random_case(rng, "general") for _ in range(20)):
        highs, size = new_highs(), len(case.c)
        for j in range(size):
            highs.addIntegral(case.lower[j], case.upper[j], case.c[j] / 4, name=f"x{j}")
        for low, high, row in zip(case.low, case.high, case.matrix, strict=True):
            highs.addRow(low, high, size, np.arange(size), row.astype(float))
        if case.maximize:
            highs.setMaximize()
        highs.writeModel(str(path := tmp_path / f"written.{suffix}"))
        assert optimum(ibmcpp.read(path)) == Fraction(case.ranked()[0][0], 4)


@pytest.fixture
def read_solution(read, tmp_path):
    def read_solution(text):
        (tmp_path / "plant.sol").write_text(text)
        return ibmcpp.read_solution(tmp_path / "plant.sol", read(MPS))

    return read_solution


@pytest.mark.parametrize(
    "text",
    [
        "solution status: optimal solution found\nobjective value:  -20\nx   4 \t(obj:-5)\n",
        "# Solution for model plant\n# Objective value = -2e+01\nx 3.9999999\ny -0\n",
        "=obj= -20\nx 4.0000001\n",
        "Optimal - objective value -20.00000000\n      0 x      4      -5\n",
        "Stopped on time - objective value -20\n0 wood 2.4 0\n1 demand 4 0\n** 0 x 4 -5\n",
        "Feasible solution - objective 0.0\n0 x 4.0 -5.0\n",
    ],
    ids=["SCIP", "Gurobi", "MIPLIB", "CBC", "CBC with rows", "python-mip"],
)
@pytest.mark.filterwarnings("error")
def test_solution_formats(read_solution, text):
    assert read_solution(text) == {"x": 4, "y": 0}


@pytest.mark.parametrize("style", [0, 1, 4], ids=["raw", "pretty", "sparse"])
def test_solutions_that_highs_writes(read, tmp_path, style):
    problem, highs = read(MPS), new_highs()
    highs.readModel(str(tmp_path / "plant.mps"))
    highs.run()
    highs.writeSolution(str(tmp_path / "plant.sol"), style)
    assert ibmcpp.read_solution(tmp_path / "plant.sol", problem) == {"x": 2, "y": 3}


def test_a_written_solution_reads_back(read, read_solution):
    problem = read(MPS)
    text = format_ilp_solution(problem, ibmcpp.solve(problem))
    assert (text, read_solution(text)) == ("=obj= -22\nx 2\ny 3\n", {"x": 2, "y": 3})


def test_a_wrong_stated_objective_gets_a_note(read_solution):
    with pytest.warns(UserWarning, match="states the objective -22, but its values give -10"):
        assert read_solution("=obj= -22\nx 2\n") == {"x": 2, "y": 0}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x 4\ny 1\n", "violates row 'wood' by 0.4: 2.8 is above 2.4"),
        ("x 1\nz 1\n", "line 2: unknown variable 'z'"),
        ("x 1\nx 2\n", "line 2: the variable 'x' is given twice"),
        ("x 1\ny\n", "line 2: expected a variable and its value"),
        ("x 1,0\n", "line 1: '1,0' is not a finite number"),
        ("x 1.5\n", "'x' the value 1.5"),
        ("", "holds no solution"),
        ("Infeasible - objective value 0\n0 x 1 -5\n", "holds no solution"),
        ("=infeas=\n", "there is no solution"),
        ("Model status\nInfeasible\n\n# Primal solution values\nNone\n", "holds no solution"),
        ("Model status\nOptimal\n# Columns 2\nx 1\n", "line 3: 2 values are announced"),
    ],
)
def test_a_fault_in_a_solution_is_named(read_solution, text, message):
    with pytest.raises(InputError, match=rf"plant\.sol[,:] .*{message}"):
        read_solution(text)


def test_continuous_variables_in_a_published_file(public):
    with pytest.raises(InputError, match=r"flugpl\.mps(\.gz)?: 7 variables are continuous"):
        ibmcpp.read(public("flugpl"))


def test_the_manual_runs(tmp_path):
    page = (ROOT / "docs/integer-programs.md").read_text(encoding="utf-8")
    blocks = dict(re.findall(r"```(\w*)\n(.*?)```", page, re.DOTALL))
    (tmp_path / "plant.lp").write_text(blocks[""])
    with contextlib.chdir(tmp_path):
        assert [main(line.split()[1:]) for line in blocks["sh"].splitlines()] == [0, 0, 0]
    exec(blocks["python"], {})
