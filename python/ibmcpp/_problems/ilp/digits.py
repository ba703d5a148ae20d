"""What the digits in an MPS or LP file, or a long float in an array, stand for.

A modelling tool holds doubles, and prints them to the digits that it likes: 1/10 as
0.10000000000000001, or 1/3 as 0.333333333333. Taken literally, those are another problem. A
numeral is replaced only by a number that prints as it does, and that is too simple to do so by
chance. Where a numeral alone has too few decimals to show that, its row or its file may.
"""

import math
import re
import sys
from collections.abc import Collection, Iterator
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from ibmcpp._errors import InputError
from ibmcpp._problems.ilp.program import Number, Program, format_number, parse_number
from ibmcpp._problems.ilp.standard import NO_BOUND

SIMPLE_DENOMINATOR = 10**4
_DOUBLE_DIGITS = 15  # every decimal of this length has a double of its own
_TOOL_DIGITS = 9  # A numeral with fewer digits and fewer decimals was probably typed.
_CBC_MPS_DIGITS = 8  # CBC has room for no more in a negative number, such as -0.33333333.
_TYPED_DIGITS = 10  # People write no more, so a longer numeral that is kept is worth a note.
# An interval of width w holds a fraction with a denominator up to q about once in 3 / (w·q²) times.
_BY_CHANCE = Fraction(1, 10**4)
_BY_CHANCE_IN_CBC = Fraction(1, 10)
_BY_CHANCE_IN_CONTEXT = Fraction(1, 100)
_BY_CHANCE_IN_DOUBLES = Fraction(1, 10**7)  # A file may hold a million that stand for nothing.
_SIMPLE_SQUARED = Fraction(SIMPLE_DENOMINATOR**2)
_SMALL_DENOMINATOR = 100
_MOST_DENOMINATORS = 8
_CBC_MPS = re.compile(r"^ N  OBJROW *$", re.MULTILINE)
_FIVE_DECIMALS = re.compile(r"(?<![^\s+-])[0-9]+\.([0-9]+)(?!\S)")


class _Noise(NamedTuple):
    """A relative error of doubles, and how short a decimal must be to be seen through it."""

    digits: int
    short_digits: int


# That of a few operations, and that of a difference such as 10.1 - 10.
_NOISES = _Noise(15, 10), _Noise(12, 6)


class _Kept(NamedTuple):
    """A program's numeral that stands for nothing simpler by itself."""

    text: str
    printed: Fraction  #: the unit to which it may have been rounded


