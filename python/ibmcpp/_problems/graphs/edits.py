"""The costs of the edit distance between two NetworkX graphs.

The first graph's nodes are the facilities, and a deleted one stays out. The constant pays for
deleting every edge of the first graph and for inserting all of the second. A mapping then earns
back the insertion of each node that it uses, and a reward for each edge that it keeps.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.linear import finite
from ibmcpp._problems.qap.matrices import Matrix, as_table, require_size
from ibmcpp._problems.qap.merging import Products
from ibmcpp._problems.qap.model import Model
from ibmcpp._problems.qap.scaling import Scaled
from ibmcpp._problems.qap.side import Side
from ibmcpp._problems.qap.statement import Statement
from ibmcpp._problems.standard import IntArray

Attributes = Mapping[Any, Any]
OfOne = Callable[[Any], Any] | None
OfTwo = Callable[[Any, Any], Any] | None


class Functions(NamedTuple):
    """NetworkX's arguments for the nodes, or for the edges."""

    match: OfTwo
    subst_cost: OfTwo
    del_cost: OfOne
    ins_cost: OfOne


class _Items:
    """A graph's nodes or edges. Those with equal attributes form a class, and are priced once."""

    def __init__(self, items: list[tuple[Any, Attributes]]) -> None:
        self.names = [name for name, _ in items]
        known: dict[Hashable, int] = {}
        classes = [known.setdefault(_key(attributes), len(known)) for _, attributes in items]
        self.classes = np.array(classes, np.int64)
        self.leaders = np.unique(self.classes, return_index=True)[1]
        self.attributes = [items[leader][1] for leader in self.leaders]


class _Prices:
    """The costs of one kind of item. `subst` has a column for each class of the second graph."""

    def __init__(self, kind: str, old: _Items, new: _Items, functions: Functions) -> None:
        for name, function in functions._asdict().items():
            if function is not None and not callable(function):
                raise InputError(f"{kind}_{name} must be a function, not {function!r:.60}")
        self.old, self.new = old, new
        match, subst_cost, del_cost, ins_cost = functions
        if subst_cost is None:
            subst_cost = (lambda a, b: int(not match(a, b))) if match else (lambda a, b: 0)
        values = [subst_cost(a, b) for a in old.attributes for b in new.attributes]
        table = as_table(
            values,
            (len(old.leaders), len(new.leaders)),
            lambda a, b: (
                f"{kind}_subst_cost of {old.names[old.leaders[a]]!r:.60} "
                f"and {new.names[new.leaders[b]]!r:.60}"
            ),
        )
        self.subst, self.unmatched = finite(_by_item(table, old), maximize=False)
        self.delete, self.needed = finite(_each(f"{kind}_del_cost", del_cost, old), maximize=False)
        self.insert = _each(f"{kind}_ins_cost", ins_cost, new)
        cause = "only a substitution, or the deletion of a node, may have an infinite cost"
        self.insert.refuse(self.insert.infinite, cause)
        self.delete.refuse(self.needed & (kind == "edge"), cause)
        self.matrices = self.subst, self.delete, self.insert


