"""Reading a sheet of a workbook: xlsx, xls or ods."""

import datetime
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import listing, quote, unknown_name, warn
from pdmt.files._columns import as_table, decimal_marks
from pdmt.files._delimited import N_SAMPLED
from pdmt.files._encoding import Data
from pdmt.files._engines import text_dtype
from pdmt.files._footer import count_footnotes
from pdmt.files._header import find_header
from pdmt.files._merges import unmerge
from pdmt.files._overrides import OF_TEXT_FILES, Overrides
from pdmt.files._rows import Row, has_number
from pdmt.files._sheets import Merge, Sheets
from pdmt.files._small_pvalues import with_exact_columns
from pdmt.reports._formats._workbook_key import read_key, restore
from pdmt.reports._formats._workbook_order import in_order_of_data


def read_workbook(data: Data, sheet: str | int | None, overrides: Overrides) -> pd.DataFrame:
    overrides.refuse(OF_TEXT_FILES, "a workbook")
    sheets = Sheets(data)
    key = read_key(sheets.rows("Record") if "Record" in sheets.names else [])
    ours = [name for name in sheets.names if name in key["sheets"]]
    name = _only_table(sheets, ours) if sheet is None else _named_sheet(sheets, sheet)
    if sheets.without_value.get(name) and overrides.na_values is None:
        warn(
            f"The sheet has errors, or formulas that were never computed, in {listing(sheets.without_value[name])}. "
            "They are read as empty. Mend them and save it again, or confirm with na_values=''."
        )
    grid, merges = sheets.rows(name), sheets.merges(name)
    if name not in ours:
        return with_exact_columns(_as_table(grid, merges, overrides))
    restored, is_in_order = None, True
    if overrides == Overrides() and not merges:
        restored, is_in_order = _restored(_as_stored(grid), name, key)
    if restored is None or not _is_laid_out_as_written(restored):
        table = with_exact_columns(_as_table(grid, merges, overrides))
        restored, is_in_order = _restored(table, name, key)
    if restored is None:
        warn(
            "The sheet is read as a plain table, with no record: its headings repeat, or it lists a pool whose rows "
            "are incomplete or cannot be told apart. Write it again with all rows, and distinct headings and labels."
        )
        return table
    if not is_in_order:
        warn(
            "The report sorted the rows of this sheet, and they were changed since, so the order of the data cannot "
            "be restored. A method that tests in order, such as fixed_sequence, then needs its order given. "
            "A report with sort=None keeps the order of the data."
        )
    return restored


def _restored(table: pd.DataFrame, name: str, key: dict[str, Any]) -> tuple[pd.DataFrame | None, bool]:
    """The data that the sheet was written from, if that can be had, and whether their rows are in their own order."""
    ordered = in_order_of_data(table, order) if (order := key["orders"].get(name)) else table
    restored = restore(table if ordered is None else ordered, name, key)
    if restored is not None:
        # A cluster table's bound is listed for the reader, and is kept inside the table's own record.
        restored.attrs["mt"] = {result: each for result, each in restored.attrs["mt"].items() if "columns" in each}
    return restored, ordered is not None


def _as_stored(grid: list[list[Any]]) -> pd.DataFrame:
    """Read a sheet that pdmt wrote. Its header is on top and each cell has a type, so nothing need be detected."""
    header, *rows = grid or [[]]
    cells = [[np.nan if cell == "" else _whole_if_so(cell) for cell in row] for row in rows]
    return pd.DataFrame(cells, columns=header)


def _whole_if_so(cell: Any) -> Any:
    return int(cell) if isinstance(cell, float) and cell.is_integer() and abs(cell) < 2**53 else cell


def _is_laid_out_as_written(table: pd.DataFrame) -> bool:
    """Whether the sheet still has pdmt's layout. An added title, note or total adds a row, or hides the headings."""
    records = table.attrs["mt"].values()
    return "" not in table and all(len(table) <= (record.get("n_entries") or len(table)) for record in records)


def _named_sheet(sheets: Sheets, sheet: str | int) -> str:
    """Find the sheet by its name or its number, which a command line gives as text."""
    if isinstance(sheet, str) and sheet in sheets.names:
        return sheet
    if str(sheet).isdecimal() and int(sheet) < len(sheets.names):
        return sheets.names[int(sheet)]
    raise unknown_name("sheet", sheet, sheets.names)


def _only_table(sheets: Sheets, ours: list[str]) -> str:
    """The one sheet that holds a table, where the others hold notes or nothing."""
    names = ours or [name for name in sheets.visible if sheets.rows(name)] or sheets.names[:1]
    tables = [name for name in names if _holds_table(sheets.rows(name))] or names
    if len(tables) != 1:
        raise ValueError(f"The workbook has tables on several sheets: {listing(tables, 20)}. Choose one with sheet=.")
    if others := [name for name in names if name not in tables]:
        warn(f"Read the sheet {quote(tables[0])}, and skipped {listing(others)}. To confirm, give sheet={tables[0]!r}.")
    return tables[0]


def _holds_table(grid: list[list[Any]]) -> bool:
    return any(has_number(_texts(cells)) for cells in grid[1:N_SAMPLED])


def _texts(cells: list[Any]) -> list[str]:
    return list(map(_text, cells))


def _text(cell: Any, decimal: str = ".") -> str:
    """The cell as a text file would hold it, so that sheets and text files get their types in one way."""
    if isinstance(cell, str):
        return cell.strip()
    if isinstance(cell, float):
        return repr(_whole_if_so(cell)).replace(".", decimal)
    return cell.isoformat() if isinstance(cell, datetime.date | datetime.time) else str(cell)


def _as_table(grid: list[list[Any]], merges: list[Merge], overrides: Overrides) -> pd.DataFrame:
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
    in_table = [merge._replace(column=merge.column - left) for merge in merges]
    unmerge(texts, [row.start for row in rows], in_table, header, overrides)
    return as_table(pd.DataFrame(texts, columns=range(len(marks)), dtype=text_dtype()), header, marks, overrides)
