"""A sum of products, rewritten with few terms and with symmetric matrices where that is possible.

The search pays for each term, a single product gets every relaxation, and symmetry is found by
comparing entries. No step here changes the cost of any solution, or raises the magnitude, except
that `symmetrised` may double both.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from ibmcpp._problems.qap.terms import Terms, first_rows, keys_of, no_entries
from ibmcpp._problems.standard import BoolArray, IntArray

_TRANSPOSED = [0, 2, 1, 3]


class Products(NamedTuple):
    """Rows as in `Terms`, but in any order. They may repeat, be zero or lie on a diagonal."""

    flows: IntArray = no_entries()
    distances: IntArray = no_entries()

    @classmethod
    def of(cls, flow: IntArray | BoolArray, distance: IntArray | BoolArray) -> "Products":
        return cls(_listed(flow), _listed(distance))

    def times(self, factor: int) -> "Products":
        return Products(self.flows * np.array([1, 1, 1, factor]), self.distances)

    def diagonal(self, shape: tuple[int, int]) -> IntArray:
        """What each facility costs at each location, by itself."""
        costs = np.zeros(shape, np.int64)
        flows, distances = _paired(*(_summed(rows[rows[:, 1] == rows[:, 2]]) for rows in self))
        for a, b in zip(_split(flows), _split(distances), strict=True):
            costs[np.ix_(a[:, 1], b[:, 1])] += np.outer(a[:, 3], b[:, 3])
        return costs

    def summed(self) -> Terms:
        """With the diagonal."""
        return Terms(*_paired(*map(_summed, self)))

    def compacted(self) -> "Products":
        """The same sum in as few terms as `merged` finds, with the diagonal."""
        terms = merged(self.summed())
        return Products(terms.flows, terms.distances)

    def terms(self) -> Terms:
        """All but the diagonal."""
        return Terms(*_paired(*(_summed(_where(rows, rows[:, 1] != rows[:, 2])) for rows in self)))


def joined(*parts: Products | Terms) -> Products:
    """The sum of them all."""
    flows, distances, first = [no_entries()], [no_entries()], 0
    for part in parts:
        shift = np.array([first, 0, 0, 0])
        flows.append(part.flows + shift)
        distances.append(part.distances + shift)
        first += 1 + max(rows[:, 0].max(initial=0) for rows in (part.flows, part.distances))
    return Products(np.vstack(flows), np.vstack(distances))


def merged(terms: Terms) -> Terms:
    """Terms with proportional matrices on one side become one.

    Each flow matrix ends up with no common divisor, and with a positive first entry.
    """
    flows, distances = terms.flows, terms.distances
    for may_transpose in (False, True):
        count = -1
        while len(flows) and count != (count := flows[-1, 0]):
            distances, flows = _merge(distances, flows, may_transpose)
            flows, distances = _merge(flows, distances, may_transpose)
            if not flows[:, 0].any():
                return Terms(flows, distances)
    return Terms(flows, distances)


def symmetrised(terms: Terms) -> tuple[Terms, int]:
    """Where one matrix of a term is symmetric, the other can be too, if all costs are doubled.

    Also gives the factor by which the costs have grown, 1 or 2.
    """
    flows, distances = terms.flows, terms.distances
    even_flow, even_distance = are_symmetric(flows), are_symmetric(distances)
    if (even_flow == even_distance).all():
        return terms, 1
    by_flow, by_distance = even_distance, even_flow & ~even_distance
    neither = ~even_flow & ~even_distance
    doubled = Products(
        np.vstack(
            (flows, flows[by_flow[flows[:, 0]]][:, _TRANSPOSED], flows[neither[flows[:, 0]]])
        ),
        np.vstack((distances, distances[by_distance[distances[:, 0]]][:, _TRANSPOSED])),
    )
    return merged(doubled.terms()), 2


def are_symmetric(rows: IntArray) -> BoolArray:
    """For each term, whether its matrix is."""
    same = (rows == _summed(rows[:, _TRANSPOSED])).all(axis=1)
    return np.asarray(np.logical_and.reduceat(same, first_rows(rows)))


def _merge(own: IntArray, other: IntArray, may_transpose: bool) -> tuple[IntArray, IntArray]:
    """Merge by the matrices in `own`. A term costs the same with both its matrices transposed."""
    if not len(own):
        return own, other
    forms, factors = _primitive(own)
    turned, turned_factors = (
        _primitive(_summed(own[:, _TRANSPOSED])) if may_transpose else (forms, factors)
    )
    known: dict[bytes, int] = {}
    leaders, turns = np.zeros(len(factors), np.int64), np.zeros(len(factors), bool)
    for term, (key, turned_key) in enumerate(zip(_keys(forms), _keys(turned), strict=True)):
        turns[term] = key not in known and turned_key in known
        leaders[term] = known.setdefault(turned_key if turns[term] else key, term)

    terms = other[:, 0]
    other = (
        np.where(turns[terms, None], other[:, _TRANSPOSED], other) if turns.any() else other.copy()
    )
    other[:, 0] = leaders[terms]
    other[:, 3] *= np.where(turns, turned_factors, factors)[terms]
    return _paired(forms, _summed(other))


def _primitive(rows: IntArray) -> tuple[IntArray, IntArray]:
    """Each matrix over its greatest divisor, signed like its first entry; and those divisors."""
    firsts = first_rows(rows)
    factors = np.gcd.reduceat(np.abs(rows[:, 3]), firsts) * np.sign(rows[firsts, 3])
    if (factors == 1).all():
        return rows, factors
    return np.column_stack((rows[:, :3], rows[:, 3] // factors[rows[:, 0]])), factors


def _keys(rows: IntArray) -> list[bytes]:
    return [matrix[:, 1:].tobytes() for matrix in _split(rows)]


def _split(rows: IntArray) -> list[IntArray]:
    return [rows[start:stop] for start, stop in pairwise([*first_rows(rows).tolist(), len(rows)])]


def _summed(rows: IntArray) -> IntArray:
    """In order, with one row for each entry that is not zero."""
    if not len(rows):
        return rows
    keys = keys_of(*rows.T[:3])
    if (keys[:-1] < keys[1:]).all():
        return _where(rows, rows[:, 3] != 0)
    order = keys.argsort(kind="stable")
    firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
    sums = rows.take(order[firsts], axis=0)
    sums[:, 3] = np.add.reduceat(rows[order, 3], firsts)
    return _where(sums, sums[:, 3] != 0)


def _paired(one: IntArray, other: IntArray) -> tuple[IntArray, IntArray]:
    """The terms that have entries on both sides, numbered anew."""
    if not len(one) or not len(other):
        return no_entries(), no_entries()
    count = max(one[-1, 0], other[-1, 0]) + 1
    kept = np.minimum(*(np.bincount(rows[:, 0], minlength=count) for rows in (one, other))) > 0
    if kept.all():
        return one, other
    one, other = one[kept[one[:, 0]]], other[kept[other[:, 0]]]
    numbers = kept.cumsum() - 1
    one[:, 0], other[:, 0] = numbers[one[:, 0]], numbers[other[:, 0]]
    return one, other


def _where(rows: IntArray, wanted: BoolArray) -> IntArray:
    return rows if wanted.all() else rows.compress(wanted, axis=0)


def _listed(matrix: IntArray | BoolArray) -> IntArray:
    rows, columns = matrix.nonzero()
    return np.column_stack((np.zeros_like(rows), rows, columns, matrix[rows, columns]))
