"""The open nodes of a tree proof, stored compactly, and the format's limits on them."""

import math
from array import array
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ibmcpp._format.frames import require
from ibmcpp._problems.standard import BoolArray, IntArray

MAX_NODES = 2**21
MAX_NAME_ENTRIES = 2**29
MAX_MASK_ENTRIES = 2**35
# Version 1 counts a mask for each node.
MAX_MASK_ENTRIES_1 = 2**32

Path = tuple[int, ...]  # facility, location, facility, location, ...


class Mask:
    """The allowed assignments, a bit for each. `users` counts the open nodes that share it."""

    __slots__ = ("_bits", "_shape", "users")

    def __init__(self, allowed: BoolArray) -> None:
        self._bits, self._shape, self.users = np.packbits(allowed), allowed.shape, 0

    def allowed(self) -> BoolArray:
        return (
            np.unpackbits(self._bits, count=math.prod(self._shape)).view(bool).reshape(self._shape)
        )


class NarrowedMask(Mask):
    """A mask in which some `lines` of a side have lost each member whose `lost_in` is `child` or
    less. The children of one step share all but that number, so they take the room of one mask."""

    __slots__ = ("_child", "_lines", "_lost_in", "_side")

    def __init__(
        self, whole: Mask, side: int, lines: BoolArray, lost_in: IntArray, child: int
    ) -> None:
        self._bits, self._shape, self.users = whole._bits, whole._shape, 0
        self._side, self._lines, self._lost_in, self._child = side, lines, lost_in, child

    def allowed(self) -> BoolArray:
        allowed = super().allowed()
        members = self._lost_in <= self._child
        rows, columns = (members, self._lines) if self._side else (self._lines, members)
        allowed &= ~(rows[:, None] & columns)
        return allowed


class Node(NamedTuple):
    mask: Mask
    bound: float
    made_by: int  # the number of a step


class OpenNodes:
    def __init__(self, shape: tuple[int, ...], version: int) -> None:
        self._n, self._entries = max(shape), math.prod(shape)
        self._nodes: dict[bytes, Node] = {}
        self._most = (
            min(MAX_NODES, MAX_MASK_ENTRIES_1 // self._entries) if version == 1 else MAX_NODES
        )
        self._name_entries = self._masks = 0

    def __iter__(self) -> Iterator[tuple[Path, Node]]:
        return ((tuple(array("H", key)), node) for key, node in self._nodes.items())

    def __contains__(self, path: Path) -> bool:
        return _key(path) in self._nodes

    def take(self, path: Path) -> Node:
        """Take a node off the list."""
        in_range = not path or (min(path) >= 0 and max(path) < self._n)
        require(in_range and (key := _key(path)) in self._nodes, "its node is not open")
        node = self._nodes.pop(key)
        node.mask.users -= 1
        self._masks -= node.mask.users == 0
        self._name_entries -= len(path)
        return node

    def add(self, path: Path, node: Node) -> None:
        self._nodes[_key(path)] = node
        self._masks += node.mask.users == 0
        node.mask.users += 1
        self._name_entries += len(path)
        require(
            len(self._nodes) <= self._most
            and self._name_entries <= MAX_NAME_ENTRIES
            and self._masks * self._entries <= MAX_MASK_ENTRIES,
            "it leaves more nodes open than the format allows",
        )


def _key(path: Path) -> bytes:
    return array("H", path).tobytes()
