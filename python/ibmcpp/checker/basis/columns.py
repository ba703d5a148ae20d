"""The checker's S: the columns that may be combined, and which of them fit beside a vector."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ibmcpp._format.frames import require
from ibmcpp.checker.basis.tableau import Tableau, Vector


class Column(NamedTuple):
    """`gubs` has a bit for each GUB that the moves fill. The fillers count only in `cost`."""

    moves: Vector
    gubs: int
    cost: int


# A column's weight in a row, the column, and how often it fits.
Candidate = tuple[int, Column, int]


class Columns:
    """Ids count up from 0. A set of ids is kept as the bits of an integer."""

    def __init__(self, tableau: Tableau) -> None:
        self.tableau, self.base = tableau, tableau.base
        self.present: dict[int, Column] = {}
        self.next_id = 0
        self._keys: set[tuple[int, ...]] = set()
        self._live = 0
        self._filling: dict[int, int] = defaultdict(int)

        self.gubs_of: list[list[int]] = [[] for _ in tableau.upper]
        for g, gub in enumerate(tableau.gubs):
            for j in gub:
                self.gubs_of[j].append(g)
        # A 0/1 move that is in no GUB is one by itself.
        lonely = (j for j, most in enumerate(tableau.upper) if most == 1 and not self.gubs_of[j])
        for g, j in enumerate(lonely, len(tableau.gubs)):
            self.gubs_of[j].append(g)

        self.add({j: 1} if most else None for j, most in enumerate(tableau.upper))
        # The fillers' unit columns never leave, have no negative cost, and are never named.
        self.next_id = len(tableau.costs)

    def __getitem__(self, id: int) -> Column:
        require(id in self.present, f"column {id} is not in S")
        return self.present[id]

    @property
    def negative(self) -> list[int]:
        return [id for id, column in self.present.items() if column.cost < 0]

    def bound(self) -> float:
        """No solution costs less."""
        if self.base is None:
            return -math.inf if self.negative else math.inf
        least: dict[int, int] = {}
        for column in map(self.present.__getitem__, self.negative):
            lead = min(column.moves)
            group = min(self.gubs_of[lead], default=-1 - lead)
            least[group] = min(least.get(group, 0), self.tableau.upper[lead] * column.cost)
        return self.base + sum(least.values())

    def add(self, vectors: Iterable[Vector | None]) -> None:
        """None passes over an id."""
        first, live = self.next_id, 0
        filling: dict[int, int] = defaultdict(int)
        for vector in vectors:
            if vector is not None:
                column = self.present[self.next_id] = self._confirmed(vector)
                require(_key(column) not in self._keys, f"column {self.next_id} is in S already")
                self._keys.add(_key(column))
                bit = 1 << (self.next_id - first)
                live |= bit
                for g in self._gubs(column.moves):
                    filling[g] |= bit
            self.next_id += 1
        self._live |= live << first
        for g, ids in filling.items():
            self._filling[g] |= ids << first

    def remove(self, id: int) -> None:
        self._keys.remove(_key(self.present.pop(id)))
        self._live ^= 1 << id

    def beside(self, moves: Vector) -> Iterator[Column]:
        """The columns that share no GUB with these moves, in order of id."""
        ids = self._live
        for g in self._gubs(moves):
            ids &= ~self._filling[g]
        octets = np.frombuffer(ids.to_bytes(ids.bit_length() // 8 + 1, "little"), np.uint8)
        (found,) = np.unpackbits(octets, bitorder="little").view(bool).nonzero()
        return map(self.present.__getitem__, found.tolist())

    def fitting(
        self, candidates: Iterable[Candidate], moves: Vector, gubs: int, added: Vector | None = None
    ) -> Iterator[Candidate]:
        """Those that fit beside these moves, which fill these GUBs, with their copies counted anew.

        If they were counted before the moves `added` came, those that share none keep their count.
        """
        changed = None if added is None else {*added, *(j ^ 1 for j in added)}
        for candidate in candidates:
            weight, column, _ = candidate
            if column.gubs & gubs:
                continue
            if changed and changed.isdisjoint(column.moves):
                yield candidate
            elif (copies := self._copies(column, moves)) > 0:
                yield weight, column, copies

    def _copies(self, column: Column, moves: Vector) -> int:
        if self.tableau.paired and any(j ^ 1 in moves for j in column.moves):
            return 0
        upper = self.tableau.upper
        return min((upper[j] - moves.get(j, 0)) // value for j, value in column.moves.items())

    def _gubs(self, moves: Vector) -> Iterator[int]:
        return (g for j in moves for g in self.gubs_of[j])

    def _confirmed(self, vector: Vector) -> Column:
        tableau, name = self.tableau, f"column {self.next_id}"
        require(
            all(0 <= j < len(tableau.costs) and value > 0 for j, value in vector.items()),
            f"{name} is malformed",
        )
        moves = {j: value for j, value in vector.items() if j < len(tableau.upper)}
        require(moves, f"{name} has no move")
        gubs = list(self._gubs(moves))
        require(
            len(set(gubs)) == len(gubs) and all(moves[j] <= tableau.upper[j] for j in moves),
            f"{name} breaks a bound or a GUB",
        )
        for j in vector.keys() - moves.keys():
            require(vector[j] <= tableau.certain(moves, j), f"{name} is lifted too far")
        cost = sum(tableau.costs[j] * value for j, value in vector.items())
        return Column(moves, sum(1 << g for g in gubs), cost)


def _key(column: Column) -> tuple[int, ...]:
    return (*column.moves, *column.moves.values(), column.cost)
