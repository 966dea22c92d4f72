"""The counts that the record of a lazy xarray result lacks: its attrs are written before any data is seen."""

from typing import Any

import numpy as np
import xarray as xr

from pdmt.labelled._containers._base import Container, Record
from pdmt.labelled._record._store import read_records

_KEY = "pdmt_totals"


def leave_tally(container: Container, names: list[str], pending: Any) -> None:
    for name in names:
        for column in container.records()[name]["columns"]:
            container.table.variables[column].encoding[_KEY] = pending


def complete_records(container: Container) -> dict[str, Record]:
    """The records, with the counts of lazy results computed. What can no longer be known stays None."""
    records = read_records(container)
    if not isinstance(container.table, xr.Dataset):
        return records
    return {
        name: {**record, **_counts(container.table, name, record)} if _is_pending(name, record) else record
        for name, record in records.items()
    }


def _is_pending(name: str, record: Record) -> bool:
    return record["n_tests"] is None and record["kind"] == "adjustment"


def _counts(table: xr.Dataset, name: str, record: Record) -> dict[str, Any]:
    variables = [table[column] for column in record["columns"] if column in table]
    for variable in variables:
        if _KEY in variable.encoding:
            if (known := variable.encoding[_KEY].counts(table, name, record)) is not None:
                return known
            break
    # As for a result that was read back from a file: count what is there, unless that is only a part of the result.
    if not _is_as_read(table, f"{name}_reject") or table[f"{name}_reject"].dtype != bool:
        return {}
    if variables[0].size != record["n_entries"] or record["options"].get("pool"):
        return {}
    counts = {"n_rejected": table[f"{name}_reject"].sum()}
    tested = _tested(table, name, record)
    if tested is not None:
        counts |= _family_counts(tested, record)
    return {field: int(count) for field, count in xr.Dataset(counts).compute().items()}  # type: ignore[misc]


def _is_as_read(table: xr.Dataset, name: Any) -> bool:
    """Whether a variable is as it was read from its file. Masking keeps its size and attrs, but drops its encoding."""
    return name in table and bool(table[name].encoding)


def _tested(table: xr.Dataset, name: str, record: Record) -> xr.DataArray | None:
    if _is_as_read(table, f"{name}_adj"):
        return table[f"{name}_adj"].notnull()
    source, where = record["source"], record["options"].get("where")
    needed = [source] if where is None else [source, where]
    if not all(_is_as_read(table, each) for each in needed) or table[source].dtype.kind not in "fiu":
        return None
    return table[source].notnull() if where is None else table[source].notnull() & (table[where] == np.True_)


def _family_counts(tested: xr.DataArray, record: Record) -> dict[str, Any]:
    declared = record["options"].get("n_tests")
    if record["by"] is not None or not set(record["dim"] or ()) <= set(tested.dims):
        return {} if declared else {"n_tests": tested.sum()}
    n_families = tested.any(record["dim"]).sum()
    return {"n_families": n_families, "n_tests": declared * n_families if declared else tested.sum()}
