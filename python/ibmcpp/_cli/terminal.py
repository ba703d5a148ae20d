"""What leaves the program: exit statuses, standard output, and messages on standard error.

Names come from files, and files from anywhere. So all text is stripped of its power over the
terminal on the way out.
"""

import io
import os
import sys
import unicodedata
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from enum import IntEnum
from typing import Any

from ibmcpp._errors import InputError

# Control characters, line and paragraph separators, and undecodable bytes of a file name.
_UNPRINTABLE = ("Cc", "Zl", "Zp", "Cs")
_DIRECTION_OVERRIDES = "\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069"


class Exit(IntEnum):
    YES = 0
    NO = 1
    BAD_INPUT = 2
    LIMIT = 3
    FAULT = 70
    INTERRUPTED = 130
    BROKEN_PIPE = 141


def printable(text: str) -> str:
    """One line, with an escape such as \\x1b for each character that a terminal would obey."""
    if text.isprintable():
        return text
    return "".join(
        ascii(c)[1:-1]
        if unicodedata.category(c) in _UNPRINTABLE or c in _DIRECTION_OVERRIDES
        else c
        for c in text
    )


class _Lossy(io.FileIO):
    """Drops what it cannot write."""

    def write(self, data: Any) -> int:
        with suppress(OSError):
            return super().write(data) or len(data)
        return len(data)


@contextmanager
def sturdy_streams() -> Iterator[None]:
    """No character fails to print, and no failure of standard error ends the command."""
    # A closed stream's number would go to the next file opened, and so would its text. These
    # stand-ins keep the numbers taken, and still refuse to be written.
    while (descriptor := os.open(os.devnull, os.O_RDONLY)) <= 2:
        pass
    os.close(descriptor)
    errors = sys.stderr
    if errors is sys.__stderr__:
        lossy = io.BufferedWriter(_Lossy(2, "w", closefd=False))
        encoding = getattr(errors, "encoding", "utf-8")  # A closed stream is None.
        errors = io.TextIOWrapper(lossy, encoding, line_buffering=True)
    for stream in (sys.stdout, errors):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    with redirect_stderr(errors):
        yield


def show(lines: Iterable[str]) -> None:
    """Print the answer. If its reader has gone, as `head` does, raise `BrokenPipeError`."""
    if sys.stdout is None:
        raise InputError("standard output: cannot write: it is closed")
    try:
        for line in lines:
            print(printable(line))
        sys.stdout.flush()
    except OSError as error:
        # Keep Python's last flush from failing too, which would change the exit status.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise
        raise InputError(f"standard output: cannot write: {error.strerror}") from None


def tell(message: str) -> None:
    """Print something that is not the answer."""
    print(f"ibmcpp: {printable(message)}", file=sys.stderr, flush=True)


@contextmanager
def collected_notes() -> Iterator[list[str]]:
    """Tell each warning at once, and keep it for the JSON object."""
    notes: list[str] = []

    def keep(message: Warning | str, *_: object, **__: object) -> None:
        notes.append(str(message))
        tell(f"note: {message}")

    with warnings.catch_warnings(action="always", category=UserWarning):
        warnings.showwarning = keep
        yield notes


def aligned(rows: Iterable[Iterable[object]], *, left: int) -> list[str]:
    """A table whose first `left` columns are flush left, and the others flush right."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(_width, column)) for column in zip(*cells, strict=True)]

    def padded(index: int, cell: str) -> str:
        gap = " " * (widths[index] - _width(cell))
        return cell + gap if index < left else gap + cell

    return ["  ".join(padded(*item) for item in enumerate(row)).rstrip() for row in cells]


def _width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1
        for c in text
    )
