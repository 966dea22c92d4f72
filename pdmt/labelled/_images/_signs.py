"""How the sign of a statistic reaches the clusters of its p-values.

A coordinate would travel furthest, but the signs of two maps would then conflict in one Dataset. So the p-values get
an origin that says whether signs matter, and keep the signs in their encoding. Where xarray drops that, as in ``where``
and in files, the origin turns a wrong answer into an error.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pdmt._messages import warn
from pdmt._types import Bools, Floats
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._indexes import labelled_array, labels_along, with_plain_indexes
from pdmt.labelled._containers._xarray import DatasetEntries
from pdmt.labelled._inputs._arguments import read_numbers, refuse_entries
from pdmt.labelled._record._origins import Origin

_SIGNED_P = "mt_signed_p"
_WAY_OUT = "Pass the statistics as sign=, or sign=False to let all neighbours merge."


def note_signs(p: Any, statistics: Any, origin: Origin) -> Origin:
    """Keep the signs on fresh p-values, in place, for `negative_entries`. Returns their completed origin."""
    if not isinstance(p, xr.DataArray):
        return origin
    is_two_sided = origin.alternative == "two-sided"
    is_readable = p.chunks is None and statistics.dtype.kind in "fiu"
    negative = statistics.to_numpy() < 0 if is_two_sided and is_readable else None
    signs_matter = is_two_sided and (negative is None or bool(negative.any()))
    if signs_matter and negative is not None:
        signed = p.to_numpy().astype(np.float32)
        np.negative(signed, out=signed, where=negative)
        p.encoding[_SIGNED_P] = with_plain_indexes(labelled_array(signed, p.coords, p.dims))
    return replace(origin, mixes_signs=signs_matter)


def negative_entries(entries: Entries, p: Floats, origin: Origin, sign: Any, way_out: str = _WAY_OUT) -> Bools | None:
    """Which entries have a negative statistic, or None if that does not matter. ``p`` is NaN where not tested."""
    if sign is False:
        return None
    if sign is not None:
        return _read_signs(entries, p, sign)
    if origin.mixes_signs is False:
        return None
    noted = _noted_signs(entries, p) if isinstance(entries, DatasetEntries) else None
    if noted is not None:
        return noted
    if has_statistic(entries):
        # As in the results of a permutation test. One-sided p-values are below 1/2 for one sign only.
        negative = _read_signs(entries, p, "statistic")
        one_sided = any(side[~np.isnan(p)].any() and not (p[side] < 0.5).any() for side in (negative, ~negative))
        return None if one_sided and not origin.mixes_signs else negative
    if origin.mixes_signs:
        raise ValueError(
            f"The {entries.title} has two-sided p-values whose signs were lost or never loaded, so clusters of "
            f"opposite sign could merge. {way_out}"
        )
    warn(f"If the {entries.title} has two-sided p-values, clusters of opposite sign may merge. {way_out}")
    return None


def has_statistic(entries: Entries) -> bool:
    """Whether a variable or column ``statistic`` stands beside these values."""
    if not isinstance(entries, DatasetEntries):
        return entries.has("statistic")
    return "statistic" in entries.table.data_vars and set(entries.table["statistic"].dims) == set(entries.array.dims)


def _read_signs(entries: Entries, p: Floats, sign: Any) -> Bools:
    if sign is True or entries.align(sign, "sign").dtype.kind == "b":
        raise ValueError("sign must be the statistics or their signs, as numbers, or False.")
    numbers = read_numbers(entries, sign, "sign")
    refuse_entries(entries, np.isnan(numbers) & ~np.isnan(p), numbers, "sign must be a number for every tested entry")
    return numbers < 0


def _noted_signs(entries: DatasetEntries, p: Floats) -> Bools | None:
    """The signs from `note_signs`, if they still belong to these p-values."""
    array, noted = entries.array, entries.array.encoding.get(_SIGNED_P)
    if not isinstance(noted, xr.DataArray):
        return None
    try:
        present = {dim: array.coords[dim].to_numpy() for dim in noted.dims if dim in array.coords}
        changed = {
            dim: at
            for dim, at in present.items()
            if dim in noted.xindexes and not np.array_equal(at, labels_along(noted, dim))
        }
        signed = entries.align(noted.sel(changed), "sign")
    except (LookupError, ValueError, TypeError):
        return None
    tested = ~np.isnan(p)
    return np.signbit(signed) if np.array_equal(np.abs(signed[tested]), p[tested].astype(np.float32)) else None
