"""An integer program as its author wrote it: names, exact fractions, two-sided rows.

Files and arrays both arrive here. `ILP` then scales the program to integers.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction

from ibmcpp._errors import InputError

Number = int | Fraction

INFINITY = 10**20
"""By the convention of MIP solvers, a bound of this size or more is no bound."""

_DECIMAL = re.compile(r"[+-]?([0-9]{1,99}\.?[0-9]{0,99}|\.[0-9]{1,99})([eEdD][+-]?0*[0-9]{1,3})?")


@dataclass(slots=True)
class Variable:
    """A bound of None is no bound."""

    name: str
    integer: bool = False
    cost: Number = 0
    lower: Number | None = 0
    upper: Number | None = None


@dataclass(slots=True)
class Constraint:
    """lower <= the sum of terms[j] * x[j] <= upper. A side of None is no limit."""

    name: str
    terms: dict[int, Number] = field(default_factory=dict)
    lower: Number | None = None
    upper: Number | None = None


@dataclass(slots=True)
class Program:
    variables: list[Variable] = field(default_factory=list)
    constraints: list[Constraint] = field(default_factory=list)
    constant: Number = 0
    maximize: bool = False
    # The sizes of the floats that stand for nothing shorter. An objective with one is rounded.
    long: set[Number] = field(default_factory=set)
    # The continuous variables that were taken as integers on request.
    made_integer: tuple[str, ...] = ()
    # What a reader has to say of how it took the file.
    notes: list[str] = field(default_factory=list)

    def take_sense(self, stated: bool | None, asked: bool | None) -> None:
        """Each is true for a maximum, and None if the file or the user does not say."""
        if None not in (stated, asked) and stated != asked:
            senses = ["a minimum", "a maximum"]
            raise InputError(f"the file states {senses[bool(stated)]}, not {senses[bool(asked)]}")
        self.maximize = bool(stated or asked)


def parse_number(text: str) -> Number:
    """The exact value of a decimal numeral, or of one over another. Else raises ValueError."""
    above, _, below = text.partition("/")
    if below and _DECIMAL.fullmatch(above) and _DECIMAL.fullmatch(below) and parse_number(below):
        value = Fraction(parse_number(above), parse_number(below))
        return value.numerator if value.denominator == 1 else value
    if not _DECIMAL.fullmatch(text):
        hint = ": write decimals with a point, and no commas" if "," in text else ""
        raise ValueError(f"{text[:40]!r} is not a finite number{hint}")
    if text.lstrip("+-").isdigit():
        return int(text)
    value = Fraction(Decimal(text.lower().replace("d", "e")))
    return value.numerator if value.denominator == 1 else value


def parse_extended(text: str, parse: Callable[[str], Number]) -> Number:
    """As `parse` reads it, with the spellings of infinity."""
    if re.fullmatch(r"[+-]?inf(inity)?", text, re.IGNORECASE):
        return -INFINITY if text[0] == "-" else INFINITY
    return parse(text)


def as_lower(value: Number) -> Number | None:
    if value >= INFINITY:
        raise ValueError("a lower limit cannot be +infinity (1e20 or more)")
    return None if value <= -INFINITY else value


def as_upper(value: Number) -> Number | None:
    if value <= -INFINITY:
        raise ValueError("an upper limit cannot be -infinity (-1e20 or less)")
    return None if value >= INFINITY else value


def format_number(value: Number) -> str:
    """A decimal numeral where one is exact, and a fraction otherwise."""
    places = value.denominator.bit_length()
    digits, rest = divmod(abs(value.numerator) * 10**places, value.denominator)
    if rest or value.denominator == 1:
        return str(value)
    whole, part = divmod(digits, 10**places)
    return f"{'-' * (value < 0)}{whole}.{part:0{places}}".rstrip("0")
