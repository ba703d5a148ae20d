"""Sparse matrices of integers, which are read many rows at a time."""

import numpy as np

from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.tree.widths import Integers


class Sparse:
    """Entry x is `values[x]`, at `rows[x]` and `columns[x]`. They are sorted by those two."""

    def __init__(self, rows: IntArray, columns: IntArray, values: Integers) -> None:
        """From entries in any order. Those at one place are added up in the type of `values`."""
        places = rows * (columns.max(initial=0) + 1) + columns
        order = places.argsort(kind="stable")
        starts = run_starts(places[order])
        self.rows, self.columns = rows[order[starts]], columns[order[starts]]
        self.values: Integers = np.add.reduceat(values[order], starts, dtype=values.dtype)
        # The rows that have entries and where these start, and then a row past all others.
        starts = run_starts(self.rows)
        self._filled = np.append(self.rows[starts], np.iinfo(np.int64).max)
        self._starts = np.append(starts, len(self.rows))

    def entries(self, rows: IntArray) -> tuple[IntArray, IntArray, Integers]:
        """Each entry of these rows: its row as an index into `rows`, its column and its value."""
        found = self._filled.searchsorted(rows)
        which = (self._filled[found] == rows).nonzero()[0]
        starts = self._starts[found[which]]
        lengths = self._starts[found[which] + 1] - starts
        entries = ranges(starts, lengths)
        return which.repeat(lengths), self.columns[entries], self.values[entries]


def ranges(starts: IntArray, lengths: IntArray) -> IntArray:
    """The ranges with these starts and lengths, one after another."""
    offsets: IntArray = (starts + lengths - lengths.cumsum()).repeat(lengths)
    return offsets + np.arange(len(offsets))


def run_starts(values: IntArray) -> IntArray:
    """Where each run of equal values begins."""
    begins = np.ones(len(values), dtype=bool)
    begins[1:] = values[1:] != values[:-1]
    return begins.nonzero()[0]


def add_at(matrix: Integers, rows: IntArray, columns: IntArray, values: Integers) -> None:
    """Add to a matrix that is stored by rows. A place may be named more than once."""
    assert matrix.flags.c_contiguous
    places = rows * matrix.shape[1] + columns
    np.add.at(matrix.ravel(), places.ravel(), values.astype(matrix.dtype, copy=False).ravel())
