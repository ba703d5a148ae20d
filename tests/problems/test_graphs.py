"""The edit distance of two graphs, held to NetworkX and to enumeration."""

import math
from itertools import combinations, permutations, product
from operator import eq

import networkx as nx
import numpy as np
import pytest

import ibmcpp
from general import solutions
from ibmcpp import QAP, InputError, graph_edit_distance


def weighed(factor, least=0):
    return lambda x: least + factor * x["w"]


def apart(factor):
    return lambda x, y: factor * abs(x["w"] - y["w"])


COSTS = {
    "default": {},
    "matches": {"node_match": eq, "edge_match": eq},
    "functions": {
        "node_match": eq,
        "node_subst_cost": apart(2),
        "node_del_cost": weighed(1),
        "node_ins_cost": weighed(0.5, 0.25),
        "edge_subst_cost": apart(3),
        "edge_del_cost": weighed(0.5, 1),
        "edge_ins_cost": weighed(2),
    },
    "long floats": {"node_subst_cost": apart(math.pi / 3), "edge_del_cost": weighed(2**0.5, 1)},
}


def random_graph(rng, directed, loops):
    graph = nx.DiGraph() if directed else nx.Graph()
    for node in rng.permutation(9)[: rng.integers(5)].tolist():
        graph.add_node(node, w=int(rng.integers(3)))
    for u in graph:
        for v in graph:
            if (u != v or loops) and (directed or u <= v) and rng.random() < 0.5:
                graph.add_edge(u, v, w=int(rng.integers(3)))
    return graph


def mappings(first, second):
    targets = list(second)
    for solution in solutions(len(first), len(second), may_stay_out=True):
        yield solution, {u: targets[k] for u, k in zip(first, solution, strict=True) if k >= 0}


def cost_by_definition(first, second, mapping, costs):
    total = 0
    images = {(u, v): (mapping.get(u), mapping.get(v)) for u, v in first.edges}
    kept = {edge: image for edge, image in images.items() if second.has_edge(*image)}
    for kind, old, new, pairs in (
        ("node", first.nodes, second.nodes, mapping),
        ("edge", first.edges, second.edges, kept),
    ):
        match = costs.get(f"{kind}_match", lambda x, y: True)
        subst = costs.get(f"{kind}_subst_cost", lambda x, y, match=match: 1 - match(x, y))
        delete, insert = (costs.get(f"{kind}_{name}_cost", lambda x: 1) for name in ("del", "ins"))
        total += sum(delete(old[x]) for x in old) + sum(insert(new[y]) for y in new)
        for x, y in pairs.items():
            change = subst(old[x], new[y]) - delete(old[x]) - insert(new[y])
            total += change if kind == "node" else min(change, 0)
    return total


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("costs", COSTS.values(), ids=COSTS)
def test_networkx_gives_the_same_number(costs, directed):
    rng = np.random.default_rng([len(costs), directed])
    agreed = 0
    for _ in range(15):
        graphs = [random_graph(rng, directed, loops=False) for _ in range(2)]
        more = {"upper_bound": 5} if rng.random() < 0.3 else {}
        if all(graphs) and rng.random() < 0.4:
            more["roots"] = tuple(int(rng.choice(list(graph))) for graph in graphs)
        ours = graph_edit_distance(*graphs, **costs, **more, threads=1, check=True)
        theirs = nx.graph_edit_distance(*graphs, **costs, **more)
        if ours == (theirs and pytest.approx(theirs, rel=1e-12)):
            agreed += 1
            continue
        # Now and then NetworkX misses the best edit. Enumeration then decides.
        assert ours < (math.inf if theirs is None else theirs)
        roots = [more["roots"]] if "roots" in more else []
        rooted = [each for _, each in mappings(*graphs) if set(roots) <= each.items()]
        assert ours == pytest.approx(min(cost_by_definition(*graphs, x, costs) for x in rooted))
    assert agreed >= 13


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("costs", COSTS.values(), ids=COSTS)
def test_self_loops_against_enumeration(costs, directed):
    rng = np.random.default_rng([len(costs), directed, 1])
    for _ in range(10):
        first, second = (random_graph(rng, directed, loops=True) for _ in range(2))
        problem, known = QAP.from_graphs(first, second, **costs), []
        for solution, mapping in mappings(first, second):
            known.append(cost_by_definition(first, second, mapping, costs))
            assert problem.cost(solution) == problem.cost(mapping) == pytest.approx(known[-1], 1e-5)
        result = ibmcpp.solve(problem, threads=1, check=True)
        assert result.objective == problem.cost(result.placement or {})
        assert result.objective == pytest.approx(min(known), 1e-5)
        assert graph_edit_distance(first, second, **costs) == pytest.approx(min(known), 1e-12)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
