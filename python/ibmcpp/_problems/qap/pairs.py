"""The costs of a problem in Lawler's form, where any two assignments may have a cost together."""

from typing import Any, NamedTuple

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.linear import Linear, finite
from ibmcpp._problems.qap.matrices import Matrix, as_matrix, as_table
from ibmcpp._problems.qap.merging import Products, merged
from ibmcpp._problems.qap.model import Model
from ibmcpp._problems.qap.scaling import Scaled
from ibmcpp._problems.qap.statement import Statement
from ibmcpp._problems.standard import IntArray


class PairList(NamedTuple):
    """Two assignments, each as facility·n + location, for each row of `costs`. Repeats add up."""

    first: IntArray
    second: IntArray
    costs: Matrix


class PairCosts(Statement):
    def __init__(
        self,
        linear: Any,
        pairs: Any,
        unplaced: Any,
        maximize: bool,
        precision: object,
        may_share: bool,
    ) -> None:
        c = as_matrix(linear, "linear")
        f, n = c.entries.shape
        if f > n and unplaced is None and not may_share:
            raise InputError(
                f"{c.label} has {f} facilities, but only {n} locations; "
                "give unplaced, the cost of staying out, or a capacity"
            )
        singles = Linear(c.aligned(c.rows, c.columns), unplaced, maximize)
        first, second, costs = pairs if isinstance(pairs, PairList) else _listed(pairs, f, n)
        costs, barred = finite(costs, maximize)
        self._ends, self._barred = (first, second), barred.ravel().astype(np.int64)
        self.sides, self.may_share = (singles.facilities, singles.locations), may_share
        room = 2 + 4 * min(int(barred.sum()), f * f)
        super().__init__([*singles.matrices, costs], 0, singles.allowed, maximize, precision, room)

    def model(self, scaled: Scaled) -> Model:
        values, (f, n) = scaled.costs[2].ravel(), (side.count for side in self.sides)
        rising = np.minimum(*self._ends), np.maximum(*self._ends)
        # As given, a Kronecker product is one term. Folded, no two facilities have two tables.
        ways = [_by_facilities(a, b, values, f, n) for a, b in (rising, self._ends)]
        return Model(
            facilities=self.sides[0],
            locations=self.sides[1],
            linear=np.hstack(scaled.costs[:2]),
            allowed=self.allowed,
            products=min(ways, key=lambda way: len(merged(way.terms()))),
            conflicts=_by_facilities(*rising, self._barred, f, n),
        )

    def paid(self, vector: IntArray) -> list[Any]:
        (i, k), (j, l) = (np.divmod(end, self.sides[1].count) for end in self._ends)
        return [*super().paid(vector), (vector[i] == k) & (vector[j] == l)]


def _by_facilities(first: IntArray, second: IntArray, values: IntArray, f: int, n: int) -> Products:
    """A term for each two facilities, with their table of costs as its distances."""
    used = values != 0
    (i, k), (j, l) = np.divmod(first[used], n), np.divmod(second[used], n)
    edges, terms = np.unique(i * f + j, return_inverse=True)
    flows = np.column_stack((np.arange(len(edges)), *np.divmod(edges, f), np.ones_like(edges)))
    return Products(flows, np.column_stack((terms, k, l, values[used])))


def _listed(pairs: Any, f: int, n: int) -> PairList:
    is_sparse = hasattr(pairs, "tocoo")
    if np.ma.is_masked(pairs):
        raise InputError("pairs has masked entries; fill them in first")
    demand = f"pairs must be {f * n} by {f * n}, for {f} facilities and {n} locations"
    try:
        # As objects, so that no large integer in a list becomes a float.
        matrix: Any = (
            pairs.tocoo()
            if is_sparse
            else np.asarray(pairs, None if hasattr(pairs, "shape") else object)
        )
    except ValueError:
        raise InputError(demand) from None
    if matrix.shape != (f * n, f * n):
        raise InputError(f"{demand}, not of the shape {matrix.shape}")
    first, second = (matrix.row, matrix.col) if is_sparse else np.nonzero(matrix != 0)
    values = matrix.data if is_sparse else matrix[first, second]
    costs = as_table(
        values, (len(values), 1), lambda at, _: f"pairs, row {first[at]}, column {second[at]}"
    )
    return PairList(first.astype(np.int64), second.astype(np.int64), costs)
