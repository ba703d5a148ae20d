"""Both checkers side by side, and seeded edits of proofs to tell them apart."""

import importlib.util
import json
import sys
from functools import partial

import numpy as np

import ibmcpp
from command import ROOT
from forge import ALPHA, CONFINED, END, PART, ROWS, STARS, Proof
from ibmcpp._export.standard import standard_json

SCRIPT = ROOT / "reference" / "checker.py"
_spec = importlib.util.spec_from_file_location("reference_checker", SCRIPT)
reference = sys.modules[_spec.name] = importlib.util.module_from_spec(_spec)
_spec.loader.exec_module(reference)

NOTHING = (None, None, None)  # the verdict on a valid certificate that claims nothing
LOW = -(2**60)  # below every cost
EXTREMES = [2**15, 2**15 + 1, 2**31 - 1, 2**31, 2**32 + 1, 2**50, 2**56, 2**58, 2**62, 2**63 - 1]


class Checkers:
    """A verdict is "invalid", "error", or what the certificate proves, its cost and its bound."""

    def __init__(self, problem):
        self.problem = problem
        self.form, self.digest = reference.read_problem(
            json.loads(standard_json(problem._standard))
        )
        self.n = len(self.form.facilities)

    def verdict(self, path):
        """Their verdict, which must be the same."""
        (fast, why), (slow, because) = self._fast(path), self._reference(path)
        assert fast == slow, f"fast: {why or fast}; reference: {because or slow}"
        return fast

    def _fast(self, path):
        try:
            report = ibmcpp.check(path, self.problem, processes=1)
        except ibmcpp.InputError as error:
            return "error", error
        if not report:
            return "invalid", report.reason
        return (report.proves, report.exact_objective, report.exact_bound), None

    def _reference(self, path):
        try:
            with path.open("rb") as source:
                _, cost, bound = reference.check(source, self.form, self.digest)
        except reference.BadInput as error:
            return "error", error
        except reference.Invalid as error:
            return "invalid", error
        value = self.problem._standard.value
        numbers = (value(x) if isinstance(x, int) else None for x in (cost, bound))
        proves = {cost: "optimal", None: None, "infeasible": "infeasible"}.get(bound, "bound")
        return (proves, *numbers), None

    def replay(self, steps):
        """The reference checker's state after these steps."""
        state = reference.Proof(self.form)
        for rule, arrays in steps:
            state.step(rule, [np.asarray(each).tolist() for each in arrays])
        return state


def greatest(attempt, low, high):
    """The last number before `high` for which the reference checker lets the attempt pass."""
    while low + 1 < high:
        middle = (low + high) // 2
        try:
            attempt(middle)
            low = middle
        except reference.Invalid:
            high = middle
    return low


def pick(rng, choices):
    return choices[rng.integers(len(choices))]


def place_in(rng, proof, rules=(*range(12), ROWS, CONFINED)):
    """Each rule is as likely as any other, however few steps it has. None if there is none."""
    present = sorted({rule for rule, _ in proof.steps if rule in rules})
    rule = pick(rng, present) if present else None
    return pick(rng, [at for at, step in enumerate(proof.steps) if step[0] == rule] or [None])


def end_at(proof, place, checkers):
    """Keeps one step and those that lead to its node, and gives its new place.

    That is quick to check, and it claims no bound, so it is valid if its steps are. Each part
    states the best bound that is left to it.
    """
    rule, (name, *_) = proof.steps[place]
    name = name.tolist() if rule not in (PART, END) else []
    proof.steps = [
        (rule, arrays)
        for rule, arrays in proof.steps[: place + 1]
        if rule in (PART, END) or arrays[0].tolist() == name[: len(arrays[0])]
    ]
    for at, (rule, arrays) in enumerate(proof.steps):
        if rule == END:
            proved = checkers.replay(proof.steps[:at]).part.proved()
            arrays[0] = np.array([proved] if isinstance(proved, int) else [], dtype=int)
    place, rules = len(proof.steps) - 1, [rule for rule, _ in proof.steps]
    proof.steps += [(END, [[]])] * (rules.count(PART) - rules.count(END))
    proof.claim["bound"] = None
    return place


def end_anywhere(rng, proof, checkers):
    """A short proof may also stay whole, with its claim."""
    place = place_in(rng, proof)
    whole = len(proof.steps) < 30 and rng.random() < 0.3
    return place if whole else end_at(proof, place, checkers)


def other_number(rng, x, n):
    extreme = pick(rng, EXTREMES)
    near = [x + 1, x - 1, x + 1, x - 1, -x, 2 * x, 0, 1, -1, int(rng.integers(n + 1)), n * n]
    return min(max(pick(rng, [*near, extreme, -extreme, -extreme - 1]), -(2**63)), 2**63 - 1)


# Edits of the step at one place


def drop(rng, steps, at, n):
    del steps[rng.integers(at + 1)]


def swap(rng, steps, at, n):
    other = pick(rng, [at - 1, rng.integers(len(steps))])
    steps[at], steps[other] = steps[other], steps[at]


def repeat(rng, steps, at, n):
    steps.insert(at, steps[at])


def other_rule(rng, steps, at, n):
    """With as many arrays as some rule takes."""
    rule = pick(rng, [steps[at][0], *range(13), 254, 255])
    steps[at] = rule, [*steps[at][1], *[[]] * 13][: pick(rng, [1, 2, 4, 5, 8, 10, 12, 13])]


