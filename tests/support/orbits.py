"""Small problems with symmetries, and rule 8 word for word.

Written from docs/proofs-tree.md, with sets of assignments and with whole groups.
"""

from itertools import permutations

import numpy as np

from oracle import grid

SHAPES = ("twins", "ring", "idle", "linear", "constrained", "terms")


def between(table, classes):
    """The matrix in which points of one class are twins."""
    return table[classes[:, None], classes] * (1 - np.eye(len(classes), dtype=int))


def symmetric_form(rng, n, shape):
    """Arguments for `stars.general`, with symmetries on both sides."""
    teams, hosts = rng.integers(0, 3, (2, n))
    tables = rng.integers(-4, 9, (5, 3, 3))
    form = {"flow": between(tables[0], teams), "distance": between(tables[1], hosts)}
    if shape == "ring":
        form["distance"] = np.minimum(grid(1, n), n - grid(1, n))
    elif shape == "idle":
        form["flow"] = np.pad(rng.integers(0, 9, (n - 3, n - 3)), (0, 3))
        form["distance"] = grid(2, n // 2) if n % 2 == 0 else grid(1, n)
    elif shape == "linear":
        form["linear"] = tables[2][teams[:, None], hosts]
    elif shape == "constrained":
        allowed = rng.random((3, 3)) < 0.6
        allowed[teams, rng.permutation(hosts)] = True
        form["allowed"] = allowed[teams[:, None], hosts]
    elif shape == "terms":
        form["terms"] = [(between(tables[3], teams), between(tables[4], hosts))]
    return form


def automorphisms(flow, distance, linear=None, allowed=None, terms=()):
    """All of them, as an array by map, side and point."""
    n = len(flow)
    every = np.array(list(permutations(range(n))))

    def keeping(matrices):
        kept = [(x[every[:, :, None], every[:, None]] == x).all(axis=(1, 2)) for x in matrices]
        return every[np.all(kept, axis=0)]

    sides = [keeping(matrices) for matrices in zip((flow, distance), *terms, strict=True)]
    maps = np.array([(sigma, pi) for sigma in sides[0] for pi in sides[1]])
    for x in (linear, allowed):
        if x is not None:
            maps = maps[(x[maps[:, 0, :, None], maps[:, 1, None]] == x).all(axis=(1, 2))]
    return maps


def free_points(n, pairs, side):
    return sorted(set(range(n)) - {pair[side] for pair in pairs})


def suits(pairs, image):
    """Whether a step of the node with these assignments may use this automorphism."""
    n = len(image[0])
    moves = [any(image[side][x] != x for x in free_points(n, pairs, side)) for side in (0, 1)]
    return {(image[0][i], image[1][k]) for i, k in pairs} == set(pairs) and not all(moves)


def orbit(point, side, maps):
    found = {point}
    while more := {int(image[side][x]) for image in maps for x in found} - found:
        found |= more
    return frozenset(found)


def assignments(side, lines, members):
    return {(member, line) if side else (line, member) for line in lines for member in members}


def branches(rng, n, pairs, mask, side, index, maps):
    """Random members for a step, and the mask of each one's child."""
    lines = orbit(index, side, maps)
    orbits = sorted({orbit(x, 1 - side, maps) for x in free_points(n, pairs, 1 - side)}, key=min)
    alive = [each for each in orbits if assignments(side, lines, each) <= mask]
    lost = {x for each in orbits if each not in alive for x in each}
    children = {}
    for each in (alive[t] for t in rng.permutation(len(alive))):
        children[int(rng.choice(sorted(each)))] = mask - assignments(side, lines - {index}, lost)
        lost |= each
    return children
