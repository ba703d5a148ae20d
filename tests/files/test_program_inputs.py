"""MPS and LP files as other programs write them, which another reading would change."""

import warnings

import pytest

import ibmcpp as api
from command import ROOT, ibmcpp
from highs_reading import difference
from ibmcpp._files.text import read_text, suffix_of


@pytest.fixture(autouse=True)
def _folder(monkeypatch):
    monkeypatch.chdir(ROOT / "tests/inputs/programs")


@pytest.mark.parametrize(
    ("arguments", "objective"),
    [
        ("solve big2.lp", 10**12 + 1),
        ("solve glpk_constant.mps --minimize", 17),
        ("solve objrow.mps --minimize", 0),
        ("solve objrow.mps --maximize", 3),
        ("solve bounds_one_line.lp", -3),
        ("solve ccomment.lp", 14),
        ("solve rowcolon.lp", 12),
        ("verify glpk.lp glpk_report.sol", 11),
    ],
)
def test_the_right_value(arguments, objective):
    result = ibmcpp(*arguments.split(), "--check", "--json").json
    assert (result["status"], result["objective"]) == ("optimal", objective)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("kw_bin.lp", "line 12: 'bin' may be the variable of that name, or open a section"),
        ("glpk_constant.mps", "give --minimize or --maximize"),
        ("objrow.mps", "give --minimize or --maximize"),
        ("glpk.lp --minimize", "the file states a maximum, not a minimum"),
    ],
)
def test_two_readings_are_refused(arguments, cause):
    ended = ibmcpp("solve", *arguments.split())
    assert (ended.status, cause in ended.err) == (2, True)


def test_highs_reads_the_public_programs_as_we_do(data):
    paths = [path for path in (data / "miplib").iterdir() if suffix_of(path) in (".mps", ".lp")]
    assert paths
    for path in paths:
        with warnings.catch_warnings(action="ignore"):
            program = api.read(path, integer="all")._program
        assert difference(program, read_text(path, None), suffix_of(path), 0) is None, path
