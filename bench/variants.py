"""A QAPLIB instance as a user might have it: under other labels, and in other numbers."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from numpy.random import Generator

import ibmcpp

Matrices = tuple[np.ndarray, np.ndarray]


def relabelled(problem: ibmcpp.QAP, seed: int) -> Matrices:
    """An odd seed also exchanges the matrices."""
    standard, rng = problem._standard, np.random.default_rng(seed)
    matrices = standard.flow, standard.distance
    a, b = (x[np.ix_(*[rng.permutation(len(x))] * 2)] for x in matrices)
    return (b, a) if seed % 2 else (a, b)


CHANGES: dict[str, Callable[[np.ndarray, np.ndarray, Generator], Matrices]] = {
    "normalised": lambda a, b, _: (a / a.max(), b / b.max()),
    "times 10⁶": lambda a, b, _: (a * 10**6, b),
    "times π": lambda a, b, _: (a * np.pi, b),
    "plus 1,000": lambda a, b, _: (a + 1000, b + 1000),
    "noise of 10⁻⁹": lambda a, b, rng: (a + 1e-9 * rng.random(a.shape), b),
}


def relabelled_file(path: Path, seed: int, folder: str) -> Path:
    a, b = relabelled(ibmcpp.read(path), seed)
    np.savetxt(
        copy := Path(folder, path.name), np.vstack((a, b)), "%d", header=str(len(a)), comments=""
    )
    return copy
