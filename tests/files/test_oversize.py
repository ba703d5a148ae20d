"""A table past the limit is refused by its first rows, and one at the limit is read."""

import gc
from functools import partial

import numpy as np
import openpyxl
import pytest

import ibmcpp
from ibmcpp import InputError
from ibmcpp._files import syntax
from tables import read_tables, same

pytestmark = pytest.mark.filterwarnings("error")

# The CSV library refuses so long a cell, so its message would show that the reading came this far.
UNREADABLE = "x" * 200_000 + "\n"


@pytest.fixture
def read(tmp_path):
    return partial(read_tables, tmp_path)


def lines(rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("role", "rows", "message"),
    [
        ("flow", [[1] * 2000] * 100, "matrix"),
        ("distance", [[1] * 1000] * 1300, "matrix"),
        (
            "flow",
            [("from", "to", "trips"), *((f"a{i}", f"b{i}", 1) for i in range(30_000))],
            "names",
        ),
        ("flow", [(i // 2, i, 1) for i in range(30_000)], "names"),
        ("coordinates", [(f"b{i}", i / 2, 1.5) for i in range(30_000)], "names"),
    ],
    ids=["wide", "long", "named pairs", "numbered pairs", "points"],
)
def test_the_rest_of_a_table_past_the_limit_is_not_read(read, role, rows, message):
    with pytest.raises(InputError, match=f"{role}.CSV.*{message}.* past the limit of 1000"):
        read(**{role: lines(rows) + UNREADABLE})
    assert gc.isenabled()


def test_the_rest_of_a_sheet_past_the_limit_is_not_read(tmp_path):
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in [[1] * 2000] * 41 + [["#REF!"]]:
        sheet.append(row)
    book.save(path := tmp_path / "wide.xlsx")
    with pytest.raises(InputError, match="matrix is past the limit"):
        ibmcpp.read(flow=path, distance=path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.dd", "p 2 2 2 1\na 0 0 0 1\nc remark\na 1 1 1 1\ne 0 1 -5\n"),
        (
            "a.mtx",
            "%%MatrixMarket matrix coordinate integer general\n2 2 3\n1 2 4\n2 1 1\n2 2 -5\n",
        ),
    ],
)
def test_entries_are_counted_before_they_are_read(name, text, tmp_path, monkeypatch):
    path = tmp_path / name
    arguments = {"path": path} if name == "a.dd" else {"flow": path, "distance": path}
    monkeypatch.setattr(syntax, "MAX_ENTRIES", 3)
    path.write_text(text)
    assert ibmcpp.read(**arguments).shape == (2, 2)
    monkeypatch.setattr(syntax, "MAX_ENTRIES", 2)
    path.write_text(text.replace("-5", "spoilt"))
    with pytest.raises(InputError, match=f"{name}: more than the limit of 2 entries"):
        ibmcpp.read(**arguments)


def test_a_long_list_of_as_many_names_as_may_be_is_read(read):
    pairs = [(i, (i + step) % 1000) for i in range(1000) for step in range(1, 36)]
    flow = np.zeros((1000, 1000), int)
    flow[tuple(zip(*pairs, strict=True))] = 1
    axis = np.arange(1000)
    problem = read(
        flow=lines([("from", "to"), *pairs]),
        coordinates=lines([("x", "y"), *((x, 0) for x in axis)]),
        metric="rectilinear",
    )
    assert same(problem, flow, abs(axis[:, None] - axis))


def test_matrices_of_the_largest_size_are_read(read, tmp_path):
    matrix = np.random.default_rng(0).integers(0, 9, (1000, 1000))
    text = lines(matrix.tolist())
    assert same(read(flow=text, distance=text), matrix, matrix)
    (path := tmp_path / "largest.dat").write_text(f"1000\n{text}{text}".replace(",", " "))
    assert same(ibmcpp.read(path), matrix, matrix)


@pytest.mark.parametrize("style", ["{!r}", "{:.18e}", "{:.17g}"])
def test_floats_in_a_file_are_rounded_as_in_an_array(read, style):
    rng = np.random.default_rng(0)
    matrix = rng.random((30, 30)) * 10.0 ** rng.integers(-1, 3, (30, 30))
    matrix[0, :5] = 0.5, 2, -np.pi, 0, np.pi / 1e12
    text = lines(map(style.format, row) for row in matrix.tolist())
    assert same(read(flow=text, distance=text), matrix, matrix)
