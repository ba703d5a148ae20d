"""The quadratic assignment problem as users state it, and their solutions of it.

Each constructor makes a `Statement` of the costs, which `EmbeddedQAP` turns into a standard form.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.base import plain
from ibmcpp._problems.embedded import EmbeddedQAP
from ibmcpp._problems.embedded import Pairs as Pairs
from ibmcpp._problems.graphs import Edits, Functions, OfOne, OfTwo
from ibmcpp._problems.matrices import Names, is_frame
from ibmcpp._problems.pairs import PairCosts
from ibmcpp._problems.products import ProductCosts
from ibmcpp._problems.standard import IntArray
from ibmcpp._problems.stated import Triangle

if TYPE_CHECKING:
    from ibmcpp._files.qap.tables import TableReader
    from ibmcpp._files.tables.table import Columns

Precision = float | Decimal | Fraction | None


class QAP(EmbeddedQAP):
    """Give each facility i a location p[i] of its own, so as to minimise

        Σ flow[i, j] · distance[p[i], p[j]] + Σ linear[i, p[i]].

    The matrices may be nested lists, arrays, sparse matrices, data frames or NetworkX graphs. There
    may be spare locations. A frame is read as its CSV file would be: as a matrix, whose labels are
    names, or as a list of pairs, whose `columns` or `distance_columns` may be named. A graph's
    nodes are names, and its edges count by their attribute `weight`. `links`, in place of
    `distance`, gives the shortest paths.

    When minimising, half a distance matrix is refused until `triangle` is "mirror" or "as-written".

    `fixed` and `forbidden` hold (facility, location) pairs, by name or else by index. An infinite
    linear cost forbids its pair too. An infinite distance[k, l] forbids a flow from the facility at
    k to the one at l.

    With `unplaced`, one cost or one for each facility, a facility may stay out at that cost. Its
    location is then −1, and there may be more facilities than locations.

    With `capacity`, a location holds up to that many facilities, and distance[k, k] is the distance
    within location k. It is one number for all, or a sequence, mapping or series with one for each.

    Decimals count exactly as written. Longer floats are rounded for the search, but objectives and
    bounds are those of the numbers as given. With `precision`, the problem itself is rounded to
    multiples of that. The attribute `precision` is the unit of rounding, or None if there is none.
    """

    _reading: str | None = None  # What was read, in a line.

    def __init__(
        self,
        flow: Any,
        distance: Any = None,
        linear: Any = None,
        fixed: Pairs | None = None,
        forbidden: Pairs | None = None,
        maximize: bool = False,
        *,
        precision: Precision = None,
        unplaced: Any = None,
        capacity: Any = None,
        links: Any = None,
        triangle: Triangle | None = None,
        columns: "Columns" = None,
        distance_columns: "Columns" = None,
        weight: Any = "weight",
    ) -> None:
        from ibmcpp._files.qap.tables import TableReader

        if (distance is None) == (links is None):
            raise InputError("give a distance or links, and not both")
        reader = TableReader(triangle, columns, distance_columns, weight)
        if links is not None:
            distance = reader.links(links)
        self._state(
            reader,
            [(flow, distance)],
            linear,
            fixed,
            forbidden,
            maximize,
            precision,
            unplaced,
            capacity,
        )

    @classmethod
    def from_terms(
        cls,
        terms: Iterable[Sequence[Any]],
        linear: Any = None,
        fixed: Pairs | None = None,
        forbidden: Pairs | None = None,
        maximize: bool = False,
        *,
        precision: Precision = None,
        unplaced: Any = None,
        capacity: Any = None,
        triangle: Triangle | None = None,
        columns: "Columns" = None,
        distance_columns: "Columns" = None,
        weight: Any = "weight",
    ) -> Self:
        """The sum of several products. Each of `terms` is a (flow, distance) pair.

        `columns` and `distance_columns` are those of the first.
        """
        from ibmcpp._files.qap.tables import TableReader

        demand = "terms must hold one or more (flow, distance) pairs"
        products = [_items(term, demand) for term in _items(terms, demand)]
        if {len(product) for product in products} != {2}:
            raise InputError(demand)
        reader = TableReader(triangle, columns, distance_columns, weight)
        return cls._read_by(
            reader, products, linear, fixed, forbidden, maximize, precision, unplaced, capacity
        )

    @classmethod
    def _read_by(cls, *arguments: Any) -> Self:
        problem = cls.__new__(cls)
        problem._state(*arguments)
        return problem

    def _state(
        self,
        reader: "TableReader",
        terms: Sequence[Sequence[Any]],
        linear: Any,
        fixed: Pairs | None,
        forbidden: Pairs | None,
        maximize: bool,
        precision: Precision,
        unplaced: Any,
        capacity: Any,
    ) -> None:
        capacity = list(capacity) if isinstance(capacity, Iterator) else capacity
        terms, linear, self._reading = reader.products(terms, linear, capacity, unplaced, maximize)
        may_share = capacity is not None
        costs = ProductCosts(terms, linear, unplaced, maximize, precision, may_share)
        self._adopt(costs, fixed, forbidden, capacity)

    @classmethod
    def from_pairs(
        cls,
        linear: Any,
        pairs: Any,
        unplaced: Any = None,
        fixed: Pairs | None = None,
        forbidden: Pairs | None = None,
        maximize: bool = False,
        *,
        precision: Precision = None,
        capacity: Any = None,
    ) -> Self:
        """Lawler's form: linear·x + xᵀ·pairs·x, where x[i·n + k] is 1 if facility i is at k.

        `linear` is f×n, and `pairs` is an fn×fn array or sparse matrix. An infinite entry of
        `pairs` forbids its two assignments together.
        """
        costs = PairCosts(linear, pairs, unplaced, maximize, precision, capacity is not None)
        return cls._of(costs, fixed, forbidden, capacity)

    @classmethod
    def from_graphs(
        cls,
        G1: Any,
        G2: Any,
        node_match: OfTwo = None,
        edge_match: OfTwo = None,
        node_subst_cost: OfTwo = None,
        node_del_cost: OfOne = None,
        node_ins_cost: OfOne = None,
        edge_subst_cost: OfTwo = None,
        edge_del_cost: OfOne = None,
        edge_ins_cost: OfOne = None,
        *,
        fixed: Pairs | None = None,
        forbidden: Pairs | None = None,
        precision: Precision = None,
    ) -> Self:
        """The edit distance of two NetworkX graphs, with NetworkX's arguments for the costs.

        The facilities are the nodes of G1, and those that stay out are deleted. Each function takes
        dictionaries of attributes. A substitution costs what `*_subst_cost` says, or else 1 if
        `*_match` is false, or else 0. A deletion or an insertion costs 1 by default.
        `fixed` and `forbidden` hold pairs of nodes.
        """
        of_nodes = Functions(node_match, node_subst_cost, node_del_cost, node_ins_cost)
        of_edges = Functions(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost)
        return cls._of(Edits(G1, G2, of_nodes, of_edges, precision), fixed, forbidden)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of facilities and of locations."""
        return self._facilities.count, self._locations.count

    @property
    def facility_names(self) -> Names | None:
        return self._facilities.names

    @property
    def location_names(self) -> Names | None:
        return self._locations.names

    def cost(self, solution: object) -> int | float | None:
        """The objective at a feasible solution."""
        return plain(self._objective(self._plan(solution)))

    def __repr__(self) -> str:
        goal = "maximise" if self.maximize else "minimise"
        return f"<QAP: {goal}, {self.shape[0]} facilities, {self.shape[1]} locations>"

    def _placement(self, point: IntArray) -> dict[str, str] | None:
        return self._by_name(self._vector(point))

    def _by_name(self, vector: IntArray) -> dict[str, str] | None:
        if self.facility_names is None and self.location_names is None:
            return None
        return {
            self._facilities.label(i): self._locations.label(k)
            for i, k in enumerate(vector.tolist())
            if k >= 0
        }

    def _plan(self, solution: object) -> IntArray:
        """Each facility's place in a user's solution, which must be feasible."""
        solution = getattr(solution, "col_ind", solution)
        is_array = isinstance(solution, np.ndarray)
        if isinstance(solution, Mapping) or is_frame(solution):
            out = range(self.shape[0]) if self._locations.optional else ()
            placed = dict.fromkeys(out, -1) | dict(self._pairs(solution, "the solution"))
            solution, is_array = [placed[i] for i in sorted(placed)], True
        items = _items(solution, "the solution must be a sequence of locations")
        entries = [f"the solution, entry {i}" for i in range(len(items))]
        self._require_count(len(items), "the solution")
        vector = self._locations.indices(items, entries, is_array)
        self._require_feasible(vector, entries, base=0)
        return self._places.seated(vector)

    def _require_count(self, count: int, place: str) -> None:
        if count != self.shape[0]:
            raise InputError(f"{place}: {count} locations for {self.shape[0]} facilities")

    def _require_feasible(self, vector: Sequence[int], entries: Sequence[str], base: int) -> None:
        def facility(i: int) -> str:
            return self._facilities.describe(i, base)

        def location(i: int) -> str:
            return self._locations.describe(vector[i], base)

        allowed, held = self._embedding.allowed, Counter[int]()
        for i, k in enumerate(vector):
            if k < 0:
                if not allowed[i, k]:
                    raise InputError(f"{entries[i]}: {facility(i)} may not stay out")
                continue
            held[k] += 1
            if self._capacities is None and held[k] > 1:
                raise InputError(
                    f"{entries[i]}: not a permutation: {location(i)} is given to both "
                    f"{facility(vector.index(k))} and {facility(i)}"
                )
            if self._capacities is not None and held[k] > self._capacities[k]:
                raise InputError(
                    f"{entries[i]}: no room for {facility(i)}: {location(i)} has a capacity of "
                    f"{self._capacities[k]}, but is given {vector.count(k)}"
                )
            if not (self._places.counts[k] and allowed[i, self._places.firsts[k]]):
                raise InputError(
                    f"{entries[i]}: the fixed and forbidden pairs rule out "
                    f"{facility(i)} at {location(i)}"
                )
        if conflict := self._embedding.conflict(self._places.seated(vector)):
            i, j = conflict
            raise InputError(
                f"{entries[max(i, j)]}: {facility(i)} at {location(i)} and "
                f"{facility(j)} at {location(j)} have an infinite distance or cost between them"
            )

    def _pairs(self, pairs: Any, label: str) -> Iterator[tuple[int, int]]:
        demand = f"{label} must hold (facility, location) pairs"
        if is_frame(pairs) and pairs.ndim == 2:
            is_headed = {"facility", "location"} <= set(pairs.columns)
            pairs = (pairs[["facility", "location"]] if is_headed else pairs).itertuples(
                index=False
            )
        elif isinstance(pairs, Mapping) or is_frame(pairs):
            pairs = pairs.items()
        for item in () if pairs is None else _items(pairs, demand):
            if len(pair := _items(item, demand)) != 2:
                raise InputError(f"{demand}, not {item!r:.60}")
            place = f"{label} pair ({pair[0]!s:.60}, {pair[1]!s:.60})"
            yield self._facilities.member(pair[0], place), self._locations.member(pair[1], place)


def _items(sequence: Any, demand: str) -> list[Any]:
    try:
        if isinstance(sequence, str | bytes):
            raise TypeError
        return list(sequence)
    except TypeError:
        raise InputError(f"{demand}, not {sequence!r:.60}") from None