class Edits(Statement):
    """Two graphs, and what each edit of the first towards the second costs."""

    def __init__(
        self, first: Any, second: Any, of_nodes: Functions, of_edges: Functions, precision: object
    ) -> None:
        for label, graph in (("G1", first), ("G2", second)):
            _require_graph(graph, label)
        if first.is_directed() != second.is_directed():
            raise InputError("one graph is directed and the other is not; convert one of them")
        if first.is_multigraph() or second.is_multigraph():
            from ibmcpp._problems.graphs.bundles import bundled, of_bundles

            first, second = bundled(first), bundled(second)
            of_edges = Functions(None, *of_bundles(*of_edges))
        self._directed = first.is_directed()
        graphs = first, second
        self.sides = _side("facility", first), replace(_side("location", second), optional=True)
        old, new = (_Items(list(graph.nodes(data=True))) for graph in graphs)
        self._nodes = _Prices("node", old, new, of_nodes)
        old, new = (_Items([((u, v), x) for u, v, x in g.edges(data=True)]) for g in graphs)
        self._edges = _Prices("edge", old, new, of_edges)
        self._ends = _ends(old, first), _ends(new, second)
        nodes = self._nodes
        allowed = ~np.hstack((nodes.unmatched[:, nodes.new.classes], nodes.needed))
        subst = replace(
            nodes.subst,
            entries=nodes.subst.entries[:, nodes.new.classes],
            locate=lambda row, column: nodes.subst.place(row, nodes.new.classes[column]),
        )
        given = [subst, nodes.delete, nodes.insert, *self._edges.matrices]
        super().__init__(given, 0, allowed, False, precision, room=2)

    def model(self, scaled: Scaled) -> Model:
        edges = self._edges
        subst, delete, insert, edge_subst, edge_delete, edge_insert = scaled.costs

        # An edge whose substitution would be dearer is deleted and inserted, with no reward.
        cells = np.ix_(edges.old.leaders, edges.new.classes)
        rewards = edge_subst[cells] - edge_delete[edges.old.leaders] - edge_insert.T
        terms, kept = np.nonzero((rewards < 0) & ~edges.unmatched[cells])
        distances = np.column_stack((terms, self._ends[1][kept], rewards[terms, kept]))
        if not self._directed:
            mirrored = distances[distances[:, 1] != distances[:, 2]][:, [0, 2, 1, 3]]
            distances = np.vstack((distances, mirrored))
        classes = edges.old.classes
        flows = np.column_stack((classes, self._ends[0], np.ones_like(classes)))
        return Model(
            facilities=self.sides[0],
            locations=self.sides[1],
            linear=np.hstack((subst - insert.T, delete)),
            allowed=self.allowed,
            products=Products(flows, distances),
            constant=int(insert.sum() + edge_delete.sum() + edge_insert.sum()),
        )

    def paid(self, vector: IntArray) -> list[Any]:
        edges, (subst, delete, insert) = self._edges, self.matrices[3:]
        targets = {(k, l): b for b, (k, l) in enumerate(self._ends[1].tolist())}
        if not self._directed:
            targets |= {(l, k): b for (k, l), b in targets.items()}
        kept = []
        for a, (k, l) in enumerate(vector[self._ends[0]].tolist()):
            if (b := targets.get((k, l))) is None or edges.unmatched[a, edges.new.classes[b]]:
                continue
            saved = int(delete.counts[a, 0]) * delete.unit + int(insert.counts[b, 0]) * insert.unit
            if int(subst.counts[a, edges.new.classes[b]]) * subst.unit < saved:
                kept.append((a, b))
        old, new = np.array(kept, np.int64).reshape(-1, 2).T

        def others(count: int, used: IntArray) -> IntArray:
            return np.setdiff1d(np.arange(count), used)

        return [
            *super().paid(vector),
            others(self.sides[1].count, vector),
            (old, edges.new.classes[new]),
            others(len(delete.counts), old),
            others(len(insert.counts), new),
        ]


def _require_graph(graph: Any, label: str) -> None:
    if not all(hasattr(graph, name) for name in ("is_multigraph", "is_directed", "nodes", "edges")):
        raise InputError(f"{label} must be a NetworkX graph, not a {type(graph).__name__}")
    require_size([len(graph)], label)


def _side(kind: str, graph: Any) -> Side:
    """The nodes are named as they print, unless two would then have one name."""
    spellings = (tuple(map(spell, graph)) for spell in (str, repr))
    names = next((each for each in spellings if len(set(each)) == len(each)), None)
    return Side(kind, len(graph), names, nodes={node: i for i, node in enumerate(graph)})


def _ends(edges: _Items, graph: Any) -> IntArray:
    index = {node: i for i, node in enumerate(graph)}
    return np.array([(index[u], index[v]) for u, v in edges.names], np.int64).reshape(-1, 2)


def _key(attributes: Attributes) -> Hashable:
    try:
        return frozenset((name, type(value), value) for name, value in attributes.items())
    except TypeError:  # A list or an array is not compared.
        return object()


def _each(label: str, cost: OfOne, items: _Items) -> Matrix:
    values = [1 if cost is None else cost(attributes) for attributes in items.attributes]
    table = as_table(
        values, (len(values), 1), lambda a, _: f"{label} of {items.names[items.leaders[a]]!r:.60}"
    )
    return _by_item(table, items)


def _by_item(table: Matrix, items: _Items) -> Matrix:
    """From a row for each class to a row for each item."""
    return replace(
        table,
        entries=table.entries[items.classes],
        locate=lambda row, column: table.place(items.classes[row], column),
    )
