"""bench/published.py finds a file however its publisher has laid it out and named it."""

import pytest

from figures import published

FILES = """qapdata/nug12.dat qapsoln/nug12.sln qapdata/esc8f.dat more/esc08f.dat a/b/stein09.mps.gz
stein15_nocard.mps.gz GREC-subsets/train20.cxl Mutagenicity-subsets/train20.cxl"""


@pytest.fixture
def folder(tmp_path):
    for name in FILES.split():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).touch()
    return tmp_path


@pytest.mark.parametrize(
    ("wanted", "found"),
    [
        ("nug12", "qapdata/nug12.dat"),
        ("nug12 .sln", "qapsoln/nug12.sln"),
        ("esc8f", "more/esc08f.dat"),
        ("stein9", "a/b/stein09.mps.gz"),
        ("Mutagenicity-subsets/train20 .cxl", "Mutagenicity-subsets/train20.cxl"),
    ],
)
def test_a_file_is_found_at_any_depth(folder, wanted, found):
    assert published.find(folder, *wanted.split()) == folder / found


@pytest.mark.parametrize("name", ["nug1", "ug12", "stein15"])
def test_a_part_of_a_name_is_not_enough(folder, name):
    with pytest.raises(published.Missing, match=f"has no {name}; docs/data.md"):
        published.find(folder, name)
