"""A report as plain tables of formatted cells, which each output format then only has to escape."""

import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, SupportsFloat

import numpy as np
import pandas as pd

from pdmt._types import Ints
from pdmt.labelled._containers._base import Record

RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
LOWER = str.maketrans(RAISED, "0123456789-+")
_RAISE = str.maketrans("0123456789-+", RAISED)
_ROWS_AT_ONCE = 2048


class Cell(NamedTuple):
    text: str
    # What a spreadsheet stores in the place of the text, and how it shows it.
    number: float | None = None
    number_format: str = "General"


BLANK = Cell("")


class LazyCells(Sequence[Cell]):
    """``make(*row)`` for each row of the arrays, on demand, so that a workbook never holds all its cells at once."""

    def __init__(self, make: Callable[..., Cell], *arrays: Any) -> None:
        self._make, self._arrays = make, arrays

    def __len__(self) -> int:
        return len(self._arrays[0])

    def __getitem__(self, rows: Any) -> Any:
        if not isinstance(rows, slice):
            return self[rows : rows + 1 or None][0]
        return list(map(self._make, *(_as_list(array[rows]) for array in self._arrays)))

    def __iter__(self) -> Iterator[Cell]:
        for start in range(0, len(self), _ROWS_AT_ONCE):
            yield from self[start : start + _ROWS_AT_ONCE]


def _as_list(values: Any) -> list[Any]:
    """Python's own numbers are faster to format; but tolist() would turn dates into integers, and widen float32."""
    is_plain = isinstance(values, np.ndarray) and (values.dtype.kind in "iub" or values.dtype == np.float64)
    return values.tolist() if is_plain else list(values)


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[Cell]
    is_numeric: bool = False
    # Where a workbook heads it otherwise: its numbers are on another scale, or programs know it by that name.
    sheet_heading: str | None = None
    # The column or index level of the data that it shows.
    key: Hashable = None
    holds: Literal["values", "index", "p-values", "decisions", "parts"] = "values"
    # The end of the heading that stays when the user renames what stands before it: " (95% simultaneous CI)".
    qualifier: str = ""
    # Where a pool's columns are laid end to end: the key of each, or for the column that names the parts, their names.
    parts: tuple[Hashable, ...] = ()


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    # What the table leaves out, or what has happened to its rows.
    notes: list[str] = field(default_factory=list)
    # The methods and abbreviations, for a reader who sees the table alone.
    footnotes: list[str] = field(default_factory=list)
    # Which rows are discoveries; it may be empty.
    marked: Sequence[bool] = ()
    has_caption: bool = False
    # How many rows it would have if none were left out; None if none is.
    n_entries: int | None = None
    # The place of each row in the data, where the table may have sorted them.
    positions: Ints | None = field(default=None, compare=False)

    @property
    def n_rows(self) -> int:
        return len(self.columns[0].cells)

    @property
    def rows(self) -> Iterator[tuple[Cell, ...]]:
        return zip(*(column.cells for column in self.columns), strict=True)


@dataclass(frozen=True)
class Document:
    paragraphs: list[str]
    summaries: list[Table]
    results: list[Table]
    records: dict[str, Record]
    families: list[Table] = field(default_factory=list)
    # Keys of the bibliography, or free text.
    references: list[str] = field(default_factory=list)
    # As the journals' manuals ask.
    has_italic_p: bool = False

    @property
    def tables(self) -> list[Table]:
        return [*self.summaries, *self.families, *self.results]


def scientific(mantissa: str, exponent: int) -> str:
    return f"{mantissa} × 10{str(exponent).translate(_RAISE)}"


def decimals_format(n_decimals: int) -> str:
    return "0." + "0" * n_decimals if n_decimals else "0"


def bound_cell(share: float, is_upper: bool) -> Cell:
    """A bound on a proportion, rounded outwards so that what is printed is still a bound."""
    if math.isnan(share):
        return BLANK
    thousandths = round(share * 1000, 9)
    return Cell(f"{(math.ceil if is_upper else math.floor)(thousandths) / 1000:.3f}", share)


def count_cell(count: Any) -> Cell:
    return BLANK if pd.isna(count) else Cell(f"{int(count):,}", int(count), "#,##0")


def plain_number(value: SupportsFloat, n_digits: int = 10) -> str:
    """A level or an option, such as 0.05 or 5 × 10⁻⁸."""
    number = float(value)
    mantissa, _, exponent = f"{number:.{n_digits}g}".replace("-", "−", int(number < 0)).partition("e")
    return scientific(mantissa, int(exponent)) if exponent else mantissa
