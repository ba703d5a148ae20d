"""The options `select` and `row`: a researcher's own rules, called from within Figure 1.

docs/method.md describes them.
"""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import TypeVar

from ibmcpp import _core
from ibmcpp._errors import InputError
from ibmcpp._methods.basis.inspection import Inspector
from ibmcpp._methods.basis.tableau import Row, Tableau, Vector, require_int64
from ibmcpp._methods.contract import Run
from ibmcpp._run.trace import Column, linear_form

Key = TypeVar("Key")


@dataclass(frozen=True)
class NamedRow:
    """terms · t ≤ bound, in the names that columns use."""

    terms: dict[str, int]
    bound: int
    # The multipliers and the divisor that give this row, unless it is only assumed.
    _derivation: tuple[Vector, int] | None = field(default=None, repr=False)

    def excess(self, column: Column) -> int:
        """Positive if the column violates the row."""
        activity = sum(self.terms.get(name, 0) * value for name, value in column.entries.items())
        return activity - self.bound

    def __str__(self) -> str:
        return f"{linear_form(self.terms)} <= {self.bound}"


class TableauView:
    """What the option `row` is shown: the stored `rows`, and the `upper` bound of each move."""

    def __init__(self, tableau: Tableau) -> None:
        self._tableau = tableau
        self.upper = tableau.named({j: most for j, most in enumerate(tableau.upper) if most})
        self.rows = tuple(self.combine({r: 1}) for r in range(len(tableau.rows)))

    def combine(self, multipliers: Mapping[int, int], divisor: int = 1) -> NamedRow:
        """The sum of multipliers[r] times row r, divided and rounded down. Proofs accept it."""
        numbers = _whole(multipliers, "multipliers")
        for r, times in numbers.items():
            if r not in range(len(self._tableau.rows)) or times < 0:
                raise InputError(f"row: cannot take row {r!r} of the tableau {times} times")
        if not isinstance(divisor, Integral) or divisor < 1:
            raise InputError(f"row: the divisor must be a positive integer, not {divisor!r}")
        derivation = {int(r): times for r, times in numbers.items()}, int(divisor)
        terms, bound = _derive(self._tableau, *derivation)
        return NamedRow(self._tableau.named(terms), bound, derivation)

    def assume(self, terms: Mapping[str, int], bound: int) -> NamedRow:
        """A row that is valid on the caller's word. The verdict rests on it, and has no proof."""
        if not isinstance(bound, Integral) or bound < 0:
            raise InputError(f"row: a valid row has a whole bound of 0 or more, not {bound!r}")
        return NamedRow(_whole(terms, "terms"), int(bound))


class Hooks:
    """Stands between one search and the user's functions while it is entered."""

    def __init__(self, inspector: Inspector, run: Run) -> None:
        self._inspector = inspector
        self._tableau = inspector.tableau
        self._search = inspector.search
        self._run = run
        self._offered: dict[int, Column] = {}

    def __enter__(self) -> None:
        options = self._run.options
        if options.row is not None:
            self._view = TableauView(self._tableau)
            self._moves = {self._tableau.name(j): j for j in range(len(self._tableau.upper))}
        self._search.set_hooks(
            None if options.select is None else self._select,
            None if options.row is None else self._row,
        )

    def __exit__(self, *_: object) -> None:
        self._search.set_hooks(None, None)

    def _select(self, ids: list[int]) -> int:
        assert self._run.options.select is not None
        self._offered = {v: self._offered.get(v) or self._inspector.column(v) for v in ids}
        choice = self._run.options.select(list(self._offered.values()))
        for v, offered in self._offered.items():
            if offered is choice:
                return v
        raise InputError(f"select must return one of the columns that it is given, not {choice!r}")

    def _row(self, v: int) -> _core.DerivedRow | None:
        assert self._run.options.row is not None
        given = self._run.options.row(self._inspector.column(v), self._view)
        if given is None:
            return None
        if not isinstance(given, NamedRow):
            raise InputError(f"row must return None or a row made by the tableau, not {given!r}")
        multipliers, divisor = given._derivation or ({}, 1)
        if not self._tableau.combines_rows and [*multipliers.values(), divisor] != [1, 1]:
            raise InputError(f"row: gilmore takes only one of tableau.rows, not {given}")
        row = _derive(self._tableau, multipliers, divisor) if multipliers else self._assumed(given)
        if row.activity(self._search.entries(v)) <= row.bound:
            raise InputError(
                f"row: the column {self._inspector.column(v)} does not violate {given}"
            )
        require_int64(divisor, *multipliers.values())
        if self._run.options.trace:
            self._inspector.own_rows[v] = self._tableau.text(row)
        return _core.DerivedRow(row.for_core(), multipliers, divisor)

    def _assumed(self, row: NamedRow) -> Row:
        if self._run.proof:
            raise InputError(f"row: a proof cannot assume {row}; derive it with tableau.combine")
        for name in row.terms:
            if name not in self._moves:
                raise InputError(f"row: {name!r} is not a move of the tableau")
        return Row({self._moves[name]: a for name, a in row.terms.items()}, row.bound)


def _derive(tableau: Tableau, multipliers: Vector, divisor: int) -> Row:
    terms: Counter[int] = Counter()
    for r, times in multipliers.items():
        terms.update({j: times * a for j, a in tableau.rows[r].terms.items()})
    bound = sum(times * tableau.rows[r].bound for r, times in multipliers.items())
    return Row({j: a // divisor for j, a in terms.items() if a // divisor}, bound // divisor)


def _whole(numbers: Mapping[Key, int], what: str) -> dict[Key, int]:
    if not isinstance(numbers, Mapping) or not all(
        isinstance(value, Integral) for value in numbers.values()
    ):
        raise InputError(f"row: the {what} must be a dict of integers, not {numbers!r}")
    return {key: int(value) for key, value in numbers.items()}
