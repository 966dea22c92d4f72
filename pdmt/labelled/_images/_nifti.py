"""Between nibabel's images and DataArrays."""

import os
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._imports import import_extra
from pdmt._messages import counted, listing, quote
from pdmt._types import Array
from pdmt.labelled._images._affine import AFFINE, AXES, MILLIMETRES, Space, on_grid_of, space_of

# NIfTI's code for a space that is aligned with something unnamed.
_ALIGNED = 2


def is_image(value: Any) -> bool:
    return hasattr(type(value), "dataobj") and hasattr(type(value), "affine")


def read_image(source: Any, argument: str, dim: str | None = None) -> xr.DataArray:
    """A path or an image. Further axes of length 1 are dropped, but for one that ``dim`` names."""
    image = import_extra("nibabel", "neuro").load(source) if isinstance(source, str | os.PathLike) else source
    if not is_image(image):
        raise ValueError(f"{argument} must be a volume image of nibabel, or the path of one, not {quote(source)}.")
    shape = (*image.shape[:3], *(length for length in image.shape[3:] if length != 1))
    if len(shape) == 3 < len(image.shape) and dim is not None:
        shape += (1,)
    if len(shape) not in (3, 4):
        raise ValueError(f"{argument} must be a 3-D or 4-D image, but has shape {image.shape}. Select a volume first.")
    if image.affine is None or not np.isfinite(image.affine).all() or np.linalg.matrix_rank(image.affine[:3, :3]) < 3:
        raise ValueError(f"{argument} has no usable affine, so its voxels have no place. Set one with nibabel.")
    header, unit, code = image.header, "mm", _ALIGNED
    if hasattr(header, "get_xyzt_units"):
        unit, code = header.get_xyzt_units()[0], int(header["sform_code"]) or int(header["qform_code"]) or _ALIGNED
    space = Space(np.array(image.affine, float) + 0.0, unit if unit in MILLIMETRES else "mm")
    stored = np.asanyarray(image.dataobj)
    # A copy, so that neither the image nor its file can change the array.
    values = np.array(stored, dtype=stored.dtype.newbyteorder("="), order="C").reshape(shape)
    return xr.DataArray(values, space.coordinates(shape, {"sform_code": code}), (*AXES, dim or "time")[: len(shape)])


def read_images(source: Any, dim: Any) -> xr.DataArray:
    """One image or a list of them. ``dim`` names the fourth dimension; a named Index labels it too."""
    is_list = isinstance(source, list | tuple | pd.Series | pd.Index)
    name = dim.name if isinstance(dim, pd.Index) else ("subject" if is_list else "time") if dim is None else dim
    if not isinstance(name, str) or name in (*AXES, AFFINE):
        raise ValueError(f"dim must be a new name such as 'subject', or an Index with such a name, not {quote(dim)}.")
    array = _stack(list(source), name) if is_list else read_image(source, "source", None if dim is None else name)
    if dim is not None and array.ndim == 3:
        raise ValueError(f"dim={quote(name)} names a fourth dimension, but source is one volume. Leave dim out.")
    if not isinstance(dim, pd.Index):
        return array
    if len(dim) != array.sizes[name]:
        raise ValueError(f"dim has {counted(len(dim), 'label')} for {counted(array.sizes[name], 'volume')}.")
    return array.assign_coords({name: dim})


def _stack(sources: list[Any], dim: str) -> xr.DataArray:
    if not sources:
        raise ValueError("source is an empty list. Give at least one image or path.")
    first = read_image(sources[0], "source[0]")
    volumes = [
        _volume_like(first, read_image(source, f"source[{number}]") if number else first, f"source[{number}]")
        for number, source in enumerate(sources)
    ]
    return xr.DataArray(np.stack(volumes, axis=-1), first.coords, (*AXES, dim))


def _volume_like(array: xr.DataArray, volume: xr.DataArray, argument: str) -> Array:
    """The values of one volume, in the order of the array's voxels."""
    if set(volume.dims) != set(AXES) or space_of(volume) is None:
        raise ValueError(f"{argument} must be one 3-D image with its affine, but has the sizes {dict(volume.sizes)}.")
    matched = on_grid_of(array, volume, argument).reindex({name: array.indexes[name] for name in AXES}, copy=False)
    return matched.transpose(*AXES).to_numpy()


def masked(array: xr.DataArray, mask: Any) -> xr.DataArray:
    """NaN outside the mask. The array must be fresh, since it may be written to."""
    values = array.to_numpy()
    if isinstance(mask, str) and mask == "nonzero":
        marks = values
    elif isinstance(mask, str) and not os.path.exists(mask):
        raise ValueError(f"mask must be 'nonzero', an image or the path of one, but there is no file {quote(mask)}.")
    else:
        marks = _volume_like(array, mask if isinstance(mask, xr.DataArray) else read_image(mask, "mask"), "mask")
    inside = ((marks != 0) & ~np.isnan(marks)).reshape(*values.shape[:3], -1).any(axis=-1)
    values = values.astype(np.result_type(values.dtype, np.float32), copy=False)
    values[~inside] = np.nan
    return array.copy(data=values)


def write_image(array: xr.DataArray) -> Any:
    nibabel, space = import_extra("nibabel", "neuro"), space_of(array)
    if space is None:
        raise ValueError(
            "The array has no coordinate 'affine', so its voxels have no place. It must stem from pdmt.from_nifti; "
            "xarray drops that coordinate where arrays on different grids are combined."
        )
    lost = [name for name in AXES if name not in array.coords or array[name].dims not in ((), (name,))]
    others = [dim for dim in array.dims if dim not in AXES]
    if lost or len(others) > 1:
        raise ValueError(
            f"An image needs the coordinates x, y and z, and at most one more dimension, but the array has the "
            f"dimensions {listing(array.dims, 10)}{f' and no axis {listing(lost)}' if lost else ''}. Unstack it or "
            "select from it, without drop=True."
        )
    to_original = np.eye(4)
    for axis, name in enumerate(AXES):
        to_original[axis, 3], to_original[axis, axis] = space.first_and_step(axis, array[name])
    whole = array.expand_dims([name for name in AXES if name not in array.dims]).transpose(*AXES, *others)
    image = nibabel.Nifti1Image(_storable(whole.to_numpy()), space.affine @ to_original)
    image.header.set_sform(image.affine, int(array[AFFINE].attrs.get("sform_code", _ALIGNED)))
    image.header.set_xyzt_units(space.unit)
    return image


def _storable(values: Array) -> Array:
    """A copy in a type that NIfTI readers know."""
    kind, width = values.dtype.kind, values.dtype.itemsize
    if kind not in "biuf":
        raise ValueError(f"An image holds real numbers, not {values.dtype}. Convert the array first.")
    if kind == "b":
        return values.astype(np.uint8)
    if kind == "f":
        return values.astype(np.float32 if width <= 4 else np.float64)
    if width < 8:
        return values.copy()
    narrow = values.astype(np.int32)
    return narrow if (narrow == values).all() else values.astype(np.float64)
