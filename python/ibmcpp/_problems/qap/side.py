"""The facilities or the locations of a QAP: how users refer to one, and how messages do."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any, SupportsIndex

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.matrices import Names, find_name, is_number, name_of


def counted_from_one(locations: Iterable[SupportsIndex]) -> list[int]:
    """A solution as files and the command line give it. Staying out is −1 there too."""
    return [k + 1 if k >= 0 else -1 for k in map(int, locations)]


@dataclass(frozen=True)
class Side:
    kind: str
    count: int
    names: Names | None
    # For locations: a facility may have none, which is written as −1 however the others count.
    optional: bool = False
    # If the side is a graph that is to be mapped: the index of each node.
    nodes: Mapping[Any, int] | None = None

    def member(self, item: object, place: str) -> int:
        """As `index`, for one half of a pair. There a number is a graph's node, not its index."""
        if self.nodes is None:
            return self.index(item, place)
        if isinstance(item, Hashable) and item in self.nodes:
            return self.nodes[item]
        if isinstance(item, str) and self.names and item in self.names:
            return self.names.index(item)
        if self.optional and (item is None or (isinstance(item, Real) and item == -1)):
            return -1
        raise InputError(f"{place}: the graph has no node {item!r:.60}")

    @cached_property
    def is_numbered(self) -> bool:
        """Whether a name is a number. Then no number is an index."""
        return any(map(is_number, self.names or ()))

    def index(self, item: object, place: str) -> int:
        """By name, or else by number. Numbers count from 0, and text from 1 as in a file."""
        name = name_of(item)
        if self.names and not isinstance(item, bool):
            for text in (name, name.strip()):
                if (found := find_name(text, self.names)) is not None:
                    return found
        if self.optional and (item is None or name.strip() == "-1"):
            return -1
        if not self.is_numbered:
            if not isinstance(item, str | tuple):
                return self.position(item, place, base=0)
            if (text := name.strip()).isdecimal() and len(text) < 10:
                return self.position(int(text), place, base=1)
        known = f"; the names are {', '.join(map(repr, self.names)):.200}" if self.names else ""
        raise InputError(f"{place}: no {self.kind} is called {name!r:.60}{known}")

    def indices(self, items: list[Any], places: list[str], is_array: bool) -> list[int]:
        """A solution. A result's array holds indices, even where the names are numbers."""
        is_bare = all(isinstance(item, Real) for item in items)
        if not (is_bare and self.is_numbered):
            return list(map(self.index, items, places))
        try:
            indices = [self.position(*each, base=0) for each in zip(items, places, strict=True)]
        except InputError:
            return list(map(self.index, items, places))
        if is_array or self.nodes is not None:
            return indices
        named = [find_name(name_of(item), self.names or ()) if item >= 0 else -1 for item in items]
        if None not in named and named != indices:
            raise InputError(
                f"the solution's numbers may be names of {self.kind}s or indices; give names as "
                "strings or in a mapping, or indices as a NumPy array"
            )
        return indices

    def position(self, number: object, place: str, base: int) -> int:
        """The index for a number that counts from `base`."""
        if self.optional and (number is None or (isinstance(number, Real) and number == -1)):
            return -1
        if isinstance(number, Real) and not isinstance(number, bool):
            indices = range(base, base + self.count)
            if number in indices:
                return int(float(number)) - base
        raise InputError(
            f"{place}: there is no {self.kind} {number!s:.60}; "
            f"they are numbered from {base} to {base + self.count - 1}"
            + (", and -1 is for a facility that stays out" if self.optional else "")
        )

    def label(self, index: int, base: int = 1) -> str:
        """The name, or else the number."""
        if index < 0:
            return "-1"
        return self.names[index] if self.names else str(index + base)

    def describe(self, index: int, base: int) -> str:
        return f"{self.kind} {self.names[index]!r}" if self.names else f"{self.kind} {index + base}"
