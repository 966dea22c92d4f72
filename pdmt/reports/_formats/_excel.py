"""A report as a workbook. Numbers are stored as numbers, and text never as a formula."""

import json
import math
import re
from typing import Any

from pdmt._checks import is_number
from pdmt._imports import import_extra
from pdmt._words import printable
from pdmt.reports._tables._cells import Cell, Column, Document, Table, label_column

_MOST_ROWS = 1_048_000
_WIDEST_COLUMN = 50
_PROSE_WIDTH = 110
_LINE_HEIGHT = 15
# Excel reads "_x0041_" in a string as the letter A.
_CHARACTER_CODE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")


def write_workbook(document: Document, path: Any) -> None:
    longest = max(len(table.columns[0].cells) for table in document.tables)
    if longest > _MOST_ROWS:
        raise ValueError(f"A sheet cannot hold {longest:,} rows. Make the report with max_rows={_MOST_ROWS} or fewer.")
    book = _Book()
    for name, tables in (("Results", document.results), ("Summary", document.summaries[:1])):
        book.add_tables(name, tables)
    book.add_tables("Families", document.summaries[1:])
    if book.notes:
        book.add_prose("Notes", book.notes, place=len(document.results))
    book.add_prose("Methods", document.paragraphs)
    book.add_tables("Record", [_record_table(document)])
    book.workbook.save(path)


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


class _Book:
    def __init__(self) -> None:
        self.openpyxl = import_extra("openpyxl", "report")
        self.styles = import_extra("openpyxl.styles", "report")
        self.workbook = self.openpyxl.Workbook()
        self.workbook.remove(self.workbook.active)
        self.workbook.properties.creator = "pdmt"
        self.notes: list[str] = []

    def _sheet(self, name: str, place: int | None = None) -> Any:
        sheet = self.workbook.create_sheet(name, place)
        sheet.sheet_properties.pageSetUpPr.fitToPage = True
        sheet.page_setup.fitToHeight, sheet.page_setup.orientation = 0, "landscape"
        return sheet

    def add_prose(self, name: str, paragraphs: list[str], place: int | None = None) -> None:
        sheet = self._sheet(name, place)
        sheet.column_dimensions["A"].width = _PROSE_WIDTH
        for row, paragraph in enumerate(paragraphs, 1):
            _put(sheet, row, 1, Cell(paragraph)).alignment = self.styles.Alignment(wrap_text=True, vertical="top")
            sheet.row_dimensions[row].height = _LINE_HEIGHT * (len(paragraph) // _PROSE_WIDTH + 2)

    def add_tables(self, name: str, tables: list[Table]) -> None:
        for number, table in enumerate(tables, 1):
            sheet = self._sheet(name if len(tables) == 1 else f"{name} {number}")
            for place, column in enumerate(table.columns, 1):
                self._add_column(sheet, place, column)
            # The sheet holds the table alone, so that it can be sorted and read by programs.
            if len(tables) > 1:
                self.notes.append(f"{sheet.title}: {table.title}.")
            self.notes += [f"{sheet.title}: {note}" for note in table.notes]
            sheet.freeze_panes = "A2"
            sheet.print_title_rows = "1:1"

    def _add_column(self, sheet: Any, place: int, column: Column) -> None:
        widest = max([len(column.sheet_heading or column.heading), *(len(cell.text) for cell in column.cells)])
        side = {"horizontal": "right"} if column.is_numeric else {"horizontal": "left", "indent": 1}
        alignment = self.styles.Alignment(vertical="top", wrap_text=widest > _WIDEST_COLUMN, **side)
        heading = _put(sheet, 1, place, Cell(column.sheet_heading or column.heading))
        heading.font, heading.alignment = self.styles.Font(name="Calibri", size=11, bold=True), alignment
        heading.border = self.styles.Border(bottom=self.styles.Side(style="thin"))
        for row, cell in enumerate(column.cells, 2):
            if cell.text:
                _put(sheet, row, place, cell).alignment = alignment
        # A number that is too wide for its column would show as ####.
        widest = max([min(widest, _WIDEST_COLUMN), *(len(cell.number_format) for cell in column.cells)])
        sheet.column_dimensions[heading.column_letter].width = 1.1 * widest + 4


def _put(sheet: Any, row: int, place: int, cell: Cell) -> Any:
    target = sheet.cell(row, place)
    if cell.number is not None and math.isfinite(cell.number):
        target.value, target.number_format = cell.number, cell.number_format
        return target
    target.value = _CHARACTER_CODE.sub("_x005F_", cell.text if cell.number is None else "∞")
    # openpyxl takes "=..." for a formula and "#N/A" for an error; the prefix keeps it text when edited, too.
    target.data_type = "s"
    if cell.text.startswith(("=", "+", "-", "@", "#")):
        target.quotePrefix = True
    return target
