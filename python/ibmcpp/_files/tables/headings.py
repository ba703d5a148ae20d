"""Which row holds the headings. The rows above it are titles."""

import re
from collections.abc import Callable, Sequence
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from ibmcpp._files.numerals import as_whole
from ibmcpp._files.tables.cells import EMPTY, MAX_MARGIN, NUMBER, WORD, Cells
from ibmcpp._problems.qap.matrices import folded
from ibmcpp._problems.qap.standard import MAX_SIZE

#: Whether these are the headings that a reader looks for, given the rows below them.
Known = Callable[[list[str], Cells], bool]

WITH_UNIT = re.compile(r"[-+(]?[^\w\s#]? ?\d[\d.,]*+ ?[^\d\s]{0,20}")
_WORD = re.compile(r"[A-Z]+(?![^\W\dA-Z_])|[^\W\d_][^\W\dA-Z_]*|\d+")
_NUMBERED = "the row above counts from 0, and may be headings or an entry; write words as headings"
_BORDER = (
    "the first row and column may be names or data; write a word in their corner if they are "
    "names, and if they are data, write zeros on the diagonal or names around the table"
)


class _Row(Enum):
    CONFIRMED = auto()  # headings that the reader knows, or that name the rows
    WORDS = auto()  # words over all the numbers
    OTHER = auto()


def heading(words: str) -> re.Pattern[str]:
    """A heading that has one of these words, as "From", "from_id" and "FromNode" have "from"."""
    return re.compile(rf"(^| )({words})( |$)")


def words_of(text: str) -> str:
    return " ".join(_WORD.findall(text[:100].replace("°", "o"))).lower()


def counts(cells: Cells, j: int) -> bool:
    """Whether a column counts up from 0 or 1."""
    ends = cells.part([0, -1], [j]).column(0)
    if as_whole(ends[1]) not in (str(len(cells) - 1), str(len(cells))):
        return False
    return is_count(cells.column(j))


def is_count(texts: Sequence[str], *bases: int) -> bool:
    texts = list(map(as_whole, texts))
    return any(texts == [str(i + base) for i in range(len(texts))] for base in bases or (0, 1))


def named_rows(headings: list[str], cells: Cells) -> int | None:
    """The column whose cells most of the headings repeat, as in a chart."""
    if len(cells) > MAX_SIZE + MAX_MARGIN:
        return None
    for j in dict.fromkeys((0, min(1, cells.width - 1), cells.width - 1)):
        if j and not cells.is_text[j]:
            continue
        others = (k for k in range(cells.width) if k != j and not cells.is_text[k])
        top, side = {folded(headings[k]) for k in others} - {""}, set(map(folded, cells.column(j)))
        if top == side or 2 * len(top & side) > max(len(top), len(cells), 2):
            return j
    return None


def find_headings(cells: Cells, known: Known) -> tuple[int, list[str]] | None:
    """The row of the headings, and a heading for each column."""
    cells = cells.part(slice(MAX_SIZE + 2 * MAX_MARGIN))
    found, gaps = None, np.diff(cells.lines) > 1
    for i in range(min(MAX_MARGIN, len(cells) - 1)):
        left = int(cells.filled[i:].any(0).argmax())
        rows = cells.part(slice(i, None), slice(left, None))
        texts, kinds, below = rows.row(0), rows.kinds[0], rows.part(slice(1, None))
        texts[0] = texts[0].removeprefix("# ") if NUMBER not in kinds else texts[0]
        if _lacks_corner(texts, below):
            return i, [""] * (left + 1) + texts[:-1]
        verdict = _judge(texts, kinds, below, known)
        if verdict is _Row.CONFIRMED:
            return i, [""] * left + texts
        # Of two rows of words the first is a title if it is set apart. Else the second is spoilt.
        if verdict is _Row.WORDS and (not found or (gaps[i - 1] and not gaps[i])):
            found = i, [""] * left + texts
        elif _is_entry(texts, kinds, below):
            break
    return found


