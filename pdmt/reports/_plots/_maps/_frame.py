"""The frame of a map: slices side by side with their titles, the axes, and the sides of a brain."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdmt._checks import is_number
from pdmt._imports import import_extra
from pdmt._types import Array
from pdmt.labelled._containers._indexes import labels_along
from pdmt.labelled._images._affine import AFFINE, AXES
from pdmt.reports._plots._canvas import literal, open_axes
from pdmt.reports._plots._maps._view import View, numbers_along, step_along
from pdmt.reports._tables._cells import plain_number

# The low and the high end of the world's x and y, in NIfTI's convention.
_SIDES = {0: "LR", 1: "PA"}
_GLOBE = ({"lat", "lon"}, {"latitude", "longitude"})


@dataclass(frozen=True)
class Mosaic:
    """Where each slice lies in one picture, in cells of the data."""

    height: int
    width: int
    corners: list[tuple[int, int]]
    shape: tuple[int, int]

    @classmethod
    def of(cls, view: View) -> "Mosaic":
        count, height, width = view.tiles("shade").shape
        if view.through is None:
            return cls(height, width, [(0, 0)], (height, width))
        n_columns = count if count <= 3 else 2 if count == 4 else math.ceil(math.sqrt(1.5 * count))
        n_rows = math.ceil(count / n_columns)
        tall, wide = height + max(1, round(0.16 * height)), width + max(1, round(0.06 * width))
        corners = [((n_rows - 1 - at // n_columns) * tall, at % n_columns * wide) for at in range(count)]
        return cls(height, width, corners, (n_rows * tall, (n_columns - 1) * wide + width))

    def joined(self, tiles: Array) -> Array:
        """Join the tiles into one picture. Their resolution may be a whole multiple of the data's."""
        fine = tiles.shape[1] // self.height
        picture = np.full(np.multiply(self.shape, fine), np.nan if tiles.dtype.kind == "f" else 0, tiles.dtype)
        for tile, (bottom, left) in zip(tiles, self.corners, strict=True):
            picture[bottom * fine : (bottom + self.height) * fine, left * fine : (left + self.width) * fine] = tile
        return picture


def aspect_of(view: View) -> float | str:
    """The aspect ratio. Space keeps its proportions; time by frequency, say, fills the axes."""
    dims = (view.up, view.across)
    steps = [abs(step_along(view.data, dim)) for dim in dims]
    if not all(steps) or not (set(dims) <= set(AXES) or set(dims) in _GLOBE):
        return "auto"
    if view.space is not None and not view.space.is_upright and set(dims) <= set(AXES):
        steps *= np.linalg.norm(view.space.affine[:3, [AXES.index(str(dim)) for dim in dims]], axis=0)
    return float(steps[0] / steps[1])


def open_frame(ax: Any, view: View, mosaic: Mosaic, has_title: bool) -> Any:
    aspect = aspect_of(view)
    ratio = mosaic.shape[0] * aspect / mosaic.shape[1] if isinstance(aspect, float) else 0.65
    width = 7.0 if len(mosaic.corners) > 1 else 6.0
    margins = 0.1 + 0.4 * has_title + 0.5 * (view.through is None or view.space is None)
    ax = open_axes(ax, (width, float(np.clip(margins + (width - 1.2) * ratio, 2.2, width + 0.5))))
    if view.through is None:
        _label_axis(ax.xaxis, view, view.across)
        _label_axis(ax.yaxis, view, view.up)
    else:
        for number, (bottom, left) in enumerate(mosaic.corners):
            place = (left + mosaic.width / 2 - 0.5, bottom + 1.02 * mosaic.height - 0.3)
            ax.text(*place, _slice_title(view, number), ha="center", va="bottom", fontsize="small")
        ax.set(xticks=[], yticks=[])
        ax.spines[:].set_visible(False)
    if not _mark_sides(ax, view, mosaic) and view.through is not None:
        ax.set(xlabel=_span(view, view.across), ylabel=_span(view, view.up))
    return ax


def _mark_sides(ax: Any, view: View, mosaic: Mosaic) -> bool:
    """Mark left and right, unless the header leaves the orientation open: a guess would be wrong half the time."""
    axis = view.world_axis(view.across)
    if axis is None or axis not in _SIDES or view.data[AFFINE].attrs.get("orientation") == "unknown":
        return False
    # Once in each row: between two slices, the R of one would stand beside the L of the next.
    for bottom, left in (corner for corner in mosaic.corners if corner[1] == 0):
        for letter, share, side in zip(_SIDES[axis], (0.02, 0.98), ("left", "right"), strict=True):
            place = (left + share * mosaic.width - 0.5, bottom + 0.98 * mosaic.height - 0.5)
            box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1}
            ax.text(*place, letter, ha=side, va="top", fontsize="small", fontweight="bold", bbox=box, zorder=6)
    return True


def _slice_title(view: View, number: int) -> str:
    data, through, axis = view.data, view.through, view.world_axis(view.through)
    if view.space is None or axis is None or view.space.is_upright:
        return f"{literal(through)} = {_tick(labels_along(data, through)[number])}{_unit(view, through, ' {}')}"
    # The labels are voxel indices, so the title gives the place in the world of the slice's centre.
    centre = view.space.millimetres([[float(data.isel({through: number})[name].mean())] for name in AXES])
    is_level = np.count_nonzero(view.space.affine[axis, :3]) == 1
    return f"{AXES[axis]} {'=' if is_level else '≈'} {_tick(round(float(centre[axis, 0]), 1) + 0.0)} mm"


def _tick(label: Any) -> str:
    return plain_number(label, 6).replace("-", "−") if is_number(label) else literal(label).removesuffix(" 00:00:00")


def _unit(view: View, dim: Hashable, template: str) -> str:
    unit = view.data[dim].attrs.get("units")
    return template.format(literal(unit).replace("degrees_north", "°N").replace("degrees_east", "°E")) if unit else ""


def _span(view: View, dim: Hashable) -> str:
    first, last = (_tick(label) for label in labels_along(view.data, dim)[[0, -1]])
    return f"{literal(dim)} ({first} to {last}{_unit(view, dim, ' {}')})"


def _label_axis(axis: Any, view: View, dim: Hashable) -> None:
    """Label an axis. The image is drawn by position, so text and uneven coordinates need no special case."""
    index, numbers, step = labels_along(view.data, dim), numbers_along(view.data, dim), step_along(view.data, dim)
    ticker = import_extra("matplotlib.ticker", "plot")
    if numbers is not None and len(index) > 8 and step:
        ticks = ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(numbers.min(), numbers.max())
        ticks = ticks[(ticks >= numbers.min()) & (ticks <= numbers.max())]
        axis.set_ticks((ticks - numbers[0]) / step, [_tick(round(tick, 12) + 0.0) for tick in ticks])
    else:
        places = np.arange(0, len(index), math.ceil(len(index) / (8 if axis.axis_name == "x" else 20)))
        labels = [_tick(label) for label in index[places]]
        is_long = axis.axis_name == "x" and max(map(len, labels)) > 6
        axis.set_ticks(places, labels, **({"rotation": 30, "ha": "right"} if is_long else {}))
    axis.set_label_text(f"{literal(view.data[dim].attrs.get('long_name', dim))}{_unit(view, dim, ' ({})')}")
