"""A data frame as a table. It knows its headings, so none is looked for."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._files.tables.cells import MAX_CELLS, Source, gather, too_large
from ibmcpp._files.tables.table import Table, without_totals
from ibmcpp._problems.qap.matrices import name_of


def frame_table(frame: Any, label: str) -> Table:
    """The table that `to_csv` would save. The index is its first column."""
    if frame.index.nlevels > getattr(frame, "columns", frame.index[:0].to_flat_index()).nlevels:
        frame = frame.reset_index()  # as from groupby or stack
    if frame.ndim != 2 or not frame.size:
        raise InputError(f"{label} must be a two-dimensional array of numbers, and not empty")
    if frame.size > MAX_CELLS:
        raise too_large(label)
    labels = frame.columns
    if labels.nlevels > frame.index.nlevels and len({each[:-1] for each in labels}) == 1:
        labels = labels.get_level_values(-1)  # as from a pivot that was given no values
    # A pivot has NaN for a pair that never occurs. Elsewhere it is a value that nobody knew.
    gap = "" if labels.name is not None and frame.index.name is not None else "NaN"
    index = list(map(name_of, frame.index))
    headings = tuple(map(name_of, ["" if frame.index.name is None else frame.index.name, *labels]))
    rows = zip(index, *(_values(column, gap) for _, column in frame.items()), strict=True)

    def place(line: int, column: int) -> str:
        return f"{label}, row {index[line - 1]!r:.60}, column {headings[column + 1]!r:.60}"

    # The user does not count the index as a column.
    cells = gather(enumerate(rows, 1), Source(label, place), first_column=-1)
    return without_totals(Table(cells, headings))


def _values(column: Any, gap: str) -> list[Any]:
    # Column by column, because a common dtype would turn large integers into floats.
    values = list(column.to_numpy()) if column.dtype == np.float32 else column.tolist()
    if column.dtype.kind not in "biuf":
        values = [x if isinstance(x, Real | Decimal | np.bool_) else f"{x}" for x in values]
    for i in np.flatnonzero(column.isna()):
        values[i] = gap
    return values
