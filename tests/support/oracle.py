"""Random QAPs, and their answers by enumeration. Nothing here calls the product."""

from functools import cache
from itertools import permutations

import numpy as np

KINDS = ("symmetric", "asymmetric", "signed", "ties", "sparse", "linear", "constrained")


def random_qap(rng, n, kind):
    """Arguments for `ibmcpp.QAP`. A constrained problem always has a solution."""
    low, high = {"signed": (-9, 10), "ties": (0, 2), "constrained": (-3, 10)}.get(kind, (0, 10))
    flow, distance = rng.integers(low, high, (2, n, n))
    if kind == "sparse":
        flow *= rng.random((n, n)) < 0.3
    if kind in ("symmetric", "ties"):
        flow, distance = (np.triu(matrix, 1) + np.triu(matrix, 1).T for matrix in (flow, distance))
    arguments = {"flow": flow, "distance": distance}
    if kind in ("linear", "constrained"):
        arguments["linear"] = rng.integers(-30, 30, (n, n))
    if kind == "constrained":
        forbidden = rng.random((n, n)) < 0.35
        forbidden[np.arange(n), rng.permutation(n)] = False
        arguments["forbidden"] = np.argwhere(forbidden).tolist()
    return arguments


@cache
def placements(facilities, locations):
    return np.array(list(permutations(range(locations), facilities)))


def enumerate_qap(flow, distance, linear=None, fixed=None, forbidden=None):
    """Every feasible solution, one to a row, and their costs."""
    flow, distance = np.asarray(flow), np.asarray(distance)
    solutions = placements(len(flow), len(distance))
    for i, k in fixed or ():
        solutions = solutions[solutions[:, i] == k]
    for i, k in forbidden or ():
        solutions = solutions[solutions[:, i] != k]
    costs = (flow * distance[solutions[:, :, None], solutions[:, None, :]]).sum(axis=(1, 2))
    if linear is not None:
        costs = costs + np.asarray(linear)[np.arange(len(flow)), solutions].sum(axis=1)
    return solutions, costs


def grid(rows, columns):
    """Manhattan distances, which have the rectangle's symmetries."""
    cells = np.array([(row, column) for row in range(rows) for column in range(columns)])
    return np.abs(cells[:, None] - cells).sum(axis=2)


def layout(seed, rows, columns):
    """Arguments for a problem like Nugent's: sparse symmetric flows on a grid."""
    rng, n = np.random.default_rng(seed), rows * columns
    flow = np.triu(rng.integers(1, 10, (n, n)) * (rng.random((n, n)) < 0.7), 1)
    return {"flow": flow + flow.T, "distance": grid(rows, columns)}


def grouped(seed, kind, matrix):
    """Two groups and a point that stands alone, in any order."""
    rng = np.random.default_rng(seed)
    arguments, groups = random_qap(rng, 8, kind), rng.permutation([0, 0, 0, 1, 1, 1, 1, 2])
    arguments[matrix] = np.where(groups[:, None] == groups, arguments[matrix] | 1, 0)
    return arguments


def symmetric_problem(seed, kind, side, times=1):
    arguments = random_qap(np.random.default_rng(seed), 8, kind)
    matrix = arguments[side]
    return arguments | {side: times * (matrix + matrix.T)}


def on_two_sites(rng, n):
    """Random flows, and distances with one large eigenvalue, which a confined factor suits."""
    site = rng.permutation(n) % 2
    points = rng.integers(4, size=n)
    distance = 30 * (site[:, None] != site) + np.abs(points[:, None] - points)
    return {
        "flow": rng.integers(10, size=(n, n)) * (1 - np.eye(n, dtype=int)),
        "distance": distance,
    }
