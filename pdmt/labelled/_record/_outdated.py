"""Results whose p-values a new run of their test has replaced."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._messages import listing, quote, warn
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._record._keys import source_names
from pdmt.labelled._record._store import read_records

# P-values from other software, or from a text file, agree with ours to this.
AGREEMENT = 1e-6


def _is_same(before: Any, after: Any) -> bool:
    if isinstance(before, xr.DataArray):
        if set(before.dims) != set(after.dims):
            return False
        before = before.transpose(*after.dims)
    numbers = pd.to_numeric(pd.Series(np.ravel(before)), errors="coerce").to_numpy(float, na_value=np.nan)
    return np.allclose(numbers, np.ravel(after), rtol=AGREEMENT, atol=0, equal_nan=True)


def drop_outdated(table: Any, name: str, before: Any) -> Any:
    """Drop the corrections of the old p-values, which would otherwise be read and reported as those of the new."""
    if _is_same(before, table[name]):
        return table
    container = open_container(table)
    records = read_records(container)
    stale = [each for each, record in records.items() if record["kind"] != "test" and name in source_names(record)]
    columns = [
        column
        for each in stale
        for column in records[each]["columns"]
        if column in container.taken_names() and container.owns(each, column)
    ]
    if columns:
        warn(f"The p-values {quote(name)} have changed, so their corrections were dropped: {listing(stale)}.")
    if isinstance(table, xr.Dataset):
        return table.drop_vars(columns)
    table = table.loc[:, ~table.columns.get_level_values(0).isin(columns)].copy() if columns else table
    table.attrs["mt"] = {each: record for each, record in container.records().items() if each not in stale}
    return table
