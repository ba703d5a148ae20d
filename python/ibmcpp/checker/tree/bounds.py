"""The arithmetic of the rules `alpha`, `bound`, `triangles` and `confined`, and the start and
end of `layers` and `spectra`.

Steps about nodes of one size are confirmed together, with the step as the last axis of every
array: NumPy is fast only along a long axis. The O(m⁴) part runs in the narrowest integers that are
shown to hold it, and sums that might pass 64 bits run in Python's own.
"""

from itertools import compress

import numpy as np

from ibmcpp._format.frames import Rejected
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp.checker.tree.assertion import Assertion
from ibmcpp.checker.tree.confined import Confined
from ibmcpp.checker.tree.problem import NormalForm
from ibmcpp.checker.tree.spectra import Spectra
from ibmcpp.checker.tree.widths import Integers, holding, size


class Subproblems:
    """The subproblems that some nodes of equal size leave."""

    def __init__(self, problem: NormalForm, paths: list[tuple[int, ...]]) -> None:
        fixed = np.array(paths, dtype=np.int64).reshape(len(paths), len(paths[0]) // 2, 2)
        i, k = fixed[:, :, 0].T, fixed[:, :, 1].T
        self.facilities, self.locations = _others(i, problem.n), _others(k, problem.n)
        self.m = len(self.facilities)
        self.constant = problem.constant + (
            problem.linear[i, k].sum(axis=0)
            + (problem.a[i[:, None], i] * problem.b[k[:, None], k]).sum(axis=(0, 1))
        )
        self.linear = problem.linear[self.facilities[:, None], self.locations]
        for x, y in problem.products:
            flows, distances = x[self.facilities[:, None], i], y[self.locations[:, None], k]
            self.linear += np.einsum("idz,kdz->ikz", flows, distances)

    def among(self, x: IntArray, y: IntArray) -> tuple[IntArray, IntArray]:
        """x between the free facilities, and y between the free locations."""
        facilities, locations = self.facilities, self.locations
        return x[facilities[:, None], facilities], y[locations[:, None], locations]

    def free_part(self, masks: list[BoolArray]) -> BoolArray:
        return np.array(masks)[np.arange(len(masks)), self.facilities[:, None], self.locations]


def confirm(problem: NormalForm, batch: list[Assertion]) -> None:
    """Confirm assertions of one rule and one size, or reject the first that fails.

    Widths and stand-ins for infinity are the whole batch's, and no verdict depends on them.
    """
    nodes = Subproblems(problem, [each.path for each in batch])
    allowed = nodes.free_part([each.allowed for each in batch])
    if batch[0].layers is not None:
        constant, alpha = _by_layers(problem, nodes, allowed, batch)
    elif batch[0].spectra is not None:
        constant, alpha = _by_spectra(problem, nodes, batch[0].spectra, batch[0].step)
    elif batch[0].potentials is None:
        constant, alpha = nodes.constant, _by_sorting(problem, nodes)
    else:
        constant, alpha = _by_potentials(problem, nodes, allowed, batch)
        allowed = _usable(allowed)
    removed = allowed & ~nodes.free_part([each.kept for each in batch])

    # Any duals u will do: each location takes the least that they leave it.
    duals = np.array([each.duals for each in batch]).T
    room = size(constant) + 4 * nodes.m * (size(alpha) + size(duals))
    constant, alpha, duals = (array.astype(holding(room)) for array in (constant, alpha, duals))
    reduced: Integers = alpha - duals[:, None]
    least = np.where(allowed, reduced, reduced.max()).min(axis=0)
    totals = constant + duals.sum(axis=0) + least.sum(axis=0)
    reduced -= least
    margins = np.where(removed, reduced, reduced.max()).min(axis=(0, 1))

    removals = removed.sum(axis=(0, 1))
    # A node in which a location must stay empty has no solution, and so any bound.
    fillable = np.asarray(allowed.any(axis=0).all(axis=0))
    verdicts = zip(batch, totals.tolist(), margins.tolist(), removals.tolist(), strict=True)
    for each, total, margin, removes in compress(verdicts, fillable.tolist()):
        each.judge(problem, 2 * each.scale or 1, total, margin if removes else None)


def _usable(allowed: BoolArray) -> BoolArray:
    """The assignments beside which every other facility and location still has an allowed one."""
    usable = allowed.copy()
    for axis in (0, 1):
        stranded = allowed.sum(axis, keepdims=True) == allowed
        usable &= stranded.sum(1 - axis, keepdims=True) == stranded
    return usable


def _by_sorting(problem: NormalForm, nodes: Subproblems) -> IntArray:
    flows, distances = nodes.among(problem.a, problem.b)
    largest = min(nodes.m * problem.largest_pair, 2**58)
    alpha: IntArray = nodes.linear + _sorted_products(flows, distances, largest)
    return alpha


def _sorted_products(x: IntArray, y: IntArray, largest: int) -> Integers:
    """For each ik, row i of x in rising order against row k of y in falling order. No part of such
    a product may exceed `largest` in size."""
    m = len(x)
    off_diagonal = ~np.eye(m, dtype=bool)
    flows, distances = (
        np.sort(matrix[off_diagonal].reshape(m, m - 1, matrix.shape[-1]), axis=1)
        for matrix in (x, y)
    )
    # With sparse flows, most places in the rising order hold a zero for every facility.
    used, width = flows.any(axis=(0, 2)), holding(largest)
    rising: Integers = flows[:, used].astype(width, order="C")
    falling: Integers = distances[:, ::-1][:, used].astype(width, order="C")
    products: Integers = np.einsum("ijz,kjz->ikz", rising, falling)
    return products


def _by_layers(
    problem: NormalForm, nodes: Subproblems, allowed: BoolArray, batch: list[Assertion]
) -> tuple[Integers, Integers]:
    """The constant and α(ik), both times twice the scale. Each step has cells of its own."""
    a, b = nodes.among(problem.a, problem.b)
    linear, shares = nodes.linear.copy(), np.empty_like(nodes.linear)
    corners = []
    for z, each in enumerate(batch):
        layers = each.layers
        assert layers is not None
        # The lines come first. Exchanging the axes is its own inverse.
        axes = (1, 0) if layers.side else (0, 1)
        flow, distance = (b[..., z], a[..., z]) if layers.side else (a[..., z], b[..., z])
        try:
            corner, own = layers.shares(flow, allowed[..., z].transpose(axes))
        except Rejected as error:
            raise Rejected(error.reason, each.step) from None
        corners.append(corner)
        shares[..., z] = own.transpose(axes)
        remainder = distance - layers.distances()
        np.fill_diagonal(remainder, 0)
        if remainder.any():
            # The problem's limit keeps the distances' part within 2^58, and the step's the table's.
            largest = min(nodes.m * size(flow) * size(remainder), 2**59)
            least = _sorted_products(flow[..., None], remainder[..., None], largest)
            linear[..., z] += least[..., 0].transpose(axes)

    scales = np.array([each.scale for each in batch])
    room = 2 * size(scales) * (size(linear) + size(nodes.constant)) + size(shares)
    scales = scales.astype(np.int64 if room + 2 * max(map(abs, corners)) < 2**63 else object)
    return 2 * (scales * nodes.constant - corners), 2 * scales * linear + shares


def _by_spectra(
    problem: NormalForm, nodes: Subproblems, spectra: Spectra, step: int
) -> tuple[Integers, Integers]:
    """The constant and α(ik) of a step that comes alone."""
    a, b = nodes.among(problem.a, problem.b)
    try:
        constant, shares = spectra.shares(a[..., 0], b[..., 0])
    except Rejected as error:
        raise Rejected(error.reason, step) from None
    return nodes.constant.astype(object) + constant, nodes.linear + shares[..., None]


def _by_potentials(
    problem: NormalForm, nodes: Subproblems, allowed: BoolArray, batch: list[Assertion]
) -> tuple[Integers, Integers]:
    """The constant and α(ik), both times twice the scale. Only a usable ik's α means anything."""
    m = nodes.m
    scales = np.array([each.scale for each in batch])
    potentials = np.array([each.potentials for each in batch])
    squares = batch[0].squares  # A step that has them comes alone.
    gram = squares.by_lines() if squares else None
    # From here on the facilities are the lines. Exchanging the axes is its own inverse.
    is_turned = isinstance(squares, Confined) and squares.side == 1
    axes = (1, 0, 2) if is_turned else (0, 1, 2)
    allowed, linear = allowed.transpose(axes), nodes.linear.transpose(axes)
    # No residual exceeds `reach` in size, so one that is raised by `barrier` is never a minimum.
    reach = _reach(problem, batch, potentials, gram.largest if gram else 0)
    barrier = 4 * reach
    dropped = np.array([each.dropped for each in batch])
    is_coarse = dropped.any()
    width = np.int64 if is_coarse else holding(16 * reach)
    u, v = np.moveaxis(potentials, 0, -1).astype(width, order="C")
    own = np.arange(m)
    u[own, own] = v[:, own, own] = 0

    terms: list[tuple[Integers, Integers]] = []
    for x, y in (nodes.among(*term)[:: -1 if is_turned else 1] for term in problem.products):
        terms.append(((scales * x).astype(width), y.swapaxes(0, 1).astype(width, order="C")))
    other_u = u - np.where(allowed, 0, barrier).astype(width)[:, None]
    other_v = v.swapaxes(1, 2).copy()
    other_v[:, own, own] = -barrier

    rows, residual_columns = np.empty((2, *u.shape), dtype=width)
    r, squared = np.empty_like(u), np.zeros((m, m, 1), dtype=np.int64)
    for i in range(m):
        # r[j,l,k] = r(ik,jl) + U[ik][j], whose last term is the same along a row j. Repeating an
        # operand along k is much faster than letting NumPy broadcast it.
        np.multiply(terms[0][0][i, :, None, None].repeat(m, axis=2), terms[0][1], out=r)
        for flows, distances in terms[1:]:
            r += flows[i, :, None, None] * distances
        if is_coarse:
            r >>= dropped
        if gram:
            columns = gram.columns(i)
            r -= 2 * columns[1:].reshape(m, m, m, 1).astype(width, copy=False)
            squared[i, :, 0] = 2 * columns[0] + columns[1 + i * m :].diagonal()
        r -= v[i]
        r -= other_v
        r -= other_u[:, i, :, None].repeat(m, axis=2)
        r.min(axis=1, out=rows[i])
        r -= rows[i, :, None]
        r[i] = barrier
        r.min(axis=0, out=residual_columns[i])
    rows[own, own] = residual_columns[:, own, own] = 0

    # Twice the potentials, plus the minima. `rows` still holds one U.
    shares = (u + 2 * v + rows + residual_columns).sum(axis=1, dtype=holding(32 * m * reach))
    room = 2 * size(scales) * (size(nodes.linear) + size(nodes.constant)) + 64 * m * reach
    scales = scales.astype(np.int64 if room < 2**63 else object)
    constant = scales * (nodes.constant >> dropped) - (gram.corner if gram else 0)
    lead = scales * (linear >> dropped) - squared
    return 2 * constant, (2 * lead + shares).transpose(axes)


def _reach(
    problem: NormalForm, batch: list[Assertion], potentials: Integers, largest_square: int
) -> int:
    """A limit on the size of all residuals. Each step answers for its own numbers alone."""
    by_step = potentials.reshape(len(batch), -1)
    ranges = zip(batch, by_step.min(axis=1).tolist(), by_step.max(axis=1).tolist(), strict=True)
    reach = 0
    for each, low, high in ranges:
        pair = each.scale * ((problem.largest_pair >> each.dropped) + 1)
        reach = max(reach, pair + 4 * max(-low, high) + 2 * largest_square)
        if 16 * reach >= 2**63:
            raise Rejected("its numbers would overflow", each.step)
    return reach


def _others(used: IntArray, n: int) -> IntArray:
    """For each column of `used`, the numbers below n that are not in it, in order."""
    count = used.shape[1]
    free = np.ones((count, n), dtype=bool)
    free[np.arange(count), used] = False
    return np.ascontiguousarray(free.nonzero()[1].reshape(count, -1).T)
