"""The table with a row per test. Results on the same p-values stand side by side."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from pdmt._messages import counted
from pdmt._types import Bools, Floats, Ints
from pdmt._words import in_words, printable
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._inputs._text import Reading, read_cells
from pdmt.labelled._record._keys import as_name
from pdmt.labelled._record._record import rate_of
from pdmt.reports._stored import StoredResult
from pdmt.reports._tables._cells import (
    BLANK,
    Cell,
    Column,
    Table,
    bound_cell,
    label_column,
    scaled_cell,
    sheet_heading,
)
from pdmt.reports._tables._labels import check_columns, other_names, place_columns, user_columns

# A long table with few discoveries still shows its top.
_FEWEST_ROWS = 10
_MOST_OTHER_COLUMNS = 5


def results_table(
    results: list[StoredResult], title: str, ours: set[Hashable], columns: list[Any] | None, max_rows: int | None
) -> Table:
    """``ours`` are the columns that pdmt wrote, and ``columns`` those that the user wants beside them."""
    tested = np.any([result.tested for result in results], axis=0)
    found = np.any([np.zeros_like(tested) if each.reject is None else each.reject for each in results], axis=0)
    has_decisions = any(result.reject is not None for result in results)
    n_rows = tested.size
    if max_rows is not None and n_rows > max_rows:
        n_rows = min(max_rows, max(_FEWEST_ROWS, int(found.sum()))) if has_decisions else max_rows
    positions = _first_rows(_sort_key(results), found, tested, n_rows)
    labels, left_out = _label_columns(results, positions, ours, columns)
    own = _own_columns(results, positions, {column.heading for column in labels})
    notes = [_rest_note(found, tested, positions, has_decisions), *_caveats(results)]
    if any(
        cell.text == "0" for column in own if column.heading.lower().startswith(("p", "adj")) for cell in column.cells
    ):
        notes.append("A p-value of 0 is smaller than the input or the arithmetic could resolve.")
    if left_out:
        notes.append(f"Not shown: {counted(len(left_out), 'more column')} ({in_words(left_out, 5)}).")
    return Table(title, [*labels, *own], [note for note in notes if note], int(found[positions].sum()))


def _own_columns(results: list[StoredResult], positions: Ints, taken: set[str]) -> list[Column]:
    """A heading that another result or a column of the user's has too gets the name behind it."""

    def named(column: Column, name: Any, always: bool = False) -> Column:
        if not (always or column.heading in taken):
            return column
        suffix = f" ({printable(name)})"
        in_sheet = column.sheet_heading and column.sheet_heading + suffix
        return replace(column, heading=column.heading + suffix, sheet_heading=in_sheet)

    source = next((result.source.name for result in results if result.source is not None), None)
    own = [named(column, source) for column in _p_columns(results, positions)]
    for result in results:
        own += [named(column, result.name, len(results) > 1) for column in _result_columns(result, positions)]
    return own


def _sort_key(results: list[StoredResult]) -> Floats:
    keys = [
        -values if result.scale.is_reversed else values
        for result in results
        for values in (result.values, result.adjusted, result.max_fdp)
        if values is not None
    ]
    key = keys[0] if keys else np.zeros(results[0].entries.size)
    for result in results[1:]:  # It may have tested entries that the first did not.
        if result.values is not None:
            key = np.where(np.isnan(key), -result.values if result.scale.is_reversed else result.values, key)
    return key


def _first_rows(key: Floats, found: Bools, tested: Bools, n_rows: int) -> Ints:
    """Discoveries, then the other tests, each by increasing key, then the untested; sorting only what is shown."""
    chosen = []
    for group in (found, tested & ~found, ~tested & ~found):
        places = np.flatnonzero(group) if n_rows else np.zeros(0, int)
        keys = np.nan_to_num(key[places], nan=np.inf, posinf=np.inf, neginf=-np.inf)
        if places.size > n_rows:
            kept = keys <= np.partition(keys, n_rows - 1)[n_rows - 1]
            places, keys = places[kept], keys[kept]
        chosen.append(places[keys.argsort(kind="stable")[:n_rows]])
        n_rows -= chosen[-1].size
    return np.concatenate(chosen)


def _label_columns(
    results: list[StoredResult], positions: Ints, ours: set[Hashable], columns: list[Any] | None
) -> tuple[list[Column], list[Hashable]]:
    """The columns that say which test a row is, and the names of those left out for room."""
    first = results[0]
    parts = first.parts or (first,)
    sources = [part.source.name for part in parts if part.source is not None and first.source is not None]
    available = [name for name in other_names(parts[0].entries) if all(name in other_names(p.entries) for p in parts)]
    by = [as_name(level) for result in results for level in result.record["by"] or ()]
    if columns is None:
        others = [name for name in available if name not in (*ours, *sources, *by)]
        wanted, left_out = others[:_MOST_OTHER_COLUMNS], others[_MOST_OTHER_COLUMNS:]
        names = [name for name in available if name in (*by, *wanted)]
    else:
        for part in parts:
            check_columns(part.entries, columns)
        names, left_out = [name for name in available if name in by and name not in columns] + columns, []

    def of_part(entries: Entries, places: Ints) -> list[Column]:
        own = [column for name in names for column in user_columns(entries, name, places, name in by)]
        places_are_numbers = getattr(entries.table, "index", None) is not None and _is_bare(entries.table.index)
        # Row numbers say nothing where a column of text names the tests.
        is_named = any(not column.is_numeric and _are_distinct(column) for column in own)
        return own if places_are_numbers and is_named else [*place_columns(entries, places), *own]

    if not first.parts:
        return of_part(first.entries, positions), left_out
    if columns and not getattr(first.entries, "same_layout", True):
        raise ValueError("columns= needs the variables of a pool to have the same dimensions. Leave it out.")
    return _pooled_labels(first, positions, of_part), left_out


