"""The matrix G of the rule `confined`, which is never held whole: each line's columns are worked
out when they are needed."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from ibmcpp._format.frames import Numbers, require
from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.tree.squares import MAX_ENTRIES, Gram, Squares, Triangles, read_regions
from ibmcpp.checker.tree.widths import Integers, holding, size

MAX_SIZE, MAX_BITS = 160, 30


@dataclass(frozen=True)
class Confined:
    """`basis` is P in units of 2^−bits, with a row for each member. If it has no columns, the
    factor is W itself."""

    side: int
    factor: Numbers
    basis: IntArray
    bits: int
    triangles: Triangles

    @classmethod
    def read(cls, m: int, w: Numbers, *arrays: Numbers, version: int) -> "Confined":
        side, sides, corners, weights, bits, basis = arrays
        require(version >= 3, "its rule needs format version 3")
        require(len(side) == 1 and side[0] in (0, 1), "its side is malformed")
        require(len(bits) == 1 and 0 <= bits[0] <= MAX_BITS, "its unit is malformed")
        rank, rest = divmod(len(basis), m)
        require(not rest and rank <= m and m * rank < MAX_ENTRIES, "its basis has the wrong length")
        require(rank or not bits[0], "it has a unit and no basis")
        require(size(basis) < 2**31, "its basis would overflow")
        sides = read_regions(sides, m, version)
        require(sides.all(), "its regions hold more than 1 and -1")
        triangles = Triangles.read(np.arange(1, 1 + m * m).reshape(m, m), sides, corners, weights)
        factor = Squares.of(1 + m * (rank or m), w, None).factor
        return cls(
            int(side[0]), factor, basis.astype(np.int64).reshape(m, rank), int(bits[0]), triangles
        )

    def by_lines(self) -> Gram:
        """The largest entry is estimated, as the rule's limits say."""
        squares = np.einsum("ar,ar->a", self.factor, self.factor, dtype=np.int64)
        widest = max(size(np.abs(self.basis).sum(axis=1)), 1 << self.bits)
        # By Cauchy-Schwarz, no partial sum of products exceeds this.
        reach = widest**2 * size(squares)
        largest = -(-reach >> 2 * self.bits) + 8 * self.triangles.total_weight
        corner = int(squares[0]) + self.triangles.corner()
        factor: Integers = self.factor.T.astype(holding(size(squares)), order="C")
        return Gram(largest if reach < 2**62 else reach, corner, partial(self._columns, factor))

    def _columns(self, factor: Integers, line: int) -> IntArray:
        m, rank = self.basis.shape
        count = rank or m
        own = factor[:, 1 + line * count :][:, :count]
        products: IntArray = np.einsum("ra,rb->ab", own, factor).T.astype(np.int64)
        if rank:
            half = np.einsum("ac,kc->ak", products, self.basis)
            by_vector = half[1:].reshape(m, rank, m).swapaxes(0, 1).reshape(rank, -1)
            by_member = np.einsum("lc,cx->lx", self.basis, by_vector).reshape(m, m, m)
            products = np.vstack((half[0] << self.bits, *by_member.swapaxes(0, 1)))
            products = -(-products >> 2 * self.bits)
        if self.triangles.total_weight:
            products += self.triangles.columns(line)
        return products
