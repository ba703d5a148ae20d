"""Locations that hold several facilities, as *places* that hold one each.

The places of one location are twins: they have its costs, its distances and its allowed facilities,
and the distance between two of them is that from the location to itself. Nothing else tells them
apart, so the search can treat them as one by symmetry.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.capacity import Capacities
from ibmcpp._problems.qap.merging import Products
from ibmcpp._problems.qap.model import Model
from ibmcpp._problems.qap.side import Side
from ibmcpp._problems.qap.standard import MAX_SIZE
from ibmcpp._problems.standard import BoolArray, IntArray

# The most entries that repeating sparse costs for each place may add. They take about a gigabyte.
MAX_COPIES = 4_000_000


class Places:
    """Location k has `counts[k]` places, from `firsts[k]` on. Place p belongs to `owners[p]`."""

    def __init__(self, counts: Sequence[int]) -> None:
        self.counts = np.array(counts, np.int64)
        self.firsts = self.counts.cumsum() - self.counts
        self.owners = np.repeat(np.arange(len(counts)), self.counts)

    @staticmethod
    def needed(capacities: Capacities, allowed: BoolArray) -> list[int]:
        """No location gets more places than there are facilities that may use it."""
        users = allowed[:, : len(capacities)].sum(axis=0).tolist()
        return [int(min(pair)) for pair in zip(capacities, users, strict=True)]

    @classmethod
    def within(cls, capacities: Capacities, allowed: BoolArray) -> "Places":
        counts = cls.needed(capacities, allowed)
        if sum(counts) > MAX_SIZE:
            raise InputError(
                f"the capacities come to {sum(counts)} places that facilities could use; "
                f"the limit is {MAX_SIZE}, so lower the capacities or leave out some locations"
            )
        return cls(counts)

    def locations(self, places: IntArray) -> IntArray:
        """Each facility's location. Here and in `seated`, −1 stays −1."""
        return np.append(self.owners, -1)[places]

    def seated(self, locations: Sequence[int]) -> IntArray:
        """Each facility's place, in a solution for which there are places enough."""
        places, used = np.full(len(locations), -1, np.int64), Counter[int]()
        for i, k in enumerate(locations):
            if k >= 0:
                places[i] = self.firsts[k] + used[k]
                used[k] += 1
        return places

    def expanded(self, model: Model) -> Model:
        """The same problem, with the places as its locations."""
        owners, columns = self.owners, np.append(self.owners, -1)
        product = model.product and (model.product[0], model.product[1][np.ix_(owners, owners)])
        return replace(
            model,
            locations=Side("place", len(owners), None, model.locations.optional),
            linear=model.linear[:, columns],
            allowed=model.allowed[:, columns],
            product=product,
            products=self._between_places(model.products.compacted()),
            conflicts=self._between_places(model.conflicts),
        )

    def _between_places(self, products: Products) -> Products:
        """Each entry for two locations becomes one for each two of their places."""
        flows, rows = products
        entries = int(self.counts[rows[:, 1]] @ self.counts[rows[:, 2]])
        if entries - len(rows) > MAX_COPIES:
            raise InputError(
                f"with these capacities, {len(rows):,} costs between locations become {entries:,} "
                f"between places; the limit is {MAX_COPIES:,} more, so lower the capacities"
            )
        for end in (1, 2):
            counts = self.counts[rows[:, end]]
            shifts = self.firsts[rows[:, end]] - (counts.cumsum() - counts)
            rows = rows.repeat(counts, axis=0)
            rows[:, end] = shifts.repeat(counts) + np.arange(len(rows))
        return Products(flows, rows)
