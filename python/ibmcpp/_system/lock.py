"""One run at a time on a checkpoint.

Each save replaces the checkpoint, so the lock is on a hidden file beside it. The system releases it
however the run ends.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ibmcpp._errors import InputError, StrPath, file_errors


@contextmanager
def locked(checkpoint: StrPath) -> Iterator[None]:
    from filelock import FileLock, Timeout

    with file_errors(checkpoint, "write"):
        if Path(checkpoint).exists() and not Path(checkpoint).is_file():
            raise InputError(f"{checkpoint}: a checkpoint must be a regular file")
        target = Path(os.path.realpath(checkpoint))
        lock = FileLock(target.with_name(f".{target.name}.lock"), blocking=False)
        try:
            lock.acquire()
        except Timeout:
            raise InputError(f"{checkpoint}: another run is using this checkpoint") from None
    try:
        yield
    finally:
        lock.release()
