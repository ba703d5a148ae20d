"""The rules for `skr`, `alpha` and `gilmore`. docs/proofs-basis.md says why each is sound.

They keep Condition 3: each point of F either is known not to improve, or is a sum of columns of S
and of fillers. Whatever S is left at the end therefore bounds the cost of every point.
"""

import math
from collections.abc import Generator, Iterable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

import numpy as np

from ibmcpp._format.frames import Rejected, Step, require
from ibmcpp._problems.ilp.standard import StandardILP
from ibmcpp._problems.qap.standard import StandardQAP
from ibmcpp._problems.standard import IntArray, Standard
from ibmcpp.checker.basis.columns import Candidate, Columns
from ibmcpp.checker.basis.heads import Heads
from ibmcpp.checker.basis.tableau import ILPTableau, QAPTableau, Tableau, Vector, split
from ibmcpp.checker.solutions import ilp_cost, qap_cost

OPEN, ADD, REDUCE, REPAIR, COMPLETE, NOTES, GILMORE, BALANCE = range(1, 9)
NEXT_ROW, REFUTED, BRANCH = -2, -1, 0
LONGEST_ARRAY, MOST_ADDED, DEEPEST_WALK = 2**22, 2**16, 2**11

# A replacement in progress. It is sent the numbers of its notes one by one.
Walk = Generator[None, int, None]


class Node(NamedTuple):
    """A vector with `excess` still to make up, from the `candidates` that fit beside it."""

    moves: Vector
    gubs: int
    excess: int
    candidates: Iterable[Candidate]


