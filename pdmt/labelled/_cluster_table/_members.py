"""The clusters that a table lists, and the entries that each holds."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from pdmt._messages import listing, quote
from pdmt._types import Floats, Ints
from pdmt.labelled._cluster_table._subject import Subject
from pdmt.labelled._images._adjacency import CONTRAST, describe_adjacency, read_lattice
from pdmt.labelled._images._clusters import read_areas
from pdmt.labelled._inputs._arguments import cross, read_levels, read_numbers, refuse_entries
from pdmt.labelled._record._keys import as_name
from pdmt.procedures._spatial._sentences import Joins, joins_in
from pdmt.spatial._clusters import connected_sets
from pdmt.spatial._graph import Lattice

# Where the rows come from: a cluster test, the discoveries of another method, or the user's mask or labels.
Source = Literal["tested", "discoveries", "mask", "labels"]


@dataclass(frozen=True)
class Members:
    """The entry at ``positions[i]`` is in row ``rows[i]``. The largest cluster comes first."""

    positions: Ints
    rows: Ints
    # The label of each row.
    labels: Ints
    # For each member; None where extent is a count.
    areas: Floats | None
    n_too_small: int

    def total(self, values: Floats | None = None) -> Floats:
        return np.bincount(self.rows, values, self.labels.size).astype(float)


def members_of(labels: Ints, areas: Floats | None, min_size: int) -> Members:
    positions = np.flatnonzero(labels)
    used, codes, sizes = np.unique(labels[positions], return_inverse=True, return_counts=True)
    extents = sizes if areas is None else np.bincount(codes, areas[positions], used.size)
    order = np.lexsort((np.abs(used), used < 0, -extents))
    order = order[sizes[order] >= min_size]
    row_of = np.full(used.size, -1)
    row_of[order] = np.arange(order.size)
    positions, rows = positions[row_of[codes] >= 0], row_of[codes][row_of[codes] >= 0]
    return Members(positions, rows, used[order], None if areas is None else areas[positions], used.size - order.size)


@dataclass(frozen=True)
class Neighbourhood:
    """The options adjacency and connectivity. Those of a cluster test or of TFCE hold for its table too."""

    subject: Subject
    adjacency: Any
    connectivity: Any

    @property
    def _apart(self) -> list[Any]:
        """The dims that separate the families of the correction."""
        record, dims = self.subject.record or {}, self.subject.array.dims
        return [dim for dim in dims if dim in (record.get("by") or ()) or dim not in (record.get("dim") or dims)]

    def described(self) -> tuple[Joins, Any]:
        subject, joins = self.subject, describe_adjacency(self.subject.entries, self.adjacency)
        joins |= {str(dim): {**joins[str(dim)], "join": "none"} for dim in self._apart}
        if subject.record is None or "adjacency" not in subject.options:
            return joins, 1 if self.connectivity is None else self.connectivity
        used = joins_in(subject.record)
        differs = self.adjacency is not None and any(
            {**used.get(dim, how), "size": 0} != {**how, "size": 0} for dim, how in joins.items()
        )
        if differs or self.connectivity not in (None, subject.options["connectivity"]):
            raise ValueError(
                f"{quote(subject.name)} was computed with other neighbours. Give the same adjacency= and "
                "connectivity=, or leave them out."
            )
        return used, subject.options["connectivity"]

    def lattice(self) -> Lattice:
        (joins, connectivity), adjacency, dims = self.described(), self.adjacency, self.subject.array.dims
        if adjacency is None and "adjacency" in self.subject.options:
            ways = {dim: joins.get(str(dim), {"join": "none"})["join"] for dim in dims}
            if matrices := [dim for dim, way in ways.items() if way == "matrix"]:
                raise ValueError(
                    f"The record does not hold the matrix over {listing(matrices)} that {quote(self.subject.name)} was "
                    "computed with. Give the same adjacency= here."
                )
            adjacency = {dim: None if way == "none" else way for dim, way in ways.items()}
            # Further steps reach nothing, as in a slice of the result.
            connectivity = max(1, min(connectivity, sum(way != "none" for way in ways.values())))
        return read_lattice(self.subject.entries, adjacency, connectivity, self._apart)


def find_labels(
    subject: Subject, clusters: Any, around: Neighbourhood, areas: Any
) -> tuple[Ints, Floats | None, Source]:
    """A label and an area for each entry."""
    source: Source
    tested, rejected = subject.column("cluster"), subject.column("reject")
    if subject.record is None:
        is_mask = subject.entries.align(clusters, "clusters").dtype.kind == "b"
        marks, source = _whole_numbers(subject, clusters), "mask" if is_mask else "labels"
    elif tested is not None:
        if getattr(clusters, "name", clusters) == f"{subject.name}_reject":
            tested = np.where(rejected == 1, tested, 0)
        marks, source = np.nan_to_num(tested).astype(np.int64), "tested"
    elif rejected is not None and f"{subject.name}_cluster" not in subject.record["columns"]:
        marks, source = (rejected == 1) * _families(subject), "discoveries"
    else:
        raise ValueError(f"The result {quote(subject.name)} has lost its _cluster or _reject. Keep all its variables.")
    weights = read_areas(subject.entries, _areas_of(subject, areas), marks != 0)
    if source in ("mask", "discoveries"):
        marks = connected_sets(around.lattice(), np.where(subject.negative(), -marks, marks), weights)
    return marks, weights, source


def _whole_numbers(subject: Subject, clusters: Any) -> Ints:
    numbers = np.nan_to_num(read_numbers(subject.entries, clusters, "clusters"), posinf=0.5, neginf=0.5)
    refuse_entries(subject.entries, numbers != np.round(numbers), numbers, "clusters must be whole numbers or a mask")
    return numbers.astype(np.int64)


def _families(subject: Subject) -> Ints | int:
    """A number above 0 for each group of ``by``, where the data still hold them."""
    levels = [as_name(level) for level in (subject.record or {}).get("by") or ()]
    present = [level for level in levels if subject.entries.has(level)]
    return cross(read_levels(subject.entries, present, "by")).codes + 1 if present else 1


def _areas_of(subject: Subject, areas: Any) -> Any:
    if "areas" not in subject.options:
        return areas
    if not subject.entries.has(name := as_name(subject.options["areas"])):
        if areas is not None:
            return areas
        raise ValueError(
            f"{quote(subject.name)} was computed with areas, which its record lacks. Give the same areas=."
        )
    given, used = (read_numbers(subject.entries, each, "areas") for each in (name if areas is None else areas, name))
    if not np.allclose(given, used, atol=0, equal_nan=True):
        raise ValueError(f"{quote(subject.name)} was computed with other areas, {quote(name)}. Leave areas= out.")
    return name


def refuse_mixed_contrasts(subject: Subject, members: Members) -> None:
    if CONTRAST in subject.array.dims and not is_flat_along(subject, members, [CONTRAST]):
        raise ValueError(
            "clusters gives one label to entries of several contrasts. Select one with .sel(contrast=...)."
        )


def is_flat_along(subject: Subject, members: Members, dims: list[Any]) -> bool:
    """Whether each cluster keeps to one place along these dims."""
    places = dict(zip(subject.array.dims, np.unravel_index(members.positions, subject.entries.shape), strict=True))
    return all(
        np.unique(members.rows * subject.array.sizes[dim] + places[dim]).size == members.labels.size for dim in dims
    )
