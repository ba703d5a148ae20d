"""A table that is a matrix: its names, its blanks, and the pivot whose two sides differ."""

import re
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._files.qap.pairs import in_order
from ibmcpp._files.qap.words import AMOUNT, EXTENT, FROM, NAME, REMARK, SUMMARY
from ibmcpp._files.tables.cells import NUMBER, PAST, UNKNOWN, Cells
from ibmcpp._files.tables.delimited import name_in
from ibmcpp._files.tables.headings import is_count
from ibmcpp._files.tables.table import TOTAL, Table
from ibmcpp._problems.qap.matrices import (
    Matrix,
    Names,
    approximately,
    as_matrix,
    folded,
    is_number,
    require_size,
)
from ibmcpp._problems.standard import BoolArray


def chart(table: Table, has_side: bool = False) -> tuple[Matrix, Table]:
    """The matrix as it stands, with 0 for a blank, and the table of just its entries."""
    cells, headings = table.cells, table.headings
    side = _side(table, has_side)
    rows = None if side is None else names_in(cells.part(columns=[side]))
    # A column of remarks holds no number, and no row has its name.
    is_spare = cells.is_text & ~(cells.kinds == NUMBER).any(0)
    is_spare[table.matching(REMARK)] = True
    is_spare[0] |= bool(side) and table.is_headed and not headings[0] and table.is_serial(0)
    named = set(map(folded, rows or ()))
    spare = [
        j for j in is_spare.nonzero()[0].tolist() if j != side and folded(headings[j]) not in named
    ]
    table = replace(table, left_out=(*map(table.title, spare), *table.left_out))
    table = table.part([j for j in range(cells.width) if j != side and j not in spare])
    if not table.headings or (table.cells.kinds < UNKNOWN).all():
        raise table.fault("there are no numbers in this file")
    require_size(table.cells.codes.shape, table.label)
    if table.is_headed and "" in table.headings:
        raise table.cells.fault(0, table.headings.index(""), "this column has no name")
    columns = tuple(map(name_in, table.headings)) if table.is_headed else None
    matrix = table.cells.marked(as_matrix(table.cells.numbers(), table.label, base=1))
    return replace(matrix, rows=rows, columns=columns), table


def _side(table: Table, has_side: bool) -> int | None:
    """The column that names the rows."""
    cells, (corner, *top) = table.cells, table.headings
    if table.side is not None:
        return table.side
    for j in cells.is_text.nonzero()[0].tolist():
        if len({*cells.column(j)} - {""}) == len(cells):
            return int(j)
    is_corner = (
        table.is_headed and not is_number(corner) and (not corner or all(map(is_number, top)))
    )
    return 0 if top and (cells.is_text[0] or has_side or is_corner) else None


def square_chart(table: Table, most: int | None) -> tuple[Matrix, BoolArray, Table]:
    """The matrix with its columns in the order of its rows, and its blanks off the diagonal.

    Given `most`, as for `in_order`, it may be a pivot.
    """
    is_wider = table.cells.width == len(table.cells) + 1
    matrix, entries = chart(table, has_side=is_wider and 0 in table.matching(NAME))
    cells, rows, columns = entries.cells, matrix.rows, matrix.columns
    # pandas and R number the side that has no names.
    if rows and columns and not any(map(is_number, rows)) and is_count(columns):
        columns = None
    elif rows and columns and not any(map(is_number, columns)) and is_count(rows):
        rows = None
    matrix = replace(matrix, rows=rows, columns=columns)
    if rows and columns and most is not None and _is_pivot(table, matrix):
        cells.refuse(np.isin(cells.kinds, (PAST, UNKNOWN)), "{} is not a number")
        spelling = {folded(name): name for name in rows}
        names = in_order([*rows, *(spelling.get(folded(name), name) for name in columns)], most)
        require_size([len(names)], table.label)
        return matrix.padded(names), np.zeros((len(names),) * 2, bool), entries
    if len(cells) != cells.width:
        if (cells.kinds[:, -1] != PAST).sum() == 1 < len(cells) < cells.width:
            raise cells.fault(int(cells.filled[:, -1].argmax()), -1, "this row is too long")
        raise InputError(
            f"{cells.place(0)}: the matrix has {len(cells)} rows and {cells.width} columns, "
            "and must be square"
        )
    labels = rows or columns
    positions = replace(matrix, entries=np.broadcast_to(np.arange(cells.width), cells.codes.shape))
    cells = cells.part(columns=positions.aligned(labels, labels).entries[0])
    matrix = matrix.aligned(labels, labels)
    blank = (cells.kinds != NUMBER) & ~np.eye(len(cells), dtype=bool)
    if not (is_half(blank) and matrix.entries.any()):
        cells.refuse(blank & (cells.kinds == PAST), "this row ends too early")
        cells.refuse(blank & (cells.kinds == UNKNOWN), "{} is not a number; write one, or 0")
    if blank.any() and not (rows and columns):
        _require_place(matrix, cells, is_half(blank))
    return matrix, blank, entries


