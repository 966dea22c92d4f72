"""How image files store numbers, and what that does to 0 and to whole numbers."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pdmt._types import Array
from pdmt.labelled._images._contents import Contents

# A file whose steps are this fine cannot pass for one of whole numbers by chance.
_FINE_STEP = 0.1


class Stored(NamedTuple):
    """The contents of one file."""

    array: xr.DataArray
    # The gap between two values that the file can hold, where it was rounded to scaled integers; else 0.
    step: float = 0.0
    contents: Contents = Contents()


def decoded(dataobj: Any) -> tuple[Array, float]:
    """A copy, so that neither the image nor its file can change it, and the step of its storage.

    In a file of scaled integers 0 may read as 7e-5, and 1 as 1.00000006. Both are put right.
    """
    stored = np.asanyarray(dataobj)
    values = np.array(stored, dtype=stored.dtype.newbyteorder("="), order="C")
    if dataobj.dtype.kind not in "iu" or values.dtype.kind != "f":
        return values, 0.0
    step = abs(float(getattr(dataobj, "slope", 0.0)))
    # A little over half, since the slope and the intercept are rounded too.
    reach = 0.51 * step
    if step < _FINE_STEP and _are_whole(values, reach):
        return np.round(values, out=values) + 0.0, 0.0
    nearest = np.abs(values).min(initial=np.inf)
    if 0 < nearest <= reach and step != 1:
        values[np.abs(values) == nearest] = 0
    return values, step


def _are_whole(values: Array, reach: float) -> bool:
    return all((np.abs(plane - np.round(plane)) <= reach).all() for plane in values) and bool(np.round(values).any())


def storable(values: Array) -> Array:
    """A copy in a type that readers of images know."""
    kind, width = values.dtype.kind, values.dtype.itemsize
    if kind not in "biuf":
        raise ValueError(f"An image holds real numbers, not {values.dtype}. Convert the array first.")
    if kind == "b":
        return values.astype(np.uint8)
    if kind == "f":
        return values.astype(np.float32 if width <= 4 else np.float64)
    if width < 8:
        return values.copy()
    narrow = values.astype(np.int32)
    return narrow if (narrow == values).all() else values.astype(np.float64)
