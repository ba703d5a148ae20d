"""The methods `assignment` and `semidefinite`, and `auto`, which lets the search choose."""

import math
from dataclasses import replace
from importlib.util import find_spec

import numpy as np

from ibmcpp import _core
from ibmcpp._errors import InputError, note
from ibmcpp._methods.contract import Outcome, Run
from ibmcpp._methods.tree.local import Efforts, LocalSearch, Summary, Task, add_efforts
from ibmcpp._methods.tree.parts import Parts, find_split, finish_root
from ibmcpp._methods.tree.saving import saving
from ibmcpp._methods.tree.warm_start import OldProof
from ibmcpp._problems.rows.standard import Placing, StandardRows
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.options import Options
from ibmcpp.checker.tree.confined import MAX_SIZE

# If the problem has parts, they are considered after a glance at the whole, and after these turns.
_GLANCE_SECONDS, _TURNS = 0.05, (0.5, 4.0, 30.0)
_ASSIGNMENTS_IN_A_GLANCE = 400
# A guess makes so many exchanges for each location, but prices no more pairs than this in all.
_GUESSING_MOVES, _GUESSING_WORK = 100, 10**7


def run(problem: Placing, start: IntArray | None, run: Run) -> Outcome:
    options = run.options
    starts = [] if start is None else [start.tolist()]
    old = None
    if options.warm_start is not None:
        if options.scheduler is not None:
            raise InputError("a warm start runs on this machine, and cannot use a scheduler")
        old = OldProof(options.warm_start, problem, run)
        starts += old.solutions
    to_beat = problem.cost(start) if start is not None and run.first_improvement else None
    saved = run.checkpoint.state if run.checkpoint else None
    task = Task(problem, options.method, starts, to_beat, run.cutoff, saved, options.seed)
    task = replace(task, resumable=run.checkpoint is not None, device=_device(problem, options))
    if saved:
        task = replace(task, state=finish_root(task, saved, run))

    if task.method == "auto" and not saved and _prices_suffice(task, run):
        task = replace(task, method="assignment")

    efforts: Efforts = {}
    left, lost = _try_parts(task, run, old, efforts), False
    if isinstance(left, Summary):
        summary = left
    elif options.scheduler is None:
        summary = _search_here(left, run, old, math.inf, efforts).summary()
    else:
        from ibmcpp._methods.tree.cluster import solve_on_cluster

        summary, lost = solve_on_cluster(left, run)
    add_efforts(summary.efforts, efforts)
    outcome = _outcome(problem, summary)
    if (
        options.method == "semidefinite"
        and not _is_semidefinite(problem, summary)
        and summary.iterations > 1
    ):
        note(
            "no semidefinite relaxation ran: it takes nodes that other bounds leave open, with "
            "layers, up to 48 free facilities or at the root, and only if it fits the memory limit"
        )
    if old:
        outcome.details.update(old.counts())
    return replace(outcome, limit="cluster") if lost else outcome


