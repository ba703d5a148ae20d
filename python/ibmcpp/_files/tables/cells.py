"""A rectangle of cells, each of which knows where the user will find it.

Each distinct value is kept and parsed once, and the rectangle holds only its code. So a rule about
a million cells is one operation on an array.
"""

import re
from array import array
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, count
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._files.numerals import has_printed_doubles, is_numeral, parse_numbers
from ibmcpp._problems.qap.matrices import Matrix, as_array, name_of
from ibmcpp._problems.qap.standard import MAX_SIZE
from ibmcpp._problems.standard import BoolArray, IntArray

# As many rows as a spreadsheet has, which is enough for all pairs of 1,024 locations.
MAX_ROWS = 2**20
MAX_CELLS = 2**22
MAX_MARGIN = 100  # rows of titles or of remarks
_WIDEST, _LONG = MAX_SIZE + MAX_MARGIN, 20_000

# The kinds of cell. One is PAST the end of a line of text. UNKNOWN is a value that nobody knew, or
# a mark: it must not pass for zero.
PAST, EMPTY, DASH, UNKNOWN, NUMBER, WORD = range(6)
MERGED = "(merged)"  #: A cell that is merged with the one before it.
NO_VALUE = "(no value)"  #: A formula that gave nothing, or was never calculated.

_KINDS = {
    **dict.fromkeys(("", " "), EMPTY),
    **dict.fromkeys(("-", "--", "---", "\u2013", "\u2014"), DASH),
    **dict.fromkeys(("NA", "N/A", "n/a", "n.a.", "#N/A", "<NA>", "NaN", "nan"), UNKNOWN),
    **dict.fromkeys(("NULL", "null", "None", "\\N", "#NV", "x", "X", MERGED, NO_VALUE), UNKNOWN),
}
_ERROR = re.compile(r"#(?!N/A$)[A-ZÄÖÜ_/0]{3,}[!?]$|Err:\d{3}$|#{4,}$")
_ALL = slice(None)

Index = Any  # a slice, indices or a mask


@dataclass(frozen=True)
class Source:
    label: str
    #: What messages call the cell at a line, counted from 1, and a column, counted from 0.
    place: Callable[[int, int], str]
    separator: str | None = None  #: None if the cells were never a line of text.
    mark: str | None = None  #: The decimal mark, if the user stated it.
    has_few_names: bool = False  #: So a long table with too many is refused by its first rows.


@dataclass(frozen=True)
class Cells:
    source: Source
    values: list[Any]  #: For each code, its text, or a number that was stored as one.
    kind_of: NDArray[np.uint8]
    codes: NDArray[np.int32]
    lines: IntArray
    columns: IntArray

    def __len__(self) -> int:
        return len(self.lines)

    @property
    def width(self) -> int:
        return len(self.columns)

    def part(self, rows: Index = _ALL, columns: Index = _ALL) -> "Cells":
        codes = self.codes[rows][:, columns]
        return replace(self, codes=codes, lines=self.lines[rows], columns=self.columns[columns])

    def trimmed(self) -> "Cells":
        """Without empty columns."""
        return self if (used := self.filled.any(0)).all() else self.part(columns=used)

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        return self.kind_of[self.codes]

    @property
    def filled(self) -> BoolArray:
        return self.kinds > EMPTY

    @cached_property
    def is_text(self) -> BoolArray:
        """For each column, whether it has more words than numbers."""
        return np.asarray((self.kinds == WORD).sum(0) > (self.kinds == NUMBER).sum(0))

    def texts(self, codes: NDArray[Any]) -> list[str]:
        return [name_of(self.values[code]) for code in codes.tolist()]

    def row(self, i: int) -> list[str]:
        return self.texts(self.codes[i])

    def column(self, j: int) -> list[str]:
        return self.texts(self.codes[:, j])

    def distinct(self) -> tuple[list[str], IntArray]:
        """The texts in the order of their first use, column by column, and each cell's index."""
        codes, first = np.unique(self.codes.T, return_index=True)
        codes, index = codes[first.argsort()], np.zeros(len(self.values), np.int64)
        index[codes] = range(len(codes))
        return self.texts(codes), index[self.codes]

    def overlap(self, columns: list[int]) -> bool:
        """Whether two columns have a text in common."""
        one, other = (self.texts(np.unique(self.codes[:, j])) for j in columns)
        return not {*one}.isdisjoint(other)

    def place(self, i: int, j: int = 0) -> str:
        return self.source.place(int(self.lines[i]), int(self.columns[j]))

    def fault(self, i: int, j: int, cause: str) -> InputError:
        """A {} in `cause` stands for the cell's text."""
        text = name_of(self.values[self.codes[i, j]])
        shown = f"{text!r:.60}" if text else "an empty cell"
        return InputError(f"{self.place(i, j)}: {cause.replace('{}', shown, 1)}")

    def refuse(self, where: BoolArray, cause: str) -> None:
        if where.any():
            i, j = divmod(int(where.argmax()), self.width)
            raise self.fault(i, j, cause)

    def numbers(self) -> NDArray[Any]:
        """The values, with 0 for every kind of blank."""
        self.refuse(self.kinds == WORD, "{} is not a number")
        used = np.zeros(len(self.values), bool)
        used[self.codes] = True
        used &= self.kind_of == NUMBER
        values = list(compress(self.values, used.tolist()))

        def place(text: str) -> str:
            codes = [code for code, value in enumerate(self.values) if value == text]
            return self.place(*np.argwhere(np.isin(self.codes, codes))[0])

        numbers = parse_numbers(values, place, self.source.mark, self.source.separator)
        zero = np.float32(0) if numbers and isinstance(numbers[0], np.float32) else 0
        index = np.cumsum(used, dtype=np.int32) * used
        return as_array([zero, *numbers])[index[self.codes]]

    def marked(self, matrix: Matrix) -> Matrix:
        """The matrix of these cells' numbers, which remembers if they were printed doubles."""
        if matrix.computed or matrix.entries.dtype == np.int64:
            return matrix
        used = np.flatnonzero(np.bincount(self.codes.ravel())).tolist()
        return replace(matrix, printed=has_printed_doubles(map(self.values.__getitem__, used)))


