"""Plots of -log10 p against something else: the volcano and the Manhattan plot."""

import re
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import counted, warn
from pdmt._types import Bools, Floats, Ints
from pdmt.labelled._inputs._arguments import Labels, factorize, read_numbers
from pdmt.reports._plots._canvas import (
    GREY,
    LIGHT_GREY,
    NEGLOG10_P,
    VERMILION,
    add_legend,
    draw_off_scale,
    draw_points,
    literal,
    marker_size,
    open_axes,
)
from pdmt.reports._plots._choice import axis_label, discoveries_label
from pdmt.reports._stored import StoredResult

_LAST_CHROMOSOMES = ("x", "y", "xy", "m", "mt")
_MOST_CHROMOSOMES = 10_000
# Of a tick label.
_INCHES_PER_CHARACTER = 0.075


def draw_tests(
    ax: Any, result: StoredResult, x: Floats, y: Floats, reject: Bools | None, is_light: Bools | None = None
) -> None:
    """Points at the heights ``y`` = -log10 p, with the discoveries on top, and those at p = 0 above all others."""
    is_zero = np.isinf(y)
    top = 1.08 * y.max(initial=1.0, where=~is_zero)
    found = np.zeros(x.size, bool) if reject is None else reject
    light = np.zeros(x.size, bool) if is_light is None else is_light
    size = marker_size(x.size)
    label = None if reject is None else discoveries_label(result, int(found.sum()))
    for chosen, colour, its_label in (
        (~found & ~light, GREY, None),
        (~found & light, LIGHT_GREY, None),
        (found, VERMILION, label),
    ):
        finite, infinite = chosen & ~is_zero, chosen & is_zero
        if finite.any() or its_label:
            draw_points(ax, x[finite], y[finite], color=colour, markersize=size + bool(its_label), label=its_label)
        draw_off_scale(ax, x[infinite], top, "^", colour, "p = 0, off the scale")


def _placed(result: StoredResult, has_place: Bools, what: str) -> Bools:
    n_lost = int(np.count_nonzero(result.tested & ~has_place))
    if n_lost:
        warn(f"The plot leaves out {counted(n_lost, 'test')} with no {what}.")
    return result.tested & has_place


def plot_volcano(result: StoredResult, effect: Any, ax: Any) -> Any:
    effects = read_numbers(result.entries, effect, "effect")
    shown = _placed(result, np.isfinite(effects), "finite effect")
    ax = open_axes(ax)
    effects = effects[shown]
    if effects.min(initial=0) < 0 < effects.max(initial=0):
        ax.axvline(0, color=LIGHT_GREY, linewidth=0.8, zorder=0)
    draw_tests(ax, result, effects, result.neglog10[shown], None if result.reject is None else result.reject[shown])
    ax.set(xlabel=axis_label(result, effect, "Effect"), ylabel=NEGLOG10_P)
    add_legend(ax, "upper center", headroom=0.08)
    return ax


def plot_manhattan(result: StoredResult, chrom: Any, pos: Any, ax: Any) -> Any:
    raw = result.entries.align(chrom, "chrom")
    labels, places = factorize(raw, None), read_numbers(result.entries, pos, "pos")
    if len(labels.keys) > _MOST_CHROMOSOMES:
        raise ValueError(
            f"chrom has {len(labels.keys):,} different labels, and at most {_MOST_CHROMOSOMES:,} can be drawn. "
            "Give the chromosome first, and the position second."
        )
    shown = _placed(result, np.isfinite(places) & ~labels.keys.isna()[labels.codes], "chromosome or position")
    codes, names = _in_genome_order(Labels(labels.codes[shown], labels.keys), getattr(raw, "ordered", False))
    x, centres = _along_genome(codes, places[shown], len(names))
    ax = open_axes(ax, (9.0, 3.6))
    reject = None if result.reject is None else result.reject[shown]
    draw_tests(ax, result, x, result.neglog10[shown], reject, is_light=codes % 2 == 1)
    ax.margins(x=0.01)
    ax.set(xlabel="Chromosome", ylabel=NEGLOG10_P, ylim=(0, None))
    if len(names) == 1:
        ax.set_xlabel(f"Position on chromosome {names[0]}")
    else:
        ticks = _spaced(centres / (np.ptp(ax.get_xlim()) or 1), names, ax.bbox.width / ax.figure.dpi)
        ax.set_xticks(centres[ticks], [names[tick] for tick in ticks], fontsize="small")
    add_legend(ax, "upper right", headroom=0.1)
    return ax


def _short_name(label: Any) -> str:
    if isinstance(label, float) and label.is_integer():
        label = int(label)
    return re.sub(r"^chr(?:om(?:osome)?)?[_ ]?(?=.)", "", literal(label), flags=re.IGNORECASE)


def _natural_key(name: str) -> tuple[Any, ...]:
    if name.lower() in _LAST_CHROMOSOMES:
        return (1, _LAST_CHROMOSOMES.index(name.lower()))
    pieces = re.split(r"([0-9]+)", name)
    return (0 if pieces[0] == "" else 2, [int(text) if place % 2 else text for place, text in enumerate(pieces)])


def _in_genome_order(labels: Labels, is_ordered: bool) -> tuple[Ints, list[str]]:
    """New codes, for the chromosomes that occur. "chr1", "1" and 1 are one chromosome."""
    used = np.flatnonzero(np.bincount(labels.codes, minlength=len(labels.keys)))
    short = [_short_name(key) for key in labels.keys[used]]
    names = list(dict.fromkeys(short)) if is_ordered else sorted(set(short), key=_natural_key)
    new_codes = np.zeros(len(labels.keys), np.intp)
    new_codes[used] = pd.Index(names).get_indexer(short)
    return new_codes[labels.codes], names


def _along_genome(codes: Ints, places: Floats, n_chromosomes: int) -> tuple[Floats, Floats]:
    """The place of each test with the chromosomes end to end, and the middle of each chromosome."""
    if n_chromosomes <= 1:
        return places, np.zeros(n_chromosomes)
    lowest, highest = np.full(n_chromosomes, np.inf), np.full(n_chromosomes, -np.inf)
    np.minimum.at(lowest, codes, places)
    np.maximum.at(highest, codes, places)
    lengths = highest - lowest
    steps = lengths + (0.1 * lengths.mean() or 1.0)
    starts = np.cumsum(steps) - steps
    return places + (starts - lowest)[codes], starts + lengths / 2


def _spaced(centres: Floats, names: list[str], inches: float) -> list[int]:
    """The labels that do not run into the one before; ``centres`` are shares of the axis."""
    ticks, reached = [], -np.inf
    for tick, (centre, name) in enumerate(zip(centres * inches, names, strict=True)):
        half = _INCHES_PER_CHARACTER * (len(name) + 0.4) / 2
        if centre - half >= reached:
            ticks.append(tick)
            reached = centre + half
    return ticks
