"""Where the voxels of an array are.

The scalar coordinate ``affine`` holds the affine of the image that was read, as JSON, and never changes. The
coordinates x, y and z say which of that image's voxels are present. xarray carries all four through its operations.
"""

import json
import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from pdmt._types import Floats
from pdmt.labelled._images._surface import refuse_other_hemisphere

AXES = ("x", "y", "z")
AFFINE = "affine"
MILLIMETRES = {"mm": 1.0, "meter": 1e3, "micron": 1e-3}
# Two voxels this close, as a share of their size, are the same: headers hold float32.
_SAME_VOXEL = 1e-2


@dataclass(frozen=True)
class Space:
    # From the indices of a voxel to its place in the world.
    affine: Floats
    unit: str = "mm"

    @property
    def is_upright(self) -> bool:
        """Whether the axes run along the world's. Labels are then places in the world, and otherwise indices."""
        linear = self.affine[:3, :3]
        return bool(np.count_nonzero(linear) == np.count_nonzero(linear.diagonal()) == 3)

    @property
    def _to_labels(self) -> Floats:
        return self.affine if self.is_upright else np.eye(4)

    @property
    def to_millimetres(self) -> Floats:
        """The affine that takes the indices of a voxel to its place in millimetres."""
        return np.diag([*[MILLIMETRES[self.unit]] * 3, 1.0]) @ self.affine

    def coordinates(self, shape: tuple[int, ...], attrs: dict[str, Any]) -> dict[str, xr.Variable]:
        text = json.dumps({"matrix": self.affine[:3].tolist(), "unit": self.unit})
        coordinates = {}
        for axis, name in enumerate(AXES):
            labels: Any = np.arange(shape[axis])
            if self.is_upright:
                step, origin = self.affine[axis, axis], self.affine[axis, 3]
                # Rounded, so that a voxel at 2.4 is not at float32's 2.4000001.
                labels = np.round(origin + step * labels, 4 - math.floor(math.log10(abs(step)))) + 0.0
            coordinates[name] = xr.Variable(name, labels, {"units": self.unit if self.is_upright else "voxel"})
        return {**coordinates, AFFINE: xr.Variable((), np.array(text, dtype=object), attrs)}

    def indices(self, axis: int, labels: Any) -> Floats:
        """Indices in the image that was read. They are whole unless the array was interpolated or coarsened."""
        indices = (np.asarray(labels, float) - self._to_labels[axis, 3]) / self._to_labels[axis, axis]
        return np.where(np.abs(indices - np.round(indices)) < _SAME_VOXEL / 10, np.round(indices), indices)

    def millimetres(self, labels: list[Any]) -> Floats:
        """The place of each voxel, a row per axis, from its labels along x, y and z."""
        if self.is_upright:
            return np.array(labels, float) * MILLIMETRES[self.unit]
        return self.to_millimetres[:3, :3] @ np.array(labels, float) + self.to_millimetres[:3, 3:]

    def first_and_step(self, axis: int, labels: Any) -> tuple[float, float]:
        indices = self.indices(axis, labels).reshape(-1)
        step = (indices[-1] - indices[0]) / (indices.size - 1) if indices.size > 1 else 1.0
        if not indices.size or step == 0 or (np.abs(np.diff(indices) - step) > _SAME_VOXEL * abs(step)).any():
            raise ValueError(
                f"The voxels along {AXES[axis]!r} are not evenly spaced, or there are none, so they form no grid. "
                "Select with slices, or mask with .where() without drop=True."
            )
        return indices[0], step


def without_rounding(affine: Floats, shape: tuple[int, ...]) -> Floats:
    """The affine with zeros for a tilt so slight that it moves no voxel, as rounding leaves in a header."""
    linear = affine[:3, :3]
    is_slight = np.abs(linear) * max(*shape[:3], 100) < _SAME_VOXEL / 4 * np.linalg.norm(linear, axis=1, keepdims=True)
    if np.count_nonzero(~is_slight) != 3:
        return affine
    return np.where(np.pad(is_slight, (0, 1)), 0.0, affine)


def space_of(array: xr.DataArray) -> Space | None:
    """The space of an array. None if it did not come from an image, or has lost its affine."""
    if AFFINE not in array.coords:
        return None
    texts = set(map(str, array.coords.variables[AFFINE].to_numpy().reshape(-1).tolist()))
    if not texts or not all(text.startswith('{"matrix": ') for text in texts):
        return None
    if len(texts) > 1:
        raise ValueError("The array joins images on different grids. Resample them to one grid, and read them again.")
    stored = json.loads(texts.pop())
    return Space(np.array([*stored["matrix"], [0.0, 0.0, 0.0, 1.0]]), stored["unit"])


def on_grid_of(array: xr.DataArray, value: xr.DataArray, argument: str) -> xr.DataArray:
    """The value with the array's labels for the same voxels. Raises if both are images, and their voxels differ."""
    refuse_other_hemisphere(array, value, argument)
    ours, theirs = space_of(array), space_of(value)
    if ours is None or theirs is None:
        return value
    # From their indices to ours. Each of our axes may run along any one of theirs.
    change = np.linalg.solve(ours.to_millimetres, theirs.to_millimetres)
    partners = np.abs(change[:3, :3]).argmax(axis=1).tolist()
    linear = change[:3, partners]
    shear = np.abs(linear - np.diag(linear.diagonal())).sum(axis=1).max() * max(value.shape, default=1)
    matches = len(set(partners)) == 3 and shear < _SAME_VOXEL
    relabelled = {}
    for axis, (name, partner) in enumerate(zip(AXES, partners, strict=True)):
        their_name = AXES[partner]
        if name not in array.coords or their_name not in value.coords or value[their_name].ndim < array[name].ndim:
            continue
        labels, their_labels = array[name].to_numpy().reshape(-1), value[their_name].to_numpy().reshape(-1)
        wanted = ours.indices(axis, labels)
        found = linear[axis, axis] * theirs.indices(partner, their_labels) + change[axis, 3]
        matches &= wanted.size == found.size and np.allclose(np.sort(wanted), np.sort(found), 0, _SAME_VOXEL)
        if matches and their_name in value.dims:
            relabelled[their_name] = np.empty_like(labels)
            relabelled[their_name][found.argsort(kind="stable")] = labels[wanted.argsort(kind="stable")]
    if not matches:
        raise ValueError(
            f"{argument} is on another grid than the data: it has {_describe(value, theirs)}, and the data have "
            f"{_describe(array, ours)}. Slice both alike, or resample it first, as with nilearn's "
            "resample_to_img(..., interpolation='nearest')."
        )
    names = {AXES[partner]: name for name, partner in zip(AXES, partners, strict=True) if AXES[partner] != name}
    return value.assign_coords(relabelled).rename({old: new for old, new in names.items() if old in value.coords})


def _describe(array: xr.DataArray, space: Space) -> str:
    labels = [array[name].to_numpy().reshape(-1) if name in array.coords else np.zeros(1) for name in AXES]
    shape = " × ".join(str(each.size) for each in labels)
    if not all(each.size for each in labels):
        return f"{shape} voxels"
    first, last = (
        ", ".join(f"{at:g}" for at in space.millimetres([each[[end]] for each in labels])[:, 0]) for end in (0, -1)
    )
    return f"{shape} voxels from ({first}) to ({last}) mm"
