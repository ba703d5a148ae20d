"""The errors that are not faults of the program."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

StrPath = str | os.PathLike[str]


class InputError(ValueError):
    """A problem, solution, option or file cannot be used. The message names the cause."""

    __module__ = "ibmcpp"


@contextmanager
def file_errors(path: StrPath, action: str) -> Iterator[None]:
    """Report a failure of the operating system as "PATH: cannot ACTION: CAUSE"."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot {action}: {error.strerror or error}") from None
