"""How a sheet is named, and how a workbook is written. `tables.sheets` reads them."""

import io
import os
import re
from collections.abc import Iterable, Sequence

from ibmcpp._errors import InputError, StrPath
from ibmcpp._files.text import suffix_of

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")

_WITH_SHEET = re.compile(rf"(.*\.(?:{'|'.join(s[1:] for s in SUFFIXES)})):([^:/]*)", re.IGNORECASE)


def split_sheet(path: StrPath) -> tuple[StrPath, str | None]:
    """The file and the sheet of a path like "plant.xlsx:Trips"."""
    is_path = isinstance(path, str | os.PathLike)
    if is_path and (found := _WITH_SHEET.fullmatch(str(path))) and not os.path.lexists(path):
        return found[1], found[2] or None
    return path, None


def require_writable_workbook(path: StrPath) -> None:
    """Passes any path that does not name a workbook."""
    file, _ = split_sheet(path)
    if suffix_of(file) in SUFFIXES and (file != path or suffix_of(file) != ".xlsx"):
        raise InputError(f"{path}: a workbook is written as a whole file, whose name ends in .xlsx")


def format_workbook(rows: Iterable[Sequence[str | float]]) -> bytes:
    """An .xlsx file in which all text is text, even if it looks like a formula or a number."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE

    book = Workbook()
    sheet = book.worksheets[0]
    sheet.title = "Solution"
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(row, 1):
            if not isinstance(value, str) and abs(value) < 10**15:
                sheet.cell(i, j, value)
                continue
            cell = sheet.cell(i, j, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
            cell.data_type, cell.number_format = "s", "@"
    book.save(data := io.BytesIO())
    return data.getvalue()
