"""Reading numbers from cells of text, as people and spreadsheets write them."""

import re
import unicodedata
from dataclasses import dataclass
from decimal import Decimal
from enum import IntEnum
from typing import Any

import numpy as np
import pandas as pd

from pdmt._checks import is_number
from pdmt._types import Array, Floats
from pdmt.procedures._engine._scales import SMALLEST_P


class Reading(IntEnum):
    EXACT = 0
    BELOW = 1
    ABOVE = 2
    NOT_SIGNIFICANT = 3
    UNREADABLE = 4


@dataclass(frozen=True)
class Cells:
    """The number in each cell, NaN where there is none, and its `Reading`."""

    numbers: Floats
    readings: Array


_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "none", "null", "-", "--", "."}
_NOT_SIGNIFICANT = {"ns", "n.s.", "n.s"}
_SUPERSCRIPTS = re.compile("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_SIGNS = str.maketrans(
    dict.fromkeys("−–—‐‑", "-")
    | dict.fromkeys("≤⩽≦", "<")
    | dict.fromkeys("≥⩾≧", ">")
    | dict.fromkeys("\ufeff\u200b\u200e\u200f")
)
_NUMBER = re.compile(
    r"""(?P<label>p(?:[-_ ]?val(?:ue)?)?\ ?(?=[=<>]))?
    (?:=|(?P<relation>[<>])=?)?\ ?
    (?P<digits>[+-]?(?:\d+[.,·]?\d*|[.,·]\d+))
    (?:\ ?e\ ?(?P<exponent>[+-]?\d+) | \ ?[x×*·⋅]\ ?10\ ?(?:\^|\*\*|(?=-))\ ?[({]?(?P<power>[+-]?\d+)[)}]?)?
    \ ?[*†‡]*""",
    re.VERBOSE | re.ASCII,
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_BEYOND_PLAIN = re.compile(r"[^0-9.eE+\- ]")
_EXPONENT = re.compile("[eE]-")
_LONGEST = 400
# As SPSS and Stata print 0.0004.
ROUNDED_TO_ZERO = r"\s*0?[.,]00+\s*"


def read_cells(cells: Any, are_pvalues: bool) -> Cells:
    """Read text, or text mixed with numbers. Only p-values may carry a "p =", or be "1,000" for 1."""
    cells = np.asarray(cells, dtype=object)
    present = ~pd.isna(cells)
    numbers, readings = np.full(cells.size, np.nan), np.zeros(cells.size, np.int8)
    filled = cells[present]
    plain = _plain_numbers(filled)
    if plain is not None and not (are_pvalues and _EXPONENT.search("".join(filled[plain == 0]))):
        numbers[present] = plain
    else:
        seen: dict[str, tuple[float, Reading]] = {}
        numbers[present], readings[present] = zip(*(_read(cell, are_pvalues, seen) for cell in filled), strict=True)
    return Cells(numbers, readings)


def may_be_pvalues(cells: Any, highest: float = 1.0) -> bool:
    read = read_cells(cells, are_pvalues=True)
    return not ((read.readings == Reading.UNREADABLE) | (read.numbers < 0) | (read.numbers > highest)).any()


def _plain_numbers(cells: Array) -> Floats | None:
    """All at once, where every cell is a bare number. float() alone would also take "1_0" and "inf"."""
    try:
        return None if _BEYOND_PLAIN.search("".join(cells)) else cells.astype(float)
    except (TypeError, ValueError):
        return None


def _read(cell: Any, are_pvalues: bool, seen: dict[str, tuple[float, Reading]]) -> tuple[float, Reading]:
    if isinstance(cell, bytes):
        cell = cell.decode(errors="replace")
    if not isinstance(cell, str):
        readable = is_number(cell) or isinstance(cell, Decimal)
        return (float(cell), Reading.EXACT) if readable else (np.nan, Reading.UNREADABLE)
    if cell not in seen:
        seen[cell] = _read_text(cell, are_pvalues)
    return seen[cell]


def _read_text(cell: str, are_pvalues: bool) -> tuple[float, Reading]:
    text = cell
    if not text.isascii():
        # Mark a raised exponent first: normalising would lower it into the digits before it.
        text = unicodedata.normalize("NFKC", _SUPERSCRIPTS.sub(r"^\g<0>", text)).translate(_SIGNS)
    text = " ".join(text.lower().split())
    if text in _MISSING:
        return np.nan, Reading.EXACT
    if text in _NOT_SIGNIFICANT:
        return np.nan, Reading.NOT_SIGNIFICANT
    match = _NUMBER.fullmatch(text) if len(text) <= _LONGEST else None
    if match is None or (not are_pvalues and (match["label"] or _THOUSANDS.fullmatch(match["digits"]))):
        return np.nan, Reading.UNREADABLE
    digits = match["digits"].replace(",", ".").replace("·", ".")
    number = float(f"{digits}e{match['exponent'] or match['power'] or 0}")
    if are_pvalues and number == 0 < float(digits) and match["relation"] != ">":
        # Such as 1e-400, which no float can hold.
        return SMALLEST_P, Reading.BELOW
    return number, {None: Reading.EXACT, "<": Reading.BELOW, ">": Reading.ABOVE}[match["relation"]]
