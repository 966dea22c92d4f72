"""Reading one file or many, of volumes or of surfaces, into one array."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import counted, listing, quote
from pdmt._types import Array
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._images._affine import AFFINE, AXES, on_grid_of, space_of
from pdmt.labelled._images._background import Coverage, Gaps
from pdmt.labelled._images._contents import note_contents
from pdmt.labelled._images._packed import unpacked
from pdmt.labelled._images._rows import compare_with_labels, compare_with_last_stack, remembering_rows, rows_read
from pdmt.labelled._images._storage import Stored
from pdmt.labelled._images._surface import (
    HEMISPHERE,
    STRUCTURES,
    SURFACE,
    VERTEX,
    check_same_surface,
    join_hemispheres,
    read_label,
    read_overlay,
)

# Takes the source, its name in messages, and the name of a further dimension if the user gave one.
Reader = Callable[[Any, str, str | None], Stored]
# The values of each volume, and the step of their storage.
Volumes = Iterator[tuple[Array, float]]
_RULES = ("nonzero", "common")
_LISTS = (list, tuple, pd.Series, pd.Index, pd.api.extensions.ExtensionArray, Iterator)


def read_stack(source: Any, mask: Any, dim: Any, read: Reader) -> xr.DataArray:
    """Read one image or a list of them. ``dim`` names the further dimension; a named Index labels it too."""
    is_list = isinstance(source, _LISTS) or (isinstance(source, np.ndarray) and source.dtype.kind in "OUT")
    name = dim.name if isinstance(dim, pd.Index) else ("subject" if is_list else "time") if dim is None else dim
    if not isinstance(name, str) or name in (*AXES, AFFINE, VERTEX, HEMISPHERE, SURFACE):
        raise ValueError(f"dim must be a new name such as 'subject', or an Index with such a name, not {quote(dim)}.")
    if isinstance(source, Iterator):
        raise ValueError("source is an iterator, such as a glob, whose order is arbitrary. Give sorted(source).")
    if is_list:
        if not (sources := list(source)):
            raise ValueError("source is an empty list. Give at least one image or path.")
        first = read(sources[0], "source[0]", None)
        array = _from_list(first, sources, mask, name, read)
    else:
        first = read(source, "source", None if dim is None else name)
        array = _from_file(first, mask, name, read)
    has_own_mask = not _is_unmasked(mask) and not all(map(_is_rule, _parts(mask)))
    array = note_contents(array, first.contents._replace(has_own_mask=has_own_mask))
    if dim is not None and name not in array.dims:
        raise ValueError(f"dim={quote(name)} names a further dimension, but source is one volume. Leave dim out.")
    if isinstance(source, pd.Series):
        compare_with_last_stack(source, name, isinstance(dim, pd.Index))
        array = remembering_rows(array, name, source.index)
    if not isinstance(dim, pd.Index):
        return array
    if len(dim) != array.sizes[name]:
        raise ValueError(f"dim has {counted(len(dim), 'label')} for {counted(array.sizes[name], 'volume')}.")
    if isinstance(source, pd.Series):
        compare_with_labels(source.index, dim)
    return array.assign_coords({name: dim})


def read_hemispheres(sources: Mapping[str, Any], mask: Any, dim: Any) -> xr.DataArray:
    if not sources or set(sources) - set(STRUCTURES):
        raise ValueError(f"The keys of source must be 'left' and 'right', not {listing(list(sources)) or 'none'}.")
    if not isinstance(mask, Mapping) and (_is_unmasked(mask) or _is_rule(mask)):
        mask = dict.fromkeys(sources, mask)
    if not isinstance(mask, Mapping) or set(mask) != set(sources):
        raise ValueError(f"mask must be 'nonzero', 'common', or a dict with the keys {listing(list(sources))}.")
    parts = {side: read_stack(each, mask[side], dim, read_overlay) for side, each in sources.items()}
    if len({tuple(rows) for part in parts.values() if (rows := rows_read(part))}) > 1:
        raise ValueError("The two hemispheres must come from the same rows of a table, in one order. Or give lists.")
    return join_hemispheres(parts)


def _is_unmasked(mask: Any) -> bool:
    return mask is None or mask is False


def _is_rule(mask: Any) -> bool:
    return isinstance(mask, str) and mask in _RULES


def _parts(mask: Any) -> Sequence[Any]:
    return mask if isinstance(mask, list | tuple) and mask else [mask]


def _from_list(first: Stored, sources: list[Any], mask: Any, dim: str, read: Reader) -> xr.DataArray:
    layout = first.array.isel(time=0) if "time" in first.array.dims else first.array

    def volumes() -> Volumes:
        for number, source in enumerate(sources):
            array, step, _ = read(source, f"source[{number}]", None) if number else first
            yield _values_like(layout, array, f"source[{number}]"), step

    if _is_unmasked(mask):
        data = _stacked(volumes(), len(sources), Gaps(layout.shape) if mask is None and len(sources) > 1 else None)
    else:
        data = _masked(volumes(), len(sources), layout, mask, read)
    return xr.DataArray(xr.Variable((*layout.dims, dim), data), layout.coords)


def _from_file(stored: Stored, mask: Any, dim: str, read: Reader) -> xr.DataArray:
    array, step, _ = stored
    if mask is None and dim in array.dims:
        Gaps.of_stack(array.to_numpy()).warn()
    if _is_unmasked(mask):
        return array
    if dim not in array.dims:
        return array.copy(data=_masked(iter([(array.to_numpy(), step)]), 1, array, mask, read)[..., 0])
    volumes = ((volume, step) for volume in np.moveaxis(array.to_numpy(), -1, 0))
    data = _masked(volumes, array.sizes[dim], array.isel({dim: 0}), mask, read)
    return xr.DataArray(xr.Variable(array.dims, data), array.coords)


def _values_like(layout: xr.DataArray, volume: xr.DataArray, argument: str) -> Array:
    """The values of one volume, in the order of the layout's voxels or vertices."""
    is_surface = VERTEX in layout.dims
    if set(volume.dims) != set(layout.dims) or not (is_surface or space_of(volume)):
        one = "one value per vertex" if is_surface else "one 3-D image with its affine"
        raise ValueError(f"{argument} must be {one}, but has the sizes {dict(volume.sizes)}.")
    if is_surface:
        check_same_surface(layout, volume, argument)
        return volume.to_numpy()
    matched = on_grid_of(layout, volume, argument).reindex(
        {name: labels_along(layout, name) for name in AXES}, copy=False
    )
    return matched.transpose(*AXES).to_numpy()


