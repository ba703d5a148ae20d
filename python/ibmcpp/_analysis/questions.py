"""What do a few moves save, and what else is nearly as good?"""

import math
from dataclasses import replace
from itertools import islice
from typing import Any

import numpy as np

from ibmcpp._analysis.series import Series, require_count, require_qap
from ibmcpp._analysis.symmetry import Symmetry
from ibmcpp._api.qap import QAP
from ibmcpp._api.result import Result
from ibmcpp._errors import InputError, counted, note
from ibmcpp._problems.base import Problem
from ibmcpp._problems.qap.site import NEW
from ibmcpp._problems.rows.rules import leaving
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.result import Interrupted, Status

# So many images of a solution are ruled out at once. Any others are when a run ends at one.
_IMAGES = 16


def tradeoff(problem: Problem, today: object, most: int, **options: Any) -> list[Result]:
    """The best plan with at most 0, 1, ... `most` moves from `today`.

    `today` need not keep the rules, and may be None for a workbook's column Now. The `options` are
    those of `solve`. The runs share the time limit, and the certificate is that of the last one.
    """
    problem, series = require_qap(problem, "tradeoff"), Series(options)
    most, plan = require_count(most, 0, "the number of moves"), _today(problem, today)
    results, start = list[Result](), _feasible(problem, plan)
    for moves in range(most + 1):
        limited = problem._within_moves(plan, moves)
        if results and moves < most and moves > np.count_nonzero(plan != NEW):
            results.append(results[-1])
            continue
        try:
            result = series.solve(limited, start, most + 1 - moves, moves, moves == most)
        except Interrupted as interrupt:
            raise Interrupted([*results, interrupt.result]) from None
        results.append(replace(result, given_objective=None)._of(result.problem))
        start = result.x
    return results


def _today(problem: QAP, today: object) -> IntArray:
    if today is not None:
        solution = today.solution if isinstance(today, Result) else today
        return np.array(problem._locations_in(solution, "today"))
    if problem._site.today is None:
        raise InputError("moves count from today's plan; give it, or a workbook with a column Now")
    return problem._site.today


def alternatives(problem: Problem, count: int, differ_in: int = 1, **options: Any) -> list[Result]:
    """Up to `count` solutions, each the best that differs from all before it in `differ_in`
    facilities. The first is the optimum.

    A mirror image, or the same groups at other equal locations, is the same solution. The `options`
    are those of `solve`. The runs share the time limit, and the certificate is that of the first.
    """
    problem, series = require_qap(problem, "alternatives"), Series(options)
    results = list[Result]()
    try:
        results.append(series.solve(problem, None, require_count(count, 1, "the count"), 1, True))
        if results[0].x is None:
            return [] if results[0].status == Status.INFEASIBLE else results
        further(problem, results, count, require_count(differ_in, 1, "differ_in"), series)
    except Interrupted as interrupt:
        raise Interrupted(results or [interrupt.result]) from None
    return results


def further(
    problem: QAP, results: list[Result], count: int, differ_in: int, series: Series
) -> None:
    """Adds alternatives to the best solution, which is the only one of `results`."""
    assert results[0].x is not None
    symmetry, known = Symmetry(problem, results[0].x), [results[0].x]
    rules, images = symmetry.ordering(), list(islice(symmetry.images(known[0]), _IMAGES))
    while len(results) < count and differ_in <= problem.shape[0]:
        apart = (leaving("unlike an earlier plan", x, differ_in, math.inf) for x in images)
        others = problem._with_rules(*rules, *apart)
        result = series.solve(others, None, count - len(results), len(results) + 1, False)
        if result.status == Status.INFEASIBLE:
            return
        if (found := result.x) is not None:
            near = (image for x in known for image in symmetry.images(x, found, differ_in))
            if (image := next(near, None)) is None:
                results.append(result)
                known.append(found)
                images += islice(symmetry.images(found), _IMAGES)
                continue
            images.append(image)
        if found is None or series.is_over():
            note(f"a limit came after {counted(len(results), 'alternative')} of {count}")
            return


def _feasible(problem: QAP, plan: IntArray) -> IntArray | None:
    try:
        return None if NEW in plan else problem._vector(problem._plan(plan))
    except InputError:
        return None
