"""Writing a certificate: steps become frames, which go to a file, to the checker, or to both.

A thread of its own does that work behind a short queue, so the method rarely waits and memory stays
bounded. docs/proofs.md specifies the format.
"""

import json
import math
import queue
import struct
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from fractions import Fraction
from itertools import chain
from pathlib import Path

from ibmcpp import _core
from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._format.frames import (
    CLAIM,
    FRAME,
    HEADER,
    MAGIC,
    STEPS,
    VERSIONS,
    Rejected,
    read_frames,
    read_header,
)
from ibmcpp._problems.base import Problem, Verdict
from ibmcpp._problems.proved import form_with, record_of
from ibmcpp._problems.standard import IntArray
from ibmcpp._run.options import Options
from ibmcpp._storage.journal import Journal, Mark
from ibmcpp._system.atomic import Draft, is_stream
from ibmcpp.checker.session import Session
from ibmcpp.checker.team import Team

_Strength = tuple[Fraction | float, Fraction | float]

_QUEUED_BLOCKS = 16
_SAMPLE_BYTES = 2**11
_SMALL_BYTES = 2**16


def _frame(kind: bytes, content: bytes) -> tuple[bytes, bytes]:
    # Packed potentials are close to noise: deflating them would take as long as finding them.
    sample = content[:_SAMPLE_BYTES]
    shrinks = len(content) < _SMALL_BYTES or len(zlib.compress(sample, 1)) < 0.6 * len(sample)
    stored = zlib.compress(content, 1) if shrinks else content
    checksum = zlib.crc32(stored, zlib.crc32(kind))
    return FRAME.pack(kind, len(content), len(stored) if shrinks else 0, checksum), stored


def _strength(verdict: Verdict, problem: Problem) -> _Strength:
    """Of two proofs of one problem, the greater has the better bound, or else solution."""
    sign = 1 if problem._standard.unit > 0 else -1
    bound, objective = verdict.bound, verdict.objective
    return (
        -math.inf if bound is None else sign * bound,
        -math.inf if objective is None else -sign * objective,
    )


def _earlier_strength(path: StrPath, problem: Problem) -> _Strength | None:
    """What the file claims, if it is a whole proof of this problem. Its steps are not read."""
    with suppress(OSError, Rejected, InputError, TypeError, LookupError, ValueError):
        if is_stream(path):
            return None
        with Path(path).open("rb") as file:
            first, *_, last = read_frames(file, skipped=STEPS)
        header = read_header(first.unpack()[1], first.version)
        if form := form_with(problem, header.digest, header.rounding):
            claim = json.loads(last.unpack()[1])
            cost, bound = claim["cost"], claim["bound"]
            if bound == "infeasible":
                return math.inf, math.inf
            values = (x if x is None else form._standard.value(x) for x in (cost, bound))
            return _strength(Verdict(*values), form)
    return None


