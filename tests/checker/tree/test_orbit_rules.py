"""Rule 8 loses no cost, gives the masks that the specification says, and resists forgery."""

import tracemalloc
from collections import Counter

import numpy as np
import pytest

import ibmcpp
from forge import ALPHA, BRANCH, NO_CLAIM, ORBITS, STARS, Proof
from ibmcpp._format.frames import Step
from ibmcpp.checker.team import Team
from ibmcpp.checker.tree import nodes as _tree_nodes
from ibmcpp.checker.tree import problem as _tree_problem
from ibmcpp.checker.tree.queue import Queue
from ibmcpp.checker.tree.rules import Rules
from oracle import grid
from orbits import (
    SHAPES,
    assignments,
    automorphisms,
    branches,
    free_points,
    suits,
    symmetric_form,
)
from stars import enumerate_form, general

# Facilities 0 and 1 are twins, and so are 2 and 3. The four locations lie in a row.
FLOW = np.array([[0, 3, 1, 1], [3, 0, 1, 1], [1, 1, 0, 0], [1, 1, 0, 0]])
TWINS = general(FLOW, grid(1, 4))
SAME, MIRROR, FIRST_TWO = [0, 1, 2, 3], [3, 2, 1, 0], [1, 0, 2, 3]


@pytest.fixture
def reason(tmp_path):
    def check(steps, problem=TWINS, claim=NO_CLAIM, version=2):
        header = {"rules": "tree", "problem": problem._standard.digest()}
        path = Proof(header, steps, claim, version).save(tmp_path / "proof")
        return ibmcpp.check(path, problem).reason

    return check


def orbital(members, maps, line=(0, 0), name=()):
    return ORBITS, [name, line, members, np.ravel(maps)]


class RandomTree:
    """Random steps of rules 1 and 8, and removals that enumeration justifies. `open` has the mask
    of each open node by the specification, and `rules` is the checker's account of the same."""

    def __init__(self, rng, form):
        self.rng, self.n, self.group = rng, len(form["flow"]), automorphisms(**form)
        problem = general(**form)._standard
        solutions, costs = enumerate_form(**form)
        self.costs = {frozenset(enumerate(p)): c for p, c in zip(solutions, costs, strict=True)}
        self.floor = int(rng.choice(costs)) + 1
        self.rules, self.seen = Rules(problem, 2, Team()), Counter()
        self.open = {(): set(map(tuple, np.argwhere(problem.allowed).tolist()))}

    def grow(self):
        """Take a step on some node, unless all are complete."""
        if not (unfinished := [pairs for pairs in self.open if len(pairs) < self.n]):
            return False
        pairs = unfinished[self.rng.integers(len(unfinished))]
        step = self.rng.choice([self.by_orbits, self.by_orbits, self.by_skipping, self.by_removal])
        rule, arrays = step(pairs, self.open.pop(pairs))
        arrays = [np.ravel(each).astype(int) for each in (pairs, *arrays)]
        self.rules.apply(Step(1, rule, arrays))
        return True

    def line_and_maps(self, pairs):
        side = int(self.rng.integers(2))
        some = self.group[self.rng.integers(len(self.group), size=self.rng.integers(80))]
        maps = [image for image in some.tolist() if suits(pairs, image)][:4]
        return side, int(self.rng.choice(free_points(self.n, pairs, side))), maps

    def add_children(self, pairs, side, index, children):
        for member, mask in children.items():
            self.open[(*pairs, *assignments(side, [index], [member]))] = mask

    def by_orbits(self, pairs, mask):
        side, index, maps = self.line_and_maps(pairs)
        children = branches(self.rng, self.n, pairs, mask, side, index, maps)
        self.add_children(pairs, side, index, children)
        self.seen["narrower"] += any(each != mask for each in children.values())
        self.seen["moved"] += any(image[0][i] != i for image in maps for i, _ in pairs)
        self.seen["asymmetric"] += any((s[i], p[k]) not in mask for s, p in maps for i, k in mask)
        return ORBITS, [[side, index], list(children), maps]

    def by_skipping(self, pairs, mask):
        side, index, _ = self.line_and_maps(pairs)
        taken = [pair[1 - side] for pair in pairs]
        maps = self.group[(self.group[:, side] == range(self.n)).all(axis=1), 1 - side]
        maps = maps[(maps[:, taken] == taken).all(axis=1)]
        # The source of a skipped member may be outside the mask.
        order, sources, members, skipped = free_points(self.n, pairs, 1 - side), [], [], {}
        for member in self.rng.permutation(order).tolist():
            onto = maps[(maps[:, sources] == member).any(axis=1)]
            is_allowed = assignments(side, [index], [member]) <= mask
            if is_allowed and len(onto):
                skipped[member] = onto[0]
            else:
                sources.append(member)
                members += [member] * is_allowed
        self.add_children(pairs, side, index, dict.fromkeys(members, mask))
        self.seen["skipped"] += len(skipped)
        return BRANCH, [[side, index], members, list(skipped), list(skipped.values())]

    def by_removal(self, pairs, mask):
        needed = set().union(*(p for p in self.within(pairs, mask) if self.costs[p] < self.floor))
        removed = [pair for pair in sorted(mask - needed) if self.rng.random() < 0.3]
        self.open[pairs] = mask.difference(removed)
        entries, duals = [i * self.n + k for i, k in removed], [0] * (self.n - len(pairs))
        return STARS, [[-(10**6), self.floor], entries, duals, [1, 0, 0], [], [], []]

    def within(self, pairs, mask):
        return [p for p in self.costs if p.issuperset(pairs) and p.difference(pairs) <= mask]


