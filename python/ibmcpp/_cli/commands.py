"""The commands. Each reads, guards its outputs, calls the API, prints, and then writes.

No output that fails costs another one. `export` has only its file to tell of, and so
writes first.
"""

import json
import time
from argparse import Namespace
from collections.abc import Callable, Iterable
from typing import Any

import ibmcpp
from ibmcpp._api.qap import QAP
from ibmcpp._cli import inputs, ranges, verdicts
from ibmcpp._cli.outputs import deliver, guard_outputs, is_due, write
from ibmcpp._cli.progress import live_progress
from ibmcpp._cli.terminal import Exit, show, tell
from ibmcpp._errors import InputError, OutputError
from ibmcpp._files.solutions import format_solution
from ibmcpp._files.tables.delimited import join_cells
from ibmcpp._problems.base import Problem
from ibmcpp._problems.ilp.problem import ILP
from ibmcpp._run.result import Interrupted, Result, Status

_EXAMPLE = {"instance": "tai8a", "permutation": "6 8 7 4 1 3 2 5"}
_AFTER_EXAMPLE = """
That was a built-in example: Taillard's tai8a. For a problem of your own:
  ibmcpp verify INSTANCE.dat SOLUTION.sln
  ibmcpp solve --flow flows.csv --distance distances.csv
  ibmcpp --help"""

_LIMITS = ("threads", "time_limit", "memory_limit")
_RUN_OPTIONS = (
    "method",
    "seed",
    "certificate",
    "check",
    "checkpoint",
    "scheduler",
    "trace",
    "force",
)


def verify(args: Namespace, notes: list[str]) -> int:
    if is_example := inputs.states_nothing(args) and args.permutation is None:
        vars(args).update(_EXAMPLE)
    problem = inputs.read_problem(args)
    solution = inputs.read_solution(args, problem, beside=True)
    if solution is None:
        raise InputError(
            f"{inputs.problem_name(args)}: no solution to verify, and no .sln or .sol file beside "
            "it; name one, give --permutation, or use solve"
        )
    status = _decide(ibmcpp.verify, args, notes, problem, solution)
    if is_example and not args.json:
        show(_AFTER_EXAMPLE.split("\n"))
    return status


def solve(args: Namespace, notes: list[str]) -> int:
    problem = inputs.read_problem(args)
    start = inputs.read_solution(args, problem, beside=False)
    return _decide(ibmcpp.solve, args, notes, problem, start, warm_start=args.warm_start)


def check(args: Namespace, notes: list[str]) -> int:
    problem = inputs.read_problem(args)
    start = time.perf_counter()
    report = ibmcpp.check(args.proof, problem, processes=args.processes)
    seconds = time.perf_counter() - start
    if args.json:
        _show_json(verdicts.report_record(report, seconds), problem, notes)
    else:
        _show(verdicts.report_lines(report, problem, inputs.problem_name(args), seconds), problem)
    if not report.valid:
        return Exit.NO
    if args.expect not in (None, report.proves):
        tell(f"expected {args.expect}, but the certificate proves {report.proves or 'nothing'}")
        return Exit.NO
    return Exit.YES if report.proves else Exit.LIMIT


def sensitivity(args: Namespace, notes: list[str]) -> int:
    problem = inputs.read_problem(args)
    if not isinstance(problem, QAP):
        raise InputError(f"{args.instance}: sensitivity is for QAPs, not integer programs")
    solution = inputs.read_solution(args, problem, beside=True)
    guard_outputs(args)
    report = _watched(ibmcpp.sensitivity, problem, solution, **_picked(args, _LIMITS))
    has_figures = ranges.has_figures(report)

    def answer() -> None:
        if args.json:
            _show_json(ranges.record(report, problem), problem, notes)
        else:
            _show(ranges.lines(report, problem, args.top), problem)

    def table() -> None:
        if is_due(args.csv, has_figures):
            write(args.csv, join_cells(ranges.csv_rows(report, problem), args.csv))

    def picture() -> None:
        if is_due(args.plot, has_figures):
            from ibmcpp._plot import draw_sensitivity

            draw_sensitivity(args.plot, problem, report)

    deliver(answer, table, picture)
    return _exit_status(report.status, report.limit)


