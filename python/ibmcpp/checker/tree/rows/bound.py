"""The arithmetic of rule 13. The letters are those of docs/proofs-rows.md."""

from dataclasses import dataclass

import numpy as np

from ibmcpp._format.frames import Numbers, Rejected, require
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp.checker.tree.nodes import Path
from ibmcpp.checker.tree.rows.problem import Form, Rest
from ibmcpp.checker.tree.squares import MAX_ENTRIES, Squares, Triangles, read_regions
from ibmcpp.checker.tree.widths import Integers, holding, size

_MAX_DROPPED_BITS, _MAX_CUTS, _MAX_PLACES = 32, 2**14, 2**14
_STEP_EFFORT = 2**11  # What any step takes, in entries.


@dataclass(frozen=True)
class RowsStep:
    """Solutions of the node cost `bound` or more, and `threshold` or more if they use an
    assignment that is `allowed` and not `kept`. `squares` is None in the short form."""

    number: int
    at: IntArray
    allowed: BoolArray
    kept: BoolArray
    bound: int
    threshold: int
    scale: int
    dropped: int
    cuts: list[list[int]]
    tolls: Numbers
    potentials: Numbers
    squares: Squares | None

    @classmethod
    def read(
        cls,
        number: int,
        path: Path,
        allowed: BoolArray,
        kept: BoolArray,
        bound: int,
        threshold: int,
        rows: int,
        *arrays: Numbers,
    ) -> "RowsStep":
        head, cuts, tolls, u, w, sides, corners, weights = arrays
        require(len(head) == 2 and head[1] in (0, 1), "its scale and its form are malformed")
        scale, is_long = head.tolist()
        require(scale >= -_MAX_DROPPED_BITS * is_long, "its scale is out of range")
        count = len(cuts) // 2
        require(len(cuts) == 2 * count <= 2 * _MAX_CUTS, "its cuts have the wrong length")
        pairs = cuts.reshape(count, 2).tolist()
        require(all(0 <= row < rows and divisor > 0 for row, divisor in pairs), "a cut is no cut")
        require(tolls.min(initial=0) >= 0, "a toll is negative")

        at = np.full(len(allowed), -1)
        at[list(path[::2])] = path[1::2]
        mask, squares, width = allowed[at < 0], None, 1
        entries = int(np.count_nonzero(mask))
        if is_long:
            width = 1 + entries + count
            require(entries < MAX_ENTRIES and len(mask) < MAX_ENTRIES, "its size is wrong")
            require(len(u) in (0, len(mask) * entries), "its potentials have the wrong length")
            regions = read_regions(sides, mask.shape[1], version=3)
            require(regions.all(), "its regions hold more than 1 and -1")
            require(mask.size <= _MAX_PLACES or not len(regions), "it is too large for regions")
            triangles = Triangles.read(_places(mask), regions, corners, weights)
            require(len(regions) or not len(weights), "its triangles have no region")
            squares = Squares.of(1 + entries, w, triangles)
        else:
            require(not any(map(len, arrays[3:])), "its short form has more than tolls")
        require(len(tolls) == count * width, "its tolls have the wrong length")
        s, e = (1, -scale) if scale < 0 else (scale, 0)
        tolls, u = tolls.reshape(count, width).copy(), u.copy()
        return cls(number, at, allowed, kept, bound, threshold, s, e, pairs, tolls, u, squares)

    def effort(self) -> int:
        pairs = len(self.squares.factor) ** 2 if self.squares else 0
        return _STEP_EFFORT + self.allowed.size + self.tolls.size + pairs


def confirm(form: Form, batch: list[RowsStep]) -> None:
    for step in batch:
        if not step.allowed[step.at < 0].any(axis=1).all():
            continue
        rest = Rest(form, step.at, step.allowed)
        bound = _Long(form, rest, step) if step.squares else _Short(form, rest, step)
        if not np.logical_or.reduceat(bound.is_finite, rest.firsts).all():
            continue
        above = size(bound.alpha) + 1
        alpha = np.where(bound.is_finite, bound.alpha, above)
        least = np.minimum.reduceat(alpha, rest.firsts)
        total = bound.constant + sum(least.tolist())
        needed = [2 * step.scale * (x - 1 >> step.dropped) for x in (step.bound, step.threshold)]
        if total <= needed[0]:
            raise Rejected(f"its numbers do not prove the bound {step.bound}", step.number)
        removed = np.flatnonzero(~step.kept[rest.mask] & bound.is_finite)
        extras = bound.extras(removed, alpha - least[rest.lines]) if len(removed) else []
        if extras and total + min(extras) <= needed[1]:
            raise Rejected("it rules out an assignment that its numbers do not", step.number)


def _places(mask: BoolArray) -> IntArray:
    """Where each assignment is in the lifted vector. Those not allowed come after its end."""
    return np.where(mask, np.cumsum(mask).reshape(mask.shape), np.count_nonzero(mask) + 1)


