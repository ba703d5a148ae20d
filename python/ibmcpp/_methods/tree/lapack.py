"""SciPy's LAPACK for the core, loaded on first use, with its BLAS held to one thread.

The search shares out its own work, so threads inside the BLAS would only compete with it. Their
number is a setting of the whole process: it is restored when the last search that needs it ends.
"""

import sys
import threading
from functools import cache
from importlib import import_module
from importlib.machinery import PathFinder
from importlib.util import module_from_spec
from pathlib import Path
from types import ModuleType
from typing import Any

from ibmcpp._errors import InputError, note

_lock = threading.Lock()
_users: set["Lapack"] = set()
# threadpoolctl's handle on each BLAS that is held to one thread, with the number that it had.
_held: list[tuple[Any, int]] = []

_UNFIT = "the semidefinite relaxation needs a SciPy whose Cython LAPACK has 32-bit integers"


@cache
def _cython_lapack() -> ModuleType:
    """The rest of `scipy.linalg` takes as long to import as a small problem takes to prove."""
    import scipy

    name = "scipy.linalg.cython_lapack"
    if "scipy.linalg" in sys.modules:
        return import_module(name)
    spec: Any = PathFinder.find_spec(name, [str(Path(scipy.__file__).with_name("linalg"))])
    module = module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(name, None)  # So that a later import binds it to its package.
    return module


def _has_plain_ints(capsule: object) -> bool:
    """A capsule is named by its routine's C signature. Ours takes two letters and then a size."""
    return "(char *, char *, int *," in repr(capsule)


def _set_threads(library: Any, count: int) -> None:
    """threadpoolctl 3.8 ignores all threads but the one in control, and any of ours may be here."""
    release = getattr(library, "clear_controlling_thread", lambda force: None)
    release(force=True)
    library.set_num_threads(count)
    release(force=True)


class Lapack:
    """A search calls `routine` inside this context. Unless `required`, it can do without."""

    def __init__(self, required: bool = False) -> None:
        self._required = required
        self._used = False
        self._noted = False

    def routine(self) -> object | None:
        """A capsule that holds the address of `ssyevd`, or None if that does not fit."""
        from threadpoolctl import ThreadpoolController

        with _lock:
            capsule: object = vars(_cython_lapack())["__pyx_capi__"]["ssyevd"]
        if not _has_plain_ints(capsule):
            self._do_without()
            return None
        with _lock:
            if not _users:
                for library in ThreadpoolController().select(user_api="blas").lib_controllers:
                    _held.append((library, library.num_threads))
                    _set_threads(library, 1)
            _users.add(self)
        self._used = True
        return capsule

    def _do_without(self) -> None:
        if self._required:
            raise InputError(f"{_UNFIT}: install its wheel from PyPI, or use another method")
        if not self._noted:
            self._noted = True
            note(f"{_UNFIT}, so the search goes on without it")

    def __enter__(self) -> None:
        pass

    def __exit__(self, *_: object) -> None:
        if not self._used:
            return
        with _lock:
            _users.discard(self)
            while _held and not _users:
                _set_threads(*_held.pop())
