"""Prove that a solution to a QAP or an integer program is optimal, or find a better one.

Names are imported on first use, so that the command line starts quickly and the checker runs
without the compiled extension.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from ibmcpp._api import solve as solve
    from ibmcpp._api import verify as verify
    from ibmcpp._errors import InputError as InputError
    from ibmcpp._errors import OutputError as OutputError
    from ibmcpp._files import read as read
    from ibmcpp._files import read_solution as read_solution
    from ibmcpp._methods.basis import irreducible_solutions as irreducible_solutions
    from ibmcpp._networkx import graph_edit_distance as graph_edit_distance
    from ibmcpp._problems.ilp import ILP as ILP
    from ibmcpp._problems.qap import QAP as QAP
    from ibmcpp._result import Interrupted as Interrupted
    from ibmcpp._result import Progress as Progress
    from ibmcpp._result import Result as Result
    from ibmcpp._result import Status as Status
    from ibmcpp._scipy import quadratic_assignment as quadratic_assignment
    from ibmcpp._sensitivity.analysis import sensitivity as sensitivity
    from ibmcpp._sensitivity.report import Sensitivity as Sensitivity
    from ibmcpp.checker import Report as Report
    from ibmcpp.checker import check as check

__version__ = "0.2.0"

_HOMES = {
    "ILP": "_problems.ilp",
    "InputError": "_errors",
    "Interrupted": "_result",
    "OutputError": "_errors",
    "Progress": "_result",
    "QAP": "_problems.qap",
    "Report": "checker",
    "Result": "_result",
    "Sensitivity": "_sensitivity.report",
    "Status": "_result",
    "check": "checker",
    "graph_edit_distance": "_networkx",
    "irreducible_solutions": "_methods.basis",
    "quadratic_assignment": "_scipy",
    "read": "_files",
    "read_solution": "_files",
    "sensitivity": "_sensitivity.analysis",
    "solve": "_api",
    "verify": "_api",
}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'ibmcpp' has no attribute {name!r}")
        return getattr(import_module(f"ibmcpp.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
