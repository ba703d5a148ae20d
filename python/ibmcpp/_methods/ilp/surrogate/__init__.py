"""The default method for integer programs: a tree search whose every bound is a surrogate row."""

from ibmcpp._methods.contract import Outcome, Run
from ibmcpp._methods.ilp.surrogate.search import Search
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.standard import IntArray


def run(problem: StandardILP, start: IntArray | None, run: Run) -> Outcome:
    return Search(problem, start, run).finish()
