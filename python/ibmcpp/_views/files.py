"""A solution as the content of a file, which `read_solution` reads back."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from ibmcpp._errors import StrPath
from ibmcpp._files.qap.solutions import format_sln, pair_rows
from ibmcpp._files.solutions import is_table
from ibmcpp._files.tables.delimited import join_cells
from ibmcpp._files.text import suffix_of
from ibmcpp._files.workbooks import SOLUTION, Sheet, format_workbook
from ibmcpp._problems.base import Problem, plain
from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._run.result import Answer
from ibmcpp._views.grid import cells_near
from ibmcpp._views.plan import Plan

# Those that a workbook may have, in their order.
TITLES = SOLUTION, "Summary", "Plan", "Floor plan", "Moves"


def format_solution(path: StrPath, problem: Problem, answer: Answer) -> str | bytes:
    assert answer.x is not None
    assert answer.exact_objective is not None
    is_workbook = suffix_of(path) == ".xlsx"
    if not isinstance(problem, EmbeddedQAP):
        from ibmcpp._files.ilp.solutions import format_ilp_solution, value_rows

        if is_workbook:
            return format_workbook({SOLUTION: Sheet(value_rows(problem, answer))})
        return format_ilp_solution(problem, answer)
    if not is_table(path):
        return format_sln(answer.x, answer.exact_objective)
    pairs, plan = pair_rows(answer.x, problem), Plan(problem, answer.x)
    if not is_workbook:
        return join_cells(pairs, path)
    moves = [("Facility", "From", "To"), *plan.moves()] * (plan.today is not None)
    tables: list[Sequence[Sequence[Any]]]
    tables = [pairs, _summary(plan, answer), _places(plan), list(_floors(plan)), moves]
    return format_workbook({x: Sheet(rows) for x, rows in zip(TITLES, tables, strict=True) if rows})


def _summary(plan: Plan, answer: Answer) -> list[Sequence[Any]]:
    facts = {
        "Status": "proved optimal" if answer.status == "optimal" else "not proved optimal",
        "Objective": answer.objective,
        **{kind: plain(cost) for kind, cost in (plan.costs() or {}).items()},
        "Bound": answer.bound,
        "Today": plain(plan.cost_today()),
        "Saving": plain(plan.saving()),
        "Moves": answer.moves,
        "Instance": answer.instance,
    }
    return [("Figure", "Value"), *(fact for fact in facts.items() if fact[1] is not None)]


def _places(plan: Plan) -> list[Sequence[Any]]:
    """A row for each location, with its loads and then a cell for each tenant."""
    first, rows = plan.places[0], list[Sequence[Any]]()
    floor = bool(first.floor)
    loads = [f"{word} {x.resource}".strip() for x in first.loads for word in ("Load", "Capacity")]
    rows.append([*["Floor"] * floor, "Location", *loads, "Facilities"])
    for place in (each for own in plan.floors().values() for each in own):
        numbers = (x for load in place.loads for x in (load.used, load.most))
        finite = (plain(Fraction(x)) if x < math.inf else None for x in numbers)
        rows.append([*[place.floor] * floor, place.name, *finite, *(x.name for x in place.tenants)])
    return rows


def _floors(plan: Plan) -> Iterator[list[Any]]:
    """The locations in cells that lie as they do, if they have coordinates."""
    if (points := plan.points()) is None:
        return
    for floor, places in plan.floors().items():
        cells = cells_near(points[[each.floor == floor for each in plan.places]])
        grid = np.full(cells.max(0)[::-1] + 1, None)
        for (column, row), place in zip(cells, places, strict=True):
            grid[row, column] = "\n".join((place.name, *(x.name for x in place.tenants[:50])))
        yield from ([floor or "Floor plan"], *grid.tolist(), [])
