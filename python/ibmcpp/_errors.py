"""The errors and the warnings that are not faults of the program."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager

StrPath = str | os.PathLike[str]


class InputError(ValueError):
    """A problem, solution, option or file cannot be used. The message names the cause."""

    __module__ = "ibmcpp"


def note(message: str) -> None:
    """Tell how doubtful input was taken. The command line prints it, and lists it in JSON."""
    warnings.warn(message, UserWarning, stacklevel=2)


@contextmanager
def file_errors(path: StrPath, action: str) -> Iterator[None]:
    """Report a failure of the operating system as "PATH: cannot ACTION: CAUSE"."""
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot {action}: {error.strerror or error}") from None
