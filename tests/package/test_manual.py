"""The examples on each page run from its top to its bottom, and print what it says they print."""

import doctest
import re
import shlex
import shutil

import pytest

from command import ROOT, ibmcpp
from manual import PAGES, examples

# These need a public instance, a cluster, a GPU or the reader's own files, or would take long.
ELSEWHERE = re.compile(r"nug28|p0033|--scheduler|--device cuda|walks.csv|tai60a")
RUN = ("command", "console", "pycon", "python")


@pytest.mark.parametrize("page", [x for x in PAGES if any(kind in RUN for kind, _ in examples(x))])
def test_a_page(page, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))
    names = {}
    for kind, text in examples(page):
        if kind == "command" and not ELSEWHERE.search(text):
            assert ibmcpp(*shlex.split(text)[1:]).status in (0, 3 * ("--time-limit" in text)), text
        elif kind == "console":
            for session in text.replace("\\\n", " ").split("$ ibmcpp ")[1:]:
                command, expected = session.split("\n", 1)
                out = ibmcpp(*shlex.split(command)).out
                assert doctest.OutputChecker().check_output(expected, out, doctest.ELLIPSIS), out
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, names, page, None, 0)
            assert doctest.DocTestRunner().run(test, clear_globs=False).failed == 0
            names = test.globs
        elif kind == "python":
            exec(text, names)
