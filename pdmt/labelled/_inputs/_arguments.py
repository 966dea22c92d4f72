"""Reading the arguments that have a value per entry: masks, numbers and labels."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import counted
from pdmt._types import Bools, Floats, Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._inputs._text import Reading, read_cells

_PACKING_ERROR = 1e-5


@dataclass(frozen=True)
class Labels:
    """A code per entry into sorted keys. A missing label is a key like any other, and comes last."""

    codes: Ints
    keys: pd.Index


def as_floats(values: Any, title: str) -> Floats | None:
    """Numbers as float64 with NaN for missing, without a copy if they are that already; None for text."""
    kind = values.dtype.kind
    if kind in "fiu":
        if isinstance(values, np.ndarray):
            return values.astype(np.float64, copy=False)
        return values.to_numpy(dtype=np.float64, na_value=np.nan)
    if kind in "bcmM":
        raise ValueError(f"The {title} must hold real numbers, not {values.dtype}.")
    return None


def read_numbers(entries: Entries, value: Any, argument: str) -> Floats:
    """A number per entry, NaN where it is missing."""
    raw = entries.align(value, argument)
    if raw.dtype.kind == "b":
        raw = pd.array(raw, dtype="Float64")
    numbers = as_floats(raw, f"argument {argument}")
    if numbers is not None:
        return numbers
    cells = read_cells(raw, are_pvalues=False)
    refuse_entries(entries, cells.readings != Reading.EXACT, raw, f"{argument} must hold plain numbers")
    return cells.numbers


def refuse_entries(entries: Entries, bad: Bools, values: Any, rule: str) -> None:
    """Raise if any entry breaks the rule, and name the first."""
    if bad.any():
        raise ValueError(
            f"{rule}, which fails for {counted(int(bad.sum()), 'entry', 'entries')}: "
            f"{entries.examples(bad, values)}. Correct or drop them."
        )


def read_mask(entries: Entries, value: Any, argument: str = "where") -> Bools | None:
    """Booleans, or 0 and 1 as in a mask image. Missing counts as False."""
    if value is None:
        return None
    raw = entries.align(value, argument)
    if isinstance(raw, np.ndarray) and raw.dtype == bool:
        return raw
    series = pd.Series(raw, copy=False)
    if series.dtype.kind == "f":
        series = _without_packing_error(series)
    elif not pd.api.types.is_numeric_dtype(series):
        # dask stores a column of objects as text, and so does a CSV file that is read as it is.
        series = series.astype(object)
        series = series.mask(series.isin(["True", "TRUE"]), True).mask(series.isin(["False", "FALSE"]), False)
    true, false = (series.eq(flag).to_numpy(dtype=bool, na_value=False) for flag in (1, 0))
    refuse_entries(entries, ~(true | false | series.isna().to_numpy()), raw, f"{argument} must be True or False")
    return true


def _without_packing_error(mask: pd.Series) -> pd.Series:
    """Undo the rounding of a mask that was stored as scaled integers, with values such as 0 and 1.00000006."""
    ends = mask.agg(["min", "max"]).dropna()
    return mask.replace(
        {end: round(end) for end in ends if -1 < end < 2 and 0 < abs(end - round(end)) < _PACKING_ERROR}
    )


def split_levels(entries: Entries, value: Any) -> list[Any]:
    """Tell a list of names or arrays, one for each level, from a single list of labels."""
    if entries.has(value) or not isinstance(value, list | tuple) or not value:
        return [value]
    if all(entries.has(item) for item in value) or any(getattr(item, "ndim", 0) > 0 for item in value):
        return list(value)
    if any(isinstance(item, list) and np.shape(item) == entries.argument_shape for item in value):
        return list(value)
    # Text of another length than the data is more likely names, one of them misspelt, than labels.
    is_text = all(isinstance(item, str) for item in value)
    return list(value) if is_text and (len(value),) != entries.argument_shape else [value]


def refuse_the_pvalues(entries: Entries, value: Any, argument: str) -> None:
    """Raise if an argument that must be fixed in advance is the p-values themselves, which voids every guarantee."""
    if entries.has(value) and value == entries.name:
        raise ValueError(
            f"{argument} names the p-values themselves, the {entries.title}. It must be chosen without seeing them."
        )


def name_of(entries: Entries, value: Any) -> Hashable | None:
    return value if entries.has(value) else getattr(value, "name", None)


def factorize(values: Any, name: Hashable | None) -> Labels:
    if isinstance(values, np.ndarray) and values.dtype.kind in "iu" and values.size:
        lowest, highest = int(values.min()), int(values.max())
        if highest - lowest < values.size and highest < 2**63:
            # Dense integers need no hash table.
            offsets = values.astype(np.intp) - lowest
            used = np.bincount(offsets) > 0
            codes = offsets if used.all() else (np.cumsum(used) - 1)[offsets]
            return Labels(codes, pd.Index(np.flatnonzero(used) + lowest, name=name))
    series = pd.Series(values, copy=False)
    try:
        codes, keys = series.factorize(sort=True)
    except TypeError:  # Labels of types that do not compare.
        codes, keys = series.factorize()
    keys = keys.to_flat_index()
    if (codes < 0).any():
        codes, keys = np.where(codes < 0, len(keys), codes), keys.insert(len(keys), np.nan)
    return Labels(codes, keys.rename(name))


def cross(levels: list[Labels]) -> Labels:
    """The combinations of labels that occur."""
    if len(levels) == 1:
        return levels[0]
    codes = levels[0].codes
    for level in levels[1:]:
        codes = factorize(codes.astype(np.int64) * len(level.keys) + level.codes, None).codes
    example = np.empty(codes.max(initial=-1) + 1, np.intp)
    example[codes] = np.arange(codes.size)
    return Labels(codes, pd.MultiIndex.from_arrays([level.keys[level.codes[example]] for level in levels]))


def read_levels(entries: Entries, value: Any, argument: str) -> list[Labels]:
    """One or several levels of labels."""
    return [
        factorize(entries.align(level, argument), name_of(entries, level)) for level in split_levels(entries, value)
    ]
