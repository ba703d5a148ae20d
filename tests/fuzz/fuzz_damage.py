"""Seeded damage to a file: to its bytes, to its words, and to what lies below its checksums."""

import bz2
import gzip
import hashlib
import io
import json
import lzma
import re
import zipfile
import zlib

import numpy as np

from forge import START, Proof, encode, frame, start

CODECS = {".gz": gzip, ".xz": lzma, ".bz2": bz2}
EXTREMES = (0, 1, -1, 2, 127, 256, 1001, 2**16, 10**6, 2**31, -(2**31), 2**56, 2**63 - 1, -(2**63))
_WORDS = (
    *(str(number).encode() for number in (*EXTREMES, 2**64, 10**400)),
    *b"nan inf -inf 1e308 1e-320 1e999999999 1/0 0x1 1_0 .5 1,5".split(),
    *b'- + . e " , ; : \\ # * < = ['.split(),
    *(text.encode() for text in ("", "\0", "\r", "\t", "\n", "²", "٣", "−1", "\ufeff", "9" * 5000)),
)
_VALUES = (*EXTREMES, 2**64, None, True, 0.5, 1e308, float("nan"), "", "infeasible", [], [[]], {})
_TOKEN = re.compile(rb"([A-Za-z_]+|-?[0-9.]+(?:[eE][-+]?[0-9]+)?)")


def damage(path, rng, others):
    """Spoils the file in place. `others` are contents from which to borrow."""
    data = path.read_bytes()
    if rng.random() < 0.2:
        data = raw(data, rng)
    elif data.startswith(START[:-4]) and path.suffix != ".steps":
        data = _certificate(path, rng)
    elif data.startswith(b"ibmcpp checkpoint"):
        data = _checkpoint(path, rng)
    elif data.startswith(b"PK"):
        data = _archive(data, rng)
    elif codec := CODECS.get(path.suffix):
        data = codec.compress(_text(codec.decompress(data), rng, others))
    else:
        data = raw(data, rng) if b"\0" in data else _text(data, rng, others)
    path.write_bytes(data)


def _times(rng):
    return range(rng.choice((1, 1, 1, 2, 3, 6)))


def _shuffled(items, rng, new):
    """Replaces, inserts, drops, repeats or swaps items, or cuts the list short."""
    items = list(items)
    at, other = (rng.randrange(len(items) + 1) for _ in range(2))
    match rng.randrange(10):
        case 0:
            del items[at : at + rng.choice((1, 1, 4))]
        case 1:
            del items[at:]
        case 2:
            items[at:at] = items[at : at + rng.choice((1, 4))] * rng.choice((1, 1, 2, 300))
        case 3 if max(at, other) < len(items):
            items[at], items[other] = items[other], items[at]
        case 4:
            items.insert(at, new())
        case _:
            items[at : at + 1] = [new()]
    return items


def raw(data, rng):
    for _ in _times(rng):
        data = bytes(_shuffled(data, rng, lambda: rng.choice((0, 1, 127, 255, rng.randrange(256)))))
    return data


def _text(data, rng, others):
    for _ in _times(rng):
        source = rng.choice((data, rng.choice(others))) or b"0"
        if rng.random() < 0.3:
            lines, spare = data.splitlines(True), source.splitlines(True)
        else:
            lines, spare = _TOKEN.split(data), rng.choice((_WORDS, _TOKEN.split(source)))
        data = b"".join(_shuffled(lines, rng, lambda spare=spare: rng.choice(spare)))
    return data


def _archive(data, rng):
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    name = rng.choice([*members, *(3 * [n for n in members if re.search("sheet|content", n)])])
    # Most changes to the markup only make it ill-formed, so half of them are to values alone.
    parts = re.split(rb'((?<=>)[^<>]+(?=<)|(?<==")[^"]*)', members[name])
    if len(parts) > 1 and rng.random() < 0.5:
        for _ in _times(rng):
            at = rng.randrange(1, len(parts), 2)
            parts[at] = _text(parts[at], rng, parts[1::2])
        members[name] = b"".join(parts)
    else:
        members[name] = _text(members[name], rng, [members[name]])
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(zipfile.ZipInfo(name), content)
    return buffer.getvalue()


