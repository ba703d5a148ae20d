"""A cell of a grid for each location, so that no two labels can overlap."""

import math

import numpy as np
from numpy.typing import NDArray

from ibmcpp._problems.standard import IntArray

FloatArray = NDArray[np.float64]

_STRESS_ROUNDS, _STRESS_WORK = 200, 10**7
# Where x, y and z point on the page. Floors are drawn askew, so that none hides another.
_PROJECTION = np.array([[1, 0], [0, 1], [0.4, 0.3]])


def coordinates(distance: FloatArray) -> FloatArray:
    """Points in the plane that lie apart as nearly as possible in proportion to `distance`.

    Classical scaling gives the start, and stress majorisation (SMACOF) refines it.
    """
    n = len(distance)
    apart = ~np.eye(n, dtype=bool)
    target = (distance + distance.T).astype(float)
    if n > 1 and (least := target[apart].min()) <= 0:
        # Locations at no distance from each other still need room of their own.
        target += 0.25 * (np.ptp(target[apart]) or 1) - least
    target = np.where(apart, target, 0) / (target[apart].max() if n > 1 else 1)

    centring = np.eye(n) - 1 / n
    values, vectors = np.linalg.eigh(-0.5 * centring @ target**2 @ centring)
    start = (vectors * np.sqrt(values.clip(0)))[:, ::-1][:, :2]
    # The noise parts the points that the projection puts on top of each other.
    points: FloatArray = start + np.random.default_rng(0).normal(0, 1e-4, (n, 2))
    for _ in range(min(_STRESS_ROUNDS, _STRESS_WORK // n**2)):
        pull = target / np.abs(_offsets(points)).clip(1e-12)
        points = (np.diag(pull.sum(axis=1)) - pull) @ points / n
    return points


def upright(points: FloatArray) -> FloatArray:
    """Turned so that neighbours lie along the axes, and so that it is no taller than wide."""
    steps = _steps_to_neighbours(points)
    angle = np.angle(np.exp(4j * np.angle(steps)).sum()) / 4
    turned = (points @ [1, 1j]) * np.exp(-1j * angle)
    turned *= 1j if np.ptp(turned.imag) > np.ptp(turned.real) else 1
    return np.column_stack((turned.real, turned.imag))


def cells_near(points: FloatArray, scaled: bool = False) -> IntArray:
    """A column and a row for each point, the rows counted from the top.

    Points that are `scaled` from distances make a full grid bulge, so it seems to have a line more.
    """
    points = points @ _PROJECTION[: points.shape[1]] * [1, -1]
    ranks = np.column_stack([np.unique(axis, return_inverse=True)[1] for axis in points.T])
    n = len(points)
    if len(np.unique(ranks, axis=0)) == n and np.prod(ranks.max(0) + 1) <= 3 * n:
        return ranks
    from scipy.optimize import linear_sum_assignment

    points, extent = points - points.min(0), np.ptp(points, axis=0)
    pitch = max(float(np.median(np.abs(_steps_to_neighbours(points)))), extent.max() / n, 1e-9)
    while np.prod(np.rint(extent / pitch) + 1) > 2.5 * n:
        pitch *= 1.1
    sides = np.rint(extent / pitch).astype(int) + 1
    while sides.prod() < n:
        sides[np.argmax((extent + pitch) / sides)] += 1
    if scaled:
        sides = next((x for x in sides - [[0, 1], [1, 0], [1, 1]] if x.prod() == n), sides)
    cells = np.argwhere(np.ones(sides))
    wanted = points / extent.clip(1e-9) * (sides - 1)
    costs = np.abs((wanted @ [1, 1j])[:, None] - cells @ [1, 1j]) ** 2
    return cells[linear_sum_assignment(costs)[1]]


def cells_in_rows(count: int, tallness: float) -> IntArray:
    """For locations that have no position. A cell is so many times as tall as it is wide."""
    width = count if count <= 5 else math.ceil(math.sqrt(1.6 * count * tallness))
    return np.column_stack(
        np.divmod(np.arange(count), math.ceil(count / math.ceil(count / width)))[::-1]
    )


def _offsets(points: FloatArray) -> NDArray[np.complex128]:
    plane = points[:, 0] + 1j * points[:, 1]
    return plane[:, None] - plane


def _steps_to_neighbours(points: FloatArray) -> NDArray[np.complex128]:
    offsets = _offsets(points)
    nearest = (np.abs(offsets) + np.diag(np.full(len(points), np.inf))).argmin(1)
    return np.asarray(offsets[np.arange(len(points)), nearest])