def export(args: Namespace, notes: list[str]) -> int:
    from ibmcpp._export.standard import form_proved_in, standard_json
    from ibmcpp._export.vipr import write_vipr

    path = args.export
    if not path.lower().endswith((".json", ".vipr")):
        raise InputError(f"{path}: the last name is the file to write; end it in .json or .vipr")
    is_vipr = path.lower().endswith(".vipr")
    if is_vipr and args.proof is None:
        raise InputError(f"{path}: a .vipr file needs --certificate")
    problem = inputs.read_problem(args)
    name = inputs.problem_name(args)
    guard_outputs(args)
    report = None
    if not is_vipr:
        problem = problem if args.proof is None else form_proved_in(args.proof, problem)
        write(path, standard_json(problem._standard))
    elif isinstance(problem, ILP):
        report = write_vipr(path, problem, args.proof)
    else:
        raise InputError(f"{name}: VIPR is for integer programs, not QAPs")
    if args.json:
        _show_json(verdicts.export_record(path, problem, report), problem, notes)
    else:
        _show(verdicts.export_lines(path, problem, name, report), problem)
    return Exit.YES


COMMANDS = {command.__name__: command for command in (verify, solve, check, sensitivity, export)}


def _decide(
    call: Callable[..., Result],
    args: Namespace,
    notes: list[str],
    problem: Problem,
    solution: object,
    **more: object,
) -> int:
    if args.trace and args.method == "auto":
        args.method = "alpha" if isinstance(problem, QAP) else "skr"
    guard_outputs(args)
    failed = None
    try:
        result = _watched(call, problem, solution, **_picked(args, _LIMITS + _RUN_OPTIONS), **more)
    except OutputError as error:
        result, failed = error.result, error

    def answer() -> None:
        if args.json:
            _show_json(verdicts.result_record(result), problem, notes)
        else:
            show(verdicts.trace_lines(result))
            _show(verdicts.result_lines(result, problem, args.certificate, args.check), problem)

    def solution_file() -> None:
        if is_due(args.output, result.solution is not None):
            write(args.output, format_solution(args.output, problem, result))

    def picture() -> None:
        if is_due(args.plot, result.solution is not None or result.growth is not None):
            from ibmcpp._plot import draw_result

            draw_result(args.plot, problem, result)

    deliver(answer, solution_file, picture, failed=failed)
    return _exit_status(result.status, result.limit)


def _watched(call: Callable[..., Any], *arguments: object, **options: object) -> Any:
    """Make the call with live progress. After Ctrl-C, what it knew by then is its result."""
    try:
        with live_progress() as progress:
            return call(*arguments, **options, progress=progress)
    except Interrupted as interrupt:
        return interrupt.result


def _picked(args: Namespace, names: Iterable[str]) -> dict[str, Any]:
    return {name: getattr(args, name) for name in names}


def _show(lines: Iterable[str], problem: Problem) -> None:
    """The verdict and its fields, then what was read, and then any tables."""
    lines = [*lines, ""]
    end = lines.index("")
    read = verdicts.field_lines([("read", inputs.reading(problem))])
    show([*lines[:end], *read, *lines[end:-1]])


def _show_json(record: dict[str, Any], problem: Problem, notes: list[str]) -> None:
    show([json.dumps({**record, "read": inputs.reading(problem), "notes": notes}, allow_nan=False)])


def _exit_status(status: Status, limit: str | None) -> int:
    if status == Status.LIMIT:
        return Exit.INTERRUPTED if limit == "interrupt" else Exit.LIMIT
    return Exit.YES if status == Status.OPTIMAL else Exit.NO
