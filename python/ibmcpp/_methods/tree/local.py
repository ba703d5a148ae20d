"""The core's tree search on this machine's threads."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ibmcpp import _core
from ibmcpp._errors import InputError
from ibmcpp._methods.tree.lapack import Lapack
from ibmcpp._methods.tree.unbegun import UnbegunSearch
from ibmcpp._problems.rows.standard import Placing, StandardRows
from ibmcpp._storage.checkpoint import NO_BOUND, OpenNode, State

# Which nodes each method gives to the semidefinite relaxation.
_USE = {
    "assignment": _core.Use.never,
    "auto": _core.Use.on_trial,
    "semidefinite": _core.Use.always,
}

# For each part of the search: its nodes, how many of them it pruned, and its seconds.
Efforts = dict[str, tuple[int, int, float]]


def add_efforts(total: Efforts, more: Efforts) -> None:
    for name, effort in more.items():
        nodes, pruned, seconds = total.get(name, (0, 0, 0.0))
        total[name] = nodes + effort[0], pruned + effort[1], seconds + effort[2]


@dataclass(frozen=True)
class Task:
    """Search from `state`, or from the root, for solutions that cost less than `cutoff`.

    End early at one that costs less than `to_beat`. A `resumable` search notes how far it has come
    with the root.
    """

    problem: Placing
    method: str
    starts: list[list[int]]
    to_beat: int | None = None
    cutoff: int | None = None
    state: State | None = None
    seed: int = 0
    resumable: bool = False
    device: object = None


class Summary(NamedTuple):
    """A state without its nodes, but for their least bound. That is None if none is open."""

    solution: list[int]
    open_bound: int | None
    iterations: int
    examined: int
    chosen: frozenset[str]
    efforts: Efforts

    def bound(self, problem: Placing) -> int | None:
        """No solution costs less. None if the root has no bound yet, or there is no solution."""
        bounds = [] if self.open_bound is None else [self.open_bound]
        if self.solution:
            bounds.append(problem.cost(np.array(self.solution)))
        return None if NO_BOUND in bounds else min(bounds, default=None)


class LocalSearch:
    """The branch and bound of one process, as opposed to a cluster's. It is no heuristic."""

    def __init__(
        self,
        task: Task,
        monitor: _core.Monitor,
        proof: _core.ProofSink | None = None,
        hints: _core.Hints | None = None,
    ) -> None:
        problem, state = task.problem, task.state
        self._before = state or State([], [])
        self._lapack = Lapack(required=task.method == "semidefinite")
        cutoffs = [each for each in (task.cutoff, problem.ceiling) if each is not None]
        cutoff = min(cutoffs, default=None)
        starts = [start for start in (*task.starts, self._before.solution) if start]
        at_the_root = state is None or state.is_at_the_root
        self._search: _core.TreeSearch | _core.RowsSearch | UnbegunSearch
        try:
            self._search = _maker(problem, monitor, hints, proof)(
                starts=starts,
                to_beat=task.to_beat,
                cutoff=cutoff,
                nodes=state.nodes if state else None,
                semidefinite=_USE[task.method],
                chosen=sorted(self._before.chosen),
                lapack=self._lapack.routine,
                device=None if task.method == "assignment" else task.device,
                seed=task.seed,
                bookmarks=self._before.root or {} if task.resumable and at_the_root else None,
            )
        except _core.SetUpStopped:
            self._search = UnbegunSearch(problem, starts, cutoff, state)
        except InputError:
            raise
        except ValueError as error:  # A wrong environment variable, or an edited checkpoint.
            raise InputError(str(error)) from None

    def solve(self, seconds: float = math.inf) -> None:
        """Like `run`, with the heuristic along the way."""
        with self._lapack:
            self._search.solve(seconds)

    def improve(self, moves: int) -> None:
        self._search.improve(moves)

    def run(self, seconds: float) -> None:
        """Work on at least one node, and go on for about `seconds`."""
        with self._lapack:
            self._search.run(seconds)

    def active(self) -> bool:
        """Whether it has more to do, and no reason to end."""
        return self._search.active()

    def snapshot(self, meanwhile: Callable[[], object] | None = None) -> State:
        """Any thread may ask. No step is written while `meanwhile` runs."""
        nodes, iterations, examined = self._search.snapshot(meanwhile)
        open_nodes = [OpenNode(*node) for node in nodes]
        state = State(self._search.solution, open_nodes, *self._totals(iterations, examined))
        if state.is_at_the_root:
            return replace(state, root=self._search.bookmarks)
        return state if self._before.is_at_the_root else replace(state, root=self._before.root)

    def summary(self) -> Summary:
        bound, iterations, examined = self._search.tally()
        totals = self._totals(iterations, examined)
        return Summary(self._search.solution, bound, *totals, self._search.statistics)

    def _totals(self, iterations: int, examined: int) -> tuple[int, int, frozenset[str]]:
        before = self._before
        chosen = before.chosen.union(self._search.chosen)
        return before.iterations + iterations, before.examined + examined, chosen


def _maker(
    problem: Placing,
    monitor: _core.Monitor,
    hints: _core.Hints | None,
    proof: _core.ProofSink | None,
) -> Callable[..., _core.TreeSearch | _core.RowsSearch]:
    """The core's search for this kind of problem, short of its settings."""
    terms = problem.terms.flows, problem.terms.distances
    costs = problem.linear, problem.allowed.tobytes(), terms
    context = monitor, hints, proof
    if isinstance(problem, StandardRows):
        barred = problem.barred.flows, problem.barred.distances
        return partial(_core.RowsSearch, *context, *costs, barred, problem.entries, problem.limits)
    return partial(_core.TreeSearch, *context, problem.flow, problem.distance, *costs)
