"""What a cluster table is about: a map, and perhaps the result of a correction of it."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import xarray as xr

from pdmt._checks import is_number
from pdmt._messages import listing, quote, warn
from pdmt._types import Bools, Floats
from pdmt.labelled._containers._base import Container, Entries, Record
from pdmt.labelled._containers._names import is_usual_name
from pdmt.labelled._containers._open import find_source, open_container
from pdmt.labelled._dask._counts import complete_records
from pdmt.labelled._images._adjacency import CONTRAST
from pdmt.labelled._images._affine import AFFINE
from pdmt.labelled._images._signs import has_statistic, negative_entries
from pdmt.labelled._images._surface import SURFACE
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.labelled._raw._underflow import strength_of_zeros
from pdmt.labelled._record._checksum import checksum_of
from pdmt.labelled._record._keys import as_name
from pdmt.labelled._record._store import fails_checksum, find_origin
from pdmt.procedures._engine._scales import find_scale
from pdmt.procedures._spatial._sentences import joins_in


@dataclass(frozen=True)
class Subject:
    container: Container
    # The statistics, or else the p-values.
    entries: Entries
    values: Floats
    holds_p: bool
    # The correction whose clusters or discoveries are listed.
    name: str | None = None
    record: Record | None = None

    @property
    def options(self) -> dict[str, Any]:
        return {} if self.record is None else self.record["options"]

    @property
    def array(self) -> xr.DataArray:
        return self.container.table[self.entries.name]

    @property
    def scale(self) -> str:
        """The scale of the p-values, and of their adjusted values."""
        return self.options.get("scale", "p") if self.record else find_origin(self.entries, None, None).scale

    @property
    def heights(self) -> Floats:
        """A height for each entry: the larger, the more extreme. Entries with no value are the lowest."""
        if self.holds_p:
            heights = find_scale(self.scale).to_neglog10(self.values)
            if (self.values == 0).any() and (exact := strength_of_zeros(self.entries, self.values)) is not None:
                heights = np.where((self.values == 0) & ~np.isnan(exact), exact, heights)
        else:
            heights = np.abs(self.values)
        return np.where(np.isnan(heights), -np.inf, heights)

    def negative(self) -> Bools:
        if not self.holds_p:
            return self.values < 0
        way_out = "Put the statistics beside them, as a variable called 'statistic'."
        origin = find_origin(self.entries, self.values, checksum_of(self.values))
        negative = negative_entries(self.entries, self.values, origin, None, way_out)
        return np.zeros(self.entries.size, bool) if negative is None else negative

    def column(self, suffix: str) -> Floats | None:
        """One of the correction's columns, if it is there."""
        key = f"{self.name}_{suffix}"
        is_there = self.record is not None and key in self.record["columns"] and self.entries.has(key)
        return read_numbers(self.entries, key, key) if is_there else None

    def selected(self) -> dict[str, str]:
        """The labels that the map was selected by, such as its contrast."""
        is_part = self.record is not None and self.record["n_entries"] > self.entries.size
        scalars = {name: each for name, each in self.array.coords.items() if not each.ndim}
        names = [name for name in scalars if name == CONTRAST or (is_part and name not in (AFFINE, SURFACE))]
        return {str(name): str(scalars[name].to_numpy()[()]) for name in names}

    def state(self) -> Literal["whole", "part", "cut", "changed"]:
        """Whether the map has changed since its correction.

        Warns if its p-values may no longer describe the clusters.
        """
        if self.record is None:
            return "whole"
        if self.record["n_entries"] > self.entries.size:
            joins, sizes = joins_in(self.record) if "adjacency" in self.options else {}, self.array.sizes
            cut = [dim for dim, how in joins.items() if how["join"] != "none" and sizes.get(dim, 1) < how["size"]]
            if cut:
                warn(
                    f"The result was cut along {listing(cut)} since it was made, so a row may show only a part of "
                    "what was tested. Make the table from the whole result, and select its rows."
                )
            return "cut" if cut else "part"
        suffixes = {column: column.removeprefix(f"{self.name}_") for column in self.record["columns"]}
        held = {column: values for column, suffix in suffixes.items() if (values := self.column(suffix)) is not None}
        if self.record["n_entries"] == self.entries.size and not fails_checksum(self.record, held):
            return "whole"
        warn(
            f"The values of {quote(self.name)} were changed or masked since they were computed, so its record may not "
            "apply. Make the table from the result as it was, and select its rows."
        )
        return "changed"


def open_subject(data: xr.DataArray | xr.Dataset, clusters: Any) -> Subject:
    container = open_container(data)
    records = {name: each for name, each in complete_records(container).items() if each["kind"] == "adjustment"}
    if container.only is not None and records:
        raise ValueError("A cluster table needs the statistics too. Call it on the whole result, which is a Dataset.")
    name = _result_meant(container, records, clusters)
    record = None if name is None else records[name]
    entries = _map_of(container, name, record)
    is_p = entries.name != "statistic" and (
        container.only is None or is_usual_name(data.name) or bool(find_origin(entries, None, None).test)
    )
    return Subject(container, entries, read_numbers(entries, entries.name, "The map"), is_p, name, record)


def _result_meant(container: Container, records: dict[str, Record], clusters: Any) -> str | None:
    if is_number(clusters):
        raise ValueError(f"clusters takes labels, not a threshold. Give them as z.mt.clusters({clusters:g}).")
    if clusters is None:
        if len(records) == 1:
            return next(iter(records))
        if records:
            raise ValueError(f"The data hold several results. Name one of {listing(list(records), 10)} as clusters=.")
        raise ValueError(
            "The data hold no result of adjust, so give clusters=: labels such as z.mt.clusters(3.1), or a mask."
        )
    column = clusters.name if isinstance(clusters, xr.DataArray) else clusters
    for name in records if isinstance(column, str) else ():
        is_own = column in (name, f"{name}_cluster", f"{name}_reject")
        if is_own and (clusters is column or (column in container.table and container.table[column].equals(clusters))):
            return name
    return None


def _map_of(container: Container, name: str | None, record: Record | None) -> Entries:
    if container.only is not None:
        return container.entries(container.only)
    if record is None:
        return container.entries("statistic") if "statistic" in container.names() else find_source(container, None)
    pool = record["options"].get("pool")
    source = as_name(record["source"][pool.index(name)] if pool else record["source"])
    result = container.entries(next(column for column in container.names() if container.owns(str(name), str(column))))
    if has_statistic(result):
        return container.entries("statistic")
    if source not in container.names():
        raise ValueError(f"A cluster table needs the variable 'statistic', or the p-values {quote(source)}. Keep one.")
    return container.entries(source)
