"""Continuous variables that leave no choice: those that are fixed, or that an equation defines.

At every solution such a variable is a whole multiple of some fraction, its step. Counted in steps
it is an integer variable, and the program is a pure one with the same solutions.
"""

import math
from collections import defaultdict, deque
from collections.abc import Iterable
from dataclasses import dataclass, replace
from fractions import Fraction

from ibmcpp._errors import InputError, note
from ibmcpp._problems.ilp.program import Constraint, Number, Program
from ibmcpp._problems.ilp.standard import NO_BOUND


@dataclass(frozen=True)
class Definition:
    """An equation in one continuous variable, besides integers and those defined before it."""

    variable: int
    equation: Constraint
    steps_in_one: int

    def value(self, point: list[Number]) -> Number:
        terms, j = self.equation.terms, self.variable
        rest = sum(a * point[k] for k, a in terms.items() if k != j)
        return Fraction((self.equation.lower or 0) - rest) / terms[j]


def define(program: Program) -> list[Definition]:
    """A definition for each continuous variable, in an order in which they can be evaluated."""
    variables = program.variables
    open_ = {j for j, each in enumerate(variables) if not each.integer}
    if not open_:
        return []
    equations = [*_fixings(program, open_)]
    equations += (r for r in program.constraints if r.lower is not None and r.lower == r.upper)
    unknowns = [{j for j, a in row.terms.items() if a and j in open_} for row in equations]
    standing_in = defaultdict(list)
    for i, found in enumerate(unknowns):
        for j in found:
            standing_in[j].append(i)

    steps: dict[int, int] = {}
    definitions = []
    ready = deque(i for i, found in enumerate(unknowns) if len(found) == 1)
    while ready:
        if not unknowns[i := ready.popleft()]:
            continue
        (j,), row = unknowns[i], equations[i]
        parts = [Fraction(a, steps.get(k, 1)) for k, a in row.terms.items() if k != j]
        steps[j] = 1
        for part in {*parts, Fraction(row.lower or 0)}:
            steps[j] = math.lcm(steps[j], (part / row.terms[j]).denominator)
            if steps[j] >= NO_BOUND:
                raise OverflowError(f"the values of {variables[j].name!r}")
        definitions.append(Definition(j, row, steps[j]))
        for other in standing_in[j]:
            unknowns[other].remove(j)
            if len(unknowns[other]) == 1:
                ready.append(other)

    if rest := [variables[j].name for j in sorted(open_ - steps.keys())]:
        others = f", and the rows settle only {len(steps)}" if steps else ""
        raise InputError(
            f"{_counted(len(open_))} continuous ({listed(rest)}){others}: only pure integer "
            "programs are supported. To prove the one with integers in their place, give "
            "--integer NAME or --integer all (`integer` or `integrality` in Python)"
        )
    return definitions


def tell_of(definitions: list[Definition], program: Program, place: str) -> None:
    """A variable whose own bounds are one integer is how constants are written, and is no news."""
    variables = (program.variables[each.variable] for each in definitions)
    if names := [v.name for v in variables if v.lower is None or v.lower != v.upper or v.lower % 1]:
        note(
            f"{place}{_counted(len(names))} continuous ({listed(names)}), but fixed or defined "
            "from integers by the rows, so the program is solved as it stands"
        )


def in_steps(program: Program, definitions: list[Definition]) -> Program:
    """The pure integer program."""
    steps = {each.variable: each.steps_in_one for each in definitions if each.steps_in_one > 1}
    if not steps:
        return program
    variables = list(program.variables)
    for j, count in steps.items():
        old = variables[j]
        lower, upper = (None if x is None else x * count for x in (old.lower, old.upper))
        variables[j] = replace(old, cost=Fraction(old.cost, count), lower=lower, upper=upper)
    constraints = [
        replace(row, terms={j: Fraction(a, steps.get(j, 1)) for j, a in row.terms.items()})
        if any(j in steps for j in row.terms)
        else row
        for row in program.constraints
    ]
    return replace(program, variables=variables, constraints=constraints)


def make_integer(program: Program, names: str | Iterable[str]) -> tuple[str, ...]:
    """Take the variables with these names, or "all", as integers. Returns those that were not."""
    wanted = list(names) if isinstance(names, Iterable) and not isinstance(names, str) else [names]
    known = {"all", *(each.name for each in program.variables)}
    for name in wanted:
        if not isinstance(name, str) or name not in known:
            raise InputError(f"there is no variable {name!r:.60} to take as an integer")
    chosen = known if "all" in wanted else set(wanted)
    changed = [each for each in program.variables if not each.integer and each.name in chosen]
    for each in changed:
        each.integer = True
    return tuple(each.name for each in changed)


def listed(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(map(repr, names[:3])) + (", ..." if names[3:] else "")


def _counted(count: int) -> str:
    return f"{count} variables are" if count > 1 else "1 variable is"


def _fixings(program: Program, continuous: set[int]) -> Iterable[Constraint]:
    """An equation for each variable whose bounds, with the rows that hold it alone, meet."""
    lower = {j: [program.variables[j].lower] for j in continuous}
    upper = {j: [program.variables[j].upper] for j in continuous}
    for row in program.constraints:
        used = [j for j, a in row.terms.items() if a]
        if len(used) == 1 and (j := used[0]) in continuous:
            a = row.terms[j]
            sides = [None if x is None else Fraction(x, a) for x in (row.lower, row.upper)]
            lower[j].append(sides[a < 0])
            upper[j].append(sides[a > 0])
    for j in sorted(continuous):
        least = max((x for x in lower[j] if x is not None), default=None)
        # Limits that cross leave no solution, whatever the step.
        if least is not None and any(x is not None and x <= least for x in upper[j]):
            yield Constraint(program.variables[j].name, {j: 1}, least, least)
