"""The tutorial's commands and Python run, and print what it says they print."""

import doctest
import re
import shlex
import shutil

import pytest

from command import ROOT, ibmcpp

TUTORIAL = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


@pytest.fixture(autouse=True)
def _in_the_examples(tmp_path, monkeypatch):
    pytest.importorskip("matplotlib")
    monkeypatch.chdir(shutil.copytree(ROOT / "examples", tmp_path / "examples"))


def blocks(language):
    return "".join(re.findall(rf"```{language}\n(.*?)```", TUTORIAL, re.DOTALL))


def test_commands():
    sessions = blocks("console").replace("\\\n", " ").split("$ ibmcpp ")[1:]
    assert len(sessions) >= 4
    for session in sessions:
        command, expected = session.split("\n", 1)
        ended = ibmcpp(*shlex.split(command))
        assert ended.err == ""
        assert doctest.OutputChecker().check_output(expected, ended.out, doctest.ELLIPSIS), (
            ended.out
        )


def test_python():
    test = doctest.DocTestParser().get_doctest(blocks("pycon"), {}, "tutorial", None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert (failed, attempted > 5) == (0, True)
