"""The integer points between two corners."""

from dataclasses import dataclass

import numpy as np
import numpy.typing as npt

from ibmcpp._problems.standard import IntArray

Floats = npt.NDArray[np.float64]

# A value this near an integer, or a box, counts as on it.
_TOLERANCE = 1e-6


@dataclass(frozen=True, slots=True)
class Box:
    """The core's `Prover` narrows these arrays in place."""

    lower: IntArray
    upper: IntArray

    def copy(self) -> "Box":
        return Box(self.lower.copy(), self.upper.copy())

    def free(self) -> int:
        return int(np.count_nonzero(self.lower < self.upper))

    def holds(self, point: Floats) -> bool:
        return not np.count_nonzero(np.maximum(self.lower - point, point - self.upper) > _TOLERANCE)

    def nearest(self, point: Floats) -> IntArray:
        # The first clip makes the numbers fit, and the second mends its own rounding.
        rounded = np.rint(np.minimum(np.maximum(point, self.lower), self.upper)).astype(np.int64)
        inside: IntArray = np.minimum(np.maximum(rounded, self.lower), self.upper)
        return inside

    def fractional(self, point: Floats) -> IntArray:
        """The variables that lie between two integers of the box."""
        [between] = (np.abs(point - np.rint(point)) > _TOLERANCE).nonzero()
        values = point[between]
        inside: IntArray = between[(self.lower[between] < values) & (values < self.upper[between])]
        return inside
