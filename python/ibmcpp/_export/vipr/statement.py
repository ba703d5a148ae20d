"""The user's program as a VIPR file states it, and the way from there to the standard form.

The file has the user's own coefficients. The scaling and rounding that make the standard form are
derivations like any other, so the outside checker confirms those too.
"""

from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from ibmcpp._errors import InputError
from ibmcpp._export.vipr.lines import Line, Terms, linear, nonzero, rounded, sparse, weakened
from ibmcpp._problems.ilp.problem import ILP
from ibmcpp._problems.ilp.program import Constraint, Number
from ibmcpp.checker.session import Claim


class Statement:
    """`lines` are the file's constraints. `rows`, `lower` and `upper` are those of the standard
    form, derived from them. The last two lack the variables that have no such bound."""

    def __init__(self, problem: ILP) -> None:
        self._problem, self._standard = problem, problem._standard
        program = problem._in_steps
        self.lines: list[Line] = []
        self.lower: dict[int, Line] = {}
        self.upper: dict[int, Line] = {}
        self._names: list[str] = []
        self._variables: list[str] = []
        for j, each in enumerate(program.variables):
            steps = problem._steps.get(j, 1)
            self._variables.append(name := each.name if steps == 1 else f"{steps}*{each.name}")
            if each.lower is not None:
                self.lower[j] = rounded(self._state(f"{name}.lower", Line("G", {j: 1}, each.lower)))
            if each.upper is not None:
                self.upper[j] = rounded(self._state(f"{name}.upper", Line("L", {j: 1}, each.upper)))
        self.objective = nonzero({j: each.cost for j, each in enumerate(program.variables)})
        # The format has no constant term, so that is the cost of one more variable, fixed at 1.
        self._constant: dict[Line, Number] = {}
        if program.constant:
            one = len(self._variables)
            self._variables.append("constant")
            self.objective[one] = program.constant
            self._constant[self._state("constant.fixed", Line("E", {one: 1}, 1))] = program.constant
        self._bound_count = len(self.lines)
        self._bounds = dict(self.upper), dict(self.lower)

        sides = [side for row in program.constraints for side in self._state_row(row)]
        for j, line in self.upper.items():
            if j in self.lower and line.side < self.lower[j].side:
                sides.append((line, 1))
                self.upper[j] = weakened(line, self.lower[j].side)
        rows = zip(sides, self._standard.matrix, strict=True)
        self.rows = [_scaled(line, sign, terms) for (line, sign), terms in rows]

    def in_users_units(self, bound: Line) -> Line:
        """The bound on the objective that follows from a lower bound on the standard form's."""
        unit, offset = self._standard.unit, self._standard.offset
        side, multipliers = offset + unit * bound.side, {bound: unit, **self._constant}
        # What rounding took off a cost is made up from a bound of its variable.
        for j, count in enumerate(self._standard.objective.tolist()):
            if rest := self.objective.get(j, 0) - unit * count:
                if (line := self._bounds[rest * unit > 0].get(j)) is None:
                    raise InputError(
                        f"{self._variables[j]!r} has a rounded cost, and so needs a bound of its "
                        "own to be written as VIPR"
                    )
                multipliers[line] = rest
        return linear("G" if unit > 0 else "L", self.objective, side, multipliers)

    def text(self, claim: Claim) -> Iterator[str]:
        """All that comes before the derivations."""
        count = len(self._variables)
        yield "% An integer program and a proof of its claim, exported by ibmcpp."
        if self._problem._steps or self._problem.made_integer:
            yield "% Some variables are continuous in the original, and are integers here."
        yield "VER 1.0"
        yield f"VAR {count}"
        yield from _labels(self._variables)
        yield f"INT {count}"
        yield " ".join(map(str, range(count)))
        yield f"OBJ {'max' if self._problem.maximize else 'min'}"
        yield sparse(self.objective)
        yield f"CON {len(self.lines)} {self._bound_count}"
        for label, line in zip(_labels(self._names), self.lines, strict=True):
            yield f"{label} {line}"
        yield f"RTP {self._relation(claim)}"
        if claim.solution is None:
            yield "SOL 0"
        else:
            values = [*claim.solution, 1][:count]
            yield "SOL 1"
            yield f"solution {sparse(nonzero(dict(enumerate(values))))}"

    def _relation(self, claim: Claim) -> str:
        if not isinstance(claim.bound, int):
            return "infeas"
        bound = self._standard.value(claim.bound)
        best = claim.solution and str(self._problem._objective(np.array(claim.solution)))
        if self._problem.maximize:
            return f"range {best or '-inf'} {bound}"
        return f"range {bound} {best or 'inf'}"

    def _state(self, name: str, line: Line) -> Line:
        self._names.append(name)
        self.lines.append(line)
        return line

    def _state_row(self, row: Constraint) -> Iterator[tuple[Line, int]]:
        """For each row of the standard form that this one makes: its line, and the sign."""
        terms = nonzero(row.terms)
        if row.lower is not None and row.lower == row.upper:
            equation = self._state(row.name, Line("E", terms, row.lower))
            yield from ((equation, 1), (equation, -1))
            return
        is_range = row.lower is not None and row.upper is not None
        if row.upper is not None:
            yield self._state(row.name + ".upper" * is_range, Line("L", terms, row.upper)), 1
        if row.lower is not None:
            yield self._state(row.name + ".lower" * is_range, Line("G", terms, row.lower)), -1


def _scaled(line: Line, sign: int, terms: Terms) -> Line:
    """The multiple of `line` that has these terms, as an upper limit in integers."""
    factor = next((Fraction(a, line.terms[j]) for j, a in terms.items()), Fraction(sign))
    side = factor * line.side
    # Scaling is a line of its own, because viprchk does not round an equation.
    return rounded(linear("L", terms, int(side) if side % 1 == 0 else side, {line: factor}))


def _labels(names: list[str]) -> Iterator[str]:
    """Distinct words. % would open a comment, # is for derived lines, and DER for their section."""
    taken = {"DER"}
    for name in names:
        label = "".join(c if c.isprintable() and c != " " else "_" for c in name)
        if not label or label[0] in "%#":
            label = f"_{label}"
        while label in taken:
            label += "'"
        taken.add(label)
        yield label
