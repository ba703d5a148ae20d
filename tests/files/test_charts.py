"""Matrices as spreadsheets save them: the clean file's problem, or a message on the doubt."""

import random
import re
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest

import ibmcpp
from ibmcpp import InputError
from tables import OTHER, damaged, read_tables, same

pytestmark = pytest.mark.filterwarnings("error")

FULL = [[0, 1.5, 2], [1.5, 0, 1200], [2, 1200, 0]]
UPPER = [[0, 1.5, 2], [0, 0, 1200], [0, 0, 0]]
BARE = "0,1.5,2\n1.5,0,1200\n2,1200,0\n"
NAMED = ",Saw,Mill,Paint shop\nSaw,0,1.5,2\nMill,1.5,0,1200\nPaint shop,2,1200,0\n"
NAMES = ("Saw", "Mill", "Paint shop")
ROOMS = ("9", "101", "205")
NUMBERED = ",1,2,3\n1,0,1.5,2\n2,1.5,0,1200\n3,2,1200,0\n"

SPELLINGS = {
    "clean": lambda text: text,
    "tabs": lambda text: text.replace(",", "\t"),
    "semicolons": lambda text: text.replace(",", ";").replace(".", ","),
    "grouped": lambda text: text.replace(",", ";").replace(".", ",").replace("1200", "1.200,00"),
    "no-break": lambda text: text.replace("1200", "1\xa0200").replace(",0", ",\xa00"),
    "quoted": lambda text: text.replace("1200", '"1,200"'),
    "spaced": lambda text: text.replace(",", " , "),
    "sep": lambda text: "sep=|\n" + text.replace(",", "|"),
    "title": lambda text: "Flows, 2 shifts\nExported,2024-01-05\nRows,3\n,,,\n" + text,
    "comments": lambda text: "# 1,2,3,4,5\n" + text + "\nSource: a survey\n",
    "blank rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "margins": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "absent diagonal": lambda text: re.sub(r"(?m)(^|,)0(,|$)", r"\1NA\2", text),
    "struck diagonal": lambda text: text.replace(",0", ",-"),
}


@pytest.fixture
def read(tmp_path):
    return partial(read_tables, tmp_path)


@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize(("text", "names"), [(BARE, None), (NAMED, NAMES)], ids=["bare", "named"])
def test_spellings_of_one_matrix(read, spelling, text, names):
    problem = read(flow=SPELLINGS[spelling](text))
    assert same(problem, FULL, OTHER)
    assert problem.facility_names == names


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("From/To" + NAMED, NAMES),
        ("#" + NAMED, NAMES),
        (NAMED[1:], NAMES),
        ("Saw,Mill,Paint shop\n" + BARE, NAMES),
        (NAMED.split("\n", 1)[1], NAMES),
        (",paint  SHOP,saw,mill\nSaw,2,0,1.5\nMill,1200,1.5,0\nPaint shop,0,2,1200\n", NAMES),
        ("Saw,Mill,Paint shop,\n0,1.5,2,Saw\n1.5,0,1200,Mill\n2,1200,0,Paint shop\n", NAMES),
        ("0,1.5,2,Saw\n1.5,0,1200,Mill\n2,1200,0,Paint shop\n", NAMES),
        (NUMBERED, ("1", "2", "3")),
        ("id" + NUMBERED, ("1", "2", "3")),
        (pd.DataFrame(FULL).to_csv(), ("0", "1", "2")),
        (pd.DataFrame(FULL).to_csv(index=False), ("0", "1", "2")),
        (BARE.replace(",", "   "), None),
        (",1.5,2\n1.5,,1200\n2,1200,\n", None),
        (pd.DataFrame(FULL).to_string(), ("0", "1", "2")),
        (pd.DataFrame(FULL, ROOMS, ROOMS).to_string(), ROOMS),
        (str(FULL), None),
        (str(np.array(FULL)), None),
        (np.array_repr(np.array(FULL), max_line_width=20), None),
    ],
)
def test_names_are_found_wherever_they_stand(read, text, names):
    problem = read(distance=text)
    assert same(problem, OTHER, FULL)
    assert problem.location_names == names


