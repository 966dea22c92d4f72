"""The user's own labels and columns, at the entries that a report lists."""

from collections.abc import Collection, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import unknown_name
from pdmt._types import Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._indexes import labels_along
from pdmt.reports._request import DEFAULT_STYLE, Style
from pdmt.reports._tables._cells import Column, LazyCells
from pdmt.reports._tables._numbers import DEFAULT_DIGITS, interval_cell, label_column, numbers_in
from pdmt.reports._tables._pvalues import p_cell
from pdmt.reports._tables._roles import find_intervals, holds_pvalues, names_tests

# The names that pdmt's own tests give to their results.
_HEADINGS = {"se": "SE"} | {
    name: name.title() for name in ("feature", "contrast", "first", "second", "estimate", "statistic")
}
# The user's own limits may be those of a difference or of a ratio.
_USUAL_NULLS = (0.0, 1.0)


def _headed(column: Column) -> Column:
    """Head the column in plain words. A workbook keeps the name, by which programs know the column."""
    summary, _, level = column.heading.partition("_")
    is_of_level = summary in ("mean", "median") and level
    heading = f"{summary.title()} ({level})" if is_of_level else _HEADINGS.get(column.heading, column.heading)
    return replace(column, heading=heading, sheet_heading=column.heading)


def index_columns(index: pd.Index, positions: Ints, unnamed: str) -> list[Column]:
    chosen, columns = index[positions], []
    for level, name in enumerate(index.names):
        heading = name if name is not None else unnamed if index.names.count(None) == 1 else f"{unnamed} {level + 1}"
        column = label_column(heading, chosen.get_level_values(level).array, is_exact=True)
        columns.append(replace(_headed(column), key=name, holds="index"))
    return columns


def has_bare_index(entries: Entries) -> bool:
    """Whether the rows are only numbered."""
    table = entries.table
    return isinstance(table, pd.DataFrame) and table.index.names == [None] and table.index.dtype.kind in "iu"


def place_columns(entries: Entries, positions: Ints) -> list[Column]:
    """The index, or the coordinate of each dimension."""
    if isinstance(entries.table, pd.DataFrame):
        columns = index_columns(entries.table.index, positions, "Test")
        return [replace(columns[0], sheet_heading="Row")] if has_bare_index(entries) else columns
    array = entries.table[entries.name]
    places = np.unravel_index(positions, array.shape) if array.ndim else ()
    return [
        _with_unit(column, array[dim].attrs.get("units"))
        for dim, place in zip(array.dims, places, strict=True)
        for column in index_columns(labels_along(array, dim), place, str(dim))
    ]


def _with_unit(column: Column, unit: Any) -> Column:
    return replace(column, heading=f"{column.heading} ({unit})", sheet_heading=None) if unit else column


def other_names(entries: Entries) -> list[Hashable]:
    """The columns, variables and coordinates that have a value for each entry, the index aside."""
    table = entries.table
    if isinstance(table, pd.DataFrame):
        return list(dict.fromkeys(table.columns))
    dims = set(table[entries.name].dims)
    indexed = {level for dim in dims for level in (dim, *labels_along(table[entries.name], dim).names)}
    return [
        name
        for name in (*table.coords, *table.data_vars)
        if name not in indexed and table[name].ndim and set(table[name].dims) <= dims
    ]


def check_columns(entries: Entries, columns: list[Any]) -> None:
    known = other_names(entries)
    for name in columns:
        if name not in known:
            raise unknown_name("name in columns:", name, known)


def values_at(entries: Entries, name: Hashable, positions: Ints) -> list[Any]:
    """The values at the listed entries. There are several arrays if a DataFrame has several columns of that name."""
    table = entries.table
    if isinstance(table, pd.DataFrame):
        return [table.iloc[:, place].array[positions] for place, key in enumerate(table.columns) if key == name]
    array, variable = table[entries.name], table[name].variable
    places = dict(zip(array.dims, np.unravel_index(positions, array.shape), strict=True))
    return [variable.compute().isel({dim: xr.Variable("entry", places[dim]) for dim in variable.dims}).to_numpy()]


def user_columns(
    entries: Entries,
    names: list[Hashable],
    positions: Ints,
    style: Style = DEFAULT_STYLE,
    exact: Collection[Hashable] = (),
) -> list[Column]:
    """The user's columns, as cells. Those in ``exact`` are labels, and keep all their digits."""
    arrays = [(name, values) for name in names for values in values_at(entries, name, positions)]
    is_label = {name: name in exact or names_tests(name) for name in names}
    single = [(name, values) for name, values in arrays if sum(name == other for other, _ in arrays) == 1]
    numbers = {
        name: found for name, values in single if not is_label[name] and (found := numbers_in(values)) is not None
    }
    cells = {
        name: LazyCells(partial(p_cell, style=style), values)
        for name, values in numbers.items()
        if holds_pvalues(name, values)
    }
    for interval in find_intervals({name: values for name, values in numbers.items() if name not in cells}):
        for place, name in enumerate(interval):
            make = partial(interval_cell, place, style.digits or DEFAULT_DIGITS, _USUAL_NULLS)
            cells[name] = LazyCells(make, *(numbers[each] for each in interval))
    columns = [label_column(name, values, is_exact=is_label[name], digits=style.digits) for name, values in arrays]
    columns = [_headed(replace(column, cells=cells.get(column.key, column.cells))) for column in columns]
    return [replace(column, sheet_heading=None) for column in columns] if style.is_journal else columns
