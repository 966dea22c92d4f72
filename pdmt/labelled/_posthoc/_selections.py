"""Converting between flat positions and the user's labels."""

import sys
from collections.abc import Hashable, Mapping
from functools import cached_property
from itertools import chain
from types import FrameType
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._checks import is_number
from pdmt._messages import counted, listing, quote
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._containers._xarray import DatasetEntries
from pdmt.labelled._images._affine import AXES, space_of
from pdmt.labelled._images._nifti import names_image
from pdmt.labelled._inputs._arguments import read_mask

_LISTS: tuple[type, ...] = (list, tuple, set, frozenset, range, type({}.keys()))
_ARRAYS = (np.ndarray, pd.Index, pd.Series, pd.api.extensions.ExtensionArray)


class Places:
    """The labels of a column or variable. Those of an array with several dims are tuples, in the order of its dims."""

    def __init__(self, entries: Entries) -> None:
        self.entries = entries
        self.array = entries.array if isinstance(entries, DatasetEntries) else None

    @cached_property
    def index(self) -> pd.Index:
        if self.array is None:
            return self.entries.table.index
        indexes = [labels_along(self.array, dim) for dim in self.array.dims]
        if len(indexes) <= 1:
            return indexes[0] if indexes else pd.RangeIndex(1)
        return pd.MultiIndex.from_product([index.to_flat_index() for index in indexes], names=self.array.dims)

    def describe(self, positions: Ints) -> dict[str, pd.Index]:
        """Columns that say where the peaks at these positions are."""
        if self.array is None:
            return {"peak": self.index[positions].to_flat_index()}
        array, along = self.array, _along(self.array, positions)
        places = {dim: labels_along(array, dim)[at].to_flat_index() for dim, at in along.items()}
        in_world = _in_millimetres(array, along, positions.size)
        if not in_world:
            # Without the whole affine, indices must not pass for millimetres.
            suffixes = {dim: "_voxel" if array[dim].attrs.get("units") == "voxel" else "" for dim in places}
            return {f"peak_{dim}{suffixes[dim]}": at for dim, at in places.items()}
        return {
            **{f"peak_{name}": pd.Index(at) for name, at in in_world.items()},
            **{f"peak_{dim}": at for dim, at in places.items() if dim not in in_world},
        }

    def on_grid(self, positions: Ints) -> list[Array]:
        """The positions along each axis, in millimetres or else in steps. Rows, and a single dim, have no axes."""
        if self.array is None:
            return []
        along = _along(self.array, positions)
        in_world = _in_millimetres(self.array, along, positions.size)
        others = [along[dim] for dim in sorted(along, key=str) if dim not in in_world]
        return [*in_world.values(), *others] if in_world or len(others) > 1 else []

    def select(self, selection: Any, argument: str) -> Ints:
        """The distinct positions of a mask, a list of labels, a query string, or None for all."""
        if selection is None:
            return np.arange(self.entries.size)
        if isinstance(selection, str) and not (self.entries.has(selection) or names_image(selection)):
            return np.flatnonzero(self._query(selection, argument))
        if self._is_labels(selection):
            return _distinct(self._find(_as_sequence(selection), argument)[0])
        is_array = isinstance(selection, (*_LISTS, *_ARRAYS, xr.DataArray, Mapping)) or names_image(selection)
        if not (is_array or self.entries.has(selection) or (self.array is not None and np.ndim(selection))):
            raise ValueError(
                f"{argument} must be a mask, a list of labels, a query string or None, not a "
                f"{type(selection).__name__}. Put a single label in a list; for some rows of a table, give their index."
            )
        mask = read_mask(self.entries, selection, argument)
        assert mask is not None
        return np.flatnonzero(mask)

    def select_each(self, selections: dict[Hashable, Any]) -> tuple[Ints, Ints]:
        """The positions of all the selections, and for each the number of its selection."""
        lists = {}
        keys: list[Ints] = []
        size = max(self.entries.size, 1)
        for number, (name, selection) in enumerate(selections.items()):
            if self._is_labels(selection):
                lists[number] = _as_sequence(selection)
            else:
                keys.append(number * size + self.select(selection, f"sets[{quote(name)}]"))
        # One look-up for all the lists, since each call of pandas costs more than a short list does.
        positions, asked = self._find(list(chain.from_iterable(lists.values())), "sets")
        owners = np.repeat(np.array(list(lists), np.int64), [len(labels) for labels in lists.values()])
        numbers, positions = np.divmod(_distinct(np.concatenate([*keys, owners[asked] * size + positions])), size)
        return positions, numbers

    def _is_labels(self, selection: Any) -> bool:
        if not isinstance(selection, _LISTS + _ARRAYS) or getattr(selection, "ndim", 1) != 1:
            return False
        if not len(selection):
            return True
        first = next(iter(selection))
        if isinstance(first, bool | np.bool_ | list):
            return False
        if first is pd.NA and pd.api.types.is_bool_dtype(selection):
            return False
        if len(selection) <= 2 or isinstance(selection, pd.Index) or isinstance(first, str | tuple):
            return True
        # A run of nothing but 0 and 1 is a mask, though 0 and 1 may be labels too.
        could_be_mask = first is None or first is pd.NA or (is_number(first) and not (first < 0 or first > 1))
        return not (could_be_mask and pd.Series(_as_sequence(selection)).dropna().isin([0, 1, True, False]).all())

    def _find(self, labels: Any, argument: str) -> tuple[Ints, Ints]:
        """Every position that has one of the labels, and which of them it has."""
        index = self.index
        if not len(labels):
            return np.zeros(0, np.int64), np.zeros(0, np.int64)
        if index.nlevels > 1 and not all(isinstance(each, tuple) and len(each) == index.nlevels for each in labels):
            raise ValueError(
                f"The labels in {argument} must be tuples of {listing(index.names, 10)}, not {listing(list(labels))}. "
                "To select by one of these, give a mask or a query string."
            )
        distinct = index if index.is_unique else self._duplicates[0]
        found = distinct.get_indexer(labels)
        if found.min() < 0:
            unknown = list(dict.fromkeys(labels[at] for at in np.flatnonzero(found < 0)))
            raise ValueError(
                f"{argument} has {counted(len(unknown), 'label')} that the data lack: {listing(unknown)}. Their labels "
                f"are {listing(index)}. Drop the unknown ones, or give a mask, as in data['gene'].isin(genes)."
            )
        if index.is_unique:
            return found, np.arange(found.size)
        _, order, counts = self._duplicates
        asked = np.repeat(np.arange(found.size), counts[found])
        shifts = counts.cumsum()[found] - counts[found].cumsum()
        return order[np.arange(asked.size) + shifts[asked]], asked

    @cached_property
    def _duplicates(self) -> tuple[pd.Index, Ints, Ints]:
        """The distinct labels, the positions in their order, and how many each has."""
        codes, distinct = self.index.factorize(use_na_sentinel=False)
        return distinct, codes.argsort(kind="stable"), np.bincount(codes)

    def _query(self, text: str, argument: str) -> Bools:
        table = self.entries.table
        if isinstance(table, xr.Dataset):
            dims = set(table[self.entries.name].dims)
            names = [name for name in {*table.variables, *dims} if str(name) in text and set(table[name].dims) <= dims]
            table = pd.DataFrame({name: self.entries.align(name, argument) for name in names})
        frame = _users_frame()
        try:
            result = table.eval(text, local_dict=dict(frame.f_locals), global_dict=frame.f_globals)
        except (NameError, SyntaxError, TypeError, ValueError, KeyError, AttributeError, NotImplementedError) as error:
            raise ValueError(
                f"{argument} is read as a query, such as 'p < 0.01', but {quote(text)} fails: {error}. "
                "To select a single label, put it in a list."
            ) from error
        if not (isinstance(result, pd.Series) and pd.api.types.is_bool_dtype(result) and len(result) == len(table)):
            raise ValueError(f"The query {quote(text)} must give True or False for each entry, as 'p < 0.01' does.")
        return result.to_numpy(dtype=bool, na_value=False)


