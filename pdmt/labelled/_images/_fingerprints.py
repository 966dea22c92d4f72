"""Knowing the images of a stack again, from a sample of their voxels: the probes.

A checksum finds an image that is untouched. How it ranks among the others at each probe finds one that was cropped,
masked or scaled.
"""

import base64
import zlib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._types import Array, Ints
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._images._packed import values_at, values_of
from pdmt.labelled._images._ranks import positions_by_ranks, ranks_of, seem_moved

# For each dim, the label of each probe.
Places = dict[str, list[Any]]
# The ranks travel in an attr, so many images get few probes.
_MOST_RANKS, _FEWEST_PROBES, _MOST_PROBES = 20_000, 32, 1024


def fingerprints(array: xr.DataArray, dim: str) -> dict[str, Any]:
    """What `recognise` needs, in JSON's types."""

    def image(number: int) -> Array:
        return np.nan_to_num(values_of(array.variable.isel({dim: number}))).ravel()

    n_probes = int(np.clip(_MOST_RANKS // array.sizes[dim], _FEWEST_PROBES, _MOST_PROBES))
    layout = array.isel({dim: 0})
    chosen = _some(np.flatnonzero(image(0)), n_probes) or [0]
    checksums = _checksums(_probe(array, dim, _places(layout, chosen)))
    # Sparse images, such as maps of lesions, may all be empty where the first is not.
    for number in np.flatnonzero(pd.Index(checksums).duplicated()).tolist():
        chosen += _some(np.flatnonzero(image(number) != image(checksums.index(checksums[number]))), 4)
    places = _places(layout, sorted(set(chosen)))
    values = _probe(array, dim, places)
    ranks = base64.b64encode(zlib.compress(ranks_of(values).astype("<u4").tobytes())).decode()
    return {"places": places, "images": _checksums(values), "ranks": ranks}


def recognise(array: xr.DataArray, dim: Hashable, known: dict[str, Any]) -> tuple[Ints, bool]:
    """For each image, its position in the stack as it was read, or -1; and whether the unknown ones seem moved."""
    values, n_read = _probe(array, dim, known["places"]), len(known["images"])
    if np.isnan(values).all():
        return np.full(array.sizes[dim], -1), False
    checksums = _checksums(values)
    if checksums == known["images"]:
        return np.arange(n_read), False
    position_of = pd.Series(range(n_read), known["images"])
    found = position_of[~position_of.index.duplicated(keep=False)].reindex(checksums, fill_value=-1).to_numpy()
    if np.isnan(values).any():
        # Cropping can empty any sparse image.
        found = np.where(np.nan_to_num(values).any(axis=0), found, -1)
    are_moved = False
    if (found < 0).any():
        then = np.frombuffer(zlib.decompress(base64.b64decode(known["ranks"])), "<u4").reshape(-1, n_read)
        ranked = positions_by_ranks(now := ranks_of(values), then)
        are_moved = ranked is None and seem_moved(now, then)
        if ranked is not None and ((found < 0) | (found == ranked)).all():
            found = ranked
    found = np.where(pd.Index(found).duplicated(keep=False), -1, found)
    if len(found) == n_read > 2 and np.count_nonzero(found < 0) == 1:
        found[found < 0] = np.setdiff1d(np.arange(n_read), found)
    return found, are_moved


def _some(positions: Ints, count: int) -> list[int]:
    """Drawn at random, since even steps would line up with the rows of an image."""
    return np.random.default_rng(0).choice(positions, min(count, positions.size), replace=False).tolist()


def _places(layout: xr.DataArray, chosen: list[int]) -> Places:
    positions = zip(layout.dims, np.unravel_index(chosen, layout.shape), strict=True)
    return {str(name): labels_along(layout, name)[along].tolist() for name, along in positions}


def _probe(array: xr.DataArray, dim: Hashable, places: Places) -> Array:
    """Probes × images. NaN at a probe that the array has lost."""
    values = np.full((max(map(len, places.values())), array.sizes[dim]), np.nan, np.float32)
    if array.chunks is not None or not {dim} < set(array.dims) <= {dim, *places}:
        return values
    found = {}
    for name, labels in places.items():
        if name not in array.coords or array[name].dims not in ((), (name,)):
            return values
        if not (index := pd.Index(np.atleast_1d(array[name]))).is_unique:
            return values
        found[name] = index.get_indexer(pd.Index(labels))
    kept = np.all([at >= 0 for at in found.values()], axis=0)
    if kept.any():
        with np.errstate(over="ignore"):
            values[kept] = values_at(array.variable, {name: found[name][kept] for name in found if name in array.dims})
    return values


def _checksums(values: Array) -> list[int]:
    return [zlib.crc32(image.tobytes()) for image in np.nan_to_num(values.T) + np.float32(0)]