def _cuts(form: Form, rest: Rest, step: RowsStep) -> list[tuple[int, IntArray, IntArray]]:
    """Of each cut: what the path leaves of its limit, and its entries with their coefficients."""
    cuts, is_placed = [], step.at[form.facility] == form.location
    for row, divisor in step.cuts:
        own = slice(form.starts[row], form.starts[row + 1])
        used = int((form.coefficient[own][is_placed[own]] // divisor).sum())
        entries, coefficients = rest.coefficients(row)
        cuts.append((int(form.limits[row]) // divisor - used, entries, coefficients // divisor))
    return cuts


def _wide(reach: int) -> type:
    return holding(max(reach, 2**62))


class _Short:
    def __init__(self, form: Form, rest: Rest, step: RowsStep) -> None:
        cuts, prices = _cuts(form, rest, step), step.tolls[:, 0].tolist()
        reach = (step.scale + 1) * (size(rest.linear) + 1)
        reach += sum(price * (size(a) + 1) for price, (_, _, a) in zip(prices, cuts, strict=True))
        lead: Integers = step.scale * rest.linear.astype(_wide(8 * reach))
        constant = step.scale * (rest.constant + form.terms.least(step.at))
        for price, (limit, entries, coefficients) in zip(prices, cuts, strict=True):
            lead[entries] += price * coefficients.astype(lead.dtype)
            constant -= price * limit
        self.constant, self.alpha, self.is_finite = 2 * constant, 2 * lead, rest.possible

    def extras(self, removed: IntArray, extra: Integers) -> list[int]:
        return list(extra[removed].tolist())


class _Long:
    def __init__(self, form: Form, rest: Rest, step: RowsStep) -> None:
        assert step.squares
        self._rest, s, e = rest, step.scale, step.dropped
        m, count, cuts = len(rest.firsts), len(rest.lines), _cuts(form, rest, step)
        q, linear = form.terms.pairs(step.at, rest.lines, rest.locations) >> e, rest.linear >> e
        gram = step.squares.gram()
        # No entry of S·(anything) exceeds this multiple of its greatest.
        spread = 1 + sum(abs(limit) + size(a) for limit, _, a in cuts)
        of_slacks = step.tolls[:, 1 + count :]
        reach = (s + 1) * (size(q) + size(linear) + 1) + 3 * size(gram) + m * size(step.potentials)
        reach += 3 * spread * (size(step.tolls) + spread * size(of_slacks) + 1)
        self._beyond = 16 * (m + 2) * reach
        width = _wide(2 * self._beyond)

        # Each cut's slack is multiplied by a form in (1, x), and H is the sum of those products.
        forms: Integers = step.tolls[:, : 1 + count].astype(width)
        for times, (limit, entries, a) in zip(of_slacks.T.astype(width), cuts, strict=True):
            if times.any():
                forms[:, 0] += times * limit
                forms[:, 1 + entries] -= times[:, None] * a.astype(width)
        half: Integers = gram.astype(width)
        for own, (limit, entries, a) in zip(forms, cuts, strict=True):
            half[0] += limit * own
            half[1 + entries] -= a.astype(width)[:, None] * own
        lead = s * linear.astype(width) - half[0, 1:] - half[1:, 0] - half.diagonal()[1:]
        self.constant = 2 * (s * (rest.constant >> e) - int(half[0, 0]))
        half = half[1:, 1:]
        if len(step.potentials):
            u: Integers = step.potentials.reshape(m, count).astype(width)
            lead += u.sum(axis=0) - u[rest.lines, np.arange(count)]
            half += u[rest.lines]
        self._r: Integers = s * q.astype(width, copy=False) - half - half.T

        self._barred = rest.barred_pairs()
        self._rho, is_finite = self._least(self._r, ~rest.possible, np.arange(count))
        self.alpha, self.is_finite = 2 * lead + self._rho.sum(axis=1), is_finite & rest.possible

    def extras(self, removed: IntArray, extra: Integers) -> list[int]:
        """Those of the removed entries that are finite."""
        lines = self._rest.lines
        costs = 2 * self._r[removed] - self._rho.T[lines[removed]] + extra
        least, is_finite = self._least(costs, ~self.is_finite, removed)
        sums = (least - self._rho[removed]).sum(axis=1, dtype=_wide(len(lines) * self._beyond))
        return list((extra[removed] + sums)[is_finite].tolist())

    def _least(self, costs: Integers, out: BoolArray, some: IntArray) -> tuple[Integers, BoolArray]:
        """Some entries' least costs with each other facility, and whether all are finite."""
        costs = costs.copy()
        costs[self._barred[some] | out] = self._beyond
        least = np.minimum.reduceat(costs, self._rest.firsts, axis=1)
        least[np.arange(len(some)), self._rest.lines[some]] = 0
        is_missing = least == self._beyond
        least[is_missing] = 0
        return least, ~is_missing.any(axis=1)
