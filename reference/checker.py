"""Check a certificate of ibmcpp's family `tree`, with nothing but Python's standard library.

This file follows docs/proofs.md, docs/proofs-tree.md and docs/proofs-rows.md, which argue why each
rule is sound, and it uses their letters. It is made to be read, and is slow. All arithmetic is on
Python's integers: `inf` only ever stands for a missing bound. Every array is a dictionary, in which
facilities i, j and locations k, l keep the problem's own numbers.

The exit status is 0 if the certificate proves something, 1 if it is invalid, 2 for bad input, and
3 if it is valid but proves no bound.
"""

import argparse
import hashlib
import json
import signal
import struct
import sys
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from io import BytesIO
from itertools import accumulate, permutations, product
from math import gcd, inf, isqrt, prod
from operator import mul
from pathlib import Path
from typing import Any, BinaryIO

Array = Sequence[int]
Pair = tuple[int, int]
Table = dict[Any, int]
Name = tuple[int, ...]
Mask = frozenset[Pair]


class Invalid(Exception):
    """The certificate does not prove its claim."""


class BadInput(Exception):
    """There is no verdict, because this checker cannot read one of the files."""


def need(condition: object, reason: str) -> None:
    if not condition:
        raise Invalid(reason)


def sized(values: Array, length: int) -> Array:
    need(len(values) == length, f"an array has {len(values)} entries, and needs {length}")
    return values


def table(values: Array, *axes: Collection[Any]) -> Table:
    """The values by their indices, of which the last runs fastest."""
    return dict(zip(product(*axes), sized(values, prod(map(len, axes))), strict=True))


def rows(values: Array, width: int) -> list[Array]:
    need(len(values) % width == 0, f"an array's length is not a multiple of {width}")
    return [values[start : start + width] for start in range(0, len(values), width)]


def within(values: Array, count: int) -> bool:
    """Whether there are at most `count` values, each from 0 to `count` − 1."""
    return len(values) <= count and all(0 <= x < count for x in values)


def largest(*arrays: Iterable[int]) -> int:
    return max((abs(x) for values in arrays for x in values), default=0)


def flip(pair: Pair, side: int = 1) -> Pair:
    """Facility and location as line and member, or the reverse."""
    return (pair[1], pair[0]) if side else pair


# The problem


@dataclass(frozen=True)
class Problem:
    """The standard form, the normal form, or what a node leaves of that."""

    facilities: Array
    locations: Array
    a: Table
    b: Table
    linear: Table
    allowed: Mask
    terms: Sequence[tuple[Table, Table]] = ()  # These are Counters: an absent entry is 0.
    ceiling: int | None = None
    constant: int = 0
    magnitude: int = 0  # |a|·|b| of the whole normal form, which one limit uses.

    @property
    def products(self) -> list[tuple[Table, Table]]:
        return [(self.a, self.b), *self.terms]

    def cost(self, pairs: Collection[Pair]) -> int:
        quadratic = (
            a[i, j] * b[k, l] for a, b in self.products for i, k in pairs for j, l in pairs
        )
        return self.constant + sum(self.linear[ik] for ik in pairs) + sum(quadratic)

    def q(self, i: int, k: int, j: int, l: int) -> int:
        total = self.a[i, j] * self.b[k, l] + self.a[j, i] * self.b[l, k]
        for a, b in self.terms:
            total += a[i, j] * b[k, l] + a[j, i] * b[l, k]
        return total

    def require_feasible(self, solution: Array) -> None:
        need(sorted(solution) == list(self.locations), "the solution is not a permutation")
        need(set(enumerate(solution)) <= self.allowed, "the solution is not allowed")

    def require_kept_by(self, sigma: Array, pi: Array) -> None:
        permutes = (sorted(sigma), sorted(pi)) == (list(self.facilities), list(self.locations))
        need(permutes, "a map is not a permutation")
        for a, b in self.products:
            need(all(a[sigma[i], sigma[j]] == a[i, j] for i, j in a), "a map changes a flow")
            need(all(b[pi[k], pi[l]] == b[k, l] for k, l in b), "a map changes a distance")
        kept = all(self.linear[sigma[i], pi[k]] == x for (i, k), x in self.linear.items())
        need(kept, "a map changes a linear cost")
        need({(sigma[i], pi[k]) for i, k in self.allowed} == self.allowed, "a map changes the mask")

    def normal_form(self) -> "Problem":
        n, (a, alpha), (b, beta) = len(self.facilities), lowered(self.a), lowered(self.b)
        linear = {(i, k): x + self.a[i, i] * self.b[k, k] for (i, k), x in self.linear.items()}
        constant = beta * sum(a.values()) + alpha * sum(b.values()) + alpha * beta * n * (n - 1)
        magnitude = largest(a.values()) * largest(b.values())
        return replace(self, a=a, b=b, linear=linear, constant=constant, magnitude=magnitude)

    def cost_step(self) -> int:
        step = gcd(*self.linear.values())
        for a, b in self.products:
            step = gcd(step, gcd(*(a[i, j] + a[j, i] for i, j in a)) * gcd(*b.values()))
            step = gcd(step, gcd(*a.values()) * gcd(*(b[k, l] - b[l, k] for k, l in b)))
        return step or 1

    def at(self, placed: Collection[Pair], mask: Mask) -> "Problem":
        """The problem of completing a node, between its free facilities and locations."""
        facilities = sorted(set(self.facilities) - {i for i, _ in placed})
        locations = sorted(set(self.locations) - {k for _, k in placed})
        a = {ij: self.a[ij] for ij in product(facilities, facilities)}
        b = {kl: self.b[kl] for kl in product(locations, locations)}
        free = list(product(facilities, locations))
        lin = {ik: self.linear[ik] + sum(self.q(*ik, *jl) for jl in placed) for ik in free}
        rest = replace(self, facilities=facilities, locations=locations, a=a, b=b, linear=lin)
        return replace(rest, allowed=mask.intersection(free), constant=self.cost(placed))

    def seen_from(self, side: int) -> "Problem":
        """For side 1, the same problem with facilities and locations exchanged."""
        need(side in (0, 1), "the side is neither 0 nor 1")
        if side == 0:
            return self
        linear = {flip(ik): x for ik, x in self.linear.items()}
        allowed, terms = frozenset(map(flip, self.allowed)), [(b, a) for a, b in self.terms]
        turned = replace(self, facilities=self.locations, locations=self.facilities)
        return replace(turned, a=self.b, b=self.a, linear=linear, allowed=allowed, terms=terms)


