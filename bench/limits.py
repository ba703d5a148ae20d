"""Whether each command returns in time after its time limit and after Ctrl-C.

python bench/limits.py [--seconds 1] [--commands solve check ...] [KIND[:SIZE] ...]

A kind without a size runs at a usual size and at ten times that. A cell has the seconds by which a
run was late after its limit and after the signal, with a ! past 5% plus 0.3 s, or past 1 s. `check`
and `export` have no time limit, and get their signal sooner. A run that ended before has a dash.
Each run is a process of its own, and begins when the problem has been stated.
"""

import multiprocessing
import signal
import time
import warnings
from argparse import Namespace
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory

import networkx as nx
import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.optimize import LinearConstraint
from scipy.spatial.distance import cdist

import ibmcpp
from common import Row, argument_parser, print_table
from ibmcpp._export.standard import standard_json
from ibmcpp._export.vipr import write_vipr
from workloads import dense, wiring

Problem = ibmcpp.QAP | ibmcpp.ILP
COMMANDS = ["solve", "verify", "sensitivity", "check", "export"]
UNLIMITED = ("check", "export")


def floats(rng: Generator, n: int) -> Problem:
    points = rng.random((n, 2))
    return ibmcpp.QAP(rng.random((n, n)), cdist(points, points))


def capacities(rng: Generator, n: int) -> Problem:
    """Four hosts without a limit, each with its own price for each process."""
    prices = rng.integers(0, 30, (n, 4))
    return ibmcpp.QAP(wiring(rng, n, n // 5, 5), 1 - np.eye(4, dtype=int), prices, capacity=n)


def terms(rng: Generator, n: int) -> Problem:
    return ibmcpp.QAP.from_terms(rng.integers(0, 10, (10, 2, n, n)))


def pairs(rng: Generator, n: int) -> Problem:
    count = 20 * n * n
    places = rng.integers(n * n, size=(2, count))
    costs = sparse.coo_array((rng.integers(-50, 50, count), places), shape=(n * n, n * n))
    return ibmcpp.QAP.from_pairs(rng.integers(0, 10, (n, n)), costs)


def graphs(rng: Generator, n: int) -> Problem:
    return ibmcpp.QAP.from_graphs(*(nx.from_numpy_array(wiring(rng, n, 4, 1)) for _ in range(2)))


def program(rng: Generator, n: int) -> Problem:
    """A packing program."""
    rows = rng.integers(1, 100, (n // 4, n)) * (rng.random((n // 4, n)) < 20 / n)
    packing = LinearConstraint(rows, ub=rows.sum(axis=1) // 2)
    return ibmcpp.ILP(rng.integers(1, 100, n), packing, (0, 1), maximize=True)


# Each has its problem, its method and its usual size.
KINDS: dict[str, tuple[Callable[[Generator, int], Problem], str, int]] = {
    "plain": (dense, "auto", 30),
    "assignment": (dense, "assignment", 100),
    "semidefinite": (dense, "semidefinite", 50),
    "floats": (floats, "auto", 30),
    "capacities": (capacities, "auto", 25),
    "terms": (terms, "auto", 50),
    "pairs": (pairs, "auto", 20),
    "graphs": (graphs, "auto", 30),
    "program": (program, "auto", 200),
    "skr": (dense, "skr", 12),
    "alpha": (dense, "alpha", 12),
    "gilmore": (dense, "gilmore", 12),
}


class Case:
    """A problem, with the best solution and the proof that a short run finds."""

    def __init__(self, kind: str, size: int, seconds: float, folder: Path) -> None:
        make, self.method, _ = KINDS[kind]
        self.problem = make(np.random.default_rng(0), size)
        self.proof, self.out = folder / "proof", folder / "out.vipr"
        options = {"method": self.method, "time_limit": seconds, "certificate": self.proof}
        self.solution = ibmcpp.solve(self.problem, **options).solution

    def takes(self, command: str) -> bool:
        if command == "sensitivity":
            return self.method == "auto" and isinstance(self.problem, ibmcpp.QAP)
        return command != "verify" or self.solution is not None

    def run(self, command: str, limit: float | None) -> None:
        problem = self.problem
        if command == "solve":
            ibmcpp.solve(problem, method=self.method, time_limit=limit)
        elif command == "verify":
            ibmcpp.verify(problem, self.solution, method=self.method, time_limit=limit)
        elif command == "sensitivity":
            ibmcpp.sensitivity(problem, time_limit=limit)
        elif command == "check":
            ibmcpp.check(self.proof, problem)
        elif isinstance(problem, ibmcpp.ILP):
            write_vipr(str(self.out), problem, str(self.proof))
        else:
            standard_json(problem._standard)


case: Case  # The runs inherit it when they are forked.


def lateness(command: str, seconds: float, interrupt: bool) -> float | None:
    """None if the command does not take the problem, or ends before its time."""
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    began = time.perf_counter()
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds if interrupt else 0)
        case.run(command, None if interrupt else seconds)
        signal.setitimer(signal.ITIMER_REAL, 0)
    except (KeyboardInterrupt, ibmcpp.InputError):
        signal.setitimer(signal.ITIMER_REAL, 0)
    late = time.perf_counter() - began - seconds
    return late if late >= 0 else None


def cell(command: str, seconds: float) -> str:
    runs = [(seconds, False, 0.05 * seconds + 0.3), (seconds, True, 1.0)]
    words = []
    for after, interrupt, allowed in [(seconds / 20, True, 1.0)] if command in UNLIMITED else runs:
        with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
            late = pool.submit(lateness, command, after, interrupt).result()
        words.append("-" if late is None else f"{late:.2f}{'!' * (late > allowed)}")
    return ", ".join(words)


def measure(kind: str, size: int, arguments: Namespace) -> Row:
    global case
    with TemporaryDirectory() as folder:
        case = Case(kind, size, arguments.seconds, Path(folder))
        return {"kind": kind, "size": size} | {
            command: cell(command, arguments.seconds) if case.takes(command) else ""
            for command in arguments.commands
        }


def main() -> None:
    parser = argument_parser(__doc__, " ".join(KINDS), needs_data=False)
    parser.add_argument("--commands", nargs="+", choices=COMMANDS, default=COMMANDS)
    parser.add_argument("--seconds", type=float, default=1)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    cases = []
    for name in arguments.names:
        kind, _, size = name.partition(":")
        if kind not in KINDS:
            parser.error(f"choose kinds from {', '.join(KINDS)}")
        usual = KINDS[kind][2]
        cases += [(kind, each) for each in ([int(size)] if size else [usual, 10 * usual])]
    print_table(measure(kind, size, arguments) for kind, size in cases)


if __name__ == "__main__":
    main()
