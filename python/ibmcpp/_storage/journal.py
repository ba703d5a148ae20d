"""The proof so far of a run with a checkpoint: a certificate without its claim, only ever appended.

A checkpoint records a mark in it. Whatever a killed run wrote past the mark is cut off on resuming.
No byte before the mark ever changes, so the last checkpoint is good whenever a run is killed. That
goes for the version at its start too: whatever that says, the steps are read as the latest.
"""

import os
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from ibmcpp._errors import InputError, file_errors

_CHUNK = 2**22


class Mark(NamedTuple):
    length: int = 0
    checksum: int = 0


class Journal:
    def __init__(self, path: Path, mark: Mark) -> None:
        """Open the journal at `mark`. One that does not match it is refused and left untouched."""
        self.path = path
        self.mark = mark
        self._failure: InputError | None = None
        with file_errors(path, "open the checkpoint's proof"):
            flags = os.O_RDWR | (0 if mark.length else os.O_CREAT)
            self._file = os.fdopen(os.open(path, flags, 0o666), "r+b")
            try:
                self._take_over()
            except BaseException:
                self._file.close()
                raise

    def append(self, data: bytes) -> None:
        try:
            with file_errors(self.path, "write"):
                self._file.write(data)
                self._file.flush()
        except InputError as error:
            self._failure = error
            raise
        self.mark = Mark(self.mark.length + len(data), zlib.crc32(data, self.mark.checksum))

    def clear(self) -> None:
        self.mark = Mark()
        with file_errors(self.path, "write"):
            self._take_over()

    def sync(self) -> None:
        """Fails if any step was lost, so that no checkpoint gets ahead of its proof."""
        if self._failure:
            raise self._failure
        with file_errors(self.path, "write"):
            os.fsync(self._file.fileno())

    def chunks(self, start: int = 0) -> Iterator[bytes]:
        """All that it holds from byte `start` up to the mark."""
        with file_errors(self.path, "read"), self.path.open("rb") as file:
            file.seek(start)
            while chunk := file.read(min(_CHUNK, self.mark.length - file.tell())):
                yield chunk

    def close(self) -> None:
        with suppress(OSError):
            self._file.close()

    def _take_over(self) -> None:
        length = checksum = 0
        for chunk in self.chunks():
            length, checksum = length + len(chunk), zlib.crc32(chunk, checksum)
        if (length, checksum) != self.mark:
            raise InputError(f"{self.path}: the checkpoint's proof is damaged")
        self._file.truncate(length)
        self._file.seek(length)
