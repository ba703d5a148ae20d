"""The confined relaxation, on roots that are small enough to enumerate."""

import numpy as np
import pytest

import ibmcpp
from forge import CONFINED, Proof
from oracle import enumerate_qap, on_two_sites, random_qap

pytestmark = pytest.mark.usefixtures("only_confined", "no_tabu")


def confined_steps(path):
    return [arrays for rule, arrays in Proof.load(path).steps if rule == CONFINED]


def variant(rng, kind):
    problem = on_two_sites(rng, 8)
    flow, distance = problem.values()
    changes = {
        "plain": {},
        "exchanged": {"flow": distance, "distance": flow},
        "linear": {"linear": rng.integers(-99, 99, (8, 8)), "forbidden": [(0, 1), (2, 2), (5, 0)]},
        "fixed": {"fixed": [(3, 4)]},
        "one way": {"distance": distance + np.triu(rng.integers(2, size=(8, 8)), 1)},
        "long": {
            "flow": flow * 2**20 + flow.T,
            "distance": distance * 2**20 + np.tri(8, k=-1, dtype=int),
        },
        "flat": random_qap(rng, 8, "signed"),
    }
    return problem | changes[kind]


@pytest.mark.parametrize(
    "kind", ["plain", "exchanged", "linear", "fixed", "one way", "long", "flat"]
)
@pytest.mark.parametrize("seed", range(3))
def test_against_enumeration(seed, kind, tmp_path):
    stated = variant(np.random.default_rng(seed), kind)
    result = ibmcpp.solve(
        ibmcpp.QAP(**stated), certificate=tmp_path / "proof", check=True, threads=1
    )
    best = enumerate_qap(**stated)[1].min()
    assert (result.status, result.objective, result.checked) == ("optimal", best, True)
    *_, step = confined_steps(tmp_path / "proof")
    assert (len(step[-1]) > 0) == (kind != "flat")
    assert step[8][0] == (kind == "exchanged") or kind == "flat"


def test_few_vectors_give_nearly_the_whole_bound(vector_path, tune, tmp_path):
    problem, bounds = ibmcpp.QAP(**on_two_sites(np.random.default_rng(0), 12)), []
    tune("stopping", child_cost=1e6)
    for largest in (0, 12):
        tune("splitting", largest=largest)
        best = ibmcpp.solve(problem, certificate=tmp_path / f"{largest}", threads=2).objective
        at_the_root = [
            x[1][0]
            for rule, x in Proof.load(tmp_path / f"{largest}").steps
            if rule in (3, 5, CONFINED) and not len(x[0])
        ]
        bounds.append(max(at_the_root))
    assert confined_steps(tmp_path / "0")
    assert bounds[1] - 0.01 * best <= bounds[0] <= best


def test_it_is_passed_over_if_its_memory_is_lacking(tmp_path):
    problem = ibmcpp.QAP(**on_two_sites(np.random.default_rng(0), 8))
    result = ibmcpp.solve(problem, certificate=tmp_path / "proof", memory_limit="25M", threads=1)
    assert (result.status, confined_steps(tmp_path / "proof")) == ("optimal", [])
