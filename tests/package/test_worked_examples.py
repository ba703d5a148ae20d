"""The Python on the pages about general costs runs, and prints what they say it prints."""

import doctest

import pytest

from command import ROOT


def run(page):
    path = str(ROOT / "docs" / page)
    return doctest.testfile(path, module_relative=False, encoding="utf-8")


@pytest.mark.parametrize("page", ["general-costs.md", "sizes-and-rules.md"])
def test_a_page(page):
    failed, attempted = run(page)
    assert (failed, attempted > 10) == (0, True)


def test_molecules(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(tmp_path)
    assert run("molecules.md").failed == 0
    assert (tmp_path / "edit.png").read_bytes().startswith(b"\x89PNG")
