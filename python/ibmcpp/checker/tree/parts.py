"""Rules 10 and 11 of the family `tree`: a cost that is split into parts, each with its own proof.

The invariant: no solution costs less than `_known`. The tree of the whole problem is not touched.
"""

import math

import numpy as np

from ibmcpp._format.frames import Rejected, Step, require
from ibmcpp._format.rules import END_OF_PART, PART
from ibmcpp._problems.qap.standard import StandardQAP, part_of
from ibmcpp._problems.standard import Standard
from ibmcpp.checker.team import Team
from ibmcpp.checker.tree.problem import without_offsets
from ibmcpp.checker.tree.rules import Rules


class Parts:
    """Passes all other steps to the tree of the open part, or else to that of the whole problem."""

    def __init__(self, problem: Standard, version: int, team: Team) -> None:
        if not isinstance(problem, StandardQAP):
            raise Rejected("these rules are for a QAP")
        self._problem, self._version = problem, version
        self._whole = Rules(problem, version, team)
        self._part: Rules | None = None
        self._known: float = -math.inf
        # The present split: its side, the points of its parts so far, and the sum of their bounds.
        self._side, self._covered = 0, np.zeros(problem.size, dtype=bool)
        self._sum: float = 0

    def apply(self, step: Step) -> None:
        if step.rule == PART:
            self._begin(step)
        elif step.rule == END_OF_PART:
            self._end(step)
        else:
            (self._part or self._whole).apply(step)

    def cost(self, solution: list[int]) -> int:
        return self._whole.cost(solution)

    def conclude(self, bound: float) -> None:
        require(self._part is None, "a part has no end")
        self._whole.conclude(bound if bound > self._known else -math.inf)

    def _begin(self, step: Step) -> None:
        require(len(step.arrays) == 2, "it follows no known rule")
        require(self._version >= 2, "its rule needs format version 2")
        require(self._problem.one_product, "its rule is for a problem without terms or a ceiling")
        require(self._part is None, "a part is open already")
        sides, points = step.arrays
        n = self._problem.size
        require(
            len(sides) == 1 and 0 <= sides[0] < (4 if self._version >= 3 else 2),
            "its side is malformed",
        )
        require(0 < len(points) <= n, "an array has the wrong length")
        require(0 <= points.min() <= points.max() < n, "it lists no point")
        side, inside = int(sides[0]), np.isin(np.arange(n), points)
        whole, constant = without_offsets(self._problem) if side >= 2 else (self._problem, 0)
        if side != self._side or (self._covered & inside).any():
            self._side, self._covered, self._sum = side, np.zeros(n, dtype=bool), constant
        self._covered |= inside
        self._part = Rules(part_of(whole, side % 2, inside), self._version, Team())

    def _end(self, step: Step) -> None:
        require(len(step.arrays) == 1 and len(step.arrays[0]) <= 1, "it follows no known rule")
        if self._part is None:
            raise Rejected("no part is open")
        [bound] = step.arrays[0].tolist() or [-math.inf]
        self._part.conclude(bound)
        self._part = None
        self._sum += bound
        if self._covered.all():
            self._known = max(self._known, self._sum)
