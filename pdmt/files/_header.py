"""Finding the header among the first rows, and what stands above and below it."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from pdmt._messages import counted, warn
from pdmt.files._overrides import Overrides
from pdmt.files._rows import Row, has_number, usual_width
from pdmt.files._spelling import is_missing, is_numeric, is_word

_UNIT = re.compile(
    r"[(\[].*[)\]]|:?-+:?|%|°.|units?:?|[kcmµμunpd]?(?:g|m|l|s|mol|v|hz|pa|u)[²³23]?(?:/\S+)*|min|h|days?|years?|mmhg",
    re.IGNORECASE,
)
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


class _Shape:
    """What the rows of data look like, judged from the later rows of the sample."""

    def __init__(self, rows: Sequence[Row]) -> None:
        plain = [row.cells for row in rows if not row.is_comment] or [row.cells for row in rows]
        self.width = usual_width(plain)
        alike = [cells for cells in plain if len(cells) == self.width]
        data = [cells for cells in alike if has_number(cells)] or alike
        columns = list(zip(*data[len(data) // 4 :], strict=True))
        self.used = [place for place, cells in enumerate(columns) if any(cells)]
        self.numeric = [place for place in self.used if _is_mostly_numeric(columns[place])]

    def numbers_and_words(self, row: Row) -> tuple[int, int]:
        """How many of each a row has where numbers belong."""
        cells = [row.cells[place] for place in self.numeric if place < len(row.cells)]
        return sum(map(is_numeric, cells)), sum(map(is_word, cells))

    def coverage(self, row: Row) -> int:
        """How many columns a row would name. The first often has no name."""
        cells = self.aligned(row).cells
        return sum(bool(cells[place]) for place in self.used if place < len(cells) and (place or len(self.used) == 1))

    def is_well_covered(self, row: Row) -> bool:
        return 2 * self.coverage(row) >= max(len(self.used) - 1, 1)

    def aligned(self, row: Row) -> Row:
        """The row as a header: without the "#" of a comment, and with the first name that R leaves out."""
        cells = list(row.cells)
        if row.is_comment and cells[0] != "#":
            cells[0] = cells[0].lstrip("# ")
        elif row.is_comment and len(cells) > self.width:
            del cells[0]
        if len(cells) == self.width - 1 and self.width - 1 in self.used:
            cells.insert(0, "")
        return row._replace(cells=cells)


def _is_mostly_numeric(cells: Sequence[str]) -> bool:
    n_numbers = sum(map(is_numeric, cells))
    return n_numbers > 0 and 2 * n_numbers >= sum(not is_missing(cell) for cell in cells)


def find_header(rows: Sequence[Row], overrides: Overrides) -> Header:
    """``rows`` are the first that are not empty, after those that the user skips."""
    if not rows:
        raise ValueError("The file holds no table: it is empty, or all its rows were skipped.")
    shape = _Shape(rows)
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
    names = _names([shape.aligned(row).cells for row in rows[first:last]], shape.width)
    return Header(names, shape.numeric, _without_descriptions(list(rows[last:]), shape, overrides, first < last))


def _place_of_header(rows: Sequence[Row], shape: _Shape, overrides: Overrides) -> tuple[int, int]:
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


def _row_of_names(rows: Sequence[Row], shape: _Shape) -> int | None:
    """The fullest row with words where numbers belong, above the first row that is plainly data."""
    merits: dict[int, tuple[bool, bool, int, int]] = {}
    for place, row in enumerate(rows):
        named = shape.aligned(row)
        n_numbers, n_words = shape.numbers_and_words(named)
        is_covered, fits = shape.is_well_covered(row), not any(named.cells[shape.width :])
        if n_numbers and not n_words and is_covered and len(row.cells) == shape.width and not row.is_comment:
            is_headed = any(merit[0] for merit in merits.values())
            if not is_headed and _are_numbers_names(row, rows[place + 1 :], shape):
                return place
            break
        if (n_words or not shape.numeric) and not row.cells[0].startswith(_ANNOTATION) and (fits or not row.is_comment):
            is_plain = is_covered and not n_numbers and len(named.cells) >= len(shape.used)
            is_named = is_plain and (not row.is_comment or shape.coverage(row) >= len(shape.used) - 1)
            rank = place if row.is_comment or len(shape.used) == 1 == len(shape.numeric) else -place
            merits[place] = (is_named, fits and not row.is_comment, shape.coverage(row), rank)
    return max(merits, key=merits.__getitem__, default=None)


def _are_numbers_names(row: Row, below: Sequence[Row], shape: _Shape) -> bool:
    """Such as years or doses: whole numbers that rise, above numbers that are not whole or beside no name."""
    cells = [row.cells[place] for place in shape.numeric if row.cells[place]]
    if len(cells) < 2 or not all(cell.isdecimal() and len(cell) < 10 for cell in cells):
        return False
    later = [cell for each in below for cell in each.cells if is_numeric(cell)]
    is_rising = list(map(int, cells)) == sorted(set(map(int, cells)))
    return is_rising and (not row.cells[0] or 2 * sum(map(str.isdecimal, later)) < len(later))


def _names_groups(row: Row, shape: _Shape) -> bool:
    return len(row.cells) == shape.width and any(row.cells[1:]) and not (row.is_comment or has_number(row.cells))


def _is_continued(upper: Row, lower: Row, shape: _Shape) -> bool:
    """Whether the upper row leaves gaps or repeats itself, and the lower one has names to mend that."""
    cells = shape.aligned(upper).cells
    names = [cells[place] for place in shape.used if place and place < len(cells)]
    n_numbers, n_words = shape.numbers_and_words(lower)
    is_named = not n_numbers and n_words > 1 and not lower.is_comment
    return is_named and (not all(names) or len(set(names)) < len(names))


def _names(rows: Sequence[Sequence[str]], width: int) -> list[str]:
    """Of several rows, the lowest name counts. Where it is repeated, the group above it is put in front."""
    if not rows:
        return [f"column{place + 1}" for place in range(width)]
    width = max([width, *(place + 1 for place, cell in enumerate(rows[-1]) if cell)])
    tidy = [[" ".join(unicodedata.normalize("NFC", cell).split()) for cell in cells] for cells in rows]
    names, *above = ([*cells, *[""] * width][:width] for cells in reversed(tidy))
    for groups in above:
        counts, group = Counter(names), ""
        for place, (name, own) in enumerate(zip(names, groups, strict=True)):
            group = own or group
            names[place] = own if not name else f"{group} {name}".strip() if counts[name] > 1 else name
    return names


def _without_descriptions(rows: list[Row], shape: _Shape, overrides: Overrides, has_header: bool) -> list[Row]:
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


def _holds_units(row: Row, shape: _Shape) -> bool:
    n_numbers, n_words = shape.numbers_and_words(row)
    if n_numbers or not shape.numeric or row.is_comment:
        return False
    if all(_UNIT.fullmatch(cell) for cell in row.filled):
        return len(shape.used) > 1
    return n_words > 1 or (n_words == 1 and not row.cells[0])
