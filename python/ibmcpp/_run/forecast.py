"""How long a proof will still take: a range, and only where the search so far supports one.

There are two estimates, which err in different ways. The tree's own adds up its levels, and the
other takes the rest of the tree to go as fast as the part that is done. docs/tree.md has the rule.
"""

import math
from collections import deque
from typing import NamedTuple

from ibmcpp import _core

# Until so many dives have ended in a pruned node, the depth of the tree is a guess.
_LEAVES = 4
_FIRST_SECONDS = 1.0
# The range holds all estimates of this last part of the run, and reaches past them by a factor.
_MEMORY, _MARGIN = 0.1, 2.0
# A range that is wider than this factor says nothing, unless all of it is far off.
_WIDEST, _FAR_OFF_SECONDS = 100.0, 24 * 3600.0


class _Estimates(NamedTuple):
    since: float
    least: float
    most: float


def middle(forecast_range: tuple[float, float] | None) -> float | None:
    """The geometric mean, since a forecast errs by a factor."""
    return math.prod(map(math.sqrt, forecast_range)) if forecast_range else None


class Forecaster:
    """`range` is in seconds, as of the last `update`."""

    def __init__(self) -> None:
        self.range: tuple[float, float] | None = None
        self._recent: deque[_Estimates] = deque()
        self._began = 0.0
        self._first_share: float | None = None

    def update(self, monitor: _core.Monitor) -> None:
        now, by_levels, share = monitor.seconds, monitor.forecast, monitor.share
        if by_levels is None or share is None:  # No tree is being searched.
            self.range, self._first_share = None, None
            self._recent.clear()
            self._began = now if by_levels is None else self._began
            return
        if self._first_share is None:  # A resumed search has not done that part itself.
            self._first_share = share
        done = share - self._first_share
        if monitor.columns - monitor.iterations >= _LEAVES and done > 0:
            self._note(now, by_levels, (now - self._began) * (1 - share) / done)
            self.range = self._range(now)

    def _note(self, now: float, *estimates: float) -> None:
        recent = self._recent
        if recent and now - recent[-1].since < _MEMORY / 10 * now:
            since, *earlier = recent.pop()
            recent.append(_Estimates(since, min(*estimates, *earlier), max(*estimates, *earlier)))
        else:
            recent.append(_Estimates(now, min(estimates), max(estimates)))
        while len(recent) > 1 and recent[1].since <= (1 - _MEMORY) * now:
            recent.popleft()

    def _range(self, now: float) -> tuple[float, float] | None:
        if now < _FIRST_SECONDS or self._recent[0].since > (1 - _MEMORY) * now:
            return None
        low = min(each.least for each in self._recent) / _MARGIN
        high = max(each.most for each in self._recent) * _MARGIN
        is_telling = high <= _WIDEST * max(low, 1) or (low > _FAR_OFF_SECONDS and high < math.inf)
        return (low, high) if is_telling else None
