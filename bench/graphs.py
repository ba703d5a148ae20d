"""The edit distance of molecules: ibmcpp on one thread, HiGHS on the FORI model, and NetworkX.

The molecules are the MUTA subsets of Abu-Aisheh, Raveaux and Ramel, from the IAM repository of
Riesen and Bunke. There are ten for each number of atoms, which makes 45 pairs. The costs are that
benchmark's, in units of 0.275: 20 to change an atom, 10 to add or remove one, 3 to add or remove a
bond, and nothing to change a bond's valence.

The name `fori` stands for larger pairs, with the best distances that FORI's authors publish. There
a change of a bond's valence costs 3, and only ibmcpp runs. docs/data.md describes the file.

Each time includes building the model. A run that is not proved counts as the time limit.
"""

import json
import lzma
import math
import time
from collections.abc import Callable, Iterator
from itertools import combinations, islice
from pathlib import Path
from statistics import fmean, geometric_mean
from typing import NamedTuple
from xml.etree import ElementTree

import highspy
import networkx as nx
import numpy as np
from scipy.sparse import csr_array, eye, hstack, kron, vstack

import ibmcpp
from common import Row, argument_parser, print_table
from published import find

CHANGE_ATOM, ATOM, BOND = 20, 10, 3
COSTS = {
    "node_subst_cost": lambda a, b: CHANGE_ATOM * (a["element"] != b["element"]),
    "node_del_cost": lambda _: ATOM,
    "node_ins_cost": lambda _: ATOM,
    "edge_del_cost": lambda _: BOND,
    "edge_ins_cost": lambda _: BOND,
}

# The best distance found, and whether it was proved.
Answer = tuple[float | None, bool]
Solver = Callable[[nx.Graph, nx.Graph, float], Answer]


class Run(NamedTuple):
    distance: float
    proved: bool
    seconds: float


def molecule(path: Path) -> nx.Graph:
    """From a GXL file, with the atoms numbered from 0."""
    gxl, graph = ElementTree.parse(path), nx.Graph()
    for atom in gxl.iter("node"):
        graph.add_node(atom.get("id"), element=atom.findtext("attr[@name='chem']/string"))
    graph.add_edges_from((bond.get("from"), bond.get("to")) for bond in gxl.iter("edge"))
    return nx.convert_node_labels_to_integers(graph)


def molecules(data: Path, atoms: str) -> Iterator[nx.Graph]:
    subset = find(data, f"Mutagenicity-subsets/train{atoms}", ".cxl")
    for entry in ElementTree.parse(subset).iter("print"):
        yield molecule(find(data, Path(entry.attrib["file"]).stem, ".gxl"))


def by_ibmcpp(first: nx.Graph, second: nx.Graph, limit: float) -> Answer:
    problem = ibmcpp.QAP.from_graphs(first, second, **COSTS)
    result = ibmcpp.solve(problem, threads=1, time_limit=limit)
    return result.objective, result.status == "optimal"


def by_networkx(first: nx.Graph, second: nx.Graph, limit: float) -> Answer:
    began = time.perf_counter()
    distance = nx.graph_edit_distance(first, second, **COSTS, timeout=limit)
    return distance, time.perf_counter() - began < limit


