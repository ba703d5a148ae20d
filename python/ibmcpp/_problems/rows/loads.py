"""The sizes of the facilities, and the least and the most that a location holds of them."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.base import plain
from ibmcpp._problems.qap.capacity import CapacityList, one_for_each
from ibmcpp._problems.qap.matrices import folded, is_frame, name_of
from ibmcpp._problems.qap.scaling import Multiples
from ibmcpp._problems.qap.side import Side
from ibmcpp._problems.rows.demands import Amount, Row, amount, as_multiples, rows_between
from ibmcpp._problems.standard import IntArray


class ByResource(dict[str, Sequence[Amount]]):
    """A column of sizes or of limits for each resource, by its name."""


class Resource(NamedTuple):
    """`name` is empty if it is the only one, and has none."""

    name: str
    sizes: Multiples
    least: Sequence[Amount]
    most: Sequence[Amount]

    @classmethod
    def of_places(cls, facilities: int, capacities: Sequence[int | float]) -> "Resource":
        ones = Multiples(np.ones(facilities, np.int64), Fraction(1))
        most = [x if x == math.inf else Fraction(x) for x in capacities]
        return cls("", ones, [-math.inf] * len(most), most)

    def loads(self, vector: IntArray) -> list[Fraction]:
        counts = np.zeros(len(self.most) + 1, object)
        np.add.at(counts, vector, self.sizes.counts.astype(object))
        return [count * self.sizes.unit for count in counts[:-1]]

    def rows(self, all_are_placed: bool) -> list[Row]:
        (counts, unit), n = self.sizes, len(self.most)
        everyone, least = np.arange(len(counts)), self.least
        # If nothing can be spare, the rows are equations, and the search does better to know it.
        if all_are_placed and sum(x / unit // 1 for x in self.most) == counts.sum(dtype=object):
            least = [
                max(low, high // unit * unit) for low, high in zip(least, self.most, strict=True)
            ]
        label = f"size {self.name}".strip()
        return [
            row
            for k, limits in enumerate(zip(least, self.most, strict=True))
            for row in rows_between(
                *limits, (everyone, np.full_like(everyone, k)), self.sizes, (len(counts), n), label
            )
        ]

    def fault(self, vector: IntArray, locations: Side, base: int) -> str | None:
        """How a solution breaks these limits, if it does."""
        of = f" of {self.name}" if self.name else ""
        for k, load in enumerate(self.loads(vector)):
            if not self.least[k] <= load <= self.most[k]:
                noun, limit = (
                    ("capacity", self.most[k])
                    if load > self.most[k]
                    else ("least load", self.least[k])
                )
                return (
                    f"{locations.describe(k, base)} has a {noun} of {plain(Fraction(limit))}{of}, "
                    f"but is given {plain(load)}"
                )
        return None


def resources_of(
    size: Any, capacity: Any, least: Any, facilities: Side, locations: Side
) -> tuple[list[Resource], Side, Side]:
    """Also gives the two sides, which take the names of these tables if they had none."""
    if capacity is None:
        raise InputError("size and least need a capacity; give inf if a location has no limit")
    tables = {
        "size": _columns(1 if size is None else size, "size"),
        "capacity": _columns(capacity, "capacity"),
        "least load": _columns(-math.inf if least is None else least, "least"),
    }
    count = max(len(columns) for _, columns in tables.values())
    names = next((own for own, columns in tables.values() if own and len(columns) == count), None)
    resources = []
    for sizes, most, lows, name in zip(
        *(_matched(*table, names, count, noun) for noun, table in tables.items()),
        names or ([""] if count == 1 else [f"resource {r}" for r in range(count)]),
        strict=True,
    ):
        sizes, facilities = one_for_each(sizes, facilities, "size", _not_negative)
        most, locations = one_for_each(most, locations, "capacity", _not_negative)
        lows, locations = one_for_each(lows, locations, "least load", amount)
        resources.append(Resource(name, as_multiples(sizes, "every size"), lows, most))
    return resources, facilities, locations


def _columns(data: Any, label: str) -> tuple[list[str] | None, list[Any]]:
    """The names of a table's columns if it has any, and each column as `one_for_each` takes it."""
    if isinstance(data, ByResource):
        return list(data), list(data.values())
    if is_frame(data) and data.ndim == 2:
        names = list(map(name_of, data.columns))
        is_named = list(data.columns) != list(range(len(names)))
        return names if is_named else None, [column for _, column in data.items()]
    if isinstance(data, CapacityList | str | bytes) or is_frame(data) or not np.iterable(data):
        return None, [data]
    rows = list(data.values() if isinstance(data, Mapping) else data)
    if not any(np.iterable(row) and not isinstance(row, str) for row in rows):
        return None, [data]
    is_even = all(isinstance(row, list | tuple | np.ndarray) for row in rows)
    if not is_even or len(set(map(len, rows))) > 1 or not len(rows[0]):
        raise InputError(f"{label} must have a list of equally many numbers in each row")
    columns = zip(*rows, strict=True)
    return None, [
        dict(zip(data, x, strict=True)) if isinstance(data, Mapping) else x for x in columns
    ]


def _matched(
    own: list[str] | None, columns: list[Any], names: list[str] | None, count: int, noun: str
) -> list[Any]:
    """A column for each resource. One number serves for all."""
    if len(columns) == 1 and not np.iterable(columns[0]):
        return columns * count
    if len(columns) != count:
        raise InputError(f"{noun} needs a column for each of {count} resources, not {len(columns)}")
    if own is None or names is None or count == 1:
        return columns
    by_name = dict(zip(map(folded, own), columns, strict=True))
    if len(by_name) < count or by_name.keys() != set(map(folded, names)):
        raise InputError(f"{noun} has the columns {own}, but the resources are {names}")
    return [by_name[folded(name)] for name in names]


def _not_negative(value: Any, place: str) -> Amount:
    if (number := amount(value, place)) < 0:
        raise InputError(f"{place}: it must be 0 or more, not {value}")
    return number
