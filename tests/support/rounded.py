"""Problems with long floats, for which proofs are stored in versions 2 and 3."""

import networkx as nx
import numpy as np

from ibmcpp import ILP, QAP


def roots(rows, columns, first):
    return np.sqrt((first + 7 * np.arange(rows * columns) ** 2) % 53).reshape(rows, columns)


def graphs():
    first, second = nx.path_graph(4), nx.star_graph(3)
    for graph, values in ((first, [2, 3, 3, 7]), (second, [5, 5, 5, 6])):
        nx.set_node_attributes(graph, dict(enumerate(values)), "x")
    return QAP.from_graphs(first, second, node_subst_cost=lambda u, v: abs(u["x"] - v["x"]) ** 0.5)


def penalties():
    distance = roots(4, 4, 1) / 10
    distance[np.add.outer(range(4), range(4)) % 4 != 1] = 1e9
    flow = np.zeros((4, 4))
    flow[0, 1] = flow[2, 3] = 1
    return QAP(flow, distance)


ROUNDED = {
    "floats": lambda: QAP(roots(7, 7, 2), roots(7, 7, 3), roots(7, 7, 5)),
    "graphs": graphs,
    "program": lambda: ILP(-roots(1, 6, 2)[0], ([[3, 1, 4, 1, 5, 9]], 0, 11), (0, 2)),
    "penalties": penalties,
}
