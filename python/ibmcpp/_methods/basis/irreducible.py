"""The method's building block on its own: the irreducible solutions of a knapsack with GUBs."""

from collections.abc import Iterable
from numbers import Integral

import numpy as np

from ibmcpp import _core
from ibmcpp._errors import InputError
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.limits import new_monitor, supervise
from ibmcpp._run.options import Options

_UNBOUNDED = 2**62


def irreducible_solutions(
    weights: Iterable[int],
    bound: int = 0,
    gubs: Iterable[Iterable[int]] = (),
    upper: Iterable[int | None] | None = None,
    *,
    threads: int | None = None,
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
) -> IntArray:
    """The integer solutions u ≥ 0 of weights · u ≤ bound that are not a sum of two others.

    Each of `gubs` lists variables whose sum is at most 1, and `upper` bounds single variables.
    The solutions are the rows of the result, in lexicographic order. A limit that is reached
    raises `TimeoutError` or `MemoryError`.
    """
    row = _integers(weights, "weights", -_UNBOUNDED, _UNBOUNDED)
    n = len(row)
    (bound,) = _integers([bound], "bound", 0, _UNBOUNDED)
    given = [None] * n if upper is None else _listed(upper, "upper")
    most = _integers([_UNBOUNDED if u is None else u for u in given], "upper", 0, _UNBOUNDED)
    if len(most) != n:
        raise InputError(f"upper has {len(most)} entries, and there are {n} weights")
    sets = [sorted(set(_integers(gub, "gubs", 0, n - 1))) for gub in _listed(gubs, "gubs")]
    for j in set().union(*sets):
        most[j] = min(most[j], 1)
    knapsack = _core.Tableau([0] * n, most, [_core.Row(dict(enumerate(row)), bound)], sets)

    options = Options(threads=threads, time_limit=time_limit, memory_limit=memory_limit)
    monitor = new_monitor(options)
    solutions, interrupted = supervise(
        lambda: _core.irreducible_solutions(knapsack, monitor), monitor, lambda: None
    )
    if interrupted:
        raise KeyboardInterrupt
    if solutions is None:
        error = TimeoutError if monitor.reason == _core.Stop.time else MemoryError
        raise error(f"the {monitor.reason.name} limit was reached before all solutions were found")
    return solutions[np.lexsort(solutions.T[::-1])] if n else solutions


def _listed(values: object, name: str) -> list[object]:
    try:
        return list(values)  # type: ignore[call-overload,no-any-return]
    except TypeError:
        raise InputError(f"{name}: expected a list, not {values!r}") from None


def _integers(values: object, name: str, low: int, high: int) -> list[int]:
    numbers = []
    for value in _listed(values, name):
        if not isinstance(value, Integral) or not low <= int(value) <= high:
            raise InputError(f"{name}: {value!r} is not an integer from {low} to {high}")
        numbers.append(int(value))
    return numbers
