"""What the paper's methods leave for inspection: the iterations, and the final S."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Column:
    """A member of S: the non-basic variables that it raises, and its reduced cost."""

    entries: dict[str, int]
    cost: int


@dataclass(frozen=True)
class Iteration:
    """One replacement. Its `str` is a few lines for a reader of the trace."""

    column: Column
    row: str
    replacements: tuple[Column, ...]
