"""The .dd format of graph matching in computer vision, after Torresani, Kolmogorov and Rother.

    p POINTS POINTS ASSIGNMENTS EDGES       the sizes
    a ID LEFT RIGHT COST                    a left point may be matched with a right point
    e ID ID COST                            the cost of two assignments together

Everything counts from 0. A point may stay unmatched, at no cost.
"""

import math
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from ibmcpp._errors import InputError, StrPath
from ibmcpp._files.numerals import Number, Token, read_numbers
from ibmcpp._files.syntax import require_few
from ibmcpp._files.text import lines_of
from ibmcpp._problems.qap.matrices import Matrix, as_table, require_size
from ibmcpp._problems.qap.pairs import PairList
from ibmcpp._problems.standard import IntArray

_FORMS = {
    "p": "p POINTS POINTS ASSIGNMENTS EDGES",
    "a": "a ID LEFT RIGHT COST",
    "e": "e ID ID COST",
}
_ONE_HEADER = f"a .dd file has exactly one line {_FORMS['p']!r}"
# Comments, and the coordinates and neighbours of points, have no bearing on the costs.
_IGNORED = ("c", "i0", "i1", "n0", "n1")
_START = re.compile(r"(\s*+(c|gm)\b.*\n|\s*+#.*\n)*+\s*+p( +\d+){4}\s")
_ENTRY = re.compile(r"\n[ \t]*+[aeAE][ \t]")
_MAX_DIGITS = 18


@dataclass
class _Lines:
    """The lines of one kind: their numbers, and all their words in one list."""

    path: str
    width: int
    numbers: list[int] = field(default_factory=list)
    words: list[str] = field(default_factory=list)

    def place(self, row: int) -> str:
        return f"{self.path}, line {self.numbers[row]}"

    def indices(self, column: int, what: str, count: int | None = None) -> IntArray:
        texts = self.words[column :: self.width]
        for row, text in enumerate(texts):
            if not (text.isdecimal() and len(text) <= _MAX_DIGITS):
                raise InputError(f"{self.place(row)}: {text!r:.40} is not a whole number from 0 up")
        values = np.array(list(map(int, texts)), np.int64)
        if count is not None and len(past := np.flatnonzero(values >= count)):
            raise InputError(
                f"{self.place(past[0])}: there is no {what} {values[past[0]]}; "
                f"the p line announces {count}, and they are numbered from 0"
            )
        return values

    def costs(self) -> list[Number]:
        texts = self.words[self.width - 1 :: self.width]
        return read_numbers(self._tokens(texts), texts=texts)

    def require_distinct(self, values: IntArray, what: str) -> None:
        is_new = np.zeros(len(values), bool)
        is_new[np.unique(values, return_index=True)[1]] = True
        if not is_new.all():
            raise InputError(f"{self.place(int(is_new.argmin()))}: {what} is listed a second time")

    def _tokens(self, texts: list[str]) -> Iterator[Token]:
        for text, number in zip(texts, self.numbers, strict=True):
            yield Token(text, self.path, number, self.width)


def is_matching(text: str) -> bool:
    """Whether a file with another extension is in this format, as published ones are."""
    return bool(_START.match(text))


def parse_matching(text: str, path: StrPath, maximize: bool) -> tuple[Matrix, PairList]:
    """The linear costs, which are infinite where no assignment is listed, and the pair costs."""
    require_few(_ENTRY, text, f"{path}: ")
    header, singles, edges = _sorted_lines(text, str(path))
    if not header.numbers:
        raise InputError(f"{path}: {_ONE_HEADER}")
    f, n, *counts = (int(header.indices(column, "size")[0]) for column in range(1, 5))
    require_size((f, n), header.place(0))
    if not f or not n:
        raise InputError(f"{header.place(0)}: one side has no points")
    for lines, count, kind in zip((singles, edges), counts, ("assignments", "edges"), strict=True):
        if len(lines.numbers) != count:
            raise InputError(
                f"{header.place(0)}: {count} {kind} are announced, but {len(lines.numbers)} follow"
            )

    ids = singles.indices(1, "assignment", counts[0])
    cells = singles.indices(2, "left point", f) * n + singles.indices(3, "right point", n)
    singles.require_distinct(ids, "this ID")
    singles.require_distinct(cells, "this pair of points")
    rows = {cell: row for row, cell in enumerate(cells.tolist())}
    values: list[Number] = [-math.inf if maximize else math.inf] * (f * n)
    for cell, cost in zip(rows, singles.costs(), strict=True):
        values[cell] = cost
    linear = as_table(values, (f, n), lambda i, k: singles.place(rows[i * n + k]))

    by_id = cells[ids.argsort()]
    first, second = (by_id[edges.indices(end, "assignment", counts[0])] for end in (1, 2))
    costs = as_table(edges.costs(), (counts[1], 1), lambda row, _: edges.place(row))
    return linear, PairList(first, second, costs)


def _sorted_lines(text: str, path: str) -> list[_Lines]:
    kinds = {kind: _Lines(path, len(form.split())) for kind, form in _FORMS.items()}
    for number, line in enumerate(lines_of(text), 1):
        words = line.split()
        if not words or (kind := words[0].lower()) in _IGNORED or kind.startswith("#"):
            continue
        # Collections of several graphs put "gm LEFT RIGHT" above the problem of each two.
        if kind == "gm":
            if not kinds["p"].numbers:
                continue
            raise InputError(f"{path}, line {number}: a second problem begins; a file may hold one")
        if (lines := kinds.get(kind)) is None:
            raise InputError(
                f"{path}, line {number}: a line of a .dd file begins with p, a, e, "
                f"{', '.join(_IGNORED)}, and not with {words[0]!r:.40}"
            )
        if kind == "p" and lines.numbers:
            raise InputError(f"{path}, line {number}: {_ONE_HEADER}")
        if len(words) != lines.width:
            raise InputError(f"{path}, line {number}: this line must read {_FORMS[kind]!r}")
        lines.numbers.append(number)
        lines.words += map(sys.intern, words)
    return list(kinds.values())
