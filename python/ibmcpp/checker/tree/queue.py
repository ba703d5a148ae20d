"""Assertions wait here until enough of one shape have come, and are then confirmed side by side."""

from collections import Counter, defaultdict

from ibmcpp.checker.team import Team
from ibmcpp.checker.tree.assertion import Assertion
from ibmcpp.checker.tree.bounds import confirm
from ibmcpp.checker.tree.graph import Graph
from ibmcpp.checker.tree.problem import NormalForm
from ibmcpp.checker.tree.star_step import StarStep
from ibmcpp.checker.tree.stars import confirm_stars

# A step with layers may be small at any depth, so there can be hundreds of unfinished batches.
_BATCH_ENTRIES, _WAITING_ENTRIES = 2**18, 2**24

# The number of free facilities, whether there are potentials, and whether there are layers.
_Shape = tuple[int, bool, bool]


class Arithmetic:
    """What each process needs to confirm a batch."""

    def __init__(self, problem: NormalForm) -> None:
        self._problem = problem
        self._graph: Graph | None = None

    def confirm(self, batch: list[Assertion]) -> None:
        confirm(self._problem, batch)

    def confirm_stars(self, batch: list[StarStep]) -> None:
        side, shift = batch[0].side, batch[0].shift
        if not self._graph or (self._graph.side, self._graph.shift) != (side, shift):
            self._graph = Graph(self._problem, side, shift)
        confirm_stars(self._problem, self._graph, batch)


class Queue:
    """The batches depend on the proof alone, and not on the team."""

    def __init__(self, problem: NormalForm, team: Team) -> None:
        self._problem, self._team = problem, team
        team.context = Arithmetic(problem)
        self._batches: dict[_Shape, list[Assertion]] = defaultdict(list)
        self._entries: Counter[_Shape] = Counter()
        self._waiting = 0
        self._stars: list[StarStep] = []
        self._star_entries = 0

    def add(self, assertion: Assertion) -> None:
        """May reject this assertion or an earlier one."""
        if assertion.squares is not None or assertion.spectra is not None:
            self._team.submit(Arithmetic.confirm, [assertion])
            return
        m, layers = len(assertion.duals), assertion.layers
        shape = m, assertion.potentials is not None, layers is not None
        self._batches[shape].append(assertion)
        entries = max(layers.entries() if layers else m**3, self._problem.n**2)
        self._entries[shape] += entries
        self._waiting += entries
        if self._entries[shape] >= _BATCH_ENTRIES:
            self._submit_batch(shape)
        elif self._waiting >= _WAITING_ENTRIES:
            self._submit_batch(self._entries.most_common(1)[0][0])

    def add_stars(self, step: StarStep) -> None:
        """The same for the rule `stars`. A batch ends where the side or the shift changes."""
        if self._stars and (self._stars[0].side, self._stars[0].shift) != (step.side, step.shift):
            self._submit_stars()
        self._stars.append(step)
        self._star_entries += self._problem.n**2 + len(step.potentials) + len(step.tolls)
        if self._star_entries >= _BATCH_ENTRIES:
            self._submit_stars()

    def finish(self) -> None:
        """Return only if every assertion so far holds."""
        self._submit_stars()
        while self._batches:
            self._submit_batch(next(reversed(self._batches)))
        self._team.settle()

    def _submit_batch(self, shape: _Shape) -> None:
        self._waiting -= self._entries.pop(shape)
        self._team.submit(Arithmetic.confirm, self._batches.pop(shape))

    def _submit_stars(self) -> None:
        batch, self._stars, self._star_entries = self._stars, [], 0
        if batch:
            self._team.submit(Arithmetic.confirm_stars, batch)
