"""From cells to a table: its headings and entries, without titles, units, remarks and totals."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._files.numerals import as_whole
from ibmcpp._files.tables.cells import (
    DASH,
    EMPTY,
    MAX_MARGIN,
    NUMBER,
    PAST,
    UNKNOWN,
    WORD,
    Cells,
    Index,
)
from ibmcpp._files.tables.headings import Known, counts, find_headings, named_rows, words_of
from ibmcpp._problems.qap.matrices import approximately, folded

#: Columns as the user names them: by heading, or by number as `Side.index` counts.
Columns = str | Sequence[str | int] | None

TOTAL = re.compile(
    r"(grand |sub ?|eind)?(totals?|totale|totaal|sums?|all|summe|gesamt\w*|somme|suma|σ)"
    r"( result| g[eé]n[eé]ral| geral| complessivo)?\W*",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"#( |$)|//|```|%( |$)")
_PROSE = re.compile(r".*(:|[a-z][.!]$)|(\S+ ){3}|[*(#]")
_UNIT = re.compile(r"|\W+|units?\W*|[(\[].*[)\]]", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    cells: Cells
    headings: tuple[str, ...]  #: One for each column. All are empty if the table has none.
    left_out: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return self.cells.source.label

    @property
    def is_headed(self) -> bool:
        return any(self.headings)

    @cached_property
    def words(self) -> list[str]:
        return list(map(words_of, self.headings))

    @cached_property
    def side(self) -> int | None:
        """The column whose names the headings repeat, as in a chart."""
        return named_rows(list(self.headings), self.cells) if self.is_headed else None

    def matching(self, *patterns: re.Pattern[str]) -> list[int]:
        return [j for j, words in enumerate(self.words) if any(x.search(words) for x in patterns)]

    def others(self, *columns: int | None) -> list[int]:
        """The columns that are not these, and are not empty."""
        return [j for j in np.flatnonzero(self.cells.filled.any(0)).tolist() if j not in columns]

    def fault(self, cause: str) -> InputError:
        return InputError(f"{self.label}: {cause}")

    def part(self, columns: Index) -> "Table":
        headings = tuple(np.array(self.headings, object)[columns])
        return replace(self, cells=self.cells.part(columns=columns), headings=headings)

    def title(self, j: int) -> str:
        """What messages call a column."""
        if self.headings[j]:
            return f"{self.headings[j]!r:.60}"
        return "the index" if self.cells.columns[j] < 0 else f"column {self._number(j)}"

    def option(self, *columns: int) -> str:
        """How the user would name these columns."""
        text = ",".join(self.headings[j] or self._number(j) for j in columns)
        return text if re.fullmatch(r"[\w,]+", text) else f'"{text}"'

    def is_serial(self, j: int) -> bool:
        """Whether a column numbers the rows: it counts up, or is the index that pandas saved."""
        if not (self.cells.kinds[:, j] == NUMBER).all():
            return False
        is_index = j == 0 and self.headings[0] in ("", "Unnamed: 0") and all(self.headings[1:2])
        return (is_index and self.is_headed) or counts(self.cells, j)

    def find(self, columns: Columns, option: str) -> list[int]:
        wanted = listed(columns, option)
        titles = list(map(folded, self.headings))
        # Numbers are headings only if all of them are.
        by_number = not {str(each) for each in wanted if str(each).isdecimal()} <= {*titles}
        found = []
        for each in wanted:
            if by_number and str(each).isdecimal():
                number = str(each + 1 if isinstance(each, int) else each)
                matches = [j for j in range(len(titles)) if self._number(j) == number]
            else:
                matches = [j for j, title in enumerate(titles) if title == folded(str(each))]
            if len(matches) != 1 or matches[0] in found:
                known = ", ".join(map(self.title, range(len(titles))))
                raise InputError(
                    f"{self.label}: {option} must name different columns, and {each!r:.60} does "
                    f"not name just one of these: {known:.300}"
                )
            found += matches
        return found

    def _number(self, j: int) -> str:
        return str(self.cells.columns[j] + 1)


def listed(columns: Columns, option: str) -> list[str | int]:
    if isinstance(columns, str):
        return [each.strip() for each in columns.split(",")]
    if columns is not None and not np.iterable(columns):
        raise InputError(f"{option} must hold headings or numbers, not {columns!r:.60}")
    return [] if columns is None else list(columns)


def find_table(cells: Cells, known: Known) -> Table:
    """The table among these cells. `known` tells the headings that the caller looks for."""
    cells = _without_margins(cells) if len(cells) else cells
    if not len(cells):
        raise InputError(f"{cells.source.label}: there are no numbers in this file")
    if not (found := find_headings(cells, known)):
        cells = _without_titles(cells).trimmed()
        return without_totals(Table(cells, ("",) * cells.width))
    line, headings = found
    body = cells.part(slice(line + 1, None))
    last = max(j for j, heading in enumerate(headings) if heading)
    is_long = (body.kinds == NUMBER) & (np.arange(body.width) > last)
    # A whole column may lack its heading, but not the cell for it.
    if is_long.any() and (cells.kinds[line, last + 1] == PAST or not is_long.any(1).all()):
        body.refuse(is_long, "{} has no heading, so the row is too long; quote a number's commas")
    table = Table(body, tuple(headings))
    table = table.part(body.filled.any(0) | np.array(list(map(bool, headings))))
    if len(body) > 1 and _is_units(table):
        table = replace(table, cells=table.cells.part(slice(1, None)))
    return without_totals(table)


def under_headings(cells: Cells, wanted: Sequence[str]) -> Cells:
    """The columns with just these headings, from below those. Without them, all cells."""
    cells = cells.part(~_comments(cells) | (cells.filled.sum(1) > 1))
    for i in range(min(len(cells), MAX_MARGIN)):
        if set(wanted) <= set(titles := list(map(folded, cells.row(i)))):
            return cells.part(slice(i + 1, None), list(map(titles.index, wanted)))
    return cells.trimmed()


def without_totals(table: Table) -> Table:
    """Without a last row and a last column that are called totals, and that do add up."""
    cells = table.cells
    if len(cells) > 1:
        kinds, texts = cells.kinds[-1], cells.row(-1)
        names = [text for text, kind in zip(texts, kinds, strict=True) if kind == WORD]
        is_unnamed = not names and cells.is_text.any() and (kinds[cells.is_text] <= UNKNOWN).all()
        if is_unnamed or (names and all(map(TOTAL.fullmatch, names))):
            summed = [j for j in np.flatnonzero(kinds == NUMBER) if j or not table.is_serial(0)]
            if _adds_up(cells.part(columns=summed), axis=0):
                left_out = (*table.left_out, "a row of totals")
                table = Table(cells := cells.part(slice(-1)), table.headings, left_out)
    if cells.width > 3 and TOTAL.fullmatch(table.headings[-1]):
        # In a list, "Total" heads the amounts. Only a chart has one column of names.
        is_chart = not cells.is_text[1:].any()
        if is_chart and _adds_up(cells.part(columns=slice(1, None)), axis=1):
            return replace(table.part(slice(-1)), left_out=(*table.left_out, "a column of totals"))
    return table


def _adds_up(cells: Cells, axis: int) -> bool:
    if not cells.width or (cells.kinds == WORD).any():
        return False
    values = np.moveaxis(approximately(cells.numbers()), axis, 0)
    return bool(values[-1].any() and np.allclose(values[:-1].sum(0), values[-1], 1e-6, 0))


def is_remark(text: str) -> bool:
    """Whether this is too much of a sentence to be a name."""
    return bool(re.search(r": |[a-z][.!]$|(\S+ ){6}", text) or _COMMENT.match(text))


def _comments(cells: Cells) -> np.ndarray:
    """For each row, whether it begins as a comment does."""
    first = cells.codes[:, :1].ravel()
    words = np.unique(first[cells.kind_of[first] == WORD]).tolist()
    return np.isin(first, [code for code in words if _COMMENT.match(cells.values[code])])


def _without_margins(cells: Cells) -> Cells:
    """Without comments, titles of one cell, and remarks below."""
    filled, is_comment = cells.filled.sum(1), _comments(cells)
    is_spaced = cells.source.separator == " "
    is_alone = (filled == 1) & (cells.kinds == WORD).any(1)
    first = int((is_comment | is_alone).argmin())
    # A comment with the cells of an entry may be one, such as "# 2,B,3".
    is_margin = is_comment & (is_alone | is_spaced)
    width = np.count_nonzero(cells.kinds[first] != PAST)
    is_margin[:first] |= is_alone[:first] | (filled[:first] != width)
    # NumPy saves its headings as a comment, whose sign is then a cell of its own.
    above, entry = cells.kinds[first - 1], cells.kinds[first]
    is_heading = is_comment[first - 1] and NUMBER not in above and WORD not in entry
    if is_spaced and first and is_heading and filled[first - 1] == width + 1:
        codes = cells.codes.copy()
        codes[first - 1] = [*codes[first - 1, 1:], 0]
        cells, is_margin[first - 1] = replace(cells, codes=codes), False

    uses, usual = np.bincount(cells.codes.ravel()), np.median(filled[first:])
    for i in range(len(cells) - 1, max(first, len(cells) - MAX_MARGIN), -1):
        texts = list(filter(None, cells.row(i)))
        text = " ".join(texts) if is_spaced else texts[0]
        is_apart = cells.lines[i] > cells.lines[i - 1] + 1 or is_margin[i - 1]
        is_prose = _PROSE.match(text) or (is_apart and (is_alone[i] or text.count(" ") > 1))
        is_new = (uses[cells.codes[i][cells.kinds[i] > EMPTY]] == 1).all()
        is_unlike = NUMBER not in cells.kinds[i] and (is_alone[i] or filled[i] != usual)
        is_margin[i] |= bool(is_prose and is_new and is_unlike)
        if not is_margin[i]:
            break
    return cells.part(~is_margin).trimmed()


def _without_titles(cells: Cells) -> Cells:
    """With no headings below it, a title must begin with a word and be unlike the entries."""
    top = cells.part(slice(MAX_MARGIN))
    filled, uses = top.filled.sum(1), np.bincount(cells.codes.ravel())
    is_word = top.kinds[np.arange(len(top)), top.filled.argmax(1)] == WORD
    is_new = ((uses[top.codes] == 1) | (top.kinds != WORD)).all(1)
    usual = np.median(filled[len(top) // 2 :])
    may_be = is_word & is_new & (filled != usual)
    is_title = may_be & ~(top.kinds == NUMBER).any(1)
    # A title may hold a number only if it is set apart, as no entry is.
    if len(gaps := np.flatnonzero(np.diff(top.lines) > 1)) == 1 and is_title[0]:
        is_title[: gaps[0] + 1] = may_be[: gaps[0] + 1]
    cells = cells.part(slice(int(is_title.argmin()), None))
    # The counts of a graph's nodes and edges may stand above its weighted edges.
    first = list(map(as_whole, cells.row(0)))
    is_counted = first[1:] == [str(len(cells) - 1), ""] and first[0].isdecimal()
    if is_counted and len(cells) > 2 and first[:2] not in (["3", "3"], ["1", "2"]):
        edges = cells.part(slice(1, None))
        if (edges.kinds == NUMBER).all() and edges.numbers()[:, :2].max() <= float(first[0]):
            return edges
    return cells


def _is_units(table: Table) -> bool:
    """Whether the first row has no number and names nothing."""
    cells = table.cells
    kinds, texts, below = cells.kinds[0], cells.row(0), cells.part(slice(1, None))
    if (kinds == NUMBER).any() or not (below.kinds == NUMBER).any():
        return False
    if (kinds[1:] <= EMPTY).all():  # pandas puts the caption of a pivot's rows here
        top = set(table.headings[1:])
        return texts[0] not in top and (top == set(below.column(0)) or texts[0].lower() == "from")
    names = [text for text, is_text in zip(texts, below.is_text, strict=True) if is_text]
    return all(map(_UNIT.fullmatch, names)) if names else kinds[0] <= DASH and WORD in kinds
