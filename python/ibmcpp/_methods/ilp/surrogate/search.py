"""Select, relax, replace, with the objective as a row.

A column is a box. It is relaxed to one knapsack: a combination of the rows that an LP proposes and
integers confirm. If the box holds no point of the knapsack, nothing replaces it. Otherwise the
knapsack narrows it, and its two halves replace it. The core's `Prover` does all that is exact, by
the rules of docs/proofs-surrogate.md.

The rules allow cuts only before the first split, and a better solution makes the root stronger. So
the first trees are trials, whose steps are held back: one that finds a much better solution is
discarded, and the search restarts. The trials end when HiGHS's own search is asked for solutions.
"""

from collections.abc import Sequence

import numpy as np

from ibmcpp import _core
from ibmcpp._methods.contract import Outcome, Run
from ibmcpp._methods.ilp.box import Box
from ibmcpp._methods.ilp.branching import Move, Split, Splitter, bisect, moves
from ibmcpp._methods.ilp.diving import dive
from ibmcpp._methods.ilp.greedy import Greedy
from ibmcpp._methods.ilp.highs import Proposal
from ibmcpp._methods.ilp.surrogate.columns import Column, OpenColumns
from ibmcpp._methods.ilp.surrogate.program import Program
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.standard import IntArray

# HiGHS is first asked after so many LPs, and again whenever their number has grown by this factor.
# After a search that did not beat the best solution, one turn is left out.
_TRIAL_SOLVES, _SEARCH_GROWTH = 500, 16
# Its search gets one node for so many LPs.
_SOLVES_FOR_NODE = 20
# A column is relaxed again if narrowing has cut off its LP's point, up to so many times in all.
_MAX_PASSES = 3
# Splits at an LP's point can creep along a wide interval, so deep ones alternate with bisections.
_CREEPING_DEPTH = 100
# Dives come at ever longer intervals, of which this is the first.
_DIVE_INTERVAL = 10
# The upper half is examined first if the variable's fractional part is above this.
_UPWARDS_FROM = 0.3
# A short step can take long to check, and a checker that lags would delay a stop.
_FLUSH_SECONDS = 0.1
_MAX_COST = 2**63 - 1


