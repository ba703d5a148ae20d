"""The default threads and memory under cgroups, and threads that cannot be had."""

import os
import platform
import subprocess
import threading

import pytest

import ibmcpp
from command import PROGRAM
from forge import Proof
from ibmcpp._run.options import Options
from ibmcpp.checker.tree.rules import ALPHA, BOUND

MEGABYTE = 2**20


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """Builds a machine of 64 cores, from our memberships and the files of /sys/fs/cgroup."""
    monkeypatch.setattr("ibmcpp._system.machine._ROOT", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)

    def build(memberships, limits):
        files = {f"sys/fs/cgroup/{name}": text for name, text in limits.items()}
        files |= {"proc/self/cgroup": memberships, "proc/meminfo": "MemAvailable:  409600 kB"}
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")
        return Options().thread_count(), Options().bytes() / MEGABYTE

    return build


def test_the_tightest_of_nested_groups_counts(machine):
    limits = {
        "slurm/cpu.max": "1600000 100000",
        "slurm/job/cpu.max": "250000 100000",
        "slurm/job/memory.max": 100 * MEGABYTE,
        "slurm/job/task/cpu.max": "max 100000",
        "slurm/job/task/memory.max": "max",
        "slurm/other/memory.max": MEGABYTE,
    }
    assert machine("0::/slurm/job/task", limits) == (3, 75)


def test_version_1_has_a_tree_for_each_controller(machine):
    limits = {
        "cpu/cpu.cfs_quota_us": -1,
        "cpu/cpu.cfs_period_us": 100000,
        "cpu/job/cpu.cfs_quota_us": 200000,
        "cpu/job/cpu.cfs_period_us": 50000,
        "memory/memory.limit_in_bytes": 2**63 - 4096,
        "memory/user/memory.limit_in_bytes": 200 * MEGABYTE,
    }
    assert machine("4:memory:/user/job\n3:cpuset:/\n2:cpu,cpuacct:/job\n0::/", limits) == (4, 150)


def test_a_container_sees_its_own_group_at_the_top(machine):
    limits = {"memory/memory.limit_in_bytes": 40 * MEGABYTE}
    assert machine("4:memory:/docker/abc", limits) == (64, 30)


@pytest.mark.parametrize(
    ("value", "threads"), [("5", 5), ("6,2", 6), ("999", 64), ("0", 64), ("", 64), ("many", 64)]
)
def test_omp_num_threads_caps_the_default(value, threads, machine, monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", value)
    assert machine("", {}) == (threads, 300)
    assert Options(threads=8).thread_count() == 8


def test_the_checker_does_without_threads(tmp_path, monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    problem, path = ibmcpp.read("tai8a"), tmp_path / "proof"
    ibmcpp.solve(problem, certificate=path)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert ibmcpp.check(path, problem).proves == "optimal"
    proof = Proof.load(path)
    costs = next(arrays[1] for rule, arrays in reversed(proof.steps) if rule in (ALPHA, BOUND))
    costs += 10**6
    assert "do not prove the bound" in ibmcpp.check(proof.save(path), problem).reason


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the guard needs glibc")
def test_a_library_that_gives_up_is_no_verdict():
    ended = subprocess.run(
        [*PROGRAM, "solve", "tai12a", "--threads", "2"],
        env={**os.environ, "OMP_STACKSIZE": "999999G"},
        capture_output=True,
        text=True,
        timeout=60,
    )
    assert ended.returncode == 70
    assert "not a verdict: a library gave up" in ended.stderr
