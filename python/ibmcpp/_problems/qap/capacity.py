"""How many facilities each location holds, from any of the ways in which users say so."""

import math
from collections.abc import Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.side import Side

# A whole number for each location, or infinity where there is no limit.
Capacities = tuple[int | float, ...]


class CapacityList(NamedTuple):
    """Capacities in the user's order, with the `keys` of their locations if any were given."""

    label: str
    keys: Sequence[object] | None
    values: Sequence[object]
    # What messages call each entry.
    entries: Sequence[str]
    # Ends a message about a missing capacity, by saying which part of a file was read.
    extent: str = ""

    def capacities(self) -> Capacities:
        return tuple(map(_whole, self.values, self.entries))


def listed_capacities(capacity: Any, locations: int) -> CapacityList:
    """From one number for all locations, or a sequence, a mapping or a pandas series."""
    if isinstance(capacity, CapacityList):
        return capacity
    if isinstance(capacity, str | bytes | Set) or getattr(capacity, "ndim", 1) > 1:
        raise InputError(
            f"capacity must be one number, or one for each of the {locations} locations, "
            f"not {' '.join(repr(capacity).split()):.60}"
        )
    if isinstance(capacity, Mapping) or hasattr(capacity, "to_frame"):
        keys, values = ([item[side] for item in capacity.items()] for side in (0, 1))
        return CapacityList("capacity", keys, values, [f"capacity of {key!s:.60}" for key in keys])
    if np.iterable(capacity):
        values = list(capacity)
        entries = [f"capacity, entry {k}" for k in range(len(values))]
        return CapacityList("capacity", None, values, entries)
    value = capacity[()] if isinstance(capacity, np.ndarray) else capacity
    return CapacityList("capacity", None, [value] * locations, ["capacity"] * locations)


def capacities_of(capacity: Any, facilities: Side, locations: Side) -> tuple[Capacities, Side]:
    """Each location's capacity, and the locations, which take its names if they had none."""
    given = listed_capacities(capacity, locations.count)
    values = given.capacities()
    if given.keys is not None and (locations.names or any(map(_is_number, given.keys))):
        values = _in_order(given, given.keys, locations)
    elif len(values) != locations.count:
        raise InputError(
            f"{given.label}: {len(values)} capacities for {locations.count} locations{given.extent}"
        )
    elif given.keys is not None:
        locations = replace(locations, names=tuple(map(str, given.keys)))
        values = _in_order(given, given.keys, locations)
    if not locations.optional and (total := total_capacity(values)) < facilities.count:
        raise InputError(
            f"{given.label}: the locations hold {total} in all, "
            f"but there are {facilities.count} facilities"
        )
    return values, locations


def total_capacity(capacities: Capacities) -> int | float:
    return math.inf if math.inf in capacities else sum(capacities)


def _in_order(given: CapacityList, keys: Sequence[object], locations: Side) -> Capacities:
    side = replace(locations, optional=False)
    found: dict[int, int | float] = {}
    for key, value, entry in zip(keys, given.capacities(), given.entries, strict=True):
        if (k := side.index(key, entry)) in found:
            raise InputError(f"{entry}: {key!r:.60} has a capacity already")
        found[k] = value
    base = int(any(isinstance(key, str) for key in keys))
    for k in range(locations.count):
        if k not in found:
            raise InputError(
                f"{given.label}: {locations.describe(k, base)} has no capacity{given.extent}"
            )
    return tuple(found[k] for k in range(locations.count))


def _is_number(key: object) -> bool:
    return isinstance(key, Real) or (isinstance(key, str) and key.isdecimal())


def _whole(value: Any, entry: str) -> int | float:
    is_number = isinstance(value, Real | Decimal) and not isinstance(value, bool)
    with suppress(ArithmeticError, ValueError):  # NaN
        if is_number and value == math.inf:
            return math.inf
        if is_number and 0 <= value == int(value):
            return int(value)
    shown = str(value) if is_number else repr(value)
    raise InputError(f"{entry}: a capacity must be a whole number, 0 or more, not {shown:.60}")
