"""The checker's S for `gilmore`: the heads whose Gilmore-Lawler bound is below the given cost.

A proof has millions of heads, so those of one step are bounded together, as stacks of matrices.
Each entry is a part of one permutation's cost, which the standard form keeps within 2^56.
"""

import numpy as np

from ibmcpp._format.frames import require
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.solutions import qap_cost

MOST_FINES = 2**60
_OPEN = -1
# Larger stacks are no faster: they leave the cache, and each is mapped anew.
_STACKED_ENTRIES = 2**14


class Heads:
    """A head is held as the location of each facility, which may be `_OPEN`."""

    def __init__(self, problem: StandardQAP, arrays: list[IntArray]) -> None:
        self._problem, self._n = problem, (n := problem.size)
        require([len(array) for array in arrays] == [n, 1, n], "it is malformed")
        point, (fine,), potentials = arrays
        require(0 <= n * int(fine) <= MOST_FINES, "its fine is out of range")
        self.base = qap_cost(problem, point.tolist())
        self._linear = problem.linear + fine * ~problem.allowed
        self.negative: dict[int, tuple[int, IntArray]] = {}
        self._next_id = n * n + 2
        self._add(np.full((1, n), _OPEN), potentials)

    def bound(self) -> int:
        return min((bound for bound, _ in self.negative.values()), default=self.base)

    def balance(self, arrays: list[IntArray]) -> None:
        """Replace each head by its extensions along a row that it violates."""
        require(len(arrays) == 3 and 0 < len(arrays[0]) == len(arrays[1]), "it is malformed")
        ids, rows, potentials = arrays
        n = self._n
        require(((rows >= 0) & (rows < 2 * n)).all(), "its row is not in the tableau")
        heads = np.stack([self._take(id) for id in ids.tolist()])
        # Along each row, the pairs whose x could repair it, and whether their two ends are open.
        line, along, of_facility = rows[:, None] % n, np.arange(n), rows[:, None] < n
        i, k = np.where(of_facility, line, along), np.where(of_facility, along, line)
        free_i = np.take_along_axis(heads == _OPEN, i, axis=1)
        free_k = np.take_along_axis(_vacant(heads), k, axis=1)
        require(np.where(of_facility, free_i, free_k).all(), "its row is not violated")
        fits = free_i & free_k & self._problem.allowed[i, k]
        parents, _ = fits.nonzero()
        left = (heads == _OPEN).sum(axis=1) - 1
        require(left[parents].sum() == len(potentials), "its potentials do not fit its heads")
        extended = heads[parents]
        extended[np.arange(len(parents)), i[fits]] = k[fits]
        self._add(extended, potentials)

    def _take(self, id: int) -> IntArray:
        require(id in self.negative, f"column {id} is not a head of negative cost in S")
        return self.negative.pop(id)[1]

    def _add(self, heads: IntArray, potentials: IntArray) -> None:
        sizes = (heads == _OPEN).sum(axis=1)
        starts = sizes.cumsum() - sizes
        largest = max(-int(potentials.min(initial=0)), int(potentials.max(initial=0)))
        if self._n * largest > MOST_FINES:
            potentials = potentials.astype(object)
        height = 1 + _STACKED_ENTRIES // self._n**2
        for m in sorted(set(sizes.tolist())):
            (alike,) = (sizes == m).nonzero()
            for stack in np.split(alike, range(height, len(alike), height)):
                bounds = self._bounds(heads[stack], potentials[starts[stack, None] + np.arange(m)])
                below = bounds < self.base
                kept = zip(bounds[below].tolist(), heads[stack[below]], strict=True)
                self.negative.update(
                    zip((self._next_id + stack[below]).tolist(), kept, strict=True)
                )
        self._next_id += len(heads)

    def _bounds(self, heads: IntArray, v: IntArray) -> IntArray:
        """For heads that each leave m pairs open, and the potentials of their open locations."""
        count, m = v.shape
        # The open facilities and locations come first, and then those of the head, in pairs.
        facilities = np.argsort(heads != _OPEN, axis=1, kind="stable")
        locations = np.take_along_axis(heads, facilities, axis=1)
        locations[:, :m] = _vacant(heads).nonzero()[1].reshape(count, m)
        a = self._problem.flow[facilities[:, :, None], facilities[:, None, :]]
        b = self._problem.distance[locations[:, :, None], locations[:, None, :]]
        settled: IntArray = np.einsum("hij,hij->h", a[:, m:, m:], b[:, m:, m:])
        settled += self._linear[facilities[:, m:], locations[:, m:]].sum(axis=1)
        if m == 0:
            return settled
        costs = self._linear[facilities[:, :m, None], locations[:, None, :m]]
        costs += np.einsum("hij,hkj->hik", _factors(a, m, 1), _factors(b, m, -1))
        bounds: IntArray = settled + v.sum(axis=1) + (costs - v[:, None]).min(axis=2).sum(axis=1)
        return bounds


def _vacant(heads: IntArray) -> IntArray:
    vacant = np.ones((len(heads), heads.shape[1] + 1), bool)
    np.put_along_axis(vacant, heads, False, axis=1)
    return vacant[:, :-1]


def _factors(x: IntArray, m: int, direction: int) -> IntArray:
    """For each open row: its diagonal, its entries with the head both ways, and the rest sorted."""
    block, each = x[:, :m, :m], np.arange(m)
    rest = np.sort(block[:, ~np.eye(m, dtype=bool)].reshape(len(x), m, m - 1))
    parts = (
        block[:, each, each, None],
        x[:, :m, m:],
        x[:, m:, :m].swapaxes(1, 2),
        rest[..., ::direction],
    )
    return np.concatenate(parts, axis=2)
