"""Neighbours by triangles: those of a given mesh, or those that join scattered points."""

import numpy as np
import scipy

from pdmt._types import Floats, Ints

# Points count as flat in a direction if their spread in it is below this share of their largest spread.
_FLAT = 1e-4
# Sensors on a head are all within this share of the radius from the sphere that fits them.
_OFF_SPHERE = 0.4


def edges_of_triangles(triangles: Ints) -> Ints:
    """A row for each side of each triangle."""
    return np.concatenate([triangles[:, [0, 1]], triangles[:, [1, 2]], triangles[:, [0, 2]]])


def delaunay_pairs(points: Floats) -> Ints:
    """A row for each pair of neighbours, among points on a line, in a plane or on a head."""
    centred = points - points.mean(axis=0)
    _, spreads, directions = np.linalg.svd(centred, full_matrices=False)
    rank = np.count_nonzero(spreads > _FLAT * spreads[0])
    flat = _flattened(centred / spreads[0]) if rank == 3 else centred @ directions[: max(rank, 1)].T
    if scipy.spatial.KDTree(flat).query_pairs(1e-6 * np.ptp(flat)):
        raise ValueError(
            "Some sensors share a position, so they cannot be triangulated. Give radius=, or take one type of sensor."
        )
    if rank < 2:
        order = flat[:, 0].argsort()
        return np.column_stack([order[:-1], order[1:]])
    return edges_of_triangles(scipy.spatial.Delaunay(flat).simplices)


def _flattened(points: Floats) -> Floats:
    """The azimuthal equidistant projection. Triangles in space would join sensors through the head."""
    design = np.column_stack([2 * points, np.ones(len(points))])
    outward = points - np.linalg.lstsq(design, (points**2).sum(axis=1), rcond=None)[0][:3]
    radii = np.linalg.norm(outward, axis=1)
    if np.abs(radii / radii.mean() - 1).max() > _OFF_SPHERE:
        raise ValueError("The sensors lie neither in a plane nor around a head. Give radius=, or positions in 2-D.")
    outward /= radii[:, None]
    # The first of these axes is the mean direction, and the others are at right angles to it.
    axes = np.linalg.svd(outward.mean(axis=0)[None])[2]
    top = axes[0] if axes[0] @ outward.mean(axis=0) >= 0 else -axes[0]
    across = outward @ axes[1:].T
    angles, bearings = np.arccos(np.clip(outward @ top, -1, 1)), np.arctan2(across[:, 1], across[:, 0])
    return angles[:, None] * np.column_stack([np.cos(bearings), np.sin(bearings)])
