"""One and two one-thread Dask workers on loopback, and the sizes of their tasks.

    python bench/cluster.py --data DIR [--method auto] [--workers 1 2] [NAME ...]

No schedule is shorter than the longest chain of tasks, each working on what the one before handed
back. The total time of all tasks over that chain's is the most that more workers could gain.
"""

from argparse import Namespace
from functools import partial
from operator import itemgetter
from statistics import median
from unittest.mock import patch

import dask
from distributed import Client, LocalCluster

import ibmcpp
from common import Row, argument_parser, best_of, optimal, print_table, qaplib
from ibmcpp._methods.tree.cluster.driver import Driver
from ibmcpp._methods.tree.cluster.task import Report


class Tasks:
    """Watches the tasks come back."""

    def __init__(self) -> None:
        self.seconds: list[float] = []
        self.longest_chain = 0.0
        self._ready_at: dict[tuple[object, ...], float] = {}

    def note(self, driver: Driver, label: int, report: Report, _: int) -> None:
        state, seconds = report.state, report.seconds
        given = (self._ready_at.get(tuple(node.path), 0.0) for node in driver._out[label])
        end = max(given) + seconds
        self._ready_at |= {tuple(node.path): end for node in state.nodes}
        self.seconds.append(seconds)
        self.longest_chain = max(self.longest_chain, end)


def measure(name: str, workers: int, arguments: Namespace) -> Row:
    problem, solution = qaplib(arguments.data, name)
    tasks, take_back = Tasks(), Driver._take_back
    options = {"threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=workers, **options) as cluster, Client(cluster) as client:
        # Workers load their modules before the clock starts.
        client.run(lambda: ibmcpp.solve(ibmcpp.read("tai8a"), method="semidefinite").status)
        with patch.object(Driver, "_take_back", lambda *on: (tasks.note(*on), take_back(*on))):
            result = optimal(ibmcpp.verify(problem, solution, arguments.method, scheduler=client))
    return {
        "instance": name,
        "method": result.method,
        "workers": workers,
        "seconds": result.seconds,
        "tasks": len(tasks.seconds),
        "median task": median(tasks.seconds),
        "all tasks": sum(tasks.seconds),
        "longest chain": tasks.longest_chain,
    }


def main() -> None:
    parser = argument_parser(__doc__, "nug20")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 2])
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    arguments = parser.parse_args()
    # Dask's own profiler would take a noticeable part of two cores.
    dask.config.set({"distributed.worker.profile.enabled": False})
    for name in arguments.names:
        rivals = [partial(measure, name, count, arguments) for count in arguments.workers]
        print_table(best_of(arguments.repeats, rivals, itemgetter("seconds")))


if __name__ == "__main__":
    main()
