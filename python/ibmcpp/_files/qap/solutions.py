"""Solutions of a QAP as text: QAPLIB's .sln, a CSV of pairs, or a line typed by hand."""

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction

import numpy as np

from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._files.numerals import Number, Token, is_numeral, read_numbers
from ibmcpp._files.qap.qaplib import split_lines, without_title
from ibmcpp._files.tables.cells import Cells
from ibmcpp._files.tables.delimited import name_in
from ibmcpp._files.tables.headings import is_count
from ibmcpp._files.tables.table import under_headings
from ibmcpp._problems.base import plain
from ibmcpp._problems.ilp.program import format_number
from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._problems.qap.side import counted_from_one
from ibmcpp._problems.standard import IntArray

_PAIR_HEADER = ["facility", "location"]


def parse_sln(text: str, path: StrPath, problem: EmbeddedQAP) -> IntArray:
    """A permutation, perhaps after its size and cost, which are held against it."""
    cost, tokens = _split_header(re.sub(r"[][]", " ", text), path, problem)
    problem._require_count(len(tokens), f"{path}, line {tokens[-1].line}")
    places = [token.place for token in tokens]
    vector = _positions(read_numbers(tokens), places, problem)
    if cost and problem._has_room_for(vector):
        vector = _oriented(vector, cost, problem)
    problem._require_feasible(vector, places, base=1)
    return np.array(vector, np.int64)


def parse_pairs(cells: Cells, problem: EmbeddedQAP) -> IntArray:
    """A table with a facility and its location in each row, in any order."""
    cells = under_headings(cells, _PAIR_HEADER)
    if len(cells) and cells.width != 2:
        raise cells.fault(0, 0, "write the headings facility and location, or only those columns")
    placed: dict[int, tuple[str, str]] = {}
    for row in range(len(cells)):
        facility, location = map(name_in, cells.row(row))
        if (i := problem._facilities.index(facility, cells.place(row, 0))) in placed:
            raise cells.fault(row, 0, "{} is placed a second time")
        placed[i] = location, cells.place(row, 1)
    problem._require_count(len(placed), cells.source.label)
    names, places = zip(*(placed[i] for i in sorted(placed)), strict=True)
    vector = list(map(problem._locations.index, names, places))
    problem._require_feasible(vector, places, base=1)
    return np.array(vector, np.int64)


def parse_inline(text: str, label: str, problem: EmbeddedQAP) -> IntArray:
    """Locations by number or name, with commas between them, or else spaces."""
    words = [word.strip() for word in text.strip().strip("[]").split("," if "," in text else None)]
    problem._require_count(len(words), label)
    places = [f"{label}, entry {i + 1}" for i in range(len(words))]
    vector = list(map(problem._locations.index, words, places))
    problem._require_feasible(vector, places, base=1)
    return np.array(vector, np.int64)


def format_sln(vector: IntArray, cost: Fraction) -> str:
    return f"{len(vector)} {format_number(cost)}\n{' '.join(map(str, counted_from_one(vector)))}\n"


def pair_rows(vector: IntArray, problem: EmbeddedQAP) -> list[Sequence[str]]:
    facilities, locations = problem._facilities, problem._locations
    pairs = [(facilities.label(i), locations.label(k)) for i, k in enumerate(vector.tolist())]
    return [_PAIR_HEADER, *pairs]


def _split_header(
    text: str, path: StrPath, problem: EmbeddedQAP
) -> tuple[Token | None, list[Token]]:
    """The stated cost, if there is one, and the permutation."""
    size = problem.shape[0]
    lines = [list(line) for line in without_title(list(split_lines(text, path, at_commas=True)))]
    if not lines:
        raise InputError(f"{path}: there is no permutation in this file")
    first, rest = lines[0], [token for line in lines[1:] for token in line]
    whole_lines = split_lines(text, path, at_commas=False)
    whole_words = list(next(line for line in whole_lines if line.line == first[0].line))
    if rest and len(whole_words) <= 2 and _has_decimal_comma(whole_words, size):
        first = whole_words if len(rest) == size else first  # a cost such as 12,5

    tokens = first + rest
    lengths = [len(line) for line in lines]
    if len(tokens) == size + 2 and (len(first) > 1 or lengths[1] == 1):
        header = tokens[:2]
    elif len(tokens) == size + 1 and not rest and not _are_all_locations(tokens, problem):
        header = tokens[:1]
    else:
        # A short first line is a header, unless the permutation stands in one column.
        header = first if rest and len(first) <= 2 and lengths != [1] * size else []
    if len(header) == 1 and header[0].text != str(size):
        return header[0], tokens[1:]
    if header and read_numbers(header[:1]) != [size]:
        raise InputError(
            f"{header[0].place}: the size is {header[0].text}, "
            f"but the problem has {size} facilities"
        )
    return (header[1] if len(header) == 2 else None), tokens[len(header) :]


def _has_decimal_comma(words: list[Token], size: int) -> bool:
    """Whether the cost has one. A lone "3,24" is the size and the cost of three facilities."""
    is_size_and_cost = len(words) == 1 and words[0].text.startswith(f"{size},")
    return is_numeral(words[-1].text) and "," in words[-1].text and not is_size_and_cost


def _are_all_locations(tokens: list[Token], problem: EmbeddedQAP) -> bool:
    """Whether a line with one number too many is more likely too long than led by a header."""
    texts, (size, locations) = [token.text for token in tokens], problem.shape
    if problem._statement.may_share:
        return texts[0] != str(size) and texts[0] in map(str, range(1, locations + 1))
    return is_count(sorted(texts, key=lambda text: (len(text), text)))


def _positions(numbers: list[Number], places: list[str], problem: EmbeddedQAP) -> list[int]:
    base = 0 if 0 in numbers and problem.shape[1] not in numbers else 1
    locations = problem._locations
    vector = [locations.position(k, place, base) for k, place in zip(numbers, places, strict=True)]
    if base == 0 and problem._has_room_for(vector):
        note(f"{places[numbers.index(0)]}: a location is 0, so all are counted from 0")
    return vector


def _oriented(vector: list[int], cost: Token, problem: EmbeddedQAP) -> list[int]:
    """The permutation or its inverse, whichever has the stated cost."""
    (stated,) = read_numbers([cost], mark="," if re.search(r",(?!\d{3}\b)", cost.text) else ".")
    wanted = Decimal(str(stated))

    def value(candidate: list[int]) -> Fraction:
        return problem._statement.price(np.array(candidate))

    if value(vector) == wanted:
        return vector
    inverse: list[int] = np.argsort(vector).tolist()
    if sorted(vector) == list(range(problem.shape[1])) and value(inverse) == wanted:
        note(f"{cost.place}: the stated cost fits only the inverse permutation, so that is used")
        return inverse
    note(
        f"{cost.place}: the stated cost is {stated}, but the true cost is "
        f"{plain(value(vector))}, which is used"
    )
    return vector
