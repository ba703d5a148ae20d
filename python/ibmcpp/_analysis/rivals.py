"""The rivals of an optimal solution: the best that place one facility, or two, elsewhere.

Every figure of a sensitivity analysis is such a rival. Each question is one exact search, and the
questions share their work in two ways. Every solution that any of them finds joins a pool, which
gives the others their cutoffs. And a regret bounds the cost of every pair that includes its
placement, which settles most pairs without a search.

Where a location has several places, they are twins. Its first place, their *leader*, then stands
for all of them, so the number of searches depends on the locations and not on the places.

If the numbers were rounded, the searches are of a relaxation. Each rival is then priced in the
user's own numbers, and counts as the best once it is as close to the bound as an optimum must be.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ibmcpp import _core
from ibmcpp._api.qap import QAP
from ibmcpp._methods import tree
from ibmcpp._methods.contract import Outcome, Run
from ibmcpp._problems.base import Verdict
from ibmcpp._problems.qap.standard import MAX_MAGNITUDE, fix
from ibmcpp._problems.rounding import MOST_ROUNDINGS
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.options import Options

Excess = Fraction | int

_FLOAT_ERROR = Fraction(1, 2**48)


@dataclass(frozen=True)
class Figure:
    """`value` is exact, with the rival that attains it unless it is infinite, or a lower bound."""

    value: Fraction | int | float
    exact: bool
    rival: IntArray | None = None


class _Pool(NamedTuple):
    """A row for each solution, and how much more each costs than the optimum."""

    points: IntArray
    excesses: NDArray[Any]

    def where(self, wanted: Any) -> "_Pool":
        return _Pool(self.points[wanted], self.excesses[wanted])


class Rivals:
    """Its methods may run on several threads. Excesses are in multiples of `unit`."""

    def __init__(self, problem: QAP, optimum: IntArray, monitor: _core.Monitor) -> None:
        if not problem._is_optimal(problem._verdict(optimum, problem._standard.cost(optimum))):
            problem = problem._finer(optimum, optimum) or problem
        self.unit = abs(problem._standard.unit)
        self._problem, self._allowed = problem, problem._standard.allowed
        assert problem._places
        self._leaders = problem._places.firsts[problem._places.owners]
        self._optimum, self._objective = optimum, problem._objective(optimum)
        self._monitor = monitor
        priced = [(point, self._excess(point)) for point in self._exchanges()]
        points, excesses = zip((optimum, 0), *priced, strict=True)
        self._pool = _Pool(np.array(points), np.array(excesses, object))
        self._regrets = np.where(self._allowed, 0, math.inf).astype(object)
        self._regrets[self._allowed] = 0

    def regret(self, i: int, k: int) -> Figure:
        """How much more the best solution with facility i at the leader k costs."""
        pool = self._pool
        points, excesses = pool.where(self._leaders[pool.points[:, i]] == k)
        best = excesses.argmin() if len(excesses) else None
        cutoff = None if best is None else excesses[best]
        figure = self._cheapest({i: k}, cutoff) if cutoff != 0 else Figure(0, exact=True)
        if figure.exact and figure.rival is None and best is not None:
            figure = Figure(excesses[best], exact=True, rival=points[best])
        self._regrets[i, k] = figure.value
        return figure

    def reach(self, i: int, j: int, weights: NDArray[Any]) -> Figure:
        """The greatest δ at which the optimum survives the extra cost δ·weights[p[i], p[j]].

        A rival that saves `drop` in weights and costs `excess` more draws level at excess / drop.
        Of those that draw level first, the one with the largest drop takes over.
        """
        drops = weights[self._optimum[i], self._optimum[j]] - weights
        best, best_drop = self._pooled_reach(i, j, drops)
        for least, drop, k, l in self._pairs(i, j, drops, best.value):
            if least * (1 - _FLOAT_ERROR) > best.value:
                break
            cutoff = None
            if best.rival is not None:
                level = best.value * drop
                cutoff = math.floor(level) + 1 if drop > best_drop else math.ceil(level)
                if least * drop >= cutoff:
                    continue
            found = self._cheapest({i: k, j: l}, cutoff)
            if not found.exact:
                return Figure(min(least * (1 - _FLOAT_ERROR), best.value), exact=False)
            if found.rival is not None and found.value <= best.value * drop:
                best, best_drop = replace(found, value=Fraction(found.value) / drop), drop
        return best

    def _pairs(
        self, i: int, j: int, drops: NDArray[Any], most: Excess | float
    ) -> Iterator[tuple[Fraction, int, int, int]]:
        """Where i and j could save weight, by the least δ that the regrets allow.

        Floats only put them roughly in order, and leave out those that are well above `most`.
        """
        places, leaders = np.arange(len(drops)), self._leaders
        leads = leaders == places
        # j goes to another leader, or to the place next to that of i if the two are twins.
        is_next = (places == leaders + 1) & (leaders == places[:, None])
        others = (leads & (places != places[:, None])) | is_next
        distinct = leads[:, None] & (np.eye(len(drops), dtype=bool) if i == j else others)
        allowed = np.outer(self._allowed[i], self._allowed[j])
        firsts, seconds = np.nonzero(distinct & allowed & (drops > 0))
        regrets = self._regrets[i].astype(float), self._regrets[j, leaders].astype(float)
        saved = drops[firsts, seconds].astype(float)
        ratios = np.maximum(regrets[0][firsts], regrets[1][seconds]) / saved
        (near,) = np.nonzero(np.isfinite(ratios) & (ratios <= float(most) * (1 + _FLOAT_ERROR)))
        for at in near[np.lexsort((-saved[near], ratios[near]))]:
            k, l = int(firsts[at]), int(seconds[at])
            excess = max(self._regrets[i, k], self._regrets[j, leaders[l]])
            yield Fraction(excess, int(drops[k, l])), int(drops[k, l]), k, l

    def _pooled_reach(self, i: int, j: int, drops: IntArray) -> tuple[Figure, int]:
        """A first rival. Floats choose it, and the searches then improve on it if they can."""
        pool = self._pool
        points, excesses = pool.where(drops[pool.points[:, i], pool.points[:, j]] > 0)
        if not len(points):
            return Figure(math.inf, exact=True), 0
        saved = drops[points[:, i], points[:, j]]
        best = (excesses.astype(float) / saved).argmin()
        drop = int(saved[best])
        return Figure(Fraction(excesses[best], drop), exact=True, rival=points[best]), drop

    def _cheapest(self, placed: dict[int, int], cutoff: Excess | None) -> Figure:
        """The least excess with these placements, or infinity if none is below `cutoff`."""
        form: QAP | None = self._problem
        best, least = Figure(math.inf, exact=True), Fraction(0)
        for _ in range(MOST_ROUNDINGS):
            if form is None or self._monitor.stopped():
                break
            outcome = self._search(form, placed, cutoff)
            if outcome.infeasible:
                return best
            if outcome.bound is None:
                break
            bound = form._standard.value(outcome.bound)
            least = max(least, (bound - self._objective) / self._problem._standard.unit)
            rival = outcome.point
            if rival is None or outcome.bound != form._standard.cost(rival):
                break
            excess = self._excess(rival)
            if cutoff is None or excess < cutoff:
                best, cutoff = Figure(excess, exact=True, rival=rival), excess
                # Two threads may each add a row to the same pool. The lost one costs only time.
                points, excesses = self._pool
                self._pool = _Pool(np.vstack((points, rival)), np.append(excesses, [excess]))
            if form._is_optimal(Verdict(self._value(cutoff), bound)):
                return best
            form = form._finer(rival if excess <= 2 * cutoff else self._optimum, rival)
        return Figure(least, exact=False)

    def _search(self, form: QAP, placed: dict[int, int], cutoff: Excess | None) -> Outcome:
        standard, allowed = form._standard, self._allowed.copy()
        for i, k in placed.items():
            fix(allowed, i, k)
        limit = MAX_MAGNITUDE + 1
        if cutoff is not None:
            limit = min(math.ceil((self._value(cutoff) - standard.offset) / standard.unit), limit)
        run = Run(Options(method="assignment"), self._monitor, cutoff=max(limit, -MAX_MAGNITUDE))
        return tree.run(replace(standard, allowed=allowed), None, run)

    def _value(self, excess: Excess) -> Fraction:
        return self._objective + self._problem._standard.unit * excess

    def _excess(self, point: IntArray) -> Excess:
        """The optimum of rounded numbers may be beaten by a hair, which counts as a tie."""
        excess = (self._problem._objective(point) - self._objective) / self._problem._standard.unit
        return max(excess if excess.denominator > 1 else excess.numerator, 0)

    def _exchanges(self) -> Iterator[IntArray]:
        """The optimum's neighbours, in which one of the user's facilities moves."""
        at, facilities = self._leaders[self._optimum], self._problem.shape[0]
        for i in range(facilities):
            for j in range(i + 1, len(at)):
                if self._monitor.stopped():
                    return
                rival = self._optimum.copy()
                rival[[i, j]] = rival[[j, i]]
                if at[i] != at[j] and self._allowed[[i, j], rival[[i, j]]].all():
                    yield rival
