"""The command line. Every way in which a command can end becomes an exit status here.

Nothing heavy is imported until the arguments have been parsed, so that --help is instant.
"""

import io
import os
import signal
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ibmcpp._cli.arguments import parse
from ibmcpp._cli.terminal import Exit, collected_notes, tell
from ibmcpp._errors import InputError


def main(argv: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        arguments = parse(sys.argv[1:] if argv is None else argv)
        with _terminate_as_interrupt(), collected_notes() as notes:
            from ibmcpp._cli.commands import COMMANDS

            return COMMANDS[arguments.command](arguments, notes)
    except InputError as error:
        tell(f"error: {error}")
        return Exit.BAD_INPUT
    except MemoryError:
        tell("out of memory")
        return Exit.LIMIT
    except KeyboardInterrupt:
        tell("interrupted")
        return Exit.INTERRUPTED
    except BrokenPipeError:
        # The reader has gone, as `head` does. Keep Python's last flush from failing too.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return Exit.BROKEN_PIPE
    except Exception as error:
        traceback.print_exc()
        tell(f"internal fault, not a verdict: {error}")
        return Exit.FAULT


@contextmanager
def _terminate_as_interrupt() -> Iterator[None]:
    """A batch system's SIGTERM ends a run as gently as Ctrl-C does."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
