"""The rules that a plan must keep. Facilities and locations go by name, or else by index."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from functools import partial
from itertools import combinations
from typing import Any, Protocol

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.matrices import as_matrix
from ibmcpp._problems.qap.merging import Products
from ibmcpp._problems.qap.scaling import Multiples, in_units
from ibmcpp._problems.qap.side import Side
from ibmcpp._problems.qap.site import NEW
from ibmcpp._problems.qap.statement import Statement
from ibmcpp._problems.rows.demands import Amount, Demand, amount, as_multiples, rows_between
from ibmcpp._problems.rows.standard import MAX_FACILITIES
from ibmcpp._problems.standard import IntArray

_SHOWN = 120


class Setting(Protocol):
    """The problem in which a rule's names are looked up."""

    _statement: Statement
    _facilities: Side
    _locations: Side

    def _locations_in(self, solution: object, label: str) -> list[int]: ...


@dataclass(frozen=True, eq=False)
class Rule:
    """It is made by a function of `ibmcpp.rules`, and prints as that call."""

    text: str
    _parts: Callable[["_Reader"], dict[str, Any]] = field(repr=False)
    # The user did not write it, but it follows from what they did.
    _is_implied: bool = False

    def __repr__(self) -> str:
        return self.text

    def _demand(self, setting: Setting) -> Demand:
        return Demand(self, **self._parts(_Reader(setting, self.text)))


def together(*facilities: object) -> Rule:
    """All of these are at one location."""
    return Rule(_call("together", *facilities), partial(_together, facilities))


def apart(*facilities: object) -> Rule:
    """No two of these are at one location."""
    return Rule(_call("apart", *facilities), partial(_apart, facilities))


def within(a: object, b: object, most: float) -> Rule:
    """The distance from a's location to b's is at most so much."""
    return Rule(_call("within", a, b, most), partial(_spaced, (a, b), -math.inf, most))


def beyond(a: object, b: object, least: float) -> Rule:
    """The distance from a's location to b's is at least so much."""
    return Rule(_call("beyond", a, b, least), partial(_spaced, (a, b), least, math.inf))


def only_at(a: object, locations: object) -> Rule:
    """The facility is at no other location than these."""
    locations = _several(locations)
    return Rule(_call("only_at", a, locations), partial(_only_at, a, locations))


def count(facilities: object, locations: object, least: float = 0, most: float = math.inf) -> Rule:
    """From `least` to `most` of these facilities are at any of those locations."""
    sets = _several(facilities), _several(locations)
    return Rule(
        _call("count", *sets, **_limits(least, most, 0)), partial(_count, *sets, least, most)
    )


def moves(today: object, most: int) -> Rule:
    """At most so many facilities differ from `today`, which need not keep the other rules."""
    return Rule(f"moves(today, {most})", partial(_moves, today, most))


def row(coefficients: Any, least: float = -math.inf, most: float = math.inf) -> Rule:
    """The sum of coefficients[i, p[i]] over the facilities is from `least` to `most`."""
    text = _call("row", ..., **_limits(least, most, -math.inf)).replace("Ellipsis", "...")
    return Rule(text, partial(_row, coefficients, least, most))


def leaving(
    text: str, plan: IntArray, least: Amount, most: Amount, weights: Multiples | None = None
) -> Rule:
    """The weights of the facilities that leave their places in `plan` add up to so much. Each
    weighs 1 by default, and one that is `NEW` weighs nothing."""
    return Rule(text, partial(_leaving, plan, least, most, weights))


def weighing(entries: list[tuple[int, int, int]], most: int) -> Rule:
    """A row with a facility, a location and a coefficient in each entry."""
    return Rule("a row", partial(_weighing, np.array(entries, np.int64).reshape(-1, 3), most))


class _Reader:
    """Looks up one rule's names and numbers."""

    def __init__(self, setting: Setting, text: str) -> None:
        self.setting, self.place = setting, f"the rule {text}"
        self.shape = setting._facilities.count, setting._locations.count

    def facilities(self, items: Iterable[object], fewest: int = 0) -> IntArray:
        found = self._distinct(items, self.setting._facilities)
        if len(found) < fewest:
            raise InputError(f"{self.place}: it needs {fewest} facilities or more")
        return found

    def locations(self, items: Iterable[object]) -> IntArray:
        return self._distinct(items, self.setting._locations)

    def number(self, value: object) -> Amount:
        return amount(value, self.place)

    def rows(
        self, least: object, most: object, pairs: IntArray, numbers: Multiples
    ) -> dict[str, Any]:
        limits = self.number(least), self.number(most)
        if limits[1] == 0 and limits[0] <= 0 and (numbers.counts >= 0).all():
            return {"forbidden": pairs[numbers.counts > 0]}
        ends = pairs[:, 0], pairs[:, 1]
        return {"rows": rows_between(*limits, ends, numbers, self.shape, self.place)}

    def _distinct(self, items: Iterable[object], side: Side) -> IntArray:
        found: dict[int, None] = {}
        for item in items:
            if (index := side.index(item, self.place)) in found:
                raise InputError(f"{self.place}: it names {side.describe(index, 0)} twice")
            found[index] = None
        return np.array(list(found), np.int64)


