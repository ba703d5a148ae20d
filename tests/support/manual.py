"""The examples on the manual's pages. As a program, it writes those in Python to a folder."""

import doctest
import re
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = {path.stem: path for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


def examples(page):
    """Each fenced block with its language, and each indented command of ibmcpp, in their order."""
    pattern = r"(?ms)^```(\w*)\n(.*?)^```|^    (ibmcpp [^\n]*)"
    found = re.findall(pattern, PAGES[page].read_text(encoding="utf-8"))
    return [("command", command) if command else (kind, text) for kind, text, command in found]


def python_of(page):
    parts = []
    for kind, text in examples(page):
        if kind == "pycon":
            parts += (each.source for each in doctest.DocTestParser().get_examples(text))
        elif kind == "python":
            parts.append(text)
    return "".join(parts)


if __name__ == "__main__":
    (folder := Path(sys.argv[1])).mkdir()
    for name in filter(python_of, PAGES):
        (folder / f"page_{name.replace('-', '_')}.py").write_text(python_of(name), encoding="utf-8")