def change_number(rng, steps, at, n):
    if filled := [each for each in steps[at][1] if len(each)]:
        array = pick(rng, filled)
        index = rng.integers(len(array))
        array[index] = other_number(rng, int(array[index]), n)


def change_array(rng, steps, at, n):
    arrays = steps[at][1]
    which = rng.integers(len(arrays))
    old = arrays[which]
    shorter = [old[:-1], old[1:], old[:0], old[: len(old) // 2], old[:-n], old[: -2 * n]]
    longer = [np.append(old, rng.integers(n)), np.append(old, old[-1:]), np.tile(old, 2)]
    arrays[which] = pick(rng, [*shorter, *longer, old[::-1], rng.permutation(old), 0 * old, -old])


def thin_mask(rng, steps, at, n):
    """A step before this one removes random assignments, at a threshold that anything passes."""
    rule, (name, *_) = steps[at]
    if rule < PART or rule == CONFINED:
        removed = np.flatnonzero(rng.random(n * n) < pick(rng, [0.03, 0.2, 0.5, 0.8]))
        tested = [name, [LOW, LOW + 1], removed, [0] * (n - len(name) // 2)]
        if rule == STARS:  # The mask decides how many potentials there are.
            steps[at][1][5] = np.zeros(0, dtype=int)
        general = any(each == STARS for each, _ in steps)  # Rule 2 would not do for terms.
        steps.insert(at, (STARS, [*tested, [1, 0, 0], [], [], []]) if general else (ALPHA, tested))


def edit_step(edit):
    def mutants(rng, proof, checkers):
        at = end_anywhere(rng, proof, checkers)
        edit(rng, proof.steps, at, checkers.n)
        yield proof

    return mutants


# Edits of the rest


def change_claim(rng, proof, checkers):
    end_anywhere(rng, proof, checkers)
    claim, key = proof.claim, pick(rng, ["solution", "cost", "bound", "bound", "other"])
    old = claim.get(key)
    near = [None, "infeasible", True, 0, 1.0, "1", [], {}, 2**70, -(2**70)]
    if isinstance(old, int):
        near += [old + 1, old - 1, old - 7, float(old)] * 2
    elif isinstance(old, list):
        near += [old[::-1], old[1:], [*old, len(old)], [old[1], *old[1:]], [x - 1 for x in old]]
    claim[key] = pick(rng, near)
    if rng.random() < 0.3:
        claim["solution"] = claim["cost"] = None
    elif rng.random() < 0.3:
        solution = rng.permutation(checkers.n).tolist()
        claim["solution"], claim["cost"] = solution, checkers.form.cost(set(enumerate(solution)))
    yield proof


def change_header(rng, proof, checkers):
    end_anywhere(rng, proof, checkers)
    if rng.random() < 0.5:
        proof.version = pick(rng, [0, 1, 1, 1, 2, 3])
    else:
        wrong = [None, 1, "", "Tree", [], ["tree"], "0" * 64, checkers.digest.upper()]
        proof.header[pick(rng, ["rules", "problem", "other"])] = pick(rng, wrong)
    yield proof


# Pairs of mutants on either side of what the reference checker accepts. The fast checker agrees on
# both only if its arithmetic comes to the same number.


def sharp_claim(rng, proof, checkers):
    end_anywhere(rng, proof, checkers)
    state = checkers.replay(proof.steps)
    proved = max(state.whole.proved(), state.known)
    for bound in (proved, proved + 1) if isinstance(proved, int) else (LOW, "infeasible"):
        proof.claim["bound"] = bound
        yield proof


def sharp_step(rng, proof, checkers):
    """The greatest bound or threshold that a step proves with edited numbers, and one more."""
    if (at := place_in(rng, proof, reference.BOUNDS)) is None:
        return
    at = end_at(proof, at, checkers)
    n, (rule, arrays) = checkers.n, proof.steps[at]
    for array in arrays[3:]:
        if len(array) > 3 and array.max() > n and rng.random() < 0.3:
            array += rng.integers(0, 2 + array.max() // 50, len(array))
    if rng.random() < 0.5:
        thin_mask(rng, proof.steps, at, n)
        at += 1
    state = checkers.replay(proof.steps[:at])
    tree = state.part or state.whole
    node = tree.nodes[tuple(arrays[0].tolist())]
    free = tree.problem.at(node.placed, node.mask)
    of_removal = bool(free.allowed) and rng.random() < 0.5
    arrays[2] = [i * n + k for i, k in [pick(rng, sorted(free.allowed))]] if of_removal else []

    def claim(x):
        return [LOW, x] if of_removal else [x, x]

    try:
        bound = reference.BOUNDS[rule](free, *(each.tolist() for each in arrays[4:]))
    except reference.Invalid:
        best = LOW
    else:
        tests = partial(tree.tighten, node, free, bound, removed=arrays[2], us=arrays[3].tolist())
        best = greatest(lambda x: list(tests(claim(x))), LOW, -LOW)
    for x in (best, best + 1):
        arrays[1] = claim(x)
        yield proof


OF_A_STEP = drop, swap, repeat, other_rule, change_number, change_array, thin_mask
EDITS = {edit.__name__: edit_step(edit) for edit in OF_A_STEP} | {
    edit.__name__: edit for edit in (change_claim, change_header, sharp_claim, sharp_step)
}


def mutants(rng, proof, checkers, edit):
    steps = [(rule, [each.copy() for each in arrays]) for rule, arrays in proof.steps]
    return EDITS[edit](
        rng, Proof({**proof.header}, steps, {**proof.claim}, proof.version), checkers
    )
