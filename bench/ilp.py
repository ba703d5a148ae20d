"""Both methods for integer programs beside HiGHS, on small MIPLIB problems.

    python bench/ilp.py --data DIR [--time-limit SECONDS] [NAME ...]

DIR holds miplib/ with the instances and optima.tsv. Times are CPU seconds on one thread.
`surrogate` and HiGHS solve from nothing; `skr` verifies the optimum that `surrogate` found.
"""

import csv
import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import TypeVar

import highspy

import ibmcpp
from common import Row, argument_parser, print_table

T = TypeVar("T")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def highs_time(path: Path, limit: float) -> str:
    highs = highspy.Highs()
    options = {"output_flag": False, "threads": 1, "mip_rel_gap": 0.0, "time_limit": limit}
    for name, value in options.items():
        highs.setOptionValue(name, value)
    highs.readModel(str(path))
    _, seconds = timed(highs.run)
    return (
        f"{seconds:.2f}" if highs.getModelStatus().name in ("kOptimal", "kInfeasible") else "limit"
    )


def measure(path: Path, optimum: str, limit: float, proof: Path) -> Row:
    problem = ibmcpp.read(path)
    result, seconds = timed(lambda: ibmcpp.solve(problem, time_limit=limit, certificate=proof))
    report, checking = timed(lambda: ibmcpp.check(proof, problem))
    expected = None if optimum == "infeasible" else Fraction(optimum)
    if not report or (result.status != "limit" and result.exact_objective != expected):
        raise SystemExit(f"{path.name}: expected {optimum}, but got {result} and {report}")
    skr = "-"
    if result.status == "optimal":
        verdict, spent = timed(
            lambda: ibmcpp.verify(problem, result.solution, "skr", 1, limit, memory_limit="1G")
        )
        skr = f"{spent:.2f}" if verdict.status == "optimal" else str(verdict.status)
    return {
        "instance": path.name.partition(".")[0],
        "optimum": optimum,
        "HiGHS": highs_time(path, limit),
        "surrogate": "limit" if result.status == "limit" else f"{seconds:.2f}",
        "columns": result.columns,
        "check": f"{checking:.2f}",
        "proof kB": f"{proof.stat().st_size / 1000:.1f}",
        "skr": skr,
    }


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--time-limit", type=float, default=60.0, help="for each run")
    arguments = parser.parse_args()
    folder = arguments.data / "miplib"
    table = csv.DictReader((folder / "optima.tsv").read_text().splitlines(), delimiter="\t")
    rows = {row["file"].partition(".")[0]: row for row in table if "mixed" not in row["kind"]}
    if unknown := set(arguments.names) - set(rows):
        parser.error(f"there is no instance {min(unknown)}; choose from {', '.join(rows)}")
    # The first call loads modules, which is no part of any instance's time.
    ibmcpp.solve(ibmcpp.ILP([1], bounds=(0, 1)), check=True)
    with tempfile.TemporaryDirectory() as scratch:
        proof = Path(scratch, "proof")
        print_table(
            measure(folder / rows[name]["file"], rows[name]["optimum"], arguments.time_limit, proof)
            for name in arguments.names or rows
        )


if __name__ == "__main__":
    main()
