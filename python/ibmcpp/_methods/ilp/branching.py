"""Where to split a box: at the variable whose two halves are expected to gain the most.

The expectation is the mean gain of that variable's earlier splits (pseudo-costs). A variable that
has little history is tried out on the LP first (reliability branching). It also counts how many
variables a split settles, which decides where the cost does not move.
"""

from typing import NamedTuple

import numpy as np

from ibmcpp._core import Prover
from ibmcpp._methods.ilp.box import Box, Floats
from ibmcpp._methods.ilp.highs import LinearRelaxation

_RELIABLE = 4
_MAX_TRIALS = 8
_LEAST_GAIN = 1e-3


class Split(NamedTuple):
    """The halves are x[variable] ≤ value and x[variable] > value."""

    variable: int
    value: int

    @staticmethod
    def at(point: Floats, variable: int) -> "Split":
        return Split(int(variable), int(point[variable] // 1))

    def halves(self, box: Box) -> tuple[Box, Box]:
        below, above = box.copy(), box.copy()
        below.upper[self.variable] = self.value
        above.lower[self.variable] = self.value + 1
        return below, above


class Move(NamedTuple):
    """How far one half, 0 or 1, pushes a variable from the LP's point.

    The cost and the number of free variables are those before the split.
    """

    variable: int
    half: int
    distance: float
    cost: float
    free: int


def moves(split: Split, box: Box, point: Floats, cost: float) -> list[Move]:
    part, free = float(point[split.variable]) - split.value, box.free()
    return [Move(split.variable, half, abs(half - part), cost, free) for half in (0, 1)]


def bisect(box: Box) -> Split:
    """The split that needs no LP. The box must hold more than one point."""
    j = int((box.upper - box.lower).argmax())
    return Split(j, (int(box.lower[j]) + int(box.upper[j])) // 2)


class Splitter:
    def __init__(self, prover: Prover, size: int) -> None:
        self._prover, self._first_target = prover, prover.target
        self._gains = np.zeros((2, size))
        self._counts = np.zeros((2, size))
        self._settled = np.full((2, size), 0.5)
        self._uses = np.ones((2, size))

    def learn(self, move: Move, cost: float) -> None:
        """Once there is a solution, a half that is ruled out gains just what it took to do so."""
        if (target := self._prover.target) < self._first_target:
            cost = min(cost, target)
        if cost < np.inf:
            self._gains[move.half, move.variable] += max(cost - move.cost, 0) / move.distance
            self._counts[move.half, move.variable] += 1

    def record(self, move: Move, left: int) -> None:
        """Note how many variables were still free once the half had been narrowed."""
        self._settled[move.half, move.variable] += 1 - left / move.free
        self._uses[move.half, move.variable] += 1

    def choose(
        self, relaxation: LinearRelaxation, box: Box, point: Floats, cost: float
    ) -> Split | None:
        """A split that leaves the LP's point in neither half, if there is one."""
        if not len(candidates := box.fractional(point)):
            return None
        parts = point[candidates] % 1
        distances = np.array([parts, 1 - parts])
        counts = self._counts[:, candidates]
        mean = (self._gains.sum() + _LEAST_GAIN) / (self._counts.sum() + 1)
        gains = distances * np.where(counts, self._gains[:, candidates] / counts.clip(1), mean)
        settled = self._settled[:, candidates] / self._uses[:, candidates]
        # To settle every variable counts as much as the mean gain of a split.
        settled *= mean + _LEAST_GAIN
        order = np.argsort(-_score(gains, settled), kind="stable")
        unreliable = order[counts.min(axis=0)[order] < _RELIABLE][:_MAX_TRIALS]
        if len(unreliable):  # Estimates start from this box's basis, which a dive may have left.
            relaxation.solve(box.lower, box.upper)
        for k in unreliable:
            split = Split.at(point, candidates[k])
            for move, half in zip(moves(split, box, point, cost), split.halves(box), strict=True):
                if not self._prover.propagate(half, moved=split.variable):
                    return split
                if (reached := relaxation.estimate(half.lower, half.upper)) is not None:
                    self.learn(move, reached)
                    if reached > self._prover.target - 1 + _LEAST_GAIN:
                        return split
                    gains[move.half, k] = reached - cost
        return Split.at(point, candidates[_score(gains, settled).argmax()])


def _score(gains: Floats, settled: Floats) -> Floats:
    scores: Floats = (gains.clip(0) + settled).prod(axis=0)
    return scores
