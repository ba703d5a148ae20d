"""Finding a matrix in a spreadsheet: below its title, between its names, without its totals."""

import re
from dataclasses import dataclass

from ibmcpp._errors import InputError, note
from ibmcpp._files.cells import Row, name_in
from ibmcpp._files.numerals import Token, is_numeral
from ibmcpp._problems.matrices import Names
from ibmcpp._problems.standard import MAX_SIZE

_BLANKS = ("", "-", "--", "\u2013", "\u2014", "x", "X")
_SPOILT_NUMBER = re.compile(r"\d|^#.|^n/?a$", re.IGNORECASE)
_TOTALS = ("total", "totals", "sum", "grand total")


@dataclass(frozen=True)
class Table:
    """A rectangle of cells, of which some may be blank."""

    cells: list[Row]
    rows: Names | None
    columns: Names | None


def is_blank(cell: Token) -> bool:
    """Whether a cell is empty, or struck out as the diagonal of a chart often is."""
    return cell.text in _BLANKS


def find_table(rows: list[Row], path: str, shape: tuple[int, int] | None) -> Table:
    """The table in these rows. It has the given shape, or else is square."""
    if not any(is_numeral(cell.text) for row in rows for cell in row):
        raise InputError(f"{path}: there are no numbers in this file")
    rows = _without_margins(rows)
    has_header, has_side = _find_names(rows, shape)
    header, body = (rows[0], rows[1:]) if has_header else (None, rows)
    if not body:
        raise InputError(f"{path}: there are no rows below the names")
    if header and has_side and not _lacks_corner(header, body):
        header = header[1:]
    side = [row[0] for row in body] if has_side else None
    cells = [row[1:] for row in body] if has_side else body
    header = header and _trimmed(header)

    if side and _is_total(side[-1]):
        side, cells = side[:-1], cells[:-1]
    if header and _is_total(header[-1]):
        header = header[:-1]
        cells = [row[: len(header)] for row in cells]

    height, width = shape or (len(cells), len(cells))
    if max(height, len(cells)) > MAX_SIZE:
        raise InputError(f"{path}: {len(cells)} rows are past the limit of {MAX_SIZE}")
    found = len(header) if header else max(len(_trimmed(row)) for row in cells)
    lengths = {len(row) for row in cells}
    if len(cells) != height or (found != width and (header or len(lengths) == 1)):
        wanted = f"{height} by {width}, facilities by locations" if shape else "square"
        raise InputError(
            f"{path}, lines {rows[0][0].line} to {rows[-1][0].line}: the matrix has "
            f"{len(cells)} rows and {found} columns, and must be {wanted}"
        )
    return Table(_padded(cells, [row[0] for row in body], width), _names(side), _names(header))


def _without_margins(rows: list[Row]) -> list[Row]:
    """Drop titles above, remarks below, and empty columns to the left."""
    for start in range(len(rows) - 1):
        if _heads(rows[start:]) and not _heads(rows[start + 1 :]):
            rows = rows[start:]
            break
    else:
        width = max(len(_trimmed(row)) for row in rows)
        while _is_title(rows[0], rows[-1], width):
            rows = rows[1:]

    top = {cell.text for cell in rows[0]}
    while not any(is_numeral(cell.text) for cell in rows[-1]) and len(rows) > 1:
        if next(cell.text for cell in rows[-1] if cell.text) in top:
            break  # a named row with no flows
        rows = rows[:-1]

    indent = min(next(i for i, cell in enumerate(row) if cell.text) for row in rows)
    return [row[indent:] for row in rows]


def _heads(rows: list[Row]) -> bool:
    """Whether the first row is made of words, and is wide enough to name the columns below."""
    first = _trimmed(rows[0])
    return _mostly_words(first[1:]) and all(
        len(_trimmed(row)) <= len(first) + _is_word(row[0]) for row in rows
    )


def _is_title(row: Row, last: Row, width: int) -> bool:
    if not any(is_numeral(cell.text) for cell in row):
        return True
    return _is_word(row[0]) and not _is_word(last[0]) and len(_trimmed(row)) < width


