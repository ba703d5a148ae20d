"""Standard forms: a problem as an exact minimisation over integers.

Methods and the checker see nothing else of a problem. A *point* is a solution of the standard
form, and its *cost* is an integer; `value` turns a cost into the user's objective.
"""

import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np
import numpy.typing as npt

IntArray = npt.NDArray[np.int64]
BoolArray = npt.NDArray[np.bool_]


@dataclass(frozen=True, eq=False, kw_only=True)
class Standard(ABC):
    """The user's objective is `offset + unit * cost`, so `unit` is negative to maximise."""

    unit: Fraction = Fraction(1)
    offset: Fraction = Fraction(0)

    def value(self, cost: int) -> Fraction:
        return self.offset + self.unit * cost

    def digest(self) -> str:
        """Tells this problem from any other, whichever file it came from."""
        return self._digest

    @cached_property
    def _digest(self) -> str:
        sha = hashlib.sha256(f"{self.unit} {self.offset}".encode())
        for array in self.arrays():
            sha.update(array.size.to_bytes(8, "little") + array.astype("<i8").tobytes())
        return sha.hexdigest()

    @abstractmethod
    def arrays(self) -> tuple[IntArray | BoolArray, ...]:
        """All the numbers that define the problem."""

    @abstractmethod
    def cost(self, point: IntArray) -> int: ...
