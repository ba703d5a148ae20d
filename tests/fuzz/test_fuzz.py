"""A short run of the fuzzer, and faults that it must notice."""

import os
import signal
import subprocess
import sys

import pytest

import fuzz
from command import ROOT, Ended

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the cap on memory needs /proc")


def test_damaged_files_give_only_verdicts_and_clear_errors(tmp_path):
    command = [sys.executable, ROOT / "tests/fuzz/fuzz.py", "--cases", "300", "--keep", tmp_path]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    kinds = ".csv", ".dat", ".dd", ".lp", ".mps", ".ods", ".xls", ".xlsx", ".xz", "solution"
    proofs = "stored proof, version 1", "stored proof, version 2", "new proof by skr"
    for kind in (*kinds, *proofs, "checkpoint", "warm start"):
        assert f"\n{kind} " in ended.stdout


def spin():
    while True:
        pass


@pytest.mark.parametrize(
    ("work", "finding"),
    [
        (lambda: 1 // 0, "ZeroDivisionError"),
        (lambda: len(bytes(2 * 10**9)), "MemoryError"),
        (lambda: os.kill(os.getpid(), signal.SIGKILL), "SIGKILL"),
        (lambda: os._exit(1), "exited with status 1"),
        (spin, "SIGXCPU"),
    ],
)
def test_a_case_that_goes_wrong_is_a_finding(work, finding, monkeypatch):
    monkeypatch.setattr(fuzz, "CPU_SECONDS", 1)
    assert finding in fuzz.under_caps(work)


@pytest.mark.parametrize(
    ("claim", "is_false"),
    [
        ('"proves": "optimal", "objective": 5, "bound": 5', False),
        ('"proves": "optimal", "objective": 6, "bound": 6', True),
        ('"proves": "bound", "objective": null, "bound": 5', False),
        ('"proves": "bound", "objective": null, "bound": 6', True),
        ('"proves": "infeasible", "objective": null, "bound": null', True),
    ],
)
def test_a_false_claim_is_a_finding(claim, is_false):
    truth = {"status": "optimal", "objective": 5, "sense": 1}
    assert bool(fuzz.fault_in(Ended(0, f'{{"status": "valid", {claim}}}', ""), truth)) == is_false
