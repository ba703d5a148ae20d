"""The rules of the family `tree` for a permutation (docs/proofs-tree.md)."""

from typing import ClassVar

import numpy as np

from ibmcpp._format.frames import Numbers, Step, require
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.solutions import qap_cost
from ibmcpp.checker.team import Team
from ibmcpp.checker.tree.assertion import Assertion
from ibmcpp.checker.tree.confined import MAX_SIZE, Confined
from ibmcpp.checker.tree.layers import Layers
from ibmcpp.checker.tree.nodes import Node, Path
from ibmcpp.checker.tree.orbits import child_masks
from ibmcpp.checker.tree.problem import NormalForm
from ibmcpp.checker.tree.queue import Queue
from ibmcpp.checker.tree.spectra import Spectra
from ibmcpp.checker.tree.squares import Squares
from ibmcpp.checker.tree.star_step import StarStep
from ibmcpp.checker.tree.tree import BRANCH, ORBITS, PROBE, Tree

ALPHA, BOUND, BLOCKED, TRIANGLES, STARS, LAYERS, SPECTRA, CONFINED = 2, 3, 4, 5, 6, 7, 9, 14
MAX_POTENTIALS_SIZE, MAX_DROPPED_BITS = 96, 32


class Rules(Tree):
    _ARRAYS: ClassVar[dict[int, int]] = {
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
        CONFINED: 14,
    }
    _IS_SQUARE = True

    def __init__(self, problem: StandardQAP, version: int, team: Team) -> None:
        super().__init__(problem.allowed, problem.ceiling, version)
        self._given, self._problem = problem, NormalForm(problem)
        self._queue = Queue(self._problem, team)

    def cost(self, solution: list[int]) -> int:
        return qap_cost(self._given, solution)

    def _apply(self, step: Step, path: Path, node: Node) -> None:
        if step.rule == ORBITS:
            self._orbits(step.number, path, node, *step.arrays[1:])
        elif step.rule == BLOCKED:
            self._blocked(path, node, step.arrays[1])
        else:
            self._bound(step, path, node)

    def _finish(self) -> None:
        self._queue.finish()

    def _confirm_automorphisms(self, maps: IntArray, side: int) -> None:
        pairs = np.tile(np.arange(self._n, dtype=np.int16), (len(maps), 2, 1))
        pairs[:, 1 - side] = maps
        self._problem.confirm_automorphisms(pairs)

    def _orbits(
        self, number: int, path: Path, node: Node, line: Numbers, members: Numbers, maps: Numbers
    ) -> None:
        side, index = self._free_line(path, line)
        masks = child_masks(self._problem, path, node.mask, [side, index], members, maps)
        for member, mask in zip(members.tolist(), masks, strict=True):
            name = (*path, member, index) if side else (*path, index, member)
            self._open.add(name, Node(mask, node.bound, number))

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
        require(len(duals) == m, "an array has the wrong length")
        asserted = (
            step.number,
            path,
            *self._tighten(step.number, path, node, costs, removed),
            duals.copy(),
        )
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
        elif step.rule == ALPHA:
            self._queue.add(Assertion(*asserted))
        else:
            self._queue.add(Assertion(*asserted, *self._multipliers(step.rule, m, *numbers)))

    def _multipliers(
        self, rule: int, m: int, scale: Numbers, u: Numbers, v: Numbers, *form: Numbers
    ) -> tuple[int, Numbers, Squares | Confined | None, int]:
        require(len(scale) == 1, "it needs one scale")
        dropped = max(-int(scale[0]), 0)
        require(scale[0] > 0 or (dropped and self._version >= 3), "its scale must be positive")
        require(dropped <= MAX_DROPPED_BITS, "it drops too many bits")
        require(
            2 <= m <= (MAX_SIZE if rule == CONFINED else MAX_POTENTIALS_SIZE), "its size is wrong"
        )
        require(len(u) == len(v) == m**3, "its potentials have the wrong length")
        potentials = np.concatenate((u, v)).reshape(2, m, m, m)
        read = Confined.read if rule == CONFINED else Squares.read
        squares = read(m, *form, version=self._version) if rule != BOUND or len(form[0]) else None
        return max(int(scale[0]), 1), potentials, squares, dropped
