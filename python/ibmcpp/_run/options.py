"""The options of `verify` and `solve`, with their defaults and their validation."""

import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any, TypedDict

from ibmcpp._errors import InputError, StrPath, require_path
from ibmcpp._run.result import Progress
from ibmcpp._system.machine import available_memory, usable_cores

MAX_THREADS = 1024
_DEFAULT_MEMORY_SHARE = 0.75


class MoreOptions(TypedDict, total=False):
    """The options that are given by keyword only."""

    memory_limit: int | str | None
    gap: float | None
    seed: int
    check: bool
    force: bool
    checkpoint: StrPath | None
    scheduler: Any
    device: str | None
    warm_start: StrPath | None
    progress: Callable[[Progress], object] | None
    trace: bool
    select: Callable[..., Any] | None
    row: Callable[..., Any] | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """docs/python.md describes each option."""

    method: str = "auto"
    threads: int | None = None
    time_limit: float | None = None
    certificate: StrPath | None = None
    memory_limit: int | str | None = None
    gap: float | None = None
    seed: int = 0
    check: bool = False
    force: bool = False
    checkpoint: StrPath | None = None
    scheduler: Any = None
    device: str | None = None
    warm_start: StrPath | None = None
    progress: Callable[[Progress], object] | None = None
    trace: bool = False
    select: Callable[..., Any] | None = None
    row: Callable[..., Any] | None = None

    def __post_init__(self) -> None:
        for name in ("certificate", "checkpoint", "warm_start"):
            if getattr(self, name) is not None:
                require_path(name, getattr(self, name))
        for name in ("progress", "select", "row"):
            if getattr(self, name) is not None and not callable(getattr(self, name)):
                raise InputError(f"{name} must be a function, not {getattr(self, name)!r}")
        if self.gap is not None and not (isinstance(self.gap, Real) and 0 <= self.gap <= 1):
            raise InputError(f"the gap must be from 0 to 1, such as 0.01, not {self.gap!r}")
        if not isinstance(self.seed, Integral) or not 0 <= self.seed < 2**64:
            raise InputError(
                f"the seed must be a whole number from 0 to 2^64 - 1, not {self.seed!r}"
            )
        object.__setattr__(self, "seed", int(self.seed))

    def given(self) -> set[str]:
        """The names of the options that are not at their default."""
        return {field.name for field in fields(self) if getattr(self, field.name) != field.default}

    def wants_proof(self) -> bool:
        return self.certificate is not None or bool(self.check)

    def thread_count(self) -> int:
        if self.threads is None:
            return usable_cores()
        if not isinstance(self.threads, Integral) or not 1 <= self.threads <= MAX_THREADS:
            raise InputError(
                f"threads must be a whole number from 1 to {MAX_THREADS}, not {self.threads!r}"
            )
        return int(self.threads)

    def seconds(self) -> float:
        if self.time_limit is None:
            return math.inf
        if not isinstance(self.time_limit, Real) or not self.time_limit >= 0:
            raise InputError(f"the time limit must be 0 or more seconds, not {self.time_limit!r}")
        return float(self.time_limit)

    def bytes(self) -> int:
        if self.memory_limit is None:
            return int(_DEFAULT_MEMORY_SHARE * available_memory())
        text = str(self.memory_limit).strip().upper()
        match = re.fullmatch(r"(\d{1,20}(?:\.\d*)?) *(?:([KMGT])I?)?B?", text)
        size = int(float(match[1]) * 1024 ** " KMGT".index(match[2] or " ")) if match else 0
        if size == 0:
            raise InputError(
                f"the memory limit must be a size such as 500M or 4G, not {self.memory_limit!r}"
            )
        return min(size, 2**63)


def journal_of(checkpoint: StrPath) -> Path:
    """Where the proof so far is kept, beside a checkpoint."""
    return Path(f"{os.fspath(checkpoint)}.steps")
