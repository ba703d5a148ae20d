"""Writing a certificate: steps become frames, which go to a file, to the checker, or to both.

A thread of its own does that work behind a short queue, so the method rarely waits and memory stays
bounded. docs/proofs.md specifies the format.
"""

import json
import queue
import struct
import threading
import zlib
from contextlib import suppress
from pathlib import Path
from typing import BinaryIO

from ibmcpp import _core
from ibmcpp._atomic import draft_of, sync
from ibmcpp._errors import StrPath, file_errors
from ibmcpp._problems.standard import IntArray, Standard
from ibmcpp.checker._container import CLAIM, FRAME, HEADER, MAGIC, STEPS, VERSION, Rejected
from ibmcpp.checker._session import Session

_QUEUED_BLOCKS = 8


def frame(kind: bytes, payload: bytes) -> bytes:
    # Potentials are noise to a search for repeats, which would take most of the time.
    packer = zlib.compressobj(1, strategy=zlib.Z_HUFFMAN_ONLY)
    stored = packer.compress(payload) + packer.flush()
    return FRAME.pack(kind, len(payload), len(stored), zlib.crc32(kind + stored)) + stored


class Certificate:
    """A proof being made. Nothing stands under `path` until `conclude`."""

    def __init__(self, problem: Standard, rules: str, path: StrPath | None, check: bool) -> None:
        self._path = path
        self._session = Session(problem) if check else None
        self._file: BinaryIO | None = None
        self._failure: BaseException | None = None
        self._blocks: queue.Queue[bytes | None] = queue.Queue(_QUEUED_BLOCKS)
        if path is not None:
            with file_errors(path, "write"):
                self._draft = draft_of(path)
                self._file = self._draft.open("xb")
                self._file.write(MAGIC + struct.pack("<I", VERSION))
        self._emit(HEADER, json.dumps({"rules": rules, "problem": problem.digest()}).encode())
        self.sink = _core.ProofSink(self._enqueue)
        self._consumer = threading.Thread(target=self._consume, name="ibmcpp-proof")
        self._consumer.start()

    def conclude(self, point: IntArray | None, cost: int | None, bound: int | str | None) -> None:
        """Add the claim, and give the file its name. `bound` may be "infeasible"."""
        self.sink.flush()
        self._blocks.join()
        self._raise_failure()
        solution = None if point is None else point.tolist()
        self._emit(CLAIM, json.dumps({"solution": solution, "cost": cost, "bound": bound}).encode())
        if self._file and self._path is not None:
            with file_errors(self._path, "write"):
                sync(self._file)
                self._draft.replace(Path(self._path).resolve())

    def close(self) -> None:
        self._blocks.put(None)
        self._consumer.join()
        del self.sink  # It refers to this object, in a cycle that Python cannot see.
        if self._file:
            with suppress(OSError):
                self._file.close()
            self._draft.unlink(missing_ok=True)

    def _enqueue(self, block: bytes) -> None:
        self._raise_failure()
        self._blocks.put(block)

    def _raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    def _consume(self) -> None:
        while (block := self._blocks.get()) is not None:
            try:
                if not self._failure:
                    self._emit(STEPS, block)
            except Exception as error:
                self._failure = error
            self._blocks.task_done()

    def _emit(self, kind: bytes, payload: bytes) -> None:
        if self._file and self._path is not None:
            with file_errors(self._path, "write"):
                self._file.write(frame(kind, payload))
        if self._session:
            try:
                self._session.feed(kind, payload)
            except Rejected as error:
                raise RuntimeError(f"the checker rejected the solver's proof: {error}") from error