@pytest.mark.parametrize("shape", SHAPES)
def test_every_cost_below_the_floor_reaches_a_leaf(shape, monkeypatch):
    """The removals are true but have no numbers, so the checker is told to believe them."""
    monkeypatch.setattr(Queue, "add_stars", lambda *_: None)
    rng, seen = np.random.default_rng(SHAPES.index(shape)), Counter()
    for _ in range(25):
        form = symmetric_form(rng, int(rng.integers(4, 6)), shape)
        if not len(enumerate_form(**form)[0]):
            continue
        tree = RandomTree(rng, form)
        while tree.grow():
            pass
        masks = {
            tuple(zip(name[::2], name[1::2], strict=True)): np.argwhere(node.mask.allowed())
            for name, node in tree.rules._open
        }
        assert {pairs: set(map(tuple, mask)) for pairs, mask in masks.items()} == tree.open
        reached = {tree.costs[frozenset(pairs)] for pairs in tree.open}
        assert reached >= {cost for cost in tree.costs.values() if cost < tree.floor}
        seen += tree.seen
    assert seen.keys() >= {"narrower", "skipped", "asymmetric"}
    assert seen["moved"] or shape == "idle"


def test_the_worked_example_of_the_specification(reason):
    steps = [
        orbital([0, 1], [FIRST_TWO, SAME, SAME, MIRROR]),
        (ALPHA, [[0, 0], [20, 20], [], [0, 0, 0]]),
        (ALPHA, [[0, 1], [18, 18], [], [0, 0, 0]]),
    ]
    claim = {"solution": [1, 2, 0, 3], "cost": 18, "bound": 18}
    assert reason(steps, claim=claim) is None
    assert reason(steps, claim=claim, version=1) == "step 1: its rule needs format version 2"


def test_a_child_has_the_bound_of_its_parent_and_must_be_closed(reason):
    steps = [(ALPHA, [[], [14, 99], [], [0] * 4]), orbital([3, 1], [SAME, MIRROR])]
    assert reason(steps, claim=NO_CLAIM | {"bound": 14}) is None
    found = reason(steps, claim=NO_CLAIM | {"bound": 15})
    assert found == "step 2: no step closes the node [(0, 3)]"


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (orbital([0], [SAME, MIRROR]), "not one for each orbit"),
        (orbital([], [SAME, MIRROR]), "not one for each orbit"),
        (orbital([0, 3], [SAME, MIRROR]), "not one for each orbit"),
        (orbital([0, 1, 2], [SAME, MIRROR]), "not one for each orbit"),
        (orbital([0, 1, 1], [SAME, MIRROR]), "not one for each orbit"),
        (orbital([0, 1], []), "not one for each orbit"),
        (orbital([0, 1], [SAME, MIRROR], line=[1, 0]), "not one for each orbit"),
        (orbital([0, -2], [SAME, MIRROR]), "out of range"),
        (orbital([0, 4], [SAME, MIRROR]), "out of range"),
        (orbital([0] * 5, []), "too many branches"),
        (orbital(SAME, [], line=[2, 0]), "line is malformed"),
        (orbital(SAME, [], line=[0]), "line is malformed"),
        (orbital(SAME, [], line=[0, 4]), "line is not free"),
        (orbital(SAME, [], line=[1, -1]), "line is not free"),
        (orbital([0, 1], [MIRROR]), "wrong length"),
        (orbital(SAME, [SAME, SAME] * 4097), "wrong length"),
        (orbital([0, 1], [SAME, [3, 2, 2, 0]]), "not a permutation"),
        (orbital(SAME, [[0, 0, 2, 3], SAME]), "not a permutation"),
        (orbital([0, 1], [SAME, [-1, 2, 1, 0]]), "not a permutation"),
        (orbital([0, 1], [SAME, [2**16 + 3, 2, 1, 0]]), "not a permutation"),
        (orbital([0, 2, 3], [SAME, FIRST_TWO]), "no automorphism"),
        (orbital(SAME, [MIRROR, SAME]), "no automorphism"),
        (orbital([0, 1], [SAME, MIRROR, MIRROR, SAME]), "no automorphism"),
        (orbital([0, 1], [FIRST_TWO, MIRROR]), "both sides"),
    ],
)
def test_a_forged_step(step, cause, reason):
    found = reason([step])
    assert found.startswith("step 1: ")
    assert cause in found


ONE = np.outer([1, 0, 0, 0], [1, 0, 0, 0])
ARC = np.outer([1, 0, 0, 0], [0, 0, 1, 0])


