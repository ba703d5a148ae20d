"""Pictures place the locations truly, and show the names as they were written."""

import numpy as np
import pytest

from command import ROOT, WORKSHOP, ibmcpp
from ibmcpp._plot.layout import coordinates

pytest.importorskip("matplotlib")


def apart(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


@pytest.fixture
def texts(tmp_path):
    """Runs a command with --plot, and gives the picture as SVG with its text kept as text."""
    from matplotlib import rc_context

    def draw(*arguments):
        with rc_context({"svg.fonttype": "none"}):
            assert ibmcpp(*arguments, "--plot", tmp_path / "a.SVG").status == 0
        return (tmp_path / "a.SVG").read_text()

    return draw


def test_a_plane_layout_is_recovered_from_its_distances():
    distance = np.rint(1e6 * apart(np.random.default_rng(0).random((12, 2)))).astype(int)
    assert apart(coordinates(distance)) == pytest.approx(distance / distance.max(), abs=1e-3)


@pytest.mark.parametrize("distance", [[[5]], np.zeros((4, 4)), [[0, -3, 1], [-3, 0, 0], [9, 0, 0]]])
def test_odd_distances_still_get_separate_points(distance):
    n = len(distance)
    assert (apart(coordinates(np.array(distance))) + np.eye(n) > 0.05).all()


def test_layout_and_regret(texts):
    svg = texts("sensitivity", *WORKSHOP, "--forbid", "Paint=Gate")
    assert all(
        text in svg for text in ("Optimal layout", ">Welding<", "at Dock", "empty", "Regret")
    )


def test_growth_is_drawn_for_the_papers_methods(texts):
    for method in ("alpha", "gilmore"):
        columns = ibmcpp("solve", "tai5a", "--method", method, "--json").json["columns"]
        assert f"{columns:,} columns at the end" in texts("solve", "tai5a", "--method", method)


def test_a_name_is_not_a_formula(texts, tmp_path):
    (tmp_path / "m.csv").write_text(",$\\x$,b\n$\\x$,0,1\nb,1,0\n")
    assert "$\\x$" in texts("solve", "--flow", tmp_path / "m.csv", "--distance", tmp_path / "m.csv")


def test_distances_that_come_first_are_drawn_as_distances(texts, tmp_path):
    line, traffic = "0 1 2\n1 0 1\n2 1 0\n", "0 9 0\n9 0 1\n0 1 0\n"
    for text, is_swapped in ((line + traffic, True), (traffic + line, False)):
        (tmp_path / "a.dat").write_text("3\n" + text)
        assert ("inverse permutation" in texts("solve", tmp_path / "a.dat")) == is_swapped


@pytest.mark.parametrize("instance", ["tai12a", ROOT / "tests/inputs/small.lp"], ids=["qap", "ilp"])
def test_the_solution_and_the_bound_are_drawn_against_time(texts, instance):
    svg = texts("solve", instance)
    assert all(text in svg for text in ("over time", ">best solution<", ">bound<", ">seconds<"))
    assert "mathdefault" not in svg
