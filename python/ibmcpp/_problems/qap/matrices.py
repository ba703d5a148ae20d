"""A user's matrix, whatever its type, as exact numbers with the names of its rows and columns.

Entries are widened at once, so no narrow dtype can overflow later. A float stands for the shortest
decimal that gives it: 0.1 is one tenth.
"""

import math
import numbers
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.standard import MAX_SIZE
from ibmcpp._problems.standard import BoolArray

Names = tuple[str, ...]

_MAX_EXPONENT = 400
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
# Nobody writes a number by hand that has more digits than this, or than that in a float32.
_WRITTEN_DIGITS, _WRITTEN_FLOAT32_DIGITS = 12, 6


@dataclass(frozen=True)
class Matrix:
    """Entries are int64, float64, or objects: `int`, `Fraction` and infinite `float`."""

    label: str  #: What messages call it: "flow", or the name of its file.
    entries: NDArray[Any]
    rows: Names | None = None
    columns: Names | None = None
    computed: bool = False  #: Some entry has so many digits that nobody wrote it by hand.
    printed: bool = False  #: Its file has doubles in more digits than their shortest decimals.
    base: int = 0  #: The index of the first row in messages.
    points: NDArray[np.float64] | None = None  #: The coordinates that gave these distances.
    locate: Callable[[int, int], str] | None = None  #: What messages call an entry, if not a cell.

    @property
    def infinite(self) -> BoolArray:
        if self.entries.dtype != object:
            return np.asarray(np.isinf(self.entries))
        found = [isinstance(entry, float) for entry in self.entries.flat]
        return np.array(found, bool).reshape(self.entries.shape)

    @property
    def is_one_triangle(self) -> bool:
        """Whether there are entries on just one side of the diagonal."""
        used = self.entries != 0
        return bool(np.triu(used, 1).any() != np.tril(used, -1).any())

    def place(self, row: int, column: int) -> str:
        if self.locate:
            return self.locate(row, column)
        down = repr(self.rows[row]) if self.rows else row + self.base
        across = repr(self.columns[column]) if self.columns else column + self.base
        return f"{self.label}, row {down}, column {across}"

    def refuse(self, where: BoolArray, cause: str) -> None:
        if where.any():
            raise InputError(f"{self.place(*np.argwhere(where)[0])}: {cause}")

    def aligned(self, rows: Names | None, columns: Names | None) -> "Matrix":
        """The same matrix, in the order of these names along each side that has names."""
        down = self._order(self.rows, rows, 0)
        across = self._order(self.columns, columns, 1)
        entries = self.entries[np.ix_(down, across)]
        return replace(
            self, entries=entries, rows=rows or self.rows, columns=columns or self.columns
        )

    def padded(self, names: Names) -> "Matrix":
        """The square matrix over these names, with zeros for those that this one lacks."""
        sides = []
        for axis, own in enumerate((self.rows or (), self.columns or ())):
            self._order(own, own, axis)
            sides.append([find_name(name, names) for name in own])
            for name, index in zip(own, sides[-1], strict=True):
                if index is None or sides[-1].count(index) > 1:
                    raise InputError(f"{self.label}: {name!r} matches no name of the other tables")
        entries = np.zeros((len(names), len(names)), self.entries.dtype)
        entries[np.ix_(*(np.array(side, int) for side in sides))] = self.entries
        return replace(self, entries=entries, rows=names, columns=names)

    def _order(self, own: Names | None, wanted: Names | None, axis: int) -> list[int]:
        side = ("row", "column")[axis]
        for name, count in Counter(own or ()).items():
            if count > 1:
                raise InputError(f"{self.label}: {count} {side}s are called {name!r}")
        if own is None or wanted is None or own == wanted:
            return list(range(self.entries.shape[axis]))
        if not any(map(is_number, wanted)) and (order := by_number(own, self.base)):
            return order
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
    key = folded(name)
    alike = [index for index, other in enumerate(names) if folded(other) == key]
    return alike[0] if len(alike) == 1 else None


def by_number(names: Names, base: int) -> list[int] | None:
    """The order that sorts these names, if they are the numbers from 0, or from `base`."""
    for first in {0, base}:
        if set(names) == set(count := list(map(str, range(first, first + len(names))))):
            return list(map(names.index, count))
    return None


def name_of(label: Any) -> str:
    """The name that a label stands for. pandas and spreadsheets turn 3 into 3.0."""
    is_whole = isinstance(label, float | np.floating) and float(label).is_integer()
    return str(int(label) if is_whole else label)


def is_number(name: str) -> bool:
    return bool(_NUMBER.fullmatch(name))


def is_frame(data: Any) -> bool:
    """Whether this is a data frame or a series."""
    return hasattr(data, "iloc")


def is_graph(data: Any) -> bool:
    return hasattr(data, "is_directed") and hasattr(data, "edges")


def as_matrix(data: Any, label: str, *, base: int = 0, most: int = MAX_SIZE) -> Matrix:
    """Convert nested lists, an array or a sparse matrix. A frame is taken literally."""
    if isinstance(data, Matrix):
        return data
    rows = columns = None
    require_size(getattr(data, "shape", ()), label, most)
    if hasattr(data, "toarray"):
        data = data.toarray()
    elif hasattr(data, "index") and hasattr(data, "columns"):
        rows, columns = _names(data.index), _names(data.columns)
        # Column by column, because a common dtype would turn large integers into floats.
        data = list(zip(*(column.to_numpy() for _, column in data.items()), strict=True))

    return _widened(Matrix(label, _array(data, label, most), rows, columns, base=base))


