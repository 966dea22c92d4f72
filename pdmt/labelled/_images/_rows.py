"""Images that were read from a column of a table remember its rows, so that its other columns find them."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import quote, warn
from pdmt.labelled._containers._matching import matching_order


def _name(dim: Hashable) -> str:
    return f"{dim}_row"


def _as_labels(index: pd.Index) -> pd.Index:
    """In a type that netCDF and zarr can hold."""
    if index.nlevels > 1:
        return pd.Index([", ".join(map(str, label)) for label in index], dtype=object)
    return pd.Index(np.asarray(index))


def _is_counting(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def remembering_rows(array: xr.DataArray, dim: Hashable, index: pd.Index) -> xr.DataArray:
    """The coordinate is no index, so xarray itself still matches the dimension by position."""
    return array.assign_coords({_name(dim): (dim, _as_labels(index).to_numpy())})


def along_remembered_rows(array: xr.DataArray, series: pd.Series, argument: str) -> tuple[Hashable, pd.Series] | None:
    """The dimension whose rows the Series has, and the Series in their order. None if other rules must place it."""
    dim = next((dim for dim in array.dims if _name(dim) in array.coords), None)
    if dim is None or any(name in array.dims and name != dim for name in series.index.names):
        return None
    ours, theirs = pd.Index(array.coords[_name(dim)].to_numpy()), _as_labels(series.index)
    if array.ndim > 1 and not ours.isin(theirs).all():
        return None
    if dim in array.indexes and (series.index.name == dim or array.indexes[dim].isin(series.index).all()):
        return None  # The labels that dim= gave come first.
    if theirs.equals(ours):
        return dim, series
    if _is_counting(theirs) and len(theirs) == len(ours):
        if ours.is_unique and ours.isin(theirs).all():
            warn(
                f"The images were read from a table whose rows were out of order, but {argument} is indexed 0, 1, "
                f"2, ..., so it is matched with {quote(dim)} by position. Take both from the same table. If position "
                "is what you mean, give a plain array."
            )
        return dim, series
    if not ours.isin(theirs).any():
        return None
    order = matching_order(theirs, ours, argument, "the rows from which the images were read")
    return dim, series if order is None else series.iloc[order]
