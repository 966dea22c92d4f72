"""The counts that the record of a lazy xarray result lacks: its attrs are written before any data is seen."""

from typing import Any

import xarray as xr

from pdmt.labelled._containers._base import Container, Record
from pdmt.labelled._dask._saved import fields_from_values, unchecked
from pdmt.labelled._record._store import read_records

_KEY = "pdmt_totals"


def leave_tally(container: Container, names: list[str], pending: Any) -> None:
    for name in names:
        for column in container.records()[name]["columns"]:
            container.table.variables[column].encoding[_KEY] = pending
            pending.graphs.add(container.entries(column).graph_name)


def complete_records(container: Container) -> dict[str, Record]:
    """The records, with the counts of lazy results computed. What can no longer be known stays None."""
    records = read_records(container)
    if not isinstance(container.table, xr.Dataset):
        return records
    return {
        name: {**record, **_counts(container.table, name, record)} if _is_pending(record) else record
        for name, record in records.items()
    }


def _is_pending(record: Record) -> bool:
    return record["n_tests"] is None and record["kind"] == "adjustment"


def _counts(table: xr.Dataset, name: str, record: Record) -> dict[str, Any]:
    encodings = [table[column].encoding for column in record["columns"] if column in table]
    pending = next((each[_KEY] for each in encodings if _KEY in each), None)
    if pending is not None and (known := pending.counts(table, name, record)) is not None:
        return known
    return fields_from_values(table, name, record) if encodings else unchecked(record)
