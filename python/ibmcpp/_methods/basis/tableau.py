"""A tableau at a feasible point, in the form that the core searches.

Its non-basic variables are the *moves*, which are bounded, and after them any *fillers*: the y and
ŷ of a QAP, whose rows the core generates on demand.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ibmcpp import _core
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.trace import linear_form

Vector = dict[int, int]


class Row(NamedTuple):
    """terms · t ≤ bound"""

    terms: Vector
    bound: int

    def activity(self, t: Vector) -> int:
        return sum(self.terms.get(j, 0) * value for j, value in t.items())

    def for_core(self) -> _core.Row:
        require_int64(self.bound, *self.terms.values())
        return _core.Row(self.terms, self.bound)


class Tableau(ABC):
    point: IntArray
    costs: list[int]
    upper: list[int]
    rows: list[Row]
    gubs: Sequence[Sequence[int]]
    # Below this number, the moves 2j and 2j + 1 are opposites, and no point has both.
    paired = 0
    order: _core.Order
    fillers: _core.FillerRows | None = None
    # Whether the point is feasible only by an artificial column.
    artificial = False
    # The proof step that opens it. The core writes the other rules.
    opening_rule = 1
    # Whether a column can be replaced on any valid row, or only on a stored one.
    combines_rows = True

    @abstractmethod
    def name(self, variable: int) -> str: ...

    @abstractmethod
    def step(self, column: Vector) -> IntArray:
        """The point that a feasible column leads to."""

    @abstractmethod
    def opening(self) -> list[Sequence[int]]:
        """The arrays from which the checker derives this tableau."""

    def named(self, vector: Vector) -> dict[str, int]:
        return {self.name(j): value for j, value in vector.items()}

    def text(self, row: Row) -> str:
        return f"{linear_form(self.named(row.terms))} <= {row.bound}"

    def search(self, monitor: _core.Monitor, proof: _core.ProofSink | None) -> _core.Augmentation:
        require_int64(*self.costs, *self.upper)
        rows = [row.for_core() for row in self.rows]
        if proof:
            proof.add(
                self.opening_rule, [np.array(part, dtype=np.int64) for part in self.opening()]
            )
        tableau = _core.Tableau(self.costs, self.upper, rows, self.gubs, self.paired)
        return self._search(tableau, monitor, proof)

    def _search(
        self, tableau: _core.Tableau, monitor: _core.Monitor, proof: _core.ProofSink | None
    ) -> _core.Augmentation:
        return _core.Search(tableau, self.fillers, self.order, monitor, proof)


def require_int64(*numbers: int) -> None:
    if max(map(abs, numbers), default=0) >= 2**63:
        raise OverflowError("a number of the tableau does not fit in 64 bits")
