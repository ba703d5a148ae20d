"""CSV at the level of cells: finding the separator, and keeping names from becoming formulas."""

import csv
import io
import re
from collections.abc import Iterable, Iterator

from ibmcpp._errors import InputError, StrPath
from ibmcpp._files.numerals import Token, is_numeral
from ibmcpp._problems.standard import MAX_SIZE

Row = list[Token]

_SEPARATORS = ";\t,|"  # in order of preference: beside a semicolon, a comma is a decimal mark
_SAMPLE_LINES = 40
_MAX_CELLS = 300_000
_MAX_ROWS = MAX_SIZE + 100  # with room for titles and remarks
_FORMULA = re.compile(r"'*\s*[=+\-@]")


def split_cells(text: str, path: StrPath) -> tuple[list[Row], str]:
    """The rows that are neither blank nor a comment, and the separator."""
    if declared := re.match(r'"?sep=(.)"?\s*?\n', text, re.IGNORECASE):
        separator, text = declared[1], "\n" + text[declared.end() :]
    else:
        separator = _separator(text)

    rows: list[Row] = []
    count = 0
    for line, cells in _records(text, separator, path):
        if (count := count + len(cells)) > _MAX_CELLS:
            raise InputError(f"{path}, line {line}: more than the limit of {_MAX_CELLS} cells")
        if any(cells) and not _is_comment(cells):
            if len(rows) == _MAX_ROWS:
                raise InputError(f"{path}, line {line}: too many rows; the limit is {MAX_SIZE}")
            rows.append([Token(cell, str(path), line, i) for i, cell in enumerate(cells, 1)])
    return rows, separator


def join_cells(rows: Iterable[Iterable[object]]) -> str:
    """CSV text. A string that a spreadsheet would run as a formula gets a leading apostrophe."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(
        ["'" + cell if isinstance(cell, str) and _FORMULA.match(cell) else cell for cell in row]
        for row in rows
    )
    return text.getvalue()


def name_in(cell: Token) -> str:
    """The name that a cell holds, without the apostrophe that `join_cells` may have added."""
    return cell.text.removeprefix("'") if _FORMULA.match(cell.text) else cell.text


def _separator(text: str) -> str:
    """The separator that sets the most numbers free."""
    sample = re.findall(r"[^\n]{1,10000}", text[: 2**18])[-_SAMPLE_LINES:]

    def score(separator: str) -> tuple[int, int]:
        rows = [line.split(separator) for line in sample if separator in line]
        return sum(is_numeral(cell.strip().strip('"')) for row in rows for cell in row), len(rows)

    best = max(_SEPARATORS, key=score)
    # Spaces also stand within names and numbers, so they must win by far.
    return " " if score(" ")[0] > 3 * score(best)[0] + len(sample) else best


def _records(text: str, separator: str, path: StrPath) -> Iterator[tuple[int, list[str]]]:
    lines: Iterable[str] = io.StringIO(text)
    if separator == " ":
        lines = (re.sub(r"[\t\xa0]", " ", line).strip() for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            yield reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}") from None


def _is_comment(cells: list[str]) -> bool:
    """Not every "#" starts one: it also heads a column of names, and opens names like "#1"."""
    first = cells[0]
    if first == "#":
        return not any(cells[1:])
    return first.startswith(("# ", "//", "```"))