@pytest.mark.parametrize("names", [ROOMS, ("1", "2", "3")])
@pytest.mark.parametrize(("matrix", "blank"), [(OTHER, ""), (OTHER, "-"), (FULL, "NA")])
def test_numbers_name_a_chart_with_a_blank_diagonal(read, names, matrix, blank):
    text = pd.DataFrame(matrix, names, names).replace(0, np.nan).to_csv(na_rep=blank)
    problem = read(distance=text)
    assert same(problem, OTHER, matrix)
    assert problem.location_names == names


@pytest.mark.parametrize(
    "text", [",9,11,25\n9,,1,2\n11,1,,3\n25,2,3,\n", "0,9,11,25\n9,0,1,2\n11,4,0,3\n25,2,3,0\n"]
)
def test_a_border_that_may_be_rooms_is_refused(read, text):
    with pytest.raises(InputError, match="may be names or data"):
        read(distance=text)


def test_a_border_that_counts_from_zero_is_data(read):
    assert read(distance="0" + NUMBERED).shape == (3, 4)
    assert read(distance="0,1,2,3\n1,0,1,2\n2,1,0,1\n3,2,1,0\n").shape == (3, 4)


@pytest.mark.parametrize(
    "text",
    [
        NAMED.replace("shop\n", "shop\n,m,m,m\n"),
        NAMED.replace("shop\n", "shop\n,-,-,-\n"),
        ",trips,trips,trips\nto" + NAMED.replace("shop\n", "shop\nfrom,,,\n"),
        NAMED.replace("shop\n", "shop\nunit,[m],[m],[m]\n"),
        NAMED.replace("shop\n", "shop,Remarks\n").replace("1200\n", "1200,see plan 3\n"),
        NAMED.replace("1200\n", "1200,by crane\n"),
        BARE.replace("1200\n", "1200,by crane\n"),
    ],
)
def test_units_and_remarks_are_left_out(read, text):
    assert same(read(flow=text), FULL, OTHER)


@pytest.mark.parametrize("word", ["Total", "Sum", "Gesamt"])
def test_totals_are_left_out_only_if_they_add_up(read, word):
    text = ",a,b,c,T\na,0,1.5,2,3.5\nb,1.5,0,1200,1201.5\nc,2,1200,0,1202\nT,3.5,1201.5,1202,2407\n"
    assert same(read(flow=text.replace("T", word)), FULL, OTHER)
    with pytest.raises(InputError, match=f"'{word}' seems to be a total"):
        read(flow=text.replace("T", word).replace("3.5", "4"))


@pytest.mark.parametrize(
    "text",
    [
        "0,1.5,2\n,0,1200\n,,0\n",
        "0\n1.5,0\n2,1200,0\n",
        ",a,b,c\na,,1.5,2\nb,,,1200\nc,,,\n",
        ",a,b,c\na\nb,1.5\nc,2,1200\n",
    ],
)
def test_a_blank_triangle_is_mirrored_unless_the_layout_depends_on_it(read, text):
    assert same(read(distance=text), OTHER, FULL)
    with pytest.warns(UserWarning, match="halves the cost of every layout"):
        assert same(read(flow=text, distance=BARE), FULL, FULL)
    for more in ({}, {"distance": BARE, "linear": BARE}):
        with pytest.raises(InputError, match="may run one way or both ways"):
            read(flow=text, **more)
    assert same(read(flow=text, triangle="mirror"), FULL, OTHER)


def test_a_triangle_of_zeros_is_a_doubt(read):
    text = "0,1.5,2\n0,0,1200\n0,0,0\n"
    with pytest.raises(InputError, match=r"one triangle is all zero.*--triangle"):
        read(distance=text)
    assert same(read(flow=text), UPPER, OTHER)
    assert same(read(flow=text, distance=text, triangle="mirror"), FULL, FULL)
    assert same(read(flow=text, distance=text, triangle="as-written"), UPPER, UPPER)


def test_blanks_in_a_from_to_chart_are_no_flow(read):
    problem = read(flow=",a,b,c\na,,4,\nb,1,,2\nc,,,\n")
    assert same(problem, [[0, 4, 0], [1, 0, 2], [0, 0, 0]], OTHER)


def test_the_decimal_mark_can_be_stated(read):
    text = "0;1.500\n2;0\n"
    assert same(read(flow=text, decimal=","), [[0, 1500], [2, 0]], OTHER)
    assert same(read(flow=text, decimal="."), [[0, 1.5], [2, 0]], OTHER)


