"""Taillard's uniform instances, taiNa, made by his generator and not stored.

É. Taillard, "Robust taboo search for the quadratic assignment problem", Parallel Computing 17
(1991). The generator is Park and Miller's.
"""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ibmcpp._errors import InputError
from ibmcpp._problems.qap.matrices import Matrix, as_matrix
from ibmcpp._problems.qap.standard import MAX_SIZE

_MODULUS = 2**31 - 1
# QAPLIB lists the matrix that is drawn second first, except at these sizes.
_LISTED_AS_DRAWN = (50, 100)


def generate(name: str) -> tuple[Matrix, Matrix] | None:
    """The matrices of the instance with a name like "tai12a", or None if this is no such name."""
    match = re.fullmatch(r"tai([0-9]{1,12})a", name)
    if not match:
        return None
    size = int(match[1])
    if not 1 <= size <= MAX_SIZE:
        raise InputError(f"{name}: the size must be from 1 to {MAX_SIZE}")
    entries = _entries()
    first, second = (as_matrix(_symmetric(size, entries), name) for _ in range(2))
    return (first, second) if size in _LISTED_AS_DRAWN else (second, first)


def _entries() -> Iterator[int]:
    state = 123456789
    while True:
        state = 16807 * state % _MODULUS
        yield 100 * state // _MODULUS


def _symmetric(size: int, entries: Iterator[int]) -> NDArray[np.int64]:
    upper = np.zeros((size, size), dtype=np.int64)
    upper[np.triu_indices(size, 1)] = np.fromiter(entries, np.int64, size * (size - 1) // 2)
    return upper + upper.T
