"""The numbers of a step of the rule `stars`, and the tolls of some such steps."""

from dataclasses import dataclass

import numpy as np

from ibmcpp._format.frames import Numbers, require
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp.checker.tree.assertion import Assertion
from ibmcpp.checker.tree.sparse import Sparse, add_at
from ibmcpp.checker.tree.widths import Integers, holding, size

MAX_SHIFT = 2**58


@dataclass(frozen=True)
class StarStep:
    """`places` holds (i·m + k)·m + l for each of the `tolls`."""

    assertion: Assertion
    scale: int
    side: int
    shift: int
    potentials: Numbers
    places: IntArray
    tolls: Numbers

    @classmethod
    def read(
        cls, assertion: Assertion, form: Numbers, u: Numbers, steps: Numbers, tolls: Numbers
    ) -> "StarStep":
        require(len(form) == 3 and len(steps) == len(tolls), "an array has the wrong length")
        scale, side, shift = form.tolist()
        require(scale > 0, "its scale must be positive")
        require(side in (0, 1), "its side is malformed")
        require(abs(shift) <= MAX_SHIFT, "its shift would overflow")
        room = len(assertion.duals) ** 3
        require(len(tolls) <= room, "it has more tolls than there are places")
        places = steps.cumsum(dtype=np.int64)
        if len(tolls):
            require(tolls.min() >= 0, "a toll is negative")
            # If each of at most 2³⁰ steps is below 2³⁰, no sum has wrapped round.
            last = max(int(steps.max()), int(places[-1]))
            require(steps.min() >= 0 and last < room, "a toll is out of place")
        return cls(assertion, scale, side, shift, u.copy(), places, tolls.copy())


class Tolls:
    """T[ik][l], which is zero where no amount is listed. Facility i of step z is z·n + i."""

    def __init__(self, batch: list[StarStep], free: BoolArray, vacant: BoolArray) -> None:
        self._n = n = vacant.shape[1]
        counts = [len(each.tolls) for each in batch]
        sizes = vacant.sum(axis=1)
        m, first = sizes.repeat(counts), (sizes.cumsum() - sizes).repeat(counts)
        ik, l = np.divmod(np.concatenate([each.places for each in batch]), m)
        i, k = np.divmod(ik, m)
        facilities, locations = free.nonzero()[0], vacant.nonzero()[1]
        i, k, l = facilities[first + i], locations[first + k], locations[first + l]
        amounts = np.concatenate([each.tolls for each in batch])
        wide: Integers = amounts.astype(holding(max(counts) * size(amounts)))
        # Row ik of the first has T[ik][l] in column l. Row il of the second has it in column k.
        self._own = Sparse(i * n + k, l, wide)
        self._other = Sparse(i * n + l, k, wide)
        self.largest = size(self._own.values)

    def charge(self, alpha: Integers) -> None:
        """Subtract Σ_l T[ik][l] from each α(ik)."""
        i, k = np.divmod(self._own.rows, self._n)
        add_at(alpha, i, k, -self._own.values)

    def refund(self, r: Integers, i: IntArray, j: IntArray, k: IntArray) -> None:
        """Row x of r gains T[ik][l] + T[jl][k] for each l, with i[x], j[x] and k[x]."""
        if self.largest:
            add_at(r, *self._own.entries(i * self._n + k))
            add_at(r, *self._other.entries(j * self._n + k))
