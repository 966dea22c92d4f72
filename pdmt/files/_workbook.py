"""Reading a sheet of a workbook: xlsx, xls or ods."""

import datetime
import re
import zipfile
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from pdmt._imports import import_extra
from pdmt._messages import listing, quote, unknown_name, warn
from pdmt.files._columns import as_table, decimal_marks
from pdmt.files._delimited import N_SAMPLED
from pdmt.files._engines import text_dtype
from pdmt.files._footer import count_footnotes
from pdmt.files._header import find_header
from pdmt.files._overrides import OF_TEXT_FILES, Overrides
from pdmt.files._rows import Row, has_number
from pdmt.files._source import Data, as_stream

# calamine holds the whole rectangle, so one stray cell far away would take all memory.
MOST_CELLS = 20_000_000
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]+)"[^>/]*>')
_NO_VALUE = re.compile(
    rb'<c r="(\w+)"(?:[^>]* t="e"[^>/]*>|(?![^>]* t="str")[^>/]*><f>[^<]*</f>(?:<v ?/>|<v></v>|</c>))'
)
_STEP = 2**22


class Sheets(Mapping[str, list[list[Any]]]):
    """The rows of each sheet, read when first asked for."""

    def __init__(self, data: Data) -> None:
        self._calamine = import_extra("python_calamine", "files")
        self.without_value = _inspect(data) if data[:2] == b"PK" else []
        try:
            self._book = self._calamine.CalamineWorkbook.from_filelike(as_stream(data))
        except self._calamine.CalamineError as error:
            raise _unreadable(error) from None
        self._rows: dict[str, list[list[Any]]] = {}
        shown = self._calamine.SheetVisibleEnum.Visible
        self.visible = [sheet.name for sheet in self._book.sheets_metadata if sheet.visible == shown]

    def __getitem__(self, name: str) -> list[list[Any]]:
        if name not in self._book.sheet_names:
            raise KeyError(name)
        if name not in self._rows:
            try:
                self._rows[name] = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            except self._calamine.CalamineError as error:
                raise _unreadable(error) from None
        return self._rows[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._book.sheet_names)

    def __len__(self) -> int:
        return len(self._book.sheet_names)


def _unreadable(error: Exception) -> ValueError:
    return ValueError(
        f"The file is no workbook, or is damaged or locked by a password ({error}). Save it as xlsx or CSV."
    )


def _inspect(data: Data) -> list[str]:
    """Refuse a sheet beyond the limit, and list the cells with an error or a formula that was never computed."""
    without_value = []
    with zipfile.ZipFile(as_stream(data)) as archive:
        for name in (name for name in archive.namelist() if re.search(r"worksheets/[^/]*\.xml$", name)):
            height, width, rest = 0, 0, b""
            with archive.open(name) as sheet:
                while piece := sheet.read(_STEP):
                    text, _, rest = (rest[-_STEP:] + piece).rpartition(b"row>")
                    cells = _FILLED_CELL.findall(text)
                    height = max([height, *map(int, {row for _, row in cells})])
                    width = max([width, *map(_column_number, {letters for letters, _ in cells})])
                    without_value += [cell.decode() for cell in _NO_VALUE.findall(text)]
            if height * width > MOST_CELLS:
                raise ValueError(
                    f"A sheet spans {height:,} rows and {width:,} columns, and the limit is {MOST_CELLS:,} cells. "
                    "Delete any stray cells far from the table, or save it as CSV."
                )
    return without_value


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def read_workbook(data: Data, sheet: str | int | None, overrides: Overrides) -> pd.DataFrame:
    overrides.refuse(OF_TEXT_FILES, "a workbook")
    try:
        sheets = Sheets(data)
    except (zipfile.BadZipFile, EOFError, OSError) as error:
        raise _unreadable(error) from None
    name = _named_sheet(sheets, sheet)
    grid = sheets[name or _only_table(sheets)]
    if sheets.without_value and overrides.na_values is None:
        warn(
            f"The workbook has errors, or formulas that were never computed, in {listing(sheets.without_value)}. "
            "They are read as empty. Mend them and save it again, or confirm with na_values=''."
        )
    return _as_table(grid, overrides)


def _named_sheet(sheets: Sheets, sheet: str | int | None) -> str | None:
    if isinstance(sheet, int) and not isinstance(sheet, bool) and 0 <= sheet < len(sheets):
        return list(sheets)[sheet]
    if sheet is not None and sheet not in list(sheets):
        raise unknown_name("sheet", sheet, sheets)
    return None if sheet is None else str(sheet)


def _only_table(sheets: Sheets) -> str:
    """The one sheet that holds a table, where the others hold notes or nothing."""
    names = [name for name in sheets.visible if sheets[name]] or list(sheets)[:1]
    counts = {name: sum(has_number(_texts(cells)) for cells in sheets[name][:N_SAMPLED]) for name in names}
    tables = [name for name in names if counts[name] > 1] or [name for name in names if counts[name]] or names
    if len(tables) != 1:
        raise ValueError(f"The workbook has tables on several sheets: {listing(tables, 20)}. Choose one with sheet=.")
    if others := [name for name in names if name not in tables]:
        warn(f"Read the sheet {quote(tables[0])}, and skipped {listing(others)}. To confirm, give sheet={tables[0]!r}.")
    return tables[0]


def _texts(cells: list[Any]) -> list[str]:
    return list(map(_text, cells))


def _text(cell: Any, decimal: str = ".") -> str:
    """As a text file would have it, so that both are typed in one way."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() and abs(cell) < 2**53 else repr(cell).replace(".", decimal)
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def _as_table(grid: list[list[Any]], overrides: Overrides) -> pd.DataFrame:
    start = overrides.skiprows or 0
    left = min((next((at for at, cell in enumerate(row) if cell != ""), len(row)) for row in grid[start:]), default=0)
    rows = [Row(at + 1, _texts(grid[at][left:]), at, at + 1) for at in range(start, len(grid))]
    rows = [row for row in rows if any(row.cells)]
    header = find_header(rows[:N_SAMPLED], overrides)
    rows = [row for row in rows if row.number >= header.body[0].number] if header.body else []
    rows = rows[: len(rows) - count_footnotes(rows, header, overrides.skipfooter)]
    # Only numbers that were typed as text have a decimal mark.
    sample = [
        [cell.strip() if isinstance(cell, str) else "" for cell in grid[row.start][left:]] for row in rows[:N_SAMPLED]
    ]
    marks = [mark or "." for mark in decimal_marks(sample, header, overrides, is_point_usual=True)]
    texts = [list(map(_text, grid[row.start][left:], marks)) if "," in marks else row.cells for row in rows]
    return as_table(pd.DataFrame(texts, columns=range(len(marks)), dtype=text_dtype()), header, marks, overrides)
