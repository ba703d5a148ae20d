from collections.abc import Callable, Sequence
from enum import Enum

import numpy.typing as npt

has_openmp: bool

class Stop(Enum):
    none = 0
    time = 1
    memory = 2
    cancelled = 3

class Verdict(Enum):
    optimal = 0
    not_optimal = 1
    limit = 2

class Monitor:
    iterations: int
    columns: int
    best: int | None
    bound: int | None
    share: float | None
    def __init__(self, threads: int = 1, seconds: float = ..., bytes: int = ...) -> None: ...
    def stopped(self) -> bool: ...
    def affords(self, bytes: int) -> bool: ...
    def stop(self, why: Stop = ...) -> None: ...
    @property
    def reason(self) -> Stop: ...
    @property
    def threads(self) -> int: ...
    @property
    def seconds(self) -> float: ...

class ProofSink:
    def __init__(self, receiver: Callable[[bytes], object]) -> None: ...
    def add(self, rule: int, arrays: Sequence[npt.ArrayLike]) -> None: ...
    def write(self, steps: bytes) -> None: ...
    def flush(self) -> None: ...
