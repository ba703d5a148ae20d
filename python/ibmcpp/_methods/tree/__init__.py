"""The methods `assignment` and `semidefinite`, and `auto`, which lets the search choose."""

import numpy as np

from ibmcpp._checkpoint import State
from ibmcpp._errors import InputError
from ibmcpp._methods.tree.keeper import keeping
from ibmcpp._methods.tree.local import LocalSearch, Task
from ibmcpp._methods.tree.warm_start import read_hints
from ibmcpp._problems.standard import IntArray, StandardQAP
from ibmcpp._run import Outcome, Run


def run(problem: StandardQAP, start: IntArray | None, run: Run) -> Outcome:
    options = run.options
    starts = [] if start is None else [start.tolist()]
    hints = None
    if options.warm_start is not None:
        if options.scheduler is not None:
            raise InputError("a warm start runs on this machine, and cannot use a scheduler")
        hints, old_solutions = read_hints(options.warm_start, problem.size, run.monitor)
        starts += old_solutions
    to_beat = problem.cost(start) if start is not None and run.first_improvement else None
    saved = run.checkpoint.state if run.checkpoint else None
    task = Task(problem, options.method, starts, to_beat, state=saved)

    if options.scheduler is None:
        search = LocalSearch(task, run.monitor, run.proof, hints)
        with keeping(search.snapshot, run):
            search.solve()
        state = search.snapshot()
    else:
        from ibmcpp._methods.tree.cluster import solve_on_cluster

        state = solve_on_cluster(task, run)
    outcome = _outcome(problem, state, options.method)
    if hints:
        outcome.details.update(old_steps=hints.steps, kept_steps=hints.kept)
    return outcome


def _outcome(problem: StandardQAP, state: State, method: str) -> Outcome:
    point = np.array(state.solution, dtype=np.int64) if state.solution else None
    bounds = [column.bound for column in state.columns]
    if point is not None:
        bounds.append(problem.cost(point))
    if method == "auto":
        method = "semidefinite" if state.semidefinite else "assignment"
    return Outcome(
        point=point,
        bound=min(bounds, default=None),
        infeasible=not bounds,
        iterations=state.iterations,
        columns=max(state.examined, 1),
        details={"method": method},
    )
