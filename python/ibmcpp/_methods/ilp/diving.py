"""A heuristic for good points: round one variable of the LP's point, solve again, and go on.

It proves nothing, so it writes no steps.
"""

from ibmcpp._core import Prover
from ibmcpp._methods.ilp.box import Box, Floats
from ibmcpp._methods.ilp.branching import Split
from ibmcpp._methods.ilp.highs import LinearRelaxation
from ibmcpp._problems.standard import IntArray

_MAX_DEPTH = 500


def dive(prover: Prover, relaxation: LinearRelaxation, box: Box, point: Floats) -> IntArray | None:
    """An integer point of the box, which is still to be checked against the rows."""
    for _ in range(_MAX_DEPTH):
        if not len(candidates := box.fractional(point)):
            return box.nearest(point)
        # Rounding up settles more than rounding down does, where most variables end at zero.
        j = int(candidates[(point[candidates] % 1).argmax()])
        for half in reversed(Split.at(point, j).halves(box)):
            if not prover.propagate(half, moved=j):
                continue
            if not half.free():
                return half.lower
            proposal = relaxation.solve(half.lower, half.upper)
            if proposal and proposal.point is not None and proposal.cost < prover.target:
                box, point = half, proposal.point
                break
        else:
            break
    return None
