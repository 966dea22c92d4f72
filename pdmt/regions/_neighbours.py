"""Matrices for ``adjacency=``: from the triangles of a surface, and from the positions of sensors."""

import os
import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import scipy
import xarray as xr

from pdmt._checks import check_number
from pdmt._imports import import_extra
from pdmt._messages import listing, quote, warn
from pdmt._types import Array, Ints
from pdmt.spatial._triangles import delaunay_pairs, edges_of_triangles

# How the names of files tell the hemispheres apart.
_HEMISPHERES = {"left": {"left", "lh", "l", "hemi-l"}, "right": {"right", "rh", "r", "hemi-r"}}


def mesh(faces: Any) -> Any:
    """Make the vertices of a surface neighbours where a triangle joins them.

    Parameters
    ----------
    faces : array, path, GIFTI image, or a list or dict of them
        Three vertex numbers per row, counted from 0; or a GIFTI or FreeSurfer surface, which needs the extra
        ``neuro``. The vertices of several surfaces, such as two hemispheres, follow each other in the order given.
        Of a dict with the keys "left" and "right", the left comes first, as in ``from_surface``.

    Returns
    -------
    scipy.sparse.csr_array
        Symmetric and boolean, for ``adjacency={"vertex": ...}``.

    Examples
    --------
    >>> pdmt.regions.mesh([[0, 1, 2], [1, 2, 3]]).toarray().astype(int)
    array([[0, 1, 1, 0],
           [1, 0, 1, 1],
           [1, 1, 0, 1],
           [0, 1, 1, 0]])
    """
    if isinstance(faces, Mapping) and set(faces) == set(_HEMISPHERES):
        faces = {side: faces[side] for side in _HEMISPHERES}
    is_several = isinstance(faces, list | tuple) and len(faces) > 0 and not all(map(_is_one_row, faces))
    surfaces = list(faces.values()) if isinstance(faces, Mapping) and faces else faces if is_several else [faces]
    if [_named_side(surface) for surface in surfaces] == ["right", "left"]:
        warn(
            "By their names, faces has the right hemisphere first, but from_surface puts the left first. Swap them. "
            "If your data do have the right first, give the loaded surfaces."
        )
    pairs, n_vertices = [], 0
    for surface in surfaces:
        triangles, count = _read_surface(surface)
        pairs.append(edges_of_triangles(triangles) + n_vertices)
        n_vertices += count
    return _symmetric(np.concatenate(pairs), n_vertices)


def _named_side(surface: Any) -> str | None:
    name = os.path.basename(surface) if isinstance(surface, str | os.PathLike) else ""
    words = set(re.split("[._]", name.lower()))
    return next((side for side, marks in _HEMISPHERES.items() if words & marks), None)


def _is_one_row(item: Any) -> bool:
    is_sequence = isinstance(item, list | tuple) or (isinstance(item, np.ndarray) and item.ndim > 0)
    return is_sequence and all(map(np.isscalar, item))


def _read_surface(surface: Any) -> tuple[Ints, int]:
    """Its triangles, and its number of vertices."""
    points, faces = _points_and_faces(surface)
    triangles = np.asarray(faces)
    is_shaped = triangles.ndim == 2 and triangles.shape[1] == 3 and triangles.size and triangles.dtype.kind in "iuf"
    if not (is_shaped and (np.isfinite(triangles) & (triangles >= 0) & (triangles == np.round(triangles))).all()):
        raise ValueError(
            f"faces must have three vertex numbers in each row, or be a surface or its file, not {quote(surface)}. "
            "Give the triangles, not the coordinates of the vertices."
        )
    if points is None and triangles.min() == 1:
        raise ValueError("faces never uses vertex 0, so it seems to count from 1, as MATLAB does. Subtract 1.")
    count = int(triangles.max()) + 1 if points is None else len(points)
    if triangles.max() >= count:
        raise ValueError(f"faces uses vertex {int(triangles.max()):,}, but the surface has only {count:,} vertices.")
    return triangles.astype(np.int64), count


