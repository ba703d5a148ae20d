"""The calling process's part of a search on a cluster: it keeps the open nodes, and hands them out.

A task is a few open nodes and a slice of time. It hands back the nodes that are still open, its
best solution and its proof steps. The driver takes all three at once or not at all, so a task that
Dask runs again or loses does no harm, and the driver's state can be saved like a local one.
"""

import itertools
import math
import pickle
import threading
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ibmcpp._methods.contract import Run
from ibmcpp._methods.tree.cluster.link import Link
from ibmcpp._methods.tree.cluster.task import Order, Report
from ibmcpp._methods.tree.local import Efforts, Summary, Task, add_efforts
from ibmcpp._storage.checkpoint import OpenNode, State

# Slices are short while workers would otherwise stand idle.
_SHORT_SLICE, _LONG_SLICE = 0.05, 1.0
_TASKS_PER_THREAD = 2
# A task ends this long before the time limit, so that its bounds come back in time.
_RETURN_SECONDS = 1.0
# The least bound comes first until the waiting nodes are this many or this large. Past that the
# deepest come first, which keeps their number down.
_MOST_NODES, _MOST_BYTES = 2000, 250e6


class Driver:
    def __init__(self, link: Link, task: Task, state: State, run: Run) -> None:
        self._link = link
        self._task = task
        self._run = run
        # `_state.nodes` are the waiting ones. The lock keeps these two and the proof in step.
        self._state = state
        self._out: dict[int, list[OpenNode]] = {}
        self._lock = threading.Lock()
        self._labels = itertools.count()
        self._efforts: Efforts = {}
        self._budget = min(_MOST_BYTES, run.options.bytes() / 4)
        # Over all reports: the time, the share of the tree that was done, the nodes and their size.
        self._seconds = self._share = 0.0
        self._nodes = self._bytes = 0

    def solve(self) -> None:
        while self._publish_progress() and not self._run.monitor.stopped():
            self._hand_out()
            if received := self._link.receive():
                label, pickled = received
                self._take_back(label, pickle.loads(pickled), len(pickled))

    def snapshot(self, meanwhile: Callable[[], object] = lambda: None) -> State:
        with self._lock:
            meanwhile()
            out = [node for nodes in self._out.values() for node in nodes]
            return replace(self._state, nodes=self._state.nodes + out)

    def summary(self) -> Summary:
        state = self.snapshot()
        bound = min((node.bound for node in state.nodes), default=None)
        return Summary(
            state.solution, bound, state.iterations, state.examined, state.chosen, self._efforts
        )

    def _publish_progress(self) -> bool:
        """False once there is nothing left to do."""
        state, monitor = self.snapshot(), self._run.monitor
        monitor.iterations, monitor.columns = state.iterations, state.examined
        monitor.share = max(0.0, 1 - sum(node.share for node in state.nodes))
        if not state.nodes:
            return False
        cost = self._cost(state.solution)
        monitor.best = int(cost) if state.solution else None
        monitor.bound = monitor.proven = min(node.bound for node in state.nodes)
        return self._task.to_beat is None or cost >= self._task.to_beat

    def _hand_out(self) -> None:
        threads, run = self._link.threads, self._run
        slots = _TASKS_PER_THREAD * max(threads, 1)
        while self._state.nodes and len(self._out) < slots:
            label = next(self._labels)
            plenty = len(self._state.nodes) + len(self._out) > max(threads, 1)
            with self._lock:
                self._out[label] = nodes = self._next_nodes(slots)
            left = run.options.seconds() - run.monitor.seconds
            order = Order(
                self._task,
                State(
                    self._state.solution, nodes, chosen=self._state.chosen, root=self._state.root
                ),
                seconds=_LONG_SLICE if plenty else _SHORT_SLICE,
                limit=left - min(_RETURN_SECONDS, left / 2),
                with_proof=run.proof is not None,
                patience=self._link.patience / 2,
            )
            self._link.submit(pickle.dumps(order), label)

    def _next_nodes(self, slots: int) -> list[OpenNode]:
        """The most urgent nodes: enough to fill a slice, but no more than one slot's part."""
        waiting = self._state.nodes
        size = len(waiting) * self._bytes / max(self._nodes, 1)
        if len(waiting) < _MOST_NODES and size < self._budget:
            waiting.sort(key=lambda node: -node.bound)
        else:
            waiting.sort(key=lambda node: len(node.path))
        pace = self._share / self._seconds if self._seconds else 0.0
        room = min(pace * _LONG_SLICE, sum(node.share for node in waiting) / slots)
        nodes = [waiting.pop()]
        room -= nodes[0].share
        while waiting and waiting[-1].share <= room:
            room -= waiting[-1].share
            nodes.append(waiting.pop())
        return nodes[::-1]

    def _take_back(self, label: int, report: Report, size: int) -> None:
        old, new = self._state, report.state
        with self._lock:
            if proof := self._run.proof:
                for block in report.steps:
                    proof.write(block)
            given = self._out.pop(label)
            self._state = State(
                min(old.solution, new.solution, key=self._cost),
                old.nodes + new.nodes,
                old.iterations + new.iterations,
                old.examined + new.examined,
                old.chosen | new.chosen,
                new.root,
            )
        add_efforts(self._efforts, report.efforts)
        self._seconds += report.seconds
        self._share += sum(each.share for each in given) - sum(each.share for each in new.nodes)
        self._nodes += len(new.nodes)
        self._bytes += size - sum(map(len, report.steps))

    def _cost(self, solution: list[int]) -> float:
        """An exact integer, or infinity for no solution."""
        return self._task.problem.cost(np.array(solution)) if solution else math.inf
