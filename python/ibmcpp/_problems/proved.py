"""Finding the form of a problem that a stored proof or checkpoint is for."""

from collections.abc import Iterator
from contextlib import suppress

from ibmcpp._errors import InputError, note
from ibmcpp._problems.base import Problem
from ibmcpp._problems.rounding import Rounding


def record_of(problem: Problem) -> dict[str, object]:
    """What a proof or a checkpoint says of its problem."""
    rounding = {"rounding": problem._rounding.record()} if problem._rounding else {}
    return {"problem": problem._standard.digest(), **rounding}


def form_with(problem: Problem, digest: object, rounding: object) -> Problem | None:
    """`rounding` is the stored record, or None. Raises `InputError` if that is malformed."""
    stated = None if rounding is None else Rounding.of_record(rounding)
    for reading in problem._readings():
        with suppress(InputError):
            for form in _forms(reading, stated):
                if form._standard.digest() == digest:
                    if reading is not problem:
                        note("the proof is of the digits as written, and is checked as such")
                    return form
    return None


def _forms(problem: Problem, rounding: Rounding | None) -> Iterator[Problem]:
    if not problem._rounding:  # Numbers that fit are held to a gap of zero.
        yield from () if rounding else [problem]
    elif rounding:
        yield problem._under(rounding)
    if not rounding:
        from ibmcpp._problems.released import as_released

        yield from as_released(problem)
