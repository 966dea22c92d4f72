"""The tables with a row per result, and with a row per family."""

from dataclasses import replace
from functools import partial

import numpy as np

from pdmt._messages import counted
from pdmt._types import Array, Bools, Ints
from pdmt._words import printable
from pdmt.labelled._containers._base import Record
from pdmt.reports._request import Request, Style
from pdmt.reports._stored import StoredResult
from pdmt.reports._tables._cells import Cell, Column, LazyCells, Table, count_cell, plain_number
from pdmt.reports._tables._families import Families, find_families
from pdmt.reports._tables._numbers import label_column
from pdmt.reports._tables._pvalues import scaled_cell, sheet_heading
from pdmt.reports._text._changes import summary_note
from pdmt.reports._text._conventions import GENOME_WIDE_ALPHA, genome_wide_holds, is_genome_wide
from pdmt.reports._text._footnotes import abbreviations, has_own_name, method_name, result_labels

_MOST_FAMILIES = 100


def overview_table(results: list[StoredResult], request: Request) -> Table:
    """A row per result, from the records alone, so that filtering cannot change it."""
    records, labels = [result.record for result in results], result_labels(results)
    rates, levels, guarantees = zip(*(_claim(record, request) for record in records), strict=True)
    methods = [method_name(record) for record in records]
    # Programs read pdmt's names of results and methods from a workbook.
    needs_names = request.is_workbook or any(map(has_own_name, results)) or len(set(methods)) < len(methods)
    columns = [
        *[label_column("Result", [result.name for result in results])] * needs_names,
        label_column("Method", [record["method"] for record in records] if request.is_workbook else methods),
        label_column("Error rate", rates),
        Column("Level", [Cell("" if alpha is None else plain_number(alpha), alpha) for alpha in levels], True),
        label_column("Guarantee", guarantees),
    ]
    for heading, field in (("Families", "n_families"), ("Tests", "n_tests"), (_found(results), "n_rejected")):
        counts = [record[field] for record in records]
        if any(count not in (None, 1 if field == "n_families" else None) for count in counts):
            columns.append(Column(heading, [count_cell(count) for count in counts], True))
    columns += [label_column("Method in words", methods)] * request.is_workbook
    notes = [
        f"The families of {result.name} cannot be listed: the labels that defined them are not in the table."
        for result in results
        if _has_families(result) and find_families(result) is None
    ]
    notes += map(summary_note, results, labels)
    footnotes = [] if request.is_workbook else [abbreviations(list(rates))]
    return Table("Summary", columns, [printable(note) for note in notes if note], list(filter(None, footnotes)))


def _claim(record: Record, request: Request) -> tuple[str, float | None, str]:
    """The error rate, its level and the strength of the guarantee."""
    # Given critical values decide alone, whatever alpha is.
    rate, level = record["error_rate"], None if "critical_values" in record["options"] else record["alpha"]
    if request.is_workbook:
        return rate, level, record["guarantee"]
    if is_genome_wide(record) and genome_wide_holds(record):
        return "FWER", GENOME_WIDE_ALPHA, "for up to a million independent tests"
    # A coverage of 0.05 would be misread.
    return "chance that any interval misses" if rate == "simultaneous coverage" else rate, level, record["guarantee"]


def _found(results: list[StoredResult]) -> str:
    if all(result.rejects_discoveries for result in results):
        return "Discoveries"
    return f"In significant {results[0].unit_of_claim}s" if len(results) == 1 else "Rejected"


def _has_families(result: StoredResult) -> bool:
    return result.reject is not None and bool(result.record["by"] or result.record["dim"])


def family_table(result: StoredResult, title: str, request: Request) -> Table | None:
    """A row per family. None for a result of one family, which the overview describes."""
    families = find_families(result) if _has_families(result) else None
    if families is None or not families.factors or result.reject is None:
        return None
    n_entries = np.bincount(families.codes, minlength=families.count)
    n_tested, n_found = (_count(families, flags) for flags in (result.tested, result.reject))
    present = np.flatnonzero(n_entries)
    limit = present.size if request.max_rows is None else min(request.max_rows, _MOST_FAMILIES)
    shown, notes = present, []
    if present.size > limit:
        shown = present[np.argsort(-n_found[present], kind="stable")[:limit]]
        n_rest = int(n_found.sum() - n_found[shown].sum())
        notes.append(
            f"The table lists the {limit:,} of {present.size:,} families with most discoveries. "
            f"The others hold {counted(n_rest, 'discovery', 'discoveries')}."
        )
    labels = families.labels(shown).items()
    columns = [
        replace(label_column(name, values.array, missing="(missing)", is_exact=True), holds="index")
        for name, values in labels
    ]
    if not result.is_known_whole:
        counts = {"Rows now in the table": n_entries, f"{_found([result])} among them": n_found}
        fact = "may have changed" if result.change is None else "have changed"
        notes.append(f"The rows {fact} since the correction, so these need not be the counts of the whole families.")
    else:
        counts = {**_test_counts(result, n_entries, n_tested), _found([result]): n_found}
    columns += [Column(name, LazyCells(count_cell, values[shown]), True) for name, values in counts.items()]
    if result.is_known_whole and result.values is not None:
        columns.append(_cut_off_column(result, families, shown, request.style))
    return Table(title, columns, notes)


def _count(families: Families, flags: Bools) -> Array:
    return np.bincount(families.codes[flags], minlength=families.count)


def _test_counts(result: StoredResult, n_entries: Array, n_tested: Array) -> dict[str, Array]:
    if not result.knows_tested:
        return {"Entries, tested or not": n_entries}
    counts = {"Tests": n_tested}
    if "n_tests" in result.options:
        counts = {"Tests": np.where(n_tested > 0, result.options["n_tests"], 0), "With a p-value": n_tested}
    return counts if (n_entries == n_tested).all() else {**counts, "Not tested": n_entries - n_tested}


def _cut_off_column(result: StoredResult, families: Families, shown: Ints, style: Style) -> Column:
    assert result.values is not None
    cut_offs = np.full(families.count, np.nan)
    weakest = np.fmin if result.scale.is_reversed else np.fmax
    weakest.at(cut_offs, families.codes[result.reject], result.values[result.reject])
    # The largest of p-values that were given as inequalities is itself a bound.
    is_true, is_bound = np.full(shown.size, True), np.full(shown.size, result.has_inequalities)
    cells = LazyCells(
        partial(scaled_cell, result.scale, result.record["alpha"], style), cut_offs[shown], is_true, is_bound
    )
    return Column(
        f"Largest rejected {style.p}",
        cells,
        True,
        sheet_heading(result.scale, "Smallest rejected {}p"),
        holds="p-values",
    )
