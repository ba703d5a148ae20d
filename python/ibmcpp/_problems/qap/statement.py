"""A QAP's costs in its user's own numbers, which is what every verdict is about."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.matrices import Matrix
from ibmcpp._problems.qap.model import Model
from ibmcpp._problems.qap.scaling import Multiples, Scaled, in_one_unit, in_units, stated_step
from ibmcpp._problems.qap.side import Side
from ibmcpp._problems.qap.standard import MAX_MAGNITUDE
from ibmcpp._problems.qap.terms import largest
from ibmcpp._problems.standard import BoolArray, IntArray


class FloorPlan(NamedTuple):
    """What a picture shows of a problem that has flows and distances: its first product."""

    flow: NDArray[np.float64]
    distance: NDArray[np.float64]
    products: int


class Statement(ABC):
    """`matrices` has the flow and the distance of each of the `products` in turn. Then come the
    linear costs and those of staying out, whose usable entries `allowed` marks. A solution pays
    for some entries of any further ones.

    A *vector* has each facility's location, or −1.
    """

    # The facilities and the locations.
    sides: tuple[Side, Side]
    # Whether every solution pays for all the flows, and whether for all the distances.
    pays_flows = pays_distances = False
    # Whether two facilities may have one location.
    may_share = False
    # Whether it is Koopmans and Beckmann's problem: one product, and no facility stays out.
    is_plain = False
    # The coordinates that gave the first distances, if any did.
    points: NDArray[np.float64] | None = None
    _priced: tuple[bytes | None, Fraction] = None, Fraction(0)

    def __init__(
        self,
        given: Sequence[Matrix],
        products: int,
        allowed: BoolArray,
        maximize: bool,
        precision: object,
        room: int,
    ) -> None:
        """The standard form's numbers may become up to `room` times as large as the model's."""
        self.products, self.allowed, self.maximize = products, allowed, bool(maximize)
        self.limit = MAX_MAGNITUDE // room
        self.matrices = [in_units(matrix) for matrix in given]
        self.computed = [matrix.computed for matrix in given]
        self.printed = [matrix.printed for matrix in given]
        step, changed = stated_step(precision), False
        for index, each in enumerate(self.matrices):
            if step and not each.are_whole:
                changed |= each.change_at(step)
                self.matrices[index] = each.nearest(step)

        # The costs as integers, unless they have to be rounded for the search.
        self.exact: Scaled | None = None
        may_round = step is None and not all(each.are_whole for each in self.matrices)
        if may_round and any(self.computed):
            return
        limit = self.limit if may_round else MAX_MAGNITUDE
        if scaled := in_one_unit(self.matrices, products, limit):
            self.exact = replace(scaled, precision=step if changed else None)
        elif not may_round:
            raise _too_large(given, is_rounded=step is not None)

    @abstractmethod
    def model(self, scaled: Scaled) -> Model:
        """The problem with these integers in place of `matrices`."""

    def density(self) -> float:
        """The part of the pairs that cost something, in the first product's sparser matrix."""
        used = (each.counts != 0 for each in self.matrices[: 2 * bool(self.products)])
        return min((float((x | x.T).mean()) for x in used), default=0)

    def distances(self) -> tuple[Multiples, BoolArray] | None:
        """Those of the first product, and where they are infinite."""
        return None

    def first_product(self) -> tuple[Any, NDArray[Any]]:
        """Its flow and its distance, as whole numbers if they are, and otherwise as floats."""
        if (distances := self.distances()) is None:
            raise AttributeError("pair costs and graphs have no flow and no distance")
        distance, gaps = distances
        known = distance.as_array()
        return self.matrices[0].as_array(), np.where(gaps, np.inf, known) if gaps.any() else known

    def floor_plan(self) -> FloorPlan | None:
        return None

    def paid(self, vector: IntArray) -> list[Any]:
        """For each matrix, an index of the entries that a solution pays for. Those of a product
        go in pairs."""
        placed = np.flatnonzero(vector >= 0)
        product = [np.ix_(placed, placed), np.ix_(vector[placed], vector[placed])]
        return [*product * self.products, *self._paid_alone(vector)]

    def _paid_alone(self, vector: IntArray) -> list[Any]:
        placed = np.flatnonzero(vector >= 0)
        return [(placed, vector[placed]), (vector < 0, 0)]

    def price(self, vector: IntArray) -> Fraction:
        """The last one is remembered, since a million products of long numbers take a while."""
        key, price = self._priced
        if key != vector.tobytes():
            self._priced = _, price = vector.tobytes(), Fraction(sum(self.prices(vector)))
        return price

    def prices(self, vector: IntArray) -> list[Fraction]:
        """What a solution pays for each product, and then for each further matrix."""
        paid = [
            Multiples(each.counts[at].astype(object).ravel(), each.unit)
            for at, each in zip(self.paid(vector), self.matrices, strict=True)
        ]
        split = 2 * self.products
        factors = zip(paid[0:split:2], paid[1:split:2], strict=True)
        quadratic = [a.unit * b.unit * int(a.counts @ b.counts) for a, b in factors]
        return quadratic + [c.unit * int(c.counts.sum()) for c in paid[split:]]


def _too_large(given: Sequence[Matrix], is_rounded: bool) -> InputError:
    worst = max(given, key=lambda matrix: largest(matrix.entries))
    sizes = np.abs(worst.entries.astype(object))
    row, column = np.argwhere(sizes == sizes.max())[0]
    return InputError(
        f"{worst.place(row, column)}: with entries as large as this one, costs in whole units "
        f"could pass the limit of 2^{MAX_MAGNITUDE.bit_length() - 1}; "
        f"use smaller numbers{' or a coarser precision' * is_rounded}"
    )
