"""The solutions of `solve` beside SciPy's FAQ, restarted, and other programs, at equal CPU time.

    python bench/heuristics.py --data DIR [--time-limit 10] [--threads 1] [--seeds 3]
                               [--rivals faq 'bma=./bma {file} {seconds} {seed}'] [NAME ...]

A figure is the mean distance from the best known value, in per cent. Each seed relabels the
instance, and odd seeds exchange its matrices. Each rival has one thread, and as many CPU seconds as
all our threads together. Where a solver took over a tenth more than that, its time is shown.

A program is given as LABEL=COMMAND. It reads {file} in QAPLIB's format, stops itself after
{seconds}, and prints the location of each facility on its last line, counted from 0 or from 1.
"""

import os
import shlex
import subprocess
import time
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import mean
from tempfile import TemporaryDirectory

import numpy as np
from scipy.optimize import quadratic_assignment
from threadpoolctl import threadpool_limits

import ibmcpp
from common import Row, argument_parser, print_table
from published import BEST, find
from variants import relabelled

NAMES = "tai60a tai100a tai80b tai100b tai150b sko100a tho150 dre56 tai75e01 tai125e01 tai343e01"

# A solver takes the two matrices, its CPU seconds and a seed, and gives each facility's location.
Solver = Callable[[np.ndarray, np.ndarray, float, int], np.ndarray]


def ours(threads: int, a: np.ndarray, b: np.ndarray, seconds: float, seed: int) -> np.ndarray:
    problem = ibmcpp.QAP(a, b)
    return ibmcpp.solve(problem, threads=threads, time_limit=seconds / threads, seed=seed).x


def faq(a: np.ndarray, b: np.ndarray, seconds: float, seed: int) -> np.ndarray:
    options = {"P0": "randomized", "rng": np.random.default_rng(seed)}
    a, b = a.astype(float), b.astype(float)
    results, end = [], time.process_time() + seconds
    with threadpool_limits(1):
        while not results or time.process_time() < end:
            results.append(quadratic_assignment(a, b, options=options))
    return min(results, key=lambda result: result.fun).col_ind


def program(command: str, a: np.ndarray, b: np.ndarray, seconds: float, seed: int) -> np.ndarray:
    with TemporaryDirectory() as folder:
        file = Path(folder) / "instance.dat"
        np.savetxt(file, np.vstack([a, b]), fmt="%d", header=str(len(a)), comments="")
        values = {"file": file, "seconds": f"{seconds:g}", "seed": seed}
        try:
            words = [word.format(**values) for word in shlex.split(command)]
            output = subprocess.check_output(words, text=True)
            locations = np.array(output.strip().splitlines()[-1].split(), dtype=int)
        except (OSError, subprocess.CalledProcessError, LookupError, ValueError) as error:
            raise SystemExit(f"{command} gave no solution: {error}") from None
    return locations - locations.min()


def cpu_seconds() -> float:
    """Of this process and its children."""
    return sum(os.times()[:4])


def measure(name: str, solvers: dict[str, Solver], arguments: Namespace) -> Row:
    if name not in BEST:
        raise SystemExit(f"bench/published.toml has no best known value for {name}")
    problem, best = ibmcpp.read(find(arguments.data, name)), BEST[name]
    seconds = arguments.time_limit * arguments.threads
    row: Row = {"instance": name}
    for label, solver in solvers.items():
        costs, begin = [], cpu_seconds()
        for seed in range(arguments.seeds):
            a, b = relabelled(problem, seed)
            p = solver(a, b, seconds, seed)
            if sorted(p) != list(range(len(a))):
                raise SystemExit(f"{label} gave no permutation for {name}")
            costs.append(int((a * b[np.ix_(p, p)]).sum()))
        taken = (cpu_seconds() - begin) / arguments.seeds
        late = f" ({taken:.1f} s)" if taken > 1.1 * seconds else ""
        row[label] = f"{100 * (mean(costs) - best) / max(best, 1):.2f}{late}"
    return row


def main() -> None:
    parser = argument_parser(__doc__, NAMES)
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--threads", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--rivals", nargs="*", default=["faq"], help="faq, or LABEL=COMMAND")
    arguments = parser.parse_args()
    if min(arguments.time_limit, arguments.threads, arguments.seeds) <= 0:
        parser.error("the time limit, the threads and the seeds must be positive")
    solvers: dict[str, Solver] = {"ibmcpp": partial(ours, arguments.threads)}
    for rival in arguments.rivals:
        label, _, command = rival.partition("=")
        if not command and label != "faq":
            parser.error(f"{rival} is neither faq nor LABEL=COMMAND")
        solvers[label] = partial(program, command) if command else faq
    print_table(measure(name, solvers, arguments) for name in arguments.names)


if __name__ == "__main__":
    main()
