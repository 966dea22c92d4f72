"""The cells of a workbook's sheets, from calamine, and a look into the file for what calamine would not say."""

import html
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from pdmt._imports import import_extra
from pdmt._messages import warn
from pdmt.files._encoding import Data
from pdmt.files._xls import SIGNATURE, error_cells

# calamine holds the whole rectangle, so one stray cell far away would take all memory.
MOST_CELLS = 20_000_000
_STEP = 2**22
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]+)"[^>/]*>')
_ERROR, _UNCOMPUTED = rb'[^>]* t="e"[^>/]*>', rb'(?![^>]* t="str")[^>/]*><f>[^<]*</f>(?:<v ?/>|<v></v>|</c>)'
_NO_VALUE = re.compile(rb'<c r="([A-Z]+)([0-9]+)"(?:%b|%b)' % (_ERROR, _UNCOMPUTED))
_ODS_TAG = re.compile(rb"<table:(table|table-row|(?:covered-)?table-cell)((?:\s[^>]*)?)>")
_ODS_NAME = re.compile(rb'table:name="([^"]*)"')
_REPEATED = re.compile(rb'-repeated="([0-9]{1,18})"')
_SPANNED = re.compile(rb'-rows-spanned="([0-9]{1,18})"')


class Merge(NamedTuple):
    """A cell that is merged with those below it. Rows and columns count from 0."""

    rows: range
    column: int


class Sheets:
    """The rows of each sheet, read when first asked for."""

    def __init__(self, data: Data) -> None:
        self._calamine = import_extra("python_calamine", "files")
        # By the name of the sheet, the cells with an error or with a formula that was never computed.
        self.without_value: dict[str, list[str]] = {}
        self._merges: dict[str, list[Merge]] = {}
        try:
            if data[:2] == b"PK":
                self.without_value, self._merges = _inspect(data)
            self._book = self._calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        except (self._calamine.CalamineError, zipfile.BadZipFile, zlib.error, EOFError, KeyError, SyntaxError) as error:
            raise _unreadable(error) from None
        if data[:4] == SIGNATURE:
            self.without_value = _inspect_xls(data, self._book.sheet_names)
        self._rows: dict[str, list[list[Any]]] = {}
        shown = self._calamine.SheetVisibleEnum.Visible
        self.names: list[str] = self._book.sheet_names
        self.visible = [sheet.name for sheet in self._book.sheets_metadata if sheet.visible == shown]

    def rows(self, name: str) -> list[list[Any]]:
        if name not in self._rows:
            try:
                sheet = self._book.get_sheet_by_name(name)
                self._rows[name] = sheet.to_python(skip_empty_area=False)
            except self._calamine.CalamineError as error:
                raise _unreadable(error) from None
            # calamine does not give those of ods.
            corners = sheet.merged_cell_ranges or []
            merges = [Merge(range(top, bottom + 1), left) for (top, left), (bottom, _) in corners if bottom > top]
            self._merges.setdefault(name, merges)
        return self._rows[name]

    def merges(self, name: str) -> list[Merge]:
        self.rows(name)
        return self._merges[name]


def _unreadable(error: Exception) -> ValueError:
    return ValueError(f"The file is no workbook, or is damaged or locked ({error}). Save it again as xlsx or CSV.")


def _inspect(data: Data) -> tuple[dict[str, list[str]], dict[str, list[Merge]]]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "content.xml" in archive.namelist():
            return _inspect_ods(archive)
        parts = [part for part in archive.namelist() if re.search(r"worksheets/[^/]*\.xml$", part)]
        found = {part.rpartition("/")[2]: _inspect_xlsx(archive, part) for part in parts}
        files = _files_of_sheets(archive) if any(found.values()) else ()
        return {name: found.get(file, []) for name, file in files}, {}


def _files_of_sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        link = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        yield sheet.get("name", ""), files[link]


def _whole_rows(archive: zipfile.ZipFile, part: str) -> Iterator[bytes]:
    rest = b""
    with archive.open(part) as stream:
        while piece := stream.read(_STEP):
            rows, end, rest = (rest + piece).rpartition(b"row>")
            yield rows + end
    yield rest


def _inspect_xlsx(archive: zipfile.ZipFile, part: str) -> list[str]:
    height, width, without_value = 0, 0, []
    for text in _whole_rows(archive, part):
        cells = _FILLED_CELL.findall(text)
        height = max([height, *map(int, {row for _, row in cells})])
        width = max([width, *map(_column_number, {letters for letters, _ in cells})])
        _check_size(height, width)
        without_value += [(letters + row).decode() for letters, row in _NO_VALUE.findall(text)]
    return without_value


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**power for power, letter in enumerate(reversed(letters)))


def _cell_name(row: int, column: int) -> str:
    letters = ""
    while column:
        column, place = divmod(column - 1, 26)
        letters = chr(ord("A") + place) + letters
    return f"{letters}{row}"


def _inspect_xls(data: Data, names: list[str]) -> dict[str, list[str]]:
    try:
        return {name: [_cell_name(*at) for at in cells] for name, cells in zip(names, error_cells(data), strict=True)}
    except (struct.error, LookupError, ValueError):
        warn("The xls file could not be searched for cells with errors, which are read as empty. Save it as xlsx.")
        return {}


def _inspect_ods(archive: zipfile.ZipFile) -> tuple[dict[str, list[str]], dict[str, list[Merge]]]:
    """Here a row or a cell can stand for many. Of such a block, the first cell is named."""
    row = first_row = column = width = 0
    name, without_value, merges = "", dict[str, list[str]](), dict[str, list[Merge]]()
    for text in _whole_rows(archive, "content.xml"):
        for tag, attributes in _ODS_TAG.findall(text):
            count = int(repeated[1]) if (repeated := _REPEATED.search(attributes)) else 1
            if tag == b"table":
                row = width = 0
                name = html.unescape(b"".join(_ODS_NAME.findall(attributes)).decode(errors="replace"))
            elif tag == b"table-row":
                first_row, row, column = row + 1, row + count, 0
            else:
                first_column, column = column + 1, column + count
                if b"value-type" in attributes:
                    width = max(width, column)
                    _check_size(row, width)
                if _lacks_value(attributes):
                    without_value.setdefault(name, []).append(_cell_name(first_row, first_column))
                if (spanned := _SPANNED.search(attributes)) and int(spanned[1]) > 1:
                    rows = range(first_row - 1, first_row - 1 + int(spanned[1]))
                    merges.setdefault(name, []).append(Merge(rows, first_column - 1))
    return without_value, merges


def _lacks_value(attributes: bytes) -> bool:
    """LibreOffice marks an error in an attribute of its own, and Excel as the type of the value."""
    return b'value-type="error"' in attributes or (b":formula=" in attributes and b"value-type" not in attributes)


def _check_size(height: int, width: int) -> None:
    if height * width > MOST_CELLS:
        raise ValueError(
            f"A sheet spans {height:,} rows and {width:,} columns, and the limit is {MOST_CELLS:,} cells. "
            "Delete any stray cells far from the table, or save it as CSV."
        )
