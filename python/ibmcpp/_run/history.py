"""Watching a run from outside: its progress now, and its objective and bound over time."""

import math
from fractions import Fraction

import numpy as np
import numpy.typing as npt

from ibmcpp import _core
from ibmcpp._problems.base import Verdict, plain
from ibmcpp._problems.standard import Standard
from ibmcpp._run.forecast import Forecaster, middle
from ibmcpp._run.result import Progress


class History:
    def __init__(self, monitor: _core.Monitor) -> None:
        self._monitor = monitor
        self.forecaster = Forecaster()
        self._problem: Standard | None = None
        self._rows: list[tuple[float, Fraction | None, Fraction | None]] = []

    def follow(self, problem: Standard) -> None:
        """From now on, the monitor's costs are this problem's."""
        self._problem = self._monitor.best = self._monitor.bound = self._monitor.forecast = None
        self._monitor.proven = None
        self._problem = problem

    def glance(self) -> Progress:
        """The progress now. If the objective or the bound has changed, the history gains a row."""
        monitor, problem = self._monitor, self._problem
        seconds, costs = monitor.seconds, (monitor.best, monitor.bound)
        objective = bound = None
        if problem and problem is self._problem:
            objective, bound = (None if cost is None else problem.value(cost) for cost in costs)
        if (objective, bound) != (self._rows[-1][1:] if self._rows else (None, None)):
            self._rows.append((seconds, objective, bound))
        self.forecaster.update(monitor)
        return Progress(
            seconds=seconds,
            iterations=monitor.iterations,
            columns=monitor.columns,
            objective=plain(objective),
            bound=plain(bound),
            share=monitor.share,
            forecast=middle(self.forecaster.range),
            forecast_range=self.forecaster.range,
        )

    def proven_gap(self) -> Fraction | None:
        """A glance may show a bound that is yet to be certified, and this counts none of those."""
        problem, costs = self._problem, (self._monitor.best, self._monitor.proven)
        if problem is None or problem is not self._problem:
            return None
        return Verdict(*(None if cost is None else problem.value(cost) for cost in costs)).gap

    def ending_at(self, verdict: Verdict) -> npt.NDArray[np.float64]:
        """A row of seconds, objective and bound for each change, with NaN for what was unknown."""
        rows = [*self._rows, (self._monitor.seconds, *verdict)]
        table = np.array([[math.nan if x is None else x for x in row] for row in rows], dtype=float)
        table.flags.writeable = False
        return table
