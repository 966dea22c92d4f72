"""Reading a result back from the user's object, which may have been filtered or edited since."""

from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from pdmt._types import Array, Bools, Floats
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._containers._pandas import unpadded
from pdmt.labelled._containers._pooled import PooledEntries
from pdmt.labelled._dask._counts import complete_records
from pdmt.labelled._inputs._arguments import read_mask, read_numbers
from pdmt.labelled._inputs._pvalues import PValues, read_pvalues
from pdmt.labelled._record._checksum import checksum_of
from pdmt.labelled._record._keys import as_name
from pdmt.labelled._record._store import fails_checksum, read_records
from pdmt.procedures._engine._scales import Scale, find_scale
from pdmt.reports._result import Interval, StoredResult


def column_key(container: Container, column: Any) -> Hashable | None:
    """The key of a column, which is padded under a MultiIndex; None if it is gone."""
    for key in container.names():
        if column in (key, unpadded(key)):
            return key
    return None


def present_records(container: Container) -> dict[str, Record]:
    """The records whose results are still there. pandas keeps a record even when all its columns are dropped."""
    return {
        name: record
        for name, record in complete_records(container).items()
        if any(column_key(container, column) is not None for column in _telling_columns(name, record))
    }


def in_memory(container: Container, records: dict[str, Record]) -> Container:
    """Lazy results and their p-values, computed together and once. Other variables stay lazy."""
    table = container.table
    if not isinstance(table, xr.Dataset):
        return container
    wanted = [(*record["columns"], source_name(container, name, record)) for name, record in records.items()]
    lazy = [name for name in table.data_vars if table[name].chunks is not None and any(name in w for w in wanted)]
    if not lazy:
        return container
    computed = xr.Dataset({name: table.variables[name] for name in lazy}).compute()
    return open_container(table.assign({name: computed.variables[name] for name in lazy}))


def _telling_columns(name: str, record: Record) -> list[str]:
    """The columns of which at least one must remain for a result to be reported."""
    if record["kind"] == "test":
        return [name]
    return (
        [f"{name}_adj", f"{name}_reject"]
        if (record["kind"], record["rows"]) == ("adjustment", "tests")
        else record["columns"]
    )


def has_pvalues(record: Record) -> bool:
    """Whether the result was made from p-values. That of the knockoff filter was not, and so has no origin."""
    return "p" in record["options"] if record["kind"] == "intervals" else bool(record["origins"])


def source_name(container: Container, name: str, record: Record) -> Hashable | None:
    """The column of p-values behind a result, or None if it is gone."""
    if record["kind"] == "test":
        return column_key(container, name)
    if not has_pvalues(record):
        return None
    if record["kind"] == "intervals":
        return column_key(container, as_name(record["options"]["p"]))
    pool = record["options"].get("pool")
    return column_key(container, as_name(record["source"][pool.index(name)] if pool else record["source"]))


def read_result(container: Container, name: str, record: Record) -> StoredResult:
    """One result; of a pool, only the part with this name."""
    keys = {column: key for column in record["columns"] if (key := column_key(container, column)) is not None}
    entries = container.entries(keys[name] if record["kind"] == "test" else next(iter(keys.values())))
    scale = find_scale(record["options"].get("scale", "p"))
    held = {} if record["kind"] == "test" else _read_columns(entries, name, record, keys)
    extras = {column.removeprefix(f"{name}_"): values for column, values in held.items()}
    reject = extras.pop(record["columns"][0] if record["rows"] == "selection" else "reject", None)
    adjusted, max_fdp = extras.pop("adj", None), extras.pop("max_fdp", None)
    marker = next((column for column in (adjusted, max_fdp, extras.get("weight")) if column is not None), None)
    where = as_name(record["options"].get("where"))
    mask = ~np.isnan(marker) if marker is not None else read_mask(entries, where if entries.has(where) else None)
    source, read = _read_source(container, source_name(container, name, record), entries, mask, scale)
    values = None if read is None else _tested_values(read)
    tested = ~np.isnan(values) if values is not None else np.ones(entries.size, bool) if mask is None else mask
    is_told = marker is not None or (values is not None and (where is None or mask is not None))
    knows_tested = is_told or record["n_tests"] == record.get("n_entries")
    columns = (values, tested, reject, adjusted, extras, max_fdp)
    result = StoredResult(name, record, entries, source, *columns, knows_tested)
    if record["kind"] == "intervals":
        return _with_interval(container, result, held)
    if not has_pvalues(record):
        return _with_statistics(container, result, held)
    if record["kind"] == "test" and values is not None:
        held[name] = values
    result = replace(result, fails_checksum=fails_checksum(record, held, None if read is None else read.checksums[0]))
    # The recorded level may not be that of altered values, so it decides nothing.
    if reject is None and adjusted is not None and not result.is_altered:
        return replace(result, reject=scale.of_adjusted.passes(adjusted, record["alpha"]))
    return result


