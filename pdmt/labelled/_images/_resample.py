"""Looking up an image on another grid, such as an atlas or an anatomical background. Data are never resampled."""

from typing import Any

import numpy as np
import scipy
import xarray as xr

from pdmt._messages import quote
from pdmt._types import Floats
from pdmt.labelled._images._affine import AXES, space_of
from pdmt.labelled._images._nifti import names_image, read_image


def read_reference(value: Any, argument: str) -> xr.DataArray:
    """One volume with its affine, in the order x, y, z."""
    volume = read_image(value, argument) if names_image(value) else value
    if not isinstance(volume, xr.DataArray) or set(volume.dims) != set(AXES) or space_of(volume) is None:
        found = f"one with the sizes {dict(volume.sizes)}" if isinstance(volume, xr.DataArray) else quote(value)
        raise ValueError(f"{argument} must be a 3-D image, its path, or an array from pdmt.from_nifti, not {found}.")
    return volume.transpose(*AXES)


def values_at(volume: xr.DataArray, millimetres: Floats, *, smooth: bool = False) -> Floats:
    """The value at each place, which is a column of x, y and z; NaN outside the volume."""
    space = space_of(volume)
    assert space is not None
    to_indices = np.linalg.inv(space.to_millimetres)
    indices = to_indices[:3, :3] @ millimetres + to_indices[:3, 3:]
    for axis, name in enumerate(AXES):
        first, step = space.first_and_step(axis, volume[name])
        indices[axis] = (indices[axis] - first) / step
    is_inside = ((indices >= -0.5) & (indices <= np.array(volume.shape)[:, None] - 0.5)).all(axis=0)
    values = volume.to_numpy()
    values = values.view(np.uint8) if values.dtype == bool else values
    found = scipy.ndimage.map_coordinates(values, indices, output=float, order=int(smooth), mode="nearest")
    return np.where(is_inside, found, np.nan)


def nearest_on_grid(array: xr.DataArray, value: Any, argument: str) -> xr.DataArray:
    """The value's nearest voxel to each of the array's, along its dimensions among x, y and z."""
    space = space_of(array)
    if space is None or not all(name in array.coords for name in AXES):
        raise ValueError(f"{argument} is an image, but the data have no affine. Read them with pdmt.from_nifti.")
    labels = xr.broadcast(*(array[name] for name in AXES))
    places = space.millimetres([each.to_numpy().reshape(-1) for each in labels])
    found = values_at(read_reference(value, argument), places).reshape(labels[0].shape)
    return xr.DataArray(found, labels[0].coords, labels[0].dims)
