"""Sheets of .xlsx, .xls and .ods workbooks as cells, which calamine reads.

What it does not tell in all its versions is looked up in a sheet's XML: errors and formulas that
were never calculated, which would pass for "no flow", merged cells, and the size, since it fills in
every empty cell up to the farthest value.
"""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import fromstring

from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._files.tables.cells import MAX_CELLS, MERGED, NO_VALUE, Cells, Source, gather, too_large
from ibmcpp._files.text import MAX_BYTES, WORKBOOK_MARKS, decode, read_bytes
from ibmcpp._files.workbooks import split_sheet

Rows = list[list[Any]]
Place = tuple[int, int]

_XLSX_CELL = re.compile(rb'<c [^>]*?\br="([A-Z]+)(\d+)"[^>]*+(?<!/)>')
_XLSX_ERROR = re.compile(
    rb"""<(?:\w+:)?c\s(?=[^>]*?\bt\s*=\s*["']e["'])(?:(?=[^>]*?\br\s*=\s*["'](\w+)))?[^>]*+(?<!/)>"""
    rb"(?:(?!</(?:\w+:)?c>).)*?<(?:\w+:)?v>([^<]*)",
    re.DOTALL,
)
_XLSX_MERGED = re.compile(rb"""[<:]mergeCell\s[^>]*?\bref\s*=\s*["'](\w+):(\w+)""")
_ODS_REPEATS = re.compile(rb'number-(?:rows|columns)-repeated="(\d+)"')
_FORMULA = rb'<c (?=[^>]*?\br="(\w+)")%s[^>]*+>\s*+<f\b[^>]*?(?:/>|>[^<]*+</f>)\s*+'
# A program that cannot calculate stores 0 for each formula, and asks for a calculation.
_STALE = re.compile(_FORMULA % b"" + rb"(?!<v>(?!0?<))")
_UNCALCULATED = re.compile(
    _FORMULA % rb'(?![^>]*t="str")' + rb"(?!<v>[^<])"
    rb"|<table:table-cell(?![^>]*value-type)[^>]* table:formula="
)
_ODS_MERGED = re.compile(
    rb'cell(?:>|[^<>]*/>)<table:table-cell(?=[^>]*-spanned="(?!1"))[^>]*value-type="float"'
)


def read_source(
    path: StrPath, encoding: str | None, mark: str | None, usual: str | None = None
) -> Cells | str:
    """The sheet if the file is a workbook, whatever its extension, and otherwise its text.

    If the path names no sheet, the `usual` one is taken, or else the only table.
    """
    file, name = split_sheet(path)
    data = read_bytes(file)
    if not data.startswith(WORKBOOK_MARKS):
        if name is not None:
            raise InputError(f"{file}: this is not a workbook, so it has no sheet {name!r}")
        return decode(data, file, encoding)
    book = Book(data, file, mark)
    if name := name or (usual if usual in book.titles else None):
        return book.cells(_choose(book.titles, name, file))
    return book.cells(_only_table(book.shown, book.rows, file))


class Book:
    """`titles` are those of all its sheets, and `shown` those that are not hidden."""

    def __init__(self, data: bytes, path: StrPath, mark: str | None) -> None:
        from python_calamine import CalamineWorkbook, SheetVisibleEnum

        self._path, self._mark, self._rows = path, mark, dict[str, Rows]()
        with self._damage():
            markup = _markup(data, path) if data.startswith(b"PK") else ("xls", [], False)
            self._kind, self._markup, self._is_stale = markup
            for xml in self._markup if self._kind == "ods" else ():  # It is read whole at once.
                end = xml.rfind(b"value-type") + len(b"value-type")
                _require_near(_ods_widths(xml[:end]), path)
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(data))
            self.titles, sheets = self._book.sheet_names, self._book.sheets_metadata
            self.shown = [x.name for x in sheets if x.visible == SheetVisibleEnum.Visible]

    def cells(self, title: str) -> Cells:
        label = f"{self._path}:{title}"
        source = Source(label, lambda i, j: f"{label}, cell {_letters(j)}{i}", None, self._mark)
        return gather(enumerate(self.rows(title), 1), source)

    def rows(self, title: str) -> Rows:
        if title not in self._rows:
            with self._damage():
                self._rows[title] = self._read(title)
        return self._rows[title]

    def _read(self, title: str) -> Rows:
        xml = self._markup[self.titles.index(title)] if self._markup else b""
        _refuse_markup(xml, self._is_stale, f"{self._path}:{title}")
        grid, merged = self._of_xlsx(title, xml) if self._kind == "xlsx" else self._of_others(title)
        for (top, left), (bottom, right) in merged:
            first = grid[top][left] if top < len(grid) and left < len(grid[top]) else ""
            # Text across several columns is a title.
            if first != "" and (left == right or not isinstance(first, str)):
                for line in grid[top : bottom + 1]:
                    line[left : right + 1] = [MERGED] * len(line[left : right + 1])
                grid[top][left] = first
        return grid

    def _of_xlsx(self, title: str, xml: bytes) -> tuple[Rows, list[tuple[Place, Place]]]:
        """The cells and the merged ranges, with no more than conda-forge's calamine can do."""
        with warnings.catch_warnings(action="ignore"):  # Of a default for the merged ranges.
            cells = self._book.get_sheet_by_name(title).to_python(skip_empty_area=False)
        grid = [list(map(_value, row)) for row in cells]
        for name, error in _XLSX_ERROR.findall(xml):
            row, column = _place(name)
            grid[row][column] = error.decode()
        return grid, [(_place(first), _place(last)) for first, last in _XLSX_MERGED.findall(xml)]

    def _of_others(self, title: str) -> tuple[Rows, list[tuple[Place, Place]]]:
        try:
            from python_calamine import CellError
        except ImportError:
            raise InputError(
                f"{self._path}: an .{self._kind} file needs python-calamine 0.12 or later, since "
                "others take errors for blanks; upgrade it with pip, or save the workbook as .xlsx"
            ) from None

        def value(cell: Any) -> Any:
            if cell is None or type(cell) is CellError:
                return "" if cell is None else cell.value
            return NO_VALUE if is_xls and cell == "" else _value(cell)

        is_xls = self._kind == "xls"
        sheet = self._book.get_sheet_by_name(title, load_merged_cells=is_xls)
        cells = sheet.to_python(False, preserve_errors=True, empty_as_none=True)
        return [list(map(value, row)) for row in cells], sheet.merged_cell_ranges if is_xls else []

    @contextmanager
    def _damage(self) -> Iterator[None]:
        try:
            yield
        except (InputError, MemoryError, ImportError, KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A panic in Rust is no Exception.
            raise InputError(
                f"{self._path}: cannot be read as a workbook; it may be damaged or have a "
                f"password: {error!s:.200}"
            ) from None


def _value(cell: Any) -> Any:
    if type(cell) is float:
        # A spreadsheet shows 15 digits. Those past them are what its arithmetic left over.
        return int(cell) if cell.is_integer() else float(f"{cell:.15g}")
    return cell if type(cell) is int else str(cell)


def _place(name: bytes) -> Place:
    """The row and the column of a cell such as B3, from 0. In base 26, the letters count from 1."""
    letters = name.rstrip(b"0123456789")
    column = sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters)))
    return int(name[len(letters) :]) - 1, column - 1


