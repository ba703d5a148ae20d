"""What the API and the checker ask of a problem."""

from abc import ABC, abstractmethod
from fractions import Fraction
from typing import NamedTuple

from ibmcpp._errors import InputError
from ibmcpp._problems.standard import IntArray, Standard

Solution = IntArray | dict[str, int]


class Given(NamedTuple):
    """A user's solution. If the standard form lacks it, `point` is one that costs no more."""

    point: IntArray
    cost: int
    # What `_vector`, `_solution` and `_placement` take to give back this very solution.
    original: IntArray


class Problem(ABC):
    """Translates between the user's terms and a standard form."""

    _standard: Standard
    # The unit to which numbers that are not short decimals were rounded, if any were.
    precision: float | None = None
    # The continuous variables that the user asked to have taken as integers, if there are any.
    made_integer: tuple[str, ...] | None = None

    def _reading_for(self, digest: object) -> "Problem":
        """The other reading of this problem's file, if that has the digest. Otherwise this one."""
        return self

    @abstractmethod
    def _point(self, solution: object) -> IntArray:
        """The point for a user's solution. Raises `InputError` unless it is feasible."""

    def _given(self, solution: object) -> Given:
        point = self._point(solution)
        return Given(point, self._standard.cost(point), point)

    def _objective(self, point: IntArray) -> Fraction:
        """What a point costs in the user's own numbers."""
        return self._standard.value(self._standard.cost(point))

    @abstractmethod
    def _vector(self, point: IntArray) -> IntArray:
        """The locations of the user's facilities, or the values of the user's variables."""

    def _solution(self, point: IntArray) -> Solution:
        """The point as `Result.solution` gives it."""
        return self._vector(point)

    def _placement(self, point: IntArray) -> dict[str, str] | None:
        """Each facility's location by name, if there are names."""
        return None


def require_problem(problem: object) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(
            f"the problem must be a QAP or an ILP, not a {type(problem).__name__}; "
            "ibmcpp.read reads one from a file"
        )
    return problem


def plain(value: Fraction | None) -> int | float | None:
    """An exact value as an int if it is one, and otherwise as the nearest float."""
    if value is None:
        return None
    return int(value) if value.denominator == 1 else float(value)
