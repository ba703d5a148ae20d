"""A strict verifier of VIPR 1.0 without the reason `sol`. Nothing here calls the product."""

import re
import shutil
import subprocess
from collections import Counter
from dataclasses import dataclass
from fractions import Fraction
from math import ceil, floor

VIPRCHK = shutil.which("viprchk")
SIGNS = {"L": -1, "E": 0, "G": 1}


class Refused(Exception):
    pass


def require(condition, reason):
    if not condition:
        raise Refused(reason)


def viprchk_accepts(path):
    ended = subprocess.run([VIPRCHK, path], capture_output=True, check=False)
    assert ended.returncode in (0, 255), ended
    assert (b"Successfully verified" in ended.stdout) == (ended.returncode == 0)
    return ended.returncode == 0


def verified(path):
    """The file's content, once this verifier has accepted it, and viprchk too if there is one."""
    content = Vipr(path.read_text(encoding="utf-8"))
    assert not VIPRCHK or viprchk_accepts(path)
    return content


def dot(terms, point):
    return sum(a * point.get(j, 0) for j, a in terms.items())


@dataclass
class Constraint:
    sign: int
    side: Fraction
    terms: dict
    assumptions: frozenset = frozenset()
    last_use: int = -1

    def holds(self, point):
        excess = dot(self.terms, point) - self.side
        return excess == 0 or self.sign * excess > 0

    def absurd(self):
        return not self.terms and not self.holds({})

    def implies(self, other):
        alike = self.terms == other.terms and self.sign in (0, other.sign)
        stronger = self.side == other.side or other.sign * (self.side - other.side) > 0
        return self.absurd() or (alike and stronger)


class Vipr:
    """Raises `Refused` unless the text proves its `range`, which is None for infeasibility."""

    def __init__(self, text):
        self._words = iter(re.sub(r"\A(% .*\n)*", "", text).split())
        self._expect("VER", "1.0", "VAR")
        self.variables = [next(self._words) for _ in self._counted()]
        self._expect("INT")
        integers = [int(next(self._words)) for _ in self._counted()]
        require(integers == list(range(len(self.variables))), "not a pure integer program")
        self._expect("OBJ")
        self.maximize = {"min": False, "max": True}[next(self._words)]
        self.objective = self._vector()
        self._expect("CON")
        count, bounds = self._counted(), self._counted()
        self._labels = []
        self._lines = [self._constraint() for _ in count]
        require(all(len(self._lines[i].terms) == 1 for i in bounds), "a bound is none")
        self.constraints = dict(zip(self._labels, self._lines, strict=True))
        self._expect("RTP")
        self.range = None
        if {"infeas": False, "range": True}[next(self._words)]:
            self.range = self._number("-inf"), self._number("inf")
        self._expect("SOL")
        self.solutions = [next(self._words) and self._vector() for _ in self._counted()]
        self._expect("DER")
        self.reasons = Counter(self._derive() for _ in self._counted())
        require(next(self._words, None) is None, "there is more after the derivations")
        require(len(set(self._labels)) == len(self._labels), "two constraints have one name")
        self._conclude()

    def admits(self, point):
        return all(each.holds(point) for each in self.constraints.values())

    def _conclude(self):
        last = self._lines[-1]
        require(not last.assumptions, "an assumption is left")
        if self.range is None:
            require(last.absurd(), "the last line is no contradiction")
            return
        sign = -1 if self.maximize else 1
        bound, reached = self.range[::sign]
        require(last.implies(Constraint(sign, bound, self.objective)), "the bound is not derived")
        for point in self.solutions:
            require(all(x.denominator == 1 for x in point.values()), "a solution is fractional")
            require(self.admits(point), "a solution is infeasible")
        values = [sign * dot(self.objective, point) for point in self.solutions]
        require(reached is None or any(x <= sign * reached for x in values), "no such solution")

    def _derive(self):
        line = self._constraint()
        self._expect("{")
        reason = next(self._words)
        if reason == "asm":
            line.assumptions = frozenset([len(self._lines)])
        elif reason == "uns":
            self._unsplit(line, *(int(next(self._words)) for _ in range(4)))
        else:
            self._combine(line, self._vector(), {"lin": False, "rnd": True}[reason])
        self._expect("}")
        line.last_use = int(next(self._words))
        self._lines.append(line)
        return reason

    def _combine(self, line, multipliers, rounding):
        terms, side = Counter(), 0
        for index, multiplier in multipliers.items():
            premise = self._cited(index)
            sign = premise.sign * multiplier
            require(sign == 0 or sign * line.sign > 0, "a multiplier has the wrong sign")
            terms.update({j: multiplier * a for j, a in premise.terms.items()})
            side += multiplier * premise.side
            line.assumptions |= premise.assumptions
        if rounding:
            require(all(a.denominator == 1 for a in terms.values()), "fractions are rounded")
            side = {-1: floor, 1: ceil}[line.sign](side)
        total = Constraint(line.sign, side, {j: a for j, a in terms.items() if a})
        require(total.implies(line), f"{self._labels[-1]} does not follow")

    def _unsplit(self, line, *indices):
        one, below, other, above = map(self._cited, indices)
        require(one.implies(line) and other.implies(line), f"{self._labels[-1]} does not follow")
        whole = all(a.denominator == 1 for a in [below.side, *below.terms.values()])
        shape = below.sign, above.sign, above.side - below.side, above.terms
        require(whole and shape == (-1, 1, 1, below.terms), "the halves leave a gap")
        line.assumptions = (one.assumptions - {indices[1]}) | (other.assumptions - {indices[3]})

    def _cited(self, index):
        require(0 <= index < len(self._lines), "a premise does not exist")
        require(not 0 <= self._lines[index].last_use < len(self._lines), "a premise is forgotten")
        return self._lines[index]

    def _constraint(self):
        self._labels.append(next(self._words))
        return Constraint(SIGNS[next(self._words)], self._number(), self._vector())

    def _vector(self):
        if (count := next(self._words)) == "OBJ":
            return self.objective
        vector = {int(next(self._words)): self._number() for _ in range(int(count))}
        require(len(vector) == int(count) and all(vector.values()), "a repeated or empty entry")
        return vector

    def _number(self, infinity=None):
        if (word := next(self._words)) == infinity:
            return None
        require(re.fullmatch(r"-?\d+(/\d+)?", word), f"{word} is no fraction")
        return Fraction(word) if "/" in word else int(word)

    def _counted(self):
        return range(int(next(self._words)))

    def _expect(self, *words):
        for word in words:
            require(next(self._words) == word, f"{word} is missing")
