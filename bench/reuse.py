"""Using a proof: a warm start beside a cold one after three flows change by 1, and sensitivity.

python bench/reuse.py --data DIR [--threads 2] [--method auto] [--changes 6] [NAME ...]
"""

import tempfile
from argparse import Namespace
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

import ibmcpp
from common import Row, argument_parser, fastest, optimal, print_table, qaplib


def changed(problem: ibmcpp.QAP, seed: int) -> ibmcpp.QAP:
    """Three flows, with their mirror entries, move up or down by 1."""
    matrices = [problem._standard.flow.copy(), problem._standard.distance.copy()]
    # QAPLIB lists the two in either order. The flows are the sparser.
    flow = min(matrices, key=np.count_nonzero)
    rng = np.random.default_rng(seed)
    for i, j in rng.permutation(np.argwhere(np.triu(flow, 1)))[:3]:
        flow[[i, j], [j, i]] += rng.choice([-1, 1])
    return ibmcpp.QAP(*matrices)


def warm_starts(name: str, old: Path, arguments: Namespace) -> Iterator[Row]:
    original, _ = qaplib(arguments.data, name)
    optimal(ibmcpp.solve(original, method=arguments.method, certificate=old))
    for seed in range(arguments.changes):
        problem = changed(original, seed)
        solve = partial(ibmcpp.solve, problem, method=arguments.method, threads=arguments.threads)
        cold, warm = fastest(arguments.repeats, solve, partial(solve, warm_start=old))
        if not solve(warm_start=old, check=True).checked or warm.objective != cold.objective:
            raise SystemExit(f"the warm start gave {warm}, and the cold one {cold}")
        yield {
            "instance": name,
            "seed": seed,
            "optimum": warm.objective,
            "steps kept": f"{warm.kept_steps / warm.old_steps:.0%}",
            "cold": cold.seconds,
            "warm": warm.seconds,
            "ratio": cold.seconds / warm.seconds,
        }


def main() -> None:
    parser = argument_parser(__doc__, "nug17")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--changes", type=int, default=6, help="how many random changes to try")
    parser.add_argument("--repeats", type=int, default=3, help="the quickest run counts")
    parser.add_argument("--sensitivity", default="nug12", metavar="NAME")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        old = Path(folder, "proof")
        print_table(row for name in arguments.names for row in warm_starts(name, old, arguments))
    problem, solution = qaplib(arguments.data, arguments.sensitivity)
    print(
        f"\n{arguments.sensitivity}:",
        ibmcpp.sensitivity(problem, solution, threads=arguments.threads),
    )


if __name__ == "__main__":
    main()
