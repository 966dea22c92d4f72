"""A report as plain tables of formatted cells, which each output format then only has to escape."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pdmt._checks import is_number
from pdmt._words import printable
from pdmt.labelled._containers._base import Record
from pdmt.procedures._engine._scales import Scale

RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺"
LOWER = str.maketrans(RAISED, "0123456789-+")
_RAISE = str.maketrans("0123456789-+", RAISED)
_MOST_EXTRA_DIGITS = 4
# Excel keeps 15 digits.
_LARGEST_EXACT = 10**15


@dataclass(frozen=True)
class Cell:
    text: str
    # What a spreadsheet stores in the place of the text, and how it shows it.
    number: float | None = None
    number_format: str = "General"


BLANK = Cell("")


@dataclass(frozen=True)
class Column:
    heading: str
    cells: Sequence[Cell]
    is_numeric: bool = False
    # Where the numbers are on another scale than the text.
    sheet_heading: str | None = None


@dataclass(frozen=True)
class Table:
    title: str
    columns: list[Column]
    notes: list[str] = field(default_factory=list)
    # The discoveries come first: this many rows.
    n_marked: int = 0

    @property
    def rows(self) -> list[tuple[Cell, ...]]:
        return list(zip(*(column.cells for column in self.columns), strict=True))


@dataclass(frozen=True)
class Document:
    paragraphs: list[str]
    summaries: list[Table]
    results: list[Table]
    records: dict[str, Record]

    @property
    def tables(self) -> list[Table]:
        return [*self.summaries, *self.results]


def _scientific(mantissa: str, exponent: int) -> str:
    return f"{mantissa} × 10{str(exponent).translate(_RAISE)}"


def _decimals(n_decimals: int) -> str:
    return "0." + "0" * n_decimals if n_decimals else "0"


def _rounded_p(p: float, extra: int) -> tuple[float, Cell]:
    if p >= 0.000995:
        n_decimals = (3 if p >= 0.00995 else 4) + extra
        text = f"{p:.{n_decimals}f}"
        return float(text), Cell("> 0.999" if text == "1.000" and p < 1 else text, p, _decimals(n_decimals))
    text = f"{p:.{1 + extra}e}"
    mantissa, exponent = text.split("e")
    return float(text), Cell(_scientific(mantissa, int(exponent)), p, f"{_decimals(1 + extra)}E+00")


def p_cell(p: float, alpha: float | None = None, passes: bool | None = None) -> Cell:
    """A p-value as journals print it, with more digits where rounding would carry it across alpha."""
    if math.isnan(p):
        return BLANK
    if p == 0:
        return Cell("0", 0.0)
    if alpha is None:
        return _rounded_p(p, 0)[1]
    passes = p <= alpha if passes is None else passes
    for extra in range(_MOST_EXTRA_DIGITS + 1):
        rounded, cell = _rounded_p(p, extra)
        if (rounded <= alpha) == passes:
            return cell
    return Cell(f"{'≤' if passes else '>'} {plain_number(alpha)}", p, "0.0000000000000000E+00")


def neglog10_cell(value: float, alpha: float | None = None, passes: bool | None = None) -> Cell:
    """The text is the p-value, however small; the number stays -log10 p."""
    if math.isnan(value):
        return BLANK
    if math.isinf(value):
        return Cell("0", value)
    if value <= 300:
        text = p_cell(10.0**-value, alpha, passes).text
    else:
        whole = math.ceil(value)
        mantissa, carry = f"{10 ** (whole - value):.1e}".split("e")
        text = _scientific(mantissa, int(carry) - whole)
    n_decimals = 2
    if alpha is not None:
        threshold = -math.log10(alpha)
        while n_decimals < 15 and (round(value, n_decimals) >= threshold) != (value >= threshold):
            n_decimals += 1
    return Cell(text, value, _decimals(n_decimals))


def scaled_cell(scale: Scale, value: float, alpha: float | None = None, passes: bool | None = None) -> Cell:
    """A p-value that is given on this scale."""
    return {"p": p_cell, "neglog10": neglog10_cell}[scale.name](value, alpha, passes)


def sheet_heading(scale: Scale, heading: str) -> str | None:
    """A spreadsheet holds the values on their own scale, where the text shows p."""
    return heading.format(scale.prefix.replace("-", "−")) if scale.prefix else None


def bound_cell(share: float, is_upper: bool) -> Cell:
    """A bound on a proportion, rounded outwards so that what is printed is still a bound."""
    if math.isnan(share):
        return BLANK
    thousandths = round(share * 1000, 9)
    return Cell(f"{(math.ceil if is_upper else math.floor)(thousandths) / 1000:.3f}", share)


def count_cell(count: Any) -> Cell:
    return BLANK if pd.isna(count) else Cell(f"{int(count):,}", int(count), "#,##0")


def plain_number(value: float, n_digits: int = 10) -> str:
    """A level or an option, such as 0.05 or 5 × 10⁻⁸."""
    mantissa, _, exponent = f"{value:.{n_digits}g}".replace("-", "−", int(value < 0)).partition("e")
    return _scientific(mantissa, int(exponent)) if exponent else mantissa


def label_column(heading: Any, labels: Iterable[Any], missing: str = "", is_exact: bool = False) -> Column:
    """A column of the user's. Measurements get about three digits; labels (``is_exact``) keep all theirs."""
    values = [None if _is_missing(label) else label for label in labels]
    present = [value for value in values if value is not None]
    is_numeric = bool(present) and all(is_number(value) or isinstance(value, Decimal) for value in present)
    finite = [abs(float(value)) for value in present if abs(value) < _LARGEST_EXACT] if is_numeric else []
    n_decimals = None if is_exact or not is_numeric else _common_decimals(finite)
    cells = [Cell(missing) if value is None else _label_cell(value, n_decimals) for value in values]
    return Column(printable(heading), cells, is_numeric)


def _is_missing(label: Any) -> bool:
    return pd.api.types.is_scalar(label) and bool(pd.isna(label))


def _common_decimals(sizes: list[float]) -> int:
    """Three digits of the typical value, but no more decimals than the values have."""
    typical = float(np.median([size for size in sizes if size] or [1.0]))
    wanted = min(4, max(1, 2 - math.floor(math.log10(typical))))
    return next((n for n in range(wanted) if all(round(size, n) == size for size in sizes)), wanted)


def _label_cell(value: Any, n_decimals: int | None) -> Cell:
    if isinstance(value, np.datetime64 | pd.Timestamp):
        return Cell(str(pd.Timestamp(value)).removesuffix(" 00:00:00"))
    if not (is_number(value) or isinstance(value, Decimal)):
        return Cell(printable(value))
    if isinstance(value, Integral):
        cell = Cell(str(value).replace("-", "−"), int(value), "0")
        return cell if abs(int(value)) < _LARGEST_EXACT else replace(cell, number=None)
    # By way of text, so that float32's 0.1 stays 0.1.
    number = float(str(value)) if isinstance(value, np.floating) else float(value)
    if math.isinf(number):
        return Cell("∞" if number > 0 else "−∞")
    if n_decimals is None:
        return Cell(plain_number(number, 12), number)
    if number and not 10.0**-n_decimals <= abs(number) < 1e12:
        return Cell(plain_number(number, 2), number, "0.0E+00")
    return Cell(f"{number + 0.0:.{n_decimals}f}".replace("-", "−"), number, _decimals(n_decimals))
