"""NetworkX's `graph_edit_distance`, with its call and its answer, and a proof behind that."""

import math
import time
import warnings
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from numbers import Real
from typing import Any

from ibmcpp._api.qap import QAP, Precision
from ibmcpp._api.solving import solve
from ibmcpp._errors import InputError
from ibmcpp._problems.graphs.edits import Edits, Functions, OfOne, OfTwo
from ibmcpp._problems.qap.matrices import exact
from ibmcpp._problems.qap.problem import Restrictions
from ibmcpp._run.result import Status

# A fractional float may be a sum that fell just short: 0.7 + 0.1 is meant to admit 0.8. So
# may a whole one, if the costs are long floats: 5.0 is meant to admit three times 5 / 3.
_FLOAT_SLACK = Fraction(1, 10**13)


def graph_edit_distance(
    G1: Any,
    G2: Any,
    node_match: OfTwo = None,
    edge_match: OfTwo = None,
    node_subst_cost: OfTwo = None,
    node_del_cost: OfOne = None,
    node_ins_cost: OfOne = None,
    edge_subst_cost: OfTwo = None,
    edge_del_cost: OfOne = None,
    edge_ins_cost: OfOne = None,
    roots: tuple[Any, Any] | None = None,
    upper_bound: float | None = None,
    timeout: float | None = None,
    *,
    precision: Precision = None,
    **options: Any,
) -> float | None:
    """The least cost of edits that turn G1 into G2, or None if it is above `upper_bound`.

    `QAP.from_graphs` describes the costs, and gives the mapping too. `roots` is a node of each
    graph, and the two must be matched. After `timeout` seconds, the answer is the least cost found
    so far, or None, and a warning says that it is unproved. `options` go to `solve`.
    """
    began = time.monotonic()
    if timeout is not None and not (isinstance(timeout, Real) and timeout > 0):
        raise InputError(f"the timeout must be more than 0 seconds, not {timeout!r}")
    edits = Edits(
        G1,
        G2,
        Functions(node_match, node_subst_cost, node_del_cost, node_ins_cost),
        Functions(edge_match, edge_subst_cost, edge_del_cost, edge_ins_cost),
        precision,
    )
    is_pair = isinstance(roots, Sequence) and len(roots) == 2
    if roots and not (is_pair and roots[0] in G1 and roots[1] in G2):
        raise InputError(f"roots must be a node of G1 and a node of G2, not {roots!r:.60}")
    problem = QAP._of(edits, Restrictions([roots] if roots else None))
    most = _most(upper_bound, has_long_floats=edits.exact is None)
    # A stored proof must be of a problem that `QAP.from_graphs` can state, and so has no ceiling.
    if isinstance(most, Fraction) and options.get("certificate") is None:
        problem = problem._no_worse_than(most)
    if timeout is not None:
        options["time_limit"] = max(0.0, float(timeout) - (time.monotonic() - began))

    result = solve(problem, **options)
    distance = result.exact_objective
    if result.status == Status.LIMIT:
        known = "" if result.bound is None else f"; it is at least {result.bound}"
        message = f"the {result.limit} limit was reached, so the edit distance is not proved{known}"
        warnings.warn(message, UserWarning, stacklevel=2)
    return None if distance is None or distance > most else float(distance)


def _most(upper_bound: Any, has_long_floats: bool) -> Fraction | float:
    if upper_bound is None:
        return math.inf
    if not isinstance(upper_bound, Real | Decimal) or math.isnan(upper_bound):
        raise InputError(f"the upper bound must be a number, not {upper_bound!r:.60}")
    if math.isinf(upper_bound):
        return float(upper_bound)
    most = Fraction(exact(upper_bound))
    is_sum = isinstance(upper_bound, float) and not upper_bound.is_integer()
    return most + abs(most) * _FLOAT_SLACK if is_sum or has_long_floats else most
