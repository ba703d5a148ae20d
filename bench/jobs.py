"""Seeded jobs with sizes and rules, each solved and checked until a time limit.

python bench/jobs.py [--time-limit 10] [--threads 2] [--seed 1] [KIND:SIZE ...]
"""

from resource import RUSAGE_SELF, getrusage

import networkx as nx
import numpy as np
from numpy.random import Generator

import ibmcpp
from common import Row, argument_parser, peak_bytes, print_table
from ibmcpp import rules
from workloads import hops, wiring

NAMES = "plant:5 plant:10 plant:15 teams:24 hosts:60 party:50 ranks:16"


def plant(rng: Generator, moves: int) -> ibmcpp.QAP:
    """25 departments in five rows of bays, of which so many may move from a random layout."""
    few = rules.moves(rng.permutation(25), moves)
    return ibmcpp.QAP(wiring(rng, 25, 8, 80), hops(nx.grid_2d_graph(5, 5)), rules=[few])


def teams(rng: Generator, count: int) -> ibmcpp.QAP:
    """Teams of 4 to 20 on six floors, with a tenth of the desks to spare."""
    heads = rng.integers(4, 21, count)
    flow, stairs = wiring(rng, count, 7, 25), hops(nx.path_graph(6))
    return ibmcpp.QAP(flow, stairs, size=heads, capacity=np.ceil(heads.sum() / 5.4))


def hosts(rng: Generator, count: int) -> ibmcpp.QAP:
    """Services that need memory and cores, on twelve hosts in four racks. Five pairs stay apart."""
    needs, rack = 2 ** rng.integers(0, [5, 3], (count, 2)), np.arange(12) // 3
    distance = 3 * (rack[:, None] != rack) + 1 - np.eye(12, dtype=int)
    room = np.tile(needs.sum(axis=0) // 10, (12, 1))
    replicas = [rules.apart(*pair) for pair in rng.permutation(count)[:10].reshape(5, 2)]
    return ibmcpp.QAP(
        wiring(rng, count, 4, 200), distance, size=needs, capacity=room, rules=replicas
    )


def party(rng: Generator, households: int) -> ibmcpp.QAP:
    """Households of 1 to 4 at tables of 7 to 10. Friends who sit apart cost."""
    heads = rng.integers(1, 5, households)
    apart = 1 - np.eye(heads.sum() // 9 + 1, dtype=int)
    return ibmcpp.QAP(wiring(rng, households, 8, 12), apart, size=heads, capacity=10, least=7)


def ranks(rng: Generator, side: int) -> ibmcpp.QAP:
    """The ranks of a periodic cube, in random order, on nodes of 32 cores."""
    cube = nx.convert_node_labels_to_integers(nx.grid_graph([side] * 3, periodic=True))
    flow = nx.to_scipy_sparse_array(cube, rng.permutation(len(cube)).tolist())
    return ibmcpp.QAP(flow, 1 - np.eye(-(-len(cube) // 32), dtype=int), capacity=32)


KINDS = {kind.__name__: kind for kind in (plant, teams, hosts, party, ranks)}


def measure(name: str, seed: int, **limits: float) -> Row:
    kind, size = name.split(":")
    problem = KINDS[kind](np.random.default_rng(seed), int(size))
    result = ibmcpp.solve(problem, check=True, **limits)
    row: Row = {"job": name, "facilities": problem.shape[0], "locations": problem.shape[1]}
    row |= {"objective": result.objective, "checked gap": f"{result.gap or 0:.2%}"}
    peak = peak_bytes(getrusage(RUSAGE_SELF)) // 10**6
    return row | {"seconds": result.seconds, "peak MB so far": peak}


def main() -> None:
    parser = argument_parser(__doc__, NAMES, needs_data=False)
    parser.add_argument("--time-limit", type=float, default=10.0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1)
    given = parser.parse_args()
    limits = {"time_limit": given.time_limit, "threads": given.threads}
    print_table(measure(name, given.seed, **limits) for name in given.names)


if __name__ == "__main__":
    main()
