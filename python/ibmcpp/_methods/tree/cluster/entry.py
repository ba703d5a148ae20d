"""The start of a task on a worker, which may have another Python and no ibmcpp.

This file travels as text, since bytecode fits only one version of Python.
"""

from importlib import import_module


def enter(order: bytes, ours: str, home: str) -> bytes | str:
    """A report, or why this worker cannot make one. `ours` is the caller's build of ibmcpp."""
    worker = f"the worker at {import_module('distributed').get_worker().address}"
    try:
        theirs = import_module("ibmcpp").__version__ + " (another build)"
        import_module("ibmcpp._core")
    except (ImportError, AttributeError) as error:
        return f"{worker} cannot import ibmcpp ({error}); install it on every worker"
    try:
        module = import_module(home)
        theirs = module.build()
    except (ImportError, AttributeError):
        pass
    if theirs != ours:
        return f"{worker} has ibmcpp {theirs}, and this run has {ours}; install the same"
    return bytes(module.serve(order))
