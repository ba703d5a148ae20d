"""The methods, and the choice among them.

Each family is a subpackage with `run(problem, start, run) -> Outcome`, imported when it is chosen.
`ilp` holds `surrogate`, and what the methods for integer programs share.
"""

from dataclasses import dataclass, replace
from importlib import import_module

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._methods.contract import Outcome, Run
from ibmcpp._problems.base import Problem
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.standard import IntArray, Standard
from ibmcpp._run.options import Options


@dataclass(frozen=True)
class Family:
    """Methods that share a subpackage and a family of proof rules, both called `name`."""

    name: str
    folder: str = ""
    qap: tuple[str, ...] = ()
    ilp: tuple[str, ...] = ()
    own_options: tuple[str, ...] = ()
    needs_an_assignment: bool = False

    def run(self, problem: Standard, start: IntArray | None, run: Run) -> Outcome:
        method = import_module(f"{__name__}.{self.folder}{self.name}").run
        if isinstance(problem, StandardILP):
            from ibmcpp._methods.ilp.enclose import enclosed

            return enclosed(method, problem, start, run)
        outcome: Outcome = method(problem, start, run)
        return outcome


_FAMILIES = (
    Family(
        "tree",
        qap=("auto", "assignment", "semidefinite"),
        own_options=("checkpoint", "scheduler", "device", "warm_start"),
    ),
    Family("surrogate", folder="ilp.", ilp=("surrogate",)),
    Family(
        "basis",
        qap=("skr", "alpha", "gilmore"),
        ilp=("skr",),
        own_options=("trace", "select", "row"),
        needs_an_assignment=True,
    ),
)
_FOR_ONE_PRODUCT = ("semidefinite", "skr", "alpha", "gilmore")
# A tableau has up to 2n² columns, and no limit is heeded while it is built.
_LARGEST_TABLEAU = 256


def form_for(problem: Problem, options: Options) -> Problem:
    """The problem with a standard form that the method takes."""
    (basis,) = (family for family in _FAMILIES if family.name == "basis")
    if isinstance(problem, EmbeddedQAP) and options.method in basis.qap:
        return problem._as_permutation(f"the method {options.method}")
    return problem


def choose(
    problem: Standard, options: Options, start: IntArray | None
) -> tuple[Family, Options, IntArray | None]:
    """The family that is to run, with its options and its start."""
    family, options = _asked_for(problem, options)
    if family.needs_an_assignment and start is None and isinstance(problem, StandardQAP):
        start = _any_assignment(problem)
        if start is None:  # The default method proves why there is none.
            defaults = {name: getattr(Options, name) for name in ("method", *family.own_options)}
            return choose(problem, replace(options, **defaults), None)
    return family, options, start


def _any_assignment(problem: StandardQAP) -> IntArray | None:
    if problem.allowed.diagonal().all():
        return np.arange(problem.size)
    from scipy.optimize import linear_sum_assignment

    rows, point = linear_sum_assignment(~problem.allowed)
    return point.astype(np.int64) if problem.allowed[rows, point].all() else None


def _require_one_product(problem: StandardQAP, method: str) -> None:
    if not problem.one_product:
        cause = (
            f"the costs of this problem come to {len(problem.terms) + 1} products"
            if problem.ceiling is None
            else "this problem has infinite distances or pair costs, or an upper bound"
        )
        raise InputError(
            f"the method {method} is for a single product of flows and finite distances, "
            f"but {cause}; use auto"
        )


def _asked_for(problem: Standard, options: Options) -> tuple[Family, Options]:
    is_qap = not isinstance(problem, StandardILP)
    offered = {name: each for each in _FAMILIES for name in (each.qap if is_qap else each.ilp)}
    if options.method == "auto" and not is_qap:
        options = replace(options, method="surrogate")
    if not isinstance(options.method, str) or options.method not in offered:
        raise InputError(
            f"{options.method!r} is not a method for {'a QAP' if is_qap else 'an integer program'}"
            f"; choose from {', '.join(dict.fromkeys(['auto', *offered]))}"
        )
    if isinstance(problem, StandardQAP) and options.method in _FOR_ONE_PRODUCT:
        _require_one_product(problem, options.method)
    family = offered[options.method]
    if (
        isinstance(problem, StandardQAP)
        and family.name == "basis"
        and problem.size > _LARGEST_TABLEAU
    ):
        raise InputError(
            f"the method {options.method} takes up to {_LARGEST_TABLEAU} locations, "
            f"and this problem has {problem.size}; use auto"
        )
    for other in _FAMILIES:
        if other is not family and (misplaced := options.given() & set(other.own_options)):
            raise InputError(
                f"the option {min(misplaced)} does not go with the method {options.method}; "
                f"it is for {', '.join(other.qap)}"
            )
    return family, options