def _read_columns(entries: Entries, name: str, record: Record, keys: dict[str, Hashable]) -> dict[str, Any]:
    flags = record["columns"] if record["rows"] == "selection" else [f"{name}_reject"]
    return {
        column: (read_mask if column in flags else read_numbers)(entries, key, column) for column, key in keys.items()
    }


def _with_statistics(container: Container, result: StoredResult, held: dict[str, Array]) -> StoredResult:
    key = column_key(container, as_name(result.record["source"]))
    if key is None:
        return replace(result, fails_checksum=fails_checksum(result.record, held))
    values, where = read_numbers(result.entries, key, "statistics"), as_name(result.options.get("where"))
    return replace(
        result,
        statistics=values,
        estimate_key=key,
        tested=result.tested & ~np.isnan(values),
        knows_tested=where is None or result.entries.has(where),
        fails_checksum=fails_checksum(result.record, held, checksum_of(values)),
    )


def _with_interval(container: Container, result: StoredResult, held: dict[str, Array]) -> StoredResult:
    """Add the intervals.

    The record's source is the column of estimates; p-values belong to the record of their test.
    """
    record, entries, extras = result.record, result.entries, dict(result.extras)
    key, missing = column_key(container, as_name(record["source"])), np.full(entries.size, np.nan)
    given = missing if key is None else read_numbers(entries, key, "estimate")
    estimate = extras.pop("estimate", missing if "transform" in result.options else given)
    interval = Interval(estimate, extras.pop("low", missing), extras.pop("high", missing))
    fails = fails_checksum(record, held, None if key is None else checksum_of(given))
    test = read_records(container).get(result.options.get("p", ""))
    if test is not None and result.source is not None and result.values is not None:
        fails |= fails_checksum(test, {result.options["p"]: read_numbers(entries, result.source.name, "p")})
    result = replace(result, extras=extras, interval=interval, estimate_key=key, fails_checksum=fails)
    if result.adjusted is not None:
        return result
    # An estimate that was not selected has no limits, though it was tested.
    marker = estimate if record["rate"]["name"] == "FCR" else np.fmin(interval.low, interval.high)
    return replace(result, tested=~np.isnan(marker), knows_tested=False)


def _read_source(
    container: Container, key: Hashable | None, layout: Entries, mask: Bools | None, scale: Scale
) -> tuple[Entries | None, PValues | None]:
    if key is None:
        return None, None
    source = container.entries(key)
    if getattr(container.table[key], "dims", None) != getattr(container.table[layout.name], "dims", None):
        return None, None
    try:
        return source, read_pvalues(source, mask, scale, is_reread=True)
    except ValueError:  # The column no longer holds p-values.
        return None, None


def _tested_values(read: PValues) -> Floats:
    return read.values if read.tested is None else np.where(read.tested, read.values, np.nan)


def pool_names(records: dict[str, Record], name: str) -> list[str]:
    """The results that one call with ``pool=True`` made together with this one; else the name alone."""

    def shared(record: Record) -> Record:
        return {key: value for key, value in record.items() if key not in ("columns", "n_entries", "checksum")}

    # One of them may have been dropped or replaced since.
    pool = records[name]["options"].get("pool", [name])
    return [other for other in pool if other in records and shared(records[other]) == shared(records[name])]


def read_whole_result(container: Container, name: str, records: dict[str, Record]) -> StoredResult:
    """One result; of a pool, all its parts."""
    parts = [read_result(container, each, records[each]) for each in pool_names(records, name)]
    if not records[name]["options"].get("pool"):
        return parts[0]
    columns: dict[str, Any] = {}
    for column in ("values", "tested", "reject", "adjusted"):
        arrays = [getattr(part, column) for part in parts]
        columns[column] = None if any(array is None for array in arrays) else np.concatenate(arrays)
    common = [suffix for suffix in parts[0].extras if all(suffix in part.extras for part in parts)]
    columns["extras"] = {suffix: np.concatenate([part.extras[suffix] for part in parts]) for suffix in common}
    sources = [part.source for part in parts if part.source is not None]
    return replace(
        parts[0],
        name=", ".join(part.name for part in parts),
        entries=PooledEntries([part.entries for part in parts]),
        source=PooledEntries(sources) if len(sources) == len(parts) else None,
        knows_tested=all(part.knows_tested for part in parts),
        fails_checksum=any(part.fails_checksum for part in parts),
        parts=tuple(parts),
        **columns,
    )
