"""Problems and solutions in files. The extension tells the format."""

import os
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, cast

from ibmcpp._errors import InputError, StrPath
from ibmcpp._files import assignments, qaplib, taillard
from ibmcpp._files.charts import ChartReader, Triangle
from ibmcpp._files.text import read_text, suffix_of
from ibmcpp._problems.base import Problem, Solution, require_problem
from ibmcpp._problems.matrices import Matrix
from ibmcpp._problems.qap import QAP, Pairs
from ibmcpp._result import Result

if TYPE_CHECKING:
    from ibmcpp._problems.ilp import ILP

_ILP_SUFFIXES = (".mps", ".lp")
_CSV_SUFFIXES = (".csv", ".tsv")
_SOLUTION_SUFFIXES = (".sln", ".sol")


def read(
    path: StrPath | None = None,
    *,
    flow: StrPath | None = None,
    distance: StrPath | None = None,
    linear: StrPath | None = None,
    fixed: Pairs | None = None,
    forbidden: Pairs | None = None,
    maximize: bool = False,
    precision: float | Decimal | Fraction | None = None,
    triangle: Triangle | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Problem:
    """Read a problem from an MPS, LP or QAPLIB file, or from the CSV files `flow` and `distance`.

    A name like "tai12a" that is no file gives Taillard's instance. The CSV file `linear` and the
    arguments of `QAP` add to a QAP. `triangle`, `decimal` and `encoding` settle what a CSV file
    leaves in doubt; see docs/formats.md. A doubt that has a likely answer gives a warning.
    """
    charts = ChartReader(encoding, decimal, triangle)
    if path is None:
        if flow is None or distance is None:
            raise InputError("give an instance file, or both a flow file and a distance file")
        a, b = charts.flow(flow), charts.distance(distance)
    elif flow is not None or distance is not None:
        raise InputError(f"{path}: give an instance file or flow and distance files, not both")
    elif suffix_of(path) in _ILP_SUFFIXES:
        if maximize or any(x is not None for x in (linear, fixed, forbidden, precision)):
            raise InputError(
                f"{path}: linear, fixed, forbidden, maximize and precision are for QAPs; "
                "an integer program is read as its file states it"
            )
        from ibmcpp._files.ilp import read_ilp

        return read_ilp(path, encoding)
    else:
        a, b = _instance(path, encoding)
    c = None if linear is None else charts.linear(linear, (len(a.entries), len(b.entries)))
    return QAP(a, b, c, fixed, forbidden, maximize, precision=precision)


def read_solution(path: StrPath, problem: Problem, *, encoding: str | None = None) -> Solution:
    """Read a solution of `problem`: a QAP's as 0-based locations, an ILP's as values by name."""
    require_problem(problem)
    if isinstance(problem, QAP):
        parse = assignments.parse_pairs if _is_csv(path) else assignments.parse_sln
        return parse(read_text(path, encoding), path, problem)
    from ibmcpp._files.ilp import read_ilp_solution

    return read_ilp_solution(path, cast("ILP", problem), encoding)


def format_solution(path: StrPath, problem: Problem, result: Result) -> str:
    """The text of a solution file called `path`, which `read_solution` reads back."""
    assert result.x is not None
    assert result.exact_objective is not None
    if not isinstance(problem, QAP):
        from ibmcpp._files.ilp import format_ilp_solution

        return format_ilp_solution(cast("ILP", problem), result)
    if _is_csv(path):
        return assignments.format_pairs(result.x, problem)
    return assignments.format_sln(result.x, result.exact_objective)


def solution_beside(instance: StrPath) -> Path | None:
    """The .sln or .sol file that has the instance's name, if there is one."""
    path = Path(instance)
    stem = Path(path.stem if path.suffix.lower() == ".gz" else path.name).stem
    for suffix in _SOLUTION_SUFFIXES:
        for ending in (suffix, suffix.upper(), f"{suffix}.gz"):
            if (candidate := path.parent / (stem + ending)).is_file():
                return candidate
    return None


def _instance(path: StrPath, encoding: str | None) -> tuple[Matrix, Matrix]:
    if not os.path.lexists(path) and (generated := taillard.generate(os.fspath(path))):
        return generated
    if suffix_of(path) in _SOLUTION_SUFFIXES:
        raise InputError(f"{path}: this is named like a solution; the instance comes first")
    if _is_csv(path):
        raise InputError(f"{path}: a CSV file holds one matrix; give --flow and --distance")
    return qaplib.read_matrices(path, encoding)


def _is_csv(path: StrPath) -> bool:
    return suffix_of(path) in _CSV_SUFFIXES
