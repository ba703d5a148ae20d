"""Reading an old certificate as hints. Nothing in it is trusted, so nothing is checked."""

from pathlib import Path

import numpy as np

from ibmcpp import _core
from ibmcpp._errors import InputError, StrPath, file_errors, note
from ibmcpp._format.frames import CLAIM, HEADER, Rejected, read_frames, read_header, read_record
from ibmcpp._methods.contract import Run
from ibmcpp._problems.qap.terms import BEYOND
from ibmcpp._problems.rows.standard import Placing

# The hints may take this part of the memory limit. Each step needs so many bytes beside its own.
_SHARE_OF_MEMORY, _BYTES_PER_STEP = 0.25, 250


class OldProof:
    """`solutions` has its solution, if the problem admits that. A damaged file gives a part."""

    def __init__(self, path: StrPath, problem: Placing, run: Run) -> None:
        self._path = path
        self._hints = _core.Hints(problem.size)
        self._counts = 0, 0
        self.solutions: list[list[int]] = []
        self._read(problem, run)

    @property
    def hints(self) -> _core.Hints | None:
        return self._hints if self._hints.steps else None

    def counts(self) -> dict[str, int]:
        steps, kept = self._counts
        return {"old_steps": steps + self._hints.steps, "kept_steps": kept + self._hints.kept}

    def give_up(self) -> None:
        """Free the hints. No search may hold them any more."""
        self._counts, self._hints = (self._hints.steps, self._hints.kept), _core.Hints(0)
        note(f"{self._path}: memory is short, so the search goes on without its hints")

    def _read(self, problem: Placing, run: Run) -> None:
        path, hints = self._path, self._hints
        opened, wanted, room = False, False, _SHARE_OF_MEMORY * run.options.bytes()
        with file_errors(path, "read"), Path(path).open("rb") as file:
            try:
                for frame in read_frames(file):
                    if frame.kind == HEADER:
                        opened = True
                        wanted = read_header(frame.content(), frame.version).family == "tree"
                    elif frame.kind == CLAIM:
                        solution = read_record(frame.content(), "solution", "cost", "bound")[0]
                        self.solutions = [solution] if _is_a_start(solution, problem) else []
                    elif wanted and frame.size + _BYTES_PER_STEP * hints.steps <= room:
                        hints.add(frame.content())
                        room -= frame.size
                    elif wanted:
                        wanted = False
                        note(
                            f"{path}: only the first {hints.steps:,} steps serve as hints, since "
                            "they may take a quarter of the memory limit"
                        )
                    if run.monitor.stopped():
                        break
            except (Rejected, InputError) as error:
                if not opened:
                    raise InputError(f"{path}: {error}") from None
                note(f"{path}: {error}; the steps before that serve as hints")


def _is_a_start(solution: object, problem: Placing) -> bool:
    return (
        isinstance(solution, list)
        and all(type(location) is int and 0 <= location < BEYOND for location in solution)
        and problem.admits(np.array(solution, np.int64))
    )
