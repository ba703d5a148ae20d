"""Where to split a box: at the variable whose two halves are expected to gain the most.

The expectation is the mean gain of that variable's earlier splits (pseudo-costs). A variable that
has no history is tried out on the LP first (reliability branching).
"""

from typing import NamedTuple

import numpy as np

from ibmcpp._methods.highs import Floats, LinearRelaxation
from ibmcpp._methods.surrogate.rows import Box
from ibmcpp._problems.standard import IntArray

_FRACTIONAL = 1e-6
_RELIABLE = 2
_MAX_TRIALS = 8
_LEAST_GAIN = 1e-6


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
    """How far one half, 0 or 1, pushes a variable from an LP's point of the given cost."""

    variable: int
    half: int
    distance: float
    cost: float


def fractional(point: Floats, box: Box) -> IntArray:
    """The variables that lie between two integers of the box."""
    inside = (box.lower < point) & (point < box.upper)
    return np.flatnonzero(inside & (np.abs(point - np.rint(point)) > _FRACTIONAL))


def bisect(box: Box) -> Split:
    """The split that needs no LP. The box must hold more than one point."""
    j = int((box.upper - box.lower).argmax())
    return Split(j, (int(box.lower[j]) + int(box.upper[j])) // 2)


class Splitter:
    def __init__(self, relaxation: LinearRelaxation, size: int) -> None:
        self._relaxation = relaxation
        self._gains = np.zeros((2, size))
        self._counts = np.zeros((2, size))

    def learn(self, move: Move, cost: float) -> None:
        if cost < np.inf:
            self._gains[move.half, move.variable] += max(cost - move.cost, 0) / move.distance
            self._counts[move.half, move.variable] += 1

    def choose(self, box: Box, point: Floats, cost: float, cutoff: int) -> Split | None:
        """A split that leaves the LP's point in neither half, if there is one."""
        if not len(candidates := fractional(point, box)):
            return None
        parts = point[candidates] % 1
        distances = np.array([parts, 1 - parts])
        counts = self._counts[:, candidates]
        mean = (self._gains.sum() + _LEAST_GAIN) / (self._counts.sum() + 1)
        gains = distances * np.where(counts, self._gains[:, candidates] / counts.clip(1), mean)
        order = np.argsort(-_score(gains), kind="stable")
        for k in order[counts.min(axis=0)[order] < _RELIABLE][:_MAX_TRIALS]:
            split = Split.at(point, candidates[k])
            for half, part in enumerate(split.halves(box)):
                if proposal := self._relaxation.solve(part.lower, part.upper):
                    self.learn(Move(split.variable, half, distances[half, k], cost), proposal.cost)
                    if proposal.cost > cutoff:
                        return split
                    gains[half, k] = proposal.cost - cost
        return Split.at(point, candidates[_score(gains).argmax()])


def _score(gains: Floats) -> Floats:
    scores: Floats = gains.clip(_LEAST_GAIN).prod(axis=0)
    return scores
