"""DataFrames and Series."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import quote, unknown_name
from pdmt._types import Array, Ints
from pdmt.labelled._containers._base import ORIGIN_ATTR, Container, Entries, Record, computed
from pdmt.labelled._containers._conforming import as_series
from pdmt.labelled._containers._matching import in_native_order, matching_order


def _flat(series: pd.Series | pd.Index) -> Any:
    return in_native_order(series.to_numpy()) if isinstance(series.dtype, np.dtype) else series.array


def is_label(value: Any) -> bool:
    """Whether the value could name a column. A dask Series is hashable too, but is no label."""
    return pd.api.types.is_hashable(value) and getattr(value, "ndim", 0) == 0


def _is_padding(level: Any) -> bool:
    """Whether this part of a MultiIndex key is padding. In a level of dates, pandas turns empty text into NaT."""
    return level is pd.NaT or (isinstance(level, str) and not level)


def unpadded(key: Any) -> Any:
    """The name of a column that pdmt wrote, whose key is padded under a MultiIndex."""
    is_padded = isinstance(key, tuple) and all(map(_is_padding, key[1:]))
    return key[0] if is_padded else key


class FrameEntries(Entries):
    def __init__(self, table: pd.DataFrame, name: Hashable) -> None:
        self.table, self.name, self.shape = table, name, (len(table),)
        self.title = f"column {quote(name)}"

    @property
    def key(self) -> Hashable:
        return unpadded(self.name)

    def records(self) -> dict[Any, Record]:
        return FrameContainer(self.table).records()

    def origins(self) -> dict[Hashable, dict[str, Any]]:
        return self.attrs.get(ORIGIN_ATTR, {})

    def keep_origin(self, note: dict[str, Any]) -> None:
        self.table.attrs = {**self.attrs, ORIGIN_ATTR: {**self.origins(), self.key: note}}

    def label_axes(self) -> list[tuple[pd.Index, Ints]]:
        index = self.table.index
        levels = [index.get_level_values(level) for level in range(index.nlevels)] if index.nlevels > 1 else []
        return [(labels, np.arange(self.size)) for labels in (index.to_flat_index(), *levels)]

    def values(self) -> Any:
        return self.align(self.name, "p")

    def has(self, name: Any) -> bool:
        return is_label(name) and (name in self.table.columns or name in self._levels() or self._is_undated(name))

    def _is_undated(self, name: Any) -> bool:
        """Older versions of pandas cannot look up a column whose key is padded with NaT."""
        return (
            isinstance(name, tuple) and any(level is pd.NaT for level in name) and name in self.table.columns.tolist()
        )

    def _levels(self) -> list[Hashable]:
        return [name for name in self.table.index.names if name is not None]

    def align(self, value: Any, argument: str) -> Any:
        if self.has(value):
            return self._named(value, argument)
        value = computed(value)
        if isinstance(value, Mapping):
            value = pd.Series(value)
        elif isinstance(value, xr.DataArray) and value.ndim:
            value = as_series(value)
        if isinstance(value, pd.Series):
            order = matching_order(value.index, self.table.index, argument, "the index of the data")
            return _flat(value) if order is None else _flat(value)[order]
        if pd.api.types.is_scalar(value):
            raise unknown_name(f"column for {argument}:", value, [*self.table.columns, *self._levels()])
        return self.plain(value, argument)

    def _named(self, name: Hashable, argument: str) -> Any:
        if self._is_undated(name):
            return _flat(self.table.iloc[:, self.table.columns.tolist().index(name)])
        if name not in self.table.columns:
            return _flat(self.table.index.get_level_values(name))
        column = self.table[name]
        if isinstance(column, pd.DataFrame):
            raise ValueError(f"{argument} names {quote(name)}, which is several columns. Rename or select one.")
        return _flat(column)

    def outer_axes(self, dim: Any) -> tuple[int, ...]:
        if dim is not None:
            raise ValueError(f"dim={quote(dim)} is for xarray objects. To split rows into separate families, use by=.")
        return ()

    def label(self, position: int) -> str:
        return f"row {quote(self.table.index[position])}"

    def wrap(self, flat: Array, name: Hashable) -> pd.Series:
        return pd.Series(flat, index=self.table.index, name=name, copy=False)

    def wrap_families(self, values: Array, outer: tuple[int, ...], keys: pd.Index | None, name: str) -> pd.Series:
        return pd.Series(values, index=keys, name=name)


class FrameContainer(Container):
    noun = "column"

    def __init__(self, data: pd.DataFrame | pd.Series) -> None:
        self.original, self.table, self.only = data, data, None
        if isinstance(data, pd.Series):
            self.only = "p" if data.name is None else data.name
            self.table = data.to_frame(self.only)
            self.table.attrs = dict(data.attrs)
            if "mt" in data.attrs:
                # A Series inherits the records of every column of its DataFrame.
                records = self.records().items()
                self.table.attrs["mt"] = {
                    name: record for name, record in records if self.only in record.get("columns", ())
                }

    def names(self) -> list[Hashable]:
        return self.table.columns.tolist()

    def taken_names(self) -> list[Hashable]:
        return [*self.table.columns.get_level_values(0).tolist(), *self.table.index.names]

    def entries(self, name: Hashable) -> FrameEntries:
        return FrameEntries(self.table, name)

    def records(self) -> dict[str, Record]:
        records = self.table.attrs.get("mt", {})
        if not (isinstance(records, dict) and all(isinstance(each, dict) for each in records.values())):
            raise ValueError(
                f"attrs['mt'] is where pdmt keeps its records, but it holds {quote(records)}. Rename that key."
            )
        return records

    def owns(self, name: str, column: str) -> bool:
        return column in self.records().get(name, {}).get("columns", ())

    def key_of(self, column: str) -> Hashable:
        columns = self.table.columns
        if columns.nlevels == 1:
            return column
        return (column, *(pd.NaT if level.dtype.kind in "mM" else "" for level in columns.levels[1:]))

    def with_result(
        self,
        entries: Entries,
        name: str,
        columns: Mapping[str, Array],
        meanings: Mapping[str, str],
        record: Record,
        stale: Sequence[str],
    ) -> "FrameContainer":
        # assign() copies as deeply as this version of pandas needs for the input to stay as it is.
        table = self.table.drop(columns=[self.key_of(column) for column in stale]) if stale else self.table.assign()
        table.attrs = {}
        added, names = {}, table.columns.get_level_values(0).tolist()
        for column, values in columns.items():
            if column in names:
                table.isetitem(names.index(column), entries.wrap(values, column))
            else:
                added[column] = values
        table = _with_more_columns(table, added) if added else table
        table.attrs = {**self.table.attrs, "mt": {**self.records(), name: record}}
        return FrameContainer(table)


def _with_more_columns(table: pd.DataFrame, columns: Mapping[str, Array]) -> pd.DataFrame:
    """Add the columns all at once. One by one, pandas warns in a wide table, which cannot be silenced on threads."""
    names = table.columns
    if pd.api.types.is_string_dtype(names.dtype) and names.nlevels == 1:
        names = pd.Index([*names.tolist(), *columns], names.dtype, name=names.name, tupleize_cols=False)
    else:
        for name in columns:
            names = names.insert(len(names), name)
    joined = pd.concat(
        [table, *(pd.Series(values, table.index, copy=False) for values in columns.values())], axis=1, ignore_index=True
    )
    joined.columns, joined.index = names, table.index
    return joined
