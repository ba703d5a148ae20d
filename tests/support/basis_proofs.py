"""Honest and forged proofs of the family `basis`."""

from copy import deepcopy

import numpy as np

import ibmcpp
from forge import Proof

OPEN, ADD, REDUCE, REPAIR, COMPLETE, NOTES = range(1, 7)
# At (0, 1, 1) the cost is -2, and at (1, 0, 0) it is -3. The moves are 0 (up), 3 and 5 (down).
PACK = ibmcpp.ILP([-3, -1, -1], ([[2, 1, 1]], -np.inf, 2), (0, 1))


def forged(problem, steps, solution, cost, bound, path, version=1):
    header = {"rules": "basis", "problem": problem._standard.digest()}
    claim = {"solution": solution, "cost": cost, "bound": bound}
    return ibmcpp.check(Proof(header, steps, claim, version).save(path / "forged"), problem)


def honest(problem, start, method, path, **options):
    ibmcpp.verify(problem, start, method, 1, certificate=path / "honest", **options)
    return Proof.load(path / "honest")


def mutated(rng, steps):
    steps = deepcopy(steps)
    for _ in range(rng.integers(0, 3)):
        i = rng.integers(len(steps))
        _, arrays = steps[i]
        k, change = rng.integers(len(arrays)), rng.integers(6)
        if change == 0:
            steps[i] = (int(rng.integers(0, 8)), arrays)
        elif change == 1:
            steps.insert(rng.integers(len(steps)), steps[i])
        elif change == 2:
            arrays[k] = arrays[k][1:]
        elif len(arrays[k]):
            wild = [-(2**63), 2**63 - 1, 2**32, -2, -1, 0, 1, 2, rng.integers(60)]
            arrays[k][rng.integers(len(arrays[k]))] = wild[rng.integers(len(wild))]
    return steps