class Certificate:
    """A proof being made. Nothing stands under its name until `conclude`.

    With a journal, the proof goes on from what that holds, and is stored there until the end.
    If it cannot be stored, the method and the checker go on without that, and `lost` says why.
    """

    def __init__(
        self,
        problem: Problem,
        rules: str,
        options: Options,
        monitor: _core.Monitor,
        journal: Journal | None = None,
    ) -> None:
        self.lost: InputError | None = None
        self.is_written = self._is_concluding = False
        self._path, self._problem = options.certificate, problem
        self._earlier = None
        if self._path is not None and not options.force:
            self._earlier = _earlier_strength(self._path, problem)
        self._journal = journal
        self._resumed_from = journal.path if journal and journal.mark.length else None
        self._stopped = monitor.stopped
        self._start = MAGIC + struct.pack("<I", VERSIONS[-1])
        self._team, self._cores = Team(), options.thread_count()
        standard = problem._standard
        self._session = Session(standard, VERSIONS[-1], self._team) if options.check else None
        self._draft: Draft | None = None
        self._failure: BaseException | None = None
        self._blocks: queue.Queue[bytes | None] = queue.Queue(_QUEUED_BLOCKS)
        if self._path is not None and not journal:
            self._draft = Draft(self._path, self._stopped)
        if journal and journal.mark.length:
            try:
                self._check_again(journal, monitor)
            except BaseException:
                self._team.close()
                raise
        else:
            self._store(self._start)
            self._emit(HEADER, json.dumps({"rules": rules, **record_of(problem)}).encode())
        self.sink = _core.ProofSink(self._enqueue)
        self._consumer = threading.Thread(target=self._consume, name="ibmcpp-proof")
        self._consumer.start()

    def settle(self) -> Mark | None:
        """Wait until every step so far is stored. With a journal, give the place reached."""
        self.sink.flush()
        self._blocks.join()
        self._raise_failure()
        return self._journal.mark if self._journal else None

    def conclude(self, point: IntArray | None, cost: int | None, bound: int | str | None) -> bool:
        """Add the claim, and give the file its name. True if the checker has accepted it all.

        `bound` may be "infeasible".
        """
        self._is_concluding = True
        self.settle()
        journal, self._journal = self._journal, None
        if self._is_weaker(point, bound):
            note(f"{self._path} is kept, because it proves more; --force replaces it")
            self._drop_draft()
        elif journal and self._path is not None and not self.lost:
            with self._storing():
                self._draft = Draft(self._path, self._stopped)
                # A journal that was begun in an earlier version says so, as it is never rewritten.
                for chunk in chain([self._start], journal.chunks(len(self._start))):
                    self._draft.append(chunk)
        solution = None if point is None else point.tolist()
        self._emit(CLAIM, json.dumps({"solution": solution, "cost": cost, "bound": bound}).encode())
        with self._storing():
            if self._draft:
                self._draft.publish()
                self.is_written = True
        return self._session is not None

    def close(self) -> None:
        self._blocks.put(None)
        self._consumer.join()
        self._team.close()
        del self.sink  # It refers to this object, in a cycle that Python cannot see.
        self._drop_draft()

    def _is_weaker(self, point: IntArray | None, bound: int | str | None) -> bool:
        """Than the proof of this problem that it would replace."""
        if self._earlier is None or isinstance(bound, str):
            return False
        verdict = self._problem._verdict(point, bound)
        return not self._problem._is_optimal(verdict) and (
            _strength(verdict, self._problem) < self._earlier
        )

    @contextmanager
    def _storing(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.lost = error
            if not self._is_concluding:
                note(f"{error}; the run goes on, but its proof is not kept")
            self._drop_draft()

    def _drop_draft(self) -> None:
        if self._draft:
            self._draft.close()
        self._draft = None

    def _check_again(self, journal: Journal, monitor: _core.Monitor) -> None:
        """The checker trusts no earlier run. If a limit comes first, the proof goes unchecked."""
        if self._session:
            self._team.processes = self._cores
            with journal.path.open("rb") as file, self._explaining_rejection():
                for frame in read_frames(file):
                    if monitor.stopped():
                        self._session = None
                        return
                    self._check(*frame.unpack())

    def _enqueue(self, block: bytes) -> None:
        self._raise_failure()
        if self._blocks.full():  # Until the method has to wait, helpers would only take its cores.
            self._team.processes = self._cores
        self._blocks.put(block)

    def _raise_failure(self) -> None:
        if self._failure:
            raise self._failure

    def _consume(self) -> None:
        while (block := self._blocks.get()) is not None:
            try:
                if not self._failure:
                    self._emit(STEPS, block)
            except Exception as error:
                self._failure = error
            self._blocks.task_done()

    def _emit(self, kind: bytes, content: bytes) -> None:
        if self._journal or self._draft:
            self._store(*_frame(kind, content))
        self._check(kind, content)

    def _store(self, *parts: bytes) -> None:
        if (store := self._journal or self._draft) and not self.lost:
            with self._storing():
                for part in parts:
                    store.append(part)

    def _check(self, kind: bytes, content: bytes) -> None:
        if self._session:
            with self._explaining_rejection():
                self._session.feed(kind, content)

    @contextmanager
    def _explaining_rejection(self) -> Iterator[None]:
        try:
            with self._team.failing_in_order():
                yield
        except Rejected as error:
            if self._resumed_from is None:
                raise RuntimeError(f"the checker rejected the solver's proof: {error}") from error
            raise InputError(
                f"{self._resumed_from}: the checker rejected the resumed proof: {error}; "
                "unless the checkpoint was edited, this is a fault in ibmcpp"
            ) from None
