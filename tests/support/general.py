"""Random problems with general costs, and their answers by enumeration.

Nothing here calls the product. A solution has each facility's location, or −1.
"""

import math
from itertools import product

import numpy as np

INF = math.inf


def solutions(f, n, may_stay_out):
    for solution in product(range(-1 if may_stay_out else 0, n), repeat=f):
        placed = [k for k in solution if k >= 0]
        if len(set(placed)) == len(placed):
            yield solution


def costs_of(pair_cost, linear, unplaced=None, fixed=(), forbidden=(), **_):
    """The cost of every solution, which is infinite for one that is ruled out."""
    f, n = np.shape(linear)
    outside = np.broadcast_to(0 if unplaced is None else unplaced, f)
    costs = {}
    for solution in solutions(f, n, unplaced is not None):
        placed = [(i, k) for i, k in enumerate(solution) if k >= 0]
        parts = [linear[i][k] if k >= 0 else outside[i] for i, k in enumerate(solution)]
        parts += [pair_cost(i, k, j, l) for i, k in placed for j, l in placed]
        is_barred = any(solution[i] != k for i, k in fixed) or any(
            solution[i] == k for i, k in forbidden
        )
        costs[solution] = INF if is_barred or not np.isfinite(parts).all() else sum(parts)
    return costs


def costs_of_terms(terms, **arguments):
    def pair_cost(i, k, j, l):
        parts = [a[i, j] * b[k, l] for a, b in terms if a[i, j]]
        return sum(parts) if np.isfinite(parts).all() else INF

    return costs_of(pair_cost, **arguments)


def costs_of_pairs(pairs, linear, **arguments):
    n = linear.shape[1]
    return costs_of(lambda i, k, j, l: pairs[i * n + k, j * n + l], linear, **arguments)


def random_singles(rng):
    """The shape of a problem, and all its arguments but the pair costs."""
    f, n = map(int, rng.integers(1, 5, 2))
    maximize = rng.random() < 0.3
    worst = -INF if maximize else INF
    linear = rng.integers(-9, 10, (f, n)) * float(rng.choice([0, 1, 1, 0.5]))
    linear[rng.random((f, n)) < rng.choice([0, 0, 0.2])] = worst
    arguments = {"linear": linear, "maximize": maximize}
    if f > n or rng.random() < 0.5:
        dear = int(rng.choice([0, 0, 9, 500])) * (-1 if maximize else 1)
        each = np.where(rng.random(f) < 0.15, worst, dear + rng.integers(-3, 4, f))
        arguments["unplaced"] = each if rng.random() < 0.5 else dear
    first = -1 if "unplaced" in arguments else 0
    for name in ("fixed", "forbidden"):
        if rng.random() < 0.25:
            arguments[name] = [(int(rng.integers(f)), int(rng.integers(first, n)))]
    return f, n, arguments


def random_matrix(rng, n):
    low, high = [(0, 2), (0, 6), (-5, 6), (-3, 1)][rng.integers(4)]
    matrix = rng.integers(low, high, (n, n)) * (rng.random((n, n)) < rng.choice([0.5, 1]))
    return np.triu(matrix) + np.triu(matrix, 1).T if rng.random() < 0.5 else matrix


def random_terms(rng, count, gaps):
    """Arguments for `QAP.from_terms`. Some terms repeat a matrix, scaled or transposed."""
    f, n, arguments = random_singles(rng)
    terms = []
    for _ in range(count):
        term = [random_matrix(rng, f) * rng.choice([1, 0.25]), random_matrix(rng, n) * 1.0]
        if terms and (side := rng.integers(4)) < 2:
            again = terms[0][side] * rng.choice([1, -2])
            term[side] = again.T if rng.random() < 0.5 else again
        terms.append(term)
    for term in terms if gaps else ():
        cut = rng.random((n, n)) < 0.25
        term[1] = np.where(cut | cut.T if rng.random() < 0.5 else cut, INF, term[1])
    return {"terms": terms, **arguments}


def random_pairs(rng):
    """Arguments for `QAP.from_pairs`."""
    f, n, arguments = random_singles(rng)
    pairs = random_matrix(rng, f * n) * float(rng.choice([1, 0.5]))
    if rng.random() < 0.3:
        pairs = np.kron(random_matrix(rng, f), random_matrix(rng, n)) * 1.0
    if rng.random() < 0.3:
        pairs[rng.random(pairs.shape) < 0.1] = -INF if arguments["maximize"] else INF
    return {"pairs": pairs, **arguments}
