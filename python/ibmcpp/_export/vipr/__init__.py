"""An integer program and its `surrogate` proof in the VIPR format. docs/vipr.md describes both."""

import math
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile

from ibmcpp._errors import InputError, StrPath, file_errors
from ibmcpp._export.vipr.lines import Derivations, Disjunction, nonzero
from ibmcpp._export.vipr.statement import Statement
from ibmcpp._export.vipr.surrogate import Translation
from ibmcpp._format.frames import (
    HEADER,
    STEPS,
    Rejected,
    Step,
    StoredFrame,
    read_frames,
    read_header,
    read_steps,
    require,
)
from ibmcpp._format.rules import FAMILIES
from ibmcpp._problems.ilp.problem import ILP
from ibmcpp._system.atomic import atomic_write
from ibmcpp.checker import Report, _report, proved_form
from ibmcpp.checker.session import Claim, Session
from ibmcpp.checker.team import Team


def write_vipr(path: StrPath, problem: ILP, certificate: StrPath) -> Report:
    """Check the certificate, translate it, and tell what it proves."""
    with file_errors(certificate, "read"), Path(certificate).open("rb") as file:
        try:
            frames = list(read_frames(file))  # They are needed twice, and may come from a pipe.
            problem, claim, steps = _checked(frames, problem)
        except Rejected as error:
            raise InputError(f"{certificate}: the certificate is invalid: {error}") from None
        except InputError as error:
            raise InputError(f"{certificate}: {error}") from None

    statement = Statement(problem)
    costs = nonzero(dict(enumerate(problem._standard.objective.tolist())))
    either = Disjunction(costs, claim.bound - 1) if isinstance(claim.bound, int) else None
    with atomic_write(path) as file, TemporaryFile("w+", encoding="ascii") as spool:
        derivations = Derivations(statement.lines, statement.objective, spool)
        better = either.below if either else None
        goal = Translation(statement, costs, better, derivations.write).refute(_steps(frames))
        if either:
            goal = statement.in_users_units(either.unsplit(goal, either.above))
        derivations.write(goal)
        lines = chain(statement.text(claim), derivations.text())
        file.writelines(f"{line}\n".encode() for line in lines)
    return _report(problem, claim, steps)


def _checked(frames: list[StoredFrame], problem: ILP) -> tuple[ILP, Claim, int]:
    """The reading of the problem that the proof is of, its claim, and its number of steps."""
    require(frames and frames[0].kind == HEADER, "the header is missing")
    header = read_header(frames[0].unpack()[1], frames[0].version)
    family, reading = header.family, proved_form(problem, header)
    assert isinstance(reading, ILP)
    if family in FAMILIES and family != "surrogate":
        raise InputError(
            f"a proof by the rules {family!r} cannot be written as VIPR; "
            "make one with --method surrogate"
        )
    session = Session(reading._standard, frames[0].version, Team(1))
    for frame in frames:
        session.feed(*frame.unpack())
    if session.claim is None:
        raise Rejected("the file is truncated: it ends before the claim")
    if session.claim.bound == -math.inf:
        raise InputError("the certificate proves no bound: its run stopped before it had one")
    return reading, session.claim, session.steps


def _steps(frames: list[StoredFrame]) -> Iterator[Step]:
    for frame in frames:
        if frame.kind == STEPS:
            yield from read_steps(frame.content(), 0)
