"""What the rules derive from the standard form `rows`, and from a node of it.

`at` has each facility's location, or −1 while it is free. The problem's limits keep every cost and
every sum of a row within 2^58.
"""

from itertools import pairwise

import numpy as np

from ibmcpp._problems.qap.terms import Terms
from ibmcpp._problems.rows.standard import StandardRows
from ibmcpp._problems.standard import BoolArray, IntArray


class Tables:
    """A sum of terms, with each distance matrix in full."""

    def __init__(self, terms: Terms, f: int, n: int) -> None:
        self.tables = np.zeros((len(terms), n, n), np.int64)
        self.tables[tuple(terms.distances.T[:3])] = terms.distances[:, 3]
        flows = terms.flows[np.argsort(terms.flows[:, 1] * f + terms.flows[:, 2], kind="stable")]
        self._term, self._i, self._j, self._amount = flows.T.copy()
        # How many earlier flows join the same two facilities.
        keys = self._i * f + self._j
        self._rank = np.arange(len(keys)) - np.searchsorted(keys, keys)
        ends = [fold(self.tables, axis=(1, 2))[self._term] for fold in (np.min, np.max)]
        self._least = (self._amount * np.array(ends)).min(axis=0)

    def between(self, at: IntArray) -> int:
        """What the placed facilities pay between them."""
        k, l = at[self._i], at[self._j]
        return int((self._amount * self.tables[self._term, k, l])[(k >= 0) & (l >= 0)].sum())

    def beside(self, at: IntArray) -> IntArray:
        """What each free facility would pay with the placed ones, at each location."""
        costs = np.zeros((len(at), self.tables.shape[1]), np.int64)
        sides = (self._i, self._j, self.tables), (self._j, self._i, self.tables.swapaxes(1, 2))
        for placed, free, tables in sides if len(self.tables) else ():
            own = np.flatnonzero((at[placed] >= 0) & (at[free] < 0))
            amounts = self._amount[own, None] * tables[self._term[own], at[placed[own]]]
            np.add.at(costs, free[own], amounts)
        return costs[at < 0]

    def least(self, at: IntArray) -> int:
        """The flows between free facilities, each at the least that it costs anywhere."""
        return int(self._least[(at[self._i] < 0) & (at[self._j] < 0)].sum())

    def pairs(self, at: IntArray, lines: IntArray, locations: IntArray) -> IntArray:
        """What each two of some assignments cost together. `lines` counts the free facilities."""
        own, m, n = np.cumsum(at < 0) - 1, int(lines[-1]) + 1, self.tables.shape[1]
        is_free = (at[self._i] < 0) & (at[self._j] < 0)
        costs = np.zeros((len(lines), len(lines)), np.int64)
        for rank in range(self._rank[is_free].max(initial=-1) + 1):
            some = is_free & (self._rank == rank)
            amount, term = np.zeros((2, m, m), np.int64)
            ends = own[self._i[some]], own[self._j[some]]
            amount[ends], term[ends] = self._amount[some], self._term[some]
            places = (term[lines] * n + locations[:, None])[:, lines] * n + locations
            costs += amount[lines][:, lines] * self.tables.take(places)
        return costs + costs.T


class Form:
    def __init__(self, problem: StandardRows) -> None:
        self.linear, self._allowed, self.limits = problem.linear, problem.allowed, problem.limits
        self.terms = Tables(problem.terms, *problem.linear.shape)
        self.barred = Tables(problem.barred, *problem.linear.shape)
        self.row, self.facility, self.location, self.coefficient = problem.entries.T.copy()
        self.starts = np.searchsorted(self.row, np.arange(len(self.limits) + 1))

    def constant(self, at: IntArray) -> int:
        placed = np.flatnonzero(at >= 0)
        return int(self.linear[placed, at[placed]].sum()) + self.terms.between(at)

    def limits_after(self, at: IntArray) -> IntArray:
        limits, used = self.limits.copy(), at[self.facility] == self.location
        np.subtract.at(limits, self.row[used], self.coefficient[used])
        return limits

    def is_kept_by(self, image: IntArray) -> bool:
        """Whether renaming the locations leaves the problem as it is, but for its rows' order."""

        def rows(locations: IntArray) -> set[tuple[int, bytes]]:
            order = np.lexsort((locations, self.facility, self.row))
            entries = np.column_stack((self.facility, locations, self.coefficient))[order]
            blocks = (entries[start:end].tobytes() for start, end in pairwise(self.starts))
            return set(zip(self.limits.tolist(), blocks, strict=True))

        tables = self.terms.tables, self.barred.tables
        return (
            all(np.array_equal(x[:, image], x) for x in (self.linear, self._allowed))
            and all(np.array_equal(x[:, image][:, :, image], x) for x in tables)
            and rows(image[self.location]) == rows(self.location)
        )


