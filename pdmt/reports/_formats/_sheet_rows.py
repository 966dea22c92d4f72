"""The rows of a worksheet, written straight as XML: openpyxl's own cells take ten times the time, and much memory."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from xml.sax.saxutils import escape

from pdmt.reports._tables._cells import Cell

LONGEST_TEXT = 32_767
_CUT = "… [cut: {:,} characters in all]"
# Excel reads "_x0041_" in a string as the letter A.
_CHARACTER_CODE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")
# Given a number format, and whether a text would be taken for a formula when edited, the number of a style.
StyleOf = Callable[[str, bool], int]


def fitted(text: str) -> str:
    """Cut the text to what a cell can hold. Excel counts a character outside Unicode's basic plane twice."""
    if len(text) <= LONGEST_TEXT // 2 or len(units := text.encode("utf-16-le")) <= 2 * LONGEST_TEXT:
        return text
    mark = _CUT.format(len(text))
    return units[: 2 * (LONGEST_TEXT - len(mark))].decode("utf-16-le", errors="ignore") + mark


def _cell(cell: Cell, place: str, style_of: StyleOf) -> str:
    text, number, number_format = cell
    if isinstance(number, bool):
        return f'<c r="{place}" s="{style_of("General", False)}" t="b"><v>{number:d}</v></c>'
    if number is not None and math.isfinite(number):
        return f'<c r="{place}" s="{style_of(number_format, False)}"><v>{number}</v></c>'
    if not text:
        return ""
    style = style_of("General", text.startswith(("=", "+", "-", "@", "#")))
    held = escape(_CHARACTER_CODE.sub("_x005F_", fitted(text) if number is None else "∞"))
    return f'<c r="{place}" s="{style}" t="inlineStr"><is><t xml:space="preserve">{held}</t></is></c>'


def row_xml(
    rows: Iterator[Sequence[Cell]], first: int, letters: list[str], styles: list[StyleOf], setting: str = ""
) -> Iterator[str]:
    """The rows from number ``first`` on. ``setting`` holds further attributes of each."""
    for number, row in enumerate(rows, first):
        cells = [
            _cell(cell, f"{letter}{number}", style) for cell, letter, style in zip(row, letters, styles, strict=False)
        ]
        yield f'<row r="{number}"{setting}>{"".join(cells)}</row>'
