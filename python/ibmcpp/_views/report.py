"""A result as one HTML page, and as a part of one for a notebook. The templates escape all text."""

import shlex
from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from jinja2 import Environment, PackageLoader, StrictUndefined

from ibmcpp import __version__
from ibmcpp._errors import counted
from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._problems.qap.site import NEW
from ibmcpp._run.result import Answer
from ibmcpp._views import scene
from ibmcpp._views.plan import Plan, figure

_MARK = b'<meta name="generator" content="ibmcpp '


class Extras(NamedTuple):
    """The answers to further questions, and the words after PROOF that check a certificate."""

    tradeoff: Sequence[Answer] = ()
    alternatives: Sequence[Answer] = ()
    conflict: Sequence[object] | None = None
    arguments: Sequence[str] | None = None
    notes: Sequence[str] = ()


class _Rule(NamedTuple):
    text: str
    is_kept_today: bool | None


def is_a_report(path: Path) -> bool:
    with path.open("rb") as file:
        return _MARK in file.read(1000)


def page(problem: EmbeddedQAP, answer: Answer, extras: Extras) -> str:
    facts = _facts(problem, answer)
    words = extras.arguments and [
        "ibmcpp",
        "check",
        answer.certificate or "PROOF",
        *extras.arguments,
    ]
    others = [(x, Plan(problem, x.x)) for x in extras.alternatives if x.x is not None]
    return (
        _environment()
        .get_template("report.html")
        .render(
            facts,
            extras=extras,
            rules=_rules(problem),
            steps=_steps(problem, extras.tradeoff, facts["before"]),
            alternatives=others,
            command=words and shlex.join(words),
            reading=problem._summary().split("; "),
        )
    )


def fragment(problem: EmbeddedQAP, answer: Answer) -> str:
    return _environment().get_template("notebook.html").render(_facts(problem, answer))


@cache
def _environment() -> Environment:
    loader = PackageLoader("ibmcpp._views")
    environment = Environment(
        loader=loader,
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"figure": figure, "percent": _percent, "counted": counted}
    environment.globals |= {"scene": scene, "version": __version__}
    return environment


def _facts(problem: EmbeddedQAP, answer: Answer) -> dict[str, Any]:
    plan = None if answer.x is None else Plan(problem, answer.x)
    before = None if (today := problem._today()) is None else Plan(problem, today)
    return {"problem": problem, "answer": answer, "plan": plan, "before": before}


def _percent(part: float | Fraction) -> str:
    return f"{100 * float(part):.{1 if abs(float(part)) >= 0.001 else 4}f}%"


def _rules(problem: EmbeddedQAP) -> list[_Rule]:
    """Those that follow from the data are told only if today's plan breaks them."""
    today = problem._today()
    is_known = today is not None and NEW not in today
    found = [
        (each.source, each.is_met(today) if is_known and today is not None else None)
        for each in problem._demands
    ]
    return [
        _Rule(str(rule), is_kept)
        for rule, is_kept in found
        if is_kept is False or not getattr(rule, "_is_implied", False)
    ]


def _steps(
    problem: EmbeddedQAP, tradeoff: Sequence[Answer], before: Plan | None
) -> list[dict[str, Any]]:
    """For each number of moves: the answer, its saving, and the length of its bar."""
    known = [each.exact_objective for each in tradeoff if each.exact_objective is not None]
    today = before.cost if before and before.cost is not None else next(iter(known), Fraction(0))
    sign = -1 if problem.maximize else 1
    most = max((sign * (today - each) for each in known), default=0)
    savings = (
        None if x.exact_objective is None else sign * (today - x.exact_objective) for x in tradeoff
    )
    return [
        {"answer": each, "saving": saving, "bar": saving / most if saving and most > 0 else 0}
        for each, saving in zip(tradeoff, savings, strict=True)
    ]