def _near(number, rng):
    changed = rng.choice((number + 1, number - 1, -number, 2 * number, rng.choice(EXTREMES)))
    return min(max(changed, -(2**63)), 2**63 - 1)


def _json(value, rng):
    if not value or rng.random() < 0.15:
        return rng.choice(_VALUES)
    if isinstance(value, dict):
        key = rng.choice(list(value))
        return value | {key: _json(value[key], rng)}
    if isinstance(value, list) and rng.random() < 0.3:
        return _shuffled(value, rng, lambda: rng.choice(value))
    if isinstance(value, list):
        at = rng.randrange(len(value))
        return [*value[:at], _json(value[at], rng), *value[at + 1 :]]
    if isinstance(value, str):
        return raw(value.encode(), rng).decode("latin-1")
    return _near(value, rng) if isinstance(value, int) else rng.choice(_VALUES)


def _step(step, rng):
    rule, arrays = step[0], list(step[1])
    if not arrays or rng.random() < 0.1:
        return rng.choice((*range(9), 254, 255)), arrays
    if rng.random() < 0.1:
        return rule, _shuffled(arrays, rng, list)[:255]
    at = rng.randrange(len(arrays))
    numbers = np.asarray(arrays[at], dtype=np.int64).tolist()
    if rng.random() < 0.15:
        arrays[at] = [rng.choice(EXTREMES)] * len(numbers)
    else:
        arrays[at] = _shuffled(numbers, rng, lambda: _near(rng.choice(numbers or [0]), rng))
    return rule, arrays


def _certificate(path, rng):
    proof = Proof.load(path)
    for _ in _times(rng):
        match rng.randrange(12):
            case 0:
                proof.header = _json(proof.header, rng)
            case 1 | 2:
                proof.claim = _json(proof.claim, rng)
            case 3:
                proof.version = rng.choice((1, 2, 3))
            case 4 | 5:
                proof.steps = _shuffled(
                    proof.steps, rng, lambda: rng.choice(proof.steps or [(1, [])])
                )
            case _ if proof.steps:
                at = rng.randrange(len(proof.steps))
                proof.steps[at] = _step(proof.steps[at], rng)
    # A claim of too much turns a damaged step that is accepted into a wrong verdict.
    if isinstance(proof.claim, dict) and rng.random() < 0.2:
        bound = proof.claim.get("bound")
        more = bound + 1 if isinstance(bound, int) and rng.random() < 0.7 else "infeasible"
        proof.claim = {"solution": None, "cost": None, "bound": more}
    header, claim = (json.dumps(record).encode() for record in (proof.header, proof.claim))
    steps = encode(proof.steps)
    frames = [
        frame(b"H", header),
        frame(b"S", raw(steps, rng) if rng.random() < 0.1 else steps),
        frame(b"C", claim),
    ]
    if rng.random() < 0.05:
        frames = _shuffled(frames, rng, lambda: frame(rng.choice((b"H", b"S", b"C", b"X")), b""))
    return start(proof.version) + b"".join(frames)


def _checkpoint(path, rng):
    magic, _, body = path.read_bytes().split(b"\n", 2)
    record, journal = json.loads(body), path.with_name(f"{path.name}.steps")
    if record["proof"] and rng.random() < 0.2:
        journal.write_bytes(steps := raw(journal.read_bytes(), rng))
        record["proof"] = len(steps), zlib.crc32(steps)
    else:
        for _ in _times(rng):
            record = _json(record, rng)
    body = json.dumps(record).encode()
    return b"\n".join((magic, hashlib.sha256(body).hexdigest().encode(), body))
