"""What a fitted bound answers, in the user's terms: tables, curves, masks and columns."""

import copy
from typing import Any

import numpy as np
import pandas as pd

from pdmt._checks import check_share
from pdmt._messages import quote, warn
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.labelled._containers._base import Entries, Record
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._inputs._arguments import read_numbers, refuse_entries
from pdmt.labelled._posthoc._fitting import Fitted
from pdmt.labelled._posthoc._selections import Places
from pdmt.labelled._posthoc._sets import read_sets
from pdmt.labelled._record._checksum import checksum_of
from pdmt.labelled._record._store import NewColumn, describing, read_records, result_name, store
from pdmt.procedures._engine._family import DEFAULT_TOLERANCE

_SELECTED = "selected"


def bounds_from(size: Array, max_false: Array) -> dict[str, Array]:
    """The columns of a table of bounds. The last three follow from the first two."""
    min_true, divisor = size - max_false, np.maximum(size, 1.0)
    bounds = {"size": size, "max_false": max_false, "min_true": min_true, "max_fdp": max_false / divisor}
    return bounds | {"min_tdp": np.divide(min_true, divisor, out=divisor)}


def _frame(fitted: Fitted, size: Ints, max_false: Ints, index: pd.Index, others: dict[str, Any]) -> pd.DataFrame:
    bounds = bounds_from(size, max_false)
    frame = pd.DataFrame({**bounds, **others}, index=index, copy=False)
    record = {**copy.deepcopy(fitted.record), "rows": "sets"}
    record["checksum"]["columns"] = [checksum_of(size), checksum_of(max_false), None, None, None]
    frame.attrs["mt"] = {result_name(fitted.places.entries, record["method"]): describing(record, bounds, len(frame))}
    return frame


def table_of(fitted: Fitted, sets: Any) -> pd.DataFrame:
    read = read_sets(fitted.places, sets)
    members, tested = fitted.members(read.positions)
    codes, n_sets = read.codes[tested], len(read.names)
    size, max_false = np.bincount(codes, minlength=n_sets), fitted.bound.max_false_by_set(members, codes, n_sets)
    return _frame(fitted, size, max_false, read.names, _peaks(fitted, members, codes, size))


def _peaks(fitted: Fitted, members: Ints, codes: Ints, size: Ints) -> dict[str, Any]:
    """The smallest p-value of each set, and its place."""
    filled, min_p = np.flatnonzero(size), np.full(size.size, np.nan)
    tied = _is_lowest(fitted.weakness[members], codes, size.size)
    min_p[codes[tied]] = fitted.read.scale.to_p(fitted.read.values[fitted.positions_of(members[tied])])
    _warn_of_underflow(fitted, members[tied], codes[tied])
    columns: dict[str, Any] = {"min_p": min_p}
    peaks = _most_central(fitted.places, fitted.positions_of(members[tied]), codes[tied], size.size)
    for name, labels in fitted.places.describe(peaks).items():
        places = pd.Series(labels, index=filled)
        if filled.size < size.size and places.dtype.kind in "iu":
            # Whole labels stay whole beside the gaps of empty sets.
            places = places.convert_dtypes()
        columns[name] = places.reindex(range(size.size)).array
    return columns


def _warn_of_underflow(fitted: Fitted, peaks: Ints, codes: Ints) -> None:
    """Warn where p-values of 0 leave the peak in doubt. Zeros of unknown origin may be true ties."""
    is_computed = fitted.weakness is fitted.p and all(origin.test for origin in fitted.read.origins)
    if is_computed and np.bincount(codes[fitted.p[peaks] == 0]).max(initial=0) > 1:
        warn(
            "Several p-values of a set are too small for a float, so its peak may not be its strongest test. Give "
            "scale='neglog10' to pvalues and to posthoc."
        )


def _is_lowest(values: Array, codes: Ints, n_sets: int) -> Bools:
    """Which values are the lowest of their set."""
    lowest = np.full(n_sets, values.max(initial=0))
    np.minimum.at(lowest, codes, values)
    return values == lowest[codes]


def _most_central(places: Places, positions: Ints, codes: Ints, n_sets: int) -> Ints:
    """One position from each set that has any, set by set: on a grid the nearest to their centre, else the first."""
    counts = np.bincount(codes)[codes]
    axes = places.on_grid(positions) if counts.max(initial=0) > 1 else []
    squares = [(at - np.bincount(codes, at)[codes] / counts) ** 2 for at in axes]
    # Equal distances go by place, so that neither rounding nor the layout of the array decides.
    keys = [np.round(sum(squares), 6), *axes, positions] if axes else [positions]
    kept = np.arange(positions.size)
    for key in keys:
        kept = kept[_is_lowest(key[kept], codes[kept], n_sets)]
    return positions[kept[codes[kept].argsort()]]


def curve_of(fitted: Fitted, order: Any) -> pd.DataFrame:
    if order is None:
        members, max_false = fitted.by_p, fitted.curve_by_p.copy()
    else:
        numbers = read_numbers(fitted.places.entries, order, "order")
        missing = fitted.spread(np.isnan(fitted.of_members(numbers)), False)
        refuse_entries(fitted.places.entries, missing, numbers, "order must be a number for every tested entry")
        members = fitted.of_members(numbers).argsort(kind="stable")
        max_false = fitted.bound.curve(members)
    index = fitted.places.index.take(fitted.positions_of(members))
    return _frame(fitted, np.arange(1, members.size + 1), max_false, index, {})


def _max_fdp_by_p(fitted: Fitted) -> Floats:
    return fitted.curve_by_p / np.arange(1.0, fitted.p.size + 1)


def largest_top_set(fitted: Fitted, max_fdp: Any) -> Any:
    max_fdp = check_share("max_fdp", max_fdp)
    size = int(np.flatnonzero(_max_fdp_by_p(fitted) <= max_fdp * (1 + DEFAULT_TOLERANCE)).max(initial=-1)) + 1
    chosen = np.zeros(fitted.p.size, bool)
    chosen[fitted.by_p[:size]] = True
    found: dict[str, float] = {"n_selected": size, "max_false": int(fitted.curve_by_p[size - 1]) if size else 0}
    found |= {"largest_p": float(fitted.p[chosen].max())} if size else {}
    record = {**copy.deepcopy(fitted.record), "rows": "selection"}
    record["options"]["max_fdp"] = max_fdp
    record["estimates"] |= found
    return _with_record(fitted.places.entries, fitted.spread(chosen, False), record)


def _with_record(entries: Entries, selected: Bools, record: Record) -> Any:
    """Put the record on the mask, so that it has a report."""
    mask, columns = open_container(entries.wrap(selected, _SELECTED)), {_SELECTED: selected}
    name = f"{result_name(entries, record['method'])}_{_SELECTED}"
    meanings, record = {_SELECTED: "selected after a post hoc bound"}, describing(record, columns, entries.size)
    return mask.with_result(mask.entries(_SELECTED), name, columns, meanings, record, []).table[_SELECTED]


def with_curve(fitted: Fitted, name: Any) -> Any:
    entries = fitted.places.entries
    name = result_name(entries, fitted.record["method"], name)
    if read_records(fitted.container).get(name, {}).get("kind") == "adjustment":
        raise ValueError(f"The data have a result of adjust called {quote(name)}. Give this one another name=.")
    values = np.empty(fitted.p.size)
    values[fitted.by_p] = _max_fdp_by_p(fitted)
    columns = {
        f"{name}_max_fdp": NewColumn(fitted.spread(values, np.nan), "upper bound on the false discovery proportion")
    }
    return store(fitted.container, entries, name, columns, copy.deepcopy(fitted.record)).table
