"""Connected sets, and the labels that stand for them: 1, 2, ... from the largest, -1, -2, ... and 0 outside."""

import numpy as np
import scipy

from pdmt._types import Array, Floats, Ints
from pdmt.spatial._graph import Edges, Lattice


def components(n_nodes: int, edges: Edges) -> Ints:
    """The number of each node's connected set, from 0."""
    if not edges[0].size:
        return np.arange(n_nodes)
    matrix = scipy.sparse.csr_matrix((np.ones(edges[0].size), edges), shape=(n_nodes, n_nodes))
    return scipy.sparse.csgraph.connected_components(matrix, directed=False)[1]


def largest_first(labels: Ints, areas: Floats | None = None) -> Ints:
    """Renumber flat labels on each side by falling extent, and by their first entry where extents tie."""
    inside = np.flatnonzero(labels)
    used, firsts, codes = np.unique(labels[inside], return_index=True, return_inverse=True)
    extents = np.bincount(codes, None if areas is None else areas[inside], used.size)
    n_negative = np.count_nonzero(used < 0)
    numbers = np.empty(used.size, np.int32)
    numbers[np.lexsort((firsts, -extents, used > 0))] = np.r_[-1 : -n_negative - 1 : -1, 1 : used.size - n_negative + 1]
    renumbered = np.zeros(labels.size, np.int32)
    renumbered[inside] = numbers[codes]
    return renumbered


def connected_sets(lattice: Lattice, sides: Array, areas: Floats | None = None) -> Ints:
    """Label the connected sets of flat entries that have the same whole number, other than 0, and keep its sign."""
    inside = np.flatnonzero(sides)
    (firsts, seconds), side = lattice.edges(inside), sides[inside]
    alike = side[firsts] == side[seconds]
    labels = np.zeros(sides.size, np.int64)
    labels[inside] = (components(inside.size, (firsts[alike], seconds[alike])) + 1) * np.where(side < 0, -1, 1)
    return largest_first(labels, areas)


def apart_by_family(labels: Ints, families: Ints) -> Ints:
    """Give the clusters of all families numbers of their own, where each family has counted from 1."""
    return largest_first(labels + np.sign(labels) * families.astype(np.int64) * int(np.abs(labels).max(initial=0)))
