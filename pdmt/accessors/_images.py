"""The verb ``clusters``."""

import xarray as xr

from pdmt.accessors._accessor import DataArrayAccessor, verb
from pdmt.labelled._images._clusters import clusters_above


@verb(DataArrayAccessor)
def clusters(data: xr.DataArray, threshold: float, *, connectivity: int = 1, two_sided: bool = False) -> xr.DataArray:
    """Label the connected sets of entries above a threshold.

    Parameters
    ----------
    threshold : float
        An entry must be strictly above it. NaN never is.
    connectivity : int
        In how many dimensions neighbours may differ at once: 1, 2 and 3 give a voxel 6, 18 and 26 neighbours.
    two_sided : bool
        Also label the sets below ``-threshold``, with -1, -2, ...

    Returns
    -------
    DataArray
        Integers: 1 for the largest cluster, 2 for the next, and 0 outside. Ready for ``PostHocBound.table``.

    Examples
    --------
    >>> xr.DataArray([4, 0, 5, 5, -5, -5]).mt.clusters(3, two_sided=True).values.tolist()
    [2, 0, 1, 1, -1, -1]
    """
    return clusters_above(data, threshold, connectivity, two_sided)
