"""Raw data as a matrix of samples × features, with the labels of both sides."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import listing, quote, unknown_name
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.labelled._containers._attrs import new_attrs
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._pandas import FrameEntries
from pdmt.labelled._containers._xarray import DatasetEntries
from pdmt.labelled._images._packed import as_matrix
from pdmt.labelled._images._rows import ROWS_ATTR, recalled_rows
from pdmt.labelled._inputs._arguments import read_mask, split_levels
from pdmt.labelled._raw._identifiers import refuse_numbers_as_text, warn_of_ids
from pdmt.models._columns import Measurements, precision_of

# A name that no user would choose, for the variable from which xarray's entries take their layout.
LAYOUT = "<layout>"


@dataclass(frozen=True)
class RawData:
    # Samples × features, which may be a view of the user's data; or a dask array, its samples first.
    values: Any
    samples: Entries
    features: Entries
    attrs: dict[Hashable, Any]
    # The relative rounding error of the features as they were stored: one for all, or one for each.
    precision: float | Floats
    is_lazy: bool = False

    def measurements(self, rows: Ints | None) -> Measurements:
        """The data as samples × features. Lazy data are loaded."""
        values = np.asarray(self.values).reshape(len(self.values), self.features.size) if self.is_lazy else self.values
        return Measurements(values, np.broadcast_to(self.precision, self.features.size), rows)

    def wanted(self, where: Any) -> Bools:
        mask = read_mask(self.features, where)
        return np.ones(self.features.size, bool) if mask is None else mask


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


def _with_native_columns(frame: pd.DataFrame) -> pd.DataFrame:
    """Older versions of pandas cannot select columns of big-endian numbers."""
    dtypes = frame.dtypes.tolist()
    if not (swapped := {dtype for dtype in set(dtypes) if isinstance(dtype, np.dtype) and not dtype.isnative}):
        return frame
    native = {at: dtype.newbyteorder("=") for at, dtype in enumerate(dtypes) if dtype in swapped}
    converted = frame.set_axis(range(len(dtypes)), axis=1).astype(native)
    converted.columns, converted.attrs = frame.columns, frame.attrs
    return converted


def open_frame(frame: pd.DataFrame, features: Any, design: list[Any]) -> RawData:
    """Read the samples of a DataFrame. ``design`` holds the arguments that may name columns, which are no features."""
    frame = _with_native_columns(frame)
    samples = FrameEntries(frame, None)
    samples.title = "data"
    taken = _named(samples, design)
    if features is None:
        numeric = np.array([dtype.kind in "fiub" for dtype in frame.dtypes.tolist()], bool)
        free = ~frame.columns.isin(taken) if frame.columns.nlevels == 1 else _free_columns(frame, taken)
        refuse_numbers_as_text(frame.loc[:, free & ~numeric])
        chosen = frame.loc[:, free & numeric]
    else:
        chosen = frame.loc[:, _listed(features, frame.columns, "column")]
        if wrong := [name for name, dtype in chosen.dtypes.items() if not _is_numeric(dtype)]:
            raise ValueError(f"features must hold numbers, which {listing(wrong)} do not. Convert them or drop them.")
    if not chosen.shape[1]:
        raise ValueError("There is no numeric column to test. Give a row per sample and a column per feature.")
    layout = FrameEntries(pd.DataFrame(index=chosen.columns), None)
    layout.title = "list of features"
    dtypes = chosen.dtypes.tolist()
    is_plain = all(isinstance(dtype, np.dtype) and dtype.kind != "b" for dtype in set(dtypes))
    values = chosen.to_numpy() if is_plain else chosen.to_numpy(dtype=float, na_value=np.nan)
    if features is None:
        warn_of_ids(chosen.columns, values)
    return RawData(values, samples, layout, new_attrs(frame), _precisions(dtypes))


def _precisions(dtypes: list[Any]) -> float | Floats:
    known = {
        dtype: precision_of(getattr(dtype, "numpy_dtype", getattr(dtype, "subtype", dtype))) for dtype in {*dtypes}
    }
    return max(known.values()) if len({*known.values()}) == 1 else np.array([known[dtype] for dtype in dtypes])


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


def open_array(data: xr.DataArray | xr.Dataset, dim: Any, features: Any, design: list[Any]) -> RawData:
    if not pd.api.types.is_hashable(dim) or dim not in data.dims:
        raise unknown_name("dim", dim, data.dims)
    table = data if isinstance(data, xr.Dataset) else data.coords.to_dataset()
    stacks = data.data_vars.values() if isinstance(data, xr.Dataset) else [data]
    named = [data[features]] if isinstance(features, str) and features in table.data_vars else []
    rows = next(filter(None, (recalled_rows(each, dim) for each in named or stacks)), {})
    samples = DatasetEntries(table.assign({LAYOUT: (dim, np.zeros(data.sizes[dim], bool))}).assign_coords(rows), LAYOUT)
    samples.title = f"dimension {quote(dim)}"
    if isinstance(data, xr.Dataset):
        array, precision = _measurements(data, dim, features, _named(samples, design))
    elif features is None:
        array, precision = data, precision_of(data.dtype)
    else:
        raise ValueError("features= names the variables of a Dataset. To test a part of a DataArray, use where=.")
    if not _is_numeric(array.dtype):
        raise ValueError(f"The data must hold real numbers, not {array.dtype}.")
    sizes = {name: size for name, size in array.sizes.items() if name != dim}
    rest = table.drop_dims(dim, errors="ignore").assign_coords(
        array.coords.to_dataset().drop_dims(dim, errors="ignore").coords
    )
    layout = DatasetEntries(rest.assign({LAYOUT: (tuple(sizes), np.broadcast_to(False, [*sizes.values()]))}), LAYOUT)
    layout.title = "array of features"
    is_lazy = array.chunks is not None
    values = array.transpose(dim, ...).data if is_lazy else as_matrix(array, dim)
    if features is None and array is not data and array.name is None and not is_lazy:
        warn_of_ids(array[array.dims[0]].to_numpy().tolist(), np.asarray(values))
    attrs = {key: value for key, value in (new_attrs(data) | new_attrs(array)).items() if key != ROWS_ATTR}
    return RawData(values, samples, layout, attrs, precision, is_lazy)


def _measurements(data: xr.Dataset, dim: Hashable, features: Any, taken: list[Hashable]) -> tuple[xr.DataArray, Any]:
    """One variable, or several along a new dimension ``feature``; and the precision that they were stored in."""
    if features is None:
        names = [
            name for name, each in data.items() if dim in each.dims and _is_numeric(each.dtype) and name not in taken
        ]
        names = [name for name in names if data[name].ndim > 1] or names
        if not names or (len(names) > 1 and data[names[0]].ndim > 1):
            found = f"{listing(names, 10)} could each be meant" if names else f"none has numbers along {quote(dim)}"
            raise ValueError(f"Name the variable to test with features=: {found}.")
        if data[names[0]].ndim > 1:
            return data[names[0]], precision_of(data[names[0]].dtype)
    else:
        names = _listed(features, pd.Index(list(data.data_vars), tupleize_cols=False), "variable")
    if len({frozenset(data[name].dims) for name in names}) != 1 or dim not in data[names[0]].dims:
        raise ValueError(f"features must name variables with the same dimensions, {quote(dim)} among them.")
    if features is not None and not pd.api.types.is_list_like(features):
        return data[names[0]], precision_of(data[names[0]].dtype)
    array, precision = (
        data[names].to_dataarray("variable" if "feature" in data.dims else "feature"),
        _precisions([data[name].dtype for name in names]),
    )
    return array, precision.repeat(array[0].size // data.sizes[dim]) if isinstance(precision, np.ndarray) else precision