def _stacked(volumes: Volumes, count: int, gaps: Gaps | None) -> Array:
    stack = np.empty(0)
    for number, (values, _) in enumerate(volumes):
        if not number:
            stack = np.empty((*values.shape, count), values.dtype)
        stack = stack.astype(np.result_type(stack.dtype, values.dtype), copy=False)
        stack[..., number] = values
        if gaps is not None:
            gaps.add(values)
    if gaps is not None:
        gaps.warn()
    return stack


def _masked(volumes: Volumes, count: int, layout: xr.DataArray, mask: Any, read: Reader) -> Any:
    """The stack with NaN outside the mask. Only what is inside is kept of each volume as it is read."""
    region, rules = np.ones(layout.shape, bool), set()
    for part in _parts(mask):
        if _is_rule(part):
            rules.add(part)
        else:
            marks = _marks(layout, part, read)
            region &= (marks != 0) & ~np.isnan(marks)
    coverage = Coverage(region, count)
    for values, step in volumes:
        coverage.add(values, step)
    inside = coverage.inside("common" if "common" in rules else "nonzero" if rules else None)
    return unpacked(inside, coverage.rows(inside))


def _marks(layout: xr.DataArray, mask: Any, read: Reader) -> Array:
    if isinstance(mask, str | os.PathLike):
        if not os.path.exists(mask):
            raise ValueError(
                "mask must be 'nonzero', 'common', an image or the path of one, but there is no file "
                f"{quote(os.fspath(mask))}."
            )
        if VERTEX in layout.dims and os.fspath(mask).endswith(".label"):
            return read_label(mask, layout.size)
    return _values_like(layout, mask if isinstance(mask, xr.DataArray) else read(mask, "mask", None).array, "mask")