def test_self_loops_as_in_networkx(kind):
    path, looped = kind([(0, 1), (1, 2)]), kind([(0, 1), (1, 2), (1, 1), (2, 2)])
    for graphs in ((path, looped), (looped, path), (looped, looped), (kind([(0, 0)]), kind())):
        assert graph_edit_distance(*graphs) == nx.graph_edit_distance(*graphs)


def test_a_self_loop_never_stands_in_for_another_edge():
    looped = nx.Graph([(1, 1)])
    looped.add_node(0)
    assert graph_edit_distance(looped, nx.path_graph(2)) == 2


def test_empty_graphs():
    empty, path = nx.Graph(), nx.path_graph(3)
    distances = [
        graph_edit_distance(a, b, check=True) for a in (empty, path) for b in (empty, path)
    ]
    assert distances == [0, 5, 5, 0]
    assert {type(distance) for distance in distances} == {float}
    assert ibmcpp.solve(QAP.from_graphs(empty, empty)).placement == {}


def test_unlabelled_edges_make_one_product_of_rewards():
    first, second = nx.cycle_graph(6), nx.wheel_graph(5)
    nx.set_edge_attributes(first, {edge: sum(edge) for edge in first.edges}, "ignored")
    standard = QAP.from_graphs(first, second)._standard
    assert (standard.one_product, standard.size) == (True, 6)
    assert np.array_equal(standard.flow, nx.to_numpy_array(first))
    assert np.array_equal(standard.distance[:5, :5] < 0, nx.to_numpy_array(second))


def test_the_placement_is_the_mapping():
    first, second = nx.Graph([(3, 1), (1, 2), (2, 7)]), nx.Graph([("a", "b"), ("b", "c")])
    problem = QAP.from_graphs(first, second, fixed={3: "c"})
    result = ibmcpp.solve(problem)
    assert (result.objective, result.x.tolist()) == (2, [2, 1, 0, -1])
    assert result.placement == {"3": "c", "1": "b", "2": "a"}
    with pytest.raises(InputError, match="the graph has no node 0"):
        problem.cost({0: "a"})


def test_nodes_that_print_alike_and_attributes_that_do_not_hash():
    graph = nx.Graph([(1, "1")])
    nx.set_node_attributes(graph, {1: [0], "1": [5]}, "at")
    problem = QAP.from_graphs(graph, graph, node_subst_cost=lambda x, y: x["at"] != y["at"])
    assert ibmcpp.solve(problem).placement == {"1": "1", "'1'": "'1'"}


def test_infinite_costs_forbid():
    first, second = nx.path_graph(3), nx.path_graph(2)
    assert graph_edit_distance(first, second, node_subst_cost=lambda x, y: math.inf) == 8
    assert graph_edit_distance(first, second, edge_subst_cost=lambda x, y: math.inf) == 4
    assert graph_edit_distance(first, second, node_del_cost=lambda x: math.inf) is None


@pytest.mark.parametrize(
    ("bound", "distance"), [(0.7 + 0.1, 0.8), (0.79, None), (math.inf, 0.8), (-1e300, None)]
)
def test_the_upper_bound_is_inclusive(bound, distance):
    graphs = nx.empty_graph(1), nx.Graph()
    assert graph_edit_distance(*graphs, node_del_cost=lambda x: 0.8, upper_bound=bound) == distance


