"""A sheet whose headings are fixed, but for their case, their spacing and a unit in brackets."""

import re
from collections.abc import Sequence
from difflib import get_close_matches
from typing import NamedTuple

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._files.qap.words import SUMMARY
from ibmcpp._files.tables.cells import DASH, EMPTY, MAX_MARGIN, MERGED, NO_VALUE, NUMBER, Cells
from ibmcpp._files.tables.delimited import name_in
from ibmcpp._files.tables.table import TOTAL, Table, is_remark, without_totals
from ibmcpp._problems.qap.matrices import Names, find_name, folded, require_size
from ibmcpp._problems.rows.demands import Amount, amount
from ibmcpp._problems.standard import IntArray

_UNIT = re.compile(r"(.*?)\s*[(\[（]([^()\[\]]*)[)\]）]")


class Roster(NamedTuple):
    """The names of the facilities or of the locations, and the title of their sheet."""

    names: Names
    title: str

    def find(self, name: str, place: str) -> int:
        if (found := find_name(name_in(name), self.names)) is not None:
            return found
        if not name:
            raise InputError(f"{place}: a name is missing")
        hint = "".join(f"; is it {x!r}?" for x in get_close_matches(name, self.names, 1))
        raise InputError(f"{place}: the sheet {self.title} has no {name!r:.60}{hint}")

    def indices(self, cells: Cells) -> IntArray:
        texts, index = cells.distinct()
        found = np.array([find_name(name_in(text), self.names) for text in texts], object)[index]
        for i, j in np.argwhere(np.equal(found, np.array(None)))[:1]:
            self.find(texts[index[i, j]], cells.place(i, j))
        return found.astype(np.int64)


def key_of(heading: str) -> tuple[str, str]:
    """A heading as it is compared, and its unit."""
    name, unit = found.groups() if (found := _UNIT.fullmatch(heading)) else (heading, "")
    return "".join(folded(name).replace("_", " ").split()), "".join(unit.split())


def heading_row(cells: Cells, *needed: str) -> int | None:
    wanted = {key_of(heading)[0] for heading in needed}
    rows = range(min(len(cells), MAX_MARGIN))
    return next((i for i in rows if wanted <= {key_of(x)[0] for x in cells.row(i)}), None)


