"""The errors and the warnings that are not faults of the program, and help with their words."""

import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

StrPath = str | os.PathLike[str]

_LONG_WORD = re.compile(r"(\S{100})\S{50,}(\S{20})")
_LONGEST_MESSAGE = 1500


class InputError(ValueError):
    """A problem, solution, option or file cannot be used. The message names the cause."""

    __module__ = "ibmcpp"

    def __str__(self) -> str:
        return _brief(super().__str__())


def note(message: str) -> None:
    """Tell how doubtful input was taken. The command line prints it, and lists it in JSON."""
    warnings.warn(_brief(message), UserWarning, stacklevel=2)


def _brief(message: str) -> str:
    """Messages quote names from files, and a damaged file has names of any length and number."""
    if len(message) > _LONGEST_MESSAGE:
        message = _LONG_WORD.sub(r"\1...\2", message)
    if len(message) > _LONGEST_MESSAGE:
        message = f"{message[: _LONGEST_MESSAGE - 305]} ... {message[-300:]}"
    return message


def counted(count: int, noun: str, plural: str = "") -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def require_path(name: str, value: object) -> None:
    if not isinstance(value, str | os.PathLike):
        raise InputError(f"{name} must be a path, not {value!r}")


@contextmanager
def file_errors(path: StrPath, action: str) -> Iterator[None]:
    """Report a failure of the operating system as "PATH: cannot ACTION: CAUSE"."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot {action}: {error.strerror or error}") from None


class OutputError(InputError):
    """A run has ended, but a file of it could not be written. `result` is what it found."""

    __module__ = "ibmcpp"

    def __init__(self, message: str, result: Any = None) -> None:
        super().__init__(message)
        self.result = result
