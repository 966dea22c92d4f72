"""The table with a row per test. Results on the same p-values stand side by side."""

from collections.abc import Collection, Hashable
from dataclasses import replace

import numpy as np

from pdmt._messages import counted
from pdmt._types import Ints
from pdmt._words import in_words, printable
from pdmt.reports._request import Request
from pdmt.reports._stored import StoredResult
from pdmt.reports._tables._beside import columns_beside
from pdmt.reports._tables._cells import Column, Table
from pdmt.reports._tables._contrasts import contrasts_of
from pdmt.reports._tables._decisions import p_columns, result_columns
from pdmt.reports._tables._intervals import interval_columns
from pdmt.reports._tables._rows import choose_rows
from pdmt.reports._text._changes import change_note
from pdmt.reports._text._estimates import column_footnotes
from pdmt.reports._text._footnotes import abbreviations, method_footnotes, result_labels


def results_table(results: list[StoredResult], title: str, ours: Collection[Hashable], request: Request) -> Table:
    """The table of results. ``ours`` are the columns that the results show themselves."""
    rows = choose_rows(results, request)
    beside, left_out = columns_beside(results, rows.positions, ours, request)
    columns = [*beside, *_own_columns(results, rows.positions, {column.heading for column in beside}, title, request)]
    notes = [rows.note, *_caveats(results), *_value_notes(results, rows.positions, request)]
    footnotes = [*method_footnotes(results), *column_footnotes(results[0], [column.key for column in beside])]
    footnotes += [abbreviations([column.heading for column in columns])]
    if left_out:
        notes.append(f"Not shown: {counted(len(left_out), 'more column')} ({in_words(left_out, 5)}).")
    return Table(
        title,
        columns,
        list(filter(None, notes)),
        list(filter(None, footnotes)),
        rows.found.tolist(),
        n_entries=results[0].entries.size,
        positions=rows.positions,
    )


def _own_columns(
    results: list[StoredResult], positions: Ints, taken: set[str], title: str, request: Request
) -> list[Column]:
    """A heading that another result or a column of the user's has too gets the result's name behind it."""

    def named(column: Column, label: str, name: str, is_needed: bool) -> Column:
        if not (is_needed or column.heading in taken):
            return column
        suffix = f" ({printable(label)})"
        in_sheet = f"{column.sheet_heading or column.heading} ({printable(name)})"
        return replace(
            column, heading=column.heading + suffix, sheet_heading=in_sheet, qualifier=column.qualifier + suffix
        )

    labels = result_labels(results)
    has_many = sum(result.interval is not None for result in results) > 1
    own = [
        named(column, label, result.name, has_many)
        for result, label in zip(results, labels, strict=True)
        for column in interval_columns(result, positions, request)
    ]
    for column in p_columns(results, positions, request.style):
        sources = tuple(part.source.name for part in results[0].parts if part.source is not None)
        name = printable(column.key)
        # Where the data have several columns of p-values, the table must say which it shows.
        is_told = name == column.heading or title.endswith(f" of {name}")
        is_needed = not is_told and bool(contrasts_of(results[0]).others)
        own.append(named(replace(column, parts=sources), name, name, is_needed))
    of_results = [result_columns(result, positions, request) for result in results]
    has_many = sum(map(bool, of_results)) > 1
    for result, label, columns in zip(results, labels, of_results, strict=True):
        own += [named(_with_parts(column, result), label, result.name, has_many) for column in columns]
    return own


def _with_parts(column: Column, result: StoredResult) -> Column:
    suffix = str(column.key).removeprefix(result.name)
    return replace(column, parts=tuple(part.name + suffix for part in result.parts))


def _caveats(results: list[StoredResult]) -> list[str]:
    notes = [change_note(result) for result in results]
    if not all(result.knows_tested or result.interval is not None for result in results):
        notes.append("The table does not tell which entries were left untested: they are listed like the others.")
    if sum(result.reject is not None for result in results) > 1:
        notes.append("Each guarantee covers the discoveries of its own procedure, not those of all taken together.")
    return list(dict.fromkeys(notes))


def _value_notes(results: list[StoredResult], positions: Ints, request: Request) -> list[str]:
    notes = []
    if any(_shows_zero(result, positions, request) for result in results):
        notes.append("A p-value of 0 is smaller than the input or the arithmetic could resolve.")
    if any(result.adjusted is not None and result.has_inequalities for result in results):
        notes.append(
            "A p-value that was given as an inequality counts as the largest that it could be. Its adjusted value is "
            "then an upper bound, and exact p-values could lower the other adjusted values too."
        )
    return notes


def _shows_zero(result: StoredResult, positions: Ints, request: Request) -> bool:
    if request.style.is_journal and (result.record["alpha"] or 1) >= 0.001:
        return False
    columns = [(result.scale, result.values), (result.scale.of_adjusted, result.adjusted)]
    return any(
        np.isposinf(scale.to_neglog10(values[positions])).any() for scale, values in columns if values is not None
    )
