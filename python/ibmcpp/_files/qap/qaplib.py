"""QAPLIB's instance files: the size, two matrices, and perhaps a third of linear costs.

Rows may wrap over any number of lines. Titles and comments may stand above the size and between
the matrices, but never inside one, where they are more likely to be a mistyped number. Known
values of the objective may follow the size, or one may stand alone before or after the matrices.
"""

import contextlib
import itertools
import re
import statistics
import sys
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, chain, islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._files.numerals import Token, has_printed_doubles, is_numeral, read_numbers
from ibmcpp._files.text import lines_of
from ibmcpp._problems.qap.matrices import Matrix, as_array, as_matrix
from ibmcpp._problems.qap.standard import MAX_SIZE

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|//|^\s*(%|```)")  # not a spreadsheet's #DIV/0!
_WORD = re.compile(r'[^\s;"]*[^\s;",]')  # commas within a word may be decimal marks
_BETWEEN_COMMAS = re.compile(r'[^\s;",]+')
_MAX_WORDS = 4 * MAX_SIZE**2
_CHUNK = 2**16
_MAX_HEADER = 6  # the size, and numbers such as the optimum, a bound and the best known value


@dataclass(slots=True)
class Row:
    """The words of one line. A token is made only for a word that is asked for."""

    texts: list[str]
    path: str
    line: int
    columns: Sequence[int]

    def __len__(self) -> int:
        return len(self.texts)

    def __getitem__(self, index: int) -> Token:
        return Token(self.texts[index], self.path, self.line, self.columns[index])

    def __iter__(self) -> Iterator[Token]:
        return map(self.__getitem__, range(len(self)))


def parse_matrices(text: str, path: StrPath) -> list[Matrix]:
    """The two or three matrices of a .dat file, in its order."""
    size, lines = _body(list(split_lines(text, path, at_commas=True)), path)
    if _count(lines) > 2 * size**2 and "," in text:
        # Too many numbers, unless the commas are decimal marks or group thousands.
        with contextlib.suppress(InputError):
            _, joined = _body(list(split_lines(text, path, at_commas=False)), path)
            lines = joined if _without_optimum(joined, size) else lines
    if (kept := _without_optimum(lines, size)) and kept is not lines:
        lone = lines[-1] if kept[0] is lines[0] else lines[0]
        note(f"{lone[0].place}: {lone[0].quoted} is taken for the optimum, and is left out")
        lines = kept

    values = _values(lines)
    _check_rows(lines, size)
    if not kept:
        tokens = (token for line in lines for token in line)
        at = min(2 * size**2, len(values) - 1)
        place = next(islice(tokens, at, None)).place if lines else path
        raise InputError(
            f"{place}: too {'few' if len(values) < 2 * size**2 else 'many'} numbers: two matrices "
            f"of size {size} need {2 * size**2}, and the file has {len(values)}"
        )

    matrices = [
        as_matrix(entries, f"{path}, {which} matrix", base=1)
        for entries, which in zip(
            values.reshape(-1, size, size), ("first", "second", "third"), strict=False
        )
    ]
    for k, matrix in enumerate(matrices):
        if matrix.entries.dtype != np.int64 and not matrix.computed:
            texts = chain.from_iterable(line.texts for line in lines)
            own = set(islice(texts, k * size**2, (k + 1) * size**2))
            matrices[k] = replace(matrix, printed=has_printed_doubles(own))
    if len(matrices) == 3:
        note(f"{path}: the third matrix is read as linear costs, facilities by locations")
    return matrices


def _values(lines: list[Row]) -> NDArray[Any]:
    """The values of all words. Each distinct one is parsed only once."""
    index: dict[str, int] = defaultdict(itertools.count().__next__)
    texts = chain.from_iterable(line.texts for line in lines)
    codes = np.fromiter(map(index.__getitem__, texts), np.int32, _count(lines))
    return as_array(read_numbers(chain.from_iterable(lines), texts=list(index)))[codes]


def split_lines(text: str, path: StrPath, *, at_commas: bool) -> Iterator[Row]:
    """The words of each line that has any, without comments."""
    pattern = _BETWEEN_COMMAS if at_commas else _WORD
    name = str(path)
    _require_size(text, path)
    for number, line in enumerate(lines_of(text), 1):
        if any(map(line.__contains__, ';",#/%`')):
            line = _COMMENT.split(line, maxsplit=1)[0]
            words = pattern.findall(line)
        else:
            words = line.split()
        if words:
            yield Row(list(map(sys.intern, words)), name, number, _Starts(line, pattern))


