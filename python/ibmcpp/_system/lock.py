"""One run at a time on a checkpoint.

Each save replaces the checkpoint, so the lock is on a hidden file beside it. The system releases it
however the run ends, and a file that a killed run leaves behind stops nobody.
"""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ibmcpp._errors import InputError, StrPath, file_errors, note


@contextmanager
def locked(checkpoint: StrPath) -> Iterator[None]:
    with file_errors(checkpoint, "write"):
        if Path(checkpoint).exists() and not Path(checkpoint).is_file():
            raise InputError(f"{checkpoint}: a checkpoint must be a regular file")
        target = Path(os.path.realpath(checkpoint))
        path = target.with_name(f".{target.name}.lock")
        descriptor = _acquire(path, checkpoint)
    try:
        yield
    finally:
        with suppress(OSError):
            path.unlink()
        os.close(descriptor)


def _acquire(path: Path, checkpoint: StrPath) -> int:
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            os.close(descriptor)
            raise InputError(f"{checkpoint}: another run is using this checkpoint") from None
        except OSError as error:
            note(f"{checkpoint}: cannot lock: {error.strerror}; let no other run use it")
        # The last holder may have removed the file since we opened it.
        with suppress(FileNotFoundError):
            if os.path.samestat(os.fstat(descriptor), path.stat()):
                return descriptor
        os.close(descriptor)
