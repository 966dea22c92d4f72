"""Reading ``adjacency=``: which entries of a labelled array, or rows of a table, are neighbours."""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdmt._checks import check_count
from pdmt._messages import listing, quote, unknown_name, warn
from pdmt._types import Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._containers._pandas import FrameEntries
from pdmt.labelled._containers._xarray import DatasetEntries
from pdmt.labelled._images._affine import AXES, space_of
from pdmt.labelled._images._joins import doubt_about_line, read_join
from pdmt.labelled._inputs._tests import Tests
from pdmt.procedures._engine._options import PerNode
from pdmt.spatial._graph import Graph, Join, Lattice

CONTRAST = "contrast"
# What a table's rows are called where they are taken as one axis.
_ROWS = "feature"
# The levels of a table's index are crossed into a grid, which may be mostly empty.
_MOST_CELLS = 10**8


@dataclass(frozen=True)
class _Axes:
    labels: dict[Hashable, pd.Index]
    # What the user said of some of the axes.
    given: Mapping[Hashable, Any]
    # The cell of each row of a table in the grid of the axes.
    cells: Ints | None = None

    def joins(self, apart: Collection[Hashable] = ()) -> dict[Hashable, Join]:
        for name, value in self.given.items():
            if name not in self.labels:
                raise unknown_name("dim in adjacency:", name, self.labels)
            if value is not None and name in (CONTRAST, *apart):
                reason = "holds separate comparisons" if name == CONTRAST else "parts the families"
                raise ValueError(f"{quote(name)} {reason}, so it has no neighbours. Leave it out of adjacency.")
        return {
            name: None if name in (CONTRAST, *apart) else read_join(name, labels, self.given.get(name, "line"))
            for name, labels in self.labels.items()
        }


def _axes_of(entries: Entries, adjacency: Any) -> _Axes:
    is_given = adjacency is not None and not (isinstance(adjacency, Mapping) and not adjacency)
    if isinstance(entries, FrameEntries) and is_given:
        return _axes_of_table(entries.table.index, adjacency)
    if not isinstance(entries, DatasetEntries) or not entries.shape:
        raise ValueError(
            "Clusters need neighbours, so the values must be a DataArray with at least one dimension, or a table with "
            "adjacency=: a matrix over its features, or 'line' if each is next to the one before."
        )
    labels = {dim: labels_along(entries.array, dim) for dim in entries.array.dims}
    if adjacency is None or isinstance(adjacency, Mapping):
        return _Axes(labels, adjacency or {})
    dims = [dim for dim in labels if dim != CONTRAST]
    if len(dims) != 1:
        raise ValueError(f"adjacency must say which of {listing(dims, 10)} it joins: give {{dim: matrix}}.")
    return _Axes(labels, {dims[0]: adjacency})


def _axes_of_table(index: pd.Index, adjacency: Any) -> _Axes:
    levels: dict[Hashable, pd.Index]
    if isinstance(adjacency, Mapping):
        levels = {name: index.get_level_values(level) for level, name in enumerate(index.names)}
    elif index.nlevels > 1 and CONTRAST in index.names:
        levels = {_ROWS: index.droplevel(CONTRAST).to_flat_index(), CONTRAST: index.get_level_values(CONTRAST)}
    else:
        return _Axes({_ROWS: index.to_flat_index()}, {_ROWS: adjacency})
    codes, labels = zip(*(level.factorize(use_na_sentinel=False) for level in levels.values()), strict=True)
    shape = tuple(map(len, labels))
    cells = np.ravel_multi_index(codes, shape) if math.prod(shape) <= _MOST_CELLS else None
    if cells is None or np.unique(cells).size < cells.size:
        raise ValueError(
            f"The index levels {listing(list(levels), 10)} must place each row in a cell of its own, in a grid of at "
            f"most {_MOST_CELLS:,} cells. Give the rows distinct labels, or give one matrix over all the rows."
        )
    given = adjacency if isinstance(adjacency, Mapping) else {_ROWS: adjacency}
    return _Axes(dict(zip(levels, labels, strict=True)), given, cells)


def read_lattice(entries: Entries, adjacency: Any, connectivity: Any, apart: Collection[Hashable] = ()) -> Lattice:
    """Read which entries are neighbours. ``apart`` names the dims that separate families.

    It warns where the order of a dim may not show which places are neighbours.
    """
    axes = _axes_of(entries, adjacency)
    joins = axes.joins(apart)
    n_lines = max(1, sum(name not in axes.given or isinstance(join, str) for name, join in joins.items()))
    if check_count("connectivity", connectivity) > n_lines:
        raise ValueError(
            f"connectivity is the number of dimensions in which neighbours may differ, from 1 to {n_lines}, not "
            f"{connectivity}. In a volume, 1, 2 and 3 give 6, 18 and 26 neighbours. A dimension with a matrix, or with "
            "no neighbours, does not count."
        )
    for name, join in joins.items():
        if join == "line" and name not in axes.given:
            _check_line(entries, name, axes.labels[name])
    return Lattice(tuple(map(len, axes.labels.values())), tuple(joins.values()), int(connectivity), axes.cells)


def _check_line(entries: Entries, name: Hashable, labels: pd.Index) -> None:
    if labels.nlevels > 1:
        raise ValueError(
            f"The dimension {name!r} is stacked, which hides the neighbours. Unstack it first, or give its matrix in "
            "adjacency=."
        )
    units = None
    if isinstance(entries, DatasetEntries) and name in entries.array.coords:
        space, units = space_of(entries.array), entries.array[name].attrs.get("units")
        if space is not None and name in AXES and entries.size:
            space.first_and_step(AXES.index(str(name)), entries.array[name])
    if doubt := doubt_about_line(name, labels, units):
        warn(
            f"Places along {quote(name)} count as neighbours by their order, but {doubt}. If the order is what you "
            f"mean, give adjacency={{{quote(name)}: 'line'}}."
        )


def read_neighbours(adjacency: Any, connectivity: Any, tests: Tests) -> PerNode:
    """The graph of the tests, for a method of ``adjust``."""
    entries, apart = tests.entries, [] if tests.keys is None else list(tests.keys.names)
    if isinstance(entries, DatasetEntries):
        apart += [entries.array.dims[axis] for axis in tests.partition.outer]
    positions = np.flatnonzero(tests.tested)
    return PerNode(read_lattice(entries, adjacency, connectivity, apart).graph(positions), positions)


def describe_adjacency(entries: Entries, adjacency: Any) -> dict[str, dict[str, Any]]:
    """For the record: how each dim is joined, and its size."""
    axes, described = _axes_of(entries, adjacency), {}
    for name, join in axes.joins().items():
        how = {"join": "matrix", "n_pairs": join.ends.size} if isinstance(join, Graph) else {"join": join or "none"}
        described[str(name)] = {**how, "size": len(axes.labels[name])}
    return described
