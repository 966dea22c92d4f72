"""Raw data as a matrix of samples × features, with the labels of both sides."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import listing, quote, unknown_name
from pdmt._types import Array
from pdmt.labelled._containers._base import ORIGIN_ATTR, Entries
from pdmt.labelled._containers._open import user_attrs
from pdmt.labelled._containers._pandas import FrameEntries
from pdmt.labelled._containers._xarray import DatasetEntries
from pdmt.labelled._inputs._arguments import split_levels
from pdmt.labelled._inputs._text import Reading, read_cells

# A name that is no user's: xarray's entries need a variable to take their layout from.
_LAYOUT = "<layout>"


@dataclass(frozen=True)
class RawData:
    # It may be a view of the user's data.
    values: Array
    samples: Entries
    features: Entries
    attrs: dict[Hashable, Any]

    def table(self, columns: dict[str, Any]) -> Any:
        """A DataFrame or Dataset of columns from `wrap`."""
        table = (pd.DataFrame if isinstance(self.features, FrameEntries) else xr.Dataset)(columns)
        table.attrs = dict(self.attrs)
        if isinstance(table, pd.DataFrame):
            # A DataFrame keeps the origins of its columns itself.
            table.attrs[ORIGIN_ATTR] = {
                name: note for each in columns.values() for name, note in each.attrs.get(ORIGIN_ATTR, {}).items()
            }
        return table

    def wrap(self, values: Array, name: str) -> Any:
        wrapped = self.features.wrap(values.copy(), name)
        # The unit and name of the measurements are not those of a statistic.
        wrapped.attrs = {key: value for key, value in self.attrs.items() if key not in ("units", "long_name")}
        return wrapped


def split_design(samples: Entries, value: Any) -> list[Any]:
    """The parts of an argument. A list with a scalar per sample holds values, even if they name columns."""
    is_values = isinstance(value, list | tuple) and len(value) == samples.size and all(map(np.isscalar, value))
    return [] if value is None else [value] if is_values else split_levels(samples, value)


def _named(samples: Entries, arguments: list[Any]) -> list[Hashable]:
    """The columns or variables that the design takes, by name or as themselves."""
    names: list[Hashable] = []
    for level in (level for each in arguments for level in split_design(samples, each)):
        if isinstance(level, pd.DataFrame | xr.Dataset):
            names += [name for name in level if samples.has(name) and level[name].equals(samples.table[name])]
        elif samples.has(level):
            names.append(level)
        elif isinstance(level, pd.Series | xr.DataArray) and samples.has(level.name):
            names.append(level.name)
    return names


def _is_numeric(dtype: Any) -> bool:
    return dtype.kind in "fiub"


def open_frame(frame: pd.DataFrame, features: Any, design: list[Any]) -> RawData:
    """``design`` holds the arguments that may name columns, which are then no features."""
    samples = FrameEntries(frame, None)
    samples.title = "data"
    taken = _named(samples, design)
    if features is None:
        numeric = np.array([_is_numeric(dtype) for dtype in frame.dtypes], bool)
        free = ~frame.columns.isin(taken) if frame.columns.nlevels == 1 else _free_columns(frame, taken)
        _refuse_numbers_as_text(frame.loc[:, free & ~numeric])
        chosen = frame.loc[:, free & numeric]
    else:
        chosen = frame.loc[:, _listed(features, frame.columns, "column")]
        if wrong := [name for name, dtype in chosen.dtypes.items() if not _is_numeric(dtype)]:
            raise ValueError(f"features must hold numbers, which {listing(wrong)} do not. Convert them or drop them.")
    if not chosen.shape[1]:
        raise ValueError("There is no numeric column to test. Give a row per sample and a column per feature.")
    layout = FrameEntries(pd.DataFrame(index=chosen.columns), None)
    layout.title = "list of features"
    is_plain = all(isinstance(dtype, np.dtype) and dtype.kind != "b" for dtype in set(chosen.dtypes))
    values = chosen.to_numpy() if is_plain else chosen.to_numpy(dtype=float, na_value=np.nan)
    return RawData(values, samples, layout, user_attrs(frame))


def _free_columns(frame: pd.DataFrame, taken: list[Hashable]) -> Array:
    return np.array([name not in taken and name[0] not in taken for name in frame.columns], bool)


def _listed(features: Any, names: pd.Index, noun: str) -> list[Hashable]:
    is_one = not pd.api.types.is_list_like(features) or (isinstance(features, tuple) and features in names)
    listed = [features] if is_one else list(features)
    for name in listed:
        if not pd.api.types.is_hashable(name) or isinstance(name, bool | np.bool_) or name not in names:
            raise unknown_name(f"{noun} for features:", name, names)
    if len(set(listed)) < len(listed):
        raise ValueError(f"features must name each {noun} only once.")
    return listed


def _refuse_numbers_as_text(others: pd.DataFrame) -> None:
    """Columns of labels are left out. One that reads as numbers was probably meant to be tested."""
    for name, column in others.items():
        if column.dtype.kind in "OU" and not isinstance(column.dtype, pd.CategoricalDtype):
            cells = read_cells(column.to_numpy(), are_pvalues=False)
            if 2 * np.count_nonzero((cells.readings == Reading.EXACT) & ~np.isnan(cells.numbers)) > len(column):
                raise ValueError(
                    f"The column {quote(name)} holds numbers as text. Convert it with pd.to_numeric to test it, "
                    "or name the columns to test with features=."
                )


def open_array(data: xr.DataArray | xr.Dataset, dim: Any, features: Any, design: list[Any]) -> RawData:
    if not pd.api.types.is_hashable(dim) or dim not in data.dims:
        raise unknown_name("dim", dim, data.dims)
    table = data if isinstance(data, xr.Dataset) else data.coords.to_dataset()
    samples = DatasetEntries(table.assign({_LAYOUT: (dim, np.zeros(data.sizes[dim], bool))}), _LAYOUT)
    samples.title = f"dimension {quote(dim)}"
    if isinstance(data, xr.Dataset):
        array = _measurements(data, dim, features, _named(samples, design))
    elif features is None:
        array = data
    else:
        raise ValueError("features= names the variables of a Dataset. To test a part of a DataArray, use where=.")
    if not _is_numeric(array.dtype):
        raise ValueError(f"The data must hold real numbers, not {array.dtype}.")
    array = array.transpose(dim, ...)
    rest = table.drop_dims(dim, errors="ignore").assign_coords(
        array.coords.to_dataset().drop_dims(dim, errors="ignore").coords
    )
    if clashes := [name for name in ("statistic", "p") if name in rest.coords or name in array.dims[1:]]:
        raise ValueError(f"The results need the name {listing(clashes)}, which a coordinate has. Rename it.")
    layout = DatasetEntries(rest.assign({_LAYOUT: (array.dims[1:], np.zeros(array.shape[1:], bool))}), _LAYOUT)
    layout.title = "array of features"
    values = array.to_numpy().reshape(len(array), layout.size)
    return RawData(values, samples, layout, {**user_attrs(data), **user_attrs(array)})


def _measurements(data: xr.Dataset, dim: Hashable, features: Any, taken: list[Hashable]) -> xr.DataArray:
    """One variable, or several along a new dimension ``feature``."""
    if features is None:
        names = [
            name for name, each in data.items() if dim in each.dims and _is_numeric(each.dtype) and name not in taken
        ]
        names = [name for name in names if data[name].ndim > 1] or names
        if not names or (len(names) > 1 and data[names[0]].ndim > 1):
            found = f"{listing(names, 10)} could each be meant" if names else f"none has numbers along {quote(dim)}"
            raise ValueError(f"Name the variable to test with features=: {found}.")
        if data[names[0]].ndim > 1:
            return data[names[0]]
    else:
        names = _listed(features, pd.Index(list(data.data_vars), tupleize_cols=False), "variable")
    if len({frozenset(data[name].dims) for name in names}) != 1 or dim not in data[names[0]].dims:
        raise ValueError(f"features must name variables with the same dimensions, {quote(dim)} among them.")
    if features is not None and not pd.api.types.is_list_like(features):
        return data[names[0]]
    return data[names].to_dataarray("variable" if "feature" in data.dims else "feature")