@pytest.mark.parametrize(
    "linear",
    [
        ",Paint shop,Saw,Mill\nb,6,4,inf\na,3,1,2\n",
        "1,2,3\n4,inf,6\n",
        "a,1,2,3\nb,4,∞,6\n",
        "Saw,Mill,Paint shop\n1,2,3\n4,Infinity,6\n",
    ],
)
def test_linear_costs_are_matched_by_name(read, linear):
    problem = read(flow=",a,b\na,0,1\nb,2,0\n", distance=NAMED, linear=linear)
    assert same(problem, [[0, 1], [2, 0]], FULL, [[1, 2, 3], [4, 0, 6]], None, [(1, 1)])


@pytest.mark.parametrize(
    ("role", "text", "message"),
    [
        ("flow", "", "no numbers"),
        ("flow", NAMED.replace("1200\n", "NaN\n"), "line 3, column 4: 'NaN' is not a number"),
        ("flow", NAMED.replace("1200\n", "12 kg\n"), "line 3, column 4: '12 kg' is not a number"),
        ("flow", BARE.replace("0,", "#REF!,", 1), "line 1, column 1"),
        ("flow", NAMED.replace(",1200\n", "\n"), "line 3, column 4: this row ends too early"),
        ("flow", BARE.replace("1200\n", "1200,7\n"), "line 2, column 4: this row is too long"),
        ("flow", "0,2,3\n4,0,6\n", "2 rows and 3 columns, and must be square"),
        ("flow", NAMED.replace("\nMill", "\nMil"), "no column is called 'Mil'; unmatched: 'Mill'"),
        ("flow", NAMED.replace("Mill", "Saw"), "2 (rows|columns) are called 'Saw'"),
        ("flow", NAMED.replace("\nMill", "\n"), "line 3, column 1: a name is missing"),
        ("flow", "0;1.500\n2;0\n", "line 1, column 2: '1.500' may hold .* --decimal"),
        ("flow", "0;1,5\n2.5;0\n", "line 2, column 1: '2.5' .* decimal mark is ','"),
        ("flow", ",1,2\n1,,5\n2,5,\n", "may be names or data"),
        ("flow", "2\n0,1\n2,0\n", "line 1, column 2: a name is missing"),
        ("flow", "a,b\n" * 1_100_000, "more than the limit of 1,048,576 rows"),
        ("flow", "1\n" * 1001, "size 1001 is past the limit of 1000"),
        ("distance", "1\n2,3\n4,5,6\n", "may or may not include the diagonal"),
        ("distance", "0,1,\n1,0,2\n,2,0\n", "row 1, column 3: the distance is missing"),
        ("distance", "0,1,\n5,0,2\n3,2,0\n", "row 1, column 3: the distance is missing"),
        ("flow", ",,5,\n,,,3\n,4,,\n,,,\n", "not clear where the matrix begins"),
        ("flow", ",a,b,Avg\na,0,2,1\nb,4,0,2\nAvg,2,1,1\n", "'Avg' seems to be a total"),
        ("flow", "To" + NAMED.replace("\nMill", "\nMil"), "no column is called 'Mil'"),
        ("linear", "1,2,3\n4,,6\n7,8,9\n", "row 2, column 2: no cost"),
        ("linear", "1,2,3\n4,5,6\n", "must be 3 by 3, facilities by locations"),
    ],
    ids=lambda value: value[:30],
)
def test_bad_charts_name_the_file_the_place_and_the_cause(read, role, text, message):
    with pytest.raises(InputError, match=rf"{role}\.CSV.*{message}"):
        read(**{role: text})


def test_damage_gives_a_problem_or_a_message(read):
    warnings.simplefilter("ignore", UserWarning)
    rng, refused = random.Random(0), 0
    for _ in range(600):
        clean = rng.choice([BARE, NAMED, NUMBERED])
        text = damaged(rng, clean, "Total")
        try:
            read(**{rng.choice(["flow", "distance", "linear"]): text})
        except InputError:
            refused += 1
    assert 300 < refused < 600


@pytest.mark.parametrize(
    "text",
    [
        "Saw,2\nMill,3\nPaint shop,1\n",
        "Plan B\nLocation;Cost;Facility\n1;0,5;paint shop\n3;1;Mill\n2;7;Saw\n",
    ],
)
def test_a_solution_as_pairs(read, tmp_path, text):
    (tmp_path / "plan.csv").write_text(text)
    assert ibmcpp.read_solution(tmp_path / "plan.csv", read(flow=NAMED)).tolist() == [1, 2, 0]
