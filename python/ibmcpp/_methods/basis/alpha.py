"""The tables of α: section 5 of the paper.

L_ik = Σ_jl a_ij·b_kl·x_jl is an assignment problem with product costs, so sorting solves it. The
tables assume one move; the core refines them for columns that fix more.
"""

import numpy as np

from ibmcpp._problems.standard import IntArray


def alpha_tables(a: IntArray, b: IntArray) -> tuple[IntArray, IntArray]:
    """The least L_ik and the greatest L_kk over the assignments with x_ik = 1, each at [i, k]."""
    n = len(a)
    others = ~np.eye(n, dtype=bool)
    a_rising, b_rising = (np.sort(m[others].reshape(n, n - 1)) for m in (a, b))
    least = np.outer(a.diagonal(), b.diagonal()) + a_rising @ b_rising[:, ::-1].T

    # Row k of `a` without its entry i, rising, meets row k of `b` without its entry k, rising:
    # the entries below a[k, i] keep their rank, and those above it move down by one.
    order = np.argsort(a)
    whole = np.take_along_axis(a, order, axis=1)
    by_rank = whole * b.diagonal()[:, None]
    by_rank[:, 1:] += np.cumsum(whole[:, :-1] * b_rising, axis=1)
    by_rank[:, :-1] += np.cumsum((whole[:, 1:] * b_rising)[:, ::-1], axis=1)[:, ::-1]
    most = np.take_along_axis(by_rank, np.argsort(order), axis=1).T
    return np.ascontiguousarray(least), np.ascontiguousarray(most)
