"""QAPLIB's instance files: the size, perhaps the optimum, then two matrices.

Rows may wrap over any number of lines. Titles and comments may stand above the size and between
the matrices, but never inside one, where they are more likely to be a mistyped number.
"""

import contextlib
import io
import re
import statistics
from collections.abc import Iterator

import numpy as np

from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._files.numerals import Token, is_numeral, read_numbers
from ibmcpp._files.text import read_text
from ibmcpp._problems.matrices import Matrix, as_matrix
from ibmcpp._problems.standard import MAX_SIZE

Line = list[Token]

_COMMENT = re.compile(r"#(?![A-Z/0]+[!?]|N/A)|//|^\s*(%|```)")  # not a spreadsheet's #DIV/0!
_WORD = re.compile(r'[^\s;"]*[^\s;",]')  # commas within a word may be decimal marks
_BETWEEN_COMMAS = re.compile(r'[^\s;",]+')
_MAX_WORDS = 4 * MAX_SIZE**2


def read_matrices(path: StrPath, encoding: str | None) -> tuple[Matrix, Matrix]:
    """The two matrices of a .dat file, in its order."""
    text = read_text(path, encoding)
    size, lines = _body(list(split_lines(text, path, at_commas=True)), path)
    if sum(map(len, lines)) > 2 * size**2 and "," in text:
        # Too many numbers, unless the commas are decimal marks or group thousands.
        with contextlib.suppress(InputError):
            _, joined = _body(list(split_lines(text, path, at_commas=False)), path)
            lines = joined if sum(map(len, joined)) == 2 * size**2 else lines

    tokens = [token for line in lines for token in line]
    values = read_numbers(tokens)
    _check_rows(lines, size)
    if len(tokens) != 2 * size**2:
        place = tokens[min(2 * size**2, len(tokens) - 1)].place if tokens else path
        amount = "few" if len(tokens) < 2 * size**2 else "many"
        raise InputError(
            f"{place}: too {amount} numbers: two matrices of size {size} need {2 * size**2}, "
            f"and the file has {len(tokens)}"
        )

    entries = np.array(values, dtype=object).reshape(2, size, size)
    first = as_matrix(entries[0], f"{path}, first matrix", base=1)
    second = as_matrix(entries[1], f"{path}, second matrix", base=1)
    if first.is_one_triangle and second.is_one_triangle:
        note(
            f"{path}: both matrices have only one triangle filled; they are read as written, "
            "so if the distances hold both ways, fill in the other triangle"
        )
    return first, second


def split_lines(text: str, path: StrPath, *, at_commas: bool) -> Iterator[Line]:
    """The words of each line that has any, without comments."""
    pattern = _BETWEEN_COMMAS if at_commas else _WORD
    count = 0
    for number, line in enumerate(io.StringIO(text), 1):
        if line.isspace():
            continue
        words = []
        for word in pattern.finditer(_COMMENT.split(line, maxsplit=1)[0]):
            if (count := count + 1) > _MAX_WORDS:
                raise InputError(
                    f"{path}, line {number}: too many numbers; the limit is size {MAX_SIZE}"
                )
            words.append(Token(word[0], str(path), number, word.start() + 1))
        if words:
            yield words


def without_title(lines: list[Line]) -> list[Line]:
    """The lines from the first that holds nothing but numbers."""
    for index, line in enumerate(lines):
        if all(is_numeral(token.text) for token in line):
            return lines[index:]
    return []


def _body(lines: list[Line], path: StrPath) -> tuple[int, list[Line]]:
    """The size, and the lines of the matrices."""
    lines = without_title(lines)
    if not lines:
        raise InputError(f"{path}: no line gives the size, with which a QAPLIB file begins")
    header, *rest = lines
    (size,) = read_numbers(header[:1])
    if not isinstance(size, int) or not 1 <= size <= MAX_SIZE:
        raise InputError(
            f"{header[0].place}: the size must be a whole number from 1 to {MAX_SIZE}, "
            f"not {header[0].quoted}"
        )
    if len(header) > 2:  # more than the size and the optimum: the data starts on this line
        rest.insert(0, header[1:])

    body, count = [], 0
    for line in rest:
        if count % size**2 or is_numeral(line[0].text) or _is_damaged_row(line):
            body.append(line)
            count += len(line)
    return size, body


def _is_damaged_row(line: Line) -> bool:
    return 2 * sum(is_numeral(token.text) for token in line) > len(line)


def _check_rows(lines: list[Line], size: int) -> None:
    """Where a line is a row, find the ragged one, even if a later slip makes up the count."""
    if not lines or statistics.mode(map(len, lines)) != size:
        return
    filled = 0
    for line in lines:
        if filled == 0:
            first = line
        if filled + len(line) > size and (filled or len(line) % size):
            raise InputError(
                f"{first[0].path}, line {first[0].line}: this row has {len(first)} numbers, "
                f"and the size is {size}"
            )
        filled = (filled + len(line)) % size
