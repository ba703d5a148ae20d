"""The manual's commands for a cluster, run on this machine's loopback address."""

import os
import pickle
import pickletools
import re
import shutil
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from command import ROOT
from ibmcpp._methods.tree.cluster.task import call_for

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")

MANUAL = (ROOT / "docs/long-runs.md").read_text()
# It stays alive afterwards, so that its sockets can be looked at.
THEN = '\necho "ended with $?"; sleep 600'


@contextmanager
def finished(script, folder):
    """Gives the script's port, and the sockets on which its processes listen."""
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    prelude = f'ibmcpp() {{ "{sys.executable}" -m ibmcpp "$@"; }}\n'
    prelude += 'srun() { "$@"; }\nhostname() { echo 127.0.0.1; }\n'
    with subprocess.Popen(
        ["sh", "-c", prelude + script.replace("8786", str(port)) + THEN],
        cwd=folder,
        env=os.environ | {"PATH": path},
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        start_new_session=True,
    ) as shell:
        try:
            assert next(x for x in shell.stdout if x.startswith("ended")) == "ended with 0\n"
            listening = []
            for process in psutil.Process(shell.pid).children(recursive=True):
                with suppress(psutil.NoSuchProcess):
                    ask = getattr(process, "net_connections", None) or process.connections
                    listening += [x.laddr for x in ask() if x.status == "LISTEN"]
            yield port, listening
        finally:
            os.killpg(shell.pid, signal.SIGKILL)


def test_a_cluster_on_one_machine_listens_only_on_loopback(tmp_path):
    scheduler, worker, solve = re.search(r"(?:    dask .*\n){2}    ibmcpp .*", MANUAL)[0].split(
        "\n"
    )
    script = f"{scheduler} &\n{worker} &\n{solve.replace('tai17a', 'tai12a')}"
    with finished(script, tmp_path) as (_, listening):
        assert len(listening) >= 4
        assert {address.ip for address in listening} == {"127.0.0.1"}


@pytest.mark.skipif(not shutil.which("openssl"), reason="it needs the command openssl")
def test_a_cluster_across_machines_talks_only_to_those_with_its_key(tmp_path):
    script = re.search(r"```sh\n(.*?)\n```", MANUAL, re.DOTALL)[1]
    with finished(script.replace("verify large.dat", "solve tai12a"), tmp_path) as (port, _):
        assert (tmp_path / "large.proof").exists()
        with pytest.raises(OSError, match=str(port)):
            distributed.Client(f"tcp://127.0.0.1:{port}", timeout=0.5)


def test_a_task_has_no_bytecode_and_needs_no_module_to_be_read():
    names = {argument for _, argument, _ in pickletools.genops(pickle.dumps(call_for(b""), 2))}
    assert {name for name in names if re.fullmatch(r"[\w.]+ \w+", str(name))} <= {
        "__builtin__ eval",
        "__builtin__ bytes",
    }
