"""What a proof costs: its size, the time to write it, and the time to check it.

python bench/proofs.py --data DIR [--threads 2] [--method auto] [NAME ...]
"""

import tempfile
import time
from argparse import Namespace
from functools import partial
from pathlib import Path

import ibmcpp
from common import Row, argument_parser, fastest, print_table, qaplib


def measure(name: str, proof: Path, arguments: Namespace) -> Row:
    problem, solution = qaplib(arguments.data, name)
    verify = partial(ibmcpp.verify, problem, solution, arguments.method, arguments.threads)
    plain, writing = fastest(arguments.repeats, verify, partial(verify, certificate=proof))
    checks = []
    for _ in range(arguments.repeats):
        start = time.perf_counter()
        if ibmcpp.check(proof, problem).proves != "optimal":
            raise SystemExit(f"the proof of {name} was not accepted")
        checks.append(time.perf_counter() - start)
    return {
        "instance": name,
        "proving": plain.seconds,
        "with the proof": writing.seconds,
        "added": f"{writing.seconds / plain.seconds - 1:.0%}",
        "MB": proof.stat().st_size / 1e6,
        "checking": min(checks),
        "checking / proving": min(checks) / plain.seconds,
    }


def main() -> None:
    parser = argument_parser(__doc__, "nug15 nug17")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--repeats", type=int, default=5, help="the quickest run counts")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        print_table(measure(name, Path(folder, "proof"), arguments) for name in arguments.names)


if __name__ == "__main__":
    main()
