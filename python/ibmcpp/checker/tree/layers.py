"""The numbers of a step of the rule `layers`, and what they prove for each line and cell.

The work grows with the square of lines times cells. The residuals are formed a block at a time,
with the other line j as the last axis: it is the long one even if there are few cells.
"""

import math
from dataclasses import dataclass

import numpy as np

from ibmcpp._format.frames import Numbers, require
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp.checker.tree.squares import Squares, Triangles, lifted_places, read_regions
from ibmcpp.checker.tree.widths import Integers, holding, size

MAX_LAYERS = 16
MAX_PLACEMENTS = 2**15

_BLOCK_ENTRIES = 2**16


@dataclass(frozen=True)
class Layers:
    """`classes` has a row for each cell. In multiples of `unit`, u[i,a,j] is U[ia][j], and v[i,a,b]
    is V[ia][b]."""

    scale: int
    unit: int
    side: int
    cell_of: IntArray
    classes: IntArray
    table: IntArray
    u: Numbers
    v: Numbers
    squares: Squares

    @classmethod
    def read(cls, m: int, version: int, *arrays: Numbers) -> "Layers":
        form, classes, table, u, v, w, sides, corners, weights = arrays
        require(len(form) == 3, "an array has the wrong length")
        scale, unit, side = form.tolist()
        require(scale > 0 and unit > 0, "its scale and its unit must be positive")
        require(side in (0, 1), "its side is malformed")
        layers, rest = divmod(len(classes), m)
        require(rest == 0 and 1 <= layers <= MAX_LAYERS, "its classes have the wrong length")
        q = math.isqrt(len(table))
        require(q * q == len(table) and q <= len(classes), "its table has the wrong length")
        require(classes.min() >= 0 and int(classes.max()) < q, "a class is not in its table")
        places = lifted_places(m, q)

        cells: dict[tuple[int, ...], int] = {}
        by_member = classes.reshape(m, layers).tolist()
        cell_of = [cells.setdefault(tuple(own), len(cells)) for own in by_member]
        by_cell, placements = np.array(list(cells)), m * len(cells)
        require(placements <= MAX_PLACEMENTS, "it has too many cells")
        require(
            len(u) == placements * m and len(v) == placements * len(cells),
            "its potentials have the wrong length",
        )
        sides = read_regions(sides, q, version)
        require((abs(sides[:, by_cell].sum(axis=2)) == 1).all(), "a sign is not 1 or -1")
        return cls(
            scale,
            unit,
            side,
            np.array(cell_of),
            by_cell,
            table.astype(np.int64).reshape(q, q),
            u.reshape(m, -1, m).copy(),
            v.reshape(m, -1, len(cells)).copy(),
            Squares.of(1 + places.size, w, Triangles.read(places, sides, corners, weights)),
        )

    def entries(self) -> int:
        """About how many numbers it holds."""
        triangles = self.squares.triangles
        corners = 0 if triangles is None else triangles.corners.size + triangles.sides.size
        return self.table.size + self.u.size + self.v.size + self.squares.factor.size + corners

    def distances(self) -> IntArray:
        """What the table gives for each two members. `shares` must have accepted its size."""
        by_cells = self.table[self.classes].sum(axis=1)[:, self.classes].sum(axis=2)
        by_members: IntArray = by_cells[self.cell_of[:, None], self.cell_of]
        return by_members

    def shares(self, flow: IntArray, allowed: BoolArray) -> tuple[int, IntArray]:
        """G[0,0], and 2·lead + Σρ + Σκ for each line and member."""
        (m, cells, _), q, layers = self.u.shape, len(self.table), self.classes.shape[1]
        gram = self.squares.gram()
        pair = self.scale * (size(flow) + 1) * (size(self.table) + 1)
        potential = self.unit * max(size(self.u), size(self.v), 1)
        # No residual, and no part of one, exceeds `reach` in size. No share exceeds 16·m of them.
        reach = 2 * layers**2 * (pair + size(gram)) + 4 * potential
        require(m * reach < 2**59, "its numbers would overflow")
        u: Integers = self.u.astype(holding(16 * reach))
        v: Integers = self.v.astype(u.dtype)
        u *= self.unit
        v *= self.unit
        own = np.arange(m)
        u[own, :, own] = 0

        in_cell = np.zeros((m, cells), dtype=bool)
        line, member = allowed.nonzero()
        in_cell[line, self.cell_of[member]] = True
        partners = np.bincount(self.cell_of) - np.eye(cells, dtype=np.int64)
        by_class = gram[1:, 1:].reshape(m, q, m, q)
        lead = u.sum(axis=2, dtype=np.int64) + np.einsum("iab,ab->ia", v, partners)
        lead -= 2 * gram[0, 1:].reshape(m, q)[:, self.classes].sum(axis=2)
        within = by_class[own, :, own][:, self.classes].sum(axis=2)
        lead -= within[:, np.arange(cells)[:, None], self.classes].sum(axis=2)
        minima = self._minima(flow, by_class, u, v, in_cell, partners, reach)
        return int(gram[0, 0]), (2 * lead + minima)[:, self.cell_of]

    def _minima(
        self,
        flow: IntArray,
        gram: IntArray,
        u: Integers,
        v: Integers,
        allowed: BoolArray,
        partners: IntArray,
        reach: int,
    ) -> IntArray:
        """Σρ + Σκ for each line and cell.

        What is no pair is raised by one or two barriers. That leaves it above half a barrier even
        after a row's minimum is taken off, and a pair stays below.
        """
        m, cells, _ = u.shape
        width, barrier, own = u.dtype, 6 * reach, np.arange(m)
        # U[jb][i] by i, b and j; V[jb][a] by a, b and j; and V[ia][b].
        other_u = u.transpose(2, 1, 0).copy()
        other_u[own, :, own] = -barrier
        other_u[:, ~allowed.T] = -barrier
        other_v = v.transpose(2, 1, 0).copy()
        own_v = np.where(partners > 0, v, width.type(-barrier))
        flows, table = (self.scale * flow).astype(width), self.table.astype(width)

        sums = np.empty((m, cells), dtype=np.int64)
        some_cells = max(_BLOCK_ENTRIES // (cells * m), 1)
        some_lines = max(_BLOCK_ENTRIES // (max(cells, len(table)) ** 2 * m), 1)
        for i in _slices(m, some_lines):
            # What i in class c costs with j in class d, and then with j in cell b.
            costs = flows[i, None, None] * table[:, :, None]
            costs += flows.T[i, None, None] * table.T[:, :, None]
            costs -= 2 * gram[i].swapaxes(2, 3).astype(width)
            costs = _over_layers(costs, self.classes, axis=2)
            for a in _slices(cells, some_cells):
                # This is r(ia,jb) + U[ia][j], whose last term is the same along a row j.
                r = _over_layers(costs, self.classes[a], axis=1)
                r -= other_u[i, None]
                r -= other_v[a]
                r -= own_v[i, a, :, None]
                rows = r.min(axis=2)
                paired = rows < barrier // 2
                r -= (rows * paired)[:, :, None]
                columns = r.min(axis=3)
                columns *= columns < barrier // 2
                sums[i, a] = ((rows - u[i, a]) * paired).sum(axis=2, dtype=np.int64)
                sums[i, a] += (columns * partners[a]).sum(axis=2)
        return sums


def _over_layers(by_class: Integers, classes: IntArray, axis: int) -> Integers:
    """Along one axis, from an entry for each class to the sum over each cell's classes."""
    by_cell = by_class.take(classes[:, 0], axis)
    for layer in classes.T[1:]:
        by_cell += by_class.take(layer, axis)
    return by_cell


def _slices(count: int, at_once: int) -> list[slice]:
    return [slice(first, first + at_once) for first in range(0, count, at_once)]
