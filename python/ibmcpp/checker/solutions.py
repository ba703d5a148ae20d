"""The feasibility and the cost of a claimed solution, in Python's unbounded integers."""

from operator import mul

from ibmcpp._format.frames import require
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.qap.standard import StandardQAP


def qap_cost(problem: StandardQAP, p: list[int]) -> int:
    facilities = list(range(problem.size))
    require(sorted(p) == facilities, "the solution is not a permutation")
    require(problem.allowed[facilities, p].all(), "the solution has a forbidden pair")
    flow, distance = problem.flow.ravel().tolist(), problem.distance[p][:, p].ravel().tolist()
    cost = int(sum(map(mul, flow, distance)) + sum(problem.linear[facilities, p].tolist()))
    distances = {(t, k, l): value for t, k, l, value in problem.terms.distances.tolist()}
    for t, i, j, value in problem.terms.flows.tolist():
        cost += value * distances.get((t, p[i], p[j]), 0)
    ceiling = problem.ceiling
    require(ceiling is None or cost < ceiling, "the solution's cost is not below the ceiling")
    return cost


def ilp_cost(problem: StandardILP, x: list[int]) -> int:
    for number, slack in enumerate(ilp_slacks(problem, x), 1):
        require(slack >= 0, f"the solution violates row {number}")
    return sum(map(mul, problem.objective.tolist(), x))


def ilp_slacks(problem: StandardILP, x: list[int]) -> list[int]:
    """What each row has to spare, at a point that must be within its bounds."""
    require(len(x) == len(problem.lower), "the solution has the wrong length")
    ranges = zip(problem.lower.tolist(), x, problem.upper.tolist(), strict=True)
    require(all(a <= value <= b for a, value, b in ranges), "the solution violates a bound")
    rows = zip(problem.matrix, problem.rhs.tolist(), strict=True)
    return [side - sum(a * x[j] for j, a in row.items()) for row, side in rows]
