"""Voxel arrays: ``from_nifti``, and the verbs ``to_nifti`` and ``clusters``."""

from typing import Any

import xarray as xr

from pdmt.accessors._accessor import DataArrayAccessor, verb
from pdmt.labelled._images._clusters import clusters_above
from pdmt.labelled._images._nifti import masked, read_images, write_image


def from_nifti(source: Any, *, mask: Any = None, dim: Any = None) -> xr.DataArray:
    """Read brain images as a DataArray. Needs the extra ``neuro``.

    Parameters
    ----------
    source : path, image or list of them
        A 3-D or 4-D image of nibabel, or 3-D images on one grid to stack.
    mask : image, path, DataArray or "nonzero", optional
        Voxels where the mask is 0 or NaN become NaN, and so are never tested. ``"nonzero"`` masks those that
        are 0 or NaN in every volume.
    dim : str or named Index, optional
        The fourth dimension: by default ``"time"`` for a 4-D image and ``"subject"`` for a list.
        An Index labels it too.

    Returns
    -------
    DataArray
        With the dims x, y and z, and the scalar coordinate ``affine``. The coordinates are places in the world,
        or voxel indices where the image's axes do not run along the world's.

    Examples
    --------
    >>> import nibabel
    >>> image = nibabel.Nifti1Image(np.arange(8.0).reshape(2, 2, 2), np.diag([3.0, 3.0, 3.0, 1.0]))
    >>> z = pdmt.from_nifti(image, mask="nonzero")
    >>> int(z.count()), z.sel(x=3, y=0, z=3).item()
    (7, 5.0)
    """
    array = read_images(source, dim)
    return array if mask is None else masked(array, mask)


@verb(DataArrayAccessor)
def to_nifti(data: xr.DataArray, path: Any = None) -> Any:
    """Make an image in the space that ``pdmt.from_nifti`` read, however the array was sliced or transposed since.

    Parameters
    ----------
    path : str or Path, optional
        Where to save it too, such as ``"clusters.nii.gz"``.

    Returns
    -------
    nibabel.Nifti1Image
        Booleans become 0 and 1, and NaN stays NaN.

    Examples
    --------
    >>> import nibabel
    >>> z = pdmt.from_nifti(nibabel.Nifti1Image(np.ones((4, 4, 4)), np.diag([3.0, 3.0, 3.0, 1.0])))
    >>> z.isel(x=slice(1, None, 2)).mt.to_nifti().affine[0]
    array([6., 0., 0., 3.])
    """
    image = write_image(data)
    if path is not None:
        image.to_filename(path)
    return image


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
