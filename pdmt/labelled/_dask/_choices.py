"""Arguments that were chosen from lazy p-values. One piece may be too small to show that, and knows no checksum."""

from dataclasses import replace
from typing import Any

import xarray as xr

from pdmt.labelled._adjustment import Adjustment
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._pooled import parts_of
from pdmt.labelled._inputs._selection import Choice


def with_lineage(adjustment: Adjustment, entries: Entries) -> Adjustment:
    """A lazy result has no checksum of its p-values, but its graph shows whether it was computed from these."""
    graphs = tuple(part.graph_name for part in parts_of(entries) if part.graph_name is not None)
    carried = {}
    for argument, choices in adjustment.vetting.to_carry(entries).items():
        value = adjustment.vetting.given[argument]
        if isinstance(value, xr.DataArray) and any(each.checksum is None for each in choices[0].parents):
            carried[argument] = [_traced(choices[0], value, graphs)]
    return replace(adjustment, carried=carried)


def _traced(choice: Choice, value: xr.DataArray, graphs: tuple[str, ...]) -> Choice:
    if value.chunks is not None and any(_name_of(key).startswith(graphs) for key in value.data.dask):
        parents = tuple(replace(parent, is_beside=True) for parent in choice.parents)
        return replace(choice, parents=parents, is_given_by_name=True)
    return choice


def _name_of(key: Any) -> str:
    return str(key[0] if isinstance(key, tuple) else key)
