"""The solutions that are the same as another, but for a symmetry of the locations.

Twins are locations whose exchange changes nothing. A class of them has too many orders to list, so
rules keep just one: that in which some facilities, the anchors, first use them.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ibmcpp._api.qap import QAP
from ibmcpp._problems.rows import rules
from ibmcpp._problems.rows.standard import StandardRows
from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.tree.rows.problem import Form

# Anchors beyond one for each twin are added while a class has fewer rows than this.
_ORDERING_ROWS = 100


class Symmetry:
    def __init__(self, problem: QAP, best: IntArray) -> None:
        self._is_turned = problem._looks_swapped()
        if self._is_turned:
            problem = _turned(problem)
        standard = problem._as_rows()._standard
        assert isinstance(standard, StandardRows)
        self._form, self._n = Form(standard), problem.shape[1]
        self._kinds = _kinds(standard, self._form, self._n)
        self._first = np.arange(self._n)
        for l in range(self._n):
            others = (k for k in range(l) if self._first[k] == k and self._are_twins(k, l))
            self._first[l] = next(others, l)
        # Each class of twins, with its anchors.
        self._classes: list[tuple[IntArray, list[int]]] = []
        for first in np.flatnonzero(np.bincount(self._first) > 1) if not self._is_turned else ():
            twins = np.flatnonzero(self._first == first)
            tenants = [int(np.argmax(best == k)) for k in twins if k in best]
            order = list(dict.fromkeys([*tenants, *range(len(best))]))
            self._classes.append((twins, order[: max(len(twins), _ORDERING_ROWS // len(twins))]))

    def ordering(self) -> list[rules.Rule]:
        """An anchor may use a twin only if an earlier one uses the twin before it."""
        found = []
        for twins, anchors in self._classes:
            for place, i in enumerate(anchors):
                found.append(rules.weighing([(i, k, 1) for k in twins[place + 1 :]], 0))
                for before, k in pairwise(twins[: place + 1]):
                    found.append(
                        rules.weighing([(i, k, 1), *((j, before, -1) for j in anchors[:place])], 0)
                    )
        return [replace(rule, text="equal locations are used in order") for rule in found]

    def images(
        self, solution: IntArray, near: IntArray | None = None, differ_in: int = 0
    ) -> Iterator[IntArray]:
        """Those that differ from `near` in fewer facilities. Without that, one for each symmetry
        that is more than an exchange of twins, in the order that the rules keep."""
        turn = np.argsort if self._is_turned else np.asarray
        own, overlap = turn(solution), np.zeros((self._n + 1, self._n + 1), np.int64)
        if near is not None:
            np.add.at(overlap, (own, turn(near)), 1)
        needed = None if near is None else len(own) - differ_in + 1 - int(overlap[-1, -1])
        for image in self._automorphisms(overlap[:-1, :-1], needed):
            mapped = np.append(image, -1)[own]
            yield turn(self._in_order(mapped) if near is None else mapped)

    def _in_order(self, solution: IntArray) -> IntArray:
        image = np.append(np.arange(self._n), -1)
        for twins, anchors in self._classes:
            used = (k for k in (*solution[anchors], *twins) if k in twins)
            image[list(dict.fromkeys(used))] = twins
        return image[solution]

    def _automorphisms(self, overlap: IntArray, needed: int | None) -> Iterator[IntArray]:
        """Those whose `overlap` adds up to what is `needed`, by a backtrack."""
        order, kinds, image = (
            np.argsort(-overlap.sum(1), kind="stable"),
            self._kinds,
            np.arange(self._n),
        )
        hope = np.append(overlap.max(1)[order][::-1].cumsum()[::-1], 0)

        def choices(depth: int) -> list[int]:
            k, done = order[depth], order[:depth]
            fits = (kinds.diagonal() == kinds[k, k]) & (
                kinds[:, image[done]] == kinds[k, done]
            ).all(1)
            fits[image[done]] = False
            gained = overlap[done, image[done]].sum() + overlap[k] + hope[depth + 1]
            free = np.flatnonzero(fits if needed is None else fits & (gained >= needed))
            if needed is None or not overlap[order[depth:]].any():  # Then any twin will do.
                free = free[np.unique(self._first[free], return_index=True)[1]]
            return sorted(free.tolist(), key=lambda l: (overlap[k, l], l == k))

        stack = [choices(0)]
        while stack:
            if not stack[-1]:
                stack.pop()
                continue
            image[order[len(stack) - 1]] = stack[-1].pop()
            if len(stack) < self._n:
                stack.append(choices(len(stack)))
            elif self._keeps(image):
                yield image.copy()

    def _are_twins(self, k: int, l: int) -> bool:
        image = np.arange(self._n)
        image[[k, l]] = l, k
        return np.array_equal(self._kinds[k], self._kinds[l, image]) and self._keeps(image)

    def _keeps(self, image: IntArray) -> bool:
        staying_out = range(self._n, self._form.linear.shape[1])
        return self._form.is_kept_by(np.array([*image, *staying_out]))


def _turned(problem: QAP) -> QAP:
    """With the facilities and the locations exchanged, as far as that bears on its symmetry."""
    (flow, distance), linear = problem._scaled.products[0], problem._scaled.costs[0]
    forbidden = np.argwhere(~problem._allowed[:, :-1].T).tolist()
    return QAP(distance, flow, linear.T, forbidden=forbidden, triangle="as-written")


def _kinds(standard: StandardRows, form: Form, n: int) -> IntArray:
    """A number for each two locations, and on the diagonal for each, that a symmetry keeps."""
    kinds = np.zeros(form.terms.tables.shape[1:], np.int64)
    for table in (*form.terms.tables, *form.barred.tables):  # These sums may wrap round.
        kinds = (kinds * 1_000_003 + table) * 998_244_353 + table.T
    in_rows = defaultdict[tuple[int, int], list[tuple[int, int]]](list)
    for row, i, k, coefficient in standard.entries.tolist():
        in_rows[row, k].append((i, coefficient))
    marks = np.zeros((len(standard.limits), len(kinds)), np.int64)
    for (row, k), entries in in_rows.items():
        marks[row, k] = hash((standard.limits[row], *entries))
    for own in np.unique(marks, axis=0):
        used = np.flatnonzero(own)
        kinds[np.ix_(used, used)] += np.outer(own[used], own[used] + 1)
    columns = np.vstack((standard.linear, standard.allowed)).T
    kinds += np.diag([hash(tuple(column)) for column in columns.tolist()])
    return kinds[:n, :n]
