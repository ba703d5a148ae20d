"""The one place that turns a file into text: open, bound, decompress, decode, unify line ends.

`encode` is the way back.
"""

import io
import os
from collections.abc import Iterator
from pathlib import Path

from ibmcpp._errors import InputError, StrPath, file_errors, note

MAX_BYTES = 128 * 2**20
COMPRESSED_SUFFIXES = (".gz", ".xz", ".bz2")
WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

_CHUNK = 2**16


def read_text(path: StrPath, encoding: str | None = None) -> str:
    return decode(read_bytes(path), path, encoding)


def decode(data: bytes, path: StrPath, encoding: str | None) -> str:
    """The text, with "\\n" as its only line end. A byte-order mark outranks `encoding`."""
    if data.startswith(WORKBOOK_MARKS):
        raise InputError(f"{path}: this is a workbook or an archive, not text")
    is_marked = data.startswith((b"\xef\xbb\xbf", b"\xff\xfe", b"\xfe\xff", b"\0\0\xfe\xff"))
    try:
        text = data.decode(encoding) if encoding and not is_marked else _detected(data, path)
    except LookupError:
        raise InputError(f"{path}: there is no text encoding called {encoding!r}") from None
    except UnicodeError as error:
        raise InputError(f"{path}: not {encoding} text: {error}") from None

    # Control-Z ends a DOS file, and fixed-width exports pad theirs with NUL.
    del data
    text = text.lstrip("\ufeff").rstrip("\x1a\0")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(f"{path}, line {line}: a NUL byte, so this is not a text file")
    return text


def _detected(data: bytes, path: StrPath) -> str:
    from charset_normalizer import from_bytes

    # Unrestricted, the library takes short names for Chinese or Polish. A wide encoding has NULs.
    wide = (
        ["utf_16", "utf_16_le", "utf_16_be", "utf_32"] if b"\0" in data[:512].rstrip(b"\0") else []
    )
    # A table is no prose, so no amount of punctuation speaks against an encoding.
    matches = from_bytes(
        data,
        cp_isolation=["utf_8", *(wide or ["cp1252"])],
        threshold=99,
        preemptive_behaviour=False,
    )
    is_utf8 = not wide and any("utf_8" in match.could_be_from_charset for match in matches)
    if (match := matches["utf_8"] if is_utf8 else matches.best()) is None:
        raise InputError(
            f"{path}: neither Unicode nor Windows-1252 text; give its --encoding, such as cp1250"
        )
    if match.encoding == "cp1252":
        note(f"{path}: not UTF-8, so read as Windows-1252; --encoding names another code page")
    return str(match)


def encode(content: str | bytes, path: StrPath) -> bytes:
    """The bytes of a file called `path`, compressed if its name says so."""
    if isinstance(content, str):
        # Without a byte-order mark, Excel takes UTF-8 for the local code page.
        marked = suffix_of(path) in (".csv", ".tsv") and not content.isascii()
        content = content.encode("utf-8-sig" if marked else "utf-8")
    if (suffix := Path(path).suffix.lower()) not in COMPRESSED_SUFFIXES:
        return content
    from xopen import xopen

    packed = io.BytesIO()
    with xopen(packed, "wb", threads=0, format=suffix[1:]) as file:
        file.write(content)
    return packed.getvalue()


def lines_of(text: str) -> Iterator[str]:
    """The lines with their ends, without a second copy of the whole text."""
    start = 0
    while start < len(text):
        stop = text.find("\n", start + _CHUNK) + 1 or len(text)
        yield from io.StringIO(text[start:stop], newline="\n")
        start = stop


def uncompressed(path: StrPath) -> Path:
    """The path without a final ".gz", ".xz" or ".bz2"."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file is given by its path, not by a {type(path).__name__}")
    path = Path(path)
    return path.with_suffix("") if path.suffix.lower() in COMPRESSED_SUFFIXES else path


def suffix_of(path: StrPath) -> str:
    """The extension that tells the format, in lower case."""
    return uncompressed(path).suffix.lower()


def read_bytes(path: StrPath) -> bytes:
    from xopen import xopen

    uncompressed(path)  # which refuses what is no path
    with file_errors(path, "read"), Path(path).open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) <= MAX_BYTES:
        try:  # A stream has no name, so its content tells the compression.
            with xopen(io.BytesIO(data), "rb", threads=0) as unpacked:
                data = unpacked.read(MAX_BYTES + 1)
        except MemoryError:
            raise
        except Exception as error:  # Each compression library has errors of its own.
            raise InputError(f"{path}: damaged compressed data: {error}") from None
    if len(data) > MAX_BYTES:
        raise InputError(f"{path}: larger than the limit of {MAX_BYTES >> 20} MiB of text")
    return data
