"""A pure integer linear program, and its translation to whole numbers.

Each row is scaled on its own to coprime integers. Its sides, like the bounds, are then rounded
inwards, which loses no integer point.
"""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from copy import copy
from fractions import Fraction
from functools import partial
from operator import mul
from typing import Any, Self

import numpy as np

from ibmcpp._errors import InputError, counted
from ibmcpp._problems.base import Problem, Solution, as_float, plain
from ibmcpp._problems.ilp import continuous
from ibmcpp._problems.ilp.milp import as_numbers, from_milp, without_noise
from ibmcpp._problems.ilp.objective import Objective
from ibmcpp._problems.ilp.program import Constraint, Number, Program, Variable, format_number
from ibmcpp._problems.ilp.sparse import SparseRows
from ibmcpp._problems.ilp.standard import NO_BOUND, StandardILP
from ibmcpp._problems.rounding import Rounding
from ibmcpp._problems.standard import IntArray

# Keeps every objective value within the range of a float.
_MAX_UNIT = 10**200
# How far from an integer a floating-point solver may have left a value.
_INTEGRALITY = Fraction(1, 10**4)


class TooLarge(InputError):
    """In whole units, a number of the program does not fit."""


class ILP(Problem):
    """Minimise, or maximise, `c @ x` over integer vectors, given as for `scipy.optimize.milp`.

    Unlike there, every variable is an integer if `integrality` is left out. With `names`, one for
    each variable, solutions are dicts.
    """

    _standard: StandardILP
    # Each gives the program as its digits may also be read, which a proof may be of.
    _rereadings: Sequence[Callable[[], Program]] = ()

    def __init__(
        self,
        c: Any,
        constraints: Any = None,
        bounds: Any = None,
        maximize: bool = False,
        *,
        integrality: Any = None,
        names: Sequence[str] | None = None,
    ) -> None:
        literal = from_milp(c, constraints, bounds, integrality, names)
        literal.maximize = bool(maximize)
        program = without_noise(literal)
        self._adopt(program, named=names is not None)
        if program is not literal:
            self._rereadings = [partial(copy, literal)]
        continuous.tell_of(self._definitions, program, "")

    @classmethod
    def _from_program(cls, program: Program, named: bool = True) -> Self:
        problem = cls.__new__(cls)
        problem._adopt(program, named)
        return problem

    def _adopt(self, program: Program, named: bool) -> None:
        self._program, self._named = program, named
        self.made_integer = program.made_integer or None
        try:
            self._definitions = continuous.define(program)
        except OverflowError as error:
            raise _too_large(str(error)) from None
        self._steps = {each.variable: each.steps_in_one for each in self._definitions}
        self._in_steps = continuous.in_steps(program, self._definitions)
        costs = {j: each.cost for j, each in enumerate(self._in_steps.variables)}
        is_long = any(abs(each.cost) in program.long for each in program.variables)
        is_whole = all(cost.denominator == 1 for cost in costs.values())
        if is_long or not (is_whole or fits(Constraint("", costs))):
            self._round(Objective(self._in_steps).first_rounding())
        else:
            self._standard = _standardise(self._in_steps)

    def _round(self, rounding: Rounding) -> None:
        rounded, unit = Objective(self._in_steps).under(rounding)
        self._standard, self._rounding = _standardise(rounded), rounding
        self._unrounded, self.precision = None, as_float(unit)

    def _under(self, rounding: Rounding) -> Self:
        other = copy(self)
        other._round(rounding)
        return other

    def _refitted(self, best: IntArray, found: IntArray) -> Self:
        assert self._rounding
        objective = Objective(self._in_steps)
        return self._under(objective.fitted_rounding(self._rounding, best.tolist(), found.tolist()))

    def _objective(self, plan: IntArray) -> Fraction:
        if not self._rounding:
            return self._standard.value(self._standard.cost(plan))
        costs = (each.cost for each in self._in_steps.variables)
        return Fraction(self._in_steps.constant + sum(map(mul, costs, plan.tolist())))

    def _readings(self) -> Iterator[Problem]:
        yield self
        for reread in self._rereadings:
            with suppress(InputError):
                yield self._from_program(reread(), self._named)

    @property
    def names(self) -> tuple[str, ...] | None:
        """The names of the variables, in the order of `Result.x`, if they have any."""
        return self._standard.names if self._named else None

    @property
    def maximize(self) -> bool:
        return self._program.maximize

    def __repr__(self) -> str:
        variables, rows = len(self._program.variables), len(self._program.constraints)
        sense = "maximise" if self.maximize else "minimise"
        return f"<ILP: {sense} over {variables} variables and {rows} rows>"

    def _summary(self) -> str:
        variables, rows = len(self._program.variables), len(self._program.constraints)
        sense = "maximised" if self.maximize else "minimised"
        return f"{counted(variables, 'variable')} and {counted(rows, 'row')}, to be {sense}"

    def _plan(self, solution: object) -> IntArray:
        variables, (point, left_out) = self._program.variables, self._values(solution)
        for j, value in enumerate(point):
            point[j] = value if j in self._steps else _whole(variables[j], value)
        for definition in self._definitions:
            j, value = definition.variable, definition.value(point)
            each, room = variables[j], _INTEGRALITY * (1 + Fraction(max(value, -value), 10))
            if j in left_out or value - room <= point[j] <= value + room:
                point[j] = value
            _require_between(f"the bounds of {each.name!r}", point[j], each.lower, each.upper)
        for row in self._program.constraints:
            activity = sum(coefficient * point[j] for j, coefficient in row.terms.items())
            _require_between(f"row {row.name!r}", activity, row.lower, row.upper)
        for j, count in self._steps.items():
            point[j] = _whole(Variable(variables[j].name, lower=None), point[j] * count)
        return np.array(point, dtype=np.int64)

    def _values(self, solution: object) -> tuple[list[Number], set[int]]:
        """The values, with 0 for the variables that a dict leaves out, and which those are."""
        variables, left_out = self._program.variables, set()
        if isinstance(solution, Mapping) and hasattr(solution, "success"):
            if solution["x"] is None:
                raise InputError(f"SciPy's result holds no solution: {solution['message']}")
            solution = solution["x"]
        elif self._named and hasattr(solution, "items"):
            given = dict(solution.items())
            left_out = {j for j, variable in enumerate(variables) if variable.name not in given}
            solution = [given.pop(variable.name, 0) for variable in variables]
            if given:
                raise InputError(f"the solution has an unknown variable, {next(iter(given))!r}")
        elif isinstance(solution, Mapping):
            raise InputError("the variables have no names: give the solution as a vector")
        return as_numbers(solution, "the solution", len(variables)), left_out

    def _plain(self, point: IntArray) -> list[Any]:
        """The user's values: ints if they are whole, and else the nearest floats."""
        values: list[Any] = point.tolist()
        for j, count in self._steps.items():
            values[j] = plain(Fraction(values[j], count))
        return values

    def _vector(self, point: IntArray) -> IntArray:
        """Floats in place of integers, if a continuous variable can lie between them."""
        is_whole = max(self._steps.values(), default=1) == 1
        return point if is_whole else np.array(self._plain(point), float)

    def _solution(self, point: IntArray) -> Solution:
        if (names := self.names) is None:
            return self._vector(point)
        return dict(zip(names, self._plain(point), strict=True))


