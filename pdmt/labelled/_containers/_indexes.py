"""The labels of an xarray object, whatever index holds them and whichever version of xarray made it."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from xarray.indexes import PandasIndex


def labels_along(data: xr.DataArray | xr.Dataset, dim: Hashable) -> pd.Index:
    """As ``get_index``, which fails on an index that pandas cannot hold. A dim with no index counts from 0."""
    try:
        index = data.get_index(dim)
    except TypeError:
        return pd.Index(data.coords.variables[dim].to_numpy(), name=dim)
    return index if index.nlevels > 1 or index.name == dim else index.rename(dim)


def pandas_indexes(array: xr.DataArray | xr.Dataset, dim: Hashable) -> dict[Hashable, pd.Index]:
    """The indexes along a dim, its own first. Other coordinates' are left out if pandas cannot hold them."""
    found = {dim: labels_along(array, dim)} if dim in array.xindexes else {}
    for name, index in array.xindexes.items():
        if name != dim and array.coords.variables[name].dims == (dim,) and getattr(index, "dim", dim) == dim:
            try:
                labels = index.to_pandas_index()
            except TypeError:
                continue
            if labels.nlevels == 1:
                found[name] = labels
    return found


def in_pandas_dtype(variable: xr.Variable) -> Any:
    """The values of a variable that has one of pandas' own dtypes, such as categories. None for any other."""
    if isinstance(variable, xr.IndexVariable):
        # Older versions of xarray give categories the dtype object, and only the index still has them.
        index = variable.to_index()
        return (
            index.array if isinstance(index, pd.CategoricalIndex) or not isinstance(variable.dtype, np.dtype) else None
        )
    if variable.ndim != 1 or isinstance(variable.dtype, np.dtype):
        return None
    # They also wrap the values, and lose the dtype in to_index.
    return getattr(variable.data, "array", variable.data)


def labelled_array(
    values: Any, coords: Mapping[Any, Any], dims: Sequence[Hashable], name: Hashable = None
) -> xr.DataArray:
    """The constructor copies coordinates deeply, which older versions of xarray cannot do with categories."""
    array = xr.DataArray(values, dims=dims).assign_coords(coords)
    array.name = name
    return array


def with_plain_indexes(array: xr.DataArray) -> xr.DataArray:
    """The same labels in pandas' indexes, which alone can all select, reindex and become a table."""
    foreign = [name for name, index in array.xindexes.items() if not isinstance(index, PandasIndex)]
    labels = {dim: labels_along(array, dim) for dim in array.dims if dim in foreign}
    return array.drop_vars(foreign).assign_coords(labels) if foreign else array