def _markup(data: bytes, path: StrPath) -> tuple[str, list[bytes], bool]:
    """The format, each sheet's XML, and whether the workbook asks to be calculated."""
    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise InputError(f"{path}: unpacked, larger than the limit of {MAX_BYTES >> 20} MiB")
    if "content.xml" in archive.namelist():
        return "ods", re.split(rb"<table:table\s", archive.read("content.xml"))[1:], False
    if "[Content_Types].xml" not in archive.namelist():
        raise InputError(f"{path}: this is a ZIP archive, not a workbook; unpack it")
    book, links = archive.read("xl/workbook.xml"), archive.read("xl/_rels/workbook.xml.rels")
    parts = {x.get("Id"): re.sub("^/?(xl/)?", "xl/", x.attrib["Target"]) for x in fromstring(links)}
    ids = (x for s in fromstring(book).iterfind(".//{*}sheet") for k, x in s.items() if "}id" in k)
    # Microsoft's own SDK writes a prefix.
    sheets = [archive.read(parts[x]).replace(b"<x:", b"<").replace(b"</x:", b"</") for x in ids]
    return "xlsx", sheets, bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))


def _refuse_markup(xml: bytes, is_stale: bool, label: str) -> None:
    if cells := _XLSX_CELL.findall(xml):
        last = max({letters for letters, _ in cells}, key=lambda x: (len(x), x))
        width = 1 + _place(last + b"1")[1]
        _require_near([width] * min(max(int(row) for _, row in cells), MAX_CELLS + 1), label)
    for pattern, cause in {
        _STALE if is_stale else _UNCALCULATED: "a formula has no stored value; recalculate the "
        "workbook in a spreadsheet and save it",
        _ODS_MERGED: "a number fills merged cells; write it in each cell for which it holds",
    }.items():
        if found := pattern.search(xml):
            cell = b"".join(filter(None, found.groups())).decode()
            place = f"cell {cell}" if cell else f"row {len(_ods_widths(xml[: found.end()]))}"
            raise InputError(f"{label}, {place}: {cause}")


def _require_near(widths: Sequence[int], label: StrPath) -> None:
    if len(widths) * max(widths, default=0) > MAX_CELLS:
        raise InputError(f"{too_large(str(label))}; delete any stray cell far from the table")


def _ods_widths(xml: bytes) -> list[int]:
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


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _choose(titles: list[str], name: str, path: StrPath) -> str:
    alike = [title for title in titles if title.strip().casefold() == name.strip().casefold()]
    if name not in titles and len(alike) != 1:
        known = ", ".join(map(repr, titles))
        raise InputError(f"{path}: no sheet is called {name!r}; the sheets are {known:.300}")
    return name if name in titles else alike[0]


def _only_table(titles: list[str], rows: Callable[[str], Rows], path: StrPath) -> str:
    """The only sheet that shows a table, or anything. A page of remarks fills one cell a row."""
    widths = {x: max((len(row) - row.count("") for row in rows(x)), default=0) for x in titles}
    filled = [title for title in titles if widths[title]]
    if not (found := [title for title in filled if widths[title] > 1] or filled):
        raise InputError(f"{path}: the workbook is empty")
    if len(found) > 1:
        known = ", ".join(map(repr, titles))
        raise InputError(f"{path}: the sheets are {known:.300}; name one, as in {path}:{found[0]}")
    if len(filled) > 1:
        note(f"{path}: the sheet {found[0]!r} is read, since no other holds a table")
    return found[0]
