"""A solution in the job's own shape: locations with their tenants and loads, and the moves."""

import math
from collections.abc import Iterator
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._problems.qap.site import NEW, moved
from ibmcpp._problems.rows.demands import Amount, clash
from ibmcpp._problems.rows.loads import Resource
from ibmcpp._problems.standard import IntArray


def figure(value: Amount | None) -> str:
    """A number for people. Beyond ten digits, only those before the point are kept."""
    if value is None:
        return "–"
    return f"{round(value):,}" if 10**9 <= abs(float(value)) < math.inf else f"{float(value):,.10g}"


class Load(NamedTuple):
    resource: str
    used: Fraction
    most: Amount
    least: Amount = -math.inf

    def __str__(self) -> str:
        of = f" of {figure(self.most)}" if self.most < math.inf else ""
        return f"{self.resource} {figure(self.used)}{of}".strip()

    @property
    def fits(self) -> bool:
        return self.least <= self.used <= self.most

    @property
    def share(self) -> float:
        return float(self.used / self.most) if self.most else 0


class Tenant(NamedTuple):
    name: str
    # Where it is today, if that is another place.
    origin: str | None


class Place(NamedTuple):
    name: str
    floor: str
    tenants: list[Tenant]
    loads: list[Load]


class Plan:
    """It need not keep the rules. It may lack facilities that are `NEW`."""

    def __init__(self, problem: EmbeddedQAP, vector: IntArray) -> None:
        self.problem, self.vector, self.today = problem, vector, problem._today()
        self.is_shared = problem._statement.may_share

    def before(self) -> "Plan | None":
        return None if self.today is None else Plan(self.problem, self.today)

    @cached_property
    def places(self) -> list[Place]:
        problem, site = self.problem, self.problem._site
        (f, n), placed = problem.shape, np.maximum(self.vector, -1)
        resources = problem._resources
        if problem._capacities is not None:
            resources = [Resource.of_places(f, problem._capacities)]
        loads = [(each, each.loads(placed)) for each in resources]
        places = [
            Place(
                problem._locations.label(k),
                site.floors[k] if site.floors else "",
                [],
                [Load(each.name, used[k], each.most[k], each.least[k]) for each, used in loads],
            )
            for k in range(n)
        ]
        for i, k in enumerate(placed.tolist()):
            if k >= 0:
                places[k].tenants.append(Tenant(problem._facilities.label(i), self._origin(i)))
        if site.areas and not self.is_shared:
            needs = dict(zip(placed.tolist(), site.areas[0], strict=True))
            for k, place in enumerate(places):
                place.loads.append(Load("area", needs.get(k, Fraction(0)), site.areas[1][k]))
        return places

    def points(self) -> NDArray[np.float64] | None:
        """The coordinates of the locations, if they were given."""
        given = self.problem._site.points
        return self.problem._statement.points if given is None else given

    def floors(self) -> dict[str, list[Place]]:
        found: dict[str, list[Place]] = {}
        for place in self.places:
            found.setdefault(place.floor, []).append(place)
        return found

    def fits(self) -> bool:
        return all(load.fits for place in self.places for load in place.loads)

    def left_out(self) -> list[str]:
        return [
            self.problem._facilities.label(i) for i in np.flatnonzero(self.vector == -1).tolist()
        ]

    def moves(self) -> Iterator[tuple[str, str, str]]:
        """Each facility that moves, from where and to where."""
        for i, k in enumerate(self.vector.tolist()):
            if (origin := self._origin(i)) is not None:
                yield self.problem._facilities.label(i), origin, self._location(k)

    def costs(self) -> dict[str, Fraction] | None:
        """By kind, unless some facility has no place yet or a flow has no way."""
        statement = self.problem._statement
        if NEW in self.vector or clash(self.problem._conflicts, self.vector):
            return None
        prices, count = statement.prices(self.vector), statement.products
        if not count:
            return {"Assignments and their pairs": Fraction(sum(prices))}
        kinds = [f"Flows times distances{f', term {t + 1}' * (count > 1)}" for t in range(count)]
        kinds += ["Moving" if self.problem._site.has_move_costs else "Placement", "Staying out"]
        is_used = [True] * count + [each.counts.any() for each in statement.matrices[2 * count :]]
        return {x: price for x, price, used in zip(kinds, prices, is_used, strict=True) if used}

    @cached_property
    def cost(self) -> Fraction | None:
        costs = self.costs()
        return None if costs is None else Fraction(sum(costs.values()))

    def cost_today(self) -> Fraction | None:
        before = self.before()
        return before.cost if before else None

    def saving(self) -> Fraction | None:
        """Against today. In a maximum it is the gain."""
        if (today := self.cost_today()) is None or self.cost is None:
            return None
        return (today - self.cost) * (-1 if self.problem.maximize else 1)

    @cached_property
    def _moved(self) -> list[bool]:
        today = self.vector if self.today is None else self.today
        return list(moved(today, self.vector).tolist())

    def _origin(self, i: int) -> str | None:
        return (
            self._location(int(self.today[i]))
            if self.today is not None and self._moved[i]
            else None
        )

    def _location(self, k: int) -> str:
        return self.problem._locations.label(k) if k >= 0 else "outside"
