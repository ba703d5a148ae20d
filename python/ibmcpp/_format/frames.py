"""The bytes of a certificate: frames, and the steps inside them.

A certificate is untrusted. Every size is bounded before anything is allocated for it.
"""

import json
import os
import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import numpy.typing as npt

from ibmcpp._errors import InputError

MAGIC = b"ibmcpp proof\r\n\x1a\n"
VERSIONS = (1, 2, 3)
HEADER, STEPS, CLAIM = b"H", b"S", b"C"
FRAME = struct.Struct("<cIII")  # kind, size, deflated size or 0, CRC-32 of the kind and the data
MAX_FRAME = {1: 2**26, 2: 2**26, 3: 2**29}  # by the version

_RECORD_BYTES, _NUMBER_BYTES, _ROUNDING_ROOM = 2**16, 64, 2**14
_ARRAY = struct.Struct("<BI")  # form, length
_PACKED = 128
_TYPES = {width: np.dtype(f"<i{width}") for width in (1, 2, 4, 8)}

Numbers = npt.NDArray[np.signedinteger[Any]]


class Rejected(Exception):
    """The certificate does not prove its claim. `step` is the step at fault, if one is."""

    def __init__(self, reason: str, step: int | None = None) -> None:
        super().__init__(reason)
        self.reason = reason
        self.step = step

    def __str__(self) -> str:
        return self.reason if self.step is None else f"step {self.step}: {self.reason}"


def require(condition: object, reason: str) -> None:
    if not condition:
        raise Rejected(reason)


class Step(NamedTuple):
    """Steps are numbered from 1. The arrays keep their stored width: widen them before use."""

    number: int
    rule: int
    arrays: list[Numbers]


class StoredFrame(NamedTuple):
    """`version` is that of the file."""

    version: int
    kind: bytes
    size: int
    deflated: bool
    checksum: int
    stored: bytes

    def unpack(self) -> tuple[bytes, bytes]:
        """The kind and the content, if the checksum holds."""
        computed = zlib.crc32(self.stored, zlib.crc32(self.kind))
        require(computed == self.checksum, "the file is damaged: a checksum fails")
        return self.kind, self.content()

    def content(self) -> bytes:
        if not self.deflated:
            return self.stored
        unpacker = zlib.decompressobj()
        try:
            content = unpacker.decompress(self.stored, self.size + 1)
        except zlib.error:
            raise Rejected("the file is damaged: a frame does not decompress") from None
        require(len(content) == self.size and unpacker.eof, "a frame belies its declared size")
        return content


def read_frames(file: BinaryIO, skipped: bytes | None = None) -> Iterator[StoredFrame]:
    """All but those of the kind that is `skipped`."""
    require(file.read(len(MAGIC)) == MAGIC, "this is not a certificate")
    version = int.from_bytes(_read(file, 4), "little")
    if version not in VERSIONS:
        raise InputError(
            f"the certificate has format version {version}, and this checker knows versions "
            f"up to {VERSIONS[-1]}; a newer ibmcpp may read it"
        )
    while first := file.read(1):
        kind, size, deflated_size, checksum = FRAME.unpack(first + _read(file, FRAME.size - 1))
        require(
            max(size, deflated_size) <= MAX_FRAME[version],
            "a frame is larger than the format allows",
        )
        if kind == skipped:
            file.seek(deflated_size or size, os.SEEK_CUR)
            continue
        stored = _read(file, deflated_size or size)
        yield StoredFrame(version, kind, size, deflated_size > 0, checksum, stored)


def read_steps(content: bytes, number: int) -> Iterator[Step]:
    """The steps of one frame, the first of which has the given number."""
    position = 0
    while position < len(content):
        try:
            rule, count = content[position], content[position + 1]
            position += 2
            arrays = []
            for _ in range(count):
                array, position = _read_array(content, position)
                arrays.append(array)
        except (LookupError, ValueError, struct.error):
            raise Rejected("it is malformed", number) from None
        yield Step(number, rule, arrays)
        number += 1


class Header(NamedTuple):
    """Nothing in it has been checked. `rounding` is None if it states none."""

    family: object
    digest: object
    rounding: object


def read_header(content: bytes, version: int) -> Header:
    if version >= 3:
        with suppress(Rejected):
            record = read_record(content, "rules", "problem", "rounding", numbers=_ROUNDING_ROOM)
            return Header(*record)
    family, digest = read_record(content, "rules", "problem")
    return Header(family, digest, None)


def read_record(content: bytes, *keys: str, numbers: int = 0) -> list[Any]:
    """The values of a JSON object that has just these keys, and room for so many `numbers`."""
    require(len(content) <= _RECORD_BYTES + _NUMBER_BYTES * numbers, "a record is too long")
    try:
        record = json.loads(content, object_pairs_hook=_object)
    except (ValueError, RecursionError):
        record = None
    require(isinstance(record, dict) and set(record) == set(keys), "a record is malformed")
    return [record[key] for key in keys]


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Readers of JSON disagree on which of two values of one key counts."""
    record = dict(pairs)
    require(len(record) == len(pairs), "a record repeats a key")
    return record


def _read_array(content: bytes, position: int) -> tuple[Numbers, int]:
    """An array, and the position after it."""
    form, length = _ARRAY.unpack_from(content, position)
    position += _ARRAY.size
    if not _PACKED < form < _PACKED + 8:
        return np.frombuffer(content, _TYPES[form], length, position), position + form * length
    planes, plane_size = form - _PACKED, (length + 7) // 8
    high = np.frombuffer(content, np.int8, length, position)
    low = np.frombuffer(content, np.uint8, planes * plane_size, position + length)
    *lower, bits = np.unpackbits(low, bitorder="little").reshape(planes, 8 * plane_size)
    for plane in reversed(lower):
        bits += bits
        bits += plane
    values = high.astype(np.int16)
    values <<= planes
    values += bits[:length]
    return values, position + length + planes * plane_size


def _read(file: BinaryIO, size: int) -> bytes:
    data = file.read(size)
    require(len(data) == size, "the file is truncated")
    return data