@dataclass(frozen=True)
class Rows(Problem):
    """The standard form `rows`, or what a node leaves of it. Its `a` and `b` are empty."""

    barred: Sequence[tuple[Table, Table]] = ()
    rows: Sequence[tuple[Table, int]] = ()  # Each has a Counter of coefficients, and a limit.
    placed: Collection[Pair] = ()

    def is_barred(self, i: int, k: int, j: int, l: int) -> bool:
        return any(a[i, j] * b[k, l] or a[j, i] * b[l, k] for a, b in self.barred)

    def require_feasible(self, solution: Array) -> None:
        pairs = set(enumerate(solution))
        need(pairs <= self.allowed, "the solution is not allowed")
        clashes = (self.is_barred(*ik, *jl) for ik in pairs for jl in pairs)
        need(not any(clashes), "the solution has a barred pair")
        need(all(sum(a[ik] for ik in pairs) <= b for a, b in self.rows), "it breaks a row")

    def require_kept_by(self, sigma: Array, pi: Array) -> None:
        def mapped(to: Array) -> set[tuple[frozenset[tuple[int, int, int]], int]]:
            return {(frozenset((i, to[k], a[i, k]) for i, k in a), b) for a, b in self.rows}

        Problem.require_kept_by(replace(self, terms=[*self.terms, *self.barred]), sigma, pi)
        need(mapped(pi) == mapped(self.locations), "a map changes the rows")

    def normal_form(self) -> "Rows":
        return self

    def cost_step(self) -> int:
        return 1

    def at(self, placed: Collection[Pair], mask: Mask) -> "Rows":
        facilities = sorted(set(self.facilities) - {i for i, _ in placed})
        free = list(product(facilities, self.locations))
        lin = {ik: self.linear[ik] + sum(self.q(*ik, *jl) for jl in placed) for ik in free}
        rest = replace(self, facilities=facilities, linear=lin, placed=placed)
        return replace(rest, allowed=mask.intersection(free), constant=self.cost(placed))

    def seen_from(self, side: int) -> "Rows":
        need(side == 0, "a line is not a facility")
        return self


def lowered(matrix: Table) -> tuple[Table, int]:
    """The matrix without its diagonal and its offset, and that offset."""
    entries = [x for (i, j), x in matrix.items() if i != j] or [0]
    offset = max(min(entries), 0) + min(max(entries), 0)
    return {(i, j): x - offset if i != j else 0 for (i, j), x in matrix.items()}, offset


# The bounding rules: 2, 3, 5, 6, 7 and 9


@dataclass(frozen=True)
class Bound:
    """Every solution within the node's mask has d·cost ≥ c + Σ α(i p_i)."""

    d: int
    c: int
    alpha: Table  # It has the allowed assignments, except those whose α is infinite.
    surcharge: Table | None = None  # What rule 6 adds to `extra`, unless that is infinite.
    side: int = 0  # If it is 1, both tables and `u` are by location.
    e: int = 0  # The cost is that of the coarse copy, without its lowest e bits.


def least_product(p: Problem, F: Table, H: Table, i: int, k: int) -> int:
    rising = sorted(F[i, j] for j in p.facilities if j != i)
    falling = sorted((H[k, l] for l in p.locations if l != k), reverse=True)
    return sum(map(mul, rising, falling))


def minima(entries: Iterable[tuple[Any, int]]) -> Table:
    """The least value for each key that has one. It comes last, and so is the one that stays."""
    return dict(sorted(entries, reverse=True))


def reduction(r: Table) -> tuple[Table, Table]:
    """ρ and κ, for the rows and the columns that have an entry."""
    rho = minima((j, x) for (j, _), x in r.items())
    return rho, minima((l, x - rho[j]) for (j, l), x in r.items())


def form_g(keys: list[Pair], W: Array, signs: list[Table], corners: Array, weights: Array) -> Table:
    """W·Wᵀ plus the triangles. The rows of G are called 0, for the constant, and then `keys`."""
    G: Table = defaultdict(int)
    index, forms = [0, *keys], [{0: 1}, *signs]
    if W:
        width, excess = divmod(len(W), len(index))
        need(not excess, "W is not made of whole rows")
        need(width <= len(index) and width * largest(W) ** 2 < 2**62, "W is past its limits")
        for (x, row), (y, other) in product(zip(index, rows(W, width), strict=True), repeat=2):
            G[x, y] = sum(map(mul, row, other))
    for f, g, weight in sign_products(len(forms), corners, weights):
        for x, y in product(forms[f], forms[g]):
            G[x, y] += weight * forms[f][x] * forms[g][y]
    return G


def sign_products(count: int, corners: Array, weights: Array) -> Iterator[tuple[int, int, int]]:
    """The triangles as a sum of terms, each with two signs and a weight. Sign 0 is the constant."""
    need(all(x >= 0 for x in weights) and sum(weights) < 2**58, "a weight is out of range")
    need(all(-count <= c < count for c in corners), "a corner is not a sign")
    for triangle, weight in zip(rows(sized(corners, 3 * len(weights)), 3), weights, strict=True):
        yield 0, 0, 2 * weight
        signed = [(1, c) if c >= 0 else (-1, -1 - c) for c in triangle]
        for (turn_f, f), (turn_g, g) in permutations(signed, 2):
            yield f, g, weight * turn_f * turn_g


def alpha(p: Problem) -> Bound:
    """Rule 2."""
    values = {ik: p.linear[ik] + least_product(p, p.a, p.b, *ik) for ik in p.allowed}
    return Bound(1, p.constant, values)


def signs_of(p: Problem, side: int, sides: Array) -> list[Table]:
    lines, members = p.seen_from(side).facilities, p.seen_from(side).locations
    need(set(sides) <= {1, -1} and len(sides) <= 128 * len(lines), "the regions are out of range")
    return [
        {flip((line, member), side): x for member, x in zip(members, region, strict=True)}
        for line, region in product(lines, rows(sides, len(lines)))
    ]


def potentials(p: Problem, scale: Array, Us: Array, Vs: Array, W: Array, *more: Array) -> Bound:
    """Rule 3, or with four more arrays rule 5."""
    need(2 <= len(p.facilities) <= (64 if W or more else 96), "the node's size is past the limits")
    which, sides, corners, weights = more or ([0], [], [], [])
    (side,) = sized(which, 1)
    need(weights or not more, "there is no triangle")
    G = form_g(
        list(product(p.facilities, p.locations)), W, signs_of(p, side, sides), corners, weights
    )
    return less_g(p, scale, Us, Vs, G, largest(G.values()))


