"""Matching images with the rows of the table that listed their paths, so that its other columns line up.

The rows are kept in an attr. As a coordinate they would make xarray refuse to join the stack with others, and leave
nothing of ``after - before`` where each scan has a row of its own. An attr does not follow a selection of images, so it
also holds the fingerprints by which each is known again.
"""

import json
import os
from collections import deque
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import quote, warn
from pdmt.labelled._containers._attrs import ROWS_ATTR
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._containers._matching import matching_order
from pdmt.labelled._images._fingerprints import fingerprints, recognise

# The coordinate of the samples of one call. It is None for an image of no known row.
_ROW = "<row>"
# The last stacks that were read by ID, the newest first: the dim of each, and what stands for the file of each ID.
_RECENT: deque[tuple[str, dict[str, Any]]] = deque(maxlen=8)


class _Memo(str):
    """Equal to any other, so that xarray finds no conflict between the attrs of two stacks, and keeps the first."""

    def __eq__(self, other: object) -> bool:
        return isinstance(other, str)

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return 0


def _as_labels(index: pd.Index) -> pd.Index:
    return pd.Index([", ".join(map(str, each)) if index.nlevels > 1 else str(each) for each in index], dtype=object)


def _is_counting(index: pd.Index) -> bool:
    return index.dtype.kind in "iu" and np.array_equal(index, np.arange(len(index)))


def _are_ids(index: pd.Index) -> bool:
    """Plain numbers are the rows of a table, and two tables may give a subject different ones."""
    return index.is_unique and (index.dtype.kind not in "iu" or index.name is not None)


def _label_them(dim: Hashable) -> str:
    return f"dim=pd.Index(table.index, name={quote(dim)})"


def remembering_rows(array: xr.DataArray, dim: str, index: pd.Index) -> xr.DataArray:
    memo = {"dim": dim, "rows": _as_labels(index).tolist(), **fingerprints(array, dim)}
    array.attrs[ROWS_ATTR] = _Memo(json.dumps(memo, separators=(",", ":")))
    return array


def compare_with_last_stack(sources: pd.Series, dim: str, is_labelled: bool) -> None:
    """Warn if other images of these IDs were read in another order. xarray pairs them without a word to pdmt."""
    index = sources.index
    if not _are_ids(index):
        return
    files = (os.fspath(each) if isinstance(each, str | os.PathLike) else id(each) for each in sources)
    ours = dict(zip(_as_labels(index), files, strict=True))
    alike = (each for name, each in _RECENT if name == dim and len(each) == len(ours) and each.keys() & ours.keys())
    last = next(alike, {})
    _RECENT.appendleft((dim, ours))
    position_of = {label: position for position, label in enumerate(last)}
    moved = [label for position, label in enumerate(ours) if position_of.get(label, position) != position]
    if not is_labelled and any(last[label] != ours[label] for label in moved):
        warn(
            f"source lists its IDs in another order than a stack that was read before: {quote(moved[0])} has moved. "
            "xarray pairs two stacks by position, as in after - before, and so would mix up the subjects. Sort both "
            f"tables alike, or label both stacks with {_label_them(dim)}."
        )


def compare_with_labels(index: pd.Index, labels: pd.Index) -> None:
    """Warn if ``dim`` gives the images each other's IDs."""
    ours, theirs = _as_labels(index), _as_labels(labels)
    if _are_ids(index) and not _is_counting(labels) and not ours.equals(theirs) and set(ours) == set(theirs):
        warn(
            "dim has the IDs of source in another order, and labels the images by position. Take both from the same "
            "table. If position is what you mean, give source as a list."
        )


def rows_read(array: xr.DataArray) -> list[str] | None:
    return json.loads(array.attrs.get(ROWS_ATTR, "{}")).get("rows")


