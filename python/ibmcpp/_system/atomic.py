"""Files that appear whole under their name, or not at all.

Only a regular file can be replaced. A stream, such as a pipe or /dev/stdout, is written through.
"""

import errno
import os
import re
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from ibmcpp._errors import StrPath, file_errors

_SYNC_BYTES = 2**23
_POLL_SECONDS = 0.02
_DESCRIPTOR = re.compile(r"/dev/(?:std(out|err)|fd/([0-9]{1,9}))")


class Draft:
    """A file without a name, which takes the place of `path` on `publish`.

    However the process ends before that, the system removes it.
    """

    def __init__(self, path: StrPath, stopped: Callable[[], bool] = lambda: False) -> None:
        """If `path` is a named pipe, wait for a reader, or until `stopped()`."""
        self._name = path
        self._unsynced = 0
        self.file: BinaryIO
        with file_errors(path, "write"):
            self._target = None if is_stream(path) else Path(os.path.realpath(path))
            if self._target:
                self.file = _nameless(self._target.parent)
            else:
                self.file = os.fdopen(_open_stream(path, stopped), "wb")

    def append(self, data: bytes) -> None:
        with file_errors(self._name, "write"):
            self.file.write(data)
            self._unsynced += len(data)
            if self._unsynced >= _SYNC_BYTES:  # Else `publish` would wait for all of it.
                self._sync()

    def publish(self) -> None:
        with file_errors(self._name, "write"):
            self._sync()
            if target := self._target:
                hidden = target.with_name(f".{target.name[:100]}.{secrets.token_hex(4)}.part")
                try:
                    self._name_as(hidden, like=target)
                    _replace(target, hidden)
                finally:
                    hidden.unlink(missing_ok=True)

    def close(self) -> None:
        with suppress(OSError):
            self.file.close()

    def _name_as(self, path: Path, like: Path) -> None:
        """A private file stays private."""
        mode = like.stat().st_mode & 0o777 if like.exists() else None
        if mode is not None:
            with suppress(OSError):  # Some file systems have no permissions.
                os.fchmod(self.file.fileno(), mode)
        try:
            # Only with a descriptor does Python make the call that follows this link.
            os.link(f"/proc/self/fd/{self.file.fileno()}", path, src_dir_fd=self.file.fileno())
        except OSError:  # Not every system can give an open file a name.
            flags = os.O_WRONLY | os.O_CREAT | os.O_EXCL
            with os.fdopen(os.open(path, flags, mode or 0o666), "wb") as copy:
                self.file.seek(0)
                shutil.copyfileobj(self.file, copy)
                copy.flush()
                os.fsync(copy.fileno())

    def _sync(self) -> None:
        self.file.flush()
        if self._target:
            os.fsync(self.file.fileno())
        self._unsynced = 0


def require_writable(path: StrPath) -> None:
    """Raise now the error that writing `path` would raise after the work."""
    with file_errors(path, "write"):
        if not is_stream(path):  # To open and close a pipe would send its reader away.
            Draft(path).close()


@contextmanager
def atomic_write(path: StrPath) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` if the block ends without an exception."""
    with closing(Draft(path)) as draft, file_errors(path, "write"):
        yield draft.file
        draft.publish()


def is_stream(path: StrPath) -> bool:
    """False for a file or a new name. Raises `OSError` for what cannot be written."""
    if _DESCRIPTOR.fullmatch(os.fspath(path)):
        return True
    try:
        (path := Path(path)).stat()
    except FileNotFoundError:
        return False
    if not os.access(path, os.W_OK):
        raise OSError("Permission denied")
    if not (path.is_file() or path.is_fifo() or path.is_char_device()):
        raise OSError("it is not a regular file")
    return not path.is_file()


def _nameless(folder: Path) -> BinaryIO:
    """The library's file is nameless anywhere, but can never be given a name."""
    with suppress(AttributeError, OSError):
        return os.fdopen(os.open(folder, os.O_TMPFILE | os.O_RDWR, 0o666), "r+b")
    return tempfile.TemporaryFile(dir=folder)


def _open_stream(path: StrPath, stopped: Callable[[], bool]) -> int:
    """A blocking open of a pipe would outlast every limit and signal on a worker thread."""
    if named := _DESCRIPTOR.fullmatch(os.fspath(path)):
        # A copy of a descriptor shares its position, so both write in turn.
        return os.dup({"out": 1, "err": 2}.get(named[1]) or int(named[2]))
    while True:
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_NONBLOCK)
        except OSError as error:
            if error.errno != errno.ENXIO or not Path(path).is_fifo():
                raise
            if stopped():
                raise OSError("nothing reads this pipe") from None
            time.sleep(_POLL_SECONDS)
        else:
            os.set_blocking(descriptor, True)
            return descriptor


def _replace(target: Path, source: Path) -> None:
    try:
        source.replace(target)
    except OSError as error:
        # Another user's file in a sticky folder, or a mount point, can only be overwritten.
        if error.errno not in (errno.EPERM, errno.EBUSY):
            raise
        shutil.copyfile(source, target)
