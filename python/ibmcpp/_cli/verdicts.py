"""A result, or the checker's report, as lines for people and as a JSON record for scripts."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, cast

from ibmcpp._api.qap import QAP
from ibmcpp._api.result import Result
from ibmcpp._cli.progress import between
from ibmcpp._cli.runs import Findings
from ibmcpp._cli.terminal import aligned
from ibmcpp._errors import counted
from ibmcpp._problems.base import Problem, Solution, plain
from ibmcpp._problems.ilp.continuous import listed
from ibmcpp._problems.qap.side import counted_from_one
from ibmcpp._run.result import Status
from ibmcpp._views.plan import Plan
from ibmcpp.checker import Report

Field = tuple[str, object]

LIMIT_CAUSES = {
    "time": "the time limit was reached",
    "memory": "the memory limit was reached",
    "interrupt": "the run was interrupted",
    "cluster": "the cluster failed",
    "gap": "the gap that was asked for is proven",
    "precision": "the numbers span more digits than exact arithmetic holds",
}
_REPORT_KEYS = (
    *("status", "objective", "bound", "placement", "steps", "reason", "precision"),
    *("rounded", "gap", "made_integer", "proves"),
)
_MAX_VALUES_SHOWN, _NAMES_WIDTH = 30, 60


def findings_record(found: Findings) -> dict[str, Any]:
    def record(result: Result) -> dict[str, Any]:
        return result.to_dict() | {"solution": solution_record(result.solution)}

    return record(found.result) | {
        "tradeoff": [each.objective for each in found.tradeoff] or None,
        "tradeoff_status": [each.status for each in found.tradeoff] or None,
        "alternatives": list(map(record, found.alternatives)) or None,
        "conflict": None if found.conflict is None else list(map(str, found.conflict)),
    }


def report_record(report: Report, seconds: float) -> dict[str, Any]:
    return {key: getattr(report, key) for key in _REPORT_KEYS} | {
        "solution": solution_record(report.solution),
        "seconds": seconds,
        "checked": report.valid,
    }


def solution_record(solution: Solution | None) -> dict[str, int] | list[int] | None:
    if solution is None or isinstance(solution, dict):
        return solution
    return counted_from_one(solution)


def trace_lines(result: Result) -> Iterator[str]:
    numbers = itertools.count(1)
    for step in result.trace or ():
        heading = "" if step.lift else f"iteration {next(numbers)}\n"
        yield from f"{heading}{step}\n".split("\n")


def result_lines(
    result: Result, problem: Problem, certificate: str | None, check: bool = False
) -> list[str]:
    headline = {
        Status.OPTIMAL: f"optimal: no solution is better than this one{_within(result.gap)}",
        Status.NOT_OPTIMAL: "not optimal: this solution is better than the given one",
        Status.INFEASIBLE: "infeasible: the problem has no solution",
        Status.LIMIT: f"limit: {LIMIT_CAUSES.get(result.limit or '')}; optimality is not proven",
    }[result.status]
    fields: list[Field] = [("objective", result.objective)]
    if result.given_objective != result.objective:
        fields.append(("given", result.given_objective))
    if result.status == Status.LIMIT or (result.status == Status.OPTIMAL and result.gap):
        fields.append(("bound", "none yet" if result.bound is None else result.bound))
        fields.append(("gap", None if result.gap is None else f"{100 * result.gap:.3g}%"))
    if result.forecast_range:
        fields.append(("forecast", f"a proof may take {between(*result.forecast_range)} more"))
    elif result.statistics and result.limit not in (None, "precision"):
        fields.append(("forecast", "none yet"))
    if isinstance(problem, QAP) and result.x is not None and result.moves is not None:
        plan = Plan(problem, result.x)
        saving = plain(plan.saving())
        fields.append(("today", plain(plan.cost_today())))
        fields += [("gain" if problem.maximize else "saving", saving), ("moves", result.moves)]
    fields += solution_fields(result.solution, problem, result.rounded and result.precision)

    work = f"{counted(result.columns, 'case')} examined"
    if result.growth is not None:  # Those who choose the paper's methods know its words.
        work = f"{counted(result.iterations, 'iteration')}, {counted(result.columns, 'column')}"
    fields.append(("method", f"{result.method}: {work}, {result.seconds:.2f} s"))
    if result.kept_steps is not None:
        fields.append(("warm start", f"kept {result.kept_steps:,} of {result.old_steps:,} steps"))
    fields.append(("proof", _proof(result, certificate, check)))
    return [headline, *field_lines(fields)]


def further_lines(found: Findings) -> Iterator[str]:
    """A table for each further question, after an empty line."""

    def table(title: str, rows: Iterable[Sequence[object]], left: int) -> list[str]:
        return ["", title, *(f"  {line}" for line in aligned(rows, left=left))]

    def standing(result: Result) -> tuple[object, str]:
        words = {Status.OPTIMAL: "proved", Status.INFEASIBLE: "no solution"}
        gap = "" if result.gap is None else f", gap {100 * result.gap:.3g}%"
        return "-" if result.objective is None else result.objective, words.get(
            result.status, f"not proved{gap}"
        )

    if found.conflict:
        yield from table("These rules cannot hold together:", ([x] for x in found.conflict), 1)
    elif found.conflict is not None and cast(QAP, found.result.problem)._demands:
        yield from ("", "There is no solution even without the rules.")
    if found.tradeoff:
        rows = ((moves, *standing(each)) for moves, each in enumerate(found.tradeoff))
        yield from table(
            "The best plan for each number of moves:", [("moves", "objective", ""), *rows], 0
        )
    for number, each in enumerate(found.alternatives[1:], 2):
        yield from ("", "Plan {}: objective {}, {}".format(number, *standing(each)))
        yield from field_lines(solution_fields(each.solution, each.problem, None))


def report_lines(report: Report, problem: Problem, name: str, seconds: float) -> list[str]:
    if not report.valid:
        return [f"invalid: {report.reason}"]
    headline = f"valid: the certificate proves {_claim(report, name, 'this solution')}"
    fields: list[Field] = [("objective", report.objective)]
    if report.proves == "optimal" and report.gap:
        fields.append(("bound", report.bound))
    fields += solution_fields(report.solution, problem, report.rounded and report.precision)
    fields.append(("checked", f"{counted(report.steps, 'step')}, {seconds:.2f} s"))
    return [headline, *field_lines(fields)]


def export_record(path: str, problem: Problem, report: Report | None) -> dict[str, Any]:
    record = {key: getattr(report, key, None) for key in ("proves", "objective", "bound")}
    changes = {"precision": problem.precision, "made_integer": problem.made_integer}
    return {"file": path, **record, **changes}


def export_lines(path: str, problem: Problem, name: str, report: Report | None) -> list[str]:
    content = f"the standard form of {name}"
    if report is not None:
        content = f"a proof {_claim(report, name, 'a solution')}"
    fields: list[Field] = [("objective", getattr(report, "objective", None))]
    fields += solution_fields(None, problem, problem._is_restated and problem.precision)
    return [f"written: {path} holds {content}", *field_lines(fields)]


def solution_fields(
    solution: Solution | None, problem: Problem, precision: float | None
) -> list[Field]:
    """The solution, a line for each name, and the changes to the problem under which it holds."""
    lines: list[str] = []
    if isinstance(solution, dict):
        lines = _value_lines(solution)
    elif solution is not None and isinstance(problem, QAP):
        is_named = problem.facility_names or problem.location_names
        lines = _plan_lines(Plan(problem, solution)) if is_named else []
        lines = lines or [" ".join(map(str, counted_from_one(solution)))]
    fields: list[Field] = [("" if i else "solution", line) for i, line in enumerate(lines)]
    if problem.made_integer:
        names = listed(problem.made_integer)
        fields.append(
            ("integer", f"{names}; all figures are for the problem with these as integers")
        )
    if precision:
        rounding = f"{precision:g}; all figures are for the data rounded to this unit"
        fields.append(("precision", rounding))
    return fields


def field_lines(fields: list[Field]) -> list[str]:
    return [f"  {label:<11}{value}" for label, value in fields if value is not None]


def _within(gap: float | None) -> str:
    return f", to within a gap of {gap:.1e}" if gap else ""


def _claim(report: Report, name: str, solution: str) -> str:
    return {
        "optimal": f"that {solution} of {name} is optimal{_within(report.gap)}",
        "infeasible": f"that {name} has no solution",
        "bound": f"that no solution of {name} is better than {report.bound}, but not optimality",
        None: f"no bound for {name}: its run stopped before it had one",
    }[report.proves]


def _plan_lines(plan: Plan) -> list[str]:
    """By floors and locations if it has floors or shares them, and otherwise by facilities."""
    floors = plan.floors()
    if not plan.is_shared and not any(floors):
        origins = {name: f"from {origin}" for name, origin, _ in plan.moves()}
        placement = plan.problem._by_name(plan.vector) or {}
        return aligned([(x, "->", at, origins.get(x, "")) for x, at in placement.items()], left=4)
    rows = []
    for place in (each for own in floors.values() for each in own):
        names = [f"{x.name} (from {x.origin})" if x.origin else x.name for x in place.tenants]
        loads = ", ".join(map(str, place.loads)) if plan.is_shared else None
        head = [each for each in (place.floor, place.name, loads) if each]
        for line in _in_lines(names or ["-"]):
            rows.append([*head, line])
            head = [""] * len(head)
    out = [f"out: {line}" for line in _in_lines(plan.left_out())]
    return aligned(rows, left=len(rows[0])) + out


def _in_lines(names: list[str]) -> list[str]:
    lines: list[str] = []
    for name in names:
        if lines and len(lines[-1]) + len(name) < _NAMES_WIDTH:
            lines[-1] += f", {name}"
        else:
            lines.append(name)
    return lines


def _value_lines(values: dict[str, int]) -> list[str]:
    used = [(name, "=", value) for name, value in values.items() if value]
    lines = aligned(used[:_MAX_VALUES_SHOWN], left=2)
    if len(used) > len(lines):
        return [*lines, f"and {len(used) - len(lines)} more; --output and --json hold all"]
    if len(used) < len(values):
        lines.append("all others are 0" if used else "all variables are 0")
    return lines


def _proof(result: Result, certificate: str | None, check: bool) -> str | None:
    if result.status == Status.NOT_OPTIMAL:
        return certificate and f"the better solution is the proof, so {certificate} is not written"
    parts = ["accepted by the checker" if result.checked else "not checked in time"] * check
    parts += [f"written to {certificate}"] if result.certificate else []
    of_bound = "of the bound, " if result.status == Status.LIMIT else ""
    return of_bound + " and ".join(parts) if parts else None
