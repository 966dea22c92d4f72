"""Clusters of a DataArray, as labels: 1, 2, ... from the largest, negative on the negative side, and 0 outside."""

from typing import Any

import numpy as np
import xarray as xr

from pdmt._checks import check_count, check_flag, check_number, check_share
from pdmt._types import Bools, Ints
from pdmt.bounds._clusters import clusters_reaching, connected_sets
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._containers._open import open_values
from pdmt.labelled._containers._xarray import DatasetEntries
from pdmt.labelled._images._affine import AXES, space_of
from pdmt.labelled._images._signs import negative_entries
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.labelled._posthoc._fitting import Fitted
from pdmt.labelled._record._record import origins_of


def _check_grid(entries: Entries, connectivity: Any) -> tuple[DatasetEntries, int]:
    if not isinstance(entries, DatasetEntries) or not entries.shape:
        raise ValueError(
            "Clusters need neighbours, so the p-values must be a DataArray with at least one dimension. "
            "Convert a table with .to_xarray(), or bound sets of rows with .table(labels)."
        )
    array, space = entries.array, space_of(entries.array)
    for dim in array.dims:
        if array.get_index(dim).nlevels > 1:
            raise ValueError(f"The dimension {dim!r} is stacked, which hides the neighbours. Unstack it first.")
        if space is not None and dim in AXES and dim in array.coords and array.size:
            space.first_and_step(AXES.index(str(dim)), array[dim])
    if check_count("connectivity", connectivity) > array.ndim:
        raise ValueError(
            f"connectivity is the number of dimensions in which neighbours may differ, from 1 to {array.ndim}, not "
            f"{connectivity}. In a volume, 1, 2 and 3 give 6, 18 and 26 neighbours."
        )
    return entries, int(connectivity)


def clusters_above(data: xr.DataArray, threshold: Any, connectivity: Any, two_sided: Any) -> xr.DataArray:
    entries, connectivity = _check_grid(open_values(data), connectivity)
    threshold = check_number("threshold", threshold)
    if check_flag("two_sided", two_sided) and threshold < 0:
        raise ValueError(f"With two_sided=True the threshold must be at least 0, not {threshold:g}.")
    values = read_numbers(entries, entries.name, "The statistic").reshape(entries.shape)
    labels = connected_sets(values > threshold, connectivity)
    if two_sided:
        labels -= connected_sets(values < -threshold, connectivity)
    return entries.wrap(labels, "cluster")


def clusters_of_bound(fitted: Fitted, min_tdp: Any, connectivity: Any, sign: Any) -> xr.DataArray:
    entries, connectivity = _check_grid(fitted.places.entries, connectivity)
    min_tdp = check_share("min_tdp", min_tdp)

    def among(side: Bools | None) -> Ints:
        by_p = fitted.by_p if side is None else fitted.by_p[fitted.of_members(side)[fitted.by_p]]
        ranks = np.full(entries.size, -1)
        ranks[fitted.positions_of(by_p)] = np.arange(by_p.size)
        return clusters_reaching(fitted.bound, fitted.p, by_p, ranks.reshape(entries.shape), min_tdp, connectivity)

    negative = negative_entries(entries, fitted.spread(fitted.p, np.nan), origins_of(fitted.record)[0], sign)
    return entries.wrap(among(None) if negative is None else among(~negative) - among(negative), "cluster")
