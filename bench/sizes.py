"""Cordeau's generalised QAPs, relabelled, and CP-SAT and HiGHS beside ibmcpp.

    python -m pip install ortools
    python bench/sizes.py --data DIR [--time-limit 60] [--threads 2] [--peers] [NAME ...]

Each solver starts from nothing, and ours checks its proof. The peers get Frieze and Yadegar's
linearisation, with each capacity multiplied by each assignment to its location. They run in
processes of their own, and their seconds leave out building the model.
"""

import time
from argparse import Namespace
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy import sparse

import ibmcpp
from common import Row, argument_parser, print_table
from published import FIGURES, find

Job = dict[str, np.ndarray]


class Model(NamedTuple):
    """Its first variables are the assignments, and the others are their products."""

    costs: np.ndarray
    matrix: sparse.csr_array
    least: np.ndarray
    most: np.ndarray
    assignments: int


def read(path: Path, seed: int) -> Job:
    numbers = np.array(path.read_text().split(), int)
    (f, n, rate), rng = numbers[:3], np.random.default_rng(seed)
    a, b, c, size, capacity = np.split(numbers[3:], np.cumsum([f * f, n * n, f * n, f]))
    i, k = rng.permutation(f), rng.permutation(n)
    matrices = {"flow": rate * a.reshape(f, f)[i][:, i], "distance": b.reshape(n, n)[k][:, k]}
    return matrices | {"linear": c.reshape(f, n)[i][:, k], "size": size[i], "capacity": capacity[k]}


def linearised(job: Job) -> Model:
    a, b, c, size, capacity = job.values()
    f, n = c.shape
    x, costs = np.arange(f * n).reshape(f, n), [(c + np.outer(a.diagonal(), b.diagonal())).ravel()]
    rows = [(x[i], np.ones(n), 1, 1) for i in range(f)]
    rows += [(x[:, k], size, 0, capacity[k]) for k in range(n)]
    beside = [[([x[i, k]], [size[i] - capacity[k]]) for k in range(n)] for i in range(f)]
    for number, (i, j) in enumerate(np.argwhere(np.triu(a + a.T, 1))):
        y = f * n + number * n * n + np.arange(n * n).reshape(n, n)
        costs.append((a[i, j] * b + a[j, i] * b.T).ravel())
        for one, other, lines in (i, j, y), (j, i, y.T):
            for k in range(n):
                rows.append(([*lines[k], x[one, k]], [1] * n + [-1], 0, 0))
                beside[one][k][0].append(y[k, k])
                beside[one][k][1].append(size[other])
    rows += [(*row, -capacity.max(), 0) for own in beside for row in own]
    columns, values, least, most = zip(*rows, strict=True)
    starts = np.cumsum([0, *map(len, columns)])
    matrix = sparse.csr_array((np.concatenate(values).astype(int), np.concatenate(columns), starts))
    return Model(np.concatenate(costs), matrix, np.array(least), np.array(most), f * n)


def highs(model: Model, seconds: float, threads: int) -> tuple[float, float, float]:
    """The objective, the bound and the seconds."""
    import highspy

    solver, count = highspy.Highs(), len(model.costs)
    settings = {"output_flag": False, "threads": threads, "time_limit": seconds, "mip_rel_gap": 0.0}
    for name, value in settings.items():
        solver.setOptionValue(name, value)
    solver.addVars(count, np.zeros(count), np.ones(count))
    solver.changeColsCost(count, np.arange(count), model.costs)
    whole = np.arange(model.assignments)
    solver.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    rows = model.matrix
    entries = rows.nnz, rows.indptr[:-1], rows.indices, rows.data
    solver.addRows(len(model.least), model.least, model.most, *entries)
    start = time.perf_counter()
    solver.run()
    ended = solver.getInfo()
    return ended.objective_function_value, ended.mip_dual_bound, time.perf_counter() - start


def cp_sat(model: Model, seconds: float, threads: int) -> tuple[float, float, float]:
    from ortools.sat.python import cp_model

    program, solver, rows = cp_model.CpModel(), cp_model.CpSolver(), model.matrix
    x, add_up = (
        np.array([program.new_bool_var("") for _ in model.costs]),
        cp_model.LinearExpr.weighted_sum,
    )
    for row, limits in enumerate(zip(model.least.tolist(), model.most.tolist(), strict=True)):
        own = slice(*rows.indptr[row : row + 2])
        program.add_linear_constraint(
            add_up(list(x[rows.indices[own]]), rows.data[own].tolist()), *limits
        )
    program.minimize(add_up(list(x), model.costs.tolist()))
    solver.parameters.num_workers, solver.parameters.max_time_in_seconds = threads, seconds
    is_solved = solver.solve(program) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    objective = solver.objective_value if is_solved else np.inf
    return objective, solver.best_objective_bound, solver.wall_time


def ending(objective: float, bound: float, seconds: float) -> str:
    if objective == np.inf:
        return "no solution"
    gap = 1 - max(bound, 0) / objective
    return f"{seconds:.3g} s" if objective - bound < 1 else f"gap {100 * gap:.2f}%"


def measure(name: str, arguments: Namespace) -> Row:
    job, best = read(find(arguments.data, name, ".txt"), arguments.seed), FIGURES["cordeau"][name]
    limits = {"time_limit": arguments.time_limit, "threads": arguments.threads}
    result = ibmcpp.solve(ibmcpp.QAP(**job), check=True, **limits)
    found = result.history[result.history[:, 1] <= best, 0]
    row: Row = {"instance": name, "above the best known": result.objective - best}
    row |= {"found by, s": found[0] if len(found) else "-", "nodes": result.columns}
    row["ibmcpp"] = ending(result.objective, result.bound, result.seconds)
    for label, peer in {"CP-SAT": cp_sat, "HiGHS": highs}.items() if arguments.peers else ():
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            row[label] = ending(*pool.submit(peer, linearised(job), *limits.values()).result())
    return row


def main() -> None:
    parser = argument_parser(__doc__)
    parser.add_argument("--time-limit", type=float, default=60.0)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=1, help="for the labels")
    parser.add_argument("--peers", action="store_true")
    arguments = parser.parse_args()
    print_table(measure(name, arguments) for name in arguments.names or FIGURES["cordeau"])


if __name__ == "__main__":
    main()
