"""The user's labels, measurements and estimates, as cells."""

import math
from collections.abc import Callable, Collection, Hashable, Sequence
from decimal import Decimal
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from pdmt._checks import is_number
from pdmt._types import Floats
from pdmt._words import printable
from pdmt.reports._tables._cells import BLANK, Cell, Column, LazyCells, decimals_format, plain_number, scientific

DEFAULT_DIGITS = 3
# Excel keeps 15 digits.
_LARGEST_EXACT = 10**15
# Outside these, a number is printed with a power of ten.
_SMALLEST_FIXED, _LARGEST_FIXED = 1e-4, 1e12
_MOST_EXTRA_DECIMALS = 4
_ALL_DIGITS = 17


def label_column(
    heading: Hashable, labels: Any, missing: str = "", is_exact: bool = False, digits: int | None = None
) -> Column:
    """A column of the user's. Measurements get significant digits; labels (``is_exact``) keep all theirs."""
    values = labels if hasattr(labels, "dtype") else pd.Series(list(labels), dtype=object).array
    values = values.to_numpy() if isinstance(values, pd.Series) and isinstance(values.dtype, np.dtype) else values
    values = (
        np.asarray(values) if isinstance(values, pd.arrays.NumpyExtensionArray) else getattr(values, "array", values)
    )
    numbers = numbers_in(values)
    number: Callable[[float], Cell] = _exact_cell
    if numbers is not None and not is_exact:
        number = partial(number_cell, digits or DEFAULT_DIGITS, _decimals_in(numbers))
    cells = LazyCells(partial(_label_cell, number, Cell(missing)), values)
    return Column(printable(heading), cells, numbers is not None, key=heading)


def numbers_in(values: Any) -> Floats | None:
    """The values as floats, or None unless those that are present are all numbers."""
    is_present = ~np.asarray(pd.isna(values), bool)
    present = values[is_present]
    is_numeric = values.dtype.kind in "fiu" or all(is_number(each) or isinstance(each, Decimal) for each in present)
    if not (is_numeric and len(present)):
        return None
    numbers, plain = np.full(len(values), np.nan), np.asarray(present)
    # By way of text, so that float32's 0.1 stays 0.1, and an integer beyond any float is infinite.
    is_by_text = plain.dtype.kind == "O" or (plain.dtype.kind == "f" and plain.dtype.itemsize < 8)
    numbers[is_present] = [_as_float(each) for each in plain] if is_by_text else plain
    return numbers


def _as_float(number: Any) -> float:
    return float(str(number)) if isinstance(number, np.floating | int) else float(number)


def _decimals_in(numbers: Floats) -> int | None:
    """How many decimals the values have, if that is few."""
    finite = numbers[np.abs(numbers) < _LARGEST_EXACT]
    return next((n for n in range(7) if np.array_equal(finite.round(n), finite)), None)


def _label_cell(number: Callable[[float], Cell], missing: Cell, value: Any) -> Cell:
    if type(value) is str:
        return Cell(value if value.isprintable() else printable(value))
    if type(value) is float:
        return missing if math.isnan(value) else number(value)
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return missing
    if isinstance(value, bool | np.bool_):
        return Cell(str(value), bool(value))
    if isinstance(value, np.datetime64 | pd.Timestamp):
        return Cell(str(pd.Timestamp(value)).removesuffix(" 00:00:00"))
    if isinstance(value, np.timedelta64):
        return Cell(str(pd.Timedelta(value)))
    if isinstance(value, Integral):
        whole = int(value)
        return Cell(str(whole).replace("-", "−"), whole if abs(whole) < _LARGEST_EXACT else None, "0")
    if is_number(value) or isinstance(value, Decimal):
        return number(_as_float(value))
    return Cell(printable(value))


def _infinite_cell(number: float) -> Cell:
    return BLANK if math.isnan(number) else Cell("∞" if number > 0 else "−∞")


def _exact_cell(number: float) -> Cell:
    return Cell(plain_number(number, 12), number) if math.isfinite(number) else _infinite_cell(number)


def _decimals_for(size: float, digits: int) -> int:
    return max(0, digits - 1 - (math.floor(math.log10(size)) if size else 0))


def _fixed_cell(n_decimals: int, number: float) -> Cell:
    if not abs(number) < _LARGEST_FIXED:
        return number_cell(DEFAULT_DIGITS + n_decimals, None, number)
    text = f"{number:z.{n_decimals}f}"
    return Cell(text.replace("-", "−"), number, decimals_format(n_decimals))


def number_cell(digits: int, most_decimals: int | None, number: float) -> Cell:
    """A number with this many significant digits. The digits before the point are never rounded away."""
    if not math.isfinite(number):
        return _infinite_cell(number)
    if number and not _SMALLEST_FIXED <= abs(number) < _LARGEST_FIXED:
        mantissa, exponent = f"{number:.{digits - 1}e}".split("e")
        text = scientific(mantissa.replace("-", "−"), int(exponent))
        return Cell(text, number, f"{decimals_format(digits - 1)}E+00")
    n_decimals = _decimals_for(abs(number), digits)
    return _fixed_cell(n_decimals if most_decimals is None else min(n_decimals, most_decimals), number)


def interval_cells(numbers: Sequence[float], digits: int, nulls: Collection[float]) -> list[Cell]:
    """An estimate and its two limits, with the same decimals.

    There are enough to keep the three apart, and to keep each limit on its own side of each of the ``nulls``.
    """
    estimate, *limits = numbers
    widths = [abs(limit - estimate) for limit in limits if math.isfinite(limit - estimate)]
    sizes = [abs(estimate), min(widths)] if widths else [abs(each) for each in numbers if math.isfinite(each)]
    size = max(sizes, default=0.0)
    # The larger limit has the digits, as in 0.77 (0.40 to 1.51), unless that would cost the estimate two.
    size = max([size, *(min(abs(limit), 10 * size) for limit in limits if math.isfinite(limit))])
    if size == 0 or _SMALLEST_FIXED <= size < _LARGEST_FIXED:
        fewest = _decimals_for(size, digits)
        for n_decimals in range(fewest, fewest + _MOST_EXTRA_DECIMALS + 1):
            cells = [_fixed_cell(n_decimals, number) for number in numbers]
            if _keeps_order(numbers, cells, nulls):
                return cells
    for n_digits in range(digits, _ALL_DIGITS + 1):
        cells = [number_cell(n_digits, None, number) for number in numbers]
        if _keeps_order(numbers, cells, nulls):
            break
    return cells


def _keeps_order(numbers: Sequence[float], cells: list[Cell], nulls: Collection[float]) -> bool:
    (estimate, low, high), (seen, seen_low, seen_high) = numbers, map(_as_read, numbers, cells)
    pairs = [(low, estimate, seen_low, seen), (estimate, high, seen, seen_high)]
    pairs += [(null, low, null, seen_low) for null in nulls] + [(high, null, seen_high, null) for null in nulls]
    return all((a < b) == (seen_a < seen_b) for a, b, seen_a, seen_b in pairs)


def _as_read(number: float, cell: Cell) -> float:
    """The number that a reader of the cell sees."""
    if cell.number is None:
        return number
    digits, is_scientific, _ = cell.number_format.partition("E")
    return float(f"{number:.{max(0, len(digits) - 2)}{'e' if is_scientific else 'f'}}")


def interval_cell(place: int, digits: int, nulls: Collection[float], *numbers: float) -> Cell:
    """An estimate or one of its limits, for a table in which each has its own column."""
    return interval_cells(numbers, digits, nulls)[place]
