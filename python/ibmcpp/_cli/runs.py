"""The runs behind `verify` and `solve`: one, or several for the further questions."""

from argparse import Namespace
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import ibmcpp
from ibmcpp._api.qap import QAP
from ibmcpp._api.result import Result
from ibmcpp._cli.progress import live_progress
from ibmcpp._errors import InputError, OutputError
from ibmcpp._problems.base import Problem
from ibmcpp._run.result import Interrupted, Status

LIMITS = ("threads", "time_limit", "memory_limit")
_OF_EVERY_RUN = (*LIMITS, "method", "seed", "check", "scheduler", "gap")
_OF_THE_MAIN_RUN = ("device", "certificate", "checkpoint", "warm_start", "trace", "force")
# Finding the rules that clash may take so many seconds, or ten times what the proof took.
_CONFLICT_SECONDS = 10


@dataclass
class Findings:
    result: Result
    tradeoff: Sequence[Result] = ()
    alternatives: list[Result] = field(default_factory=list)
    conflict: Sequence[object] | None = None
    is_interrupted: bool = False
    failed: OutputError | None = None


def find(args: Namespace, problem: Problem, solution: object) -> Findings:
    """`solution` is today's plan if there is a limit on the moves."""
    count, options = getattr(args, "alternatives", None), picked(args, _OF_EVERY_RUN)
    if count is not None and not (count and isinstance(problem, QAP)):
        raise InputError("--alternatives is for QAPs, and takes a number from 1 on")
    if getattr(args, "differ_in", None) is not None and not (count and args.differ_in):
        raise InputError("--differ-in goes with --alternatives, and takes a number from 1 on")
    with live_progress() as options["progress"]:
        main = options | picked(args, _OF_THE_MAIN_RUN)
        if count and args.time_limit:
            main["time_limit"] /= min(count, 2)
        found = _main_run(args, problem, solution, main)
        if args.time_limit is not None:
            spent = sum(each.seconds for each in found.tradeoff or [found.result])
            options["time_limit"] = max(args.time_limit - spent, 0)
        try:
            if not found.is_interrupted:
                _follow_up(args, found, options)
        except Interrupted:
            found.is_interrupted = True
    return found


def watched(call: Callable[..., Any], *arguments: object, **options: object) -> Any:
    """Make the call with live progress. After Ctrl-C, what it knew by then is its result."""
    try:
        with live_progress() as progress:
            return call(*arguments, **options, progress=progress)
    except Interrupted as interrupt:
        return interrupt.result


def picked(args: Namespace, names: Sequence[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names if hasattr(args, name)}


def _main_run(
    args: Namespace, problem: Problem, solution: object, options: dict[str, Any]
) -> Findings:
    is_interrupted, failed = False, None
    ended: Result | list[Result]
    try:
        if getattr(args, "max_moves", None) is None:
            ended = getattr(ibmcpp, args.command)(problem, solution, **options)
        else:
            ended = ibmcpp.tradeoff(problem, solution, args.max_moves, **options)
    except Interrupted as interrupt:
        ended, is_interrupted = interrupt.result, True
    except OutputError as error:
        ended, failed = error.result, error
    result, tradeoff = (ended[-1], ended) if isinstance(ended, list) else (ended, [])
    return Findings(result, tradeoff, is_interrupted=is_interrupted, failed=failed)


def _follow_up(args: Namespace, found: Findings, options: dict[str, Any]) -> None:
    result, problem = found.result, found.result.problem
    if not isinstance(problem, QAP):
        return
    if result.status == Status.INFEASIBLE:
        from ibmcpp._analysis.conflicts import needed_demands
        from ibmcpp._analysis.series import Series

        if options["time_limit"] is None:
            options["time_limit"] = max(_CONFLICT_SECONDS, 10 * result.seconds)
        series = Series(options | {"method": "auto", "scheduler": None})
        found.conflict = [each.source for each in needed_demands(problem, series)]
    elif getattr(args, "alternatives", None) and result.x is not None:
        from ibmcpp._analysis.questions import further
        from ibmcpp._analysis.series import Series

        found.alternatives.append(result)
        further(
            problem, found.alternatives, args.alternatives, args.differ_in or 1, Series(options)
        )
