"""From a model to the standard form of a permutation, and from its points back to solutions.

The standard form is square and minimised. Facilities that stay out go to *dummy* locations, which
are all alike, and the locations left over get *idle* facilities, which cost nothing anywhere.
A conflict costs a penalty that lifts a solution to the ceiling. docs/general-costs.md has the
arguments for the number of dummies and for the penalty.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.merging import Products, are_symmetric, joined, merged, symmetrised
from ibmcpp._problems.qap.model import Model
from ibmcpp._problems.qap.places import Places
from ibmcpp._problems.qap.scaling import Scaled
from ibmcpp._problems.qap.standard import MAX_SIZE, StandardQAP, require_magnitude
from ibmcpp._problems.qap.terms import Terms, first_rows
from ibmcpp._problems.standard import IntArray


class Embedding:
    """A *vector* has each facility's location, or −1. A plan has its place, or is a whole point."""

    def __init__(
        self, model: Model, scaled: Scaled, maximize: bool, reserved: Sequence[int], places: Places
    ) -> None:
        """The model's locations are the `places`. Idle facilities are kept from `reserved` ones."""
        self._places = places
        self._shape = f, n = model.facilities.count, model.locations.count
        sign = -1 if maximize else 1
        linear, self._allowed = sign * model.linear, model.allowed.copy()
        self._allowed[:, :n] &= model.conflicts.diagonal((f, n)) == 0
        self._conflicts = model.conflicts.terms()

        terms, factor, ceiling = Terms(), 1, None
        if model.product and not len(model.products.flows) and not self._conflicts:
            flow, distance = sign * model.product[0], model.product[1]
        else:
            first = Products.of(*model.product) if model.product else Products()
            products = joined(first, model.products).times(sign)
            linear[:, :n] += products.diagonal((f, n))
            terms = merged(products.terms())
            if self._conflicts:
                terms, ceiling = self._penalised(terms, linear)
            terms, factor = symmetrised(terms)
            flow, distance, terms = _with_one_dense(terms, f, n)
        self._linear = factor * linear

        self._harmless = np.zeros((f, n), bool)
        if self._allowed[:, n].any():
            rise = self._linear[:, :n] + _most_added(flow, distance, terms)
            self._harmless = self._allowed[:, :n] & (rise <= self._linear[:, n:])
        size = max(n + self._dummies(), 1)
        if size > MAX_SIZE:
            raise InputError(
                f"the problem needs {n} {model.locations.kind}s and {size - n} more for facilities "
                f"that stay out; the limit is {MAX_SIZE} in all"
            )
        columns = np.minimum(np.arange(size), n)
        allowed = _square(self._allowed[:, columns], size, True)
        allowed[f:, list(reserved)] = False
        self.standard = StandardQAP(
            flow=_square(flow, size, 0),
            distance=_square(distance, size, 0),
            linear=_square(self._linear[:, columns], size, 0),
            allowed=allowed,
            terms=terms,
            ceiling=None if ceiling is None else factor * ceiling,
            unit=sign * scaled.unit / factor,
            offset=scaled.offset + scaled.unit * model.constant,
        )

    def vector_of(self, plan: IntArray) -> IntArray:
        return self._places.locations(self._seats(plan))

    def plan_of(self, vector: Sequence[int]) -> IntArray:
        return self._places.seated(vector)

    def _seats(self, plan: IntArray) -> IntArray:
        f, n = self._shape
        return np.where(plan[:f] < n, plan[:f], -1)

    def point_of(self, plan: IntArray) -> IntArray:
        """A point that costs no more. It is the same solution if there are dummies enough."""
        (f, n), size = self._shape, self.standard.size
        vector, free = self._seats(plan), np.ones(size, bool)
        free[vector[vector >= 0]] = False
        excess = np.count_nonzero(vector < 0) - (size - n)
        for i in np.flatnonzero(vector < 0):
            if excess > 0 and len(places := np.flatnonzero(self._harmless[i] & free[:n])):
                vector[i], free[places[0]] = places[0], False
                excess -= 1
        out = np.flatnonzero(vector < 0)
        vector[out] = n + np.arange(len(out))
        free[vector[out]] = False
        return np.concatenate((vector, np.flatnonzero(free)[: size - f]))

    def cost(self, vector: IntArray) -> int:
        if len(vector) == self.standard.size and vector.min() >= 0:
            return self.standard.cost(vector)
        standard, placed = self.standard, np.flatnonzero(vector >= 0)
        at = vector[placed]
        pairs = (standard.flow[np.ix_(placed, placed)] * standard.distance[np.ix_(at, at)]).sum()
        linear = self._linear[np.arange(len(vector)), vector].sum()
        return int(pairs + linear) + standard.terms.cost(self._with_outside(vector))

    def _with_outside(self, vector: IntArray) -> IntArray:
        """For `Terms`: those who stay out share one further location, which has no entries."""
        outside = max(self._shape)
        padded = np.full(outside + 1, outside)
        padded[: len(vector)] = np.where(vector < 0, outside, vector)
        return padded

    def _dummies(self) -> int:
        """The most facilities that are out when none of them has a harmless free location."""
        f, n = self._shape
        pinned = self._allowed[self._allowed.sum(axis=1) == 1, :n].any(axis=0)
        harmful = (~self._harmless & ~pinned)[self._allowed[:, n]].sum(axis=1)
        # With u out, n − f + u locations are free, and each of the u finds all of them harmful.
        counts = np.arange(1, len(harmful) + 1)
        return max(int(np.count_nonzero(np.sort(harmful)[::-1] >= n - f + counts)), f - n)

    def _penalised(self, terms: Terms, linear: IntArray) -> tuple[Terms, int]:
        """The terms with a penalty on each conflict, and the ceiling."""
        n, conflicts = self._shape[1], self._conflicts
        rows = [
            row[usable] for row, usable in zip(linear, self._allowed, strict=True) if usable.any()
        ]
        low, high = sum(int(row.min()) for row in rows), sum(int(row.max()) for row in rows)
        if terms:
            values, firsts = terms.distances[:, 3], first_rows(terms.distances)
            ends = np.array([fold.reduceat(values, firsts) for fold in (np.minimum, np.maximum)])
            has_zero = (np.bincount(terms.distances[:, 0]) < n * (n - 1)) | self._allowed[
                :, n
            ].any()
            ends = np.where(has_zero, [ends[0].clip(max=0), ends[1].clip(min=0)], ends)
            costs = ends[:, terms.flows[:, 0]] * terms.flows[:, 3]
            low, high = low + int(costs.min(axis=0).sum()), high + int(costs.max(axis=0).sum())
        in_twos = are_symmetric(conflicts.flows).all() and are_symmetric(conflicts.distances).all()
        penalty = (high - low) // (2 if in_twos else 1) + 1
        require_magnitude(penalty * conflicts.magnitude())
        penalties = Products(conflicts.flows, conflicts.distances).times(penalty)
        return merged(joined(terms, penalties).terms()), high + 1


