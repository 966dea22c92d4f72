"""A header that is one name short: R leaves out the first, above its row names, and people leave out the last."""

import re
from collections.abc import Sequence

from pdmt._messages import counted, quote, warn
from pdmt.files._rows import Row
from pdmt.files._shape import Shape
from pdmt.files._spelling import is_missing, is_word
from pdmt.labelled._containers._names import mentions_pvalues, names_adjusted_values
from pdmt.labelled._inputs._text import may_be_pvalues
from pdmt.reports._tables._roles import names_measurement, names_tests

_LABEL = re.compile(
    r"(?i)(?:protein|peptide|transcript|metabolite|feature|term|pathway|region|outcome|endpoint|variable|subject|sample"
    r"|patient|participant|item|rank|row|index|no\.?|#)s?"
)
_FRACTION = re.compile(r"[+-]?[0-9]*[.,][0-9]+(?:[eE][+-]?[0-9]+)?")
_CHOICE = "row_names=True if the first column has no name, or row_names=False if the last has none"


def above_their_columns(
    header: Sequence[Row], body: Sequence[Row], shape: Shape, row_names: bool | None
) -> list[list[str]]:
    """The rows of the header, with each name in the place of its column."""
    rows = [shape.as_names(row) for row in header]
    names, n_used = rows[-1] if rows else [], max(shape.used, default=0) + 1
    if rows and n_used - len(names) > 1:
        raise _too_few_names(header[-1], shape, "Add the missing names")
    is_short = len(names) == shape.width - 1 or (bool(rows) and len(names) == n_used - 1)
    # A spreadsheet that has opened R's file pads the header at its end.
    is_padded = len(rows) == 1 and not is_short and all(names[: n_used - 1]) and not any(names[n_used - 1 :])
    if not rows or shape.width == 1 or not (is_short or is_padded):
        if row_names is not None:
            raise ValueError("row_names= is for a header that is one name short, and this is not. Leave it out.")
        return [shape.aligned(row).cells for row in header]
    if row_names is None:
        row_names = _has_row_names(header[-1], body, shape, is_padded)
    return [["", *cells] if row_names and len(cells) <= len(names) else cells for cells in rows]


def _has_row_names(header: Row, body: Sequence[Row], shape: Shape, is_padded: bool) -> bool:
    """Judge by how well the names fit the columns in either place."""
    names = shape.as_names(header)
    columns = list(zip(*(row.cells for row in body if len(row.cells) == shape.width), strict=True))
    if not columns:
        return False
    labels = list(filter(None, columns[0]))
    leaves_data_unnamed = not is_padded and any(columns[len(names)])
    if len(set(labels)) < len(labels):
        if leaves_data_unnamed:
            raise _too_few_names(header, shape, "Add the missing name, or give row_names=False if it is the last")
        return False
    if_shifted = sum(map(_misfit, names, columns[1:]))
    if_not = sum(map(_misfit, names, columns)) + _looks_like_row_names(names, columns)
    if is_padded and if_shifted >= if_not:
        return False
    if if_shifted == if_not > 0 and leaves_data_unnamed:
        raise _too_few_names(header, shape, f"Add the missing name, or give {_CHOICE}")
    is_shifted = leaves_data_unnamed if if_shifted == if_not else if_shifted < if_not
    is_plain = min(if_shifted, if_not) == 0 < max(if_shifted, if_not)
    if not is_plain or is_padded or (leaves_data_unnamed and not is_shifted):
        warn(
            f"The header on line {header.number} is one name short. The {'first' if is_shifted else 'last'} column is "
            f"taken to have none, so the column {quote(names[0])} starts with {quote(columns[is_shifted][0])}. "
            f"To settle it, give {_CHOICE}."
        )
    return is_shifted


def _misfit(name: str, column: Sequence[str]) -> float:
    """1 if the cells are not what the name promises. Half for empty p-values, since later rows may have some."""
    cells = [cell for cell in column if not is_missing(cell)]
    if mentions_pvalues(name) or names_adjusted_values(name):
        if not any(column):
            return 0.5
        # A file that is cut at its decimal commas leaves the 0 of "0,05".
        return not may_be_pvalues(cells) or set(cells) in ({"0"}, {"0", "1"})
    if _names_labels(name):
        return 2 * sum(bool(_FRACTION.fullmatch(cell)) for cell in cells) > len(cells)
    return names_measurement(name) and _are_words(cells)


def _names_labels(name: str) -> bool:
    return names_tests(name) or bool(_LABEL.fullmatch(name))


def _are_words(cells: Sequence[str]) -> bool:
    return 2 * sum(map(is_word, cells)) > len(cells)


def _looks_like_row_names(names: Sequence[str], columns: Sequence[Sequence[str]]) -> bool:
    """Whether the first column counts the rows, or holds words where the first names are a series, as s1 and s2 are."""
    if _names_labels(names[0]):
        return False
    is_series = len(names) > 1 and re.sub(r"\d+", "", names[0]) == re.sub(r"\d+", "", names[1])
    counts_rows = len(columns[0]) > 1 and all(cell == str(row) for row, cell in enumerate(columns[0], 1))
    return counts_rows or (is_series and _are_words(columns[0]) and not _are_words(columns[1]))


def _too_few_names(header: Row, shape: Shape, way_out: str) -> ValueError:
    return ValueError(
        f"The header on line {header.number}, {header.shown()}, has {counted(len(header.cells), 'name')} for "
        f"{shape.width} columns. {way_out}; or, if the layout was misjudged, give sep= or skiprows=."
    )
