"""Choosing integers that are wide enough, and no wider: NumPy wraps round without a word."""

from typing import Any

import numpy as np
import numpy.typing as npt

Integers = npt.NDArray[Any]  # of a signed width, or of Python integers


def size(array: Integers) -> int:
    """The greatest absolute value, or 0 if there is none."""
    return max(int(array.max(initial=0)), -int(array.min(initial=0)))


def holding(largest: int) -> type:
    """The narrowest type that holds every number up to this size."""
    return np.int32 if largest < 2**31 else np.int64 if largest < 2**63 else object