class Search:
    def __init__(self, problem: StandardILP, start: IntArray | None, run: Run) -> None:
        self._problem, self._run, self._monitor = problem, run, run.monitor
        self._prover = _core.Prover(problem, recording=run.proof is not None)
        self._program = Program(problem, self._prover, run.monitor)
        self._splitter = Splitter(self._prover, len(problem.objective))
        self._best: IntArray | None = None
        self._refuted = False
        self._examined = self._splits = self._last_number = self._next_dive = 0
        self._share, self._next_flush = 0.0, _FLUSH_SECONDS
        self._next_search: float = _TRIAL_SOLVES
        # In a trial, the target when the root was split, and when a restart was last considered.
        self._trial: tuple[int, int] | None = None
        if start is not None:
            self._adopt(start)
        cheapest = problem.cost(np.where(problem.objective > 0, problem.lower, problem.upper))
        box = Box(problem.lower, problem.upper).copy()
        self._root = Column(0, box, cheapest, self._prover.round(True, np.empty(0)))
        self._open = OpenColumns(self._root)
        self._greedy = Greedy(problem, run.monitor)
        if start is None:
            self._offer(self._greedy.from_a_corner(box))

    def finish(self) -> Outcome:
        while self._open and not self._refuted and not self._monitor.stopped():
            self._publish()
            if self._last_number and self._program.solves >= self._next_search:
                self._ask_highs()
            elif self._trial and self._prover.target < self._trial[1]:
                self._consider_restart(self._trial[0])
            else:
                self._advance()
        infeasible = self._best is None and not self._open
        bound = None if infeasible else self._prove_bound()
        self._pass_on_steps()
        return Outcome(
            point=self._best,
            bound=bound,
            iterations=self._splits,
            columns=self._examined,
            infeasible=infeasible,
        )

    def _advance(self) -> None:
        column = self._open.select()
        self._examined += 1
        halves = self._replace(column)
        if column.move:
            self._splitter.record(column.move, column.box.free() if halves else 0)
        if halves:
            self._open.add(*halves)
        else:
            self._share += 0.5**column.depth
        if self._open.full():
            self._monitor.stop(_core.Stop.memory)

    def _replace(self, column: Column) -> tuple[Column, Column] | None:
        """The two columns that replace this one, or None if it holds no better point."""
        prover, box = self._prover, column.box
        if column.bound >= prover.target:
            prover.drop(column.number, column.witness)
            return None
        for _ in range(_MAX_PASSES):
            target = prover.target
            left, proposal = self._relax(column) if column.depth else self._strengthen(column)
            if not left:
                return None
            if not proposal or proposal.point is None or self._refuted:
                break
            if self._splits >= self._next_dive:
                self._next_dive = 2 * self._splits + _DIVE_INTERVAL
                self._offer(dive(prover, self._program.relaxation, box, proposal.point))
            if prover.target == target and box.holds(proposal.point):
                break
        if not column.depth:
            self._program.update(box)
            self._pass_on_steps()
            self._trial = (target, target) if self._next_search == _TRIAL_SOLVES else None
        return self._split(column, proposal)

    def _strengthen(self, root: Column) -> tuple[bool, Proposal | None]:
        """Relax the root in rounds of reductions and cuts, while they pay."""
        costs: list[float] = []
        while True:
            left, proposal = self._relax(root)
            if not left or not proposal or self._refuted:
                return left, proposal
            if not costs and proposal.point is not None:
                self._offer(self._greedy.near(proposal.point, root.box))
            costs.append(proposal.cost)
            if not self._program.cut(root.box, proposal, costs):
                return left, proposal

    def _relax(self, column: Column) -> tuple[bool, Proposal | None]:
        """Narrow the column by single rows and by its LP. Tell whether it is left to be split."""
        prover, box, number = self._prover, column.box, column.number
        if not prover.propagate(box, number, column.move.variable if column.move else None):
            return False, None
        if not column.depth:
            if not prover.propagate_with_partners(box, number, self._monitor):
                return False, None
            self._program.update(box)
        proposal = self._program.relaxation.solve(box.lower, box.upper)
        if proposal and not self._apply(column, proposal):
            return False, None
        if box.free():
            return True, proposal
        self._offer(box.lower)
        # The one point now violates a row: if no other, then the objective's.
        return prover.propagate(box, number), None

    def _apply(self, column: Column, proposal: Proposal) -> bool:
        """Narrow the column by the proposed combination, and tell whether it is left."""
        prover = self._prover
        if column.move:
            self._splitter.learn(column.move, proposal.cost)
        if proposal.point is not None and proposal.cost < prover.target:
            self._offer(column.box.nearest(proposal.point))
        combination = prover.round(proposal.point is not None, proposal.weights)
        if (slack := prover.apply(combination, column.box, column.number)) is None:
            return False
        if multiplier := combination.objective_multiplier:
            bound = prover.target - 1 - slack // multiplier
            if bound > column.bound:
                column.bound, column.witness = bound, combination
        return True

    def _split(self, column: Column, proposal: Proposal | None) -> tuple[Column, Column]:
        split: Split | None = None
        made: Sequence[Move | None] = (None, None)
        upwards = False
        creeping = column.depth > _CREEPING_DEPTH and column.depth % 2
        if proposal and proposal.point is not None and not creeping and not self._refuted:
            situation = column.box, proposal.point, proposal.cost
            if split := self._splitter.choose(self._program.relaxation, *situation):
                made = moves(split, *situation)
                upwards = proposal.point[split.variable] % 1 > _UPWARDS_FROM
        split = split or bisect(column.box)
        self._prover.split(column.number, *split)
        self._splits += 1
        self._last_number += 2
        numbers = self._last_number - 1, self._last_number
        below, above = (
            Column(number, box, column.bound, column.witness, column.depth + 1, move)
            for number, box, move in zip(numbers, split.halves(column.box), made, strict=True)
        )
        return (above, below) if upwards else (below, above)

    def _consider_restart(self, root_target: int) -> None:
        """Restart if the root's bound, against today's target, would fix many variables."""
        self._trial, box = (root_target, self._prover.target), self._root.box.copy()
        if self._prover.apply(self._root.witness, box) is None or self._program.outgrown(box):
            self._restart()

    def _ask_highs(self) -> None:
        box, solves, target = self._root.box, self._program.solves, self._prover.target
        points, complete = self._program.relaxation.search(
            box.lower, box.upper, target, solves // _SOLVES_FOR_NODE
        )
        for point in points:
            if np.isfinite(point).all():
                self._offer(box.nearest(point))
        in_vain = self._best is not None and self._prover.target == target
        self._next_search = np.inf if complete else _SEARCH_GROWTH ** (1 + in_vain) * solves
        if self._trial and self._prover.target < self._trial[0] and not self._monitor.stopped():
            self._restart()
        self._trial = None

    def _restart(self) -> None:
        """Discard the trial's steps and columns. The cuts and what was learnt of splits stay."""
        self._prover.take_steps()
        self._prover.aim_below(self._prover.target)
        self._open, self._last_number, self._share = OpenColumns(self._root), 0, 0.0
        self._trial = None

    def _offer(self, point: IntArray | None) -> None:
        """Take a point within the bounds if it meets every row, the objective row among them."""
        if point is not None and self._prover.admits(point):
            self._adopt(point.copy())
            self._refuted = self._run.first_improvement

    def _adopt(self, point: IntArray) -> None:
        cost = self._problem.cost(point)
        if abs(cost) >= _MAX_COST:
            raise OverflowError("in whole units, a solution's cost is past the limit of 2^63")
        self._best, self._monitor.best = point, cost
        self._prover.aim_below(cost)

    def _prove_bound(self) -> int | None:
        """Lower the target until the witness of every open column drops it."""
        if not self._open:
            return self._prover.target
        bound = min(self._open.least_bound(), self._prover.target)
        if abs(bound) >= _MAX_COST:
            return None
        if not self._refuted:
            self._prover.aim_below(bound)
            for column in self._open:
                self._prover.drop(column.number, column.witness)
        return bound

    def _publish(self) -> None:
        monitor = self._monitor
        # What a trial has proved may yet be discarded.
        bound = self._root.bound if self._trial else self._open.least_bound()
        bound = min(bound, self._prover.target)
        monitor.iterations, monitor.columns = self._splits, self._examined
        monitor.bound = monitor.proven = bound if abs(bound) < _MAX_COST else None
        monitor.share = self._share
        if not self._trial and monitor.seconds > self._next_flush:
            self._pass_on_steps()

    def _pass_on_steps(self) -> None:
        if proof := self._run.proof:
            proof.write(self._prover.take_steps())
            proof.flush()
        self._next_flush = self._monitor.seconds + _FLUSH_SECONDS