def is_half(blank: BoolArray) -> bool:
    """Whether one triangle is wholly blank, and the other wholly written."""
    upper = np.triu(np.ones_like(blank), 1)
    return len(blank) > 1 and any(np.array_equal(blank, half) for half in (upper, upper.T))


def names_in(column: Cells) -> Names:
    texts = column.column(0)
    column.refuse(np.isin(texts, ("", "#N/A")), "a name is missing")
    return tuple(map(name_in, texts))


def refuse_totals(matrix: Matrix) -> None:
    """A total that is not at the end, is out of date or has a strange name must not be placed."""
    if not matrix.rows or len(matrix.rows) < 2:
        return
    values = approximately(matrix.entries)
    has_diagonal = values.diagonal() != 0
    is_called = np.array([bool(TOTAL.fullmatch(name)) for name in matrix.rows])
    found = is_called & has_diagonal
    found |= [bool(SUMMARY.fullmatch(name)) for name in matrix.rows]
    # In a list, it pairs a name with itself for as much as all the other pairs.
    is_alone = ((values != 0).sum(0) == 1) & ((values != 0).sum(1) == 1) & has_diagonal
    found |= is_alone & (2 * values.diagonal() == values.sum()) & (np.count_nonzero(values) > 3)
    for side in (values, values.T):
        is_sum = np.isclose(2 * side, side.sum(1, keepdims=True), 1e-6, 0)
        np.fill_diagonal(is_sum, True)
        # Only a sum of two or more parts is more than chance.
        telling = ((side != 0) & ((side != 0).sum(1, keepdims=True) > 2 - is_called)).sum(0)
        found |= is_sum.all(0) & (telling > np.where(is_called, 0, 2))
    if found.any():
        raise InputError(
            f"{matrix.label}: {matrix.rows[found.argmax()]!r} seems to be a total, and is not a "
            "last row or column that adds up; delete it, or rename it if it is to be placed"
        )


def _is_pivot(table: Table, matrix: Matrix) -> bool:
    """Whether the sides differ because some only send or receive, and not by a slip."""
    rows, columns = matrix.rows or (), matrix.columns or ()
    down, across = list(map(folded, rows)), list(map(folded, columns))
    measures = [name for name in across if AMOUNT.fullmatch(name) or EXTENT.fullmatch(name)]
    sources, sinks = set(down) - set(across), set(across) - set(down)
    is_odd = any(map(TOTAL.fullmatch, sources | sinks)) or not sinks.isdisjoint(measures)
    if is_odd or not (sources or sinks) or not table.headings[0]:
        return False
    for name in sources if len(sources) * len(sinks) < 10**4 else ():
        close = get_close_matches(name, sinks, cutoff=0.8)
        if any(re.findall(r"\d+|\b\w\b", name) == re.findall(r"\d+|\b\w\b", x) for x in close):
            return False
    # A last column that is full, and is all that differs, may be one of areas or of weights.
    if not sources and across[-1] in sinks and len(down) > 3 and matrix.entries[:, -1].all():
        return False
    says_from = 0 in table.matching(FROM)
    if _is_sorted(rows) and _is_sorted(columns):
        return says_from or len(sources) < len(down)
    is_aligned = len(down) == len(across) == len(sources) + sum(map(str.__eq__, down, across))
    return says_from and bool(sources and sinks) and not is_aligned


def _is_sorted(names: Names) -> bool:
    """As any program sorts the sides of a pivot."""
    if all(name.isdecimal() for name in names) and list(names) == sorted(names, key=float):
        return True
    return list(names) in (sorted(names), sorted(names, key=str.casefold))


def _require_place(matrix: Matrix, cells: Cells, is_half: bool) -> None:
    """Without names, a wholly blank row or column would vanish, and shift the rest."""
    if is_half and matrix.entries.diagonal().all():
        raise InputError(
            f"{matrix.label}: this triangle may or may not include the diagonal; "
            "write the diagonal's zeros, or the whole matrix"
        )
    is_whole = cells.lines[-1] == len(cells) and cells.columns[-1] == cells.width - 1
    if not (is_half or is_whole or matrix.rows):
        raise InputError(
            f"{cells.place(0)}: with blank cells and no names, it is not clear where the matrix "
            "begins; write zeros, or names beside and above it"
        )
