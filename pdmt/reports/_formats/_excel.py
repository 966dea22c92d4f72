"""A report as a workbook. Numbers are stored as numbers, and text never as a formula.

openpyxl makes the workbook with its styles and empty sheets, and the rows are then streamed into its file.
"""

import io
import json
import re
import textwrap
import zipfile
from collections.abc import Iterator
from functools import cache
from itertools import chain
from typing import IO, Any

from pdmt._bibliography._works import reference_list
from pdmt._checks import is_number
from pdmt._imports import import_extra
from pdmt._words import printable
from pdmt.reports._formats._sheet_rows import StyleOf, row_xml
from pdmt.reports._formats._workbook_key import key_rows, sheet_headings
from pdmt.reports._tables._cells import Cell, Column, Document, Table
from pdmt.reports._tables._numbers import label_column

MOST_ROWS, _MOST_COLUMNS = 1_048_575, 16_384
_WIDEST_COLUMN, _WIDEST_HEADING, _PROSE_WIDTH = 100, 24, 110
_LINE_HEIGHT, _TALLEST_ROW = 15, 409
# This many rows decide the width of a column of text.
_SAMPLE = 2000
_NO_ROWS = re.compile(r"<sheetData ?/>|<sheetData></sheetData>")
_DIMENSION = re.compile('<dimension ref="[^"]*"')


def check_size(n_rows: int, n_columns: int = 0) -> None:
    if n_rows > MOST_ROWS:
        raise ValueError(
            f"A sheet of Excel holds {MOST_ROWS:,} rows, and the table has {n_rows:,}. Make the report with "
            f"max_rows={MOST_ROWS} or fewer, or save the whole result with to_parquet(), to_csv() or to_netcdf()."
        )
    if n_columns > _MOST_COLUMNS:
        raise ValueError(f"A sheet of Excel holds {_MOST_COLUMNS:,} columns, not {n_columns:,}. Choose some columns=.")


def write_workbook(document: Document, file: IO[bytes]) -> None:
    for table in document.tables:
        check_size(table.n_rows, len(table.columns))
    book = _Book()
    results = _by_sheet("Results", document.results)
    others = _by_sheet("Summary", document.summaries) | _by_sheet("Families", document.families)
    # Programs find a sheet by its place too, so sheets that only explain come last.
    notes, has_caveats = _notes(results | others), any(table.notes for table in document.tables) or len(results) > 1
    for name, table in results.items():
        book.add_table(name, table)
    book.add_prose("Notes", notes if has_caveats else [])
    for name, table in others.items():
        book.add_table(name, table)
    book.add_prose("Methods", document.paragraphs)
    record = book.add_table("Record", _record_table(document), key_rows(document.records, results))
    book.add_prose("Notes", [] if has_caveats else notes)
    book.add_prose("References", reference_list(document.references))
    if not document.paragraphs:
        record.sheet_state = "hidden"
    book.save(file)


def _by_sheet(name: str, tables: list[Table]) -> dict[str, Table]:
    return {name if len(tables) == 1 else f"{name} {number}": table for number, table in enumerate(tables, 1)}


def _notes(sheets: dict[str, Table]) -> list[str]:
    """The notes, for a sheet of their own. Each table stands alone, so that it can be sorted and read by programs."""
    lines = []
    for name, table in sheets.items():
        title = [table.title.removesuffix(".") + "."] * (table.has_caption or name[-1].isdigit())
        lines += [f"{name}: {note}" for note in (*title, *table.notes, *table.footnotes)]
    return lines


def _record_table(document: Document) -> Table:
    fields = list(dict.fromkeys(field for record in document.records.values() for field in record))
    columns = [label_column("field", fields)]
    for name, record in document.records.items():
        columns.append(Column(printable(name), [_record_cell(record.get(field)) for field in fields]))
    return Table("Record", columns)


def _record_cell(value: Any) -> Cell:
    if is_number(value):
        return Cell(str(value), value)
    if value is None or isinstance(value, str):
        return Cell(printable(value or ""))
    return Cell(printable(json.dumps(value, ensure_ascii=False)))


