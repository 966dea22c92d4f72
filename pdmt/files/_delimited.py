"""Reading delimited text: the first and last lines give the layout, and an engine reads what lies between."""

import codecs
import re
from collections.abc import Iterable
from itertools import islice

import pandas as pd

from pdmt.files._columns import as_table, decimal_marks
from pdmt.files._encoding import Data, as_utf8
from pdmt.files._engines import Body, read_body
from pdmt.files._footer import count_footnotes
from pdmt.files._header import find_header
from pdmt.files._overrides import Overrides
from pdmt.files._rows import Dialect, Row, find_separator, lines_of, rows_of

N_SAMPLED = 200
_N_LAST = 50
# A wide table is judged from fewer rows.
_SAMPLED_BYTES, _LEAST_SAMPLED = 2**16, 12
_EXCEL_HINT = re.compile(rb'"?sep=(.)"?[,;\t]*\r?\n')


def read_delimited(data: Data, overrides: Overrides) -> pd.DataFrame:
    data = as_utf8(data, overrides.encoding)
    start = len(codecs.BOM_UTF8) if data[:3] == codecs.BOM_UTF8 else 0
    if overrides.comment is not None:
        comments = re.compile(rb"(?<![^\r\n])" + re.escape(overrides.comment.encode()) + rb"[^\r\n]*")
        data, start = comments.sub(b" ", data[start:]), 0
    hint = _EXCEL_HINT.match(data, start)
    n_skipped = max(overrides.skiprows or 0, bool(hint))
    start = max((line.end() for line in islice(lines_of(data, start), n_skipped)), default=start)
    lines = _sampled(Row(0, [line[0].decode().rstrip("\r\n")], *line.span()) for line in lines_of(data, start))
    quoting = overrides.quoting is not False
    sep = overrides.sep or (hint[1].decode() if hint else find_separator([row.cells[0] for row in lines], quoting))
    dialect = Dialect(sep, quoting)
    header = find_header(_sampled(rows_of(data, dialect, start, len(data), n_skipped + 1)), overrides)
    first = header.body[0] if header.body else Row(0, [], len(data), len(data))
    last = _last_rows(data, dialect, first.start, _N_LAST + (overrides.skipfooter or 0))
    n_notes = count_footnotes(last, header, overrides.skipfooter)
    stop = last[-n_notes].start if n_notes else len(data)
    cells = read_body(Body(data, first.start, stop, first.number, len(header.names), dialect), overrides)
    marks = decimal_marks([row.cells for row in header.body], header, overrides, is_point_usual=sep != ";")
    return as_table(cells, header, marks, overrides)


def _sampled(rows: Iterable[Row]) -> list[Row]:
    """The first rows that are not empty. Comments, of which there may be thousands, do not count."""
    sample, count, size = [], 0, 0
    for row in rows:
        if any(cell.strip() for cell in row.cells):
            sample.append(row)
            if not row.is_comment or len(sample) > 100 * N_SAMPLED:
                count, size = count + 1, size + row.stop - row.start
        if count >= N_SAMPLED or (count >= _LEAST_SAMPLED and size > _SAMPLED_BYTES):
            break
    return sample


def _last_rows(data: Data, dialect: Dialect, start: int, count: int) -> list[Row]:
    """The last rows that are not empty, numbered only to show the gaps between them."""
    rows: list[Row] = []
    stop, number = len(data), 0
    while stop > start and len(rows) < count:
        end = stop - (2 if data[stop - 2 : stop] == b"\r\n" else 1)
        begin = max(data.rfind(b"\n", start, end) + 1, start)
        begin = max(data.rfind(b"\r", begin, end) + 1, begin)
        line = data[begin:stop].decode()
        row = Row(number, dialect.split(line), begin, stop)
        if row.filled:
            rows.append(row)
        # This may end a cell of several lines, which cannot be read backwards. It is never taken for a note.
        if dialect.quoting and line.count('"') % 2 and count == _N_LAST:
            break
        stop, number = begin, number - 1
    return rows[::-1]
