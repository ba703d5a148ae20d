"""The costs of a problem that is stated by matrices of flows and distances."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.linear import Linear, finite
from ibmcpp._problems.qap.matrices import Matrix, as_matrix
from ibmcpp._problems.qap.merging import Products, joined
from ibmcpp._problems.qap.model import Model
from ibmcpp._problems.qap.scaling import Multiples, Scaled
from ibmcpp._problems.qap.statement import FloorPlan, Statement
from ibmcpp._problems.qap.terms import largest
from ibmcpp._problems.standard import BoolArray


class ProductCosts(Statement):
    def __init__(
        self,
        terms: Sequence[Sequence[Any]],
        linear: Any,
        unplaced: Any,
        maximize: bool,
        precision: object,
        may_share: bool,
    ) -> None:
        """Each of `terms` is a flow and a distance. With capacities, facilities `may_share`."""
        flows, distances = (
            _alike([term[side] for term in terms], label)
            for side, label in enumerate(("flow", "distance"))
        )
        for flow in flows:
            flow.refuse(flow.infinite, "only a linear cost or a distance may be infinite")
        a, b = flows[0], distances[0]
        f, n = len(a.entries), len(b.entries)
        if f > n and unplaced is None and not may_share:
            raise InputError(
                f"{a.label} has {f} facilities, but {b.label} only {n} locations; "
                "give a capacity if a location holds several"
            )
        c = as_matrix(np.zeros((f, n), int) if linear is None else linear, "linear")
        if c.entries.shape != (f, n):
            raise InputError(
                f"{c.label} must be {f} by {n}, facilities by locations, "
                f"not {c.entries.shape[0]} by {c.entries.shape[1]}"
            )
        costs = Linear(c.aligned(a.rows, b.rows), unplaced, maximize)

        known, self._gaps = zip(*(connected(each, maximize) for each in distances), strict=True)
        with_gaps = [(x, gap) for x, gap in zip(flows, self._gaps, strict=True) if gap.any()]
        self._conflicts = joined(*(Products.of(x.entries != 0, gap) for x, gap in with_gaps))
        self.sides, self.points = (costs.facilities, costs.locations), b.points
        is_one = len(terms) == 1 and not with_gaps
        self.is_plain = is_one and unplaced is None
        self.may_share, self.pays_flows = may_share, unplaced is None and not with_gaps
        self.pays_distances = self.pays_flows and f == n and not may_share
        given = [*chain.from_iterable(zip(flows, known, strict=True)), *costs.matrices]
        room = 1 if is_one else 2 + 4 * len(self._conflicts.flows)
        super().__init__(given, len(terms), costs.allowed, maximize, precision, room)

    def model(self, scaled: Scaled) -> Model:
        first, *others = (
            (x, _filled(y, gap)) for (x, y), gap in zip(scaled.products, self._gaps, strict=True)
        )
        return Model(
            facilities=self.sides[0],
            locations=self.sides[1],
            linear=np.hstack(scaled.costs),
            allowed=self.allowed,
            product=first,
            products=joined(*(Products.of(*each) for each in others)),
            conflicts=self._conflicts,
        )

    def distances(self) -> tuple[Multiples, BoolArray]:
        return self.matrices[1], self._gaps[0]

    def floor_plan(self) -> FloorPlan:
        flow, distance = (x.counts / (largest(x.counts) or 1) for x in self.matrices[:2])
        distance = _filled(distance.astype(float), self._gaps[0])
        return FloorPlan(flow.astype(float), distance, self.products)


def _alike(given: list[Any], label: str) -> list[Matrix]:
    """Square matrices of one size, all in the order of the first that has names."""
    matrices = [
        as_matrix(data, label if len(given) == 1 else f"the {label} of term {index}")
        for index, data in enumerate(given)
    ]
    for matrix in matrices:
        rows, columns = matrix.entries.shape
        if rows != columns:
            raise InputError(f"{matrix.label} must be square, not {rows} by {columns}")
        if rows != (size := len(matrices[0].entries)):
            raise InputError(
                f"{matrix.label} is {rows} by {rows}, but {matrices[0].label} is {size} by {size}"
            )
    names = next(filter(None, (matrix.rows or matrix.columns for matrix in matrices)), None)
    return [_by_own_names(matrix).aligned(names, names) for matrix in matrices]


def _by_own_names(matrix: Matrix) -> Matrix:
    """Names along one side of a square matrix hold for the other side too."""
    return replace(
        matrix, rows=matrix.rows or matrix.columns, columns=matrix.columns or matrix.rows
    )


def connected(distance: Matrix, maximize: bool) -> tuple[Matrix, BoolArray]:
    """The finite distances, and where the others are. In a maximum, either sign will do."""
    if maximize and distance.infinite.any():
        entries = np.where(distance.entries == -math.inf, math.inf, distance.entries)
        distance = replace(distance, entries=entries)
    return finite(distance, maximize=False)


def _filled(distance: NDArray[Any], gaps: BoolArray) -> NDArray[Any]:
    """No solution pays for a gap. The longest distance there keeps the range of costs narrow."""
    if not gaps.any():
        return distance
    apart = ~np.eye(len(distance), dtype=bool)
    known = distance[apart & ~gaps]
    return np.where(apart & gaps, known.max() if known.size else 0, distance)
