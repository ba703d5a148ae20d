"""Saving a running search to its checkpoint."""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

from ibmcpp._methods.contract import Run
from ibmcpp._storage.checkpoint import Checkpoint, State
from ibmcpp._storage.journal import Mark

# The pauses between saves double from the first to the longest.
_FIRST_SECONDS = 0.1
_LONGEST_SECONDS = 5.0

Snapshot = Callable[[Callable[[], object]], State]


@contextmanager
def saving(snapshot: Snapshot, run: Run) -> Iterator[None]:
    """Save before the block, whenever it has done something new, and after it.

    `snapshot` must write no step while it calls its argument. A failure to save stops the run.
    """
    if run.checkpoint is None:
        yield
        return
    saver = _Saver(snapshot, run, run.checkpoint)
    saver.save()
    with ThreadPoolExecutor(1) as pool:
        saves = pool.submit(saver.save_until_done)
        try:
            yield
        finally:
            saver.done.set()
    saves.result()
    saver.save()


class _Saver:
    def __init__(self, snapshot: Snapshot, run: Run, checkpoint: Checkpoint) -> None:
        self.done = threading.Event()
        self._snapshot = snapshot
        self._run = run
        self._checkpoint = checkpoint
        self._saved: tuple[int, list[int]] | None = None
        self._mark: Mark | None = None

    def save(self) -> None:
        state = self._snapshot(self._settle_proof)
        if (news := (state.examined, state.solution)) != self._saved or state.root:
            self._checkpoint.save(state, self._mark)
            self._saved = news

    def save_until_done(self) -> None:
        pause = _FIRST_SECONDS
        try:
            while not self.done.wait(pause):
                self.save()
                pause = min(2 * pause, _LONGEST_SECONDS)
        except BaseException:
            self._run.monitor.stop()
            raise

    def _settle_proof(self) -> None:
        if self._run.certificate:
            self._mark = self._run.certificate.settle()
