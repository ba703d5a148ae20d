"""Files that appear whole under their name, or not at all."""

import errno
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ibmcpp._errors import StrPath, file_errors


def draft_of(path: StrPath) -> Path:
    """An unused name in the folder where `path` will stand."""
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise OSError(errno.EINVAL, "it is not a regular file")
    if target.exists() and not os.access(target, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    return target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")


def require_writable(path: StrPath) -> None:
    """Raise now the error that writing `path` would raise after the work."""
    with file_errors(path, "write"):
        draft = draft_of(path)
        draft.touch(exist_ok=False)
        draft.unlink()


def sync(file: BinaryIO) -> None:
    """Return once all that was written is on the disk."""
    file.flush()
    os.fsync(file.fileno())


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends without an exception."""
    with file_errors(path, "write"):
        draft = draft_of(path)
        try:
            with draft.open("xb") as file:
                yield file
                sync(file)
            draft.replace(Path(path).resolve())
        finally:
            with suppress(OSError):
                draft.unlink()
