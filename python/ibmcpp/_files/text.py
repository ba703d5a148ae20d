"""The one place that turns a file into text: open, bound, gunzip, decode, unify line ends."""

import codecs
import gzip
import io
import os
import re
import zlib
from pathlib import Path

from ibmcpp._errors import InputError, StrPath, file_errors, note

MAX_BYTES = 256 * 2**20

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_STRAY_BYTE = re.compile("[\udc80-\udcff]")


def read_text(path: StrPath, encoding: str | None = None) -> str:
    """The text of a file, with "\\n" as its only line end.

    A byte-order mark outranks `encoding`. With neither, the text is UTF-8, and any bytes that
    are not are read as Windows-1252, with a warning.
    """
    data = _read_bytes(path)
    if data.startswith(_WORKBOOK_MARKS):
        raise InputError(f"{path}: this is a workbook or an archive, not text; save it as CSV")
    encoding = _marked_encoding(data) or encoding
    try:
        text = data.decode(encoding or "utf-8", "strict" if encoding else "surrogateescape")
    except LookupError:
        raise InputError(f"{path}: there is no text encoding called {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"{path}: not {encoding} text: {error}") from None

    # Control-Z ends a DOS file, and fixed-width exports pad theirs with NUL.
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = _line_of(text, text.index("\0"))
        raise InputError(f"{path}, line {line}: a NUL byte, so this is not a text file")
    if stray := _STRAY_BYTE.search(text):
        line = _line_of(text, stray.start())
        note(f"{path}, line {line}: not UTF-8, so read as Windows-1252")
        table = {0xDC00 + b: bytes([b]).decode("cp1252", "replace") for b in range(128, 256)}
        text = text.translate(table)
    return text


def suffix_of(path: StrPath) -> str:
    """The extension that tells the format: in lower case, and without a final ".gz"."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file is given by its path, not by a {type(path).__name__}")
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def _read_bytes(path: StrPath) -> bytes:
    with file_errors(path, "read"), Path(path).open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if data.startswith(b"\x1f\x8b") and len(data) <= MAX_BYTES:
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"{path}: damaged gzip data: {error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MiB of text")
    return data


def _marked_encoding(data: bytes) -> str | None:
    for marks, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(marks):
            return encoding
    if data.startswith(codecs.BOM_UTF8):
        return "utf-8"
    # UTF-16 without a mark: in text that is mostly digits, every other byte is zero.
    even, odd = data[0:512:2], data[1:512:2]
    for low, high, encoding in ((even, odd, "utf-16-le"), (odd, even, "utf-16-be")):
        if 2 * high.count(0) > len(high) and 0 not in low:
            return encoding
    return None


def _line_of(text: str, offset: int) -> int:
    return text.count("\n", 0, offset) + 1
