"""The tableau of `gilmore`, in which the given permutation is given up as a whole.

Variable 0 is `mu`, which does that. Variable 1 + i·n + k is x[i,k], which puts facility i at
location k. The last is z, the cost of the new permutation, counted from the floor that the signs of
the costs give.
"""

from collections.abc import Sequence

import numpy as np

from ibmcpp import _core
from ibmcpp._methods.basis.tableau import Row, Tableau, Vector
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.standard import IntArray

# The proof step that opens this tableau and lifts mu.
GILMORE = 7
# What the fines of one assignment may add up to, beside costs of up to 2^56.
_MOST_FINES = 2**60


class Root:
    """The Gilmore-Lawler bound of a whole problem, with the arrays of the step that proves it."""

    def __init__(self, problem: StandardQAP, point: IntArray) -> None:
        a, b, linear = problem.flow, problem.distance, problem.linear
        least = np.minimum(a * b.min(), a * b.max()), linear.min(axis=1)
        floor = sum(int(terms.clip(max=0).sum()) for terms in least)
        self.height = problem.cost(point) - floor
        # Any fine for a forbidden pair is sound. This one rules the pair out, if it fits.
        fine = min(self.height, _MOST_FINES // problem.size)
        self.costs = _core.GilmoreLawler(a, b, linear + fine * ~problem.allowed, floor)
        z, potentials = self.costs.root()
        self.bound = floor + z
        self.arrays: list[Sequence[int]] = [point.tolist(), [fine], potentials]


class GilmoreTableau(Tableau):
    opening_rule = GILMORE
    order = _core.Order.depth_first
    combines_rows = False

    def __init__(self, problem: StandardQAP, point: IntArray) -> None:
        n = problem.size
        self.point = point
        self._root = Root(problem, point)
        self.costs = [-self._root.height, *[0] * n**2, 1]
        self.upper = [1, *problem.allowed.astype(int).ravel().tolist()]
        moves = (1 + np.arange(n * n).reshape(n, n)) * problem.allowed
        self.gubs = [line[line > 0].tolist() for line in (*moves, *moves.T)]
        # No column with mu violates the other halves of these equations, so they are not stored.
        self.rows = [Row({0: 1} | dict.fromkeys(gub, -1), 0) for gub in self.gubs]

    def name(self, variable: int) -> str:
        i, k = divmod(variable - 1, len(self.point))
        return "mu" if variable == 0 else "z" if i == len(self.point) else f"x[{i},{k}]"

    def step(self, column: Vector) -> IntArray:
        moves = np.array([j - 1 for j in sorted(column) if 0 < j < len(self.upper)], np.int64)
        return moves % len(self.point)

    def opening(self) -> list[Sequence[int]]:
        return self._root.arrays

    def _search(
        self, tableau: _core.Tableau, monitor: _core.Monitor, proof: _core.ProofSink | None
    ) -> _core.Augmentation:
        return _core.GilmoreSearch(tableau, self._root.costs, monitor, proof)
