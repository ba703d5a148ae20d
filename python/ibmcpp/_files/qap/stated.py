"""From the matrices as they were stated to finished ones: whole, and matched by their labels.

Files, frames, graphs and arrays all pass through here, so half a matrix means the same in each.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from ibmcpp._errors import InputError, counted, note
from ibmcpp._problems.qap.matrices import (
    Matrix,
    Names,
    approximately,
    as_matrix,
    by_number,
    find_name,
    is_number,
)
from ibmcpp._problems.standard import BoolArray

Triangle = Literal["mirror", "as-written"]


@dataclass(frozen=True)
class Stated:
    """A matrix, and what its form leaves open."""

    matrix: Matrix
    how: str = ""  #: How it was read, to follow "3 flows" or "4 locations".
    left_out: tuple[str, ...] = ()
    unlisted: BoolArray | None = None  #: The entries that a graph or a sparse matrix lacks.
    is_list: bool = False  #: It need not name every facility.
    is_half: bool = False  #: One triangle of its table is blank.
    is_frame: bool = False  #: Labels that count from 0 may be only pandas' defaults.
    is_turned: bool = False  #: Its corner says "To", so its rows may be the destinations.
    is_final: bool = False  #: It was worked out, and so lacks nothing.
    is_mirrored: bool = False  #: Its links needed the option `triangle`.

    def both_ways(self) -> "Stated":
        """Flows that are all written in one direction, mirrored. Any others are kept."""
        used = self.matrix.entries != 0
        is_one_way = self.is_list and not np.triu(used & used.T, 1).any()
        if not (is_one_way or self.matrix.is_one_triangle):
            return self
        matrix = mirrored(self.matrix, ~used)
        return replace(self, matrix=matrix, how=f"{self.how}, mirrored", is_half=False)


def plainly(data: Any, label: str, base: int = 0) -> Stated:
    """An array, or anything else that is no table."""
    if isinstance(data, Stated):
        return data
    matrix, unlisted = as_matrix(data, label, base=base), None
    if hasattr(data, "tocoo"):
        unlisted, listed = np.ones(matrix.entries.shape, bool), data.tocoo()
        unlisted[listed.row, listed.col] = False
    return Stated(matrix, unlisted=unlisted)


def mirrored(matrix: Matrix, missing: BoolArray) -> Matrix:
    return replace(matrix, entries=np.where(missing, matrix.entries.T, matrix.entries))


def finished(
    terms: Sequence[tuple[Stated, Stated]],
    linear: Stated | None,
    triangle: Triangle | None,
    maximize: bool,
    has_more: bool,
) -> tuple[list[tuple[Matrix, Matrix]], Matrix | None, str]:
    """The products, the linear costs, and a line on what they hold.

    `has_more` tells that there are costs besides these.
    """
    for stated in (each for term in terms for each in term):
        rows, columns = stated.matrix.entries.shape
        if rows != columns:
            raise InputError(f"{stated.matrix.label} must be square, not {rows} by {columns}")
    is_alone = len(terms) == 1 and linear is None and not has_more
    terms = [_whole(*term, triangle, maximize, is_alone) for term in terms]
    flows, distances = ([term[side] for term in terms] for side in (0, 1))
    facilities, locations = _names(flows, linear, 0), _names(distances, linear, 1)
    products = [(_matched(a, facilities), _matched(b, locations)) for a, b in terms]
    costs = None
    if linear is not None:
        costs = linear.matrix
        if costs.entries.shape == (len(products[0][0].entries), len(products[0][1].entries)):
            costs = costs.aligned(facilities, locations)
            costs = replace(costs, rows=facilities, columns=locations)
    return products, costs, _summary(terms, products[0], linear)


def _whole(
    flow: Stated, distance: Stated, triangle: Triangle | None, maximize: bool, is_alone: bool
) -> tuple[Stated, Stated]:
    """A product in which no half is in doubt."""
    if triangle == "as-written":
        return flow, distance
    b, missing = distance.matrix, _missing(distance)
    if triangle == "mirror":
        is_half = missing is not None and (missing & ~missing.T).any()
        if flow.is_half or not (is_half or distance.is_mirrored):
            flow = flow.both_ways()
        if missing is not None and is_half:
            b, missing = mirrored(b, missing), missing & missing.T
            distance = replace(distance, matrix=b, how=f"{distance.how}, mirrored")
    if missing is not None and missing.any() and not maximize and not _is_ordering(b):
        if distance.unlisted is not None:
            b.refuse(
                missing,
                "no distance is given; give the same data as links for its shortest paths, or "
                "--triangle mirror for the opposite direction's, or --triangle as-written for 0",
            )
        if triangle is None:
            raise InputError(
                f"{b.label}: one triangle is all zero, so the distances may hold both ways or one "
                "way; give --triangle mirror or --triangle as-written"
            )
    is_directed = all((x != x.T).any() for x in (flow.matrix.entries, b.entries))
    if is_directed and flow.is_turned != distance.is_turned:
        raise InputError(
            f"{(flow.matrix if flow.is_turned else b).label}: by its corner, the rows may be the "
            "origins or the destinations; let them be the origins, and write From there"
        )
    if flow.is_half and triangle is None and flow.matrix.is_one_triangle:
        # Both readings have the same solutions if the one only doubles the cost of the other.
        has_diagonal = flow.matrix.entries.diagonal().any() and b.entries.diagonal().any()
        doubt = f"{flow.matrix.label}: one triangle is blank, so each flow"
        if not is_alone or has_diagonal or (b.entries != b.entries.T).any():
            raise InputError(
                f"{doubt} may run one way or both ways, and the best layout depends on it; "
                "give --triangle as-written or --triangle mirror"
            )
        note(f"{doubt} runs both ways; --triangle as-written halves the cost of every layout")
        flow = flow.both_ways()
    return flow, distance


def _missing(distance: Stated) -> BoolArray | None:
    """The entries that may be zero only because nobody wrote them."""
    matrix = distance.matrix
    if distance.is_final:
        return None
    apart = ~np.eye(len(matrix.entries), dtype=bool)
    if distance.unlisted is not None and (distance.unlisted & apart).any():
        return distance.unlisted & apart
    if not matrix.is_one_triangle:
        return None
    return np.tril(apart) if np.triu(matrix.entries != 0, 1).any() else np.triu(apart)


def _is_ordering(matrix: Matrix) -> bool:
    """Whether one triangle is constant and the other zero, which counts the pairs out of order."""
    if not matrix.is_one_triangle:
        return False
    values = (matrix.entries + matrix.entries.T)[np.triu_indices(len(matrix.entries), 1)]
    return bool((values == (values[0] if len(values) > 1 else 1)).all())


def _names(squares: list[Stated], linear: Stated | None, axis: int) -> Names | None:
    """The names of one side. They are the first that are given, and a list may lack some."""
    given = [(each, each.matrix.rows or each.matrix.columns) for each in squares]
    if linear is not None:
        given.append((linear, (linear.matrix.rows, linear.matrix.columns)[axis]))
    named = [
        (each, names)
        for each, names in given
        if names and not (each.is_frame and _is_default(names))
    ]
    if not named:
        return None
    first, names = named[0]
    if first is not squares[0] and (order := by_number(names, first.matrix.base)):
        return tuple(names[k] for k in order)  # The first matrix has these numbers already.
    for _, more in named[1:] if first.is_list else ():
        if any(map(is_number, names)) or not by_number(more, 1):
            names += tuple(name for name in more if find_name(name, names) is None)
    return names


def _is_default(names: Names) -> bool:
    return names == tuple(map(str, range(len(names))))


def _matched(stated: Stated, names: Names | None) -> Matrix:
    matrix = stated.matrix
    own = matrix.rows or matrix.columns
    matrix = replace(matrix, rows=own, columns=matrix.columns or own)
    if names is None:
        return replace(matrix, rows=None, columns=None)
    if stated.is_list and own != names:
        return matrix.padded(names)
    if own and len(own) < len(names):
        lacking = next((name for name in names if find_name(name, own) is None), names[-1])
        raise InputError(f"{matrix.label}: no row is called {lacking!r}")
    return matrix.aligned(names, names) if len(matrix.entries) == len(names) else matrix


def _summary(
    terms: Sequence[tuple[Stated, Stated]], first: tuple[Matrix, Matrix], linear: Stated | None
) -> str:
    (flow, distance), (a, b) = terms[0], first
    total = approximately(a.entries).sum()
    parts = [
        f"{counted(len(a.entries), 'facility', 'facilities')} and "
        f"{counted(int(np.count_nonzero(a.entries)), 'flow')}{flow.how}, {total:,.15g} in all",
        f"{counted(len(b.entries), 'location')}{distance.how or ', by a matrix of distances'}",
    ]
    if len(terms) > 1:
        parts.append(counted(len(terms) - 1, "more term"))
    if linear is not None:
        parts.append("linear costs")
    tables = [*(each for term in terms for each in term), *([linear] if linear else [])]
    if left_out := dict.fromkeys(name for each in tables for name in each.left_out):
        parts.append(f"left out {', '.join(left_out):.200}")
    return "; ".join(parts)
