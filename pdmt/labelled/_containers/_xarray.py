"""Datasets and DataArrays."""

import json
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import listing, quote, unknown_name
from pdmt._types import Array, Ints
from pdmt.labelled._containers._base import ORIGIN_ATTR, RECORD_ATTRS, Container, Entries, Record, computed
from pdmt.labelled._containers._conforming import conform, flat_values, from_series
from pdmt.labelled._containers._indexes import labelled_array, labels_along
from pdmt.labelled._containers._matching import in_native_order
from pdmt.labelled._images._nifti import names_image, read_image


class DatasetEntries(Entries):
    def __init__(self, table: xr.Dataset, name: Hashable) -> None:
        self.table, self.name, self.array = table, name, table[name]
        self.shape = self.array.shape
        self.title = f"variable {quote(name)}"

    @property
    def attrs(self) -> dict[Hashable, Any]:
        return self.table.variables[self.name].attrs

    @property
    def graph_name(self) -> str | None:
        return None if self.array.chunks is None else str(self.array.data.name)

    def records(self) -> dict[Any, Record]:
        """A variable carries its own record, also under a new name."""
        record = record_in(self.attrs)
        return {} if record is None else {self.name: record}

    def origins(self) -> dict[Hashable, dict[str, Any]]:
        return {self.name: json.loads(self.attrs[ORIGIN_ATTR])} if ORIGIN_ATTR in self.attrs else {}

    def keep_origin(self, note: dict[str, Any]) -> None:
        self.attrs[ORIGIN_ATTR] = json.dumps(note)

    def label_axes(self) -> list[tuple[pd.Index, Ints]]:
        places = np.indices(self.shape, sparse=True)
        return [
            (labels_along(self.array, dim).to_flat_index(), np.broadcast_to(place, self.shape).reshape(-1))
            for dim, place in zip(self.array.dims, places, strict=True)
        ]

    def values(self) -> Any:
        return in_native_order(self.array.to_numpy().reshape(-1))

    def has(self, name: Any) -> bool:
        return pd.api.types.is_hashable(name) and (name in self.table.variables or name in self.table.dims)

    def align(self, value: Any, argument: str) -> Any:
        value = self.resolve(value, argument)
        return flat_values(value, dict(self.array.sizes)) if isinstance(value, xr.Variable) else value

    def resolve(self, value: Any, argument: str) -> Any:
        """A labelled argument as a Variable in our order, neither broadcast nor loaded; any other as a flat array."""
        value = computed(value)
        if self.has(value):
            value = self.table[value]
        elif isinstance(value, Mapping | pd.Series):
            value = from_series(self.array, pd.Series(value), argument)
        elif isinstance(value, pd.DataFrame):
            value = xr.DataArray(value)
        elif names_image(value):
            value = read_image(value, argument)
        elif pd.api.types.is_scalar(value):
            # A name in angle brackets is pdmt's own, for a variable that only gives the layout.
            choices = [name for name in {**self.table.variables, **self.table.sizes} if not str(name).startswith("<")]
            raise unknown_name(f"variable or coordinate for {argument}:", value, choices)
        if isinstance(value, xr.DataArray):
            return conform(self.array, value, argument, self.title)
        return self.plain(value, argument)

    def outer_axes(self, dim: Any) -> tuple[int, ...]:
        if dim is None or dim is Ellipsis:
            return ()
        several = isinstance(dim, list | tuple | set) and dim not in self.array.dims
        inner = list(dim) if several else [dim]
        if not inner:
            raise ValueError("dim is empty, which would correct nothing. Name a dimension, or leave dim out.")
        for name in inner:
            if name not in self.array.dims:
                raise unknown_name("dim", name, self.array.dims)
        return tuple(axis for axis, name in enumerate(self.array.dims) if name not in inner)

    def label(self, position: int) -> str:
        places = zip(self.array.dims, np.unravel_index(position, self.shape), strict=True)
        return f"({', '.join(f'{dim}={quote(labels_along(self.array, dim)[at])}' for dim, at in places)})"

    def wrap(self, flat: Array, name: Hashable) -> xr.DataArray:
        return labelled_array(flat.reshape(self.shape), self.array.coords, self.array.dims, name)

    def wrap_families(self, values: Array, outer: tuple[int, ...], keys: pd.Index | None, name: str) -> xr.DataArray:
        dims = [self.array.dims[axis] for axis in outer]
        coords = self.array.coords.to_dataset().drop_dims(set(self.array.dims) - set(dims), errors="ignore").coords
        shape = [self.shape[axis] for axis in outer]
        if keys is None:
            return labelled_array(values.reshape(shape), coords, dims, name)
        if {*dims, *coords} & set(keys.names):
            raise ValueError(f"by={listing(keys.names)} adds nothing: dim already makes those separate families.")
        new = keys.name if keys.nlevels == 1 and keys.name is not None else "family"
        result = labelled_array(values.reshape(*shape, len(keys)), coords, [*dims, new], name)
        if keys.nlevels == 1:
            return result.assign_coords({new: keys.to_numpy()})
        return result.assign_coords(xr.Coordinates.from_pandas_multiindex(keys, new))


class DatasetContainer(Container):
    noun = "variable"

    def __init__(self, data: xr.Dataset | xr.DataArray) -> None:
        self.original, self.table, self.only = data, data, None
        if isinstance(data, xr.DataArray):
            self.only = "p" if data.name is None else data.name
            if self.only in data.coords or self.only in data.dims:
                raise ValueError(
                    f"The array and one of its coordinates are both called {quote(self.only)}. Rename either."
                )
            self.table = data.to_dataset(name=self.only)

    def names(self) -> list[Hashable]:
        return list(self.table.data_vars)

    def taken_names(self) -> list[Hashable]:
        return [*self.table.variables, *self.table.dims]

    def entries(self, name: Hashable) -> DatasetEntries:
        return DatasetEntries(self.table, name)

    def records(self) -> dict[str, Record]:
        records: dict[str, Record] = {}
        for column, variable in self.table.variables.items():
            # A variable that was derived from a result inherits its attrs, and must not speak for that result.
            record = record_in(variable.attrs)
            if record is not None and (column in record.get("columns", ()) or variable.attrs["mt_name"] not in records):
                records[variable.attrs["mt_name"]] = record
        return records

    def owns(self, name: str, column: str) -> bool:
        attrs = self.table[column].attrs
        record = record_in(attrs)
        return record is not None and attrs["mt_name"] == name and column in record["columns"]

    def with_result(
        self,
        entries: Entries,
        name: str,
        columns: Mapping[str, Array],
        meanings: Mapping[str, str],
        record: Record,
        stale: Sequence[str],
    ) -> "DatasetContainer":
        dims = self.table[entries.name].dims
        variables = {
            column: (dims, values.reshape(entries.shape), _record_attrs(name, meanings[column], record))
            for column, values in columns.items()
        }
        return DatasetContainer(self.table.drop_vars(stale).assign(variables))


def record_in(attrs: Mapping[Any, Any]) -> Record | None:
    return json.loads(attrs["mt"]) if "mt" in attrs and "mt_name" in attrs else None


def _record_attrs(name: str, meaning: str, record: Record) -> dict[str, Any]:
    level = "" if record["alpha"] is None else f", alpha = {record['alpha']:g}"
    long_name = f"{meaning} ({record['method']}{level})"
    values = (record["method"], record["alpha"], record["error_rate"], long_name, json.dumps(record), name)
    return {key: value for key, value in zip(RECORD_ATTRS, values, strict=True) if value is not None}
