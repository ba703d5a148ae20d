"""The core's tree search on this machine's threads."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from ibmcpp import _core
from ibmcpp._checkpoint import OpenColumn, State
from ibmcpp._errors import InputError
from ibmcpp._methods.tree.lapack import Lapack
from ibmcpp._problems.standard import StandardQAP

_USE = {
    "assignment": _core.Semidefinite.never,
    "auto": _core.Semidefinite.if_long,
    "semidefinite": _core.Semidefinite.preferred,
}


@dataclass(frozen=True)
class Task:
    """Search from `state`, or from the root, for solutions that cost less than `cutoff`.

    End early at one that costs less than `to_beat`.
    """

    problem: StandardQAP
    method: str
    starts: list[list[int]]
    to_beat: int | None = None
    cutoff: int | None = None
    state: State | None = None


class Summary(NamedTuple):
    """A state without its columns, but for their least bound. That is None if none is open."""

    solution: list[int]
    open_bound: int | None
    iterations: int
    examined: int
    semidefinite: bool


class LocalSearch:
    def __init__(
        self,
        task: Task,
        monitor: _core.Monitor,
        proof: _core.ProofSink | None = None,
        hints: _core.Hints | None = None,
    ) -> None:
        problem, state = task.problem, task.state
        self._before = state or State([], [])
        self._lapack = Lapack()
        engaged = task.method == "auto" and self._before.semidefinite
        try:
            self._search = _core.TreeSearch(
                flow=problem.flow,
                distance=problem.distance,
                linear=problem.linear,
                allowed=problem.allowed.tobytes(),
                monitor=monitor,
                starts=[start for start in (*task.starts, self._before.solution) if start],
                to_beat=task.to_beat,
                cutoff=task.cutoff,
                columns=state.columns if state else None,
                semidefinite=_core.Semidefinite.if_cheaper if engaged else _USE[task.method],
                lapack=self._lapack.routines,
                hints=hints,
                proof=proof,
            )
        except InputError:
            raise
        except ValueError as error:  # A wrong IBMCPP_SIMD, or a checkpoint that was edited.
            raise InputError(str(error)) from None

    def solve(self) -> None:
        """Run to the end or to a limit, with tabu search along the way."""
        with self._lapack:
            self._search.solve()

    def improve(self, moves: int) -> None:
        self._search.improve(moves)

    def run(self, seconds: float) -> None:
        """Replace at least one column, and go on for about `seconds`."""
        with self._lapack:
            self._search.run(seconds)

    def snapshot(self, meanwhile: Callable[[], object] | None = None) -> State:
        """Any thread may ask. No step is written while `meanwhile` runs."""
        columns, iterations, examined = self._search.snapshot(meanwhile)
        open_columns = [OpenColumn(*column) for column in columns]
        return State(self._search.solution, open_columns, *self._totals(iterations, examined))

    def summary(self) -> Summary:
        bound, iterations, examined = self._search.tally()
        return Summary(self._search.solution, bound, *self._totals(iterations, examined))

    def _totals(self, iterations: int, examined: int) -> tuple[int, int, bool]:
        before = self._before
        semidefinite = before.semidefinite or self._search.semidefinite
        return before.iterations + iterations, before.examined + examined, semidefinite
