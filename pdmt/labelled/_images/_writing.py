"""Writing maps to files: what stands for NaN, and the names of the files."""

import os
import re
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from pdmt._checks import is_number
from pdmt._messages import listing, quote, unknown_name, warn
from pdmt.labelled._containers._base import ORIGIN_ATTR
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._images._affine import AXES
from pdmt.labelled._images._nifti import names_image, write_image
from pdmt.labelled._images._surface import VERTEX, write_overlays
from pdmt.labelled._record._store import read_records

_NEUTRAL = "neutral"


def _pvalue_names(data: xr.DataArray | xr.Dataset) -> set[Hashable]:
    """The variables that hold plain p-values, raw or adjusted."""
    container = open_container(data)
    noted = {name: container.entries(name) for name in container.names() if ORIGIN_ATTR in container.table[name].attrs}
    names = {name for name, entries in noted.items() if entries.origins()[name].get("scale", "p") == "p"}
    for name, record in read_records(container).items():
        if record["kind"] == "adjustment" and record["options"].get("scale", "p") == "p":
            sources = record["source"] if isinstance(record["source"], list) else [record["source"]]
            names |= {f"{name}_adj", *(source for source in sources if isinstance(source, str))}
    return names


def _fill_value(fill: Any, holds_pvalues: bool) -> float:
    if isinstance(fill, str) and fill == _NEUTRAL:
        return int(holds_pvalues)
    if fill is None or is_number(fill):
        return np.nan if fill is None else fill
    raise ValueError(f"fill must be a number, {_NEUTRAL!r}, or None to keep NaN, not {quote(fill)}.")


def _own_fill(array: xr.DataArray, fill: Any) -> float:
    is_neutral = isinstance(fill, str) and fill == _NEUTRAL
    return _fill_value(fill, is_neutral and open_container(array).only in _pvalue_names(array))


def _filled(array: xr.DataArray, value: float) -> xr.DataArray:
    return array if np.isnan(value) or array.dtype.kind != "f" else array.fillna(value)


def save_volume(array: xr.DataArray, path: Any, fill: Any) -> Any:
    image = write_image(_filled(array, _own_fill(array, fill)))
    if path is not None:
        image.to_filename(path)
    return image


def save_overlay(array: xr.DataArray, path: Any, fill: Any) -> Any:
    """Make an overlay, and save it if there is a path. Two hemispheres give a dict of images."""
    value = _own_fill(array, fill)
    images = write_overlays(_filled(array, value), value)
    found = next(iter(images.values())) if len(images) == 1 else images
    if path is not None:
        if not os.fspath(path).endswith(".gii"):
            raise ValueError(f"path must end in .gii, such as 'p.func.gii', not {quote(os.fspath(path))}.")
        _save_hemispheres(found, Path(path))
    return found


def _save_hemispheres(found: Any, path: Path) -> None:
    if not isinstance(found, dict):
        found.to_filename(path)
        return
    stem, suffix = re.split(r"(?=(?:\.func|\.shape|\.label)?\.gii$)", path.name, maxsplit=1)
    for side, image in found.items():
        image.to_filename(path.with_name(f"{stem}_hemi-{side[0].upper()}{suffix}"))


def save_dataset(data: xr.Dataset, folder: Any, fill: Any, is_surface: bool) -> dict[Hashable, Any]:
    """An image for each variable that is a map. Nothing is written unless all can be."""
    dims = {VERTEX} if is_surface else {name for name in AXES if name in data.dims}
    names = [name for name, array in data.items() if dims and dims <= set(array.dims)]
    if not names:
        raise ValueError(f"No variable is a map: none has the dimensions {'vertex' if is_surface else 'x, y and z'}.")
    fills = _fills(data, names, fill)
    save = save_overlay if is_surface else save_volume
    images = {name: save(data[name], None, fills[name]) for name in names}
    if folder is not None:
        _check_file_names(folder, names)
        Path(folder).mkdir(parents=True, exist_ok=True)
        for name, image in images.items():
            _save_hemispheres(image, Path(folder, f"{name}{'.func.gii' if is_surface else '.nii.gz'}"))
    return images


def _fills(data: xr.Dataset, names: list[Hashable], fill: Any) -> dict[Hashable, float]:
    pvalues = _pvalue_names(data)
    if isinstance(fill, Mapping):
        for name in fill:
            if name not in names:
                raise unknown_name("variable for fill:", name, names)
        return {name: _fill_value(fill.get(name), name in pvalues) for name in names}
    fills = {name: _fill_value(fill, name in pvalues) for name in names}
    if zeroed := [name for name in names if name in pvalues and fills[name] == 0]:
        warn(
            f"fill=0 gives the background of {listing(zeroed)} the p-value 0, the strongest result. fill={_NEUTRAL!r} "
            "gives it 1 there and 0 elsewhere. If you mean 0, give a dict of the value for each variable."
        )
    return fills


def _check_file_names(folder: Any, names: list[Hashable]) -> None:
    if names_image(os.fspath(folder)):
        raise ValueError(
            f"A Dataset is written as a file per variable, so path must be a folder, not {quote(os.fspath(folder))}. "
            "Or select one variable first."
        )
    lowered = [str(name).lower() for name in names]
    bad = [
        name
        for name, text in zip(names, lowered, strict=True)
        if re.search(r'[\x00-\x1f/\\:*?"<>|]', text) or lowered.count(text) > 1
    ]
    if bad:
        raise ValueError(f"The variables {listing(bad)} cannot name files of their own on every system. Rename them.")
