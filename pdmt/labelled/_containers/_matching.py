"""Matching two sets of labels, however each is stored."""

from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import listing
from pdmt._types import Ints

_SINGLE_EPS, _DOUBLE_EPS = float(np.finfo(np.float32).eps), float(np.finfo(np.float64).eps)


def in_native_order(values: Any) -> Any:
    """Convert to the native byte order. pandas cannot hash the big-endian numbers of FITS and netCDF 3 files."""
    is_swapped = isinstance(values.dtype, np.dtype) and not values.dtype.isnative
    return values.astype(values.dtype.newbyteorder("=")) if is_swapped else values


def matching_order(theirs: pd.Index, ours: pd.Index, argument: str, place: str) -> Ints | None:
    """Where each of our labels stands among theirs, or None if they are in the same order."""
    theirs, ours = _with_levels_like(in_native_order(theirs), ours), in_native_order(ours)
    if theirs.dtype == ours.dtype and theirs.equals(ours):
        return None
    theirs, ours = _stored_alike(theirs, ours)
    if theirs.equals(ours):
        return None
    if not (theirs.is_unique and ours.is_unique):
        raise ValueError(
            f"{argument} cannot be aligned with {place}: the labels differ and hold duplicates. "
            "Give the same labels in the same order, or a plain array."
        )
    order = theirs.get_indexer(ours) if theirs.nlevels == ours.nlevels else np.full(len(ours), -1)
    surplus = np.ones(len(theirs), bool)
    surplus[order[order >= 0]] = False
    faults = [
        f"{verb} {listing(labels)}"
        for verb, labels in (("lacks", ours[order < 0]), ("also has", theirs[surplus]))
        if len(labels)
    ]
    if faults:
        raise ValueError(
            f"{argument} does not match {place}: it {', and '.join(faults)}. "
            "Select the same labels, or give a plain array to match by position."
        )
    return order


def are_same_labels(theirs: pd.Index, ours: pd.Index) -> bool:
    """Whether the two hold the same labels, in any order."""
    try:
        matching_order(theirs, ours, "", "")
    except ValueError:
        return False
    return True


def _with_levels_like(theirs: pd.Index, ours: pd.Index) -> pd.Index:
    """Reorder the levels of an index so that those with the same name line up. The others keep their order."""
    if theirs.nlevels != ours.nlevels or ours.nlevels == 1 or len(set(ours.names) - {None}) == 0:
        return theirs
    names = list(theirs.names)
    shared = {name: names.index(name) for name in ours.names if name is not None and names.count(name) == 1}
    others = (level for level in range(theirs.nlevels) if level not in shared.values())
    return theirs.reorder_levels([shared.pop(name) if name in shared else next(others) for name in ours.names])


def _stored_alike(theirs: pd.Index, ours: pd.Index) -> tuple[pd.Index, pd.Index]:
    if theirs.nlevels != ours.nlevels:
        return theirs, ours
    if isinstance(ours, pd.MultiIndex) and isinstance(theirs, pd.MultiIndex):
        levels = [_stored_alike(*pair) for pair in zip(theirs.levels, ours.levels, strict=True)]
        if not all(level.is_unique for pair in levels for level in pair):
            return theirs, ours
        return theirs.set_levels([pair[0] for pair in levels]), ours.set_levels([pair[1] for pair in levels])
    theirs, ours = _in_plain_storage(theirs), _in_plain_storage(ours)
    if theirs.dtype.kind == ours.dtype.kind == "f":
        return _snapped(theirs, ours), ours.astype(float)
    return theirs, ours


def _in_plain_storage(labels: pd.Index) -> pd.Index:
    labels = in_native_order(labels)
    if isinstance(labels.dtype, pd.CategoricalDtype | pd.ArrowDtype) or hasattr(labels.dtype, "numpy_dtype"):
        labels = pd.Index(labels.to_numpy(), tupleize_cols=False).infer_objects()
    kind = labels.inferred_type
    if kind == "bytes":
        return pd.Index([label.decode(errors="surrogateescape") for label in labels])
    return pd.DatetimeIndex(labels) if kind == "date" else labels


def _snapped(theirs: pd.Index, ours: pd.Index) -> pd.Index:
    """Replace each of their numbers by one of ours, where the two differ by rounding alone."""
    given, known = theirs.to_numpy(float), np.unique(ours.to_numpy(float))
    known = known[np.isfinite(known)]
    if not known.size:
        return pd.Index(given)
    # Whole numbers are IDs, which single precision either holds exactly or confuses.
    is_single = any(_is_single(each) and (each != np.round(each)).any() for each in (given, known))
    tolerance = (2 * _SINGLE_EPS if is_single else 1000 * _DOUBLE_EPS) * np.abs(known).max()
    tolerance = min(tolerance, np.diff(known).min(initial=np.inf) / 10)
    nearest = known[((known[1:] + known[:-1]) / 2).searchsorted(given)]
    return pd.Index(np.where(np.abs(given - nearest) <= tolerance, nearest, given))


def _is_single(numbers: Any) -> bool:
    with np.errstate(over="ignore"):
        return np.array_equal(numbers.astype(np.float32), numbers, equal_nan=True)
