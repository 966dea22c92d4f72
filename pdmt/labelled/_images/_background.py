"""Telling the background of images from their data, and warning where a mask may get that wrong."""

from typing import NamedTuple

import numpy as np
import scipy

from pdmt._messages import counted, warn
from pdmt._types import Array, Bools

# A p-value this small has underflowed, or has a neighbour that has, in single precision.
_NEAR_UNDERFLOW = 1e-30
_BLOCK = 48 * 2**20


class _Volume(NamedTuple):
    """Which voxels have data and which are NaN, as packed bits, and the values of the first."""

    present: Array
    missing: Array
    values: Array


class Coverage:
    """The volumes of a stack without their background, and how many of them have each voxel."""

    def __init__(self, region: Bools, count: int) -> None:
        self.region, self.volumes = region, list[_Volume]()
        self._count, self._rooms = count, dict[np.dtype, Array]()
        self.n_present = np.zeros(region.shape, np.int32)
        # Where some volume has a patch of zeros, which is likely to be no measurement.
        self.lacking = np.zeros(region.shape, bool)
        # In maps of lesions or of counts, 0 is a value like any other.
        self.are_counts = True
        self.first = np.zeros(0)
        self.step = 0.0

    def add(self, values: Array, step: float) -> None:
        zero, missing = values == 0, np.isnan(values)
        patches = _in_patches(zero)
        # Rounding to scaled integers makes lone zeros out of small values.
        present = ~(patches if step else zero) & ~missing & self.region
        kept = self._kept(values[present])
        if not self.volumes:
            self.first, self.step = values, step
        self.volumes.append(_Volume(np.packbits(present), np.packbits(missing), kept))
        self.n_present += present
        self.lacking |= patches
        self.are_counts = self.are_counts and _are_counts(kept)

    def _kept(self, values: Array) -> Array:
        """Copy into a block of memory that the volumes share.

        The system reclaims a large block, but not many small ones.
        """
        room = self._rooms.get(values.dtype, values[:0])
        if values.size > room.size:
            n_volumes = min(self._count - len(self.volumes), 1 + _BLOCK // values.nbytes)
            room = np.empty(values.size * n_volumes, values.dtype)
        kept, self._rooms[values.dtype] = room[: values.size], room[values.size :]
        kept[:] = values
        return kept

    def inside(self, rule: str | None) -> Bools:
        if rule == "common":
            inside = self.n_present == len(self.volumes)
        else:
            inside = self.n_present > 0 if rule == "nonzero" else self.region
        if rule != "common" and not self.are_counts:
            _warn_of_partial_coverage(self.lacking & (self.n_present > 0))
        if rule is not None and len(self.volumes) == 1:
            _warn_of_holes(self.first, inside, self.region, self.step)
        if not inside.any():
            warn("The mask keeps no voxel, so all the values are NaN. Check the mask and the images.")
        return inside

    def rows(self, inside: Bools) -> Array:
        """A row for each voxel inside and a last one of NaN, and a column per volume."""
        dtype = np.result_type(np.float32, *{volume.values.dtype for volume in self.volumes})
        places = np.flatnonzero(inside)
        rows = np.full((places.size + 1, len(self.volumes)), np.nan, dtype)
        for number, volume in enumerate(self.volumes):
            whole = np.zeros(inside.size, dtype)
            whole[np.unpackbits(volume.missing, count=inside.size).view(bool)] = np.nan
            whole[np.unpackbits(volume.present, count=inside.size).view(bool)] = volume.values
            rows[:-1, number] = whole[places]
        return rows


class Gaps:
    """Where some volumes of a stack that has no mask have data, and others a patch of zeros."""

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.present, self.lacking, self.are_counts = np.zeros(shape, bool), np.zeros(shape, bool), True

    @classmethod
    def of_stack(cls, stack: Array) -> "Gaps":
        """The volumes lie along the last axis. Most stacks have no voxel that is 0 in only some, which shows fast."""
        gaps, n_zeros = cls(stack.shape[:-1]), np.array([np.sum(plane == 0, axis=-1) for plane in _planes(stack)])
        if ((n_zeros > 0) & (n_zeros < stack.shape[-1])).any():
            for values in np.moveaxis(stack, -1, 0):
                gaps.add(np.ascontiguousarray(values))
        return gaps

    def add(self, values: Array) -> None:
        if values.dtype.kind not in "fiu":
            return
        zero = values == 0
        present = ~zero & ~np.isnan(values)
        self.present |= present
        self.lacking |= _in_patches(zero)
        self.are_counts = self.are_counts and _are_counts(values[present])

    def warn(self) -> None:
        if not self.are_counts:
            _warn_of_partial_coverage(self.lacking & self.present)


def _planes(stack: Array) -> Array:
    """Pieces that are small enough to compare without much memory. Values that are no numbers have none."""
    return stack[:0] if stack.dtype.kind not in "fiu" else stack if stack.ndim > 2 else stack[None]


def _are_counts(values: Array) -> bool:
    return bool(values.max(initial=0) < 256 and (values == np.round(values)).all())


def _in_patches(zero: Bools) -> Bools:
    """The zeros that have another beside them."""
    patches = np.zeros(zero.shape, bool)
    for axis in range(zero.ndim):
        along, marked = np.moveaxis(zero, axis, 0), np.moveaxis(patches, axis, 0)
        pairs = along[1:] & along[:-1]
        marked[1:] |= pairs
        marked[:-1] |= pairs
    return patches


def _warn_of_partial_coverage(partial: Bools) -> None:
    if not partial.any() or not _has_gap(partial):
        return
    warn(
        f"In {counted(int(partial.sum()), 'voxel')} some images have data and others have 0, as outside their field of "
        "view. Those zeros would be tested as measurements. Use mask='common', or mask=[your_mask, 'common'], to keep "
        "what all images have. If 0 is a measurement, say so with mask=False, and give any mask to the test as where=."
    )


def _has_gap(partial: Bools) -> bool:
    """Whether the zeros are a gap in the field of view, and not just a few small values that were rounded to 0."""
    labels, _ = scipy.ndimage.label(partial)
    return bool(np.bincount(labels[partial]).max() > 3)


def _warn_of_holes(values: Array, inside: Bools, region: Bools, step: float) -> None:
    """Warn of zeros that a mask drops from a map of p-values, since they may be the strongest results."""
    kept = values[inside]
    if not (kept.size and 0 <= kept.min() < kept.max() <= 1):
        return
    dropped = (values == 0) & region & ~inside
    strongest = inside & (values <= max(_NEAR_UNDERFLOW, 2 * step))
    suspect = dropped & scipy.ndimage.binary_dilation(strongest)
    if values.ndim > 1:
        # Ventricles are holes too, but the p-values around them are not small as a rule.
        holes = scipy.ndimage.binary_fill_holes(inside) & dropped
        labels, count = scipy.ndimage.label(holes)
        rims = np.where(inside, scipy.ndimage.grey_dilation(labels, 3), 0)
        if count:
            typical = np.atleast_1d(scipy.ndimage.median(values[rims > 0], rims[rims > 0], np.arange(1, count + 1)))
            suspect |= np.append(False, typical < 0.05)[labels]
    if suspect.any():
        warn(
            f"The mask drops {counted(int(suspect.sum()), 'voxel')} of value 0 amid small values. If this is a map "
            "of p-values, they may be the strongest results, too small for the file to hold. Give the mask as an "
            "image, or read the map of the statistic and use .mt.pvalues()."
        )
