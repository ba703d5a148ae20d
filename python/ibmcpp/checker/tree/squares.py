"""The matrix G of the rules `bound`, `triangles` and `layers`: a quadratic form that no solution
makes negative.

It is a form in a lifted vector, which has the constant 1 and then an entry for each of m lines and
each of their choices. A line chooses a member, or with layers a member's classes.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ibmcpp._format.frames import Numbers, require
from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.tree.widths import Integers, holding, size

MAX_ENTRIES = 4097
MAX_REGIONS = {1: 32, 2: 128, 3: 128}  # by the version of the format

_BAND = 32
_LONG_ROWS = 2**12  # entries, from which a call to NumPy costs little beside its work
_NEXT, _LAST = (1, 2, 0), (2, 0, 1)  # round a triangle
# The problem's size hardly limits the triangles, so they are widened a slice at a time. The signs
# may far outnumber the entries, so only some of them have their rows at once.
_SLICE_ENTRIES, _SIGN_ROW_ENTRIES = 2**15, 2**22


class Gram(NamedTuple):
    """G by parts: a limit on the size of its entries, G[0,0], and the columns of a line."""

    largest: int
    corner: int
    columns: Callable[[int], IntArray]


@dataclass(frozen=True)
class Triangles:
    """Sign 0 is 1, and sign 1 + line·R + region is the sum of `sides[region]` over what the line
    chooses. A corner is a sign, or −1 − sign for its opposite."""

    # The place in the lifted vector of each line's choices. Those that it lacks may share one more.
    places: IntArray
    sides: Numbers
    corners: Numbers
    weights: Numbers
    total_weight: int

    @classmethod
    def read(
        cls, places: IntArray, sides: Numbers, corners: Numbers, weights: Numbers
    ) -> "Triangles":
        """`sides` is as `read_regions` returns it."""
        require(len(corners) == 3 * len(weights), "its triangles have the wrong length")
        signs = 1 + len(places) * len(sides)
        lowest, highest = corners.min(initial=0), corners.max(initial=0)
        require(-signs <= int(lowest) and int(highest) < signs, "a corner is no sign")
        require(weights.min(initial=0) >= 0, "a triangle has a negative weight")
        total_weight = int(weights.sum(dtype=holding(len(weights) * size(weights))))
        require(total_weight < 2**58, "its triangles would overflow")
        return cls(places, sides, corners.reshape(-1, 3).copy(), weights.copy(), total_weight)

    def form(self) -> Integers:
        """Three signs have an odd sum, whose square less 1 is 2 plus the products of two corners,
        in both orders. No entry, and no part of one, exceeds eight times all the weights."""
        (m, choices), regions = self.places.shape, len(self.sides)
        entries, width = self._entries(), holding(8 * self.total_weight)
        sides: Integers = self.sides.astype(width)
        half: Integers = np.zeros((entries, entries), dtype=width)
        sign_rows = self._rows_by_products if regions <= choices else self._rows_by_forms
        at_once = max(_SIGN_ROW_ENTRIES // (entries * max(regions, 1)), 1)
        for first in range(0, m, at_once):
            places = self.places[first : first + at_once]
            # For each sign of these lines, the weighted forms of the corners that follow it round
            # its triangles. Row 0 is for the sign before them, which is sign 0 at first.
            rows = sign_rows(sides, first * regions, 1 + len(places) * regions)
            half[places] = _by_choice(sides, rows, len(places))
            if first == 0:
                half[0] = rows[0]
        half[0, 0] += self.total_weight
        return half + half.T

    def corner(self) -> int:
        """The first entry of the form."""
        both = (w[follower == 0].sum() for _, follower, w in self._followers(0, 1, _SLICE_ENTRIES))
        return 2 * (self.total_weight + sum(map(int, both)))

    def columns(self, line: int) -> Integers:
        """Those of the form for one line's choices, if each line has its own adjacent places."""
        (m, choices), regions = self.places.shape, len(self.sides)
        sides: Integers = self.sides.astype(holding(8 * self.total_weight))
        products = np.zeros((1 + m * regions, regions), dtype=sides.dtype)
        for order in (_NEXT, _LAST):
            found = self._followers(1 + line * regions, regions, _SLICE_ENTRIES, order)
            for region, other, weights in found:
                np.add.at(products.ravel(), other * regions + region, weights.astype(sides.dtype))
        half = np.einsum("pr,rk->pk", products, sides)
        return np.vstack((half[0], _by_choice(sides, half, m).reshape(-1, choices)))

    def _entries(self) -> int:
        return 1 + int(self.places.max())

    def _rows_by_products(self, sides: Integers, before: int, count: int) -> Integers:
        """With few regions, each two signs share many triangles, whose weights are summed first."""
        m = len(self.places)
        products = np.zeros((1 + m * len(sides), count), dtype=sides.dtype)
        for row, follower, weights in self._followers(before, count, _SLICE_ENTRIES // 4):
            np.add.at(products.ravel(), follower * count + row, weights.astype(sides.dtype))
        columns = np.empty((self._entries(), count), dtype=sides.dtype)
        columns[0], columns[self.places] = products[0], _by_choice(sides, products, m)
        return columns.T.copy()

    def _rows_by_forms(self, sides: Integers, before: int, count: int) -> Integers:
        """With many regions, most pairs of signs have no triangle."""
        (regions, choices), entries = sides.shape, self._entries()
        # The last region and the last line are those of sign 0, whose form is e₀.
        forms = np.concatenate((sides, np.eye(1, choices, dtype=sides.dtype)))
        places = np.concatenate((self.places, np.zeros((1, choices), dtype=np.int64)))
        rows = np.zeros((count, entries), dtype=sides.dtype)
        for row, follower, weights in self._followers(before, count, _SLICE_ENTRIES // choices):
            line, region = np.divmod(follower - 1, regions)
            region[line < 0] = -1
            terms = weights.astype(sides.dtype)[:, None] * forms[region]
            np.add.at(rows.ravel(), (places[line] + row[:, None] * entries).ravel(), terms.ravel())
        return rows

    def _followers(
        self, before: int, count: int, at_once: int, order: tuple[int, ...] = _NEXT
    ) -> Iterator[tuple[IntArray, IntArray, IntArray]]:
        """For each corner whose sign is `before` plus a row below `count`: that row, the sign of
        the next corner, and the weight of the two signs' product."""
        triangles, steps = at_once // 3 + 1, np.array(order)
        for start in range(0, len(self.weights), triangles):
            corners = self.corners[start : start + triangles].astype(np.int32)
            signs = np.maximum(corners, -1 - corners)
            here, place = np.divmod(np.flatnonzero((signs >= before) & (signs < before + count)), 3)
            weights = self.weights[start + here].astype(np.int64)
            weights[(corners[here, place] < 0) != (corners[here, steps[place]] < 0)] *= -1
            own, following = (signs[here, x].astype(np.int64) for x in (place, steps[place]))
            yield own - before, following, weights


def _by_choice(sides: Integers, by_sign: Integers, lines: int) -> Integers:
    """From a row for each sign of some lines, after one other row, to one for each choice."""
    by_line = by_sign[1:].reshape(lines, len(sides), by_sign.shape[1])
    (_, choices), length = sides.shape, by_sign.shape[1]
    if lines * length < _LONG_ROWS:
        products: Integers = np.einsum("rk,ire->ike", sides, by_line)
        return products
    # Most choices lie in nearly the same regions as an earlier one, so each starts from the
    # nearest, or from zero. A partial sum still takes each region's row at most once, either way.
    columns = np.pad(sides.T, ((1, 0), (0, 0)))
    sums = np.zeros((1 + choices, lines, length), dtype=by_sign.dtype)
    for k in range(1, 1 + choices):
        changes = columns[k] - columns[:k]
        nearest = np.abs(changes).sum(axis=1).argmin()
        start = sums[nearest]
        for region, change in enumerate(changes[nearest].tolist()):
            for _ in range(abs(change)):
                start = (np.add if change > 0 else np.subtract)(start, by_line[:, region], sums[k])
        if not changes[nearest].any():
            sums[k] = start
    return sums[1:].swapaxes(0, 1)


def read_regions(sides: Numbers, choices: int, version: int) -> Numbers:
    """A row for each region. The caller must confirm that every sign is odd."""
    regions, rest = divmod(len(sides), choices)
    require(rest == 0 and regions <= MAX_REGIONS[version], "its regions have the wrong length")
    require(size(sides) <= 1, "its regions hold more than 1 and -1")
    return sides.astype(np.int8).reshape(regions, choices)


def lifted_places(m: int, choices: int) -> IntArray:
    require(1 + m * choices <= MAX_ENTRIES, "its size is wrong")
    return np.arange(1, 1 + m * choices).reshape(m, choices)


@dataclass(frozen=True)
class Squares:
    factor: Numbers
    triangles: Triangles | None

    @classmethod
    def read(cls, m: int, w: Numbers, *arrays: Numbers, version: int = 1) -> "Squares":
        """For the rule `bound`, or with four more arrays for the rule `triangles`."""
        places, triangles = lifted_places(m, m), None
        if arrays:
            side, sides, corners, weights = arrays
            require(len(side) == 1 and side[0] in (0, 1), "its side is malformed")
            sides = read_regions(sides, m, version)
            require(sides.all(), "its regions hold more than 1 and -1")
            require(len(weights), "its triangles have the wrong length")
            triangles = Triangles.read(places.T if side[0] else places, sides, corners, weights)
        return cls.of(1 + places.size, w, triangles)

    @classmethod
    def of(cls, rows: int, w: Numbers, triangles: Triangles | None) -> "Squares":
        require(len(w) % rows == 0 and len(w) <= rows * rows, "its factor has the wrong length")
        factor = w.reshape(rows, len(w) // rows)
        require(factor.shape[1] * size(w) ** 2 < 2**62, "its factor would overflow")
        return cls(factor.copy(), triangles)

    def by_lines(self) -> Gram:
        gram = self.gram()
        m = math.isqrt(len(gram) - 1)
        return Gram(size(gram), int(gram[0, 0]), lambda i: gram[:, 1 + i * m : 1 + (i + 1) * m])

    def gram(self) -> IntArray:
        rows = len(self.factor)
        gram = np.empty((rows, rows), dtype=np.int64)
        # By Cauchy-Schwarz, no partial sum of products exceeds the longest row's square.
        longest = size(np.einsum("ar,ar->a", self.factor, self.factor, dtype=np.int64))
        w: Integers = self.factor.T.astype(holding(longest), order="C")
        # NumPy has no BLAS for integers. This is the fastest of its loops, on half of the matrix.
        for top in range(0, rows, _BAND):
            band = np.einsum("ra,rb->ab", w[:, top : top + _BAND], w[:, top:])
            gram[top : top + _BAND, top:] = band
            gram[top:, top : top + _BAND] = band.T
        if self.triangles is not None and self.triangles.total_weight:
            gram += self.triangles.form()[:rows, :rows]
        return gram
