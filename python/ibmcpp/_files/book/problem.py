"""From the sheets of a workbook to the arguments of a QAP."""

import math
from dataclasses import replace
from difflib import get_close_matches
from fractions import Fraction
from typing import Any, NamedTuple, get_args

import numpy as np

from ibmcpp._errors import InputError, StrPath, counted
from ibmcpp._files.book import matrices
from ibmcpp._files.book.rules import HEADINGS, Context, read_rules
from ibmcpp._files.book.sheet import Roster, Sheet, key_of
from ibmcpp._files.qap.points import Metric
from ibmcpp._files.qap.stated import Stated, Triangle
from ibmcpp._files.qap.tables import TableReader
from ibmcpp._files.tables.cells import DASH, NUMBER, Cells
from ibmcpp._files.tables.sheets import Book
from ibmcpp._files.tables.table import is_remark
from ibmcpp._files.text import WORKBOOK_MARKS, read_bytes
from ibmcpp._problems.base import plain
from ibmcpp._problems.qap.matrices import Matrix, exact, folded
from ibmcpp._problems.qap.problem import Restrictions
from ibmcpp._problems.qap.site import NEW, Site
from ibmcpp._problems.rows.demands import amount, as_multiples
from ibmcpp._problems.rows.loads import ByResource
from ibmcpp._problems.rows.rules import Rule, only_at
from ibmcpp._problems.standard import IntArray

_SHEETS = "Facilities", "Locations", "Flows", "Distances", "Links", "Rules", "Settings"
_OF_FACILITIES = "Name", "Area", "Size ", "Now", "Move cost"
_OF_LOCATIONS = "Name", "Area", "Capacity ", "Least ", "x", "y", "Floor"
_CHOICES = {"metric": get_args(Metric), "triangle": get_args(Triangle), "rate": ()}


class Workbook(NamedTuple):
    flow: Matrix
    distance: Matrix
    linear: Matrix | None
    restrictions: Restrictions
    site: Site
    reading: str


def read_workbook(path: StrPath, reader: TableReader) -> Workbook:
    sheets, left_out = _sheets(path, reader.decimal)
    settings = _settings(sheets["Settings"]) if "Settings" in sheets else {}
    reader = replace(reader, triangle=reader.triangle or settings.get("triangle"))
    things, places = (
        Sheet(sheets["Facilities"], _OF_FACILITIES),
        Sheet(sheets["Locations"], _OF_LOCATIONS),
    )
    facilities, locations = things.roster(), places.roster()

    today = _today(things, locations)
    linear, move_costs = _moving(things, today, facilities, locations)
    has_points = places.has("x") or places.has("y")
    points = (
        matrices.between_points(places, locations, settings.get("metric")) if has_points else None
    )
    distance = _distance(sheets, locations, reader)
    distance = distance or matrices.without_a_sheet(
        places, locations, points, settings.get("metric")
    )
    flows = matrices.square(sheets["Flows"], facilities, "add", reader)
    ((flow, finished),), _, reading = reader.products(
        [(flows, distance)], linear, math.inf, None, False
    )

    restrictions, (areas, fits) = (
        _loads(things, places),
        _areas(things, places, facilities, locations),
    )
    context = Context(facilities, locations, today, move_costs)
    has_rules = "Rules" in sheets and len(sheets["Rules"])
    rules = read_rules(Sheet(sheets["Rules"], HEADINGS), context) if has_rules else []
    facts = {
        f"a rate of {plain(settings.get('rate'))}": "rate" in settings,
        "an area that each facility needs": areas,
        "capacities": places.has("Capacity") or places.resources("capacity"),
        "where each is now": today is not None,
        counted(len(rules), "rule"): rules,
        f"left out the sheets {', '.join(map(repr, left_out)):.200}": left_out,
    }
    reading = reading.replace("linear costs", "the costs of moving")
    site = Site(
        today, points.points if points else None, _floors(places), areas, linear is not None
    )
    return Workbook(
        matrices.at_rate(flow, settings["rate"]) if "rate" in settings else flow,
        finished,
        linear,
        restrictions._replace(rules=[*rules, *fits]),
        site,
        "; ".join([reading, *(text for text, holds in facts.items() if holds)]),
    )


