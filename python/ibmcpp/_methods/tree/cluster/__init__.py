"""The tree search on a Dask cluster.

driver.py keeps the open nodes and hands them out, link.py talks to the scheduler, and task.py is
what runs on a worker.
"""

from dataclasses import replace

from ibmcpp._errors import note
from ibmcpp._methods.contract import Run
from ibmcpp._methods.tree.cluster.driver import Driver
from ibmcpp._methods.tree.cluster.link import Link, Lost
from ibmcpp._methods.tree.local import LocalSearch, Summary, Task
from ibmcpp._methods.tree.saving import saving

# Tasks run no tabu search, so it gets a fraction of a second first. A move visits n² entries.
_TABU_ENTRIES = 10**8


def solve_on_cluster(task: Task, run: Run) -> tuple[Summary, bool]:
    """Also tells whether the run ended because the cluster failed."""
    lost = False
    with Link(run.options.scheduler, run.monitor.stopped) as link:
        search = LocalSearch(task, run.monitor, run.proof)
        search.improve(_TABU_ENTRIES // task.problem.size**2 // (1 if task.to_beat is None else 10))
        driver = Driver(link, replace(task, starts=[], state=None), search.snapshot(), run)
        with saving(driver.snapshot, run):
            try:
                driver.solve()
            except Lost as reason:
                lost = not run.monitor.stopped()
                run.monitor.stop()
                note(str(reason))
    return driver.summary(), lost
