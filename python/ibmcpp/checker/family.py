"""What the checker asks of a family of rules."""

from typing import Protocol

from ibmcpp._format.frames import Step


class Rules(Protocol):
    """A family of rules, which raises `Rejected` for anything that it cannot confirm.

    It is the class `Rules` in rules.py of the family's folder, and is made from the problem. The
    tree's is wrapped in `Parts`, and both take the format's version and a `Team` too.
    """

    def apply(self, step: Step) -> None:
        """Take the next step."""

    def cost(self, solution: list[int]) -> int:
        """The cost of a solution, which must be feasible."""

    def conclude(self, bound: float) -> None:
        """Confirm that every solution costs `bound` or more: an integer, or ±infinity."""
