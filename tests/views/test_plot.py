"""Pictures place the locations truly, and show the names as they were written."""

import numpy as np
import pytest

import ibmcpp as api
from command import ROOT, WORKSHOP, ibmcpp
from ibmcpp._views.grid import cells_near, coordinates, upright
from oracle import grid

pytest.importorskip("matplotlib")


def apart(points):
    return np.linalg.norm(points[:, None] - points, axis=2)


@pytest.fixture
def texts(tmp_path):
    """Runs a command with --plot, and gives the picture as SVG with its text kept as text."""
    from matplotlib import rc_context

    def draw(*arguments, option="--plot"):
        with rc_context({"svg.fonttype": "none"}):
            assert ibmcpp(*arguments, option, tmp_path / "a.SVG").status == 0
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
        svg = texts("solve", "tai5a", "--method", method, option="--plot-search")
        assert f"{columns:,} columns at the end" in svg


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
    svg = texts("solve", instance, option="--plot-search" if instance == "tai12a" else "--plot")
    assert all(text in svg for text in ("over time", ">best solution<", ">bound<", ">seconds<"))
    assert "mathdefault" not in svg


def test_a_relabelled_grid_gets_its_rows_back():
    order = np.random.default_rng(0).permutation(30)
    distance = grid(5, 6)[np.ix_(order, order)]
    cells = cells_near(upright(coordinates(distance)), scaled=True)
    assert np.array_equal(np.abs(cells[:, None] - cells).sum(axis=2), distance)


@pytest.mark.parametrize("capacity", [None, 4])
@pytest.mark.parametrize("seed", range(2))
def test_no_two_labels_overlap(seed, capacity, tmp_path):
    """The places are crowded, two are the same, and the names are long or wide."""
    rng = np.random.default_rng(seed)
    points = (rng.random((14, 2)) ** 4).round(3)
    points[1] = points[0]
    names = ["W" * rng.integers(1, 30) + f" mm {i}" + " and more" * (i % 3) for i in range(12)]
    (tmp_path / "at.csv").write_text("x,y\n" + "".join(f"{x},{y}\n" for x, y in points))
    pairs = "".join(f"{a},{b},1\n" for a, b in zip(names, names[1:] + names[:1], strict=True))
    (tmp_path / "flow.csv").write_text("from,to,amount\n" + pairs)
    tables = {"flow": tmp_path / "flow.csv", "coordinates": tmp_path / "at.csv"}
    problem = api.read(**tables, metric="rectilinear", capacity=capacity)
    figure = api.solve(problem, time_limit=0.05).plot()
    figure.draw_without_rendering()
    extents = [text.get_window_extent() for text in figure.axes[0].texts]
    assert len(extents) > 26
    assert all(figure.bbox.containsx(x.x0) and figure.bbox.containsx(x.x1) for x in extents)
    assert all(each.count_overlaps(extents) == 1 for each in extents)
