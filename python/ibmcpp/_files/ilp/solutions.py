"""Reading and writing an integer program's solution."""

import re
from collections.abc import Sequence
from typing import Any

from ibmcpp._errors import StrPath, note
from ibmcpp._files.ilp.listing import parse_solution
from ibmcpp._files.syntax import naming
from ibmcpp._files.tables.delimited import split_cells
from ibmcpp._files.tables.sheets import read_source
from ibmcpp._files.tables.table import under_headings
from ibmcpp._files.text import suffix_of
from ibmcpp._problems.base import Problem
from ibmcpp._problems.ilp.problem import ILP
from ibmcpp._problems.ilp.program import format_number
from ibmcpp._run.result import Answer

# Solvers print an objective to as few as six digits.
_STATED_TOLERANCE = 1e-5
_VALUE_HEADER = ["variable", "value"]
# `--output` writes MIPLIB's format under any name but a workbook's, and that begins with =obj=.
_HAS_CELLS = re.compile(r"\A(?!=obj=)[^,;]*+[,;]")


def read_ilp_solution(
    path: StrPath, problem: Problem, encoding: str | None = None
) -> dict[str, Any]:
    """Read a solution, round it, and check it against every bound and row."""
    assert isinstance(problem, ILP)
    text = _solution_text(path, encoding)
    names = [variable.name for variable in problem._program.variables]
    with naming(path):
        listing = parse_solution(text, set(names))
        point = problem._point(listing.values)
    objective, stated = problem._objective(point), listing.objective
    if stated is not None and abs(stated - objective) > _STATED_TOLERANCE * (abs(objective) + 1):
        note(
            f"{path}: the file states the objective {format_number(stated)}, but its values give "
            f"{format_number(objective)}, which is used"
        )
    return dict(zip(names, problem._plain(point), strict=True))


def _solution_text(path: StrPath, encoding: str | None) -> str:
    """The file's text. A table gives a variable and its value for each row, on the row's line."""
    source = read_source(path, encoding, ".")
    if isinstance(source, str):
        if suffix_of(path) not in (".csv", ".tsv") or not _HAS_CELLS.search(source):
            return source
        source = split_cells(source, path, ".")
    cells = under_headings(source, _VALUE_HEADER)
    lines = {line: " ".join(cells.row(i)) for i, line in enumerate(cells.lines.tolist())}
    return "\n".join(lines.get(number, "") for number in range(1, max(lines, default=0) + 1))


def value_rows(problem: Problem, result: Answer) -> list[Sequence[Any]]:
    """Headings, and then each variable with its value."""
    assert isinstance(problem, ILP)
    values = problem._plain(problem._point(result.solution))
    return [_VALUE_HEADER, *zip(problem._standard.names, values, strict=True)]


def format_ilp_solution(problem: Problem, result: Answer) -> str:
    """The text of a .sol file in MIPLIB's format."""
    assert result.exact_objective is not None
    objective = format_number(result.exact_objective)
    lines = [f"=obj= {result.objective if '/' in objective else objective}"]
    lines += (f"{name} {value}" for name, value in value_rows(problem, result)[1:])
    return "\n".join(lines) + "\n"
