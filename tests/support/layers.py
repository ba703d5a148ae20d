"""Rule 7 word for word, and the step of rule 5 that a step of it abbreviates.

Written from docs/proofs-tree.md, in loops over Python's integers.
"""

import math
from itertools import permutations, product

import numpy as np

from forge import LAYERS, TRIANGLES
from oracle import grid
from stars import Node

ARRAYS = (
    *("name", "costs", "removed", "duals", "form", "classes", "table"),
    *("U", "V", "W", "sides", "corners", "weights"),
)


def random_numbers(rng, m, side, spread=4):
    """The arrays from `duals` on, for up to three layers. None of the numbers is any good."""
    counts = rng.integers(1, min(m, 3) + 1, rng.integers(1, 4))
    first, q = counts.cumsum() - counts, int(counts.sum())
    classes = first + rng.integers(counts, size=(m, len(counts)))
    cells = len(np.unique(classes, axis=0))
    sides = np.zeros((rng.choice([0, 1, 2, q + 2]), q), dtype=int)
    for region in sides:
        layer = rng.integers(len(counts))
        region[first[layer] :][: counts[layer]] = rng.choice([-1, 1], counts[layer])
    signs, triangles, root = 1 + m * len(sides), rng.integers(4), math.isqrt(spread)
    return {
        "duals": rng.integers(-spread, spread + 1, m),
        "form": [rng.integers(1, 4), rng.integers(1, 4), side],
        "classes": classes.ravel(),
        "table": rng.integers(-2, 4, q * q) * rng.integers(2),
        "U": rng.integers(-spread, spread + 1, m * cells * m),
        "V": rng.integers(-spread, spread + 1, m * cells * cells),
        "W": rng.integers(-root, root + 1, (1 + m * q) * rng.integers(3)),
        "sides": sides.ravel(),
        "corners": rng.integers(-signs, signs, 3 * triangles),
        "weights": rng.integers(0, spread + 1, triangles),
    }


def as_step(arrays):
    return LAYERS, [arrays[key] for key in ARRAYS]


