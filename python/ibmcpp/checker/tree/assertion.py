"""What a step of a bounding rule asserts, and the two tests that its numbers must pass."""

from dataclasses import dataclass

from ibmcpp._format.frames import Numbers, Rejected
from ibmcpp._problems.standard import BoolArray
from ibmcpp.checker.tree.confined import Confined
from ibmcpp.checker.tree.layers import Layers
from ibmcpp.checker.tree.problem import NormalForm
from ibmcpp.checker.tree.spectra import Spectra
from ibmcpp.checker.tree.squares import Squares


@dataclass(frozen=True)
class Assertion:
    """Solutions of the node cost `bound` or more, and `threshold` or more if they use an
    assignment that is `allowed` and not `kept`."""

    step: int
    path: tuple[int, ...]
    allowed: BoolArray
    kept: BoolArray
    bound: int
    threshold: int
    duals: Numbers
    # For `bound`, `triangles` and `confined`. U[i,j,k] is U[ik][j], and V[i,l,k] is V[ik][l].
    scale: int = 0
    potentials: Numbers | None = None
    squares: Squares | Confined | None = None
    # The numbers are for a coarse copy of the costs, without so many of their lowest bits.
    dropped: int = 0
    # For the rule `layers`, which has a scale too.
    layers: Layers | None = None
    spectra: Spectra | None = None

    def judge(self, problem: NormalForm, denominator: int, total: int, extra: int | None) -> None:
        """`extra` is the least that a removed assignment adds to `total`, if any is removed."""
        bound, threshold = (problem.below(x) >> self.dropped for x in (self.bound, self.threshold))
        if total <= denominator * bound:
            raise Rejected(f"its numbers do not prove the bound {self.bound}", self.step)
        if extra is not None and total + extra <= denominator * threshold:
            raise Rejected("it rules out an assignment that its numbers do not", self.step)
