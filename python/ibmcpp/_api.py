"""`verify` and `solve`: from a problem, through a method, to a result and a proof."""

from contextlib import ExitStack, closing
from typing import Unpack

import numpy as np

from ibmcpp import _core
from ibmcpp._certificate import Certificate
from ibmcpp._checkpoint import Checkpoint
from ibmcpp._errors import InputError, StrPath
from ibmcpp._history import History, value_of
from ibmcpp._lock import locked
from ibmcpp._methods import choose
from ibmcpp._options import MoreOptions, Options
from ibmcpp._problems.base import Problem, require_problem
from ibmcpp._result import Interrupted, Result, Status
from ibmcpp._run import GLANCE_SECONDS, Outcome, Run, limit_of, new_monitor, supervise


def verify(
    problem: Problem,
    solution: object,
    method: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    certificate: StrPath | None = None,
    **more: Unpack[MoreOptions],
) -> Result:
    """Prove that `solution` is optimal, or find a better one.

    The better one need not be optimal. It is its own evidence, so no certificate is written for it.
    """
    if (solution.solution if isinstance(solution, Result) else solution) is None:
        raise InputError("verify needs a solution; solve finds one")
    options = Options(
        method=method, threads=threads, time_limit=time_limit, certificate=certificate, **more
    )
    return _decide(problem, solution, options, first_improvement=True)


def solve(
    problem: Problem,
    start: object = None,
    method: str = "auto",
    threads: int | None = None,
    time_limit: float | None = None,
    certificate: StrPath | None = None,
    **more: Unpack[MoreOptions],
) -> Result:
    """Find an optimal solution and prove it, or prove that there is none."""
    options = Options(
        method=method, threads=threads, time_limit=time_limit, certificate=certificate, **more
    )
    return _decide(problem, start, options, first_improvement=False)


def _decide(problem: Problem, given: object, options: Options, first_improvement: bool) -> Result:
    standard = require_problem(problem)._standard
    if isinstance(given, Result):
        given = given.solution
    start, given_cost, original = (None,) * 3 if given is None else problem._given(given)
    to_beat = given_cost if first_improvement else None
    family, options, start = choose(standard, options, start)
    monitor = new_monitor(options)

    def work() -> tuple[Outcome, Status, bool]:
        with ExitStack() as stack:
            checkpoint = certificate = None
            if options.checkpoint is not None:
                stack.enter_context(locked(options.checkpoint))
                checkpoint = stack.enter_context(closing(Checkpoint(standard, options)))
            journal = checkpoint.journal if checkpoint else None
            if options.wants_proof() or journal:
                certificate = Certificate(
                    standard, family.name, family.version, options, monitor, journal
                )
                stack.enter_context(closing(certificate))
            run = Run(options, monitor, first_improvement, certificate, checkpoint)
            if start is not None and to_beat is not None and standard.cost(start) < to_beat:
                # The standard form lacks the given solution, and the point in its place is better.
                outcome = Outcome(point=start, bound=None, iterations=0, columns=0)
            else:
                outcome = family.run(standard, start, run)
            cost = None if outcome.point is None else standard.cost(outcome.point)
            status = _status(outcome, cost, to_beat, monitor)
            if not certificate or status == Status.NOT_OPTIMAL:
                return outcome, status, False
            bound = "infeasible" if outcome.infeasible else outcome.bound
            return outcome, status, certificate.conclude(outcome.point, cost, bound)

    history = History(standard, monitor)

    def glance() -> None:
        progress = history.glance()
        if options.progress and progress.seconds >= GLANCE_SECONDS:
            options.progress(progress)

    (outcome, status, checked), interrupted = supervise(work, monitor, glance)
    point = outcome.point
    cost = None if point is None else standard.cost(point)
    if start is not None and cost == given_cost and np.array_equal(np.asarray(point), start):
        point = original  # The user gets back the very solution that they gave.
    vector = None if point is None else problem._vector(point).copy()
    if vector is not None:
        vector.flags.writeable = False
    result = Result(
        **{"method": options.method, **outcome.details},
        status=status,
        solution=None if point is None else problem._solution(point),
        x=vector,
        placement=None if point is None else problem._placement(point),
        exact_objective=None if cost is None else standard.value(cost),
        exact_bound=None if outcome.bound is None else standard.value(outcome.bound),
        given_objective=value_of(standard, given_cost),
        precision=problem.precision,
        made_integer=problem.made_integer,
        iterations=outcome.iterations,
        columns=outcome.columns,
        seconds=monitor.seconds,
        checked=checked,
        limit=(outcome.limit or limit_of(monitor)) if status == Status.LIMIT else None,
        forecast=monitor.forecast if status == Status.LIMIT else None,
        history=history.ending_at(cost, outcome.bound),
    )
    if interrupted:
        raise Interrupted(result)
    return result


def _status(
    outcome: Outcome, cost: int | None, to_beat: int | None, monitor: _core.Monitor
) -> Status:
    if outcome.infeasible:
        return Status.INFEASIBLE
    if cost is not None and to_beat is not None and cost < to_beat:
        return Status.NOT_OPTIMAL
    if cost is not None and cost == outcome.bound:
        return Status.OPTIMAL
    if monitor.reason == _core.Stop.none:
        raise RuntimeError(f"the method ended at cost {cost} and bound {outcome.bound}")
    return Status.LIMIT
