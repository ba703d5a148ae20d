"""The Kaufman-Broeckx tableau of a QAP at any permutation: sections 3 and 4 of the paper.

Locations are renumbered so that the permutation is the identity. Then the move x[i,k], variable
i·n + k, puts facility i where facility k is now.
"""

from collections.abc import Sequence

import numpy as np

from ibmcpp import _core
from ibmcpp._methods.basis.alpha import alpha_tables
from ibmcpp._methods.basis.tableau import Row, Tableau, Vector, require_int64
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.standard import IntArray


class QAPTableau(Tableau):
    def __init__(self, problem: StandardQAP, point: IntArray, alpha: bool) -> None:
        n = problem.size
        self.point = point
        self.order = _core.Order.all_rows if alpha else _core.Order.row_by_row
        # Raising all entries of a matrix alike adds the same to the cost of every permutation.
        a, b = (m - min(m.min(), 0) for m in (problem.flow, problem.distance[np.ix_(point, point)]))
        linear = problem.linear[:, point]
        reach = max(a.sum(dtype=object), 1) * max(b.sum(axis=1, dtype=object))
        require_int64(2 * reach + 2 * int(np.abs(linear).max()))

        d = a.sum(axis=1) * b.sum(axis=1)
        load = a.T @ b + linear
        self.costs = (load - load.diagonal() - d).ravel().tolist() + [1] * n**2
        movable = problem.allowed[:, point] & ~np.eye(n, dtype=bool)
        self.upper = movable.astype(int).ravel().tolist()

        moves = np.arange(n * n).reshape(n, n)
        leaving = [moves[i, movable[i]].tolist() for i in range(n)]
        entering = [moves[movable[:, k], k].tolist() for k in range(n)]
        self.gubs = entering + leaving
        self.rows = [
            _no_more(*sides)
            for i in range(n)
            for sides in ((entering[i], leaving[i]), (leaving[i], entering[i]))
        ]
        self.fillers = rows = _core.KaufmanBroeckx(a.copy(order="C"), b.copy(order="C"), d)
        if alpha:
            self.fillers = _core.Alpha(rows, *alpha_tables(a, b))

    def name(self, variable: int) -> str:
        n = len(self.point)
        filler, i, k = variable >= n * n, variable // n % n, variable % n
        return f"{'x' if not filler else 'yhat' if i == k else 'y'}[{i},{k}]"

    def step(self, column: Vector) -> IntArray:
        n = len(self.point)
        point = self.point.copy()
        for move in column:
            if move < n * n:
                point[move // n] = self.point[move % n]
        return point

    def opening(self) -> list[Sequence[int]]:
        return [self.point.tolist()]


def _no_more(these: list[int], than: list[int]) -> Row:
    """Half of a balance row: a facility leaves exactly when another takes its place."""
    return Row(dict.fromkeys(these, 1) | dict.fromkeys(than, -1), 0)
