"""Solutions in files. The extension tells the format."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

from ibmcpp._errors import StrPath
from ibmcpp._files import workbooks
from ibmcpp._files.qap import solutions
from ibmcpp._files.tables.delimited import join_cells, split_cells
from ibmcpp._files.tables.sheets import read_source
from ibmcpp._files.text import COMPRESSED_SUFFIXES, read_text, suffix_of, uncompressed
from ibmcpp._problems.base import Problem, Solution, require_problem
from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._run.result import Result

if TYPE_CHECKING:
    from ibmcpp._problems.ilp.problem import ILP

_TABLE_SUFFIXES = (".csv", ".tsv", *workbooks.SUFFIXES)
SOLUTION_SUFFIXES = (".sln", ".sol")


def read_solution(path: StrPath, problem: Problem, *, encoding: str | None = None) -> Solution:
    """Read a solution of `problem`: a QAP's as 0-based locations, an ILP's as values by name."""
    require_problem(problem)
    if not isinstance(problem, EmbeddedQAP):
        from ibmcpp._files.ilp.solutions import read_ilp_solution

        return read_ilp_solution(path, cast("ILP", problem), encoding)
    if is_table(path):
        source = read_source(path, encoding, None)
        cells = split_cells(source, path, None) if isinstance(source, str) else source
        return solutions.parse_pairs(cells, problem)
    return solutions.parse_sln(read_text(path, encoding), path, problem)


def format_solution(path: StrPath, problem: Problem, result: Result) -> str | bytes:
    """The content of a solution file called `path`, which `read_solution` reads back."""
    assert result.x is not None
    assert result.exact_objective is not None
    is_workbook = suffix_of(path) == ".xlsx"
    if not isinstance(problem, EmbeddedQAP):
        from ibmcpp._files.ilp.solutions import format_ilp_solution, value_rows

        if is_workbook:
            return workbooks.format_workbook(value_rows(problem, result))
        return format_ilp_solution(problem, result)
    if is_table(path):
        rows = solutions.pair_rows(result.x, problem)
        return workbooks.format_workbook(rows) if is_workbook else join_cells(rows, path)
    return solutions.format_sln(result.x, result.exact_objective)


def solution_beside(instance: StrPath) -> Path | None:
    """The .sln or .sol file that has the instance's name, if there is one."""
    path = uncompressed(instance)
    for suffix in SOLUTION_SUFFIXES:
        for ending in (suffix, suffix.upper(), *(suffix + more for more in COMPRESSED_SUFFIXES)):
            if (candidate := path.parent / (path.stem + ending)).is_file():
                return candidate
    return None


def may_be_solution(path: StrPath) -> bool:
    """Whether the name is that of a solution or a table, and so not that of an instance."""
    return suffix_of(path) in SOLUTION_SUFFIXES or is_table(path)


def is_table(path: StrPath) -> bool:
    return suffix_of(workbooks.split_sheet(path)[0]) in _TABLE_SUFFIXES