def _judge(texts: list[str], kinds: np.ndarray, below: Cells, known: Known) -> _Row:
    if known(texts, below):
        return _Row.CONFIRMED
    numeric = _numeric(below)
    is_word = (kinds == WORD) | np.isin(texts, ("x", "X"))
    numbers = [text for text, kind in zip(texts, kinds, strict=True) if kind == NUMBER]
    if numbers and not is_word[1:].any() and not below.is_text.any():
        return _Row.CONFIRMED if _is_border(texts, kinds, below) else _Row.OTHER
    if kinds[0] != NUMBER and named_rows(texts, below) is not None:
        return _Row.CONFIRMED
    if _recurs(texts, below):
        return _Row.OTHER
    if numbers:  # pandas numbers the columns that have no name
        is_numbered = is_count(numbers, 0) or (texts[1:] == numbers and is_count(numbers))
        is_unnamed = kinds[0] <= EMPTY or (kinds[0] == NUMBER and below.is_text[0])
        return _Row.CONFIRMED if is_numbered and is_unnamed else _Row.OTHER
    over = [text for text, is_numeric in zip(texts, numeric, strict=True) if is_numeric]
    is_spoilt = below.is_text.any() and all(map(WITH_UNIT.fullmatch, over))
    is_word[0] |= kinds[0] <= EMPTY and is_word[1:].all()
    is_wide = below.source.separator == " " and (is_word & ~below.filled.any(0)).any()
    is_over_all = numeric.any() and is_word[numeric].all()
    return _Row.WORDS if is_over_all and not is_spoilt and not is_wide else _Row.OTHER


def _numeric(cells: Cells) -> np.ndarray:
    """The columns of numbers, judged by the rows that have any, and so not by titles."""
    kinds = cells.kinds[(cells.kinds == NUMBER).any(1)]
    return np.asarray((kinds == NUMBER).sum(0) > (kinds == WORD).sum(0))


def _recurs(texts: list[str], below: Cells) -> bool:
    """Whether a text over a column of names is itself one of the names."""
    names = below.part(columns=below.is_text & ~_numeric(below))
    above = {folded(texts[j]) for j in np.flatnonzero(below.is_text & ~_numeric(below))} - {""}
    return not above.isdisjoint(map(folded, names.distinct()[0]))


def _is_entry(texts: list[str], kinds: np.ndarray, below: Cells) -> bool:
    if texts[0].startswith("# "):
        return False
    if not (numeric := _numeric(below)).any():
        return _recurs(texts, below)
    return kinds[0] == NUMBER or bool((kinds[numeric] == NUMBER).sum() >= min(2, numeric.sum()))


def _lacks_corner(texts: list[str], below: Cells) -> bool:
    """R and pandas write no cell above the names of the rows, so the headings stand to the left."""
    if len(texts) < 3 or texts[-1] or not all(texts[:-1]) or not below.filled[:, -1].all():
        return False
    side = below.column(0)
    if set(side) == set(texts[:-1]) and len(side) == len(texts) - 1:
        return True
    if any(as_whole(text).isdecimal() for text in texts) or (below.kinds[:, -1] != NUMBER).any():
        return False
    if below.source.separator is None or _recurs(texts, below):
        return False
    return (len(side) > 1 and is_count(side)) or (words_of(texts[0]) == "x" and below.is_text[0])


def _is_border(texts: list[str], kinds: np.ndarray, below: Cells) -> bool:
    """Whether a first row of numbers, over nothing but numbers, names the columns."""
    top, side = list(filter(None, texts[1:])), below.column(0)
    if texts[0] == "0" and is_count(texts) and len(texts) > 1:
        if len(below) == len(texts):  # pandas' numbers, with as many rows below them
            return True
        if len(below) != len(top) and below.source.separator != " ":
            raise below.fault(0, 0, _NUMBERED)
    if len(set(top)) < len(top) or not below.filled[:, 0].all():
        return False
    is_square = len(below) == len(top) == below.width - 1
    diagonal = below.part(columns=slice(1, None)).codes.diagonal()
    is_like_diagonal = is_square and set(below.texts(diagonal)) == {texts[0]}
    if kinds[0] != NUMBER and not is_like_diagonal:
        if set(top) == set(side):
            return True
        is_whole = all(as_whole(text).isdecimal() for text in top)
        if kinds[0] <= EMPTY and is_count(top):
            return True
        is_plain = kinds[0] <= EMPTY or (len(top) > 2 and not WITH_UNIT.fullmatch(texts[0]))
        return is_whole and is_plain and len(set(side)) == len(side) and not {*top}.isdisjoint(side)
    # The numbers of rooms are alike along both sides, but so are symmetric data.
    if not (is_square and top == side and len(top) > 1 and all(map(str.isdecimal, top))):
        return False
    inner = below.codes[:, 1:]
    is_odd = len(top) > 2 and below.texts(inner.ravel()) != below.texts(inner.T.ravel())
    rises = all((len(a), a) < (len(b), b) for a, b in pairwise(top))
    if rises and is_odd == (kinds[0] == NUMBER):
        raise below.fault(0, 0, _BORDER)
    return is_odd and kinds[0] != NUMBER
