"""The open columns, and the order in which they are selected."""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain

from ibmcpp._core import Combination
from ibmcpp._methods.ilp.box import Box
from ibmcpp._methods.ilp.branching import Move

# The format of proofs allows so much for open columns, each counted as its variables and 16.
_CAPACITY = 2**25
# A column near the last one needs few pivots, so the search stays depth first for so many.
_PLUNGE = 100


@dataclass(slots=True)
class Column:
    """A box of points still to be examined. `witness` shows that none costs less than `bound`."""

    number: int
    box: Box
    bound: int
    witness: Combination
    depth: int = 0
    move: Move | None = None


class OpenColumns:
    """Plunges depth first from the column of least bound. Short of room, a plunge does not end.

    Of equal bounds the oldest comes first, which leads out of a barren part of the tree.
    """

    def __init__(self, root: Column) -> None:
        self._capacity = _CAPACITY // (len(root.box.lower) + 16)
        self._heap: list[tuple[int, int, Column]] = []
        self._stack = [root]
        self._plunged, self._descending = 0, False

    def __len__(self) -> int:
        return len(self._heap) + len(self._stack)

    def __iter__(self) -> Iterator[Column]:
        return chain(self._stack, (column for _, _, column in self._heap))

    def full(self) -> bool:
        return len(self) >= self._capacity

    def least_bound(self) -> int:
        return min(column.bound for column in self._stack + [top[2] for top in self._heap[:1]])

    def select(self) -> Column:
        self._plunged += 1
        # A plunge ends only at a leaf, so that it can reach a solution however deep that lies.
        if self._plunged > _PLUNGE and not self._descending and len(self) < self._capacity // 4:
            for column in self._stack:
                heapq.heappush(self._heap, (column.bound, column.number, column))
            self._stack.clear()
        self._descending = False
        if self._stack:
            return self._stack.pop()
        self._plunged = 0
        return heapq.heappop(self._heap)[2]

    def add(self, first: Column, second: Column) -> None:
        self._stack += second, first
        self._descending = True
