"""A number for each location or each facility, from any of the ways in which users give them."""

import math
from collections.abc import Callable, Mapping, Sequence, Set
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple, TypeVar

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.side import Side

# A whole number for each location, or infinity where there is no limit.
Capacities = tuple[int | float, ...]
Value = TypeVar("Value")

_PLURALS = {"capacity": "capacities", "facility": "facilities"}


class CapacityList(NamedTuple):
    """Numbers in the user's order, with the `keys` of their owners if any were given."""

    label: str
    keys: Sequence[object] | None
    values: Sequence[object]
    # What messages call each entry.
    entries: Sequence[str]
    # Ends a message about a missing number, by saying which part of a file was read.
    extent: str = ""

    def capacities(self) -> Capacities:
        return tuple(map(_whole, self.values, self.entries))


def listed(given: Any, count: int, noun: str = "capacity", kind: str = "location") -> CapacityList:
    """From one number for all, or a sequence, a mapping or a pandas series."""
    if isinstance(given, CapacityList):
        return given
    if isinstance(given, str | bytes | Set) or getattr(given, "ndim", 1) > 1:
        raise InputError(
            f"{noun} must be one number, or one for each of the {count} {_plural(kind)}, "
            f"not {' '.join(repr(given).split()):.60}"
        )
    if isinstance(given, Mapping) or hasattr(given, "to_frame"):
        keys, values = ([item[side] for item in given.items()] for side in (0, 1))
        return CapacityList(noun, keys, values, [f"{noun} of {key!s:.60}" for key in keys])
    if np.iterable(given):
        values = list(given)
        return CapacityList(noun, None, values, [f"{noun}, entry {k}" for k in range(len(values))])
    value = given[()] if isinstance(given, np.ndarray) else given
    return CapacityList(noun, None, [value] * count, [noun] * count)


def one_for_each(
    data: Any, side: Side, noun: str, parse: Callable[[Any, str], Value]
) -> tuple[tuple[Value, ...], Side]:
    """The numbers in the side's order, and the side, which takes their names if it had none."""
    given = listed(data, side.count, noun, side.kind)
    values = tuple(map(parse, given.values, given.entries))
    is_by_key = given.keys is not None and (side.names or any(map(_is_number, given.keys)))
    if not is_by_key and len(values) != side.count:
        raise InputError(
            f"{given.label}: {len(values)} {_plural(noun)} for {side.count} "
            f"{_plural(side.kind)}{given.extent}"
        )
    if given.keys is None:
        return values, side
    if not is_by_key:
        side = replace(side, names=tuple(map(str, given.keys)))
    placed, found = replace(side, optional=False), dict[int, Value]()
    for key, value, entry in zip(given.keys, values, given.entries, strict=True):
        if (k := placed.index(key, entry)) in found:
            raise InputError(f"{entry}: {key!r:.60} has a {noun} already")
        found[k] = value
    base = int(any(isinstance(key, str) for key in given.keys))
    for k in range(side.count):
        if k not in found:
            raise InputError(f"{given.label}: {side.describe(k, base)} has no {noun}{given.extent}")
    return tuple(found[k] for k in range(side.count)), side


def capacities_of(capacity: Any, facilities: Side, locations: Side) -> tuple[Capacities, Side]:
    """How many facilities each location holds."""
    given = listed(capacity, locations.count)
    values, locations = one_for_each(given, locations, "capacity", _whole)
    if not locations.optional and (total := total_capacity(values)) < facilities.count:
        raise InputError(
            f"{given.label}: the locations hold {total} in all, "
            f"but there are {facilities.count} facilities"
        )
    return values, locations


def total_capacity(capacities: Capacities) -> int | float:
    return math.inf if math.inf in capacities else sum(capacities)


def _plural(noun: str) -> str:
    return _PLURALS.get(noun, f"{noun}s")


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