class Sheet:
    """The first of `known` is needed. One that ends in a space may go on with a resource's name."""

    def __init__(self, cells: Cells, known: Sequence[str]) -> None:
        self.label = cells.source.label
        if (top := heading_row(cells, known[0])) is None:
            listed = ", ".join(dict.fromkeys(map(str.strip, known)))
            place = cells.place(0) if len(cells) else self.label
            raise InputError(
                f"{place}: no row has the heading {known[0]}; the headings are {listed}"
            )
        above = cells.part(slice(top))
        is_entry = (above.filled.sum(1) > 1) & (above.kinds == NUMBER).any(1)
        above.refuse(above.filled & is_entry[:, None], "this row stands above the headings")
        self._head, self._columns = cells.part([top]), dict[str, int]()
        body, notes = cells.part(slice(top + 1, None)), []
        for j, heading in enumerate(self._head.row(0)):
            if (key := key_of(heading)[0]).startswith("note"):
                notes.append(j)
            elif not key:
                column = body.part(columns=[j])
                column.refuse(
                    column.filled, "{} has no heading; head its column Note to leave it out"
                )
            elif self._columns.setdefault(self._known(key, known, j), j) != j:
                raise self._head.fault(0, j, "{} heads a second column")
        used = body.filled[:, [j for j in range(body.width) if j not in notes]]
        self.cells = self._entries(body.part(used.any(1)), self._columns[key_of(known[0])[0]])

    def __len__(self) -> int:
        return len(self.cells)

    def has(self, heading: str) -> bool:
        return key_of(heading)[0] in self._columns

    def column(self, heading: str) -> Cells:
        return self.cells.part(columns=[self.at(heading)])

    def fault(self, heading: str, cause: str) -> InputError:
        """A {} in `cause` stands for the heading as it is written."""
        return self._head.fault(0, self.at(heading), cause)

    def require(self, heading: str) -> None:
        if not self.has(heading):
            raise InputError(f"{self._head.place(0)}: this row needs the heading {heading}")

    def resources(self, stem: str) -> list[str]:
        """What follows `stem` in each heading that begins with it."""
        written = (self._head.row(0)[j] for key, j in self._columns.items() if key.startswith(stem))
        names = ((found[1] if (found := _UNIT.fullmatch(x)) else x) for x in written)
        return [name[len(stem) :].strip(" _") for name in names]

    def require_unit_of(self, heading: str, other: "Sheet", its_heading: str) -> None:
        own, its = (
            key_of(sheet._head.row(0)[sheet.at(each)])[1]
            for sheet, each in ((self, heading), (other, its_heading))
        )
        if own and its and folded(own) != folded(its):
            raise self.fault(heading, f"{{}} is held against a column in {its}; write one unit")

    def numbers(
        self, heading: str, blank: Amount | None = None, is_limit: bool = False
    ) -> list[Amount]:
        """None may be negative. `blank` is what an empty cell counts, if it may be empty.
        Only a limit may be infinite."""
        column = self.column(heading)
        values, kinds = column.numbers(), column.kinds
        is_blank = (kinds <= DASH) & (blank is not None)
        column.refuse((kinds != NUMBER) & ~is_blank, f"{{}} is no number; {heading} needs one")
        column.refuse(values < 0, "{} is negative")
        column.refuse((values == np.inf) & (not is_limit), "only a limit may be infinite")
        return [
            blank if blank is not None and is_blank[i, 0] else amount(value, column.place(i))
            for i, value in enumerate(values[:, 0].tolist())
        ]

    def roster(self) -> Roster:
        column, seen = self.column("Name"), set()
        if not len(self):
            raise self.fault("Name", "no name stands below {}")
        require_size([len(self)], self.label)
        for i, name in enumerate(names := column.column(0)):
            if name.strip() in ("", "#N/A", MERGED, NO_VALUE):
                raise column.fault(i, 0, "a name is missing")
            if TOTAL.fullmatch(name) or SUMMARY.fullmatch(name):
                raise column.fault(i, 0, "{} seems to be a total; delete it, or rename it")
            if (key := name if len(name) == 1 else folded(name)) in seen:
                raise column.fault(i, 0, "{} is listed a second time")
            seen.add(key)
        return Roster(tuple(map(name_in, names)), self.label.rpartition(":")[2])

    def at(self, heading: str) -> int:
        return self._columns[key_of(heading)[0]]

    def _known(self, key: str, known: Sequence[str], j: int) -> str:
        for heading in known:
            stem = key_of(heading)[0]
            if key == stem or (heading.endswith(" ") and key.startswith(stem)):
                return key
        listed = ", ".join(dict.fromkeys(map(str.strip, known)))
        cause = f"{{}} is none of the headings {listed}; begin it with Note to leave its column out"
        raise self._head.fault(0, j, cause)

    def _entries(self, body: Cells, key: int) -> Cells:
        """Without a row of units, remarks that are set apart below, and a total that adds up."""
        if len(body) and body.kinds[0, key] <= EMPTY and NUMBER not in body.kinds[0]:
            is_worded = body.is_text | ~(body.kinds == NUMBER).any(0)
            body = body.part(slice(int(not body.filled[0, is_worded].any()), None))
        gaps = np.flatnonzero(np.diff(body.lines, prepend=self._head.lines[0]) > 1)
        for first in gaps.tolist():
            rows = ([x for x in body.row(i) if x] for i in range(first, len(body)))
            if all(len(texts) == 1 and is_remark(texts[0]) for texts in rows):
                body = body.part(slice(first))
                break
        if len(body) and TOTAL.fullmatch(body.row(-1)[key]):
            return without_totals(Table(body, ("",) * body.width)).cells
        return body