def _require_size(text: str, path: StrPath) -> None:
    """Count the words and the lines, which is far quicker than reading them."""
    spaces = str.maketrans(';",', "   ")
    chunks = (text[start : start + _CHUNK] for start in range(0, len(text), _CHUNK))
    counts = accumulate(len(chunk.translate(spaces).split()) for chunk in chunks)
    if text.count("\n") > _MAX_WORDS or any(count > _MAX_WORDS for count in counts):
        raise InputError(f"{path}: too many numbers or lines; the limit is size {MAX_SIZE}")


def without_title(lines: list[Row]) -> list[Row]:
    """The lines from the first that holds nothing but numbers."""
    for index, line in enumerate(lines):
        if all(map(is_numeral, line.texts)):
            return lines[index:]
    return []


class _Starts(Sequence[int]):
    """The columns in which a line's words start. Only a message needs them, so they come late."""

    __slots__ = ("_found", "_line", "_pattern")

    def __init__(self, line: str, pattern: re.Pattern[str]) -> None:
        self._line, self._pattern = line, pattern
        self._found: list[int] | None = None

    def __len__(self) -> int:
        return len(self[:])

    def __getitem__(self, index: Any) -> Any:
        if self._found is None:
            self._found = [word.start() + 1 for word in self._pattern.finditer(self._line)]
        return self._found[index]


def _body(lines: list[Row], path: StrPath) -> tuple[int, list[Row]]:
    """The size, and the lines of numbers that follow it."""
    lines = without_title(lines)
    if not lines:
        raise InputError(f"{path}: no line gives the size, with which a QAPLIB file begins")
    header, *rest = lines
    (size,) = read_numbers([header[0]])
    if not isinstance(size, int) or not 1 <= size <= MAX_SIZE:
        raise InputError(
            f"{header[0].place}: the size must be a whole number from 1 to {MAX_SIZE}, "
            f"not {header[0].quoted}"
        )
    body = _without_text(rest, size)
    if len(header) > 2:
        # Only the count tells whether the data starts on this line.
        joined = _without_text(
            [replace(header, texts=header.texts[1:], columns=header.columns[1:]), *rest], size
        )
        is_data = _count(joined) == 2 * size**2 or not _without_optimum(body, size)
        if len(header) > _MAX_HEADER or (is_data and _count(joined) % size**2 == 0):
            return size, joined
    return size, body


def _without_text(lines: list[Row], size: int) -> list[Row]:
    """Text may stand where a matrix ends, and beside an optimum that has a line to itself."""
    body: list[Row] = []
    count = 0
    for line in lines:
        extra = count % size**2
        is_between = extra == 0 or (extra == 1 and 1 in (len(body[0]), len(body[-1])))
        if not is_between or is_numeral(line.texts[0]) or _is_damaged_row(line):
            body.append(line)
            count += len(line)
    return body


def _without_optimum(lines: list[Row], size: int) -> list[Row] | None:
    """The lines of two or three whole matrices, if it is clear which they are."""
    if _count(lines) in (2 * size**2, 3 * size**2):
        return lines
    if _count(lines) - 1 not in (2 * size**2, 3 * size**2):
        return None
    fitting = [part for part in (lines[1:], lines[:-1]) if _is_regular(part, size)]
    return fitting[0] if len(fitting) == 1 else None


def _is_regular(lines: list[Row], size: int) -> bool:
    """Whether these are whole matrices whose rows end with lines, or that wrap all alike."""
    ends = {0, *accumulate(map(len, lines))}
    if (count := max(ends)) not in (2 * size**2, 3 * size**2):
        return False
    are_alike = all((end + size**2) % count in ends for end in ends)
    return are_alike or ends.issuperset(range(0, count, size))


def _count(lines: list[Row]) -> int:
    return sum(map(len, lines))


def _is_damaged_row(line: Row) -> bool:
    return 2 * sum(map(is_numeral, line.texts)) > len(line)


def _check_rows(lines: list[Row], size: int) -> None:
    """Where a line is a row, find the ragged one, even if a later slip makes up the count."""
    if not lines or statistics.mode(map(len, lines)) != size:
        return
    filled = 0
    for line in lines:
        if filled == 0:
            first = line
        if filled + len(line) > size and (filled or len(line) % size):
            raise InputError(
                f"{first.path}, line {first.line}: this row has {len(first)} numbers, "
                f"and the size is {size}"
            )
        filled = (filled + len(line)) % size
