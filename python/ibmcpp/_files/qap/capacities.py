"""A table of capacities: a column or a row of numbers, perhaps with the locations' names."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._files.numerals import as_whole, is_numeral, parse_numbers
from ibmcpp._files.qap.charts import names_in
from ibmcpp._files.qap.tables import TableReader
from ibmcpp._files.qap.words import CAPACITY, NAME, REMARK, X, Y, Z
from ibmcpp._files.tables.cells import NUMBER, Cells
from ibmcpp._files.tables.delimited import name_in
from ibmcpp._files.tables.headings import heading, words_of
from ibmcpp._files.tables.table import Table
from ibmcpp._files.workbooks import split_sheet
from ibmcpp._problems.qap.capacity import CapacityList
from ibmcpp._problems.qap.matrices import require_size

_GEOMETRY = (X, Y, Z, heading("^(row|col|column|floor|area|width|depth)"))


def read_capacity(capacity: Any, reader: TableReader) -> Any:
    """What `QAP` takes for `capacity`. Text is a number if it can be, and otherwise a path."""
    if isinstance(capacity, str) and is_numeral(capacity):
        return parse_numbers([capacity], lambda _: "capacity", reader.decimal, ";")[0]
    if not isinstance(capacity, str | os.PathLike):
        return capacity
    if not os.path.lexists(split_sheet(capacity)[0]):
        raise InputError(f"the capacity {str(capacity)!r} is neither one number nor a file")
    table = reader.table(capacity, _is_known)
    names, cells = _across(table) or _down(table)
    require_size(cells.codes.shape, table.label)
    values = cells.numbers().ravel().tolist()
    cells.refuse(cells.kinds != NUMBER, "a capacity is missing; write 0 if there is no room")
    places = [cells.place(i, j) for i in range(len(cells)) for j in range(cells.width)]
    # A spoilt first or last entry passes for a heading or a remark, and this points to it.
    first, last = (places[k].removeprefix(f"{table.label}, ") for k in (0, -1))
    extent = f"; the numbers run from {first} to {last}"
    return CapacityList(table.label, _keys(names), values, places, extent)


def _is_known(texts: list[str], below: Cells) -> bool:
    has_title = any(CAPACITY.search(words_of(text)) for text in texts)
    return texts == ["", "0"] or (has_title and all(texts[1:]) and not any(map(is_numeral, texts)))


def _keys(names: Sequence[str] | None) -> Sequence[object] | None:
    """Text counts from 1. Numbers that include 0 become integers, which count from 0."""
    numbers = list(map(as_whole, names or ()))
    if not names or not all(text.isdecimal() and len(text) < 10 for text in numbers):
        return names
    return list(map(int, numbers)) if "0" in numbers else numbers


def _across(table: Table) -> tuple[Sequence[str] | None, Cells] | None:
    """The capacities in one row, perhaps after a caption and under their names."""
    cells = table.cells
    numbers = np.flatnonzero(cells.kinds[0] == NUMBER)
    if len(cells) > 1 or len(numbers) < 2 or table.matching(CAPACITY) not in ([], [0]):
        return None
    table = table.part(slice(numbers[0], numbers[-1] + 1))
    return list(map(name_in, table.headings)) if table.is_headed else None, table.cells


def _down(table: Table) -> tuple[Sequence[str] | None, Cells]:
    cells = table.cells
    spare = table.matching(REMARK, *_GEOMETRY)
    titled, named = table.matching(CAPACITY), table.matching(NAME)
    columns = [j for j in range(cells.width) if j not in spare or j in titled]
    worded = [j for j in columns if cells.is_text[j] and j not in titled]
    numeric = [j for j in columns if j not in worded and (j in titled or cells.filled[:, j].any())]
    # Numbers in the first column are names, unless there are names and those numbers do not count.
    first = [0] if not worded or table.is_serial(0) else []
    keys = [j for j in numeric if j not in titled and j in named + first]
    found = [j for j in numeric if j not in keys] or numeric[-1:] or columns[-1:] or [0]
    if len(found) > 1:
        raise table.fault(
            f"{table.title(found[0])} and {table.title(found[1])} may both limit a "
            "location, and only a capacity can be honoured; keep one, under the heading capacity"
        )
    distinct = [j for j in worded if len({*cells.column(j)} - {""}) == len(cells)]
    likely = [j for j in named if j in worded] + distinct + [j for j in named if j in keys]
    name = [j for j in likely + worded + keys if j not in found][:1]
    return names_in(cells.part(columns=name)) if name else None, cells.part(columns=found)
