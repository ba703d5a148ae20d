"""The `sensitivity` command shows the fragile flows first, and JSON and CSV hold all."""

import csv
import math
import re

import pytest

import ibmcpp as api
from command import ibmcpp
from oracle import enumerate_qap

TAI5A = api.read("tai5a")


def test_json_and_csv_hold_every_figure(tmp_path):
    ended = ibmcpp("sensitivity", "tai5a", "--forbid", "1=1", "--json", "--csv", tmp_path / "s.csv")
    record = ended.json
    assert (ended.status, record["objective"], record["regret"][0][0]) == (0, 12902, None)

    standard = TAI5A._standard
    solutions, costs = enumerate_qap(standard.flow, standard.distance, forbidden=[(0, 0)])
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text().splitlines()))
    assert len(rows) == 2 * 15 + 25
    for row in rows:
        i, j, value = int(row["facility"]) - 1, int(row["other"]) - 1, float(row["value"])
        assert record[row["figure"]][i][j] == (value if math.isfinite(value) else None)
        if row["figure"] == "regret":
            assert value == min(costs[solutions[:, i] == j], default=math.inf) - 12902
        elif math.isfinite(value):
            takeover = record[row["figure"].replace("flow", "takeover")][i][j]
            assert takeover == [int(k) for k in row["takeover"].split()] != record["solution"]


def test_the_most_fragile_flows_come_first():
    ended = ibmcpp("sensitivity", "tai5a", "--top", 4)
    shown = [float(margin) for margin in re.findall(r"<->.* [+-]([\d.]+)%", ended.out)]
    ranges = api.sensitivity(TAI5A, [1, 2, 4, 0, 3])
    margins = sorted(
        100 * min(flow - ranges.flow_low[i, j], ranges.flow_high[i, j] - flow) / flow
        for i in range(5)
        for j in range(i)
        if (flow := ranges.flow[i, j])
    )
    assert shown == pytest.approx(margins[:4], abs=0.06)


def test_a_solution_that_is_not_optimal_has_no_ranges(tmp_path):
    ended = ibmcpp("sensitivity", "tai5a", "--permutation", "1 2 3 4 5", "--csv", tmp_path / "s")
    assert (ended.status, ended.out.split(":")[0]) == (1, "not optimal")
    assert not (tmp_path / "s").exists()


def test_a_limit_before_optimality_gives_no_ranges():
    ended = ibmcpp("sensitivity", "tai30a", "--time-limit", 0.1, "--threads", 1)
    assert ended.status == 3
    assert "no ranges" in ended.out
