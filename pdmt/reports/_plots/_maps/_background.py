"""The anatomy under a map, looked up at the places of the slices."""

import math
from typing import Any

import numpy as np
import scipy
import xarray as xr

from pdmt._types import Floats
from pdmt.labelled._images._affine import AXES, space_of
from pdmt.labelled._images._nifti import names_image
from pdmt.labelled._images._resample import read_reference, values_at
from pdmt.reports._plots._maps._view import View, step_along

# The most pixels of background along the side of one voxel of the data.
_FINEST = 4
# Below this share of the brightest, what surrounds a head is air.
_AIR = 0.08


def is_on_its_own_grid(background: Any) -> bool:
    return names_image(background) or (isinstance(background, xr.DataArray) and space_of(background) is not None)


def anatomy_tiles(view: View, background: Any) -> Floats:
    """A tile for each slice, a whole number of times as fine as the data, and NaN around the head."""
    volume, space = read_reference(background, "background"), view.space
    if space is None or view.across not in AXES or view.up not in AXES:
        raise ValueError("background is an image, but the data have no places in one. Read them with pdmt.from_nifti.")
    own = space_of(volume)
    assert own is not None
    ours, theirs = (np.linalg.norm(each.to_millimetres[:3, :3], axis=0) for each in (space, own))
    fineness = int(np.clip(math.ceil(ours.max() / theirs.min() - 0.01), 2, _FINEST))
    labels = {name: xr.Variable(view.data[name].dims, view.data[name].to_numpy()) for name in AXES}
    for dim in (view.up, view.across):
        axis = AXES.index(str(dim))
        space.first_and_step(axis, view.data[dim])
        step = step_along(view.data, dim) or (abs(space.affine[axis, axis]) if space.is_upright else 1.0)
        places = (np.arange(view.data.sizes[dim] * fineness) + 0.5) / fineness - 0.5
        labels[str(dim)] = xr.Variable(dim, view.data[dim].to_numpy()[0] + step * places)
    sizes = {dim: len(labels.get(str(dim), view.data[dim])) for dim in view.data["shade"].dims}
    places = space.millimetres([labels[name].set_dims(sizes).to_numpy().reshape(-1) for name in AXES])
    tiles = values_at(volume.fillna(0), places, smooth=True).reshape(-1, sizes[view.up], sizes[view.across])
    if not np.nan_to_num(tiles).any():
        raise ValueError("background is empty in all these slices, so it is in another space than the data.")
    air = _AIR * np.nanquantile(tiles[tiles != 0], 0.99)
    return np.stack([np.where(scipy.ndimage.binary_fill_holes(tile > air), tile, np.nan) for tile in tiles])
