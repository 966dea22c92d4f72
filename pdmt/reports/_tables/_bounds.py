"""The table with a row per set, from ``PostHocBound.table()`` or ``curve()``."""

from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import counted
from pdmt._types import Ints
from pdmt._words import printable
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.labelled._posthoc._queries import bounds_from
from pdmt.labelled._record._store import fails_checksum
from pdmt.reports._tables._cells import Column, Table, bound_cell, count_cell, p_cell
from pdmt.reports._tables._labels import check_columns, index_columns, other_names, user_columns

_BOUNDS = {
    "size": ("Tests", count_cell),
    "min_true": ("True, at least", count_cell),
    "max_false": ("False, at most", count_cell),
    "min_tdp": ("TDP, at least", lambda share: bound_cell(share, is_upper=False)),
    "max_fdp": ("FDP, at most", lambda share: bound_cell(share, is_upper=True)),
    "min_p": ("Smallest p", p_cell),
}


def was_edited(container: Container, record: Record) -> bool:
    """Whether the table holds other bounds than were computed. Of a filtered one, only some edits show."""
    present = [name for name in record["columns"] if name in container.table.columns]
    numbers = {name: read_numbers(container.entries(name), name, name) for name in present}
    if {"size", "max_false"} <= numbers.keys():
        expected = bounds_from(numbers["size"], numbers["max_false"])
        if not all(np.allclose(values, expected[name], rtol=1e-6, atol=0) for name, values in numbers.items()):
            return True
    return len(container.table) >= record["n_entries"] and fails_checksum(record, numbers)


def bounds_table(container: Container, record: Record, columns: list[Any] | None, max_rows: int | None) -> Table:
    frame: pd.DataFrame = container.table
    present = [name for name in _BOUNDS if name in frame.columns]
    entries = container.entries(present[0])
    numbers = {name: read_numbers(entries, name, name) for name in present}
    # A curve has no peaks, and its order is its meaning.
    is_curve = "min_p" not in numbers and bool((np.diff(numbers.get("size", [])) > 0).all())
    keys = [numbers.get("min_p"), -numbers["min_true"] if "min_true" in numbers and not is_curve else None]
    positions = np.lexsort([np.arange(len(frame)), *(key for key in keys if key is not None)])[:max_rows]
    if columns is not None:
        check_columns(entries, columns)
    others = [name for name in (other_names(entries) if columns is None else columns) if name not in _BOUNDS]
    shown = [
        *index_columns(frame.index, positions, "Row" if is_curve else "Set"),
        *(Column(_BOUNDS[name][0], list(map(_BOUNDS[name][1], numbers[name][positions])), True) for name in present),
        *(column for name in others for column in _other_columns(entries, name, positions)),
    ]
    notes = ["TDP and FDP are the proportions of true and of false discoveries in a set."]
    if positions.size < len(frame):
        notes.append(f"The table lists the first {positions.size:,} of {counted(len(frame), 'set')}.")
    if record["n_entries"] != len(frame):
        what = "filtered" if len(frame) < record["n_entries"] else "added"
        counts = f"there were {record['n_entries']:,}, and there are now {len(frame):,}"
        notes.append(f"Rows were {what} after the bounds were computed: {counts}.")
    return Table("Post hoc bounds", shown, notes)


def _other_columns(entries: Entries, name: Any, positions: Ints) -> list[Column]:
    is_peak = isinstance(name, str) and (name == "peak" or name.startswith("peak_"))
    heading = name.replace("peak", "Peak", 1).replace("_", " ", 1) if is_peak else name
    columns = user_columns(entries, name, positions, is_exact=is_peak)
    return [Column(printable(heading), column.cells, column.is_numeric) for column in columns]
