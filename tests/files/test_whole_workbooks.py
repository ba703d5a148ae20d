"""A workbook states the problem that its author meant, or is refused at the cell at fault."""

import shutil
import subprocess
from itertools import permutations

import numpy as np
import openpyxl
import pytest

import ibmcpp
from books import PLANT, RULES, changed, save
from command import ibmcpp as run

NAMES, BAYS, TODAY = ["Saw", "Mill", "Paint", "Office"], "ABCD", (0, 3, 1, 2)
KINDS = "plant", "seating", "hosts"


@pytest.fixture
def read(tmp_path):
    return lambda sheets: ibmcpp.read(save(tmp_path / "plant.xlsx", sheets))


def moving(p):
    return sum(cost for cost, k, now in zip((5, 7.5, 2, 0), p, TODAY, strict=True) if k != now)


def best(keeps=lambda p: True):
    plans = (p for p in permutations(range(4)) if p[2] < 2 and keeps(p))
    return min(20 * abs(p[0] - p[1]) + 15 * abs(p[1] - p[2]) + moving(p) for p in plans)


LINE = [[10 * abs(k - l) for l in range(4)] for k in range(4)]
SAME = {
    "as it is": {},
    "a help line, units, notes and another order": {
        "Flows": [
            ["Pallets between departments"],
            ["Note on it", "amount (a day)", " TO", "from"],
            ["x", 1, "mill", "Saw"],
            [None, 3, "Mill", "Saw"],
            [],
            [None, 3, "Paint", "Mill"],
            [],
            ["Source: the survey."],
        ]
    },
    "a total": {"Flows": [*PLANT["Flows"], ["Total", None, 7]]},
    "a matrix of some": {
        "Flows": [
            [None, "Paint", "Mill", "Saw"],
            ["Saw", 0, 4, 0],
            ["Mill", 3, 0, 0],
            ["Paint", 0, 0, 0],
        ]
    },
    "distances": {
        "Distances": [[None, *BAYS], *([x, *row] for x, row in zip(BAYS, LINE, strict=True))]
    },
    "links": {
        "Links": [["From", "To", "Distance"], ["A", "B", 10], ["C", "B", 10], ["C", "D", 10]]
    },
    "other sheets": {"Notes on rules": [["apart"]], "Scratch": [[1, 2]], "Rules": [RULES]},
}


@pytest.mark.parametrize("change", SAME.values(), ids=SAME)
def test_the_same_problem(change, read):
    result = ibmcpp.solve(read(PLANT | change), check=True)
    assert (result.objective, result.checked, list(result.placement)) == (best(), True, NAMES)
    assert result.moves == sum(result.x != TODAY)


@pytest.mark.parametrize(
    ("rule", "keeps"),
    [
        (["within", "Saw; Office", None, None, 10], lambda p: abs(p[0] - p[3]) <= 1),
        (["Beyond", "Saw;Mill", None, 20], lambda p: abs(p[0] - p[1]) >= 2),
        (["only at", "Saw; Office", "A; D;"], lambda p: {p[0], p[3]} == {0, 3}),
        (["count", "Saw; Mill", "C; D", 2], lambda p: min(p[:2]) >= 2),
        (["moves", None, None, None, 2], lambda p: sum(np.not_equal(p, TODAY)) <= 2),
        (["moves", "Mill", None, None, 0], lambda p: p[1] == 3),
        (["budget", None, None, None, 7], lambda p: moving(p) <= 7),
    ],
)
def test_each_rule(rule, keeps, read):
    assert ibmcpp.solve(read(PLANT | {"Rules": [RULES, rule]})).objective == best(keeps)


def test_a_new_facility_has_no_move_and_no_saving(read):
    result = ibmcpp.solve(
        read(changed(changed(PLANT, "Facilities", "C3", None), "Facilities", "D3", None))
    )
    assert result.moves == sum(np.delete(result.x != TODAY, 1))
    assert "save" not in result._repr_html_()


def test_a_department_that_takes_two_bays(read):
    """As in the manual."""
    sheets = changed(PLANT, "Facilities", "B4", 50)
    sheets["Locations"] = [*sheets["Locations"], ["E", 10, 40, 0], ["A+B", 60, 5, 0]]
    sheets["Rules"] = [RULES, *(["count", None, f"{bay}; A+B", None, 1] for bay in "AB")]
    placement = ibmcpp.solve(read(sheets)).placement
    assert (placement.pop("Paint"), set(placement.values())) == ("A+B", {"C", "D", "E"})


def test_several_resources(read):
    sheets = {
        "Facilities": [
            ["Name", "Size cores", "Size memory (GB)"],
            ["a", 1, 0.1],
            ["b", 1, 0.2],
            ["c", 3, 0.1],
        ],
        "Locations": [
            ["Name", "Capacity Memory", "Capacity cores", "Least cores"],
            [7, 0.3, 5, None],
            [8, 9, 3, 2],
        ],
        "Flows": [["From", "To", "Amount"], ["a", "c", 9], ["b", "c", 5], ["a", "b", 1]],
    }
    assert ibmcpp.solve(read(sheets)).placement == {"a": "7", "b": "7", "c": "8"}


WITH_A_RULE = PLANT | {"Rules": [RULES, ["within", "Saw; Mill", None, None, 10]]}


