"""What an output may replace: an earlier file of its own kind, and nothing that the run reads."""

import os
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

from ibmcpp._errors import InputError, StrPath, file_errors
from ibmcpp._format.frames import MAGIC
from ibmcpp._run.options import Options, journal_of
from ibmcpp._system.atomic import is_stream, require_writable

_WAY_OUT = "choose another name, or give --force (force=True in Python) to replace it"


class Output(NamedTuple):
    """`is_earlier` tells whether a file that has the name is one of this `kind`."""

    path: StrPath
    kind: str
    is_earlier: Callable[[Path], bool]


def outputs_of(options: Options) -> list[Output]:
    outputs = []
    if options.certificate is not None:
        outputs.append(Output(options.certificate, "certificate", _is_proof))
    if (checkpoint := options.checkpoint) is not None:
        # A checkpoint is refused on reading if it is none. A proof without one is another's.
        outputs.append(Output(checkpoint, "checkpoint", lambda _: True))
        is_free = os.path.lexists(checkpoint) or not options.wants_proof()
        outputs.append(
            Output(journal_of(checkpoint), "proof of this checkpoint", lambda _: is_free)
        )
    return outputs


def guard(outputs: Iterable[Output], inputs: Iterable[StrPath], force: bool) -> None:
    """Fail before the work if an output cannot be written, or would cost another file."""
    inputs, taken = list(inputs), list[Output]()
    for output in outputs:
        path, kind, is_earlier = output
        for other in taken:
            if _same_file(path, other.path):
                raise InputError(f"{path}: the {kind} would overwrite the {other.kind}")
        taken.append(output)
        if not force and any(_same_file(path, other) for other in inputs):
            raise InputError(f"{path}: the {kind} would overwrite an input; {_WAY_OUT}")
        require_writable(path)
        with file_errors(path, "write"):
            has_content = not is_stream(path) and Path(path).exists() and Path(path).stat().st_size
            if has_content and not force and not is_earlier(Path(path)):
                raise InputError(f"{path}: this file is not an earlier {kind}; {_WAY_OUT}")


def _is_proof(path: Path) -> bool:
    with path.open("rb") as file:
        return file.read(len(MAGIC)) == MAGIC


def _same_file(one: StrPath, other: StrPath) -> bool:
    """Pipes and devices hold nothing that could be overwritten, so they may be shared."""
    try:
        return Path(one).samefile(other) and Path(one).is_file()
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)
