"""The commands. Each reads, guards its outputs, calls the API, prints, and then writes.

No output that fails costs another one. `export` has only its file to tell of, and so
writes first.
"""

import json
import shlex
import time
from argparse import Namespace
from collections.abc import Iterable
from functools import partial
from typing import Any

import ibmcpp
from ibmcpp._api.qap import QAP
from ibmcpp._cli import inputs, ranges, runs, verdicts
from ibmcpp._cli.outputs import deliver, guard_outputs, is_due, write
from ibmcpp._cli.terminal import Exit, show, tell
from ibmcpp._errors import InputError
from ibmcpp._files.tables.delimited import join_cells
from ibmcpp._files.workbooks import format_workbook
from ibmcpp._problems.base import Problem
from ibmcpp._problems.ilp.problem import ILP
from ibmcpp._run.result import Status
from ibmcpp._storage.guard import Output, guard

_EXAMPLE = {"instance": "tai8a", "permutation": "6 8 7 4 1 3 2 5"}
_AFTER_EXAMPLE = """
That was a built-in example: Taillard's tai8a. For a problem of your own:
  ibmcpp verify INSTANCE.dat SOLUTION.sln
  ibmcpp solve --flow flows.csv --distance distances.csv
  ibmcpp --help"""


def verify(args: Namespace, notes: list[str]) -> int:
    if is_example := inputs.states_nothing(args) and args.permutation is None:
        vars(args).update(_EXAMPLE)
    problem = inputs.read_problem(args)
    solution = inputs.read_solution(args, problem, beside=True)
    if solution is None:
        raise InputError(
            f"{problem._instance}: no solution to verify, and no .sln or .sol file beside "
            "it; name one, give --permutation, or use solve"
        )
    status = _decide(args, notes, problem, solution)
    if is_example and not args.json:
        show(_AFTER_EXAMPLE.split("\n"))
    return status


def solve(args: Namespace, notes: list[str]) -> int:
    problem = inputs.read_problem(args)
    if args.max_moves is not None:
        return _decide(args, notes, problem, inputs.today(args, problem))
    return _decide(args, notes, problem, inputs.read_solution(args, problem, beside=False))


def check(args: Namespace, notes: list[str]) -> int:
    problem = inputs.read_as_proved(args)
    start = time.perf_counter()
    report = ibmcpp.check(args.proof, problem, processes=args.processes)
    seconds = time.perf_counter() - start
    if args.json:
        _show_json(verdicts.report_record(report, seconds), problem, notes)
    else:
        _show(verdicts.report_lines(report, problem, str(problem._instance), seconds), problem)
    if not report.valid:
        if isinstance(problem, QAP) and problem._today() is not None and not report.steps:
            tell("if the run had --max-moves, give the same to check")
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
    report = runs.watched(ibmcpp.sensitivity, problem, solution, **runs.picked(args, runs.LIMITS))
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
            from ibmcpp._views.pictures import save, sensitivity_figure

            save(args.plot, sensitivity_figure(problem, report))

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
    problem = inputs.read_as_proved(args)
    name = str(problem._instance)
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


def template(args: Namespace, notes: list[str]) -> int:
    from ibmcpp._files.book.templates import TEMPLATES

    if not args.template.lower().endswith(".xlsx"):
        raise InputError(f"{args.template}: a workbook's name must end in .xlsx")
    # A template is made to be edited, so no file is an earlier one.
    guard([Output(args.template, "template", lambda _: False)], [], args.force)
    write(args.template, format_workbook(TEMPLATES[args.kind]()))
    record = {"file": args.template, "instance": None, "digest": None, "notes": notes}
    lines = [f"written: {args.template} holds an example to edit"]
    lines.append(f"  next       ibmcpp solve {shlex.quote(args.template)} --report plan.html")
    show([json.dumps(record | {"version": ibmcpp.__version__})] if args.json else lines)
    return Exit.YES


COMMANDS = {each.__name__: each for each in (verify, solve, check, sensitivity, export, template)}


def _decide(args: Namespace, notes: list[str], problem: Problem, solution: object) -> int:
    if args.trace and args.method == "auto":
        args.method = "alpha" if isinstance(problem, QAP) else "skr"
    if args.report is not None and not isinstance(problem, QAP):
        raise InputError("--report is for QAPs, not integer programs")
    guard_outputs(args)
    found = runs.find(args, problem, solution)
    result, problem = found.result, found.result.problem

    def answer() -> None:
        if args.json:
            _show_json(verdicts.findings_record(found), problem, notes)
        else:
            show(verdicts.trace_lines(result))
            lines = verdicts.result_lines(result, problem, args.certificate, args.check)
            _show([*lines, *verdicts.further_lines(found)], problem)

    def solution_file() -> None:
        if is_due(args.output, result.solution is not None):
            from ibmcpp._views.files import format_solution

            write(args.output, format_solution(args.output, problem, result))

    def report() -> None:
        if args.report is not None and isinstance(problem, QAP):
            from ibmcpp._views.report import Extras, page

            answers = found.tradeoff, found.alternatives, found.conflict
            extras = Extras(*answers, inputs.problem_arguments(args), notes)
            write(args.report, page(problem, result, extras).encode(errors="replace"))

    def picture(path: str | None, search: bool) -> None:
        if path and is_due(path, search or result.x is not None or result.growth is not None):
            from ibmcpp._views.pictures import save

            save(path, result.plot(search))

    pictures = partial(picture, args.plot, False), partial(picture, args.plot_search, True)
    deliver(answer, solution_file, report, *pictures, failed=found.failed)
    if found.is_interrupted and (result.limit or found.alternatives):
        return Exit.INTERRUPTED
    return _exit_status(result.status, result.limit)


def _show(lines: Iterable[str], problem: Problem) -> None:
    """The verdict and its fields, then what was read, and then any tables."""
    lines = [*lines, ""]
    end = lines.index("")
    read = verdicts.field_lines([("read", problem._summary())])
    show([*lines[:end], *read, *lines[end:-1]])


def _show_json(record: dict[str, Any], problem: Problem, notes: list[str]) -> None:
    about = {"instance": problem._instance, "version": ibmcpp.__version__, "notes": notes}
    about |= {
        "read": problem._summary(),
        "digest": record.get("digest") or problem._standard.digest(),
    }
    show([json.dumps(record | about, allow_nan=False)])


def _exit_status(status: Status, limit: str | None) -> int:
    if status == Status.LIMIT:
        return {"interrupt": Exit.INTERRUPTED, "gap": Exit.YES}.get(limit or "", Exit.LIMIT)
    return Exit.YES if status == Status.OPTIMAL else Exit.NO