def recalled_rows(array: xr.DataArray, dim: Hashable) -> dict[str, xr.Variable]:
    """A coordinate with the row of each image, if the stack was read from a table."""
    memo = json.loads(array.attrs.get(ROWS_ATTR, "{}"))
    if memo.get("dim") != dim:
        return {}
    positions, are_moved = recognise(array, dim, memo)
    rows = np.array([*memo["rows"], None], object)[positions]
    return {_ROW: xr.Variable([dim], rows, {"read": memo["rows"], "are_moved": are_moved})}


def along_remembered_rows(array: xr.DataArray, series: pd.Series, argument: str) -> tuple[Hashable, pd.Series] | None:
    """The dimension whose rows the Series has, and the Series in their order. None if other rules must place it."""
    if _ROW not in array.coords:
        return None
    (dim,), theirs = array[_ROW].dims, _as_labels(series.index)
    ours, read = pd.Index(array[_ROW].to_numpy(), dtype=object), pd.Index(array[_ROW].attrs["read"], dtype=object)
    known = ours.notna()
    if dim in array.xindexes and (series.index.name == dim or labels_along(array, dim).isin(series.index).all()):
        return None  # The labels that dim= gave come first.
    is_in_place = len(theirs) == len(ours) and theirs[known].equals(ours[known])
    # A difference, a mean over voxels or a chunked stack shows no order, and the table is as it was read.
    is_as_read = not known.any() and theirs.equals(read) and not array[_ROW].attrs["are_moved"]
    if is_in_place and (known.all() or is_as_read):
        return dim, series
    are_positions = (
        len(theirs) == len(ours) and series.index.dtype.kind in "iu" and _is_counting(series.index.sort_values())
    )
    if _is_counting(series.index) and len(theirs) == len(ours):
        if not is_in_place and ours[known].is_unique and ours[known].isin(theirs).all():
            warn(
                f"The images are not in the order of the rows 0, 1, 2, ... of their table, but {argument} is indexed "
                f"so, and is matched with {quote(dim)} by position. Take both from the same table. If position is what "
                "you mean, give a plain array."
            )
        elif not known.all() and len(read) == len(theirs) and read.isin(theirs).all():
            _warn_of_unknown(argument, dim, ours, "in its order")
        return dim, series
    if are_positions and not read.isin(theirs).all():
        return None  # They are the rows of another table, which are read as positions by default.
    if is_in_place and known.any():
        _warn_of_unknown(argument, dim, ours, "in its order")
        return dim, series
    if len(read) == len(ours) and read[known].equals(ours[known]) and not known.all() and read.isin(theirs).any():
        _warn_of_unknown(argument, dim, ours, "still in that table's order")
        ours = read
    elif not ours[known].isin(theirs).any():
        return None
    elif not known.all():
        if ours[known].equals(_as_labels(pd.Index(np.flatnonzero(known)))):
            return None  # The rows are positions, which is how an index is read by default.
        raise ValueError(
            f"{argument} is in another order than the images, and only some know their row. {_way_out(dim)}"
        )
    elif (
        are_positions
        and series.index.name is None
        and len(read) == len(theirs)
        and not (read.equals(theirs) or _is_counting(read.astype(int)))
    ):
        warn(
            f"The images were read from a sorted table, and {argument} has its row numbers in yet another order. They "
            "are matched by those numbers, which is wrong if the index was reset since: then give a plain array in the "
            "order of the images. If it was not, say so by naming the index, as with .rename_axis('row')."
        )
    order = matching_order(theirs, ours, argument, "the rows from which the images were read")
    return dim, series if order is None else series.iloc[order]


def _way_out(dim: Hashable) -> str:
    return f"Label the images with {_label_them(dim)}, or give a plain array in their order."


def _warn_of_unknown(argument: str, dim: Hashable, rows: pd.Index, order: str) -> None:
    warn(
        f"{argument} cannot be matched by its index with {rows.isna().sum():,} of the {len(rows):,} images, which were "
        f"changed, chunked or joined since they were read from a table. They are taken to be {order}, which is wrong "
        f"if they were reordered. {_way_out(dim)}"
    )
