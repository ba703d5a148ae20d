"""Capacities in files and on the command line, and what the commands then print, write and draw."""

import csv
from pathlib import Path

import pytest

import ibmcpp as api
from command import ROOT, ibmcpp

GUESTS = "from,to,weight\nAda,Ben,5\nBen,Cy,2\nCy,Di,7\nDi,Ada,1\nDi,Eve,4\n"
TABLES = ",Window,Door,Bar\nWindow,0,2,3\nDoor,2,0,1\nBar,3,1,1\n"
PARTY = ("--flow", "guests.csv", "--distance", "tables.csv", "--capacity", "seats.csv")
SEATING = {"Ada": "Window", "Ben": "Window", "Cy": "Door", "Di": "Door", "Eve": "Door"}


@pytest.fixture(autouse=True)
def party(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("guests.csv").write_text(GUESTS)
    Path("tables.csv").write_text(TABLES)
    Path("seats.csv").write_text("table,seats\nDoor,3\nBar,1\nWindow,2\n")


def read(text, distance=TABLES):
    Path("seats.csv").write_text(text)
    Path("tables.csv").write_text(distance)
    return api.read(flow="guests.csv", distance="tables.csv", capacity="seats.csv")


@pytest.mark.parametrize(
    "text",
    [
        "2\n3\n1\n",
        "2 3 1",
        "seats\n2.0\n3.0\n1.0\n",
        "seats,2,3,1\n",
        "Door,Bar,Window\n3,1,2\n",
        ",Door,Bar,Window\nseats,3,1,2\n",
        "Door,Bar,Window,note\n-,-,-,-\n3,1,2,checked\n",
        "door;3\nbar;1\nwindow;2\n",
        "3,Door\n1,Bar\n2,Window\n",
        "2,3\n3,1\n1,2\n",
        ",0\n0,2\n1,3\n2,1\n",
        ",0\nDoor,3\nBar,1\nWindow,2\n",
        ",table,size\n0,Door,3\n1,Bar,1\n2,Window,2\n",
        "Capacity of the hall\n\ntable,size\nDoor,3\nBar,1\nWindow,2\nTotal,6\nAsk the cook.\n",
        "x,y,name,capacity\n0,0,Door,3\n0,1,Bar,1\n5,1,Window,2\n",
        "x,y,capacity,remark\n0,0,2,bright\n0,1,3,cold\n5,1,1,loud\n",
    ],
)
def test_layouts_of_a_capacity_file(text):
    assert read(text)._capacities == (2, 3, 1)


def test_a_file_names_locations_that_have_no_names():
    problem = read("Hall,4\nPorch,inf\n", distance="0,1\n1,0\n")
    assert problem.location_names == ("Hall", "Porch")
    assert set(api.solve(problem).placement.values()) == {"Porch"}


def test_a_sheet_of_capacities():
    book = pytest.importorskip("openpyxl").Workbook()
    for row in (("Bar", 1), ("Window", 2.0), ("Door", "3")):
        book.active.append(row)
    book.save("hall.xlsx")
    assert ibmcpp("solve", *PARTY[:-1], "hall.xlsx:Sheet", "--json").json["placement"] == SEATING


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "there are no numbers"),
        ("Total,6\n", "no location is called 'Total'"),
        ("Door,about 3\nBar,1\nWindow,2\n", "'Door' has no .* from line 2, column 2 to line 3"),
        ("2\n3\n#REF!\n", "line 3, column 1: '#REF!' is a"),
        ("2\n3\n", "2 capacities for 3 locations"),
        ("1\n1\n1\n", "hold 3 in all, but there are 5 facilities"),
        ("Door,3\nBar,2\n", "location 'Window' has no capacity"),
        ("Door,3\nBar,\nWindow,2\n", "line 2, column 2: a capacity is missing"),
        ("name,x,seats\nDoor,3,\nBar,1,\nWindow,2,\n", "column 3: a capacity is missing"),
        ("Door,3\nBar,one\nWindow,2\n", "line 2, column 2: 'one' is not a number"),
        ("Door,3\nBar,1.5\nWindow,2\n", "line 2, column 2: .* whole number, 0 or more, not 1.5"),
        ("Door,3\nPub,1\nWindow,2\n", "line 2, .*no location is called 'Pub'"),
        ("Door,3\nBar,1\nDoor,2\n", "line 3, .*'Door' has a capacity already"),
        ("Door,3,4\nBar,1,4\nWindow,2,4\n", "under the heading capacity"),
        ("1\n" * 2000, "past the limit of 1000"),
    ],
    ids=lambda text: text[:30],
)
def test_faults_in_a_capacity_file(text, message):
    with pytest.raises(api.InputError, match=f"seats.csv.*{message}"):
        read(text)


def test_a_number_that_a_list_of_flows_skips_is_a_facility():
    Path("guests.csv").write_text("from,to,weight\n1,2,5\n4,6,1\n")
    assert api.read(flow="guests.csv", distance="tables.csv", capacity=2).shape == (6, 3)


