"""Sharing the checker's arithmetic between this process and a pool of helpers.

The first task that fails is the one reported, so the verdict and its reason are those of one
process that does each task at once. The pool is loky's: a fork is unsafe beside the solver's
threads, and the standard pool would run the caller's script again.
"""

import os
import signal
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Future
from contextlib import contextmanager, suppress
from typing import Any

from ibmcpp._errors import InputError
from ibmcpp._format.frames import Rejected

# Helpers take at least this long to start, so a short proof does without.
_ALONE_SECONDS = 0.1
# A helper has this many tasks in hand, to last while this process does one of its own.
_TASKS_IN_HAND = 4
# BLAS is never used, and its threads would only slow the start. Without the other two, glibc gives
# back the arrays of each step, and a sixth of the time goes on getting their pages again.
_ENVIRONMENT = {
    "OPENBLAS_NUM_THREADS": "1",
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
    "MALLOC_TRIM_THRESHOLD_": str(2**26),
}

Work = Callable[[Any, Any], None]

_is_done = Future.done
_context: object = None  # In a helper: the first argument of every task.


class Team:
    """At most `processes`, with this one. It does a task itself when the helpers have no room.

    `context` is the first argument of every task. `failed_step` is set once a task has rejected.
    """

    def __init__(self, processes: int = 1) -> None:
        self.processes = processes
        self.context: object = None
        self.failed_step: int | None = None
        self._pool: Any = None
        self._greeting: Future[int] | None = None
        self._pending: deque[Future[None]] = deque()
        self._seconds_worked = 0.0

    def submit(self, work: Work, batch: object) -> None:
        """Have `work(context, batch)` done. May raise the error of this task or an earlier one."""
        with self._reporting():
            while self._pending and _is_done(self._pending[0]):
                self._pending.popleft().result()
            if self._has_room():
                self._pending.append(self._pool.submit(_perform, work, batch))
                return
        start = time.perf_counter()
        with self.failing_in_order(), self._reporting(own=True):
            work(self.context, batch)
        self._seconds_worked += time.perf_counter() - start

    def settle(self) -> None:
        """Return only if every task so far is done, and none has failed."""
        with self._reporting():
            while self._pending:
                self._pending.popleft().result()

    @contextmanager
    def failing_in_order(self) -> Iterator[None]:
        """A task that fails comes before any rejection that was found after it was submitted."""
        try:
            yield
        except Rejected:
            self.settle()
            raise

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    def _has_room(self) -> bool:
        """The team can do without helpers that are slow to start, or do not."""
        if not self._greeting and self.processes > 1 and self._seconds_worked >= _ALONE_SECONDS:
            from loky import ProcessPoolExecutor

            self._greeting = Future()
            with suppress(OSError, NotImplementedError):
                self._pool = ProcessPoolExecutor(
                    self.processes - 1,
                    initializer=_join,
                    initargs=(self.context, os.getpid()),
                    env=_ENVIRONMENT,
                )
                self._greeting = self._pool.submit(os.getpid)
        if not (self._greeting and self._greeting.done()) or self._greeting.exception():
            return False
        busy = sum(not _is_done(task) for task in self._pending)
        return busy < _TASKS_IN_HAND * (self.processes - 1)

    @contextmanager
    def _reporting(self, own: bool = False) -> Iterator[None]:
        try:
            yield
        except Rejected as error:
            self.failed_step = error.step
            if not own:  # What is still pending came later.
                self._pending.clear()
            raise
        except BrokenExecutor:
            raise InputError(
                "one of the checker's processes was lost, so there is no verdict; "
                "if memory is short, use fewer"
            ) from None


def _join(context: object, caller: int) -> None:
    """A run that is told to stop still wants its proof checked. A helper ends with its caller."""
    global _context
    _context = context
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)

    def follow() -> None:
        while os.getppid() == caller:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


def _perform(work: Work, batch: object) -> None:
    work(_context, batch)
