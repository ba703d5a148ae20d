"""What the parsers of files with an entry to a line, such as MPS and LP files, share."""

import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice

from ibmcpp._errors import InputError, StrPath
from ibmcpp._files.text import lines_of

MAX_ENTRIES = 2_000_000
NONLINEAR = "only linear programs in integer variables are supported"


class Fault(Exception):
    """A fault at a line of a text. Whoever opened the file adds its name."""

    def __init__(self, line: int, cause: str) -> None:
        super().__init__(f"line {line}: {cause}")
        self.line = line


def require_room(count: int, what: str, place: str = "") -> None:
    if count > MAX_ENTRIES:
        raise InputError(f"{place}more than the limit of {MAX_ENTRIES:,} {what}")


def require_few(entry: re.Pattern[str], text: str, place: str = "") -> None:
    """Count the entries, which is far quicker than reading them."""
    require_room(sum(1 for _ in islice(entry.finditer(text), MAX_ENTRIES + 1)), "entries", place)


def numbered_lines(text: str) -> Iterator[tuple[int, str]]:
    """The lines that are not blank. Only a line feed ends one, so no form feed ends a comment."""
    if text.count("\n") > (most := 5 * MAX_ENTRIES):
        raise InputError(f"more than the limit of {most:,} lines")
    for number, line in enumerate(lines_of(text), 1):
        if line := line.rstrip():
            yield number, line


@contextmanager
def naming(path: StrPath) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        raise InputError(f"{path}, {fault}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


@contextmanager
def without_collection() -> Iterator[None]:
    """Rows form no cycles, but the garbage collector would search a million of them many times."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()
