"""The steps that derive an integer program's missing bounds, ahead of any family's own.

The invariant: every solution that costs no more than the ceiling lies within the bounds.
docs/proofs-surrogate.md is the specification.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ibmcpp._format.frames import Step, require
from ibmcpp._format.rules import BOUND, CEILING
from ibmcpp._problems.ilp.standard import NO_BOUND
from ibmcpp._problems.standard import Standard
from ibmcpp.checker.family import Rules
from ibmcpp.checker.rows import Rows, Terms, unpack
from ibmcpp.checker.solutions import ilp_cost


class Enclosure:
    """Passes all later steps to a family of rules, which sees only finite bounds."""

    def __init__(self, family: Callable[[Standard], Rules], problem: Standard) -> None:
        self._family = family
        self._rules: Rules | None = None
        self._rows = Rows(problem)
        self._lower: list[int] = self._rows.problem.lower.tolist()
        self._upper: list[int] = self._rows.problem.upper.tolist()

    def apply(self, step: Step) -> None:
        if self._rules is not None or step.rule not in (BOUND, CEILING):
            self._enclosed().apply(step)
        elif step.rule == CEILING:
            require(self._rows.sides[0] is None, "there is a ceiling already")
            [[self._rows.sides[0]]] = unpack(step, 1, 1)
        else:
            self._bound(*self._rows.combine(*unpack(step, len(self._rows.terms), None, None)))

    def cost(self, solution: list[int]) -> int:
        return ilp_cost(self._rows.problem, solution)

    def conclude(self, bound: float) -> None:
        if bound > -math.inf:
            ceiling = self._rows.sides[0]
            require(ceiling is None or bound <= ceiling, "the claimed bound is above the ceiling")
            self._enclosed().conclude(bound)

    def _enclosed(self) -> Rules:
        if self._rules is None:
            require(not self._missing(), "a variable is still without a bound")
            lower, upper = np.array(self._lower), np.array(self._upper)
            self._rules = self._family(replace(self._rows.problem, lower=lower, upper=upper))
        return self._rules

    def _missing(self) -> int:
        return self._lower.count(-NO_BOUND) + self._upper.count(NO_BOUND)

    def _bound(self, terms: Terms, side: int) -> None:
        lower, upper, before = self._lower, self._upper, self._missing()
        corner = {j: lower[j] if weight > 0 else upper[j] for j, weight in terms.items()}
        least = {j: terms[j] * x for j, x in corner.items() if abs(x) < NO_BOUND}
        endless = terms.keys() - least.keys()
        require(len(endless) <= 1, "the row has more than one term that can fall without end")
        slack = side - sum(least.values())
        if not endless and slack < 0:  # No solution is left, and any bounds hold for none.
            lower[:] = (
                min(b, 0) if a == -NO_BOUND else a for a, b in zip(lower, upper, strict=True)
            )
            upper[:] = (a if b == NO_BOUND else b for a, b in zip(lower, upper, strict=True))
        for j in endless or terms:
            reach = (slack + least.get(j, 0)) // abs(terms[j])
            if abs(reach) < NO_BOUND and terms[j] > 0 and upper[j] == NO_BOUND:
                upper[j] = max(reach, lower[j])
            if abs(reach) < NO_BOUND and terms[j] < 0 and lower[j] == -NO_BOUND:
                lower[j] = min(-reach, upper[j])
        require(self._missing() < before, "the row gives no missing bound")
