"""Checking a proof frame by frame: the header, the steps, and last the claim."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from typing import Any

from ibmcpp._format.frames import (
    CLAIM,
    HEADER,
    STEPS,
    Rejected,
    read_header,
    read_record,
    read_steps,
    require,
)
from ibmcpp._format.rules import FAMILIES
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.rows.standard import Placing, StandardRows
from ibmcpp._problems.standard import Standard
from ibmcpp.checker.enclosure import Enclosure
from ibmcpp.checker.family import Rules
from ibmcpp.checker.team import Team
from ibmcpp.checker.tree.parts import Parts
from ibmcpp.checker.tree.rows.rules import RowsRules


@dataclass(frozen=True)
class Claim:
    """`bound` is an integer, infinity if there is no solution, or -infinity if none is proved."""

    solution: list[int] | None
    cost: int | None
    bound: float


class Session:
    """`claim` is set once the last frame has been accepted. Whoever lets `team` have more than one
    process must close it."""

    def __init__(self, problem: Standard, version: int, team: Team) -> None:
        self.steps = 0
        self.claim: Claim | None = None
        self._problem, self._version, self._team = problem, version, team
        self._rules: Rules | None = None

    def feed(self, kind: bytes, content: bytes) -> None:
        require(self.claim is None, "there is more after the claim")
        if self._rules is None:
            require(kind == HEADER, "the header is missing")
            self._rules = self._open(*read_header(content, self._version)[:2])
        elif kind == STEPS:
            self._apply(self._rules, content)
        else:
            require(kind == CLAIM, "a frame is of no known kind")
            claim = read_record(content, "solution", "cost", "bound", numbers=_room(self._problem))
            self.claim = _confirm(self._rules, *claim)

    def _open(self, family: object, digest: object) -> Rules:
        require(digest == self._problem.digest(), "the proof is for another instance")
        require(family in FAMILIES, "the header names no known family of rules")
        if isinstance(self._problem, StandardQAP) and not self._problem.one_product:
            require(
                family == "tree" and self._version >= 2,
                "a problem with terms or a ceiling needs the tree's rules, in format version 2",
            )
        if isinstance(self._problem, StandardRows):
            is_known = family == "tree" and self._version >= 3
            require(is_known, "a problem with rows needs the tree's rules, in format version 3")
            return RowsRules(self._problem, self._version, self._team)
        rules: Callable[..., Rules] = partial(Parts, version=self._version, team=self._team)
        if family != "tree":
            rules = import_module(f"ibmcpp.checker.{family}.rules").Rules
        if family == "basis":
            rules = partial(rules, version=self._version)
        if isinstance(self._problem, StandardILP):
            return Enclosure(rules, self._problem)
        return rules(self._problem)

    def _apply(self, rules: Rules, content: bytes) -> None:
        for step in read_steps(content, self.steps + 1):
            self.steps = step.number
            try:
                rules.apply(step)
            except Rejected as error:
                raise Rejected(error.reason, error.step or step.number) from None


def _room(problem: Standard) -> int:
    """For how many numbers the format gives the claim room."""
    if isinstance(problem, Placing):
        return problem.size
    assert isinstance(problem, StandardILP)
    return max(len(problem.objective), len(problem.rhs))


def _confirm(rules: Rules, solution: Any, cost: Any, bound: Any) -> Claim:
    if solution is None:
        require(cost is None, "the claim has a cost and no solution")
    else:
        require(
            isinstance(solution, list) and all(map(_is_integer, [*solution, cost])),
            "the claimed solution is malformed",
        )
        require(rules.cost(solution) == cost, "the solution does not have the claimed cost")
    if bound is None or bound == "infeasible":
        bound = -math.inf if bound is None else math.inf
    else:
        require(_is_integer(bound), "the claimed bound is malformed")
    rules.conclude(bound)
    require(cost is None or bound <= cost, "the claimed bound is above the solution's cost")
    return Claim(solution, cost, bound)


def _is_integer(value: object) -> bool:
    return type(value) is int and abs(value) < 2**127