def _sheets(path: StrPath, mark: str | None) -> tuple[dict[str, Cells], list[str]]:
    """The known sheets by their proper titles, and the titles of the others."""
    if not (data := read_bytes(path)).startswith(WORKBOOK_MARKS):
        raise InputError(f"{path}: this file is no workbook")
    book, known = Book(data, path, mark), {key_of(title)[0]: title for title in _SHEETS}
    found, others = dict[str, str](), []
    for title in book.titles:
        if (key := key_of(title)[0]) not in known:
            others.append(title)
        elif found.setdefault(known[key], title) != title:
            raise InputError(f"{path}: {found[known[key]]!r} and {title!r} may both be meant")
    if "Facilities" not in found and "Locations" not in found:
        raise InputError(
            f"{path}: a whole problem has the sheets Facilities, Locations and Flows, as ibmcpp "
            "template shows; for single tables give --flow and --distance, each as FILE.xlsx:Sheet"
        )
    for title in others:
        key = key_of(title)[0]
        for meant in get_close_matches(key, known, 1, 0.75) or [x for x in known if x[:-1] in key]:
            if not key.startswith("note"):
                raise InputError(
                    f"{path}: the sheet {title!r} may be meant as {known[meant]}; call it that, "
                    "or begin its title with Note to leave it out"
                )
    for title in _SHEETS[:3]:
        if title not in found:
            raise InputError(f"{path}: the sheet {title} is missing")
    return {own: _strictly(book.cells(title)) for own, title in found.items()}, others


def _strictly(cells: Cells) -> Cells:
    """A column is read by itself, so the text 6.000 is as doubtful as it is between semicolons."""
    return replace(cells, source=replace(cells.source, separator=";"))


def _settings(cells: Cells) -> dict[str, Any]:
    settings: dict[str, Any] = {}
    for i in range(len(cells)):
        first, *others = np.flatnonzero(cells.filled[i]).tolist()
        texts = cells.row(i)
        key = key_of(texts[first])[0]
        if key in ("setting", "settings", "name") or (not others and is_remark(texts[first])):
            continue
        if key not in _CHOICES or key in settings:
            raise cells.fault(i, first, f"{{}} must be one of {', '.join(_CHOICES)}, each once")
        if not others or others[0] != first + 1:
            raise cells.fault(i, first, "{} has no value beside it")
        cell = cells.part([i], others[:1])
        settings[key] = value = folded(texts[others[0]])
        if key == "rate":
            cell.refuse((cell.kinds != NUMBER) | (cell.numbers() <= 0), "{} is no positive number")
            settings[key] = amount(cell.numbers().item(), cell.place(0))
            cell.refuse(np.array(settings[key] == math.inf), "the rate must be finite")
        elif value not in _CHOICES[key]:
            raise cell.fault(0, 0, f"{{}} is neither {' nor '.join(_CHOICES[key])}")
        rest = cells.part([i], others[1:])
        rest.refuse(rest.kinds == NUMBER, "{} is a second value; only a remark may stand here")
    return settings


def _today(things: Sheet, locations: Roster) -> IntArray | None:
    if not things.has("Now"):
        return None
    column, today = things.column("Now"), np.full(len(things), NEW)
    is_placed = column.kinds[:, 0] > DASH
    if not is_placed.any():
        return None
    today[is_placed] = locations.indices(column.part(is_placed))[:, 0]
    return today


def _moving(
    things: Sheet, today: IntArray | None, facilities: Roster, locations: Roster
) -> tuple[Matrix | None, Any]:
    """The linear costs, and the cost of each facility's move."""
    if not things.has("Move cost") or not things.column("Move cost").filled.any():
        return None, None
    if today is None:
        raise things.fault("Move cost", "{} needs the column Now")
    column, costs = things.column("Move cost"), things.numbers("Move cost", Fraction(0))
    column.refuse(~column.filled[:, 0] & (today != NEW), "no cost; write 0 if this move is free")
    entries = np.array([[exact(cost)] for cost in costs], object).repeat(len(locations.names), 1)
    entries[today[:, None] == np.arange(entries.shape[1])] = 0
    linear = Matrix(things.label, entries, facilities.names, locations.names)
    return linear, as_multiples(costs, things.label)


