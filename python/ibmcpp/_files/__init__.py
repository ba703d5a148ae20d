"""Problems and solutions in files. The extension tells the format."""

import os
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, cast

from ibmcpp._errors import InputError, StrPath
from ibmcpp._files import assignments, matching, qaplib, taillard, workbooks
from ibmcpp._files.capacities import read_capacity
from ibmcpp._files.cells import join_cells
from ibmcpp._files.charts import ChartReader, Triangle
from ibmcpp._files.points import Metric
from ibmcpp._files.text import COMPRESSED_SUFFIXES, read_text, suffix_of, uncompressed
from ibmcpp._problems.base import Problem, Solution, require_problem
from ibmcpp._problems.capacity import listed_capacities, total_capacity
from ibmcpp._problems.matrices import Matrix
from ibmcpp._problems.qap import QAP, Pairs
from ibmcpp._problems.standard import MAX_SIZE
from ibmcpp._result import Result

if TYPE_CHECKING:
    from ibmcpp._problems.ilp import ILP

_ILP_SUFFIXES = (".mps", ".lp")
_TABLE_SUFFIXES = (".csv", ".tsv", *workbooks.SUFFIXES)
_SOLUTION_SUFFIXES = (".sln", ".sol")


def read(
    path: StrPath | None = None,
    *,
    flow: StrPath | None = None,
    distance: StrPath | None = None,
    coordinates: StrPath | None = None,
    metric: Metric | None = None,
    terms: Iterable[Sequence[StrPath]] | None = None,
    linear: StrPath | None = None,
    capacity: Any = None,
    fixed: Pairs | None = None,
    forbidden: Pairs | None = None,
    maximize: bool = False,
    precision: float | Decimal | Fraction | None = None,
    triangle: Triangle | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    numbers: Literal["as-written"] | None = None,
    integer: str | Iterable[str] | None = None,
) -> Problem:
    """Read a problem from an MPS, LP, QAPLIB or .dd file, or the tables `flow` and `distance`.

    A table is a matrix or a list, in a CSV file, a sheet such as "plant.xlsx:Trips", or a Matrix
    Market file. A table of `coordinates` and a `metric` may stand in place of `distance`.
    Each of `terms` is a table of flows and one of distances, and adds one more product.
    `capacity` is as for `QAP`, or a table with each location's capacity.

    A name like "tai12a" that is no file gives Taillard's instance. The table `linear` and the
    arguments of `QAP` add to a QAP. `triangle`, `decimal` and `encoding` settle what a table
    leaves in doubt; see docs/formats.md. A doubt that has a likely answer gives a warning.

    For an integer program, `numbers="as-written"` takes digits such as 0.333333333333 literally,
    and `integer` names continuous variables that are to be integers, or is "all".
    """
    if numbers not in (None, "as-written"):
        raise InputError(f"numbers must be 'as-written' or left out, not {numbers!r}")
    if integer is not None and (path is None or suffix_of(path) not in _ILP_SUFFIXES):
        raise InputError("integer is for the variables of an MPS or LP file")
    if capacity is not None and path is not None and suffix_of(path) in (*_ILP_SUFFIXES, ".dd"):
        kind = "a one-to-one matching" if suffix_of(path) == ".dd" else "an integer program"
        raise InputError(f"{path}: capacity has no meaning for {kind}, which this file states")
    charts = ChartReader(encoding, decimal, triangle)
    capacity = read_capacity(capacity, encoding, decimal)
    if coordinates is not None and distance is not None:
        raise InputError("give distances or coordinates, not both")
    if coordinates is None and metric is not None:
        raise InputError("a metric needs coordinates")
    places = coordinates if distance is None else distance
    more = _term_paths(terms)
    if path is None and flow is None and places is None and more:
        matrices = list(_product(charts, capacity, *more.pop(0)))
    elif path is None:
        if flow is None or places is None:
            raise InputError("give an instance file, or both a flow file and a distance file")
        b = charts.coordinates(places, metric) if distance is None else charts.distance(places)
        matrices = [charts.flow(flow, _room(b, capacity)), b]
    elif flow is not None or places is not None:
        raise InputError(f"{path}: give an instance file or flow and distance files, not both")
    elif suffix_of(path) in _ILP_SUFFIXES:
        if maximize or more or any(x is not None for x in (linear, fixed, forbidden, precision)):
            raise InputError(
                f"{path}: terms, linear, fixed, forbidden, maximize and precision are for QAPs; "
                "an integer program is read as its file states it"
            )
        from ibmcpp._files.ilp import read_ilp

        return read_ilp(path, encoding, numbers is not None, () if integer is None else integer)
    elif suffix_of(path) == ".dd":
        if more or linear is not None:
            raise InputError(f"{path}: a .dd file holds all its costs; no table can be added")
        costs = matching.parse_matching(read_text(path, encoding), path, maximize)
        return QAP.from_pairs(*costs, 0, fixed, forbidden, maximize, precision=precision)
    else:
        matrices = _instance(path, encoding)
    a, b = matrices[:2]
    c = matrices[2] if len(matrices) == 3 else None
    if linear is not None:
        if c is not None:
            raise InputError(f"{path} has linear costs of its own, so {linear} cannot be added")
        c = charts.linear(linear, (len(a.entries), len(b.entries)))
    products = [(a, b), *(_product(charts, capacity, *term) for term in more)]
    return QAP.from_terms(
        products, c, fixed, forbidden, maximize, precision=precision, capacity=capacity
    )


