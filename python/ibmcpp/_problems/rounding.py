"""How numbers that do not fit into 64 bits are rounded, as a proof or a checkpoint states it.

Any rounding gives a relaxation, in which no solution is dearer than it really is. So its choice
needs no trust. docs/numbers.md has the specification.
"""

import re
from dataclasses import dataclass, field
from decimal import Context
from fractions import Fraction
from typing import Any, NamedTuple

from ibmcpp._errors import InputError

# A rounded problem's solution is called optimal if its gap is no more than this.
TOLERANCE = Fraction(1, 10**6)
NO_CAP = 2**62
# Caps that must rise do so eightfold each time, so this many roundings span any 64 bits.
MOST_ROUNDINGS = 20

_UNIT = re.compile(r"-?[1-9][0-9]{0,999}(/[1-9][0-9]{0,999})?")
_FIRST_HEADROOM, _GROWTH = 4, 8


class Grid(NamedTuple):
    """A number x counts as min(⌊x / unit⌋, cap) units. A negative unit rounds up."""

    unit: Fraction
    cap: int = NO_CAP

    def counts(self, multiples: Any, unit: Fraction) -> Any:
        """Of one of Python's integers times `unit`, or of an array of them, before the cap."""
        above, below = (unit / self.unit).as_integer_ratio()
        return multiples * above // below


@dataclass(frozen=True)
class Rounding:
    """A grid for each matrix of a QAP, or one for the objective of an integer program."""

    grids: tuple[Grid, ...]
    # How many times the greatest entry that a good solution pays for the next caps are to be.
    headroom: int = field(default=_FIRST_HEADROOM, compare=False)

    def next_headroom(self, has_cap_bitten: bool) -> int:
        return self.headroom * (_GROWTH if has_cap_bitten else 1)

    def record(self) -> list[list[str | int]]:
        return [[str(unit), cap] for unit, cap in self.grids]

    @classmethod
    def of_record(cls, record: Any) -> "Rounding":
        if not isinstance(record, list) or not all(map(_is_grid, record)):
            raise InputError("its rounding is malformed")
        return cls(tuple(Grid(Fraction(unit), cap) for unit, cap in record))


def unfit() -> InputError:
    return InputError("its rounding does not fit this problem")


def _is_grid(record: Any) -> bool:
    match record:
        case [str(unit), cap] if type(cap) is int:
            return bool(_UNIT.fullmatch(unit)) and 0 <= cap <= NO_CAP
    return False


def power_of_ten(value: Fraction) -> Fraction:
    """The place of the leading digit."""
    return Fraction(10) ** Context(prec=28).divide(value.numerator, value.denominator).adjusted()
