"""What the tree rules derive from a QAP: its normal form, its cost step, its automorphisms."""

import math
from dataclasses import replace

import numpy as np
import numpy.typing as npt

from ibmcpp._format.frames import require
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.tree.terms import TermCosts

_REMEMBERED_BYTES, _SET_ENTRY_BYTES = 2**25, 100


class NormalForm:
    """cost(p) = constant + Σ linear[i,p[i]] + Σ a[i,j]·b[p[i],p[j]] + terms, with zero diagonals.

    No entry grows, so the limit on a problem's magnitude keeps every partial cost within 2^58.
    """

    def __init__(self, problem: StandardQAP) -> None:
        self.n = problem.size
        self.allowed = problem.allowed
        self.terms = TermCosts(problem.terms, self.n)
        self.linear = problem.linear + np.outer(
            problem.flow.diagonal(), problem.distance.diagonal()
        )
        self.a, flow_offset = _without_offset(problem.flow)
        self.b, distance_offset = _without_offset(problem.distance)
        # Σ (a + α)(b + β) = Σ a·b + β·Σ a + α·Σ b + α·β·n(n − 1), whatever the permutation.
        self.constant = (
            distance_offset * int(self.a.sum(dtype=object))
            + flow_offset * int(self.b.sum(dtype=object))
            + flow_offset * distance_offset * self.n * (self.n - 1)
        )
        # A pair costs (a_ij + a_ji)·b_kl − a_ji·(b_kl − b_lk).
        a, b = self.a, self.b
        pairs = _gcd(a + a.T) * _gcd(b), _gcd(a) * _gcd(b - b.T)
        self.step = math.gcd(*pairs, _gcd(self.linear), self.terms.step) or 1
        # Apart from the terms, the pair (ik, jl) costs the sum of x[i,j]·y[k,l] over these.
        self.products = [(a, b), (a.T, b.T)]
        if np.array_equal(b, b.T):
            self.products = [(a + a.T, b)]
        elif np.array_equal(a, a.T):
            self.products = [(a, b + b.T)]
        self.largest_pair = 2 * int(np.abs(a).max()) * int(np.abs(b).max())
        self._automorphisms: set[bytes] = set()

    def below(self, cost: int) -> int:
        """The greatest value under `cost` that the step lets a solution have."""
        return self.constant + (cost - 1 - self.constant) // self.step * self.step

    def confirm_automorphisms(self, maps: npt.NDArray[np.int16]) -> None:
        """Each map has a row for the facilities and one for the locations, with entries below n.
        Renaming both sides by it must leave the problem as it is."""
        entries, length = maps.tobytes(), 2 * self.n * maps.itemsize
        for start in range(0, len(entries), length):
            # The same maps serve at node after node.
            if (key := entries[start : start + length]) not in self._automorphisms:
                images = maps[start // length].astype(np.int64)
                require((np.sort(images) == np.arange(self.n)).all(), "a map is not a permutation")
                require(
                    self._is_kept(images, 0) and self._is_kept(images, 1),
                    "a map is no automorphism",
                )
                if len(self._automorphisms) * (length + _SET_ENTRY_BYTES) > _REMEMBERED_BYTES:
                    self._automorphisms.clear()
                self._automorphisms.add(key)

    def _is_kept(self, images: IntArray, side: int) -> bool:
        """Only the entries of moved points can change, and an exchange of twins moves two. This
        compares those of one side's."""
        image, other = images[side], images[1 - side]
        moved = image != np.arange(self.n)
        points = moved.nonzero()[0]
        matrix = self.b if side else self.a
        by_point = [x.T if side else x for x in (self.linear, self.allowed)]
        return not len(points) or (
            all(np.array_equal(x[image[points]][:, image], x[points]) for x in (matrix, matrix.T))
            and all(np.array_equal(x[image[points]][:, other], x[points]) for x in by_point)
            and self.terms.are_kept(image, moved, side == 1)
        )


def without_offsets(problem: StandardQAP) -> tuple[StandardQAP, int]:
    """The normal form as a problem of its own, and the constant that it lacks."""
    form = NormalForm(problem)
    return replace(problem, flow=form.a, distance=form.b, linear=form.linear), form.constant


def _without_offset(matrix: IntArray) -> tuple[IntArray, int]:
    """Clear the diagonal. If the rest has one sign, subtract its entry nearest to zero."""
    off_diagonal = ~np.eye(len(matrix), dtype=bool)
    entries = matrix[off_diagonal]
    offset = int(np.clip(0, entries.min(), entries.max())) if entries.size else 0
    return (matrix - offset) * off_diagonal, offset


def _gcd(matrix: IntArray) -> int:
    return int(np.gcd.reduce(matrix, axis=None, initial=0))
