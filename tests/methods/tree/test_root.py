"""The splitting at the root and its children: threads, limits, divergence and an unfit SciPy."""

import ctypes
import json
import subprocess
import sys

import numpy as np
import pytest
from scipy.linalg import cython_lapack

import ibmcpp
import oracle
from forge import BOUND, TRIANGLES, Proof

# A capsule keeps a pointer to its name, so this must outlive it.
WIDE_SIGNATURE = (
    b"void (char *, char *, int64_t *, float *, int64_t *, float *, float *, int64_t *, "
    b"int64_t *, int64_t *, int64_t *)"
)

GROWTH = """
import json, sys
import numpy as np
import ibmcpp

def kilobytes(field):
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith(field))

size, limit = map(int, sys.argv[1:])
problem = ibmcpp.QAP(*np.random.default_rng(0).integers(100, size=(2, size, size)))
ibmcpp.solve(ibmcpp.read("tai5a"), threads=1)
before = kilobytes("VmRSS")
result = ibmcpp.solve(problem, method="semidefinite", threads=1, time_limit=1, memory_limit=limit)
print(json.dumps([1024 * (kilobytes("VmHWM") - before), result.limit]))
"""


def grid(rows, columns, exchanged=False):
    size = rows * columns
    flow = np.random.default_rng(1).integers(10, size=(size, size))
    matrices = [flow + flow.T, oracle.grid(rows, columns)]
    return ibmcpp.QAP(*matrices[:: -1 if exchanged else 1])


def checked_nodes(problem):
    result = ibmcpp.solve(problem, method="semidefinite", threads=1, check=True)
    assert (result.status, result.checked) == ("optimal", True)
    return result.columns


@pytest.fixture
def wide_integers(monkeypatch):
    """SciPy as if it were built with 64-bit BLAS integers. Its routine must not be called."""
    prototype = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, *[ctypes.c_char_p] * 2)
    capsule = prototype(("PyCapsule_New", ctypes.pythonapi))(1, WIDE_SIGNATURE, None)
    monkeypatch.setitem(vars(cython_lapack)["__pyx_capi__"], "ssyevd", capsule)


@pytest.mark.usefixtures("only_factors", "hasty_bounds", "vector_path")
@pytest.mark.parametrize("exchanged", [False, True])
def test_threads_that_share_every_loop_give_a_checked_proof(exchanged, tune):
    problem = grid(2, 5, exchanged)
    optimum = ibmcpp.solve(problem, method="assignment").objective
    tune("pieces", shortest=1e-12)
    tune("splitting", widest=24)
    result = ibmcpp.solve(problem, method="semidefinite", threads=2, check=True)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert result.columns > 1


@pytest.mark.usefixtures("only_factors")
def test_a_root_that_overshoots_calms_down(tune):
    def nodes(setback):
        tune("splitting", momentum=2, setback=setback)
        tune("stopping", child_cost=30)
        return checked_nodes(grid(2, 7))

    assert nodes(setback=0.02) < nodes(setback=1e9) / 4


@pytest.mark.usefixtures("only_factors", "hasty_bounds")
def test_children_whose_warm_starts_diverge_start_again(tune):
    sound = checked_nodes(grid(3, 4))
    tune("splitting", conditioning=1e9)
    assert 1 < checked_nodes(grid(3, 4)) <= 2 * sound


@pytest.mark.usefixtures("only_factors", "hasty_bounds")
def test_dearer_children_make_a_node_go_on(tune):
    impatient = checked_nodes(grid(2, 7))
    tune("stopping", child_cost=10)
    assert checked_nodes(grid(2, 7)) < impatient / 2


@pytest.mark.usefixtures("only_factors", "hasty_bounds")
def test_bounds_that_are_secured_on_the_way_give_a_checked_proof(tune, tmp_path):
    def steps_at_the_root():
        options = {"time_limit": 1000, "check": True, "certificate": tmp_path / "proof"}
        assert (
            ibmcpp.solve(grid(2, 8), method="semidefinite", threads=1, **options).status
            == "optimal"
        )
        steps = Proof.load(tmp_path / "proof").steps
        return sum(rule in (BOUND, TRIANGLES) and not len(arrays[0]) for rule, arrays in steps)

    tune("stopping", first_look=45, child_cost=1)
    at_leisure = steps_at_the_root()
    tune("stopping", grace=0, reserve=1e9)
    assert steps_at_the_root() > at_leisure


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize(("size", "limit"), [(50, 50_000_000), (16, 20_000_000)])
def test_a_relaxation_that_does_not_fit_is_left_out(size, limit):
    """At the smaller size it is SciPy's BLAS that does not fit."""
    output = subprocess.check_output([sys.executable, "-c", GROWTH, str(size), str(limit)])
    growth, ended_by = json.loads(output)
    assert growth < limit
    assert ended_by != "memory"


@pytest.mark.usefixtures("wide_integers", "hasty_bounds")
def test_the_method_semidefinite_refuses_wide_integers():
    with pytest.raises(ibmcpp.InputError, match="32-bit integers"):
        ibmcpp.solve(grid(3, 4), method="semidefinite")


@pytest.mark.usefixtures("wide_integers", "hasty_bounds")
def test_auto_goes_on_without_wide_integers(tune):
    tune("choice", smallest=2, trial_nodes=0)
    with pytest.warns(UserWarning, match="goes on without it") as notes:
        result = ibmcpp.solve(grid(2, 5), threads=1, check=True)
    assert (result.status, result.method, len(notes)) == ("optimal", "assignment", 1)
