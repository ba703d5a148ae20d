"""Random problems with capacities, and their costs by enumeration, without the product."""

import math
from itertools import product

import numpy as np

from general import random_matrix

INF = math.inf


def random_problem(rng, *, terms=1, gaps=False, may_stay_out=False):
    """Arguments for `QAP.from_terms`, with room enough unless facilities may stay out."""
    f, n = int(rng.integers(1, 6)), int(rng.integers(1, 4))
    capacity = rng.integers(0, 4, n)
    while not may_stay_out and capacity.sum() < f:
        capacity[rng.integers(n)] += 1
    maximize = bool(rng.random() < 0.3)
    linear = rng.integers(-9, 10, (f, n)) * float(rng.choice([0, 1, 0.5]))
    linear[rng.random((f, n)) < rng.choice([0, 0, 0.15])] = -INF if maximize else INF
    products = [[random_matrix(rng, f), random_matrix(rng, n) * 1.0] for _ in range(terms)]
    for term in products if gaps else ():
        term[1][rng.random((n, n)) < 0.2] = INF
    arguments = {"terms": products, "linear": linear, "maximize": maximize, "capacity": capacity}
    if may_stay_out:
        dear = int(rng.choice([0, 9, 500])) * (-1 if maximize else 1)
        arguments["unplaced"] = dear + rng.integers(-3, 4, f)
    for name in ("fixed", "forbidden"):
        count = rng.choice([0, 0, 1, 2])
        arguments[name] = rng.integers((0, -may_stay_out), (f, n), (count, 2)).tolist()
    return arguments


def all_costs(linear, capacity, terms=(), pairs=None, unplaced=None, fixed=(), forbidden=(), **_):
    """The cost of every way to give each facility a location, or None if that is no solution."""
    f, n = linear.shape

    def cost(solution):
        placed = [(i, k) for i, k in enumerate(solution) if k >= 0]
        parts = [linear[i, k] if k >= 0 else unplaced[i] for i, k in enumerate(solution)]
        for (i, k), (j, l) in product(placed, repeat=2):
            parts += [a[i, j] * b[k, l] for a, b in terms if a[i, j]]
            parts += [] if pairs is None else [pairs[i * n + k, j * n + l]]
        is_barred = (
            any(solution.count(k) > capacity[k] for k in range(n))
            or any(solution[i] != k for i, k in fixed)
            or any(solution[i] == k for i, k in forbidden)
        )
        return None if is_barred or not np.isfinite(parts).all() else sum(parts)

    locations = range(0 if unplaced is None else -1, n)
    return {solution: cost(solution) for solution in product(locations, repeat=f)}
