"""The standard form as JSON, with the keys that docs/proofs.md specifies."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from ibmcpp._errors import InputError, StrPath, file_errors
from ibmcpp._format.frames import Rejected, read_frames, read_header, require
from ibmcpp._problems.base import Problem
from ibmcpp._problems.ilp.standard import NO_BOUND, StandardILP
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.rows.standard import StandardRows
from ibmcpp._problems.standard import Standard
from ibmcpp.checker import proved_form

_BLOCK_ENTRIES = 10**5


def form_proved_in(certificate: StrPath, problem: Problem) -> Problem:
    """The problem with the rounding that this proof states."""
    with file_errors(certificate, "read"), Path(certificate).open("rb") as file:
        try:
            require(frame := next(read_frames(file), None), "the header is missing")
            assert frame
            return proved_form(problem, read_header(frame.unpack()[1], frame.version))
        except (Rejected, InputError) as error:
            raise InputError(f"{certificate}: {error}") from None


def standard_json(problem: Standard) -> str:
    """One object, with a line for each key."""
    if isinstance(problem, StandardQAP):
        kind, numbers = "qap", _qap_numbers(problem)
    elif isinstance(problem, StandardRows):
        kind, numbers = "rows", _rows_numbers(problem)
    else:
        assert isinstance(problem, StandardILP)
        kind, numbers = "ilp", _ilp_numbers(problem)
    record = {"kind": kind, "unit": str(problem.unit), "offset": str(problem.offset), **numbers}
    lines = (f'  "{key}": {_json(value)}' for key, value in record.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


def _json(value: Any) -> str:
    """An array goes in blocks of rows, between which a signal is heeded."""
    if not isinstance(value, np.ndarray):
        return json.dumps(value)
    blocks = np.array_split(value, 1 + value.size // _BLOCK_ENTRIES)
    return f"[{', '.join(json.dumps(block.tolist())[1:-1] for block in blocks)}]"


def _qap_numbers(problem: StandardQAP) -> dict[str, Any]:
    return {
        "flow": problem.flow,
        "distance": problem.distance,
        "linear": problem.linear,
        "allowed": problem.allowed.astype(int),
        "term_flows": problem.terms.flows,
        "term_distances": problem.terms.distances,
        "ceiling": None if problem.ceiling is None else int(problem.ceiling),
    }


def _rows_numbers(problem: StandardRows) -> dict[str, Any]:
    return {
        "linear": problem.linear,
        "allowed": problem.allowed.astype(int),
        "term_flows": problem.terms.flows,
        "term_distances": problem.terms.distances,
        "barred_flows": problem.barred.flows,
        "barred_distances": problem.barred.distances,
        "entries": problem.entries,
        "limits": problem.limits.tolist(),
        "ceiling": problem.ceiling,
    }


def _ilp_numbers(problem: StandardILP) -> dict[str, Any]:
    return {
        "names": problem.names,
        "objective": problem.objective.tolist(),
        "rows": [list(row.items()) for row in problem.matrix],
        "rhs": problem.rhs.tolist(),
        "lower": [None if x == -NO_BOUND else x for x in problem.lower.tolist()],
        "upper": [None if x == NO_BOUND else x for x in problem.upper.tolist()],
    }
