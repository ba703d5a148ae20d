"""Sheets of .xlsx, .xls and .ods workbooks as cells.

Each format has its own library, because the one that reads all three gives an empty cell for an
error such as #REF!, and for a formula that was never calculated. That would pass for "no flow".
What a library does not tell is looked up in the XML.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._files.tables.cells import MAX_CELLS, MERGED, NO_VALUE, Cells, Source, gather, too_large
from ibmcpp._files.text import MAX_BYTES, WORKBOOK_MARKS, decode, read_bytes
from ibmcpp._files.workbooks import split_sheet

Rows = Iterable[Sequence[Any]]
# For each sheet's name, whether it is visible and a function that gives its rows.
Book = dict[str, tuple[bool, Callable[[], Rows]]]

_XLSX_STALE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_XLSX_FORMULA = re.compile(rb"<c ([^>]*+)>\s*+<f\b[^>]*?(?:/>|>[^<]*+</f>)\s*+(?:<v>([^<]*+))?")
_XLSX_MERGED = re.compile(rb'mergeCell ref="([A-Z0-9:]+)"')
_ODS_REPEATS = re.compile(rb'number-(?:rows|columns)-repeated="(\d+)"')
_UNCALCULATED = (
    "a formula has no stored value; recalculate the workbook in a spreadsheet and save it"
)
_ODS_FAULTS = {
    rb'value-type="error"': "a cell holds an error such as #DIV/0!",
    rb"<table:table-cell(?![^>]*value-type)[^>]* table:formula=": _UNCALCULATED,
    rb'cell(?:>|[^<>]*/>)<table:table-cell(?=[^>]*-spanned="(?!1"))[^>]*value-type="float"': (
        "a number fills merged cells; write it in each cell for which it holds"
    ),
}


def read_source(
    path: StrPath, encoding: str | None, mark: str | None, most_names: int = 0
) -> Cells | str:
    """The sheet if the file is a workbook, whatever its extension, and otherwise its text."""
    file, name = split_sheet(path)
    data = read_bytes(file)
    if not data.startswith(WORKBOOK_MARKS):
        if name is not None:
            raise InputError(f"{file}: this is not a workbook, so it has no sheet {name!r}")
        return decode(data, file, encoding)
    with _library_errors(file):
        book = _open(data, file)
        name = _choose(book, name, file)
        label = f"{file}:{name}"
        source = Source(
            label, lambda i, j: f"{label}, cell {_letters(j)}{i}", None, mark, most_names
        )
        return gather(enumerate(map(_values, book[name][1]()), 1), source)


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _values(row: Sequence[Any]) -> list[Any]:
    values = list(map(_value, row))
    while values and values[-1] == "":
        values.pop()
    return values


def _value(value: Any) -> Any:
    if isinstance(value, float):
        # A spreadsheet shows 15 digits. Those past them are what its arithmetic left over.
        return int(value) if value.is_integer() else float(f"{value:.15g}")
    return value if type(value) is int else "" if value is None else str(value)


def _unmerged(rows: Rows, ranges: Iterable[tuple[int, int, int, int]]) -> Rows:
    """Marks the cells that a number or a name covers. Ranges are rows and columns, half open."""
    if not (ranges := list(ranges)):
        return rows
    grid = list(map(list, rows))
    for top, bottom, left, right in ranges:
        value = grid[top][left] if top < len(grid) and left < len(grid[top]) else None
        # Text across several columns is a title.
        if isinstance(value, int | float) or (value and right == left + 1):
            if min(bottom, len(grid)) * right > MAX_CELLS:
                raise ValueError("too many cells are merged")
            for row in grid[top:bottom]:
                row += [None] * (right - len(row))
                row[left:right] = [MERGED] * (right - left)
            grid[top][left] = value
    return grid


@contextmanager
def _library_errors(path: StrPath) -> Iterator[None]:
    """The libraries fail in many ways on a damaged file, and warn of styles that we do not use."""
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="openpyxl")
            yield
    except (InputError, MemoryError, ImportError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        raise InputError(
            f"{path}: cannot be read as a workbook; it may be damaged or have a password: "
            f"{error!s:.200}"
        ) from None


def _open(data: bytes, path: StrPath) -> Book:
    if not data.startswith(b"PK"):
        return _xls(data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{path}: unpacked, larger than the limit of {MAX_BYTES >> 20} MiB")
    if "content.xml" in archive.namelist():
        return _ods(data, archive.read("content.xml"), path)
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError(f"{path}: this is a ZIP archive, not a workbook; unpack it")
    return _xlsx(data, archive, path)


def _xlsx(data: bytes, archive: zipfile.ZipFile, path: StrPath) -> Book:
    from openpyxl import load_workbook
    from openpyxl.utils import range_boundaries

    # A program that cannot calculate stores 0 for each formula, and asks for a calculation.
    parts = [name for name in archive.namelist() if name.endswith("workbook.xml")]
    is_stale = any(_XLSX_STALE.search(archive.read(name)) for name in parts)

    def merged(sheet: Any) -> Iterator[Any]:
        xml = archive.read(sheet._worksheet_path)
        xml = xml.replace(b"<x:", b"<").replace(b"</x:", b"</")  # as Microsoft's own SDK writes
        for cell, value in _XLSX_FORMULA.findall(xml) if b"</f>" in xml else ():
            if (is_stale and value in (b"", b"0")) or not (value or b't="str"' in cell):
                where = b"".join(re.findall(rb'\br="(\w+)"', cell)).decode()
                raise InputError(f"{path}:{sheet.title}, cell {where}: {_UNCALCULATED}")
        return (range_boundaries(text.decode()) for text in _XLSX_MERGED.findall(xml))

    def rows(sheet: Any) -> Rows:
        sheet.reset_dimensions()  # Some programs state them wrongly.
        ranges = [(top - 1, low, left - 1, right) for left, top, right, low in merged(sheet)]
        return _unmerged(sheet.iter_rows(values_only=True), ranges)

    sheets = load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets
    return {s.title: (s.sheet_state == "visible", partial(rows, s)) for s in sheets}


def _xls(data: bytes) -> Book:
    import xlrd

    def value(cell: Any) -> Any:
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
        if cell.ctype == xlrd.XL_CELL_TEXT:
            return cell.value or NO_VALUE
        if cell.ctype == xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, book.datemode)
        return bool(cell.value) if cell.ctype == xlrd.XL_CELL_BOOLEAN else cell.value

    def rows(sheet: Any) -> Rows:
        return _unmerged((list(map(value, row)) for row in sheet.get_rows()), sheet.merged_cells)

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), ragged_rows=True, formatting_info=True
    )
    return {sheet.name: (not sheet.visibility, partial(rows, sheet)) for sheet in book.sheets()}


def _ods(data: bytes, content: bytes, path: StrPath) -> Book:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    def rows(name: str, xml: bytes) -> Rows:
        for pattern, cause in _ODS_FAULTS.items():
            if found := re.search(pattern, xml):
                line = len(_ods_rows(xml[: found.end()]))
                raise InputError(f"{path}:{name}, row {line}: {cause}")
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    tables = re.split(rb"<table:table\s", content)[1:]
    # The library fills in every empty cell up to the farthest value, as soon as it opens the file.
    for xml in tables:
        widths = _ods_rows(xml[: xml.rfind(b"value-type") + len(b"value-type")])
        if len(widths) * max(widths, default=0) > MAX_CELLS:
            raise InputError(f"{too_large(str(path))}; delete any stray cell far from the table")
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    return {
        sheet.name: (sheet.visible == SheetVisibleEnum.Visible, partial(rows, sheet.name, xml))
        for sheet, xml in zip(book.sheets_metadata, tables, strict=True)
    }


def _ods_rows(xml: bytes) -> list[int]:
    """For each row, the number of cells up to its last value."""

    def repeats(text: bytes) -> int:
        return sum(int(count) - 1 for count in _ODS_REPEATS.findall(text))

    widths: list[int] = []
    for row in re.split(rb"<table:table-row(?=[\s/>])", xml)[1:]:
        tag, _, cells = row.partition(b">")
        last = cells.rfind(b"value-type")
        cells = cells[: cells.find(b">", last) % (len(cells) + 1)] if last >= 0 else b""
        width = cells.count(b"<table:table-cell") + repeats(cells)
        widths += [width] * min(1 + repeats(tag), MAX_CELLS + 1)
        if len(widths) > MAX_CELLS:
            return [*widths, 1]
    return widths


def _choose(book: Book, name: str | None, path: StrPath) -> str:
    """The sheet of that name, or else the only one that shows a table, or anything."""
    if name is None:
        widths = {title: _width(rows()) for title, (visible, rows) in book.items() if visible}
        filled = [title for title, width in widths.items() if width]
        found = [title for title in filled if widths[title] > 1] or filled
        if len(found) == 1 < len(filled):
            note(f"{path}: the sheet {found[0]!r} is read, since no other holds a table")
    else:
        alike = [title for title in book if title.strip().casefold() == name.strip().casefold()]
        found = [name] if name in book else alike
    if len(found) == 1:
        return found[0]
    titles = ", ".join(map(repr, book))
    if name is not None:
        raise InputError(f"{path}: no sheet is called {name!r}; the sheets are {titles:.300}")
    if not found:
        raise InputError(f"{path}: the workbook is empty")
    raise InputError(f"{path}: the sheets are {titles:.300}; name one, as in {path}:{found[0]}")


def _width(rows: Rows) -> int:
    """The most cells that a row fills, counted up to two. A page of remarks fills one."""
    most = 0
    for row in rows:
        if (most := max(most, sum(value not in (None, "") for value in row))) > 1:
            return 2
    return most
