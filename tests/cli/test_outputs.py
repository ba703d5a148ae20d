"""Output files and standard streams: nothing is lost, and status 1 is only ever a verdict."""

import errno
import os
import signal
import stat
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import pytest

from command import PROGRAM, ibmcpp

PATIENCE = 60
SOLVE = ("solve", "tai5a")


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def solution():
    ibmcpp(*SOLVE, "--output", "expected")
    return Path("expected").read_text()


def shell(rest):
    """The program with these arguments and redirections, and its streams buffered as usual."""
    command = ["sh", "-c", f'unset PYTHONUNBUFFERED; exec "$@" {rest}', "sh", *PROGRAM]
    return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)


@pytest.mark.parametrize("output", ["/dev/stdout >> log", "/dev/fd/7 7>> log"])
def test_a_log_is_appended_to(output, solution):
    Path("log").write_text("yesterday\n")
    assert shell(f"solve tai5a --output {output}").returncode == 0
    log = Path("log").read_text()
    assert log.startswith("yesterday\n")
    assert log.endswith(solution)
    assert ("optimal" in log) == ("7" not in output)


def test_a_pipe_gets_the_solution_after_the_verdict(solution):
    out = shell("solve tai5a --output /dev/stdout").stdout
    assert out.startswith("optimal")
    assert out.endswith(solution)


def test_a_named_pipe_gets_a_proof():
    os.mkfifo("pipe")
    with Path("proof").open("wb") as copy, subprocess.Popen(["cat", "pipe"], stdout=copy) as cat:
        if (status := ibmcpp(*SOLVE, "--certificate", "pipe").status) != 0:
            cat.kill()
    assert status == 0
    assert ibmcpp("check", "proof", "tai5a", "--expect", "optimal").status == 0


def test_a_pipe_without_a_reader_does_not_outlast_the_limit():
    os.mkfifo("pipe")
    ended = shell("solve tai5a --certificate pipe --time-limit 0.1")
    assert ended.returncode == 2
    assert "pipe: cannot write: nothing reads this pipe" in ended.stderr


def test_a_descriptor_that_is_read_is_refused_and_its_file_kept():
    Path("data").write_text("kept")
    ended = shell("solve tai5a --output /dev/stdin < data")
    assert (ended.returncode, ended.stdout, Path("data").read_text()) == (2, "", "kept")
    assert "not an earlier solution" in ended.stderr


@pytest.mark.parametrize("option", ["--output", "--certificate"])
@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_a_replaced_file_keeps_its_permissions(option, mode):
    path = Path("old")
    path.touch()
    path.chmod(mode)
    assert ibmcpp(*SOLVE, option, path).status == 0
    assert path.stat().st_size > 0
    assert stat.S_IMODE(path.stat().st_mode) == mode


def test_a_file_that_cannot_be_replaced_is_overwritten(solution, monkeypatch):
    def refuse(*_):
        raise OSError(errno.EBUSY, "as for a file that is mounted into a container")

    monkeypatch.setattr(Path, "replace", refuse)
    Path("mounted").write_text("old")
    assert ibmcpp(*SOLVE, "--output", "mounted", "--force").status == 0
    assert Path("mounted").read_text() == solution
    assert not list(Path().glob(".*"))


def test_no_output_may_ruin_the_proof_of_a_checkpoint():
    assert ibmcpp(*SOLVE, "--checkpoint", "run", "--check").status == 0
    ended = ibmcpp(*SOLVE, "--checkpoint", "run", "--output", "./run.steps")
    assert ended.status == 2
    assert "would overwrite the proof of this checkpoint" in ended.err
    assert ibmcpp(*SOLVE, "--checkpoint", "run", "--check").status == 0


@pytest.mark.parametrize(
    "options",
    ["--output", "--certificate", "--checkpoint", "--certificate proof --checkpoint", "--start"],
)
def test_a_loop_of_links_is_bad_input(options):
    Path("loop").symlink_to("loop")
    ended = ibmcpp(*SOLVE, *options.split(), "loop")
    assert ended.status == 2
    assert ended.err.startswith("ibmcpp: error: loop: ")


@pytest.mark.parametrize("broken", ["2> /dev/full", "2>&-"])
def test_a_broken_standard_error_changes_nothing(broken):
    Path("flow.csv").write_text("0,1,2\n,0,3\n,,0\n")  # The blanks are worth a note.
    arguments = "solve --flow flow.csv --distance flow.csv --precision 2"
    working = shell(arguments)
    assert "note:" in working.stderr
    ended = shell(f"{arguments} --output best.sln {broken}")
    assert (ended.returncode, ended.stdout[:60]) == (0, working.stdout[:60])
    assert Path("best.sln").exists()
    ended = shell(f"solve missing.dat {broken}")
    assert (ended.returncode, ended.stdout) == (2, "")


@pytest.mark.parametrize("broken", ["> /dev/full", ">&-"])
def test_a_broken_standard_output_is_an_error_and_loses_no_file(broken, solution):
    ended = shell(f"solve tai5a --output best {broken}")
    assert ended.returncode == 2
    assert ended.stderr.startswith("ibmcpp: error: standard output: cannot write")
    assert Path("best").read_text() == solution


@pytest.mark.parametrize("nohup", [False, True])
def test_a_hang_up_ends_the_run_with_its_files_unless_it_is_ignored(nohup):
    limit = 1 if nohup else PATIENCE
    arguments = f"solve tai20a --method assignment --threads 1 --time-limit {limit}"
    with subprocess.Popen(
        [*PROGRAM, *arguments.split(), "--certificate", "proof"],
        stdout=subprocess.DEVNULL,
        preexec_fn=lambda: signal.signal(
            signal.SIGHUP, signal.SIG_IGN if nohup else signal.SIG_DFL
        ),
    ) as process:
        while process.poll() is None and not _has_a_draft(process):
            time.sleep(0.01)
        process.send_signal(signal.SIGHUP)
    assert process.returncode == (3 if nohup else 130)
    assert [path.name for path in Path().iterdir()] == ["proof"]


def _has_a_draft(process):
    """A draft has no name, so it shows only among the files that the process has open."""
    with suppress(OSError):
        for link in Path(f"/proc/{process.pid}/fd").iterdir():
            if link.readlink().is_relative_to(Path.cwd()) and link.stat().st_size:
                return True
    return False


def test_a_killed_run_leaves_no_file():
    arguments = "solve tai20a --method assignment --threads 1 --certificate proof"
    with subprocess.Popen([*PROGRAM, *arguments.split()]) as process:
        while process.poll() is None and not (_has_a_draft(process) or list(Path().iterdir())):
            time.sleep(0.01)
        process.kill()
    assert not list(Path().iterdir())


def test_a_system_that_cannot_name_an_open_file_gets_a_copy(solution, monkeypatch):
    monkeypatch.setattr(os, "link", lambda *_, **__: os.open("", os.O_RDONLY))
    assert ibmcpp(*SOLVE, "--output", "best").status == 0
    assert Path("best").read_text() == solution
    assert not list(Path().glob(".*"))
