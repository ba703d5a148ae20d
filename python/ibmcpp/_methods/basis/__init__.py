"""The Integral Basis Method: `skr`, `alpha` and `gilmore`. docs/method.md explains them.

The core decides the augmentation problem on one tableau. This module builds the tableau, steps to
each better point, and builds the next.
"""

from contextlib import suppress

import numpy as np

from ibmcpp import _core
from ibmcpp._methods.basis.gilmore import GILMORE, GilmoreTableau, Root
from ibmcpp._methods.basis.hooks import Hooks
from ibmcpp._methods.basis.inspection import FinalColumns, Inspector, Trace
from ibmcpp._methods.basis.integer_program import ILPTableau
from ibmcpp._methods.basis.irreducible import irreducible_solutions
from ibmcpp._methods.basis.kaufman_broeckx import QAPTableau
from ibmcpp._methods.basis.tableau import Tableau
from ibmcpp._methods.contract import Outcome, Run
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.standard import IntArray, Standard

__all__ = ["irreducible_solutions", "run"]

# A certificate cannot state a bound of this size.
_LARGEST_CLAIM = 2**127


def run(problem: Standard, start: IntArray | None, run: Run) -> Outcome:
    iterations = lifts = 0
    traced = []
    point = start
    while True:
        tableau = _tableau(problem, point, run.options.method)
        cost = None if tableau.artificial else problem.cost(tableau.point)
        run.monitor.best = cost if cost is not None and abs(cost) < 2**63 else None
        search = tableau.search(run.monitor, run.proof)
        inspector = Inspector(tableau, search)
        with Hooks(inspector, run):
            verdict = search.run()
        iterations += search.iterations
        lifts += search.lifts
        if run.options.trace:
            traced.append(inspector)
        if search.better is None:
            point = None if tableau.artificial else tableau.point
            break
        point = tableau.step(search.entries(search.better))
        if run.first_improvement or run.monitor.stopped():
            break
        del search, inspector  # The next S needs the memory.

    bound = None
    infeasible = tableau.artificial and verdict == _core.Verdict.optimal
    if not infeasible and not (run.first_improvement and search.better is not None):
        if cost is not None:
            with suppress(OverflowError):
                bound = cost + search.bound()
        if verdict != _core.Verdict.optimal:
            bound = _bound_at_a_limit(problem, point, bound, run.proof)
    return Outcome(
        point=point,
        bound=bound,
        infeasible=infeasible,
        iterations=iterations,
        columns=search.size,
        details={
            "lifts": lifts,
            "final_columns": FinalColumns(inspector),
            "growth": inspector.growth(),
            "trace": Trace(traced) if run.options.trace else None,
        },
    )


def _bound_at_a_limit(
    problem: Standard, point: IntArray | None, bound: int | None, proof: _core.ProofSink | None
) -> int | None:
    """The bound of S is very weak until the end, so one from the problem alone may be better."""
    if isinstance(problem, StandardILP):
        corner = problem.cost(np.where(problem.objective > 0, problem.lower, problem.upper))
        if abs(corner) >= _LARGEST_CLAIM:
            return bound
        return corner if bound is None else max(bound, corner)
    assert isinstance(problem, StandardQAP)
    assert point is not None
    root = Root(problem, point)
    if bound is not None and bound >= root.bound:
        return bound
    if proof:
        proof.add(GILMORE, [np.array(part, dtype=np.int64) for part in root.arrays])
    return root.bound


def _tableau(problem: Standard, point: IntArray | None, method: str) -> Tableau:
    if isinstance(problem, StandardQAP):
        assert point is not None
        if method == "gilmore":
            return GilmoreTableau(problem, point)
        return QAPTableau(problem, point, alpha=method == "alpha")
    assert isinstance(problem, StandardILP)
    if point is not None:
        return ILPTableau(problem, point)
    corners = np.clip(0, problem.lower, problem.upper), problem.lower, problem.upper
    return min((ILPTableau(problem, corner) for corner in corners), key=lambda t: t.artificial)
