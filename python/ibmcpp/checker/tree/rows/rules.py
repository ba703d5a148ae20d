"""Rule 13 beside rules 1 and 12, and what a solution and an automorphism must keep."""

from typing import ClassVar

import numpy as np

from ibmcpp._format.frames import Step, require
from ibmcpp._problems.rows.standard import StandardRows
from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.team import Team
from ibmcpp.checker.tree.nodes import Node, Path
from ibmcpp.checker.tree.rows.bound import RowsStep, confirm
from ibmcpp.checker.tree.rows.problem import Form
from ibmcpp.checker.tree.tree import BRANCH, PROBE, Tree

ROWS = 13
_BATCH_ENTRIES, _REMEMBERED_ENTRIES = 2**17, 2**22


class RowsRules(Tree):
    _ARRAYS: ClassVar[dict[int, int]] = {BRANCH: 5, PROBE: 3, ROWS: 11}
    _IS_SQUARE = False

    def __init__(self, problem: StandardRows, version: int, team: Team) -> None:
        super().__init__(problem.allowed, problem.ceiling, version)
        self._problem, self._team = problem, team
        self._form = team.context = Form(problem)
        self._batch: list[RowsStep] = []
        self._entries = 0
        self._automorphisms: set[bytes] = set()

    def cost(self, solution: list[int]) -> int:
        problem = self._problem
        in_range = len(solution) == self._f and all(0 <= k < self._n for k in solution)
        require(in_range, "the solution does not place each facility")
        at = np.array(solution)
        require(problem.allowed[np.arange(self._f), at].all(), "the solution has a forbidden pair")
        require(not self._form.barred.between(at), "the solution has a barred pair")
        require(self._form.limits_after(at).min(initial=0) >= 0, "the solution breaks a row")
        cost = self._form.constant(at)
        require(cost < problem.ceiling, "the solution's cost is not below the ceiling")
        return cost

    def _apply(self, step: Step, path: Path, node: Node) -> None:
        _, costs, removed, *numbers = step.arrays
        asserted = self._tighten(step.number, path, node, costs, removed)
        self._batch.append(
            RowsStep.read(step.number, path, *asserted, len(self._problem.limits), *numbers)
        )
        self._entries += self._batch[-1].effort()
        if self._entries >= _BATCH_ENTRIES:
            self._submit()

    def _finish(self) -> None:
        self._submit()
        self._team.settle()

    def _submit(self) -> None:
        batch, self._batch, self._entries = self._batch, [], 0
        if batch:
            self._team.submit(confirm, batch)

    def _confirm_automorphisms(self, maps: IntArray, side: int) -> None:
        for image in maps:
            if (key := image.tobytes()) not in self._automorphisms:
                require(self._form.is_kept_by(image), "a map is no automorphism")
                if len(self._automorphisms) * self._n > _REMEMBERED_ENTRIES:
                    self._automorphisms.clear()
                self._automorphisms.add(key)
