"""Checkpoints: the open nodes and the best solution of a tree search (docs/long-runs.md)."""

import base64
import hashlib
import io
import json
import math
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from ibmcpp import _core
from ibmcpp._errors import InputError, file_errors, note
from ibmcpp._problems.base import Problem
from ibmcpp._problems.proved import form_with, record_of
from ibmcpp._problems.rows.standard import MAX_ASSIGNMENTS, MAX_FACILITIES
from ibmcpp._run.options import Options, journal_of
from ibmcpp._storage.journal import Journal, Mark
from ibmcpp._system.atomic import atomic_write, require_writable

_MAGIC = b"ibmcpp checkpoint"
_VERSION = 3
# What a node has until it is first bounded.
NO_BOUND = -(2**63)
# Before version 3, a limit made a root branch with what bound it had. Past this size that matters.
_SMALL_ROOT = 26
_MALFORMED = (
    ValueError,
    LookupError,
    TypeError,
    AttributeError,
    OverflowError,
    RecursionError,
    zlib.error,
)


class OpenNode(NamedTuple):
    """`allowed` has a byte for each assignment. `warm` only saves time, and is not stored."""

    path: list[tuple[int, int]]
    allowed: bytes
    bound: int
    share: float
    warm: _core.WarmStarts | None = None


@dataclass(frozen=True)
class State:
    """A search between two nodes. `solution` is empty if there is none."""

    solution: list[int]
    nodes: list[OpenNode]
    iterations: int = 0
    examined: int = 0
    # The relaxations that have been chosen, so that `auto` need not try them again.
    chosen: frozenset[str] = frozenset()
    # While the root's bound is unfinished: how far each relaxation has come with it, as a hint.
    root: dict[str, bytes] | None = None

    @property
    def is_at_the_root(self) -> bool:
        return len(self.nodes) == 1 and not self.nodes[0].path


class Checkpoint:
    """`state` is what the file held, if it existed. `journal` is set if a proof is kept.

    `problem` is the given one, in the form that the search began with.
    """

    def __init__(self, problem: Problem, options: Options) -> None:
        self._path = Path(options.checkpoint or "")
        self.problem = problem
        # Why the last save failed. The one before it stays good, and the search goes on.
        self.lost: InputError | None = None
        self.state: State | None = None
        mark = Mark() if options.wants_proof() else None
        if self._path.exists():
            self.state, mark = self._load()
        if mark is None and options.wants_proof():
            raise InputError(
                f"{self._path}: this checkpoint was begun without a proof, so the run cannot end "
                "in one; leave out the certificate and the check, or begin a new checkpoint"
            )
        require_writable(self._path)
        self._about = record_of(self.problem)
        self.journal = None if mark is None else Journal(journal_of(self._path), mark)

    def begin_again(self, problem: Problem) -> None:
        """Give up the state and the proof, for a search of the problem with another rounding."""
        with file_errors(self._path, "write"):
            self._path.unlink(missing_ok=True)
        self.problem, self._about, self.state = problem, record_of(problem), None
        if self.journal:
            self.journal.clear()

    def save(self, state: State, mark: Mark | None) -> None:
        """`mark` is the place in the journal at which the search was in this state."""
        masks: dict[bytes, int] = {}  # Siblings share their mask, which is stored once.
        nodes = [
            [node.path, masks.setdefault(node.allowed, len(masks)), node.bound, node.share]
            for node in state.nodes
        ]
        record = {
            **self._about,
            "proof": mark,
            "solution": state.solution,
            "iterations": state.iterations,
            "examined": state.examined,
            "chosen": sorted(state.chosen),
            "masks": [_pack(mask) for mask in masks],
            "columns": nodes,
        }
        if state.root is not None:
            record["root"] = {name: len(bookmark) for name, bookmark in state.root.items()}
        body = [json.dumps(record).encode(), *([b"\n", *state.root.values()] if state.root else [])]
        try:
            if self.journal:
                self.journal.sync()
            with atomic_write(self._path) as file:
                file.writelines([b"%s %d\n%s\n" % (_MAGIC, _VERSION, _checksum(*body)), *body])
        except InputError as error:
            if not self.lost:
                note(f"{error}; the run goes on, but its progress is not saved")
            self.lost = error
        else:
            self.lost = None

    def close(self) -> None:
        if self.journal:
            self.journal.close()

    def _load(self) -> tuple[State, Mark | None]:
        with file_errors(self._path, "read"), self._path.open("rb") as file:
            magic, _, version = file.readline(100).rstrip().rpartition(b" ")
            if magic != _MAGIC or not version.isdigit():
                raise InputError(f"{self._path}: this is not a checkpoint, or it is damaged")
            if not 1 <= int(version) <= _VERSION:
                raise InputError(
                    f"{self._path}: the checkpoint has format version {int(version)}, and this "
                    f"program knows versions up to {_VERSION}; a newer ibmcpp may read it"
                )
            checksum, line, rest = file.readline(100).rstrip(), file.readline(), file.read()
        if checksum != _checksum(line, rest):
            raise InputError(f"{self._path}: the checkpoint is damaged: its checksum fails")
        try:
            record = json.loads(line)
            rounding = record.get("rounding") if int(version) >= 3 else None
            form = form_with(self.problem, record["problem"], rounding)
            if int(version) == 1:
                record = _from_version_1(record)
            if int(version) < 3:
                record["root"] = {} if len(record["solution"]) > _SMALL_ROOT else None
            contents = _state(record, rest), _mark(record["proof"])
        except _MALFORMED:
            raise InputError(f"{self._path}: the checkpoint is malformed") from None
        if form is None:
            raise InputError(f"{self._path}: the checkpoint is for another problem")
        self.problem = form
        return contents