def by_highs(first: nx.Graph, second: nx.Graph, limit: float) -> Answer:
    """The FORI model of D'Ascenzo, Meffert, Mutzel and Rossi.

    x maps atoms to atoms. y maps each bond of the first molecule, in one fixed direction, to a
    bond of the second in either direction. Both have the same number of atoms, and changing one
    costs no more than removing it and adding another, so x is a permutation.
    """
    n, bonds, arcs = len(first), list(first.edges), list(second.to_directed().edges)

    def ends(edges: list[tuple[int, int]], end: int) -> csr_array:
        return csr_array(np.eye(n)[[edge[end] for edge in edges]])

    tail, head, arc_tail, arc_head = (ends(edges, end) for edges in (bonds, arcs) for end in (0, 1))
    each_atom, each_bond, each_arc, ones = eye(n), eye(len(bonds)), eye(len(arcs)), np.ones((1, n))
    reverse = csr_array(np.eye(len(arcs))[[arcs.index(arc[::-1]) for arc in arcs]])
    # A bond leaves or enters an atom's image, and an arc leaves it for one bond at most.
    at_most = [
        (kron(tail, each_atom), kron(each_bond, arc_tail.T)),
        (kron(head, each_atom), kron(each_bond, arc_head.T)),
        (kron(each_atom, arc_tail), kron(tail.T, each_arc) + kron(head.T, reverse)),
    ]
    stars = vstack([hstack([-x, y]) for x, y in at_most])
    lines = vstack([kron(each_atom, ones), kron(ones, each_atom)])
    rows = csr_array(vstack([stars, hstack([lines, csr_array((2 * n, len(bonds) * len(arcs)))])]))
    rows.eliminate_zeros()
    upper = np.r_[np.zeros(stars.shape[0]), np.ones(2 * n)]
    changes = [
        COSTS["node_subst_cost"](first.nodes[i], second.nodes[k]) for i in first for k in second
    ]
    costs = np.r_[changes, np.full(len(bonds) * len(arcs), -2.0 * BOND)]

    highs, count = highspy.Highs(), len(costs)
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": limit}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.addVars(count, np.zeros(count), np.ones(count))
    highs.changeColsCost(count, np.arange(count), costs)
    highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
    lower = np.where(upper, 1, -np.inf)
    highs.addRows(len(upper), lower, upper, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    highs.run()
    value = highs.getInfo().objective_function_value + BOND * (len(bonds) + len(arcs) // 2)
    proved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return round(value) if math.isfinite(value) else None, proved


SOLVERS: dict[str, Solver] = {"ibmcpp": by_ibmcpp, "HiGHS": by_highs, "NetworkX": by_networkx}


def timed(solver: Solver, first: nx.Graph, second: nx.Graph, limit: float) -> Run:
    began = time.perf_counter()
    distance, proved = solver(first, second, limit)
    seconds = time.perf_counter() - began if proved else limit
    return Run(math.inf if distance is None else distance, proved, seconds)


def compare(
    pairs: list[tuple[nx.Graph, nx.Graph]], names: list[str], limit: float
) -> Iterator[Row]:
    """The solvers take turns on each pair, so that noise falls on all alike."""
    rounds = [[timed(SOLVERS[name], *pair, limit) for name in names] for pair in pairs]
    best = [min(run.distance for run in runs) for runs in rounds]
    first_mean = geometric_mean(runs[0].seconds for runs in rounds)
    for name, runs in zip(names, zip(*rounds, strict=True), strict=True):
        beside = list(zip(runs, best, strict=True))
        if any(run.proved and run.distance > least for run, least in beside):
            raise SystemExit(f"{name} claims a distance that another solver has beaten")
        seconds = [run.seconds for run in runs]
        yield {
            "atoms": len(pairs[0][0]),
            "solver": name,
            "proved": f"{sum(run.proved for run in runs)} of {len(runs)}",
            "mean, s": fmean(seconds),
            "geometric mean, s": geometric_mean(seconds),
            f"times {names[0]}'s": geometric_mean(seconds) / first_mean,
            "longest, s": max(seconds),
            "above the best, %": fmean(100 * (run.distance - x) / (x or 1) for run, x in beside),
        }


def beside_fori(data: Path, count: int | None, limit: float, threads: int) -> Iterator[Row]:
    """A row for each pair, and one for all. The atoms are taken in a random order."""
    published = json.loads(lzma.decompress(find(data, "fori", ".json").read_bytes()))
    rng, proved, worse = np.random.default_rng(0), 0, 0

    def graph(name: str) -> nx.Graph:
        atoms, bonds = (published["graphs"][name][key] for key in ("atoms", "bonds"))
        made = nx.Graph()
        made.add_nodes_from((int(i), {"element": atoms[i]}) for i in rng.permutation(len(atoms)))
        made.add_weighted_edges_from(bonds)
        return made

    pairs = published["pairs"]
    pairs = pairs[:: len(pairs) // (count or len(pairs))][:count]
    for pair in pairs:
        graphs = graph(pair["first"]), graph(pair["second"])
        problem = ibmcpp.QAP.from_graphs(
            *graphs, **COSTS, edge_subst_cost=lambda a, b: BOND * (a != b)
        )
        result = ibmcpp.solve(problem, threads=threads, time_limit=limit)
        if result.bound > pair["best"]:
            raise SystemExit(f"the bound {result.bound} is above the published {pair}")
        proved += result.status == "optimal"
        worse += result.objective > pair["best"]
        yield {
            "pair": f"{pair['first']}, {pair['second']}",
            "published": f"{pair['best']}{'' if pair['proved'] else ' (open)'}",
            "distance": result.objective,
            "bound": result.bound,
            "seconds": result.seconds,
        }
    yield dict(enumerate([f"all {len(pairs)}", "", f"{worse} worse", f"{proved} proved", ""]))


def main() -> None:
    parser = argument_parser(__doc__, "30 50 70")
    parser.add_argument("--limit", type=float, default=30, help="seconds for each run (30)")
    parser.add_argument("--pairs", type=int, help="take only so many pairs of each size")
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--threads", type=int, default=2, help="for the pairs of FORI (2)")
    args = parser.parse_args()
    if args.names == ["fori"]:
        print_table(beside_fori(args.data, args.pairs, args.limit, args.threads))
        return
    small = nx.path_graph(3)
    nx.set_node_attributes(small, "C", "element")
    for name in args.solvers:  # A first run, so that no import is timed.
        SOLVERS[name](small, small, args.limit)
    sets = (combinations(molecules(args.data, atoms), 2) for atoms in args.names)
    print_table(
        row
        for pairs in sets
        for row in compare(list(islice(pairs, args.pairs)), args.solvers, args.limit)
    )


if __name__ == "__main__":
    main()