def _find_names(rows: list[Row], shape: tuple[int, int] | None) -> tuple[bool, bool]:
    """Whether the first row holds names, and whether the first column does."""
    top = _trimmed(rows[0])
    corner, widest = top[0], max(len(_trimmed(row)) for row in rows)
    has_side = _mostly_words([row[0] for row in rows[1:]] or [corner])
    if _mostly_words(top[1:]):
        width = shape[1] if shape else len(rows) - 1
        return True, has_side or not corner.text or widest > width
    if has_side:
        return not corner.text or len(rows) > (shape[0] if shape else len(top) - 1), True

    # Any names are numbers, so only the shape and the corner can tell.
    if shape:
        return len(rows) > shape[0] and _counts(top[-shape[1] :]), len(top) > shape[1]
    if is_numeral(corner.text) or _SPOILT_NUMBER.search(corner.text) or len(rows) == 1:
        if len(rows) == widest > 3 and _has_counting_border(rows):
            note(
                f"{corner.place}: the first row and column are read as data; "
                "write a word in this corner if they are names"
            )
        return len(rows) == widest + 1 == len(top) + 1 and _counts(top), False
    if is_blank(corner) and all(i >= len(row) or is_blank(row[i]) for i, row in enumerate(rows)):
        if _counts(top[1:]) and _counts([row[0] for row in rows[1:]]):
            raise InputError(
                f"{corner.place}: the first row and column may be names or data; "
                "write a word in this corner if they are names, or 0 if they are data"
            )
        return False, False
    if not _counts(top[1:]):
        note(f"{corner.place}: no number here, so the first row and column are read as names")
    return True, True


def _has_counting_border(rows: list[Row]) -> bool:
    """Distances along a line also begin 0, 1, 2, but their next row is 1, 0, 1."""
    is_line = [cell.text for cell in rows[1][:3]] == ["1", "0", "1"]
    return _counts(_trimmed(rows[0])) and _counts([row[0] for row in rows]) and not is_line


def _lacks_corner(header: Row, body: list[Row]) -> bool:
    """R and pandas can write a header with no cell above the names of the rows."""
    return bool(header[0].text) and all(len(_trimmed(row)) > len(_trimmed(header)) for row in body)


def _padded(cells: list[Row], starts: Row, width: int) -> list[Row]:
    """Rows of one length. A row may stop early only as part of a lower triangle."""
    is_staircase = {len(row) - i for i, row in enumerate(cells)} in ({0}, {1})
    is_even = len({len(row) for row in cells}) == 1 and len(cells[0]) >= width
    padded = []
    for row, start in zip(cells, starts, strict=False):
        used = len(_trimmed(row))
        if used > width or not (is_staircase or is_even or used == width or len(row) == width):
            raise InputError(
                f"{start.path}, line {start.line}: this row has {used} entries, not {width}"
            )
        skipped = start.column - (bool(row) and row[0] is start)
        blanks = [start._replace(text="", column=skipped + i + 1) for i in range(len(row), width)]
        padded.append(row[:width] + blanks)
    return padded


def _names(cells: Row | None) -> Names | None:
    for cell in cells or ():
        if not cell.text:
            raise InputError(f"{cell.place}: a name is missing")
    return tuple(map(name_in, cells)) if cells else None


def _is_total(name: Token) -> bool:
    if is_total := name.text.casefold().rstrip(":") in _TOTALS:
        note(f"{name.place}: {name.quoted} is left out")
    return is_total


def _trimmed(row: Row) -> Row:
    return row[: max((i + 1 for i, cell in enumerate(row) if cell.text), default=0)]


def _is_word(cell: Token) -> bool:
    return not is_blank(cell) and not is_numeral(cell.text)


def _mostly_words(cells: Row) -> bool:
    return sum(map(_is_word, cells)) > sum(is_numeral(cell.text) for cell in cells)


def _counts(cells: Row) -> bool:
    """Whether the cells count up from 0 or 1."""
    texts = [cell.text for cell in cells]
    return any(texts == [str(i + base) for i in range(len(texts))] for base in (0, 1))