def read_solution(path: StrPath, problem: Problem, *, encoding: str | None = None) -> Solution:
    """Read a solution of `problem`: a QAP's as 0-based locations, an ILP's as values by name."""
    require_problem(problem)
    if not isinstance(problem, QAP):
        from ibmcpp._files.ilp.solutions import read_ilp_solution

        return read_ilp_solution(path, cast("ILP", problem), encoding)
    if _is_table(path):
        return assignments.parse_pairs(workbooks.read_sheet(path, encoding), problem)
    return assignments.parse_sln(read_text(path, encoding), path, problem)


def format_solution(path: StrPath, problem: Problem, result: Result) -> str | bytes:
    """The content of a solution file called `path`, which `read_solution` reads back."""
    assert result.x is not None
    assert result.exact_objective is not None
    is_workbook = suffix_of(path) == ".xlsx"
    if not isinstance(problem, QAP):
        from ibmcpp._files.ilp.solutions import format_ilp_solution, value_rows

        if is_workbook:
            return workbooks.format_workbook(value_rows(problem, result))
        return format_ilp_solution(problem, result)
    if _is_table(path):
        rows = assignments.pair_rows(result.x, problem)
        return workbooks.format_workbook(rows) if is_workbook else join_cells(rows, path)
    return assignments.format_sln(result.x, result.exact_objective)


def solution_beside(instance: StrPath) -> Path | None:
    """The .sln or .sol file that has the instance's name, if there is one."""
    path = uncompressed(instance)
    for suffix in _SOLUTION_SUFFIXES:
        for ending in (suffix, suffix.upper(), *(suffix + more for more in COMPRESSED_SUFFIXES)):
            if (candidate := path.parent / (path.stem + ending)).is_file():
                return candidate
    return None


def may_be_solution(path: StrPath) -> bool:
    """Whether the name is that of a solution or a table, and so not that of an instance."""
    return suffix_of(path) in _SOLUTION_SUFFIXES or _is_table(path)


def _term_paths(terms: Iterable[Sequence[StrPath]] | None) -> list[Sequence[StrPath]]:
    listed = list(terms) if isinstance(terms, Iterable) else [] if terms is None else [terms]
    for term in listed:
        is_pair = isinstance(term, tuple | list) and len(term) == 2
        if not (is_pair and all(isinstance(path, str | os.PathLike) for path in term)):
            raise InputError(f"terms must hold (flow file, distance file) pairs, not {term!r:.60}")
    return listed


def _product(
    charts: ChartReader, capacity: Any, flow: StrPath, distance: StrPath
) -> tuple[Matrix, Matrix]:
    distances = charts.distance(distance)
    return charts.flow(flow, _room(distances, capacity)), distances


def _room(distances: Matrix, capacity: Any) -> int:
    """The most facilities that the locations can hold."""
    locations = len(distances.entries)
    if capacity is None:
        return locations
    return int(min(total_capacity(listed_capacities(capacity, locations).capacities()), MAX_SIZE))


def _instance(path: StrPath, encoding: str | None) -> list[Matrix]:
    if not os.path.lexists(path) and (generated := taillard.generate(os.fspath(path))):
        return list(generated)
    if suffix_of(path) in _SOLUTION_SUFFIXES:
        raise InputError(f"{path}: this is named like a solution; the instance comes first")
    advice = "holds one matrix; give --flow and --distance"
    if suffix_of(workbooks.split_sheet(path)[0]) in workbooks.SUFFIXES:
        raise InputError(f"{path}: a sheet {advice}, each as FILE.xlsx:Sheet")
    try:
        return qaplib.parse_matrices(read_text(path, encoding), path)
    except InputError as error:
        if not _is_table(path):
            raise
        raise InputError(f"{path}: a CSV file {advice} (as a QAPLIB file: {error})") from None


def _is_table(path: StrPath) -> bool:
    return suffix_of(workbooks.split_sheet(path)[0]) in _TABLE_SUFFIXES
