"""The command as a process: start-up, signals, a terminal, and a missing extension."""

import os
import pty
import re
import select
import signal
import subprocess
import sys

import pytest

from command import PROGRAM, ibmcpp

PATIENCE = 60


def python(code, *arguments):
    command = [sys.executable, "-c", code, *arguments]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)


def test_help_imports_nothing_heavy():
    ended = python(
        "import atexit, sys; from ibmcpp._cli import main\n"
        "atexit.register(lambda: print(*sys.modules, file=sys.stderr)); main(['--help'])"
    )
    assert ended.returncode == 0
    assert "sensitivity" in ended.stdout
    assert not {"numpy", "scipy", "rich", "ibmcpp._core"} & set(ended.stderr.split())


def test_check_runs_without_the_extension(tmp_path):
    ibmcpp("solve", "tai6a", "--certificate", tmp_path / "p")
    ended = python(
        "import sys; sys.modules['ibmcpp._core'] = None\n"
        "from ibmcpp._cli import main; sys.exit(main())",
        *("check", tmp_path / "p", "tai6a"),
    )
    assert ended.returncode == 0, ended.stderr
    assert "29432" in ended.stdout


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_terminal_shows_progress_and_a_signal_gives_the_best_so_far(stop):
    screen, terminal = pty.openpty()
    with subprocess.Popen(
        [
            *PROGRAM,
            "solve",
            "tai20a",
            "--method=assignment",
            "--threads=1",
            "--time-limit",
            str(PATIENCE),
        ],
        stdout=subprocess.PIPE,
        stderr=terminal,
        text=True,
        env={**os.environ, "TERM": "xterm", "COLUMNS": "100"},
        # A shell's background jobs inherit an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        shown = b""
        while not re.search(rb"bound \d+ +best \d+", shown) and process.poll() is None:
            if select.select([screen], [], [], 1)[0]:
                shown += os.read(screen, 4096)
        process.send_signal(stop)
        out, _ = process.communicate(timeout=PATIENCE)
    os.close(screen)
    os.close(terminal)

    assert process.returncode == 130
    fields = dict(re.findall(r"^  (\w+) +(.*)$", out, re.MULTILINE))
    assert "interrupted" in out
    assert int(fields["bound"]) < 703482 <= int(fields["objective"])
    assert fields["gap"].endswith("%")
    assert sorted(map(int, fields["solution"].split())) == list(range(1, 21))


def test_a_reader_that_leaves_causes_no_traceback():
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run([*PROGRAM, "verify"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")
