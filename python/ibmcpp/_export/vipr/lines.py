"""The constraints of a VIPR file, one to a line, and the four reasons that derive them.

A line is made with its premises, and is written only once something that is written needs it. So
a bound that the proof derives and never uses takes no room in the file.
"""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal, NamedTuple, TextIO, TypeVar

from ibmcpp._problems.ilp.program import Number

Sense = Literal["L", "E", "G"]
Terms = Mapping[int, Number]
_Key = TypeVar("_Key")


@dataclass(eq=False, slots=True)
class Line:
    """Σ terms[j]·x[j] is ≤ (L), = (E) or ≥ (G) the side. A line of the problem has no reason.

    For `lin` and `rnd`, each premise has a multiplier. `index` is set when the line is written.
    """

    sense: Sense
    terms: Terms
    side: Number
    reason: Literal["asm", "lin", "rnd", "uns"] | None = None
    premises: Sequence["Line"] = field(default=(), repr=False)
    multipliers: Sequence[Number] = ()
    index: int | None = None

    def __str__(self) -> str:
        return f"{self.sense} {self.side} {sparse(self.terms)}"


class Combination(NamedTuple):
    """A sum of lines, whose multipliers have the signs that make it `terms ≤ side`."""

    multipliers: dict[Line, Number]
    terms: Terms
    side: Number


def combine(multipliers: dict[Line, Number]) -> Combination:
    terms: dict[int, Number] = defaultdict(int)
    for line, multiplier in multipliers.items():
        for j, a in line.terms.items():
            terms[j] += multiplier * a
    side = sum(multiplier * line.side for line, multiplier in multipliers.items())
    return Combination(nonzero(multipliers), nonzero(terms), side)


def linear(sense: Sense, terms: Terms, side: Number, multipliers: dict[Line, Number]) -> Line:
    """The sum of the lines must have these terms, and a side that is no weaker."""
    return Line(sense, terms, side, "lin", list(multipliers), list(multipliers.values()))


def weakened(line: Line, side: Number) -> Line:
    return line if side == line.side else linear(line.sense, line.terms, side, {line: 1})


def rounded(line: Line, divisor: Number = 1) -> Line:
    """An inequality over a divisor of its coefficients, with its side rounded inwards."""
    if divisor == 1 and isinstance(line.side, int):
        return line
    sense: Sense = "L" if (line.sense == "L") == (divisor > 0) else "G"
    side = line.side // divisor if sense == "L" else -(-line.side // divisor)
    terms = {j: a // divisor for j, a in line.terms.items()}
    return Line(sense, terms, side, "rnd", [line], [Fraction(1, divisor)])


class Disjunction:
    """Two assumptions, one of which holds: `terms ≤ side` and `terms ≥ side + 1`, in integers."""

    def __init__(self, terms: Terms, side: Number) -> None:
        self.below = Line("L", terms, side, "asm")
        self.above = Line("G", terms, side + 1, "asm")

    def unsplit(self, if_below: Line, if_above: Line) -> Line:
        """`if_above` without the assumptions. `if_below` says the same, or is a contradiction."""
        premises = if_below, self.below, if_above, self.above
        return Line(if_above.sense, if_above.terms, if_above.side, "uns", premises)


class Derivations:
    """The section DER. It opens with its length, and each line ends with the index of the last
    that needs it, so that a checker may forget it. Until those are known, it is kept in `spool`.
    """

    def __init__(self, stated: Sequence[Line], objective: Terms, spool: TextIO) -> None:
        for index, line in enumerate(stated):
            line.index = index
        self._first, self._objective, self._spool = len(stated), objective, spool
        self._last_use = array("q", [-1] * len(stated))

    def write(self, goal: Line) -> None:
        """Write the line, after those of its premises that have not been written."""
        stack = [goal]
        while stack:
            if stack[-1].index is not None:
                stack.pop()
            elif waiting := [each for each in stack[-1].premises if each.index is None]:
                stack += reversed(waiting)
            else:
                self._append(stack.pop())

    def text(self) -> Iterator[str]:
        yield f"DER {len(self._last_use) - self._first}"
        self._spool.seek(0)
        for index, text in enumerate(self._spool, self._first):
            yield f"#{index} {text.rstrip()} {self._last_use[index]}"

    def _append(self, line: Line) -> None:
        line.index = len(self._last_use)
        self._last_use.append(-1)
        cited = [each.index for each in line.premises if each.index is not None]
        for index in cited:
            self._last_use[index] = line.index
        if line.reason in ("lin", "rnd"):
            reason = f"{line.reason} {sparse(dict(zip(cited, line.multipliers, strict=True)))}"
        else:
            reason = " ".join(map(str, [line.reason, *cited]))
        # viprchk takes a line for the claim only if it has the keyword.
        claim = f"{line.sense} {line.side} OBJ" if line.terms is self._objective else line
        self._spool.write(f"{claim} {{ {reason} }}\n")
        line.premises = line.multipliers = ()  # What only this line needed can now be freed.


def sparse(vector: Terms) -> str:
    return " ".join([str(len(vector)), *(f"{j} {vector[j]}" for j in sorted(vector))])


def nonzero(vector: Mapping[_Key, Number]) -> dict[_Key, Number]:
    return {key: value for key, value in vector.items() if value}
