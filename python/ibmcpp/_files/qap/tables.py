"""A QAP's matrices from files, sheets, data frames and graphs, and what their blanks mean."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, get_args

import numpy as np

from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._files.qap import points
from ibmcpp._files.qap.charts import chart, is_half, refuse_totals, square_chart
from ibmcpp._files.qap.market import is_market, parse_market
from ibmcpp._files.qap.pairs import Repeats, graph_matrix, pair_matrix
from ibmcpp._files.qap.roles import find_roles, is_list, pair_headings
from ibmcpp._files.qap.stated import Stated, Triangle, finished, mirrored, plainly
from ibmcpp._files.qap.words import DEGREES, TURNED, X, Y, plain_ends
from ibmcpp._files.tables.cells import NUMBER, Cells
from ibmcpp._files.tables.delimited import split_cells
from ibmcpp._files.tables.frames import frame_table
from ibmcpp._files.tables.headings import Known, is_count
from ibmcpp._files.tables.sheets import read_source
from ibmcpp._files.tables.table import Columns, Table, find_table
from ibmcpp._problems.qap.capacity import listed, total_capacity
from ibmcpp._problems.qap.matrices import Matrix, folded, is_frame, is_graph
from ibmcpp._problems.qap.standard import MAX_SIZE
from ibmcpp._problems.standard import BoolArray

_OPTION = "--distance-columns"


class File(NamedTuple):
    """Marks a path that is to be read, as a string that is given to `QAP` is not."""

    path: StrPath


class Square(NamedTuple):
    """A matrix, and if it was a table, the entries off the diagonal that it leaves blank."""

    stated: Stated
    blank: BoolArray | None


@dataclass(frozen=True)
class TableReader:
    """Each field settles a doubt. `data` is an array, a frame, a graph, a `File` or a `Square`."""

    triangle: Triangle | None = None
    columns: Columns = None
    distance_columns: Columns = None
    weight: Any = "weight"
    encoding: str | None = None
    decimal: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.triangle not in (None, *get_args(Triangle)):
            raise InputError(f"triangle must be 'mirror' or 'as-written', not {self.triangle!r}")

    def products(
        self,
        terms: Sequence[Sequence[Any]],
        linear: Any,
        capacity: Any,
        unplaced: Any,
        maximize: bool,
    ) -> tuple[list[tuple[Matrix, Matrix]], Matrix | None, str]:
        """Finished matrices, and a line on what they hold. Named columns are the first term's."""
        stated, reader = [], self
        for index, (flow, distance) in enumerate(terms):
            label = "{}" if len(terms) == 1 else f"the {{}} of term {index}"
            b = reader.distance(distance, label.format("distance"))
            room = len(b.matrix.entries)
            if capacity is not None:
                total = total_capacity(listed(capacity, room).capacities())
                room = int(min(total, MAX_SIZE))
            a = reader.flow(flow, label.format("flow"), room)
            # The option is the flow's own if that is a file, unless links called for it.
            if self.triangle == "mirror" and isinstance(flow, File | Square) and not b.is_mirrored:
                a = a.both_ways()
            stated.append((a, b))
            reader = replace(self, columns=None, distance_columns=None)
        if linear is not None:
            linear = self.linear(linear, "linear", *(each.matrix for each in stated[0]))
        return finished(stated, linear, self.triangle, maximize, unplaced is not None)

    def distances_alone(self, distances: Sequence[Any], maximize: bool) -> list[Matrix]:
        """Finished matrices, for flows that are too large to be tables."""
        if self.triangle == "mirror" or self.columns is not None:
            raise InputError(f"a flow of over {MAX_SIZE} facilities takes no columns or mirror")
        terms = self.products([([[0]], each) for each in distances], None, math.inf, None, maximize)
        return [distance for _, distance in terms[0]]

    def flow(self, data: Any, label: str, room: int) -> Stated:
        """`room` is the most facilities that the locations hold."""
        flow, blank = self._square(data, label, self.columns, "--columns", "add", room)
        return replace(flow, is_half=blank is not None and not flow.is_list and is_half(blank))

    def distance(self, data: Any, label: str) -> Stated:
        if isinstance(data, Stated):
            return data
        repeats: Repeats = "add" if is_graph(data) else "agree"
        distance, blank = self._square(data, label, self.distance_columns, _OPTION, repeats, None)
        if blank is None or not blank.any():
            return replace(distance, is_list=False)
        # Nobody means a blank as a distance of zero.
        matrix = distance.matrix
        is_symmetric = ((matrix.entries == matrix.entries.T) | blank | blank.T).all()
        matrix.refuse(
            blank & blank.T if is_symmetric else blank,
            "the distance is missing; write it, or give the table as --links for shortest paths",
        )
        matrix = replace(matrix, entries=np.where(blank, matrix.entries.T, matrix.entries))
        return replace(distance, matrix=matrix, is_list=False, how=f"{distance.how}, both ways")

    def links(self, data: Any) -> Stated:
        links, blank = self._square(data, "links", self.distance_columns, _OPTION, "least", None)
        matrix, unlinked = links.matrix, blank if links.is_list else links.unlisted
        if matrix.entries.shape[0] != matrix.entries.shape[1]:
            raise InputError(f"{matrix.label} must be square")
        if unlinked is None:
            unlinked = matrix.entries == 0
        one_way = ~unlinked & unlinked.T
        is_open = self.triangle is None and not is_graph(data)
        is_mixed = bool(one_way.any() and np.triu(~unlinked & ~unlinked.T, 1).any())
        if is_open and is_mixed:
            matrix.refuse(
                one_way,
                "this link is written one way, and others both ways; give --triangle mirror if "
                "all run both ways, or --triangle as-written",
            )
        if is_open or self.triangle == "mirror":
            matrix, unlinked = mirrored(matrix, unlinked), unlinked & unlinked.T
        how = f", by shortest paths along links{links.how}"
        paths = points.shortest_paths(matrix, unlinked)
        return Stated(
            paths,
            how,
            links.left_out,
            is_turned=links.is_turned,
            is_final=True,
            is_mirrored=is_mixed,
        )

    def coordinates(self, path: StrPath, metric: points.Metric | None) -> Stated:
        if metric not in (None, *get_args(points.Metric)):
            raise InputError(f"the metric must be 'euclidean' or 'rectilinear', not {metric!r}")
        table = self.table(path, points.point_headings(self.distance_columns))
        name, axes = points.find_axes(table, self.distance_columns)
        matrix = points.point_distances(table, name, axes, metric or "euclidean")
        if metric is None:
            note(f"{path}: the distances are straight lines; --metric rectilinear follows the axes")
        how = f", {metric or 'euclidean'} in {' and '.join(map(table.title, axes))}"
        return Stated(matrix, how, _left_out(table, [name, *axes]), is_final=True)

    def linear(self, data: Any, label: str, flow: Matrix, distance: Matrix) -> Stated:
        f, n = len(flow.entries), len(distance.entries)
        locations = set(map(folded, distance.rows or ()))

        def known(texts: list[str], below: Cells) -> bool:
            # Numbers head the columns if they name the locations, over a row for each facility.
            top = texts[-n:]
            is_top = len(below) >= f and (set(map(folded, top)) == locations or is_count(top))
            return bool(plain_ends(texts)) or (is_top and texts[0] not in (flow.rows or ()))

        if isinstance(table := self._source(data, label, known), Stated):
            return table
        if plain_ends(table.headings):
            roles = find_roles(table, None, "the columns")
            matrix, blank = pair_matrix(table, roles, "agree", square=False)
        else:
            side = table.cells.column(0)
            is_named = table.is_headed or is_count(side) or set(side) == set(flow.rows or ())
            matrix, table = chart(table, has_side=table.cells.width == n + 1 and is_named)
            blank = table.cells.kinds != NUMBER
        matrix.refuse(blank, "no cost; write 0 if the placement is free, or inf if it is forbidden")
        return Stated(matrix, "", table.left_out, is_frame=is_frame(data))

    def square(self, cells: Cells, may_be_pivot: bool) -> Square:
        return self._square(cells, "", None, "the headings", "add", 0 if may_be_pivot else None)

    def table(self, path: StrPath, known: Known) -> Table:
        if isinstance(table := self._source(File(path), "", known), Stated):
            raise InputError(f"{path}: this must be a CSV file or a sheet")
        return table

    def _source(self, data: Any, label: str, known: Known) -> Table | Stated:
        if isinstance(data, Cells):
            return find_table(data, known)
        if is_frame(data):
            return frame_table(data, label)
        if not isinstance(data, File):
            return plainly(data, label)
        source = read_source(data.path, self.encoding, self.decimal)
        if isinstance(source, str):
            if is_market(source):
                return parse_market(source, data.path)
            source = split_cells(source, data.path, self.decimal, has_few_names=True)
        return find_table(source, known)

    def _square(
        self,
        data: Any,
        label: str,
        columns: Columns,
        option: str,
        repeats: Repeats,
        room: int | None,
    ) -> Square:
        if isinstance(data, Square):
            return data
        if is_graph(data) and columns is None:
            matrix, unlisted = graph_matrix(data, label, self.weight, repeats)
            return Square(Stated(matrix, unlisted=unlisted), None)
        table = self._source(data, label, pair_headings(columns))
        if isinstance(table, Stated):
            if columns is not None:
                raise InputError(f"{table.matrix.label}: {option} is for a table that lists pairs")
            return Square(table, None)
        if columns is None:
            _refuse_points(table)
        if columns is None and not is_list(table):
            is_turned = bool(TURNED.match(table.words[0]))
            matrix, blank, table = square_chart(table, room)
            stated = Stated(
                matrix, "", table.left_out, is_frame=is_frame(data), is_turned=is_turned
            )
        else:
            roles = find_roles(table, columns, option)
            matrix, blank = pair_matrix(table, roles, repeats, most=room or 0)
            np.fill_diagonal(blank, False)
            ends, amount = roles
            how = ", each row as 1" if amount is None else f" from {table.title(amount)}"
            stated = Stated(matrix, how, _left_out(table, [*ends, amount]), is_list=True)
        refuse_totals(matrix)
        return Square(stated, blank)


def _left_out(table: Table, used: list[int | None]) -> tuple[str, ...]:
    return (*map(table.title, table.others(*used)), *table.left_out)


def _refuse_points(table: Table) -> None:
    has_axes = (table.matching(X) and table.matching(Y)) or len(table.matching(DEGREES)) > 1
    if not has_axes or plain_ends(table.headings) or table.cells.is_text.sum() > 1:
        return
    if table.side is None:
        entries = chart(table)[0].entries
        if not np.array_equal(entries, entries.T) or entries.diagonal().any():
            raise table.fault("this is a list of points, not a matrix; give it as --coordinates")
