"""Tables 1 and 2 of the paper anew, beside its own figures.

    python bench/paper.py --data DIR [--max-size 8] [NAME ...]

DIR/paper holds the 17 instances, their optimal solutions and the paper's tables. GLPK runs where
`glpsol` is installed, on the same Kaufman-Broeckx formulation, with y continuous as in the paper.
"""

import csv
import re
import shutil
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np

import ibmcpp
from common import argument_parser, print_table

METHODS = ("skr", "alpha")
# The paper could not finish this one either.
OUT_OF_REACH = {("nug10", "skr")}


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


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--max-size", type=int, default=10, help="leave larger instances out")
    parser.add_argument("--glpk-seconds", type=int, default=60, help="0 leaves GLPK out")
    arguments = parser.parse_args()
    folder = arguments.data / "paper"
    if not (folder / "tables.tsv").is_file():
        parser.error(f"{folder} has no tables.tsv")

    times, counts = [], []
    for paper in csv.DictReader((folder / "tables.tsv").read_text().splitlines(), delimiter="\t"):
        name = paper["instance"]
        problem = ibmcpp.read(folder / f"{name}.dat")
        if problem.shape[0] > arguments.max_size or name not in (arguments.names or [name]):
            continue
        solution = ibmcpp.read_solution(folder / f"{name}.sln", problem)
        times.append({"instance": name})
        counts.append({"instance": name})
        for method in METHODS:
            ours = dict.fromkeys(("seconds", "iterations", "columns"), "-")
            if (name, method) not in OUT_OF_REACH:
                ours = measure(problem, solution, method, arguments.threads)
            for key, figure in ours.items():
                row = times[-1] if key == "seconds" else counts[-1]
                row[f"{method} {key}"] = f"{figure} ({paper[f'{method}_{key}'] or '-'})"
        figure = glpk(problem, problem.cost(solution), arguments.glpk_seconds)
        times[-1]["GLPK seconds"] = f"{figure} ({paper['glpk_seconds'] or '-'})"
        times[-1]["gywopt seconds"] = f"({paper['gywopt_seconds'] or '-'})"
    if not times:
        parser.error("no instance was chosen")
    print(f"Table 1: wall time on {arguments.threads} threads (and the paper's)\n")
    print_table(times)
    print("\nTable 2: iterations and the final size of S (and the paper's)\n")
    print_table(counts)
    print("\nnug9 and nug10 are leading blocks of nug12, and may differ from the paper's.")
    print("The paper's counts for esc8f repeat those for esc8d.")


def measure(problem: ibmcpp.QAP, solution: object, method: str, threads: int) -> dict[str, str]:
    result = ibmcpp.verify(problem, solution, method, threads)
    seconds = f"{result.seconds:.2f}" if result.status == "optimal" else result.status
    return {
        "seconds": seconds,
        "iterations": str(result.iterations),
        "columns": str(result.columns),
    }


if __name__ == "__main__":
    main()
