"""The user's own labels and columns, at the few entries that a report lists."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import unknown_name
from pdmt._types import Ints
from pdmt.labelled._containers._base import Entries
from pdmt.reports._tables._cells import Column, label_column


def index_columns(index: pd.Index, positions: Ints, unnamed: str) -> list[Column]:
    chosen = index[positions]
    return [
        label_column(unnamed if name is None else name, chosen.get_level_values(level).array, is_exact=True)
        for level, name in enumerate(index.names)
    ]


def place_columns(entries: Entries, positions: Ints) -> list[Column]:
    """The index, or the coordinate of each dimension."""
    if isinstance(entries.table, pd.DataFrame):
        index = entries.table.index
        return index_columns(index, positions, "Row" if index.dtype.kind in "iu" else "Test")
    array = entries.table[entries.name]
    places = np.unravel_index(positions, array.shape) if array.ndim else ()
    return [
        column
        for dim, place in zip(array.dims, places, strict=True)
        for column in index_columns(_with_unit(array, dim), place, dim)
    ]


def _with_unit(array: xr.DataArray, dim: Hashable) -> pd.Index:
    index, unit = array.get_index(dim), array[dim].attrs.get("units")
    return index.rename(f"{dim} ({unit})") if unit and index.nlevels == 1 else index


def other_names(entries: Entries) -> list[Hashable]:
    """The columns, variables and coordinates that have a value for each entry, the index aside."""
    table = entries.table
    if isinstance(table, pd.DataFrame):
        return list(dict.fromkeys(table.columns))
    dims = set(table[entries.name].dims)
    return [
        name
        for name in (*table.coords, *table.data_vars)
        if name not in table.xindexes and table[name].ndim and set(table[name].dims) <= dims
    ]


def check_columns(entries: Entries, columns: list[Any]) -> None:
    known = other_names(entries)
    for name in columns:
        if name not in known:
            raise unknown_name("name in columns:", name, known)


def user_columns(entries: Entries, name: Hashable, positions: Ints, is_exact: bool = False) -> list[Column]:
    """Several, where a DataFrame has several columns of that name."""
    table = entries.table
    if isinstance(table, pd.DataFrame):
        chosen = table[[name]].iloc[positions]
        return [label_column(name, column.array, is_exact=is_exact) for _, column in chosen.items()]
    array, variable = table[entries.name], table[name].variable
    places = dict(zip(array.dims, np.unravel_index(positions, array.shape), strict=True))
    picked = variable.compute().isel({dim: xr.Variable("entry", places[dim]) for dim in variable.dims})
    return [label_column(name, picked.to_numpy(), is_exact=is_exact)]
