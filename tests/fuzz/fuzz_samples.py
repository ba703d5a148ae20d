"""What the fuzzer damages: each sample file, with a command that reads it.

A file that is put into one of the folders below is tried in every role, a
stored proof is matched with its problem, and every method writes new proofs.
"""

import csv
import hashlib
import json
import shutil
import warnings
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import pandas as pd
import xlwt

import sizes
from command import ROOT, ibmcpp
from forge import Proof
from fuzz_damage import CODECS
from ibmcpp._cli import inputs
from ibmcpp._cli.arguments import parse
from ibmcpp._cli.inputs import read_problem
from ibmcpp._files import workbooks
from ibmcpp._files.text import COMPRESSED_SUFFIXES
from ibmcpp._methods import _FAMILIES
from ibmcpp._problems.qap.standard import StandardQAP
from samples import OPTIMA
from stored import stored_job, stored_problem

FOLDERS = ("tests/inputs", "tests/certificates", "examples")
METHODS = sorted({method for family in _FAMILIES for method in family.qap + family.ilp})
QUIET = ("--threads", "1", "--json")
READING = ("--time-limit", "0", *QUIET)
_ROLES = (
    "{0}",
    "--flow {0} --distance {0}",
    "--flow {0} --distance line4.csv",
    "--flow edges3.csv --coordinates {0} --metric euclidean",
    "--flow {0} --distance {0} --linear {0}",
)
_NOT_PROBLEMS = (".proof", ".checkpoint", ".steps", ".json")
_TWO_TERMS = "--flow", "edges3.csv", "--distance", "line4.csv", "--term", "path.mtx", "line4.csv"
# Lists of points are read by a reader of their own.
_POINTS = "name,x,y\n1,0,0\n2,1.5,0\n3,0,2\n4,3,3\n"
_MATCHING = """c Three left points and two right points.
p 3 2 5 3
i0 0 1.5 2
a 0 0 0 -1.5
a 1 0 1 -1
a 2 1 0 -1
a 3 1 1 2
a 4 2 1 -0.5
e 1 2 -0.25
e 0 3 -4
e 2 4 3
"""


class Sample(NamedTuple):
    """`truth` is the JSON record of the problem's solution, where the problem stays undamaged."""

    kind: str
    victim: str
    command: tuple[str, ...]
    truth: dict | None = None


def files_in(command):
    """The files that a command reads."""
    names = [word.split(":")[0] for word in command]
    return [name for name in (*names, *(f"{name}.steps" for name in names)) if Path(name).is_file()]


def reading_stored_forms():
    """A context in which commands read the problems that lie beside stored proofs."""
    read = inputs.read

    def read_any(path, **options):
        if str(path).startswith("version3_") and str(path).endswith(".json"):
            return sizes.stated(stored_job(Path(path).stem.removeprefix("version3_")))
        if str(path).endswith(".json"):
            return stored_problem(Path(path).stem.removeprefix("version2_"))
        return read(path, **options)

    return mock.patch.object(inputs, "read", read_any)


def collect():
    """Fills the current folder with files, and gives the samples."""
    for folder in FOLDERS:
        for path in filter(Path.is_file, (ROOT / folder).rglob("*")):
            shutil.copy(path, "_".join(path.relative_to(ROOT / folder).parts))
    Path("points.csv").write_text(_POINTS)
    Path("points.dd").write_text(_MATCHING)
    stored = sorted(path.name for path in Path().iterdir())
    problems = _problems(stored)
    samples = list(_readers(problems, stored))
    for number, (problem, truth) in enumerate(problems.items()):
        samples += _solutions(problem, number)
        samples += _proofs(problem, truth, number, stored)
    return samples


def _works(*command):
    return ibmcpp(*command).status in (0, 3)


def _problems(names):
    """The arguments that state each problem, and its solution."""
    stated = [tuple(line.split()[1:]) for line in OPTIMA if line.startswith("solve")]
    stated += [_TWO_TERMS, *((name,) for name in names if name.endswith(".json"))]
    for name in names:
        if not name.endswith(_NOT_PROBLEMS) and not any(name in each for each in stated):
            roles = (tuple(role.format(name).split()) for role in _ROLES)
            stated += [role for role in roles if _works("solve", *role, *READING)]
    return {problem: _truth(problem) for problem in stated}


def _truth(problem):
    with warnings.catch_warnings(action="ignore"):
        form = read_problem(parse(["solve", *problem]))._standard
    is_tiny = not isinstance(form, StandardQAP) or form.size < 6
    more = {"sense": 1 if form.unit > 0 else -1, "is_tiny": is_tiny}
    return ibmcpp("solve", *problem, *QUIET).json | more