def confined(p: Problem, scale: Array, Us: Array, Vs: Array, W: Array, *more: Array) -> Bound:
    """Rule 14. G is not held: each of its entries is worked out whenever it is asked for."""
    which, sides, corners, weights, bits, Ps = more
    (side,), (h,) = sized(which, 1), sized(bits, 1)
    p = p.seen_from(side)
    m, rank = len(p.facilities), len(Ps) // len(p.facilities)
    need(2 <= m <= 160 and rank <= m and m * rank <= 4096, "the size is past the rule's limits")
    need(0 <= h <= (30 if Ps else 0) and largest(Ps) < 2**31, "the basis is out of range")
    P = table(Ps, p.locations, range(rank))
    index = [0, *product(p.facilities, range(rank) if rank else p.locations)]
    width, excess = divmod(len(W), len(index))
    need(not excess and width <= len(index), "W is not made of whole rows")
    need(width * largest(W) ** 2 < 2**62, "W is past its limits")
    given = {x: W[row * width : (row + 1) * width] for row, x in enumerate(index)}
    row_of: dict[Any, Array] = {0: [x << h for x in given[0]]}
    for i, k in product(p.facilities, p.locations):
        terms = [[P[k, c] * x for x in given[i, c]] for c in range(rank)]
        row_of[i, k] = list(map(sum, zip(*terms, strict=True))) if rank else given[i, k]
    forms = [{0: 1}, *signs_of(p, 0, sides)]

    def line(x: Any) -> Any:
        return x[0] if x else None

    # The triangles' terms, by the lines of their two signs.
    between: dict[Any, Table] = defaultdict(Counter)
    for f, g, weight in sign_products(len(forms), corners, weights):
        between[line(next(iter(forms[f]))), line(next(iter(forms[g])))][f, g] += weight

    class Form(Table):
        def __missing__(self, key: tuple[Any, Any]) -> int:
            x, y = key
            terms = between[line(x), line(y)].items()
            triangles = sum(weight * forms[f][x] * forms[g][y] for (f, g), weight in terms)
            return int(triangles - (-sum(map(mul, row_of[x], row_of[y])) >> 2 * h))

    widest = max([1 << h] + [sum(map(abs, row)) for row in rows(Ps, rank or 1)])
    most = widest**2 * max(sum(x * x for x in row) for row in given.values())
    need(most < 2**62, "the products are past the rule's limits")
    by = less_g(p, scale, Us, Vs, Form(), 8 * sum(weights) - (-most >> 2 * h))
    return replace(by, alpha={flip(ik, side): x for ik, x in by.alpha.items()})


def less_g(p: Problem, scale: Array, Us: Array, Vs: Array, G: Table, size_of_g: int) -> Bound:
    """The bound of the potentials, on the costs less G."""
    I, K, m, (s,) = p.facilities, p.locations, len(p.facilities), sized(scale, 1)
    need(s > 0 or -32 <= s < 0, "the scale is out of range")
    s, e = max(s, 1), max(-s, 0)
    U, V = table(Us, I, I, K), table(Vs, I, K, K)
    reach = s * ((2 * p.magnitude >> e) + 1) + 2 * size_of_g + 4 * largest(Us, Vs)
    need(reach < 2**59, "the numbers are past the rule's limits")

    def r(i: int, k: int, j: int, l: int) -> int:
        moved = U[i, j, k] + V[i, l, k] + U[j, i, l] + V[j, k, l]
        return s * (p.q(i, k, j, l) >> e) - 2 * G[(i, k), (j, l)] - moved

    values = {}
    for i, k in p.allowed:
        lead = s * (p.linear[i, k] >> e) - 2 * G[0, (i, k)] - G[(i, k), (i, k)]
        lead += sum(U[i, j, k] for j in I if j != i) + sum(V[i, l, k] for l in K if l != k)
        rho, kappa = reduction({(j, l): r(i, k, j, l) for j, l in p.allowed if j != i and l != k})
        if len(rho) == len(kappa) == m - 1:
            values[i, k] = 2 * lead + sum(rho.values()) + sum(kappa.values())
    return Bound(2 * s, 2 * (s * (p.constant >> e) - G[0, 0]), values, e=e)