def _points_and_faces(surface: Any) -> tuple[Any, Any]:
    if isinstance(surface, str | os.PathLike):
        nibabel, path = import_extra("nibabel", "neuro"), os.path.expanduser(surface)
        if not path.lower().endswith((".gii", ".gii.gz")):
            try:
                return nibabel.freesurfer.read_geometry(path)
            except (ValueError, IndexError) as error:
                raise ValueError(
                    f"{quote(path)} is no GIFTI or FreeSurfer surface. Give one such as lh.pial."
                ) from error
        surface = nibabel.load(path)
    if hasattr(surface, "darrays"):
        points, faces = (surface.get_arrays_from_intent(intent) for intent in ("pointset", "triangle"))
        if len(faces) != 1:
            raise ValueError(
                "The GIFTI image holds no single set of triangles. Give the surface, not an overlay on it."
            )
        return points[0].data if points else None, faces[0].data
    # As nilearn's meshes have.
    return getattr(surface, "coordinates", None), getattr(surface, "faces", surface)


def _symmetric(pairs: Ints, size: int) -> Any:
    rows, columns = np.concatenate([pairs, pairs[:, ::-1]])[np.tile(pairs[:, 0] != pairs[:, 1], 2)].T
    return scipy.sparse.csr_array((np.ones(rows.size, bool), (rows, columns)), shape=(size, size))


def sensors(positions: Any, radius: float | None = None) -> Any:
    """Make sensors neighbours by Delaunay triangulation, or where they lie within a radius.

    Parameters
    ----------
    positions : DataFrame, dict, DataArray or array
        A row of two or three coordinates for each sensor. For triangulation, sensors on a head are first projected
        onto a plane, around their mean direction from the centre of the sphere that fits them best.
    radius : float, optional
        The largest distance between neighbours, in the unit of the positions.

    Returns
    -------
    DataFrame or scipy.sparse.csr_array
        Symmetric and boolean, for ``adjacency=``. A DataFrame, which is matched by label, if the sensors have names.

    Examples
    --------
    >>> pdmt.regions.sensors({"Fz": (0, 1), "Cz": (0, 0), "Pz": (0, -1)})
           Fz     Cz     Pz
    Fz  False   True  False
    Cz   True  False   True
    Pz  False   True  False
    """
    points, names = _read_positions(positions)
    if radius is None:
        pairs = delaunay_pairs(points)
    else:
        # On a regular grid, the spacing itself must count as within the radius.
        reach = max(check_number("radius", radius), 0) * (1 + 1e-9)
        pairs = scipy.spatial.KDTree(points).query_pairs(reach, output_type="ndarray")
        if len(points) > 4 and len(pairs) == len(points) * (len(points) - 1) // 2:
            raise ValueError(f"radius={radius:g} makes all sensors neighbours. Give it in the unit of the positions.")
        if len(points) > 1 and not len(pairs):
            raise ValueError(f"radius={radius:g} makes no sensors neighbours. Give it in the unit of the positions.")
    matrix = _symmetric(pairs, len(points))
    return matrix if names is None else pd.DataFrame(matrix.toarray(), names, names)


def _read_positions(positions: Any) -> tuple[Array, pd.Index | None]:
    try:
        if isinstance(positions, Mapping):
            positions = pd.DataFrame(list(map(tuple, positions.values())), list(positions))
        elif isinstance(positions, xr.DataArray):
            positions = positions.to_pandas()
        points = np.asarray(positions, float)
    except (TypeError, ValueError):
        points = np.zeros(0)
    if points.ndim != 2 or points.shape[1] not in (2, 3) or not len(points):
        raise ValueError(
            f"positions must have a row of two or three numbers for each sensor, not {quote(positions)}. In a "
            "DataFrame, make the names the index."
        )
    is_named = isinstance(positions, pd.DataFrame) and not isinstance(positions.index, pd.RangeIndex)
    names = positions.index if is_named else pd.RangeIndex(len(points))
    if not names.is_unique:
        raise ValueError(f"positions names {listing(names[names.duplicated()])} twice. Give each sensor one row.")
    if (unplaced := ~np.isfinite(points).all(axis=1)).any():
        raise ValueError(f"positions has no place for {listing(names[unplaced])}. Drop these sensors, or place them.")
    return points, names if is_named else None
