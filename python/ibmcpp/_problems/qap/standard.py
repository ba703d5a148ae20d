"""The standard form of a QAP, and its limits."""

from dataclasses import dataclass, field, replace

import numpy as np
import numpy.typing as npt

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.terms import Terms, largest, sizes
from ibmcpp._problems.standard import BoolArray, IntArray, Standard

MAX_SIZE = 1000
# Leaves the bounds of a QAP enough room in 64 bits.
MAX_MAGNITUDE = 2**56


@dataclass(frozen=True, eq=False)
class StandardQAP(Standard):
    """Minimise Σ flow[i,j]·distance[p[i],p[j]] + Σ linear[i,p[i]] with every allowed[i,p[i]].

    All four arrays are n×n. Each of `terms` adds one more product. If there is a `ceiling`, a
    permutation that costs that much or more is no solution.
    """

    flow: IntArray
    distance: IntArray
    linear: IntArray
    allowed: BoolArray
    terms: Terms = field(default_factory=Terms)
    ceiling: int | None = None

    def __post_init__(self) -> None:
        if self.size > MAX_SIZE:
            raise InputError(f"the problem has {self.size} locations; the limit is {MAX_SIZE}")
        products = product_magnitude(self.flow, self.distance) + self.terms.magnitude()
        require_magnitude(products + linear_magnitude(self.linear))

    @property
    def size(self) -> int:
        return len(self.flow)

    @property
    def one_product(self) -> bool:
        """Whether it is Koopmans and Beckmann's problem, as most methods need."""
        return not self.terms and self.ceiling is None

    def arrays(self) -> tuple[IntArray | BoolArray, ...]:
        arrays = self.flow, self.distance, self.linear, self.allowed
        if self.one_product:
            return arrays
        ceiling = np.array([] if self.ceiling is None else [self.ceiling], dtype=np.int64)
        return *arrays, self.terms.flows, self.terms.distances, ceiling

    def cost(self, point: IntArray) -> int:
        quadratic = (self.flow * self.distance[np.ix_(point, point)]).sum()
        linear = self.linear[np.arange(self.size), point].sum()
        return int(quadratic + linear) + self.terms.cost(point)

    def admits(self, point: IntArray) -> bool:
        """Whether this is a permutation within the mask."""
        everyone = np.arange(self.size)
        return np.array_equal(np.sort(point), everyone) and bool(
            self.allowed[everyone, point].all()
        )


def fix(allowed: BoolArray, i: int, k: int) -> None:
    """Forbid every other assignment of facility i and of location k."""
    indices = np.arange(len(allowed))
    allowed[i] &= indices == k
    allowed[:, k] &= indices == i


def product_magnitude(flow: npt.ArrayLike, distance: npt.ArrayLike) -> int:
    """Σ|flow|·max|distance|, which no entry and no partial cost of the product exceeds."""
    return max(int(sizes(np.asarray(flow)).sum()), 1) * max(int(largest(np.asarray(distance))), 1)


def linear_magnitude(linear: npt.ArrayLike) -> int:
    """Likewise Σ_i max|linear[i]|."""
    return int(sizes(np.asarray(linear)).max(axis=1, initial=0).sum())


def require_magnitude(reach: int) -> None:
    if reach > MAX_MAGNITUDE:
        raise InputError(
            f"costs would overflow: in whole units they could have {len(str(reach))} digits, "
            "past the limit of 2^56 (about 7.2e16); use smaller numbers or fewer decimals"
        )


def part_of(problem: StandardQAP, side: int, inside: BoolArray) -> StandardQAP:
    """The costs that start at some points of a side. The other points may go anywhere."""
    rows = inside[:, None]
    lines = inside if side else rows
    part = replace(problem, linear=problem.linear * lines, allowed=problem.allowed | ~lines)
    if side:
        return replace(part, distance=problem.distance * rows)
    return replace(part, flow=problem.flow * rows)
