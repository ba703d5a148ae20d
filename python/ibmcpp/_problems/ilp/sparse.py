"""A sparse matrix of integers. SciPy has one, but the checker must run on NumPy alone."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np

from ibmcpp._problems.standard import IntArray


@dataclass(frozen=True, eq=False)
class SparseRows:
    """Row i has the nonzero `values` from `starts[i]` to `starts[i + 1]`, in rising `columns`."""

    starts: IntArray
    columns: IntArray
    values: IntArray
    width: int

    @classmethod
    def of(cls, rows: Iterable[Mapping[int, int]], width: int) -> Self:
        starts, columns = [0], list[int]()
        values: list[int] = []
        for row in rows:
            used = sorted(j for j, value in row.items() if value)
            columns += used
            values += map(row.__getitem__, used)
            starts.append(len(columns))
        return cls(
            np.array(starts, np.int64),
            np.array(columns, np.int64),
            np.array(values, np.int64),
            width,
        )

    def __len__(self) -> int:
        return len(self.starts) - 1

    def __getitem__(self, row: int) -> dict[int, int]:
        """The row's values by column, as Python's integers."""
        part = slice(self.starts[row], self.starts[row + 1])
        return dict(zip(self.columns[part].tolist(), self.values[part].tolist(), strict=True))

    def __iter__(self) -> Iterator[dict[int, int]]:
        return map(self.__getitem__, range(len(self)))

    @property
    def rows(self) -> IntArray:
        """The row of each value."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def below(self, first: IntArray) -> "SparseRows":
        """These rows after one that is given dense."""
        used = np.flatnonzero(first)
        return SparseRows(
            np.append(0, self.starts + len(used)),
            np.append(used, self.columns),
            np.append(first[used], self.values),
            self.width,
        )

    def dense(self, start: int, stop: int) -> IntArray:
        """The rows from `start` up to `stop`, with their zeros."""
        starts = self.starts[start : stop + 1]
        block, part = np.zeros((len(starts) - 1, self.width), np.int64), slice(*starts[[0, -1]])
        rows = np.repeat(np.arange(len(block)), np.diff(starts))
        block[rows, self.columns[part]] = self.values[part]
        return block
