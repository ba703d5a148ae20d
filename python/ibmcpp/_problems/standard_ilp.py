"""The standard form of an integer program."""

from dataclasses import dataclass

from ibmcpp._problems.standard import IntArray, Standard


@dataclass(frozen=True, eq=False)
class StandardILP(Standard):
    """Minimise objective·x over the integers with matrix·x ≤ rhs and lower ≤ x ≤ upper.

    An equation or a range is two rows of the dense matrix.
    """

    objective: IntArray
    matrix: IntArray
    rhs: IntArray
    lower: IntArray
    upper: IntArray

    def arrays(self) -> tuple[IntArray, ...]:
        return self.objective, self.matrix, self.rhs, self.lower, self.upper

    def cost(self, point: IntArray) -> int:
        return int(self.objective.astype(object) @ point.astype(object))
