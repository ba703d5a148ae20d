"""The arithmetic of the rule `stars`.

Steps with one side and one shift are confirmed together, as if they were one node of a problem with
many copies of the graph: facility i of step z is z·n + i. Locations keep their numbers, and for
side 1 the two are exchanged. All is exact, in the narrowest integers that are shown to hold it, so
no verdict depends on the batch.
"""

import numpy as np

from ibmcpp._format.frames import Rejected
from ibmcpp._problems.standard import BoolArray, IntArray
from ibmcpp.checker.tree.graph import Graph
from ibmcpp.checker.tree.problem import NormalForm
from ibmcpp.checker.tree.sparse import add_at, ranges
from ibmcpp.checker.tree.star_step import StarStep, Tolls
from ibmcpp.checker.tree.widths import Integers, holding, size


def confirm_stars(problem: NormalForm, graph: Graph, batch: list[StarStep]) -> None:
    """Confirm steps that share a graph, or reject one that fails."""
    for step, (empty, total, extra) in zip(batch, _Sums(graph, batch).totals(), strict=True):
        if not empty:  # A node without solutions has any bound.
            step.assertion.judge(problem, step.scale, step.scale * graph.constant + total, extra)


class _Nodes:
    """The nodes of a batch. Arc x of step z is z·`graph.arcs` + x."""

    def __init__(self, graph: Graph, batch: list[StarStep]) -> None:
        n, count, side = graph.n, len(batch), graph.side
        paths = [each.assertion.path for each in batch]
        pairs = np.array([entry for path in paths for entry in path], dtype=np.int64).reshape(-1, 2)
        steps = np.arange(count).repeat([len(path) // 2 for path in paths])
        # Where each facility is, or −1 if it is free.
        self.place = np.full(count * n, -1)
        self.place[steps * n + pairs[:, side]] = pairs[:, 1 - side]
        self.free = self.place < 0
        self.vacant = np.ones((count, n), dtype=bool)
        self.vacant[steps, pairs[:, 1 - side]] = False

        def stacked(masks: list[BoolArray]) -> BoolArray:
            stack: BoolArray = np.array([mask.T if side else mask for mask in masks], order="C")
            stack &= self.vacant[:, None]
            return stack.reshape(count * n, n) & self.free[:, None]

        self.allowed = stacked([each.assertion.allowed for each in batch])
        self.removed = self.allowed & ~stacked([each.assertion.kept for each in batch])
        self.choices = self.allowed.sum(axis=1)
        stranded = (self.free & (self.choices == 0)).reshape(count, n)
        stranded |= self.vacant & ~self.allowed.reshape(count, n, n).any(axis=1)
        self.empty = np.asarray(stranded.any(axis=1))

        copies = np.arange(count)[:, None]
        self.tails, self.heads = ((copies * n + x).ravel() for x in (graph.tails, graph.heads))
        self.reverse = (copies * graph.arcs + graph.reverse).ravel()
        self.free_arcs = self.free[self.tails] & self.free[self.heads]


class _Sums:
    """α and c, which are added up from the assigned facilities, the tolls and the edges."""

    def __init__(self, graph: Graph, batch: list[StarStep]) -> None:
        self._graph, self._nodes = graph, _Nodes(graph, batch)
        self._lengths = _potentials_by_arc(self._nodes, batch)
        self._starts = self._lengths.cumsum() - self._lengths
        self._potentials = np.concatenate([each.potentials for each in batch])
        self._tolls = Tolls(batch, self._nodes.free, self._nodes.vacant)
        duals = np.concatenate([each.assertion.duals for each in batch])
        n, scales = graph.n, [each.scale for each in batch]

        # No residual exceeds `reach` in size, so one that is raised by 3·reach stands for infinity.
        self._reach = max(scales) * graph.largest_pair
        self._reach += 2 * size(self._potentials) + 2 * self._tolls.largest
        self._narrow = holding(4 * self._reach)
        self._scales: Integers = np.array(scales, dtype=self._narrow).repeat(n)
        # Each other facility adds at most `reach` to α(ik), and twice that to its gains.
        self._room = max(scales) * graph.largest_linear + 3 * n * self._reach + size(duals)
        wide = holding(2 * self._room)
        self._duals: Integers = np.zeros(len(batch) * n, dtype=wide)
        self._duals[self._nodes.free] = duals
        self._alpha: Integers = np.multiply.outer(
            np.array(scales, dtype=wide), graph.linear.astype(wide)
        ).reshape(-1, n)
        self._gains = np.zeros_like(self._alpha)  # Σ_j (ρ − least), for a removed ik
        self._shares = np.zeros_like(self._duals)  # of c, by facility

    def totals(self) -> list[tuple[bool, int, int | None]]:
        """For each step: whether `total` is infinite, `total` without the graph's constant, and
        the least that a removed assignment adds to it, if one must be tested."""
        nodes, n = self._nodes, self._graph.n
        self._add_assigned()
        self._tolls.charge(self._alpha)
        edges = (nodes.free_arcs & (nodes.tails < nodes.heads)).nonzero()[0]
        for part in self._graph.slices(len(edges)):
            self._add_edges(edges[part])

        reduced = np.where(nodes.allowed, self._alpha - self._duals[:, None], self._room)
        v = reduced.reshape(-1, n, n).min(axis=1) * nodes.vacant
        parts = (self._shares + self._duals).reshape(-1, n), v
        totals = np.hstack(parts).sum(axis=1, dtype=holding(2 * n * self._room))

        i, k = np.divmod(nodes.removed.ravel().nonzero()[0], n)
        none = 2 * self._room
        extras: Integers = np.full(len(v), none, dtype=v.dtype)
        np.minimum.at(extras, i // n, reduced[i, k] - v[i // n, k] + self._gains[i, k])
        tested = [None if extra == none else extra for extra in extras.tolist()]
        return list(zip(nodes.empty.tolist(), totals.tolist(), tested, strict=True))

    def _add_assigned(self) -> None:
        """An assigned facility adds its own cost to c, and each of its pairs to α or to c."""
        graph, nodes = self._graph, self._nodes
        assigned = (~nodes.free).nonzero()[0]
        self._shares[assigned] = self._alpha[assigned, nodes.place[assigned]]
        once = nodes.free[nodes.heads] | (nodes.tails < nodes.heads)
        leaving = (~nodes.free[nodes.tails] & once).nonzero()[0]
        for part in graph.slices(len(leaving)):
            arcs = leaving[part]
            i, j = nodes.tails[arcs], nodes.heads[arcs]
            costs: Integers = np.zeros((len(arcs), graph.n), dtype=self._narrow)
            graph.add_pairs(costs, self._scales[i], arcs % graph.arcs, nodes.place[i])
            free = nodes.free[j]
            add_at(self._alpha, j[free, None], np.arange(graph.n), costs[free])
            self._add_shares(j[~free], costs[~free, nodes.place[j[~free]]])

    def _add_edges(self, edges: IntArray) -> None:
        """Add the edges' potentials to α, their `least` to c, and what is over to the gains."""
        graph, nodes, count = self._graph, self._nodes, len(edges)
        # Both arcs of each edge, `count` apart. `arc` and `k` list their allowed locations.
        arcs = np.concatenate((edges, nodes.reverse[edges]))
        tails, lengths = nodes.tails[arcs], self._lengths[arcs]
        choices = nodes.choices[tails]
        arc = np.arange(2 * count).repeat(choices)
        k = nodes.allowed[tails].ravel().nonzero()[0] - arc * graph.n
        i = tails[arc]
        u: Integers = np.zeros(len(k), dtype=self._narrow)
        u[(lengths > 0).repeat(choices)] = self._potentials[ranges(self._starts[arcs], lengths)]
        add_at(self._alpha, i, k, u)
        # For each arc i→j, a row of −U[j→i][l], which is infinite where the mask forbids jl.
        far: Integers = np.full((2 * count, graph.n), 3 * self._reach, dtype=self._narrow)
        far[arc - count, k] = -u

        # `least` needs ρ from one end only, so take the end with fewer locations.
        fewer = choices[:count] <= choices[count:]
        removed = nodes.removed[i, k]
        needed = (np.concatenate((fewer, ~fewer))[arc] | removed).nonzero()[0]
        arc, i, k, removed, rho = arc[needed], i[needed], k[needed], removed[needed], -u[needed]
        for part in graph.slices(len(k)):
            rho[part] += self._row_minima(far.take(arc[part], axis=0), arcs[arc[part]], k[part])
        edge = arc % count
        least: Integers = np.full(count, 3 * self._reach, dtype=self._narrow)
        np.minimum.at(least, edge, rho)

        nodes.empty[tails[:count][least > self._reach] // graph.n] = True
        unusable = rho > self._reach
        nodes.removed[i[unusable], k[unusable]] = False  # No solution uses them: no test is needed.
        least, rho = np.minimum(least, self._reach), np.minimum(rho, self._reach)
        self._add_shares(tails[:count], least)
        add_at(self._gains, i[removed], k[removed], rho[removed] - least[edge[removed]])

    def _row_minima(self, r: Integers, arcs: IntArray, k: IntArray) -> Integers:
        """Row x holds −U[j→i][l]. Make it r(ik,jl) + U[i→j][k], and take its least for l ≠ k."""
        i, j = self._nodes.tails[arcs], self._nodes.heads[arcs]
        self._graph.add_pairs(r, self._scales[i], arcs % self._graph.arcs, k)
        self._tolls.refund(r, i, j, k)
        r[np.arange(len(k)), k] = 3 * self._reach
        return np.minimum.reduceat(r.ravel(), np.arange(0, r.size, r.shape[1]))

    def _add_shares(self, facilities: IntArray, amounts: Integers) -> None:
        np.add.at(self._shares, facilities, amounts.astype(self._shares.dtype))


def _potentials_by_arc(nodes: _Nodes, batch: list[StarStep]) -> IntArray:
    """How many each arc has: one for each allowed location of its tail, or none."""
    lengths: IntArray = (nodes.choices[nodes.tails] * nodes.free_arcs).reshape(len(batch), -1)
    for step, own, expected in zip(batch, lengths, lengths.sum(axis=1).tolist(), strict=True):
        if not len(step.potentials):
            own[:] = 0
        elif len(step.potentials) != expected:
            raise Rejected("its potentials have the wrong length", step.assertion.step)
    return lengths.ravel()
