"""Solutions in files. The extension tells the format."""

from pathlib import Path
from typing import TYPE_CHECKING, cast

from ibmcpp._errors import StrPath
from ibmcpp._files import workbooks
from ibmcpp._files.qap import solutions
from ibmcpp._files.tables.delimited import split_cells
from ibmcpp._files.tables.sheets import read_source
from ibmcpp._files.text import COMPRESSED_SUFFIXES, read_text, suffix_of, uncompressed
from ibmcpp._problems.base import Problem, Solution, require_problem
from ibmcpp._problems.qap.problem import EmbeddedQAP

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
        source = read_source(path, encoding, None, workbooks.SOLUTION)
        cells = split_cells(source, path, None) if isinstance(source, str) else source
        return solutions.parse_pairs(cells, problem)
    return solutions.parse_sln(read_text(path, encoding), path, problem)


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