def _whole(variable: Variable, value: Number) -> int:
    whole = round(value)
    if abs(whole) >= NO_BOUND:
        raise InputError(f"the solution gives {variable.name!r} a value past the limit of 2^62")
    if not -_INTEGRALITY <= value - whole <= _INTEGRALITY:
        raise InputError(
            f"the solution gives {variable.name!r} the value {format_number(value)}, "
            "which is not an integer"
        )
    _require_between(f"the bounds of {variable.name!r}", whole, variable.lower, variable.upper)
    return whole


def _require_between(what: str, value: Number, lower: Number | None, upper: Number | None) -> None:
    for limit, sign, side in ((lower, -1, "below"), (upper, 1, "above")):
        if limit is not None and (excess := sign * (value - limit)) > 0:
            raise InputError(
                f"the solution violates {what} by {format_number(excess)}: "
                f"{format_number(value)} is {side} {format_number(limit)}"
            )


def _standardise(program: Program) -> StandardILP:
    if not (variables := program.variables):
        raise InputError("the problem has no variables")
    lower, upper, rhs = [], [], []

    def rows() -> Iterator[dict[int, int]]:
        for row in program.constraints:
            for sign, side in ((1, row.upper), (-1, row.lower)):
                if side is not None:
                    terms, unit = _coprime(row.terms, sign, f"row {row.name!r}")
                    rhs.append(_fit(side // unit, f"the limit of row {row.name!r}"))
                    yield terms
        for j, each in enumerate(variables):
            what = f"a bound of {each.name!r}"
            lower.append(-NO_BOUND if each.lower is None else _fit(math.ceil(each.lower), what))
            upper.append(NO_BOUND if each.upper is None else _fit(math.floor(each.upper), what))
            if upper[j] < lower[j]:  # No method need know of empty intervals: a row says the same.
                rhs.append(upper[j])
                upper[j] = lower[j]
                yield {j: 1}

    matrix = SparseRows.of(rows(), len(variables))
    costs = {j: variable.cost for j, variable in enumerate(variables)}
    objective, unit = _coprime(costs, -1 if program.maximize else 1, "the objective")
    if max(abs(unit), abs(Fraction(program.constant))) > _MAX_UNIT:
        raise InputError("the objective has numbers past 1e200: scale it down")
    return StandardILP(
        objective=np.array(list(objective.values()), dtype=np.int64),
        matrix=matrix,
        rhs=np.array(rhs, dtype=np.int64),
        lower=np.array(lower, dtype=np.int64),
        upper=np.array(upper, dtype=np.int64),
        names=tuple(each.name for each in variables),
        unit=unit,
        offset=Fraction(program.constant),
    )


def fits(row: Constraint) -> bool:
    """Whether the row's coefficients and sides are within the limit, in whole units."""
    try:
        _, unit = _coprime(row.terms, 1, "")
    except TooLarge:
        return False
    return all(side is None or abs(side // unit) < NO_BOUND for side in (row.lower, row.upper))


def _coprime(terms: dict[int, Number], sign: int, what: str) -> tuple[dict[int, int], Fraction]:
    """Coprime integers, and the unit of the given sign that turns them back into `terms`."""
    divisor = sign * (math.gcd(*(value.numerator for value in terms.values())) or 1)
    denominators = {value.denominator for value in terms.values()}
    multiple, most = 1, NO_BOUND * max(denominators, default=1)
    for denominator in denominators:
        if (multiple := math.lcm(multiple, denominator)) >= most:
            raise _too_large(f"a coefficient of {what}")
    whole = {j: x.numerator // divisor * (multiple // x.denominator) for j, x in terms.items()}
    _fit(max(map(abs, whole.values()), default=0), f"a coefficient of {what}")
    return whole, Fraction(divisor, multiple)


def _fit(value: int, what: str) -> int:
    if abs(value) >= NO_BOUND:
        raise _too_large(what)
    return value


def _too_large(what: str) -> TooLarge:
    return TooLarge(
        f"{what} would overflow: in whole units it is past the limit of 2^62 (about 4.6e18); "
        "use smaller numbers or fewer decimals"
    )
