"""The largest connected sets that reach a share of true discoveries.

The sets {p <= t} split into clusters that only merge as t grows, so all of them form a tree. Each test is a node,
which stands for the cluster that it completes (Chen, Goeman, Krebs, Meijer and Weeda 2023).
"""

import numpy as np

from pdmt._types import Floats, Ints
from pdmt.bounds._bound import Bound, ranks_in_runs
from pdmt.procedures._engine._family import DEFAULT_TOLERANCE
from pdmt.procedures._engine._sorting import order_by_code
from pdmt.spatial._graph import Edges
from pdmt.spatial._merge_tree import merge_tree


def clusters_reaching(bound: Bound, p: Floats, by_p: Ints, edges: Edges, min_tdp: float) -> Ints:
    """Label the maximal clusters whose bound reaches ``min_tdp``, with numbers above 0 in no order.

    ``by_p`` lists the members that take part, by increasing p. The edges and the labels follow that list.
    """
    if not by_p.size:
        return np.zeros(0, np.int64)
    tree = merge_tree(by_p.size, edges)
    places = tree.starts + tree.sizes - 1
    row = np.empty_like(by_p)
    row[places] = by_p
    # No threshold separates equal p-values, so a node that ties with its parent is no cluster.
    ordered = np.append(p[by_p], np.inf)
    nodes = np.flatnonzero(ordered[:-1] < ordered[tree.parents])
    nodes = nodes[order_by_code(tree.starts[nodes])]
    return _label_row(bound, row, tree.starts[nodes], tree.sizes[nodes], min_tdp)[places]


def _label_row(bound: Bound, row: Ints, starts: Ints, sizes: Ints, min_tdp: float) -> Ints:
    """Label the clusters along the merge tree's row, sorted by start and then by size.

    The clusters that share a start are nested, so one curve gives all their bounds.
    """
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
