"""Graphs over features, and the grids, rings and meshes that they are made from."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, TypeAlias

import numpy as np

from pdmt._types import Ints

Edges: TypeAlias = tuple[Ints, Ints]


@dataclass(frozen=True)
class Graph:
    """Each pair of neighbours once. Node i is joined to ``ends[starts[i]:starts[i + 1]]``."""

    starts: Ints
    ends: Ints

    @classmethod
    def of(cls, n_nodes: int, firsts: Ints, seconds: Ints) -> "Graph":
        starts = np.append(0, np.bincount(firsts, minlength=n_nodes).cumsum())
        return cls(starts, seconds[firsts.argsort(kind="stable")].astype(np.int32, copy=False))

    @property
    def n_nodes(self) -> int:
        return self.starts.size - 1

    @property
    def edges(self) -> Edges:
        return np.repeat(np.arange(self.n_nodes, dtype=np.int32), np.diff(self.starts)), self.ends

    def leaving(self, nodes: Ints) -> Edges:
        """The edges that start at these nodes: the place of each start in ``nodes``, and its end."""
        counts = self.starts[nodes + 1] - self.starts[nodes]
        places = np.repeat(np.arange(nodes.size), counts)
        return places, self.ends[np.arange(places.size) + (self.starts[nodes + 1] - counts.cumsum())[places]]

    def edges_among(self, keys: Ints) -> Edges:
        """The edges between chosen nodes, as places in ``keys``, which must increase.

        A key is ``layer * n_nodes + node``. Each layer, such as one sign of one draw, is a copy of the graph.
        """
        nodes = keys % max(self.n_nodes, 1)
        firsts, ends = self.leaving(nodes)
        wanted = (keys - nodes)[firsts] + ends
        seconds = np.minimum(keys.searchsorted(wanted), keys.size - 1)
        found = keys[seconds] == wanted
        return firsts[found], seconds[found]

    def among(self, nodes: Ints) -> "Graph":
        """The graph of some nodes, given in increasing order."""
        return self if nodes.size == self.n_nodes else Graph.of(nodes.size, *self.edges_among(nodes))


# How the places along one axis are joined. None leaves them apart.
Join: TypeAlias = Graph | Literal["line", "ring"] | None


@dataclass(frozen=True)
class Lattice:
    """The neighbours in an array of ``shape``.

    Neighbours differ by one step along at most ``connectivity`` lines and rings, or by one edge of one graph.
    """

    shape: tuple[int, ...]
    joins: tuple[Join, ...]
    connectivity: int = 1
    # The cell of each entry, where the entries are not all the cells in C order.
    cells: Ints | None = None

    def graph(self, entries: Ints) -> Graph:
        """The graph of these entries, in which node i is ``entries[i]``."""
        return Graph.of(entries.size, *self.edges(entries))

    def edges(self, entries: Ints) -> Edges:
        """Each pair of neighbours once, as places in ``entries``."""
        cells = entries if self.cells is None else self.cells[entries]
        node_at = np.full(math.prod(self.shape), -1, np.int32)
        node_at[cells] = np.arange(cells.size)
        firsts, seconds = [np.zeros(0, np.int32)], [np.zeros(0, np.int32)]
        for nodes, reached in self._moves(cells) if cells.size else ():
            others = node_at[reached]
            present = others >= 0
            firsts.append(nodes[present].astype(np.int32))
            seconds.append(others[present])
        return np.concatenate(firsts), np.concatenate(seconds)

    @cached_property
    def _strides(self) -> list[int]:
        return [math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape))]

    def _moves(self, cells: Ints) -> Iterator[Edges]:
        """For each direction, the nodes that can move in it and the cells that they reach."""
        places = np.unravel_index(cells, self.shape)
        for steps in self._directions():
            reached, can_move = cells, np.ones(cells.size, bool)
            for axis, step in steps.items():
                at_end = places[axis] == (self.shape[axis] - 1 if step > 0 else 0)
                reached = reached + step * self._strides[axis]
                # The two places of a shorter ring are neighbours already.
                if self.joins[axis] == "ring" and self.shape[axis] > 2:
                    reached[at_end] -= step * self._strides[axis] * self.shape[axis]
                else:
                    can_move &= ~at_end
            yield np.flatnonzero(can_move), reached[can_move]
        for axis, join in enumerate(self.joins):
            if isinstance(join, Graph):
                nodes, ends = join.leaving(places[axis])
                yield nodes, cells[nodes] + (ends - places[axis][nodes]) * self._strides[axis]

    def _directions(self) -> Iterator[dict[int, int]]:
        """The step along each axis that moves. Of two opposite directions only one is given."""
        lines = [axis for axis, join in enumerate(self.joins) if isinstance(join, str) and self.shape[axis] > 1]
        for n_moving in range(1, self.connectivity + 1):
            for axes in itertools.combinations(lines, n_moving):
                for steps in itertools.product((1, -1), repeat=n_moving - 1):
                    yield dict(zip(axes, (1, *steps), strict=True))
