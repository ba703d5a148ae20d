"""A sheet gives the problem that its CSV file gives, in each of the three formats."""

import datetime
import random
import zipfile

import openpyxl
import pandas as pd
import pytest
import xlwt

import ibmcpp
from command import ROOT
from command import ibmcpp as command
from ibmcpp import QAP, InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

FLOW = [[0, 0.3, 2], [1, 0, 1200], [2, 7, 0]]
CHART = [[None, "a", "b", "c"], ["a", 0, 0.1 + 0.2, 2], ["b", 1, 0, 1200], ["c", 2, 7, 0]]
BAYS = [["bay", "x", "y"], [101, 0, 0], [102, 1.5, 0], [103, 0, 2]]
BLOCKS = [[0, 1.5, 2], [1.5, 0, 3.5], [2, 3.5, 0]]


def save(path, **sheets):
    if path.suffix == ".xls":
        book = xlwt.Workbook()
        for name, rows in sheets.items():
            sheet = book.add_sheet(name)
            for i, row in enumerate(rows):
                for j, value in enumerate(row):
                    if value == "#REF!":
                        sheet.row(i).set_cell_error(j, value)
                    else:
                        sheet.write(i, j, value)
        book.save(path)
        return path
    with pd.ExcelWriter(path, engine="odf" if path.suffix == ".ods" else "openpyxl") as book:
        for name, rows in sheets.items():
            frame = pd.DataFrame(map(dict, map(enumerate, rows)), dtype=object)
            frame.to_excel(book, sheet_name=name, header=False, index=False)
    return path


def changed(row, column, value):
    rows = [list(cells) for cells in CHART]
    rows[row][column] = value
    return rows


def read(path):
    return ibmcpp.read(flow=f"{path}:Trips", coordinates=f"{path}:bays", metric="rectilinear")


@pytest.fixture(params=["xlsx", "xls", "ods"])
def path(request, tmp_path):
    return tmp_path / f"plant.{request.param}"


@pytest.mark.parametrize(
    "rows",
    [
        CHART,
        [["Pallets a day"], [], *([None, None, *row] for row in CHART), [], ["Source: a survey"]],
        changed(3, 2, " 7,0 "),
        changed(2, 3, "1,200.0"),
        changed(2, 2, "#N/A"),
        [["from", "to", "trips"]]
        + [[a, b, FLOW[i][j]] for i, a in enumerate("abc") for j, b in enumerate("abc")],
    ],
    ids=["clean", "margins", "comma", "grouped", "diagonal", "list"],
)
def test_forms_of_one_sheet(path, rows):
    problem = read(save(path, Trips=rows, Bays=BAYS))
    assert problem._standard.digest() == QAP(FLOW, BLOCKS)._standard.digest()
    assert (problem.location_names, problem.precision) == (("101", "102", "103"), None)


def test_the_sheet_may_be_left_out_if_only_one_has_cells(path):
    save(path, Empty=[], Trips=CHART)
    assert ibmcpp.read(flow=path, distance=path).facility_names == ("a", "b", "c")
    save(path, Bays=BAYS, Trips=CHART)
    with pytest.raises(InputError, match=r"the sheets are 'Bays', 'Trips'; name one"):
        ibmcpp.read(flow=path, distance=path)
    with pytest.raises(InputError, match="no sheet is called 'Flows'; the sheets are 'Bays'"):
        ibmcpp.read(flow=f"{path}:Flows", distance=f"{path}:Trips")
    with pytest.raises(InputError, match="for single tables give --flow and --distance"):
        ibmcpp.read(path)


def test_a_sheet_of_remarks_does_not_count_as_a_table(path):
    save(path, Notes=[["Counted in May"], [], ["by the night shift"]], Trips=CHART)
    with pytest.warns(UserWarning, match="the sheet 'Trips' is read, since no other holds a table"):
        assert ibmcpp.read(flow=path, distance=path).facility_names == ("a", "b", "c")


@pytest.mark.parametrize(
    ("value", "message"), [("#REF!", "'#REF!' is a spreadsheet's"), ("1,200", "'1,200' may hold a")]
)
def test_a_spoilt_cell_is_no_blank(path, value, message):
    with pytest.raises(InputError, match=f"Trips, cell D3: {message}"):
        read(save(path, Trips=changed(2, 3, value), Bays=BAYS))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ("=1+1", "cell D3: a formula has no stored value"),
        (datetime.date(2024, 5, 1), "'2024-05-01"),
    ],
)
def test_dates_and_formulas_that_were_never_calculated(tmp_path, value, message):
    with pytest.raises(InputError, match=message):
        read(save(tmp_path / "a.xlsx", Trips=changed(2, 3, value), Bays=BAYS))


