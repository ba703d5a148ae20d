"""The sheet of rules. Each rule prints in the user's words, with its row."""

import math
from dataclasses import replace
from difflib import get_close_matches
from typing import Any, NamedTuple

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._files.book.sheet import Roster, Sheet, key_of
from ibmcpp._files.tables.cells import DASH
from ibmcpp._problems.base import plain
from ibmcpp._problems.qap.matrices import find_name
from ibmcpp._problems.qap.scaling import Multiples
from ibmcpp._problems.qap.site import NEW
from ibmcpp._problems.rows import rules
from ibmcpp._problems.rows.demands import Amount
from ibmcpp._problems.standard import IntArray

HEADINGS = "Rule", "Facilities", "Locations", "Least", "Most"
# The cells that each rule needs, and those of which it needs any.
_CELLS = {
    "together": (["Facilities"], []),
    "apart": (["Facilities"], []),
    "within": (["Facilities", "Most"], []),
    "beyond": (["Facilities", "Least"], []),
    "only at": (["Facilities", "Locations"], []),
    "count": (["Locations"], ["Least", "Most"]),
    "moves": ([], ["Least", "Most"]),
    "budget": ([], ["Least", "Most"]),
}


class Context(NamedTuple):
    facilities: Roster
    locations: Roster
    today: IntArray | None
    move_costs: Multiples | None


def read_rules(sheet: Sheet, context: Context) -> list[rules.Rule]:
    limits = [
        sheet.numbers(heading, none, is_limit=none > 0)
        if sheet.has(heading)
        else [none] * len(sheet)
        for heading, none in (("Least", -math.inf), ("Most", math.inf))
    ]
    rows = enumerate(zip(*limits, strict=True))
    return [_Row(sheet, i, context).rule(least, most) for i, (least, most) in rows]


class _Row:
    def __init__(self, sheet: Sheet, index: int, context: Context) -> None:
        self._context = context
        self._cells = {x: sheet.column(x).part([index]) for x in HEADINGS if sheet.has(x)}
        self._filled = [x for x, cell in self._cells.items() if cell.kinds[0, 0] > DASH]
        self._line = int(sheet.cells.lines[index])

    def rule(self, least: Amount, most: Amount) -> rules.Rule:
        kind, (facilities, locations, today, costs) = self._kind(), self._context
        some, places = self._names("Facilities", facilities), self._names("Locations", locations)
        if least > most:
            raise self._fault("Least", "{} is more than the Most beside it")
        if kind in ("together", "apart") and len(some) < 2:
            raise self._fault("Facilities", f"{kind} needs two names or more, with ; between them")
        if kind in ("within", "beyond") and len(some) != 2:
            raise self._fault("Facilities", f"{kind} needs two names, with ; between them")
        text = f"{_words(kind, some, places, least, most)} (Rules, row {self._line})"
        if kind in ("moves", "budget"):
            if today is None or (kind == "budget" and costs is None):
                needed = "Now" if today is None else "Move cost"
                raise self._fault("Rule", f"{{}} needs the column {needed} in {facilities.title}")
            counted = np.where(np.isin(facilities.names, some or facilities.names), today, NEW)
            return rules.leaving(text, counted, least, most, costs if kind == "budget" else None)
        others = [name for name in locations.names if name not in places]
        arguments: dict[str, tuple[Any, ...]] = {
            "within": (rules.within, *some, most),
            "beyond": (rules.beyond, *some, least),
            "only at": (rules.count, some, others, 0, 0),
            "count": (rules.count, some or facilities.names, places, least, most),
        }
        make, *given = arguments.get(kind) or (getattr(rules, kind), *some)
        made: rules.Rule = make(*given)
        return replace(made, text=text)

    def _kind(self) -> str:
        written = self._cells["Rule"].row(0)[0]
        kinds = {key_of(kind)[0]: kind for kind in _CELLS}
        if (kind := kinds.get(key_of(written)[0])) is None or key_of(written)[1]:
            known = get_close_matches(written, _CELLS, 1) or _CELLS
            raise self._fault("Rule", f"{{}} is no rule; write {', '.join(known)}")
        needed, some = _CELLS[kind]
        for heading in needed:
            if heading not in self._filled:
                raise self._fault(heading, f"the rule {kind} needs its {heading}")
        if some and set(some).isdisjoint(self._filled):
            raise self._fault("Most", f"the rule {kind} needs its Least or its Most")
        for heading in self._filled:
            if heading not in ("Rule", "Facilities", *needed, *some):
                raise self._fault(heading, f"the rule {kind} takes no {heading}, but has {{}}")
        return kind

    def _names(self, heading: str, roster: Roster) -> list[str]:
        if heading not in self._filled:
            return []
        (text,), place = self._cells[heading].row(0), self._cells[heading].place(0)
        parts = [text] if find_name(text, roster.names) is not None else text.split(";")
        names = [roster.names[roster.find(x.strip(), place)] for x in parts if x.strip()]
        if len(set(names)) < len(names) or not names:
            raise self._fault(heading, "{} must list each of its names once")
        return names

    def _fault(self, heading: str, cause: str) -> InputError:
        return self._cells.get(heading, self._cells["Rule"]).fault(0, 0, cause)


def _words(kind: str, some: list[str], places: list[str], least: Amount, most: Amount) -> str:
    low, high = (f"{x if isinstance(x, float) else plain(x):,}" for x in (least, most))
    between = f"at least {low}" if most == math.inf else f"{low} to {high}"
    between = f"at most {high}" if least == -math.inf else between
    names, where = _joined(some, "and"), _joined(places, "or")
    of = f" of {names}" if some else ""
    return {
        "together": f"{names} together",
        "apart": f"{names} apart",
        "within": f"{names} within {high} of each other",
        "beyond": f"{names} at least {low} apart",
        "only at": f"{names} only at {where}",
        "count": f"{between}{of} at {where}",
        "moves": f"{between} moves{of}",
        "budget": f"a budget of {between} for the moves{of}",
    }[kind]


def _joined(names: list[str], word: str) -> str:
    return f" {word} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))