class Rest:
    """What a node leaves. Its mask must allow each free facility a location.

    The *entries* are the allowed assignments of the free facilities, in their order.
    """

    def __init__(self, form: Form, at: IntArray, allowed: BoolArray) -> None:
        self._form, self.at = form, at
        self.mask = allowed & (at < 0)[:, None]
        self.facilities, self.locations = self.mask.nonzero()
        self.lines = (np.cumsum(at < 0) - 1)[self.facilities]
        self.firsts = np.flatnonzero(np.diff(self.lines, prepend=-1))
        self.constant = form.constant(at)
        own = self.lines, self.locations
        self.linear = form.linear[self.mask] + form.terms.beside(at)[own]

        # The coefficients of the entries, in runs of one row and one facility.
        used = np.flatnonzero(self.mask[form.facility, form.location])
        self._row, self._coefficient = form.row[used], form.coefficient[used]
        numbers = (np.cumsum(self.mask) - 1).reshape(self.mask.shape)
        self._entry = numbers[form.facility[used], form.location[used]]
        is_first = np.diff(self._row * len(at) + form.facility[used], prepend=-1) != 0
        runs, run_of = np.flatnonzero(is_first), np.cumsum(is_first) - 1
        self._run_row, self._run_line = self._row[runs], self.lines[self._entry[runs]]
        least = np.minimum.reduceat(self._coefficient, runs) if len(runs) else runs
        has_zero = np.bincount(run_of) < np.bincount(self.lines)[self._run_line]
        self._least = np.where(has_zero, np.minimum(least, 0), least)
        self._room = form.limits_after(at)
        np.subtract.at(self._room, self._run_row, self._least)

        # An entry without a coefficient has the excess −least, which may be too much as well.
        is_tight = -self._least > self._room[self._run_row]
        misses = np.bincount(self._run_line[is_tight], minlength=len(self.firsts))[self.lines]
        misses -= np.bincount(self._entry[is_tight[run_of]], minlength=len(misses))
        is_too_much = self._coefficient - self._least[run_of] > self._room[self._row]
        self.possible = (misses == 0) & (form.barred.beside(at)[own] == 0)
        self.possible[self._entry[is_too_much]] = False
        self.possible &= self._room.min(initial=0) >= 0

    def coefficients(self, row: int) -> tuple[IntArray, IntArray]:
        """The entries that have one in this row, and those."""
        own = slice(*np.searchsorted(self._row, (row, row + 1)))
        return self._entry[own], self._coefficient[own]

    def barred_pairs(self) -> BoolArray:
        barred = self._form.barred.pairs(self.at, self.lines, self.locations) != 0
        widest = np.zeros(len(self._room), np.int64)
        np.maximum.at(widest, self._row, np.abs(self._coefficient))
        for row in np.flatnonzero(4 * widest > self._room).tolist():
            least, runs = np.zeros(len(self.firsts), np.int64), self._run_row == row
            least[self._run_line[runs]] = self._least[runs]
            excess, (entries, coefficients) = -least[self.lines], self.coefficients(row)
            excess[entries] += coefficients
            large = np.flatnonzero(excess + excess.max() > self._room[row])
            barred[np.ix_(large, large)] |= excess[large, None] + excess[large] > self._room[row]
        return np.asarray(barred)