def stars(p: Problem, head: Array, Us: Array, steps: Array, tolls: Array) -> Bound:
    """Rule 6."""
    s, side, shift = sized(head, 3)
    need(s > 0 and abs(shift) <= 2**58, "the scale or the shift is out of range")
    need(side == 0 or not p.terms, "side 1 needs a problem without terms")
    p = p.seen_from(side)
    shifted = {(i, j): x - shift if i != j else 0 for (i, j), x in p.a.items()}
    p = replace(p, a=shifted, constant=p.constant + shift * sum(p.b.values()))
    I, K = p.facilities, p.locations
    near = {i: [j for j in I if any(a[i, j] or a[j, i] for a, _ in p.products)] for i in I}
    places = {i: [k for k in K if (i, k) in p.allowed] for i in I}
    keys = [(i, j, k) for i in I for j in near[i] for k in places[i]]
    U = dict(zip(keys, sized(Us or [0] * len(keys), len(keys)), strict=True))
    m, T = len(I), Counter[tuple[int, int, int]]()
    need(all(x >= 0 for x in (*steps, *tolls)), "a step or a toll is negative")
    need(sum(steps) < m**3 and len(tolls) <= m**3, "the tolls are out of range")
    for at, toll in zip(accumulate(steps), sized(tolls, len(steps)), strict=True):
        T[I[at // m**2], K[at // m % m], K[at % m]] += toll
    rho = minima(
        ((i, j, k), s * p.q(i, k, j, l) - U[i, j, k] - U[j, i, l] + T[i, k, l] + T[j, l, k])
        for i, j, k in keys
        for l in places[j]
        if l != k
    )
    least = minima(((i, j), x) for (i, j, _), x in rho.items())
    if not all(places.values()) or any((i, j) not in least for i in I for j in near[i]):
        return Bound(s, 0, {}, side=side)  # No solution lies within the mask.
    values, surcharge = {}, {}
    for i, k in p.allowed:
        values[i, k] = s * p.linear[i, k] + sum(U[i, j, k] for j in near[i])
        values[i, k] -= sum(T[i, k, l] for l in K)
        if all((i, j, k) in rho for j in near[i]):
            surcharge[i, k] = sum(rho[i, j, k] - least[i, j] for j in near[i])
    c = s * p.constant + sum(x for (i, j), x in least.items() if i < j)
    return Bound(s, c, values, surcharge, side)


def layers(p: Problem, head: Array, classes: Array, *arrays: Array) -> Bound:
    """Rule 7. A cell is called by its row of classes."""
    (s, unit, side), (Ds, Us, Vs, W, sides, corners, weights) = sized(head, 3), arrays
    need(s > 0 and unit > 0, "the scale or the unit is not positive")
    p = p.seen_from(side)
    I, F, H, m = p.facilities, p.a, p.b, len(p.facilities)
    T, Q = len(classes) // m, isqrt(len(Ds))
    need(1 <= T <= 16 and 1 <= Q <= m * T and m * Q <= 4096, "the layers are past their limits")
    need(all(0 <= g < Q for g in classes), "a class is out of range")
    cell = dict(zip(p.locations, map(tuple, rows(sized(classes, m * T), T)), strict=True))
    size, regions = Counter(cell.values()), rows(sides, Q)
    cells = list(size)
    need(m * len(cells) <= 2**15 and len(regions) <= 128, "there are too many cells or regions")
    D, U, V = table(Ds, range(Q), range(Q)), table(Us, I, cells, I), table(Vs, I, cells, cells)
    sums = {sum(region[g] for g in A) for region in regions for A in cells}
    need(set(sides) <= {1, 0, -1} and sums <= {1, -1}, "a region gives a cell no sign")
    signs = [{(i, g): x for g, x in enumerate(region)} for i in I for region in regions]
    G = form_g(list(product(I, range(Q))), W, signs, corners, weights)
    reach = 2 * T**2 * (s * (largest(F.values()) + 1) * (largest(Ds) + 1) + largest(G.values()))
    need(m * (reach + 4 * unit * largest(Us, Vs, [1])) < 2**59, "the numbers are past their limits")
    dist = {(A, B): sum(D[g, h] for g in A for h in B) for A in cells for B in cells}
    E = {(k, l): x - dist[cell[k], cell[l]] for (k, l), x in H.items()}
    reached = {(j, cell[l]) for j, l in p.allowed}

    def between(i: int, A: Array, j: int, B: Array) -> int:
        return sum(G[(i, g), (j, h)] for g in A for h in B)

    def r(i: int, A: Name, j: int, B: Name) -> int:
        moved = unit * (U[i, A, j] + V[i, A, B] + U[j, B, i] + V[j, B, A])
        costs = F[i, j] * dist[A, B] + F[j, i] * dist[B, A]
        return s * costs - 2 * between(i, A, j, B) - moved

    shared = {}
    for i, A in reached:
        partners = size - Counter([A])
        lead = unit * sum(U[i, A, j] for j in I if j != i)
        lead += unit * sum(partners[B] * V[i, A, B] for B in cells)
        lead -= 2 * sum(G[0, (i, g)] for g in A) + between(i, A, i, A)
        pairs = {(j, B): r(i, A, j, B) for j, B in reached if j != i and partners[B] > 0}
        rho, kappa = reduction(pairs)
        shared[i, A] = 2 * lead + sum(rho.values()) + sum(partners[B] * kappa[B] for B in kappa)
    values = {}
    for i, k in p.allowed:
        rest = least_product(p, F, E, i, k)
        values[flip((i, k), side)] = 2 * s * (p.linear[i, k] + rest) + shared[i, cell[k]]
    return Bound(2 * s, 2 * (s * p.constant - G[0, 0]), values)


class Spectrum:
    """A column of rule 9's table. For the facilities, `scaled` is F, `rest` is A, `by_values` is
    A′, `by_duals` is S, `error` is Σ|A − A′| and `skew` is Σ|J|."""

    kappa = 2**30

    def __init__(self, points: Array, a: Table, s: int, basis: Array, numbers: Array) -> None:
        m = len(points)
        self.values, self.duals, e = rows(sized(numbers, 3 * m), m)
        need(s > 0, "a scale is not positive")
        need(largest(basis, self.values) <= 2**15, "a vector or a value is past its limit")
        need(largest(self.duals) <= 2**32, "a dual is past its limit")
        need(largest(e, [s * (2 * largest(a.values()) + 1)]) <= 2**50, "a number is past its limit")
        self.P, self.e = table(basis, range(m), points), dict(zip(points, e, strict=True))

        def stated(diagonal: Array) -> Table:
            P = self.P
            return {
                (i, j): sum(P[g, i] * x * P[g, j] for g, x in enumerate(diagonal)) for i, j in a
            }

        self.scaled = {(i, j): s * (a[i, j] + a[j, i]) for i, j in a}
        self.rest = {(i, j): x - self.e[i] - self.e[j] for (i, j), x in self.scaled.items()}
        self.by_values, self.by_duals = stated(self.values), stated(self.duals)
        self.error = sum(abs(x - self.by_values[ij]) for ij, x in self.rest.items())
        self.skew = sum(abs(x - self.kappa * (i == j)) for (i, j), x in stated([1] * m).items())
        self.trace = sum(self.by_duals[i, i] for i in points)


def spectra(p: Problem, scales: Array, *arrays: Array) -> Bound:
    """Rule 9."""
    P, of_a, Q, of_b, taus = arrays
    I, K, m, (s, t) = p.facilities, p.locations, len(p.facilities), sized(scales, 2)
    need(any(all(x[i, j] == x[j, i] for i, j in x) for x in (p.a, p.b)), "no matrix is symmetric")
    need(m <= 256 and largest(taus) <= 2**31, "the node or a tangent is past its limit")
    one, two = Spectrum(I, p.a, s, P, of_a), Spectrum(K, p.b, t, Q, of_b)
    tau = table(taus, range(m), range(m))
    w = {(g, h): one.values[g] * two.values[h] - one.duals[g] - two.duals[h] for g, h in tau}
    need(min(w.values()) >= 0, "a weight is negative")
    loss = one.error * largest(two.rest.values()) + largest(one.by_values.values()) * two.error
    loss += largest(one.by_duals.values()) * two.skew + one.skew * largest(two.by_duals.values())
    c = Spectrum.kappa * (one.trace + two.trace) - loss - sum(w[gh] * tau[gh] ** 2 for gh in w)
    values = {}
    for i, k in p.allowed:
        x = one.e[i] * sum(two.scaled[k, l] for l in K) + two.e[k] * sum(one.rest[i, j] for j in I)
        x += sum(w[g, h] * tau[g, h] * one.P[g, i] * two.P[h, k] for g, h in w)
        values[i, k] = p.linear[i, k] + 2 * x // (4 * s * t)
    return Bound(1, p.constant + c // (4 * s * t), values)


BOUNDS: dict[int, Callable[..., Bound]]
BOUNDS = {2: alpha, 3: potentials, 5: potentials, 6: stars, 7: layers, 9: spectra, 14: confined}


# Rule 13


@dataclass(frozen=True)
class RowsBound:
    """Every solution within the mask has 2s·⌊cost⌋ ≥ total, and with `ik` also total + extra[ik].
    ⌊cost⌋ lacks the lowest e bits of each number. An infinite `extra` is left out."""

    s: int
    e: int
    total: int | float
    extra: Table


class Room:
    """Which assignments and pairs the rows and the barred pairs leave possible."""

    def __init__(self, p: Rows) -> None:
        self.p, self.rooms = p, []
        for a, b in p.rows:
            least = minima((i, a[i, k]) for i, k in p.allowed)
            excess = {(i, k): a[i, k] - least[i] for i, k in p.allowed}
            self.rooms.append((excess, b - sum(a[ik] for ik in p.placed) - sum(least.values())))

    def has(self, *some: Pair) -> bool:
        others = (*self.p.placed, *some)
        if any(self.p.is_barred(*ik, *jl) for ik in some for jl in others):
            return False
        return all(sum(excess[ik] for ik in some) <= room for excess, room in self.rooms)


def slack(p: Rows, row: int, divisor: int) -> Table:
    """A cut's slack, as a linear form whose constant is called 0."""
    need(0 <= row < len(p.rows) and divisor > 0, "a cut is out of range")
    a, b = p.rows[row]
    left = b // divisor - sum(a[ik] // divisor for ik in p.placed)
    return {0: left, **{ik: -(a[ik] // divisor) for ik in p.allowed if a[ik]}}


def tolled(p: Rows, head: Array, cuts: Array, Ts: Array, *long: Array) -> RowsBound:
    """Rule 13."""
    s, is_long = sized(head, 2)
    need(is_long in (0, 1) and s >= -32 * is_long, "the scale or the form is out of range")
    need(len(cuts) <= 2**15 and min(Ts, default=0) >= 0, "the cuts or tolls are out of range")
    S = [slack(p, *cut) for cut in rows(cuts, 2)]
    if is_long:
        return long_form(p, max(s, 1) if s else 0, max(-s, 0), S, Ts, *long)
    need(not any(long), "the short form has more than tolls")
    prices, room = list(zip(sized(Ts, len(S)), S, strict=True)), Room(p)
    flows = [(a[ij], b) for a, b in p.terms for ij in product(p.facilities, repeat=2) if a[ij]]
    least = sum(min(x * b[kl] for kl in product(p.locations, repeat=2)) for x, b in flows)
    c = s * (p.constant + least) - sum(T * form[0] for T, form in prices)
    values = {
        ik: 2 * (s * p.linear[ik] - sum(T * form.get(ik, 0) for T, form in prices))
        for ik in p.allowed
        if room.has(ik)
    }
    return RowsBound(s, 0, *above_the_least(p, 2 * c, values))


def above_the_least(p: Rows, c: int, values: Table) -> tuple[int | float, Table]:
    """`total`, and what each finite α is above the least of its facility."""
    least = minima((i, x) for (i, _), x in values.items())
    if len(least) < len(p.facilities):
        return inf, {}
    return c + sum(least.values()), {(i, k): x - least[i] for (i, k), x in values.items()}


def long_form(p: Rows, s: int, e: int, S: list[Table], Ts: Array, *arrays: Array) -> RowsBound:
    (Us, W, sides, corners, weights), I, keys = arrays, p.facilities, sorted(p.allowed)
    regions = rows(sides, len(p.locations))
    need(max(len(keys), len(I)) <= 4096, "the node's size is past the rule's limits")
    need(set(sides) <= {1, -1} and len(regions) <= 128, "the regions are out of range")
    need(len(I) * len(p.locations) <= 2**14 if regions else not weights, "no region will serve")
    signs = [{(i, k): x[k] for j, k in keys if j == i} for i in I for x in regions]
    H = form_g(keys, W, signs, corners, weights)
    factors = [{0: 1}, *({ik: 1} for ik in keys), *S]
    for (t, u), toll in table(Ts, range(len(S)), range(len(factors))).items():
        for x, y in product(S[t], factors[u]) if toll else ():
            H[x, y] += toll * S[t][x] * factors[u][y]
    U, room = table(Us or [0] * len(I) * len(keys), I, keys), Room(p)

    possible = [ik for ik in keys if room.has(ik)]
    r: dict[Pair, Table] = {ik: {} for ik in possible}
    for ik, jl in permutations(possible, 2):
        if ik[0] != jl[0] and room.has(ik, jl):
            moved = H[ik, jl] + H[jl, ik] + U[jl[0], ik] + U[ik[0], jl]
            r[ik][jl] = s * (p.q(*ik, *jl) >> e) - moved
    rho = {ik: minima((j, x) for (j, _), x in r[ik].items()) for ik in possible}
    values = {}
    for ik in possible:
        lead = s * (p.linear[ik] >> e) - H[0, ik] - H[ik, 0] - H[ik, ik]
        lead += sum(U[j, ik] for j in I if j != ik[0])
        if len(rho[ik]) == len(I) - 1:
            values[ik] = 2 * lead + sum(rho[ik].values())
    total, above = above_the_least(p, 2 * (s * (p.constant >> e) - H[0, 0]), values)

    extra = {}
    for ik in above:
        beside = minima(
            (jl[0], 2 * x - rho[jl][ik[0]] + above[jl]) for jl, x in r[ik].items() if jl in above
        )
        if len(beside) == len(I) - 1:
            extra[ik] = above[ik] + sum(beside.values()) - sum(rho[ik].values())
    return RowsBound(s, e, total, extra)


# The tree, with the branching rules 1 and 8, and rule 4


@dataclass(frozen=True)
class Node:
    name: Name
    mask: Mask
    bound: int | float = -inf

    @property
    def placed(self) -> set[Pair]:
        return set(zip(self.name[::2], self.name[1::2], strict=True))


class Tree:
    """The open nodes of one problem. If a solution costs less than `floor`, one holds its cost."""

    def __init__(self, standard: Problem) -> None:
        self.problem = standard.normal_form()
        self.f, self.n = len(standard.facilities), len(standard.locations)
        self.cost_step = self.problem.cost_step()
        self.nodes: dict[Name, Node] = {(): Node((), standard.allowed)}
        self.floor: int | float = inf
        self.aside: Node | None = None  # What is left of a node that is being probed.

    def proved(self) -> int | float:
        """The greatest bound that holds now, which is infinite if there is no solution."""
        need(self.aside is None, "a probe is still open")
        least = min([self.floor, *(node.bound for node in self.nodes.values())])
        return inf if self.problem.ceiling is not None and least >= self.problem.ceiling else least

    def below(self, cost: int) -> int:
        return cost - 1 - (cost - 1 - self.problem.constant) % self.cost_step

    def step(self, rule: int, name: Array, *arrays: Array) -> None:
        need(tuple(name) in self.nodes, "the node is not open")
        node = self.nodes.pop(tuple(name))
        p = self.problem.at(node.placed, node.mask)
        need(p.facilities, "the node has nothing free")
        if self.aside:
            need(node.name == self.aside.name and rule not in (1, 8, 12), "a probe is open")
        need(rule in (1, 12) or isinstance(p, Rows) == (rule == 13), "the rule is for another form")
        if isinstance(p, Rows) and rule == 13:
            opened = self.tighten_by_rows(node, tolled(p, *arrays[2:]), *arrays[:2])
        elif rule in BOUNDS:
            need(rule == 6 or not p.terms, "the rule needs a problem without terms")
            opened = self.tighten(node, p, BOUNDS[rule](p, *arrays[3:]), *arrays[:3])
        else:
            others: dict[int, Callable[..., Iterator[Node]]]
            others = {1: self.branch, 4: self.blocked, 8: self.orbits, 12: self.probe}
            opened = others[rule](node, p, *arrays)
        self.nodes.update((each.name, each) for each in opened)
        if self.aside and node.name not in self.nodes:
            self.nodes[node.name], self.aside = self.aside, None

    def tighten(
        self, node: Node, p: Problem, by: Bound, claim: Array, removed: Array, us: Array
    ) -> Iterator[Node]:
        """The two tests that the bounding rules share, and their effect."""
        (bound, threshold), p, gone = sized(claim, 2), p.seen_from(by.side), self.listed(removed)
        u = dict(zip(p.facilities, sized(us, len(p.facilities)), strict=True))
        v = minima((k, x - u[i]) for (i, k), x in by.alpha.items())
        if len(v) == len(u):  # Otherwise some v is infinite, and both tests hold.
            total = by.c + sum(u.values()) + sum(v.values())
            need(total > by.d * (self.below(bound) >> by.e), "the bound does not follow")
            surcharge = dict.fromkeys(by.alpha, 0) if by.surcharge is None else by.surcharge
            for i, k in {flip(ik, by.side) for ik in gone} & surcharge.keys():
                extra = by.alpha[i, k] - u[i] - v[k] + surcharge[i, k]
                least = by.d * (self.below(threshold) >> by.e)
                need(total + extra > least, "a removal does not follow")
        return self.tightened(node, bound, threshold, gone)

    def tighten_by_rows(
        self, node: Node, by: RowsBound, claim: Array, removed: Array
    ) -> Iterator[Node]:
        (bound, threshold), gone = sized(claim, 2), self.listed(removed)
        need(by.total > 2 * by.s * (bound - 1 >> by.e), "the bound does not follow")
        for ik in gone & by.extra.keys():
            least = 2 * by.s * (threshold - 1 >> by.e)
            need(by.total + by.extra[ik] > least, "a removal does not follow")
        return self.tightened(node, bound, threshold, gone)

    def listed(self, removed: Array) -> set[Pair]:
        need(within(removed, self.f * self.n), "the removals are out of range")
        return {divmod(x, self.n) for x in removed}

    def tightened(self, node: Node, bound: int, threshold: int, gone: set[Pair]) -> Iterator[Node]:
        if bound >= threshold or gone:
            self.floor = min(self.floor, threshold)
        if bound < threshold:
            yield Node(node.name, node.mask - gone, max(node.bound, bound))

    def blocked(self, node: Node, p: Problem, facilities: Array) -> Iterator[Node]:
        """Rule 4."""
        listed = set(facilities)
        need(len(facilities) <= self.n and listed <= set(p.facilities), "a facility is not free")
        need(len({k for i, k in p.allowed if i in listed}) < len(listed), "they are not blocked")
        yield from ()

    def probe(self, node: Node, p: Problem, line: Array, members: Array) -> Iterator[Node]:
        """Rule 12."""
        side, point = sized(line, 2)
        need(point in p.seen_from(side).facilities, "the line is not free")
        need(0 < len(members) <= self.n and within(members, self.n), "a member is out of range")
        listed = {flip((point, k), side) for k in members}
        others = {flip((point, k), side) for k in range(self.n)} - listed
        self.aside = replace(node, mask=node.mask - listed)
        yield replace(node, mask=node.mask - others)

    def symmetry(self, node: Node, sigma: Array, pi: Array) -> None:
        """Confirms an automorphism that maps the node's set of assignments onto itself."""
        self.problem.require_kept_by(sigma, pi)
        need({(sigma[i], pi[k]) for i, k in node.placed} == node.placed, "a map changes the node")

    def branch(
        self, node: Node, p: Problem, line: Array, members: Array, skipped: Array, maps: Array
    ) -> Iterator[Node]:
        """Rule 1."""
        side, point = sized(line, 2)
        p = p.seen_from(side)
        need(point in p.facilities, "the line is not free")
        possible = sorted(k for i, k in p.allowed if i == point)
        need(sorted([*members, *skipped]) == possible, "the members are not those of the line")
        for e, pi in zip(skipped, rows(sized(maps, self.n * len(skipped)), self.n), strict=True):
            self.symmetry(node, *((pi, range(self.n)) if side else (range(self.f), pi)))
            need(pi.index(e) not in skipped, "a skipped member stands for another")
        for k in members:
            yield replace(node, name=node.name + flip((point, k), side))

    def orbits(
        self, node: Node, p: Problem, line: Array, members: Array, maps: Array
    ) -> Iterator[Node]:
        """Rule 8."""
        (side, point), n = sized(line, 2), self.n
        need(len(maps) <= 4096 * 2 * n, "there are too many maps")
        halves = [[both[at : at + n] for both in rows(maps, 2 * n)] for at in (0, n)]
        for sigma, pi in zip(*halves, strict=True):
            self.symmetry(node, sigma, pi)
            still = all(sigma[i] == i for i in p.facilities) or all(pi[k] == k for k in p.locations)
            need(still, "a map moves both free facilities and free locations")
        p = p.seen_from(side)
        need(point in p.facilities, "the line is not free")
        P, of = orbit(point, halves[side]), {k: orbit(k, halves[1 - side]) for k in p.locations}
        dead = {k for k in p.locations if not p.allowed.issuperset(product(P, of[k]))}
        need(set(members) <= of.keys(), "a member is not free")
        listed = sorted(l for k in members for l in of[k])
        need(listed == sorted(of.keys() - dead), "the members are not one of each live orbit")
        lost = dead
        for k in members:
            mask = node.mask - {flip(ik, side) for ik in product(P - {point}, lost)}
            yield Node(node.name + flip((point, k), side), mask, node.bound)
            lost = lost | of[k]


def orbit(point: int, maps: list[Array]) -> set[int]:
    found = {point}
    while more := {each[x] for each in maps for x in found} - found:
        found |= more
    return found


# The whole proof, with rules 10 and 11


class Proof:
    """The tree of the whole problem, that of the open part, and the greatest known sum."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.whole = problem, Tree(problem)
        self.part: Tree | None = None
        self.side, self.points = 0, set[int]()  # Those of the present split.
        self.sum: int | float = 0
        self.known: int | float = -inf

    def step(self, rule: int, arrays: list[Array]) -> None:
        if rule == 10:
            self.open_part(*arrays)
        elif rule == 11:
            self.end_part(*arrays)
        else:
            (self.part or self.whole).step(rule, *arrays)

    def open_part(self, which: Array, points: Array) -> None:
        """Rule 10."""
        (side,), n = sized(which, 1), self.whole.n
        need(0 <= side < 4, "the side is out of range")
        whole = self.problem.normal_form() if side >= 2 else self.problem
        p = whole.seen_from(side % 2)
        need(not p.terms and p.ceiling is None, "the rule needs a problem without terms or ceiling")
        need(self.part is None, "a part is open")
        need(points and within(points, n), "the points are out of range")
        a = {(i, j): x if i in points else 0 for (i, j), x in p.a.items()}
        linear = {(i, k): x if i in points else 0 for (i, k), x in p.linear.items()}
        allowed = p.allowed | {(i, k) for i, k in linear if i not in points}
        self.part = Tree(replace(p, a=a, linear=linear, allowed=allowed).seen_from(side % 2))
        if side != self.side or self.points.intersection(points):
            self.side, self.points, self.sum = side, set(), whole.constant if side >= 2 else 0
        self.points.update(points)

    def end_part(self, stated: Array) -> None:
        """Rule 11."""
        (bound,) = sized(stated, 1) if stated else (-inf,)
        need(self.part and bound <= self.part.proved(), "no open part has that bound")
        self.part, self.sum = None, self.sum + bound
        if len(self.points) == self.whole.n:
            self.known = max(self.known, self.sum)

    def confirm(self, solution: Any, cost: Any, bound: Any) -> None:
        """The claim."""
        p = self.problem
        need(self.part is None, "a part is still open")
        if solution is not None or cost is not None:
            need(is_array(solution, self.whole.f), "the solution lacks an integer for a facility")
            p.require_feasible(solution)
            pairs = set(enumerate(solution))
            need(is_array(cost) and p.cost(pairs) == cost, "the solution has another cost")
            need(p.ceiling is None or cost < p.ceiling, "the solution reaches the ceiling")
        number = is_array(bound) and abs(bound) < 2**127
        need(number or bound in (None, "infeasible"), "the claimed bound is malformed")
        claimed = {None: -inf, "infeasible": inf}.get(bound, bound)
        need(claimed <= max(self.whole.proved(), self.known), "the claimed bound does not follow")


# The files

TESTED = "name claim removed u"
RULES = {  # Each rule's name, and then those of its arrays.
    1: "branch name line members skipped maps",
    2: f"alpha {TESTED}",
    3: f"bound {TESTED} s U V W",
    4: "blocked name facilities",
    5: f"triangles {TESTED} s U V W side sides corners weights",
    6: f"stars {TESTED} s,side,shift U steps tolls",
    7: f"layers {TESTED} s,unit,side classes D U V W sides corners weights",
    8: "orbits name line members maps",
    9: f"spectra {TESTED} s,t P lambda,sigma,e Q mu,theta,f tau",
    10: "part side points",
    11: "end bound",
    12: "probe name line members",
    13: "rows name claim removed s,long cuts T U W sides corners weights",
    14: f"confined {TESTED} s U V W side sides corners weights h P",
}


def is_array(value: Any, *shape: int) -> bool:
    """Whether JSON gave nested lists of integers in this shape, or without a shape an integer."""
    if not shape:
        return type(value) is int
    fits = type(value) is list and len(value) == shape[0]
    return fits and all(is_array(x, *shape[1:]) for x in value)


def take(source: BinaryIO, count: int) -> bytes:
    data = source.read(count)
    need(len(data) == count, "the file or a frame ends too soon")
    return data


def read_frame(source: BinaryIO, version: int) -> tuple[bytes, bytes]:
    kind, size, deflated, checksum = struct.unpack("<cIII", take(source, 13))
    need(max(size, deflated) <= (2**29 if version >= 3 else 2**26), "a frame is too large")
    data = take(source, deflated or size)
    need(zlib.crc32(kind + data) == checksum, "a checksum is wrong")
    if deflated:
        stream = zlib.decompressobj()
        try:
            data = stream.decompress(data, size + 1)
        except zlib.error:
            raise Invalid("a frame is not a zlib stream") from None
        need(len(data) == size and stream.eof, "a frame's size is wrong")
    return kind, data


def read_record(data: bytes, limit: int, *keys: str) -> list[Any]:
    """The values of a JSON object that has just these keys, once each."""
    need(len(data) <= limit, "the header or the claim is too long")
    try:
        pairs = json.loads(data, object_pairs_hook=tuple)
    except (ValueError, RecursionError):
        raise Invalid("the header or the claim is not JSON") from None
    found = sorted(key for key, _ in pairs) if type(pairs) is tuple else None
    need(found == sorted(keys), "the header or the claim has the wrong keys")
    return [dict(pairs)[key] for key in keys]


def read_array(source: BinaryIO) -> Array:
    form, n = struct.unpack("<BI", take(source, 5))
    if code := {1: "b", 2: "h", 4: "i", 8: "q"}.get(form):
        return struct.unpack(f"<{n}{code}", take(source, n * form))
    need(129 <= form <= 135, "an array has an unknown form")
    values = [t << (form - 128) for t in struct.unpack(f"<{n}b", take(source, n))]
    for b in range(form - 128):
        plane = take(source, (n + 7) // 8)
        values = [value + ((plane[x // 8] >> x % 8 & 1) << b) for x, value in enumerate(values)]
    return values


def read_steps(data: bytes) -> Iterator[tuple[int, list[Array]]]:
    source = BytesIO(data)
    while source.tell() < len(data):
        rule, count = take(source, 2)
        need(rule in RULES and count == len(RULES[rule].split()) - 1, "a step fits no rule")
        yield rule, [read_array(source) for _ in range(count)]


def read_form(text: str) -> dict[str, Any]:
    """The standard form as JSON states it, from that or from a plain QAPLIB file."""
    if text.lstrip().startswith("{"):
        return dict(json.loads(text))
    n, *numbers = map(int, text.split() or ["0"])
    need(n >= 1 and len(numbers) == 2 * n * n, "it needs n and then two n×n matrices")
    both = rows(numbers, n)
    plain = {"kind": "qap", "unit": "1", "offset": "0", "term_flows": [], "term_distances": []}
    matrices = {"flow": both[:n], "distance": both[n:], "linear": [[0] * n] * n}
    return {**plain, **matrices, "allowed": [[1] * n] * n, "ceiling": None}


def read_problem(form: dict[str, Any]) -> tuple[Problem, str]:
    """The problem, and its digest."""
    need(form["kind"] in ("qap", "rows"), f"its kind is {form['kind']}")
    (f, n), ceiling = (len(form["linear"]), len(form["linear"][0])), form["ceiling"]
    I, K = range(f), range(n)
    need(n >= 1 and is_array([form["linear"], form["allowed"]], 2, f, n), "it is not f×n integers")
    need(ceiling is None or is_array(ceiling), "its ceiling is not an integer")

    def flat(*keys: str) -> list[Array]:
        return [[x for row in form[key] for x in row] for key in keys]

    def matrices(key: str, down: Array, across: Array) -> dict[int, Table]:
        need(is_array(form[key], len(form[key]), 4), f"its {key} are not rows of four integers")
        found: dict[int, Table] = defaultdict(Counter)
        for number, i, j, value in form[key]:
            is_pair = i != j or key == "entries" or (form["kind"] == "rows" and "flows" not in key)
            need(is_pair and i in down and j in across, f"one of its {key} is out of place")
            found[number][i, j] += value
        return found

    def terms(name: str) -> list[tuple[Table, Table]]:
        a, b = matrices(f"{name}_flows", I, I), matrices(f"{name}_distances", K, K)
        return [(a[number], b[number]) for number in sorted({*a, *b})]

    arrays = flat("linear", "allowed", "term_flows", "term_distances")
    mask = frozenset(ik for ik, x in table(arrays[1], I, K).items() if x)
    shared = table(arrays[0], I, K), mask, terms("term"), ceiling
    if form["kind"] == "qap":
        need(is_array([form["flow"], form["distance"]], 2, f, n) and f == n, "it is not square")
        a, b = flat("flow", "distance")
        problem = Problem(I, K, table(a, I, I), table(b, K, K), *shared)
        more = [*arrays[2:], [] if ceiling is None else [ceiling]]
        arrays = [a, b, *arrays[:2], *(more if any(more) else [])]
    else:
        entries, limits = matrices("entries", I, K), form["limits"]
        need(is_array(limits, len(limits)) and is_array(ceiling), "a limit is not an integer")
        own = [(entries[number], limit) for number, limit in enumerate(limits)]
        problem = Rows(I, K, Counter(), Counter(), *shared, barred=terms("barred"), rows=own)
        more = flat("barred_flows", "barred_distances", "entries")
        arrays = [[f, n, ceiling], *arrays, *more, limits]
    digest = hashlib.sha256(f"{form['unit']} {form['offset']}".encode())
    for each in arrays:
        digest.update(struct.pack(f"<Q{len(each)}q", len(each), *each))
    return problem, digest.hexdigest()


def check(source: BinaryIO, problem: Problem, digest: str, show: bool = False) -> list[Any]:
    """The solution, the cost and the bound that a certificate claims, once they are confirmed."""
    need(source.read(16) == b"ibmcpp proof\r\n\x1a\n", "the file is not a certificate")
    if (version := int.from_bytes(take(source, 4), "little")) not in (1, 2, 3):
        raise BadInput(f"the certificate has the unknown version {version}")
    kind, data = read_frame(source, version)
    need(kind == b"H", "the header is missing")
    try:
        family, stated = read_record(data, 2**16, "rules", "problem")
    except Invalid:  # A rounding says how the standard form was made, which is not checked here.
        need(version >= 3, "the header is malformed")
        family, stated, _ = read_record(data, 2**16 + 2**20, "rules", "problem", "rounding")
    if family in ("basis", "surrogate"):
        raise BadInput(f"the certificate is of the family {family}, and this checks only tree")
    need(family == "tree", "the family is unknown")
    need(stated == digest, "the certificate is for another problem")
    plain = not problem.terms and problem.ceiling is None
    need(version >= 2 or plain, "version 1 has no terms and no ceiling")
    need(version >= 3 or not isinstance(problem, Rows), "the form `rows` needs version 3")
    proof, number = Proof(problem), 0
    while (frame := read_frame(source, version))[0] == b"S":
        for rule, arrays in read_steps(frame[1]):
            number, (title, *names) = number + 1, RULES[rule].split()
            if show:
                shown = (f"{x}={list(y)}" for x, y in zip(names, arrays, strict=True))
                print(number, title, *shown)
            try:
                # Rule 5 had room for 32 regions, and each is as long as `u`.
                old = rule < 5 or (rule == 5 and len(arrays[9]) <= 32 * len(arrays[3]))
                need(version >= 2 or old, "it needs version 2")
                is_coarse = rule in (3, 5) and min(arrays[4], default=0) < 0
                is_lowered = rule == 10 and max(arrays[0], default=0) >= 2
                need(
                    version >= 3 or not (is_coarse or is_lowered or rule >= 12),
                    "it needs version 3",
                )
                proof.step(rule, arrays)
            except Invalid as error:
                raise Invalid(f"step {number}, {title}: {error}") from None
    need(frame[0] == b"C" and not source.read(1), "the file does not end with the claim")
    claim = read_record(frame[1], 2**16 + 64 * proof.whole.f, "solution", "cost", "bound")
    proof.confirm(*claim)
    return claim


def verdict(certificate: Path, instance: Path, show: bool) -> tuple[int, str]:
    """The exit status, and what is proved."""
    text = instance.read_text("utf-8", errors="replace")
    try:
        form = read_form(text)
        problem, digest = read_problem(form)
        unit, offset = Fraction(form["unit"]), Fraction(form["offset"])
    except Exception as error:
        reason = f"it has no {error}" if isinstance(error, KeyError) else error
        raise BadInput(f"{instance} is not a plain QAPLIB file or a QAP's JSON: {reason}") from None
    with certificate.open("rb") as source:
        _, cost, bound = check(source, problem, digest, show)
    if bound is None:
        return 3, "valid, but it proves no bound"
    if bound == "infeasible":
        return 0, "infeasible: there is no solution"
    proves = "optimal" if bound == cost else "bound"
    return 0, f"{proves}: no solution is better than {offset + unit * bound}"


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("certificate", type=Path)
    parser.add_argument("instance", type=Path, help="a plain QAPLIB file, or the form as JSON")
    parser.add_argument("--steps", action="store_true", help="print each step before its check")
    options = parser.parse_args(arguments)
    try:
        status, text = verdict(options.certificate, options.instance, options.steps)
    except Invalid as error:
        status, text = 1, f"invalid: {error}"
    except (BadInput, OSError) as error:
        status, text = 2, f"error: {error}"
    print(text, file=sys.stderr if status == 2 else sys.stdout)
    return status


if __name__ == "__main__":
    if hasattr(signal, "SIGPIPE"):  # So that `--steps | head` ends quietly.
        signal.signal(signal.SIGPIPE, signal.SIG_DFL)
    sys.exit(main())
