"""A QAP's matrices from CSV files, and what their blank cells mean.

People fill in half of a distance chart, and leave a from-to chart blank where nothing flows. Each
such reading is said aloud, and where two readings are likely the file is refused.
"""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._files.cells import split_cells
from ibmcpp._files.numerals import read_numbers
from ibmcpp._files.table import find_table, is_blank
from ibmcpp._files.text import read_text
from ibmcpp._problems.matrices import Matrix, as_matrix

Triangle = Literal["mirror", "as-written"]
Mask = NDArray[np.bool_]


@dataclass(frozen=True)
class ChartReader:
    """Reads CSV files. Each field settles a doubt that a file can leave open."""

    encoding: str | None = None
    decimal: str | None = None
    triangle: Triangle | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise InputError(f"the decimal mark must be '.' or ',', not {self.decimal!r}")
        if self.triangle not in (None, *get_args(Triangle)):
            raise InputError(f"triangle must be 'mirror' or 'as-written', not {self.triangle!r}")

    def flow(self, path: StrPath) -> Matrix:
        matrix, blank = self._square(path)
        if matrix.is_one_triangle and self.triangle != "as-written":
            if self.triangle == "mirror":
                return _mirrored(matrix)
            if _is_half_blank(blank):
                note(
                    f"{path}: one triangle is blank, so each flow is taken to run both ways; "
                    "--triangle as-written counts it once"
                )
                return _mirrored(matrix)
            note(
                f"{path}: all flows are in one triangle, and each is counted once; "
                "--triangle mirror makes them run both ways"
            )
        elif blank.any() and self.triangle is None:
            note(f"{matrix.place(*np.argwhere(blank)[0])}: blank cells are read as no flow")
        return matrix

    def distance(self, path: StrPath) -> Matrix:
        matrix, blank = self._square(path)
        is_symmetric = ((matrix.entries == matrix.entries.T) | blank | blank.T).all()
        if (unknown := blank & blank.T if is_symmetric else blank).any():
            raise InputError(f"{matrix.place(*np.argwhere(unknown)[0])}: the distance is missing")
        if blank.any():
            # Whatever --triangle says of the flows, nobody means a blank as a distance of zero.
            note(
                f"{matrix.place(*np.argwhere(blank)[0])}: "
                "blank cells take the distance of the opposite direction"
            )
            return replace(matrix, entries=np.where(blank, matrix.entries.T, matrix.entries))
        if not matrix.is_one_triangle or self.triangle == "as-written":
            return matrix
        if self.triangle is None:
            raise InputError(
                f"{path}: one triangle is all zero, so the distances may hold both ways or one "
                "way; give --triangle mirror or --triangle as-written"
            )
        return _mirrored(matrix)

    def linear(self, path: StrPath, shape: tuple[int, int]) -> Matrix:
        matrix, blank = self._read(path, shape)
        if blank.any():
            raise InputError(
                f"{matrix.place(*np.argwhere(blank)[0])}: no cost; write 0 if the placement "
                "is free, or inf if it is forbidden"
            )
        return matrix

    def _square(self, path: StrPath) -> tuple[Matrix, Mask]:
        """The matrix with its columns in the order of its rows, and its blanks off the diagonal."""
        matrix, blank = self._read(path, None)
        names = matrix.rows or matrix.columns
        blank = replace(matrix, entries=blank.astype(object)).aligned(names, names).entries != 0
        np.fill_diagonal(blank, False)
        matrix = matrix.aligned(names, names)
        if names is None and _is_half_blank(blank) and matrix.entries.diagonal().all():
            raise InputError(
                f"{path}: this triangle may or may not include the diagonal; "
                "write the diagonal's zeros, or the whole matrix"
            )
        return matrix, blank

    def _read(self, path: StrPath, shape: tuple[int, int] | None) -> tuple[Matrix, Mask]:
        rows, separator = split_cells(read_text(path, self.encoding), path)
        table = find_table(rows, str(path), shape)
        blank = np.array([[is_blank(cell) for cell in row] for row in table.cells])
        filled = [cell for row in table.cells for cell in row if not is_blank(cell)]
        entries = np.zeros(blank.shape, dtype=object)
        # Semicolons come from the countries where "1.234" may well be a whole number.
        usual = None if separator == ";" else "."
        entries[~blank] = read_numbers(filled, mark=self.decimal, usual=usual)
        matrix = as_matrix(entries, str(path), base=1)
        return replace(matrix, rows=table.rows, columns=table.columns), blank


def _is_half_blank(blank: Mask) -> bool:
    """Whether one triangle is wholly blank, and the other wholly written."""
    upper = np.triu(np.ones_like(blank), 1)
    return len(blank) > 1 and any(np.array_equal(blank, half) for half in (upper, upper.T))


def _mirrored(matrix: Matrix) -> Matrix:
    return replace(matrix, entries=np.where(matrix.entries == 0, matrix.entries.T, matrix.entries))
