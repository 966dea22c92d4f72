"""One problem in every form in which people hold it, and the answers brought back to one form."""

from dataclasses import dataclass

import dask.dataframe as dd
import numpy as np
import pandas as pd
import xarray as xr

CONTAINERS = ["frame", "series", "dask frame", "dataset", "array", "chunked"]
# The dtypes of a column of numbers, of labels and of flags.
NUMBERS = ["float64", "float32", ">f8", "Float64", "float64[pyarrow]", "object"]
LABELS = ["object", "string", "string[pyarrow]", "category"]
FLAGS = ["bool", "boolean", "bool[pyarrow]", "uint8", "float32", "object"]
INDEXES = {
    "text": lambda n: pd.Index([f"k{number:02}" for number in range(n)], dtype=object),
    "Arrow text": lambda n: pd.Index([f"k{number:02}" for number in range(n)], dtype="string[pyarrow]"),
    "whole": lambda n: pd.Index(3 * np.arange(n) + 10),
    "decimal": lambda n: pd.Index(40 + np.arange(n) / 10),
    "dates": lambda n: pd.date_range("2020", periods=n),
}
# What a file says of its measurements, which is false of all that is computed from them.
OF_THE_VALUES = {"units": "K", "standard_name": "air_temperature", "valid_range": [150.0, 350.0], "scale_factor": 0.5}
OF_THE_STUDY = {"institution": "somewhere"}


def pick(rng, choices):
    return list(choices)[rng.integers(len(choices))]


def in_any_dtype(column, rng, on_xarray=False):
    choices = {"f": NUMBERS, "b": FLAGS, "i": ["int64", "int16", "Int64"]}.get(column.dtype.kind, LABELS)
    if isinstance(column.dtype, pd.CategoricalDtype):
        return column
    # xarray holds pandas' own dtypes only along one dim.
    return column.astype(pick(rng, [each for each in choices if not on_xarray or _is_numpy(each)]))


def _is_numpy(name):
    return isinstance(pd.api.types.pandas_dtype(name), np.dtype)


def shuffled(data, rng):
    """pandas cannot reorder big-endian numbers, so dtypes are changed after this."""
    return data.iloc[rng.permutation(len(data))]


def scrambled(data, rng):
    """The same array, with its dims and the labels along each in another order."""
    data = data.isel({dim: rng.permutation(size) for dim, size in data.sizes.items()})
    return data.transpose(*rng.permutation(list(data.dims)))


@dataclass
class Form:
    """A table with a row for each pair of labels ``a`` and ``b``, in one container."""

    table: pd.DataFrame
    container: str
    rng: np.random.Generator

    @property
    def is_table(self):
        return self.container not in ("series", "array")

    def _array(self, name):
        dtype = in_any_dtype(self.table[name], self.rng, on_xarray=True).dtype
        return self.table[name].astype(object).to_xarray().astype(dtype)

    def data(self, only):
        """``only`` is the column that a Series or DataArray holds."""
        if self.container in ("dataset", "array", "chunked"):
            data = scrambled(xr.Dataset({name: self._array(name) for name in self.table}), self.rng)
            for variable in data.data_vars.values():
                variable.attrs = OF_THE_VALUES | OF_THE_STUDY
            if self.container == "chunked":
                return data.chunk(a=2)
            return data if self.is_table else data[only]
        data = shuffled(self.table, self.rng)
        data = pd.DataFrame({name: in_any_dtype(column, self.rng) for name, column in data.items()})
        if self.container == "dask frame":
            native = {name: float for name, dtype in data.dtypes.items() if dtype == ">f8"}
            return dd.from_pandas(data.astype(native).reset_index(), npartitions=3)
        return data if self.is_table else data[only]

    def argument(self, name):
        """A column by its name, or as an object of its own in another order."""
        ways = ["name"] * self.is_table + ["series", "array"] * (self.container != "dask frame")
        way = pick(self.rng, ways)
        if way == "array":
            return scrambled(self._array(name), self.rng)
        series = shuffled(self.table[name], self.rng)
        return (
            name if way == "name" else in_any_dtype(series.swaplevel() if self.rng.random() < 0.5 else series, self.rng)
        )


def as_table(answer, names):
    """Sorted by label, as floats."""
    if np.isscalar(answer):
        return pd.DataFrame([[float(answer)]])
    if isinstance(answer, dd.DataFrame):
        answer = answer.compute().set_index(["a", "b"])
    if isinstance(answer, xr.DataArray):
        answer = answer.to_dataset(name="value")
    if isinstance(answer, xr.Dataset):
        answer = answer[names or list(answer)].reset_coords(drop=True).to_dataframe()
    table = answer.to_frame() if isinstance(answer, pd.Series) else answer[names or list(answer)]
    levels = sorted(range(table.index.nlevels), key=lambda level: str(table.index.names[level]))
    labels = [" ".join(str(table.index.get_level_values(level)[row]) for level in levels) for row in range(len(table))]
    return pd.DataFrame(table.to_numpy(float, na_value=np.nan), labels).sort_index()
