"""The colours of a map, and the marks on its discoveries."""

import math
from typing import Any

import numpy as np

from pdmt._imports import import_extra
from pdmt._types import Array, Bools, Floats, Ints
from pdmt.reports._plots._canvas import COLOURS, FRAME, GREY

# Neither end is white, which is for what was not tested, nor the black of the marks.
_BLUE_TO_ORANGE = ["#0B4F8A", "#5FA8DB", "#E6E6E6", "#F5A04C", "#B53A00"]
_FADED, _GROUND = 0.4, "#ECECEC"
_MOST_DOTS = 90
_IMAGE = {"origin": "lower", "interpolation": "nearest"}


def _colour_scale(colours: list[str]) -> Any:
    return import_extra("matplotlib.colors", "plot").LinearSegmentedColormap.from_list("pdmt", colours)


def paint_background(ax: Any, picture: Floats, shape: tuple[int, int], aspect: float | str) -> None:
    low, high = np.nanquantile(picture, [0.01, 0.995]) if np.isfinite(picture).any() else (0, 1)
    extent = (-0.5, shape[1] - 0.5, -0.5, shape[0] - 0.5)
    greys = _colour_scale(["#505050", "#F4F4F4"])
    ax.imshow(picture, greys, vmin=low, vmax=high, extent=extent, aspect=aspect, zorder=-1, **_IMAGE)


def paint_values(
    ax: Any, picture: Floats, label: str, aspect: float | str, vivid: Bools | None, is_over_anatomy: bool
) -> None:
    """Colour the values. If ``vivid`` cells are given, all others are faded."""
    finite = picture[np.isfinite(picture)]
    low, high = (float(finite.min()), float(finite.max())) if finite.size else (0.0, 0.0)
    limit = max(-low, high) or 1.0
    if low < 0:
        colours, low, high = _BLUE_TO_ORANGE, -limit, limit
    else:
        # Values far from 0, such as temperatures in kelvin, would all have one colour.
        colours, low, high = _BLUE_TO_ORANGE[2:], low if high / 2 < low < high else 0.0, limit
    clipped = np.clip(picture, low, high)
    opacity = np.where(vivid, 1.0, _FADED) if vivid is not None else np.ones(picture.shape)
    if is_over_anatomy:
        # The smaller a value, the more of the anatomy shows through it.
        sizes = np.nan_to_num(np.abs(clipped - max(low, 0)))
        faded = np.zeros(picture.shape, bool) if vivid is None else ~vivid
        clear = sizes.max() / 2 if vivid is None else sizes.max(initial=0, where=faded) * 0.8
        opacity *= np.where(False if vivid is None else vivid, 1.0, np.minimum(sizes / (clear or 1), 1) ** 2)
    shown = ax.imshow(clipped, _colour_scale(colours), vmin=low, vmax=high, alpha=opacity, aspect=aspect, **_IMAGE)
    if vivid is not None and not is_over_anatomy:
        # What is faded must still stand out from what was not tested.
        tested = np.where(np.isnan(picture), np.nan, 0.0)
        ax.imshow(tested, _colour_scale([_GROUND] * 2), aspect=aspect, zorder=-1, **_IMAGE)
    extend = ("neither", "max", "min", "both")[np.isposinf(picture).any() + 2 * np.isneginf(picture).any()]
    bar = ax.figure.colorbar(shown, ax=ax, label=label, shrink=0.7, aspect=22, extend=extend)
    bar.outline.set_visible(False)
    if vivid is not None:
        bar.ax.axvspan(0, 0.5, color=_GROUND, alpha=1 - _FADED, linewidth=0)


def paint_labels(ax: Any, picture: Floats, label: str, aspect: float | str, is_over_anatomy: bool) -> None:
    """A colour for each of the largest sets, and grey for the others. 0 is no set."""
    matplotlib, patches = import_extra("matplotlib", "plot"), import_extra("matplotlib.patches", "plot")
    palette = [*COLOURS, "#F0E442", "#882255", "#332288", "#999933", "#117733", "#663300"]
    names, sizes = np.unique(picture[np.nan_to_num(picture) != 0], return_counts=True)
    coloured = sorted(names[np.argsort(-sizes, kind="stable")[: len(palette)]], key=lambda name: (name < 0, abs(name)))
    keys = dict(zip((f"{name:.0f}".replace("-", "−") for name in coloured), palette, strict=False))
    rgba = np.zeros((*picture.shape, 4))
    rgba[~np.isnan(picture)] = matplotlib.colors.to_rgba(GREY)
    rgba[picture == 0] = matplotlib.colors.to_rgba("#E6E6E6", 0 if is_over_anatomy else 1)
    for name, colour in zip(coloured, palette, strict=False):
        rgba[picture == name] = matplotlib.colors.to_rgba(colour)
    ax.imshow(rgba, aspect=aspect, **_IMAGE)
    keys |= {"Others": GREY} if names.size > len(palette) else {}
    handles = [patches.Patch(color=colour, label=name) for name, colour in keys.items()]
    if handles:
        ax.legend(handles=handles, title=label, loc="center left", bbox_to_anchor=(1.01, 0.5), **FRAME)
    else:
        ax.set_title(f"{label}: none", fontsize="medium")


def outline(ax: Any, found: Bools, width: float) -> None:
    """Outline the cells along their edges. A contour would cut their corners."""
    padded = np.pad(found, 1)
    rows, columns = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    upright = _segments(columns, rows, 0, 1)
    rows, columns = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    points = np.concatenate([upright, _segments(columns, rows, 1, 0)])
    width *= 1 if max(found.shape) <= 300 else 0.5
    style = {"color": "black", "linewidth": width, "solid_capstyle": "projecting", "rasterized": len(points) > 60_000}
    ax.plot(*points.T, scalex=False, scaley=False, **style)


def _segments(columns: Ints, rows: Ints, across: int, up: int) -> Array:
    """Line segments from the lower left corner of each cell, with a NaN after each to break the line."""
    starts = np.column_stack([columns, rows]) - 0.5
    return np.stack([starts, starts + np.array([across, up]), np.full(starts.shape, np.nan)], axis=1).reshape(-1, 2)


def stipple(ax: Any, found: Bools) -> None:
    """A dot on each discovery. On a fine grid, each block of cells has a dot on one of its discoveries, if any."""
    block = math.ceil(max(found.shape) / _MOST_DOTS)
    rows, columns = np.nonzero(found)
    by_centrality = np.argsort(np.abs(rows % block - block // 2) + np.abs(columns % block - block // 2), kind="stable")
    blocks = (rows // block * found.shape[1] + columns // block)[by_centrality]
    kept = by_centrality[np.unique(blocks, return_index=True)[1]]
    size = float(np.clip(110 * block / max(found.shape), 1.3, 4))
    style = {"color": "black", "marker": "o", "markersize": size, "markeredgewidth": 0, "linestyle": "none"}
    ax.plot(columns[kept], rows[kept], scalex=False, scaley=False, **style)
