"""Reading ``sets``: those of a table of bounds, and those of a reference family."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._checks import check_count, is_number
from pdmt._messages import counted, quote
from pdmt._types import Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._matching import matching_order
from pdmt.labelled._inputs._arguments import Labels, cross, factorize, name_of, refuse_entries, split_levels
from pdmt.labelled._posthoc._selections import Places


@dataclass(frozen=True)
class Sets:
    """The entry at ``positions[i]`` is in the set ``names[codes[i]]``."""

    positions: Ints
    codes: Ints
    names: pd.Index


def read_sets(places: Places, sets: Any) -> Sets:
    """From a dict of selections, or from a label per entry. Several levels of labels are crossed."""
    if isinstance(sets, pd.Series) and len(sets) and not pd.api.types.is_hashable(sets.iloc[0]):
        sets = dict(sets.items())  # Lists of labels, as from groupby.
    if isinstance(sets, Mapping):
        names = pd.Index(list(sets), tupleize_cols=False, name="set")
        return Sets(*places.select_each(dict(sets)), names)
    if sets is None or _lists_selections(places.entries, sets):
        raise ValueError(
            "sets must be a label for each entry, or a dict of selections such as dict(enumerate(lists)). "
            "For one set, use bound()."
        )
    levels = [_read_level(places.entries, level) for level in split_levels(places.entries, sets)]
    inside = np.logical_and.reduce([~background[labels.codes] for labels, background in levels])
    positions = np.flatnonzero(inside)
    crossed = cross([Labels(labels.codes[positions], labels.keys) for labels, _ in levels])
    used = np.bincount(crossed.codes, minlength=len(crossed.keys)) > 0
    names = crossed.keys[used]
    if names.dtype.kind == "f" and (names == np.round(names)).all():
        names = names.astype(np.int64)
    return Sets(positions, (used.cumsum() - 1)[crossed.codes], names.rename("set") if names.names == [None] else names)


def _lists_selections(entries: Entries, sets: Any) -> bool:
    first = sets[0] if isinstance(sets, list) and sets else None
    return isinstance(first, list | set | np.ndarray) and len(entries.shape) == 1 and len(first) != entries.size


def read_reference_family(places: Places, sets: Any, max_false: Any) -> tuple[Sets, Ints]:
    """The sets, which may also be a list of selections, and the most true nulls in each."""
    is_list = isinstance(sets, list | tuple) and all(isinstance(each, str) or not np.isscalar(each) for each in sets)
    is_text_per_entry = is_list and len(sets) == places.entries.size and all(isinstance(each, str) for each in sets)
    read = read_sets(places, dict(enumerate(sets)) if is_list and not is_text_per_entry else sets)
    if is_number(max_false):
        values = [max_false] * len(read.names)
    elif isinstance(max_false, Mapping | pd.Series):
        given = dict(max_false.items())
        theirs = pd.Index(list(given), tupleize_cols=False)
        matching_order(theirs, read.names.to_flat_index(), "max_false", "the names of the sets")
        values = [given[name] for name in read.names]
    elif np.ndim(max_false) == 1 and len(max_false) == len(read.names):
        values = list(max_false)
    else:
        raise ValueError(
            f"max_false must be one number, a dict by name, or a list for the {counted(len(read.names), 'set')}, "
            f"not {quote(max_false)}."
        )
    counts = [min(check_count("max_false", value, 0), places.entries.size) for value in values]
    return read, np.array(counts, np.int64)


def _read_level(entries: Entries, level: Any) -> tuple[Labels, Any]:
    """The labels, and which of their keys stand for no set."""
    values = entries.align(level, "sets")
    if isinstance(values.dtype, pd.CategoricalDtype) and isinstance(entries.table, xr.Dataset):
        # 0 is the background of an atlas, however it is stored.
        values = np.asarray(values) if values.dtype.categories.dtype.kind in "biuf" else values
    labels = factorize(values, name_of(entries, level))
    background = labels.keys.isna()
    is_image = isinstance(entries.table, xr.Dataset) and not (entries.has(level) and level in entries.table.dims)
    if (is_image or isinstance(level, xr.DataArray)) and values.dtype.kind in "biuf":
        # Masking turns an atlas into floats.
        keys = labels.keys.to_numpy(dtype=float, na_value=0.0)
        refuse_entries(entries, (keys != np.round(keys))[labels.codes], values, "sets must be whole numbers or text")
        # Clusters come largest first on either side: 1, 2, ..., then -1, -2, ...
        order = np.lexsort((np.abs(keys), keys < 0))
        labels, background = Labels(order.argsort()[labels.codes], labels.keys[order]), keys[order] == 0
    return labels, background
