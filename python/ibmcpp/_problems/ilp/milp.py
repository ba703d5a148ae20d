"""The arguments of `scipy.optimize.milp`, as an exact program.

A float stands for the short decimal or the simple fraction that gives it: 0.1 is 1/10, and 1/3
is 1/3. Any other float is read as it prints, and in a row as it would be in a file.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from itertools import chain
from numbers import Rational
from typing import Any

import numpy as np
import numpy.typing as npt

from ibmcpp._errors import InputError, note
from ibmcpp._problems.ilp.digits import SIMPLE_DENOMINATOR, Digits
from ibmcpp._problems.ilp.program import (
    INFINITY,
    Constraint,
    Number,
    Program,
    Variable,
    as_lower,
    as_upper,
    parse_number,
)

_NO_LIMITS: list[Any] = [-math.inf, math.inf]


class LongFloat(Fraction):
    """A float that is neither a short decimal nor a simple fraction."""


def from_milp(
    c: Any, constraints: Any, bounds: Any, integrality: Any, names: Sequence[str] | None
) -> Program:
    costs = as_numbers(np.atleast_1d(_array(c, "c")), "c")
    size = len(costs)
    labels = [f"x[{j}]" for j in range(size)] if names is None else list(names)
    if not size == len(labels) == len({name for name in labels if isinstance(name, str)}):
        raise InputError(f"names must be {size} different strings")
    kinds = as_numbers(
        _spread(1 if integrality is None else integrality, size), "integrality", size
    )
    if not set(kinds) <= {0, 1}:
        raise InputError("integrality must be 0 or 1: semi-continuous variables are not supported")
    lower, upper = _limits(*_bounds(bounds), size, "bounds")
    program = Program(list(map(Variable, labels, map(bool, kinds), costs, lower, upper)))
    for matrix, low, high in _blocks(constraints):
        rows = _rows(matrix, size)
        for terms, *sides in zip(rows, *_limits(low, high, len(rows), "constraints"), strict=True):
            program.constraints.append(Constraint(str(len(program.constraints)), terms, *sides))
    program.long = {abs(cost) for cost in costs if isinstance(cost, LongFloat)}
    return program


def without_noise(program: Program) -> Program:
    """0.1 * 3 is not 0.3, and in a row or a bound that can decide what is feasible.

    Gives the program itself if it has no long float there.
    """
    limits = [limit for each in program.variables for limit in (each.lower, each.upper)]
    rows = ((*row.terms.values(), row.lower, row.upper) for row in program.constraints)
    if not any(isinstance(number, LongFloat) for number in chain(limits, *rows)):
        return program
    digits = Digits(decimals=True, fractions=True)

    def meant(number: Any) -> Any:
        return digits(repr(float(number))) if isinstance(number, LongFloat) else number

    variables = [replace(x, lower=meant(x.lower), upper=meant(x.upper)) for x in program.variables]
    constraints = [
        Constraint(
            x.name, {j: meant(a) for j, a in x.terms.items()}, meant(x.lower), meant(x.upper)
        )
        for x in program.constraints
    ]
    cleaned = replace(program, variables=variables, constraints=constraints)
    digits.settle(cleaned)
    for message in digits.notes("a Fraction or a Decimal is taken literally"):
        note(message)
    return cleaned


def as_numbers(
    values: Any, what: str, size: int | None = None, finite: bool = True
) -> list[Number]:
    """A vector, exactly. An infinity, where it is allowed, becomes ±INFINITY."""
    array = _array(values, what)
    if array.ndim != 1 or size not in (None, len(array)):
        length = "" if size is None else f" of length {size}"
        raise InputError(f"{what} must be a vector{length}, and its shape is {array.shape}")
    return [_exact(value, f"entry {k} of {what}", finite) for k, value in enumerate(array)]


def _array(values: Any, what: str) -> npt.NDArray[Any]:
    """Lists stay objects, since NumPy would round large integers that stand beside a float."""
    try:
        return np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of numbers") from None


def _spread(values: Any, size: int) -> Any:
    array = _array(values, "a vector")
    return np.repeat(array, size) if array.shape in ((), (1,)) else array


def _exact(value: Any, what: str, finite: bool = True) -> Number:
    if isinstance(value, int | np.integer | np.bool_):
        return int(value)
    if isinstance(value, Rational):
        return Fraction(value)
    if isinstance(value, float | np.floating | Decimal):
        if not finite and abs(value) == math.inf:
            return INFINITY if value > 0 else -INFINITY
        with suppress(ValueError):
            return parse_number(str(value)) if isinstance(value, Decimal) else _meant_by(value)
    raise InputError(f"{what} is {value!s:.40}, where a{' finite' * finite} number is needed")


def _meant_by(value: float | np.floating[Any]) -> Number:
    printed = parse_number(text := np.format_float_scientific(value))
    if sum(map(str.isdigit, text.partition("e")[0])) <= np.finfo(type(value)).precision:
        return printed
    if value % 1 == 0:
        return int(value)
    simple = Fraction(printed).limit_denominator(SIMPLE_DENOMINATOR)
    return simple if float(simple) == float(value) else LongFloat(printed)


def _bounds(bounds: Any) -> tuple[Any, Any]:
    if bounds is None:
        return 0, math.inf
    if isinstance(bounds, np.ndarray):
        bounds = bounds.tolist()
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):
        return bounds.lb, bounds.ub
    if isinstance(bounds, list | tuple) and len(bounds) <= 2:
        lower, upper = list(bounds) + _NO_LIMITS[len(bounds) :]
        return lower, upper
    raise InputError("bounds must be a scipy.optimize.Bounds, or a pair (lower, upper)")


def _limits(
    lower: Any, upper: Any, size: int, what: str
) -> tuple[list[Number | None], list[Number | None]]:
    def side(values: Any, name: str, limit: Callable[[Number], Number | None]) -> list[Any]:
        numbers = as_numbers(_spread(values, size), f"{name} in {what}", size, finite=False)
        try:
            return list(map(limit, numbers))
        except ValueError as error:
            raise InputError(f"{what}: {error}") from None

    return side(lower, "lb", as_lower), side(upper, "ub", as_upper)


def _blocks(constraints: Any) -> Iterator[tuple[Any, Any, Any]]:
    """Each (A, lb, ub) in a LinearConstraint, in such a triple, or in a sequence of either."""
    if constraints is None:
        return
    if not isinstance(constraints, list | tuple) or _is_triple(constraints):
        constraints = [constraints]
    for block in constraints:
        if all(hasattr(block, name) for name in ("A", "lb", "ub")):
            yield block.A, block.lb, block.ub
        elif isinstance(block, list | tuple) and 1 <= len(block) <= 3:
            matrix, lower, upper = list(block) + _NO_LIMITS[len(block) - 1 :]
            yield matrix, lower, upper
        else:
            raise InputError(
                "constraints must be a scipy.optimize.LinearConstraint, a tuple (A, lb, ub), "
                "or a list of those"
            )


def _is_triple(items: Sequence[Any]) -> bool:
    """Whether this is (A, lb, ub). A list of three constraints has no numbers in second place."""
    if len(items) != 3 or hasattr(items[1], "A"):
        return False
    return not isinstance(items[1], list | tuple) or not any(map(np.iterable, items[1]))


def _rows(matrix: Any, size: int) -> list[dict[int, Number]]:
    sparse = hasattr(matrix, "tocoo")
    matrix = matrix.tocoo() if sparse else _array(matrix, "A")
    if matrix.ndim < 2:
        matrix = matrix.reshape(1, -1)
    if matrix.ndim != 2 or matrix.shape[1] != size:
        raise InputError(f"A must have {size} columns, as c has, and its shape is {matrix.shape}")
    places = (matrix.row, matrix.col) if sparse else np.nonzero(matrix != 0)
    values = matrix.data if sparse else matrix[places]
    rows: list[dict[int, Number]] = [{} for _ in range(matrix.shape[0])]
    for i, j, value in zip(places[0].tolist(), places[1].tolist(), values, strict=True):
        number = _exact(value, f"A[{i}, {j}]")
        rows[i][j] = rows[i][j] + number if j in rows[i] else number
    return rows