def _readers(problems, names):
    commands = [(*line.split(), *READING) for line in OPTIMA if not line.startswith("solve")]
    commands += [("solve", *problem, *READING) for problem in problems]
    named = {name for command in commands for name in files_in(command)}
    commands += [
        ("solve", name, *READING)
        for name in names
        if name not in named and not name.endswith(_NOT_PROBLEMS)
    ]
    for command in commands:
        for name in dict.fromkeys(files_in(command)):
            if name.endswith(_NOT_PROBLEMS):
                continue
            yield Sample(Path(name).suffix, name, command)
            for copy in _copies(Path(name)):
                changed = tuple(copy.name if word == name else word for word in command)
                yield Sample(copy.suffix, copy.name, changed)


def _copies(path):
    """The file in other wrappings. One table of each shape is made into workbooks."""
    if path.suffix in (".lp", ".dat"):
        for suffix in COMPRESSED_SUFFIXES:
            copy = Path(f"copy_{path}{suffix}")
            copy.write_bytes(CODECS[suffix].compress(path.read_bytes()))
            yield copy
    if path.name in ("flows.csv", "edges_named.csv", "points.csv"):
        for suffix in workbooks.SUFFIXES:
            if not (copy := Path(f"copy_{path.stem}{suffix}")).exists():
                _save_workbook(copy, list(csv.reader(path.read_text().splitlines())))
            yield copy


def _save_workbook(path, rows):
    rows = [[int(cell) if cell.isdigit() else cell for cell in row] for row in rows]
    if path.suffix == ".xls":
        sheet = (book := xlwt.Workbook()).add_sheet("Sheet")
        for i, row in enumerate(rows):
            for j, cell in enumerate(row):
                sheet.write(i, j, cell)
        book.save(path)
    else:
        engine = "odf" if path.suffix == ".ods" else "openpyxl"
        pd.DataFrame(rows, dtype=object).to_excel(path, header=False, index=False, engine=engine)


def _solutions(problem, number):
    for suffix in (".sln", ".sol", ".csv", ".xlsx")[number % 2 :: 2]:
        name = f"solution{number}{suffix}"
        if _works("solve", *problem, "--output", name, *QUIET) and Path(name).exists():
            yield Sample("solution", name, ("solve", *problem, "--start", name, *READING))


def _proofs(problem, truth, number, stored):
    made = {}
    for method in METHODS if truth["is_tiny"] else ["auto"]:
        name = f"{method}-{number}.proof"
        # A proof of a bound will do, should a method be slow on a new sample.
        options = "--method", method, "--certificate", name, "--time-limit", "10"
        if _works("solve", *problem, *options, *QUIET):
            made.setdefault(Path(name).read_bytes(), name)
    old = [name for name in stored if name.endswith(".proof") and _works("check", name, *problem)]
    for name in (*made.values(), *old):
        kind = f"new proof by {name.split('-')[0]}"
        if name in old:
            kind = f"stored proof, version {Proof.load(Path(name)).version}"
        yield Sample(kind, name, ("check", name, *problem, "--json"), truth)
    for name in old:
        if _works(*(command := ("solve", *problem, "--warm-start", name, "--check", *QUIET))):
            yield Sample("warm start", name, command, truth)
    if old:
        yield from _checkpoints(problem, truth, number, stored)


def _checkpoints(problem, truth, number, stored):
    """The stored ones that fit, and each as this version saves it. And one without a proof."""
    for name in (name for name in stored if name.endswith(".checkpoint")):
        for ending in ("", ".steps"):
            shutil.copy(name + ending, f"saved{number}{name}{ending}")
        saved = f"saved{number}{name}"
        if not _works("solve", *problem, "--checkpoint", saved, *READING):
            continue
        for each in (name, saved):
            command = "solve", *problem, "--checkpoint", each, "--check", *QUIET
            yield Sample("checkpoint", each, command, truth)
        yield Sample("checkpoint", f"{saved}.steps", command, truth)
        yield Sample("checkpoint", _without_proof(saved), (*command[:-5], f"bare{saved}", *QUIET))


def _without_proof(name):
    magic, _, body = Path(name).read_bytes().split(b"\n", 2)
    body = json.dumps(json.loads(body) | {"proof": None}).encode()
    Path(f"bare{name}").write_bytes(
        b"\n".join((magic, hashlib.sha256(body).hexdigest().encode(), body))
    )
    return f"bare{name}"
