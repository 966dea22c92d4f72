"""Names beside the strongest points of a plot, placed so that they cover neither each other nor the data."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import listing
from pdmt._types import Array, Floats, Ints
from pdmt.labelled._containers._base import Entries
from pdmt.reports._plots._canvas import INK, literal, visible_points

MOST_NAMES = 20
_LONGEST_NAME = 32
# Where a name may stand: at these distances from its point, in points, and in these directions, upwards first.
_DISTANCES = (6, 12, 20, 28, 40, 55, 75)
_DIRECTIONS = [(np.cos(angle), np.sin(angle)) for angle in np.radians([90, 0, 180, 45, 135, -45, -135, 20, 160, -90])]
_TEXT = {"fontsize": "x-small", "color": INK, "ha": "center", "va": "center"}
_LINK = {"arrowstyle": "-", "color": INK, "linewidth": 0.4, "shrinkA": 0, "shrinkB": 2}


class Names:
    """The text of ``label=`` for each entry. ``True`` stands for the index."""

    def __init__(self, entries: Entries, label: Any) -> None:
        if label is True:
            self._axes = entries.label_axes()[: 1 if isinstance(entries.table, pd.DataFrame) else None]
            self.is_named = np.ones(entries.size, bool)
            return
        if isinstance(label, dict) and isinstance(entries.table, pd.DataFrame):
            label = _by_row(label, entries.table.index)
        values = pd.Index(entries.align(label, "label"), tupleize_cols=False)
        self._axes = [(values, np.arange(entries.size))]
        self.is_named = ~values.isna() & np.asarray(values != "" if values.dtype.kind in "OU" else True, bool)

    @property
    def are_chosen(self) -> bool:
        """Whether the user has picked a few, and left the others missing."""
        return bool(np.count_nonzero(self.is_named) <= MOST_NAMES and not self.is_named.all())

    def texts(self, positions: Ints) -> list[str]:
        return [", ".join(_text(index[places[at]]) for index, places in self._axes) for at in positions.tolist()]


def _by_row(names: dict[Any, Any], index: pd.Index) -> Array:
    unknown = [key for key in names if key not in index]
    if unknown:
        raise ValueError(
            f"label names the rows {listing(unknown)}, which the table lacks. Its keys must be in the index."
        )
    return np.asarray(index.map(names.get), object)


def _text(label: Any) -> str:
    if label is None or label is pd.NA or label != label:
        return ""
    return literal(int(label) if isinstance(label, float) and label.is_integer() else label)


def _shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_NAME else text[: _LONGEST_NAME - 1].rstrip(" \\") + "…"


def name_points(ax: Any, texts: list[str], chosen: Ints, x: Floats, y: Floats) -> None:
    """Name the ``chosen`` among the points ``x``, ``y``. Call it last, since it needs the final layout."""
    ax.figure.draw_without_rendering()
    kept, to_points = visible_points(x, y), 72 / ax.figure.dpi
    # All in typographic points. A box is its lower left and its upper right corner.
    frame, marks = ax.bbox.get_points() * to_points, ax.transData.transform(np.c_[x[kept], y[kept]]) * to_points
    boxes = [] if ax.get_legend() is None else [ax.get_legend().get_window_extent().get_points() * to_points]
    lines = np.zeros((0, 2))
    for text, at in zip(texts, chosen.tolist(), strict=True):
        name = ax.annotate(_shortened(text), (x[at], y[at]), (0, 0), textcoords="offset points", **_TEXT)
        size, point = name.get_window_extent().size * to_points + 2, ax.transData.transform((x[at], y[at])) * to_points
        near = marks[(np.abs(marks - point) < size + _DISTANCES[-1]).all(axis=1)]
        centres = [point + np.multiply(way, far + size / 2) for far in _DISTANCES for way in _DIRECTIONS]
        options = [np.array([centre - size / 2, centre + size / 2]) for centre in centres]
        box = min(options, key=partial(_cost, point, frame, np.reshape(boxes, (-1, 2, 2)), near, lines))
        name.set_position(box.mean(axis=0) - point)
        line = _line(point, box)
        link = ax.annotate("", (x[at], y[at]), line[-1] - point, textcoords="offset points", arrowprops=_LINK)
        for each in (name, link):
            each.set_in_layout(False)
        boxes, lines = [*boxes, box], np.concatenate([lines, line])


def _line(point: Floats, box: Floats) -> Floats:
    """Places on the way from a point to the nearest edge of its name."""
    return np.linspace(point, np.clip(point, *box), 16)[3:]


def _cost(point: Floats, frame: Floats, boxes: Floats, marks: Floats, lines: Floats, box: Floats) -> float:
    def n_within(places: Floats, low: Floats, high: Floats) -> int:
        return int(np.count_nonzero(((places > low) & (places < high)).all(axis=-1)))

    line = _line(point, box)
    is_outside = (box[0] < frame[0]).any() or (box[1] > frame[1]).any()
    n_overlaps = np.count_nonzero(((boxes[:, 0] < box[1]) & (boxes[:, 1] > box[0])).all(axis=1))
    is_crossed = n_within(lines, *box) + n_within(line[:, None], boxes[:, 0], boxes[:, 1]) > 0
    n_covered = n_within(marks, box[0] - 3, box[1] + 3)
    return float(1000 * (is_outside + n_overlaps) + 80 * is_crossed + 50 * n_covered**0.5 + np.hypot(*line[-1] - point))
