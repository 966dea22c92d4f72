"""The report of a table with a row per cluster, from ``cluster_table``."""

import re
from collections.abc import Hashable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from pdmt._messages import counted
from pdmt._types import Ints
from pdmt._words import in_words, printable, quoted
from pdmt.labelled._containers._base import Container, Record
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.labelled._record._store import fails_checksum
from pdmt.procedures._engine._scales import find_scale
from pdmt.reports._request import Request
from pdmt.reports._tables._cells import BLANK, Column, Document, LazyCells, Table, bound_cell, count_cell
from pdmt.reports._tables._decisions import NO, YES
from pdmt.reports._tables._labels import check_columns, index_columns, other_names, user_columns
from pdmt.reports._tables._numbers import label_column
from pdmt.reports._tables._pvalues import scaled_cell, sheet_heading
from pdmt.reports._text._changes import MAY_NOT_APPLY
from pdmt.reports._text._cluster_table import table_footnotes, table_paragraphs

_HEADINGS = {
    "size": "Size",
    "volume": "Volume (mm³)",
    "area": "Area",
    "mass": "Mass",
    "regions": "Main regions",
    "reject": "Significant",
    "min_true": "True, at least",
    "min_tdp": "TDP, at least",
    "p_adj": "Cluster {p}",
    "peak_p_adj": "Peak adjusted {p}",
    "peak_p": "Peak {p}",
    "peak_contrast": "Contrast",
    "peak_vertex_in_hemisphere": "Peak vertex in its hemisphere",
}
_OF_A_PLACE = re.compile(r"(peak|subpeak\d+|from|to)_(.+)", re.DOTALL)


def document_of_clusters(container: Container, name: str, record: Record, request: Request) -> Document:
    frame, bound = container.table, record["clusters"]["bound"]
    numbers = {each: read_numbers(container.entries(each), each, each) for each in record["columns"] if each in frame}
    is_edited = len(frame) >= record["n_entries"] and fails_checksum(record, numbers)
    is_altered = is_edited or record["clusters"]["state"] == "changed"
    paragraphs = table_paragraphs(record)
    paragraphs[0] = f"{MAY_NOT_APPLY} " * is_altered + paragraphs[0]
    table = replace(
        _table(container, record, request), footnotes=[MAY_NOT_APPLY] if is_altered else table_footnotes(record)
    )
    return Document(paragraphs, [], [table], {name: record} | ({} if bound is None else {f"{name}_bound": bound}))


def _table(container: Container, record: Record, request: Request) -> Table:
    frame: pd.DataFrame = container.table
    entries, positions = container.entries(frame.columns[0]), np.arange(len(frame))[: request.max_rows]
    names = other_names(entries)
    if request.columns is not None:
        check_columns(entries, request.columns)
        claimed = [name for name in names if name in ("size", "p_adj", "peak_p_adj", "reject", "min_true", "min_tdp")]
        names = list(dict.fromkeys([*claimed[:1], *request.columns, *claimed]))
    columns = index_columns(frame.index, positions, "Cluster")
    columns = [replace(each, heading="Cluster") if each.heading == "cluster" else each for each in columns]
    for name in names:
        is_ours = name in _HEADINGS or (isinstance(name, str) and _OF_A_PLACE.fullmatch(name))
        if is_ours and frame[name].ndim == 1:
            columns.append(_column(frame, str(name), positions, record, request))
        else:
            columns += user_columns(entries, [name], positions, request.style)
    if not request.is_workbook:
        columns = _with_subpeaks_as_rows(columns, frame.iloc[positions])
    return Table("Clusters", columns, _notes(frame, record, positions.size), n_entries=len(frame))


