"""The user's caption, and their own words for headings and for the labels of rows."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from functools import partial

import pandas as pd
import xarray as xr

from pdmt._messages import unknown_name
from pdmt._words import printable
from pdmt.labelled._containers._indexes import labels_along
from pdmt.reports._request import Request
from pdmt.reports._tables._cells import Cell, Column, Document, LazyCells, Table


def relabelled(document: Document, request: Request) -> Document:
    labels = {printable(old): printable(new) for old, new in request.labels.items()}
    results = [_captioned(table, request.caption, len(document.results)) for table in document.results]

    def of_tables(tables: list[Table]) -> list[Table]:
        return [replace(table, columns=[_column(each, labels) for each in table.columns]) for table in tables]

    return replace(
        document,
        summaries=of_tables(document.summaries),
        families=of_tables(document.families),
        results=of_tables(results),
    )


def _captioned(table: Table, caption: str | None, n_tables: int) -> Table:
    if caption is None:
        return table
    title = printable(caption) if n_tables == 1 else f"{printable(caption).removesuffix('.')}. {table.title}"
    return replace(table, title=title, has_caption=True)


def _names_of(column: Column) -> list[str]:
    names = (column.heading, column.heading.removesuffix(column.qualifier), column.sheet_heading, column.key)
    return [printable(name) for name in names if name is not None]


def _column(column: Column, labels: Mapping[str, str]) -> Column:
    new = next((labels[name] for name in _names_of(column) if name in labels), None)
    if new is not None:
        # A workbook's −log10 p must not get a heading that was meant for p.
        is_rescaled = column.holds == "p-values" and "log10" in (column.sheet_heading or "")
        in_sheet = labels.get(column.sheet_heading or "", f"{new} (−log10)") if is_rescaled else None
        new += "" if column.heading in labels else column.qualifier
        column = replace(column, heading=new, sheet_heading=in_sheet)
    if labels and column.holds == "index" and not column.is_numeric:
        column = replace(column, cells=LazyCells(partial(_cell, labels), column.cells))
    return column


def _cell(labels: Mapping[str, str], cell: Cell) -> Cell:
    return Cell(labels[cell.text]) if cell.text in labels else cell


def check_labels(labels: Mapping[Hashable, str], document: Document, data: pd.DataFrame | xr.Dataset) -> None:
    """Check the user's labels. One may name a column or row that is not printed, since a workbook holds it."""
    known = [name for table in document.tables for column in table.columns for name in _names_of(column)]
    known += map(printable, data.columns if isinstance(data, pd.DataFrame) else data.variables)
    unknown = [old for old in labels if printable(old) not in known]
    if not unknown:
        return
    indexes = [data.index] if isinstance(data, pd.DataFrame) else [labels_along(data, dim) for dim in data.dims]
    levels = [index.unique(level) for index in indexes for level in range(index.nlevels)]
    levels = [level for level in levels if level.dtype.kind not in "fiu"]
    for old in unknown:
        if not any(old in level for level in levels):
            rows = [label for level in levels for label in level[:1000]]
            raise unknown_name("heading or row in labels:", old, dict.fromkeys([*known, *rows]))
