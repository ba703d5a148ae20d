"""Views of a search for Python: its columns, and its iterations.

There may be millions, so they stay in the core, and an item is made when it is asked for.
"""

from abc import abstractmethod
from collections.abc import Sequence
from functools import cached_property
from typing import TypeVar, overload

import numpy as np

from ibmcpp import _core
from ibmcpp._methods.basis.tableau import Tableau
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.trace import Column, Iteration

T = TypeVar("T")

# What the core records in place of the number of a stored row.
_FILLER_ROWS, _OWN_ROW = -1, -2


class Inspector:
    """Reads one search in the names of its tableau."""

    def __init__(self, tableau: Tableau, search: _core.Augmentation) -> None:
        self.tableau = tableau
        self.search = search
        # The rows that the user supplied, by the column that they replaced.
        self.own_rows: dict[int, str] = {}

    @cached_property
    def history(self) -> dict[str, IntArray]:
        return self.search.history()

    def column(self, id: int) -> Column:
        return Column(self.tableau.named(self.search.entries(id)), self.search.cost(id))

    def growth(self) -> IntArray:
        """The size of S at the start and after each iteration."""
        units = len(self.tableau.costs) - self.tableau.upper.count(0)
        sizes = np.concatenate([[units], self.history["size"][self.history["lift"] == 0]])
        sizes.flags.writeable = False
        return sizes

    def iteration(self, index: int) -> Iteration:
        v, first, last, r, lift = (
            int(self.history[key][index]) for key in ("column", "first", "last", "row", "lift")
        )
        column, replacements = self.column(v), tuple(map(self.column, range(first, last)))
        if r != _FILLER_ROWS:
            row = self.own_rows[v] if r == _OWN_ROW else self.tableau.text(self.tableau.rows[r])
            if self.tableau.order == _core.Order.all_rows:
                row += ", then the other balance rows"
        elif len(column.entries) == 1:
            move, *fillers = replacements[0].entries.items()
            row = ", ".join(f"{name} >= {alpha} {move[0]}" for name, alpha in fillers) or "z >= 0"
        else:
            row = "the Kaufman-Broeckx rows"
        return Iteration(column, row, replacements, bool(lift))


class _Lazy(Sequence[T]):
    @abstractmethod
    def _item(self, index: int) -> T: ...

    @overload
    def __getitem__(self, index: int) -> T: ...
    @overload
    def __getitem__(self, index: slice) -> list[T]: ...
    def __getitem__(self, index: int | slice) -> T | list[T]:
        chosen = range(len(self))[index]
        return self._item(chosen) if isinstance(chosen, int) else list(map(self._item, chosen))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} of length {len(self)}>"

    def __reduce__(self) -> tuple[type, tuple[list[T]]]:
        """The core cannot be pickled, so another process receives a list."""
        return list, (self[:],)


class FinalColumns(_Lazy[Column]):
    """S, oldest column first."""

    def __init__(self, inspector: Inspector) -> None:
        self._inspector = inspector

    def __len__(self) -> int:
        return self._inspector.search.size

    def _item(self, index: int) -> Column:
        return self._inspector.column(int(self._ids[index]))

    @cached_property
    def _ids(self) -> IntArray:
        return self._inspector.search.ids()


class Trace(_Lazy[Iteration]):
    """The replacements on one tableau after another."""

    def __init__(self, inspectors: list[Inspector]) -> None:
        self._inspectors = inspectors
        self._starts = np.cumsum([0] + [len(each.history["column"]) for each in inspectors])

    def __len__(self) -> int:
        return int(self._starts[-1])

    def _item(self, index: int) -> Iteration:
        part = int(np.searchsorted(self._starts, index, side="right")) - 1
        return self._inspectors[part].iteration(index - int(self._starts[part]))
