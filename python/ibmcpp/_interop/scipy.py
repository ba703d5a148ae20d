"""SciPy's `quadratic_assignment`, with its call and its result, solved exactly."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any
from warnings import warn

import numpy as np
from scipy.optimize import OptimizeResult, OptimizeWarning
from scipy.sparse import issparse

from ibmcpp._api.qap import QAP
from ibmcpp._api.solving import solve
from ibmcpp._errors import InputError
from ibmcpp._problems.qap.matrices import as_matrix
from ibmcpp._run.options import Options
from ibmcpp._run.result import Status

# These steer SciPy's heuristics, and have no bearing on an exact answer.
_HEURISTIC_METHODS = ("faq", "2opt")
_HEURISTIC_OPTIONS = {"rng", "P0", "shuffle_input", "maxiter", "tol", "partial_guess"}


def quadratic_assignment(
    A: Any,
    B: Any,
    method: str | Mapping[str, Any] = "auto",
    options: Mapping[str, Any] | None = None,
) -> Any:
    """Minimise trace(AᵀPBPᵀ) over the permutation matrices P, as SciPy's function attempts.

    `options` takes SciPy's `maximize` and `partial_match`, the `precision` of `QAP`, and the
    options of `solve`. SciPy's other methods and options are accepted and have no effect. The
    options may also come third, in place of `method`. An unknown option gets a warning.

    A and B may differ in size. If A is the larger, `col_ind` has −1 for its unmatched rows.

    The result has SciPy's `col_ind`, `fun` and `nit`. `success` tells whether `col_ind` is proven
    optimal, and `status`, `bound`, `precision` and `checked` are those of `solve`. `fun` is the
    cost in the matrices as given, even if they had to be rounded.
    """
    if not isinstance(options or {}, Mapping):
        raise InputError(f"options must be a dict, not {options!r:.60}")
    if not isinstance(method, str | Mapping):
        raise InputError(f"method must be a name or a dict of options, not {method!r:.60}")
    if not isinstance(method, str):
        return quadratic_assignment(A, B, options={**method, **(options or {})})
    rest = {key: value for key, value in (options or {}).items() if key not in _HEURISTIC_OPTIONS}
    if method.lower() not in _HEURISTIC_METHODS:
        rest.setdefault("method", method)
    matches = rest.pop("partial_match", None)
    fixed = None if matches is None or np.size(matches) == 0 else np.atleast_2d(matches).tolist()
    A, B = _positional(A), _positional(B)
    maximize, precision = rest.pop("maximize", False), rest.pop("precision", None)
    if unknown := rest.keys() - {field.name for field in fields(Options)}:
        warn(f"Unknown solver options: {', '.join(sorted(unknown))}", OptimizeWarning, stacklevel=2)
    # The smaller matrix holds the facilities.
    a, b = as_matrix(A, "flow").entries, as_matrix(B, "distance").entries
    if exchanged := len(a) > len(b):
        A, B, a, b, fixed = B, A, b, a, fixed and [pair[::-1] for pair in fixed]
    problem = QAP(A, B, fixed=fixed, maximize=maximize, precision=precision, triangle="as-written")
    if fixed and any(len(set(side)) < len(fixed) for side in zip(*fixed, strict=True)):
        raise InputError("the entries in each column of partial_match must be unique")

    result = solve(problem, **{key: rest[key] for key in rest.keys() - unknown})
    cost, matched = result.objective, None if result.x is None else result.x.copy()
    if result.x is not None and result.rounded:
        cost = QAP(A, B, maximize=maximize, triangle="as-written").cost(result.x)
    if result.x is not None and exchanged:
        matched = np.full(len(b), -1)
        matched[result.x] = range(len(a))
    answer: Any = OptimizeResult()
    answer |= {
        "col_ind": matched,
        "fun": cost,
        "nit": result.iterations,
        "success": result.status == Status.OPTIMAL,
        **{key: getattr(result, key) for key in ("status", "bound", "precision", "checked")},
    }
    return answer


def _positional(matrix: Any) -> Any:
    """As SciPy sees it: a scalar is 1 by 1, and the labels of a data frame mean nothing."""
    return matrix if issparse(matrix) or isinstance(matrix, list | tuple) else np.atleast_2d(matrix)
