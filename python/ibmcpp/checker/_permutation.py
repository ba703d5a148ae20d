"""The cost of a QAP's solution, in Python's unbounded integers."""

from operator import mul

from ibmcpp._problems.standard import StandardQAP
from ibmcpp.checker._container import require


def qap_cost(problem: StandardQAP, p: list[int]) -> int:
    facilities = list(range(problem.size))
    require(sorted(p) == facilities, "the solution is not a permutation")
    require(problem.allowed[facilities, p].all(), "the solution has a forbidden pair")
    flow, distance = problem.flow.ravel().tolist(), problem.distance[p][:, p].ravel().tolist()
    return int(sum(map(mul, flow, distance)) + sum(problem.linear[facilities, p].tolist()))
