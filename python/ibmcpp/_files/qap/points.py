"""Distances that are worked out: between points, and along links."""

import re
from dataclasses import replace
from typing import Literal

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._files.numerals import as_whole
from ibmcpp._files.qap.charts import names_in
from ibmcpp._files.qap.pairs import refuse_comments
from ibmcpp._files.qap.words import DEGREES, EXTENT, FLOOR, NAME, REMARK, SUMMARY, X, Y, Z, has_all
from ibmcpp._files.tables.cells import NUMBER
from ibmcpp._files.tables.headings import Known, words_of
from ibmcpp._files.tables.table import Columns, Table
from ibmcpp._problems.qap.matrices import Matrix, as_matrix, require_size
from ibmcpp._problems.qap.scaling import in_units
from ibmcpp._problems.standard import BoolArray

Metric = Literal["euclidean", "rectilinear"]

_OPTION = "--distance-columns"


def point_headings(columns: Columns) -> Known:
    return lambda texts, _: has_all(texts, columns) or {"x", "y"} <= set(map(words_of, texts))


def find_axes(table: Table, columns: Columns) -> tuple[int | None, list[int]]:
    """The column of the names, if there is one, and those of the coordinates."""
    cells = table.cells
    require_size([len(cells)], table.label)
    if columns is not None:
        axes = table.find(columns, _OPTION)
        has_name = len(axes) > 3 or cells.is_text[axes[0]] or axes[0] in table.matching(NAME)
        name = axes.pop(0) if has_name and len(axes) > 2 else _name_column(table, axes)
        if len(axes) not in (2, 3):
            raise InputError(
                f"{_OPTION} takes X,Y or X,Y,Z, perhaps after NAME, not {columns!r:.80}"
            )
        return name, axes
    if len(table.matching(DEGREES)) > 1 and not table.matching(X):
        raise table.fault("degrees are not lengths; project the points onto a plane")
    axes = [j for axis in (X, Y, Z) for j in table.matching(axis)]
    if table.matching(X) and table.matching(Y):
        is_clear = len({*axes}) == len(axes) == 2 + bool(table.matching(Z))
    else:
        axes = _unheaded_axes(table)
        is_numbered = not table.is_headed or all(table.headings[j].isdecimal() for j in axes)
        is_clear = len(axes) == 2 or (len(axes) == 3 and is_numbered)
        is_clear &= {*axes}.isdisjoint(table.matching(NAME, EXTENT))
    if not is_clear:
        raise table.fault(
            "a row must hold a name, x, y and perhaps z, and it is not clear which "
            f"columns those are; write these headings, or give {_OPTION} X,Y or X,Y,Z"
        )
    name = _name_column(table, axes)
    _refuse_floors(table, name, axes)
    if len({unit for j in axes for unit in re.findall(r"[(\[](\w+)", table.headings[j])}) > 1:
        raise table.fault("the axes have different units; write all in one")
    return name, axes


def point_distances(table: Table, name: int | None, axes: list[int], metric: Metric) -> Matrix:
    cells = table.cells.part(columns=axes)
    names = None if name is None else names_in(table.cells.part(columns=[name]))
    if name is not None:
        column = table.cells.part(columns=[name])
        refuse_comments(column, *column.distinct())
        is_summary = np.array([bool(SUMMARY.fullmatch(text)) for text in names or ()])
        column.refuse(is_summary, "{} is no place, nor a total that adds up; delete or rename it")
    points = as_matrix(cells.numbers(), table.label, base=1)
    cells.refuse(cells.kinds != NUMBER, "a coordinate is missing")
    cells.refuse(np.abs(points.entries) > 1e100, "the coordinate is out of range")

    # In whole units the sums are exact, so that 0.3 − 0.1 is 0.2, and every machine gets the same.
    counts, unit = in_units(points)
    counts = counts if np.abs(counts).max() < 2**29 else counts.astype(object)
    power = 2 if metric == "euclidean" else 1
    sums = sum(np.abs(axis[:, None] - axis) ** power for axis in counts.T)
    try:
        if metric == "euclidean" or unit != 1:
            sums = np.asarray(sums, np.float64)
            sums = np.sqrt(sums) if power == 2 else sums
            sums = sums * float(unit.numerator) / float(unit.denominator)
    except OverflowError:
        raise table.fault("the coordinates have too many decimals") from None
    matrix = as_matrix(sums, table.label, base=1)
    return replace(matrix, rows=names, columns=names, points=points.entries.astype(np.float64))


