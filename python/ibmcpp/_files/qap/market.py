"""Matrix Market files, which SciPy reads."""

import io
import re
from typing import Any

import numpy as np

from ibmcpp._errors import InputError, StrPath
from ibmcpp._files.qap.stated import Stated, plainly
from ibmcpp._files.syntax import require_few
from ibmcpp._problems.qap.matrices import require_size

_BANNER = re.compile(r"\s*%%?MatrixMarket[ \t]+(.*)\n(?:[ \t]*(?:%.*)?\n)*+(.*)", re.IGNORECASE)
_LAYOUT = re.compile(r"matrix (coordinate|array) \w+ (general|(skew-)?symmetric|hermitian)")
_ENTRY = re.compile(r"\n[ \t]*+\S")
_VALUE = {"integer": r"-?\d+", "real": r"-?((\d+\.?\d*|\.\d+)([eE][+-]?\d+)?|(?i:inf(inity)?))"}


def is_market(text: str) -> bool:
    return bool(_BANNER.match(text))


def parse_market(text: str, path: StrPath) -> Stated:
    from scipy.io import mmread

    head = _BANNER.match(text)
    assert head
    kind, sizes, body = head[1].lower().split(), head[2].split(), text[head.end() :]
    if len(kind) != 4 or kind[2] not in (*_VALUE, "pattern"):
        raise InputError(
            f"{path}: the matrix must be integer, real or pattern, not {head[1]!r:.60}"
        )
    if not _LAYOUT.fullmatch(" ".join(kind)):
        raise InputError(
            f"{path}: the banner must read like 'matrix coordinate real general', "
            f"not {head[1]!r:.60}"
        )
    is_sparse = kind[1] == "coordinate"
    if len(sizes) != 2 + is_sparse or not all(re.fullmatch("[0-9]{1,18}", s) for s in sizes):
        raise InputError(f"{path}: {head[2]!r:.60} does not give the size of the matrix")
    require_size(map(int, sizes[:2]), str(path))
    if sizes[0] != sizes[1] and kind[3] != "general":
        raise InputError(f"{path}: a {kind[3]:.20} matrix must be square")
    require_few(_ENTRY, body, f"{path}: ")

    # SciPy stops reading a line where it stops understanding it, so that 1,5 would be 1.
    fields = [r"\d+"] * 2 * is_sparse + ([_VALUE[kind[2]]] if kind[2] in _VALUE else [])
    entry = r"[ \t]+".join(fields)
    if odd := re.search(rf"^(?![ \t]*({entry})?[ \t]*$).+", body, re.MULTILINE | re.ASCII):
        line = text.count("\n", 0, head.end() + odd.start()) + 1
        raise InputError(
            f"{path}, line {line}: {odd[0]!r:.60} is no entry of this {kind[2]} matrix"
        )
    entries = re.sub(r"\n\s+", "\n", body).strip()
    if (count := entries.count("\n") + bool(entries)) != (stated := _count(kind[3], sizes)):
        raise InputError(f"{path}: the size line calls for {stated} entries, and there are {count}")
    tidy = f"%%MatrixMarket {' '.join(kind)}\n{' '.join(sizes)}\n{entries}\n"
    try:
        matrix: Any = mmread(io.BytesIO(tidy.encode()))
    except (ValueError, OverflowError, IndexError) as error:
        cause = re.sub(r"^Line \d+: ", "", str(error))
        raise InputError(f"{path}: not a valid Matrix Market file: {cause}") from None
    read = plainly(matrix, str(path), base=1)
    if is_sparse:  # SciPy adds up an entry that is listed twice, or in both triangles.
        times = np.zeros(matrix.shape, np.int32)
        np.add.at(times, (matrix.row, matrix.col), 1)
        read.matrix.refuse(times > 1, "this entry is listed twice, or in both triangles; keep one")
    return read


def _count(symmetry: str, sizes: list[str]) -> int:
    rows, columns, *stated = map(int, sizes)
    if stated or symmetry == "general":
        return stated[0] if stated else rows * columns
    return rows * (rows - 1 if symmetry == "skew-symmetric" else rows + 1) // 2
