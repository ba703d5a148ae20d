"""What stands in for the core's search if a limit leaves no time or no room to set that up."""

from collections.abc import Callable

import numpy as np

from ibmcpp._problems.rows.standard import Placing
from ibmcpp._storage.checkpoint import NO_BOUND, OpenNode, State


class UnbegunSearch:
    """It does no work, and hands back the nodes and the best of the solutions that it was given."""

    def __init__(
        self, problem: Placing, starts: list[list[int]], cutoff: int | None, state: State | None
    ) -> None:
        self._nodes = state.nodes if state else [root_of(problem)]
        self.bookmarks = (state and state.root) or {}
        self.chosen: list[str] = []
        self.statistics: dict[str, tuple[int, int, float]] = {}
        points = map(np.array, (*starts, range(problem.size)))
        costs = [(problem.cost(point), point.tolist()) for point in points if problem.admits(point)]
        cost, best = min(costs, key=lambda pair: pair[0], default=(0, []))
        self.solution: list[int] = best if cutoff is None or cost < cutoff else []

    def run(self, _amount: float) -> None:
        pass

    solve = improve = run

    def active(self) -> bool:
        return False

    def snapshot(self, meanwhile: Callable[[], object] | None) -> tuple[list[OpenNode], int, int]:
        if meanwhile:
            meanwhile()
        return self._nodes, 0, 0

    def tally(self) -> tuple[int | None, int, int]:
        return min((node.bound for node in self._nodes), default=None), 0, 0


def root_of(problem: Placing) -> OpenNode:
    return OpenNode([], problem.allowed.tobytes(), NO_BOUND, 1.0)
