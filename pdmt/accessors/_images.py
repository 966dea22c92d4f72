"""The verbs ``clusters`` and ``cluster_table``."""

from typing import Any

import pandas as pd
import xarray as xr

from pdmt._messages import quote
from pdmt.accessors._accessor import VALUES, DataArrayAccessor, DatasetAccessor, verb
from pdmt.accessors._posthoc_bound import PostHocBound
from pdmt.labelled._cluster_table._table import Request, make_cluster_table
from pdmt.labelled._images._clusters import clusters_above


@verb(*VALUES)
def clusters(
    data: xr.DataArray | pd.Series,
    threshold: float,
    *,
    connectivity: int = 1,
    two_sided: bool = False,
    adjacency: Any = None,
    areas: Any = None,
) -> Any:
    """Label the connected sets of entries above a threshold.

    Parameters
    ----------
    threshold : float
        An entry must be strictly above it. NaN never is.
    connectivity : int
        In how many dimensions neighbours may differ at once: 1, 2 and 3 give a voxel 6, 18 and 26 neighbours.
    two_sided : bool
        Also label the sets below ``-threshold``, with -1, -2, ...
    adjacency : dict or matrix, optional
        For each dim: a square matrix, as from ``pdmt.regions.mesh`` or ``sensors``; ``"line"``, the default;
        ``"ring"``; or None for no neighbours. A DataFrame is matched by label. A Series needs one matrix.
    areas : label or array, optional
        The area of each entry. The largest cluster is then the one with the most area.

    Returns
    -------
    DataArray or Series
        Integers: 1 for the largest cluster, 2 for the next, and 0 outside. Ready for ``cluster_table``.

    Examples
    --------
    >>> xr.DataArray([4, 0, 5, 5, -5, -5]).mt.clusters(3, two_sided=True).values.tolist()
    [2, 0, 1, 1, -1, -1]
    """
    return clusters_above(data, threshold, two_sided, adjacency, connectivity, areas)


@verb(DataArrayAccessor, DatasetAccessor)
def cluster_table(
    data: xr.DataArray | xr.Dataset,
    clusters: Any = None,
    *,
    bound: PostHocBound | None = None,
    atlas: Any = None,
    names: Any = None,
    min_size: int = 1,
    subpeaks: int = 0,
    adjacency: Any = None,
    connectivity: int | None = None,
    areas: Any = None,
) -> pd.DataFrame:
    """Describe each cluster of a result, or of a map of statistics, in a table that has a report.

    Parameters
    ----------
    clusters : labels, mask or str, optional
        Labels such as ``.mt.clusters`` gives, a mask to split into connected sets, or the name of a result. By
        default, the clusters of a cluster test, or the connected sets of another method's discoveries. The name of a
        cluster test's ``_reject`` keeps to its significant clusters.
    bound : PostHocBound, optional
        Adds ``min_true`` and ``min_tdp``. They are a separate guarantee, at the bound's own alpha.
    atlas : image, path or labels, optional
        Adds the peak's region, and those that hold most of the cluster. An image may be on another grid.
    names : dict, Series or list, optional
        The name of each of the atlas's labels. A list begins with label 0.
    min_size : int
        Leaves out the clusters with fewer entries. This corrects nothing.
    subpeaks : int
        In an image, lists up to this many further local maxima of each cluster, at least 8 mm apart.
    adjacency, connectivity, areas : optional
        As for ``.mt.clusters``; by default, those of the result. A matrix must be given again where it is needed.

    Returns
    -------
    DataFrame
        A row per cluster, the largest first: ``size``, ``volume`` in mm³ or ``area``, ``mass``, and the peak's
        statistic and place. A cluster test adds ``p_adj`` and ``reject``, and other methods ``peak_p_adj``.

    Examples
    --------
    >>> z = xr.DataArray([4.0, 0, 5, 6, -5], dims="site")
    >>> z.mt.cluster_table(z.mt.clusters(3, two_sided=True))
             size  mass  peak_statistic  peak_site
    cluster
     1          2  11.0             6.0          3
     2          1   4.0             4.0          0
    -1          1   5.0            -5.0          4
    """
    if not isinstance(bound, PostHocBound | None):
        raise ValueError(f"bound must be what .posthoc() returns, not {quote(bound)}.")
    request = Request(
        clusters=clusters,
        bound=None if bound is None else bound._fitted,
        atlas=atlas,
        names=names,
        min_size=min_size,
        subpeaks=subpeaks,
        adjacency=adjacency,
        connectivity=connectivity,
        areas=areas,
    )
    return make_cluster_table(data, request)
