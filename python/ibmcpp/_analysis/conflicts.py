"""Which rules cannot hold together?"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any, cast

from ibmcpp._analysis.series import Series, require_qap
from ibmcpp._api.qap import QAP
from ibmcpp._errors import InputError, note
from ibmcpp._problems.base import Problem
from ibmcpp._problems.qap.scaling import Scaled
from ibmcpp._problems.rows.demands import Demand
from ibmcpp._problems.rows.rules import Rule
from ibmcpp._run.result import Status

# A run that decides whether some rules are needed may take this part of the time that is left.
_RUNS_LEFT = 3


def conflict(problem: Problem, **options: Any) -> list[Rule]:
    """Rules of the problem that cannot hold together, each of which is needed for that.

    Capacities and fixed or forbidden pairs always hold. The list is empty if there is a solution,
    or if those alone leave none. The `options` are those of `solve`, and a certificate is for the
    problem with just these rules.
    """
    problem, series = require_qap(problem, "conflict"), Series(options)
    status = series.solve(_without_costs(problem), None, 1, None, False).status
    if status == Status.LIMIT:
        raise InputError("a limit came before it was known whether the rules can hold together")
    if status != Status.INFEASIBLE:
        return []
    needed = needed_demands(problem, series)
    if not needed:
        note("there is no solution even without the rules")
    if options.get("certificate") is not None:
        series.solve(problem._obeying(needed), None, 1, 1, True)
    return [cast(Rule, each.source) for each in needed]


def needed_demands(problem: QAP, series: Series) -> Sequence[Demand]:
    """Of an infeasible problem. It drops ever smaller groups, as long as the rest still clash."""
    free, kept = _without_costs(problem), list(problem._demands)
    size, is_sure = len(kept), True
    while size:
        start = 0
        while start < len(kept):
            rest = kept[:start] + kept[start + size :]
            status = series.solve(free._obeying(rest), None, _RUNS_LEFT, None, False).status
            is_sure &= status != Status.LIMIT or size > 1
            kept, start = (rest, start) if status == Status.INFEASIBLE else (kept, start + size)
        size = min(size // 2, len(kept))
    if not is_sure:
        note("these rules cannot hold together, but a limit left open whether all are needed")
    return kept


def _without_costs(problem: QAP) -> QAP:
    """Then the first solution ends a run."""
    products = [(0 * flow, 0 * distance) for flow, distance in problem._scaled.products]
    costs = [0 * each for each in problem._scaled.costs]
    return problem._with(None, Scaled(products, costs, Fraction(1)))
