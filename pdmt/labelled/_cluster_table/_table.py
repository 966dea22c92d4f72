"""One call of ``cluster_table``: its columns and its record."""

import copy
import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from pdmt._checks import check_count
from pdmt._types import Ints
from pdmt.labelled._cluster_table._atlas import main_regions, read_regions
from pdmt.labelled._cluster_table._bounds import fewest_true
from pdmt.labelled._cluster_table._members import (
    Members,
    Neighbourhood,
    Source,
    find_labels,
    is_flat_along,
    members_of,
    refuse_mixed_contrasts,
)
from pdmt.labelled._cluster_table._peaks import find_peaks, find_subpeaks, is_in_world
from pdmt.labelled._cluster_table._spans import spans
from pdmt.labelled._cluster_table._subject import Subject, open_subject
from pdmt.labelled._containers._base import Record
from pdmt.labelled._images._affine import AXES, space_of
from pdmt.labelled._images._clusters import rule_of
from pdmt.labelled._images._joins import VERTEX
from pdmt.labelled._images._surface import numbers_in_hemisphere
from pdmt.labelled._posthoc._fitting import Fitted
from pdmt.labelled._posthoc._selections import Places
from pdmt.labelled._record._checksum import checksum_of
from pdmt.labelled._record._record import make_record, plain
from pdmt.procedures._engine._claims import NO_RATE, Claim

_MOST_SUBPEAKS = 100


@dataclass(frozen=True, kw_only=True)
class Request:
    clusters: Any
    bound: Fitted | None
    atlas: Any
    names: Any
    min_size: Any
    subpeaks: Any
    adjacency: Any
    connectivity: Any
    areas: Any

    def check(self) -> None:
        check_count("min_size", self.min_size)
        if check_count("subpeaks", self.subpeaks, 0) > _MOST_SUBPEAKS:
            raise ValueError(f"subpeaks must be at most {_MOST_SUBPEAKS}, not {self.subpeaks}.")
        if self.names is not None and self.atlas is None:
            raise ValueError("names= names the regions of an atlas. Give atlas= too.")


def make_cluster_table(data: xr.DataArray | xr.Dataset, request: Request) -> pd.DataFrame:
    request.check()
    subject = open_subject(data, request.clusters)
    around = Neighbourhood(subject, request.adjacency, request.connectivity)
    joins, connectivity = around.described()
    labels, areas, source = find_labels(subject, request.clusters, around, request.areas)
    gives_neighbours = request.adjacency is not None or request.connectivity is not None
    if source == "labels" and gives_neighbours and not request.subpeaks:
        raise ValueError(
            "clusters holds labels already. Give adjacency= and connectivity= to the call that makes them."
        )
    given = subject.container.table.get(request.clusters) if isinstance(request.clusters, str) else request.clusters
    rule = rule_of(given, labels, subject.values)
    joins = joins if rule is None else rule["adjacency"]
    members = members_of(labels, areas, int(request.min_size))
    refuse_mixed_contrasts(subject, members)
    # The mass of a tested cluster is the one that was tested.
    weighs_mass = areas is not None and (source != "tested" or "areas" in subject.options)
    columns = _extents(subject, members, weighs_mass) | _findings(subject, members, source, around, request)
    columns |= spans(subject, members, joins)
    table = pd.DataFrame(columns, index=pd.Index(members.labels.astype(np.int64), name="cluster"))
    details = {
        "source": source,
        "rule": rule,
        "adjacency": joins,
        "connectivity": plain(connectivity),
        "n_too_small": members.n_too_small,
        "weighs_mass": weighs_mass,
    }
    table.attrs["mt"] = {subject.name or "clusters": _record(subject, request, table, details)}
    return table


