"""A result, which knows its problem, and so can show its plan."""

from collections.abc import Sequence
from copy import copy
from dataclasses import asdict
from typing import TYPE_CHECKING, Any, Self

from ibmcpp import __version__
from ibmcpp._errors import InputError, StrPath, require_path
from ibmcpp._problems.base import Problem
from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._run.result import Answer

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_KEYS = (
    *("objective", "given_objective", "bound", "gap", "placement", "moves", "precision", "limit"),
    *("method", "iterations", "columns", "lifts", "old_steps", "kept_steps", "seconds", "checked"),
    *("rounded", "made_integer", "certificate", "forecast", "forecast_range", "statistics"),
    *("instance", "digest"),
)


class Result(Answer):
    """The verdict on a problem, and the best solution known at the end.

    docs/python.md describes each attribute.
    """

    _problem: Problem | None = None

    def _of(self, problem: Problem) -> Self:
        self._problem = problem
        return self

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_problem"}

    @property
    def problem(self) -> Problem:
        """What was solved, with any rule that a question added. Its proof checks against this."""
        if self._problem is None:
            raise AttributeError("a result that was pickled or copied has left its problem behind")
        return self._problem

    def to_dict(self) -> dict[str, Any]:
        """Plain values, for JSON or for a row of a data frame. Locations count from 0."""
        record = {"status": str(self.status), **{key: copy(getattr(self, key)) for key in _KEYS}}
        solution = self.solution
        is_plain = solution is None or isinstance(solution, dict)
        record["solution"] = copy(solution) if is_plain or self.x is None else self.x.tolist()
        if self.trace is not None:
            record["trace"] = [asdict(iteration) for iteration in self.trace]
        return record | {"version": __version__}

    def to_frame(self) -> Any:
        """A pandas frame with each facility and its location, or each variable and its value."""
        import pandas as pd  # type: ignore[import-untyped, unused-ignore]

        problem, values = self.problem, [] if self.x is None else self.x.tolist()
        if not isinstance(problem, EmbeddedQAP):
            named = self.solution.items() if isinstance(self.solution, dict) else enumerate(values)
            return pd.DataFrame(named, columns=["variable", "value"])
        facilities, locations = problem.facility_names, problem.location_names
        rows = [
            (facilities[i] if facilities else i, locations[k] if locations and k >= 0 else k)
            for i, k in enumerate(values)
        ]
        return pd.DataFrame(rows, columns=["facility", "location"])

    def plot(self, search: bool = False) -> "Figure":
        """A Matplotlib figure of the plan, or of the course of the `search`."""
        from ibmcpp._views.pictures import result_figure

        return result_figure(self.problem, self, search)

    def report(
        self,
        path: StrPath,
        *,
        tradeoff: Sequence[Answer] = (),
        alternatives: Sequence[Answer] = (),
        conflict: Sequence[object] | None = None,
        force: bool = False,
    ) -> None:
        """Write one HTML page, with what the functions of these names have returned."""
        from ibmcpp._storage.guard import Output, guard
        from ibmcpp._system.atomic import atomic_write
        from ibmcpp._views.report import Extras, is_a_report, page

        require_path("path", path)
        if not isinstance(self.problem, EmbeddedQAP):
            raise InputError("a report is for a QAP, not an integer program")
        guard([Output(path, "report", is_a_report)], [], force)
        text = page(self.problem, self, Extras(tradeoff, alternatives, conflict))
        with atomic_write(path) as file:
            file.write(text.encode(errors="replace"))

    def _repr_html_(self) -> str | None:
        from ibmcpp._views.report import fragment

        return fragment(self._problem, self) if isinstance(self._problem, EmbeddedQAP) else None
