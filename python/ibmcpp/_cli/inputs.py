"""From the arguments to a problem and a solution."""

from argparse import Namespace
from typing import cast

import numpy as np

from ibmcpp._api.qap import QAP
from ibmcpp._api.reading import read
from ibmcpp._errors import InputError
from ibmcpp._files import solutions
from ibmcpp._files.qap.solutions import parse_inline
from ibmcpp._files.workbooks import split_sheet
from ibmcpp._problems.base import Problem, Solution
from ibmcpp._problems.standard import IntArray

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
    problem: Problem = read(args.instance, **{x: getattr(args, x) for x in _PROBLEM_OPTIONS})
    return problem


def problem_arguments(args: Namespace) -> list[str]:
    """The words that state the same problem to `check`."""
    words = [] if args.instance is None else [args.instance]
    moves = (
        ("max_moves", "solution", "permutation")
        if getattr(args, "max_moves", None) is not None
        else ()
    )
    for name in (*_PROBLEM_OPTIONS, *moves):
        value = getattr(args, name)
        option = {"terms": "--term", "solution": "--start"}.get(name, f"--{name.replace('_', '-')}")
        if isinstance(value, bool):
            words.append("--maximize" if value else "--minimize")
        elif value is not None:
            for each in value if isinstance(value, list) else [value]:
                text = "=".join(each) if isinstance(each, tuple) else str(each)
                words += [option, *(each if isinstance(each, list) else [text])]
    return words


def today(args: Namespace, problem: Problem) -> IntArray:
    """The plan from which --max-moves counts. It need not keep the rules."""
    if not isinstance(problem, QAP):
        raise InputError("--max-moves is for QAPs, not integer programs")
    if (start := read_solution(args, problem._obeying([]), beside=False)) is not None:
        return np.asarray(start)
    if problem._site.today is None:
        raise InputError("--max-moves counts from --start, or from a workbook's column Now")
    return problem._site.today


def read_as_proved(args: Namespace) -> Problem:
    """The problem, with the limit on the moves that its run had."""
    problem = read_problem(args)
    if args.max_moves is not None:
        plan = today(args, problem)
        return cast(QAP, problem)._within_moves(plan, args.max_moves)
    if args.solution is not None or args.permutation is not None:
        raise InputError(f"for {args.command}, a solution only says what --max-moves counts from")
    return problem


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
