"""Storing a record beside the columns that it describes, and reading it back."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from pdmt._messages import listing, quote
from pdmt._types import Array, Floats
from pdmt._version import __version__
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._containers._pandas import unpadded
from pdmt.labelled._containers._xarray import record_in
from pdmt.labelled._record._checksum import checksum_of
from pdmt.labelled._record._migration import from_format_1, origin_in_old_attrs
from pdmt.labelled._record._origins import UNKNOWN, Origin, origin_among
from pdmt.labelled._record._record import FORMAT


class NewColumn(NamedTuple):
    values: Array
    # For a variable's ``long_name``, such as "adjusted p-value".
    meaning: str


def result_name(entries: Entries, method: str, name: Any = None) -> str:
    if name is None:
        parts = entries.name if isinstance(entries.name, tuple) else (entries.name,)
        return "_".join([*(str(part) for part in parts if part != ""), method])
    if not (isinstance(name, str) and name):
        raise ValueError(f"name must be text, such as 'q', not {quote(name)}.")
    return name


def store(
    container: Container, entries: Entries, name: str, columns: Mapping[str, NewColumn], record: Record
) -> Container:
    """A new container with the flat columns and their record, in the place of an earlier result of that name."""
    records = read_records(container)
    earlier = records.get(name, {}).get("columns", [])
    taken = set(container.taken_names())
    foreign = [column for column in columns if column in taken and not container.owns(name, column)]
    if foreign:
        raise ValueError(
            f"The result {quote(name)} would overwrite {listing(foreign)}, which pdmt has no record of writing "
            "(merge and CSV files drop the record). Choose another name=, or drop or rename what is there."
        )
    stale = [column for column in earlier if column not in columns and column in taken and container.owns(name, column)]
    sources = record["source"] if isinstance(record["source"], list) else [record["source"]]
    if record["kind"] != "test" and any(source in [*columns, *stale] for source in sources):
        raise ValueError(f"The result {quote(name)} would overwrite its own input. Choose another name=.")
    arrays = {column: new.values for column, new in columns.items()}
    meanings = {column: new.meaning for column, new in columns.items()}
    return container.with_result(entries, name, arrays, meanings, describing(record, arrays, entries.size), stale)


def describing(record: Record, columns: Mapping[str, Array], n_entries: int) -> Record:
    """The record with the fields that tie it to its columns. For a piece of lazy data, it comes with them."""
    checksum = record["checksum"]
    if checksum is not None and "columns" not in checksum:
        checksum = {**checksum, "columns": [checksum_of(values) for values in columns.values()]}
    return {**record, "columns": list(columns), "n_entries": record.get("n_entries", n_entries), "checksum": checksum}


def fails_checksum(record: Record, columns: Mapping[str, Array], source_checksum: str | None = None) -> bool:
    """Whether the columns that are still there, or the p-values behind them, differ from what the record describes."""
    if record["checksum"] is None:
        return False
    recorded = dict(zip(record["columns"], record["checksum"]["columns"], strict=True))
    sources = {source_checksum, record["checksum"]["source"]} - {None}
    return len(sources) > 1 or any(
        recorded[name] not in (None, checksum_of(values)) for name, values in columns.items()
    )


def read_records(container: Container) -> dict[str, Record]:
    """The records by result name, in today's format. They may belong to the user's object: do not change them."""
    return _migrated(container.records())


def _migrated(records: Mapping[str, Record]) -> dict[str, Record]:
    for name, record in records.items():
        if record.get("format") not in (1, FORMAT):
            raise ValueError(
                f"The record of {quote(name)} has format {quote(record.get('format'))}, and pdmt {__version__} "
                f"reads formats up to {FORMAT}. Upgrade to the pdmt that wrote it ({record.get('version')}) or a "
                "later one."
            )
    return {name: from_format_1(each, records) if each["format"] == 1 else each for name, each in records.items()}


def records_of_tests(entries: Entries) -> dict[Any, Record]:
    """The records of the verbs that wrote columns of p-values, by the key of the column."""
    return {key: record for key, record in _migrated(entries.records()).items() if record["kind"] == "test"}


def records_behind(entries: Entries, value: Any) -> list[Record]:
    """The records of the results that a column, named or given itself, is a part of or inherits its attrs from."""
    if isinstance(entries.table, xr.Dataset) and entries.has(value):
        value = entries.table.variables.get(value)
    if isinstance(value, xr.DataArray | xr.Variable):
        record = record_in(value.attrs)
        return [] if record is None else list(_migrated({"": record}).values())
    if hasattr(type(value), "npartitions"):
        value = value._meta
    name, holder = (value, entries.table) if entries.has(value) else (getattr(value, "name", None), value)
    records = holder.attrs.get("mt") if isinstance(holder, pd.Series | pd.DataFrame) else None
    if not isinstance(records, dict):
        return []
    return [record for record in _migrated(records).values() if unpadded(name) in record["columns"]]


def find_origin(entries: Entries, values: Floats | None, checksum: str | None) -> Origin:
    """The origin of a column. Give None for values that are lazy, or only a part of the column."""
    notes = list(entries.origins().items())
    for key, record in records_of_tests(entries).items():
        # Only the records were kept, as by format 1 or a workbook.
        own = dict(zip(record["columns"], record["checksum"]["columns"], strict=True)) if record["checksum"] else {}
        notes.append((key, {**record["origins"][0], "checksum": own.get(key)}))
    origin = origin_among(notes, entries, checksum)
    return origin_in_old_attrs(entries.attrs, values) if origin is UNKNOWN else origin
