"""`read`: a problem from files. The extension tells the format."""

import os
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypedDict, TypeVar, Unpack, overload

from ibmcpp._api.qap import QAP, Precision
from ibmcpp._errors import InputError, StrPath
from ibmcpp._files import workbooks
from ibmcpp._files.qap import matching, qaplib, taillard
from ibmcpp._files.qap.capacities import read_capacity
from ibmcpp._files.qap.points import Metric
from ibmcpp._files.qap.stated import Triangle
from ibmcpp._files.qap.tables import File, TableReader
from ibmcpp._files.solutions import (
    SOLUTION_SUFFIXES,
    is_table,
)
from ibmcpp._files.tables.table import Columns
from ibmcpp._files.text import read_text, suffix_of
from ibmcpp._problems.base import Problem
from ibmcpp._problems.qap.matrices import Matrix, is_frame, is_graph
from ibmcpp._problems.qap.problem import Pairs, Restrictions
from ibmcpp._problems.qap.products import ProductCosts

if TYPE_CHECKING:
    from ibmcpp._problems.ilp.problem import ILP

_Read = TypeVar("_Read", bound=Problem)

_ILP_SUFFIXES = (".mps", ".lp")


class _Options(TypedDict, total=False):
    flow: StrPath | None
    distance: StrPath | None
    coordinates: StrPath | None
    metric: Metric | None
    links: Any
    columns: Columns
    distance_columns: Columns
    weight: Any
    terms: Iterable[Sequence[StrPath]] | None
    linear: StrPath | None
    capacity: Any
    fixed: Pairs | None
    forbidden: Pairs | None
    maximize: bool | None
    precision: Precision
    triangle: Triangle | None
    decimal: str | None
    encoding: str | None
    numbers: Literal["as-written"] | None
    integer: str | Iterable[str] | None


@overload
def read(path: None = None, **options: Unpack[_Options]) -> QAP: ...
@overload
def read(path: StrPath, **options: Unpack[_Options]) -> "QAP | ILP": ...
def read(
    path: StrPath | None = None,
    *,
    flow: StrPath | None = None,
    distance: StrPath | None = None,
    coordinates: StrPath | None = None,
    metric: Metric | None = None,
    links: Any = None,
    columns: Columns = None,
    distance_columns: Columns = None,
    weight: Any = "weight",
    terms: Iterable[Sequence[StrPath]] | None = None,
    linear: StrPath | None = None,
    capacity: Any = None,
    fixed: Pairs | None = None,
    forbidden: Pairs | None = None,
    maximize: bool | None = None,
    precision: Precision = None,
    triangle: Triangle | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    numbers: Literal["as-written"] | None = None,
    integer: str | Iterable[str] | None = None,
) -> "QAP | ILP":
    """Read a problem from an MPS, LP, QAPLIB or .dd file, a workbook, or single tables.

    A table is a matrix or a list, in a CSV file, a sheet such as "plant.xlsx:Trips", or a Matrix
    Market file. In place of `distance` may stand a table of `coordinates` with a `metric`, or
    `links`, a table or a graph whose shortest paths count.
    Each of `terms` is a table of flows and one of distances, and adds one more product.
    `capacity` is as for `QAP`, or a table with each location's capacity.

    A name like "tai12a" that is no file gives Taillard's instance. The table `linear` and the
    arguments of `QAP` add to a QAP. `columns`, `distance_columns`, `triangle`, `decimal` and
    `encoding` settle what a table leaves in doubt; see docs/formats.md.

    For an integer program, `numbers="as-written"` takes digits such as 0.333333333333 literally,
    and `integer` names continuous variables that are to be integers, or is "all". `maximize` gives
    the sense of a file that does not state it.
    """
    if numbers not in (None, "as-written"):
        raise InputError(f"numbers must be 'as-written' or left out, not {numbers!r}")
    if integer is not None and (path is None or suffix_of(path) not in _ILP_SUFFIXES):
        raise InputError("integer is for the variables of an MPS or LP file")
    places = [each for each in (distance, coordinates, links) if each is not None]
    if len(places) > 1:
        raise InputError("give distances or coordinates or links, not both")
    if coordinates is None and metric is not None:
        raise InputError("a metric needs coordinates")
    products: list[Sequence[Any]] = [(File(a), File(b)) for a, b in _term_paths(terms)]
    sources = [path, flow, *places, *(table.path for term in products for table in term)]
    if path is not None and (flow is not None or places):
        raise InputError(f"{path}: give an instance file or flow and distance files, not both")
    if path is not None and (columns is not None or distance_columns is not None):
        raise InputError(f"{path}: columns are named for a flow or a distance that is a list")
    if path is not None and suffix_of(path) in _ILP_SUFFIXES:
        if capacity is not None:
            raise InputError(f"{path}: capacity has no meaning for an integer program")
        if products or any(x is not None for x in (linear, fixed, forbidden, precision)):
            raise InputError(
                f"{path}: terms, linear, fixed, forbidden and precision are for QAPs; "
                "an integer program is read as its file states it"
            )
        from ibmcpp._files.ilp import read_ilp

        integer = () if integer is None else integer
        return _named(read_ilp(path, encoding, numbers is not None, integer, maximize), sources)

    reader = TableReader(triangle, columns, distance_columns, weight, encoding, decimal)
    costs: File | Matrix | None = None if linear is None else File(linear)
    maximize = bool(maximize)
    if path is not None and suffix_of(path) in workbooks.SUFFIXES:
        if maximize or products or linear is not None or capacity is not None:
            raise InputError(
                f"{path}: a workbook is minimised, and holds all its costs and capacities"
            )
        return _named(_workbook(path, reader, fixed, forbidden, precision), sources)
    if path is not None:
        if isinstance(instance := _instance(path, encoding), str):
            if capacity is not None:
                raise InputError(f"{path}: capacity has no meaning for a one-to-one matching")
            if products or linear is not None:
                raise InputError(f"{path}: a .dd file holds all its costs; no table can be added")
            pairs = matching.parse_matching(instance, path, maximize)
            problem = QAP.from_pairs(*pairs, 0, fixed, forbidden, maximize, precision=precision)
            return _named(problem, sources)
        if instance[2:] and linear is not None:
            raise InputError(f"{path} has linear costs of its own, so {linear} cannot be added")
        products, costs = [instance[:2], *products], instance[2] if instance[2:] else costs
    elif flow is not None and places:
        b: Any = places[0] if is_graph(links) or is_frame(links) else File(places[0])
        if distance is None:
            b = reader.links(b) if coordinates is None else reader.coordinates(coordinates, metric)
        products.insert(0, (File(flow), b))
    elif flow is not None or places or not products:
        raise InputError("give an instance file, or both a flow file and a distance file")
    restrictions = Restrictions(fixed, forbidden, read_capacity(capacity, reader))
    problem = QAP._read_by(reader, products, costs, maximize, precision, None, restrictions)
    return _named(problem, sources)