def _width(column: Column, heading: str) -> int:
    """The width of a column in characters. A number that is too wide for it would show as ####."""
    cells = chain(column.cells[:_SAMPLE], column.cells[-_SAMPLE // 10 :])
    of_cells = max(
        (max(len(cell.text), len(cell.number_format) * (cell.number is not None)) for cell in cells), default=0
    )
    return max(of_cells + 2 * column.is_numeric, min(len(heading), _WIDEST_HEADING))


def _height(n_lines: int) -> str:
    """The height of a row, since not every spreadsheet fits a row to its wrapped text."""
    return f' ht="{min(_TALLEST_ROW, _LINE_HEIGHT * n_lines)}" customHeight="1"'


class _Book:
    def __init__(self) -> None:
        self.openpyxl = import_extra("openpyxl", "report")
        self.workbook = self.openpyxl.Workbook()
        self.workbook.remove(self.workbook.active)
        self.workbook.properties.creator = "pdmt"
        # For each sheet, its last cell and its rows. The rows are made only as they are written.
        self.contents: list[tuple[str, Iterator[str]]] = []

    def _sheet(self, name: str) -> Any:
        sheet = self.workbook.create_sheet(name)
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight, sheet.page_setup.orientation = 0, "landscape"
        return sheet

    def _style_of(self, sheet: Any, is_heading: bool = False, **alignment: Any) -> StyleOf:
        styles = self.openpyxl.styles

        @cache
        def style_of(number_format: str, looks_like_formula: bool) -> int:
            cell = self.openpyxl.cell.WriteOnlyCell(sheet)
            cell.alignment = styles.Alignment(vertical="bottom" if is_heading else "top", **alignment)
            cell.number_format, cell.quotePrefix = number_format, looks_like_formula
            if is_heading:
                cell.font = styles.Font(name="Calibri", size=11, bold=True)
                cell.border = styles.Border(bottom=styles.Side(style="thin"))
            return cell.style_id

        return style_of

    def add_prose(self, name: str, paragraphs: list[str]) -> None:
        if not paragraphs:
            return
        sheet = self._sheet(name)
        sheet.column_dimensions["A"].width = _PROSE_WIDTH
        style = self._style_of(sheet, wrap_text=True)
        rows: list[str] = []
        for number, paragraph in enumerate(paragraphs, 1):
            height = _height(len(paragraph) // _PROSE_WIDTH + 2)
            rows += row_xml(iter([[Cell(paragraph)]]), number, ["A"], [style], height)
        self.contents.append((f"A{len(paragraphs)}", iter(rows)))

    def add_table(self, name: str, table: Table, hidden: list[tuple[str, str]] | None = None) -> Any:
        """Add a sheet for the table. ``hidden`` rows follow it."""
        sheet, headings, hidden = self._sheet(name), sheet_headings(table), hidden or []
        letters = [self.openpyxl.utils.get_column_letter(place) for place in range(1, len(headings) + 1)]
        of_headings, of_cells, n_lines = [], [], 1
        for letter, column, heading in zip(letters, table.columns, headings, strict=True):
            width = _width(column, heading)
            side = {"horizontal": "right"} if column.is_numeric else {"horizontal": "left", "indent": 1}
            of_headings.append(self._style_of(sheet, True, wrap_text=len(heading) > width, **side))
            of_cells.append(self._style_of(sheet, **side))
            n_lines = max(n_lines, len(textwrap.wrap(heading, max(1, width))))
            sheet.column_dimensions[letter].width = 1.1 * min(width, _WIDEST_COLUMN) + 4
        sheet.freeze_panes, sheet.print_title_rows = "A2", "1:1"
        rows = chain(
            row_xml(iter([list(map(Cell, headings))]), 1, letters, of_headings, _height(n_lines)),
            row_xml(table.rows, 2, letters, of_cells),
            row_xml((list(map(Cell, row)) for row in hidden), table.n_rows + 2, letters, of_cells, ' hidden="1"'),
        )
        self.contents.append((f"{letters[-1]}{1 + table.n_rows + len(hidden)}", rows))
        return sheet

    def _empty(self) -> zipfile.ZipFile:
        file = io.BytesIO()
        self.workbook.active = next(each for each in self.workbook if each.sheet_state == "visible")
        self.workbook.save(file)
        return zipfile.ZipFile(file)

    def save(self, file: IO[bytes]) -> None:
        paths = [f"xl/worksheets/sheet{number}.xml" for number in range(1, len(self.contents) + 1)]
        with self._empty() as empty, zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=3) as full:
            for path, (last, rows) in zip(paths, self.contents, strict=True):
                start, end = _NO_ROWS.split(_DIMENSION.sub(f'<dimension ref="A1:{last}"', empty.read(path).decode()))
                with io.TextIOWrapper(full.open(path, "w"), "utf-8") as sheet:
                    sheet.writelines(chain([start, "<sheetData>"], rows, ["</sheetData>", end]))
            # Only now are all the styles known.
            with self._empty() as styled:
                for path in styled.namelist():
                    if path not in paths:
                        full.writestr(path, styled.read(path))
