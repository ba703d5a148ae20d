"""The files that a command writes beside its answer."""

import re
from argparse import Namespace
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path

from ibmcpp._cli.inputs import files_read
from ibmcpp._cli.terminal import tell
from ibmcpp._errors import InputError
from ibmcpp._files.text import encode, read_bytes, suffix_of
from ibmcpp._files.workbooks import SOLUTION, require_writable_workbook
from ibmcpp._run.options import Options
from ibmcpp._storage.guard import Output, guard, outputs_of
from ibmcpp._system.atomic import atomic_write

_SOLUTION_HEADINGS = [("facility", "location"), ("variable", "value")]
_PICTURE = rb"\A(\x89PNG|<\?xml|%PDF)(?s:.*?)Matplotlib"
# For each option: what it writes, and how all such files look.
_KINDS = {
    "output": (
        "solution",
        rb"\A(\xef\xbb\xbf)?(facility[,\t]location\r?\n|=obj= |[0-9]+ \S+\n[-0-9 ]*\n\Z)",
    ),
    "plot": ("picture", _PICTURE),
    "plot_search": ("picture", _PICTURE),
    "report": ("report", rb'\A(?s:.{0,1000})<meta name="generator" content="ibmcpp '),
    "csv": ("table of ranges", rb"\A(\xef\xbb\xbf)?figure[,\t]facility[,\t]other[,\t]"),
    "export": ("export", rb'\A(\{\n  "kind": "(qap|rows|ilp)",|% [^\n]* exported by ibmcpp)'),
}


def guard_outputs(args: Namespace) -> None:
    if getattr(args, "output", None) is not None:
        require_writable_workbook(args.output)
    for path in filter(None, (getattr(args, name, None) for name in ("plot", "plot_search"))):
        from ibmcpp._views.pictures import require_drawable

        require_drawable(path)
    outputs = []
    if hasattr(args, "checkpoint"):
        options = Options(
            certificate=args.certificate, checkpoint=args.checkpoint, check=args.check
        )
        outputs += outputs_of(options)
    for name, (kind, pattern) in _KINDS.items():
        if (path := getattr(args, name, None)) is not None:
            outputs.append(Output(path, kind, partial(_looks_like, pattern)))
    guard(outputs, files_read(args), args.force)


def write(path: str, content: str | bytes) -> None:
    with atomic_write(path) as file:
        file.write(encode(content, path))


def is_due(path: str | None, has_content: bool) -> bool:
    if path is not None and not has_content:
        tell(f"{path} is not written, because there is nothing to put in it")
    return path is not None and has_content


def deliver(*steps: Callable[[], object], failed: InputError | None = None) -> None:
    """Take every step, even if one fails. Then tell of each failure, and raise the last."""
    failures: list[BaseException] = [failed] if failed else []
    for step in steps:
        try:
            step()
        except Exception as error:
            failures.append(error)
    for earlier in failures[:-1]:
        if not isinstance(earlier, BrokenPipeError):
            tell(f"error: {earlier}")
    if failures:
        raise failures[-1]


def _looks_like(pattern: bytes, path: Path) -> bool:
    if suffix_of(path) == ".xlsx":
        return _is_only_a_solution(path)
    try:
        return bool(re.search(pattern, read_bytes(path)))
    except InputError:
        return False


def _is_only_a_solution(path: Path) -> bool:
    """Whether nothing has been added to a workbook that `--output` wrote."""
    from openpyxl import load_workbook

    from ibmcpp._views.files import TITLES

    try:
        book = load_workbook(path, read_only=True)
    except Exception:  # The library has many errors for a file that is no workbook.
        return False
    with closing(book):
        if book.sheetnames[:1] != [SOLUTION] or not {*book.sheetnames} <= {*TITLES}:
            return False
        return next(book.worksheets[0].values, None) in _SOLUTION_HEADINGS
