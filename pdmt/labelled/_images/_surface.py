"""Between overlays of a cortical surface and DataArrays along the dimension ``vertex``.

The scalar coordinate ``surface`` holds the number of vertices of each hemisphere, as JSON, and never changes. The
coordinate ``vertex`` numbers them through, in that order.
"""

import json
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from pdmt._imports import import_extra
from pdmt._messages import listing, quote
from pdmt._types import Array
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._images._contents import read_contents
from pdmt.labelled._images._storage import Stored, decoded, storable

VERTEX, HEMISPHERE, SURFACE = "vertex", "hemisphere", "surface"
# What GIFTI calls them. A surface of unknown side has the name "".
STRUCTURES = {"left": "CortexLeft", "right": "CortexRight"}
_STRUCTURE = "AnatomicalStructurePrimary"
_GEOMETRY = (1008, 1009)  # The intents of points and of triangles.
_FREESURFER_OVERLAY = b"\xff\xff\xff"


def is_gifti(value: Any) -> bool:
    if isinstance(value, str | os.PathLike):
        return os.fspath(value).lower().endswith((".gii", ".gii.gz"))
    return hasattr(value, "darrays") and hasattr(type(value), "agg_data")


def read_overlay(source: Any, argument: str, dim: str | None = None) -> Stored:
    """Read an overlay as a DataArray. Several maps in one file lie along ``dim``, or else "time"."""
    values, side = _read_values(source, argument)
    values = values.reshape(len(values), -1)
    dims = (VERTEX,) if values.shape[1] == 1 and dim is None else (VERTEX, dim or "time")
    array = xr.DataArray(values.reshape(values.shape[: len(dims)]), _coordinates({side: len(values)}), dims)
    return Stored(array, contents=read_contents(source))


def _read_values(source: Any, argument: str) -> tuple[Array, str]:
    """The values, with the vertices on the first axis; and the hemisphere, if the file names it."""
    nibabel, image, side = import_extra("nibabel", "neuro"), source, ""
    if isinstance(source, str | os.PathLike):
        name = os.path.basename(source)
        side = "left" if name.startswith("lh.") else "right" if name.startswith("rh.") else ""
        if name.endswith(".annot"):
            return nibabel.freesurfer.read_annot(source)[0].astype(np.int32), side
        with open(source, "rb") as file:
            if file.read(3) == _FREESURFER_OVERLAY:
                return nibabel.freesurfer.read_morph_data(source).astype(np.float32), side
        image = nibabel.load(source) if name.lower().endswith((".gii", ".gz", ".mgh", ".mgz", ".nii")) else None
    if is_gifti(image):
        maps = [each for each in image.darrays if each.intent not in _GEOMETRY]
        if maps and len({len(each.data) for each in maps}) == 1:
            named = {image.meta.get(_STRUCTURE), maps[0].meta.get(_STRUCTURE)}
            side = next((each for each, structure in STRUCTURES.items() if structure in named), side)
            return decoded(np.column_stack([each.data for each in maps]))[0], side
    elif hasattr(image, "affine") and hasattr(image, "dataobj") and image.shape[1:3] == (1, 1):
        return decoded(image.dataobj)[0], side
    raise ValueError(
        f"{argument} must be a GIFTI or FreeSurfer overlay, with a value per vertex, not {quote(source)}. Read a "
        "volume with pdmt.from_nifti, and the triangles of a surface with pdmt.regions.mesh."
    )


def read_label(path: Any, n_vertices: int) -> Array:
    """FreeSurfer's list of vertices, such as lh.cortex.label, as a mask."""
    listed = import_extra("nibabel", "neuro").freesurfer.read_label(path)
    if np.max(listed, initial=0) >= n_vertices:
        raise ValueError(f"mask lists the vertex {listed.max():,}, but the data have {n_vertices:,}. Use one surface.")
    return np.isin(np.arange(n_vertices), listed)


def _coordinates(sizes: dict[str, int]) -> dict[str, Any]:
    coordinates = {VERTEX: np.arange(sum(sizes.values())), SURFACE: ((), np.array(json.dumps(sizes), dtype=object))}
    if len(sizes) > 1:
        coordinates[HEMISPHERE] = (VERTEX, np.repeat(list(sizes), list(sizes.values())))
    return coordinates


def _sizes(array: xr.DataArray) -> dict[str, int]:
    text = str(array[SURFACE].to_numpy().flat[0]) if SURFACE in array.coords and array[SURFACE].size else ""
    # A coordinate of that name may be the user's own.
    return json.loads(text) if text.startswith('{"') else {"": array.sizes.get(VERTEX, 0)}


