"""P-values that are too small for a float are all 0. Their -log10 p is kept, so that the strongest can be found."""

from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from pdmt._types import Floats
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._xarray import DatasetEntries

# In the encoding, which indexing keeps and arithmetic drops.
_KEY = "mt_underflowed"


def note_underflow(p: Any, neglog10: Callable[[], Floats]) -> None:
    """Keep -log10 p on new p-values that underflow, in place. ``neglog10`` gives it, and is called only if needed."""
    if isinstance(p, xr.DataArray) and p.chunks is None and not p.to_numpy().all():
        exact = np.where(p.to_numpy() == 0, neglog10().reshape(p.shape), np.nan)
        # Without labels, a reordering of the p-values could not be followed.
        if all(dim in p.xindexes for dim in p.dims):
            p.encoding[_KEY] = xr.DataArray(exact, p.coords, p.dims)


def strength_of_zeros(entries: Entries, p: Floats) -> Floats | None:
    """What orders the p-values of 0: the values from `note_underflow` if they still fit, or else ``abs(statistic)``."""
    if not isinstance(entries, DatasetEntries) or (noted := entries.array.encoding.get(_KEY)) is None:
        return _size_of_statistic(entries)
    array = entries.array
    try:
        exact = entries.align(noted.sel({dim: array[dim].to_numpy() for dim in noted.dims}), "p")
    except (LookupError, ValueError, TypeError):
        return None
    return exact if np.array_equal(np.isnan(exact), p != 0) else None


def _size_of_statistic(entries: Entries) -> Floats | None:
    """The absolute ``statistic`` beside the p-values. It orders them if all have nearly the same null distribution."""
    if not entries.has("statistic"):
        return None
    try:
        return np.abs(np.asarray(entries.align("statistic", "statistic"), float))
    except (ValueError, TypeError):
        return None
