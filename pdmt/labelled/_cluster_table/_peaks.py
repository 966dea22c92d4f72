"""The highest entry of each cluster, and its further local maxima."""

import numpy as np
import xarray as xr

from pdmt._types import Floats, Ints
from pdmt.labelled._cluster_table._members import Members
from pdmt.labelled._images._affine import AXES, space_of
from pdmt.labelled._posthoc._queries import _is_lowest, _most_central
from pdmt.labelled._posthoc._selections import Places
from pdmt.spatial._clusters import components
from pdmt.spatial._graph import Lattice

MILLIMETRES_APART = 8.0


def is_in_world(array: xr.DataArray) -> bool:
    """Whether its places are known in millimetres."""
    return space_of(array) is not None and all(name in array.coords for name in AXES)


def find_peaks(places: Places, heights: Floats, members: Members) -> Ints:
    """The position of each cluster's peak. Of entries that tie, it is the one nearest their centre."""
    n_rows = members.labels.size
    tied = _is_lowest(-heights[members.positions], members.rows, n_rows)
    return _most_central(places, members.positions[tied], members.rows[tied], n_rows)


def find_subpeaks(places: Places, heights: Floats, members: Members, peaks: Ints, lattice: Lattice, most: int) -> Ints:
    """A row of positions for each cluster, the highest first, and -1 where it has no more."""
    assert places.array is not None
    if not is_in_world(places.array):
        raise ValueError("subpeaks= needs distances in millimetres, so the data must stem from pdmt.from_nifti.")
    summits, rows = _summits(places, heights, members, peaks, lattice)
    at_summits, at_peaks = (np.column_stack(places.on_grid(each)[:3]) for each in (summits, peaks))
    chosen = np.full((peaks.size, most), -1)
    taken = [[place] for place in at_peaks]
    for at in np.lexsort((*at_summits.T, -heights[summits])).tolist():
        others = taken[rows[at]]
        if len(others) <= most and np.linalg.norm(others - at_summits[at], axis=1).min() >= MILLIMETRES_APART - 1e-6:
            chosen[rows[at], len(others) - 1] = summits[at]
            others.append(at_summits[at])
    return chosen


def _summits(places: Places, heights: Floats, members: Members, peaks: Ints, lattice: Lattice) -> tuple[Ints, Ints]:
    """The position and row of each local maximum but the peaks. A plateau is one, if nothing beside it is higher."""
    firsts, seconds = lattice.edges(members.positions)
    within = members.rows[firsts] == members.rows[seconds]
    firsts, seconds, height = firsts[within], seconds[within], heights[members.positions]
    is_level = height[firsts] == height[seconds]
    plateaus = components(height.size, (firsts[is_level], seconds[is_level]))
    lower = np.where(height[firsts] < height[seconds], firsts, seconds)[~is_level]
    is_summit = np.ones(height.size, bool)
    is_summit[plateaus[lower]] = is_summit[plateaus[members.positions.searchsorted(peaks)]] = False
    kept = is_summit[plateaus]
    summits = _most_central(places, members.positions[kept], plateaus[kept], height.size)
    return summits, members.rows[members.positions.searchsorted(summits)]
