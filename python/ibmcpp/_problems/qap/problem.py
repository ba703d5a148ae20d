"""A QAP between its user's solutions and the points of its standard form.

Its locations become `Places` that hold one facility each, and the `Embedding` of those gives the
standard form. The constructors are in `_api`, since they read tables.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.base import Problem, as_float, plain
from ibmcpp._problems.qap.capacity import Capacities, capacities_of
from ibmcpp._problems.qap.embedding import Embedding
from ibmcpp._problems.qap.fitting import first_rounding, fitted_rounding
from ibmcpp._problems.qap.matrices import Names, is_frame
from ibmcpp._problems.qap.places import Places
from ibmcpp._problems.qap.relaxed import Levelled
from ibmcpp._problems.qap.scaling import Scaled
from ibmcpp._problems.qap.standard import MAX_MAGNITUDE, StandardQAP
from ibmcpp._problems.qap.statement import Statement
from ibmcpp._problems.rounding import Rounding
from ibmcpp._problems.standard import IntArray

Pairs = Iterable[Sequence[int | str]] | Mapping[Any, int | str]


class EmbeddedQAP(Problem):
    _standard: StandardQAP
    # An objective beyond which a plan is no solution.
    _worst: Fraction | None = None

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

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of facilities and of locations."""
        return self._facilities.count, self._locations.count

    @property
    def facility_names(self) -> Names | None:
        return self._facilities.names

    @property
    def location_names(self) -> Names | None:
        return self._locations.names

    def cost(self, solution: object) -> int | float | None:
        """The objective at a feasible solution."""
        return plain(self._objective(self._plan(solution)))

    def __repr__(self) -> str:
        goal = "maximise" if self.maximize else "minimise"
        return f"<QAP: {goal}, {self.shape[0]} facilities, {self.shape[1]} locations>"

    def _placement(self, point: IntArray) -> dict[str, str] | None:
        return self._by_name(self._vector(point))

    def _by_name(self, vector: IntArray) -> dict[str, str] | None:
        if self.facility_names is None and self.location_names is None:
            return None
        return {
            self._facilities.label(i): self._locations.label(k)
            for i, k in enumerate(vector.tolist())
            if k >= 0
        }

    def _plan(self, solution: object) -> IntArray:
        """Each facility's place in a user's solution, which must be feasible."""
        solution = getattr(solution, "col_ind", solution)
        is_array = isinstance(solution, np.ndarray)
        if isinstance(solution, Mapping) or is_frame(solution):
            out = range(self.shape[0]) if self._locations.optional else ()
            placed = dict.fromkeys(out, -1) | dict(self._pairs(solution, "the solution"))
            solution, is_array = [placed[i] for i in sorted(placed)], True
        items = items_of(solution, "the solution must be a sequence of locations")
        entries = [f"the solution, entry {i}" for i in range(len(items))]
        self._require_count(len(items), "the solution")
        vector = self._locations.indices(items, entries, is_array)
        self._require_feasible(vector, entries, base=0)
        return self._places.seated(vector)

    def _require_count(self, count: int, place: str) -> None:
        if count != self.shape[0]:
            raise InputError(f"{place}: {count} locations for {self.shape[0]} facilities")

    def _require_feasible(self, vector: Sequence[int], entries: Sequence[str], base: int) -> None:
        def facility(i: int) -> str:
            return self._facilities.describe(i, base)

        def location(i: int) -> str:
            return self._locations.describe(vector[i], base)

        allowed, held = self._embedding.allowed, Counter[int]()
        for i, k in enumerate(vector):
            if k < 0:
                if not allowed[i, k]:
                    raise InputError(f"{entries[i]}: {facility(i)} may not stay out")
                continue
            held[k] += 1
            if self._capacities is None and held[k] > 1:
                raise InputError(
                    f"{entries[i]}: not a permutation: {location(i)} is given to both "
                    f"{facility(vector.index(k))} and {facility(i)}"
                )
            if self._capacities is not None and held[k] > self._capacities[k]:
                raise InputError(
                    f"{entries[i]}: no room for {facility(i)}: {location(i)} has a capacity of "
                    f"{self._capacities[k]}, but is given {vector.count(k)}"
                )
            if not (self._places.counts[k] and allowed[i, self._places.firsts[k]]):
                raise InputError(
                    f"{entries[i]}: the fixed and forbidden pairs rule out "
                    f"{facility(i)} at {location(i)}"
                )
        if conflict := self._embedding.conflict(self._places.seated(vector)):
            i, j = conflict
            raise InputError(
                f"{entries[max(i, j)]}: {facility(i)} at {location(i)} and "
                f"{facility(j)} at {location(j)} have an infinite distance or cost between them"
            )

    def _pairs(self, pairs: Any, label: str) -> Iterator[tuple[int, int]]:
        demand = f"{label} must hold (facility, location) pairs"
        if is_frame(pairs) and pairs.ndim == 2:
            is_headed = {"facility", "location"} <= set(pairs.columns)
            pairs = (pairs[["facility", "location"]] if is_headed else pairs).itertuples(
                index=False
            )
        elif isinstance(pairs, Mapping) or is_frame(pairs):
            pairs = pairs.items()
        for item in () if pairs is None else items_of(pairs, demand):
            if len(pair := items_of(item, demand)) != 2:
                raise InputError(f"{demand}, not {item!r:.60}")
            place = f"{label} pair ({pair[0]!s:.60}, {pair[1]!s:.60})"
            yield self._facilities.member(pair[0], place), self._locations.member(pair[1], place)


def items_of(sequence: Any, demand: str) -> list[Any]:
    try:
        if isinstance(sequence, str | bytes):
            raise TypeError
        return list(sequence)
    except TypeError:
        raise InputError(f"{demand}, not {sequence!r:.60}") from None
