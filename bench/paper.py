"""Tables 1 and 2 of the paper anew, beside its own figures.

    python bench/paper.py --data DIR [--max-size 8] [--methods gilmore ...] [NAME ...]

Each method verifies the first optimal permutation in lexicographic order. GLPK runs where `glpsol`
is installed, on the same Kaufman-Broeckx formulation, with y continuous as in the paper.

The paper counts every replacement of a column, so its iterations stand beside our replacements,
which are our iterations and the lifts of columns that were in S. counting.py explains the bound
on the columns of alpha.
"""

import math
import re
import shutil
import subprocess
import tempfile
import time
from argparse import Namespace
from itertools import permutations
from pathlib import Path

import numpy as np

import ibmcpp
from common import Row, argument_parser, print_table
from counting import least_counting_bound
from published import FIGURES, find

PAPER = FIGURES["paper"]
METHODS = ("skr", "alpha", "gilmore")
# The paper could not finish this one either.
OUT_OF_REACH = {("nug10", "skr")}
LARGEST_COUNTED = 7
# We found no copy of these. They are cut from nug12, as QAPLIB's nug14 is from nug15.
LEADING_BLOCKS = {"nug9": 9, "nug10": 10}


def instance(data: Path, name: str) -> ibmcpp.QAP:
    if n := LEADING_BLOCKS.get(name):
        whole = ibmcpp.read(find(data, "nug12"))._standard
        return ibmcpp.QAP(whole.flow[:n, :n], whole.distance[:n, :n])
    return ibmcpp.read(find(data, name))


def first_optimum(problem: ibmcpp.QAP) -> np.ndarray:
    """By enumeration. The methods' counts depend on which optimum they are given."""
    a, b, n = problem._standard.flow, problem._standard.distance, problem.shape[0]
    every = np.fromiter(permutations(range(n)), np.dtype((np.int8, n)))
    costs = sum(a[i, j] * b[every[:, i], every[:, j]] for i, j in np.ndindex(n, n))
    return every[np.argmin(costs)].astype(np.int64)


def kaufman_broeckx(a: np.ndarray, b: np.ndarray) -> str:
    """Formulas (1) to (6) of the paper, as an LP file."""
    n = len(a)
    pairs = list(np.ndindex(n, n))
    lines = ["Minimize", *(f"+ y_{i}_{k}" for i, k in pairs), "Subject To"]
    for i in range(n):
        lines.append(" + ".join(f"x_{i}_{k}" for k in range(n)) + " = 1")
        lines.append(" + ".join(f"x_{k}_{i}" for k in range(n)) + " = 1")
    for i, k in pairs:
        row = np.outer(a[i], b[k])
        d = row.sum()
        row[i, k] += d
        lines += [f"+ {row[j, l]} x_{j}_{l}" for j, l in pairs if row[j, l]]
        lines.append(f"- y_{i}_{k} <= {d}")
    return "\n".join([*lines, "Binary", *(f"x_{i}_{k}" for i, k in pairs), "End", ""])


def glpk(problem: ibmcpp.QAP, optimum: object, seconds: int) -> str:
    if not seconds or not shutil.which("glpsol"):
        return "-"
    with tempfile.TemporaryDirectory() as folder:
        model, report = Path(folder, "model.lp"), Path(folder, "report")
        model.write_text(kaufman_broeckx(problem._standard.flow, problem._standard.distance))
        command = ["glpsol", "--lp", model, "--tmlim", str(seconds), "--output", report]
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        taken = time.perf_counter() - start
        found = re.search(r"INTEGER OPTIMAL\s+Objective: +\w+ = (\S+)", report.read_text())
    if not found:
        return f">{seconds}"
    return f"{taken:.2f}" if round(float(found[1])) == optimum else f"wrong: {found[1]}"


def measure(problem: ibmcpp.QAP, solution: object, method: str, threads: int) -> Row:
    result = ibmcpp.verify(problem, solution, method, threads, trace=True)
    return {
        "seconds": f"{result.seconds:.2f}" if result.status == "optimal" else result.status,
        "replacements": len(result.trace),
        "columns": result.columns,
    }


def compare(name: str, problem: ibmcpp.QAP, arguments: Namespace) -> tuple[Row, Row]:
    """One instance's rows in the two tables."""
    solution = first_optimum(problem)
    ours = {
        method: measure(problem, solution, method, arguments.threads)
        for method in arguments.methods
        if (name, method) not in OUT_OF_REACH
    }
    ours["GLPK"] = {"seconds": glpk(problem, problem.cost(solution), arguments.glpk_seconds)}

    def cell(method: str, key: str) -> str:
        figure = str(ours.get(method, {}).get(key, "-"))
        if method not in PAPER:
            return figure
        return f"{figure} ({PAPER[method].get(name, {}).get(key, '-')})"

    def row(methods: list[str], *keys: str) -> Row:
        cells = {f"{method} {key}": cell(method, key) for key in keys for method in methods}
        return {"instance": name} | cells

    return (
        row([*arguments.methods, "GLPK", "gywopt"], "seconds"),
        row(arguments.methods, "replacements", "columns"),
    )


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--methods", nargs="+", choices=METHODS, default=METHODS)
    parser.add_argument("--max-size", type=int, default=10, help="leave larger instances out")
    parser.add_argument("--glpk-seconds", type=int, default=60, help="0 leaves GLPK out")
    arguments = parser.parse_args()
    names = [name for name in PAPER["alpha"] if name in (arguments.names or [name])]
    problems = {name: instance(arguments.data, name) for name in names}
    problems = {
        name: each for name, each in problems.items() if each.shape[0] <= arguments.max_size
    }
    if not problems:
        parser.error("no instance was chosen")
    times, counts = zip(*(compare(*each, arguments) for each in problems.items()), strict=True)
    print(f"Table 1: wall time on {arguments.threads} threads (and the paper's)\n")
    print_table(times)
    print("\nTable 2: the replacements, and the final size of S (and the paper's)\n")
    print_table(counts)
    print()
    for name, problem in problems.items():
        if "alpha" in arguments.methods and problem.shape[0] <= LARGEST_COUNTED:
            bound = least_counting_bound(problem._standard.flow, problem._standard.distance)
            print(f"On {name}, alpha cannot end with fewer than {math.ceil(bound)} columns.")
    print("nug9 and nug10 are leading blocks of nug12, and may differ from the paper's.")
    print("The paper's counts for esc8f repeat those for esc8d.")


if __name__ == "__main__":
    main()
