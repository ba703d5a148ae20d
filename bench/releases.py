"""`solve --check` on relabelled QAPLIB instances, beside another installation of ibmcpp.

    python bench/releases.py --data DIR --other ENV/bin/python [NAME ...]

The two take turns, each in a process of its own on two threads. A run that is not proved counts as
its time limit, and is marked.
"""

import json
import os
import subprocess
import sys
from argparse import Namespace
from statistics import geometric_mean
from tempfile import TemporaryDirectory

from common import Row, argument_parser, print_table
from published import QAPLIB, find
from variants import relabelled_file

NAMES = (
    "bur26c bur26d esc32a esc32b esc32c esc32d esc32h esc64a esc128 had18 kra30a kra30b kra32 "
    "nug17 nug22 nug24 nug25 nug27 nug28 nug30 rou20 ste36a ste36b ste36c tai17a tai20a tai25b "
    "tai30b tai35b tai40b tai64c tho30"
)


def compare(name: str, arguments: Namespace, ratios: list[float]) -> Row:
    without_ours = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    row, seconds = {"instance": name}, []
    with TemporaryDirectory() as folder:
        path = relabelled_file(find(arguments.data, name), arguments.seed, folder)
        words = ["-m", "ibmcpp", "solve", path, "--check", "--json", "--threads=2"]
        words.append(f"--time-limit={arguments.time_limit}")
        for key, python, env in (
            ("other", arguments.other, without_ours),
            ("this", sys.executable, None),
        ):
            run = subprocess.run([python, *words], capture_output=True, env=env, check=False)
            record = json.loads(run.stdout)
            if not record["bound"] <= QAPLIB[name] <= record["objective"]:
                raise SystemExit(f"{python} is wrong about {name}")
            seconds.append(record["seconds"])
            row[key] = f"{seconds[-1]:.2f}" + " (not proved)" * (record["status"] != "optimal")
    ratios.append(seconds[0] / seconds[1])
    return {**row, "speed-up": ratios[-1]}


def main() -> None:
    parser = argument_parser(__doc__, NAMES)
    parser.add_argument("--other", required=True, help="the Python that has the other release")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--time-limit", type=float, default=600)
    arguments = parser.parse_args()
    ratios: list[float] = []
    print_table(compare(name, arguments, ratios) for name in arguments.names)
    print(f"\nThe geometric mean of the speed-ups is {geometric_mean(ratios):.2f}.")


if __name__ == "__main__":
    main()
