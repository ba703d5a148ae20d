"""CSV at the level of cells: finding the separator, and keeping names from becoming formulas."""

import csv
import io
import re
import sys
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain, count
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError, StrPath
from ibmcpp._files.foreign import refuse_foreign
from ibmcpp._files.numerals import Number, Token, is_numeral, read_numbers
from ibmcpp._files.syntax import without_collection
from ibmcpp._files.text import lines_of, suffix_of
from ibmcpp._problems.matrices import Matrix, as_array, as_matrix

# As many rows as a spreadsheet has, which is enough for all pairs of 1,024 locations.
MAX_ROWS = 2**20
MAX_CELLS = 2**22

_LONGEST_LINE = 2**22
# The counts of cells at which a long table is inspected: early, and past the largest matrix.
_INSPECTED_AT = (2**16, 1_250_000)
_SEPARATORS = ";\t,|"  # in order of preference: beside a semicolon, a comma is a decimal mark
_SAMPLE_LINES = 40
_HEADINGS_WITH_TABS = re.compile(r"[A-Za-z]++(\t[A-Za-z]++)++\n")
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_EMPTY = ("", "-", "--", "\u2013", "\u2014", "x", "X")

#: How R, pandas, databases and spreadsheets write a value that is not there.
ABSENT = frozenset(("NA", "N/A", "n/a", "n.a.", "#N/A", "<NA>", "NaN", "nan", "NULL", "null"))
#: A cell is blank if it is empty, absent, or struck out as the diagonal of a chart often is.
BLANKS = ABSENT.union(_EMPTY)


@dataclass(slots=True)
class Row:
    """Cells of one line. A token is made only for a cell that is asked for."""

    texts: list[str]
    path: str
    line: int
    columns: Sequence[int]

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, index: int) -> Token:
        """Past the end of the row, all cells are empty."""
        if index < len(self):
            return Token(self.texts[index], self.path, self.line, self.columns[index])
        last = self.columns[-1] if self.columns else 0
        return Token("", self.path, self.line, last + index + 1 - len(self))

    def __iter__(self) -> Iterator[Token]:
        return map(self.__getitem__, range(len(self)))

    def text(self, index: int) -> str:
        return self.texts[index] if index < len(self.texts) else ""

    def part(self, start: int, stop: int | None = None) -> "Row":
        return Row(self.texts[start:stop], self.path, self.line, self.columns[start:stop])

    def pick(self, indices: Sequence[int]) -> "Row":
        columns = [self[i].column for i in indices]
        return Row(list(map(self.text, indices)), self.path, self.line, columns)

    def with_corner(self) -> "Row":
        """With an empty cell before the first."""
        return Row(["", *self.texts], self.path, self.line, [1, *self.columns])

    @property
    def used(self) -> int:
        """The length without the empty cells at the end."""
        length = len(self.texts)
        while length and not self.texts[length - 1]:
            length -= 1
        return length


#: Sees the rows that have been read so far, and raises an error if the rest are not worth reading.
Inspector = Callable[[list[Row]], None]


class Sheet(NamedTuple):
    """The rows of a file that are neither blank nor a comment, and how it writes numbers."""

    path: str
    rows: list[Row]
    mark: str | None
    usual: str | None = "."

    def numbers(self, texts: list[str], tokens: Iterable[Token]) -> list[Number]:
        """The values of these texts. A blank is 0."""
        texts = ["0" if text in BLANKS else text for text in texts]
        return read_numbers(tokens, texts=texts, mark=self.mark, usual=self.usual)

    def matrix(self, rows: Sequence[Row]) -> Matrix:
        """The values in rows of one length. A blank is 0."""
        entries = read_array(rows, self.numbers).reshape(len(rows), -1)
        return as_matrix(entries, self.path, base=1)


def read_array(
    rows: Sequence[Row], read: Callable[[list[str], Iterable[Token]], list[Number]]
) -> NDArray[Any]:
    """The values of all cells, one row after the other. `read` sees each text only once."""
    index: dict[str, int] = defaultdict(count().__next__)
    texts = chain.from_iterable(row.texts for row in rows)
    codes = np.fromiter(map(index.__getitem__, texts), np.int32, sum(map(len, rows)))
    return as_array(read(list(index), chain.from_iterable(rows)))[codes]


