"""Numbers as people write them, read exactly.

Whether "1,234" is a little over one or over a thousand is a property of the whole file. So the
decimal mark is settled first, from the numerals that can be read in one way only.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from ibmcpp._errors import InputError

Number = int | float | Decimal  #: A float stands for the shortest decimal that gives it.

_LONGEST = 100
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u221e": "inf"})
_NOT_FINITE = re.compile(r"[+-]?(inf|infinity|nan)", re.IGNORECASE)
_WHOLE = re.compile(r"[0-9]{1,15}\.0{0,30}|[0-9](\.[0-9]{0,30})?[eE]\+0[0-9]")
_OTHER_MARK = {".": ",", ",": "."}
_PLAIN = {
    mark: re.compile(rf"-?[0-9]{{1,15}}(\{mark}[0-9]{{1,30}})?(e[+-][0-9][0-9])?") for mark in ".,"
}
_is_plain = _PLAIN["."].fullmatch
_NUMERAL = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)"
        rf"(\d*|[1-9]\d{{0,2}}([{other} ']\d{{3}})+)"  # digits, perhaps in groups of three
        rf"([{mark}]\d*)?([eE][+-]?\d{{1,3}}| ?%)?",
        re.ASCII,
    )
    for mark, other in _OTHER_MARK.items()
}


class Token(NamedTuple):
    """A word or a cell of a file, and where it stands."""

    text: str
    path: str
    line: int
    column: int

    @property
    def place(self) -> str:
        return f"{self.path}, line {self.line}, column {self.column}"

    @property
    def quoted(self) -> str:
        return repr(self.text if len(self.text) <= 40 else self.text[:37] + "...")


def is_numeral(text: str) -> bool:
    """Whether this is a number under either decimal mark. NaN, infinity and percentages count."""
    return bool(_is_plain(text) or _marks_that_fit(_tidy(text)))


def as_whole(text: str) -> str:
    """The digits of a whole number that is written like 3.0 or 3.00e+00. Other text is kept."""
    if not text.isdecimal() and _WHOLE.fullmatch(text) and Decimal(text) == int(Decimal(text)):
        return str(int(Decimal(text)))
    return text


def read_numbers(
    tokens: Iterable[Token], *, texts: Sequence[str] | None = None, mark: str | None = None
) -> list[Number]:
    """The tokens' values.

    If the `texts` are given, the tokens are only searched for the place of a fault. So a million
    numbers need no million tokens.
    """

    def place(text: str) -> str:
        return next(token for token in tokens if token.text == text).place

    texts = [token.text for token in tokens] if texts is None else texts
    distinct = list(dict.fromkeys(texts))
    values = dict(zip(distinct, parse_numbers(distinct, place, mark, " "), strict=True))
    return list(map(values.__getitem__, texts))


def parse_numbers(
    cells: list[Any], place: Callable[[str], str], mark: str | None, separator: str | None
) -> list[Any]:
    """The values of the texts among these cells, which may be infinite but are never NaN.

    `mark` is the decimal mark, if the user stated it. Otherwise the texts must show it.
    """
    if str not in set(map(type, cells)):
        return cells
    texts = [cell for cell in cells if isinstance(cell, str)]
    fits = (_marks_that_fit(_tidy(text)) for text in texts if not text.isdigit())
    mark = mark or next((marks for marks in fits if len(marks) == 1), None)
    doubtful = "" if mark else ".," if _may_group(cells, texts, separator) else ","
    is_plain = _PLAIN[mark or "."].fullmatch if doubtful != ".," else str.isdecimal
    known = _computed(list(filter(is_plain, texts))) if mark == "." else {}

    def value(text: str) -> Number:
        try:
            if len(text) <= _LONGEST and is_plain(text):
                return _value(text.replace(",", "."))
            return _value(_plain(_tidy(text), mark, doubtful))
        except ValueError as error:
            raise InputError(f"{place(text)}: {text!r:.42} {error}") from None

    return [known.get(cell) or value(cell) if isinstance(cell, str) else cell for cell in cells]


def has_printed_doubles(cells: Iterable[Any]) -> bool:
    """Whether a numeral stands for a shorter one, as 0.10000000000000001 does for 0.1."""
    texts = (x.replace(",", ".").lower() for x in cells if isinstance(x, str) and len(x) > 17)
    return any(Decimal(str(_value(x))) != Decimal(x) for x in filter(_is_plain, texts))


def _may_group(cells: list[Any], texts: list[str], separator: str | None) -> bool:
    """Whether the point in 1.200 may group thousands, where no numeral shows that it does not."""
    if separator == ";":  # as in the countries that write them so
        return True
    has_bare = len(texts) < len(cells) or any(text.isdecimal() and text != "0" for text in texts)
    # Between commas a point is the rule. But nobody who writes 950 bare pads 1.2 with zeros.
    is_padded = any("." in text and text.endswith("0") for text in texts)
    return has_bare and (is_padded or separator not in (",", " "))


def _computed(texts: list[str]) -> dict[str, float]:
    """The values of those plain numerals that are far from every decimal of 13 digits.

    A program's floats are nearly all of this kind, and NumPy tells so for a million at once. They
    will be rounded, so they need none of the care that `_value` takes.
    """
    near = np.fromiter(map(float, texts), np.float64, len(texts))
    sizes = np.abs(near)
    sizes[(sizes < 1e-9) | (sizes >= 1e12)] = 1
    digits = sizes * 10 ** (12 - np.floor(np.log10(sizes)))
    is_long = np.abs(digits - np.rint(digits)) > 0.02
    return dict(zip(compress(texts, is_long.tolist()), near[is_long].tolist(), strict=True))


def _plain(text: str, mark: str | None, doubtful: str) -> str:
    """The numeral as Python writes it."""
    if not (fits := _marks_that_fit(text)) or "nan" in text.lower():
        raise ValueError("is not a number")
    if mark and mark not in fits:
        raise ValueError(f"is not a number in a file whose decimal mark is {mark!r}")
    if any(each in text for each in doubtful):
        raise ValueError(
            "may hold a decimal mark or a thousands separator; "
            "write the thousands without one, or for a table give --decimal . or --decimal ,"
        )
    plain = re.sub(f"[{_OTHER_MARK[mark or '.']} ']", "", text).replace(",", ".")
    return plain[:-1] + "e-2" if plain.endswith("%") else plain


def _tidy(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_SIGNS)


@lru_cache(maxsize=2**12)
def _marks_that_fit(text: str) -> str:
    if len(text) > _LONGEST:
        return ""
    if (text.isascii() and text.isdigit()) or _NOT_FINITE.fullmatch(text):
        return ".,"
    return "".join(mark for mark, pattern in _NUMERAL.items() if pattern.fullmatch(text))


def _value(text: str) -> Number:
    """A float wherever one can stand for the numeral, since arrays of floats are fast."""
    if text.isdecimal():
        return int(text)
    near = float(text)
    if len(text) <= 15 and not near.is_integer() and 1e-300 < abs(near) < 1e12:
        return near
    if (value := Decimal(text)).is_infinite():
        return near
    if value == value.to_integral_value():
        return int(value)
    # With 17 digits or more, a program prints a double: 0.10000000000000001 stands for 0.1.
    digits = len(value.as_tuple().digits)
    is_double = digits >= 17 and Decimal(f"{near:.{digits - 1}e}") == value
    return near if is_double or Decimal(repr(near)) == value or _is_long(near) else value


def _is_long(near: float) -> bool:
    return 1e-300 < abs(near) < 1e12 and len(repr(near).partition("e")[0].lstrip("-0.")) > 15
