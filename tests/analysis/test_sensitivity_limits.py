"""What a limit leaves unknown looks unknown."""

import math

import numpy as np
import pytest

import ibmcpp
from ibmcpp._analysis.rivals import Rivals
from ibmcpp._cli import ranges

PROBLEM = ibmcpp.read("tai6a", fixed={0: 2}, forbidden=[(1, 3)])


@pytest.fixture
def report(monkeypatch):
    """The limit comes after the regrets of the first two facilities."""
    regret = Rivals.regret

    def until_the_third(rivals, i, k):
        if i == 2:
            rivals._monitor.stop(ibmcpp._core.Stop.time)
        return regret(rivals, i, k)

    monkeypatch.setattr(Rivals, "regret", until_the_third)
    monkeypatch.setattr(Rivals, "reach", None)
    return ibmcpp.sensitivity(PROBLEM, threads=1)


def test_impossible_placements_are_known_whatever_the_limit(report):
    impossible = np.logical_xor.outer(np.arange(6) == 0, np.arange(6) == 2)
    impossible[1, 3] = True
    assert (report.status, report.limit) == ("limit", "time")
    assert np.array_equal(report.regret == math.inf, impossible)
    assert report.regret_exact[impossible].all()


def test_the_known_moves_come_first_and_a_fixed_facility_has_none(report):
    lines = list(ranges.lines(report, PROBLEM, 10))
    rows = [line.split() for line in lines[lines.index("", 7) + 3 :]]
    assert [row[0] for row in rows] == ["2", "3", "4", "5", "6"]
    assert float(rows[0][3]) == min(np.delete(report.regret[1], report.solution[1]))
    assert {tuple(row[2:]) for row in rows[1:]} == {("?", "?")}
    assert {row[4] for row in ranges.csv_rows(report, PROBLEM) if row[5] is False} == {""}


def test_the_picture_gives_no_colour_to_what_is_unknown(report):
    figure = pytest.importorskip("matplotlib.figure").Figure()
    from ibmcpp._views.charts import draw_regret

    draw_regret(PROBLEM, report.solution, report, axes := figure.add_subplot())
    painted = ~axes.images[0].get_array().mask
    assert np.array_equal(painted, report.regret_exact & np.isfinite(report.regret))