class Digits:
    """Reads the numerals of one file, and remembers what it made of them."""

    def __init__(self, text: str = "", *, decimals: bool = False, fractions: bool = False) -> None:
        """With neither `decimals` nor `fractions` to look for, numerals are taken as written."""
        self._decimals, self._fractions = decimals, fractions
        self._is_cbc = fractions and _has_cbc_fractions(text)
        self._tool_digits = _CBC_MPS_DIGITS if _CBC_MPS.search(text, 0, 1000) else _TOOL_DIGITS
        self._values: dict[str, Number] = {}
        self.changed: dict[str, Number] = {}
        self.long: set[Number] = set()  #: The sizes of the doubles that stand for nothing shorter.
        # Numerals that are too short to tell from the fraction that they may stand for, by size.
        self._doubts: dict[Number, tuple[str, Fraction]] = {}
        self._kept: dict[tuple[int, int], _Kept] = {}
        self._kept_in_a_row: str | None = None

    def __call__(self, text: str) -> Number:
        if (value := self._values.get(text)) is None:
            value = written = parse_number(text)
            if (
                self._decimals
                and isinstance(written, Fraction)
                and "/" not in text
                and not _is_double(written)
            ):
                value = self._meant(text.lower().replace("d", "e"), written)
                if value != written:
                    self.changed[text] = value
            self._values[text] = value
        return value

    def settle(self, program: Program) -> None:
        """Read the numerals that were kept once more, now that their neighbours are known."""
        if self._kept and self._fractions:
            if self._tool_digits == _TOOL_DIGITS and not self._is_cbc:  # CBC's lengths vary.
                self._pad_short_numerals()
            self._settle_coefficients(program)
            for row in program.constraints:
                terms = row.terms.values()
                row.lower, row.upper = self._side(row.lower, terms), self._side(row.upper, terms)
            for each in program.variables:
                if each.integer:
                    each.lower = self._side(each.lower, [1])
                    each.upper = self._side(each.upper, [1])
        rows = program.constraints if self._kept else ()
        numbers = (x for row in rows for x in (*row.terms.values(), row.lower, row.upper))
        texts = (kept.text for kept in map(self._kept_as, numbers) if kept)
        most = _TYPED_DIGITS if self._tool_digits == _TOOL_DIGITS and not self._is_cbc else 0
        self._kept_in_a_row = next((text for text in texts if _length(text) > most), None)

    def require_clear_rows(self, program: Program) -> None:
        """0.333333 x ≥ 1 needs x = 4, and x / 3 ≥ 1 only x = 3."""
        for row in program.constraints if self._doubts else ():
            for number in (*row.terms.values(), row.lower, row.upper):
                if number and (doubt := self._doubts.get(max(number, -number))):
                    raise InputError(
                        f"row {row.name!r}: {doubt[0]} may be a rounding of {doubt[1]}, which has "
                        f"other solutions; write {doubt[1]}, or give --numbers as-written"
                    )

    def notes(self, way_out: str) -> Iterator[str]:
        if self.changed:
            text, value = min(self.changed.items(), key=lambda item: item[1].denominator)
            yield (
                f"digits that a program printed are read as what they stand for, such as {text} "
                f"as {format_number(value)}; {way_out}"
            )
        if self._kept_in_a_row:
            yield (
                f"numbers in rows such as {self._kept_in_a_row} are taken exactly as they print, "
                "with no tolerance; if they were rounded, write fractions or scale the rows"
            )

    def _meant(self, text: str, written: Fraction) -> Number:
        if _length(text) > _DOUBLE_DIGITS:
            if not 1e-200 < abs(near := float(text)) < 1e15:
                return written
            if text == repr(near):
                return self._double(near, written)
            is_double = abs(Fraction(near) - written) <= _places(text)[2]
            return self._double(near, Fraction(Decimal(repr(near)))) if is_double else written
        digits, last, printed = _places(text)
        if self._is_cbc:
            if last == printed and _cbc_fraction(text) in (None, written):
                self._keep(text, written, printed)
            return _cbc_fraction(text) or written
        most_squared = _BY_CHANCE / last
        if digits == _DOUBLE_DIGITS:  # as one double in ten is, printed in full
            most_squared = min(most_squared, max(_BY_CHANCE_IN_DOUBLES / last, _SIMPLE_SQUARED))
        fraction = _simple(written, printed / 2, most_squared)
        if fraction is None and digits >= self._tool_digits:
            self._keep(text, written, printed)
        if fraction is None or fraction == written:
            return written
        is_printed = digits >= self._tool_digits or last <= Fraction(1, 10**self._tool_digits)
        if self._fractions and is_printed:
            return fraction
        self._doubts[abs(written)] = text, fraction
        return written

    def _double(self, value: float, shortest: Fraction) -> Number:
        text = repr(value)
        if _length(text) <= _DOUBLE_DIGITS:  # perhaps another tool's digits, saved again
            return self._meant(text, shortest)
        for digits, short_digits in _NOISES:
            if _length(rounded := f"{value:.{digits}g}") <= short_digits:
                return parse_number(rounded)
        if self._fractions and (fraction := _fraction_behind(value, shortest)):
            return fraction
        self.long.add(abs(shortest))
        self._keep(text, shortest, _places(text)[2])
        return shortest

    def _keep(self, text: str, value: Fraction, printed: Fraction) -> None:
        self._kept[abs(value.numerator), value.denominator] = _Kept(text.lstrip("+-"), printed)

    def _kept_as(self, value: Number | None) -> _Kept | None:
        return self._kept.get((abs(value.numerator), value.denominator)) if value else None

    def _pad_short_numerals(self) -> None:
        """A tool that prints 0.333333333333 means 1234567.33300 by 1234567.333."""
        lengths = (_length(text.lower().replace("d", "e")) for text in self._endless())
        length = min(min(lengths, default=0), _DOUBLE_DIGITS)
        for key, (text, printed) in self._kept.items():
            if (zeros := length - len(Decimal(text).as_tuple().digits)) > 0:
                self._kept[key] = _Kept(text, printed / 10**zeros)

    def _endless(self) -> dict[str, Number]:
        """The numerals that were read as fractions whose decimals do not end."""
        return {text: value for text, value in self.changed.items() if "/" in format_number(value)}

    def _settle_coefficients(self, program: Program) -> None:
        """Beside 0.333333333333, the numeral 12345678.3333 has thirds too, or thirtieths."""
        found = {value.denominator for value in self._endless().values()}
        smallest = [q for q in sorted(found)[:_MOST_DENOMINATORS] if q <= _SMALL_DENOMINATOR]
        denominators = sorted({q * power for q in smallest for power in (1, 10, 100)})
        coarse = _BY_CHANCE / max(denominators, default=1) ** 2  # Finer ones have shown their own.
        sizes = {}
        for key, (text, printed) in self._kept.items():
            for q in denominators if printed > coarse else ():
                if near := _multiple(Fraction(*key), Fraction(1, q), printed / 2):
                    if near != Fraction(*key):
                        sizes[key] = self.changed[text] = near
                    break
        if not sizes:
            return

        def settled(value: Number) -> Number:
            size = sizes.get((abs(value.numerator), value.denominator))
            return value if size is None else size if value > 0 else -size

        program.constant = settled(program.constant)
        for each in program.variables:
            each.cost = settled(each.cost)
        for row in program.constraints:
            row.terms = {j: settled(value) for j, value in row.terms.items()}

    def _side(self, side: Number | None, terms: Collection[Number]) -> Number | None:
        """A row takes only multiples of one unit, and a side that is all but one means that one.

        A tool moves the constants of a row to its side, whose noise is then that of the terms.
        """
        if side is None or (kept := self._kept_as(side)) is None or not any(terms):
            return side
        if any(map(self._kept_as, terms)):
            return side
        denominator = 1
        for each in {term.denominator for term in terms}:
            if (denominator := math.lcm(denominator, each)) >= NO_BOUND:
                return side
        unit = Fraction(math.gcd(*(term.numerator for term in terms)), denominator)
        scale = max(abs(Fraction(side)), min(abs(Fraction(term)) for term in terms if term))
        near = _multiple(side, unit, kept.printed / 2 + Fraction(scale, 10 ** _NOISES[-1].digits))
        if near is None or near == side or _is_margin(abs(near - side)):
            return side
        self.changed[kept.text] = abs(near)
        return near


