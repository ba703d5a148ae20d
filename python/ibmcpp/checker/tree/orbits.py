"""The rule `orbits`: a branch for each orbit of the node's symmetries."""

import numpy as np

from ibmcpp._format.frames import Numbers, require
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp.checker.tree.nodes import Mask, NarrowedMask, Path
from ibmcpp.checker.tree.problem import NormalForm

MAX_MAPS = 2**12


def child_masks(
    problem: NormalForm, path: Path, mask: Mask, line: list[int], members: Numbers, maps: Numbers
) -> list[Mask]:
    """Confirm a step on a free line, and give the mask of each member's child."""
    n, (side, index) = problem.n, line
    assigned = np.array(path, dtype=np.int64).reshape(-1, 2).T
    free = np.ones((2, n), dtype=bool)
    free[0, assigned[0]] = free[1, assigned[1]] = False
    orbits = _free_orbits(problem, assigned, free, maps)
    # `lines` is the orbit P of the line. `orbit` names that of each point on the other side.
    lines, orbit = orbits[side] == orbits[side, index], orbits[1 - side]
    allowed = mask.allowed()
    by_line = allowed.T if side else allowed
    block = by_line[lines]
    dead = np.zeros(n, dtype=bool)
    dead[orbit[free[1 - side] & ~block.all(axis=0)]] = True
    alive = (orbit == np.arange(n)) & free[1 - side] & ~dead

    require(len(members) <= n, "it has too many branches")
    require(all(0 <= member < n for member in members.tolist()), "a member is out of range")
    require(
        np.array_equal(np.sort(orbit[members]), alive.nonzero()[0]),
        "its branches are not one for each orbit that is not dead",
    )
    if len(block) == 1:
        return [mask] * len(members)

    # For each orbit, the first child in which the other lines have lost it.
    lost_in = np.where(dead, 0, n)
    lost_in[orbit[members]] = np.arange(1, len(members) + 1)
    lost_in, whole = lost_in[orbit], Mask(allowed)
    lines[index] = False
    masks: list[Mask] = [
        NarrowedMask(whole, side, lines, lost_in, child) for child in range(len(members))
    ]
    if masks and not (by_line[lines] & (lost_in == 0)).any():
        masks[0] = mask
    return masks


def _free_orbits(
    problem: NormalForm, assigned: IntArray, free: BoolArray, maps: Numbers
) -> IntArray:
    """Confirm the maps. For each side and free point, give the least point of its orbit."""
    n = problem.n
    count, rest = divmod(len(maps), 2 * n)
    require(rest == 0 and count <= MAX_MAPS, "its maps have the wrong length")
    require(maps.min(initial=0) >= 0 and int(maps.max(initial=0)) < n, "a map is not a permutation")
    images = maps.astype(np.int16).reshape(count, 2, n)
    problem.confirm_automorphisms(images)

    place = np.full(n, -1, dtype=np.int16)
    place[assigned[0]] = assigned[1]
    kept = place[images[:, 0, assigned[0]]] == images[:, 1, assigned[1]]
    require(kept.all(), "a map moves the node")
    moved = (images != np.arange(n, dtype=np.int16)) & free
    require(not moved.any(axis=2).all(axis=1).any(), "a map moves free points of both sides")

    # Location k is point n + k here. However many the maps are, they join at most 2n² pairs.
    joined = np.zeros((2 * n, n), dtype=bool)
    places = moved.ravel().nonzero()[0]
    joined[places % (2 * n), images.ravel()[places]] = True
    tails, heads = np.divmod(joined.ravel().nonzero()[0], n)
    return _components(2 * n, tails, heads + n * (tails >= n)).reshape(2, n) % n


def _components(count: int, tails: IntArray, heads: IntArray) -> IntArray:
    """For each point of a graph, the least point that is connected with it."""
    least: IntArray = np.arange(count)
    while (tails != heads).any():
        np.minimum.at(least, np.maximum(tails, heads), np.minimum(tails, heads))
        while ((further := least[least]) != least).any():
            least = further
        tails, heads = least[tails], least[heads]
    return least
