"""From a model with its demands to the standard form `rows`, and from its points back.

Facilities that must be together become one, and staying out becomes one more location.
"""

import math
from collections.abc import Sequence

import numpy as np

from ibmcpp._problems.qap.merging import Products, are_symmetric, joined, merged
from ibmcpp._problems.qap.model import Model
from ibmcpp._problems.qap.scaling import Scaled
from ibmcpp._problems.qap.standard import linear_magnitude, require_magnitude
from ibmcpp._problems.qap.terms import Terms, no_entries
from ibmcpp._problems.rows.demands import Row
from ibmcpp._problems.rows.standard import MAX_ENTRIES, MAX_ROWS, StandardRows, require_within
from ibmcpp._problems.standard import IntArray


class RowsEmbedding:
    """A plan is a point of `standard`, and a *vector* has each facility's location, or −1."""

    def __init__(
        self,
        model: Model,
        scaled: Scaled,
        maximize: bool,
        rows: Sequence[Row],
        together: Sequence[Sequence[int]],
    ) -> None:
        self._n = n = model.locations.count
        self._leaders, self._groups = _groups(model.facilities.count, together)
        self._shape = shape = len(self._leaders), n + int(model.allowed[:, n].any())
        sign = -1 if maximize else 1
        first = Products.of(*model.product) if model.product else Products()
        linear, terms = self._merged(joined(first, model.products).times(sign))
        np.add.at(linear, self._groups, sign * model.linear[:, : shape[1]])
        alone, barred = self._merged(model.conflicts)
        barred.flows[:, 3] = barred.distances[:, 3] = 1
        allowed = alone == 0
        np.logical_and.at(allowed, self._groups, model.allowed[:, : shape[1]])
        require_within((len(terms) + len(barred)) * shape[1] ** 2, MAX_ENTRIES, "distances in all")

        linear *= allowed
        step = (
            math.gcd(
                *(int(np.gcd.reduce(x, None, initial=0)) for x in (linear, terms.distances[:, 3]))
            )
            or 1
        )
        linear //= step
        terms.distances[:, 3] //= step
        magnitude = terms.magnitude() + linear_magnitude(linear)
        require_magnitude(magnitude)
        self.standard = StandardRows(
            linear,
            allowed,
            terms,
            barred,
            self._entries(rows),
            np.array([row.limit for row in rows], np.int64),
            ceiling=magnitude + 1,
            unit=sign * scaled.unit * step,
            offset=scaled.offset + scaled.unit * model.constant,
        )

    def vector_of(self, plan: IntArray) -> IntArray:
        return np.where(plan < self._n, plan, -1)[self._groups]

    def plan_of(self, vector: Sequence[int]) -> IntArray:
        return np.array(vector, np.int64)[self._leaders] % (self._n + 1)

    def point_of(self, plan: IntArray) -> IntArray:
        return plan

    def cost(self, plan: IntArray) -> int:
        return self.standard.cost(plan)

    def _merged(self, products: Products) -> tuple[IntArray, Terms]:
        """What each group pays by itself, and the terms between groups."""
        flows, distances = products.flows.copy(), products.distances
        flows[:, 1:3] = self._groups[flows[:, 1:3]]
        alone = Products(flows, distances).diagonal(self._shape)
        terms = Products(flows[flows[:, 1] != flows[:, 2]], distances).summed()
        flows = terms.flows.copy()
        if terms:  # With a symmetric distance, a flow's direction makes no difference.
            folds = are_symmetric(terms.distances)[flows[:, 0]]
            flows[folds, 1:3] = np.sort(flows[folds, 1:3])
        return alone, merged(Products(flows, terms.distances).summed())

    def _entries(self, rows: Sequence[Row]) -> IntArray:
        require_within(len(rows), MAX_ROWS, "limits on its loads and counts")
        require_within(
            sum(len(row.facilities) for row in rows), MAX_ENTRIES, "coefficients in them"
        )
        blocks, width = [no_entries()], self._n + 1
        for number, row in enumerate(rows):
            places = self._groups[row.facilities] * width + row.locations % width
            places, inverse = np.unique(places, return_inverse=True)
            sums = np.zeros(len(places), np.int64)
            np.add.at(sums, inverse, row.coefficients)
            block = np.column_stack((np.full_like(places, number), *np.divmod(places, width), sums))
            blocks.append(block[(sums != 0) & (block[:, 2] < self._shape[1])])
        return np.vstack(blocks)


def _groups(facilities: int, together: Sequence[Sequence[int]]) -> tuple[IntArray, IntArray]:
    """The first facility of each group, and the group of each facility."""
    labels = np.arange(facilities)
    for members in together:
        joining = labels[list(members)]
        labels[np.isin(labels, joining)] = joining.min()
    leaders, groups = np.unique(labels, return_inverse=True)
    return leaders, groups
