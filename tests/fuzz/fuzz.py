"""Runs the readers and the checker on damaged files, under a cap on memory and time.

    python tests/fuzz/fuzz.py [--seed 0] [--cases 300 | --seconds 600] [--only checkpoint]

A case may end in a verdict, a limit or a clear error. Anything else is a finding: a traceback, a
crash, a cap that is reached, or a false claim that is accepted. Each finding's files are kept.
"""

import argparse
import itertools
import os
import random
import resource
import shutil
import signal
import sys
import tempfile
import traceback
from collections import Counter, defaultdict
from contextlib import chdir
from pathlib import Path

from threadpoolctl import threadpool_limits

sys.path.insert(0, str(Path(__file__).parents[1] / "support"))

from command import ibmcpp
from fuzz_damage import damage
from fuzz_samples import collect, files_in, reading_stored_forms

MEGABYTES, CPU_SECONDS = 1000, 20
# Catches a case that waits for ever, which takes no CPU time.
WALL_SECONDS = 600
_FINDING = 99


def fault_in(ended, truth):
    """What is wrong with the way that a command ended, if anything."""
    if ended.status not in (0, 1, 2, 3) or "Traceback" in ended.err or "out of memory" in ended.err:
        return f"status {ended.status}: {ended.err}"
    if ended.status == 2:
        is_clear = "ibmcpp: error: " in ended.err and len(ended.err.splitlines()[-1]) < 2000
        return None if is_clear else f"an unclear error: {ended.err[:300]}"
    record = ended.json
    if truth is None or record["status"] == "invalid":
        return None
    claim = record.get("proves", record["status"])
    if claim in ("optimal", "infeasible"):
        holds = (claim, record["objective"]) == (truth["status"], truth["objective"])
    else:
        holds = None in (record["bound"], truth["objective"]) or not _beyond(record, truth)
    return None if holds else f"a false claim is accepted: {record}"


def _beyond(record, truth):
    return truth["sense"] * (record["bound"] - truth["objective"]) > 0


def under_caps(work):
    """Calls `work` in a child process. It gives an exit status, or the text of a finding."""
    with tempfile.TemporaryFile() as report:
        if (child := os.fork()) == 0:
            answer = "the child ended without an answer"
            try:
                pages = int(Path("/proc/self/statm").read_text().split()[0])
                size = pages * resource.getpagesize() + MEGABYTES * 10**6
                resource.setrlimit(resource.RLIMIT_AS, (size, size))
                resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS + 1))
                resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
                signal.alarm(WALL_SECONDS)
                answer = work()
            except BaseException:
                answer = traceback.format_exc()
            finally:
                os.write(report.fileno(), str(answer).encode(errors="replace"))
                os._exit(answer if isinstance(answer, int) else _FINDING)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        report.seek(0)
        if status < 0:
            return f"ended by {signal.Signals(-status).name}"
        text = report.read().decode()
        return status if text == str(status) else text or f"a library exited with status {status}"


def run_case(sample, rng, others):
    """Leaves the damaged files in the folder `case`, and works on a copy of them."""
    for folder in ("case", "running"):
        shutil.rmtree(folder, ignore_errors=True)
    Path("case").mkdir()
    for name in files_in(sample.command):
        shutil.copy(name, "case")
    damage(Path("case", sample.victim), rng, others)
    shutil.copytree("case", "running")

    def work():
        os.chdir("running")
        ended = ibmcpp(*sample.command)
        return fault_in(ended, sample.truth) or ended.status

    return under_caps(work)


@reading_stored_forms()
def fuzz(seed, numbers, keep, only):
    """Runs the cases with these numbers. Gives how often each kind of sample ended in each way."""
    kinds = defaultdict(list)
    for sample in collect():
        kinds[sample.kind].append(sample)
    texts = [path.read_bytes() for path in sorted(Path().iterdir())]
    others = [text for text in texts if text.isascii() and text]
    # The checker has the most to get wrong, so it gets the most cases.
    turns = sorted([*kinds, *2 * [kind for kind in kinds if "stored" in kind], "checkpoint"])
    turns = [kind for kind in turns if only in kind] or sys.exit(f"the kinds are {sorted(kinds)}")
    endings = defaultdict(Counter)
    for number in numbers:
        rng = random.Random(f"{seed} {number}")
        sample = rng.choice(kinds[turns[number % len(turns)]])
        ending = run_case(sample, rng, others)
        if isinstance(ending, str):
            folder = shutil.copytree("case", keep / f"{seed}-{number}", dirs_exist_ok=True)
            print(f"FINDING in {folder}: ibmcpp {' '.join(sample.command)}\n{ending}", flush=True)
        endings[sample.kind]["finding" if isinstance(ending, str) else ending] += 1
    return endings


def for_seconds(seconds):
    """Case numbers, until this process and its children have used so much CPU time."""
    end = sum(os.times()[:4]) + seconds
    yield from itertools.takewhile(lambda _: sum(os.times()[:4]) < end, itertools.count())


def main():
    parser = argparse.ArgumentParser(description=__doc__.split("\n")[0])
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--seconds", type=float, help="of CPU time, in place of --cases")
    parser.add_argument("--only", default="", help="the kinds of sample with this in their name")
    parser.add_argument("--keep", type=Path, default=Path("build/fuzz"), help="for the findings")
    options = parser.parse_args()
    numbers = for_seconds(options.seconds) if options.seconds else range(options.cases)
    keep = options.keep.resolve()
    # Each thread of OpenBLAS reserves address space, which would count against the cap.
    with tempfile.TemporaryDirectory() as folder, chdir(folder), threadpool_limits(1):
        endings = fuzz(options.seed, numbers, keep, options.only)
    ways = (0, 1, 2, 3, "finding")
    print(f"{'exit status':28}", *(f"{way:>7}" for way in ways))
    for kind, counts in sorted(endings.items()):
        print(f"{kind:28}", *(f"{counts[way]:7}" for way in ways))
    total = sum(endings.values(), Counter())
    print(f"{total.total()} cases, {total['finding']} findings")
    return 1 if total["finding"] else 0


if __name__ == "__main__":
    sys.exit(main())
