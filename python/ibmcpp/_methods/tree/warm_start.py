"""Reading an old certificate as hints. Nothing in it is trusted, so nothing is checked."""

from pathlib import Path

from ibmcpp import _core
from ibmcpp._errors import InputError, StrPath, file_errors, note
from ibmcpp.checker._container import CLAIM, HEADER, Rejected, read_frames, read_header, read_record


def read_hints(
    path: StrPath, size: int, monitor: _core.Monitor
) -> tuple[_core.Hints, list[list[int]]]:
    """The hints, and the old solution if it has the right size. A damaged file gives a part."""
    hints, solutions = _core.Hints(size), []
    opened = False
    with file_errors(path, "read"), Path(path).open("rb") as file:
        try:
            for frame in read_frames(file):
                kind, content = frame.kind, frame.content()
                if kind == HEADER:
                    opened = True
                    has_nodes = read_header(content, frame.version).family == "tree"
                elif kind == CLAIM:
                    solution = read_record(content, "solution", "cost", "bound")[0]
                    solutions = [solution] if _is_permutation(solution, size) else []
                elif opened and has_nodes:
                    hints.add(content)
                if monitor.stopped():
                    break
        except (Rejected, InputError) as error:
            if not opened:
                raise InputError(f"{path}: {error}") from None
            note(f"{path}: {error}; the steps before that serve as hints")
    return hints, solutions


def _is_permutation(solution: object, size: int) -> bool:
    return (
        isinstance(solution, list)
        and all(type(location) is int for location in solution)
        and sorted(solution) == list(range(size))
    )
