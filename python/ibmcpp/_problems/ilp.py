"""A pure integer linear program, and its translation to whole numbers.

Each row is scaled on its own to coprime integers. Its sides, like the bounds, are then rounded
inwards, which loses no integer point.
"""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, Self

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._problems.base import Problem, Solution
from ibmcpp._problems.milp import as_numbers, from_milp
from ibmcpp._problems.program import Number, Program, Variable, format_number
from ibmcpp._problems.standard import IntArray
from ibmcpp._problems.standard_ilp import NO_BOUND, StandardILP

MAX_ENTRIES = 2**25
# Keeps every objective value within the range of a float.
_MAX_UNIT = 10**200
# How far from an integer a floating-point solver may have left a value.
_INTEGRALITY = Fraction(1, 10**4)


class ILP(Problem):
    """Minimise, or maximise, `c @ x` over integer vectors, given as for `scipy.optimize.milp`.

    Unlike there, every variable is an integer if `integrality` is left out. With `names`, one for
    each variable, solutions are dicts.
    """

    _standard: StandardILP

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
        program, self.precision = from_milp(c, constraints, bounds, integrality, names)
        program.maximize = bool(maximize)
        self._adopt(program, named=names is not None)

    @classmethod
    def _from_program(cls, program: Program) -> Self:
        problem = cls.__new__(cls)
        problem._adopt(program, named=True)
        return problem

    def _adopt(self, program: Program, named: bool) -> None:
        self._program = program
        self._named = named
        self._standard = _standardise(program)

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

    def _point(self, solution: object) -> IntArray:
        values = zip(self._program.variables, self._values(solution), strict=True)
        point = [_whole(variable, value) for variable, value in values]
        for row in self._program.constraints:
            activity = sum(coefficient * point[j] for j, coefficient in row.terms.items())
            _require_between(f"row {row.name!r}", activity, row.lower, row.upper)
        return np.array(point, dtype=np.int64)

    def _values(self, solution: object) -> list[Number]:
        variables = self._program.variables
        if isinstance(solution, Mapping) and hasattr(solution, "success"):
            if solution["x"] is None:
                raise InputError(f"SciPy's result holds no solution: {solution['message']}")
            solution = solution["x"]
        elif self._named and hasattr(solution, "items"):
            given = dict(solution.items())
            solution = [given.pop(variable.name, 0) for variable in variables]
            if given:
                raise InputError(f"the solution has an unknown variable, {next(iter(given))!r}")
        elif isinstance(solution, Mapping):
            raise InputError("the variables have no names: give the solution as a vector")
        return as_numbers(solution, "the solution", len(variables))

    def _vector(self, point: IntArray) -> IntArray:
        return point

    def _solution(self, point: IntArray) -> Solution:
        names = self.names
        return point if names is None else dict(zip(names, point.tolist(), strict=True))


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
    variables = program.variables
    _require_integers(variables)
    rows: list[tuple[dict[int, int], int]] = []
    for row in program.constraints:
        for sign, side in ((1, row.upper), (-1, row.lower)):
            if side is not None:
                terms, unit = _coprime(row.terms, sign, f"row {row.name!r}")
                rows.append((terms, _fit(side // unit, f"the limit of row {row.name!r}")))
    lower, upper = [], []
    for j, each in enumerate(variables):
        what = f"a bound of {each.name!r}"
        lower.append(-NO_BOUND if each.lower is None else _fit(math.ceil(each.lower), what))
        upper.append(NO_BOUND if each.upper is None else _fit(math.floor(each.upper), what))
        if upper[j] < lower[j]:  # No method need know of empty intervals: a row says the same.
            rows.append(({j: 1}, upper[j]))
            upper[j] = lower[j]
    if len(rows) * len(variables) > MAX_ENTRIES:
        raise InputError(
            f"{len(rows)} inequalities in {len(variables)} variables are too many: "
            f"the limit on their product is {MAX_ENTRIES}"
        )
    matrix = np.zeros((len(rows), len(variables)), dtype=np.int64)
    for i, (terms, _) in enumerate(rows):
        matrix[i, list(terms)] = list(terms.values())
    costs = {j: variable.cost for j, variable in enumerate(variables)}
    objective, unit = _coprime(costs, -1 if program.maximize else 1, "the objective")
    if max(abs(unit), abs(Fraction(program.constant))) > _MAX_UNIT:
        raise InputError("the objective has numbers past 1e200: scale it down")
    return StandardILP(
        objective=np.array(list(objective.values()), dtype=np.int64),
        matrix=matrix,
        rhs=np.array([side for _, side in rows], dtype=np.int64),
        lower=np.array(lower, dtype=np.int64),
        upper=np.array(upper, dtype=np.int64),
        names=tuple(each.name for each in variables),
        unit=unit,
        offset=Fraction(program.constant),
    )


def _require_integers(variables: list[Variable]) -> None:
    """A continuous variable may stay if it is fixed at an integer, as a constant often is."""
    if not variables:
        raise InputError("the problem has no variables")
    continuous = [
        each.name
        for each in variables
        if not each.integer and (each.lower is None or each.lower != each.upper or each.lower % 1)
    ]
    if continuous:
        count = f"{len(continuous)} variables are" if continuous[1:] else "1 variable is"
        listed = ", ".join(map(repr, continuous[:3])) + (", ..." if continuous[3:] else "")
        raise InputError(f"{count} continuous ({listed}): only pure integer programs are supported")


def _coprime(terms: dict[int, Number], sign: int, what: str) -> tuple[dict[int, int], Fraction]:
    """Coprime integers, and the unit of the given sign that turns them back into `terms`."""
    unit = sign * Fraction(
        math.gcd(*(value.numerator for value in terms.values())) or 1,
        math.lcm(*(value.denominator for value in terms.values())),
    )
    whole = {j: value * unit.denominator // unit.numerator for j, value in terms.items()}
    _fit(max(map(abs, whole.values()), default=0), f"a coefficient of {what}")
    return whole, unit


def _fit(value: int, what: str) -> int:
    if abs(value) >= NO_BOUND:
        raise InputError(
            f"{what} would overflow: in whole units it is past the limit of 2^62 (about 4.6e18); "
            "use smaller numbers or fewer decimals"
        )
    return value
