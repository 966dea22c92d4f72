"""Reading a column of p-values: any dtype in, checked float64 out."""

from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np

from pdmt._checks import check_choice
from pdmt._messages import counted, warn
from pdmt._types import Bools, Floats
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._inputs._arguments import as_floats
from pdmt.labelled._inputs._text import Reading, read_cells
from pdmt.procedures._engine._family import DEFAULT_TOLERANCE, ULPS
from pdmt.procedures._engine._run import SMALLEST_P

Scale: TypeAlias = Literal["p", "neglog10"]

_LARGEST_NEGLOG10 = "mt_largest_neglog10"


@dataclass(frozen=True)
class PValues:
    """Flat p-values. They may be a view of the user's data, and mean nothing where not tested."""

    p: Floats
    # None when every entry is tested.
    tested: Bools | None
    tolerance: float
    neglog10: Floats | None
    # Quotes the cells that say only that p is large, such as ">0.05"; empty if there are none.
    censored: str


def check_scale(scale: Any) -> Scale:
    return check_choice("scale", scale, get_args(Scale))


def tolerance_of(dtype: Any) -> float:
    dtype = getattr(dtype, "numpy_dtype", dtype)
    if isinstance(dtype, np.dtype) and dtype.kind == "f":
        return max(DEFAULT_TOLERANCE, ULPS * float(np.finfo(dtype).eps))
    return DEFAULT_TOLERANCE


def read_pvalues(entries: Entries, mask: Bools | None = None, scale: Scale = "p") -> PValues:
    """Read and check the entries that ``mask`` keeps. The others may hold anything."""
    raw = entries.values()
    values, censored = as_floats(raw, entries.title), ""
    if values is None:
        values, censored = _from_text(entries, raw, mask, scale)
    if scale == "p":
        _refuse_marked_neglog10(entries, values)
    tolerance, highest = tolerance_of(raw.dtype), 1.0 if scale == "p" else np.inf
    tested = mask
    # NaN fails these comparisons too, so clean input is checked in two passes with no allocation.
    if values.size and not (values.min() >= 0 and values.max() <= highest):
        present = ~np.isnan(values)
        tested = present if mask is None else present & mask
        if (((values < 0) | (values > highest)) & tested).any():
            _check_range(entries, values, tested, highest * (1 + tolerance))
            values = np.minimum(values, highest)
    if tested is not None and tested.all():
        tested = None
    if scale == "p":
        return PValues(values, tested, tolerance, None, censored)
    return PValues(np.maximum(10.0 ** -np.abs(values), SMALLEST_P), tested, tolerance, values, censored)


def mark_neglog10(fresh: Any) -> None:
    """Where no -log10 p is above 1, the range check cannot tell them from p-values: note their maximum.

    A plain flag would not do, because attrs outlive a conversion such as ``10 ** -x``.
    """
    if getattr(fresh, "chunks", None) is None and fresh.size and (largest := float(fresh.max())) <= 1:
        fresh.attrs[_LARGEST_NEGLOG10] = largest


def _refuse_marked_neglog10(entries: Entries, values: Floats) -> None:
    largest = getattr(entries, "array", entries.table).attrs.get(_LARGEST_NEGLOG10)
    if largest is not None and np.fmax.reduce(values, initial=-1.0) == largest:
        raise ValueError(
            f"The {entries.title} holds -log10 p, from pvalues(scale='neglog10'). "
            "Use adjust's scale='neglog10', or convert them with 10 ** -x."
        )


def _check_range(entries: Entries, values: Floats, tested: Bools, highest: float) -> None:
    above = (values > highest) & tested
    bad = above | ((values < 0) & tested)
    if not bad.any():
        return
    if highest == np.inf:
        fault, hint = "below 0", "With scale='neglog10' they must be -log10 p; negate log10 p."
    elif above.any():
        fault = "outside [0, 1]"
        hint = "For -log10 p, use adjust's scale='neglog10', or convert them. For test statistics, call .mt.pvalues()."
    else:
        fault, hint = "outside [0, 1]", "Correct them, or set them to NaN to leave them untested."
    raise ValueError(
        f"The {entries.title} has {counted(int(bad.sum()), 'value')} {fault}: {entries.examples(bad, values)}. {hint}"
    )


def _from_text(entries: Entries, raw: Any, mask: Bools | None, scale: Scale) -> tuple[Floats, str]:
    cells = read_cells(raw, are_pvalues=scale == "p")
    readings = cells.readings if mask is None else np.where(mask, cells.readings, Reading.EXACT)
    unreadable = readings == Reading.UNREADABLE
    if unreadable.any():
        raise ValueError(
            f"The {entries.title} has {counted(int(unreadable.sum()), 'cell')} that cannot be read as a p-value: "
            f"{entries.examples(unreadable, raw)}. Write a number such as 0.03, 3e-2 or <0.001, or leave it empty."
        )
    at_most, at_least = (Reading.BELOW, Reading.ABOVE) if scale == "p" else (Reading.ABOVE, Reading.BELOW)
    small, large = readings == at_most, (readings == at_least) | (readings == Reading.NOT_SIGNIFICANT)
    numbers = cells.numbers
    # A bound that is out of range stays, for the range check to report.
    in_range = ~((numbers < 0) | ((numbers > 1) & (scale == "p")))
    numbers[large & in_range] = 1.0 if scale == "p" else 0.0
    notes = [
        f"{counted(int(chosen.sum()), 'cell')} taken as {meaning} ({entries.examples(chosen, raw)})"
        for chosen, meaning in ((small, "the bound"), (large, "p = 1"))
        if chosen.any()
    ]
    if notes:
        warn(f"The {entries.title} gives some p-values only as bounds: {' and '.join(notes)}. This is conservative.")
    return numbers, entries.examples(large, raw)
