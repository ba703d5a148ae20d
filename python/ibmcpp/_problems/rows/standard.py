"""The standard form `rows`, and its limits."""

from dataclasses import dataclass

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.qap.terms import Terms
from ibmcpp._problems.standard import BoolArray, IntArray, Standard

MAX_FACILITIES, MAX_ASSIGNMENTS = 20_000, 2**21
MAX_ROWS, MAX_ENTRIES = 2**14, 2**23


@dataclass(frozen=True, eq=False)
class StandardRows(Standard):
    """Give each facility i a location p[i], so as to minimise Σ linear[i,p[i]] plus the `terms`.

    Each assignment must be `allowed`, and no flow of the `barred` terms may meet a distance.
    `entries` has (row, facility, location, coefficient), in that order and without zeros. Those of
    a solution add up to no more than the `limits`, and it costs less than the `ceiling`.
    """

    linear: IntArray
    allowed: BoolArray
    terms: Terms
    barred: Terms
    entries: IntArray
    limits: IntArray
    ceiling: int

    @property
    def size(self) -> int:
        return len(self.linear)

    def arrays(self) -> tuple[IntArray | BoolArray, ...]:
        terms = self.terms.flows, self.terms.distances, self.barred.flows, self.barred.distances
        head = np.array([*self.linear.shape, self.ceiling])
        return head, self.linear, self.allowed, *terms, self.entries, self.limits

    def cost(self, point: IntArray) -> int:
        return int(self.linear[np.arange(self.size), point].sum()) + self.terms.cost(point)

    def admits(self, point: IntArray) -> bool:
        """Whether these locations are in range, and keep all but the ceiling."""
        if len(point) != self.size or not 0 <= point.min() <= point.max() < self.linear.shape[1]:
            return False
        return bool(
            self.allowed[np.arange(self.size), point].all()
            and not self.barred.paid(point).any()
            and (loads(self.entries, len(self.limits), point) <= self.limits).all()
        )


def loads(entries: IntArray, rows: int, point: IntArray) -> IntArray:
    """What a solution adds up to in each row."""
    used = entries[point[entries[:, 1]] == entries[:, 2]]
    sums = np.zeros(rows, np.int64)
    np.add.at(sums, used[:, 0], used[:, 3])
    return sums


def require_within(count: int, limit: int, what: str) -> None:
    if count > limit:
        raise InputError(f"the problem has {count:,} {what}; the limit is {limit:,}")


def require_shape(facilities: int, locations: int) -> None:
    require_within(facilities, MAX_FACILITIES, "facilities")
    require_within(facilities * locations, MAX_ASSIGNMENTS, "pairs of a facility and a location")


# Either standard form of a QAP.
Placing = StandardQAP | StandardRows
