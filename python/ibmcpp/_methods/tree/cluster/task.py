"""What runs on a worker: a search from a few open nodes, for a slice of time.

Orders and reports travel as pickled bytes, so the scheduler needs no ibmcpp, and a worker opens an
order only once it has compared its own copy of ibmcpp with the driver's.
"""

import asyncio
import hashlib
import inspect
import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import ibmcpp
from ibmcpp import _core
from ibmcpp._methods.tree.cluster import entry
from ibmcpp._methods.tree.local import Efforts, LocalSearch, Task
from ibmcpp._storage.checkpoint import State

_ASKING_SECONDS = 0.5


class Order(NamedTuple):
    """No node is begun after `seconds`, and at `limit` the one in hand is cut short.

    `patience` is how long the scheduler may take to say that the task is still wanted.
    """

    task: Task
    state: State
    seconds: float
    limit: float
    with_proof: bool
    patience: float


class Report(NamedTuple):
    state: State
    steps: list[bytes]
    seconds: float
    efforts: Efforts


@cache
def build() -> str:
    """The version, and a digest that tells two checkouts of the same version apart."""
    sources = sorted(Path(ibmcpp.__file__).parent.rglob("*.py"))
    digest = hashlib.sha256("".join(path.read_text("utf-8") for path in sources).encode())
    return f"{ibmcpp.__version__} (build {digest.hexdigest()[:8]})"


def call_for(order: bytes) -> tuple[Callable[..., Any], str, dict[str, Any]]:
    """A function for Dask and its arguments, which any Python can unpickle."""
    names = {"source": _entry_source(), "order": order, "ours": build(), "home": __name__}
    return eval, "exec(source, globals()) or enter(order, ours, home)", names


@cache
def _entry_source() -> str:
    return inspect.getsource(entry)


def serve(pickled: bytes) -> bytes:
    from distributed import get_worker

    order: Order = pickle.loads(pickled)
    worker: Any = get_worker()
    monitor = _core.Monitor(seconds=order.limit)
    watcher = _stop_when_unwanted(worker, worker.get_current_task(), order.patience, monitor)
    watching = asyncio.run_coroutine_threadsafe(watcher, worker.loop.asyncio_loop)
    try:
        return pickle.dumps(_explore(order, monitor))
    finally:
        watching.cancel()


def _explore(order: Order, monitor: _core.Monitor) -> Report:
    steps: list[bytes] = []
    proof = _core.ProofSink(steps.append) if order.with_proof else None
    search = LocalSearch(replace(order.task, state=order.state), monitor, proof)
    search.run(order.seconds)
    if proof:
        proof.flush()
    return Report(search.snapshot(), steps, monitor.seconds, search.summary().efforts)


async def _stop_when_unwanted(
    worker: Any, key: Any, patience: float, monitor: _core.Monitor
) -> None:
    """Dask cannot interrupt a task, so the task asks. A run that was killed cancels its tasks too.

    Any failure to get an answer stops the search. That loses nothing but work.
    """
    try:
        state = "processing"
        while state == "processing":
            await asyncio.sleep(_ASKING_SECONDS)
            answer = await asyncio.wait_for(worker.scheduler.get_task_status(keys=[key]), patience)
            state = answer[key]
    finally:
        monitor.stop()
