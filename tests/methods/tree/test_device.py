"""The PyTorch back end, on the CPU, beside the core's own numerics."""

import subprocess
import sys

import numpy as np
import pytest

import ibmcpp
from command import ibmcpp as command
from forge import CONFINED, Proof
from ibmcpp import InputError, rules
from oracle import enumerate_qap, grid, on_two_sites, random_qap

torch = pytest.importorskip("torch")
torch.set_num_threads(1)  # Its threads would spin on a busy machine.

from ibmcpp._methods.tree.device import Numerics  # noqa: E402


@pytest.fixture
def calls(monkeypatch):
    """The step of each reflection on the device."""
    steps, reflect = [], Numerics.reflect
    monkeypatch.setattr(Numerics, "reflect", lambda self, x: (steps.append(x), reflect(self, x))[1])
    return steps


def root_bound(path):
    steps = Proof.load(path).steps
    return max(x[1][0] for rule, x in steps if rule in (3, 5, CONFINED) and not len(x[0]))


@pytest.mark.parametrize("kind", ["grid", "exchanged", "random"])
@pytest.mark.parametrize("is_large", [False, True])
def test_both_back_ends_reach_the_same_bound(kind, is_large, calls, tune, request, tmp_path):
    request.getfixturevalue("only_confined" if is_large else "only_factors")
    rng = np.random.default_rng(0)
    flow, other = rng.integers(10, size=(2, 12, 12))
    pair = {"grid": (flow, grid(3, 4)), "exchanged": (grid(3, 4), flow), "random": (flow, other)}
    problem, bounds = ibmcpp.QAP(*pair[kind]), []
    tune("stopping", first_look=70, child_cost=0, precision=1)
    for device in (None, "cpu"):
        path = tmp_path / str(device)
        result = ibmcpp.solve(
            problem, method="semidefinite", device=device, certificate=path, check=True, threads=1
        )
        assert (result.status, result.checked, len(calls) >= 70) == ("optimal", True, bool(device))
        bounds.append(root_bound(path))
    assert bounds[1] == pytest.approx(bounds[0], rel=0.003)
    assert bounds[1] > 0.96 * result.objective


@pytest.mark.usefixtures("only_confined", "no_tabu")
@pytest.mark.parametrize("kind", ["constrained", "linear"])
def test_against_enumeration(kind, calls):
    stated = random_qap(np.random.default_rng(1), 7, kind)
    result = ibmcpp.solve(ibmcpp.QAP(**stated), device="cpu", check=True)
    assert (result.status, result.objective) == ("optimal", enumerate_qap(**stated)[1].min())
    assert calls


@pytest.mark.usefixtures("only_confined")
def test_a_root_that_is_interrupted_goes_on_from_its_checkpoint(calls, monkeypatch, tune, tmp_path):
    problem, path = (
        ibmcpp.QAP(*np.random.default_rng(0).integers(9, size=(2, 11, 11))),
        tmp_path / "run",
    )
    monitor, follow, started = ibmcpp._core.Monitor(), Numerics.follow, []
    tune("stopping", grace=1e9, first_look=45)

    def follow_until_stopped(self):
        started.append(not calls)
        if len(calls) == 35:
            monitor.stop()
        return follow(self)

    monkeypatch.setattr(Numerics, "follow", follow_until_stopped)
    with monkeypatch.context() as patch:
        patch.setattr(ibmcpp._api.solving, "new_monitor", lambda _: monitor)
        assert ibmcpp.solve(problem, device="cpu", checkpoint=path, check=True).status == "limit"
    assert (sum(started), len(calls)) == (6, 36)
    calls.clear()
    result = ibmcpp.solve(problem, device="cpu", checkpoint=path, check=True)
    assert (result.status, result.checked, sum(started)) == ("optimal", True, 7)


@pytest.mark.usefixtures("only_confined")
def test_a_device_that_gives_nonsense_costs_only_time(monkeypatch):
    def spoil(self, step):
        self._state.fill_(torch.nan)
        return True

    monkeypatch.setattr(Numerics, "reflect", spoil)
    stated = on_two_sites(np.random.default_rng(0), 7)
    result = ibmcpp.solve(ibmcpp.QAP(**stated), device="cpu", check=True)
    assert (result.status, result.objective) == ("optimal", enumerate_qap(**stated)[1].min())


@pytest.mark.parametrize(
    ("size", "stated", "options", "message"),
    [
        (5, {}, {"device": "abacus"}, "cannot use the device 'abacus'"),
        (5, {}, {"device": "cuda:99"}, "cannot use the device 'cuda:99'"),
        (5, {}, {"device": "meta"}, "cannot use the device 'meta'"),
        (5, {}, {"method": "assignment"}, "auto and semidefinite"),
        (5, {}, {"method": "alpha"}, "device"),
        (
            5,
            {"capacity": 3, "size": [1, 2, 1, 1, 1], "rules": [rules.apart(0, 1)]},
            {},
            "without sizes",
        ),
        (161, {}, {}, "at most 160 locations"),
        (100, {}, {"memory_limit": "1G"}, "100 locations need 10 GB"),
    ],
)
def test_what_it_cannot_do_is_refused_before_the_work(size, stated, options, message, calls):
    problem = ibmcpp.QAP(**on_two_sites(np.random.default_rng(0), size), **stated)
    with pytest.raises(InputError, match=message):
        ibmcpp.solve(problem, **{"device": "cpu"} | options)
    assert not calls


def test_a_full_device_is_refused(monkeypatch):
    def refuse(*_, **__):
        raise torch.OutOfMemoryError

    monkeypatch.setattr(torch, "empty", refuse)
    ended = command("solve", "tai12a", "--device", "cpu")
    assert (ended.status, "which has less free" in ended.err) == (2, True)


def test_pytorch_is_needed_only_with_a_device():
    script = (
        "import sys; sys.modules['torch'] = None; from ibmcpp._cli import main; sys.exit(main())"
    )
    for more, status in ((), 0), (("--device", "cpu"), 2):
        arguments = [
            sys.executable,
            "-c",
            script,
            "solve",
            "tai12a",
            "--method=semidefinite",
            *more,
        ]
        ended = subprocess.run(arguments, capture_output=True, text=True, check=False)
        assert (ended.returncode, "needs PyTorch" in ended.stderr) == (status, bool(more))
