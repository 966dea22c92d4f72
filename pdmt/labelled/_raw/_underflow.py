"""P-values that are too small for a float are all 0. Their -log10 p is kept, so that the strongest can be found."""

import base64
import hashlib
import zlib
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from pdmt._types import Array, Floats
from pdmt.labelled._containers._attrs import UNDERFLOW_ATTR
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._indexes import labelled_array, with_plain_indexes
from pdmt.labelled._containers._xarray import DatasetEntries
from pdmt.labelled._record._checksum import checksum_of, count_in

# On xarray in the encoding, which indexing keeps and arithmetic drops. pandas has only attrs, which it copies at every
# step and writes to files, so there the zeros are packed into one text.
_PACKED = np.dtype([("label", "<u8"), ("neglog10", "<f8")])
_MOST_PACKED = 100_000


def note_underflow(p: Any, neglog10: Callable[[], Floats]) -> None:
    """On fresh p-values, in place. ``neglog10`` gives them flat on that scale, and is called only where needed."""
    if isinstance(p, pd.Series):
        _note_in_attrs(p, neglog10)
    # Without labels, a reordering of the p-values could not be followed.
    elif p.chunks is None and not p.to_numpy().all() and all(dim in p.xindexes for dim in p.dims):
        exact = np.where(p.to_numpy() == 0, neglog10().reshape(p.shape), np.nan)
        p.encoding[UNDERFLOW_ATTR] = with_plain_indexes(labelled_array(exact, p.coords, p.dims))


def _note_in_attrs(p: pd.Series, neglog10: Callable[[], Floats]) -> None:
    values = p.to_numpy()
    zeros = np.flatnonzero(values == 0)
    if not 1 < zeros.size <= _MOST_PACKED:
        return
    packed = np.empty(zeros.size, _PACKED)
    packed["label"], packed["neglog10"] = _hashed(p.index[zeros]), neglog10()[zeros]
    if pd.Index(packed["label"]).is_unique:
        text = base64.b64encode(packed.tobytes()).decode()
        p.attrs[UNDERFLOW_ATTR] = {"zeros": text, "checksum": checksum_of(values), "order": _of_order(values)}


def _hashed(labels: pd.Index) -> Array:
    digests = [
        hashlib.blake2b(str(label).encode(errors="replace"), digest_size=8).digest() for label in labels.tolist()
    ]
    return np.frombuffer(b"".join(digests), "<u8")


def _of_order(p: Floats) -> int:
    return zlib.crc32(np.nan_to_num(p, nan=-1).astype("<f8").tobytes())


def strength_of_zeros(entries: Entries, p: Floats) -> Floats | None:
    """Flat, from `note_underflow` if that still fits, or else the size of a ``statistic`` beside the p-values."""
    exact = _from_encoding(entries, p) if isinstance(entries, DatasetEntries) else _from_attrs(entries, p)
    return _size_of_statistic(entries) if exact is None else exact


def _from_encoding(entries: DatasetEntries, p: Floats) -> Floats | None:
    array = entries.array
    if (noted := array.encoding.get(UNDERFLOW_ATTR)) is None:
        return None
    try:
        exact = entries.align(noted.sel({dim: array[dim].to_numpy() for dim in noted.dims}), "p")
    except (LookupError, ValueError, TypeError):
        return None
    return exact if np.array_equal(np.isnan(exact), p != 0) else None


def _from_attrs(entries: Entries, p: Floats) -> Floats | None:
    if (noted := entries.attrs.get(UNDERFLOW_ATTR)) is None:
        return None
    index, checksum, zeros = entries.table.index, checksum_of(p), np.flatnonzero(p == 0)
    is_part = entries.key == "p" and count_in(checksum) < count_in(noted["checksum"])
    # Rows that were moved or dropped, and then numbered anew, have the labels of others.
    is_renumbered = index.equals(pd.RangeIndex(len(index))) and _of_order(p) != noted["order"]
    if is_renumbered or not (is_part or checksum == noted["checksum"]):
        return None
    packed = np.frombuffer(base64.b64decode(noted["zeros"]), _PACKED)
    places = pd.Index(packed["label"]).get_indexer(_hashed(index[zeros]))
    if (places < 0).any():
        return None
    exact = np.full(p.size, np.nan)
    exact[zeros] = packed["neglog10"][places]
    return exact


def _size_of_statistic(entries: Entries) -> Floats | None:
    """The absolute ``statistic`` beside the p-values. It orders them if all have nearly the same null distribution."""
    if not entries.has("statistic"):
        return None
    try:
        return np.abs(np.asarray(entries.align("statistic", "statistic"), float))
    except (ValueError, TypeError):
        return None
