"""The rules of the family `tree` (docs/proofs-tree.md).

A node is a partial assignment. The rules keep one invariant: if a solution costs less than `floor`,
then some open node has a completion of that cost, and its mask allows every such completion.
"""

import math

import numpy as np

from ibmcpp._format.frames import Numbers, Rejected, Step, require
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.solutions import qap_cost
from ibmcpp.checker.team import Team
from ibmcpp.checker.tree.assertion import Assertion
from ibmcpp.checker.tree.layers import Layers
from ibmcpp.checker.tree.nodes import Mask, Node, OpenNodes, Path
from ibmcpp.checker.tree.orbits import child_masks
from ibmcpp.checker.tree.problem import NormalForm
from ibmcpp.checker.tree.queue import Queue
from ibmcpp.checker.tree.spectra import Spectra
from ibmcpp.checker.tree.squares import Squares
from ibmcpp.checker.tree.star_step import StarStep

BRANCH, ALPHA, BOUND, BLOCKED, TRIANGLES, STARS, LAYERS, ORBITS, SPECTRA = range(1, 10)
PROBE = 12
MAX_POTENTIALS_SIZE, MAX_DROPPED_BITS = 96, 32

_ARRAYS = {
    BRANCH: 5,
    ALPHA: 4,
    BOUND: 8,
    BLOCKED: 2,
    TRIANGLES: 12,
    STARS: 8,
    LAYERS: 13,
    ORBITS: 4,
    SPECTRA: 10,
    PROBE: 3,
}


