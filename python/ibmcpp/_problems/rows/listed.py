"""The costs of a problem with so many facilities that its flows must stay a list."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.linear import Linear
from ibmcpp._problems.qap.matrices import Matrix, as_matrix, as_table, is_frame
from ibmcpp._problems.qap.merging import Products, joined
from ibmcpp._problems.qap.model import Model
from ibmcpp._problems.qap.products import connected
from ibmcpp._problems.qap.scaling import Multiples, Scaled
from ibmcpp._problems.qap.standard import MAX_SIZE
from ibmcpp._problems.qap.statement import Statement
from ibmcpp._problems.rows.standard import MAX_FACILITIES, require_shape, require_within
from ibmcpp._problems.standard import BoolArray, IntArray

_MAX_FLOWS = 2**21


def is_large(flow: Any) -> bool:
    """Whether this is an array or a sparse matrix of more facilities than a table may have."""
    shape: tuple[int, ...] = () if is_frame(flow) else getattr(flow, "shape", ())
    return len(shape) == 2 and shape[0] == shape[1] > MAX_SIZE


class ListedCosts(Statement):
    """Each flow's matrix is one row, with the amounts of the pairs in its `_ends`."""

    may_share = True

    def __init__(
        self,
        flows: Sequence[Any],
        distances: Sequence[Matrix],
        linear: Any,
        unplaced: Any,
        maximize: bool,
        precision: object,
    ) -> None:
        f, n = flows[0].shape[0], len(distances[0].entries)
        require_shape(f, n)
        if any(getattr(x, "shape", ()) != (f, f) or is_frame(x) for x in flows):
            raise InputError(f"every flow must be an array or a sparse matrix of {f} by {f}")
        if any(len(x.entries) != n for x in distances):
            raise InputError(f"every distance must be {n} by {n}")
        c = as_matrix(
            np.zeros((f, n), int) if linear is None else linear, "linear", most=MAX_FACILITIES
        )
        if c.entries.shape != (f, n):
            raise InputError(f"linear must be {f} by {n}, facilities by locations")
        costs = Linear(c.aligned(c.rows, distances[0].rows), unplaced, maximize)
        self._ends, amounts = zip(*map(_listed, flows), strict=True)
        known, self._gaps = zip(*(connected(each, maximize) for each in distances), strict=True)
        self.sides = costs.facilities, costs.locations
        self.pays_flows = unplaced is None and not np.any(self._gaps)
        given = [*chain.from_iterable(zip(amounts, known, strict=True)), *costs.matrices]
        super().__init__(given, len(flows), costs.allowed, maximize, precision, room=1)

    def model(self, scaled: Scaled) -> Model:
        def product(ends: IntArray, amounts: Any, distance: IntArray | BoolArray) -> Products:
            flows = np.column_stack(
                (np.zeros(len(ends), int), ends, np.broadcast_to(amounts, len(ends)))
            )
            return Products(flows, Products.of(distance, distance).distances)

        factors = zip(self._ends, scaled.products, strict=True)
        return Model(
            facilities=self.sides[0],
            locations=self.sides[1],
            linear=np.hstack(scaled.costs),
            allowed=self.allowed,
            products=joined(*(product(ends, a[0], b) for ends, (a, b) in factors)),
            conflicts=joined(
                *(product(x, 1, gap) for x, gap in zip(self._ends, self._gaps, strict=True))
            ),
        )

    def distances(self) -> tuple[Multiples, BoolArray]:
        return self.matrices[1], self._gaps[0]

    def first_product(self) -> tuple[Any, NDArray[Any]]:
        from scipy.sparse import csr_array

        (amounts, distance), f = super().first_product(), self.sides[0].count
        return csr_array((amounts[0], tuple(self._ends[0].T)), (f, f)), distance

    def paid(self, vector: IntArray) -> list[Any]:
        indices: list[Any] = []
        for ends in self._ends:
            both = np.flatnonzero((vector[ends] >= 0).all(axis=1))
            indices += [(0, both), tuple(vector[ends[both]].T)]
        return [*indices, *self._paid_alone(vector)]


def _listed(flow: Any) -> tuple[IntArray, Matrix]:
    """The two facilities of each flow that is not zero, and the amounts."""
    if hasattr(flow, "tocoo"):
        require_within(flow.nnz, _MAX_FLOWS, "flows")
        listed = flow.tocoo(copy=True)
        listed.sum_duplicates()
        used = listed.data != 0
        ends, values = np.column_stack((listed.row, listed.col))[used], listed.data[used]
    elif np.ma.is_masked(flow):
        raise InputError("flow has masked entries; fill them in first")
    else:
        require_within(int(np.count_nonzero(flow)), _MAX_FLOWS, "flows")
        ends = np.argwhere(flow)
        values = np.asarray(flow)[tuple(ends.T)]
    amounts = as_table(
        values, (1, len(ends)), lambda _, at: "flow, row {}, column {}".format(*ends[at])
    )
    amounts.refuse(amounts.infinite, "only a linear cost or a distance may be infinite")
    return ends.astype(np.int64), amounts
