"""Telling the user how a doubtful file was read."""

import warnings


def note(message: str) -> None:
    """A warning in Python. The command line prints it, and lists it under "notes" in JSON."""
    warnings.warn(message, UserWarning, stacklevel=2)