def as_table(
    values: Sequence[Any] | NDArray[Any], shape: tuple[int, int], locate: Callable[[int, int], str]
) -> Matrix:
    """Any number of values, row by row. `locate` tells where the user will find each."""
    is_ready = isinstance(values, np.ndarray) and _is_numeric(values)
    entries = np.asarray(values) if is_ready else as_array(list(values))
    return _widened(Matrix("", entries.reshape(shape), locate=locate))


def exact(entry: Any) -> int | Fraction:
    """The value of a finite entry."""
    value, _ = _exact(entry)
    if isinstance(value, float):
        raise ValueError(f"{value} is not finite")
    return value


def approximately(values: NDArray[Any]) -> NDArray[np.float64]:
    """As floats whose sums are finite."""
    return np.asarray(values if values.dtype == np.int64 else values.clip(-1e300, 1e300), float)


def require_size(shape: Iterable[int], label: str, most: int = MAX_SIZE) -> None:
    if (size := max(shape, default=0)) > most:
        raise InputError(f"{label}: size {size} is past the limit of {most}")


def as_array(values: Sequence[Any]) -> NDArray[Any]:
    """The values as int64 or as floats, if that leaves them all unchanged, and else as objects."""
    types = set(map(type, values))
    if types <= {int, float, np.int64, np.float64} or types == {np.float32}:
        array = np.array(values)
        if array.dtype == np.int64 or (array.dtype.kind == "f" and _holds_integers(array)):
            return array
    return np.fromiter(values, object, len(values))


def _array(data: Any, label: str, most: int) -> NDArray[Any]:
    """The cells in a dtype that fits into int64 or float64, if one holds them all unchanged."""
    if np.ma.is_masked(data):
        raise InputError(f"{label} has masked entries; fill them in first")
    if isinstance(data, np.ndarray):
        data = array = np.asarray(data)
        if _is_numeric(data) and data.ndim == 2 and data.size:
            return array
        data = data if data.dtype.kind == "f" else data.tolist()
    cells = _cells(data, label, most)
    return as_array(list(chain.from_iterable(cells))).reshape(len(cells), -1)


def _is_numeric(array: NDArray[Any]) -> bool:
    return np.can_cast(array.dtype, np.float64 if array.dtype.kind == "f" else np.int64)


def _widened(matrix: Matrix) -> Matrix:
    if matrix.entries.dtype.kind in "biu" or not matrix.entries.size:
        return replace(matrix, entries=matrix.entries.astype(np.int64, copy=False))
    return _from_floats(matrix) if matrix.entries.dtype.kind == "f" else _from_objects(matrix)


def _holds_integers(floats: NDArray[Any]) -> bool:
    """Whether no integer can have been rounded on its way into this array."""
    return not (np.isfinite(floats) & (np.abs(floats) >= 2**53)).any()


def _from_floats(matrix: Matrix) -> Matrix:
    given = matrix.entries
    matrix.refuse(np.isnan(given), "NaN is not a number")
    entries, broken = given.astype(np.float64), given != np.rint(given)
    if given.dtype != np.float64:  # Widening would lend a float32 digits that it never had.
        distinct, inverse = np.unique(given[broken], return_inverse=True)
        entries[broken] = distinct.astype(str).astype(np.float64)[inverse]

    # Most short decimals are told at once: they are an integer over a power of ten.
    digits = _WRITTEN_FLOAT32_DIGITS if given.dtype == np.float32 else _WRITTEN_DIGITS
    parts = entries[broken]
    places = (digits - 1 - np.floor(np.log10(np.abs(parts)))).clip(0, 22).astype(int)
    powers = np.array([float(10**k) for k in range(23)])[places]
    doubtful = given[broken][np.rint(parts * powers) / powers != parts]
    return replace(matrix, entries=entries, computed=any(_exact(x)[1] for x in doubtful))


def _from_objects(matrix: Matrix) -> Matrix:
    entries, computed = np.empty_like(matrix.entries), False
    for (i, j), cell in np.ndenumerate(matrix.entries):
        try:
            entries[i, j], is_long = _exact(cell)
        except ValueError as error:
            raise InputError(f"{matrix.place(i, j)}: {error}") from None
        computed |= is_long
    return replace(matrix, entries=entries, computed=computed)


def _cells(data: Any, label: str, most: int) -> list[list[Any]]:
    try:
        if isinstance(data, str | bytes | dict) or any(isinstance(row, str | dict) for row in data):
            raise TypeError
        require_size([len(data), *map(len, data)], label, most)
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
    most = _WRITTEN_FLOAT32_DIGITS if isinstance(cell, np.float32) else _WRITTEN_DIGITS
    return Fraction(decimal), digits > most


def _names(labels: Iterable[Any]) -> Names | None:
    """A frame's labels, unless they only count from zero."""
    labels = list(labels)
    return None if labels == list(range(len(labels))) else tuple(map(name_of, labels))


def folded(name: str) -> str:
    """What is left of a name without its case and spacing, and of 3.0 without its zero."""
    name = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
    return name[:-2] if name.endswith(".0") and name[:-2].isdecimal() else name
