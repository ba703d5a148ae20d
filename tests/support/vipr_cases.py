"""Programs with all that an export must state, and valid proofs that no solver would write."""

import json
from fractions import Fraction
from itertools import product
from math import ceil, floor, inf

from forge import Proof, encode
from ibmcpp import ILP
from ibmcpp._format.frames import Rejected
from ibmcpp._problems.ilp.program import Constraint, Program, Variable
from ibmcpp.checker.session import Session
from ibmcpp.checker.team import Team

TARGET, DROP, NARROW, SPLIT, CUT, BOUND, CEILING = 1, 2, 3, 4, 5, 254, 255


class Case:
    """Fractions everywhere, a constant, either sense, equations, ranges, rows of zeros, bounds
    that cross, and bounds that only rows give. All solutions lie in `box`."""

    def __init__(self, rng, size=3, width=3):
        def fraction(most):
            return Fraction(rng.randint(-most, most), rng.choice([1, 1, 2, 3, 10]))

        variables, rows, self.box = [], [], []
        for j in range(rng.randint(1, size)):
            lower = fraction(3)
            upper = lower + (-1 if rng.random() < 0.02 else rng.randint(1, width))
            self.box.append(range(ceil(lower), floor(upper) + 1))
            variables.append(Variable(f"x{j}", True, fraction(9), lower, upper))
            if rng.random() < 0.3:
                rows.append(Constraint(f"limits{j}", {j: 3}, 3 * lower, 3 * upper))
                variables[j].lower, variables[j].upper = rng.choice(
                    [(None, None), (lower, None), (None, upper)]
                )
        point = [rng.choice(values or [0]) for values in self.box]
        for i in range(rng.randint(1, size)):
            terms = {j: fraction(9) for j in range(len(point)) if rng.random() < 0.9}
            middle = sum(a * point[j] for j, a in terms.items())
            middle += fraction(2) * (rng.random() < 0.15)
            low, high = middle - abs(fraction(6)), middle + abs(fraction(6))
            sides = rng.choice([(middle, middle), (low, high), *2 * [(low, None), (None, high)]])
            rows.append(Constraint(f"row{i}", terms, *sides))
        constant = fraction(50) * rng.randint(0, 1)
        self.program = Program(variables, rows, constant, maximize=rng.random() < 0.5)
        self.problem = ILP._from_program(self.program)

    def ranked(self):
        """Every solution with its objective, the best first."""
        costs = [each.cost for each in self.program.variables]
        solutions = [
            (self.program.constant + sum(c * x for c, x in zip(costs, point, strict=True)), point)
            for point in product(*self.box)
            if all(_holds(row, point) for row in self.program.constraints)
        ]
        return sorted(solutions, reverse=self.program.maximize)


def _holds(row, point):
    activity = sum(a * point[j] for j, a in row.terms.items())
    low, high = -inf if row.lower is None else row.lower, inf if row.upper is None else row.upper
    return low <= activity <= high


class RandomProof:
    """Tries steps at random, and keeps those that the checker takes, until no column is open."""

    def __init__(self, rng, case):
        self._rng, self._form = rng, case.problem._standard
        self._rows, self._size = 1 + len(self._form.rhs), len(case.box)
        header = {"rules": "surrogate", "problem": self._form.digest()}
        self._session = Session(self._form, 1, Team(1))
        self._session.feed(b"H", json.dumps(header).encode())
        claim, self._target = self._claim(case.ranked())
        self.proof = Proof(header, [], claim, version=1)
        self._enclose()
        self._search()

    def _claim(self, ranked):
        """A true claim, and a last target that is enough for it."""
        rng, claim = self._rng, {"solution": None, "cost": None}
        if not ranked:
            bound = rng.choice(["infeasible", "infeasible", -5, 10**6])
            return claim | {"bound": bound}, None if bound == "infeasible" else bound
        costs = [int((value - self._form.offset) / self._form.unit) for value, _ in ranked]
        if rng.random() < 0.8:
            k = rng.choice([0, 0, -1])
            claim = {"solution": list(ranked[k][1]), "cost": costs[k]}
        target = costs[0] - rng.choice([0, 0, 0, 0, 2])
        return claim | {"bound": target - rng.choice([0, 0, 0, 0, 7])}, target

    def _enclose(self):
        if self._target is not None and self._rng.random() < 0.7:
            self._try(CEILING, [self._target + self._rng.choice([0, 3])])
        for _ in range(6):
            self._try(BOUND, *self._combination())
        for row in range(1, self._rows):
            self._try(BOUND, [row], [1])

    def _search(self):
        rng, columns, count = self._rng, [0], 1
        for _ in range(rng.randint(0, 6)):
            self._meddle(0)
            flipped = rng.choices(range(-1, self._size + 1), k=rng.randint(0, self._size))
            self._rows += self._try(CUT, [rng.randrange(self._rows), rng.randint(1, 12)], flipped)
        while columns:
            column = columns.pop(rng.randrange(len(columns)))
            self._meddle(column)
            if self._try(DROP, [column], *self._combination()):
                continue
            if self._target is not None:
                self._try(TARGET, [self._target])
            rows = rng.sample(range(self._rows), self._rows)
            if any(self._try(DROP, [column], [row], [1]) for row in rows):
                continue
            splits = list(product(range(self._size), range(-40, 40)))
            splits.sort(key=lambda split: abs(split[1]) + 4 * rng.random())
            assert any(self._try(SPLIT, [column, *split]) for split in splits)
            columns += [count, count + 1]
            count += 2

    def _meddle(self, column):
        if self._target is not None:
            self._try(TARGET, [self._target + self._rng.randint(1, 30)])
        self._try(NARROW, [column], *self._combination())

    def _combination(self):
        rows = sorted(set(self._rng.choices(range(self._rows), k=self._rng.randint(0, 3))))
        return rows, [self._rng.choice([1, 2, 5]) for _ in rows]

    def _try(self, rule, *arrays):
        try:
            self._session.feed(b"S", encode([(rule, arrays)]))
        except Rejected:
            return False
        self.proof.steps.append((rule, arrays))
        return True
