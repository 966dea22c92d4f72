"""Between one of nibabel's volume images and a DataArray."""

import os
from typing import Any

import numpy as np
import xarray as xr

from pdmt._imports import import_extra
from pdmt._messages import listing, quote
from pdmt.labelled._images._affine import AFFINE, AXES, Space, space_of, without_rounding
from pdmt.labelled._images._contents import read_contents
from pdmt.labelled._images._storage import Stored, decoded, storable
from pdmt.labelled._images._surface import is_gifti, read_overlay

# NIfTI's code for a space that is aligned with something unnamed.
_ALIGNED = 2
# For a header that does not say which side is the left.
_UNORIENTED = {"orientation": "unknown"}
# By the three lowest bits of ``xyzt_units``. The others are for time, or spare.
_UNITS = {1: "meter", 2: "mm", 3: "micron"}
_LONGEST_NIFTI1 = 2**15 - 1
_SUFFIXES = (".nii", ".nii.gz", ".nii.bz2", ".img", ".hdr", ".mgz", ".mgh", ".mnc", ".gii", ".gii.gz")


def is_image(value: Any) -> bool:
    return hasattr(type(value), "dataobj") and hasattr(type(value), "affine")


def names_image(value: Any) -> bool:
    """Whether an argument is an image, or the path of one."""
    if isinstance(value, str):
        return value.lower().endswith(_SUFFIXES)
    return isinstance(value, os.PathLike) or is_image(value) or is_gifti(value)


def read_image(source: Any, argument: str) -> xr.DataArray:
    """A volume or a GIFTI overlay that stands as an argument, such as a mask or an atlas."""
    if isinstance(source, str | os.PathLike) and not os.path.exists(source):
        raise ValueError(f"{argument} names the file {quote(os.fspath(source))}, which does not exist.")
    return (read_overlay if is_gifti(source) else read_volume)(source, argument).array


def read_volume(source: Any, argument: str, dim: str | None = None) -> Stored:
    """Read a path or an image as a DataArray. Further axes of length 1 are dropped, unless ``dim`` names one."""
    image = import_extra("nibabel", "neuro").load(source) if isinstance(source, str | os.PathLike) else source
    if not is_image(image):
        hint = " Read surface data with pdmt.from_surface." if is_gifti(image) else ""
        raise ValueError(
            f"{argument} must be a volume image of nibabel, or the path of one, not {quote(source)}.{hint}"
        )
    shape = (*image.shape[:3], *(length for length in image.shape[3:] if length != 1))
    if len(shape) == 3 < len(image.shape) and dim is not None:
        shape += (1,)
    if len(shape) not in (3, 4):
        raise ValueError(f"{argument} must be a 3-D or 4-D image, but has shape {image.shape}. Select a volume first.")
    if image.affine is None or not np.isfinite(image.affine).all() or np.linalg.matrix_rank(image.affine[:3, :3]) < 3:
        raise ValueError(f"{argument} has no usable affine, so its voxels have no place. Set one with nibabel.")
    header, unit, attrs = image.header, "mm", dict[str, Any](sform_code=_ALIGNED)
    if hasattr(header, "get_xyzt_units"):
        unit = _UNITS.get(int(header["xyzt_units"]) & 0b111, "mm")
        code = int(header["sform_code"]) or int(header["qform_code"])
        attrs |= {"sform_code": code} if code else _UNORIENTED
    elif isinstance(header, import_extra("nibabel", "neuro").AnalyzeHeader):  # For these, nibabel guesses.
        attrs |= _UNORIENTED
    space = Space(without_rounding(np.array(image.affine, float) + 0.0, shape), unit)
    values, step = decoded(image.dataobj)
    dims = (*AXES, dim or "time")[: len(shape)]
    array = xr.DataArray(values.reshape(shape), space.coordinates(shape, attrs), dims)
    return Stored(array, step, read_contents(source, header))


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
    kind = nibabel.Nifti1Image if max(whole.shape) <= _LONGEST_NIFTI1 else nibabel.Nifti2Image
    image = kind(storable(whole.to_numpy()), space.affine @ to_original)
    image.header.set_sform(image.affine, int(array[AFFINE].attrs.get("sform_code", _ALIGNED)))
    image.header.set_xyzt_units(space.unit)
    return image
