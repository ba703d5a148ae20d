"""Random integer programs, and their answers by enumeration. Nothing here calls the product."""

from dataclasses import dataclass
from itertools import product
from math import inf

import numpy as np

import ibmcpp

KINDS = ("binary", "general", "equations", "tight", "huge")


@dataclass
class Case:
    """The arrays hold Python's integers, and infinities for the sides that are absent."""

    c: np.ndarray
    matrix: np.ndarray
    low: np.ndarray
    high: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    maximize: bool

    def arguments(self):
        """For `ibmcpp.ILP`."""
        return self.c, (self.matrix, self.low, self.high), (self.lower, self.upper), self.maximize

    def ranked(self):
        """Every solution with its objective, the best first."""
        points = np.array(list(product(*map(range, self.lower, self.upper + 1))), dtype=object)
        rows = points @ self.matrix.T
        points = points[((self.low <= rows) & (rows <= self.high)).all(axis=1)]
        return sorted(zip(points @ self.c, points.tolist(), strict=True), reverse=self.maximize)


def random_case(rng, kind, size=None):
    """Rows pass near one point, so most programs have solutions. "tight" ones often have none."""
    n = size or int(rng.integers(1, 9 if kind == "binary" else 5))
    m = int(rng.integers(1, 5))
    lower = rng.integers(-3, 2, n) * (kind != "binary")
    upper = lower + (1 if kind == "binary" else rng.integers(0, 6, n))
    c, matrix = rng.integers(-9, 10, n), rng.integers(-9, 10, (m, n)) * (rng.random((m, n)) < 0.8)
    if kind == "huge":  # A double cannot tell these numbers from their neighbours.
        c = c * 2**54 + rng.integers(-2, 3, n)
        matrix = matrix * 2**53 + rng.integers(-2, 3, (m, n))
    middle = (matrix @ rng.integers(lower, upper + 1)).astype(object)
    if kind == "tight":
        middle += rng.integers(-3, 4, m).tolist()
    room = {"equations": 1, "tight": 2, "huge": 2}.get(kind, 8)
    low, high = middle - rng.integers(0, room, m), middle + rng.integers(0, room, m)
    if kind != "equations":
        shape = rng.integers(0, 4, m)
        low[shape <= 1], high[shape == 2] = -inf, inf
    return Case(
        c.astype(object), matrix.astype(object), low, high, lower, upper, rng.random() < 0.5
    )


def knapsacks(seed, size=12):
    """A binary program with three knapsack rows, which takes cuts and several splits."""
    rng = np.random.default_rng(seed)
    matrix = rng.integers(10, 100, (3, size))
    c = matrix.sum(axis=0) // 3 + rng.integers(0, 20, size)
    ones = np.ones(size, dtype=int)
    return Case(c, matrix, np.full(3, -inf), matrix.sum(axis=1) // 2, 0 * ones, ones, True)


def assert_solves(case, method="surrogate"):
    """Tell whether the case has a solution."""
    ranked, problem = case.ranked(), ibmcpp.ILP(*case.arguments())
    result = ibmcpp.solve(problem, method=method, check=True)
    assert result.checked
    if not ranked:
        assert (result.status, result.solution) == ("infeasible", None)
        return False
    optimum = ranked[0][0]
    assert (result.status, result.objective, result.bound) == ("optimal", optimum, optimum)
    assert (optimum, result.solution.tolist()) in ranked
    return True
