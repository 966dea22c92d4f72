"""Reading a result back from the user's object, which may have been filtered or edited since."""

import warnings
from collections.abc import Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import xarray as xr

from pdmt._types import Bools, Floats
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._containers._open import open_container
from pdmt.labelled._containers._pooled import PooledEntries
from pdmt.labelled._dask._counts import complete_records
from pdmt.labelled._inputs._arguments import read_mask, read_numbers
from pdmt.labelled._inputs._pvalues import Scale, read_pvalues
from pdmt.labelled._record._keys import as_name, unpadded


@dataclass(frozen=True)
class StoredResult:
    """The flat columns of one result. Each is None where the method gives none, or it was dropped."""

    name: str
    record: Record
    entries: Entries
    # The column of p-values, if it is still there.
    source: Entries | None
    # On the record's scale, like ``adjusted``, and NaN where not tested.
    values: Floats | None
    tested: Bools
    reject: Bools | None = None
    adjusted: Floats | None = None
    weight: Floats | None = None
    max_fdp: Floats | None = None
    # False where a mask that is not in the table left out entries that look like tested ones.
    knows_tested: bool = True
    # The results that were corrected as one family, laid end to end here.
    parts: tuple["StoredResult", ...] = ()

    @property
    def options(self) -> dict[str, Any]:
        return self.record.get("options") or {}

    @property
    def is_neglog10(self) -> bool:
        return self.options.get("scale") == "neglog10"

    @cached_property
    def neglog10(self) -> Floats:
        assert self.values is not None
        with np.errstate(divide="ignore"):
            return self.values if self.is_neglog10 else -np.log10(self.values)

    @property
    def p(self) -> Floats:
        assert self.values is not None
        return 10.0**-self.values if self.is_neglog10 else self.values

    @property
    def n_entries(self) -> int | None:
        """How many entries there were when the result was made."""
        counts = [part.record.get("n_entries") for part in self.parts or [self]]
        return None if None in counts else sum(count or 0 for count in counts)

    @property
    def is_known_whole(self) -> bool:
        """The record of a lazy result may have no counts to compare with."""
        has_counts = self.record["n_tests"] is not None or self.record["n_rejected"] is not None
        return self.change is None and self.n_entries is not None and has_counts

    @cached_property
    def change(self) -> str | None:
        """What has happened to the entries since: "removed", "added", "changed" or None."""
        if self.n_entries not in (None, self.entries.size):
            return "removed" if self.entries.size < (self.n_entries or 0) else "added"
        if self.parts and len(self.parts) < len(self.record["source"]):
            return "removed"
        if self.reject is not None and self.record["n_rejected"] not in (None, np.count_nonzero(self.reject)):
            return "changed"
        can_count = self.knows_tested and "n_tests" not in self.options
        return "changed" if can_count and self.record["n_tests"] not in (None, np.count_nonzero(self.tested)) else None


def is_description(recorded: Any) -> bool:
    """Whether the record holds only a word, such as "<array>", for what was passed."""
    return isinstance(recorded, str) and recorded.startswith("<") and recorded.endswith(">")


def holds_pvalues(record: Record) -> bool:
    """Whether this is the record of the tests that made a column of p-values, and not of a correction."""
    return record["alpha"] is None


def column_key(container: Container, column: Any) -> Hashable | None:
    """The key of a column, which is padded under a MultiIndex; None if it is gone."""
    for key in container.names():
        if column in (key, unpadded(key)):
            return key
    return None


def present_records(container: Container) -> dict[str, Record]:
    """pandas keeps the record of a result whose columns were all dropped."""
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
    return (
        [name]
        if holds_pvalues(record)
        else [column for column in record.get("columns", ()) if column != f"{name}_weight"]
    )


def source_name(container: Container, name: str, record: Record) -> Hashable | None:
    """The column of p-values behind a result, or None if it is gone."""
    if holds_pvalues(record):
        return column_key(container, name)
    pool = record["options"].get("pool")
    return column_key(container, as_name(record["source"][pool.index(name)] if pool else record["source"]))