def _is_bare(index: Any) -> bool:
    return getattr(index, "names", None) == [None] and index.dtype.kind in "iu"


def _are_distinct(column: Column) -> bool:
    return len({cell.text for cell in column.cells}) == len(column.cells) > 2


def _pooled_labels(result: StoredResult, positions: Ints, of_part: Any) -> list[Column]:
    starts = np.cumsum([0, *(part.entries.size for part in result.parts)])
    numbers = starts.searchsorted(positions, side="right") - 1
    names = [part.name if part.source is None else part.source.name for part in result.parts]
    origin = label_column("From", [printable(names[number]) for number in numbers])
    places = positions - starts[numbers]
    if getattr(result.entries, "same_layout", True):
        return [*of_part(result.parts[0].entries, places), origin]
    labels = [result.parts[number].entries.label(place) for number, place in zip(numbers, places, strict=True)]
    return [label_column("Test", labels), origin]


def _p_columns(results: list[StoredResult], positions: Ints) -> list[Column]:
    known = [result for result in results if result.values is not None]
    if not known or known[0].source is None:
        return []
    first, values = known[0], np.full(positions.size, np.nan)
    for result in known:
        assert result.values is not None
        values = np.where(np.isnan(values), result.values[positions], values)
    cells = [scaled_cell(first.scale, value, first.record["alpha"]) for value in values.tolist()]
    raw = known[0].source.values()[positions]
    if raw.dtype.kind not in "fiu":
        # "<0.001" is not 0.001, and "1e-2134" is not 0.
        is_inexact = read_cells(raw, not first.scale.is_reversed).readings != Reading.EXACT
        is_inexact |= (values == 0) & (not first.scale.is_reversed)
        for row in np.flatnonzero(is_inexact & ~np.isnan(values)):
            text = printable(raw[row]).strip()
            cells[row] = Cell(f"−log10 p {text}" if first.scale.is_reversed and not text[0].isalpha() else text)
    if all(result.reject is None for result in results):
        cells = [Cell("not tested") if cell is BLANK else cell for cell in cells]
    return [Column("p", cells, True, sheet_heading(first.scale, "{}p"))]


def _result_columns(result: StoredResult, positions: Ints) -> list[Column]:
    columns = [
        replace(label_column(suffix.capitalize(), values[positions]), is_numeric=True)
        for suffix, values in result.extras.items()
    ]
    if result.max_fdp is not None:
        cells = [bound_cell(share, is_upper=True) for share in result.max_fdp[positions].tolist()]
        columns.append(Column("FDP of the top set, at most", cells, True))
    if result.reject is None:
        return columns
    rejected, tested = result.reject[positions].tolist(), result.tested[positions].tolist()
    if result.adjusted is not None:
        pairs = zip(result.adjusted[positions].tolist(), rejected, strict=True)
        cells = [scaled_cell(result.scale, value, result.record["alpha"], passes) for value, passes in pairs]
        columns.append(Column("Adjusted p", cells, True, sheet_heading(result.scale, "{}adjusted p")))
    words = ["yes" if yes else "no" if counts else "not tested" for yes, counts in zip(rejected, tested, strict=True)]
    return [*columns, Column("Discovery", [Cell(word) for word in words])]


def _rest_note(found: Bools, tested: Bools, positions: Ints, has_decisions: bool) -> str:
    if positions.size == found.size:
        return ""
    n_found, n_tested = (int(flags.sum() - flags[positions].sum()) for flags in (found, tested | found))
    n_untested = found.size - positions.size - n_tested
    rest = [
        counted(n_found, "more discovery", "more discoveries") if n_found else "",
        counted(n_tested - n_found, "test") + " not rejected" * has_decisions if n_tested > n_found else "",
        f"{counted(n_untested, 'entry', 'entries')} not tested" if n_untested else "",
    ]
    return (
        f"The table lists the first {positions.size:,} of {found.size:,} entries. "
        f"Not listed: {in_words([part for part in rest if part])}."
    )


def _caveats(results: list[StoredResult]) -> list[str]:
    notes = [change_note(result) for result in results]
    if not all(result.knows_tested for result in results):
        notes.append("The table does not tell which entries were left untested: they are listed like the others.")
    if sum(result.reject is not None for result in results) > 1:
        notes.append("Each guarantee covers the discoveries of its own procedure, not those of all taken together.")
    return list(dict.fromkeys(notes))


def change_note(result: StoredResult) -> str:
    """Says so where the entries are no longer those that were corrected."""
    if result.change is None:
        return "" if result.is_known_whole else "The record has no counts to tell whether rows were filtered since."
    size, before = result.entries.size, result.n_entries
    counts = "" if before in (None, size) else f": there were {before:,}, and there are now {size:,}"
    what = {"removed": "filtered", "added": "added"}.get(result.change, "masked, replaced or edited")
    note = f"Rows were {what} after the {'analysis' if result.reject is None else 'correction'}{counts}."
    n_rejected = result.record["n_rejected"]
    # A subset of the discoveries keeps the FWER, but not a proportion such as the FDR.
    is_subset = result.reject is not None and n_rejected is not None and 0 < result.reject.sum() < n_rejected
    if is_subset and not rate_of(result.record).covers_subsets and result.record["guarantee"] != "none":
        note += f" The error rate refers to all {n_rejected:,} discoveries, and need not hold for a part of them."
    return note
