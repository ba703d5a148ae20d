"""First solutions that need no search: round the way that fewer rows resist, then fill up.

A packing or a covering program has one from the first moment. These are only proposals.
"""

import numpy as np

from ibmcpp import _core
from ibmcpp._methods.ilp.box import Box, Floats
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.standard import IntArray


class Greedy:
    def __init__(self, problem: StandardILP, monitor: _core.Monitor) -> None:
        self._problem, self._monitor = problem, monitor
        matrix, width = problem.matrix, len(problem.objective)
        self._values = matrix.values.astype(float)
        against_rising = np.bincount(matrix.columns, np.sign(self._values), width)
        self._downwards = against_rising >= 0

    def from_a_corner(self, box: Box) -> IntArray | None:
        """Variables that gain the most for what they use of the rows come first."""
        matrix, rhs = self._problem.matrix, self._problem.rhs
        shares = np.abs(self._values) / np.maximum(np.abs(rhs), 1)[matrix.rows]
        use = np.bincount(matrix.columns, shares, len(box.lower)) + 1e-12
        merit = np.abs(self._problem.objective) / use
        for corner in np.where(self._downwards, box.lower, box.upper), box.nearest(0 * use):
            if (point := self._filled(corner, box, merit)) is not None:
                return point
        return None

    def near(self, point: Floats, box: Box) -> IntArray | None:
        """Variables that rounding has moved the furthest come first."""
        start, between = box.nearest(point), box.fractional(point)
        start[between] = np.floor(point[between]) + ~self._downwards[between]
        return self._filled(start, box, np.abs(point - start))

    def _filled(self, point: IntArray, box: Box, merit: Floats) -> IntArray | None:
        """Each variable in turn goes as far in its cheaper direction as the rows allow."""
        matrix, costs = self._problem.matrix, self._problem.objective
        used = np.bincount(matrix.rows, self._values * point[matrix.columns], len(matrix))
        if ((slack := self._problem.rhs - used) < 0).any():
            return None
        order = matrix.columns.argsort(kind="stable")
        rows, values = matrix.rows[order], self._values[order]
        starts = np.searchsorted(matrix.columns[order], np.arange(len(point) + 1))
        room = np.where(costs > 0, point - box.lower, box.upper - point) * (costs != 0)
        for j in (j for j in (-merit).argsort(kind="stable").tolist() if room[j]):
            if self._monitor.stopped():
                break
            way, own = -1 if costs[j] > 0 else 1, slice(starts[j], starts[j + 1])
            needs, left = way * values[own], slack[rows[own]]
            fits = (left[needs > 0] // needs[needs > 0]).min(initial=room[j])
            if (step := min(int(fits), int(room[j]))) > 0:
                point[j] += way * step
                slack[rows[own]] = left - step * needs
        return point
