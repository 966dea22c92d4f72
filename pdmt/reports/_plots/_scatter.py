"""Plots of -log10 p against something else: what they share, and the volcano plot."""

from typing import Any

import numpy as np

from pdmt._messages import counted, warn
from pdmt._types import Bools, Floats, Ints
from pdmt.labelled._inputs._arguments import read_numbers
from pdmt.labelled._inputs._text import Reading
from pdmt.reports._plots._canvas import (
    GREY,
    LIGHT_GREY,
    NEGLOG10_P,
    VERMILION,
    add_legend,
    draw_off_scale,
    draw_points,
    marker_size,
    open_axes,
)
from pdmt.reports._plots._legends import discoveries_label
from pdmt.reports._plots._naming import Names, name_points
from pdmt.reports._plots._quantities import axis_label
from pdmt.reports._stored import StoredResult

_N_NAMES = 10
# Where nothing is significant.
N_STRONGEST = 3
_BOUND = "p is at most this"
_HOLLOW_TRIANGLE = {"marker": "^", "markerfacecolor": "none", "markeredgewidth": 1}


def draw_tests(
    ax: Any,
    result: StoredResult,
    x: Floats,
    y: Floats,
    reject: Bools | None,
    is_light: Bools | None = None,
    label: str | None = None,
    *,
    shown: Bools | Ints | None = None,
) -> Floats:
    """Draw points at ``y`` = -log10 p, the discoveries on top, and return their heights: p = 0 is above all others.

    ``shown`` picks the entries that the points stand for. Where p is only a bound, a triangle points up from it.
    """
    is_zero = np.isinf(y)
    is_bound = np.zeros(x.size, bool)
    if shown is not None and result.readings is not None:
        is_bound = (result.readings[shown] != Reading.EXACT) & ~is_zero
    top = 1.08 * y.max(initial=1.0, where=~is_zero)
    found = np.zeros(x.size, bool) if reject is None else reject
    light = np.zeros(x.size, bool) if is_light is None else is_light
    size = marker_size(x.size)
    if reject is not None and label is None:
        label = discoveries_label(result, int(found.sum()))
    for chosen, colour, its_label in (
        (~found & ~light, GREY, None),
        (~found & light, LIGHT_GREY, None),
        (found, VERMILION, label),
    ):
        finite, infinite = chosen & ~is_zero & ~is_bound, chosen & is_zero
        if finite.any() or its_label:
            draw_points(ax, x[finite], y[finite], color=colour, markersize=size + bool(its_label), label=its_label)
        draw_off_scale(ax, x[infinite], top, "^", colour, "p = 0, off the scale")
        if (bounded := chosen & is_bound).any():
            its_label = None if _BOUND in ax.get_legend_handles_labels()[1] else _BOUND
            draw_points(ax, x[bounded], y[bounded], color=colour, label=its_label, **_HOLLOW_TRIANGLE)
    return np.where(is_zero, top, y)


def placed(result: StoredResult, has_place: Bools, what: str) -> Bools:
    n_lost = int(np.count_nonzero(result.tested & ~has_place))
    if n_lost:
        warn(f"The plot leaves out {counted(n_lost, 'test')} with no {what}.")
    return result.tested & has_place


def read_names(result: StoredResult, label: Any) -> Names | None:
    return None if label is None or label is False else Names(result.entries, label)


def strongest_first(heights: Floats, among: Bools) -> Ints:
    places = np.flatnonzero(among)
    return places[np.argsort(-heights[places], kind="stable")]


def plot_volcano(result: StoredResult, effect: Any, label: Any, ax: Any) -> Any:
    effects, names = read_numbers(result.entries, effect, "effect"), read_names(result, label)
    shown = placed(result, np.isfinite(effects), "finite effect")
    ax = open_axes(ax, (6.0, 4.0 if names is None else 4.8))
    effects, reject = effects[shown], None if result.reject is None else result.reject[shown]
    if effects.min(initial=0) < 0 < effects.max(initial=0):
        ax.axvline(0, color=LIGHT_GREY, linewidth=0.8, zorder=0)
    heights = draw_tests(ax, result, effects, result.neglog10[shown], reject, shown=shown)
    ax.set(xlabel=axis_label(result.entries, effect, "Effect"), ylabel=NEGLOG10_P)
    if names is not None:
        ax.margins(x=0.1)
    add_legend(ax, "upper center", headroom=0.1)
    if names is not None:
        chosen = strongest_first(heights, names.is_named[shown])
        if not names.are_chosen and reject is None:
            chosen = chosen[:_N_NAMES]
        elif not names.are_chosen and reject is not None:
            chosen = chosen[reject[chosen]][:_N_NAMES] if reject.any() else chosen[:N_STRONGEST]
        name_points(ax, names.texts(np.flatnonzero(shown)[chosen]), chosen, effects, heights)
    return ax
