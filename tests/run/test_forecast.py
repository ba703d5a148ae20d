"""A forecast is a range, and there is none until the search supports one."""

from types import SimpleNamespace

import pytest

from ibmcpp import Progress
from ibmcpp._cli import progress
from ibmcpp._run.history import History

DAY = 24 * 3600


def glances(search, seconds=20):
    """`search` gives the leaves, the share that is done and the tree's estimate at each time."""
    monitor = SimpleNamespace(iterations=0)
    history, seen = History(monitor), []
    monitor.best = monitor.bound = None
    for tick in range(10 * seconds):
        monitor.seconds = tick / 10
        monitor.columns, monitor.share, monitor.forecast = search(monitor.seconds)
        seen.append(history.glance())
    return seen


@pytest.mark.parametrize(
    "search",
    [
        lambda now: (0, None, 1800.0),
        lambda now: (0, 0.0, 5400.0),
        lambda now: (3, now / 100, 80.0),
        lambda now: (100, 0.4, 80.0),
        lambda now: (100, now / 1e9, 80.0),
    ],
    ids=["at the root", "no leaf", "few leaves", "no progress", "estimates that disagree"],
)
def test_there_is_none_without_support(search):
    assert {(each.forecast, each.forecast_range) for each in glances(search)} == {(None, None)}


@pytest.mark.parametrize("resumed_at", [0, 0.9])
def test_a_steady_search_gets_a_range_that_holds(resumed_at):
    seen = glances(lambda now: (100 * now, resumed_at + (1 - resumed_at) * now / 30, 30 - now))
    assert seen[5].forecast is None
    for glance in seen[10:]:
        low, high = glance.forecast_range
        assert low < 30 - glance.seconds < high < 5 * low
        assert glance.forecast == pytest.approx((low * high) ** 0.5)


def test_an_estimate_that_swings_is_not_passed_on():
    seen = glances(lambda now: (100, now / 50, 20 * DAY if int(10 * now) % 2 else 4.0))
    assert not any(glance.forecast for glance in seen)


def test_a_wide_range_is_given_if_all_of_it_is_far_off():
    low, high = glances(lambda now: (100, now / 1e12, 1e8))[-1].forecast_range
    assert 1e7 < low < 1e8
    assert high > 1e12


def test_a_range_ends_with_its_tree():
    seen = glances(lambda now: (100, now / 30, 30 - now if now < 10 else None))
    assert seen[99].forecast
    assert not seen[100].forecast


@pytest.mark.parametrize(
    ("low", "high", "words"),
    [
        (0.0, 0.2, "up to 1 second"),
        (0.2, 7.1, "up to 8 seconds"),
        (29, 94, "20 to 100 seconds"),
        (1.5, 400, "1 second to 7 minutes"),
        (3e5, 1e9, "3 days to 40 years"),
        (1e9, 1e12, "over 30 years"),
        (1e20, 1e30, "over 1,000 years"),
    ],
)
def test_a_range_is_rounded_outwards(low, high, words):
    assert progress.between(low, high) == words


def test_the_progress_line_says_when_there_is_none():
    plain = {"seconds": 1, "iterations": 0, "columns": 1, "objective": 1, "bound": 0, "share": 0}
    assert "no forecast yet" in progress.describe(Progress(**plain))
    assert "proof in 2 to 9 seconds" in progress.describe(Progress(**plain, forecast_range=(2, 9)))
