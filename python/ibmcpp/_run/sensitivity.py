"""The result of a sensitivity analysis."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp._run.result import Status

FloatArray = npt.NDArray[np.float64]


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Sensitivity:
    """How firm an optimal solution is, in the user's units and indices.

    `status` is `optimal` when every figure is exact. With `limit`, an entry that is not marked
    exact is a proven inner value: a narrower range, or a smaller regret. Each float is the nearest
    to an exact fraction. Unless the solution was proven optimal, every figure is NaN.
    docs/sensitivity.md describes each attribute.
    """

    status: Status
    solution: IntArray | None
    objective: int | float | None
    seconds: float
    # True if each flow moves together with its mirror entry.
    symmetric: bool
    flow: FloatArray
    flow_low: FloatArray
    flow_high: FloatArray
    flow_low_exact: BoolArray
    flow_high_exact: BoolArray
    # The solution that takes over past each finite, exact end, by (i, j).
    takeover_low: dict[tuple[int, int], IntArray]
    takeover_high: dict[tuple[int, int], IntArray]
    regret: FloatArray
    regret_exact: BoolArray
    # None if a limit came first.
    unique: bool | None
    runner_up: IntArray | None
    runner_up_objective: int | float | None
    # Why the status is `limit`: "time", "memory" or "interrupt".
    limit: str | None = None

    def __repr__(self) -> str:
        return (
            f"<Sensitivity {self.status}: objective {self.objective}, unique {self.unique}, "
            f"runner-up {self.runner_up_objective}, {self.seconds:.3g} s>"
        )
