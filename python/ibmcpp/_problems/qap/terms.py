"""Further products of a flow and a distance matrix, held sparse. Any pair costs are such a sum."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

IntArray = npt.NDArray[np.int64]

# No row or column of a matrix has this number.
BEYOND = 2**15


def no_entries() -> IntArray:
    return np.zeros((0, 4), dtype=np.int64)


@dataclass(frozen=True, eq=False)
class Terms:
    """Each array has a row (term, row, column, value) for each entry of its matrices.

    The rows are sorted by their first three numbers, which never repeat. No entry is zero, and none
    is on a diagonal, except for the distances of locations that may be shared. The terms are
    numbered from 0, and each has entries in both arrays.
    """

    flows: IntArray = field(default_factory=no_entries)
    distances: IntArray = field(default_factory=no_entries)
    # The end of a run asks several times for the cost of one point, and there may be millions of
    # entries. So the last point is kept, with its cost.
    _last: dict[bytes, int] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return int(self.flows[-1, 0]) + 1 if len(self.flows) else 0

    def cost(self, point: IntArray) -> int:
        key = np.asarray(point, np.int64).tobytes()
        if (cost := self._last.get(key)) is None:
            self._last.clear()
            cost = self._last[key] = int(self.paid(point).sum())
        return cost

    def paid(self, point: IntArray) -> IntArray:
        """What each row of `flows` costs."""
        if not self:
            return np.zeros(0, np.int64)
        term, i, j, flow = self.flows.T
        keys, distance = keys_of(*self.distances.T[:3]), self.distances[:, 3]
        wanted = keys_of(term, point[i], point[j])
        found = np.minimum(np.searchsorted(keys, wanted), len(keys) - 1)
        return np.where(keys[found] == wanted, flow * distance[found], 0)

    def magnitude(self) -> int:
        """The sum over the terms of Σ|flow|·max|distance|."""
        if not self:
            return 0
        flows, distances = (
            fold.reduceat(sizes(rows[:, 3]), first_rows(rows)).astype(object)
            for fold, rows in ((np.add, self.flows), (np.maximum, self.distances))
        )
        return int(flows @ distances)


def keys_of(term: IntArray, row: IntArray, column: IntArray) -> IntArray:
    """One number for each entry, in their order."""
    return (term * BEYOND + row) * BEYOND + column


def first_rows(rows: IntArray) -> IntArray:
    """Where each term begins."""
    return np.searchsorted(rows[:, 0], np.arange(rows[-1, 0] + 1 if len(rows) else 0))


def largest(entries: npt.NDArray[Any]) -> Any:
    """The greatest size of an entry, as one of Python's numbers."""
    ends = [int(entries.argmin()), int(entries.argmax())] if entries.size else []
    return max(map(abs, entries.flat[ends].tolist()), default=0)


def sizes(entries: npt.NDArray[Any]) -> npt.NDArray[Any]:
    """The absolute values of integers, in a dtype in which no sum of them overflows."""
    fits = largest(entries) * entries.size < 2**63
    return np.asarray(np.abs(entries.astype(np.int64 if fits else object, copy=False)))
