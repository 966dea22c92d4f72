"""The one reader of p-values: a column of any dtype in, checked float64 and its origin out."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pdmt._messages import counted, warn
from pdmt._threads import map_on_threads, pieces
from pdmt._types import Bools, Floats
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._names import ROUNDED_ATTR
from pdmt.labelled._inputs._arguments import as_floats
from pdmt.labelled._inputs._text import ROUNDED_TO_ZERO, Cells, Reading, read_cells
from pdmt.labelled._record._checksum import checksum_of
from pdmt.labelled._record._origins import UNKNOWN, Origin
from pdmt.labelled._record._store import find_origin
from pdmt.procedures._engine._family import DEFAULT_TOLERANCE, ULPS
from pdmt.procedures._engine._scales import PLAIN, SMALLEST_P, Scale, find_scale


@dataclass
class PValues:
    """Flat p-values. They may be a view of the user's data, and mean nothing where not tested."""

    p: Floats
    # None when every entry is tested.
    tested: Bools | None
    tolerance: float
    neglog10: Floats | None
    # The values as they were given, and their scale.
    values: Floats
    scale: Scale
    # Quotes the cells that say only that p is large, such as ">0.05"; empty if there are none.
    censored: str
    # For each column of a pool: all its numbers, tested or not, before any was changed; and its origin.
    columns: tuple[Floats, ...]
    origins: tuple[Origin, ...] = (UNKNOWN,)
    # Whether some were given only as a bound, or are too small for a float.
    has_bounds: bool = False

    @cached_property
    def checksums(self) -> list[str]:
        return [checksum_of(column) for column in self.columns]


def tolerance_of(dtype: Any) -> float:
    dtype = getattr(dtype, "numpy_dtype", dtype)
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return max(DEFAULT_TOLERANCE, ULPS * float(np.finfo(dtype).eps))
    return DEFAULT_TOLERANCE


def read_pvalues(
    entries: Entries,
    mask: Bools | None = None,
    scale: Scale = PLAIN,
    *,
    is_piece: bool = False,
    is_reread: bool = False,
) -> PValues:
    """Read and check the entries that ``mask`` keeps. The others may hold anything.

    ``is_reread`` is for the p-values behind a stored result, whose warnings were given when it was made.
    """
    raw = entries.values()
    given = as_floats(raw, entries.title)
    if given is not None:
        values, censored, has_bounds = given, "", False
        if not (is_reread or scale.is_reversed):
            _warn_of_noted_zeros(entries, given, mask)
    else:
        cells = read_cells(raw, are_pvalues=not scale.is_reversed)
        given = cells.numbers
        values, censored = _settle_bounds(entries, raw, cells, mask, scale, is_reread)
        has_bounds = bool((cells.readings if mask is None else cells.readings[mask]).any())
        if not (is_reread or scale.is_reversed):
            _warn_of_rounded_zeros(entries, raw, given == 0 if mask is None else (given == 0) & mask)
    tolerance, tested = tolerance_of(raw.dtype), mask
    if not _are_all_in_range(values, scale.highest):
        present = ~np.isnan(values)
        tested = present if mask is None else present & mask
        if (((values < 0) | (values > scale.highest)) & tested).any():
            _check_range(entries, values, tested, scale, tolerance)
            values = np.minimum(values, scale.highest)
    if tested is not None and tested.all():
        tested = None
    p, neglog10 = scale.for_methods(values)
    read = PValues(p, tested, tolerance, neglog10, values, scale, censored, (given,), has_bounds=has_bounds)
    if is_piece:
        read.origins = (find_origin(entries, None, None),)
    elif not is_reread:
        read.origins = (read_origin(entries, scale, given, read.checksums[0]),)
    return read


def _are_all_in_range(values: Floats, highest: float) -> bool:
    """Whether all values are in range. NaN counts as outside, so clean input is checked in one pass."""

    def is_in_range(piece: slice) -> bool:
        return bool(values[piece].min() >= 0 and values[piece].max() <= highest)

    return all(map_on_threads(is_in_range, pieces(values.size), values.size))