@pytest.mark.parametrize(
    ("title", "cell", "value", "cause"),
    [
        ("Facilities", "B1", "Aera", "none of the headings"),
        ("Facilities", "E1", "Area", "second column"),
        ("Facilities", "E3", 4, "no heading"),
        ("Facilities", "A3", "saw", "second time"),
        ("Facilities", "A3", None, "name is missing"),
        ("Facilities", "A5", "Total", "seems to be a total"),
        ("Facilities", "B2", None, "no number"),
        ("Facilities", "B2", "big", "not a number"),
        ("Facilities", "B2", -1, "negative"),
        ("Facilities", "B2", "inf", "only a limit"),
        ("Facilities", "C2", "E", "Locations has no 'E'"),
        ("Facilities", "D2", None, "write 0"),
        ("Facilities", "D2", "5.000", "thousands"),
        ("Locations", "C3", None, "coordinate is missing"),
        ("Flows", "B2", "Mil", "is it 'Mill'"),
        ("Flows", "A2", 2, "Facilities has no '2'"),
        ("Flows", "C3", None, "write the amount"),
        ("Flows", "C1", "Pallets", "none of the headings"),
        ("Rules", "A2", "witin", "write within"),
        ("Rules", "B2", "Saw", "two names"),
        ("Rules", "B2", "Saw; Saw", "once"),
        ("Rules", "B2", "Saw, Mill", "has no 'Saw, Mill'"),
        ("Rules", "C2", "A", "takes no Locations"),
        ("Rules", "E2", None, "needs its Most"),
        ("Settings", "A1", "metrik", "must be one of"),
        ("Settings", "B1", "taxi", "neither"),
        ("Settings", "B2", 0, "no positive number"),
        ("Settings", "C2", 7, "second value"),
    ],
)
def test_an_error_names_the_sheet_and_the_cell(title, cell, value, cause, read):
    with pytest.raises(ibmcpp.InputError, match=f"plant.xlsx:{title}, cell {cell}: .*{cause}"):
        read(changed(WITH_A_RULE, title, cell, value))


@pytest.mark.parametrize(
    ("sheets", "cause"),
    [
        (PLANT | {"Rule": [RULES]}, "may be meant as Rules"),
        (PLANT | {"Flows": None}, "Flows is missing"),
        (PLANT | {"Links": SAME["links"]["Links"], **SAME["distances"]}, "keep either"),
        (PLANT | {"Distances": SAME["links"]["Links"]}, "distance is missing"),
        (
            PLANT | {"Flows": [[None, "Saw", "Oven"], ["Saw", 0, 1], ["Oven", 1, 0]]},
            "cell C1: .* no 'Oven'",
        ),
        (changed(PLANT, "Locations", "B1", "Floor"), "several floors"),
        (changed(PLANT, "Locations", "B1", "Note"), "needs a column Area"),
        (changed(PLANT, "Facilities", "B1", "Size"), "needs a column Capacity"),
        (changed(PLANT, "Facilities", "C1", "Note"), "needs the column Now"),
        (
            PLANT
            | {
                "Locations": PLANT["Locations"][:4],
                "Facilities": [x[:2] for x in PLANT["Facilities"]],
            },
            "only 3",
        ),
        (
            changed(
                changed(PLANT, "Facilities", "B1", "Area (m²)"), "Locations", "B1", "Area [ft²]"
            ),
            "one unit",
        ),
    ],
)
def test_sheets_that_do_not_fit_are_refused(sheets, cause, read):
    with pytest.raises(ibmcpp.InputError, match=cause):
        read(sheets)


def test_the_plan_as_a_workbook_is_read_back(tmp_path):
    path, plan = (
        save(tmp_path / "plant.xlsx", changed(PLANT, "Facilities", "A5", "'=1+1")),
        tmp_path / "plan.xlsx",
    )
    for _ in range(2):
        assert run("solve", path, "--output", plan).status == 0
    book = openpyxl.load_workbook(plan)
    assert book.sheetnames == ["Solution", "Summary", "Plan", "Floor plan", "Moves"]
    assert dict(book["Summary"].values)["Objective"] == best()
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    assert run("verify", path, plan).status == 0


@pytest.mark.parametrize("kind", KINDS)
def test_a_template_solves_and_is_never_replaced(kind, tmp_path):
    path, proof = tmp_path / "a.xlsx", tmp_path / "proof"
    assert run("template", kind, path).status == 0
    assert all(len(sheet["A1"].value) > 40 for sheet in openpyxl.load_workbook(path))
    solved = run("solve", path, "--certificate", proof)
    assert (solved.status, solved.err) == (0, "")
    assert run("check", proof, path, "--expect", "optimal").status == 0
    assert run("template", kind, path).status == 2


@pytest.mark.skipif(not shutil.which("soffice"), reason="LibreOffice is not installed")
def test_a_template_is_the_same_after_libreoffice(tmp_path):
    paths = [tmp_path / f"{kind}.xlsx" for kind in KINDS]
    for path in paths:
        run("template", path.stem, path)
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    for form in "xlsx", "ods":
        command = [
            "soffice",
            profile,
            "--headless",
            "--convert-to",
            form,
            "--outdir",
            tmp_path / form,
        ]
        subprocess.run([*command, *paths], check=True, capture_output=True)
        for path in paths:
            saved = ibmcpp.read(tmp_path / form / f"{path.stem}.{form}")
            assert saved._standard.digest() == ibmcpp.read(path)._standard.digest()
