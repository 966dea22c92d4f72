"""Finding the header among the first rows, and what stands above and below it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from pdmt._messages import counted, warn
from pdmt.files._group_titles import joined_names
from pdmt.files._overrides import Overrides
from pdmt.files._row_names import above_their_columns
from pdmt.files._rows import Row, has_number
from pdmt.files._shape import Shape
from pdmt.files._spelling import is_numeric

_UNIT = re.compile(
    r"[(\[].*[)\]]|:?-+:?|%|°.|units?:?|[kcmµμunpd]?(?:g|m|l|s|mol|v|hz|pa|u)[²³23]?(?:/\S+)*|min|h|days?|years?|mmhg",
    re.IGNORECASE,
)
_TITLE = re.compile(r"(?:supplementary )?table S?\d", re.IGNORECASE)
_MOST_SETTINGS = 10
# Perseus describes its columns in such rows.
_ANNOTATION = "#!{"


@dataclass(frozen=True)
class Header:
    # One for each cell of a row of data; empty where a column has no name.
    names: list[str]
    # The places of the columns that hold mostly numbers.
    numeric: list[int]
    # The rows of the sample that are data.
    body: list[Row]


def find_header(rows: Sequence[Row], overrides: Overrides) -> Header:
    """Find the header among ``rows``: the first that are not empty, after those that the user skips."""
    if not rows:
        raise ValueError("The file holds no table: it is empty, or all its rows were skipped.")
    shape = Shape(rows)
    first, last = _place_of_header(rows, shape, overrides)
    if first:
        skip = rows[first].number - 1
        warn(
            f"Skipped {counted(first, 'row')} above the header, from {rows[0].shown()}. "
            f"To confirm, give skiprows={skip}."
        )
    if first == last and overrides.header_rows is None:
        warn(
            f"The first row, {rows[0].shown()}, looks like data, so the columns are named column1, column2, ... "
            "To confirm, give header_rows=0; if it holds their names, header_rows=1."
        )
    if last - first > 1 and overrides.header_rows is None:
        warn(f"The header has two rows, from {rows[first].shown()}. To confirm, give header_rows=2.")
    body = _without_descriptions(list(rows[last:]), shape, overrides, first < last)
    aligned = above_their_columns(rows[first:last], body, shape, overrides.row_names)
    return Header(joined_names(aligned, shape.width), shape.numeric, body)


def _place_of_header(rows: Sequence[Row], shape: Shape, overrides: Overrides) -> tuple[int, int]:
    stated = overrides.header_rows
    if stated == 0:
        return 0, 0
    main = 0 if overrides.skiprows is not None else _row_of_names(rows, shape)
    if main is None:
        return 0, stated or 0
    above = main > 0 and rows[main - 1].number + 1 == rows[main].number and _names_groups(rows[main - 1], shape)
    if stated is not None:
        main -= above and stated > 1
        return main, main + stated
    if main + 1 < len(rows) and _is_continued(rows[main], rows[main + 1], shape):
        return main, main + 2
    return main - above, main + 1


def _row_of_names(rows: Sequence[Row], shape: Shape) -> int | None:
    """The fullest row with words where numbers belong, above the first row that is plainly data."""
    merits: dict[int, tuple[bool, bool, int, bool]] = {}
    for place, row in enumerate(rows):
        n_numbers, n_words = shape.numbers_and_words(shape.aligned(row))
        if n_numbers and not n_words and shape.is_whole(row) and not row.is_comment:
            is_headed = any(merit[0] for merit in merits.values())
            if not is_headed and _are_numbers_names(row, rows[place + 1 :], shape):
                return place
            # A setting such as "alpha, 0.05" looks like data, but has the names soon below it.
            if is_headed or not any(map(shape.has_only_words, rows[place : place + _MOST_SETTINGS])):
                break
        if (n_words or not shape.numeric) and not row.cells[0].startswith(_ANNOTATION):
            merits[place] = _merit_as_header(row, shape, has_numbers=n_numbers > 0)
    possible = [place for place in merits if merits[place][0] or not rows[place].is_comment]
    # Of two rows that are as full, one above an empty line is a title; and else the first has the names.
    touch = {
        at
        for at in possible
        if rows[at].is_comment or (at + 1 < len(rows) and rows[at + 1].number == rows[at].number + 1)
    }
    return max(possible, key=lambda at: (*merits[at], at in touch, at if rows[at].is_comment else -at), default=None)


def _merit_as_header(row: Row, shape: Shape, has_numbers: bool) -> tuple[bool, bool, int, bool]:
    """Score a row as a header: it plainly has names, is no comment or title, names many columns, and is not short."""
    cells = shape.aligned(row).cells
    fits = not any(cells[shape.width :])
    has_names = shape.is_well_covered(row) and not has_numbers and len(cells) >= len(shape.used)
    if row.is_comment:
        return has_names and fits and shape.coverage(row) >= len(shape.used) - 1, False, 0, False
    is_title = _TITLE.match(row.filled[0]) or (shape.width == 1 and len(cells[0].split()) > 2)
    return has_names, fits and not is_title, shape.coverage(row), len(row.cells) >= shape.width


def _are_numbers_names(row: Row, below: Sequence[Row], shape: Shape) -> bool:
    """Whether numbers are the names of columns, as years or doses are.

    They must be rising whole numbers, and stand above numbers that are not whole, or beside no other name.
    """
    cells = [row.cells[place] for place in shape.numeric if row.cells[place]]
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    later = [cell for each in below for cell in each.cells if is_numeric(cell)]
    is_rising = list(map(int, cells)) == sorted(set(map(int, cells)))
    return is_rising and (not row.cells[0] or 2 * sum(map(str.isdecimal, later)) < len(later))


def _names_groups(row: Row, shape: Shape) -> bool:
    return len(row.cells) == shape.width and any(row.cells[1:]) and not (row.is_comment or has_number(row.cells))


def _is_continued(upper: Row, lower: Row, shape: Shape) -> bool:
    """Whether the header has a second row: the upper one has gaps or repeats, and the lower one tells them apart."""
    cells = shape.aligned(upper).cells
    names = [cells[place] for place in shape.used if place and place < len(cells)]
    n_numbers, n_words = shape.numbers_and_words(lower)
    is_named = not n_numbers and n_words > 1 and not lower.is_comment
    return is_named and (not all(names) or len(set(names)) < len(names))


def _without_descriptions(rows: list[Row], shape: Shape, overrides: Overrides, has_header: bool) -> list[Row]:
    """The rows below the header, less the annotations and the units."""
    notes = []
    while rows and rows[0].cells[0].startswith(_ANNOTATION):
        notes.append(rows.pop(0))
    if notes:
        warn(
            f"Skipped {counted(len(notes), 'row')} of annotations, from {notes[0].shown()}. "
            "To confirm, give comment='#'."
        )
    if overrides.units is None and has_header and len(rows) > 1 and _holds_units(rows[0], shape):
        warn(
            f"Skipped row {rows[0].number}, {rows[0].shown()}, as a row of units. "
            "To confirm, give units=True; if it is data, units=False."
        )
        return rows[1:]
    return rows[1:] if overrides.units else rows


def _holds_units(row: Row, shape: Shape) -> bool:
    n_numbers, n_words = shape.numbers_and_words(row)
    if n_numbers or not shape.numeric or row.is_comment:
        return False
    if all(_UNIT.fullmatch(cell) for cell in row.filled):
        return len(shape.used) > 1
    return n_words > 1 or (n_words == 1 and not row.cells[0])
