"""Data frames and graphs as tables. They know their headings, so none is looked for."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._files.tables.cells import MAX_CELLS, Source, as_cells, too_large
from ibmcpp._files.tables.table import Table, without_totals
from ibmcpp._problems.matrices import name_of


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
    columns = [list(map(name_of, frame.index)), *(_values(x, gap) for _, x in frame.items())]
    headings = ["" if frame.index.name is None else frame.index.name, *labels]
    table = _table(label, list(map(name_of, headings)), columns)
    table.cells.columns[:] -= 1  # The user does not count the index.
    return without_totals(table)


def graph_table(graph: Any, label: str, weight: Any) -> Table:
    """A row for each edge, with its ends as indices of nodes, and its weight."""
    index = {node: i for i, node in enumerate(graph)}
    edges = list(graph.edges(data=True))
    if weight is not None and not any(weight in data for _, _, data in edges):
        others = (
            k for _, _, data in edges for k, x in data.items() if isinstance(x, Real | Decimal)
        )
        if (other := next(others, None)) is not None:
            raise InputError(
                f"{label}: no edge has a {weight!r:.60}, but some have {other!r:.60}; "
                f"give weight={other!r:.60}, or weight=None to count each edge as 1"
            )
    amounts = [data.get(weight, 1) for _, _, data in edges]
    for (u, v, _), amount in zip(edges, amounts, strict=True):
        if not isinstance(amount, Real | Decimal | np.bool_) or amount != amount:
            raise InputError(f"{label}, edge {(u, v)!r:.80}: {amount!r:.40} is not a number")
    ends = ([index[edge[side]] for edge in edges] for side in (0, 1))
    return _table(label, ["from", "to", str(weight)], [*ends, amounts])


def _values(column: Any, gap: str) -> list[Any]:
    # Column by column, because a common dtype would turn large integers into floats.
    values = list(column.to_numpy()) if column.dtype == np.float32 else column.tolist()
    if column.dtype.kind not in "biuf":
        values = [x if isinstance(x, Real | Decimal | np.bool_) else f"{x}" for x in values]
    for i in np.flatnonzero(column.isna()):
        values[i] = gap
    return values


def _table(label: str, headings: list[str], columns: list[list[Any]]) -> Table:
    def place(line: int, column: int) -> str:
        row = columns[0][line - 1]
        return f"{label}, row {row!r:.60}, column {headings[column + 1]!r:.60}"

    values = [value for column in columns for value in column]
    codes = np.arange(len(values), dtype=np.int32).reshape(len(columns), -1).T
    lines = np.arange(1, len(codes) + 1)
    return Table(as_cells(Source(label, place), values, codes, lines), tuple(headings))
