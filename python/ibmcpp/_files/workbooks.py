"""How a sheet is named, and how a workbook is written. `tables.sheets` reads them."""

import io
import os
import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from ibmcpp._errors import InputError, StrPath
from ibmcpp._files.text import suffix_of

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
SOLUTION = "Solution"  # the title of the sheet that holds one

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


class Sheet(NamedTuple):
    """Its first row holds headings. A line of `help` stands above them."""

    rows: Sequence[Sequence[Any]]
    help: str = ""


def format_workbook(sheets: Mapping[str, Sheet]) -> bytes:
    """An .xlsx file in which all text is text, even if it looks like a formula or a number."""
    from openpyxl import Workbook
    from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    book = Workbook()
    book.remove(book.worksheets[0])
    for title, (rows, help_) in sheets.items():
        sheet, top, widths = book.create_sheet(title), 1 + bool(help_), dict[int, int]()
        if help_:
            sheet.cell(1, 1, help_).font = Font(italic=True, color="555555")
        for i, row in enumerate(rows, top):
            for j, value in ((j, x) for j, x in enumerate(row, 1) if x is not None):
                widths[j] = max(widths.get(j, 0), *map(len, str(value).split("\n")))
                if not isinstance(value, str) and abs(value) < 10**15:
                    sheet.cell(i, j, value)
                    continue
                cell = sheet.cell(i, j, ILLEGAL_CHARACTERS_RE.sub(" ", str(value)))
                cell.data_type, cell.number_format = "s", "@"
                if "\n" in str(value):
                    cell.alignment = Alignment(wrap_text=True, vertical="top")
        for cell in sheet[top]:
            cell.font = Font(bold=True)
        for j, width in widths.items():
            sheet.column_dimensions[get_column_letter(j)].width = min(width, 60) + 3
        sheet.freeze_panes = f"A{top + 1}"
    book.save(data := io.BytesIO())
    return data.getvalue()