def _extents(subject: Subject, members: Members, weighs_mass: bool) -> dict[str, Any]:
    columns: dict[str, Any] = {"size": members.total().astype(np.int64)}
    array, space = subject.array, space_of(subject.array)
    if members.areas is not None:
        columns["area"] = members.total(members.areas)
    elif space is not None and all(name in array.coords and array[name].dims in ((), (name,)) for name in AXES):
        steps = [space.first_and_step(axis, array[name])[1] for axis, name in enumerate(AXES)]
        if is_flat_along(subject, members, [dim for dim in array.dims if dim not in AXES]):
            columns["volume"] = columns["size"] * round(abs(np.linalg.det(space.to_millimetres) * np.prod(steps)), 9)
    if not subject.holds_p:
        heights = np.maximum(subject.heights[members.positions], 0)
        columns["mass"] = members.total(heights * members.areas if weighs_mass else heights)
    return columns


def _findings(
    subject: Subject, members: Members, source: Source, around: Neighbourhood, request: Request
) -> dict[str, Any]:
    """The peaks, what is claimed of each cluster, and its regions."""
    places, heights = Places(subject.entries), subject.heights
    regions = None if request.atlas is None else read_regions(subject, request.atlas, request.names)
    peaks = find_peaks(places, heights, members)
    columns = _at(subject, "peak", peaks, regions)
    if regions is not None:
        columns["regions"] = main_regions(regions, members)
    if (adjusted := subject.column("adj")) is not None:
        columns["p_adj" if source == "tested" else "peak_p_adj"] = adjusted[peaks]
    if source == "tested" and (rejected := subject.column("reject")) is not None:
        columns["reject"] = rejected[peaks] == 1
    if request.bound is not None:
        columns["min_true"] = fewest_true(subject, members, request.bound)
        columns["min_tdp"] = columns["min_true"] / members.total()
    if request.subpeaks:
        further = find_subpeaks(places, heights, members, peaks, around.lattice(), int(request.subpeaks))
        for number, positions in enumerate(further.T, 1):
            columns |= _at(subject, f"subpeak{number}", positions, regions)
    return columns


def _at(subject: Subject, prefix: str, positions: Ints, regions: pd.Categorical | None) -> dict[str, Any]:
    """The value, place and region at each position. They are missing where it is -1."""
    rows = np.flatnonzero(positions >= 0)
    present = positions[rows]
    columns: dict[str, Any] = {"peak_p" if subject.holds_p else "peak_statistic": subject.values[present]}
    columns |= Places(subject.entries).describe(present)
    if VERTEX in subject.array.dims and "hemisphere" in subject.array.coords:
        columns["peak_hemisphere"] = subject.entries.align("hemisphere", "hemisphere")[present]
        if (own := numbers_in_hemisphere(subject.array)) is not None:
            columns["peak_vertex_in_hemisphere"] = subject.entries.align(own, "vertex")[present]
    if regions is not None:
        columns["peak_region"] = np.asarray(regions[present], object)
    return {
        prefix + name.removeprefix("peak"): pd.Series(values, rows).reindex(range(positions.size)).array
        for name, values in columns.items()
    }


def _record(subject: Subject, request: Request, table: pd.DataFrame, details: dict[str, Any]) -> Record:
    """The record of the correction, or else one that claims nothing. Its field ``clusters`` describes the table."""
    record = subject.record
    if record is None:
        n_values = np.count_nonzero(~np.isnan(subject.values))
        record = make_record(
            "adjustment", subject.entries, "cluster_table", Claim(NO_RATE, [], "none"), [], n_tests=int(n_values)
        )
    is_file = isinstance(request.atlas, str | os.PathLike)
    details |= {
        "state": subject.state(),
        "selected": subject.selected(),
        "scale": subject.scale,
        "n_entries": record.get("n_entries"),
        "min_size": int(request.min_size),
        "subpeaks": int(request.subpeaks),
        "in_millimetres": is_in_world(subject.array),
        "atlas": None if request.atlas is None else os.path.basename(request.atlas) if is_file else "<array>",
        "bound": None if request.bound is None else request.bound.record,
    }
    numeric = [name for name in table if table[name].dtype.kind in "biuf"]
    checksum = {"source": None, "columns": [checksum_of(table[name].to_numpy(float)) for name in numeric]}
    own = {"rows": "clusters", "clusters": details, "columns": numeric, "n_entries": len(table), "checksum": checksum}
    return copy.deepcopy({**record, **own})
