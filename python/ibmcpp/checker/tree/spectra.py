"""The numbers of a step of the rule `spectra`, and the costs α that they prove.

The products of matrices run in 64 bits, on 16 bits of one factor at a time. All else is done in
Python's integers.
"""

from dataclasses import dataclass

import numpy as np

from ibmcpp._format.frames import Numbers, require
from ibmcpp._problems.standard import IntArray
from ibmcpp.checker.tree.widths import Integers, size

MAX_SIZE = 256
SQUARE = 2**30

_MAX_VALUE, _MAX_SCALED = 2**15, 2**50
_DIGIT = 16


@dataclass(frozen=True)
class Spectrum:
    """The numbers for the facilities, or for the locations."""

    scale: int
    basis: IntArray
    values: IntArray
    duals: IntArray
    effects: IntArray

    @classmethod
    def read(cls, m: int, scale: int, basis: Numbers, lists: Numbers) -> "Spectrum":
        require(scale > 0, "its scale must be positive")
        require(len(basis) == m * m and len(lists) == 3 * m, "an array has the wrong length")
        values, duals, effects = lists.astype(np.int64).reshape(3, m)
        require(
            max(size(basis), size(values)) <= _MAX_VALUE
            and size(duals) <= 4 * SQUARE
            and size(effects) <= _MAX_SCALED,
            "its numbers would overflow",
        )
        return cls(scale, basis.astype(np.int64).reshape(m, m), values, duals, effects)

    def scaled(self, x: IntArray) -> tuple[Integers, Integers]:
        """The scaled matrix, and the rest that its effects leave."""
        require(self.scale * (2 * size(x) + 1) <= _MAX_SCALED, "its numbers would overflow")
        whole = self.scale * (x + x.T)
        return whole.astype(object), (whole - self.effects[:, None] - self.effects).astype(object)

    def weighted(self, weights: IntArray) -> Integers:
        return _product(self.basis, weights[:, None] * self.basis)

    def skew(self) -> int:
        """How far the basis is from being orthogonal."""
        gram = self.basis.T @ self.basis - SQUARE * np.eye(len(self.basis), dtype=np.int64)
        return int(abs(gram).sum())


@dataclass(frozen=True)
class Spectra:
    a: Spectrum
    b: Spectrum
    centres: IntArray

    @classmethod
    def read(cls, m: int, scales: Numbers, *arrays: Numbers) -> "Spectra":
        *sides, centres = arrays
        require(m <= MAX_SIZE, "its size is wrong")
        require(len(scales) == 2 and len(centres) == m * m, "an array has the wrong length")
        require(size(centres) <= 2 * SQUARE, "its numbers would overflow")
        a = Spectrum.read(m, int(scales[0]), *sides[:2])
        b = Spectrum.read(m, int(scales[1]), *sides[2:])
        return cls(a, b, centres.astype(np.int64).reshape(m, m))

    def shares(self, flow: IntArray, distance: IntArray) -> tuple[int, Integers]:
        """The product of the two matrices costs at least this constant plus a share of each
        assignment."""
        a, b = self.a, self.b
        symmetric = (np.array_equal(x, x.T) for x in (flow, distance))
        require(any(symmetric), "neither of its matrices is symmetric")
        weights = np.outer(a.values, b.values) - a.duals[:, None] - b.duals
        require(weights.min() >= 0, "a square has a negative weight")

        (_, rest_a), (whole_b, rest_b) = a.scaled(flow), b.scaled(distance)
        stated_a, stated_b = a.weighted(a.values), b.weighted(b.values)
        dual_a, dual_b = a.weighted(a.duals), b.weighted(b.duals)
        loss = abs(rest_a - stated_a).sum() * size(rest_b)
        loss += abs(rest_b - stated_b).sum() * size(stated_a)
        loss += a.skew() * size(dual_b) + b.skew() * size(dual_a)
        slopes = weights.astype(object) * self.centres
        constant = SQUARE * (dual_a + dual_b).trace() - loss - (slopes * self.centres).sum()

        shares = _product(a.basis, _product(b.basis, slopes.T).T)
        shares += np.outer(a.effects, whole_b.sum(axis=1)) + np.outer(rest_a.sum(axis=1), b.effects)
        scale = 4 * a.scale * b.scale
        return constant // scale, 2 * shares // scale


def _product(basis: IntArray, x: Integers) -> Integers:
    """basisᵀ·x, for an x of any size. Its last digit carries the sign."""
    x = x.astype(object)
    total = np.zeros_like(x)
    top = size(x).bit_length() // _DIGIT * _DIGIT
    for shift in range(0, top + 1, _DIGIT):
        digits = x >> shift if shift == top else (x >> shift) % 2**_DIGIT
        total += (basis.T @ digits.astype(np.int64)).astype(object) << shift
    return total
