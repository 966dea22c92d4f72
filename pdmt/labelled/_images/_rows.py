"""Matching images with the rows of the table that listed their paths, so that its other columns line up.

The rows are kept in an attr, since a coordinate would make xarray refuse to join the stack with others. An attr does
not follow a selection of images, so it also holds checksums by which each image is known again.
"""

import json
import zlib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import quote, warn
from pdmt._types import Array
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._containers._matching import matching_order
from pdmt.labelled._images._packed import values_of

ROWS_ATTR = "mt_rows"
# The coordinate of the samples of one call. It is None for an image of no known row.
_ROW = "<row>"
_N_PROBES = 16


def _as_labels(index: pd.Index) -> pd.Index:
    return pd.Index([", ".join(map(str, each)) if index.nlevels > 1 else str(each) for each in index], dtype=object)


def _is_counting(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def _probe(array: xr.DataArray, dim: Hashable, places: dict[str, list[Any]]) -> Array:
    """Places × images. NaN at a place that the array has lost."""
    values = np.full((max(map(len, places.values())), array.sizes[dim]), np.nan, np.float32)
    indexes = {name: labels_along(array, name) for name in places if name in array.xindexes}
    if array.chunks is not None or set(array.dims) != {dim, *places}:
        return values
    if len(indexes) < len(places) or not all(index.is_unique for index in indexes.values()):
        return values
    found = np.array([indexes[name].get_indexer(pd.Index(labels)) for name, labels in places.items()])
    for number in np.flatnonzero((found >= 0).all(axis=0)):
        at = dict(zip(places, found[:, number], strict=True))
        with np.errstate(over="ignore"):
            values[number] = values_of(array.variable.isel(at))
    return values


def _of_images(values: Array) -> list[int]:
    return [zlib.crc32(image.tobytes()) for image in np.nan_to_num(values.T)]


def _of_orders(values: Array) -> list[int | None]:
    """Checksums of how the images rank at each place, which survive scaling and cropping. None where some tie."""
    return [
        zlib.crc32(place.argsort().astype("<i4").tobytes()) if (np.diff(np.sort(place)) > 0).all() else None
        for place in np.nan_to_num(values).astype(float)
    ]


def remembering_rows(array: xr.DataArray, dim: str, index: pd.Index) -> xr.DataArray:
    first = array.isel({dim: 0})
    filled = np.flatnonzero(np.nan_to_num(values_of(first.variable)))
    chosen = filled[np.linspace(0, filled.size - 1, _N_PROBES + 2)[1:-1].astype(int)] if filled.size else [0]
    positions = zip(first.dims, np.unravel_index(chosen, first.shape), strict=True)
    places = {str(name): labels_along(first, name)[along].tolist() for name, along in positions}
    values = _probe(array, dim, places)
    memo = {"dim": dim, "rows": _as_labels(index).tolist(), "places": places}
    array.attrs[ROWS_ATTR] = json.dumps(memo | {"images": _of_images(values), "orders": _of_orders(values)})
    return array


def rows_read(array: xr.DataArray) -> list[str] | None:
    return json.loads(array.attrs.get(ROWS_ATTR, "{}")).get("rows")


def recalled_rows(array: xr.DataArray, dim: Hashable) -> dict[str, xr.Variable]:
    """A coordinate with the row of each image, if they are known."""
    memo = json.loads(array.attrs.get(ROWS_ATTR, "{}"))
    if memo.get("dim") != dim:
        return {}
    values = _probe(array, dim, memo["places"])
    images, known = _of_images(values), pd.Series(memo["rows"], memo["images"], dtype=object)
    row_of = known[~known.index.duplicated(keep=False)].to_dict()
    is_repeated = pd.Index(images).duplicated(keep=False)
    rows = [None if repeated else row_of.get(image) for image, repeated in zip(images, is_repeated, strict=True)]
    is_sure = True
    if None in rows and len(rows) == len(known):
        orders = zip(_of_orders(values), memo["orders"], strict=True)
        is_in_order = images == memo["images"] or any(now is not None and now == then for now, then in orders)
        if is_in_order or not any(rows):
            rows, is_sure = memo["rows"], is_in_order
    return {_ROW: xr.Variable([dim], np.array(rows, object), {"is_sure": is_sure})}


def along_remembered_rows(array: xr.DataArray, series: pd.Series, argument: str) -> tuple[Hashable, pd.Series] | None:
    """The dimension whose rows the Series has, and the Series in their order. None if other rules must place it."""
    if _ROW not in array.coords:
        return None
    (dim,), theirs = array[_ROW].dims, _as_labels(series.index)
    ours = pd.Index(array[_ROW].to_numpy(), dtype=object)
    known = ours.notna()
    if dim in array.xindexes and (series.index.name == dim or labels_along(array, dim).isin(series.index).all()):
        return None  # The labels that dim= gave come first.
    if len(theirs) == len(ours) and known.any() and theirs[known].equals(ours[known]):
        return dim, series
    if _is_counting(series.index) and len(theirs) == len(ours):
        if known.any() and ours[known].is_unique and ours[known].isin(theirs).all():
            warn(
                f"The images were read from a table whose rows were out of order, but {argument} is indexed 0, 1, "
                f"2, ..., so it is matched with {quote(dim)} by position. Take both from the same table. If position "
                "is what you mean, give a plain array."
            )
        return dim, series
    if not ours[known].isin(theirs).any():
        return None
    way_out = (
        f"Label the images with dim=pd.Index(table.index, name={quote(dim)}), or give a plain array in their order."
    )
    if not known.all():
        if ours[known].equals(_as_labels(pd.Index(np.flatnonzero(known)))):
            return None  # The rows are positions, which is how an index is read by default.
        raise ValueError(f"{argument} is in another order than the images, and only some know their row. {way_out}")
    order = matching_order(theirs, ours, argument, "the rows from which the images were read")
    if not array[_ROW].attrs["is_sure"]:
        warn(
            f"{argument} is in another order than the table from which the images were read. They have changed since, "
            f"and are taken to be still in that table's order. {way_out}"
        )
    return dim, series if order is None else series.iloc[order]