@pytest.mark.parametrize("name", ["plan.sln", "plan.csv", "plan.xlsx"])
def test_solve_check_and_verify(name):
    solved = ibmcpp("solve", *PARTY, "--output", name, "--certificate", "proof", "--json").json
    checked = ibmcpp("check", "proof", *PARTY, "--json").json
    verified = ibmcpp("verify", name, *PARTY, "--json").json
    for record in (solved, checked, verified):
        assert (record["objective"], record["solution"]) == (6, [1, 1, 2, 2, 2])
        assert (record["placement"], record["notes"]) == (SEATING, [])
    assert (checked["proves"], verified["status"]) == ("optimal", "optimal")
    for command in (("solve",), ("check", "proof"), ("sensitivity",)):
        assert "Door    3 of 3  Cy, Di, Eve" in ibmcpp(*command, *PARTY).out


def test_one_file_holds_coordinates_and_capacities():
    Path("hall.csv").write_text("name,x,y,seats\nWindow,0,0,2\nDoor,2,0,3\nBar,9,0,1\n")
    hall = "--coordinates", "hall.csv", "--metric", "rectilinear", "--capacity", "hall.csv"
    record = ibmcpp("solve", *PARTY[:2], *hall, "--json").json
    assert (record["objective"], record["placement"]) == (6, SEATING)


def test_one_capacity_for_an_instance_and_for_terms():
    assert ibmcpp("solve", "tai5a", "--capacity", 5, "--json").json["objective"] == 0
    term = ("--term", "guests.csv", "tables.csv")
    assert ibmcpp("solve", *term, *term, *PARTY[-2:], "--json").json["objective"] == 12


def test_fixed_pairs_share_a_location_until_it_is_full():
    fixed = ("--fix", "Ada=Window", "--fix", "Eve=Window")
    placement = ibmcpp("solve", *PARTY, *fixed, "--json").json["placement"]
    assert [guest for guest, table in placement.items() if table == "Window"] == ["Ada", "Eve"]
    ended = ibmcpp("solve", *PARTY, *fixed, "--fix", "Cy=Window", "--check", "--json")
    assert (ended.status, ended.json["status"], ended.json["checked"]) == (1, "infeasible", True)


@pytest.mark.parametrize(
    ("text", "status", "message"),
    [
        ("5 7\n1 1 2 2 2\n", 0, "the stated cost is 7, but the true cost is 6"),
        ("0 0 1 1 1\n", 0, "all are counted from 0"),
        ("6 1 1 2 2 2\n", 0, ""),
        ("1 1 1 2 2 2\n", 2, "6 locations for 5 facilities"),
        ("5 6\n1 1 1 2 2\n", 2, "facility 'Cy': location 'Window' has a capacity of 2"),
    ],
)
def test_solution_files(text, status, message):
    Path("plan.sln").write_text(text)
    ended = ibmcpp("verify", "plan.sln", *PARTY)
    assert (ended.status, message in ended.err) == (status, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (PARTY[:-2], "5 facilities, but tables.csv only 3 locations; give a capacity"),
        ((*PARTY[:-1], "0"), "hold 0 in all"),
        ((*PARTY[:-1], "-2"), "0 or more, not -2"),
        ((*PARTY[:-1], "2.5"), "not 2.5"),
        ((*PARTY[:-1], "2,3,1"), "neither one number nor a file"),
        ((*PARTY, "--output", "seats.csv"), "would overwrite an input"),
        ((ROOT / "tests/inputs/small.lp", "--capacity", 2), "no meaning for an integer program"),
        ((ROOT / "tests/inputs/match.dd", "--capacity", 2), "no meaning for a one-to-one"),
    ],
)
def test_bad_usage(arguments, message):
    ended = ibmcpp("solve", *arguments)
    assert (ended.status, message in ended.err) == (2, True)


def test_sensitivity_has_a_regret_for_each_guest_and_table():
    record = ibmcpp("sensitivity", *PARTY, "--json", "--csv", "ranges.csv").json
    assert (record["placement"], record["unique"]) == (SEATING, True)
    rows = csv.DictReader(Path("ranges.csv").read_text().splitlines())
    regrets = [(row["facility"], row["other"]) for row in rows if row["figure"] == "regret"]
    assert regrets == [(guest, table) for guest in SEATING for table in record["locations"]]


@pytest.mark.parametrize("command", ["solve", "sensitivity"])
def test_a_picture_has_one_box_for_each_location(command):
    with pytest.importorskip("matplotlib").rc_context({"svg.fonttype": "none"}):
        assert ibmcpp(command, *PARTY, "--plot", "plan.svg").status == 0
    svg = Path("plan.svg").read_text()
    boxes = ("Window", "2 of 2", "Door", "3 of 3", "Bar", "0 of 1")
    assert all(text in svg for text in boxes)
    assert all(guest in svg for guest in SEATING)
