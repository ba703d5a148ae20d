"""A QAP between its user's locations and the points of its standard form."""

import math
from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self

from ibmcpp._problems.base import Problem, as_float
from ibmcpp._problems.capacity import Capacities, capacities_of
from ibmcpp._problems.embedding import Embedding
from ibmcpp._problems.fitting import first_rounding, fitted_rounding
from ibmcpp._problems.places import Places
from ibmcpp._problems.relaxed import Levelled
from ibmcpp._problems.rounding import Rounding
from ibmcpp._problems.scaling import Scaled
from ibmcpp._problems.standard import MAX_MAGNITUDE, IntArray, StandardQAP
from ibmcpp._problems.statement import Statement

Pairs = Iterable[Sequence[int | str]] | Mapping[Any, int | str]


class EmbeddedQAP(Problem):
    _standard: StandardQAP
    # An objective beyond which a plan is no solution.
    _worst: Fraction | None = None

    @abstractmethod
    def _pairs(self, pairs: object, label: str) -> Iterator[tuple[int, int]]: ...

    @classmethod
    def _of(
        cls,
        statement: Statement,
        fixed: Pairs | None,
        forbidden: Pairs | None = None,
        capacity: Any = None,
    ) -> Self:
        problem = cls.__new__(cls)
        problem._adopt(statement, fixed, forbidden, capacity)
        return problem

    def _adopt(
        self,
        statement: Statement,
        fixed: Pairs | None,
        forbidden: Pairs | None,
        capacity: Any,
    ) -> None:
        self._statement, self.maximize = statement, statement.maximize
        self._facilities, self._locations = statement.sides
        self._capacities: Capacities | None = None
        if capacity is not None:
            self._capacities, self._locations = capacities_of(capacity, *statement.sides)

        self._allowed, taken = statement.allowed.copy(), []
        for i, k in self._pairs(forbidden, "forbidden"):
            self._allowed[i, k] = False
        for i, k in self._pairs(fixed, "fixed"):
            is_possible = self._allowed[i, k]
            self._allowed[i] = False
            # A facility that is fixed to a shared location may take any of its places.
            if k >= 0 and self._capacities is None:
                self._allowed[:, k] = False
                taken.append(k)
            self._allowed[i, k] = is_possible
        # The stored proofs of plain problems are for a mask that bars idle facilities too.
        self._reserved = taken if statement.is_plain else []
        self._places = Places([1] * self._locations.count)
        if self._capacities is not None:
            self._places = Places.within(self._capacities, self._allowed)
        if statement.exact:
            self._embed(statement.exact)
        else:
            self._rounding, scaled = first_rounding(Levelled(statement))
            self._embed(scaled)

    def _embed(self, scaled: Scaled) -> None:
        model = replace(self._statement.model(scaled), allowed=self._allowed)
        if self._capacities is not None:
            model = self._places.expanded(model)
        self._embedding = Embedding(model, scaled, self.maximize, self._reserved)
        self._standard = self._embedding.standard
        self._scaled, self.precision = scaled, as_float(scaled.precision)
        if self._worst is not None:
            highest = (self._worst - self._standard.offset) / self._standard.unit
            ceiling = min(max(math.floor(highest), -MAX_MAGNITUDE - 1), MAX_MAGNITUDE) + 1
            self._standard = replace(self._standard, ceiling=ceiling)

    def _with(self, rounding: Rounding | None, scaled: Scaled) -> Self:
        other = copy(self)
        other._rounding, other._unrounded = rounding, None
        other._embed(scaled)
        return other

    def _no_worse_than(self, objective: Fraction) -> Self:
        """The problem whose solutions are only those. It must have no ceiling of its own."""
        other = copy(self)
        other._worst = objective
        return other._with(self._rounding, self._scaled)

    def _under(self, rounding: Rounding) -> Self:
        return self._with(rounding, Levelled(self._statement).under(rounding))

    def _refitted(self, best: IntArray, found: IntArray) -> Self:
        costs = Levelled(self._statement)
        if self._rounding is None:
            return self._with(*first_rounding(costs))
        vectors = self._vector(best), self._vector(found)
        return self._with(*fitted_rounding(costs, self._rounding, *vectors))

    def _embedded(self, plan: IntArray) -> IntArray:
        return self._embedding.point(self._embedding.vector(plan))

    def _vector(self, plan: IntArray) -> IntArray:
        return self._places.locations(self._embedding.vector(plan))

    def _objective(self, plan: IntArray) -> Fraction:
        if self._rounding:
            return self._statement.price(self._vector(plan))
        if len(plan) == self._standard.size and plan.min() >= 0:
            return self._standard.value(self._standard.cost(plan))
        return self._standard.value(self._embedding.cost(plan))

    def _price(self, seated: IntArray) -> Fraction:
        return self._objective(seated)
