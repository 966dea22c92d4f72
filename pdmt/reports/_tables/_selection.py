"""The report of the mask that ``PostHocBound.largest`` returns."""

from dataclasses import replace

import numpy as np

from pdmt._messages import counted
from pdmt.labelled._containers._base import Container, Record
from pdmt.reports._request import Request
from pdmt.reports._stored import StoredResult, column_key, read_result
from pdmt.reports._tables._beside import columns_beside
from pdmt.reports._tables._cells import Cell, Column, Document, LazyCells, Table, bound_cell, count_cell, plain_number
from pdmt.reports._tables._decisions import NO, YES, p_columns
from pdmt.reports._tables._pvalues import p_cell
from pdmt.reports._tables._rows import first_rows, sort_key
from pdmt.reports._text._changes import MAY_NOT_APPLY
from pdmt.reports._text._footnotes import abbreviations, method_footnotes
from pdmt.reports._text._paragraph import result_sentences, software_sentence


def document_of_selection(container: Container, name: str, record: Record, request: Request) -> Document:
    result = read_result(container, name, record)
    # Removing rows changes a selection, though it leaves a bound true.
    is_intact = result.change is None
    sentences = [*[MAY_NOT_APPLY] * (not is_intact), *result_sentences(record, None), *_selection_sentences(record)]
    notes = (
        [] if is_intact else ["The selection was changed since. The bounds are those of the set as it was selected."]
    )
    summary = Table("Summary", _summary_columns(record, request), notes, [abbreviations(["FDP"])])
    table = _selected_table(container, result, request)
    paragraph = " ".join([*sentences, software_sentence([record])])
    return Document([paragraph], [summary], [replace(table, notes=[*notes, *table.notes])], {name: record})


def _selection_sentences(record: Record) -> list[str]:
    size, max_false = record["estimates"]["n_selected"], record["estimates"]["max_false"]
    rule = f"bound on the false discovery proportion was at most {plain_number(record['options']['max_fdp'])}"
    if not size:
        return [f"There was no set of the smallest p-values whose {rule}."]
    return [
        f"We selected the largest set of the smallest p-values whose {rule}.",
        f"It holds {counted(size, 'test')}, and the bound on its false discoveries is {max_false:,}.",
    ]


def _summary_columns(record: Record, request: Request) -> list[Column]:
    found = record["estimates"]
    size, max_false = found["n_selected"], found["max_false"]
    cells = {
        "Tests": count_cell(record["n_tests"]),
        "Selected": count_cell(size),
        "True, at least": count_cell(size - max_false),
        "False, at most": count_cell(max_false),
        "FDP, at most": bound_cell(max_false / max(size, 1), is_upper=True),
        f"Largest selected {request.style.p}": p_cell(found.get("largest_p", np.nan), style=request.style),
    }
    return [Column(heading, [cell], True) for heading, cell in cells.items()]


def _selected_table(container: Container, result: StoredResult, request: Request) -> Table:
    """The selected tests; in a workbook, the others too."""
    key, selected = column_key(container, result.record["columns"][0]), result.reject
    assert selected is not None
    n_selected = int(selected.sum())
    n_rows = selected.size if request.is_workbook and request.max_rows is None else n_selected
    positions = first_rows(sort_key([result]), selected, result.tested, min(n_rows, request.max_rows or n_rows))
    if request.sort is None:
        positions.sort()
    columns = [*columns_beside([result], positions, [key], request)[0], *p_columns([result], positions, request.style)]
    if request.is_workbook:
        columns.append(Column("Selected", LazyCells(_flag_cell, selected[positions]), key=key, holds="decisions"))
    notes = [f"The table lists {positions.size:,} of the {n_selected:,} selected tests."] * (
        positions.size < n_selected
    )
    outcome = _selection_sentences(result.record) if result.change is None else []
    return Table(
        "Selected tests",
        columns,
        notes,
        [*method_footnotes([result]), *outcome],
        n_entries=selected.size,
        positions=positions,
    )


def _flag_cell(is_selected: bool) -> Cell:
    return YES if is_selected else NO
