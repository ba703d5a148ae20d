"""The tree's parameters: list them, or compare other values with the usual ones, without a build.

    python bench/tuning.py
    python bench/tuning.py --data DIR --set stopping.growth=2,choice.margin=1 [--set ...] [NAME ...]

The two settings of a comparison run at the same moment on one core, so that whatever else the
machine does falls on both alike. A figure is the CPU time of the other setting, as a multiple of
the usual one's. It is the geometric mean over the seeds, each of which relabels the instance. A
name with a size, such as chip:14, is a family of workloads.py.
"""

import os
import time
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from statistics import geometric_mean

import numpy as np

import ibmcpp
from common import Row, argument_parser, optimal, print_table
from ibmcpp import _core
from published import find
from variants import relabelled
from workloads import FAMILIES

NAMES = "bur26d chr25a kra30a nug24 tai17a tai25b campus:22 chip:14 tables:36"


def cpu_seconds(arguments: Namespace, name: str, seed: int, setting: str) -> float:
    os.environ["IBMCPP_TUNE"] = setting
    family, _, size = name.partition(":")
    if size:
        problem = FAMILIES[family](np.random.default_rng(seed), int(size))
    else:
        problem = ibmcpp.QAP(*relabelled(ibmcpp.read(find(arguments.data, name)), seed))
    began = time.process_time()
    optimal(ibmcpp.solve(problem, method=arguments.method, threads=1, check=True))
    return time.process_time() - began


def compare(setting: str, pool: ProcessPoolExecutor, arguments: Namespace) -> Row:
    def ratio(name: str, seed: int) -> float:
        usual, other = pool.map(partial(cpu_seconds, arguments, name, seed), ["", setting])
        return other / usual

    seeds = range(arguments.seeds)
    ratios = {name: geometric_mean(ratio(name, seed) for seed in seeds) for name in arguments.names}
    return {"setting": setting, **ratios, "mean": geometric_mean(ratios.values())}


def main() -> None:
    parser = argument_parser(__doc__, NAMES, needs_data=False)
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE,...")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--seeds", type=int, default=2)
    arguments = parser.parse_args()
    if not arguments.set:
        columns = "parameter", "usual", "least", "greatest", "meaning"
        print_table(dict(zip(columns, row, strict=True)) for row in _core.parameters())
    elif arguments.data is None:
        parser.error("--set needs --data")
    else:
        if hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, [max(os.sched_getaffinity(0))])
        with ProcessPoolExecutor(2) as pool:
            print_table(compare(setting, pool, arguments) for setting in arguments.set)


if __name__ == "__main__":
    main()
