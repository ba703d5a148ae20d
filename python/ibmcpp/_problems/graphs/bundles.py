"""A multigraph as a graph, in which each edge is the bundle of all those between its two nodes."""

import math
from collections.abc import Callable, Mapping
from fractions import Fraction
from itertools import product
from typing import Any

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.matrices import exact

Bundle = Mapping[str, list[Any]]


def bundled(graph: Any) -> Any:
    import networkx as nx  # type: ignore[import-untyped, unused-ignore]

    simple = nx.DiGraph() if graph.is_directed() else nx.Graph()
    simple.add_nodes_from(graph.nodes(data=True))
    for u, v, attributes in graph.edges(data=True):
        simple.add_edge(u, v)
        simple.edges[u, v].setdefault("edges", []).append(attributes)
    return simple


def of_bundles(
    match: Any, subst: Any, delete: Any, insert: Any
) -> tuple[
    Callable[[Bundle, Bundle], Fraction], Callable[[Bundle], Fraction], Callable[[Bundle], Fraction]
]:
    """The costs of substituting, deleting and inserting a bundle, from those of single edges."""
    import networkx as nx

    def substitute(old: Bundle, new: Bundle) -> Fraction:
        savings = {}
        for (i, a), (j, b) in product(enumerate(old["edges"]), enumerate(new["edges"])):
            cost = subst(a, b) if subst else int(match is not None and not match(a, b))
            if cost != math.inf:
                savings[i, ~j] = (
                    _total(delete, [a]) + _total(insert, [b]) - _total(lambda x: x, [cost])
                )
        # In whole numbers the matching is exact.
        one = math.lcm(*(each.denominator for each in savings.values()))
        pairs = nx.Graph((i, j, {"weight": int(x * one)}) for (i, j), x in savings.items() if x > 0)
        saved = sum(savings[max(pair), min(pair)] for pair in nx.max_weight_matching(pairs))
        return _total(delete, old["edges"]) + _total(insert, new["edges"]) - saved

    return substitute, lambda x: _total(delete, x["edges"]), lambda x: _total(insert, x["edges"])


def _total(cost: Any, edges: list[Any]) -> Fraction:
    values = [1 if cost is None else cost(each) for each in edges]
    try:
        return Fraction(sum(map(exact, values)))
    except ValueError as error:
        raise InputError(f"the cost of an edge: {error}") from None
