"""Connected sets on a grid: above one threshold, or the largest that reach a share of true discoveries.

The sets {p <= t} split into clusters that only merge as t grows, so all of them form a tree. Each test is a node,
which stands for the cluster that it completes (Chen, Goeman, Krebs, Meijer and Weeda 2023).
"""

from dataclasses import dataclass

import numpy as np
import scipy

from pdmt._types import Bools, Floats, Ints
from pdmt.bounds._bound import Bound, ranks_in_runs
from pdmt.procedures._engine._family import DEFAULT_TOLERANCE
from pdmt.procedures._engine._sorting import order_by_code


def largest_first(labels: Ints) -> Ints:
    """Number the sets 1, 2, ... by falling size, and by their first entry where sizes tie. 0 stays."""
    flat = labels.reshape(-1)
    inside = np.flatnonzero(flat)
    sizes = np.bincount(flat[inside], minlength=1)
    firsts = np.full(sizes.size, flat.size)
    np.minimum.at(firsts, flat[inside], inside)
    numbers = np.zeros(sizes.size, np.int32)
    n_sets = np.count_nonzero(sizes)
    numbers[np.lexsort((firsts, -sizes))[:n_sets]] = np.arange(1, n_sets + 1)
    return numbers[labels]


def connected_sets(inside: Bools, connectivity: int) -> Ints:
    structure = scipy.ndimage.generate_binary_structure(inside.ndim, connectivity)
    return largest_first(scipy.ndimage.label(inside, structure)[0])


def _neighbours(ranks: Ints, connectivity: int) -> tuple[Ints, Ints]:
    """Each pair of neighbouring ranks once, the lower first. A rank of -1 has none."""
    steps = np.argwhere(scipy.ndimage.generate_binary_structure(ranks.ndim, connectivity)) - 1
    cut = {-1: slice(1, None), 0: slice(None), 1: slice(None, -1)}
    lows, highs = [], []
    for step in steps[: len(steps) // 2].tolist():
        here, there = ranks[tuple(cut[each] for each in step)], ranks[tuple(cut[-each] for each in step)]
        both = (here >= 0) & (there >= 0)
        here, there = here[both], there[both]
        lows.append(np.minimum(here, there))
        highs.append(np.maximum(here, there))
    return np.concatenate(lows), np.concatenate(highs)


@dataclass(frozen=True)
class _Tree:
    """For each node, in order of p. Laid out in a row, its cluster is the ``size`` tests from ``start`` on."""

    # A root has the number of nodes.
    parents: Ints
    sizes: Ints
    starts: Ints


def _merge(lows: Ints, highs: Ints, n_nodes: int) -> tuple[Ints, Ints]:
    """The parent and the size of each node, by union-find."""
    # Only the edges of a spanning tree ever join two clusters, and SciPy finds those faster than Python can.
    graph = scipy.sparse.csr_matrix((highs.astype(float), (highs, lows)), shape=(n_nodes, n_nodes))
    edges = scipy.sparse.csgraph.minimum_spanning_tree(graph, overwrite=True).tocoo()
    lows, highs = np.minimum(edges.row, edges.col), np.maximum(edges.row, edges.col)
    order = order_by_code(highs)
    parents, sizes, latest = [n_nodes] * n_nodes, [1] * n_nodes, list(range(n_nodes))
    for node, high in zip(lows[order].tolist(), highs[order].tolist(), strict=True):
        while latest[node] != node:
            latest[node] = latest[latest[node]]
            node = latest[node]
        parents[node] = latest[node] = high
        sizes[high] += sizes[node]
    return np.array(parents), np.array(sizes)


def _grow(ranks: Ints, n_nodes: int, connectivity: int) -> _Tree:
    parents, sizes = _merge(*_neighbours(ranks, connectivity), n_nodes)
    # The largest child comes first, so a test lies under at most log2(m) different starts.
    siblings = np.lexsort((-sizes, parents))
    before = sizes[siblings].cumsum() - sizes[siblings]
    starts, above = np.zeros(n_nodes + 1, np.int64), np.append(parents, n_nodes)
    starts[siblings] = before - before[np.arange(n_nodes) - ranks_in_runs(parents[siblings])]
    # Add up the offsets along the way to the root, doubling the stride.
    while (above != n_nodes).any():
        starts, above = starts + starts[above], above[above]
    return _Tree(parents, sizes, starts[:-1])


def clusters_reaching(bound: Bound, p: Floats, by_p: Ints, ranks: Ints, min_tdp: float, connectivity: int) -> Ints:
    """Label the maximal clusters whose bound reaches ``min_tdp``.

    ``by_p`` lists the members that take part, by increasing p. The grid ``ranks`` has their places in it, and -1.
    """
    if not by_p.size:
        return np.zeros(ranks.shape, np.int32)
    tree = _grow(ranks, by_p.size, connectivity)
    places = tree.starts + tree.sizes - 1
    row = np.empty_like(by_p)
    row[places] = by_p
    # No threshold parts equal p-values, so a node that ties with its parent is no cluster.
    ordered = np.append(p[by_p], np.inf)
    nodes = np.flatnonzero(ordered[:-1] < ordered[tree.parents])
    nodes = nodes[order_by_code(tree.starts[nodes])]
    labels = _label_row(bound, row, tree.starts[nodes], tree.sizes[nodes], min_tdp)
    return largest_first(np.append(labels[places], 0)[ranks])


def _label_row(bound: Bound, row: Ints, starts: Ints, sizes: Ints, min_tdp: float) -> Ints:
    """Clusters come by start, then by size. Those of one start are a chain, which one curve bounds."""
    ends = np.flatnonzero(np.diff(starts, append=row.size)) + 1
    begins, longest = np.append(0, ends[:-1]), sizes[ends - 1]
    chains = np.repeat(np.arange(ends.size), longest)
    members = row[starts[begins][chains] + ranks_in_runs(chains)]
    most_true = longest - bound.max_false_by_set(members, chains, ends.size)
    needed = sizes * (min_tdp * (1 - DEFAULT_TOLERANCE))
    labels = np.zeros(row.size, np.int64)
    # A chain starts before those that branch off it, so a cluster is met before the clusters inside it.
    for chain in np.flatnonzero(most_true >= needed[begins]).tolist():
        start, span = starts[begins[chain]], slice(begins[chain], ends[chain])
        if labels[start]:
            continue
        within_reach = sizes[span][needed[span] <= most_true[chain]]
        min_true = within_reach - bound.curve(row[start : start + within_reach[-1]])[within_reach - 1]
        labels[start : start + within_reach[min_true >= needed[span][: within_reach.size]].max(initial=0)] = chain + 1
    return labels
