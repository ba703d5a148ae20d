"""Progress on standard error: a live bar on a terminal, and a line now and then in a log."""

import math
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from datetime import timedelta

from ibmcpp._cli.terminal import tell
from ibmcpp._errors import counted
from ibmcpp._run.result import Progress

Listener = Callable[[Progress], None]

# A run that is over by then never pays for importing rich.
_BAR_AFTER_SECONDS = 0.5
_LOG_EVERY_SECONDS = 30
_DAY = 24 * 3600
_UNITS = {"second": 1, "minute": 60, "hour": 3600, "day": _DAY, "year": 365 * _DAY}
_AGES = 1000 * _UNITS["year"]


@contextmanager
def live_progress() -> Iterator[Listener]:
    with ExitStack() as stack:
        bar: Listener | None = None
        logged, warned = 0.0, False

        def draw(progress: Progress) -> None:
            nonlocal bar
            if progress.seconds >= _BAR_AFTER_SECONDS:
                bar = bar or stack.enter_context(_bar())
                bar(progress)

        def log(progress: Progress) -> None:
            nonlocal logged, warned
            forecast = progress.forecast_range
            if not warned and forecast and forecast[0] > _DAY:
                warned = True
                tell(f"a proof may take {between(*forecast)}; Ctrl-C ends with the best so far")
            if progress.seconds >= logged + _LOG_EVERY_SECONDS:
                logged = progress.seconds
                tell(describe(progress))

        yield draw if sys.stderr.isatty() else log


def describe(progress: Progress) -> str:
    parts = [str(timedelta(seconds=int(progress.seconds)))]
    if progress.share is not None:
        parts.append(f"~{min(progress.share, 0.999):.1%}")
    for label, value in (("bound", progress.bound), ("best", progress.objective)):
        if value is not None:
            parts.append(f"{label} {value:.12g}")
    forecast = progress.forecast_range
    parts.append(f"proof in {between(*forecast)}" if forecast else "no forecast yet")
    return "  ".join([*parts, counted(progress.columns, "case")])


def between(low: float, high: float) -> str:
    """A range of seconds, rounded outwards to the one digit that a forecast is good for."""
    if high > _AGES:
        return f"over {counted(*_one_digit(min(low, _AGES), math.floor))}"
    most, its_unit = _one_digit(max(high, 1), math.ceil)
    if low < 1:
        return f"up to {counted(most, its_unit)}"
    least, unit = _one_digit(low, math.floor)
    return f"{least if unit == its_unit else counted(least, unit)} to {counted(most, its_unit)}"


def _one_digit(seconds: float, rounded: Callable[[float], int]) -> tuple[int, str]:
    unit = ["second", *(name for name, size in _UNITS.items() if 2 * size <= seconds)][-1]
    count = seconds / _UNITS[unit]
    place = int(10 ** (len(str(int(count))) - 1))
    return place * rounded(count / place), unit


@contextmanager
def _bar() -> Iterator[Listener]:
    from rich import progress as rich_progress
    from rich.console import Console
    from rich.table import Column

    display = rich_progress.Progress(
        rich_progress.BarColumn(bar_width=12),
        rich_progress.TextColumn("{task.description}", table_column=Column(no_wrap=True)),
        console=Console(stderr=True),
        transient=True,
        auto_refresh=False,
        redirect_stdout=False,
    )
    task = display.add_task("", total=None)

    def update(progress: Progress) -> None:
        total = None if progress.share is None else 1
        display.update(
            task,
            total=total,
            completed=progress.share,
            description=describe(progress),
            refresh=True,
        )

    with display:
        yield update
