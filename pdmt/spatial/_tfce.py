"""Exact threshold-free cluster enhancement (Smith and Nichols, 2009).

The extent of a feature's cluster is a step function of the height, so the integral is a sum along the merge tree.
"""

import importlib
from dataclasses import dataclass
from types import ModuleType

import numpy as np

from pdmt._types import Array, Floats
from pdmt.spatial._graph import Graph


def kernels() -> ModuleType:
    return importlib.import_module("pdmt.spatial._tfce_kernels")


@dataclass(frozen=True)
class Enhancement:
    """TFCE on one graph. It can be pickled, and shared by threads."""

    n_features: int
    n_edges: int
    # Rows of (first, second, length), each for the edges from first + i to second + i. A grid has few, and long ones.
    runs: Array
    areas: Floats | None
    extent_power: float
    height_power: float

    @classmethod
    def on(cls, graph: Graph, areas: Floats | None, extent_power: float, height_power: float) -> "Enhancement":
        return cls(graph.n_nodes, graph.ends.size, _runs(graph), areas, extent_power, height_power)

    def maxima(self, maps: Floats) -> Floats:
        """The largest score, of either sign, in each row."""
        sweep = _Sweep(self)
        return np.array([sweep.run(heights) for heights in maps])

    def scores(self, heights: Floats) -> Floats:
        """The score of every feature, without its sign."""
        sweep, scores = _Sweep(self), np.zeros(self.n_features)
        sweep.run(heights)
        scores[sweep.features()] = sweep.scores[1 : sweep.n_keys + 1]
        return scores


def _runs(graph: Graph) -> Array:
    firsts, seconds = graph.edges
    keys = (seconds - firsts).astype(np.int64) << 32 | firsts
    keys.sort()
    begins = np.ones(keys.size, bool)
    begins[1:] = np.diff(keys) != 1
    begins[:: kernels().LONGEST_RUN] = True
    starts = np.flatnonzero(begins)
    first = keys[starts] & 0xFFFFFFFF
    runs = np.column_stack([first, first + (keys[starts] >> 32), np.diff(starts, append=keys.size)])
    # In the order of memory.
    return runs[first.argsort(kind="stable")].astype(np.uint32)


class _Sweep:
    """The arrays that one thread uses again for each map, since fresh memory is slow."""

    def __init__(self, enhancement: Enhancement) -> None:
        self.enhancement, n = enhancement, enhancement.n_features
        self.mask, self.n_keys = np.uint64((2 << n.bit_length()) - 1), 0
        self.keys, self.tags = np.empty(n, np.uint64), np.empty(n, np.uint64)
        self.work = np.empty((2, n), np.int32)
        self.basins, self.parents = np.empty((2, n + 1), np.uint32)
        self.saddles, self.pairs = np.empty((2, enhancement.n_edges + 1), np.uint64)
        self.extents, self.scores = np.zeros((2, n + 1))

    def features(self) -> Array:
        """The features, sorted by their rank in height."""
        return ((self.keys[: self.n_keys] & self.mask) >> np.uint64(1)).view(np.int64)

    def run(self, heights: Floats) -> float:
        loops, settings = kernels(), self.enhancement
        self.n_keys = loops.make_keys(np.ascontiguousarray(heights, float).view(np.uint64), self.mask, self.keys)
        keys, ranks = self.keys[: self.n_keys], slice(self.n_keys + 1)
        keys.sort()
        n_basins = loops.find_basins(keys, self.mask, settings.runs, self.work, self.basins, self.tags)
        saddles = self.saddles[: loops.find_saddles(self.tags, settings.runs, self.saddles, self.pairs)]
        saddles.sort()
        extents = self.extents[ranks]
        extents[1:] = 1 if settings.areas is None else settings.areas[self.features()]
        loops.grow_tree(self.basins[ranks], n_basins, saddles, self.pairs, self.parents, extents)
        powers = float(settings.extent_power), float(settings.height_power)
        return loops.integrate(keys, self.mask, self.parents, extents, powers, self.scores)
