"""Clusters, TFCE and their permutation tests, straight from the definitions. A map is a dict from place to value."""

import itertools

import numpy as np


def on_grid(shape, joins, connectivity=1):
    """The test of whether two places are neighbours. A join is "line", "ring", None or a matrix."""

    def are_neighbours(a, b):
        moved = [(axis, i, j) for axis, (i, j) in enumerate(zip(a, b, strict=True)) if i != j]
        if any(joins[axis] is None for axis, _, _ in moved):
            return False
        if any(not isinstance(joins[axis], str) for axis, _, _ in moved):
            axis, i, j = moved[0]
            return len(moved) == 1 and bool(joins[axis][i][j] or joins[axis][j][i])
        steps = {"line": lambda n: {1}, "ring": lambda n: {1, n - 1}}
        return 0 < len(moved) <= connectivity and all(abs(i - j) in steps[joins[ax]](shape[ax]) for ax, i, j in moved)

    return are_neighbours


def connected(places, are_neighbours):
    left, found = set(places), []
    while left:
        cluster = [left.pop()]
        for place in cluster:
            joining = {other for other in left if are_neighbours(place, other)}
            left -= joining
            cluster += joining
        found.append(frozenset(cluster))
    return found


def clusters(values, threshold, are_neighbours, signs=(1, -1)):
    return [
        cluster
        for sign in signs
        for cluster in connected([at for at, value in values.items() if sign * value > threshold], are_neighbours)
    ]


def tfce(values, are_neighbours, areas, extent_power=0.5, height_power=2, signs=(1, -1)):
    """Between two successive heights the clusters do not change, so each slab is integrated on its own."""
    scores, power = dict.fromkeys(values, 0.0), height_power + 1
    for low, high in itertools.pairwise(sorted({0, *map(abs, values.values())})):
        for cluster in clusters(values, low, are_neighbours, signs):
            for place in cluster:
                scores[place] += sum(areas[at] for at in cluster) ** extent_power * (high**power - low**power) / power
    return scores


def cluster_values(values, threshold, are_neighbours, areas, by_mass, signs=(1, -1)):
    """The extent or mass of each place's cluster, and 0 outside."""
    found = dict.fromkeys(values, 0.0)
    for cluster in clusters(values, threshold, are_neighbours, signs):
        found |= dict.fromkeys(cluster, sum(areas[at] * (abs(values[at]) if by_mass else 1) for at in cluster))
    return found


def adjusted(maps, score):
    """``maps`` are the statistics of every rearrangement, the observed one first."""
    scored = [score(dict(np.ndenumerate(each))) for each in maps]
    maxima = np.array([max(each.values()) for each in scored])
    return np.reshape([np.mean(maxima >= value * (1 - 1e-9)) for value in scored[0].values()], np.shape(maps[0]))
