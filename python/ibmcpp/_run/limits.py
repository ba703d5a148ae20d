"""A run's limits, and the thread that it works on."""

import os
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from ibmcpp import _core
from ibmcpp._errors import InputError
from ibmcpp._run.options import Options

T = TypeVar("T")

# The pauses between glances double from the first to the usual one.
_FIRST_GLANCE_SECONDS, GLANCE_SECONDS = 0.005, 0.1
_LIMITS = {_core.Stop.time: "time", _core.Stop.memory: "memory", _core.Stop.cancelled: "interrupt"}


def new_monitor(options: Options) -> _core.Monitor:
    threads, seconds, size = options.thread_count(), options.seconds(), options.bytes()
    # Threads that share a loop would wait for those that have no processor.
    return _core.Monitor(min(threads, os.cpu_count() or threads), seconds, size)


def limit_of(monitor: _core.Monitor) -> str:
    """What stopped a run, as results name it."""
    return _LIMITS[monitor.reason]


def supervise(
    work: Callable[[], T], monitor: _core.Monitor, glance: Callable[[], object]
) -> tuple[T, bool]:
    """Do `work`, calling `glance` now and then. Also tell whether Ctrl-C stopped it.

    The work gets a thread of its own, which leaves this one free to take signals. It also ties
    OpenMP's team to a thread that ends with the call: a team left over from the parent would hang
    a forked child.
    """
    # An interrupt can strike between any two lines, also while a future or an event holds its lock,
    # and the worker would then wait for ever. So this thread waits only on a plain lock.
    future: Future[T] = Future()
    at_work = threading.Lock()
    at_work.acquire()
    ended = False

    def guarded() -> None:
        nonlocal ended
        try:
            future.set_result(work())
        except OverflowError as error:
            future.set_exception(InputError(f"overflow: {error}; use smaller numbers"))
        except BaseException as error:
            future.set_exception(error)
        finally:
            ended = True
            at_work.release()

    def watch() -> None:
        # Python raises an interrupt at the end of a loop too, so the loop is inside the `try`.
        pause = _FIRST_GLANCE_SECONDS
        while not ended and not at_work.acquire(timeout=pause):
            pause = min(2 * pause, GLANCE_SECONDS)
            glance()

    worker = threading.Thread(target=guarded, name="ibmcpp")
    interrupted = False
    try:
        worker.start()  # It waits for the thread, which is at work by then.
        while not ended:
            try:
                watch()
            except KeyboardInterrupt:
                interrupted = True
                monitor.stop()
    except BaseException:
        monitor.stop()
        raise
    finally:
        if worker.is_alive():
            worker.join()
    return future.result(), interrupted
