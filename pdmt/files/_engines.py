"""Cutting the body of a text file into cells: all at once where it is regular, and otherwise line by line."""

import csv
import io
from dataclasses import dataclass, replace
from types import ModuleType

import numpy as np
import pandas as pd

from pdmt._messages import counted, warn
from pdmt.files._encoding import Data
from pdmt.files._overrides import WHITESPACE, Overrides
from pdmt.files._rows import Dialect, Row, open_quote, rows_of

_BLOCK = 2**22


def find_pyarrow() -> ModuleType | None:
    try:
        import pyarrow
        import pyarrow.compute
        import pyarrow.csv
    except ImportError:
        return None
    return pyarrow


def text_dtype() -> pd.StringDtype:
    return pd.StringDtype("pyarrow" if find_pyarrow() else "python")


@dataclass(frozen=True)
class Body:
    data: Data
    start: int
    stop: int
    first_line: int
    width: int
    dialect: Dialect

    @property
    def text(self) -> bytes:
        return bytes(self.data[self.start : self.stop])

    @property
    def is_quoted(self) -> bool:
        return self.dialect.quoting and self.data.find(b'"', self.start, self.stop) >= 0


def read_body(body: Body, overrides: Overrides) -> pd.DataFrame:
    """Every cell as text, in columns numbered from 0. A parser's own types would lose "007" and 1e-400."""
    pyarrow, cells = find_pyarrow(), None
    if len(body.dialect.sep) == 1:
        cells = _by_pyarrow(pyarrow, body) if pyarrow else _by_pandas(body)
    elif body.dialect.sep == WHITESPACE and not body.is_quoted:
        text = b"\n".join(b"\t".join(line.split()) for line in body.text.splitlines())
        tabbed = replace(body, data=text, start=0, stop=len(text), dialect=Dialect("\t"))
        cells = _by_pyarrow(pyarrow, tabbed) if pyarrow else _by_pandas(tabbed)
    return _line_by_line(body, overrides) if cells is None else cells


def _by_pyarrow(pyarrow: ModuleType, body: Body) -> pd.DataFrame | None:
    """Read the cells with pyarrow. None where a row has another width, or quotation marks need a closer look."""
    names = [str(place) for place in range(body.width)]
    is_quoted = body.is_quoted
    try:
        table = pyarrow.csv.read_csv(
            pyarrow.BufferReader(pyarrow.py_buffer(body.data)[body.start : body.stop]),
            pyarrow.csv.ReadOptions(column_names=names, block_size=max(_BLOCK, 1000 * body.width)),
            pyarrow.csv.ParseOptions(delimiter=body.dialect.sep, quote_char='"' if is_quoted else False),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, pyarrow.large_string()), check_utf8=False),
        )
    except pyarrow.ArrowInvalid:
        return None
    if is_quoted and any(_has_doubtful_quotes(pyarrow, column) for column in table.columns):
        return None
    return pd.DataFrame(dict(enumerate(map(pd.arrays.ArrowStringArray, table.columns))), copy=False)


def _has_doubtful_quotes(pyarrow: ModuleType, column: object) -> bool:
    """Whether a cell has a line break, or a quotation mark after a space, which pyarrow takes for text."""
    chunks = [bytes_of(chunk) for chunk in column.chunks]  # type: ignore[attr-defined]
    if all(codes.min(initial=255) > ord('"') for codes in chunks):
        return False
    if any(((codes == ord("\n")) | (codes == ord("\r"))).any() for codes in chunks):
        return True
    return bool(pyarrow.compute.any(pyarrow.compute.starts_with(column, ' "')).as_py())


def bytes_of(chunk: object) -> np.ndarray:
    """The text of an Arrow array, end to end."""
    buffer = chunk.buffers()[2]  # type: ignore[attr-defined]
    return np.frombuffer(buffer or b"", np.uint8)


def bytes_by_chunk(cells: pd.Series) -> list[np.ndarray]:
    """The text of a column that Arrow holds."""
    return [bytes_of(chunk) for chunk in cells.array.__arrow_array__().chunks]


def _by_pandas(body: Body) -> pd.DataFrame | None:
    """Read the cells with pandas. None unless the separators can be counted, since pandas silently pads a short row."""
    if body.is_quoted:
        return None
    text, sep = body.text, body.dialect.sep
    try:
        cells = pd.read_csv(
            io.BytesIO(text), sep=sep, header=None, dtype=text_dtype(), na_filter=False, quoting=csv.QUOTE_NONE
        )
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        return None
    return cells if cells.shape[1] == body.width and text.count(sep.encode()) == cells.size - len(cells) else None


def _line_by_line(body: Body, overrides: Overrides) -> pd.DataFrame:
    """Check each row, and hand it to pandas in one plain dialect."""
    regular = io.StringIO()
    writer = csv.writer(regular, quoting=csv.QUOTE_ALL)
    skipped: list[Row] = []
    for row in rows_of(body.data, body.dialect, body.start, body.stop, body.first_line):
        if overrides.quoting is None and _swallows_rows(row, body):
            raise open_quote(row.number)
        if len(row.cells) == body.width:
            writer.writerow(row.cells)
        elif _is_heading(row, overrides):
            skipped.append(row)
        elif row.filled:
            writer.writerow(_fitted(row, body.width, overrides))
    if skipped:
        warn(
            f"Skipped {counted(len(skipped), 'line')} of text among the data, from line {skipped[0].number:,}, "
            f"{skipped[0].shown()}. To confirm a comment, give comment='#'; to keep other lines, fill=True."
        )
    regular.seek(0)
    return pd.read_csv(regular, header=None, names=range(body.width), dtype=text_dtype(), na_filter=False)


def _is_heading(row: Row, overrides: Overrides) -> bool:
    is_alone = len(row.cells) == 1 and len(row.filled) == 1 and not any(map(str.isdigit, row.cells[0]))
    return row.is_comment or (is_alone and not overrides.fill)


def _fitted(row: Row, width: int, overrides: Overrides) -> list[str]:
    is_short = len(row.cells) < width
    if (is_short and not overrides.fill) or any(row.cells[width:]):
        hint = (
            "If only its last cells are left out, give fill=True"
            if is_short
            else "Put quotation marks around a cell that holds the separator"
        )
        raise ValueError(
            f"Line {row.number:,} has {counted(len(row.cells), 'cell')} where the table has {width}: {row.shown()}. "
            f"{hint}; if the layout was misjudged, give sep=, skiprows= or skipfooter=."
        )
    return [*row.cells, *[""] * width][:width]


def _swallows_rows(row: Row, body: Body) -> bool:
    """Whether a cell of several lines is never closed, or holds what look like whole rows."""
    lines = body.data[row.start : row.stop].splitlines()
    if len(lines) == 1:
        return body.data[row.start : row.stop].count(b'"') == 1 and row.stop == body.stop and _is_open(row, body)
    unquoted = body.dialect._replace(quoting=False)
    are_rows = body.width > 1 and all(len(unquoted.split(line.decode())) == body.width for line in lines if line)
    return are_rows or sum(line.count(b'"') for line in lines) % 2 == 1


def _is_open(row: Row, body: Body) -> bool:
    return not any('"' in cell for cell in row.cells) and body.dialect.quoting