def _column(frame: pd.DataFrame, name: str, positions: Ints, record: Record, request: Request) -> Column:
    values, style, details = frame[name].iloc[positions], request.style, record["clusters"]
    heading, kind = _heading(name, record, request), re.sub(r"^subpeak\d+_", "peak_", name)
    if values.dtype.kind in "biuf":
        numbers = values.to_numpy(float, na_value=np.nan)
        if kind in ("p_adj", "peak_p_adj", "peak_p"):
            scale, alpha = find_scale(details["scale"]), None if kind == "peak_p" else record["alpha"]
            scale = scale if kind == "peak_p" else scale.of_adjusted
            cells = LazyCells(partial(scaled_cell, scale, alpha, style), numbers)
            return Column(heading, cells, True, sheet_heading(scale, "{}" + heading), name, "p-values")
        if name == "reject":
            return Column(heading, [YES if flag == 1 else NO for flag in numbers], key=name, holds="decisions")
        if name in ("size", "min_true", "min_tdp") or (name == "volume" and (numbers == np.round(numbers)).all()):
            cell = partial(bound_cell, is_upper=False) if name == "min_tdp" else count_cell
            return Column(heading, LazyCells(cell, numbers), True, key=name)
    is_place = (name not in _HEADINGS or name.startswith("peak_")) and kind != "peak_statistic"
    if is_place and values.dtype.kind == "f":
        # A tilted image has its voxels at no round places, and a time is often 0.30000000000000004.
        is_millimetres = details["in_millimetres"] and kind in ("peak_x", "peak_y", "peak_z")
        values = values.round(1) + 0.0 if is_millimetres else values.map(lambda number: float(f"{number:.6g}"))
    return replace(label_column(heading, values, is_exact=is_place, digits=style.digits), key=name)


def _heading(name: str, record: Record, request: Request) -> str:
    if name in _HEADINGS:
        return _HEADINGS[name].format(p=request.style.p)
    which, _, what = name.partition("_")
    unit = " (mm)" if record["clusters"]["in_millimetres"] and what in ("x", "y", "z") else ""
    return printable(f"{which.capitalize()} {what}{unit}")


def _with_subpeaks_as_rows(columns: list[Column], frame: pd.DataFrame) -> list[Column]:
    """Each further maximum goes under its cluster's peak, as journals print them."""
    by_key: dict[Hashable, Column] = {each.key: each for each in columns}
    owners = {key: key.partition("_")[0] for key in by_key if isinstance(key, str) and re.match(r"subpeak\d+_", key)}
    if not owners or any(f"peak_{key.partition('_')[2]}" not in by_key for key in owners):
        return columns
    present = {owner: frame[key].notna().to_numpy() for key, owner in reversed(owners.items())}
    rows = [(row, which) for row in range(len(frame)) for which in ("peak", *dict.fromkeys(owners.values()))]
    rows = [(row, which) for row, which in rows if which == "peak" or present[which][row]]

    def expanded(column: Column) -> Column:
        what = str(column.key).removeprefix("peak_") if str(column.key).startswith("peak_") else None
        sources = {which: by_key.get(f"{which}_{what}") for which in present} | {"peak": column}
        return replace(column, cells=[each.cells[row] if (each := sources[which]) else BLANK for row, which in rows])

    return [expanded(column) for column in columns if column.key not in owners]


def _notes(frame: pd.DataFrame, record: Record, n_shown: int) -> list[str]:
    notes = [] if len(frame) else ["There is no cluster to list."]
    if n_shown < len(frame):
        notes.append(f"The table lists the first {n_shown:,} of {counted(len(frame), 'cluster')}.")
    if record["n_entries"] != len(frame):
        what = "filtered" if len(frame) < record["n_entries"] else "added"
        counts = f"there were {record['n_entries']:,}, and there are now {len(frame):,}"
        notes.append(f"Rows were {what} after the table was made: {counts}.")
    if selected := record["clusters"].get("selected"):
        notes.append(
            f"The table is for {in_words([f'{printable(dim)} {quoted(at)}' for dim, at in selected.items()])}."
        )
    if record["clusters"]["state"] in ("part", "cut"):
        notes.append("The table covers a part of the map that was tested.")
    return notes