class LayeredStep:
    """`arrays` are the step's by name, and `form` has the arguments of `stars.general`, with the
    node's mask as `allowed`. Everything here is by line and member."""

    def __init__(self, form, arrays):
        self.given = given = {key: np.array(each).astype(object) for key, each in arrays.items()}
        self.s, unit, self.side = given["form"]
        self.m = m = len(given["duals"])
        self.node = node = Node(form, list(map(tuple, given["name"].reshape(-1, 2))), self.side)
        self.f = node.products[0][0][np.ix_(node.free, node.free)]
        self.allowed = [
            (i, k) for i, k in np.ndindex(m, m) if node.vacant[k] in node.places[node.free[i]]
        ]
        self.classes = list(map(tuple, given["classes"].reshape(m, -1)))
        self.cells = list(dict.fromkeys(self.classes))
        self.cell_of = [self.cells.index(own) for own in self.classes]
        self.q = q = math.isqrt(len(given["table"]))
        table = given["table"].reshape(q, q)
        self.B = np.array(
            [[sum(table[cd] for cd in product(a, b)) for b in self.cells] for a in self.cells],
            dtype=object,
        )
        distance = node.products[0][1][np.ix_(node.vacant, node.vacant)]
        self.e = distance - self.B[np.ix_(self.cell_of, self.cell_of)]
        self.U = unit * given["U"].reshape(m, -1, m)
        self.V = unit * given["V"].reshape(m, -1, len(self.cells))
        self.W = given["W"].reshape(1 + m * q, -1)
        self.sides = given["sides"].reshape(-1, q)
        self.G = self._gram()
        self.usable = {(i, self.cell_of[k]) for i, k in self.allowed}
        self.minima = {ia: self._minima(*ia) for ia in self.usable}

    def totals(self):
        """`total`, and for each allowed (facility, location) `total + extra`."""
        node, u = self.node, self.given["duals"]
        alpha = {(k, i) if self.side else (i, k): self._alpha(i, k) for i, k in self.allowed}
        v = [
            min((alpha[i, k] - u[i] for i in range(self.m) if (i, k) in alpha), default=math.inf)
            for k in range(self.m)
        ]
        total = 2 * (self.s * node.const - self.G[0, 0]) + sum(u) + sum(v)
        facilities, locations = (node.vacant, node.free) if self.side else (node.free, node.vacant)
        return total, {
            (facilities[i], locations[k]): total + alpha[i, k] - u[i] - v[k] for i, k in alpha
        }

    def expanded(self):
        """The step of rule 5 with four times the scale, whose residuals are none negative."""
        m, given = self.m, self.given
        U, V = np.zeros((2, m, m, m), dtype=object)  # by i, k, and then j or l
        for i, k in self.allowed:
            a = self.cell_of[k]
            (rho, kappa), (mu, nu) = self.minima[i, a], self._sorting_duals(i, k)
            for j in mu:
                U[i, k, j] = 4 * (self.U[i, a, j] + self.s * mu[j]) + 2 * rho[j]
            for l in nu:
                b = self.cell_of[l]
                V[i, k, l] = 4 * (self.V[i, a, b] + self.s * nu[l]) + 2 * kappa[b]
        rows = np.array(
            [[sum(self.W[self._entries(i, a)]) for a in self.cell_of] for i in range(m)]
        )
        if self.side:
            U, V, rows = V.swapaxes(0, 1), U.swapaxes(0, 1), rows.swapaxes(0, 1)
        sides = [sum(region[list(own)]) for region in self.sides for own in self.classes]
        return TRIANGLES, [
            *(given["name"], given["costs"], given["removed"], 4 * given["duals"], [4 * self.s]),
            *(U.swapaxes(1, 2).ravel(), V.swapaxes(1, 2).ravel(), 2 * np.append(self.W[0], rows)),
            *([self.side], sides, [*given["corners"], 0, 0, 0], [*4 * given["weights"], 0]),
        ]

    def _entries(self, i, a):
        return [1 + i * self.q + c for c in self.cells[a]]

    def _gram(self):
        def form(corner):
            if corner < 0:
                return [(entry, -value) for entry, value in form(-1 - corner)]
            if corner == 0:
                return [(0, 1)]
            line, region = divmod(corner - 1, len(self.sides))
            return list(enumerate(self.sides[region], 1 + line * self.q))

        G, given = self.W @ self.W.T, self.given
        for corners, weight in zip(given["corners"].reshape(-1, 3), given["weights"], strict=True):
            G[0, 0] += 2 * weight
            for f, g in permutations(map(form, corners), 2):
                for (x, first), (y, second) in product(f, g):
                    G[x, y] += weight * first * second
        return G

    def _between(self, i, a, j, b):
        return sum(self.G[xy] for xy in product(self._entries(i, a), self._entries(j, b)))

    def _partners(self, a, b):
        return self.cell_of.count(b) - (a == b)

    def _minima(self, i, a):
        U, V, cells = self.U, self.V, range(len(self.cells))
        r = {
            (j, b): self.s * (self.f[i, j] * self.B[a, b] + self.f[j, i] * self.B[b, a])
            - 2 * self._between(i, a, j, b) - U[i, a, j] - V[i, a, b] - U[j, b, i] - V[j, b, a]
            for j, b in self.usable
            if j != i and self._partners(a, b)
        }  # fmt: skip
        rho = [min((r[j, b] for b in cells if (j, b) in r), default=0) for j in range(self.m)]
        kappa = [
            min((r[j, b] - rho[j] for j in range(self.m) if (j, b) in r), default=0) for b in cells
        ]
        return rho, kappa

    def _sorted(self, i, k):
        """The other lines by rising flow, and the other members by falling remainder."""
        lines = sorted(set(range(self.m)) - {i}, key=lambda j: self.f[i, j])
        members = sorted(set(range(self.m)) - {k}, key=lambda l: -self.e[k, l])
        return list(zip(lines, members, strict=True))

    def _sorting_duals(self, i, k):
        """μ_j + ν_l ≤ f_ij·e_kl, with equality for the sorted pairs."""
        mu, nu, last = {}, {}, None
        for j, l in self._sorted(i, k):
            nu[l] = 0 if last is None else self.f[i, last] * self.e[k, l] - mu[last]
            mu[j], last = self.f[i, j] * self.e[k, l] - nu[l], j
        return mu, nu

    def _alpha(self, i, k):
        a, node = self.cell_of[k], self.node
        partners = [self._partners(a, b) for b in range(len(self.cells))]
        lead = sum(np.delete(self.U[i, a], i)) + sum(partners * self.V[i, a])
        lead -= 2 * sum(self.G[0, self._entries(i, a)]) + self._between(i, a, i, a)
        rest = sum(self.f[i, j] * self.e[k, l] for j, l in self._sorted(i, k))
        rho, kappa = self.minima[i, a]
        minima = sum(rho) + sum(count * each for count, each in zip(partners, kappa, strict=True))
        return 2 * self.s * (node.lin[node.free[i], node.vacant[k]] + rest) + 2 * lead + minima


N = 8


def manhattan(sizes, spacing=1, without=()):
    points = np.array([each for each in product(*map(range, sizes)) if each not in without])
    return (np.abs(points[:, None] - points) * spacing).sum(axis=2)


def distances(rng, shape, data):
    """In a random order. Those of twins and clusters are as asymmetric or signed as the flows."""
    if shape in ("twins", "clusters"):
        hosts = np.arange(N) % (3 if shape == "twins" else 2)
        table, noise = rng.integers(5, 10, (3, 3)), rng.integers(0, 3, (N, N))
        np.fill_diagonal(table, -2 if data == "signed" else 1)
        distance = table[hosts[:, None], hosts]
        distance = 4 * distance + noise if shape == "clusters" else distance
        distance = distance + distance.T if data == "symmetric" else distance
    else:
        distance = {
            "grid": grid(2, 4),
            "hole": manhattan((3, 3), without=[(1, 1)]),
            "floors": manhattan((3, 2, 2), (3, 1, 1), [(2, 1, 1), (2, 0, 1), (1, 1, 1), (0, 0, 0)]),
            "hypercube": manhattan((2, 2, 2), (1, 2, 3)),
        }[shape]
    order = rng.permutation(N)
    return distance[order[:, None], order]


def random_problem(seed, shape, data, side):
    """Arguments for `ibmcpp.QAP`, with the layers in the distances for side 0."""
    rng = np.random.default_rng(seed)
    flow = rng.integers(-9 if data == "signed" else 0, 10, (N, N))
    matrices = [flow + flow.T if data == "symmetric" else flow, distances(rng, shape, data)]
    arguments = {"flow": matrices[side], "distance": matrices[1 - side]}
    if data == "constrained":
        forbidden = rng.random((N, N)) < 0.2
        forbidden[range(N), rng.permutation(N)] = False
        arguments["forbidden"] = np.argwhere(forbidden).tolist()
        arguments["linear"] = rng.integers(-9, 10, (N, N))
    return arguments
