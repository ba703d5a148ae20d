"""What the Integral Basis Method leaves for inspection: the iterations, and the final S."""

from collections.abc import Mapping
from dataclasses import dataclass


def linear_form(terms: Mapping[str, int]) -> str:
    """For example "x[0,1] - 3 x[1,0]"."""
    text = " ".join(
        f"{'-' if value < 0 else '+'} {'' if abs(value) == 1 else f'{abs(value)} '}{name}"
        for name, value in terms.items()
    )
    return text.removeprefix("+ ") or "0"


@dataclass(frozen=True)
class Column:
    """A member of S: the non-basic variables that it raises, and its reduced cost."""

    entries: dict[str, int]
    cost: int

    def __str__(self) -> str:
        return f"{linear_form(self.entries)}  (cost {self.cost})"


@dataclass(frozen=True)
class Iteration:
    """One replacement. Its `str` is a few lines for a reader of the trace.

    A `lift` only adds to the column's fillers, and is not counted among the iterations.
    """

    column: Column
    row: str
    replacements: tuple[Column, ...]
    lift: bool = False

    def __str__(self) -> str:
        lines = [f"{'lift   ' if self.lift else 'replace'} {self.column}", f"  row   {self.row}"]
        lines += [f"  by    {column}" for column in self.replacements or ["nothing new"]]
        return "\n".join(lines)
