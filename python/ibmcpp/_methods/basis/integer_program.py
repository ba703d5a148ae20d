"""The tableau of an integer program at a point x⁰: x = x⁰ + up - down, with every slack basic.

up[j] is variable 2j and down[j] is variable 2j + 1. If x⁰ violates rows, an artificial 0/1 column
absorbs the violation, and the only aim is to be rid of it: that is the last variable, `feasible`.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from ibmcpp import _core
from ibmcpp._methods.basis.tableau import Row, Tableau, Vector
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.standard import IntArray


class ILPTableau(Tableau):
    order = _core.Order.fewest_candidates

    def __init__(self, problem: StandardILP, point: IntArray) -> None:
        self.point = point
        x = point.tolist()
        self.paired = 2 * len(x)
        ranges = zip(problem.lower.tolist(), x, problem.upper.tolist(), strict=True)
        self.upper = [room for low, at, high in ranges for room in (high - at, at - low)]
        self.costs = [sign * cost for cost in problem.objective.tolist() for sign in (1, -1)]
        self.rows = []
        for line, rhs in zip(problem.matrix, problem.rhs.tolist(), strict=True):
            entries = line.items()
            moves = (term for j, a in entries for term in ((2 * j, a), (2 * j + 1, -a)))
            terms = {move: a for move, a in moves if self.upper[move]}
            slack = rhs - sum(a * x[j] for j, a in entries)
            if slack < 0:
                terms[2 * len(x)] = -slack
                self.artificial = True
            self.rows.append(Row(terms, max(slack, 0)))
        if self.artificial:
            self.costs = [0] * len(self.costs) + [-1]
            self.upper.append(1)
        self._gub_rows = dict(self._find_gubs())
        self.gubs = list(self._gub_rows)

    def name(self, variable: int) -> str:
        j, down = divmod(variable, 2)
        return "feasible" if j == len(self.point) else f"{'down' if down else 'up'}[{j}]"

    def step(self, column: Vector) -> IntArray:
        """Takes the column as often as it fits."""
        times = min(self.upper[j] // value for j, value in column.items())
        for row in self.rows:
            if (activity := row.activity(column)) > 0:
                times = min(times, row.bound // activity)
        change = [column.get(2 * j, 0) - column.get(2 * j + 1, 0) for j in range(len(self.point))]
        return self.point + times * np.array(change, dtype=np.int64)

    def opening(self) -> list[Sequence[int]]:
        lengths, members = [len(gub) for gub in self.gubs], [j for gub in self.gubs for j in gub]
        return [self.point.tolist(), list(self._gub_rows.values()), lengths, members]

    def _find_gubs(self) -> Iterator[tuple[tuple[int, ...], int]]:
        """For each row that has one, the largest set of 0/1 moves of which no two fit into it."""
        for r, (terms, bound) in enumerate(self.rows):
            capacity = bound - sum(a * self.upper[j] for j, a in terms.items() if a < 0)
            heavy = [j for j, a in terms.items() if a > 0 and self.upper[j] == 1]
            heavy.sort(key=terms.__getitem__, reverse=True)
            while len(heavy) > 1 and terms[heavy[-1]] + terms[heavy[-2]] <= capacity:
                heavy.pop()
            if len(heavy) > 1:
                yield tuple(sorted(heavy)), r