def _along(array: xr.DataArray, positions: Ints) -> dict[Hashable, Ints]:
    return dict(zip(array.dims, np.unravel_index(positions, array.shape) if array.ndim else (), strict=True))


def _in_millimetres(array: xr.DataArray, along: dict[Hashable, Ints], count: int) -> dict[str, Floats]:
    """The places in millimetres. Empty unless the array is an image with all three coordinates."""
    space = space_of(array)
    if space is None or not all(name in array.coords for name in AXES):
        return {}
    labels = [array[name].to_numpy()[tuple(along[dim] for dim in array[name].dims)] for name in AXES]
    return dict(zip(AXES, space.millimetres([np.broadcast_to(each, count) for each in labels]), strict=True))


def _as_sequence(labels: Any) -> Any:
    if isinstance(labels, pd.Series):
        return labels.array
    return labels if isinstance(labels, (list, *_ARRAYS)) else list(labels)


def _distinct(numbers: Ints) -> Ints:
    numbers = np.sort(numbers)
    repeats = numbers[1:] == numbers[:-1]
    return numbers[np.append(True, ~repeats)] if repeats.any() else numbers


def _users_frame() -> FrameType:
    """The user's stack frame, in which the @names of a query are looked up."""
    frame = sys._getframe()
    while frame.f_back is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "pdmt":
        frame = frame.f_back
    return frame
