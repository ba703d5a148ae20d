"""A short search for any solution of an integer program. It proves nothing, and writes no steps."""

import heapq
import math

from ibmcpp import _core
from ibmcpp._methods.ilp.box import Box
from ibmcpp._methods.ilp.branching import Split, bisect
from ibmcpp._methods.ilp.diving import dive
from ibmcpp._methods.ilp.highs import LinearRelaxation
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.standard import IntArray

_MAX_BOXES = 2000
# The search goes down from the cheapest open box, but no further than this at a time.
_PLUNGE = 50


def first_point(problem: StandardILP, monitor: _core.Monitor) -> IntArray | None:
    """A solution of a problem with finite bounds, if one is met soon. Cheap ones come first."""
    prover, relaxation = _core.Prover(problem), LinearRelaxation(problem, monitor)
    waiting = [(-math.inf, -1, Box(problem.lower, problem.upper).copy())]
    box = None
    for count in range(_MAX_BOXES):
        if monitor.stopped() or not (box or waiting):
            break
        box, current = None, box or heapq.heappop(waiting)[2]
        if not prover.propagate(current):
            continue
        proposal = relaxation.solve(current.lower, current.upper)
        point = proposal.point if proposal else None
        ray = prover.round(False, proposal.weights) if proposal and point is None else None
        if ray and prover.apply(ray, current) is None:
            continue
        guesses: list[IntArray | None] = [
            current.lower if point is None else current.nearest(point)
        ]
        if point is not None and count == 0:
            guesses.append(dive(prover, relaxation, current, point))
        for guess in guesses:
            if guess is not None and prover.admits(guess):
                return guess.copy()
        if not current.free():
            continue
        split = bisect(current)
        if point is not None and len(candidates := current.fractional(point)):
            # Taking turns keeps two variables from chasing each other along a wide interval.
            split = Split.at(point, candidates[count % len(candidates)])
        other, box = split.halves(current)
        cost = proposal.cost if proposal else math.inf
        heapq.heappush(waiting, (cost, 2 * count, other))
        if count % _PLUNGE == _PLUNGE - 1:
            heapq.heappush(waiting, (cost, 2 * count + 1, box))
            box = None
    return None
