"""Teaches the nulls, which know only arrays, to read the labels of pandas and xarray objects."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._types import Array
from pdmt.labelled._containers._indexes import labels_along
from pdmt.nulls._argument import Argument, as_argument


class _Labelled(Argument):
    def items(self) -> Array:
        return self.value.to_numpy()

    def snapshot(self) -> Argument:
        return type(self)(self.value.copy())


class _PandasArgument(_Labelled):
    def numbers(self) -> Array:
        values = self.value.to_numpy()
        return self.value.to_numpy(dtype=float, na_value=np.nan) if values.dtype.kind == "O" else values

    def labels(self) -> dict[Any, list[Any]]:
        return {None: self.value.index.tolist()}

    def has_same_rows_and_columns(self) -> bool:
        return bool(self.value.index.equals(self.value.columns))

    def layout(self, shape: tuple[int, ...], first_axis: int = 0) -> pd.Series:
        return pd.Series(super().layout(shape), self.value.axes[first_axis])


class _XarrayArgument(_Labelled):
    def labels(self) -> dict[Any, list[Any]]:
        return {dim: labels_along(self.value, dim).tolist() for dim in self.value.dims}

    def layout(self, shape: tuple[int, ...], first_axis: int = 0) -> xr.DataArray:
        others = set(self.value.dims) - set(self.value.dims[first_axis : first_axis + len(shape)])
        return self.value.isel(dict.fromkeys(others, 0), drop=True).copy(data=super().layout(shape))


as_argument.register(pd.Series, _PandasArgument)
as_argument.register(pd.DataFrame, _PandasArgument)
as_argument.register(xr.DataArray, _XarrayArgument)
