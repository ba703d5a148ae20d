"""`sensitivity`: prove the solution optimal, ask for its rivals, and report in the user's terms."""

import math
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from ibmcpp._analysis.rivals import Figure, Rivals
from ibmcpp._api.qap import QAP
from ibmcpp._api.result import Result
from ibmcpp._api.solving import solve, verify
from ibmcpp._errors import InputError
from ibmcpp._problems.base import Problem, plain
from ibmcpp._problems.qap.terms import largest
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp._run.limits import limit_of, new_monitor, supervise
from ibmcpp._run.options import Options
from ibmcpp._run.result import Interrupted, Progress, Status
from ibmcpp._run.sensitivity import Sensitivity

# ("regret", facility, location), or ("low" or "high", facility, facility).
Key = tuple[str, int, int]


def sensitivity(
    problem: Problem,
    solution: object = None,
    *,
    threads: int | None = None,
    time_limit: float | None = None,
    memory_limit: int | str | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Sensitivity:
    """How far each flow may move, and what each other placement costs, at an optimal solution.

    The solution is proven optimal first. Without one, an optimal one is found.
    """
    if not isinstance(problem, QAP):
        raise InputError(f"sensitivity is for a QAP, not a {type(problem).__name__}")
    problem = problem._as_permutation("sensitivity")
    if not problem._statement.is_plain:
        raise InputError(
            "sensitivity is for one flow matrix, finite distances and facilities that are all "
            "placed; it has no meaning for several terms, pair costs, graphs, infinite distances "
            "or unplaced facilities"
        )
    began = time.monotonic()
    options = Options(
        threads=threads, time_limit=time_limit, memory_limit=memory_limit, progress=progress
    )
    decide = solve if solution is None else verify
    try:
        result = decide(
            problem,
            solution,
            "auto",
            threads,
            time_limit,
            memory_limit=memory_limit,
            progress=progress,
        )
    except Interrupted as interrupt:
        raise Interrupted(_report(problem, interrupt.result, None, "interrupt", began)) from None
    if result.status != Status.OPTIMAL:
        return _report(problem, result, None, result.limit, began)

    # The questions run side by side, each on one thread.
    left = max(0.0, options.seconds() - (time.monotonic() - began))
    monitor = new_monitor(replace(options, threads=1, time_limit=left))
    figures: dict[Key, Figure] = {}
    regrets, ends = _keys(problem)

    def work() -> None:
        rivals = Rivals(problem, problem._point(result.x), monitor)

        def answer_in_turn(keys: Iterator[Key]) -> None:
            while not monitor.stopped() and (key := next(keys, None)):
                figures[key] = _answer(problem, rivals, key)

        with ThreadPoolExecutor(threads := options.thread_count()) as pool:
            for keys in (regrets, ends):
                list(pool.map(answer_in_turn, [iter(keys)] * threads))

    def glance() -> None:
        if progress:
            progress(
                Progress(
                    seconds=time.monotonic() - began,
                    iterations=len(figures),
                    columns=monitor.columns,
                    objective=result.objective,
                    bound=result.bound,
                    share=len(figures) / (len(regrets) + len(ends)),
                )
            )

    _, interrupted = supervise(work, monitor, glance)
    complete = sum(figure.exact for figure in figures.values()) == len(regrets) + len(ends)
    limit = limit_of(monitor) if monitor.stopped() else "precision"
    report = _report(problem, result, figures, None if complete else limit, began)
    if interrupted:
        raise Interrupted(report)
    return report


def _is_symmetric(problem: QAP) -> bool:
    flow = problem._statement.matrices[0].counts
    return np.array_equal(flow, flow.T)


def _possible(problem: QAP) -> BoolArray:
    """The placements that no fixed or forbidden pair rules out."""
    assert problem._places
    return problem._allowed[:, :-1] & (problem._places.counts > 0)


def _keys(problem: QAP) -> tuple[list[Key], list[Key]]:
    facilities, symmetric = range(problem.shape[0]), _is_symmetric(problem)
    ends = product(("low", "high"), facilities, facilities)
    return (
        [("regret", i, k) for i, k in np.argwhere(_possible(problem)).tolist()],
        [(end, i, j) for end, i, j in ends if i <= j or not symmetric],
    )


def _answer(problem: QAP, rivals: Rivals, key: Key) -> Figure:
    """A regret in the objective's units, or a change in the flow's."""
    assert problem._places
    kind, i, j = key
    if kind == "regret":
        figure, unit = rivals.regret(i, int(problem._places.firsts[j])), rivals.unit
    else:
        (counts, distance_unit), owners = problem._statement.matrices[1], problem._places.owners
        distance = counts[np.ix_(owners, owners)]
        distance = distance.astype(object) if largest(distance) >= 2**61 else distance
        weights = distance + distance.T if i != j and _is_symmetric(problem) else distance
        rising = (kind == "high") != problem.maximize
        figure = rivals.reach(i, j, weights if rising else -weights)
        unit = rivals.unit / distance_unit
    return replace(figure, value=unit * figure.value)


def _report(
    problem: QAP, result: Result, figures: dict[Key, Figure] | None, limit: str | None, began: float
) -> Sensitivity:
    """There are no `figures` unless the solution was proven optimal."""
    (counts, unit), (m, n) = problem._statement.matrices[0], problem.shape
    counts, symmetric = counts.astype(object), _is_symmetric(problem)
    flow = (counts * unit.numerator / unit.denominator).astype(float)
    values = {"low": np.full((m, m), np.nan), "high": np.full((m, m), np.nan)}
    values["regret"] = np.full((m, n), np.nan)
    exact = {kind: np.zeros(array.shape, dtype=bool) for kind, array in values.items()}
    takeovers: dict[str, dict[tuple[int, int], IntArray]] = {kind: {} for kind in values}
    if figures is not None:  # Of a figure that was never reached, this much is known.
        values["low"][:] = values["high"][:] = flow
        values["regret"][:] = np.where(_possible(problem), 0, math.inf)
        exact["regret"][:] = ~_possible(problem)
        exact["regret"][range(m), result.x] = True
    for (kind, i, j), figure in (figures or {}).items():
        value = figure.value
        if kind != "regret":
            value = counts[i, j] * unit + (value if kind == "high" else -value)
        for place in {(i, j), (j, i)} if symmetric and kind != "regret" else {(i, j)}:
            values[kind][place], exact[kind][place] = value, figure.exact
            if figure.rival is not None:
                takeovers[kind][place] = problem._vector(figure.rival)

    arrays = {
        "flow": flow,
        "flow_low": values["low"],
        "flow_high": values["high"],
        "flow_low_exact": exact["low"],
        "flow_high_exact": exact["high"],
        "regret": values["regret"],
        "regret_exact": exact["regret"],
    }
    for array in arrays.values():
        array.flags.writeable = False
    fields: dict[str, Any] = arrays | _runner_up(problem, result, figures)
    return Sensitivity(
        status=Status.LIMIT if limit else result.status,
        solution=result.x,
        objective=result.objective,
        seconds=time.monotonic() - began,
        symmetric=symmetric,
        takeover_low=takeovers["low"],
        takeover_high=takeovers["high"],
        limit=limit,
        **fields,
    )


def _runner_up(problem: QAP, result: Result, figures: dict[Key, Figure] | None) -> dict[str, Any]:
    """Any other solution moves some facility, so the least regret of a move is the runner-up's."""
    fields: dict[str, Any] = dict.fromkeys(("unique", "runner_up", "runner_up_objective"))
    if figures is None or result.x is None:
        return fields
    keys = (key for key in _keys(problem)[0] if key[2] != result.x[key[1]])
    moves = [figures.get(key, Figure(0, exact=False)) for key in keys]
    least = min(
        moves, key=lambda each: (each.value, not each.exact), default=Figure(math.inf, True)
    )
    if least.exact or least.value > 0:
        fields["unique"] = bool(least.value > 0)
    if least.rival is not None:
        fields["runner_up"] = problem._vector(least.rival)
        fields["runner_up_objective"] = plain(problem._objective(least.rival))
    return fields