def guess(problem: Placing, start: IntArray | None, within: _core.Monitor) -> IntArray | None:
    """A good solution, in a moment, and the same one every time."""
    task = Task(problem, "assignment", [] if start is None else [start.tolist()])
    search = LocalSearch(task, _core.Monitor(within=within))
    search.improve(min(_GUESSING_MOVES * problem.size, _GUESSING_WORK // problem.linear.size))
    solution = search.summary().solution
    return np.array(solution, dtype=np.int64) if solution else None


def _device(problem: Placing, options: Options) -> object:
    """PyTorch is imported here and nowhere else."""
    if options.device is None:
        return None
    if options.method == "assignment" or options.scheduler is not None:
        raise InputError("a device is for the methods auto and semidefinite, without a scheduler")
    if isinstance(problem, StandardRows) or problem.terms or problem.size > MAX_SIZE:
        raise InputError(
            f"a device takes a QAP of one product and at most {MAX_SIZE} locations, "
            "without sizes or rules"
        )
    if find_spec("torch") is None:
        raise InputError("a device needs PyTorch: install ibmcpp with its extra torch")
    from ibmcpp._methods.tree.device import open_device

    return open_device(str(options.device), problem.size, options.bytes())


def _prices_suffice(task: Task, run: Run) -> bool:
    """Tight rules may leave a tree so small that it takes less than one semidefinite root."""
    if not isinstance(task.problem, StandardRows) or run.cutoff is not None:
        return False
    size = np.count_nonzero(task.problem.allowed) / _ASSIGNMENTS_IN_A_GLANCE
    if not 0.1 < size < 4:
        return False
    limits = run.monitor.threads, _GLANCE_SECONDS * size, run.options.bytes()
    own = replace(task, method="assignment", resumable=False)
    search = LocalSearch(own, _core.Monitor(*limits, within=run.monitor))
    search.solve()
    return search.summary().open_bound is None


def _search_here(
    task: Task, run: Run, old: OldProof | None, seconds: float, spent: Efforts
) -> LocalSearch:
    """Hints only save time, so they go before the run does if memory runs out."""
    search = _search(task, run, old.hints if old else None, seconds)
    if not old or not old.hints or run.monitor.reason != _core.Stop.memory:
        return search
    state = search.snapshot()
    add_efforts(spent, search.summary().efforts)
    # Warm starts would pin the freed memory between them.
    state = replace(state, nodes=[node._replace(warm=None) for node in state.nodes])
    del search
    old.give_up()
    run.monitor.recover()
    return _search(replace(task, state=state), run, None, seconds)


def _search(task: Task, run: Run, hints: _core.Hints | None, seconds: float) -> LocalSearch:
    search = LocalSearch(task, run.monitor, run.proof, hints)
    with saving(search.snapshot, run):
        if run.cutoff is None:
            search.solve(seconds)
        else:
            search.run(seconds)
    return search


def _try_parts(task: Task, run: Run, old: OldProof | None, spent: Efforts) -> Task | Summary:
    """What is left of the task after its parts have had their turn, or how it ended meanwhile."""
    split = find_split(task.problem) if run.cutoff is None else None
    if split is None:
        return task
    # A glance finds a good solution, and no long root can hold it up. It leaves no proof.
    limits = run.monitor.threads, _GLANCE_SECONDS, run.options.bytes()
    own = replace(task, method="assignment", state=None, resumable=False)
    search = LocalSearch(own, _core.Monitor(*limits, within=run.monitor))
    search.solve()
    glance = search.summary()
    add_efforts(spent, {"parts": (0, 0, sum(each[2] for each in glance.efforts.values()))})
    task = replace(task, starts=[*task.starts, glance.solution])
    if glance.open_bound is None:
        return task
    parts = Parts(split, task, run)
    search = LocalSearch(task, run.monitor, run.proof)
    state = search.snapshot()
    for seconds in _TURNS:
        del search  # Its memory is the parts' now.
        state = parts.raised(state, spent)
        task = replace(task, state=state)
        if parts.are_done:
            return task
        search = _search_here(task, run, old, seconds, spent)
        if not search.active():
            return search.summary()
        state = search.snapshot()
        add_efforts(spent, search.summary().efforts)
    del search
    return replace(task, state=parts.raised(state, spent))


def _is_semidefinite(problem: Placing, summary: Summary) -> bool:
    if isinstance(problem, StandardRows):  # There it needs no trial.
        return "semidefinite" in summary.efforts
    return (
        not summary.chosen.isdisjoint({"semidefinite", "layered"}) or "confined" in summary.efforts
    )


def _outcome(problem: Placing, summary: Summary) -> Outcome:
    point = np.array(summary.solution, dtype=np.int64) if summary.solution else None
    method = "semidefinite" if _is_semidefinite(problem, summary) else "assignment"
    statistics = {
        part: dict(zip(("nodes", "pruned", "seconds"), effort, strict=True))
        for part, effort in summary.efforts.items()
    }
    return Outcome(
        point=point,
        bound=summary.bound(problem),
        infeasible=point is None and summary.open_bound is None,
        iterations=summary.iterations,
        columns=max(summary.examined, 1),
        details={"method": method, "statistics": statistics},
    )
