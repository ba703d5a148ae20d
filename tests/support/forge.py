"""Take a certificate apart and put it together again, checksums and all.

Written from docs/proofs.md, without the product's reader or writer.
"""

import json
import struct
import zlib
from dataclasses import dataclass

import numpy as np


def start(version):
    return b"ibmcpp proof\r\n\x1a\n" + struct.pack("<I", version)


START = start(2)
NO_CLAIM = {"solution": None, "cost": None, "bound": None}
# The rules of the family `tree`.
BRANCH, ALPHA, BOUND, BLOCKED, TRIANGLES, STARS, LAYERS, ORBITS, SPECTRA, PART, END = range(1, 12)
PROBE, ROWS, CONFINED = 12, 13, 14


def frame(kind, content):
    stored = zlib.compress(content, 1)
    return struct.pack("<cIII", kind, len(content), len(stored), zlib.crc32(kind + stored)) + stored


def encode(steps):
    parts = []
    for rule, arrays in steps:
        parts.append(bytes([rule, len(arrays)]))
        for array in (np.asarray(array, dtype="<i8") for array in arrays):
            parts.append(struct.pack("<BI", 8, array.size) + array.tobytes())
    return b"".join(parts)


def decode(content):
    position = 0
    while position < len(content):
        rule, count = content[position : position + 2]
        position += 2
        arrays = []
        for _ in range(count):
            form, length = struct.unpack_from("<BI", content, position)
            width, planes = (1, form - 128) if form > 128 else (form, 0)
            array = (
                np.frombuffer(content, f"<i{width}", length, position + 5).astype("i8") << planes
            )
            position += 5 + width * length
            for plane in range(planes):
                bits = np.frombuffer(content, "u1", (length + 7) // 8, position)
                array |= np.unpackbits(bits, count=length, bitorder="little") << plane
                position += len(bits)
            arrays.append(array)
        yield rule, arrays


@dataclass
class Proof:
    """`steps` is a list of (rule, arrays)."""

    header: dict
    steps: list
    claim: dict
    version: int = 2

    @classmethod
    def load(cls, path):
        data, position, contents = path.read_bytes(), len(START), []
        while position < len(data):
            _, size, deflated_size, _ = struct.unpack_from("<cIII", data, position)
            stored = data[position + 13 : position + 13 + (deflated_size or size)]
            contents.append(zlib.decompress(stored) if deflated_size else stored)
            position += 13 + len(stored)
        header, *blocks, claim = contents
        (version,) = struct.unpack_from("<I", data, len(START) - 4)
        return cls(json.loads(header), list(decode(b"".join(blocks))), json.loads(claim), version)

    def depths_with_potentials(self):
        return {len(arrays[0]) // 2 for rule, arrays in self.steps if rule in (3, 5)}

    def depths_with_squares(self):
        return {len(each[0]) // 2 for rule, each in self.steps if rule in (3, 5) and len(each[7])}

    def save(self, path):
        header, claim = (json.dumps(record).encode() for record in (self.header, self.claim))
        steps = frame(b"S", encode(self.steps))
        path.write_bytes(start(self.version) + frame(b"H", header) + steps + frame(b"C", claim))
        return path
