"""What the API and the checker ask of a problem."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from typing import NamedTuple, Self

from ibmcpp._errors import InputError
from ibmcpp._problems.rounding import TOLERANCE, Rounding
from ibmcpp._problems.standard import IntArray, Standard

Solution = IntArray | dict[str, int]

# An old proof whose rounding has moved its own solution's cost by more than this proves nothing.
_MISLEADING = Fraction(1, 100)


class Verdict(NamedTuple):
    """A solution's objective and a bound on the optimum, in the user's own numbers."""

    objective: Fraction | None
    bound: Fraction | None

    @property
    def gap(self) -> Fraction | None:
        """The distance from objective to bound, as a part of the larger of the two."""
        if self.objective is None or self.bound is None:
            return None
        larger = max(abs(self.objective), abs(self.bound))
        return abs(self.objective - self.bound) / larger if larger else Fraction(0)


class Problem(ABC):
    """Translates between the user's terms and a standard form.

    A *plan* is a solution in the user's terms, as an array. A point of the standard form is one.
    """

    _standard: Standard
    # If this is set, the standard form is a relaxation: it may price a solution too low.
    _rounding: Rounding | None = None
    # Set while a proof or checkpoint of version 1 or 2 is read, which may be for rounded numbers.
    _unrounded: "Problem | None" = None
    # The unit to which numbers that are not short decimals were rounded, if any were.
    precision: float | None = None
    # The continuous variables that the user asked to have taken as integers, if there are any.
    made_integer: tuple[str, ...] | None = None
    # The files that it was read from, if any.
    _instance: str | None = None

    @property
    def _is_restated(self) -> bool:
        """Whether objectives and bounds are those of the rounded numbers, and not the user's."""
        return self.precision is not None and self._rounding is None

    @abstractmethod
    def _plan(self, solution: object) -> IntArray:
        """The plan of a user's solution. Raises `InputError` unless it is feasible."""

    def cost(self, solution: object) -> int | float | None:
        """The objective at a feasible solution."""
        return plain(self._objective(self._plan(solution)))

    @abstractmethod
    def _summary(self) -> str:
        """What was read, in a line, so that the user can hold it against what they meant."""

    def _embedded(self, plan: IntArray) -> IntArray:
        """The plan's point. If the standard form lacks it, one that costs no more there."""
        return plan

    def _carried(self, plan: IntArray, other: "Problem") -> IntArray:
        """The plan of another form of this problem, as one of this form."""
        return plan

    def _point(self, solution: object) -> IntArray:
        return self._embedded(self._plan(solution))

    @abstractmethod
    def _objective(self, plan: IntArray) -> Fraction:
        """What a plan costs in the user's own numbers."""

    @abstractmethod
    def _under(self, rounding: Rounding) -> Self:
        """The same problem with another rounding. Raises `InputError` unless that fits."""

    @abstractmethod
    def _refitted(self, best: IntArray, found: IntArray) -> Self:
        """The same problem with a rounding that suits the `best` plan known. `found` is the one
        that the present rounding led to."""

    def _finer(self, best: IntArray, found: IntArray) -> Self | None:
        """As `_refitted`, but None if there is no other rounding to try."""
        with suppress(InputError):
            if (refitted := self._refitted(best, found))._rounding != self._rounding:
                return refitted
        return None

    def _readings(self) -> Iterator["Problem"]:
        """This problem, and any other that its digits may be read as."""
        yield self

    def _is_better(self, plan: IntArray, other: IntArray) -> bool:
        return (self._objective(other) - self._objective(plan)) / self._standard.unit > 0

    def _verdict(self, plan: IntArray | None, bound: int | None) -> Verdict:
        """`bound` is a cost of the standard form."""
        objective = None if plan is None else self._objective(plan)
        if self._unrounded and plan is not None:
            true = self._unrounded._objective(plan)
            if (Verdict(true, objective).gap or 0) > _MISLEADING:
                return Verdict(true, None)
        return Verdict(objective, None if bound is None else self._standard.value(bound))

    def _is_optimal(self, verdict: Verdict) -> bool:
        return verdict.gap is not None and verdict.gap <= TOLERANCE * bool(self._rounding)

    @abstractmethod
    def _vector(self, plan: IntArray) -> IntArray:
        """The locations of the user's facilities, or the values of the user's variables."""

    def _solution(self, plan: IntArray) -> Solution:
        """The plan as `Result.solution` gives it."""
        return self._vector(plan)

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


def as_float(value: Fraction | None) -> float | None:
    return None if value is None else float(value)


def plain(value: Fraction | None) -> int | float | None:
    """An exact value as an int if it is one, and otherwise as the nearest float."""
    if value is None:
        return None
    return int(value) if value.denominator == 1 else float(value)
