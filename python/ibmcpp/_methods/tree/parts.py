"""A bound for flows that fall into separate groups: the sum of what each group costs on its own.

One tree would repeat the proof for each group under every placement of the others. The whole
problem is a part too, which is how a root that has already been branched on gets a better bound.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ibmcpp import _core
from ibmcpp._format.rules import END_OF_PART, PART
from ibmcpp._methods.contract import Run
from ibmcpp._methods.tree.local import Efforts, LocalSearch, Summary, Task, add_efforts
from ibmcpp._methods.tree.unbegun import root_of
from ibmcpp._problems.qap.standard import StandardQAP, part_of
from ibmcpp._problems.rows.standard import Placing
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp._storage.checkpoint import State
from ibmcpp.checker.tree.problem import without_offsets

# No checkpoint holds the work on a part, so an attempt ends after this long.
_MOST_SECONDS = 120.0
# Without a time limit, a proof is out of reach if it would take longer than this.
_HORIZON_SECONDS = 3600.0


class Split(NamedTuple):
    """Each point of the side is in one of the parts. The largest comes last.

    They are parts of `whole`, which is the problem less a `constant`.
    """

    whole: StandardQAP
    constant: int
    side: int
    parts: list[BoolArray]


def find_split(problem: Placing) -> Split | None:
    """By the components of either matrix. Points that stand alone make one part together."""
    if not isinstance(problem, StandardQAP) or not problem.one_product:
        return None
    whole, constant = without_offsets(problem)
    whole = whole if constant else problem
    for side, matrix in enumerate((whole.flow, whole.distance)):
        labels = _components(matrix)
        sizes = np.bincount(labels)
        groups = [labels == label for label in np.argsort(sizes) if sizes[label] > 1]
        if len(groups) > 1:
            alone = sizes[labels] == 1
            return Split(whole, constant, side, [alone, *groups] if alone.any() else groups)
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


class Parts:
    """The sum of the parts' optima proves a solution optimal just if that is optimal in each part.

    So each new solution is verified part by part, which ends at once where it fails. Short of that
    the sum is still a bound, and is worked out if the tree has no proof in reach.
    """

    def __init__(self, split: Split, task: Task, run: Run) -> None:
        self._split, self._task, self._run = split, task, run
        self._refuted: list[int] | None = None
        self.are_done = False

    def raised(self, state: State, spent: Efforts) -> State:
        """The state with its open nodes raised to the sum, if each part gets a bound in time."""
        whole, problem = self._run.monitor, self._task.problem
        began, left = whole.seconds, self._run.options.seconds() - whole.seconds
        known = [each for each in (state.solution, *self._task.starts) if each]
        best = min(known, key=lambda each: problem.cost(np.array(each)), default=None)
        for_a_bound = (whole.forecast or 0) > min(left, _HORIZON_SECONDS)
        to_beat = self._task.to_beat
        is_beaten = best and to_beat is not None and problem.cost(np.array(best)) < to_beat
        if best is None or is_beaten or (best == self._refuted and not for_a_bound):
            return state
        whole.forecast = None  # It is the tree's, and the parts may spare all of that.
        end = began + min(left / 2, max(2 * began, 1) if for_a_bound else math.inf, _MOST_SECONDS)
        bounds, summaries = [], []
        for inside in self._split.parts:
            seconds = (end - whole.seconds) / (1 if inside is self._split.parts[-1] else 2)
            if whole.stopped() or seconds <= 0:
                break
            bound, summary, is_refuted = self._search(inside, best, seconds, for_a_bound)
            summaries.append(summary)
            if bound is None or is_refuted:
                break
            bounds.append(bound)

        self._refuted = best
        if len(bounds) == len(self._split.parts):
            state = _raised(state, self._split.constant + sum(bounds))
            self.are_done = all(summary.open_bound is None for summary in summaries)
        examined = sum(summary.examined for summary in summaries)
        branched = sum(summary.iterations for summary in summaries)
        seconds = whole.threads * (whole.seconds - began)
        add_efforts(spent, {"parts": (examined, examined - branched, seconds)})
        return replace(
            state, iterations=state.iterations + branched, examined=state.examined + examined
        )

    def _search(
        self, inside: BoolArray, best: list[int], seconds: float, to_the_end: bool
    ) -> tuple[int | None, Summary, bool]:
        """A part's bound, and whether its search ended at a solution that is better there."""
        run, side = self._run, self._split.side
        part = part_of(self._split.whole, side, inside)
        cost = part.cost(np.array(best))
        if run.proof:
            run.proof.add(PART, [[side + 2 * bool(self._split.constant)], np.flatnonzero(inside)])
        limits = run.monitor.threads, seconds, run.options.bytes()
        to_beat = None if to_the_end else cost
        own = Task(part, self._task.method, [best], to_beat, seed=self._task.seed)
        search = LocalSearch(own, _core.Monitor(*limits, within=run.monitor), run.proof)
        search.solve()
        summary = search.summary()
        bound = summary.bound(part)
        if run.proof:
            run.proof.add(END_OF_PART, [[] if bound is None else [bound]])
        return bound, summary, not to_the_end and part.cost(np.array(summary.solution)) < cost


def finish_root(task: Task, state: State, run: Run) -> State:
    """Raise the open nodes to their root's bound, if an earlier release may have cut that short."""
    problem = task.problem
    if state.root is None or state.is_at_the_root:
        return state
    if not state.nodes or not isinstance(problem, StandardQAP) or not problem.one_product:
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
