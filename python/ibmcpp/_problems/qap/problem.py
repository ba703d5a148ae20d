"""A QAP between its user's solutions and the points of its standard form.

A permutation has an `Embedding`, in which the locations are `Places` that hold one facility each.
Any other problem has a `RowsEmbedding`. The constructors are in `_api`, since they read tables.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError, counted
from ibmcpp._problems.base import Problem, as_float
from ibmcpp._problems.qap.capacity import Capacities, capacities_of
from ibmcpp._problems.qap.embedding import Embedding
from ibmcpp._problems.qap.fitting import first_rounding, fitted_rounding
from ibmcpp._problems.qap.matrices import Names, is_frame
from ibmcpp._problems.qap.merging import joined
from ibmcpp._problems.qap.places import Places
from ibmcpp._problems.qap.relaxed import Levelled
from ibmcpp._problems.qap.scaling import Scaled
from ibmcpp._problems.qap.site import Site
from ibmcpp._problems.qap.standard import MAX_MAGNITUDE, MAX_SIZE, StandardQAP
from ibmcpp._problems.qap.statement import Statement
from ibmcpp._problems.rounding import Rounding
from ibmcpp._problems.rows.demands import Demand, clash
from ibmcpp._problems.rows.embedding import RowsEmbedding
from ibmcpp._problems.rows.loads import Resource, resources_of
from ibmcpp._problems.rows.rules import Rule, leaving
from ibmcpp._problems.rows.standard import StandardRows, require_shape
from ibmcpp._problems.standard import IntArray

Pairs = Iterable[Sequence[int | str]] | Mapping[Any, int | str]

# Up to here a permutation has the stronger bounds. Beyond, rows have the better heuristic.
_MOST_TWIN_PLACES = 200
# The assignments that a semidefinite bound takes, and the density from which it beats stars.
_MOST_LIFTED, _DENSE = 2500, 0.4


class Restrictions(NamedTuple):
    """The arguments of `QAP` that say which solutions there are."""

    fixed: Pairs | None = None
    forbidden: Pairs | None = None
    capacity: Any = None
    size: Any = None
    least: Any = None
    rules: Iterable[Rule] = ()


class EmbeddedQAP(Problem):
    _standard: StandardQAP | StandardRows
    # An objective beyond which a plan is no solution.
    _worst: Fraction | None = None
    _reading: str | None = None  # What the reader of its tables found.
    _site = Site()

    @classmethod
    def _of(cls, statement: Statement, restrictions: Restrictions) -> Self:
        problem = cls.__new__(cls)
        problem._adopt(statement, restrictions)
        return problem

    def _adopt(self, statement: Statement, restrictions: Restrictions) -> None:
        fixed, forbidden, capacity, size, least, rules = restrictions
        self._statement, self.maximize = statement, statement.maximize
        self._facilities, self._locations = statement.sides
        # With sizes or least loads there are resources, and otherwise there may be capacities.
        self._resources: list[Resource] = []
        self._capacities: Capacities | None = None
        if size is not None or least is not None:
            self._resources, *sides = resources_of(size, capacity, least, *statement.sides)
            self._facilities, self._locations = sides
        elif capacity is not None:
            self._capacities, self._locations = capacities_of(capacity, *statement.sides)
        demands = [rule._demand(self) for rule in _rules_in(rules)]

        self._allowed, taken = statement.allowed.copy(), []
        for i, k in self._pairs(forbidden, "forbidden"):
            self._allowed[i, k] = False
        for i, k in self._pairs(fixed, "fixed"):
            is_possible = self._allowed[i, k]
            self._allowed[i] = False
            # A facility that is fixed to a shared location may take any of its places.
            if k >= 0 and capacity is None:
                self._allowed[:, k] = False
                taken.append(k)
            self._allowed[i, k] = is_possible
        # The stored proofs of plain problems are for a mask that bars idle facilities too.
        self._reserved = taken if statement.is_plain else []
        self._unruled = self._allowed
        self._obey(demands)
        if statement.exact:
            self._embed(statement.exact)
        else:
            self._rounding, scaled = first_rounding(Levelled(statement))
            self._embed(scaled)

    def _obey(self, demands: Sequence[Demand]) -> None:
        self._demands, self._allowed = demands, self._unruled.copy()
        for demand in demands:
            self._allowed[tuple(demand.forbidden.T)] = False
        self._places = None if self._takes_rows() else self._twin_places()

    def _obeying(self, demands: Sequence[Demand]) -> Self:
        """The problem with these in place of its own rules."""
        other = copy(self)
        other._obey(demands)
        return other._with(self._rounding, self._scaled)

    def _with_rules(self, *rules: Rule) -> Self:
        return self._obeying([*self._demands, *(rule._demand(self) for rule in rules)])

    def _within_moves(self, today: IntArray, most: int) -> Self:
        rule = leaving(f"at most {counted(most, 'move')}", today, -math.inf, most)
        return self._obeying([*self._demands, replace(rule._demand(self), today=today)])

    def _as_rows(self) -> Self:
        other = copy(self)
        other._places = None
        return other._with(self._rounding, self._scaled)

    def _looks_swapped(self) -> bool:
        """Many QAPLIB files list the distances first. Those keep the triangle inequality."""
        statement, (f, n) = self._statement, self.shape
        is_bare = statement.is_plain and f == n and not (statement.may_share or self._demands)
        if not is_bare or self.facility_names or self.location_names:
            return False
        plan = statement.floor_plan()
        assert plan
        flow, distance = (
            sum(int((x > x[:, [k]] + x[k]).sum()) for k in range(0, n, 1 + n**3 // 10**7))
            for x in plan[:2]
        )
        return statement.points is None and 4 * flow < distance

    def _today(self) -> IntArray | None:
        """Where the facilities are now, if the problem says so."""
        known = (*(each.today for each in reversed(self._demands)), self._site.today)
        return next((each for each in known if each is not None), None)

    def _needs_rows(self) -> bool:
        asks_more = any(each.together or each.rows for each in self._demands)
        return bool(self._resources) or asks_more or self.shape[0] > MAX_SIZE

    def _bars_pairs(self) -> bool:
        return any(len(each.barred.flows) for each in self._demands)

    def _takes_rows(self) -> bool:
        if self._needs_rows():
            return True
        if self._capacities is not None:
            places = sum(Places.needed(self._capacities, self._allowed))
            return self._bars_pairs() or places > _MOST_TWIN_PLACES
        # With a barred pair a permutation has stars alone, which dense costs defeat.
        is_small = math.prod(self.shape) <= _MOST_LIFTED
        return self._bars_pairs() and is_small and self._statement.density() > _DENSE

    def _twin_places(self) -> Places:
        if self._capacities is None:
            return Places([1] * self.shape[1])
        return Places.within(self._capacities, self._allowed)

    def _as_permutation(self, user: str) -> Self:
        """The same problem with the standard form of a permutation, which `user` needs."""
        if self._needs_rows() or self._bars_pairs():
            raise InputError(
                f"{user} takes no sizes, and no rules but those that forbid assignments"
            )
        if self._places is not None:
            return self
        other = copy(self)
        other._places = self._twin_places()
        return other._with(self._rounding, self._scaled)

    def _embed(self, scaled: Scaled) -> None:
        model = replace(self._statement.model(scaled), allowed=self._allowed)
        self._conflicts = model.conflicts
        if self._bars_pairs():
            barred = (each.barred for each in self._demands)
            model = replace(model, conflicts=joined(model.conflicts, *barred))
        self._embedding: Embedding | RowsEmbedding
        if self._places is None:
            require_shape(*self.shape)
            (f, n), demands = self.shape, self._demands
            resources = self._resources or [Resource.of_places(f, self._capacities or [1] * n)]
            rows = [row for each in resources for row in each.rows(not self._allowed[:, n].any())]
            rows += [row for each in demands for row in each.rows]
            together = [each.together for each in demands if each.together]
            self._embedding = RowsEmbedding(model, scaled, self.maximize, rows, together)
        else:
            model = model if self._capacities is None else self._places.expanded(model)
            self._embedding = Embedding(model, scaled, self.maximize, self._reserved, self._places)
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
        return self._embedding.point_of(plan)

    def _vector(self, plan: IntArray) -> IntArray:
        return self._embedding.vector_of(plan)

    def _carried(self, plan: IntArray, other: Problem) -> IntArray:
        if isinstance(other._standard, type(self._standard)):
            return plan
        return self._embedding.plan_of(other._vector(plan).tolist())

    def _objective(self, plan: IntArray) -> Fraction:
        if self._rounding:
            return self._statement.price(self._vector(plan))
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

    @property
    def flow(self) -> Any:
        """The flows of the first product: an array, or for over 1,000 facilities a sparse one."""
        return self._statement.first_product()[0]

    @property
    def distance(self) -> NDArray[Any]:
        return self._statement.first_product()[1]

    def _summary(self) -> str:
        f, n = self.shape
        sizes = f"{counted(f, 'facility', 'facilities')}; {counted(n, 'location')}"
        return self._reading or sizes + "; the costs of pairs" * (not self._statement.products)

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
        vector = self._locations_in(solution, "the solution")
        entries = [f"the solution, entry {i}" for i in range(len(vector))]
        self._require_feasible(vector, entries, base=0)
        return self._embedding.plan_of(vector)

    def _locations_in(self, solution: object, label: str) -> list[int]:
        """Each facility's location in a user's solution, which need not be feasible."""
        solution = getattr(solution, "col_ind", solution)
        is_array = isinstance(solution, np.ndarray)
        if isinstance(solution, Mapping) or is_frame(solution):
            out = range(self.shape[0]) if self._locations.optional else ()
            placed = dict.fromkeys(out, -1) | dict(self._pairs(solution, label))
            solution, is_array = [placed[i] for i in sorted(placed)], True
        items = items_of(solution, f"{label} must be a sequence of locations")
        self._require_count(len(items), label)
        entries = [f"{label}, entry {i}" for i in range(len(items))]
        return self._locations.indices(items, entries, is_array)

    def _has_room_for(self, vector: Sequence[int]) -> bool:
        """Whether no location is given more facilities than it holds."""
        most = self._capacities or [math.inf if self._resources else 1] * self.shape[1]
        return all(k < 0 or count <= most[k] for k, count in Counter(vector).items())

    def _require_count(self, count: int, place: str) -> None:
        if count != self.shape[0]:
            raise InputError(f"{place}: {count} locations for {self.shape[0]} facilities")

    def _require_feasible(self, vector: Sequence[int], entries: Sequence[str], base: int) -> None:
        def facility(i: int) -> str:
            return self._facilities.describe(i, base)

        def location(i: int) -> str:
            return self._locations.describe(vector[i], base)

        allowed, held = self._unruled, Counter[int]()
        for i, k in enumerate(vector):
            if k < 0:
                if not allowed[i, k]:
                    raise InputError(f"{entries[i]}: {facility(i)} may not stay out")
                continue
            held[k] += 1
            if not self._statement.may_share and held[k] > 1:
                raise InputError(
                    f"{entries[i]}: not a permutation: {location(i)} is given to both "
                    f"{facility(vector.index(k))} and {facility(i)}"
                )
            if self._capacities is not None and held[k] > self._capacities[k]:
                raise InputError(
                    f"{entries[i]}: no room for {facility(i)}: {location(i)} has a capacity of "
                    f"{self._capacities[k]}, but is given {vector.count(k)}"
                )
            if not allowed[i, k]:
                raise InputError(
                    f"{entries[i]}: the fixed and forbidden pairs rule out "
                    f"{facility(i)} at {location(i)}"
                )
        array = np.array(vector, np.int64)
        if conflict := clash(self._conflicts, array):
            i, j = conflict
            raise InputError(
                f"{entries[max(i, j)]}: {facility(i)} at {location(i)} and "
                f"{facility(j)} at {location(j)} have an infinite distance or cost between them"
            )
        for resource in self._resources:
            if fault := resource.fault(array, self._locations, base):
                raise InputError(f"the solution is not feasible: {fault}")
        for demand in self._demands:
            if not demand.is_met(array):
                raise InputError(f"the solution breaks the rule {demand.source}")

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


def _rules_in(rules: Any) -> list[Rule]:
    demand = "rules must be a list of rules from ibmcpp.rules"
    listed = (
        [rules] if isinstance(rules, Rule) else items_of(() if rules is None else rules, demand)
    )
    for rule in listed:
        if not isinstance(rule, Rule):
            raise InputError(f"{demand}, not {rule!r:.60}")
    return listed


def items_of(sequence: Any, demand: str) -> list[Any]:
    try:
        if isinstance(sequence, str | bytes):
            raise TypeError
        return list(sequence)
    except TypeError:
        raise InputError(f"{demand}, not {sequence!r:.60}") from None
