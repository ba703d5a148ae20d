"""Prove that a solution to a QAP or an integer program is optimal, or find a better one.

Names are imported on first use, so that the command line starts quickly and the checker runs
without the compiled extension.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ibmcpp import rules as rules
    from ibmcpp._analysis.conflicts import conflict as conflict
    from ibmcpp._analysis.questions import alternatives as alternatives
    from ibmcpp._analysis.questions import tradeoff as tradeoff
    from ibmcpp._analysis.sensitivity import sensitivity as sensitivity
    from ibmcpp._api.qap import QAP as QAP
    from ibmcpp._api.reading import read as read
    from ibmcpp._api.result import Result as Result
    from ibmcpp._api.solving import solve as solve
    from ibmcpp._api.solving import verify as verify
    from ibmcpp._errors import InputError as InputError
    from ibmcpp._errors import OutputError as OutputError
    from ibmcpp._files.solutions import read_solution as read_solution
    from ibmcpp._interop.networkx import graph_edit_distance as graph_edit_distance
    from ibmcpp._interop.scipy import quadratic_assignment as quadratic_assignment
    from ibmcpp._methods.basis import irreducible_solutions as irreducible_solutions
    from ibmcpp._problems.ilp.problem import ILP as ILP
    from ibmcpp._run.result import Interrupted as Interrupted
    from ibmcpp._run.result import Progress as Progress
    from ibmcpp._run.result import Status as Status
    from ibmcpp._run.sensitivity import Sensitivity as Sensitivity
    from ibmcpp.checker import Report as Report
    from ibmcpp.checker import check as check

__version__ = "0.3.0"

_HOMES = {
    "ILP": "_problems.ilp.problem",
    "InputError": "_errors",
    "Interrupted": "_run.result",
    "OutputError": "_errors",
    "Progress": "_run.result",
    "QAP": "_api.qap",
    "Report": "checker",
    "Result": "_api.result",
    "Sensitivity": "_run.sensitivity",
    "Status": "_run.result",
    "alternatives": "_analysis.questions",
    "check": "checker",
    "conflict": "_analysis.conflicts",
    "graph_edit_distance": "_interop.networkx",
    "irreducible_solutions": "_methods.basis",
    "quadratic_assignment": "_interop.scipy",
    "read": "_api.reading",
    "read_solution": "_files.solutions",
    "sensitivity": "_analysis.sensitivity",
    "solve": "_api.solving",
    "tradeoff": "_analysis.questions",
    "verify": "_api.solving",
}

if not TYPE_CHECKING:
    __all__ = sorted([*_HOMES, "rules"])

    def __getattr__(name: str) -> object:
        if name == "rules":
            return import_module("ibmcpp.rules")
        if name not in _HOMES:
            raise AttributeError(f"module 'ibmcpp' has no attribute {name!r}")
        return getattr(import_module(f"ibmcpp.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