def _from_version_1(record: Any) -> Any:
    """Version 1 has each node's mask in place, and knows of one relaxation that may be chosen."""
    masks: dict[str, int] = {}
    nodes = [
        [path, masks.setdefault(mask, len(masks)), *rest] for path, mask, *rest in record["columns"]
    ]
    chosen = ["semidefinite"] if record["semidefinite"] else []
    return record | {"chosen": chosen, "masks": list(masks), "columns": nodes}


def _state(record: Any, bookmarks: bytes) -> State:
    masks = dict(enumerate(map(_unpack, record["masks"])))
    nodes = [
        OpenNode(
            [(_index(i), _index(k)) for i, k in path],
            masks[mask],
            _integer(bound, NO_BOUND, 2**63),
            _share(share),
        )
        for path, mask, bound, share in record["columns"]
    ]
    chosen = record["chosen"]
    if not isinstance(chosen, list) or not all(isinstance(name, str) for name in chosen):
        raise TypeError("chosen is not a list of names")
    iterations, examined = (_integer(record[key], 0, 2**62) for key in ("iterations", "examined"))
    solution = list(map(_index, record["solution"]))
    root = _root(record.get("root"), bookmarks)
    return State(solution, nodes, iterations, examined, frozenset(chosen), root)


def _root(lengths: Any, bookmarks: bytes) -> dict[str, bytes] | None:
    """Only the core knows what a bookmark should hold. It passes over one that does not fit."""
    if lengths is None:
        return None
    stream = io.BytesIO(bookmarks)
    return {
        name: stream.read(_integer(length, 0, len(bookmarks) + 1))
        for name, length in lengths.items()
        if name.isascii()
    }


def _mark(pair: Any) -> Mark | None:
    if pair is None:
        return None
    length, checksum = pair
    return Mark(_integer(length, 1, 2**63), _integer(checksum, 0, 2**32))


def _integer(value: object, least: int, beyond: int) -> int:
    if type(value) is not int or not least <= value < beyond:
        raise ValueError("not an integer in its range")
    return value


def _index(value: object) -> int:
    return _integer(value, 0, MAX_FACILITIES)


def _share(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError("not a share of the work")
    return float(value)


def _pack(allowed: bytes) -> str:
    return base64.b64encode(zlib.compress(allowed, 1)).decode()


def _unpack(text: str) -> bytes:
    """The search refuses a mask of the wrong size, and so one that is cut short here."""
    return zlib.decompressobj().decompress(
        base64.b64decode(text), MAX_ASSIGNMENTS + MAX_FACILITIES + 1
    )


def _checksum(*parts: bytes) -> bytes:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest().encode()
