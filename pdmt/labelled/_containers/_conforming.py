"""Bringing a labelled argument into the order of a DataArray, with its dtype."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import listing, quote, warn
from pdmt._types import Ints
from pdmt.labelled._containers._indexes import in_pandas_dtype, labels_along, pandas_indexes, with_plain_indexes
from pdmt.labelled._containers._matching import are_same_labels, in_native_order, matching_order
from pdmt.labelled._images._affine import on_grid_of
from pdmt.labelled._images._rows import along_remembered_rows

# xarray cannot broadcast or chunk pandas' own dtypes. So a variable holds positions, and the values under this attr.
_TAKE_FROM = "<values>"


def as_variable(dims: Sequence[Hashable], shape: tuple[int, ...], flat: Any) -> xr.Variable:
    """Wrap values of any dtype as a Variable, from which `flat_values` gives them back."""
    if isinstance(flat.dtype, np.dtype):
        return xr.Variable(dims, np.asarray(flat).reshape(shape))
    return xr.Variable(dims, np.arange(len(flat)).reshape(shape), {_TAKE_FROM: pd.array(flat, copy=False)})


def flat_values(variable: xr.Variable, sizes: dict[Hashable, int]) -> Any:
    flat = in_native_order(variable.set_dims(sizes).to_numpy().reshape(-1))
    if _TAKE_FROM not in variable.attrs:
        return flat
    # Unstacking leaves NaN where a combination of labels is absent.
    return variable.attrs[_TAKE_FROM].take(np.nan_to_num(flat, nan=-1).astype(np.intp), allow_fill=True)


def conform(array: xr.DataArray, value: xr.DataArray, argument: str, title: str) -> xr.Variable:
    """The value in the order of the array, neither broadcast nor loaded."""
    value = _with_our_dims(array, on_grid_of(array, value, argument), argument, title)
    variable = value.variable
    if (typed := in_pandas_dtype(variable)) is not None:
        variable = as_variable(value.dims, value.shape, typed)
    for dim in value.dims:
        order = _order_along(array, value, dim, argument, title)
        variable = variable if order is None else variable.isel({dim: order})
    return variable


def _with_our_dims(array: xr.DataArray, value: xr.DataArray, argument: str, title: str) -> xr.DataArray:
    """Rename the value's dims to the array's, where their labels show them to be the same."""
    for dim in [dim for dim in value.dims if dim not in array.dims]:
        theirs = pandas_indexes(value, dim).get(dim)
        fitting = [] if theirs is None else _labels_like(array, theirs, value.dims)
        if len(fitting) != 1:
            raise ValueError(
                f"{argument} has the dimension {quote(dim)}, which {title} lacks: its dimensions are "
                f"{listing(array.dims, 10)}. Rename that dimension, or select along it."
            )
        our_dim, ours = fitting[0]
        order = matching_order(theirs, ours, argument, f"the labels of {quote(our_dim)}")
        value = value if order is None else value.isel({dim: order})
        value = value.drop_vars([name for name, each in value.coords.items() if dim in each.dims])
        value = value.drop_vars([our_dim], errors="ignore").rename({dim: our_dim})
    return value


def _labels_like(array: xr.DataArray, theirs: pd.Index, taken: Sequence[Hashable]) -> list[tuple[Hashable, pd.Index]]:
    """The dims that have these labels: in a coordinate of that name, or else in their own."""
    named = array.coords.variables.get(theirs.name)
    if named is not None and named.ndim == 1:
        candidates = [(named.dims[0], named.to_index())]
    elif array.ndim > 1 and theirs.dtype.kind in "iuf":
        # Numbers agree by accident too easily, as latitudes do with longitudes.
        candidates = []
    else:
        candidates = [(dim, labels) for dim in array.dims for labels in pandas_indexes(array, dim).values()]
    return [(dim, ours) for dim, ours in candidates if dim not in taken and are_same_labels(theirs, ours)]


def _order_along(array: xr.DataArray, value: xr.DataArray, dim: Hashable, argument: str, title: str) -> Ints | None:
    ours, theirs = pandas_indexes(array, dim), pandas_indexes(value, dim)
    if shared := [name for name in ours if name in theirs]:
        name = shared[0]
        return matching_order(theirs[name], ours[name], argument, f"the coordinate {quote(name)} of the data")
    if value.sizes[dim] != array.sizes[dim]:
        raise ValueError(
            f"{argument} has length {value.sizes[dim]} along {quote(dim)}, but {title} has "
            f"{array.sizes[dim]}. Give a value for each entry."
        )
    for name, coordinate in value.coords.variables.items():
        own = array.coords.variables.get(name)
        if own is not None and coordinate.dims == own.dims == (dim,) and _is_reordering(coordinate, own):
            warn(
                f"{argument} is matched by position along {quote(dim)}, but its coordinate {quote(name)} is in "
                f"another order than that of the data. To match by it, call .set_xindex({quote(name)}) on both; to "
                "match by position, drop it."
            )
    return None


def _is_reordering(theirs: xr.Variable, ours: xr.Variable) -> bool:
    if theirs.chunks is not None or ours.chunks is not None or theirs.equals(ours):
        return False
    return are_same_labels(theirs.to_index(), ours.to_index())


def from_series(array: xr.DataArray, series: pd.Series, argument: str) -> xr.DataArray:
    remembered = along_remembered_rows(array, series, argument)
    series = series if remembered is None else remembered[1]
    index = series.index
    flat = as_variable(
        ["flat"], series.shape, series.to_numpy() if isinstance(series.dtype, np.dtype) else series.array
    )
    if remembered is not None:
        return xr.DataArray(xr.Variable([remembered[0]], flat.data, flat.attrs))
    if array.ndim == 1 and (index.name is None or index.nlevels > 1):
        dim = array.dims[0]
        ours = next(iter(pandas_indexes(array, dim).values()), None)
        order = matching_order(
            index, labels_along(array, dim) if ours is None else ours, argument, f"the labels of {dim!r}"
        )
        if ours is None and order is not None:
            _warn_of_reordered(argument, dim, "its index is read as positions")
        flat = flat if order is None else flat[order]
        return xr.DataArray(xr.Variable([dim], flat.data, flat.attrs))
    if None in index.names:
        raise ValueError(
            f"{argument} does not say which of the dimensions {listing(array.dims, 10)} its labels "
            "belong to. Name its index, or give a DataArray."
        )
    is_unlabelled = index.name in array.dims and not pandas_indexes(array, index.name)
    if is_unlabelled and index.dtype.kind in "iu" and not index.is_monotonic_increasing:
        _warn_of_reordered(argument, index.name, "its index is ignored")
    return xr.DataArray.from_series(pd.Series(flat.data, in_native_order(index))).assign_attrs(flat.attrs)


def _warn_of_reordered(argument: str, dim: Hashable, what_is_done: str) -> None:
    warn(
        f"{argument} is a Series whose rows were reordered, and the dimension {quote(dim)} has no labels to match "
        f"them with, so {what_is_done}. If its rows are in the order of the data, pass .array; otherwise label the "
        "dimension with assign_coords."
    )


def as_series(value: xr.DataArray) -> Any:
    """Convert a DataArray for use with a table: to a Series if it has labels, and otherwise to its bare values."""
    if value.ndim == 1:
        typed = in_pandas_dtype(value.variable)
        values = value.to_numpy() if typed is None else typed
        labels = next(iter(pandas_indexes(value, value.dims[0]).values()), None)
        return values if labels is None else pd.Series(in_native_order(values), labels)
    return (
        with_plain_indexes(value).to_series() if any(dim in value.xindexes for dim in value.dims) else value.to_numpy()
    )
