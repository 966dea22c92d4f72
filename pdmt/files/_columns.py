"""From cells of text to a table: each column gets its type and a name of its own."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import listing, unknown_name, warn
from pdmt._threads import THREADED_FROM, Pool, usable_cores
from pdmt.files._doubts import doubt_of_text, doubt_of_thousands, warn_of_labels_written_once
from pdmt.files._engines import bytes_by_chunk, find_pyarrow
from pdmt.files._footer import find_totals, without_repeated_headers
from pdmt.files._header import Header
from pdmt.files._numbers import plain_numbers, spelt_numbers
from pdmt.files._overrides import Overrides
from pdmt.files._small_pvalues import are_rounded_to_zero, note_rounded_zeros, with_zeros_as_bounds
from pdmt.files._spelling import find_decimals, is_numeric, is_word
from pdmt.labelled._containers._names import is_usual_name, mentions_pvalues
from pdmt.labelled._inputs._text import may_be_pvalues

_COLOUR = "\x1b\\[[0-9;]*m"
_FLAGS = {"true": True, "false": False}
# A column with such a name holds identifiers: "1.10" is not "1.1", and "2310009E13" is no number.
_IDENTIFIER = re.compile(r"(?:.*[ _.])?(?:id|code|item|gene|probe)", re.IGNORECASE)
_N_TRIED = 200
# The dtype in which this version of pandas holds text.
_TEXT = pd.Series(["text"]).dtype


def decimal_marks(
    sample: Sequence[Sequence[str]], header: Header, overrides: Overrides, *, is_point_usual: bool
) -> Sequence[str | None]:
    """The decimal mark of each column, or None where the sample does not tell."""
    if overrides.decimal:
        return [overrides.decimal] * len(header.names)
    numeric = set(header.numeric)
    columns = [
        [cells[place] for cells in sample if place < len(cells)] if place in numeric else []
        for place in range(len(header.names))
    ]
    free = [
        [] if _stays_text(name, cells, overrides) else cells for name, cells in zip(header.names, columns, strict=True)
    ]
    return find_decimals(free, is_point_usual=is_point_usual)


def _stays_text(name: str, first: Sequence[str], overrides: Overrides) -> bool:
    is_identifier = _IDENTIFIER.fullmatch(name) and any(re.search(r"\d[.,eE]\d*[1-9]", cell) for cell in first)
    return name in (overrides.text or ()) or bool(is_identifier)


def as_table(cells: pd.DataFrame, header: Header, marks: Sequence[str | None], overrides: Overrides) -> pd.DataFrame:
    """``cells`` has its columns numbered from 0, and "" where a cell is empty."""
    cells = _without_empty_rows(without_repeated_headers(cells, header.names))
    used = [place for place, name in enumerate(header.names) if name or (cells[place].str.strip() != "").any()]
    names = _distinct([header.names[place] for place in used])
    for name in overrides.text or ():
        if name not in names:
            raise unknown_name("column for text=:", name, names)

    def typed(rows: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
        texts, own_marks = [rows[place] for place in used], [marks[place] for place in used]
        # Floats take far longer than labels, so each thread takes the next column as it comes free.
        with Pool(usable_cores() if rows.size >= THREADED_FROM else 1) as pool:
            columns = list(pool.map(partial(_column, overrides=overrides), names, texts, own_marks))
        table = pd.DataFrame({name: column for name, (column, _) in zip(names, columns, strict=True)}, copy=False)
        return table, [doubt for _, doubt in columns if doubt]

    table, doubts = typed(cells)
    are_totals = find_totals(table, overrides.totals)
    if are_totals.any():
        # The word "Total" may have been all that made a column text.
        cells = cells[~are_totals]
        table, doubts = typed(cells)
    for doubt in doubts[:3]:
        warn(doubt + (f" {len(doubts) - 1:,} other columns are like it." if len(doubts) > 3 else ""))
    as_typed = cells[used].set_axis(names, axis=1)
    if not overrides.confirms_gaps:
        warn_of_labels_written_once(as_typed)
    note_rounded_zeros(table, as_typed)
    if len(used) > 1 and not header.names[used[0]] and table[names[0]].is_unique:
        return table.set_index(names[0]).rename_axis(None)
    return table


def _without_empty_rows(cells: pd.DataFrame) -> pd.DataFrame:
    # Only a cell that is empty, or starts with a space, sorts before "!".
    empty = np.flatnonzero((cells[0] < "!").to_numpy(bool))
    for place in cells.columns:
        if not empty.size:
            break
        empty = empty[(cells[place].iloc[empty].str.strip() == "").to_numpy(bool)]
    return cells.drop(cells.index[empty]) if empty.size else cells


def _distinct(given: list[str]) -> list[str]:
    names = [name or f"column{place}" for place, name in enumerate(given, 1)]
    counts, taken, seen = Counter(names), set(names), Counter[str]()
    for place, name in enumerate(names):
        # The first is numbered too, or it would be taken for the only column of p-values.
        while counts[name] > 1 and names[place] in taken:
            seen[name] += 1
            names[place] = f"{name}_{seen[name]}"
    if repeated := [name for name, count in counts.items() if count > 1]:
        warn(f"The header repeats {listing(repeated)}, so those are numbered _1, _2, ... Rename them in the file.")
    return names


def _column(name: str, cells: pd.Series, decimal: str | None, overrides: Overrides) -> tuple[Any, str]:
    """The values of a column, and the text of a warning about them, or ""."""
    if overrides.na_values:
        cells = cells.mask(cells.str.strip().isin(overrides.na_values), "")
    values, doubt = _typed(name, cells, decimal, overrides)
    if name not in (overrides.text or ()) and mentions_pvalues(name):
        may_be_zero = values == 0 if values.dtype.kind == "f" else np.ones(len(cells), bool)
        if are_rounded_to_zero(cells[may_be_zero]).any() and (is_usual_name(name) or may_be_pvalues(cells.unique())):
            return _as_text(with_zeros_as_bounds(_tidied(cells))), doubt
    return values, doubt


def _typed(name: str, cells: pd.Series, decimal: str | None, overrides: Overrides) -> tuple[Any, str]:
    first = [cell.strip() for cell in cells.array[:_N_TRIED].to_numpy(object)]
    n_words = sum(map(is_word, first))
    if _stays_text(name, first, overrides):
        return _as_text(_tidied(cells)), ""
    if not n_words and (numbers := plain_numbers(cells, decimal)) is not None:
        return numbers, ""
    cells, untidy = _tidied(cells), cells
    if not n_words and cells is not untidy and (numbers := plain_numbers(cells, decimal)) is not None:
        return numbers, ""
    if {cell.lower() for cell in first} & set(_FLAGS) and (flags := _as_flags(cells)) is not None:
        return flags, ""
    if n_words > sum(map(is_numeric, first)):
        return _as_text(cells), ""
    numbers, in_the_way = spelt_numbers(cells, decimal)
    if numbers is None and len(cells) and cells.isin(["", "NA", "NaN", "nan"]).all():
        numbers = np.full(len(cells), np.nan)
    if numbers is None:
        return _as_text(cells), doubt_of_text(name, cells, in_the_way)
    return numbers, "" if overrides.decimal else doubt_of_thousands(name, cells, numbers)


def _tidied(cells: pd.Series) -> pd.Series:
    """Remove the invisible differences between labels, which would split a family in two."""
    if find_pyarrow():
        chunks = bytes_by_chunk(cells)
        if all(codes.min(initial=255) > ord(" ") and codes.max(initial=0) < 127 for codes in chunks):
            return cells
    elif not re.search("[^!-~]", "".join(cells.to_numpy(object))):
        return cells
    if cells.str.contains("[^ -~]").any():
        cells = cells.str.replace(_COLOUR, "", regex=True).str.normalize("NFC").astype(cells.dtype)
    return cells.str.strip()


def _as_text(cells: pd.Series) -> Any:
    is_empty = (cells == "").to_numpy(bool)
    if np.dtype(object) == _TEXT:
        return np.where(is_empty, np.nan, cells.to_numpy(object))
    return (cells.mask(is_empty) if is_empty.any() else cells).astype(_TEXT).array


def _as_flags(cells: pd.Series) -> Any:
    lower = cells.str.lower()
    is_missing = lower.isin(["", "na"]).to_numpy(bool)
    if not (is_missing | lower.isin(list(_FLAGS)).to_numpy(bool)).all():
        return None
    flags = (lower == "true").to_numpy(bool)
    return pd.arrays.BooleanArray(flags, is_missing) if is_missing.any() else flags
