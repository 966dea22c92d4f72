"""Clusters of labelled values, as labels: 1, 2, ... from the largest, negative on the negative side, and 0 outside."""

import json
from typing import Any

import numpy as np

from pdmt._checks import check_flag, check_number, check_share
from pdmt._types import Bools, Floats, Ints
from pdmt.bounds._clusters import clusters_reaching
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._open import open_values
from pdmt.labelled._images._adjacency import describe_adjacency, read_lattice
from pdmt.labelled._images._signs import negative_entries
from pdmt.labelled._inputs._arguments import read_numbers, refuse_entries
from pdmt.labelled._posthoc._fitting import Fitted
from pdmt.labelled._record._checksum import checksum_of
from pdmt.labelled._record._record import origins_of
from pdmt.spatial._clusters import connected_sets, largest_first

# The attr in which labels say how they were formed, for the report of a cluster table.
_RULE = "mt_clusters"


def _with_rule(entries: Entries, labels: Ints, adjacency: Any, connectivity: Any, **rule: Any) -> Any:
    wrapped = entries.wrap(labels, "cluster")
    rule |= {"adjacency": describe_adjacency(entries, adjacency), "connectivity": int(connectivity)}
    wrapped.attrs[_RULE] = json.dumps({**rule, "checksum": checksum_of(labels)})
    return wrapped


def rule_of(clusters: Any, labels: Ints, values: Floats) -> dict[str, Any] | None:
    """How ``clusters``, which read as these flat labels, were formed. None if unknown, or if edited since.

    Its field ``of`` says what the threshold was applied to, in terms of ``values``.
    """
    rule = json.loads(getattr(clusters, "attrs", {}).get(_RULE, "{}"))
    if rule.pop("checksum", None) != checksum_of(labels):
        return None
    return rule | {"of": _thresholded(rule, labels != 0, values)} if "threshold" in rule else rule


def _thresholded(rule: dict[str, Any], inside: Bools, values: Floats) -> str:
    present = ~np.isnan(values)
    inside, values = inside[present], values[present]
    ways = {"values": values, "negated": -values, "absolute": np.abs(values)}
    if rule["two_sided"]:
        ways = {"values": ways["absolute"]}
    return next((way for way, each in ways.items() if np.array_equal(each > rule["threshold"], inside)), "other")


def read_areas(entries: Entries, areas: Any, needed: Bools) -> Floats | None:
    if areas is None:
        return None
    numbers = read_numbers(entries, areas, "areas")
    bad = needed & ~(np.isfinite(numbers) & (numbers >= 0))
    refuse_entries(entries, bad, numbers, "areas must be finite and at least 0 in every cluster")
    return numbers


def clusters_above(data: Any, threshold: Any, two_sided: Any, adjacency: Any, connectivity: Any, areas: Any) -> Any:
    entries, threshold = open_values(data), check_number("threshold", threshold)
    if check_flag("two_sided", two_sided) and threshold < 0:
        raise ValueError(f"With two_sided=True the threshold must be at least 0, not {threshold:g}.")
    lattice, values = (
        read_lattice(entries, adjacency, connectivity),
        read_numbers(entries, entries.name, "The statistic"),
    )
    sides = (values > threshold).astype(np.int8)
    if two_sided:
        sides -= values < -threshold
    labels = connected_sets(lattice, sides, read_areas(entries, areas, sides != 0))
    return _with_rule(entries, labels, adjacency, connectivity, threshold=threshold, two_sided=bool(two_sided))


def clusters_of_bound(fitted: Fitted, min_tdp: Any, sign: Any, adjacency: Any, connectivity: Any, areas: Any) -> Any:
    entries, min_tdp = fitted.places.entries, check_share("min_tdp", min_tdp)
    lattice, labels = read_lattice(entries, adjacency, connectivity), np.zeros(entries.size, np.int64)
    negative = negative_entries(entries, fitted.spread(fitted.p, np.nan), origins_of(fitted.record)[0], sign)
    for side, chosen in {1: None}.items() if negative is None else {1: ~negative, -1: negative}.items():
        by_p = fitted.by_p if chosen is None else fitted.by_p[fitted.of_members(chosen)[fitted.by_p]]
        positions = fitted.positions_of(by_p)
        labels[positions] = side * clusters_reaching(fitted.bound, fitted.p, by_p, lattice.edges(positions), min_tdp)
    numbered = largest_first(labels, read_areas(entries, areas, labels != 0))
    return _with_rule(entries, numbered, adjacency, connectivity, min_tdp=min_tdp)