@pytest.mark.parametrize(
    "change",
    [
        {"linear": ONE},
        {"allowed": ONE == 0},
        {"terms": [(ARC, ARC)]},
        {"flow": FLOW + ARC, "distance": grid(1, 4) + ARC},
        {"flow": FLOW + ARC.T, "distance": grid(1, 4) + ARC.T},
        {"flow": FLOW + ONE, "distance": grid(1, 4) + ONE},
    ],
)
@pytest.mark.parametrize(
    "step", [orbital(SAME, [FIRST_TWO, SAME]), orbital([0, 1], [SAME, MIRROR])]
)
def test_a_map_must_keep_all_of_the_problem(step, change, reason):
    problem = general(**{"flow": FLOW, "distance": grid(1, 4)} | change)
    assert reason([step]) is None
    assert reason([step], problem) == "step 1: a map is no automorphism"


def placing(*pairs):
    """Steps of rule 1 that open the node with these assignments."""
    names = [np.ravel(pairs[:depth]) for depth in range(len(pairs))]
    return [
        (BRANCH, [name, [0, i], sorted(set(SAME) - set(name[1::2])), [], []])
        for name, (i, _) in zip(names, pairs, strict=True)
    ]


def test_placed_twins_may_change_places(reason):
    """The linear costs are kept by the two sides together, and by neither alone."""
    problem = general(
        FLOW, grid(1, 4), np.outer([1, 0, 0, 0], SAME) + np.outer([0, 1, 0, 0], MIRROR)
    )
    step = orbital([1], [FIRST_TWO, MIRROR], [0, 2], [0, 0, 1, 3])
    assert reason([*placing((0, 0), (1, 3)), step], problem) is None


@pytest.mark.parametrize(
    ("pairs", "image"),
    [
        ([(0, 0), (1, 3)], [SAME, MIRROR]),
        ([(0, 0), (1, 3)], [FIRST_TWO, SAME]),
        ([(0, 0), (1, 1)], [FIRST_TWO, MIRROR]),
        ([(0, 0)], [FIRST_TWO, SAME]),
        ([(0, 0)], [SAME, MIRROR]),
    ],
)
def test_a_map_that_moves_the_node(pairs, image, reason):
    steps = [*placing(*pairs), orbital([2], image, [0, 2], np.ravel(pairs))]
    assert reason(steps) == f"step {len(steps)}: a map moves the node"


def test_an_assigned_point_is_no_line_and_no_member(reason):
    assert "not free" in reason([*placing((0, 0)), orbital([1, 2, 3], [], [1, 0], [0, 0])])
    assert "each orbit" in reason([*placing((0, 0)), orbital(SAME, [], [0, 1], [0, 0])])


@pytest.mark.parametrize("removed", [0, 3, 4, 7])
def test_one_removed_assignment_kills_its_orbit(removed, reason):
    removal, maps = (ALPHA, [[], [0, 2], [removed], [0] * 4]), [FIRST_TWO, SAME, SAME, MIRROR]
    assert reason([removal, orbital([2], maps)]) is None
    for members in ([], [0, 2], [3, 2]):
        assert "each orbit" in reason([removal, orbital(members, maps)])


@pytest.mark.parametrize(
    ("removed", "members", "maps", "masks"),
    [
        ([0], [1, 2], [], 1),
        ([], [0, 1, 2], [FIRST_TWO, SAME], 3),
        ([4], [1, 2], [FIRST_TWO, SAME], 2),
        ([0], [1, 2], [FIRST_TWO, SAME], 3),
    ],
)
def test_a_mask_counts_only_if_it_differs(removed, members, maps, masks, reason, monkeypatch):
    """Three siblings hold on to the parent's mask, whether or not a child shares it."""
    steps = [
        (ALPHA, [[], [0, 2], removed, [0] * 4]),
        (BRANCH, [[], [0, 3], SAME, [], []]),
        orbital(members, maps, name=[3, 3]),
    ]
    monkeypatch.setattr(_tree_nodes, "MAX_MASK_ENTRIES", 16 * masks)
    assert reason(steps) is None
    if masks > 1:
        monkeypatch.setattr(_tree_nodes, "MAX_MASK_ENTRIES", 16 * masks - 1)
        assert reason(steps).startswith("step 3: it leaves more nodes open")


def test_the_children_of_a_step_take_the_room_of_one_mask():
    n = 1000
    rules = Rules(general(*np.zeros((2, n, n), dtype=int))._standard, 2, Team())
    exchange = np.r_[1, 0, 2:n, :n]
    tracemalloc.start()
    try:
        rules.apply(Step(1, ORBITS, [np.arange(0), np.array([0, 0]), np.arange(n), exchange]))
        held, _ = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert len(list(rules._open)) == n
    assert held < 10 * n * n // 8


def test_only_so_many_maps_are_remembered(monkeypatch):
    monkeypatch.setattr(_tree_problem, "_REMEMBERED_BYTES", 1000)
    form = _tree_problem.NormalForm(general(*np.zeros((2, 4, 4), dtype=int))._standard)
    form.confirm_automorphisms(automorphisms(*np.zeros((2, 4, 4))).astype(np.int16))
    assert 0 < len(form._automorphisms) < 10
