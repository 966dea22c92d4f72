"""Large stacks of masked images, which hold only the voxels inside the mask until their values are asked for.

Slices are views, as in NumPy: once any of them is written to or hands out its values, all share one ordinary array.
"""

import copy
import math
import threading
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from xarray.core import indexing

from pdmt._types import Array, Bools, Ints

# A stack of fewer bytes than this is an ordinary array.
PACKED_FROM = 2**27
_UNPACKING = threading.Lock()


class _Store:
    """What the views of a stack share: its ordinary array, or the row of each voxel in a matrix of values."""

    def __init__(self, rows: Ints, values: Array) -> None:
        self.content: tuple[Ints, Array] | Array = rows, values

    def unpacked(self) -> Array:
        with _UNPACKING:
            if isinstance(self.content, tuple):
                rows, values = self.content
                self.content = values[rows]
            return self.content


class _View(indexing.ExplicitlyIndexedNDArrayMixin):
    def __init__(self, store: _Store, places: tuple[range | int, ...], dtype: np.dtype) -> None:
        """``places`` are those of the view along each axis of the store."""
        self.store, self._places, self._dtype = store, places, dtype

    @property
    def dtype(self) -> np.dtype:
        return self._dtype

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(len(each) for each in self._places if isinstance(each, range))

    @property
    def _key(self) -> tuple[Any, ...]:
        return tuple(_as_slice(each) if isinstance(each, range) else each for each in self._places)

    def get_duck_array(self) -> Array:
        return self.store.unpacked()[(*self._key, ...)]

    async def async_get_duck_array(self) -> Array:
        return self.get_duck_array()

    def read(self) -> Array:
        """The values, not to be written to. The stack stays packed."""
        content, key = self.store.content, self._key
        if not isinstance(content, tuple):
            return self.get_duck_array()
        return np.asarray(content[1][:, key[-1]][np.asarray(content[0][key[:-1]])])

    def read_at(self, places: tuple[Ints, ...]) -> Array:
        """The values at some voxels, given by their positions along all axes but the last."""
        content, key = self.store.content, self._key
        if not isinstance(content, tuple):
            return self.get_duck_array()[places]
        return content[1][:, key[-1]][content[0][key[:-1]][places]]

    def __getitem__(self, indexer: Any) -> "_View":
        keys = iter(indexing.expanded_indexer(indexer.tuple, self.ndim))
        places = tuple(each[next(keys)] if isinstance(each, range) else each for each in self._places)
        return _View(self.store, places, self.dtype)

    def _oindex_get(self, indexer: Any) -> Any:
        """Selecting by lists copies, as in NumPy."""
        content, key, wanted = self.store.content, self._key, indexer.tuple
        if not (isinstance(content, tuple) and isinstance(key[-1], slice)) or isinstance(wanted[-1], int):
            return indexing.NumpyIndexingAdapter(self.read()).oindex[indexer]
        rows = indexing.NumpyIndexingAdapter(content[0][(*key[:-1], ...)]).oindex[indexing.OuterIndexer(wanted[:-1])]
        return _stack(np.asarray(rows), content[1][:, key[-1]][:, wanted[-1]])

    def _vindex_get(self, indexer: Any) -> Any:
        return indexing.NumpyIndexingAdapter(self.read()).vindex[indexer]

    def _writable(self) -> Any:
        return indexing.NumpyIndexingAdapter(self.get_duck_array())

    def __setitem__(self, indexer: Any, value: Any) -> None:
        self._writable()[indexer] = value

    def _oindex_set(self, indexer: Any, value: Any) -> None:
        self._writable().oindex[indexer] = value

    def _vindex_set(self, indexer: Any, value: Any) -> None:
        self._writable().vindex[indexer] = value

    def transpose(self, order: Any) -> Array:
        return self.get_duck_array().transpose(order)

    def __deepcopy__(self, memo: Any) -> Any:
        """Packed values are never written to, so a copy shares them."""
        store = copy.copy(self.store)
        return _View(store, self._places, self.dtype) if isinstance(store.content, tuple) else self.read().copy()


def _as_slice(places: range) -> slice:
    return slice(places.start, None if places.stop < 0 else places.stop, places.step) if places else slice(0, 0)


def _stack(rows: Ints, values: Array) -> Any:
    shape = (*rows.shape, values.shape[1])
    if math.prod(shape) * values.itemsize < PACKED_FROM:
        return values[rows]
    return _View(_Store(rows, values), tuple(map(range, shape)), values.dtype)


def unpacked(inside: Bools, values: Array) -> Any:
    """The data of a DataArray. ``values`` has a row for each voxel inside, and a last row of NaN for all the others."""
    return _stack(np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, len(values) - 1), values)


def values_of(variable: xr.Variable) -> Array:
    """The values of an array, for reading only. A packed stack stays packed."""
    return variable._data.read() if isinstance(variable._data, _View) else variable.to_numpy()


def values_at(variable: xr.Variable, places: dict[str, Ints]) -> Array:
    """Voxels × images. ``places`` has their positions along all dims but one. A packed stack stays packed."""
    if isinstance(variable._data, _View) and variable.dims[-1] not in places:
        return variable._data.read_at(tuple(places[str(dim)] for dim in variable.dims[:-1]))
    chosen = variable.isel({dim: xr.Variable(["<voxel>"], at) for dim, at in places.items()})
    return chosen.transpose("<voxel>", ...).to_numpy()


class LazyMatrix:
    """Samples × features of an array that is not in memory. It reads the columns that are asked for."""

    ndim = 2

    def __init__(self, variable: xr.Variable, dim: Hashable) -> None:
        self._variable, self._axis, self.dtype = variable, variable.dims.index(dim), variable.dtype
        self.shape = (variable.sizes[dim], variable.size // variable.sizes[dim])
        # It reads whole planes along the first of the other dimensions.
        self._across = next(name for name in variable.dims if name != dim)
        self._plane_size = self.shape[1] // variable.sizes[self._across]
        self._last = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._variable, self._variable.dims[self._axis])

    def __len__(self) -> int:
        return self.shape[0]

    def __array__(self, dtype: Any = None, copy: Any = None) -> Array:
        return np.asarray(self[:, :], dtype)

    def __getitem__(self, key: tuple[slice, Any]) -> Array:
        samples, columns = key
        columns = np.arange(*columns.indices(self.shape[1])) if isinstance(columns, slice) else np.asarray(columns)
        planes, within = np.divmod(columns, self._plane_size)
        chosen = np.empty((columns.size, len(self)), self.dtype)
        for plane in np.unique(planes).tolist():
            here = planes == plane
            chosen[here] = self._plane(plane)[within[here]]
        return chosen.T[samples]

    def _plane(self, number: int) -> Array:
        """Features × samples. Columns are asked for in order, so each thread keeps its last plane."""
        if getattr(self._last, "number", None) != number:
            values = values_of(self._variable.isel({self._across: slice(number, number + 1)}))
            self._last.number, self._last.values = number, np.moveaxis(values, self._axis, -1).reshape(-1, len(self))
        return self._last.values


def as_matrix(array: xr.DataArray, dim: Hashable) -> Array | LazyMatrix:
    """Samples × features, the features flat in the order of the other dimensions. It may be a view."""
    variable = array.variable
    is_packed = isinstance(variable._data, _View) and isinstance(variable._data.store.content, tuple)
    if is_packed and variable.ndim > 1 and variable.size:
        return LazyMatrix(variable, dim)
    samples_first = variable.transpose(dim, ...)
    return samples_first.to_numpy().reshape(len(samples_first), math.prod(samples_first.shape[1:]))
