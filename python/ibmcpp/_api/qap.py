"""The quadratic assignment problem as users state it.

Each constructor makes a `Statement` of the costs, which `EmbeddedQAP` turns into a standard form.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any, Self

from ibmcpp._errors import InputError
from ibmcpp._files.qap.stated import Triangle
from ibmcpp._files.qap.tables import TableReader
from ibmcpp._files.tables.table import Columns
from ibmcpp._problems.graphs.edits import Edits, Functions, OfOne, OfTwo
from ibmcpp._problems.qap.pairs import PairCosts
from ibmcpp._problems.qap.problem import EmbeddedQAP, Pairs, Restrictions, items_of
from ibmcpp._problems.qap.products import ProductCosts
from ibmcpp._problems.rows.listed import ListedCosts, is_large
from ibmcpp._problems.rows.rules import Rule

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
    With a `size` for each facility, `capacity` and `least` limit the sum of those at a location.
    For several resources, all three have a column for each. `rules` come from `ibmcpp.rules`.

    Decimals count exactly as written. Longer floats are rounded for the search, but objectives and
    bounds are those of the numbers as given. With `precision`, the problem itself is rounded to
    multiples of that. The attribute `precision` is the unit of rounding, or None if there is none.
    """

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
        size: Any = None,
        least: Any = None,
        rules: Iterable[Rule] = (),
        links: Any = None,
        triangle: Triangle | None = None,
        columns: Columns = None,
        distance_columns: Columns = None,
        weight: Any = "weight",
    ) -> None:
        if (distance is None) == (links is None):
            raise InputError("give a distance or links, and not both")
        reader = TableReader(triangle, columns, distance_columns, weight)
        if links is not None:
            distance = reader.links(links)
        restrictions = Restrictions(fixed, forbidden, capacity, size, least, rules)
        self._state(reader, [(flow, distance)], linear, maximize, precision, unplaced, restrictions)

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
        size: Any = None,
        least: Any = None,
        rules: Iterable[Rule] = (),
        triangle: Triangle | None = None,
        columns: Columns = None,
        distance_columns: Columns = None,
        weight: Any = "weight",
    ) -> Self:
        """The sum of several products. Each of `terms` is a (flow, distance) pair.

        `columns` and `distance_columns` are those of the first.
        """
        demand = "terms must hold one or more (flow, distance) pairs"
        products = [items_of(term, demand) for term in items_of(terms, demand)]
        if {len(product) for product in products} != {2}:
            raise InputError(demand)
        reader = TableReader(triangle, columns, distance_columns, weight)
        restrictions = Restrictions(fixed, forbidden, capacity, size, least, rules)
        return cls._read_by(reader, products, linear, maximize, precision, unplaced, restrictions)

    @classmethod
    def _read_by(cls, *arguments: Any) -> Self:
        problem = cls.__new__(cls)
        problem._state(*arguments)
        return problem

    def _state(
        self,
        reader: TableReader,
        terms: Sequence[Sequence[Any]],
        linear: Any,
        maximize: bool,
        precision: Precision,
        unplaced: Any,
        restrictions: Restrictions,
    ) -> None:
        restrictions = Restrictions._make(
            list(x) if isinstance(x, Iterator) else x for x in restrictions
        )
        may_share = restrictions.capacity is not None
        costs: ProductCosts | ListedCosts
        if may_share and is_large(terms[0][0]):
            flows, distances = zip(*terms, strict=True)
            tables = reader.distances_alone(distances, maximize)
            costs = ListedCosts(flows, tables, linear, unplaced, maximize, precision)
        else:
            has_sizes = restrictions.size is not None or restrictions.least is not None
            room = math.inf if has_sizes else restrictions.capacity
            terms, linear, self._reading = reader.products(terms, linear, room, unplaced, maximize)
            costs = ProductCosts(
                terms, linear, unplaced, maximize, precision, may_share or has_sizes
            )
        self._adopt(costs, restrictions)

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
        size: Any = None,
        least: Any = None,
        rules: Iterable[Rule] = (),
    ) -> Self:
        """Lawler's form: linear·x + xᵀ·pairs·x, where x[i·n + k] is 1 if facility i is at k.

        `linear` is f×n, and `pairs` is an fn×fn array or sparse matrix. An infinite entry of
        `pairs` forbids its two assignments together.
        """
        costs = PairCosts(linear, pairs, unplaced, maximize, precision, capacity is not None)
        return cls._of(costs, Restrictions(fixed, forbidden, capacity, size, least, rules))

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
        return cls._of(Edits(G1, G2, of_nodes, of_edges, precision), Restrictions(fixed, forbidden))
