"""A few features at a time, screened and made ready for least squares."""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Any

import numpy as np

from pdmt._threads import PIECE, map_on_threads, one_blas_thread, pieces
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.models._design import NOTHING_LEFT, Design

DOUBLE = float(np.finfo(float).eps)
# Values within this many units of their last place differ by rounding alone.
_ROUNDING_STEPS = 4
# Each read of data that are not in memory has a cost of its own.
_PIECES_PER_READ = 4


class Status(IntEnum):
    """Whether a feature is tested, or why not."""

    TESTED = 0
    # Not wanted, or all NaN, as the background of an image is.
    ABSENT = 1
    CONSTANT = 2
    INCOMPLETE = 3
    TOO_FEW = 4


@dataclass(frozen=True)
class Measurements:
    # Samples × features. It may be the user's own data, or a look-alike that makes columns on demand.
    values: Any
    # The relative rounding error of each feature, as it was stored.
    precision: Floats
    # The samples that the design kept; None for all.
    rows: Ints | None = None

    def columns(self, positions: Ints) -> Array:
        """The columns of these features, whose positions must increase. The result may be a view."""
        is_run = positions[-1] - positions[0] == positions.size - 1
        values = self.values[:, slice(positions[0], positions[-1] + 1) if is_run else positions]
        return values if self.rows is None else values[self.rows]

    def each_piece(self, work: Callable[[slice, Array], None], positions: Ints, per_feature: int) -> None:
        """Call ``work`` on threads with a slice of ``positions``, which increase, and those features' own columns.

        ``per_feature`` is how many numbers the work on one feature holds.
        """
        # The work on a piece has many short steps, and threads wait for each other unless the pieces are large.
        step = max(1, 4 * PIECE // per_feature)

        def read(slab: slice) -> None:
            values = self.columns(positions[slab])
            for piece in pieces(values.shape[1], step):
                work(slice(slab.start + piece.start, slab.start + piece.stop), values[:, piece])

        slabs = pieces(positions.size, step if isinstance(self.values, np.ndarray) else _PIECES_PER_READ * step)
        with one_blas_thread():
            map_on_threads(read, slabs, positions.size * len(self.values))


def as_doubles(values: Array) -> Floats:
    """Copy to float64. NumPy is slow along a short axis, so the longer is made contiguous unless both are long."""
    return np.array(values, float, order="C" if values.shape[1] >= min(16, len(values)) else "F")


def precision_of(dtype: Any) -> float:
    return max(DOUBLE, float(np.finfo(dtype).eps)) if dtype.kind == "f" else DOUBLE


def screen(values: Array, precision: Floats, allows_gaps: bool) -> tuple[Array, Floats]:
    """The `Status` of each column, and its largest value in size."""
    lowest = np.fmin.reduce(values, axis=0).astype(float)
    highest = (np.fmax if allows_gaps else np.maximum).reduce(values, axis=0).astype(float)
    sizes = np.maximum(np.abs(lowest), np.abs(highest))
    status = np.zeros(sizes.size, np.int8)
    with np.errstate(invalid="ignore", over="ignore"):
        status[highest - lowest <= _ROUNDING_STEPS * precision * sizes] = Status.CONSTANT
    status[~np.isfinite(sizes)] = Status.INCOMPLETE
    status[np.isnan(lowest)] = Status.ABSENT
    return status, sizes


@dataclass(frozen=True)
class Columns:
    # Samples × features, free of the design's absorbed means, and 0 in the gaps.
    values: Floats
    # 1 where a value was observed and 0 elsewhere; None if there are no gaps.
    present: Floats | None
    # What each column was divided by.
    unit: Any = 1.0
    # The most by which a value can have been rounded when it was stored.
    noise: Any = 0.0

    @classmethod
    def with_gaps(cls, values: Floats) -> "Columns":
        """Make the columns from values that are centred and scaled already, but still have NaN in their gaps."""
        missing = np.isnan(values)
        return cls(np.where(missing, 0.0, values), (~missing).astype(float)) if missing.any() else cls(values, None)

    @classmethod
    def centred(cls, values: Floats, sizes: Floats, precision: Floats, design: Design) -> "Columns":
        """Scale and centre the columns for least squares. ``values`` may be overwritten."""
        # A power of two keeps the squares in range, and rounds nothing.
        unit = np.ldexp(1.0, np.clip(np.frexp(sizes)[1], -1000, 1000))
        values *= 1 / unit
        if design.absorbed is not None:
            # Subtract one of the values first, so that a large offset costs no precision.
            values -= np.fmax.reduce(values, axis=0) if np.isnan(values[0]).any() else values[0].copy()
        bare = cls.with_gaps(values)
        if design.absorbed is not None:
            design.absorbed.centre(bare.values, bare.present)
        return cls(bare.values, bare.present, unit, precision * (sizes / unit) / 2)

    @property
    def n(self) -> Any:
        return len(self.values) if self.present is None else self.present.sum(axis=0)

    def exceed_rounding(self, left: Floats) -> Bools:
        """Whether the sums of squares that a null model leaves of the columns are more than rounding."""
        return left > np.maximum(NOTHING_LEFT**2 * squares(self.values), self.n * (2 * self.noise) ** 2)


def squares(stack: Floats) -> Floats:
    """The sum of the squares along the first axis."""
    return np.einsum("i...,i...->...", stack, stack)


def mix(matrix: Array, stack: Array) -> Floats:
    """Linear combinations of the layers of a stack."""
    return (matrix @ stack.reshape(len(stack), -1)).reshape(len(matrix), *stack.shape[1:])
