"""Random problems with sizes and rules, and their answers by enumeration in fractions.

Only `stated` calls the product. A rule is held as the name of its function, and its arguments.
"""

import math
from fractions import Fraction
from itertools import combinations, product

import numpy as np

import ibmcpp

RULES = ("together", "apart", "within", "beyond", "only_at", "count", "moves", "row")
KINDS = ("sizes", "resources", "least", "decimals", "tight", "twins", "signed", "unplaced")


def random_rule(rng, name, f, n):
    a, b, c = rng.permutation(f)[:3].tolist()
    some = rng.permutation(n)[: rng.integers(1, n)].tolist()
    coefficients = rng.integers(-3, 9, (f, n))
    return name, {
        "together": lambda: (a, b),
        "apart": lambda: (a, b, c)[: rng.integers(2, 4)],
        "within": lambda: (a, b, int(rng.integers(1, 6))),
        "beyond": lambda: (a, b, int(rng.integers(2, 7))),
        "only_at": lambda: (a, some),
        "count": lambda: ([a, b, c], some, *sorted(rng.integers(4, size=2).tolist())),
        "moves": lambda: (rng.permutation(max(f, n))[:f] % n, int(rng.integers(f))),
        "row": lambda: (coefficients, int(rng.integers(-5, f)), int(rng.integers(f, 3 * f))),
    }[name]()


def random_job(rng, kind, rules=(), f=6, n=3):
    """Arguments for `stated`. The kind "single" has no sizes, and one facility at a location."""
    low = -9 if kind == "signed" else 0
    flow = rng.integers(low, 10, (f, f)) * (rng.random((f, f)) < 0.7)
    job = {"flow": flow, "distance": rng.integers(low, 10, (n, n))}
    job |= {"linear": rng.integers(low, 20, (f, n)), "maximize": kind == "signed" and f % 2 == 0}
    job["rules"] = [random_rule(rng, name, f, n) for name in rules]
    if kind == "single":
        return job
    size = rng.integers(1, 9, (f, 2) if kind == "resources" else f)
    room = size.sum(axis=0) / n * (1 if kind == "tight" else 1.4)
    job |= {"size": size, "capacity": np.ceil(room + rng.integers(-1, 2, (n, *size.shape[1:])))}
    if kind == "least":
        job["least"] = rng.integers(size.sum() // n + 1, size=n)
    if kind == "decimals":
        job |= {"size": size / 10, "capacity": job["capacity"] / 10, "flow": flow / 4}
    if kind == "twins":
        zones = np.arange(n) // 2
        job["distance"] = np.where(zones[:, None] == zones, 1, 4) - np.eye(n, dtype=int)
        job |= {"linear": 0 * job["linear"], "capacity": np.full(n, math.ceil(room))}
    if kind == "unplaced":
        job |= {"unplaced": rng.integers(20, 90, f), "capacity": job["capacity"] // 2}
    return job


def stated(job):
    rules = [getattr(ibmcpp.rules, name)(*arguments) for name, arguments in job.get("rules", ())]
    return ibmcpp.QAP(**job | {"rules": rules}, triangle="as-written")


def tenths(numbers, count):
    """A row for each of `count` facilities or locations, and a column for each resource."""
    whole = np.rint(10 * np.asarray(numbers)).astype(int)
    return whole.reshape(count, -1) if whole.ndim else np.full((count, 1), whole)


def keeps(p, name, arguments, distance):
    """A facility that stays out is at no location, and at no distance from another."""
    first, second, *rest = arguments
    if name in ("within", "beyond"):
        between = distance[p[first], p[second]]
        is_out = min(p[first], p[second]) < 0
        return is_out or (between <= rest[0] if name == "within" else between >= rest[0])
    if name == "count":
        return rest[0] <= sum(p[i] in second for i in first) <= rest[1]
    if name == "row":
        return second <= sum(first[i, k] for i, k in enumerate(p) if k >= 0) <= rest[0]
    return {
        "together": lambda: len({p[i] for i in arguments}) == 1,
        "apart": lambda: all(p[i] != p[j] or p[i] < 0 for i, j in combinations(arguments, 2)),
        "only_at": lambda: p[first] in (*second, -1),
        "moves": lambda: sum(x != y for x, y in zip(p, first, strict=True)) <= second,
    }[name]()


def enumerate_job(job):
    """The cost of every solution."""
    (f, n), distance = job["linear"].shape, job["distance"]
    out = [-1] * ("unplaced" in job)
    plans = np.array(list(product([*range(n), *out], repeat=f)))
    size, most = tenths(job.get("size", 1), f), tenths(job.get("capacity", 1), n)
    for k, least in enumerate(tenths(job.get("least", 0), n)):
        loads = (plans == k) @ size
        plans = plans[((least <= loads) & (loads <= most[k])).all(axis=1)]
    quarters = (4 * job["flow"]).astype(int)
    linear = np.c_[job["linear"], job.get("unplaced", np.zeros(f, int))]
    paid = quarters * np.pad(distance, (0, 1))[plans[:, :, None], plans[:, None]]
    costs = paid.sum(axis=(1, 2)) + 4 * linear[np.arange(f), plans].sum(axis=1)
    return {
        p: Fraction(cost, 4)
        for p, cost in zip(map(tuple, plans.tolist()), costs.tolist(), strict=True)
        if all(keeps(p, *rule, distance) for rule in job.get("rules", ()))
    }


def optimum(job):
    costs = enumerate_job(job).values()
    return (max if job.get("maximize") else min)(costs, default=None)