class Rules:
    def __init__(self, problem: Standard, version: int) -> None:
        self._problem, self._version = problem, version
        self._opened: Columns | Heads | None = None
        self._walk: Walk | None = None
        # The longest lists about the problem itself are a column's entries and the GUBs' members.
        self._room = min(LONGEST_ARRAY, MOST_ADDED + 2 * sum(a.size for a in problem.arrays()))

    def apply(self, step: Step) -> None:
        room = LONGEST_ARRAY if step.rule == NOTES else self._room
        require(all(len(array) <= room for array in step.arrays), "an array is too long")
        require(len(step.arrays) <= 4, "it is malformed")
        require(self._walk is None or step.rule == NOTES, "the last replacement leaves a case out")
        if step.rule == NOTES:
            require(len(step.arrays) == 1, "it is malformed")
            for number in step.arrays[0]:
                self._send(int(number))
            return
        if step.rule in (GILMORE, BALANCE):
            require(self._version >= 3, f"rule {step.rule} needs format version 3")
            self._on_heads(step.rule, [array.astype(np.int64) for array in step.arrays])
            return
        arrays: list[list[int]] = [array.tolist() for array in step.arrays]
        if step.rule == OPEN:
            self._open(arrays)
        elif step.rule == ADD and len(arrays) == 3:
            lengths, indices, values = arrays
            require(len(indices) == len(values), "it is malformed")
            require(len(lengths) <= MOST_ADDED, "it adds more columns than one step may")
            self._columns.add(map(_vector, split(indices, lengths), split(values, lengths)))
        elif step.rule == REDUCE and len(arrays) == 3 and len(arrays[0]) == 1:
            (v,), ids, counts = arrays
            self._confirm_sum(self._columns[v].moves, _vector(ids, counts).items(), v)
            self._columns.remove(v)
        elif step.rule == REPAIR and len(arrays) == 3 and len(arrays[0]) == 2:
            (v, divisor), rows, multipliers = arrays
            self._repair(v, _vector(rows, multipliers), divisor)
        elif step.rule == COMPLETE and len(arrays) == 1 and len(arrays[0]) == 1:
            self._complete(arrays[0][0])
        else:
            raise Rejected("it is malformed")

    def cost(self, solution: list[int]) -> int:
        if isinstance(self._problem, StandardQAP):
            return qap_cost(self._problem, solution)
        assert isinstance(self._problem, StandardILP)
        return ilp_cost(self._problem, solution)

    def conclude(self, bound: float) -> None:
        require(self._walk is None, "the last replacement leaves a case out")
        if bound <= self._corner():
            return
        opened = self._opened if isinstance(self._opened, Heads) else self._columns
        first = next(iter(opened.negative), None)
        cause = "a solution costs less" if first is None else f"column {first} has a negative cost"
        require(bound <= opened.bound(), f"the steps do not prove the claim: {cause}")

    def _corner(self) -> float:
        """The bound that needs no steps: from version 3 on, a program's cost without its rows."""
        if self._version < 3 or not isinstance(problem := self._problem, StandardILP):
            return -math.inf
        arrays = (array.tolist() for array in (problem.objective, problem.lower, problem.upper))
        least: int = sum(min(c * low, c * high) for c, low, high in zip(*arrays, strict=True))
        return least

    @property
    def _columns(self) -> Columns:
        require(not isinstance(self._opened, Heads), "its rule is not for this tableau")
        if not isinstance(self._opened, Columns):
            raise Rejected("no tableau has been opened")
        return self._opened

    def _on_heads(self, rule: int, arrays: list[IntArray]) -> None:
        if rule == GILMORE and isinstance(self._problem, StandardQAP):
            self._turn_to(Heads(self._problem, arrays))
        elif rule == BALANCE and isinstance(self._opened, Heads):
            self._opened.balance(arrays)
        else:
            raise Rejected("its rule is not for this tableau")

    def _open(self, arrays: list[list[int]]) -> None:
        tableau: Tableau
        if isinstance(self._problem, StandardQAP):
            tableau = QAPTableau(self._problem, arrays)
        else:
            assert isinstance(self._problem, StandardILP)
            tableau = ILPTableau(self._problem, arrays)
        self._turn_to(Columns(tableau))

    def _turn_to(self, opened: Columns | Heads) -> None:
        # A run of skr or alpha that is stopped turns to heads for their bound, at the same point.
        for_a_bound = isinstance(self._opened, Columns) and isinstance(opened, Heads)
        if self._opened is not None and not for_a_bound:
            old, new = self._opened.base, opened.base
            require(new is not None and (old is None or new < old), "the new point is no better")
        self._opened = opened

    def _repair(self, v: int, multipliers: Vector, divisor: int) -> None:
        column = self._columns[v]
        self._begin(v, self._knapsack(column.moves, column.gubs, multipliers, divisor))

    def _complete(self, v: int) -> None:
        column = self._columns[v]
        cost = self._columns.tableau.cost_alone(column.moves)
        require(cost >= 0, f"column {v} leads to a better solution")
        self._columns.next_id += 1  # v with all its fillers, which no later step can use
        others = ((1, other, 0) for other in self._columns.beside(column.moves))
        candidates = self._columns.fitting(others, column.moves, column.gubs)
        self._begin(v, Node(column.moves, column.gubs, 1, candidates))

    def _knapsack(self, moves: Vector, gubs: int, multipliers: Vector, divisor: int) -> Node:
        """These moves against a sum of rows, divided and rounded down."""
        rows = self._columns.tableau.rows
        require(
            divisor > 0 and all(0 <= r < len(rows) and m >= 0 for r, m in multipliers.items()),
            "its row does not follow from the tableau",
        )
        total: Vector = {}
        for r, times in multipliers.items():
            _add(total, rows[r][0], times)
        terms = {j: a // divisor for j, a in total.items()}
        bound = sum(times * rows[r][1] for r, times in multipliers.items()) // divisor
        excess = _dot(terms, moves) - bound
        require(excess > 0, "its row is not violated")
        weighed = ((-_dot(terms, other.moves), other, 0) for other in self._columns.beside(moves))
        candidates = sorted((each for each in weighed if each[0] > 0), key=lambda each: -each[0])
        return Node(moves, gubs, excess, self._columns.fitting(candidates, moves, gubs))

    def _begin(self, v: int, root: Node) -> None:
        self._walk = self._replace(v, root)
        self._send(None)

    def _send(self, number: int | None) -> None:
        if self._walk is None:
            raise Rejected("it has more notes than the replacement has cases")
        try:
            if number is None:
                next(self._walk)
            else:
                self._walk.send(number)
        except StopIteration:
            self._walk = None

    def _replace(self, v: int, root: Node) -> Walk:
        """Reads a note for each node of the enumeration, depth first. Then v may leave."""
        stack = [self._children(root)]
        while stack:
            require(len(stack) <= DEEPEST_WALK, "the enumeration is too deep")
            if (node := next(stack[-1], None)) is None:
                stack.pop()
            elif (note := (yield)) == BRANCH:
                require(node.excess > 0, f"a replacement of column {v} is missing")
                stack.append(self._children(node))
            elif note == REFUTED:
                self._confirm_refuted(node.moves, (yield))
            elif note == NEXT_ROW:
                stack.append(self._children(self._knapsack(node.moves, node.gubs, {(yield): 1}, 1)))
            else:
                require(0 < note <= len(self._columns.present), "a note is malformed")
                parts = []
                for _ in range(note):
                    parts.append(((yield), (yield)))
                self._confirm_sum(node.moves, parts, v)
        self._columns.remove(v)

    def _children(self, node: Node) -> Iterator[Node]:
        """Each choice of the first candidate that is used, as often as the later ones force it."""
        fitting = list(node.candidates)
        reach = sum(weight * copies for weight, _, copies in fitting)
        for i, (weight, column, copies) in enumerate(fitting):
            reach -= weight * copies
            count = max(1, -((reach - node.excess) // weight))
            if count <= copies:
                moves = dict(node.moves)
                _add(moves, column.moves, count)
                gubs = node.gubs | column.gubs
                later = self._columns.fitting(islice(fitting, i, None), moves, gubs, column.moves)
                yield Node(moves, gubs, node.excess - count * weight, later)

    def _confirm_refuted(self, moves: Vector, r: int) -> None:
        capacity = self._columns.tableau.capacity(r)
        terms, _ = self._columns.tableau.rows[r]
        load = sum(max(terms.get(j, 0), 0) * value for j, value in moves.items())
        require(load > capacity, f"row {r} does not rule its case out")

    def _confirm_sum(self, moves: Vector, parts: Iterable[tuple[int, int]], v: int) -> None:
        total: Vector = {}
        for id, count in parts:
            require(
                id != v and count > 0, f"column {v} cannot be replaced by {count} of column {id}"
            )
            _add(total, self._columns[id].moves, count)
        require(total == moves, f"a case of column {v} is not the sum that is given for it")


def _dot(terms: Vector, moves: Vector) -> int:
    return sum(terms.get(j, 0) * value for j, value in moves.items())


def _add(total: Vector, moves: Vector, count: int) -> None:
    for j, value in moves.items():
        total[j] = total.get(j, 0) + count * value


def _vector(indices: list[int], values: list[int]) -> Vector:
    require(len(indices) == len(values), "it is malformed")
    require(all(i < j for i, j in pairwise(indices)), "its indices are out of order")
    return dict(zip(indices, values, strict=True))
