"""Several runs that answer one question, under one time limit."""

import os
import time
from numbers import Integral
from typing import Any

from ibmcpp._api.qap import QAP
from ibmcpp._api.result import Result
from ibmcpp._api.solving import solve
from ibmcpp._errors import InputError
from ibmcpp._problems.base import Problem
from ibmcpp._run.options import Options

# These belong to one problem, so only one run of a series can have them.
_OF_ONE_RUN = "certificate", "checkpoint", "warm_start"


class Series:
    def __init__(self, options: dict[str, Any]) -> None:
        self._options = options
        self._end = time.monotonic() + Options(**options).seconds()

    def solve(
        self, problem: QAP, start: object, runs_left: int, number: int | None, is_main: bool
    ) -> Result:
        """It has an even share of the time that is left. A certificate with {} in its name is
        written for each run that has a `number`. The other files are for the main run."""
        left = max(self._end - time.monotonic(), 0)
        options = {key: x for key, x in self._options.items() if is_main or key not in _OF_ONE_RUN}
        if (path := self._options.get("certificate")) is not None and "{}" in os.fspath(path):
            numbered = os.fspath(path).replace("{}", str(number))
            options["certificate"] = None if number is None else numbered
        options["time_limit"] = left / runs_left
        return solve(problem, start, **options)

    def is_over(self) -> bool:
        return time.monotonic() >= self._end


def require_qap(problem: Problem, question: str) -> QAP:
    if not isinstance(problem, QAP):
        raise InputError(f"{question} is for a QAP, not a {type(problem).__name__}")
    return problem


def require_count(value: object, least: int, name: str) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number from {least} on, not {value!r:.60}")
    return int(value)
