"""From the arguments to a problem and a solution."""

from argparse import Namespace
from typing import cast

from ibmcpp._api.qap import QAP
from ibmcpp._api.reading import read
from ibmcpp._errors import InputError
from ibmcpp._files import solutions
from ibmcpp._files.qap.solutions import parse_inline
from ibmcpp._files.qap.stated import counted
from ibmcpp._files.workbooks import split_sheet
from ibmcpp._problems.base import Problem, Solution
from ibmcpp._problems.ilp.problem import ILP

_PROBLEM_OPTIONS = (
    *("flow", "distance", "coordinates", "metric", "terms", "linear", "fixed", "forbidden"),
    *("maximize", "precision", "triangle", "decimal", "encoding", "numbers", "integer"),
    *("capacity", "links", "columns", "distance_columns"),
)
_READ = (
    *("instance", "solution", "flow", "distance", "coordinates", "linear", "capacity"),
    *("links", "warm_start", "proof"),
)


def states_nothing(args: Namespace) -> bool:
    return args.instance is None and not any(getattr(args, name) for name in _PROBLEM_OPTIONS)


def problem_name(args: Namespace) -> str:
    tables = [
        args.instance,
        args.flow,
        args.distance,
        args.coordinates,
        args.links,
        *_term_tables(args),
    ]
    *others, last = (table for table in tables if table is not None)
    return f"{', '.join(others)} and {last}" if others else str(last)


def read_problem(args: Namespace) -> Problem:
    has_tables = args.flow and (args.distance or args.coordinates or args.links)
    takes_solution = args.command in ("verify", "sensitivity")
    if args.terms and not (args.flow or args.distance or args.coordinates or args.links):
        # The terms add to an instance, unless there is none or the only file named is a solution.
        is_solution = takes_solution and args.solution is None and _is_solution(args.instance)
        has_tables = args.instance is None or is_solution
    if has_tables and takes_solution:
        # There is no instance file, so the first file named is the solution.
        args.solution, args.instance = args.instance, args.solution
    if args.instance is None and not has_tables:
        raise InputError(
            f"{args.command} needs an instance, or both --flow and --distance (or --coordinates)"
        )
    return read(args.instance, **{name: getattr(args, name) for name in _PROBLEM_OPTIONS})


def reading(problem: Problem) -> str:
    """What was read, in a line, so that the user can hold it against what they meant."""
    if isinstance(problem, QAP):
        facilities, locations = problem.shape
        sizes = f"{counted(facilities, 'facility', 'facilities')}; {counted(locations, 'location')}"
        return problem._reading or f"{sizes}; the costs of pairs"
    program = cast(ILP, problem)._program
    variables, rows = len(program.variables), len(program.constraints)
    sense = "maximised" if program.maximize else "minimised"
    return f"{counted(variables, 'variable')} and {counted(rows, 'row')}, to be {sense}"


def read_solution(args: Namespace, problem: Problem, *, beside: bool) -> Solution | None:
    """The solution that was named or typed, or else perhaps the one beside the instance."""
    if args.permutation is not None:
        if args.solution is not None:
            raise InputError(f"give {args.solution} or --permutation, not both")
        if not isinstance(problem, QAP):
            raise InputError("--permutation is for QAPs; an integer program's solution is a file")
        return parse_inline(args.permutation, "--permutation", problem)
    if args.solution is None and beside and args.instance is not None:
        args.solution = solutions.solution_beside(args.instance)
    if args.solution is None:
        return None
    return solutions.read_solution(args.solution, problem, encoding=args.encoding)


def files_read(args: Namespace) -> list[str]:
    paths = [*(getattr(args, name, None) for name in _READ), *_term_tables(args)]
    return [str(split_sheet(path)[0]) for path in paths if path is not None]


def _term_tables(args: Namespace) -> list[str]:
    return [table for term in args.terms or () for table in term]


def _is_solution(path: str | None) -> bool:
    return path is not None and solutions.may_be_solution(path)
