"""The few rows that are looked at one by one: splitting lines of text, and finding the separator."""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pdmt._messages import quote
from pdmt.files._encoding import LONGEST_LINE, Data
from pdmt.files._overrides import WHITESPACE
from pdmt.files._spelling import is_numeric

# Two or more spaces, between cells that may hold single ones.
WIDE_GAPS = "wide gaps"
# No line holds this control character, so as a separator it leaves each line whole.
ONE_COLUMN = "\x1f"
_LINE = re.compile(rb"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_GAP = re.compile(r"[ \t]{2,}|\t")
# The lower, the less likely to stand inside a cell.
_RANKS = {"\t": 0, ";": 1, "|": 2, ",": 3, " ": 4, WHITESPACE: 4, WIDE_GAPS: 4}


class Row(NamedTuple):
    # From 1, as an editor or a spreadsheet shows it.
    number: int
    cells: list[str]
    # Where the row starts and stops: in the bytes of a text file, or among the rows of a sheet.
    start: int
    stop: int

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def is_comment(self) -> bool:
        return bool(self.cells) and self.cells[0].startswith("#")

    def shown(self) -> str:
        return quote(" ".join(self.filled[:20]))


class Dialect(NamedTuple):
    sep: str
    quoting: bool = True

    def reader(self, lines: Iterator[str]) -> Iterator[list[str]]:
        # The limit is process-wide, and is only ever raised.
        csv.field_size_limit(max(csv.field_size_limit(), LONGEST_LINE))
        sep = {WHITESPACE: " ", WIDE_GAPS: "\t"}.get(self.sep, self.sep)
        if self.sep == WHITESPACE:
            lines = (line.strip().replace("\t", " ") + "\n" for line in lines)
        elif self.sep == WIDE_GAPS:
            lines = (_GAP.sub("\t", line.strip()) + "\n" for line in lines)
        return csv.reader(
            lines,
            delimiter=sep,
            skipinitialspace=self.sep != " ",
            quoting=csv.QUOTE_MINIMAL if self.quoting else csv.QUOTE_NONE,
        )

    def split(self, line: str) -> list[str]:
        return [cell.strip() for cell in next(self.reader(iter([line])), [])]


def lines_of(data: Data, start: int, stop: int | None = None) -> Iterator[re.Match[bytes]]:
    return _LINE.finditer(data, start, len(data) if stop is None else stop)


def rows_of(data: Data, dialect: Dialect, start: int, stop: int, number: int) -> Iterator[Row]:
    """Each row from ``start``, which is on line ``number``. A quoted cell may span lines."""
    reached, n_lines = start, 0

    def texts() -> Iterator[str]:
        nonlocal reached, n_lines
        for line in lines_of(data, start, stop):
            reached, n_lines = line.end(), n_lines + 1
            yield line[0].decode()

    row_start, row_number = start, number
    try:
        for cells in dialect.reader(texts()):
            yield Row(row_number, [cell.strip() for cell in cells], row_start, reached)
            row_start, row_number = reached, number + n_lines
    except csv.Error:
        raise open_quote(row_number) from None


def open_quote(number: int) -> ValueError:
    return ValueError(
        f"A quotation mark on line {number:,} opens a cell that swallows the lines below it. If quotation marks are "
        "plain text here, give quoting=False; if that cell is meant, quoting=True."
    )


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """The number of cells in most rows, of those that hold numbers if any do."""
    with_numbers = [cells for cells in rows if has_number(cells)]
    counts = Counter(map(len, with_numbers or rows))
    # Few rows may tie, and then the header counts too.
    overall = Counter(map(len, rows))
    return max(counts, key=lambda width: (counts[width], overall[width], width), default=0)


def has_number(cells: Sequence[str]) -> bool:
    return any(map(is_numeric, cells))


def find_separator(lines: Sequence[str], quoting: bool) -> str:
    """The separator that cuts most lines alike, into cells of which some are numbers, below a row of names."""
    lines = [line for line in lines if line.strip()]
    uncommented = [line for line in lines if not line.startswith("#")]
    if not uncommented or _is_one_column(lines):
        return ONE_COLUMN if uncommented else next((sep for sep in "\t;," if sep in "".join(lines[-1:])), ONE_COLUMN)
    fits = {}
    for sep in _RANKS:
        rows = [Dialect(sep, quoting).split(line) for line in uncommented]
        width = usual_width(rows)
        alike = [cells for cells in rows if len(cells) == width]
        if width > 1:
            fits[sep] = (len(alike), sum(map(has_number, alike)), not has_number(alike[0]))
    if not fits:
        return ONE_COLUMN
    most_alike, most_numbers = (max(fit[part] for fit in fits.values()) for part in (0, 1))

    def merit(sep: str) -> tuple[bool, bool, bool, bool, int, int]:
        n_alike, n_with_numbers, has_names = fits[sep]
        # R's header is one short, so names count only against a comma that may be a decimal mark.
        may_be_decimal = sep == "," and not has_names and _are_commas_in_numbers(uncommented[-1])
        is_even, has_numbers = n_alike >= 0.6 * most_alike, n_with_numbers >= 0.5 * most_numbers
        cuts_all = n_alike == len(uncommented) > 1 and has_names and sep in "\t;,"
        return cuts_all, has_numbers, is_even, not may_be_decimal, -_RANKS[sep], n_alike

    return max(fits, key=merit)


def _are_commas_in_numbers(line: str) -> bool:
    return all(is_numeric(word) for word in line.split() if "," in word)


def _is_one_column(lines: Sequence[str]) -> bool:
    """Whether most lines are a single number. "0,5" counts as one, unless the header has a comma too."""
    cells = [line.strip(' "\r\n') for line in lines]
    numbers = [place for place, cell in enumerate(cells) if is_numeric(cell) and not re.search(r"\d\s+\d", cell)]
    if not numbers or 2 * len(numbers) < len(cells) - numbers[0]:
        return False
    above = cells[numbers[0] - 1] if numbers[0] else ""
    return not any(sep in above for sep in "\t;,")
