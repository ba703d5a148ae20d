"""CSV and its kin, to cells and back. A name that is written never becomes a formula."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from ibmcpp._errors import InputError, StrPath
from ibmcpp._files.numerals import is_numeral
from ibmcpp._files.tables.cells import MAX_CELLS, MAX_ROWS, Cells, Source, gather, too_large
from ibmcpp._files.text import lines_of, suffix_of

_SEPARATORS = ";\t,|"  # in order of preference: beside a semicolon, a comma is a decimal mark
_SAMPLE_LINES = 40
_HEADINGS_WITH_TABS = re.compile(r"[A-Za-z]++(\t[A-Za-z]++)++\n")
# The rules and the count of rows with which SQL's clients print a table.
_SQL_LINE = re.compile(r"^(\+?-++(\+-++)++\+?|\(\d+ rows?( affected)?\))$", re.MULTILINE)
_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NESTED_LIST = re.compile(r"\s*+(?:array\()?\[(\s*+\[.*)\]\)?\s*+", re.DOTALL)
_INNER_LIST = re.compile(r"\[([^\[\]]*+)\]")
_EDGE_DATA = re.compile(r"\{('[^\n{}]*+)?\} *$", re.MULTILINE)
_WEIGHT = re.compile(r"'weight': (?:np\.\w+\()?([^\s,)]+)")


def split_cells(text: str, path: StrPath, mark: str | None, has_few_names: bool = False) -> Cells:
    text = _SQL_LINE.sub("", text) if "-+-" in text[:9999] or " row" in text[-99:] else text
    text = _without_python(text, path)
    if declared := re.match(r'"?sep=(.)"?\s*?\n', text, re.IGNORECASE):
        separator, text = declared[1], "\n" + text[declared.end() :]
    elif suffix_of(path) == ".tsv" and _HEADINGS_WITH_TABS.match(text):
        separator = "\t"  # whatever commas the names below may hold
    else:
        separator = _separator(text)
    if text.count("\n") > MAX_ROWS or (separator != " " and text.count(separator) > MAX_CELLS):
        raise too_large(str(path))
    source = Source(
        str(path), lambda i, j: f"{path}, line {i}, column {j + 1}", separator, mark, has_few_names
    )
    return gather(_records(text, separator, path), source)


def join_cells(rows: Iterable[Iterable[object]], path: StrPath) -> str:
    """CSV or TSV text. A string that a spreadsheet would run gets a leading apostrophe."""
    text, separator = io.StringIO(), "\t" if suffix_of(path) == ".tsv" else ","
    for row in rows:
        cells = ["'" + x if isinstance(x, str) and _FORMULA.match(x) else x for x in row]
        quoting: Any = csv.QUOTE_ALL if " " in cells else csv.QUOTE_MINIMAL
        csv.writer(text, delimiter=separator, lineterminator="\n", quoting=quoting).writerow(cells)
    return text.getvalue()


def name_in(text: str) -> str:
    """The name that a cell holds, without the apostrophe that `join_cells` may have added."""
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _separator(text: str) -> str:
    """The separator that sets the most numbers free."""
    sample = re.findall(r"(?m)^[^\n]{1,1000}", text[: 2**18])[-_SAMPLE_LINES:]

    def score(separator: str) -> tuple[int, int]:
        rows = [line.split(separator) for line in sample if separator in line]
        return sum(is_numeral(cell.strip().strip('"')) for row in rows for cell in row), len(rows)

    best = max(_SEPARATORS, key=score)
    # Spaces also stand within names and numbers, so they must win by far, or have no rival.
    numbers, lines = score(best)
    is_rare = 2 * lines < len(sample) < 2 * score(" ")[1]
    return " " if is_rare or score(" ")[0] > 3 * numbers + len(sample) else best


def _records(text: str, separator: str, path: StrPath) -> Iterator[tuple[int, list[str]]]:
    def spaced(line: str) -> str:
        if len(line) > MAX_CELLS:
            raise too_large(str(path))
        return line.replace("\t", " ").replace("\xa0", " ").replace(" (", "(").strip()

    lines = map(spaced, lines_of(text)) if separator == " " else lines_of(text)
    # A quote that is never closed swallows all lines below it, and this last one too.
    reader = csv.reader(chain(lines, ["\n", "\0"]), delimiter=separator, skipinitialspace=True)
    start = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith("\0"):
                if cells == ["\0"]:
                    return
                raise csv.Error("a quotation mark is never closed")
            yield start, cells
            start = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {start}: {error}") from None


def _without_python(text: str, path: StrPath) -> str:
    """Printed arrays, nested lists and NetworkX's edges get plain spaces between their cells."""
    if found := _NESTED_LIST.fullmatch(text):
        rows = _INNER_LIST.findall(found[1])
        if not _INNER_LIST.sub("", found[1]).replace(",", "").strip():
            return "\n".join(" ".join(row.replace(",", " ").split()) for row in rows)

    def amount(data: re.Match[str]) -> str:
        if weight := _WEIGHT.search(data[1] or "'weight': 1"):
            return weight[1]
        line = text.count("\n", 0, data.start()) + 1
        raise InputError(
            f"{path}, line {line}: this edge has data, but no 'weight'; "
            "name the amount to write_edgelist, as in data=['flow']"
        )

    return _EDGE_DATA.sub(amount, text) if text[-100:].rstrip().endswith("}") else text