def test_an_error_as_libreoffice_stores_it(tmp_path):
    source = zipfile.ZipFile(save(tmp_path / "a.ods", Trips=changed(2, 3, "#DIV/0!"), Bays=BAYS))
    with source, zipfile.ZipFile(tmp_path / "b.ods", "w") as target:
        for name in source.namelist():
            data = source.read(name).replace(b'value="#DIV/0!"', b'value=""')
            error = b' xmlns:calcext="c" calcext:value-type="error"><text:p>#DIV'
            target.writestr(name, data.replace(b"><text:p>#DIV", error))
    with pytest.raises(InputError, match="Trips, cell D3: '#DIV/0!' is a spreadsheet's"):
        read(tmp_path / "b.ods")


def test_a_formula_counts_only_in_the_sheet_that_is_read(tmp_path):
    path = save(tmp_path / "a.xlsx", Sums=[["all", "=1+1"]], Trips=CHART, Bays=BAYS)
    assert read(path).facility_names == ("a", "b", "c")


def test_a_stray_cell_far_away_is_refused_before_the_sheet_is_filled_in(tmp_path):
    book = openpyxl.load_workbook(path := save(tmp_path / "a.xlsx", Trips=CHART, Bays=BAYS))
    book["Trips"]["XFD1048576"].number_format = "0.0"
    book.save(path)
    assert read(path).facility_names == ("a", "b", "c")
    book["Trips"]["XFD1048576"] = 1
    book.save(path)
    with pytest.raises(InputError, match="stray cell"):
        read(path)


def test_damage_gives_a_problem_or_a_message(path):
    data, rng = save(path, Trips=CHART, Bays=BAYS).read_bytes(), random.Random(0)
    for _ in range(10):
        path.write_bytes(data[: rng.randrange(8, len(data) // 2)])
        with pytest.raises(InputError, match="cannot be read as a workbook"):
            read(path)


def test_a_written_workbook_keeps_names_as_text_and_reads_back(tmp_path):
    names = ["=1+1", "007", "1-2"]
    pd.DataFrame(FLOW, names, names).to_csv(chart := tmp_path / "a.csv")
    problem, plan = ("--flow", chart, "--distance", chart), tmp_path / "plan.xlsx"
    placement = command("solve", *problem, "--output", plan, "--json").json["placement"]
    rows = list(openpyxl.load_workbook(plan).active)[1:]
    assert {facility.value: location.value for facility, location in rows} == placement
    assert {cell.data_type for row in rows for cell in row} == {"s"}
    assert command("verify", plan, *problem).status == 0
    for other in (f"{plan}:Plan", tmp_path / "plan.ods"):
        assert "ends in .xlsx" in command("solve", *problem, "--output", other).err


def test_an_integer_programs_solution_as_a_workbook(tmp_path):
    program, plan = ROOT / "tests/inputs/small.lp", tmp_path / "plan.xlsx"
    command("solve", program, "--output", plan)
    assert list(openpyxl.load_workbook(plan).active.values) == [("variable", "value"), ("n", 4)]
    assert command("verify", program, plan).status == 0


@pytest.mark.parametrize("name", ["plan.xlsx", "plan.csv"])
@pytest.mark.parametrize(
    "rows",
    [
        [["Plan of May", *3 * [None]], [None, "Value", "Unit", "VARIABLE"], [None, 4, "t", "n"]],
        [["n", 4]],
    ],
)
def test_an_integer_programs_solution_as_people_keep_it(tmp_path, name, rows):
    if (plan := tmp_path / name).suffix == ".csv":
        pd.DataFrame(rows).to_csv(plan, header=False, index=False)
    else:
        save(plan, Plan=rows)
    assert command("verify", ROOT / "tests/inputs/small.lp", plan).status == 0


def test_an_output_cannot_replace_the_workbook_that_was_read(tmp_path):
    path = save(tmp_path / "a.xlsx", Trips=CHART)
    ended = command("solve", "--flow", f"{path}:Trips", "--distance", f"{path}:", "--output", path)
    assert (ended.status, "would overwrite an input" in ended.err) == (2, True)
    assert openpyxl.load_workbook(path).sheetnames == ["Trips"]


@pytest.mark.parametrize("form", ["xls", "ods"])
def test_a_calamine_that_hides_errors_reads_only_xlsx(form, tmp_path, monkeypatch):
    monkeypatch.delattr("python_calamine.CellError", raising=False)
    assert read(save(tmp_path / "a.xlsx", Trips=CHART, Bays=BAYS))
    with pytest.raises(InputError, match=r"needs python-calamine 0\.12"):
        read(save(tmp_path / f"a.{form}", Trips=CHART, Bays=BAYS))