class Rules:
    def __init__(self, problem: StandardQAP, version: int, team: Team) -> None:
        self._given, self._version = problem, version
        self._problem = NormalForm(problem)
        self._n = problem.size
        self._open = OpenNodes(self._n, version)
        self._open.add((), Node(Mask(problem.allowed), -math.inf, 0))
        self._floor: float = math.inf
        self._floor_step = 0
        # What is left of a node that is being probed.
        self._aside: tuple[Path, Node] | None = None
        self._queue = Queue(self._problem, team)

    def apply(self, step: Step) -> None:
        require(len(step.arrays) == _ARRAYS.get(step.rule), "it follows no known rule")
        require(step.rule < STARS or self._version >= 2, "its rule needs format version 2")
        require(len(step.arrays[0]) <= 2 * self._n, "its name is too long")
        path = tuple(step.arrays[0].tolist())
        node = self._open.take(path)
        if self._aside:
            is_about_it = path == self._aside[0] and step.rule not in (BRANCH, ORBITS, PROBE)
            require(is_about_it, "it does not bound the open probe")
        if step.rule == PROBE:
            self._probe(step.number, path, node, *step.arrays[1:])
        elif step.rule == BRANCH:
            self._branch(step.number, path, node, *step.arrays[1:])
        elif step.rule == ORBITS:
            self._orbits(step.number, path, node, *step.arrays[1:])
        elif step.rule == BLOCKED:
            self._blocked(path, node, step.arrays[1])
        else:
            self._bound(step, path, node)
        if self._aside and path not in self._open:
            self._open.add(*self._aside)
            self._aside = None

    def cost(self, solution: list[int]) -> int:
        return qap_cost(self._given, solution)

    def conclude(self, bound: float) -> None:
        self._queue.finish()
        require(self._aside is None, "a probe has no end")
        if self._given.ceiling is not None:  # What reaches the ceiling is no solution.
            bound = min(bound, self._given.ceiling)
        if self._floor < bound:
            raise Rejected(f"it proves only {self._floor}, short of the claim", self._floor_step)
        for path, node in self._open:
            if node.bound < bound:
                pairs = list(zip(path[::2], path[1::2], strict=True))
                raise Rejected(f"no step closes the node {pairs}", node.made_by or 1)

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
        cases = sorted(set(allowed.nonzero()[0].tolist()).difference(taken))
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
        pairs = np.tile(np.arange(self._n, dtype=np.int16), (len(maps), 2, 1))
        pairs[:, 1 - side] = maps
        self._problem.confirm_automorphisms(pairs)
        sources = (maps == skipped[:, None]).argmax(axis=1)
        require(set(sources.tolist()).isdisjoint(skipped.tolist()), "its maps are circular")

    def _orbits(
        self, number: int, path: Path, node: Node, line: Numbers, members: Numbers, maps: Numbers
    ) -> None:
        side, index = self._free_line(path, line)
        masks = child_masks(self._problem, path, node.mask, [side, index], members, maps)
        for member, mask in zip(members.tolist(), masks, strict=True):
            name = (*path, member, index) if side else (*path, index, member)
            self._open.add(name, Node(mask, node.bound, number))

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
        require(len(line) == 2 and line[0] in (0, 1), "its line is malformed")
        side, index = line.tolist()
        require(0 <= index < self._n and index not in path[side::2], "its line is not free")
        return side, index

    def _blocked(self, path: Path, node: Node, listed: Numbers) -> None:
        """Hall's condition fails: some free facilities have fewer locations than they are."""
        require(len(listed) <= self._n, "it lists more facilities than can be blocked")
        facilities = set(listed.tolist())
        require(facilities <= set(range(self._n)) - set(path[::2]), "a facility is not free")
        reached = np.flatnonzero(node.mask.allowed()[sorted(facilities)].any(axis=0)).tolist()
        require(len(set(reached) - set(path[1::2])) < len(facilities), "nothing is blocked")

    def _bound(self, step: Step, path: Path, node: Node) -> None:
        """Take the step at its word, and have its numbers confirmed. `conclude` waits for that."""
        m = self._n - len(path) // 2
        _, costs, removed, duals, *numbers = step.arrays
        require(len(costs) == 2 and len(duals) == m > 0, "an array has the wrong length")
        require(len(removed) <= self._n**2, "it removes more assignments than there are")
        bound, threshold = costs.tolist()
        allowed = kept = node.mask.allowed()
        if len(removed):
            require(0 <= removed.min() <= removed.max() < self._n**2, "it removes no assignment")
            kept = allowed.copy()
            kept.ravel()[removed] = False
        if threshold < self._floor and (len(removed) or bound >= threshold):
            self._floor, self._floor_step = threshold, step.number
        if bound < threshold:
            mask = Mask(kept) if len(removed) else node.mask
            self._open.add(path, Node(mask, max(bound, node.bound), step.number))

        asserted = step.number, path, allowed, kept, bound, threshold, duals.copy()
        if step.rule == STARS:
            stars = StarStep.read(Assertion(*asserted), *numbers)
            require(not (stars.side and self._given.terms), "side 1 is for a problem without terms")
            self._queue.add_stars(stars)
            return
        require(not self._given.terms, "its rule is for a problem without terms")
        if step.rule == LAYERS:
            layers = Layers.read(m, self._version, *numbers)
            self._queue.add(Assertion(*asserted, layers.scale, layers=layers))
        elif step.rule == SPECTRA:
            self._queue.add(Assertion(*asserted, spectra=Spectra.read(m, *numbers)))
        else:
            multipliers = (
                _multipliers(m, self._version, *numbers) if numbers else (0, None, None, 0)
            )
            self._queue.add(Assertion(*asserted, *multipliers))


def _multipliers(
    m: int, version: int, scale: Numbers, u: Numbers, v: Numbers, w: Numbers, *triangles: Numbers
) -> tuple[int, Numbers, Squares | None, int]:
    require(len(scale) == 1, "it needs one scale")
    dropped = max(-int(scale[0]), 0)
    require(scale[0] > 0 or (dropped and version >= 3), "its scale must be positive")
    require(dropped <= MAX_DROPPED_BITS, "it drops too many bits")
    require(2 <= m <= MAX_POTENTIALS_SIZE, "its size is wrong")
    require(len(u) == len(v) == m**3, "its potentials have the wrong length")
    potentials = np.concatenate((u, v)).reshape(2, m, m, m)
    squares = Squares.read(m, w, *triangles, version=version) if len(w) or triangles else None
    return max(int(scale[0]), 1), potentials, squares, dropped