def _with_one_dense(terms: Terms, f: int, n: int) -> tuple[IntArray, IntArray, Terms]:
    """The first term as two matrices, and the others."""
    matrices, rest = [np.zeros((f, f), np.int64), np.zeros((n, n), np.int64)], []
    for matrix, rows in zip(matrices, (terms.flows, terms.distances), strict=True):
        first = rows[rows[:, 0] == 0]
        matrix[first[:, 1], first[:, 2]] = first[:, 3]
        rest.append(rows[len(first) :] - np.array([1, 0, 0, 0]))
    return matrices[0], matrices[1], Terms(*rest)


def _most_added(flow: IntArray, distance: IntArray, terms: Terms) -> IntArray:
    """A bound on what the products gain when a facility that was out takes a free location."""
    f, n = len(flow), len(distance)
    added = np.outer(flow.diagonal(), distance.diagonal())
    terms = joined(Products.of(flow, distance), terms).terms()
    for sign in (1, -1):
        a, b = (rows[sign * rows[:, 3] > 0] for rows in (terms.flows, terms.distances))
        if not len(a) or not len(b):
            continue
        from scipy.sparse import csr_array

        for end in (1, 2):
            sums = csr_array((sign * a[:, 3], (a[:, end], a[:, 0])), shape=(f, len(terms)))
            places, inverse = np.unique(b[:, 0] * n + b[:, end], return_inverse=True)
            peaks = np.zeros(len(places), np.int64)
            np.maximum.at(peaks, inverse, sign * b[:, 3])
            added += (sums @ csr_array((peaks, np.divmod(places, n)), (len(terms), n))).toarray()
    return added


def _square(matrix: NDArray[Any], size: int, filler: int) -> NDArray[Any]:
    square = np.full((size, size), filler, matrix.dtype)
    square[: matrix.shape[0], : matrix.shape[1]] = matrix
    return square
