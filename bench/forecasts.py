"""How often the forecast's range holds the time that the proof then takes.

python bench/forecasts.py --data DIR [--seconds 100] [--relabel SEED] [NAME ...]

A name is a QAPLIB instance, or a workload with its size, as in `tables:60`. Each is solved on one
thread for at most so many seconds, and the range is read ten times a second, as the progress bar
does. The printed ranges are a little wider, since they are rounded outwards.
"""

import statistics
from argparse import Namespace

import numpy as np

import ibmcpp
from common import Row, argument_parser, print_table
from published import find
from variants import relabelled
from workloads import FAMILIES

NAMES = (
    "esc32a esc32c esc64a kra30b nug28 nug30 rou20 ste36a ste36b ste36c tai20a tai30b tai40b tho30 "
    "tables:60 tai30a sko56"
)


def problem_of(name: str, arguments: Namespace) -> ibmcpp.QAP:
    if ":" in name:
        family, size = name.split(":")
        return FAMILIES[family](np.random.default_rng(arguments.relabel or 0), int(size))
    if arguments.relabel is None:
        return ibmcpp.read(find(arguments.data, name))
    return ibmcpp.QAP(*relabelled(ibmcpp.read(find(arguments.data, name)), arguments.relabel))


def measure(name: str, arguments: Namespace) -> Row:
    glances: list[ibmcpp.Progress] = []

    def watch(glance: ibmcpp.Progress) -> None:
        glances.append(glance)
        if glance.seconds > arguments.seconds:  # A time limit would change how the time is shared.
            raise KeyboardInterrupt

    try:
        result = ibmcpp.solve(problem_of(name, arguments), threads=1, progress=watch)
    except ibmcpp.Interrupted as interrupt:
        result = interrupt.result
    given = [(each.seconds, *each.forecast_range) for each in glances if each.forecast_range]
    held = sum(low <= result.seconds - now <= high for now, low, high in given)
    return {
        "instance": name,
        "status": result.status,
        "seconds": result.seconds,
        "glances": len(glances),
        "ranges": len(given),
        "that held": held if result.status == "optimal" else "-",
        "median high / low": statistics.median(b / a for _, a, b in given if a) if given else "-",
        "least low, s": f"{min(low for _, low, _ in given):.1g}" if given else "-",
        "greatest low, s": f"{max(low for _, low, _ in given):.1g}" if given else "-",
    }


def main() -> None:
    parser = argument_parser(__doc__, NAMES)
    parser.add_argument("--seconds", type=float, default=100, help="for each instance")
    parser.add_argument("--relabel", type=int, metavar="SEED", help="permute both matrices")
    arguments = parser.parse_args()
    print_table(measure(name, arguments) for name in arguments.names)


if __name__ == "__main__":
    main()