def _together(facilities: Iterable[object], reader: _Reader) -> dict[str, Any]:
    return {"together": reader.facilities(facilities, fewest=2).tolist()}


def _apart(facilities: Iterable[object], reader: _Reader) -> dict[str, Any]:
    pairs = np.array(list(combinations(sorted(reader.facilities(facilities, fewest=2)), 2)))
    if not reader.setting._statement.may_share:
        return {}
    return _barred(pairs, np.arange(reader.shape[1]).repeat(2).reshape(-1, 2))


def _spaced(pair: Iterable[object], least: object, most: object, reader: _Reader) -> dict[str, Any]:
    if (distances := reader.setting._statement.distances()) is None:
        raise InputError(f"{reader.place}: pair costs have no distances")
    (counts, unit), infinite = distances
    low, high = reader.number(least), reader.number(most)
    near = counts < (low if math.isinf(low) else math.ceil(low / unit))
    far = counts > (high if math.isinf(high) else math.floor(high / unit))
    broken = np.where(infinite, high != math.inf, near | far)
    if not reader.setting._statement.may_share:
        np.fill_diagonal(broken, False)
    return _barred(reader.facilities(pair)[None], np.argwhere(broken))


def _barred(facilities: IntArray, locations: IntArray) -> dict[str, Any]:
    """No pair of the first may be at a pair of the second."""
    ends = (np.pad(x, ((0, 0), (1, 1)), constant_values=(0, 1)) for x in (facilities, locations))
    return {"barred": Products(*ends)} if len(locations) else {}


def _only_at(facility: object, locations: Iterable[object], reader: _Reader) -> dict[str, Any]:
    others = np.setdiff1d(np.arange(reader.shape[1]), reader.locations(locations))
    return {"forbidden": _pairs(reader.facilities([facility]), others)}


def _count(
    facilities: Iterable[object],
    locations: Iterable[object],
    least: object,
    most: object,
    reader: _Reader,
) -> dict[str, Any]:
    pairs = _pairs(reader.facilities(facilities), reader.locations(locations))
    return reader.rows(least, most, pairs, _ones(len(pairs)))


def _moves(today: object, most: object, reader: _Reader) -> dict[str, Any]:
    if (moved := reader.number(most)) < 0:
        raise InputError(f"{reader.place}: the number of moves must be 0 or more")
    plan = np.array(reader.setting._locations_in(today, "today"))
    return _leaving(plan, -math.inf, moved, None, reader) | {"today": plan}


def _leaving(
    plan: IntArray, least: Amount, most: Amount, weights: Multiples | None, reader: _Reader
) -> dict[str, Any]:
    (counts, unit), placed = weights or _ones(len(plan)), np.flatnonzero(plan != NEW)
    total, staying = counts[placed].sum(dtype=object) * unit, np.c_[placed, plan[placed]]
    return reader.rows(total - most, total - least, staying, Multiples(counts[placed], unit))


def _weighing(entries: IntArray, most: int, reader: _Reader) -> dict[str, Any]:
    return reader.rows(-math.inf, most, entries[:, :2], Multiples(entries[:, 2], Fraction(1)))


def _row(coefficients: Any, least: object, most: object, reader: _Reader) -> dict[str, Any]:
    (f, n), setting = reader.shape, reader.setting
    matrix = as_matrix(coefficients, reader.place, most=MAX_FACILITIES)
    if matrix.entries.shape != (f, n):
        rows, columns = matrix.entries.shape
        raise InputError(f"{reader.place}: it must be {f} by {n}, not {rows} by {columns}")
    matrix = matrix.aligned(setting._facilities.names, setting._locations.names)
    matrix.refuse(matrix.infinite, "a coefficient must be finite")
    counts, unit = in_units(matrix)
    if matrix.computed:
        distinct, inverse = np.unique(matrix.entries, return_inverse=True)
        quiet = [reader.number(float(x)) if x % 1 else Fraction(x) for x in distinct.tolist()]
        counts, unit = as_multiples(quiet, reader.place)
        counts = counts[inverse].reshape(f, n)
    return reader.rows(least, most, np.argwhere(counts), Multiples(counts[counts != 0], unit))


def _pairs(facilities: IntArray, locations: IntArray) -> IntArray:
    return np.column_stack((facilities.repeat(len(locations)), np.tile(locations, len(facilities))))


def _ones(length: int) -> Multiples:
    return Multiples(np.ones(length, np.int64), Fraction(1))


def _several(items: Any) -> list[Any]:
    if isinstance(items, str | bytes) or not np.iterable(items):
        return [items]
    return items.tolist() if hasattr(items, "tolist") else list(items)


def _limits(least: float, most: float, usual_least: float) -> dict[str, float]:
    stated = {"least": (least, usual_least), "most": (most, math.inf)}
    return {key: value for key, (value, usual) in stated.items() if value != usual}


def _call(name: str, *arguments: object, **keywords: object) -> str:
    def shown(value: object) -> str:
        text = repr(value.item() if isinstance(value, np.generic) else value)
        return text if len(text) <= _SHOWN else f"{text[:_SHOWN]}..."

    words = [*map(shown, arguments), *(f"{key}={shown(x)}" for key, x in keywords.items())]
    return f"{name}({', '.join(words)})"
