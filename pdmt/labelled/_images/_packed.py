"""Large stacks of masked images, which hold only the voxels inside the mask until the whole array is asked for.

To xarray such a stack is like a variable of a file that is open: it can be sliced, and loads when it is used.
"""

import math
import threading
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray
from xarray.core import indexing

from pdmt._types import Array, Bools

# A stack of fewer bytes than this is an ordinary array.
PACKED_FROM = 2**27


class _Packed(BackendArray):
    def __init__(self, inside: Bools, values: Array) -> None:
        """``values`` has a row for each voxel that is inside, and a last row of NaN for all the others."""
        self.values, self.dtype, self.shape = values, values.dtype, (*inside.shape, values.shape[1])
        self.rows = np.where(inside, np.cumsum(inside).reshape(inside.shape) - 1, len(values) - 1)

    def __getitem__(self, key: Any) -> Array:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.BASIC, self.read)

    def read(self, key: tuple[Any, ...]) -> Array:
        return np.asarray(self.values[:, key[-1]][np.asarray(self.rows[key[:-1]])])


class _Loading(indexing.MemoryCachedArray):
    __slots__ = ()

    def transpose(self, order: Any) -> Any:
        """xarray would transpose it lazily, with index arrays that are larger than the data."""
        return self.get_duck_array().transpose(order)


def unpacked(inside: Bools, values: Array) -> Any:
    """The data of a DataArray, from the rows that `_Packed` takes."""
    packed = _Packed(inside, values)
    if math.prod(packed.shape) * values.itemsize < PACKED_FROM:
        return values[packed.rows]
    lazy: Any = indexing.LazilyIndexedArray(packed)
    return _Loading(indexing.CopyOnWriteArray(lazy))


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
            values = self._variable.isel({self._across: slice(number, number + 1)}).to_numpy()
            self._last.number, self._last.values = number, np.moveaxis(values, self._axis, -1).reshape(-1, len(self))
        return self._last.values


def as_matrix(array: xr.DataArray, dim: Hashable) -> Array | LazyMatrix:
    """Samples × features, the features flat in the order of the other dimensions. It may be a view."""
    variable = array.variable
    if isinstance(variable._data, _Loading) and not variable._in_memory and variable.ndim > 1 and variable.size:
        return LazyMatrix(variable, dim)
    samples_first = variable.transpose(dim, ...)
    return samples_first.to_numpy().reshape(len(samples_first), math.prod(samples_first.shape[1:]))
