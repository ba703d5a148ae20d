"""A QAP between its user's locations and the points of its standard form."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self

from ibmcpp._problems.base import Given, Problem
from ibmcpp._problems.capacity import Capacities, capacities_of
from ibmcpp._problems.embedding import Embedding
from ibmcpp._problems.model import Model
from ibmcpp._problems.places import Places
from ibmcpp._problems.standard import IntArray, StandardQAP

Pairs = Iterable[Sequence[int | str]] | Mapping[Any, int | str]


class EmbeddedQAP(Problem):
    _standard: StandardQAP

    @abstractmethod
    def _pairs(self, pairs: object, label: str) -> Iterator[tuple[int, int]]: ...

    @abstractmethod
    def _seated(self, solution: object) -> IntArray: ...

    @classmethod
    def _of(
        cls,
        model: Model,
        fixed: Pairs | None,
        forbidden: Pairs | None = None,
        maximize: bool = False,
        capacity: Any = None,
    ) -> Self:
        problem = cls.__new__(cls)
        problem._adopt(model, fixed, forbidden, maximize, capacity)
        return problem

    def _adopt(
        self,
        model: Model,
        fixed: Pairs | None,
        forbidden: Pairs | None,
        maximize: bool,
        capacity: Any,
    ) -> None:
        self.maximize = bool(maximize)
        self.precision = None if model.precision is None else float(model.precision)
        self._facilities, self._locations = model.facilities, model.locations
        self._capacities: Capacities | None = None
        if capacity is not None:
            self._capacities, self._locations = capacities_of(
                capacity, model.facilities, model.locations
            )
        self._floor_plan = model.floor_plan
        # The user's flow is the standard form's times this. None if there is no such one flow.
        self._flow_unit = model.flow_unit and (-1 if maximize else 1) * model.flow_unit

        allowed, taken = model.allowed.copy(), []
        for i, k in self._pairs(forbidden, "forbidden"):
            allowed[i, k] = False
        for i, k in self._pairs(fixed, "fixed"):
            is_possible = allowed[i, k]
            allowed[i] = False
            # A facility that is fixed to a shared location may take any of its places.
            if k >= 0 and self._capacities is None:
                allowed[:, k] = False
                taken.append(k)
            allowed[i, k] = is_possible
        # The stored proofs of plain problems are for a mask that bars idle facilities too.
        reserved = taken if self._flow_unit else []
        model = replace(model, allowed=allowed)
        if self._capacities is None:
            self._places = Places([1] * self._locations.count)
        else:
            self._places = Places.within(self._capacities, allowed)
            model = self._places.expanded(model)
        self._embedding = Embedding(model, self.maximize, reserved)
        self._standard = self._embedding.standard

    def _given(self, solution: object) -> Given:
        seated = self._seated(solution)
        return Given(self._embedding.point(seated), self._embedding.cost(seated), seated)

    def _point(self, solution: object) -> IntArray:
        return self._embedding.point(self._seated(solution))

    def _vector(self, point: IntArray) -> IntArray:
        return self._places.locations(self._embedding.vector(point))

    def _price(self, seated: IntArray) -> Fraction:
        """The objective, in the user's own numbers, if each facility is at this place."""
        return self._standard.value(self._embedding.cost(seated))
