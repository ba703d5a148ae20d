"""Standard forms with terms, their costs by enumeration, and rule 6 word for word.

Written from docs/proofs-tree.md, in loops over Python's integers.
"""

import math
from itertools import permutations, product

import numpy as np

import ibmcpp
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.qap.terms import Terms

KINDS = ("sparse", "rectangular", "exchanged", "shifted", "signed", "asymmetric", "terms", "pairs")


def general(flow, distance, linear=None, allowed=None, terms=(), ceiling=None):
    """A problem with just this standard form. `terms` lists pairs of matrices."""
    n = len(flow)
    linear = np.zeros((n, n)) if linear is None else linear
    allowed = np.ones((n, n), dtype=bool) if allowed is None else allowed
    entries = (
        [
            (t, *at, pair[side][tuple(at)])
            for t, pair in enumerate(terms)
            for at in np.argwhere(pair[side])
        ]
        for side in (0, 1)
    )
    sparse = Terms(*(np.array(each, dtype=np.int64).reshape(-1, 4) for each in entries))
    matrices = (np.array(each, dtype=np.int64) for each in (flow, distance, linear))
    problem = ibmcpp.QAP(np.zeros((n, n), dtype=int), np.zeros((n, n), dtype=int))
    standard = StandardQAP(*matrices, allowed, sparse, ceiling)
    problem._standard = problem._embedding.standard = standard
    return problem


def random_form(rng, n, kind):
    """Arguments for `general`."""

    def matrix(density, low=1, symmetric=False):
        x = rng.integers(low, 10, (n, n)) * (rng.random((n, n)) < density)
        x[0, 1] = x[0, 1] or 1
        np.fill_diagonal(x, 0)
        return np.triu(x) + np.triu(x).T if symmetric else x

    flow, distance = matrix(0.3, symmetric=True), matrix(1, symmetric=True)
    form = {"flow": flow, "distance": distance}
    if kind == "rectangular":
        flow[n - 2 :] = flow[:, n - 2 :] = 0
    elif kind == "exchanged":
        form = {"flow": distance, "distance": flow}
    elif kind == "shifted":
        form["flow"] = 9 - flow
    elif kind != "sparse":
        low = 1 if kind == "asymmetric" else -9
        allowed = rng.random((n, n)) < 0.8
        allowed[range(n), rng.permutation(n)] = True
        form = {"flow": matrix(0.2, low), "distance": matrix(1, low), "allowed": allowed}
        form["linear"] = rng.integers(-20, 20, (n, n))
    if kind == "terms":
        form["terms"] = [(matrix(0.2, -9), matrix(0.4, -9, each)) for each in (True, False, True)]
    elif kind == "pairs":
        arcs = np.eye(n * n, dtype=int).reshape(n, n, n, n)[matrix(0.3) != 0]
        form["terms"] = [(arc, matrix(0.3, -9)) for arc in arcs]
        form["flow"] = form["distance"] = np.zeros((n, n), dtype=int)
    return form


def enumerate_form(flow, distance, linear=None, allowed=None, terms=()):
    """Every permutation within the mask, one to a row, and their costs."""
    n = len(flow)
    p = np.array(list(permutations(range(n))))
    if allowed is not None:
        p = p[allowed[range(n), p].all(axis=1)]
    products = [(flow, distance), *terms]
    costs = sum((a * b[p[:, :, None], p[:, None]]).sum(axis=(1, 2)) for a, b in products)
    return p, costs + (0 if linear is None else linear[range(n), p].sum(axis=1))


class Node:
    """A node as rule 6 sees it. `path` lists (facility, location) pairs."""

    def __init__(self, form, path, side=0, shift=0):
        n = len(form["flow"])
        flow, distance = (np.array(form[key], dtype=object) for key in ("flow", "distance"))
        linear = form.get("linear", 0) + np.outer(flow.diagonal(), distance.diagonal())
        allowed = form.get("allowed", np.ones((n, n), dtype=bool))
        (a, alpha), (b, beta) = _without_offset(flow), _without_offset(distance)
        self.const = beta * a.sum() + alpha * b.sum() + alpha * beta * n * (n - 1)
        if side:
            a, b, linear, allowed = b, a, linear.T, allowed.T
            path = [pair[::-1] for pair in path]
        self.side = side
        self.free = [i for i in range(n) if i not in dict(path)]
        self.vacant = [k for k in range(n) if k not in dict(path).values()]
        self.places = {i: [k for k in self.vacant if allowed[i, k]] for i in self.free}
        for i, j in permutations(self.free, 2):
            a[i, j] -= shift
        self.const += shift * b[np.ix_(self.vacant, self.vacant)].sum()
        self.products = [(a, b), *form.get("terms", ())]
        self.const += sum(
            linear[ik] + sum(self.q(*ik, *jl) for jl in path if jl < ik) for ik in path
        )
        self.lin = {
            (i, k): linear[i, k] + sum(self.q(i, k, *jl) for jl in path)
            for i in self.free
            for k in self.places[i]
        }
        self.arcs = [
            (i, j)
            for i, j in permutations(self.free, 2)
            if any(x[i, j] or x[j, i] for x, _ in self.products)
        ]
        self.slots = [(i, j, k) for i, j in self.arcs for k in self.places[i]]

    def q(self, i, k, j, l):
        return sum(int(a[i, j] * b[k, l] + a[j, i] * b[l, k]) for a, b in self.products)

    def proved(self, s, u, potentials, steps, tolls):
        """`total`, and for each (facility, location) the total of the solutions that use it."""
        U = dict(zip(self.slots, potentials or [0] * len(self.slots), strict=True))
        T = dict.fromkeys(product(self.free, self.vacant, self.vacant), 0)
        for place, amount in zip(np.cumsum(steps, dtype=int), tolls, strict=True):
            T[list(T)[place]] += amount
        alpha = {
            (i, k): s * lin
            + sum(U.get((i, j, k), 0) for j in self.free)
            - sum(T[i, k, l] for l in self.vacant)
            for (i, k), lin in self.lin.items()
        }
        rho = {
            (i, j, k): _least(
                s * self.q(i, k, j, l) - U[i, j, k] - U[j, i, l] + T[i, k, l] + T[j, l, k]
                for l in self.places[j]
                if l != k
            )
            for i, j, k in self.slots
        }
        least = {(i, j): _least(rho[i, j, k] for k in self.places[i]) for i, j in self.arcs}
        u = dict(zip(self.free, u, strict=True))
        v = {k: _least(alpha[i, k] - u[i] for i in u if (i, k) in alpha) for k in self.vacant}
        total = s * self.const + sum(u.values()) + sum(v.values())
        total += sum(least[i, j] for i, j in self.arcs if i < j)
        using = {
            (k, i) if self.side else (i, k): total + alpha[i, k] - u[i] - v[k]
            + sum(rho[i, j, k] - least[i, j] for j in self.free if (i, j) in least)
            for i, k in alpha
        }  # fmt: skip
        return total, using


def _least(values):
    return min(values, default=math.inf)


def _without_offset(matrix):
    off_diagonal = ~np.eye(len(matrix), dtype=bool)
    entries = matrix[off_diagonal]
    offset = min(max(0, entries.min()), entries.max())
    return np.where(off_diagonal, matrix - offset, 0), offset
