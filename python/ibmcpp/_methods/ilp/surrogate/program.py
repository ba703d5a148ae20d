"""The program that the LP sees: what reductions leave of the problem, and the cuts that pay.

It changes only at the root. Row i of the prover has the place i − 1 among the LP's weights.
"""

from dataclasses import replace

import numpy as np

from ibmcpp import _core
from ibmcpp._methods.ilp.box import Box
from ibmcpp._methods.ilp.highs import LinearRelaxation, Proposal
from ibmcpp._problems.ilp.sparse import SparseRows
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.standard import IntArray

_MAX_ROUNDS = 50
_CUTS_IN_ROUND = 200
# Cuts end once three rounds bring less than this part of all that their rounds have gained.
_LEAST_GAIN = 0.01
# The LP is built anew once no more than this part of its variables is still free.
_REBUILD_AT = 0.7


class Program:
    """`relaxation` exists from the first `update` on."""

    relaxation: LinearRelaxation

    def __init__(self, problem: StandardILP, prover: _core.Prover, monitor: _core.Monitor) -> None:
        self._problem, self._prover, self._monitor = problem, prover, monitor
        # The numbers of the rows that the LP has, and of the cuts among them.
        self._rows: IntArray | None = None
        self._cuts: IntArray = np.empty(0, dtype=np.int64)
        self._earlier_solves = 0

    @property
    def solves(self) -> int:
        return self._earlier_solves + self.relaxation.solves

    def outgrown(self, root: Box) -> bool:
        """Whether the box has fixed enough variables for a smaller LP to pay."""
        return root.free() <= _REBUILD_AT * len(self.relaxation.variables)

    def update(self, root: Box) -> None:
        """Simplify the rows within the root's box, and let the LP follow."""
        self._prover.simplify(root)
        active = self._prover.active()
        if self._rows is None or self.outgrown(root):
            self._earlier_solves = 0 if self._rows is None else self.solves
            matrix, rhs = self._select(active)
            left = replace(
                self._problem, matrix=matrix, rhs=rhs, lower=root.lower, upper=root.upper
            )
            self.relaxation = LinearRelaxation(left, self._monitor, active - 1)
        else:
            self.relaxation.keep_rows(active - 1)
            if len(new := active[active > self._rows.max(initial=0)]):
                self.relaxation.add_rows(*self._select(new), new - 1)
        self._rows = active

    def cut(self, root: Box, proposal: Proposal, costs: list[float]) -> bool:
        """Retire the cuts that have no weight. Add more if they still pay, and tell if they did.

        `costs` are those of the LP in each round so far.
        """
        stalled = len(costs) > 3 and costs[-1] - costs[-4] <= _LEAST_GAIN * (costs[-1] - costs[0])
        added = 0
        if proposal.point is not None and not stalled and len(costs) <= _MAX_ROUNDS:
            added = self._prover.cut_off(root, proposal.point, _CUTS_IN_ROUND, self._monitor)
        used = np.isin(self._cuts, np.flatnonzero(proposal.weights) + 1)
        for row in self._cuts[~used].tolist():
            self._prover.retire(row)
        active = self._prover.active()
        self._cuts = np.append(self._cuts[used], active[len(active) - added :])
        return added > 0

    def _select(self, numbers: IntArray) -> tuple[SparseRows, IntArray]:
        starts, columns, values, rhs = self._prover.rows(numbers)
        return SparseRows(starts, columns, values, self._problem.matrix.width), rhs