def read_result(container: Container, name: str, record: Record) -> StoredResult:
    """One result; of a pool, only the part with this name."""
    keys = {column: key for column in record["columns"] if (key := column_key(container, column)) is not None}
    entries = container.entries(next(iter(keys.values())))
    adjusted, weight, max_fdp = (
        read_numbers(entries, keys[column], column) if column in keys else None
        for column in (f"{name}_adj", f"{name}_weight", f"{name}_max_fdp")
    )
    scale: Scale = record["options"].get("scale", "p")
    reject = read_mask(entries, keys.get(f"{name}_reject"), f"{name}_reject")
    if reject is None and adjusted is not None:
        reject = adjusted <= record["alpha"] if scale == "p" else adjusted >= -np.log10(record["alpha"])
    marker = next((column for column in (adjusted, max_fdp, weight) if column is not None), None)
    where = as_name(record["options"].get("where"))
    mask = ~np.isnan(marker) if marker is not None else read_mask(entries, where if entries.has(where) else None)
    source, values = _read_source(container, source_name(container, name, record), entries, mask, scale)
    if values is not None:
        tested = ~np.isnan(values)
    else:
        tested = np.ones(entries.size, bool) if mask is None else mask
    is_told = marker is not None or (values is not None and (where is None or mask is not None))
    knows_tested = is_told or record["n_tests"] == record.get("n_entries")
    return StoredResult(name, record, entries, source, values, tested, reject, adjusted, weight, max_fdp, knows_tested)


def _read_source(
    container: Container, key: Hashable | None, layout: Entries, mask: Bools | None, scale: Scale
) -> tuple[Entries | None, Floats | None]:
    if key is None:
        return None, None
    source = container.entries(key)
    if getattr(container.table[key], "dims", None) != getattr(container.table[layout.name], "dims", None):
        return None, None
    try:
        with warnings.catch_warnings():
            # The correction has already warned of cells such as "<0.001".
            warnings.simplefilter("ignore", UserWarning)
            return source, _values(source, mask, scale)
    except ValueError:  # The column no longer holds p-values.
        return None, None


def _values(source: Entries, mask: Bools | None, scale: Scale) -> Floats:
    read = read_pvalues(source, mask, scale)
    values = read.p if read.neglog10 is None else read.neglog10
    return values if read.tested is None else np.where(read.tested, values, np.nan)


def read_uncorrected(source: Entries) -> StoredResult:
    """P-values with no record, for the plots that come before a correction."""
    values = _values(source, None, "p")
    record = dict.fromkeys(("alpha", "n_tests", "n_rejected", "by", "dim"))
    return StoredResult(str(source.name), record, source, source, values, ~np.isnan(values))


def pool_names(records: dict[str, Record], name: str) -> list[str]:
    """The results that one call with ``pool=True`` made together with this one; else the name alone."""

    def shared(record: Record) -> Record:
        return {field: value for field, value in record.items() if field not in ("columns", "n_entries")}

    # One of them may have been dropped or replaced since.
    pool = records[name]["options"].get("pool", [name])
    return [other for other in pool if other in records and shared(records[other]) == shared(records[name])]


def read_whole_result(container: Container, name: str, records: dict[str, Record]) -> StoredResult:
    """One result; of a pool, all its parts."""
    parts = [read_result(container, each, records[each]) for each in pool_names(records, name)]
    if not records[name]["options"].get("pool"):
        return parts[0]
    columns: dict[str, Any] = {}
    for field in ("values", "tested", "reject", "adjusted", "weight"):
        arrays = [getattr(part, field) for part in parts]
        columns[field] = None if any(array is None for array in arrays) else np.concatenate(arrays)
    sources = [part.source for part in parts if part.source is not None]
    return replace(
        parts[0],
        name=", ".join(part.name for part in parts),
        entries=PooledEntries([part.entries for part in parts]),
        source=PooledEntries(sources) if len(sources) == len(parts) else None,
        knows_tested=all(part.knows_tested for part in parts),
        parts=tuple(parts),
        **columns,
    )
