"""The counting bound of bench/counting.py, against its definition and against `alpha` itself."""

import re
import runpy
from fractions import Fraction
from functools import cache
from itertools import combinations, permutations
from math import factorial
from types import SimpleNamespace

import numpy as np
import pytest

import ibmcpp
from command import ROOT
from oracle import enumerate_qap, random_qap

counting = SimpleNamespace(**runpy.run_path(ROOT / "bench/counting.py"))
N = 5
IDENTITY = np.arange(N)


@pytest.fixture(params=["symmetric", "asymmetric", "sparse"])
def matrices(request):
    """Flows and distances for which the identity is optimal."""
    problem = random_qap(np.random.default_rng(1), N, request.param)
    solutions, costs = enumerate_qap(**problem)
    best = solutions[costs.argmin()]
    return problem["flow"], problem["distance"][np.ix_(best, best)]


def bound_by_definition(a, b):
    """Finds α by trying every permutation, and each charge by trying every split."""
    everyone = list(permutations(range(N)))
    load = a.T @ b

    def lifted_cost(moves):
        served = np.array([p for p in everyone if all(p[i] == k for i, k in moves)])
        return sum(
            load[i, k] - load[k, k] + min(b[k, served] @ a[i]) - max(b[k, served] @ a[k])
            for i, k in moves
        )

    @cache
    def charge(moves):
        if not moves:
            return 0
        splits = [
            Fraction(1, factorial(N - size)) + charge(moves - set(part))
            for size in range(1, len(moves) + 1)
            for part in combinations(moves, size)
            if lifted_cost(part) >= 0
        ]
        return min([1, *splits])

    return sum(charge(frozenset((i, k) for i, k in enumerate(p) if i != k)) for p in everyone)


def test_the_bound_is_the_sum_of_the_charges(matrices):
    bound = counting.counting_bound(*matrices, IDENTITY)
    assert bound == bound_by_definition(*matrices)
    assert 0 < bound < factorial(N) - 1, "some permutation must be cheaper to split"


def test_the_least_bound_covers_both_orders(matrices):
    a, b = matrices
    solutions, costs = enumerate_qap(a, b)
    renumbered = [b[np.ix_(best, best)] for best in solutions[costs == costs.min()]]
    bounds = [bound_by_definition(*pair) for c in renumbered for pair in ((a, c), (c, a))]
    assert counting.least_counting_bound(a, b) == min(bounds) < max(bounds)


def test_alpha_lifts_to_the_same_costs_and_keeps_to_the_bound(matrices):
    result = ibmcpp.verify(ibmcpp.QAP(*matrices), IDENTITY, "alpha", trace=True)
    assert result.columns - N * N >= counting.counting_bound(*matrices, IDENTITY)

    # The Kaufman-Broeckx rows give a column all its fillers, which may be more than α.
    repairs = [step for step in result.trace if "Kaufman" not in step.row]
    columns = [column for step in repairs for column in step.replacements]
    assert len(columns) > N * N
    for column in columns:
        moves = {int(i): int(k) for i, k in re.findall(r"x\[(\d),(\d)\]", str(column))}
        p = next(p for p in permutations(range(N)) if all(p[i] == k for i, k in moves.items()))
        assert counting.lifted_costs(*matrices, np.array([p]), list(moves)) == [column.cost]
