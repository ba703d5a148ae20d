"""The rows of an integer program, and their combinations, in Python's unbounded integers."""

from collections import defaultdict
from itertools import pairwise

from ibmcpp._format.frames import Rejected, Step, require
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.standard import Standard

Terms = dict[int, int]


class Rows:
    """Row i is Σ terms[i][j]·x[j] ≤ sides[i]. Row 0 is the objective, and has no side at first."""

    def __init__(self, problem: Standard) -> None:
        if not isinstance(problem, StandardILP):
            raise Rejected("these rules are for integer programs")
        self.problem = problem
        self.terms = list(problem.matrix.below(problem.objective))
        self.sides: list[int | None] = [None, *problem.rhs.tolist()]

    def combine(self, rows: list[int], multipliers: list[int]) -> tuple[Terms, int]:
        require(len(rows) == len(multipliers), "each row needs one multiplier")
        require(
            all(a < b for a, b in pairwise([-1, *rows, len(self.terms)])),
            "the rows must exist, and come in rising order",
        )
        total: Terms = defaultdict(int)
        total_side = 0
        for i, multiplier in zip(rows, multipliers, strict=True):
            require(multiplier > 0, "a multiplier is not positive")
            if (side := self.sides[i]) is None:
                raise Rejected("the objective is not yet a row")
            total_side += multiplier * side
            for j, weight in self.terms[i].items():
                total[j] += multiplier * weight
        return {j: weight for j, weight in total.items() if weight}, total_side


def unpack(step: Step, longest: int, *lengths: int | None) -> list[list[int]]:
    """The step's arrays, which must have these lengths. None stands for any up to `longest`."""
    require(
        len(step.arrays) == len(lengths)
        and all(
            len(array) <= longest if length is None else len(array) == length
            for array, length in zip(step.arrays, lengths, strict=True)
        ),
        "its arrays do not fit its rule",
    )
    return [array.tolist() for array in step.arrays]