def gather(
    records: Iterable[tuple[int, Sequence[Any]]], source: Source, first_column: int = 0
) -> Cells:
    """The cells of numbered rows of texts and numbers, without the empty rows."""
    index: dict[Any, int] = defaultdict(count(1).__next__)
    codes, lines, lengths = array("i"), array("q"), array("i")
    width = 0
    for line, row in records:
        if row:
            width = max(width, len(row))
            if line > MAX_ROWS or width * (len(lines) + 1) > MAX_CELLS:
                raise too_large(source.label)
            most = _WIDEST if len(lines) < _WIDEST else MAX_MARGIN  # Only a list is so long.
            if len(row) > most and len(row) - row.count("") > most:
                raise InputError(f"{source.label}: the matrix is past the limit of {MAX_SIZE}")
            codes.extend(map(index.__getitem__, row))
            lines.append(line)
            lengths.append(len(row))
            if len(lines) == _LONG and source.has_few_names:
                # A list has two columns of names, each of which may be spelt in several ways.
                counts = [len(np.unique(column)) for column in _rectangle(codes, lengths).T]
                if sum(distinct < 4 * _WIDEST for distinct in counts) < 2:
                    raise InputError(f"{source.label}: the names are past the limit of {MAX_SIZE}")
    grid = _rectangle(codes, lengths)
    # A lone space survives only in quotes, and is then a name.
    values = ["", *(x.strip() if isinstance(x, str) and x != " " else x for x in index)]
    del index, codes
    kinds = np.fromiter(map(_kind, values), np.uint8, len(values))
    cells = Cells(source, values, kinds, grid, np.asarray(lines), first_column + np.arange(width))
    if source.separator is not None:
        cells.kind_of[0] = PAST
    words = np.flatnonzero(cells.kind_of == WORD).tolist()
    if errors := [code for code in words if _ERROR.match(values[code])]:
        cells.refuse(np.isin(grid, errors), "{} is a spreadsheet's error")
    return cells if (used := cells.filled.any(1)).all() else cells.part(used)


def _rectangle(codes: "array[int]", lengths: "array[int]") -> NDArray[np.int32]:
    grid = np.zeros((len(lengths), max(lengths, default=0)), np.int32)
    grid[np.arange(grid.shape[1]) < np.array(lengths)[:, None]] = np.array(codes)
    return grid


def too_large(label: str) -> InputError:
    return InputError(f"{label}: more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def _kind(value: Any) -> int:
    if isinstance(value, str):
        return _KINDS.get(value) or (NUMBER if is_numeral(value) else WORD)
    return NUMBER
