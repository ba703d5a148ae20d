"""The connection to a Dask scheduler. No call here waits for long, whatever the scheduler does.

Requests run on the client's event loop. Connecting and closing have no loop to run on, so they get
threads that can be left behind.
"""

import asyncio
import logging
import queue
import threading
import time
import uuid
from collections.abc import Callable, Coroutine
from concurrent.futures import Future, wait
from contextlib import suppress
from typing import Any, Self, TypeVar

from ibmcpp._errors import InputError, note
from ibmcpp._methods.tree.cluster.task import call_for

T = TypeVar("T")

_POLL_SECONDS = 0.1
_COUNTING_SECONDS = 1.0
_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 1.0
_DISCONNECTED = "the connection to the scheduler was lost"


class Lost(Exception):
    """The run cannot go on with this cluster. The message says why."""


def patience() -> float:
    """How long the scheduler may be silent: twice what Dask allows a connection."""
    from dask import config, utils

    return 2 * float(utils.parse_timedelta(config.get("distributed.comm.timeouts.tcp")))


class Link:
    """Uses the caller's own client, which stays open, or makes one for an address.

    If `stopped` comes true before that has connected, the link is of no use, and says so.
    """

    def __init__(self, scheduler: Any, stopped: Callable[[], bool]) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('a cluster needs Dask: install ibmcpp with its extra "dask"') from None
        self.patience = patience()
        # How many tasks the workers can run at once, when last asked.
        self.threads = 0
        self._running: dict[Future[Any], object] = {}
        self._done: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._count: Future[int] | None = None
        self._counted_at = self._silence = 0.0
        self._has_told = False
        self._connecting: Future[Any] | None = None
        self._client: Any = scheduler
        if isinstance(scheduler, Client):
            if scheduler.status != "running":
                raise InputError(f"the Dask client is {scheduler.status}, and cannot be used")
        elif isinstance(scheduler, str) and scheduler:
            self._connect(Client, scheduler, stopped)
        else:
            raise InputError(
                f"the scheduler must be an address or a Dask client, not {scheduler!r}"
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for request in (*self._running, self._count):
            with suppress(RuntimeError):  # The client's loop has been closed.
                if request:
                    request.cancel()
        if connecting := self._connecting:
            wait([_in_background(lambda: _close(connecting.result()))], _CLOSE_SECONDS)

    def submit(self, order: bytes, label: object) -> None:
        request = self._start(self._ask(order))
        self._running[request] = label
        request.add_done_callback(self._done.put)

    def receive(self) -> tuple[Any, bytes] | None:
        """The label and the report of a finished task, if there is one within a moment."""
        self._watch()
        try:
            request = self._done.get(timeout=_POLL_SECONDS)
        except queue.Empty:
            # Only time spent waiting counts: this process may itself have been suspended.
            self._silence += _POLL_SECONDS
            return None
        report = self._answer(request)
        if isinstance(report, str):
            raise Lost(report)
        return self._running.pop(request), report

    def _connect(self, client: Any, address: str, stopped: Callable[[], bool]) -> None:
        self._connecting = connecting = _in_background(
            lambda: client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        )
        while not wait([connecting], _POLL_SECONDS).done:
            if stopped():
                note(f"the run ended before the scheduler at {address} had answered")
                return
        try:
            self._client = connecting.result()
        except (OSError, ValueError, ImportError, TypeError, RuntimeError) as error:
            cause = str(error) or "it does not answer"
            raise InputError(f"{address}: cannot reach a Dask scheduler: {cause}") from None

    def _watch(self) -> None:
        """Counts the workers' threads now and then, which also shows that the scheduler lives."""
        self._require_connection()
        if self._count and self._count.done():
            self.threads, self._count = self._answer(self._count), None
            self._counted_at = time.monotonic()
            if not self.threads and not self._has_told:
                self._has_told = True
                note("the cluster has no workers; the run waits for some")
        if not self._count and time.monotonic() > self._counted_at + _COUNTING_SECONDS:
            self._count = self._start(self._count_threads())
        if self._silence > self.patience:
            raise Lost(f"the scheduler has not answered for {self.patience:g} s")

    def _require_connection(self) -> None:
        if self._client.status != "running":
            raise Lost(_DISCONNECTED)

    def _start(self, request: Coroutine[Any, Any, T]) -> Future[T]:
        try:
            return asyncio.run_coroutine_threadsafe(request, self._client.loop.asyncio_loop)
        except RuntimeError:
            request.close()
            raise Lost("the Dask client was closed") from None

    def _answer(self, request: Future[T]) -> T:
        from distributed import KilledWorker
        from distributed.comm.core import CommClosedError

        try:
            answer = request.result()
        except (InputError, OverflowError):
            raise
        except KilledWorker as error:
            raise Lost(
                f"the workers that ran one task kept dying, the last at {error.last_worker.address}"
                "; their logs may say why, and a common cause is too little memory"
            ) from None
        except CommClosedError:
            raise Lost(_DISCONNECTED) from None
        except Exception as error:
            self._require_connection()
            raise Lost(f"the cluster lost a task: {type(error).__name__}: {error}") from None
        self._silence = 0.0
        return answer

    async def _ask(self, order: bytes) -> bytes | str:
        task = self._client.submit(*call_for(order), key=f"ibmcpp-{uuid.uuid4().hex}")
        try:
            report: bytes | str = await task
            return report
        finally:
            task.release()

    async def _count_threads(self) -> int:
        return int(sum((await self._client.nthreads(asynchronous=True)).values()))


def _close(client: Any) -> None:
    """Dask logs a traceback if it is closed while it looks for a lost scheduler."""

    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    logger = logging.getLogger("distributed.client")
    logger.addFilter(has_no_traceback)
    try:
        client.close()
    finally:
        logger.removeFilter(has_no_traceback)


def _in_background(work: Callable[[], T]) -> Future[T]:
    """Does `work` on a thread that does not keep the process alive."""
    future: Future[T] = Future()

    def guarded() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=guarded, name="ibmcpp-link", daemon=True).start()
    return future
