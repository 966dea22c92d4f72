"""The table with a row per set, from ``PostHocBound.table()`` or ``curve()``."""

from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pdmt._messages import counted
from pdmt._types import Ints
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.labelled._posthoc._queries import bounds_from
from pdmt.labelled._record._store import fails_checksum
from pdmt.reports._request import Request, Style
from pdmt.reports._tables._cells import Cell, Column, Document, LazyCells, Table, bound_cell, count_cell
from pdmt.reports._tables._labels import check_columns, index_columns, other_names, user_columns
from pdmt.reports._tables._pvalues import p_cell
from pdmt.reports._text._changes import MAY_NOT_APPLY
from pdmt.reports._text._footnotes import method_footnote
from pdmt.reports._text._paragraph import result_sentences, software_sentence


def _bounds(style: Style) -> dict[str, tuple[str, Callable[[float], Cell]]]:
    """The heading and the cell of each column."""
    return {
        "size": ("Tests", count_cell),
        "min_true": ("True, at least", count_cell),
        "max_false": ("False, at most", count_cell),
        "min_tdp": ("TDP, at least", partial(bound_cell, is_upper=False)),
        "max_fdp": ("FDP, at most", partial(bound_cell, is_upper=True)),
        "min_p": (f"Smallest {style.p}", partial(p_cell, style=style)),
    }


def document_of_sets(container: Container, name: str, record: Record, request: Request) -> Document:
    is_edited = _was_edited(container, record)
    sentences = [*[MAY_NOT_APPLY] * is_edited, *result_sentences(record, n_entries=None), software_sentence([record])]
    table = replace(
        _bounds_table(container, record, request), footnotes=[MAY_NOT_APPLY if is_edited else method_footnote(record)]
    )
    return Document([" ".join(sentences)], [], [table], {name: record})


def _was_edited(container: Container, record: Record) -> bool:
    """Whether the bounds were edited since they were computed. In a filtered table, only some edits show."""
    present = [name for name in record["columns"] if name in container.table.columns]
    numbers = {name: read_numbers(container.entries(name), name, name) for name in present}
    if {"size", "max_false"} <= numbers.keys():
        expected = bounds_from(numbers["size"], numbers["max_false"])
        if not all(np.allclose(values, expected[name], rtol=1e-6, atol=0) for name, values in numbers.items()):
            return True
    return len(container.table) >= record["n_entries"] and fails_checksum(record, numbers)


def _bounds_table(container: Container, record: Record, request: Request) -> Table:
    frame: pd.DataFrame = container.table
    bounds = {name: each for name, each in _bounds(request.style).items() if name in frame.columns}
    entries = container.entries(next(iter(bounds)))
    numbers = {name: read_numbers(entries, name, name) for name in bounds}
    # A curve has no peaks, and its rows must stay in their order.
    is_curve = "min_p" not in numbers and bool((np.diff(numbers.get("size", [])) > 0).all())
    keys = [numbers.get("min_p"), -numbers["min_true"] if "min_true" in numbers and not is_curve else None]
    used = [key for key in keys if key is not None and request.sort is not None]
    positions = np.lexsort([np.arange(len(frame)), *used])[: request.max_rows]
    if request.columns is not None:
        check_columns(entries, request.columns)
    others = [
        name for name in (other_names(entries) if request.columns is None else request.columns) if name not in bounds
    ]
    index = index_columns(frame.index, positions, "Last test" if is_curve else "Set")
    shown = [
        *(replace(each, sheet_heading="Row") if is_curve and each.key is None else each for each in index),
        *(
            Column(heading, LazyCells(cell, numbers[name][positions]), True, key=name)
            for name, (heading, cell) in bounds.items()
        ),
        *_other_columns(entries, others, positions, request.style),
    ]
    notes = ["TDP and FDP are the proportions of true and of false discoveries in a set."]
    if positions.size < len(frame):
        notes.append(f"The table lists the first {positions.size:,} of {counted(len(frame), 'set')}.")
    if record["n_entries"] != len(frame):
        what = "filtered" if len(frame) < record["n_entries"] else "added"
        counts = f"there were {record['n_entries']:,}, and there are now {len(frame):,}"
        notes.append(f"Rows were {what} after the bounds were computed: {counts}.")
    return Table("Post hoc bounds", shown, notes, n_entries=len(frame), positions=positions)


def _other_columns(entries: Entries, names: list[Hashable], positions: Ints, style: Style) -> list[Column]:
    peaks = [name for name in names if isinstance(name, str) and name.partition("_")[0] == "peak"]
    return [
        replace(column, heading=column.heading.replace("peak", "Peak", 1).replace("_", " ", 1), sheet_heading=None)
        if column.key in peaks
        else column
        for column in user_columns(entries, names, positions, style, exact=peaks)
    ]
