"""The flows and the distances of a workbook, as lists, as matrices or from coordinates."""

from dataclasses import replace
from fractions import Fraction

import numpy as np

from ibmcpp._errors import InputError, note
from ibmcpp._files.book.sheet import Roster, Sheet, heading_row
from ibmcpp._files.qap.pairs import Repeats, filled_down, from_entries
from ibmcpp._files.qap.points import Metric, point_distances
from ibmcpp._files.qap.stated import Stated
from ibmcpp._files.qap.tables import Square, TableReader
from ibmcpp._files.tables.cells import DASH, NUMBER, Cells
from ibmcpp._files.tables.table import Table
from ibmcpp._problems.qap.matrices import Matrix, exact, find_name

_AMOUNTS: dict[Repeats, str] = {"add": "Amount", "agree": "Distance", "least": "Distance"}


def square(cells: Cells, roster: Roster, repeats: Repeats, reader: TableReader) -> Square:
    """A sheet of pairs, over all the names of the roster. Those that it lacks are blank."""
    if heading_row(cells, "From", "To") is not None:
        return _listed(Sheet(cells, ("From", "To", _AMOUNTS[repeats])), roster, repeats)
    stated, blank = reader.square(cells, may_be_pivot=repeats == "add")
    matrix, names = stated.matrix, roster.names
    if stated.is_list:
        headings = f"From, To and {_AMOUNTS[repeats]}"
        raise InputError(f"{cells.place(0)}: a list needs the headings {headings}")
    for name in (own := matrix.rows or matrix.columns) or ():
        if find_name(name, names) is None:
            at = np.argwhere(cells.distinct()[1] == cells.distinct()[0].index(name))[0]
            roster.find(name, cells.place(*at))
    if own is None and len(matrix.entries) != len(names):
        raise InputError(f"{cells.place(0)}: without names, the matrix must have {len(names)} rows")
    matrix = replace(matrix, rows=own or names, columns=own or names)
    assert blank is not None
    is_given = replace(matrix, entries=~blank).padded(names).entries | np.eye(
        len(names), dtype=bool
    )
    if repeats == "add" and not blank.any():  # A facility need not have flows.
        is_given[:] = True
    return Square(replace(stated, matrix=matrix.padded(names)), ~is_given)


def _listed(sheet: Sheet, roster: Roster, repeats: Repeats) -> Square:
    sheet.require(heading := _AMOUNTS[repeats])
    column, ends = (
        sheet.column(heading),
        sheet.cells.part(columns=[sheet.at("From"), sheet.at("To")]),
    )
    i, j = roster.indices(filled_down(ends)).T if len(sheet) else np.zeros((2, 0), np.int64)
    amounts, given = column.numbers()[:, 0], column.kinds[:, 0] == NUMBER
    is_missing = ~given & (column.kinds[:, 0] != DASH)
    column.refuse(is_missing, "{} is not a number; write the amount, or 0 if there is none")
    cells = column.part(given)
    listed = Matrix(
        sheet.label, amounts[given], roster.names, roster.names, locate=lambda k, _: cells.place(k)
    )
    if repeats != "add":
        cells.refuse(listed.entries < 0, "{} is negative")
    matrix, blank = from_entries(listed, i[given], j[given], repeats)
    np.fill_diagonal(blank, False)
    return Square(Stated(cells.marked(matrix), is_list=True), blank)


def between_points(locations: Sheet, roster: Roster, metric: Metric | None) -> Matrix:
    locations.require("x")
    locations.require("y")
    locations.require_unit_of("y", locations, "x")
    table = Table(locations.cells, ("",) * locations.cells.width)
    axes = [locations.at("x"), locations.at("y")]
    matrix = point_distances(table, None, axes, metric or "euclidean")
    return replace(matrix, rows=roster.names, columns=roster.names)


def without_a_sheet(
    locations: Sheet, roster: Roster, points: Matrix | None, metric: Metric | None
) -> Stated:
    if locations.has("Floor") and len({*locations.column("Floor").column(0)}) > 1:
        raise locations.fault("Floor", "several floors need a sheet Distances or Links")
    if points is None:
        apart = 1 - np.eye(len(locations), dtype=np.int64)
        matrix = Matrix(locations.label, apart, roster.names, roster.names)
        return Stated(matrix, ", any two of them 1 apart", is_final=True)
    if metric is None:
        note(f"{locations.label}: the distances are straight lines, unless Settings has a metric")
    return Stated(points, f", {metric or 'euclidean'} in x and y", is_final=True)


def at_rate(flow: Matrix, rate: Fraction) -> Matrix:
    entries, used = np.zeros(flow.entries.shape, object), flow.entries != 0
    flow.refuse(flow.infinite, "a flow must be finite")
    entries[used] = [exact(rate * exact(each)) for each in flow.entries[used].tolist()]
    return replace(flow, entries=entries)
