"""The problems that proofs and checkpoints of versions 1 and 2 are for.

Their releases rounded long floats to the nearest multiple of a unit, and did not record it. So it
is chosen here as they chose it. What such a proof shows is true of the rounded numbers. They
also made twin places of all capacities.
"""

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.base import Problem
from ibmcpp._problems.graphs.edits import Edits
from ibmcpp._problems.ilp.digits import Digits
from ibmcpp._problems.ilp.problem import ILP, fits
from ibmcpp._problems.ilp.program import Constraint, Program
from ibmcpp._problems.qap.problem import EmbeddedQAP
from ibmcpp._problems.qap.scaling import Multiples, Scaled, in_one_unit
from ibmcpp._problems.qap.standard import MAX_MAGNITUDE
from ibmcpp._problems.qap.statement import Statement
from ibmcpp._problems.rounding import power_of_ten
from ibmcpp._problems.rows.standard import StandardRows

_MEDIAN_DIGITS, _COST_DIGITS = (6, 5, 4, 3), 12


def as_released(problem: Problem) -> Iterator[Problem]:
    if isinstance(problem, EmbeddedQAP) and isinstance(problem._standard, StandardRows):
        problem = problem._as_permutation("an earlier release")
        yield from () if problem._rounding else [problem]
    forms = _qaps(problem) if isinstance(problem, EmbeddedQAP) else _programs(problem)
    for form in forms:
        form._unrounded = problem if form.precision else None
        yield form


def with_some_decimals(text: str, read: Callable[[Digits], Program]) -> Program:
    """A row or an objective whose fractions would overflow kept its decimals."""
    program = read(Digits(text, decimals=True, fractions=True))
    objective = Constraint("", dict(enumerate(each.cost for each in program.variables)))
    if all(map(fits, (objective, *program.constraints))):
        raise InputError("all of it has its fractions")
    plain = read(Digits(decimals=True))
    if not fits(objective):
        program.variables, program.long = plain.variables, plain.long
    rows = zip(program.constraints, plain.constraints, strict=True)
    program.constraints = [row if fits(row) else other for row, other in rows]
    return program


def _qaps(problem: EmbeddedQAP) -> Iterator[Problem]:
    # They took a printed double for a long float, even where its shortest decimal fits.
    was_rounded = problem._rounding or any(problem._statement.printed)
    for as_doubles in (False, True) if was_rounded else ():
        if scaled := _first_that_fits(problem._statement, as_doubles):
            with suppress(InputError):
                yield problem._with(None, scaled)


def _first_that_fits(statement: Statement, as_doubles: bool) -> Scaled | None:
    """Long floats kept six digits of their median. If need be, all fractions kept six to three."""
    sampled = [each.counts for each in statement.matrices]
    if isinstance(statement, Edits):  # Nodes with equal attributes were priced once.
        sampled[0] = sampled[0][:, statement._nodes.new.leaders]
    fractional = [not each.are_whole for each in statement.matrices]
    long = np.logical_or(statement.computed, statement.printed).tolist()
    choices = [(6, long), *((digits, fractional) for digits in _MEDIAN_DIGITS)]
    for limit, (digits, chosen) in product((statement.limit, MAX_MAGNITUDE), choices):
        matrices, steps = list(statement.matrices), []
        for index in np.flatnonzero(np.logical_and(chosen, fractional)):
            sizes, exact = np.sort(np.abs(sampled[index][sampled[index] != 0])), matrices[index]
            step = _unit(int(sizes[len(sizes) // 2]) * exact.unit, digits)
            steps += [step] * exact.change_at(step)
            matrices[index] = (_doubles(exact) if as_doubles else exact).nearest(step)
        if scaled := in_one_unit(matrices, statement.products, limit):
            return replace(scaled, precision=max(steps, default=None))
    return None


def _doubles(numbers: Multiples) -> Multiples:
    """A decimal that was printed to 19 digits showed its double's error, which settled ties."""
    doubles = np.frompyfunc(lambda count: Fraction(float(count * numbers.unit)), 1, 1)
    return Multiples(doubles(numbers.counts.astype(object)), Fraction(1))


def _programs(problem: Problem) -> Iterator[Problem]:
    assert isinstance(problem, ILP)
    program = problem._program
    if long := program.long & {abs(each.cost) for each in program.variables}:
        unit = _unit(Fraction(max(long)), _COST_DIGITS)
        variables = [
            replace(each, cost=round(each.cost / unit) * unit) if abs(each.cost) in long else each
            for each in program.variables
        ]
        with suppress(InputError):
            rounded = replace(program, variables=variables, long=set())
            form = ILP._from_program(rounded, problem._named)
            form.precision = float(unit) if variables != program.variables else None
            yield form


def _unit(size: Fraction, digits: int) -> Fraction:
    return power_of_ten(size) / Fraction(10) ** (digits - 1)