@pytest.mark.parametrize(("bound", "distance"), [(None, 7), (9, 7), (6, None)])
def test_its_certificate_is_for_from_graphs(bound, distance, tmp_path):
    graphs, path = (nx.cycle_graph(6), nx.wheel_graph(7)), tmp_path / "proof"
    found = graph_edit_distance(*graphs, roots=(0, 1), upper_bound=bound, certificate=path)
    report = ibmcpp.check(path, QAP.from_graphs(*graphs, fixed=[(0, 1)]))
    assert (found, report.proves, report.objective) == (distance, "optimal", 7)


def test_an_unproved_answer_comes_with_a_warning():
    graphs = [nx.gnp_random_graph(40, 0.3, seed) for seed in (1, 2)]
    with pytest.warns(UserWarning, match="time limit was reached, so the edit distance is not"):
        graph_edit_distance(*graphs, timeout=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"G2": nx.DiGraph()}, "one graph is directed and the other is not"),
        ({"G1": [[0]]}, "G1 must be a NetworkX graph, not a list"),
        ({"roots": (0, 5)}, "roots must be a node of G1 and a node of G2"),
        ({"timeout": 0}, "the timeout must be more than 0"),
        ({"upper_bound": "3"}, "the upper bound must be a number"),
        ({"node_del_cost": 2}, "node_del_cost must be a function"),
        (
            {"edge_subst_cost": lambda x, y: None},
            r"edge_subst_cost of \(0, 1\) and .* not a number",
        ),
        ({"node_ins_cost": lambda x: math.inf}, "node_ins_cost of 0: only a substitution"),
        ({"edge_del_cost": lambda x: math.inf}, r"edge_del_cost of \(0, 1\): only a substitution"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(InputError, match=message):
        graph_edit_distance(**{"G1": nx.path_graph(2), "G2": nx.path_graph(3)} | arguments)


@pytest.mark.parametrize("costs", ["default", "matches", "functions", "long floats"])
@pytest.mark.parametrize("kind", [nx.MultiGraph, nx.MultiDiGraph])
def test_multigraphs(kind, costs):
    """NetworkX's own answer is an edit, and with equal costs it is the best one."""
    rng = np.random.default_rng(len(costs))
    for _ in range(4):
        graphs = kind(), kind()
        for graph in graphs:
            graph.add_nodes_from((k, {"w": int(rng.integers(3))}) for k in range(3))
            ends = (rng.permutation(3)[:2].tolist() for _ in range(4))
            graph.add_edges_from((u, v, {"w": int(rng.integers(3))}) for u, v in ends)
        ours = graph_edit_distance(*graphs, **COSTS[costs], check=True)
        assert ours == pytest.approx(edits_by_enumeration(*graphs, COSTS[costs]))
        if costs in ("default", "matches"):
            assert ours == nx.graph_edit_distance(*graphs, **COSTS[costs])


def edits_by_enumeration(first, second, costs):
    def least(kind, old, new, between=lambda _: 0):
        def one(name, *items):
            if name == "subst" and f"{kind}_subst_cost" not in costs:
                return 1 - costs.get(f"{kind}_match", lambda *_: 1)(*items)
            return costs.get(f"{kind}_{name}_cost", lambda _: 1)(*items)

        return min(
            between(p)
            + sum(
                one("del", x) if k < 0 else one("subst", x, new[k])
                for x, k in zip(old, p, strict=True)
            )
            + sum(one("ins", x) for k, x in enumerate(new) if k not in p)
            for p in product(range(-1, len(new)), repeat=len(old))
            if len(set(p) - {-1}) == len(p) - p.count(-1)
        )

    def bundle(graph, u, v):
        return list(graph.get_edge_data(u, v, default={}).values())

    def edges(p):
        pairs = list((permutations if first.is_directed() else combinations)(range(3), 2))
        kept = sum(least("edge", bundle(first, u, v), bundle(second, p[u], p[v])) for u, v in pairs)
        return kept + sum(least("edge", [], bundle(second, *x)) for x in pairs if not {*x} <= {*p})

    return least("node", *([g.nodes[k] for k in range(3)] for g in (first, second)), edges)