def read_origin(entries: Entries, scale: Scale, values: Floats | None = None, checksum: str | None = None) -> Origin:
    """The origin, checked against the scale that the user named. Lazy data have no ``values`` yet."""
    origin = find_origin(entries, values, checksum)
    own = find_scale(origin.scale)
    if own.name == scale.name or (not origin.test and own is PLAIN):
        return origin
    if origin.state == "intact":
        raise ValueError(
            f"The {entries.title} holds {own.noun}, as pdmt computed them, and not {scale.noun}. "
            f"Use scale={own.name!r}, or convert them."
        )
    return origin


def _check_range(entries: Entries, values: Floats, tested: Bools, scale: Scale, tolerance: float) -> None:
    above = (values > scale.highest * (1 + tolerance)) & tested
    bad = above | ((values < 0) & tested)
    if bad.any():
        fault, hint = scale.range_fault(is_too_high=bool(above.any()))
        count = counted(int(bad.sum()), "value")
        raise ValueError(f"The {entries.title} has {count} {fault}: {entries.examples(bad, values)}. {hint}")


def _settle_bounds(
    entries: Entries, raw: Any, cells: Cells, mask: Bools | None, scale: Scale, is_reread: bool
) -> tuple[Floats, str]:
    """Give each cell such as ">0.05" its weakest value, and quote those cells."""
    readings = cells.readings if mask is None else np.where(mask, cells.readings, Reading.EXACT)
    unreadable = readings == Reading.UNREADABLE
    if unreadable.any():
        raise ValueError(
            f"The {entries.title} has {counted(int(unreadable.sum()), 'cell')} that cannot be read as a p-value: "
            f"{entries.examples(unreadable, raw)}. Write a number such as 0.03, 3e-2 or <0.001, or leave it empty."
        )
    at_most, at_least = (Reading.ABOVE, Reading.BELOW) if scale.is_reversed else (Reading.BELOW, Reading.ABOVE)
    small, large = readings == at_most, (readings == at_least) | (readings == Reading.NOT_SIGNIFICANT)
    # A bound that is out of range stays, for the range check to report.
    in_range = ~((cells.numbers < 0) | (cells.numbers > scale.highest))
    # A bound that is too small for a float changes no decision, and needs no warning.
    small &= cells.numbers != SMALLEST_P
    notes = [
        f"{counted(int(chosen.sum()), 'cell')} taken as {meaning} ({entries.examples(chosen, raw)})"
        for chosen, meaning in ((small, "the bound"), (large, "p = 1"))
        if chosen.any()
    ]
    if notes and not is_reread:
        warn(
            f"The {entries.title} gives some p-values only as bounds: {' and '.join(notes)}. This is conservative. "
            "Their adjusted values are bounds too, which a report marks and a data file does not."
        )
    return np.where(large & in_range, scale.weakest, cells.numbers), entries.examples(large, raw)


def _warn_of_noted_zeros(entries: Entries, values: Floats, mask: Bools | None) -> None:
    """``read_table`` notes the columns in which it read .000 as 0, because their names do not speak of p."""
    bound = entries.table.attrs.get(ROUNDED_ATTR, {}).get(entries.name)
    if bound and ((values if mask is None else values[mask]) == 0).any():
        warn(
            f"The {entries.title} has p-values that the file rounded to 0, and 0 passes any correction. They are "
            f"{bound}: put that text in their place, or name the column in the file as p-values, such as 'p_value'."
        )


def _warn_of_rounded_zeros(entries: Entries, raw: Any, are_zero: Bools) -> None:
    rounded = np.zeros(are_zero.size, bool)
    rounded[are_zero] = [isinstance(cell, str) and bool(re.fullmatch(ROUNDED_TO_ZERO, cell)) for cell in raw[are_zero]]
    if rounded.any():
        warn(
            f"The {entries.title} has p-values that were rounded to 0 ({entries.examples(rounded, raw)}), and 0 "
            "passes any correction. Write .000 as '<.0005', as read_table does; if it is exact, as '0'."
        )
