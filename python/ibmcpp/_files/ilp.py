"""Files of integer programs and of their solutions."""

from collections.abc import Iterator
from contextlib import contextmanager

from ibmcpp._errors import InputError, StrPath, note
from ibmcpp._files.highs import difference
from ibmcpp._files.ilp_solution import parse_solution
from ibmcpp._files.lp import parse_lp
from ibmcpp._files.mps import parse_mps
from ibmcpp._files.syntax import Fault
from ibmcpp._files.text import read_text, suffix_of
from ibmcpp._problems.base import Problem
from ibmcpp._problems.ilp import ILP
from ibmcpp._problems.program import format_number
from ibmcpp._result import Result

# Solvers print an objective to as few as six digits.
_STATED_TOLERANCE = 1e-5


def read_ilp(path: StrPath, encoding: str | None = None) -> ILP:
    """Read an LP file if the name says so, and otherwise an MPS file."""
    text = read_text(path, encoding)
    is_lp = suffix_of(path) == ".lp"
    with _naming(path):
        program, notes = parse_lp(text) if is_lp else parse_mps(text)
        problem = ILP._from_program(program)
    if not notes and (other := difference(program, text, ".lp" if is_lp else ".mps")):
        notes.append(f"HiGHS reads {other} differently; the file is taken as it is written")
    for doubt in notes:
        note(f"{path}: {doubt}")
    return problem


def read_ilp_solution(
    path: StrPath, problem: Problem, encoding: str | None = None
) -> dict[str, int]:
    """Read a solution, round it, and check it against every bound and row."""
    assert isinstance(problem, ILP)
    text = read_text(path, encoding)
    names = [variable.name for variable in problem._program.variables]
    with _naming(path):
        listing = parse_solution(text, set(names))
        point = problem._point([listing.values.get(name, 0) for name in names])
    objective, stated = problem._standard.value(problem._standard.cost(point)), listing.objective
    if stated is not None and abs(stated - objective) > _STATED_TOLERANCE * (abs(objective) + 1):
        note(
            f"{path}: the file states the objective {format_number(stated)}, but its values give "
            f"{format_number(objective)}, which is used"
        )
    return dict(zip(names, point.tolist(), strict=True))


def format_ilp_solution(problem: Problem, result: Result) -> str:
    """The text of a .sol file in MIPLIB's format."""
    assert isinstance(problem, ILP)
    assert result.x is not None
    assert result.exact_objective is not None
    objective = format_number(result.exact_objective)
    lines = [f"=obj= {result.objective if '/' in objective else objective}"]
    values = zip(problem._program.variables, result.x.tolist(), strict=True)
    lines += (f"{variable.name} {value}" for variable, value in values)
    return "\n".join(lines) + "\n"


@contextmanager
def _naming(path: StrPath) -> Iterator[None]:
    try:
        yield
    except Fault as fault:
        raise InputError(f"{path}, {fault}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
