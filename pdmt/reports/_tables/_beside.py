"""The columns that stand before the results: they say which test a row is, and what was measured."""

from collections.abc import Callable, Collection, Hashable
from dataclasses import replace

import numpy as np

from pdmt._types import Ints
from pdmt._words import printable
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._record._keys import as_name
from pdmt.reports._request import Request
from pdmt.reports._stored import StoredResult
from pdmt.reports._tables._cells import Cell, Column, LazyCells
from pdmt.reports._tables._contrasts import contrasts_of
from pdmt.reports._tables._labels import (
    check_columns,
    has_bare_index,
    other_names,
    place_columns,
    user_columns,
    values_at,
)
from pdmt.reports._tables._numbers import label_column
from pdmt.reports._tables._roles import choose_columns, names_tests

# This many rows show what a column holds.
_SAMPLE = 1000


def columns_beside(
    results: list[StoredResult], positions: Ints, ours: Collection[Hashable], request: Request
) -> tuple[list[Column], list[Hashable]]:
    """The columns, and the names of those left out for room. ``ours`` are those that the results show themselves."""
    first = results[0]
    parts = first.parts or (first,)
    sources = [part.source.name for part in parts if part.source is not None and first.source is not None]
    by = [as_name(level) for result in results for level in result.record["by"] or ()]
    available = [name for name in other_names(parts[0].entries) if all(name in other_names(p.entries) for p in parts)]
    has_same_layout = getattr(first.entries, "same_layout", True)
    left_out: list[Hashable] = []
    if request.columns is not None:
        for part in parts:
            check_columns(part.entries, request.columns)
        if request.columns and not has_same_layout:
            raise ValueError("columns= needs the variables of a pool to have the same dimensions. Leave it out.")
        names = [name for name in available if name in by and name not in request.columns] + request.columns
    else:
        names = [name for name in available if name in by or name not in (*ours, *sources)]
        if has_same_layout and not request.is_workbook:
            sample = positions[:_SAMPLE] % max(1, parts[0].entries.size)
            # The two degrees of freedom of F take the room of one column.
            free = [name for name in names if name not in by and not (name == "df_num" and "df" in names)]
            role_of = contrasts_of(first).role_of
            roles = {name: role for name in free if (role := role_of(name)) is not None}
            others = {name: values_at(parts[0].entries, name, sample)[0] for name in roles}
            chosen, left_out = choose_columns(others, roles, any(result.interval is not None for result in results))
            left_out += [name for name in free if name not in roles]
            names = [name for name in names if name in by] + chosen

    joins_df = "df" in names and "df_num" in available and not request.is_workbook
    names += ["df_num"] * (joins_df and "df_num" not in names)

    def of_part(entries: Entries, places: Ints) -> list[Column]:
        own = user_columns(entries, names, places, request.style, exact=by)
        own = _with_one_df(own) if joins_df else own
        # Row numbers say nothing where a column names the tests.
        is_named = has_bare_index(entries) and any(_names_the_rows(column, request) for column in own)
        return own if is_named else [*place_columns(entries, places), *own]

    return (_pooled_labels(first, positions, of_part) if first.parts else of_part(first.entries, positions)), left_out


def _with_one_df(columns: list[Column]) -> list[Column]:
    """F's degrees of freedom are printed together, as "3, 132"."""

    def joined(*cells: Cell) -> Cell:
        return Cell(", ".join(cell.text for cell in cells if cell.text))

    numerators = next(column.cells for column in columns if column.key == "df_num")
    return [
        replace(column, cells=LazyCells(joined, numerators, column.cells)) if column.key == "df" else column
        for column in columns
        if column.key != "df_num"
    ]


def _names_the_rows(column: Column, request: Request) -> bool:
    is_identifier = names_tests(column.key) and not request.is_workbook
    cells = column.cells[:_SAMPLE] if is_identifier or not column.is_numeric else []
    return len({cell.text for cell in cells}) == len(cells) > (0 if is_identifier else 2)


def _pooled_labels(
    result: StoredResult, positions: Ints, of_part: Callable[[Entries, Ints], list[Column]]
) -> list[Column]:
    starts = np.cumsum([0, *(part.entries.size for part in result.parts)])
    numbers = starts.searchsorted(positions, side="right") - 1
    names = np.array(
        [printable(part.name if part.source is None else part.source.name) for part in result.parts], object
    )
    origin = replace(label_column("From", names[numbers]), key=None, holds="parts", parts=tuple(names))
    places = positions - starts[numbers]
    if getattr(result.entries, "same_layout", True):
        return [*of_part(result.parts[0].entries, places), origin]
    labels = [result.parts[number].entries.label(place) for number, place in zip(numbers, places, strict=True)]
    return [label_column("Test", labels), origin]