def _distance(sheets: dict[str, Cells], locations: Roster, reader: TableReader) -> Stated | None:
    if "Distances" in sheets and "Links" in sheets:
        raise InputError(f"{sheets['Links'].source.label}: keep either this sheet or Distances")
    if "Links" in sheets:
        return reader.links(matrices.square(sheets["Links"], locations, "least", reader))
    if "Distances" in sheets:
        return reader.distance(matrices.square(sheets["Distances"], locations, "agree", reader), "")
    return None


def _floors(places: Sheet) -> tuple[str, ...] | None:
    if not places.has("Floor") or not (column := places.column("Floor")).filled.any():
        return None
    column.refuse(~column.filled, "the floor is missing")
    return tuple(column.column(0))


def _areas(
    things: Sheet, places: Sheet, facilities: Roster, locations: Roster
) -> tuple[Any, list[Rule]]:
    """The areas of both sides, and a rule for each facility that does not fit everywhere."""
    if not things.has("Area"):
        return None, []
    if not places.has("Area"):
        raise things.fault("Area", f"{{}} needs a column Area in {locations.title} too")
    things.require_unit_of("Area", places, "Area")
    needs, areas, rules = things.numbers("Area"), places.numbers("Area"), []
    for name, need, line in zip(facilities.names, needs, things.cells.lines, strict=True):
        large = [at for at, area in zip(locations.names, areas, strict=True) if area >= need]
        text = f"{name} needs an area of {plain(Fraction(need)):,} ({facilities.title}, row {line})"
        if len(large) < len(areas):
            rules.append(replace(only_at(name, large), text=text, _is_implied=True))
    return (needs, areas), rules


def _loads(things: Sheet, places: Sheet) -> Restrictions:
    sized, held, least = (
        things.resources("size"),
        places.resources("capacity"),
        places.resources("least"),
    )
    if not (sized or held or least):
        if len(things) > len(places):
            cause = f"there are only {len(places)} locations; give them a Capacity to share them"
            raise things.column("Name").fault(len(places), 0, cause)
        return Restrictions()
    sizes, most, lows = ByResource(), ByResource(), ByResource()
    for name in held or [""]:
        # If there is only one resource, some of its headings may lack its name.
        size, low = (
            next(
                (
                    x
                    for x in own
                    if folded(x) == folded(name)
                    or (len(held) == len(own) == 1 and not (x and name))
                ),
                None,
            )
            for own in (sized, least)
        )
        if name and size is None:
            raise places.fault(f"Capacity {name}", f"{{}} needs a column Size {name} in Facilities")
        most[name] = (
            places.numbers(f"Capacity {name}", is_limit=True)
            if held
            else [Fraction(1)] * len(places)
        )
        sizes[name], lows[name] = [Fraction(1)] * len(things), [-math.inf] * len(places)
        if size is not None and held:
            things.require_unit_of(f"Size {size}", places, f"Capacity {name}")
            sizes[name] = things.numbers(f"Size {size}", None if size else Fraction(1))
            sized.remove(size)
        if low is not None:
            lows[name] = places.numbers(f"Least {low}", -math.inf)
            least.remove(low)
    for sheet, stem, names in (things, "Size", sized), (places, "Least", least):
        for name in names:
            needed = f"Capacity {name}".strip()
            raise sheet.fault(f"{stem} {name}", f"{{}} needs a column {needed} in Locations")
    (first, *others), is_whole = most.values(), all(x % 1 == 0 for x in most.get("", [0.5]))
    is_plain = not others and {*sizes.get("", ())} == {1} and max(lows[""]) <= 0
    if is_plain and is_whole and sum(first) >= len(things):
        return Restrictions(capacity=list(map(int, first)))
    return Restrictions(capacity=most, size=sizes, least=lows)
