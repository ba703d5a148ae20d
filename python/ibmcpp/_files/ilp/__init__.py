"""Integer programs in MPS and LP files."""

from collections.abc import Iterable
from functools import partial

from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._files.ilp.lp import parse_lp
from ibmcpp._files.ilp.mps import parse_mps
from ibmcpp._files.syntax import naming, without_collection
from ibmcpp._files.text import read_text, suffix_of
from ibmcpp._problems.ilp import continuous
from ibmcpp._problems.ilp.digits import Digits
from ibmcpp._problems.ilp.problem import ILP, TooLarge
from ibmcpp._problems.ilp.program import Program
from ibmcpp._problems.released import with_some_decimals


@without_collection()
def read_ilp(
    path: StrPath,
    encoding: str | None,
    as_written: bool,
    integer: str | Iterable[str],
    maximize: bool | None = None,
) -> ILP:
    """Read an LP file if the name says so, and otherwise an MPS file."""
    text, parse = read_text(path, encoding), parse_lp if suffix_of(path) == ".lp" else parse_mps
    digits = Digits(text, decimals=not as_written, fractions=not as_written)

    def program_by(digits: Digits, integer: str | Iterable[str]) -> Program:
        program = parse(text, digits, maximize)
        digits.settle(program)
        program.long, program.made_integer = digits.long, continuous.make_integer(program, integer)
        return program

    with naming(path):
        program = program_by(digits, integer)
        digits.require_clear_rows(program)
        try:
            problem = ILP._from_program(program)
        except TooLarge as error:
            if not digits.changed:
                raise
            raise InputError(
                f"{error}. Digits that a program printed were read as the fractions that they "
                "stand for, and --numbers as-written takes them literally"
            ) from None
    reread = partial(program_by, integer=program.made_integer)
    literally = [lambda: reread(Digits())] if digits.changed or digits.long else []
    problem._rereadings = [*literally, partial(with_some_decimals, text, reread)]
    for message in (*program.notes, *digits.notes("--numbers as-written takes them literally")):
        note(f"{path}: {message}")
    continuous.tell_of(problem._definitions, program, f"{path}: ")
    return problem