def _named(problem: _Read, sources: list[Any]) -> _Read:
    *others, last = (os.fspath(x) for x in sources if isinstance(x, str | os.PathLike))
    problem._instance = f"{', '.join(others)} and {last}" if others else last
    return problem


def _workbook(
    path: StrPath,
    reader: TableReader,
    fixed: Pairs | None,
    forbidden: Pairs | None,
    precision: Precision,
) -> QAP:
    from ibmcpp._files.book.problem import read_workbook

    flow, distance, linear, restrictions, site, reading = read_workbook(path, reader)
    may_share = restrictions.capacity is not None
    costs = ProductCosts([(flow, distance)], linear, None, False, precision, may_share)
    problem = QAP._of(costs, restrictions._replace(fixed=fixed, forbidden=forbidden))
    problem._site, problem._reading = site, reading
    return problem


def _term_paths(terms: Iterable[Sequence[StrPath]] | None) -> list[Sequence[StrPath]]:
    listed = list(terms) if isinstance(terms, Iterable) else [] if terms is None else [terms]
    for term in listed:
        is_pair = isinstance(term, tuple | list) and len(term) == 2
        if not (is_pair and all(isinstance(path, str | os.PathLike) for path in term)):
            raise InputError(f"terms must hold (flow file, distance file) pairs, not {term!r:.60}")
    return listed


def _instance(path: StrPath, encoding: str | None) -> list[Matrix] | str:
    """The matrices of an instance, or the text of a graph matching problem."""
    if not os.path.lexists(path) and (generated := taillard.generate(os.fspath(path))):
        return list(generated)
    if suffix_of(path) in SOLUTION_SUFFIXES:
        raise InputError(f"{path}: this is named like a solution; the instance comes first")
    advice = "holds one matrix; give --flow and --distance"
    if suffix_of(workbooks.split_sheet(path)[0]) in workbooks.SUFFIXES:
        raise InputError(f"{path}: a sheet {advice}, each as FILE.xlsx:Sheet")
    try:
        text = read_text(path, encoding)
        is_matching = suffix_of(path) == ".dd" or matching.is_matching(text)
        return text if is_matching else qaplib.parse_matrices(text, path)
    except InputError as error:
        if not is_table(path):
            raise
        raise InputError(f"{path}: a CSV file {advice} (as a QAPLIB file: {error})") from None
