"""The default method for integer programs: a tree search whose every bound is a surrogate row."""

from ibmcpp._methods.surrogate.search import Search
from ibmcpp._problems.standard import IntArray
from ibmcpp._problems.standard_ilp import StandardILP
from ibmcpp._run import Outcome, Run


def run(problem: StandardILP, start: IntArray | None, run: Run) -> Outcome:
    return Search(problem, start, run).finish()
