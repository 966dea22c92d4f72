"""Graphs of hypotheses by closed testing, in exact fractions. A p-value of None is not tested."""

from fractions import Fraction
from itertools import combinations, pairwise


def _weights_within(kept, weights, edges):
    """Remove the other hypotheses one at a time."""
    left = list(range(len(weights)))
    for j in [j for j in left if j not in kept]:
        left.remove(j)
        weights = {i: weights[i] + weights[j] * edges[j][i] for i in left}
        room = {i: 1 - edges[i][j] * edges[j][i] for i in left}
        edges = {
            i: {k: (edges[i][k] + edges[i][j] * edges[j][k]) / room[i] if room[i] and i != k else 0 for k in left}
            for i in left
        }
    return weights


def closed_testing(p, weights, edges):
    """Each adjusted value is the largest weighted Bonferroni p-value of an intersection that holds it."""
    adjusted = [Fraction(0)] * len(p)
    for size in range(1, len(p) + 1):
        for kept in combinations(range(len(p)), size):
            within = _weights_within(kept, weights, edges)
            local = min([1, *(Fraction(p[i]) / within[i] for i in kept if within[i] and p[i] is not None)])
            for i in kept:
                adjusted[i] = max(adjusted[i], local)
    return [float("nan") if value is None else float(each) for value, each in zip(p, adjusted, strict=True)]


def chain(order):
    """The edges from each hypothesis of the order to the next."""
    following = dict(pairwise(order))
    return [[Fraction(following.get(i) == k) for k in range(len(order))] for i in range(len(order))]


def fallback(p, weights, alpha):
    reject, level = [], 0
    for value, weight in zip(p, weights, strict=True):
        level += alpha * weight
        reject.append(level > 0 and value <= level)
        level *= reject[-1]
    return reject
