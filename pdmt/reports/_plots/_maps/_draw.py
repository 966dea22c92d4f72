"""One call of ``map``."""

from dataclasses import replace
from typing import Any

import numpy as np

from pdmt._checks import check_choice
from pdmt._messages import counted
from pdmt._types import Floats
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.labelled._record._record import rate_of
from pdmt.reports._plots._canvas import set_title
from pdmt.reports._plots._legends import discoveries_label, is_edited, promise
from pdmt.reports._plots._maps._background import anatomy_tiles, is_on_its_own_grid
from pdmt.reports._plots._maps._frame import Mosaic, aspect_of, open_frame
from pdmt.reports._plots._maps._layers import Layers
from pdmt.reports._plots._maps._paint import outline, paint_background, paint_labels, paint_values, stipple
from pdmt.reports._plots._maps._view import View, choose_view
from pdmt.reports._stored import StoredResult

_MARKS = {"fade": "In full colour", "stipple": "Stippled", "outline": "Outlined"}


def plot_map(layers: Layers, dim: Any, slices: Any, background: Any, mark: Any, ax: Any) -> Any:
    mark = _settled_mark(layers, mark)
    view, anatomy = _view_and_anatomy(layers, dim, slices, background)
    if view.through is not None:
        view, anatomy = _cropped(view, anatomy)
    mosaic, aspect = Mosaic.of(view), aspect_of(view)
    ax = open_frame(ax, view, mosaic, layers.result is not None)
    shade, found = mosaic.joined(view.tiles("shade")), mosaic.joined(view.tiles("found"))
    if layers.are_labels:
        paint_labels(ax, shade, layers.label, aspect, anatomy is not None)
    else:
        paint_values(ax, shade, layers.label, aspect, found if mark == "fade" else None, anatomy is not None)
    if anatomy is not None:
        paint_background(ax, mosaic.joined(anatomy), mosaic.shape, aspect)
    if layers.result is not None:
        if mark == "stipple":
            stipple(ax, found)
        else:
            outline(ax, found, 0.9 if mark == "outline" else 0.6)
        set_title(ax, f"{_MARKS[mark]}: {_what_is_marked(layers.result, view)}")
    return ax


def _what_is_marked(result: StoredResult, view: View) -> str:
    """The words for what is marked. For a claim about clusters, a count of voxels would pass for one of discoveries."""
    assert result.reject is not None
    if is_edited(result) or rate_of(result.record).is_about_each_test:
        return discoveries_label(result, int(view.tiles("found").sum()))
    if "cluster" not in result.extras:
        return f"significant regions{'' if result.reject.any() else ', of which there are none'} ({promise(result)})"
    n_shown = np.count_nonzero(np.unique(view.tiles("cluster")))
    total = np.unique(result.extras["cluster"][result.reject]).size
    part = "" if n_shown == total else f"{n_shown:,} of "
    scope = "" if result.change is None else " in this part"
    return f"{part}{counted(total, 'significant cluster')}{scope} ({promise(result)})"


def _settled_mark(layers: Layers, mark: Any) -> str:
    if mark is None:
        return "" if layers.result is None else "outline" if layers.are_labels else "fade"
    check_choice("mark", mark, _MARKS)
    if layers.result is None:
        raise ValueError("mark= marks the discoveries of a correction, and there are none. Call .mt.adjust() first.")
    if layers.are_labels and mark == "fade":
        raise ValueError("Labels cannot be faded, as their colours would change. Use mark='outline' or 'stipple'.")
    return str(mark)


def _view_and_anatomy(layers: Layers, dim: Any, slices: Any, background: Any) -> tuple[View, Floats | None]:
    if background is None or (is_on_its_own_grid(background) and not layers.entries.has(background)):
        view = choose_view(layers.data, dim, slices)
        return view, None if background is None else anatomy_tiles(view, background)
    shade = layers.data["shade"]
    values = read_numbers(layers.entries, background, "background").reshape(shade.shape)
    view = choose_view(layers.data.assign(background=(shade.dims, values)), dim, slices)
    return view, view.tiles("background")


def _cropped(view: View, anatomy: Floats | None) -> tuple[View, Floats | None]:
    """Crop the margins that are empty in every slice."""
    filled = ~np.isnan(view.tiles("shade")).all(axis=0)
    (height, width), fine = filled.shape, 1 if anatomy is None else anatomy.shape[1] // len(filled)
    if anatomy is not None:
        filled |= ~np.isnan(anatomy).reshape(-1, height, fine, width, fine).all(axis=(0, 2, 4))
    if not filled.any():
        return view, anatomy
    rows, columns = np.flatnonzero(filled.any(axis=1)), np.flatnonzero(filled.any(axis=0))
    bottom, top, left, right = rows[0], rows[-1] + 1, columns[0], columns[-1] + 1
    view = replace(view, data=view.data.isel({view.up: slice(bottom, top), view.across: slice(left, right)}))
    return view, None if anatomy is None else anatomy[:, bottom * fine : top * fine, left * fine : right * fine]
