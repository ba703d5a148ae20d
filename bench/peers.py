"""ibmcpp beside toulbar2, CP-SAT and HiGHS, each on one thread and given the optimum.

    python -m pip install pytoulbar2 ortools
    python bench/peers.py --data DIR [--time-limit 60] [NAME ...]

Each must show that no solution is cheaper. Times are CPU seconds, without building the model. Each
peer runs in a process of its own, since OR-Tools and highspy carry different copies of HiGHS.
"""

import math
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations, permutations
from multiprocessing import get_context

import numpy as np

import ibmcpp
from common import Row, argument_parser, optimal, print_table, qaplib

# A model is built, and gives the call that is timed. That call tells whether it reached a proof.
Proof = Callable[[], bool]


def pair_costs(a: np.ndarray, b: np.ndarray, i: int, j: int) -> np.ndarray:
    return a[i, j] * b + a[j, i] * b.T


def toulbar2(a: np.ndarray, b: np.ndarray, optimum: int, limit: float) -> Proof:
    """A cost function network, with the settings that are best known for QAPs."""
    import pytoulbar2

    n, network = len(a), pytoulbar2.CFN(optimum)
    settings = network.Option
    settings.singletonConsistency, settings.GilmoreLawler = 2**31 - 1, 2
    settings.hbfs, settings.dichotomicBranching = 0, 0
    settings.weightedTightness, settings.lastConflict = 1, False
    for i in range(n):
        network.AddVariable(f"facility{i}", range(n))
        network.AddFunction([i], (a[i, i] * np.diag(b)).tolist())
    for i, j in combinations(range(n), 2):
        costs = np.where(np.eye(n), optimum, pair_costs(a, b, i, j))
        network.AddFunction([i, j], costs.ravel().tolist())
    network.AddAllDifferent(list(range(n)), encoding="hungarian")

    def prove() -> bool:
        try:
            return not network.Solve(timeLimit=math.ceil(limit)) and not settings.limited
        except network.SolverOut:
            return False

    return prove


def cp_sat(a: np.ndarray, b: np.ndarray, optimum: int, limit: float) -> Proof:
    """A literal for each cost that a pair of facilities can have."""
    from ortools.sat.python import cp_model

    n, model, solver = len(a), cp_model.CpModel(), cp_model.CpSolver()
    x = np.array([[model.new_bool_var("") for _ in range(n)] for _ in range(n)])
    for line in (*x, *x.T):
        model.add_exactly_one(line)
    total = (np.outer(np.diag(a), np.diag(b)).astype(object) * x).sum()
    for i, j in zip(*np.triu(a | a.T, 1).nonzero(), strict=True):
        costs = pair_costs(a, b, i, j).tolist()
        literals = {costs[k][l]: None for k, l in permutations(range(n), 2)}
        literals = {cost: model.new_bool_var("") for cost in literals}
        model.add_exactly_one(literals.values())
        for k, l in permutations(range(n), 2):
            model.add_bool_or(~x[i, k], ~x[j, l], literals[costs[k][l]])
        total += sum(cost * literal for cost, literal in literals.items())
    model.add(total < optimum)
    solver.parameters.num_workers, solver.parameters.linearization_level = 1, 0
    solver.parameters.max_time_in_seconds = limit
    return lambda: solver.solve(model) == cp_model.INFEASIBLE


def highs(a: np.ndarray, b: np.ndarray, optimum: int, limit: float) -> Proof:
    """The linearisation of Xia and Yuan: x_ik pays its α, and y_ik what its flows cost beyond."""
    import highspy

    n, solver = len(a), highspy.Highs()
    settings = {"output_flag": False, "threads": 1, "time_limit": limit, "mip_rel_gap": 0.0}
    settings |= {"mip_heuristic_effort": 0.0, "objective_bound": optimum - 0.5}
    for name, value in settings.items():
        solver.setOptionValue(name, value)
    flows, distances = (np.sort(m[~np.eye(n, dtype=bool)].reshape(n, n - 1)) for m in (a, b))
    least, most = flows @ distances[:, ::-1].T, flows @ distances.T
    prices = least + np.outer(np.diag(a), np.diag(b))
    x = np.array([solver.addBinary(obj=int(price)) for price in prices.flat]).reshape(n, n)
    for line in (*x, *x.T):
        solver.addConstr(solver.qsum(line) == 1)
    for i, k in np.ndindex(n, n):
        row = np.outer(a[i], b[k])
        row[i] = row[:, k] = 0
        row[i, k] = most[i, k] - least[i, k]
        used = solver.qsum(int(row[j, l]) * x[j, l] for j, l in np.argwhere(row))
        solver.addConstr(used - solver.addVariable(obj=1) <= int(most[i, k]))

    def prove() -> bool:
        solver.run()
        return solver.getModelStatus().name in ("kOptimal", "kInfeasible", "kObjectiveBound")

    return prove


PEERS = {"toulbar2": toulbar2, "CP-SAT": cp_sat, "HiGHS": highs}


def time_peer(name: str, *question: object) -> tuple[bool, float]:
    prove = PEERS[name](*question)
    start = time.process_time()
    return prove(), time.process_time() - start


def measure(name: str, problem: ibmcpp.QAP, solution: object, limit: float) -> Row:
    runs = []
    for _ in range(5):
        start = time.process_time()
        result = optimal(ibmcpp.verify(problem, solution, threads=1))
        runs.append(time.process_time() - start)
    ours = float(np.median(runs))
    row: Row = {"instance": name, "ibmcpp": ours}
    # The peers have a table for each flow, so the sparser matrix plays the flows.
    a, b = sorted((problem._standard.flow, problem._standard.distance), key=np.count_nonzero)
    for peer in PEERS:
        try:
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                proved, seconds = pool.submit(
                    time_peer, peer, a, b, result.objective, limit
                ).result()
        except ImportError:
            row[peer] = "not installed"
        else:
            over = "" if proved else ">"
            row[peer] = f"{over}{seconds:.3g} ({over}{seconds / ours:,.0f}×)"
    return row


def main() -> None:
    parser = argument_parser(__doc__, "nug12 nug15")
    parser.add_argument("--time-limit", type=float, default=60.0, help="for each run of a peer")
    arguments = parser.parse_args()
    print_table(
        measure(name, *qaplib(arguments.data, name), arguments.time_limit)
        for name in arguments.names
    )


if __name__ == "__main__":
    main()
