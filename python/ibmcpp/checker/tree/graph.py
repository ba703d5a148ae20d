"""A QAP as the rule `stars` sees it: from one side, after a shift, as a graph of flows."""

from collections.abc import Iterator

import numpy as np

from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.tree.problem import NormalForm
from ibmcpp.checker.tree.widths import Integers, holding, size

_SLICE_ENTRIES = 2**17


class Graph:
    """Arc x leads from facility `tails[x]` to `heads[x]`, in the order of those two numbers.

    The shift is taken from all flows, and not only from those between a node's free facilities, so
    that one graph serves every node. That moves an amount from α(ik) to the constant which depends
    on k alone. v_k moves with it, and `total` and `extra` are the same.
    """

    def __init__(self, problem: NormalForm, side: int, shift: int) -> None:
        self.n, self.side, self.shift = problem.n, side, shift
        a, b = (problem.b, problem.a) if side else (problem.a, problem.b)
        a = a - shift
        np.fill_diagonal(a, 0)
        self.constant = problem.constant + shift * int(b.sum(dtype=object))
        self.linear = np.ascontiguousarray(problem.linear.T if side else problem.linear)
        self.largest_linear = size(self.linear)
        self.tails, self.heads = ((a != 0) | (a.T != 0) | problem.terms.arcs).nonzero()
        self.arcs = len(self.tails)
        self.reverse = np.lexsort((self.tails, self.heads))
        self.largest_pair = 2 * max(size(a), 1) * max(size(b), 1) + problem.terms.largest

        self._terms = problem.terms
        products = [(a + a.T, b)] if np.array_equal(b, b.T) else [(a, b), (a.T, b.T)]
        self._products: list[tuple[IntArray, Integers]] = [
            (x[self.tails, self.heads], y.astype(holding(size(y)), order="C"))
            for x, y in products
            if x.any() and y.any()
        ]

    def slices(self, count: int) -> Iterator[slice]:
        """Parts of `range(count)`, short enough that as many rows of q take little memory."""
        length = 1 + _SLICE_ENTRIES // max(self.n, self._terms.longest)
        return (slice(start, start + length) for start in range(0, count, length))

    def add_pairs(self, costs: Integers, scales: Integers, arcs: IntArray, k: IntArray) -> None:
        """With i→j for `arcs[x]`, row x of `costs` gains scales[x]·q(i k[x], j l) for each l.

        The type of `costs` must hold each scale times `largest_pair`.
        """
        for flows, distances in self._products:
            product = distances.take(k, axis=0).astype(costs.dtype, copy=False)
            product *= (scales * flows[arcs].astype(costs.dtype))[:, None]
            costs += product
        self._terms.add_to(costs, scales, self.tails[arcs], self.heads[arcs], k)
