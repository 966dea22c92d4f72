"""What all plots share: the axes, the colours, and drawing no more than can be seen."""

import textwrap
from typing import Any

import numpy as np

from pdmt._imports import import_extra
from pdmt._messages import quote
from pdmt._types import Bools, Floats, Ints
from pdmt._words import printable

# Okabe and Ito's palette, whose colours stay apart in every common kind of colour blindness.
BLUE = "#0072B2"
VERMILION = "#D55E00"
GREY = "#8C8C8C"
INK = "#222222"
LIGHT_GREY = "#C4C4C4"
COLOURS = (BLUE, VERMILION, "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
NEGLOG10_P = "−log$_{10}$ p"
# A legend has a frame, so that its key cannot pass for a point.
FRAME = {"fontsize": "small", "frameon": True, "edgecolor": GREY, "framealpha": 0.95, "fancybox": False}

_N_STRIPS = 2000
# More points than this are thinned to one for each cell of a grid that is finer than a marker.
_MOST_POINTS = 20_000
_GRID = (1000, 500)


def open_axes(ax: Any, size: tuple[float, float] = (6.0, 4.0)) -> Any:
    """The user's axes as they are, or those of a new figure."""
    if ax is None:
        _, ax = import_extra("matplotlib.pyplot", "plot").subplots(figsize=size, layout="constrained")
        ax.spines[["top", "right"]].set_visible(False)
    elif not isinstance(ax, import_extra("matplotlib.axes", "plot").Axes):
        raise ValueError(f"ax must be one matplotlib Axes, or None for a new figure, not {quote(ax)}.")
    return ax


def literal(label: Any) -> str:
    """Text that matplotlib prints as it is: it reads two dollar signs as a formula, and drops "_x" from a legend."""
    text = printable(label).replace("$", r"\$")
    return f" {text}" if text.startswith("_") else text


def label_ranks(ax: Any, n_ranks: int, label: str) -> None:
    """An x axis of ranks from 1, logarithmic where the first few would otherwise be lost."""
    ticker = import_extra("matplotlib.ticker", "plot")
    if n_ranks > 100:
        ax.set_xscale("log")
        ax.xaxis.set_minor_locator(ticker.NullLocator())
    else:
        ax.xaxis.set_major_locator(ticker.MaxNLocator(integer=True, min_n_ticks=1, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(ticker.StrMethodFormatter("{x:,.0f}"))
    ax.set_xlabel(label)


def outline_of_curve(heights: Floats) -> Ints:
    """The places that draw a curve over the ranks: the ends, the top and the bottom of each narrow strip."""
    if heights.size <= 4 * _N_STRIPS:
        return np.arange(heights.size)
    edges = np.unique(np.geomspace(1, heights.size + 1, _N_STRIPS).round().astype(int)) - 1
    kept = [
        (start, stop - 1, start + heights[start:stop].argmin(), start + heights[start:stop].argmax())
        for start, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True)
    ]
    return np.unique(kept)


def visible_points(x: Floats, y: Floats) -> Ints | slice:
    """The points that draw the same picture as all: an outlier has its cell to itself, so it always stays."""
    if x.size <= _MOST_POINTS:
        return slice(None)
    cells = np.zeros(x.size, np.intp)
    for values, n_cells in zip((x, y), _GRID, strict=True):
        lowest, span = values.min(), np.ptp(values) or 1.0
        cells = cells * n_cells + ((values - lowest) * ((n_cells - 1) / span)).astype(np.intp)
    owners = np.full(_GRID[0] * _GRID[1], -1)
    owners[cells] = np.arange(x.size)
    return owners[owners >= 0]


def rank_tests(values: Floats, reject: Bools) -> tuple[Floats, Bools]:
    """Sort the values and their decisions by value. If the rejected come first, a much faster plain sort does it."""
    if values.max(initial=-np.inf, where=reject) <= values.min(initial=np.inf, where=~reject):
        return np.sort(values), np.arange(values.size) < np.count_nonzero(reject)
    order = values.argsort()
    return values[order], reject[order]


def marker_size(n_points: int) -> float:
    return 5.0 if n_points <= 200 else 3.5 if n_points <= _MOST_POINTS else 2.5


def draw_points(ax: Any, x: Floats, y: Floats, **style: Any) -> None:
    """Draw the points. Many are stored as pixels inside a PDF or SVG, which would otherwise be huge."""
    kept = visible_points(x, y)
    style = {"marker": "o", "markeredgewidth": 0, "rasterized": x.size > _MOST_POINTS // 4, **style}
    ax.plot(x[kept], y[kept], linestyle="none", **style)


def draw_off_scale(ax: Any, x: Floats, y: float, marker: str, colour: str, label: str) -> None:
    if x.size:
        is_new = label not in ax.get_legend_handles_labels()[1]
        draw_points(ax, x, np.full(x.size, y), color=colour, marker=marker, label=label if is_new else None)


def add_legend(ax: Any, corner: str, headroom: float = 0.0) -> None:
    """Add the legend. ``headroom`` is the share of the height to add per line, where no corner is sure to be empty."""
    handles, labels = ax.get_legend_handles_labels()
    if not handles:
        return
    labels = [_wrapped(ax, label, 15.5) for label in labels]
    if headroom:
        bottom, top = ax.get_ylim()
        ax.set_ylim(bottom, top + (top - bottom) * headroom * sum(1 + 0.7 * label.count("\n") for label in labels))
    place: dict[str, Any] = {"loc": corner}
    if corner == "above":
        # The strip is inside the axes, so that a title still fits over them.
        is_one_row = sum(len(label) + 6 for label in labels) < 15 * ax.bbox.width / ax.figure.dpi
        place, (bottom, top) = {"loc": "upper center", "ncols": len(labels) if is_one_row else 1}, ax.get_ylim()
        ax.set_ylim(bottom, top + (top - bottom) * (0.12 if is_one_row else 0.04 + 0.08 * len(labels)))
    ax.legend(handles, labels, handlelength=1.6, **place, **FRAME).get_frame().set_linewidth(0.6)


def _wrapped(ax: Any, text: str, characters_per_inch: float) -> str:
    """Wrap the text to fit the axes, breaking before the bracket if that is enough."""
    width = max(30, int(characters_per_inch * ax.bbox.width / ax.figure.dpi))
    if len(text) <= width or "$" in text:
        return text
    first, bracket, rest = text.partition(" (")
    parts = [first, bracket.lstrip() + rest]
    return "\n".join(line for part in parts for line in textwrap.wrap(part, width, break_on_hyphens=False))


def set_title(ax: Any, text: str) -> None:
    ax.set_title(_wrapped(ax, text, 13), fontsize="medium")


def small_number(value: float) -> str:
    """Format a small number, as 0.012 or 5 × 10⁻⁸."""
    if value >= 1e-3:
        return f"{value:.3g}"
    digits, exponent = f"{value:.2e}".split("e")
    return f"{float(digits):g} × 10$^{{{int(exponent)}}}$"
