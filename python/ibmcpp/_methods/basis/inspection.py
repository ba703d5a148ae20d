"""Views of a search for Python: its columns, and its iterations."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import overload

import numpy as np

from ibmcpp import _core
from ibmcpp._methods.basis.tableau import Tableau
from ibmcpp._problems.standard import IntArray
from ibmcpp._trace import Column, Iteration

# What the core records in place of the number of a stored row.
_FILLER_ROWS, _OWN_ROW = -1, -2


class FinalColumns(Sequence[Column]):
    """S, oldest column first. It stays in the core; a column is made when it is asked for."""

    def __init__(self, tableau: Tableau, search: _core.Search) -> None:
        self._tableau = tableau
        self._search = search

    def __len__(self) -> int:
        return self._search.size

    @overload
    def __getitem__(self, index: int) -> Column: ...
    @overload
    def __getitem__(self, index: slice) -> list[Column]: ...
    def __getitem__(self, index: int | slice) -> Column | list[Column]:
        if isinstance(index, slice):
            return [self[i] for i in range(len(self))[index]]
        return column(self._tableau, self._search, int(self._ids[index]))

    def __repr__(self) -> str:
        return f"<{len(self)} columns>"

    def __reduce__(self) -> tuple[type, tuple[list[Column]]]:
        """The core cannot be pickled, so another process receives a list."""
        return list, (self[:],)

    @cached_property
    def _ids(self) -> IntArray:
        return self._search.ids()


def column(tableau: Tableau, search: _core.Search, id: int) -> Column:
    return Column(tableau.named(search.entries(id)), search.cost(id))


def growth(tableau: Tableau, search: _core.Search) -> IntArray:
    """The size of S at the start and after each iteration."""
    history = search.history()
    units = len(tableau.costs) - tableau.upper.count(0)
    sizes = np.concatenate([[units], history["size"][history["lift"] == 0]])
    sizes.flags.writeable = False
    return sizes


def trace(tableau: Tableau, search: _core.Search, own_rows: Sequence[str]) -> Iterator[Iteration]:
    """`own_rows` are the rows that the user supplied, in order."""
    history = search.history()
    own = iter(own_rows)
    fields = (history[key].tolist() for key in ("column", "first", "last", "row", "lift"))
    for v, first, last, r, lift in zip(*fields, strict=True):
        if r == _FILLER_ROWS:
            row = "the α rows" if len(search.entries(v)) == 1 else "the Kaufman-Broeckx rows"
        else:
            row = next(own) if r == _OWN_ROW else tableau.text(tableau.rows[r])
        replacements = tuple(column(tableau, search, id) for id in range(first, last))
        yield Iteration(column(tableau, search, v), row, replacements, bool(lift))
