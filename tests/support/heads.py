"""The Gilmore-Lawler bound from its definition. Nothing here calls the product."""

import numpy as np

from oracle import placements


def gilmore_lawler(flow, distance, linear=None, forbidden=(), head=()):
    """The bound of the permutations with the pairs of `head`, or infinity if there is none.

    An open facility pays the least that its flows to the other open ones could cost.
    """
    n, head = len(flow), dict(head)
    linear = np.zeros((n, n)) if linear is None else np.array(linear, dtype=float)
    for i, k in forbidden:
        linear[i, k] = np.inf
    facilities = [i for i in range(n) if i not in head]
    locations = [k for k in range(n) if k not in head.values()]
    bound = sum(flow[i, j] * distance[head[i], head[j]] for i in head for j in head)
    bound += sum(linear[pair] for pair in head.items())
    costs = np.zeros((len(facilities), len(locations)))
    for (row, column), _ in np.ndenumerate(costs):
        i, k = facilities[row], locations[column]
        flows = flow[i, [j for j in facilities if j != i]]
        distances = distance[k, [l for l in locations if l != k]]
        costs[row, column] = linear[i, k] + flow[i, i] * distance[k, k]
        costs[row, column] += _least_assignment(np.outer(flows, distances))
        for j, l in head.items():
            costs[row, column] += flow[i, j] * distance[k, l] + flow[j, i] * distance[l, k]
    return bound + _least_assignment(costs)


def _least_assignment(costs):
    m = len(costs)
    if m > 7:
        from scipy.optimize import linear_sum_assignment

        return costs[linear_sum_assignment(costs)].sum()
    return costs[np.arange(m), placements(m, m)].sum(axis=1).min() if m else 0
