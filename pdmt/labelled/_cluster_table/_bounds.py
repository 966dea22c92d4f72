"""Asking a post hoc bound about the clusters of a table."""

import numpy as np
import xarray as xr

from pdmt._messages import listing, quote
from pdmt._types import Ints
from pdmt.labelled._cluster_table._members import Members
from pdmt.labelled._cluster_table._subject import Subject
from pdmt.labelled._containers._indexes import labels_along, with_plain_indexes
from pdmt.labelled._images._affine import AFFINE
from pdmt.labelled._posthoc._fitting import Fitted
from pdmt.labelled._posthoc._queries import table_of


def fewest_true(subject: Subject, members: Members, fitted: Fitted) -> Ints:
    """The fewest true discoveries in each cluster. Entries that the bound did not test count as none."""
    if fitted.places.array is None:
        raise ValueError("bound was fitted on a table. Fit it on the p-values of this map.")
    numbers = np.zeros(subject.entries.size, np.int64)
    numbers[members.positions] = members.rows + 1
    table = table_of(fitted, _placed_in(subject.entries.wrap(numbers, "cluster"), fitted.places.array))
    return table["min_true"].reindex(np.arange(1, members.labels.size + 1), fill_value=0).to_numpy(np.int64)


def _placed_in(labels: xr.DataArray, whole: xr.DataArray) -> xr.DataArray:
    """The labels on the bound's map, of which the table's may be a part, such as one contrast."""
    for name, ours in labels.coords.items():
        if name != AFFINE and name in whole.coords and ours.ndim == whole[name].ndim == 0 and ours != whole[name]:
            raise ValueError(f"bound is for {name}={quote(whole[name].item())}, and the map for {quote(ours.item())}.")
    missing = [dim for dim in whole.dims if dim not in labels.dims]
    if unplaced := [dim for dim in missing if dim not in labels.coords or dim not in whole.xindexes]:
        raise ValueError(
            f"bound has the dimension {listing(unplaced)}, and the map does not say where along it it lies. Give it "
            "labels, and select without drop=True."
        )
    labels = with_plain_indexes(labels).expand_dims(missing)
    for dim in whole.dims:
        if dim in whole.xindexes and dim in labels.xindexes and whole.sizes[dim] > labels.sizes[dim]:
            ours, theirs = labels_along(labels, dim), labels_along(whole, dim)
            if ours.isin(theirs).all():
                labels = labels.reindex({dim: theirs}, fill_value=0)
    return labels
