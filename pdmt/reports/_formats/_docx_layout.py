"""The size of type and the widths of columns at which a table fits a page of Word. Lengths are in points."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from pdmt.reports._tables._cells import RAISED, Column, Table

# A4, whose text also fits on Letter paper.
PAGE, MARGIN, CELL_MARGIN = (595, 842), 64, 4
# Whether the page lies on its side, and the size of type, in the order of preference.
_SETTINGS = ((False, 10), (False, 9), (True, 10), (True, 9), (True, 8), (True, 7), (True, 6))
# In ems. Text is not wrapped into a narrower column.
_NARROWEST_TEXT = 14
_INDENT = 8
_FIRST_IDEOGRAPH = "\u2e80"


class Layout(NamedTuple):
    is_landscape: bool
    size: int
    widths: list[float]


def _ems(text: str) -> float:
    """The width of a text in ems: a little more than it needs in Times."""
    return 0.3 + sum(map(_ems_of_character, text))


def _ems_of_character(character: str) -> float:
    if character in " .,:;()[]ijltfrI" + RAISED:
        return 0.35
    if character in "MW" or character >= _FIRST_IDEOGRAPH:
        return 1.0
    is_narrow = character.isascii() and (character.isdigit() or character.islower()) and character not in "mw"
    return 0.51 if is_narrow else 0.75


def _needs(column: Column) -> tuple[float, float, float]:
    """Three widths of a column, in ems: the least, one at which no cell wraps, and one at which nothing does."""
    of_cells = max(map(_ems, {cell.text for cell in column.cells}), default=0)
    of_words = min(_NARROWEST_TEXT, max(map(_ems, column.heading.split(" "))))
    unwrapped = max(of_cells, of_words)
    least = unwrapped if column.is_numeric else min(unwrapped, _NARROWEST_TEXT)
    return least, unwrapped, max(unwrapped, _ems(column.heading))


def indents(table: Table) -> list[int]:
    """The indent of each column. Without one, text after right-aligned numbers would seem to touch them."""
    return [0, *(_INDENT * (left.is_numeric and not right.is_numeric) for left, right in pairwise(table.columns))]


def lay_out(tables: list[Table]) -> list[Layout]:
    """Lay out the tables. If one needs a landscape page, all get it."""
    layouts = [_lay_out(table, _SETTINGS) for table in tables]
    if not any(layout.is_landscape for layout in layouts):
        return layouts
    return [_lay_out(table, [setting for setting in _SETTINGS if setting[0]]) for table in tables]


def _lay_out(table: Table, settings: Sequence[tuple[bool, int]]) -> Layout:
    """Spare room goes first to the cells that would wrap, and then to the headings. Numbers always get theirs."""
    needs, padding = [_needs(column) for column in table.columns], [2 * CELL_MARGIN + each for each in indents(table)]
    widths = [need[0] for need in needs]
    for is_landscape, size in settings:
        room = (PAGE[is_landscape] - 2 * MARGIN - sum(padding)) / size
        if sum(widths) <= room:
            break
    for stage in (1, 2):
        lacks = [need[stage] - width for need, width in zip(needs, widths, strict=True)]
        share = min(1.0, max(0.0, room - sum(widths)) / (sum(lacks) or 1))
        widths = [width + share * lack for width, lack in zip(widths, lacks, strict=True)]
    # A narrow table is spread out a little, towards the width of its notes.
    spread = min(2.0, max(0.0, room - sum(widths)) / len(widths))
    return Layout(
        is_landscape, size, [(width + spread) * size + pad for width, pad in zip(widths, padding, strict=True)]
    )
