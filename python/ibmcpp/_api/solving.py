"""`verify` and `solve`: from a problem, through a method, to a result and a proof."""

from dataclasses import replace
from functools import partial
from typing import Unpack

import numpy as np

from ibmcpp import _core
from ibmcpp._api.decision import Decider, Decision
from ibmcpp._api.result import Result
from ibmcpp._errors import InputError, OutputError, StrPath
from ibmcpp._methods import choose, form_for
from ibmcpp._problems.base import Problem, plain, require_problem
from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._problems.qap.site import moved
from ibmcpp._problems.rounding import TOLERANCE
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.forecast import middle
from ibmcpp._run.history import History
from ibmcpp._run.limits import GLANCE_SECONDS, new_monitor, supervise
from ibmcpp._run.options import MoreOptions, Options
from ibmcpp._run.result import Interrupted, Progress
from ibmcpp._storage.guard import guard, outputs_of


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
    require_problem(problem)
    if isinstance(given, Result):
        given = given.solution
    problem = form_for(problem, options)
    plan = None if given is None else problem._plan(given)
    point = None if plan is None else problem._embedded(plan)
    family, options, start = choose(problem._standard, options, point)
    guard(outputs_of(options), filter(None, [options.warm_start]), options.force)
    monitor = new_monitor(options)
    history = History(monitor)
    to_beat = plan if first_improvement else None
    decider = Decider(family, options, monitor, history, start if plan is None else plan, to_beat)

    wishes: list[str] = []

    def glance() -> None:
        if wish := _wish_to_stop(history.glance(), options, history):
            wishes.append(wish)
            monitor.stop()

    decision, interrupted = supervise(partial(decider.decide, problem), monitor, glance)
    if decision.limit == "interrupt" and wishes and not interrupted:
        # The search judged the gap by its rounded numbers.
        excess = (decision.verdict.gap or 0) - (options.gap or 0)
        is_wider = wishes[0] == "gap" and excess > TOLERANCE
        decision = replace(decision, limit="precision" if is_wider else wishes[0])
    plan = None if plan is None else decision.problem._carried(plan, problem)
    result = _result(decision, plan, options, monitor, history)._of(problem)
    if decision.lost:
        raise OutputError(str(decision.lost), result)
    if interrupted:
        raise Interrupted(result)
    return result


def _wish_to_stop(progress: Progress, options: Options, history: History) -> str | None:
    """The limit that ends the run here, if the caller has set one."""
    try:
        is_told = options.progress and progress.seconds >= GLANCE_SECONDS
        if is_told and options.progress and options.progress(progress) is True:
            return "callback"
    except StopIteration:
        return "callback"
    gap = None if options.gap is None else history.proven_gap()
    return "gap" if gap is not None and 0 < gap <= (options.gap or 0) else None


def _result(
    decision: Decision,
    given: IntArray | None,
    options: Options,
    monitor: _core.Monitor,
    history: History,
) -> Result:
    problem, plan, verdict = decision.problem, decision.plan, decision.verdict
    given_objective = None if given is None else problem._objective(given)
    is_as_good = given_objective == verdict.objective
    if (
        given is not None
        and is_as_good
        and np.array_equal(np.asarray(plan), problem._embedded(given))
    ):
        plan = given  # The user gets back the very solution that they gave.
    vector = None if plan is None else problem._vector(plan).copy()
    if vector is not None:
        vector.flags.writeable = False
    today = problem._today() if isinstance(problem, EmbeddedQAP) else None
    forecast = history.forecaster.range if decision.limit not in (None, "precision") else None
    return Result(
        **{"method": options.method, **decision.outcome.details},
        status=decision.status,
        solution=None if plan is None else problem._solution(plan),
        x=vector,
        placement=None if plan is None else problem._placement(plan),
        exact_objective=verdict.objective,
        exact_bound=verdict.bound,
        given_objective=plain(given_objective),
        precision=problem.precision,
        rounded=problem._is_restated,
        made_integer=problem.made_integer,
        iterations=decision.outcome.iterations,
        columns=decision.outcome.columns,
        seconds=monitor.seconds,
        checked=decision.checked,
        certificate=str(options.certificate) if decision.is_written else None,
        limit=decision.limit,
        forecast=middle(forecast),
        forecast_range=forecast,
        history=history.ending_at(verdict),
        instance=problem._instance,
        digest=problem._standard.digest(),
        moves=None if today is None or vector is None else int(moved(today, vector).sum()),
    )
