"""What a method is given, and what it gives back."""

from dataclasses import dataclass, field
from typing import Any

from ibmcpp import _core
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.options import Options
from ibmcpp._storage.certificate import Certificate
from ibmcpp._storage.checkpoint import Checkpoint


@dataclass(frozen=True)
class Run:
    """A method publishes its progress on `monitor`, and ends soon after `monitor.stopped()`."""

    options: Options
    monitor: _core.Monitor
    # True for `verify`: end at the first point that is better than the start.
    first_improvement: bool = False
    certificate: Certificate | None = None
    checkpoint: Checkpoint | None = None
    # For the tree: points that cost this much or more do not count as solutions. A search
    # with a cutoff is taken to be one of many short ones, and gets no heuristic.
    cutoff: int | None = None

    @property
    def proof(self) -> _core.ProofSink | None:
        """Where the steps go, if a proof is wanted."""
        return self.certificate.sink if self.certificate else None


@dataclass(frozen=True, kw_only=True)
class Outcome:
    """What a method established, in the terms of the standard form.

    The point is optimal if its cost is `bound`. The steps written must prove `bound`, or
    `infeasible`, unless the run ended at a first improvement.
    """

    point: IntArray | None
    bound: int | None
    iterations: int
    columns: int
    infeasible: bool = False
    # What stopped the method, if that was none of the monitor's reasons.
    limit: str | None = None
    # Further attributes of the result.
    details: dict[str, Any] = field(default_factory=dict)
