"""The tree in which clusters merge as a threshold is lowered.

Nodes are numbered in the order in which they pass the threshold. Each stands for the cluster that it completes.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pdmt._types import Ints
from pdmt.spatial._graph import Edges


@dataclass(frozen=True)
class MergeTree:
    """Laid out in a row, the cluster of a node is the ``size`` nodes from its ``start`` on."""

    # The parent of each node. For a root it is the number of nodes.
    parents: Ints
    sizes: Ints
    starts: Ints


def _merge(n_nodes: int, edges: Edges) -> tuple[Ints, Ints]:
    """The parent and the size of each node, by union-find."""
    lows, highs = np.minimum(*edges), np.maximum(*edges)
    # Only the edges of a spanning tree ever join two clusters, and SciPy finds those faster than Python can.
    graph = scipy.sparse.csr_matrix((highs.astype(float), (highs, lows)), shape=(n_nodes, n_nodes))
    spanning = scipy.sparse.csgraph.minimum_spanning_tree(graph, overwrite=True).tocoo()
    lows, highs = np.minimum(spanning.row, spanning.col), np.maximum(spanning.row, spanning.col)
    order = highs.argsort(kind="stable")
    parents, sizes, latest = [n_nodes] * n_nodes, [1] * n_nodes, list(range(n_nodes))
    for node, high in zip(lows[order].tolist(), highs[order].tolist(), strict=True):
        while latest[node] != node:
            latest[node] = latest[latest[node]]
            node = latest[node]
        parents[node] = latest[node] = high
        sizes[high] += sizes[node]
    return np.array(parents), np.array(sizes)


def merge_tree(n_nodes: int, edges: Edges) -> MergeTree:
    parents, sizes = _merge(n_nodes, edges)
    # The largest child comes first, so a node lies under at most log2(n_nodes) different starts.
    siblings = np.lexsort((-sizes, parents))
    before = sizes[siblings].cumsum() - sizes[siblings]
    is_eldest = np.diff(parents[siblings], prepend=-1) != 0
    starts, above = np.zeros(n_nodes + 1, np.int64), np.append(parents, n_nodes)
    starts[siblings] = before - np.maximum.accumulate(before * is_eldest)
    # Add up the offsets along the way to the root, doubling the stride.
    while (above != n_nodes).any():
        starts, above = starts + starts[above], above[above]
    return MergeTree(parents, sizes, starts[:-1])
