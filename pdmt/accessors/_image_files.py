"""Reading and writing brain maps: ``from_nifti`` and ``from_surface``, and the verbs ``to_nifti`` and ``to_gifti``."""

from collections.abc import Mapping
from os import PathLike
from typing import Any

import pandas as pd
import xarray as xr

from pdmt.accessors._accessor import DataArrayAccessor, DatasetAccessor, verb
from pdmt.labelled._images._nifti import read_volume
from pdmt.labelled._images._stacks import read_hemispheres, read_stack
from pdmt.labelled._images._surface import read_overlay
from pdmt.labelled._images._writing import save_dataset, save_overlay, save_volume

Fill = float | str | Mapping[Any, float | str | None] | None


def from_nifti(source: Any, *, mask: Any = None, dim: str | pd.Index | None = None) -> xr.DataArray:
    """Read brain images as a DataArray. Needs the extra ``neuro``.

    Parameters
    ----------
    source : path, image, or a list, array or Series of them
        A 3-D or 4-D image of nibabel, or 3-D images on one grid to stack. The index of a Series is kept in the
        attrs, and by it the other columns of its table are matched with the images.
    mask : image, path, DataArray, "nonzero", "common", a list of these, or False, optional
        Voxels where the mask is 0 or NaN become NaN, and so are never tested. ``"nonzero"`` keeps the voxels that
        have data in some volume, and ``"common"`` those that have in all. A list keeps what all its masks keep.
        False masks nothing, and says that 0 is a measurement where only some volumes have it.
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
    return read_stack(source, mask, dim, read_volume)


def from_surface(source: Any, *, mask: Any = None, dim: str | pd.Index | None = None) -> xr.DataArray:
    """Read GIFTI or FreeSurfer overlays as a DataArray along the dim ``vertex``. Needs the extra ``neuro``.

    Parameters
    ----------
    source : path, image, a list, array or Series of them, or a dict
        One overlay (.gii, .mgh, .mgz, .annot, or a file such as lh.thickness), or several to stack, as in
        ``from_nifti``. ``{"left": ..., "right": ...}`` joins the hemispheres, the left first.
    mask : overlay, path, DataArray, "nonzero", "common", a list of these, or a dict by hemisphere, optional
        As in ``from_nifti``. It may be a FreeSurfer label, such as lh.cortex.label.
    dim : str or named Index, optional
        The second dimension: by default ``"time"`` for a file of several maps and ``"subject"`` for a list.

    Returns
    -------
    DataArray
        The vertices are numbered from 0, on through both hemispheres, which the coordinate ``hemisphere`` names.
        Their neighbours are given by ``pdmt.regions.mesh``.

    Examples
    --------
    >>> from nibabel.gifti import GiftiDataArray, GiftiImage
    >>> overlay = GiftiImage(darrays=[GiftiDataArray(np.float32([0, 2.5, 3]))])
    >>> pdmt.from_surface({"left": overlay, "right": overlay}, mask="nonzero").values.tolist()
    [nan, 2.5, 3.0, nan, 2.5, 3.0]
    """
    if isinstance(source, Mapping):
        return read_hemispheres(source, mask, dim)
    return read_stack(source, mask, dim, read_overlay)


@verb(DataArrayAccessor, DatasetAccessor)
def to_nifti(data: xr.DataArray | xr.Dataset, path: str | PathLike[str] | None = None, *, fill: Fill = None) -> Any:
    """Make an image in the space that ``pdmt.from_nifti`` read, however the array was sliced or transposed since.

    Parameters
    ----------
    path : str or Path, optional
        Where to save it too, such as ``"clusters.nii.gz"``. For a Dataset it is a folder, which gets a file for
        each variable that is a map.
    fill : float, "neutral" or dict, optional
        What to write for NaN, which many programs read as 0, and so as p = 0. ``"neutral"`` is 1 for pdmt's
        p-values, raw or adjusted, and 0 for all else. A Dataset also takes a dict by variable.

    Returns
    -------
    nibabel.Nifti1Image, or for a Dataset a dict of them
        Booleans become 0 and 1. An axis of more than 32,767 voxels makes it a NIfTI-2 image.

    Examples
    --------
    >>> import nibabel
    >>> z = pdmt.from_nifti(nibabel.Nifti1Image(np.ones((4, 4, 4)), np.diag([3.0, 3.0, 3.0, 1.0])))
    >>> z.isel(x=slice(1, None, 2)).mt.to_nifti().affine[0]
    array([6., 0., 0., 3.])
    """
    if isinstance(data, xr.Dataset):
        return save_dataset(data, path, fill, is_surface=False)
    return save_volume(data, path, fill)


@verb(DataArrayAccessor, DatasetAccessor)
def to_gifti(data: xr.DataArray | xr.Dataset, path: str | PathLike[str] | None = None, *, fill: Fill = None) -> Any:
    """Make a GIFTI overlay of an array along ``vertex``. Each vertex keeps its place, however the array was selected.

    Parameters
    ----------
    path : str or Path, optional
        Where to save it too, such as ``"p.func.gii"``. Two hemispheres go to p_hemi-L.func.gii and
        p_hemi-R.func.gii. For a Dataset it is a folder, which gets the files of each variable that is a map.
    fill : float, "neutral" or dict, optional
        What to write for NaN and for vertices that the array lacks, as in ``to_nifti``.

    Returns
    -------
    nibabel.GiftiImage
        Of two hemispheres, a dict with the keys "left" and "right"; of a Dataset, a dict by variable. GIFTI holds
        single precision, so a p-value below 1.2e-38 is raised to that.

    Examples
    --------
    >>> xr.DataArray([0.5, np.nan, 0.25], dims="vertex").mt.to_gifti(fill=1).agg_data().tolist()
    [0.5, 1.0, 0.25]
    """
    if isinstance(data, xr.Dataset):
        return save_dataset(data, path, fill, is_surface=True)
    return save_overlay(data, path, fill)
