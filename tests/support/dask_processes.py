"""A Dask cluster on loopback whose processes a test can kill, freeze or tamper with."""

import asyncio
import logging
import multiprocessing
import os
import sys
from contextlib import closing, contextmanager

import dask
import distributed

# Forked from one process that has Dask loaded, each starts in a moment.
_CONTEXT = multiprocessing.get_context("forkserver")
_CONTEXT.set_forkserver_preload(["distributed"])
_QUIET = {"distributed.worker.profile.enabled": False, "distributed.scheduler.allowed-failures": 1}
_LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}


def without_ibmcpp():
    sys.modules["ibmcpp"] = None


def with_parameters(tuning):
    os.environ["IBMCPP_TUNE"] = tuning


def _serve(scheduler, prepare, pipe):
    async def main():
        async with (
            distributed.Worker(scheduler, nthreads=1, memory_limit=0, **_LOCAL)
            if scheduler
            else distributed.Scheduler(port=0, **_LOCAL)
        ) as server:
            pipe.send(server.address)
            await server.finished()

    logging.disable()
    dask.config.set(_QUIET)
    if prepare:
        prepare()
    asyncio.run(main())


class Cluster:
    def __init__(self):
        self._processes = []
        self.scheduler, self.address = self._start(None, without_ibmcpp)

    def add_worker(self, prepare=None):
        """Gives the process and its address. It calls `prepare` first."""
        return self._start(self.address, prepare)

    def close(self):
        for process in self._processes:
            process.kill()
            process.join()

    def _start(self, scheduler, prepare):
        ours, theirs = _CONTEXT.Pipe()
        process = _CONTEXT.Process(target=_serve, args=(scheduler, prepare, theirs), daemon=True)
        process.start()
        self._processes.append(process)
        theirs.close()
        with ours:
            return process, ours.recv()


@contextmanager
def running(workers=0):
    with closing(Cluster()) as cluster:
        for _ in range(workers):
            cluster.add_worker()
        yield cluster