def split_cells(
    text: str, path: StrPath, mark: str | None, inspect: Inspector | None = None
) -> Sheet:
    refuse_foreign(text, path)
    if declared := re.match(r'"?sep=(.)"?\s*?\n', text, re.IGNORECASE):
        separator, text = declared[1], "\n" + text[declared.end() :]
    elif suffix_of(path) == ".tsv" and _HEADINGS_WITH_TABS.match(text):
        separator = "\t"  # whatever commas the names below may hold
    else:
        separator = _separator(text)
    if text.count("\n") > MAX_ROWS or (separator != " " and text.count(separator) > MAX_CELLS):
        raise _too_large(path)
    rows = as_rows(_records(text, separator, path), str(path), inspect)
    # Semicolons come from the countries where "1.234" may well be a whole number.
    return Sheet(str(path), rows, mark, usual=None if separator == ";" else ".")


@without_collection()
def as_rows(
    records: Iterable[tuple[int, list[str]]], path: str, inspect: Inspector | None
) -> list[Row]:
    """The rows of numbered records, without the blank ones and the comments."""
    rows: list[Row] = []
    total = 0
    stops = iter(_INSPECTED_AT)
    stop = next(stops)
    columns = cache(lambda width: range(1, width + 1))
    for line, cells in records:
        if (total := total + len(cells)) > MAX_CELLS or line > MAX_ROWS:
            raise _too_large(path)
        if any(cells) and not _is_comment(cells):
            rows.append(Row(cells, path, line, columns(len(cells))))
            if total > stop and inspect:
                inspect(rows)
                stop = next(stops, MAX_CELLS)
    return rows


def _too_large(path: StrPath) -> InputError:
    return InputError(f"{path}: more than the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def under_headings(rows: list[Row], headings: Sequence[str]) -> tuple[list[Row], list[int]] | None:
    """The rows below the first one that has these headings, in any case, and their columns."""
    for index, row in enumerate(rows):
        titles = [text.casefold() for text in row.texts]
        if set(headings) <= set(titles):
            return rows[index + 1 :], list(map(titles.index, headings))
    return None


def refuse_absent(cells: Iterable[Token]) -> None:
    """Among numbers, NA is a value that nobody knew, and must not pass for a blank."""
    for cell in cells:
        if cell.text in ABSENT:
            raise InputError(f"{cell.place}: {cell.quoted} is not a number")


def is_word(text: str) -> bool:
    return text not in BLANKS and not is_numeral(text)


def is_number(text: str) -> bool:
    return text not in BLANKS and is_numeral(text)


def column_of(rows: Iterable[Row], index: int) -> list[str]:
    return [row.text(index) for row in rows]


def mostly_words(texts: Sequence[str]) -> bool:
    tally = Counter(texts)
    return sum(n * (is_word(text) - is_number(text)) for text, n in tally.items()) > 0


def counts(texts: list[str]) -> bool:
    """Whether the cells count up from 0 or 1."""
    return any(texts == [str(i + base) for i in range(len(texts))] for base in (0, 1))


def join_cells(rows: Iterable[Iterable[object]], path: StrPath) -> str:
    """CSV or TSV text. A string that a spreadsheet would run gets a leading apostrophe."""
    text, separator = io.StringIO(), "\t" if suffix_of(path) == ".tsv" else ","
    csv.writer(text, delimiter=separator, lineterminator="\n").writerows(
        ["'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return text.getvalue()


def name_in(text: str) -> str:
    """The name that a cell holds, without the apostrophe that `join_cells` may have added."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _separator(text: str) -> str:
    """The separator that sets the most numbers free."""
    sample = re.findall(r"(?m)^[^\n]{1,1000}", text[: 2**18])[-_SAMPLE_LINES:]

    def score(separator: str) -> tuple[int, int]:
        rows = [line.split(separator) for line in sample if separator in line]
        return sum(is_numeral(cell.strip().strip('"')) for row in rows for cell in row), len(rows)

    best = max(_SEPARATORS, key=score)
    # Spaces also stand within names and numbers, so they must win by far, or have no rival.
    numbers, lines = score(best)
    is_rare = 2 * lines < len(sample) < 2 * score(" ")[1]
    return " " if is_rare or score(" ")[0] > 3 * numbers + len(sample) else best


def _records(text: str, separator: str, path: StrPath) -> Iterator[tuple[int, list[str]]]:
    def spaced(line: str) -> str:
        if len(line) > _LONGEST_LINE:
            raise _too_large(path)
        return line.replace("\t", " ").replace("\xa0", " ").strip()

    lines = map(spaced, lines_of(text)) if separator == " " else lines_of(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, list(map(sys.intern, map(str.strip, cells)))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _is_comment(cells: list[str]) -> bool:
    """Not every "#" starts one: it also heads a column of names, and opens names like "#1"."""
    first = cells[0]
    if first == "#":
        return not any(cells[1:])
    return first.startswith(("# ", "//", "```"))
