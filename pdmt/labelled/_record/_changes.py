"""Whether a record is still true of the values beside it."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from pdmt._types import Array, Floats
from pdmt.labelled._containers._base import Container, Record
from pdmt.labelled._containers._pandas import unpadded
from pdmt.labelled._record._checksum import checksum_of, count_in
from pdmt.labelled._record._keys import source_names
from pdmt.procedures._engine._scales import find_scale

# Storage in single precision can move an adjusted value across the level.
_ROUNDING = 1e-5


def has_changed(container: Container, name: str, record: Record) -> bool:
    """Whether values were edited, replaced or added. To drop or mask some is no change."""
    # What has happened to the p-values of a test is told by their origin, in the records of later steps.
    if record["checksum"] is None or record["kind"] == "test":
        return False
    expected = dict(zip(record["columns"], record["checksum"]["columns"], strict=True))
    if record["rows"] == "tests":
        pool = record["options"].get("pool", [name])
        expected[source_names(record)[pool.index(name) if name in pool else 0]] = record["checksum"]["source"]
    found = {column: values for column in expected if (values := _loaded_numbers(container, column)) is not None}
    for column, values in found.items():
        recorded, checksum = expected[column], checksum_of(values)
        if recorded not in (None, checksum) and count_in(checksum) >= count_in(recorded):
            return True
    return is_at_another_level(record, found.get(f"{name}_adj"), found.get(f"{name}_reject"))


def _loaded_numbers(container: Container, column: Hashable) -> Floats | None:
    keys = [key for key in container.names() if unpadded(key) == column]
    if len(keys) != 1 or (entries := container.entries(keys[0])).graph_name is not None:
        return None
    # Each variable of a Dataset has its own order of dims.
    values = entries.values() if len(entries.shape) < 2 else _in_one_order(container.table[keys[0]])
    if values.dtype.kind not in "bfiu":
        return None
    return values if isinstance(values, np.ndarray) else values.to_numpy(dtype=float, na_value=np.nan)


def _in_one_order(array: xr.DataArray) -> Floats:
    return array.transpose(*sorted(array.dims, key=str)).to_numpy().ravel()


def is_at_another_level(record: Record, adjusted: Floats | None, reject: Array | None) -> bool:
    """Whether the decisions contradict the recorded level. This shows even in filtered rows, which have no checksum."""
    if adjusted is None or reject is None or adjusted.shape != reject.shape:
        return False
    p = find_scale(record["options"].get("scale", "p")).of_adjusted.to_p(adjusted) / record["alpha"]
    return bool((((reject == 1) & (p > 1 + _ROUNDING)) | ((reject == 0) & (p < 1 - _ROUNDING))).any())
