"""The names of the regions in which peaks and clusters lie."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import listing, quote
from pdmt._types import Array
from pdmt.labelled._cluster_table._members import Members
from pdmt.labelled._cluster_table._subject import Subject
from pdmt.labelled._images._affine import space_of
from pdmt.labelled._images._nifti import names_image
from pdmt.labelled._images._resample import nearest_on_grid, read_reference
from pdmt.labelled._inputs._arguments import factorize

_MOST_REGIONS = 3
# A region with a smaller share of a cluster is listed only if none has more.
_SMALLEST_SHARE = 0.05
_UNLABELLED = "unlabelled"


def read_regions(subject: Subject, atlas: Any, names: Any) -> pd.Categorical:
    """The region of every entry, missing where the atlas has none."""
    volume = None
    if (names_image(atlas) and not subject.entries.has(atlas)) or _is_volume(atlas):
        volume = read_reference(atlas, "atlas")
        atlas = nearest_on_grid(subject.array, volume, "atlas")
    labels = factorize(subject.entries.align(atlas, "atlas"), None)
    keys = labels.keys.dropna()
    if keys.dtype.kind in "biuf":
        numbers = keys.to_numpy(float)
        if (fractions := numbers[np.abs(numbers - np.round(numbers)) > 1e-3]).size:
            raise ValueError(
                f"atlas must hold a whole number for each region, not {listing(fractions)}. Give its version with "
                "labels, not probabilities, and do not interpolate it."
            )
        if not numbers.any():
            raise ValueError("atlas has no region where the data lie. Check that both are in the same space.")
        highest = numbers.max() if volume is None else float(volume.max())
        texts = _named(np.round(numbers).astype(np.int64).tolist(), names, round(highest))
    else:
        texts = list(map(str, keys)) if names is None else _named(list(keys), names, None)
    return pd.Categorical([*texts, None])[labels.codes]


def _is_volume(atlas: Any) -> bool:
    return isinstance(atlas, xr.DataArray) and atlas.ndim == 3 and space_of(atlas) is not None


def _named(codes: list[Any], names: Any, highest: int | None) -> list[str | None]:
    """Give the regions their names. 0 and negative codes are no region, unless they have a name."""
    if names is None:
        return [str(code) if code > 0 else None for code in codes]
    if isinstance(names, Mapping | pd.Series):
        by_code = {str(key).removesuffix(".0"): name for key, name in names.items()}
    elif pd.api.types.is_list_like(names) and np.ndim(names) == 1 and highest is not None:
        if len(names) != highest + 1:
            raise ValueError(
                f"A list of names is read from label 0, the background, but it has {len(names):,} for the labels 0 to "
                f"{highest:,}. Give a dict from label to name, such as dict(enumerate(names, 1))."
            )
        by_code = {str(code): name for code, name in enumerate(names)}
    else:
        raise ValueError(f"names must be a dict or Series from the atlas's labels to names, not {quote(names)}.")
    if unnamed := [code for code in codes if str(code) not in by_code and not (highest is not None and code <= 0)]:
        raise ValueError(f"names lacks the labels {listing(unnamed)} of the atlas. Give each of them a name.")
    found = [by_code.get(str(code)) for code in codes]
    return [None if name is None else name.decode() if isinstance(name, bytes) else str(name) for name in found]


def main_regions(regions: pd.Categorical, members: Members) -> Array:
    """For each cluster, text such as "Precentral (62%); Postcentral (30%)"."""
    texts = np.array([*regions.categories, _UNLABELLED], object)
    pairs, codes = np.unique(
        members.rows * texts.size + regions.codes[members.positions].astype(int) % texts.size, return_inverse=True
    )
    rows, places = np.divmod(pairs, texts.size)
    shares = np.bincount(codes, members.areas) / np.maximum(members.total(members.areas), np.finfo(float).tiny)[rows]
    listed: list[list[str]] = [[] for _ in members.labels]
    for at in np.lexsort((-shares, rows)).tolist():
        so_far = listed[rows[at]]
        if not so_far or (len(so_far) < _MOST_REGIONS and shares[at] >= _SMALLEST_SHARE):
            percent = 99 if 0.99 < shares[at] < 1 - 1e-9 else round(100 * shares[at])
            so_far.append(f"{texts[places[at]]} ({percent}%)")
    return np.array(["; ".join(each) for each in listed], object)
