"""The tableaux of the paper's methods, derived from the instance. See docs/proofs-basis.md.

All arithmetic is in Python's integers, which do not overflow.
"""

from abc import ABC, abstractmethod
from itertools import islice
from operator import mul

import numpy as np

from ibmcpp._format.frames import require
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp.checker.solutions import ilp_cost, ilp_slacks, qap_cost

Vector = dict[int, int]


class Tableau(ABC):
    """F = {t ≥ 0 : rows, upper bounds and GUBs}. The moves come first, and then any fillers."""

    # The cost at t = 0, or None if that point needs the artificial column.
    base: int | None
    costs: list[int]
    upper: list[int]
    rows: list[tuple[Vector, int]]
    gubs: list[list[int]]
    # Whether the moves 2j and 2j + 1 are opposites, of which a point has at most one.
    paired = False

    @abstractmethod
    def certain(self, moves: Vector, filler: int) -> int:
        """An amount of the filler that every point of F with these moves has."""

    @abstractmethod
    def cost_alone(self, moves: Vector) -> int:
        """The least reduced cost of a point of F with these moves and no others."""

    def capacity(self, r: int) -> int:
        """What the positive terms of a row may sum to, with the negative ones at their bounds."""
        require(0 <= r < len(self.rows), f"there is no row {r}")
        terms, bound = self.rows[r]
        return bound - sum(a * self.upper[j] for j, a in terms.items() if a < 0)


class QAPTableau(Tableau):
    """Kaufman and Broeckx. x_ik is variable i·n + k; y_ik, or ŷ_kk if i = k, is n² further on."""

    def __init__(self, problem: StandardQAP, arrays: list[list[int]]) -> None:
        require(len(arrays) == 1, "it is malformed")
        self._problem = problem
        self._point = p = arrays[0]
        self._n = n = problem.size
        self.base = self._base = qap_cost(problem, p)
        self._a = a = _raised(problem.flow.tolist())
        self._b = b = _raised(problem.distance[np.ix_(p, p)].tolist())
        self._d = d = [sum(a[k]) * sum(b[k]) for k in range(n)]
        linear, allowed = problem.linear[:, p].tolist(), problem.allowed[:, p].tolist()

        a_columns, b_columns = list(zip(*a, strict=True)), list(zip(*b, strict=True))
        load = [
            [sum(map(mul, a_columns[i], b_columns[k])) + linear[i][k] for k in range(n)]
            for i in range(n)
        ]
        pairs = [(i, k) for i in range(n) for k in range(n)]
        self.costs = [load[i][k] - load[k][k] - d[k] for i, k in pairs] + [1] * n**2
        self.upper = [int(i != k and allowed[i][k]) for i, k in pairs]
        entering = [list(range(k, n * n, n)) for k in range(n)]
        leaving = [list(range(i * n, i * n + n)) for i in range(n)]
        self.gubs = entering + leaving
        self.rows = []
        for i in range(n):
            balance = dict.fromkeys(entering[i], 1) | dict.fromkeys(leaving[i], -1)
            for sign in (1, -1):
                self.rows.append(({j: sign * s for j, s in balance.items() if self.upper[j]}, 0))

    def certain(self, moves: Vector, filler: int) -> int:
        n = self._n
        i, k = divmod(filler - n * n, n)
        place = dict(divmod(move, n) for move in moves)
        taken = set(place.values())
        if not (k in taken if i == k else place.get(i) == k):
            return 0
        # The sum of a_ij·b_kl over an assignment is greatest where the orders of the two factors
        # agree, and least where they are opposed.
        a, b = self._a[i], self._b[k]
        free_a = sorted(a[j] for j in range(n) if j not in place)
        free_b = sorted((b[l] for l in range(n) if l not in taken), reverse=i != k)
        extreme = sum(a[j] * b[l] for j, l in place.items()) + sum(map(mul, free_a, free_b))
        return self._d[k] - extreme if i == k else extreme

    def cost_alone(self, moves: Vector) -> int:
        point = list(self._point)
        for move in moves:
            point[move // self._n] = self._point[move % self._n]
        return qap_cost(self._problem, point) - self._base


class ILPTableau(Tableau):
    """x = x⁰ + up - down, with up_j as variable 2j and down_j as variable 2j + 1.

    If x⁰ violates rows, one more variable takes the artificial column away, and alone has a cost.
    """

    paired = True

    def __init__(self, problem: StandardILP, arrays: list[list[int]]) -> None:
        require(len(arrays) == 4, "it is malformed")
        x, gub_rows, lengths, members = arrays
        slacks = ilp_slacks(problem, x)
        feasible = min(slacks, default=0) >= 0
        self.base = ilp_cost(problem, x) if feasible else None
        self.costs, self.upper, self.rows = [], [], []
        for j, value in enumerate(x):
            cost = int(problem.objective[j]) if feasible else 0
            self.costs += [cost, -cost]
            self.upper += [int(problem.upper[j]) - value, value - int(problem.lower[j])]
        if not feasible:
            self.costs.append(-1)
            self.upper.append(1)
        for line, slack in zip(problem.matrix, slacks, strict=True):
            terms = {2 * len(x): -slack} if slack < 0 else {}
            for j, a in line.items():
                terms |= {2 * j: a, 2 * j + 1: -a}
            self.rows.append(({j: a for j, a in terms.items() if self.upper[j]}, max(slack, 0)))

        require(len(set(gub_rows)) == len(gub_rows) == len(lengths), "it is malformed")
        self.gubs = split(members, lengths)
        for r, gub in zip(gub_rows, self.gubs, strict=True):
            capacity = self.capacity(r)
            weights = sorted(self.rows[r][0].get(j, 0) for j in gub)
            require(
                len(set(gub)) == len(gub) > 1
                and weights[0] > 0
                and weights[0] + weights[1] > capacity
                and all(self.upper[j] == 1 for j in gub),
                f"row {r} does not imply its GUB",
            )

    def certain(self, moves: Vector, filler: int) -> int:
        return 0

    def cost_alone(self, moves: Vector) -> int:
        return sum(self.costs[j] * value for j, value in moves.items())


def split(numbers: list[int], lengths: list[int]) -> list[list[int]]:
    require(min(lengths, default=1) > 0 and sum(lengths) == len(numbers), "it is malformed")
    rest = iter(numbers)
    return [list(islice(rest, length)) for length in lengths]


def _raised(matrix: list[list[int]]) -> list[list[int]]:
    lowest = min(0, *map(min, matrix))
    return [[entry - lowest for entry in line] for line in matrix]
