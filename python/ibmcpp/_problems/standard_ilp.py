"""The standard form of an integer program."""

from dataclasses import dataclass

from ibmcpp._problems.standard import IntArray, Standard

# A bound of this size is no bound. Every other number of the form is smaller.
NO_BOUND = 2**62


@dataclass(frozen=True, eq=False)
class StandardILP(Standard):
    """Minimise objective·x over the integers with matrix·x ≤ rhs and lower ≤ x ≤ upper.

    An equation or a range is two rows of the dense matrix, and no interval is empty. Missing bounds
    are derived before a method or its rules see the problem. The names are for messages.
    """

    objective: IntArray
    matrix: IntArray
    rhs: IntArray
    lower: IntArray
    upper: IntArray
    names: tuple[str, ...] = ()

    def arrays(self) -> tuple[IntArray, ...]:
        return self.objective, self.matrix, self.rhs, self.lower, self.upper

    def cost(self, point: IntArray) -> int:
        return int(self.objective.astype(object) @ point.astype(object))
