"""A user's matrix, whatever its type, as exact numbers with the names of its rows and columns.

Entries become Python integers and fractions at once, so no narrow dtype can overflow later. A
float stands for the shortest decimal that gives it: 0.1 is one tenth.
"""

import math
import numbers
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._problems.standard import MAX_SIZE, BoolArray

Names = tuple[str, ...]

_MAX_EXPONENT = 400


@dataclass(frozen=True)
class Matrix:
    """Entries are `int`, `Fraction`, or an infinite `float`."""

    label: str  #: What messages call it: "flow", or the name of its file.
    entries: NDArray[Any]
    rows: Names | None = None
    columns: Names | None = None
    computed: bool = False  #: Some entry has so many digits that nobody wrote it by hand.
    base: int = 0  #: The index of the first row in messages.

    @property
    def infinite(self) -> BoolArray:
        return np.array([[isinstance(entry, float) for entry in row] for row in self.entries])

    @property
    def is_one_triangle(self) -> bool:
        """Whether there are entries on just one side of the diagonal."""
        used = self.entries != 0
        return bool(np.triu(used, 1).any() != np.tril(used, -1).any())

    def place(self, row: int, column: int) -> str:
        down = repr(self.rows[row]) if self.rows else row + self.base
        across = repr(self.columns[column]) if self.columns else column + self.base
        return f"{self.label}, row {down}, column {across}"

    def aligned(self, rows: Names | None, columns: Names | None) -> "Matrix":
        """The same matrix, in the order of these names along each side that has names."""
        down = self._order(self.rows, rows, 0)
        across = self._order(self.columns, columns, 1)
        entries = self.entries[np.ix_(down, across)]
        return replace(
            self, entries=entries, rows=rows or self.rows, columns=columns or self.columns
        )

    def _order(self, own: Names | None, wanted: Names | None, axis: int) -> list[int]:
        side = ("row", "column")[axis]
        for name, count in Counter(own or ()).items():
            if count > 1:
                raise InputError(f"{self.label}: {count} {side}s are called {name!r}")
        if own is None or wanted is None:
            return list(range(self.entries.shape[axis]))
        order = []
        for name in wanted:
            if (index := find_name(name, own)) is None or index in order:
                spare = ", ".join(repr(other) for other in own if other not in wanted)
                raise InputError(f"{self.label}: no {side} is called {name!r}; unmatched: {spare}")
            order.append(index)
        return order


def find_name(name: str, names: Names) -> int | None:
    """Where `name` stands. Case and spacing count only where they tell two names apart."""
    if name in names:
        return names.index(name)
    alike = [index for index, other in enumerate(names) if _folded(other) == _folded(name)]
    return alike[0] if len(alike) == 1 else None


def as_matrix(data: Any, label: str, *, base: int = 0) -> Matrix:
    """Convert nested lists, an array, a sparse matrix or a data frame."""
    if isinstance(data, Matrix):
        return data
    rows = columns = None
    _check_size(getattr(data, "shape", ()), label)
    if hasattr(data, "toarray"):
        data = data.toarray()
    elif hasattr(data, "index") and hasattr(data, "columns"):
        rows, columns = _names(data.index), _names(data.columns)
        # Column by column, because a common dtype would turn large integers into floats.
        data = list(zip(*(column.to_numpy() for _, column in data.items()), strict=True))
    cells = _cells(data, label)

    matrix = Matrix(label, np.empty((len(cells), len(cells[0])), object), rows, columns, base=base)
    computed = False
    for i, row in enumerate(cells):
        for j, cell in enumerate(row):
            try:
                matrix.entries[i, j], is_long = _exact(cell)
            except ValueError as error:
                raise InputError(f"{matrix.place(i, j)}: {error}") from None
            computed |= is_long
    return replace(matrix, computed=computed)


def _cells(data: Any, label: str) -> list[list[Any]]:
    if isinstance(data, np.ndarray):
        if np.ma.is_masked(data):
            raise InputError(f"{label} has masked entries; fill them in first")
        # Python's floats would lend a float32 digits that it never had.
        narrow = data.dtype.kind == "f" and data.dtype != np.float64
        data = np.asarray(data) if narrow else data.tolist()
    try:
        if isinstance(data, str | bytes | dict) or any(isinstance(row, str | dict) for row in data):
            raise TypeError
        _check_size([len(data), *map(len, data)], label)
        cells = [list(row) for row in data]
    except TypeError:
        raise InputError(f"{label} must be a two-dimensional array of numbers") from None
    if not cells or not cells[0]:
        raise InputError(f"{label} is empty")
    for index, row in enumerate(cells):
        if len(row) != len(cells[0]):
            raise InputError(
                f"{label}, row {index}: {len(row)} entries, but row 0 has {len(cells[0])}"
            )
    return cells


def _check_size(shape: Iterable[int], label: str) -> None:
    if (size := max(shape, default=0)) > MAX_SIZE:
        raise InputError(f"{label}: size {size} is past the limit of {MAX_SIZE}")


def _exact(cell: Any) -> tuple[int | Fraction | float, bool]:
    """An entry's value, and whether it uses up nearly all the digits of its type."""
    if isinstance(cell, int | numbers.Integral | np.bool_):
        return int(cell), False
    if isinstance(cell, Fraction):
        return (int(cell) if cell.denominator == 1 else cell), False
    if not isinstance(cell, float | np.floating | Decimal):
        raise ValueError(f"{cell!r:.40} is not a number")
    decimal = Decimal(str(cell))
    if decimal.is_nan():
        raise ValueError("NaN is not a number")
    if decimal.is_infinite():
        return (math.inf if decimal > 0 else -math.inf), False
    if abs(decimal.adjusted()) > _MAX_EXPONENT:
        raise ValueError(f"{decimal:.3e} is out of range")
    if cell == int(cell):
        return int(cell), False
    digits = len(bytes(decimal.as_tuple().digits).rstrip(b"\0"))
    return Fraction(decimal), digits > (6 if isinstance(cell, np.float32) else 12)


def _names(labels: Iterable[Any]) -> Names | None:
    """A frame's labels, unless they only count from zero."""
    labels = list(labels)
    return None if labels == list(range(len(labels))) else tuple(map(str, labels))


def _folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())