def shortest_paths(links: Matrix, unlinked: BoolArray) -> Matrix:
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

    links.refuse(links.entries < 0, "a link cannot have a negative length")
    unlinked = unlinked | links.infinite
    links = replace(links, entries=np.where(unlinked, 0, links.entries))
    links.refuse(links.entries > 1e100, "the length is out of range")
    # Doubles add whole units exactly, as long as no path is too long for them.
    counts, unit = (links.entries, 1) if links.computed else in_units(links)
    if not links.computed and int(counts.max()) * len(counts) * unit.numerator >= 2**53:
        raise InputError(f"{links.label}: the lengths have too many digits to be added exactly")
    lengths = np.where(unlinked, np.inf, counts.astype(np.float64))
    paths = shortest_path(csgraph_from_dense(lengths, null_value=np.inf))
    links.refuse(np.isinf(paths), "no path of links leads from the one to the other")
    matrix = as_matrix(paths * unit.numerator / unit.denominator, links.label, base=links.base)
    return replace(matrix, rows=links.rows, columns=links.columns)


def _unheaded_axes(table: Table) -> list[int]:
    cells = table.cells
    axes = [
        j for j in range(cells.width) if not cells.is_text[j] and j not in table.matching(REMARK)
    ]
    if cells.is_text.any() or len(axes) < 3:
        return axes[1:] if len(axes) > 2 and table.is_headed and table.is_serial(axes[0]) else axes
    first = list(map(as_whole, cells.column(0)))
    is_index = table.is_serial(0) and (len(first) > 2 or table.is_headed)
    if is_index or 0 in table.matching(NAME):
        return axes[1:]
    if all(map(str.isdecimal, first)) and len(set(first)) == len(first):
        if len(axes) == 4:
            return axes[1:]
        raise table.fault(
            "the first column may hold names or x; write the headings name, x and y, or x, y and z"
        )
    return axes


def _name_column(table: Table, axes: list[int]) -> int | None:
    """Any choice gives the same distances, and names that others use must be found here."""
    cells = table.cells
    others = table.others(*axes, *table.matching(REMARK))
    worded = [j for j in others if cells.is_text[j]]
    named = [j for j in others if j in table.matching(NAME)]
    likely = [j for j in named if j in worded] + named + worded + others[: 0 in others]
    return likely[0] if likely else None


def _refuse_floors(table: Table, name: int | None, axes: list[int]) -> None:
    """A column that is left out must not be what tells two places apart."""
    cells = table.cells
    points = list(map(tuple, cells.part(columns=axes).numbers().tolist()))
    after = cells.part(columns=[j for j in [max(axes) + 1] if j < cells.width and j != name])
    if NUMBER in after.kinds and (after.kinds != NUMBER).any() and table.matching(REMARK):
        after.refuse(after.kinds == NUMBER, "{} may be the decimals of the number before it")
    for j in set(range(cells.width)) - {name, *axes, *table.matching(REMARK)}:
        texts = cells.column(j)
        is_floor = j in table.matching(FLOOR) and j not in table.matching(EXTENT)
        tells_apart = len({*zip(points, texts, strict=True)}) > len({*points})
        is_floor &= len(axes) < 3 and len({*texts}) > 1
        if is_floor or (tells_apart and not table.is_serial(j)):
            raise table.fault(
                f"{table.title(j)} tells places apart, and is no coordinate; add a "
                f"column z, or give --links, or leave it out with {_OPTION} {table.option(*axes)}"
            )
