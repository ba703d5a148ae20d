"""Files that appear whole under their name, or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ibmcpp._errors import InputError, StrPath, file_errors

_SYNC_BYTES = 2**23


class Draft:
    """A hidden file beside `path`, which takes its place on `publish` and is otherwise removed."""

    def __init__(self, path: StrPath) -> None:
        self._name = path
        self._unsynced = 0
        with file_errors(path, "write"):
            self._target = target = Path(path).resolve()
            if target.exists() and not (target.is_file() and os.access(target, os.W_OK)):
                cause = "Permission denied" if target.is_file() else "it is not a regular file"
                raise InputError(f"{path}: cannot write: {cause}")
            self._hidden = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
            self.file = self._hidden.open("xb")

    def append(self, data: bytes) -> None:
        with file_errors(self._name, "write"):
            self.file.write(data)
            self._unsynced += len(data)
            if self._unsynced >= _SYNC_BYTES:  # Else `publish` would wait for all of it.
                self._sync()

    def publish(self) -> None:
        with file_errors(self._name, "write"):
            self._sync()
            self._hidden.replace(self._target)

    def close(self) -> None:
        with suppress(OSError):
            self.file.close()
        with suppress(OSError):
            self._hidden.unlink()

    def _sync(self) -> None:
        self.file.flush()
        os.fsync(self.file.fileno())
        self._unsynced = 0


def require_writable(path: StrPath) -> None:
    """Raise now the error that writing `path` would raise after the work."""
    Draft(path).close()


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends without an exception."""
    with closing(Draft(path)) as draft, file_errors(path, "write"):
        yield draft.file
        draft.publish()
