"""The independent checker of certificates. docs/proofs.md is its specification.

It needs Python, NumPy and the problem's numbers. It imports none of the solver's code.
"""

import math
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from numbers import Integral
from pathlib import Path

import numpy as np

from ibmcpp._errors import InputError, StrPath, file_errors, note, require_path
from ibmcpp._format.frames import HEADER, Header, Rejected, read_frames, read_header
from ibmcpp._problems.base import Problem, Solution, as_float, plain, require_problem
from ibmcpp._problems.proved import form_with
from ibmcpp._system.machine import usable_cores
from ibmcpp.checker.session import Claim, Session
from ibmcpp.checker.team import Team

__all__ = ["Report", "check"]

# Each process may hold a step's matrices, so a large machine is used in full only on request.
_DEFAULT_PROCESSES, _MAX_PROCESSES = 8, 1024


@dataclass(frozen=True, eq=False, kw_only=True)
class Report:
    """What a certificate proves. It is true if the certificate is valid.

    `proves` is "optimal", "infeasible" or "bound". It is None if the certificate is invalid, for
    the given `reason`, and also if its run stopped before it had a bound.

    Objective and bound are those of the problem's own numbers, unless `rounded` says that they are
    of those numbers rounded to `precision`. The proof is of the problem in which the continuous
    variables in `made_integer` are integers.
    """

    status: str
    steps: int
    proves: str | None = None
    objective: int | float | None = None
    bound: int | float | None = None
    solution: Solution | None = None
    placement: dict[str, str] | None = None
    reason: str | None = None
    exact_objective: Fraction | None = None
    exact_bound: Fraction | None = None
    gap: float | None = None
    precision: float | None = None
    rounded: bool = False
    made_integer: tuple[str, ...] | None = None

    @property
    def valid(self) -> bool:
        return self.status == "valid"

    def __bool__(self) -> bool:
        return self.valid


def check(certificate: StrPath, problem: Problem, *, processes: int | None = None) -> Report:
    """Check a stored proof against `problem`.

    A long proof of the tree methods is shared between up to `processes` processes, including this
    one. The default is the number of cores, up to 8. The report does not depend on it.

    A file that cannot be opened, an unknown version, or a process that is lost raises `InputError`.
    """
    team = Team(_process_count(processes))
    session = Session(require_problem(problem)._standard, 1, team)
    require_path("certificate", certificate)
    with file_errors(certificate, "read"), Path(certificate).open("rb") as file, closing(team):
        try:
            with team.failing_in_order():
                for index, frame in enumerate(read_frames(file)):
                    kind, content = frame.unpack()
                    if index == 0 and kind == HEADER:
                        problem = proved_form(problem, read_header(content, frame.version))
                        session = Session(problem._standard, frame.version, team)
                    session.feed(kind, content)
                if session.claim is None:
                    raise Rejected("the file is truncated: it ends before the claim")
        except Rejected as error:
            # How far the reader had got beyond a false step is a matter of chance.
            steps = team.failed_step or session.steps
            return replace(_about(problem, "invalid", steps), reason=str(error))
        except InputError as error:
            raise InputError(f"{certificate}: {error}") from None
    return _report(problem, session.claim, session.steps)


def proved_form(problem: Problem, header: Header) -> Problem:
    """The problem with the standard form that a proof is of."""
    try:
        form = form_with(problem, header.digest, header.rounding)
    except InputError as error:
        raise Rejected(str(error)) from None
    if form is None:
        raise Rejected("the proof is for another instance")
    return form


def _process_count(processes: int | None) -> int:
    if processes is None:
        return min(usable_cores(), _DEFAULT_PROCESSES)
    if not isinstance(processes, Integral) or not 1 <= processes <= _MAX_PROCESSES:
        raise InputError(
            f"processes must be a whole number from 1 to {_MAX_PROCESSES}, not {processes!r}"
        )
    return int(processes)


def _about(problem: Problem, status: str, steps: int) -> Report:
    return Report(
        status=status,
        steps=steps,
        precision=problem.precision,
        rounded=problem._is_restated,
        made_integer=problem.made_integer,
    )


def _report(problem: Problem, claim: Claim, steps: int) -> Report:
    report = _about(problem, "valid", steps)
    if claim.bound == math.inf:
        return replace(report, proves="infeasible")
    point = None if claim.solution is None else np.array(claim.solution, dtype=np.int64)
    verdict = problem._verdict(point, None if claim.bound == -math.inf else int(claim.bound))
    proves = "optimal" if problem._is_optimal(verdict) else "bound"
    if is_void := verdict.bound is None and claim.bound != -math.inf:
        note("an earlier release rounded away what this solution costs, so its proof shows nothing")
    return replace(
        report,
        proves=None if verdict.bound is None else proves,
        objective=plain(verdict.objective),
        bound=plain(verdict.bound),
        exact_objective=verdict.objective,
        exact_bound=verdict.bound,
        gap=as_float(verdict.gap),
        rounded=report.rounded and not is_void,
        solution=None if point is None else problem._solution(point),
        placement=None if point is None else problem._placement(point),
    )