def _is_double(value: Number) -> bool:
    """Then nothing was lost in printing it, as for 1000000000000.375."""
    is_dyadic = value.denominator.bit_count() == 1
    return is_dyadic and abs(value.numerator).bit_length() <= sys.float_info.mant_dig


def _fraction_behind(value: float, shortest: Fraction) -> Fraction | None:
    """The simple fraction that gives this double, as in an array, or gives it but for noise."""
    fraction = _simple(shortest, math.ulp(value), _SIMPLE_SQUARED)
    if fraction and float(fraction) == value:
        return fraction
    for digits, _ in _NOISES:
        noise = abs(value) / 10**digits
        if fraction := _simple(shortest, noise, float(_BY_CHANCE_IN_DOUBLES) / (2 * noise)):
            return fraction
    return None


def _multiple(value: Number, unit: Fraction, tolerance: Fraction) -> Fraction | None:
    """The multiple of the unit within the tolerance, unless there would often be one by chance."""
    near = round(value / unit) * unit
    return near if abs(near - value) <= tolerance <= unit * _BY_CHANCE_IN_CONTEXT / 2 else None


def _is_margin(offset: Fraction) -> bool:
    """Whether it has one digit, as in 0.999999999999. That is how people write "less than 1"."""
    text = format_number(offset)
    return "/" not in text and _length(text) == 1


def _length(text: str) -> int:
    """The count of significant digits."""
    return len(text.partition("e")[0].replace(".", "").strip("+-0"))


def _places(text: str) -> tuple[int, Fraction, Fraction]:
    """The count of significant digits, the unit of the last, and that of the last one printed."""
    _, digits, exponent = Decimal(text).as_tuple()
    count, printed = _length(text), int(exponent)
    return count, _power_of_ten(printed + len(digits) - count), _power_of_ten(printed)


@cache
def _power_of_ten(exponent: int) -> Fraction:
    return Fraction(10) ** exponent


def _simple(
    value: Fraction, tolerance: Fraction | float, most_squared: Fraction | float
) -> Fraction | None:
    """A fraction within the tolerance whose denominator, squared, is no more than that.

    One that is too near to be chance is a convergent of the value's continued fraction.
    """
    if (most := math.isqrt(int(most_squared))) < 2:
        return None
    (rest, error), p, q, last_p, last_q = value.as_integer_ratio(), 1, 0, 0, 1
    while error and (step := rest // error) * q + last_q <= most:
        p, q, last_p, last_q = step * p + last_p, step * q + last_q, p, q
        rest, error = error, rest % error
    above, below = tolerance.as_integer_ratio()
    return Fraction(p, q) if error * below <= above * q * value.denominator else None


def _cbc_fraction(text: str) -> Fraction | None:
    """A small fraction, or a tenth or a hundredth of one, that CBC would print like this."""
    _, last, printed = _places(text)
    for power in (1, 10, 100):
        most_squared = _BY_CHANCE_IN_CBC / (last * power)
        if fraction := _simple(Fraction(text) * power, printed * power / 2, most_squared):
            return fraction / power
    return None


def _has_cbc_fractions(text: str) -> bool:
    """Whether this is an LP file of CBC, as python-mip writes it, whose numbers are fractions.

    CBC prints five decimals, so one numeral proves little. Most of those that use all five must
    have a fraction.
    """
    if not text.startswith("\\Problem name:"):
        return False
    found = {match[0]: match[1] for match in _FIVE_DECIMALS.finditer(text)}
    if any(len(decimals) != 5 or len(numeral) > 99 for numeral, decimals in found.items()):
        return False
    full = [numeral for numeral in found if not numeral.endswith("00")]
    return 2 * sum(_cbc_fraction(numeral) is not None for numeral in full) > len(full)
