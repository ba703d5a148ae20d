"""What a workbook tells of a problem beyond its costs and rules. None of it enters a proof."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from ibmcpp._problems.standard import BoolArray, IntArray

# In place of a location today, for a facility that is new.
NEW = -2


@dataclass(frozen=True)
class Site:
    today: IntArray | None = None
    # Of the locations.
    points: NDArray[np.float64] | None = None
    floors: tuple[str, ...] | None = None
    # Of the facilities, and of the locations.
    areas: tuple[list[Fraction], list[Fraction]] | None = None
    # Whether the linear costs are those of moving.
    has_move_costs: bool = False


def moved(today: IntArray, vector: IntArray) -> BoolArray:
    return np.asarray((today != NEW) & (today != vector))
