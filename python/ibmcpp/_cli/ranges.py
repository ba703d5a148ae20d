"""A sensitivity analysis for people (the most fragile flows first) and, whole, for programs."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ibmcpp._api.qap import QAP
from ibmcpp._cli.terminal import aligned
from ibmcpp._cli.verdicts import LIMIT_CAUSES, Field, field_lines, solution_fields, solution_record
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.result import Status
from ibmcpp._run.sensitivity import Sensitivity

_SCALARS = ("status", "objective", "unique", "runner_up_objective", "symmetric", "limit", "seconds")
_MAX_MOVES_SHOWN = 3


class _End(NamedTuple):
    """One end of a flow's range."""

    value: float
    exact: bool
    takeover: IntArray | None


class _Range(NamedTuple):
    source: str
    target: str
    flow: float
    low: _End
    high: _End


def has_figures(report: Sensitivity) -> bool:
    """Whether the solution was proven optimal, without which no range means anything."""
    return report.status in (Status.OPTIMAL, Status.LIMIT) and not np.isnan(report.regret).all()


def lines(report: Sensitivity, problem: QAP, top: int) -> Iterator[str]:
    yield _headline(report)
    if report.solution is None:
        return
    fields: list[Field] = [("objective", report.objective)]
    fields += solution_fields(report.solution, problem, problem._is_restated and problem.precision)
    if report.runner_up is not None:
        moves = _moves(report.solution, report.runner_up, problem)
        if problem._by_name(report.runner_up) is None:
            moves = [" ".join(map(str, report.runner_up + 1))]
        fields.append(("runner-up", f"{report.runner_up_objective}, with"))
        fields += [("", line) for line in moves]
    yield from field_lines(fields)
    if has_figures(report):
        yield from _flow_lines(report, report.solution, problem, top)
        yield from _regret_lines(report, report.solution, problem, top)


def record(report: Sensitivity, problem: QAP) -> dict[str, Any]:
    """JSON has no infinity, so a missing end or an impossible placement is null."""
    content = {key: getattr(report, key) for key in _SCALARS}
    content["solution"] = solution_record(report.solution)
    content["placement"] = None if report.solution is None else problem._by_name(report.solution)
    content["runner_up"] = solution_record(report.runner_up)
    content["precision"] = problem.precision
    content["facilities"], content["locations"] = problem.facility_names, problem.location_names
    if not has_figures(report):
        return content
    for key in ("flow", "flow_low", "flow_high", "regret"):
        rows = getattr(report, key).tolist()
        content[key] = [[value if math.isfinite(value) else None for value in row] for row in rows]
    for key in ("flow_low_exact", "flow_high_exact", "regret_exact"):
        content[key] = getattr(report, key).tolist()
    for key in ("takeover_low", "takeover_high"):
        indices, takeover = range(problem.shape[0]), getattr(report, key)
        content[key] = [[solution_record(takeover.get((i, j))) for j in indices] for i in indices]
    return content


def csv_rows(report: Sensitivity, problem: QAP) -> list[tuple[object, ...]]:
    """One row for each figure, so that a spreadsheet can filter and pivot them.

    A figure of which nothing is known is left blank.
    """
    rows: list[tuple[object, ...]] = [
        ("figure", "facility", "other", "flow", "value", "exact", "takeover")
    ]
    for source, target, flow, *ends in _ranges(report, problem):
        for figure, end in zip(("flow_low", "flow_high"), ends, strict=True):
            takeover = "" if end.takeover is None else " ".join(map(str, end.takeover + 1))
            value = end.value if end.exact or end.value != flow else ""
            rows.append((figure, source, target, flow, value, end.exact, takeover))
    for (i, k), regret in np.ndenumerate(report.regret):
        names = problem._facilities.label(i), problem._locations.label(k)
        exact = bool(report.regret_exact[i, k])
        rows.append(("regret", *names, "", float(regret) if exact or regret else "", exact, ""))
    return rows


def _headline(report: Sensitivity) -> str:
    if report.status == Status.INFEASIBLE:
        return "infeasible: the problem has no solution"
    if report.status == Status.NOT_OPTIMAL:
        return "not optimal: the given solution has no ranges, because this one is better"
    if report.status == Status.OPTIMAL:
        others = "every other solution is worse" if report.unique else "others are as good"
        return f"optimal: {others}"
    cause = LIMIT_CAUSES[report.limit or ""]
    if has_figures(report):
        return f"limit: {cause}; * marks a proven value short of the true one, and ? an unknown"
    return f"limit: {cause} before optimality was proven, so there are no ranges"


