"""The costs of single facilities: at each location, and for staying out."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.matrices import Matrix, Names, as_table, by_number, is_frame, name_of
from ibmcpp._problems.qap.side import Side
from ibmcpp._problems.standard import BoolArray


class Linear:
    """`matrices` are the finite costs. Side by side, they have the columns of `allowed`."""

    def __init__(self, linear: Matrix, unplaced: Any, maximize: bool) -> None:
        f, n = linear.entries.shape
        outside = _unplaced(0 if unplaced is None else unplaced, f, linear.rows)
        self.matrices, barred = zip(*(finite(x, maximize) for x in (linear, outside)), strict=True)
        self.allowed = ~np.hstack(barred)
        self.allowed[:, n] &= unplaced is not None
        self.facilities = Side("facility", f, outside.rows)
        self.locations = Side("location", n, linear.columns, optional=unplaced is not None)


def finite(matrix: Matrix, maximize: bool) -> tuple[Matrix, BoolArray]:
    """The matrix with zeros for its infinite entries, which forbid something, and their places."""
    barred = matrix.infinite
    if not barred.any():
        return matrix, barred
    worst = -math.inf if maximize else math.inf
    unbounded = barred & (matrix.entries != worst)
    matrix.refuse(unbounded, f"{-worst} is unbounded; {worst} forbids a pair")
    return replace(matrix, entries=np.where(barred, 0, matrix.entries)), barred


def _unplaced(costs: Any, count: int, names: Names | None) -> Matrix:
    """One column, in the order of the facilities. A mapping or a series goes by its labels."""
    demand = f"unplaced must be one cost, or one for each of the {count} facilities"
    if isinstance(costs, bool | np.bool_ | str | bytes) or getattr(costs, "ndim", 1) > 1:
        raise InputError(f"{demand}, not {costs!r:.60}")
    labels = None
    if isinstance(costs, Mapping):
        labels, costs = tuple(map(name_of, costs)), costs.values()
    elif is_frame(costs):
        labels, costs = tuple(map(name_of, costs.index)), costs.to_numpy()
    values = list(costs) if np.iterable(costs) else [np.asarray(costs)[()]] * count
    if len(values) != count:
        raise InputError(f"{demand}, not {len(values)}")
    if labels and names is None and (order := by_number(labels, 0)):
        labels, values = None, [values[i] for i in order]
    matrix = as_table(values, (count, 1), lambda i, _: f"unplaced, entry {i}")
    return replace(matrix, label="unplaced", rows=labels).aligned(names, None)
