"""The standard form of an integer program."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

from ibmcpp._errors import InputError
from ibmcpp._problems.ilp.sparse import SparseRows
from ibmcpp._problems.standard import IntArray, Standard

# A bound of this size is no bound. Every other number of the form is smaller.
NO_BOUND = 2**62
# A certificate's digest covers the zeros of the matrix too, so its time grows with their number.
_MAX_DIGESTED = 2**32
_BLOCK = 2**17


@dataclass(frozen=True, eq=False)
class StandardILP(Standard):
    """Minimise objective·x over the integers with matrix·x ≤ rhs and lower ≤ x ≤ upper.

    An equation or a range is two rows of the matrix, and no interval is empty. Missing bounds
    are derived before a method or its rules see the problem. The names are for messages.
    """

    objective: IntArray
    matrix: SparseRows
    rhs: IntArray
    lower: IntArray
    upper: IntArray
    names: tuple[str, ...] = ()

    def arrays(self) -> tuple[IntArray, ...]:
        matrix = self.matrix.starts, self.matrix.columns, self.matrix.values
        return self.objective, *matrix, self.rhs, self.lower, self.upper

    def digest(self) -> str:
        return self._digest

    @cached_property
    def _digest(self) -> str:
        """As if the matrix were dense, which it is only a few rows at a time."""
        rows, width = len(self.matrix), self.matrix.width
        if rows * width > _MAX_DIGESTED:
            raise InputError(
                f"{rows:,} inequalities in {width:,} variables are too many for a proof: "
                "the limit on their product is 2^32"
            )
        step = _BLOCK // width + 1
        blocks = (self.matrix.dense(start, start + step) for start in range(0, rows, step))
        vectors = [
            (len(each), [each]) for each in (self.objective, self.rhs, self.lower, self.upper)
        ]
        sha = hashlib.sha256(f"{self.unit} {self.offset}".encode())
        for size, parts in (vectors[0], (rows * width, blocks), *vectors[1:]):
            sha.update(size.to_bytes(8, "little"))
            for part in parts:
                sha.update(part.astype("<i8", order="C", copy=False).data)
        return sha.hexdigest()

    def cost(self, point: IntArray) -> int:
        return int(self.objective.astype(object) @ point.astype(object))