def _ranges(report: Sensitivity, problem: QAP) -> Iterator[_Range]:
    for (i, j), flow in np.ndenumerate(report.flow):
        if i <= j or not report.symmetric:
            low, high = (
                _End(float(values[i, j]), bool(exact[i, j]), takeover.get((i, j)))
                for values, exact, takeover in (
                    (report.flow_low, report.flow_low_exact, report.takeover_low),
                    (report.flow_high, report.flow_high_exact, report.takeover_high),
                )
            )
            source, target = map(problem._facilities.label, (i, j))
            yield _Range(source, target, float(flow), low, high)


def _nearer(item: _Range) -> _End:
    return min(item.low, item.high, key=lambda end: (abs(end.value - item.flow), not end.exact))


def _fragility(item: _Range) -> tuple[bool, bool, float, float]:
    """The change that unseats the solution, as a part of the flow.

    Absent flows come late, and last come those that a limit left unsettled.
    """
    end = _nearer(item)
    margin = abs(end.value - item.flow)
    share = margin / abs(item.flow) if item.flow else math.inf
    return not end.exact, not (end.exact or margin), share, margin


def _flow_lines(report: Sensitivity, solution: IntArray, problem: QAP, top: int) -> Iterator[str]:
    bounded = [item for item in _ranges(report, problem) if math.isfinite(_nearer(item).value)]
    if not bounded or not top:
        return
    shown = sorted(bounded, key=_fragility)[:top]
    rows, takeovers = [("flow", "now", "low", "high", "margin")], ["past the nearer end"]
    for item in shown:
        end = _nearer(item)
        change = end.value - item.flow
        sign = "-" if end is item.low else "+"
        margin = f"{abs(change / item.flow):.1%}" if item.flow else f"{abs(change):.6g}"
        name = f"{item.source} {'<->' if report.symmetric else '->'} {item.target}"
        low, high = (_figure(x.value, x.exact, item.flow) for x in (item.low, item.high))
        margin = sign + margin + "*" * (not end.exact) if end.exact or change else "?"
        rows.append((name, f"{item.flow:.6g}", low, high, margin))
        moves = [] if end.takeover is None else _moves(solution, end.takeover, problem)
        is_long = len(moves) > _MAX_MOVES_SHOWN
        takeovers.append(f"{len(moves)} facilities move" if is_long else ", ".join(moves))
    yield ""
    yield (
        f"The solution stays optimal while one flow moves from low to high ({len(shown)} of "
        f"{len(bounded)}):"
    )
    for row, takeover in zip(aligned(rows, left=1), takeovers, strict=True):
        yield f"  {row}  {takeover}".rstrip()


def _regret_lines(report: Sensitivity, solution: IntArray, problem: QAP, top: int) -> Iterator[str]:
    elsewhere = report.regret.copy()
    elsewhere[np.arange(len(elsewhere)), solution] = math.inf
    moves = []
    for i, (regrets, exact) in enumerate(zip(elsewhere, report.regret_exact, strict=True)):
        # An inner value that is the least leaves open which place is the cheapest.
        k = int(np.lexsort((~exact, regrets))[0])
        if math.isfinite(regrets[k]):
            moves.append((not exact[k], not (exact[k] or regrets[k]), regrets[k], i, k))
    rows = [
        (
            problem._facilities.label(i),
            problem._locations.label(solution[i]),
            "?" if is_open else problem._locations.label(k),
            _figure(regret, not is_open, 0),
        )
        for is_open, _, regret, i, k in sorted(moves)[:top]
    ]
    if rows:
        yield ""
        yield "The cheapest other place for each facility, with the rest rearranged:"
        yield from (
            f"  {row}" for row in aligned([("facility", "at", "to", "regret"), *rows], left=3)
        )


def _figure(value: float, exact: bool, trivial: float) -> str:
    """An inner value that is the `trivial` one says nothing."""
    return f"{value:.6g}" if exact else "?" if value == trivial else f"{value:.6g}*"


def _moves(old: IntArray, new: IntArray, problem: QAP) -> list[str]:
    facilities, locations = problem._facilities, problem._locations
    moved = np.flatnonzero(old != new).tolist()
    return [f"{facilities.label(i)} at {locations.label(new[i])}" for i in moved]