def numbers_in_hemisphere(array: xr.DataArray) -> xr.DataArray | None:
    """Of two joined hemispheres, the number of each vertex in its own file."""
    sizes = _sizes(array)
    if len(sizes) < 2 or VERTEX not in array.xindexes:
        return None
    return array[VERTEX] - sizes["left"] * (array[HEMISPHERE] == "right")


def check_same_surface(ours: xr.DataArray, theirs: xr.DataArray, argument: str) -> None:
    if ours.size != theirs.size or not labels_along(ours, VERTEX).equals(labels_along(theirs, VERTEX)):
        raise ValueError(
            f"{argument} has other vertices than the data: {theirs.size:,} for {ours.size:,}, or in another order. "
            "Resample all to one surface first."
        )
    refuse_other_hemisphere(ours, theirs, argument)


def refuse_other_hemisphere(ours: xr.DataArray, theirs: xr.DataArray, argument: str) -> None:
    """Raise for an overlay of the other hemisphere. Both have equally many vertices, so no other check would tell."""
    if SURFACE not in ours.coords or SURFACE not in theirs.coords or VERTEX not in theirs.dims:
        return
    if {next(iter(_sizes(each))) for each in (ours, theirs)} == set(STRUCTURES):
        raise ValueError(
            f"{argument} is of the other hemisphere. To join the two, read them with "
            "pdmt.from_surface({'left': ..., 'right': ...})."
        )


def join_hemispheres(parts: Mapping[str, xr.DataArray]) -> xr.DataArray:
    """Join the hemispheres along ``vertex``. The left comes first, whatever the order of the mapping."""
    for side, part in parts.items():
        if set(_sizes(part)) - {"", side}:
            raise ValueError(f"The files given as {side!r} say that they are of the other hemisphere. Swap them.")
    ordered = {side: parts[side].drop_vars([VERTEX, SURFACE]) for side in STRUCTURES if side in parts}
    try:
        joined = xr.concat(list(ordered.values()), VERTEX, coords="minimal", compat="equals", join="exact")
    except ValueError:
        joined = None
    if joined is None or len({part.shape[1:] for part in ordered.values()}) > 1:
        raise ValueError("The two hemispheres must have the same subjects, in the same order.")
    return joined.assign_coords(_coordinates({side: part.sizes[VERTEX] for side, part in ordered.items()}))


def write_overlays(array: xr.DataArray, fill: float) -> dict[str, Any]:
    """An image for each hemisphere of which the array has vertices. The vertices that it lacks get ``fill``."""
    if VERTEX not in array.dims or array.ndim > 2:
        raise ValueError(
            f"An overlay needs the dimension 'vertex' and at most one more, not {listing(array.dims, 10)}."
        )
    sizes, vertices = _sizes(array), labels_along(array, VERTEX)
    total = sum(sizes.values())
    if vertices.dtype.kind not in "iu" or not vertices.is_unique or not vertices.isin(range(total)).all():
        raise ValueError(
            f"The coordinate 'vertex' must hold distinct numbers from 0 to {total - 1:,}. Do not relabel it."
        )
    images, start = {}, 0
    for side, size in sizes.items():
        own = np.arange(start, start + size)
        if vertices.isin(own).any():
            part = array.transpose(..., VERTEX).drop_vars(array.coords).assign_coords({VERTEX: vertices})
            part = part.astype(np.uint8) if part.dtype == bool else part
            images[side] = _overlay(part.reindex({VERTEX: own}, fill_value=fill).to_numpy().reshape(-1, size), side)
        start += size
    return images


def _overlay(maps: Array, side: str) -> Any:
    """Make an overlay in GIFTI's single precision. A tiny p-value must not become 0, which reads as background."""
    gifti, maps = import_extra("nibabel.gifti", "neuro"), storable(maps)
    if maps.dtype.kind == "f":
        tiny = np.finfo(np.float32).tiny
        maps = np.where((maps != 0) & (np.abs(maps) < tiny), np.sign(maps) * tiny, maps).astype(np.float32)
    else:
        maps = maps.astype(np.int32)
    meta = gifti.GiftiMetaData({_STRUCTURE: STRUCTURES[side]} if side else {})
    return gifti.GiftiImage(meta=meta, darrays=[gifti.GiftiDataArray(each) for each in maps])
