"""The methods, and the choice among them.

Each is a subpackage with `run(problem, start, run) -> Outcome`, imported when it is chosen.
"""

from dataclasses import dataclass, replace
from importlib import import_module

from ibmcpp._errors import InputError
from ibmcpp._options import Options
from ibmcpp._problems.standard import IntArray, Standard, StandardQAP
from ibmcpp._problems.standard_ilp import StandardILP
from ibmcpp._run import Outcome, Run


@dataclass(frozen=True)
class Family:
    """Methods that share a subpackage and a family of proof rules, both called `name`."""

    name: str
    qap: tuple[str, ...] = ()
    ilp: tuple[str, ...] = ()
    own_options: tuple[str, ...] = ()

    def run(self, problem: Standard, start: IntArray | None, run: Run) -> Outcome:
        method = import_module(f"{__name__}.{self.name}").run
        if isinstance(problem, StandardILP):
            from ibmcpp._methods.enclose import enclosed

            return enclosed(method, problem, start, run)
        outcome: Outcome = method(problem, start, run)
        return outcome


_FAMILIES = (
    Family(
        "tree",
        qap=("auto", "assignment", "semidefinite"),
        own_options=("checkpoint", "scheduler", "warm_start"),
    ),
    Family("surrogate", ilp=("surrogate",)),
    Family("basis", qap=("skr", "alpha"), ilp=("skr",), own_options=("trace", "select", "row")),
)


def choose(problem: Standard, options: Options) -> tuple[Family, Options]:
    """The family that offers the method asked for, and the options that it is to run with."""
    is_qap = isinstance(problem, StandardQAP)
    offered = {name: each for each in _FAMILIES for name in (each.qap if is_qap else each.ilp)}
    if options.method == "auto" and not is_qap:
        options = replace(options, method="surrogate")
    if not isinstance(options.method, str) or options.method not in offered:
        raise InputError(
            f"{options.method!r} is not a method for {'a QAP' if is_qap else 'an integer program'}"
            f"; choose from {', '.join(dict.fromkeys(['auto', *offered]))}"
        )
    family = offered[options.method]
    for other in _FAMILIES:
        if other is not family and (misplaced := options.given() & set(other.own_options)):
            raise InputError(
                f"the option {min(misplaced)} does not go with the method {options.method}; "
                f"it is for {', '.join(other.qap)}"
            )
    return family, options
