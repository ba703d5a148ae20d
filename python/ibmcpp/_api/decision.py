"""From a method's outcome to a status and a proof, both about the user's own numbers.

If those were rounded, the method solves a relaxation. Where that leaves too wide a gap, the
rounding is fitted to the best solution known, and the method runs again.
"""

from contextlib import ExitStack, closing
from copy import copy
from dataclasses import dataclass, replace
from functools import partial

from ibmcpp import _core
from ibmcpp._errors import InputError
from ibmcpp._methods import Family
from ibmcpp._methods.contract import Outcome, Run
from ibmcpp._problems.base import Problem, Verdict
from ibmcpp._problems.rounding import MOST_ROUNDINGS, TOLERANCE
from ibmcpp._problems.rows.standard import Placing
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.history import History
from ibmcpp._run.limits import limit_of
from ibmcpp._run.options import Options
from ibmcpp._run.result import Status
from ibmcpp._storage.certificate import Certificate
from ibmcpp._storage.checkpoint import Checkpoint
from ibmcpp._system.lock import locked

# Past this size the least possible loss grows, and a run is likely to end at a limit anyway.
_PROVABLE_SIZE = 30


@dataclass(frozen=True)
class Decision:
    """`problem` has the rounding that the bound was proved with."""

    problem: Problem
    status: Status
    plan: IntArray | None
    verdict: Verdict
    outcome: Outcome
    limit: str | None = None
    checked: bool = False
    is_written: bool = False
    # Why the proof or the checkpoint could not be written.
    lost: InputError | None = None


@dataclass
class Decider:
    """With `to_beat`, the work ends at the first plan that is better than that one."""

    family: Family
    options: Options
    monitor: _core.Monitor
    history: History
    start: IntArray | None
    to_beat: IntArray | None

    def __post_init__(self) -> None:
        self._ends_early = self.to_beat is not None

    def decide(self, problem: Problem) -> Decision:
        with ExitStack() as stack:
            checkpoint = None
            if self.options.checkpoint is not None:
                stack.enter_context(locked(self.options.checkpoint))
                checkpoint = stack.enter_context(closing(Checkpoint(problem, self.options)))
                self.start, self.to_beat = (
                    None if plan is None else checkpoint.problem._carried(plan, problem)
                    for plan in (self.start, self.to_beat)
                )
                problem = checkpoint.problem
            if not checkpoint or not checkpoint.state:
                problem = self._fitted_to_guesses(problem)
            for left in reversed(range(MOST_ROUNDINGS)):
                if checkpoint and checkpoint.problem is not problem:
                    checkpoint.begin_again(problem)
                ended = self._attempt(problem, checkpoint, may_refit=left > 0)
                if isinstance(ended, Decision):
                    return ended
                problem = ended
        raise AssertionError("the last attempt is a decision")

    def _fitted_to_guesses(self, problem: Problem) -> Problem:
        """A moment's search shows which entries matter, and so saves a whole proof."""
        best = None
        for _ in range(MOST_ROUNDINGS if problem._rounding else 0):
            if not isinstance(problem._standard, Placing) or self.monitor.stopped():
                break
            from ibmcpp._methods.tree import guess

            start = None if best is None else problem._embedded(best)
            if (found := guess(problem._standard, start, self.monitor)) is None:
                break
            best = found if best is None or problem._is_better(found, best) else best
            loss = problem._verdict(best, problem._standard.cost(found)).gap or 0
            enough = TOLERANCE / 2 * max(problem._standard.size, _PROVABLE_SIZE) / _PROVABLE_SIZE
            if loss <= enough or (refitted := problem._finer(best, found)) is None:
                break
            problem = refitted
        return problem

    def _attempt(
        self, problem: Problem, checkpoint: Checkpoint | None, may_refit: bool
    ) -> Decision | Problem:
        """The decision, or the form of the problem for the next attempt."""
        self.history.follow(problem._standard)
        with ExitStack() as stack:
            certificate, journal = None, checkpoint.journal if checkpoint else None
            if self.options.wants_proof() or journal:
                certificate = Certificate(
                    problem, self.family.name, self.options, self.monitor, journal
                )
                stack.enter_context(closing(certificate))
            run = Run(self.options, self.monitor, self._ends_early, certificate, checkpoint)
            start = None if self.start is None else problem._embedded(self.start)
            if start is not None and self._is_beaten_by(problem, start):
                # The standard form lacks the given solution, and the point in its place is better.
                outcome = Outcome(point=start, bound=None, iterations=0, columns=0)
            else:
                outcome = self.family.run(problem._standard, start, run)

            found = best = outcome.point
            if found is not None and start is not None and problem._rounding:
                best = found if problem._is_better(found, start) else start
            decision = self._judged(problem, outcome, best)
            if decision.limit == "precision" and best is not None and found is not None:
                self.start, was_cut_short = best, problem._standard.cost(found) != outcome.bound
                if was_cut_short and self._ends_early and may_refit:
                    self._ends_early = False  # What it found was better only when rounded.
                    return copy(problem)
                if may_refit and (refitted := problem._finer(best, found)):
                    return refitted
            lost = checkpoint.lost if checkpoint else None
            if not certificate or decision.status == Status.NOT_OPTIMAL:
                return replace(decision, lost=lost)
            cost = None if best is None else problem._standard.cost(best)
            bound = "infeasible" if outcome.infeasible else outcome.bound
            checked = certificate.conclude(best, cost, bound)
            if self.options.check and not checked:  # A limit came while the old steps were read.
                decision = replace(decision, status=Status.LIMIT, limit=limit_of(self.monitor))
            lost = certificate.lost or lost
            return replace(decision, checked=checked, is_written=certificate.is_written, lost=lost)

    def _is_beaten_by(self, problem: Problem, plan: IntArray) -> bool:
        return self.to_beat is not None and problem._is_better(plan, self.to_beat)

    def _judged(self, problem: Problem, outcome: Outcome, best: IntArray | None) -> Decision:
        verdict = problem._verdict(best, outcome.bound)
        ended = partial(Decision, problem, plan=best, verdict=verdict, outcome=outcome)
        if outcome.infeasible:
            return ended(Status.INFEASIBLE)
        if best is not None and self._is_beaten_by(problem, best):
            return ended(Status.NOT_OPTIMAL)
        cost = None if outcome.point is None else problem._standard.cost(outcome.point)
        is_finished = cost is not None and cost == outcome.bound
        if is_finished and problem._is_optimal(verdict):
            return ended(Status.OPTIMAL)
        if self.monitor.stopped():
            return ended(Status.LIMIT, limit=outcome.limit or limit_of(self.monitor))
        if not (problem._rounding or problem._unrounded):
            raise RuntimeError(f"the method ended at cost {cost} and bound {outcome.bound}")
        return ended(Status.LIMIT, limit="precision")
