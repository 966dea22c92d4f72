"""The size of type and the widths of columns at which a table fits a page of Word. Lengths are in points."""

from typing import NamedTuple

from pdmt.reports._tables._cells import Column, Table

# A4, whose text also fits on Letter paper.
PAGE, MARGIN, CELL_MARGIN = (595, 842), 64, 4
# Whether the page lies on its side, and the size of type, in the order of preference.
_SETTINGS = ((False, 10), (False, 9), (True, 10), (True, 9), (True, 8), (True, 7), (True, 6))
# In ems. Text is not wrapped into a narrower column.
_NARROWEST_TEXT = 14


class Layout(NamedTuple):
    is_landscape: bool
    size: int
    widths: list[float]


def _ems(text: str) -> float:
    """A little more than Times needs."""
    return 0.2 + sum(
        0.34
        if each in " .,:;()[]ijltfr"
        else 0.52
        if each.isascii() and (each.isdigit() or each.islower()) and each not in "mw"
        else 0.78
        if each < "\u2e80"
        else 1.0
        for each in text
    )


def _needs(column: Column) -> tuple[float, float, float]:
    """In ems: the least width, that at which no cell wraps, and that at which the heading does not either."""
    of_cells = max(map(_ems, {cell.text for cell in column.cells}), default=0)
    of_words = min(_NARROWEST_TEXT, max(map(_ems, column.heading.split(" "))))
    unwrapped = max(of_cells, of_words)
    least = unwrapped if column.is_numeric else min(unwrapped, _NARROWEST_TEXT)
    return least, unwrapped, max(unwrapped, _ems(column.heading))


def lay_out(table: Table) -> Layout:
    """Spare room goes first to the cells that would wrap, and then to the headings. Numbers always get theirs."""
    needs = [_needs(column) for column in table.columns]
    for is_landscape, size in _SETTINGS:
        room = (PAGE[is_landscape] - 2 * MARGIN - 2 * CELL_MARGIN * len(needs)) / size
        widths = [need[0] for need in needs]
        if sum(widths) <= room:
            break
    for stage in (1, 2):
        lacks = [need[stage] - width for need, width in zip(needs, widths, strict=True)]
        share = min(1.0, max(0.0, room - sum(widths)) / (sum(lacks) or 1))
        widths = [width + share * lack for width, lack in zip(widths, lacks, strict=True)]
    # A narrow table is spread out a little, towards the width of its notes.
    spread = min(2.0, max(0.0, room - sum(widths)) / len(widths))
    return Layout(is_landscape, size, [(width + spread) * size + 2 * CELL_MARGIN for width in widths])
