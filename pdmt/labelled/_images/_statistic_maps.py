"""Telling a map of statistics from the other maps that an analysis leaves beside it."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from pdmt.labelled._images._affine import AFFINE
from pdmt.labelled._images._contents import contents_of
from pdmt.labelled._images._joins import VERTEX

# Among this many z or t statistics, some are sure to be negative or above 1.
_MANY = 100
# Every map of them that was not thresholded has values this close to 0.
_NEAR_ZERO = 1.0


class Doubt(NamedTuple):
    message: str
    # A name is weaker evidence than the header or the values.
    is_from_name: bool = False


def doubts_about_map(data: Any, kind: str) -> Iterator[Doubt]:
    """Why the data may not be a whole map of statistics of this kind. Lazy values are not looked at."""
    contents, opening = contents_of(data), f"The map is read as {kind} statistics, but"
    if contents.kind not in ("", kind):
        way_out = f" For a map of {contents.kind}, use .mt.pvalues({contents.kind!r}, ...)."
        yield Doubt(
            f"{opening} {contents.evidence}.{way_out * (contents.kind in ('z', 't', 'f', 'chi2'))} If it does hold "
            f"{kind}, set the intent in its header, or call .drop_encoding() on the array.",
            is_from_name=not contents.header,
        )
    is_map = isinstance(data, xr.DataArray) and (AFFINE in data.coords or VERTEX in data.dims)
    if not is_map or kind not in ("z", "t") or data.chunks is not None or data.dtype.kind not in "fiu":
        return
    values = data.to_numpy()
    present = values[~np.isnan(values)]
    if present.size >= _MANY and 0 <= present.min() < present.max() <= 1:
        yield Doubt(f"{opening} all its values are from 0 to 1, as p-values are. Give the map of the statistic.")
    if 0 < present.size < values.size and not contents.has_own_mask and np.abs(present).min() > _NEAR_ZERO:
        yield Doubt(
            f"The map seems thresholded: no value is within {_NEAR_ZERO:g} of 0. Corrections and bounds from the "
            "surviving voxels alone would be false. Give the map before thresholding, or read it with an image of all "
            "the tested voxels as mask=."
        )
