"""The further products of a QAP. Each array of `Terms` has rows (term, row, column, value)."""

import math
from operator import mul

import numpy as np

from ibmcpp._problems.qap.terms import Terms
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp.checker.tree.sparse import Sparse, add_at, run_starts
from ibmcpp.checker.tree.widths import Integers, size


class TermCosts:
    """What the terms add to q(ik,jl): weight·table[k,l], summed over the tables of the arc i→j.

    Table 2t is the distance matrix of term t, and table 2t + 1 its transpose, if that differs.
    """

    def __init__(self, terms: Terms, n: int) -> None:
        self._terms, self._n = terms, n
        flows, distances = terms.flows, terms.distances
        skew = _divisors(distances, -1, n)
        self.step = math.gcd(
            *map(mul, _divisors(flows, 1, n), _divisors(distances, 0, n)),
            *map(mul, _divisors(flows, 0, n), skew),
        )

        transposed = np.array(skew, dtype=bool)
        t, i, j, flow = flows.T
        self._weights = Sparse(
            np.r_[i * n + j, j * n + i], np.r_[2 * t, 2 * t + transposed[t]], np.r_[flow, flow]
        )
        self.arcs = np.zeros((n, n), dtype=bool)
        self.arcs[i, j] = self.arcs[j, i] = True
        t, k, l, distance = distances.T
        self._tables = Sparse(
            np.r_[2 * t * n + k, (2 * t + 1) * n + l], np.r_[l, k], np.r_[distance, distance]
        )

        # No pair costs more than `largest`, and no row of q has more than `longest` summands.
        largest, longest = np.zeros((2, 2 * len(terms)), dtype=np.int64)
        rows, lengths = np.unique(self._tables.rows, return_counts=True)
        np.maximum.at(largest, self._tables.rows // n, np.abs(self._tables.values))
        np.maximum.at(longest, rows // n, lengths)
        arcs, tables = run_starts(self._weights.rows), self._weights.columns
        self.largest = size(np.add.reduceat(np.abs(self._weights.values) * largest[tables], arcs))
        self.longest = size(np.add.reduceat(longest[tables], arcs))

    def add_to(
        self, costs: Integers, scales: Integers, i: IntArray, j: IntArray, k: IntArray
    ) -> None:
        """Row x of `costs` gains the terms' part of scales[x]·q(i[x] k[x], j[x] l) for each l."""
        if self._terms:
            rows, tables, weights = self._weights.entries(i * self._n + j)
            which, l, distances = self._tables.entries(tables * self._n + k[rows])
            weights = scales[rows] * weights.astype(costs.dtype)
            add_at(costs, rows[which], l, weights[which] * distances.astype(costs.dtype))

    def are_kept(self, image: IntArray, moved: BoolArray, of_locations: bool) -> bool:
        """Whether renaming one side by `image` leaves each term's matrix on that side as it is."""
        if not self._terms:
            return True
        entries = self._terms.distances if of_locations else self._terms.flows
        touched = entries[moved[entries[:, 1]] | moved[entries[:, 2]]]
        renamed = touched.copy()
        renamed[:, 1:3] = image[touched[:, 1:3]]
        return np.array_equal(renamed[np.lexsort(renamed.T[::-1])], touched)


def _divisors(entries: IntArray, sign: int, n: int) -> list[int]:
    """For each term's matrix x, the greatest common divisor of x + sign·xᵀ."""
    t, row, column, value = entries.T
    sums = Sparse(
        np.r_[t, t], np.r_[row * n + column, column * n + row], np.r_[value, sign * value]
    )
    divisors: list[int] = np.gcd.reduceat(np.abs(sums.values), run_starts(sums.rows)).tolist()
    return divisors
