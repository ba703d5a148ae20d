"""Does the time of a proof depend on how the problem is stated?

Each instance is solved as it is, relabelled and exchanged, and with its numbers changed. A `!`
marks more than twice the plain problem's time plus 0.3 s. A second table places a few facilities
on many locations.
"""

from argparse import Namespace

import numpy as np
from scipy.spatial.distance import cdist

import ibmcpp
from common import Row, argument_parser, optimal, print_table
from published import find
from variants import CHANGES, relabelled
from workloads import straight_lines

NAMES = "bur26a chr22a els19 esc32e esc128 had18 nug22 scr20 tai17a tai25b"


def changed(name: str, arguments: Namespace) -> Row:
    options = {"threads": 2, "check": arguments.check}
    published = ibmcpp.read(find(arguments.data, name))
    plain = optimal(ibmcpp.solve(published, **options)).seconds
    a, b = relabelled(published, arguments.seed)
    rng = np.random.default_rng(arguments.seed)
    runs = {"relabelled": (ibmcpp.QAP(a, b), options)}
    runs |= {key: (ibmcpp.QAP(*change(a, b, rng)), options) for key, change in CHANGES.items()}
    runs["64 threads, 1 GB"] = published, options | {"threads": 64, "memory_limit": "1G"}
    row: Row = {"instance": name, "plain": plain}
    for key, (problem, own) in runs.items():
        result = ibmcpp.solve(problem, time_limit=10 * plain + 5, **own)
        late = result.status != "optimal" or result.seconds > 2 * plain + 0.3
        row[key] = f"{result.seconds:.2f}{'!' * late}"
    return row


def few(facilities: int, arguments: Namespace) -> Row:
    rng = np.random.default_rng(arguments.seed)
    cells = np.array(np.divmod(rng.permutation(1000), 40)).T
    sites = {
        "a grid of 25×40": cdist(cells, cells, "cityblock").astype(np.int64),
        "1,000 random points": straight_lines(1000 * rng.random((1000, 2))),
    }
    flow = np.triu(rng.integers(1, 10, (facilities, facilities)), 1)
    problems = {key: ibmcpp.QAP(flow + flow.T, distance) for key, distance in sites.items()}
    return {"facilities": facilities} | {
        key: optimal(ibmcpp.solve(problem, threads=2)).seconds for key, problem in problems.items()
    }


def main() -> None:
    parser = argument_parser(__doc__, NAMES)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--check", action="store_true")
    arguments = parser.parse_args()
    print_table(changed(name, arguments) for name in arguments.names)
    print()
    print_table(few(facilities, arguments) for facilities in (3, 4))


if __name__ == "__main__":
    main()
