"""The open nodes of the family `tree`, and rules 1 and 12, which both kinds of problem have.

A node is a partial assignment. The rules keep one invariant: if a solution costs less than `floor`,
then some open node has a completion of that cost, and its mask allows every such completion.
"""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from ibmcpp._format.frames import Numbers, Rejected, Step, require
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp.checker.tree.nodes import Mask, Node, OpenNodes, Path

BRANCH, ORBITS, PROBE = 1, 8, 12


class Tree(ABC):
    # How many arrays each of the kind's rules has, and whether each location is used once.
    _ARRAYS: ClassVar[dict[int, int]]
    _IS_SQUARE: ClassVar[bool]

    def __init__(self, allowed: BoolArray, ceiling: int | None, version: int) -> None:
        self._ceiling, self._version = ceiling, version
        self._f, self._n = allowed.shape
        self._open = OpenNodes(allowed.shape, version)
        self._open.add((), Node(Mask(allowed), -math.inf, 0))
        self._floor: float = math.inf
        self._floor_step = 0
        # What is left of a node that is being probed.
        self._aside: tuple[Path, Node] | None = None

    def apply(self, step: Step) -> None:
        require(len(step.arrays) == self._ARRAYS.get(step.rule), "it follows no known rule")
        require(step.rule < 6 or self._version >= 2, "its rule needs format version 2")
        require(len(step.arrays[0]) <= 2 * self._f, "its name is too long")
        path = tuple(step.arrays[0].tolist())
        node = self._open.take(path)
        if self._aside:
            is_about_it = path == self._aside[0] and step.rule not in (BRANCH, ORBITS, PROBE)
            require(is_about_it, "it does not bound the open probe")
        if step.rule == PROBE:
            self._probe(step.number, path, node, *step.arrays[1:])
        elif step.rule == BRANCH:
            self._branch(step.number, path, node, *step.arrays[1:])
        else:
            self._apply(step, path, node)
        if self._aside and path not in self._open:
            self._open.add(*self._aside)
            self._aside = None

    def conclude(self, bound: float) -> None:
        self._finish()
        require(self._aside is None, "a probe has no end")
        if self._ceiling is not None:  # What reaches the ceiling is no solution.
            bound = min(bound, self._ceiling)
        if self._floor < bound:
            raise Rejected(f"it proves only {self._floor}, short of the claim", self._floor_step)
        for path, node in self._open:
            if node.bound < bound:
                pairs = list(zip(path[::2], path[1::2], strict=True))
                raise Rejected(f"no step closes the node {pairs}", node.made_by or 1)

    @abstractmethod
    def _apply(self, step: Step, path: Path, node: Node) -> None:
        """A step of one of the kind's own rules, whose node has been taken off the list."""

    @abstractmethod
    def _finish(self) -> None:
        """Return only if the numbers of every step so far prove what it says."""

    @abstractmethod
    def _confirm_automorphisms(self, maps: IntArray, side: int) -> None:
        """Each map is a permutation of the members of a line of this side."""

    def _tighten(
        self, number: int, path: Path, node: Node, costs: Numbers, removed: Numbers
    ) -> tuple[BoolArray, BoolArray, int, int]:
        """Takes a bounding step at its word. Gives the masks before and after, and its costs."""
        entries = self._f * self._n
        require(len(costs) == 2 and len(path) < 2 * self._f, "an array has the wrong length")
        require(len(removed) <= entries, "it removes more assignments than there are")
        bound, threshold = costs.tolist()
        allowed = kept = node.mask.allowed()
        if len(removed):
            require(0 <= removed.min() <= removed.max() < entries, "it removes no assignment")
            kept = allowed.copy()
            kept.ravel()[removed] = False
        if threshold < self._floor and (len(removed) or bound >= threshold):
            self._floor, self._floor_step = threshold, number
        if bound < threshold:
            mask = Mask(kept) if len(removed) else node.mask
            self._open.add(path, Node(mask, max(bound, node.bound), number))
        return allowed, kept, bound, threshold

    def _branch(
        self,
        number: int,
        path: Path,
        node: Node,
        line: Numbers,
        members: Numbers,
        skipped: Numbers,
        maps: Numbers,
    ) -> None:
        """Every allowed member of the line gets a child, or is the image under an automorphism of
        one that is not skipped."""
        side, index = self._free_line(path, line)
        taken = list(path[1 - side :: 2])
        allowed = node.mask.allowed()[:, index] if side else node.mask.allowed()[index]
        cases = sorted(
            set(allowed.nonzero()[0].tolist()).difference(taken if self._IS_SQUARE else ())
        )
        require(len(members) + len(skipped) <= self._n, "it has too many branches")
        require(
            sorted(members.tolist() + skipped.tolist()) == cases,
            "its branches are not the allowed assignments of its line",
        )
        require(len(maps) == len(skipped) * self._n, "it needs one map for each skipped branch")
        if len(skipped):
            self._confirm_maps(maps.astype(np.int64).reshape(-1, self._n), skipped, taken, side)

        child = Node(node.mask, node.bound, number)
        for member in members.tolist():
            self._open.add((*path, member, index) if side else (*path, index, member), child)

    def _confirm_maps(self, maps: IntArray, skipped: Numbers, taken: list[int], side: int) -> None:
        require((np.sort(maps) == np.arange(self._n)).all(), "a map is not a permutation")
        require((maps[:, taken] == taken).all(), "a map moves the node")
        self._confirm_automorphisms(maps, side)
        sources = (maps == skipped[:, None]).argmax(axis=1)
        require(set(sources.tolist()).isdisjoint(skipped.tolist()), "its maps are circular")

    def _probe(self, number: int, path: Path, node: Node, line: Numbers, members: Numbers) -> None:
        """The node keeps only these members of the line. Once that is dropped, it has the rest."""
        require(self._version >= 3, "its rule needs format version 3")
        side, index = self._free_line(path, line)
        require(0 < len(members) <= self._n, "an array has the wrong length")
        require(0 <= members.min() <= members.max() < self._n, "it lists no member")
        is_listed = np.isin(np.arange(self._n), members)
        inside, outside = node.mask.allowed(), node.mask.allowed()
        (inside.T if side else inside)[index] &= is_listed
        (outside.T if side else outside)[index] &= ~is_listed
        self._open.add(path, Node(Mask(inside), node.bound, number))
        self._aside = path, Node(Mask(outside), node.bound, number)

    def _free_line(self, path: Path, line: Numbers) -> tuple[int, int]:
        require(len(line) == 2 and line[0] in (0, self._IS_SQUARE), "its line is malformed")
        side, index = line.tolist()
        require(0 <= index < self._f and index not in path[side::2], "its line is not free")
        return side, index
