"""Numbers as people write them, read exactly.

Whether "1,234" is a little over one or over a thousand is a property of the whole file. So the
decimal mark is settled first, from the numerals that can be read in one way only.
"""

import re
import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

from ibmcpp._errors import InputError

Number = int | Decimal

_LONGEST = 100
_SIGNS = str.maketrans({"\u2212": "-", "\u2013": "-", "\u2019": "'", "\u221e": "inf"})
_NOT_FINITE = re.compile(r"[+-]?(inf|infinity|nan)", re.IGNORECASE)
_OTHER_MARK = {".": ",", ",": "."}
_NUMERAL = {
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)"
        rf"(\d*|[1-9]\d{{0,2}}([{other} ']\d{{3}})+)"  # digits, perhaps in groups of three
        rf"([{mark}]\d*)?([eE][+-]?\d{{1,3}})?",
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
    """Whether this is a number under either decimal mark. NaN and infinity count."""
    return bool(_marks_that_fit(_tidy(text)))


def read_numbers(
    tokens: Sequence[Token], *, mark: str | None = None, usual: str | None = "."
) -> list[Number]:
    """The tokens' values, which may be infinite but are never NaN.

    `mark` is the decimal mark, if the user stated it. Otherwise the tokens must show it, except
    that a numeral like "1.234" is taken at face value where its mark is the `usual` one.
    """
    texts = [_tidy(token.text) for token in tokens]
    fits = {text: _marks_that_fit(text) for text in set(texts)}
    shown = mark or next((fits[text] for text in texts if len(fits[text]) == 1), None)

    values: dict[str, Number] = {}
    for token, text in zip(tokens, texts, strict=True):
        if text in values:
            continue
        if not fits[text] or "nan" in text.lower():
            raise InputError(f"{token.place}: {token.quoted} is not a number")
        if shown and shown not in fits[text]:
            raise InputError(
                f"{token.place}: {token.quoted} is not a number in a file whose decimal mark "
                f"is {shown!r}"
            )
        if not shown and any(m in text for m in ".," if m != usual):
            raise InputError(
                f"{token.place}: {token.quoted} may hold a decimal mark or a thousands separator; "
                "write the thousands without one, or for a CSV file give --decimal"
            )
        values[text] = _value(text, shown or ".")
    return [values[text] for text in texts]


def _tidy(text: str) -> str:
    return text if text.isascii() else unicodedata.normalize("NFKC", text).translate(_SIGNS)


@lru_cache(maxsize=2**12)
def _marks_that_fit(text: str) -> str:
    if len(text) > _LONGEST:
        return ""
    if (text.isascii() and text.isdigit()) or _NOT_FINITE.fullmatch(text):
        return ".,"
    return "".join(mark for mark, pattern in _NUMERAL.items() if pattern.fullmatch(text))


def _value(text: str, mark: str) -> Number:
    value = Decimal(re.sub(f"[{_OTHER_MARK[mark]} ']", "", text).replace(",", "."))
    return int(value) if value.is_finite() and value == value.to_integral_value() else value
