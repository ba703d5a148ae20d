import math
import os
import signal
from pathlib import Path

import pytest
import python_calamine

from figures import published
from ibmcpp import _core
from ibmcpp._files.tables.sheets import Book
from ibmcpp._methods import tree
from ibmcpp._methods.tree import local, parts


@pytest.fixture(scope="session")
def data():
    """The folder of public instances."""
    folder = os.environ.get("IBMCPP_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set IBMCPP_DATA to the folder of public instances (docs/data.md)")
    return Path(folder)


@pytest.fixture
def public(data):
    """`public("nug12")` is that instance's path, and `public("nug12", ".sln")` its solution's."""

    def find(name, *suffixes):
        try:
            return published.find(data, name, *suffixes)
        except published.Missing as reason:
            pytest.skip(str(reason))

    return find


@pytest.fixture(autouse=not hasattr(python_calamine, "CellError"))
def only_xlsx(monkeypatch):
    """With an old calamine, a test skips when it comes to read an .xls or .ods sheet."""
    rows = Book.rows

    def rows_of_xlsx(book, title):
        if book._kind != "xlsx":
            pytest.skip("this python-calamine is too old for the format")
        return rows(book, title)

    monkeypatch.setattr(Book, "rows", rows_of_xlsx)


@pytest.fixture(params=_core.vector_paths())
def vector_path(request, monkeypatch):
    monkeypatch.setenv("IBMCPP_SIMD", request.param)


@pytest.fixture
def only_factors(tune):
    """The method `semidefinite` gives even small nodes to that relaxation."""
    tune("choice", smallest=2, trial_nodes=0)


@pytest.fixture
def only_confined(tune):
    """Even a small root goes on to the confined relaxation, after bounds that give up at once."""
    tune("choice", smallest=2, trial_nodes=0)
    tune("splitting", largest=0)
    tune("layers", most_classes=0)
    tune("assignment", first_sweeps=0, sweeps=0, patience=0, cooling_gain=0, cold_heat=1000)


@pytest.fixture
def no_tabu(monkeypatch):
    """Leaves it to the tree to find the optimum, so that a bound that is too high must show."""

    def run(search, seconds=math.inf):
        search.run(seconds)

    monkeypatch.setattr(local.LocalSearch, "solve", run)


@pytest.fixture
def tune(monkeypatch):
    """`tune("choice", margin=2)` sets the parameter choice.margin."""
    settings = []

    def set_parameters(group, **values):
        settings.extend(f"{group}.{name}={value}" for name, value in values.items())
        monkeypatch.setenv("IBMCPP_TUNE", ",".join(settings))

    return set_parameters


@pytest.fixture
def parts_at_once(monkeypatch, hasty_bounds):
    """No glance ends the search, and the parts are solved as if no proof were in reach."""
    monkeypatch.setattr(tree, "_GLANCE_SECONDS", 0)
    monkeypatch.setattr(parts, "_HORIZON_SECONDS", -1)


@pytest.fixture
def hasty_bounds(tune):
    """The relaxations give up early, so that even a small problem has semidefinite children."""
    tune("stopping", first_look=10, child_cost=0)
    tune("assignment", first_sweeps=0, sweeps=0, patience=0, cooling_gain=0, warm_heat=1000)


def pytest_configure():
    # A shell's background job ignores Ctrl-C, and so would the tests and the programs they start.
    signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_collection_modifyitems(items):
    for item in items:
        if item.get_closest_marker("slow"):
            item.add_marker(pytest.mark.timeout(3600))
