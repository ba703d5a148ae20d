"""A bound for flows that fall into separate groups: the sum of what each group costs on its own.

One tree would repeat the proof for each group under every placement of the others. The whole
problem is a part too, which is how a root that has already been branched on gets a better bound.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ibmcpp import _core
from ibmcpp._format.rules import END_OF_PART, PART
from ibmcpp._methods.contract import Run
from ibmcpp._methods.tree.local import Efforts, LocalSearch, Task
from ibmcpp._methods.tree.unbegun import root_of
from ibmcpp._problems.qap.standard import StandardQAP, part_of
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp._storage.checkpoint import State

# The parts get this share of the forecast, or twice as long as the run has taken if that is more,
# within these seconds. They never get more than this share of the time that is left.
_SHARE, _LEAST_SECONDS, _MOST_SECONDS = 0.25, 1.0, 120.0


class Split(NamedTuple):
    """Each point of the side is in one of the parts. The largest comes last."""

    side: int
    parts: list[BoolArray]


class Attempt(NamedTuple):
    """`solved` says that more time would not have given a better bound."""

    state: State
    efforts: Efforts
    solved: bool


def find_split(problem: StandardQAP) -> Split | None:
    """By the components of either matrix. Points that stand alone make one part together."""
    for side, matrix in enumerate((problem.flow, problem.distance) if problem.one_product else ()):
        labels = _components(matrix)
        sizes = np.bincount(labels)
        groups = [labels == label for label in np.argsort(sizes) if sizes[label] > 1]
        if len(groups) > 1:
            alone = sizes[labels] == 1
            return Split(side, [alone, *groups] if alone.any() else groups)
    return None


def _components(matrix: IntArray) -> IntArray:
    """SciPy's routine takes longer to import than a small problem takes to prove."""
    linked = (matrix != 0) | (matrix.T != 0)
    labels = np.full(len(matrix), -1)
    while (unseen := np.flatnonzero(labels < 0)).size:
        frontier = unseen[:1]
        while frontier.size:
            labels[frontier] = unseen[0]
            frontier = np.flatnonzero(linked[frontier].any(axis=0) & (labels < 0))
    return labels


def bound_by_parts(split: Split, task: Task, state: State, run: Run) -> Attempt:
    """Raise the open nodes to the sum of the parts' bounds, if each part gets one in time."""
    whole, began = run.monitor, run.monitor.seconds
    wanted = min(max(_SHARE * (whole.forecast or 0), 2 * began, _LEAST_SECONDS), _MOST_SECONDS)
    whole.forecast = None  # It is the tree's, and the parts may spare all of that.
    end = began + min(wanted, _SHARE * (run.options.seconds() - began))
    bounds, summaries = [], []
    for inside in split.parts:
        seconds = (end - whole.seconds) / (1 if inside is split.parts[-1] else 2)
        if whole.stopped() or seconds <= 0:
            break
        part = part_of(task.problem, split.side, inside)
        if run.proof:
            run.proof.add(PART, [[split.side], np.flatnonzero(inside)])
        monitor = _core.Monitor(whole.threads, seconds, run.options.bytes(), within=whole)
        own = Task(part, task.method, [state.solution], seed=task.seed)
        search = LocalSearch(own, monitor, run.proof)
        search.solve()
        summaries.append(search.summary())
        bound = summaries[-1].bound(part)
        if run.proof:
            run.proof.add(END_OF_PART, [[] if bound is None else [bound]])
        if bound is None:
            break
        bounds.append(bound)

    if complete := len(bounds) == len(split.parts):
        state = _raised(state, sum(bounds))
    examined = sum(summary.examined for summary in summaries)
    branched = sum(summary.iterations for summary in summaries)
    return Attempt(
        state=replace(
            state, iterations=state.iterations + branched, examined=state.examined + examined
        ),
        efforts={"parts": (examined, examined - branched, whole.threads * (whole.seconds - began))},
        solved=complete and all(summary.open_bound is None for summary in summaries),
    )


def finish_root(task: Task, state: State, run: Run) -> State:
    """Raise the open nodes to their root's bound, if an earlier release may have cut that short."""
    problem = task.problem
    if state.root is None or state.is_at_the_root:
        return state
    if not state.nodes or not problem.one_product:
        return replace(state, root=None)
    if run.proof:
        run.proof.add(PART, [[0], np.arange(problem.size)])
    fresh = replace(state, nodes=[root_of(problem)])
    search = LocalSearch(replace(task, state=fresh, to_beat=None), run.monitor, run.proof)
    search.run(0)
    bound, ended = search.summary().bound(problem), search.snapshot()
    if run.proof:
        run.proof.add(END_OF_PART, [[] if bound is None else [bound]])
    state = replace(state, solution=ended.solution, chosen=ended.chosen, root=ended.root)
    return state if bound is None else _raised(state, bound)


def _raised(state: State, bound: int) -> State:
    nodes = [node._replace(bound=max(node.bound, bound)) for node in state.nodes]
    return replace(state, nodes=nodes)
