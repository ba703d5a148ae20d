"""What a run tells its caller: progress while it lasts, and a result when it ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import Any

import numpy as np
import numpy.typing as npt

from ibmcpp._problems.base import Solution, Verdict, as_float, plain
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.trace import Column, Iteration


class Status(StrEnum):
    """How a run ended."""

    OPTIMAL = "optimal"
    NOT_OPTIMAL = "not_optimal"
    INFEASIBLE = "infeasible"
    LIMIT = "limit"


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A glance at a run.

    `share` estimates the part that is done, from 0 to 1. `forecast_range` has the fewest and the
    most seconds that are likely to be left, if the search shows that yet. `forecast` is its middle.
    """

    seconds: float
    iterations: int
    columns: int
    objective: int | float | None
    bound: int | float | None
    share: float | None
    forecast: float | None = None
    forecast_range: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Answer:
    """The facts of a `Result`. docs/python.md describes each attribute."""

    status: Status
    method: str
    solution: Solution | None
    x: IntArray | None
    placement: dict[str, str] | None
    exact_objective: Fraction | None
    exact_bound: Fraction | None
    given_objective: int | float | None
    precision: float | None
    iterations: int
    columns: int
    seconds: float
    checked: bool
    # The path to which the proof was written, if it was.
    certificate: str | None = None
    # Whether objective and bound are those of the numbers rounded to `precision`.
    rounded: bool = False
    # Why the status is `limit`: "time", "memory", "interrupt", "cluster", "precision", "gap"
    # or "callback".
    limit: str | None = None
    # At a limit: the seconds that the proof would still have needed, as in `Progress`.
    forecast: float | None = None
    forecast_range: tuple[float, float] | None = None
    # A row of seconds, objective and bound for each time that one of the two was seen to change.
    history: npt.NDArray[np.float64] | None = None
    # From the tree methods: the "nodes", "pruned" and "seconds" of each part of the search.
    statistics: Mapping[str, Mapping[str, int | float]] | None = None
    # The continuous variables that were taken as integers on request. The verdict is for that case.
    made_integer: tuple[str, ...] | None = None
    # After a warm start: how many steps the old proof has, and how many of them were kept.
    old_steps: int | None = None
    kept_steps: int | None = None
    # From the paper's methods. `growth` is the size of S at the start and after each iteration.
    lifts: int | None = None
    final_columns: Sequence[Column] | None = None
    growth: IntArray | None = None
    trace: Sequence[Iteration] | None = None
    # The files that the problem was read from, and the digest by which its proof knows it.
    instance: str | None = None
    digest: str | None = None
    # How many facilities are not where they are today, if the problem says where that is.
    moves: int | None = None

    @property
    def objective(self) -> int | float | None:
        return plain(self.exact_objective)

    @property
    def bound(self) -> int | float | None:
        return plain(self.exact_bound)

    @property
    def gap(self) -> float | None:
        """The distance from objective to bound, as a part of the larger of the two."""
        return as_float(Verdict(self.exact_objective, self.exact_bound).gap)

    def __repr__(self) -> str:
        return (
            f"<Result {self.status}: objective {self.objective}, bound {self.bound}, "
            f"{self.method}, {self.seconds:.3g} s{', checked' if self.checked else ''}>"
        )


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended a run. `result` is what the call would have returned at a limit."""

    def __init__(self, result: Any) -> None:
        super().__init__(result)
        self.result = result
