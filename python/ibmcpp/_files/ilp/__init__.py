"""Integer programs in MPS and LP files."""

from collections.abc import Iterable
from functools import partial

from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._files.foreign import foreign_format
from ibmcpp._files.ilp.digits import Digits
from ibmcpp._files.ilp.highs import difference
from ibmcpp._files.ilp.lp import parse_lp
from ibmcpp._files.ilp.mps import parse_mps
from ibmcpp._files.syntax import Fault, naming, without_collection
from ibmcpp._files.text import read_text, suffix_of
from ibmcpp._problems import continuous
from ibmcpp._problems.ilp import ILP, TooLarge, fits
from ibmcpp._problems.milp import round_costs
from ibmcpp._problems.program import Constraint, Program

_OBJECTIVE = "the objective"


@without_collection()
def read_ilp(
    path: StrPath,
    encoding: str | None,
    as_written: bool,
    integer: str | Iterable[str],
    maximize: bool | None = None,
) -> ILP:
    """Read an LP file if the name says so, and otherwise an MPS file."""
    text, suffix = read_text(path, encoding), suffix_of(path)
    digits = Digits(text, decimals=not as_written, fractions=not as_written)
    with naming(path):
        problem, notes = _read(text, path, digits, integer)
    if digits.changed or problem.precision:
        problem._as_written = partial(_as_written, text, path, problem.made_integer or ())

    program = problem._program
    tolerance = 4 * digits.largest_change + (problem.precision or 0)
    if not notes and (other := difference(program, text, suffix, tolerance)):
        notes.append(f"HiGHS reads {other} differently; the file is taken as it is written")
    for doubt in (*notes, *digits.notes()):
        note(f"{path}: {doubt}")
    continuous.tell_of(problem._definitions, program, f"{path}: ")
    return problem


def _read(
    text: str, path: StrPath, digits: Digits, integer: str | Iterable[str]
) -> tuple[ILP, list[str]]:
    program, notes, precision = _parse(text, path, digits)
    made_integer = continuous.make_integer(program, integer)
    try:
        problem = ILP._from_program(program)
    except TooLarge:
        if not digits.changed:
            raise
        # Many different denominators can need larger integers than their decimals do.
        plain, _, plain_precision = _parse(text, path, Digits(decimals=True))
        continuous.make_integer(plain, integer)
        problem, names = _with_decimals(program, plain)
        precision = plain_precision if _OBJECTIVE in names else precision
        notes.append(
            f"the decimals of {' and '.join(names[:2])}{', among others,' * bool(names[2:])} are "
            "taken as written, since the fractions that they stand for would overflow"
        )
    problem.precision, problem.made_integer = precision, made_integer or None
    return problem, notes


def _parse(text: str, path: StrPath, digits: Digits) -> tuple[Program, list[str], float | None]:
    """The program, notes, and the unit to which its costs were rounded, if they were."""
    is_lp = suffix_of(path) == ".lp"
    try:
        program, notes = (parse_lp if is_lp else parse_mps)(text, digits)
    except Fault:
        if found := foreign_format(text, expected="an LP file" if is_lp else "an MPS file"):
            raise InputError(found) from None
        raise
    digits.settle(program)
    costs, precision = round_costs([each.cost for each in program.variables], digits.long)
    for each, cost in zip(program.variables, costs, strict=True):
        each.cost = cost
    return program, notes, precision


def _with_decimals(program: Program, plain: Program) -> tuple[ILP, list[str]]:
    """Take the parts that do not fit from the `plain` reading, or else all. Tells which."""
    names = []
    if not fits(Constraint("", {j: each.cost for j, each in enumerate(program.variables)})):
        names.append(_OBJECTIVE)
        for each, other in zip(program.variables, plain.variables, strict=True):
            each.cost = other.cost
    for i, row in enumerate(program.constraints):
        if not fits(row):
            names.append(f"row {row.name!r}")
            program.constraints[i] = plain.constraints[i]
    try:
        return ILP._from_program(program), names
    except TooLarge:
        return ILP._from_program(plain), [_OBJECTIVE, "all rows"]


def _as_written(text: str, path: StrPath, integer: Iterable[str]) -> ILP:
    with naming(path):
        return _read(text, path, Digits(), integer)[0]
