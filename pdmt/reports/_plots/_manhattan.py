"""The Manhattan plot, with its threshold and the names of its lead variants."""

from typing import Any

import numpy as np

from pdmt._checks import is_number
from pdmt._messages import counted, quote
from pdmt._types import Bools, Floats, Ints
from pdmt.labelled._inputs._arguments import Labels, factorize, read_numbers
from pdmt.labelled._record._record import rate_of
from pdmt.reports._plots._canvas import INK, NEGLOG10_P, add_legend, open_axes, small_number
from pdmt.reports._plots._critical import rebuild_rule
from pdmt.reports._plots._genome import along_genome, in_genome_order, spaced_ticks
from pdmt.reports._plots._legends import is_edited
from pdmt.reports._plots._naming import MOST_NAMES, name_points
from pdmt.reports._plots._scatter import N_STRONGEST, draw_tests, placed, read_names, strongest_first
from pdmt.reports._stored import StoredResult

_MOST_CHROMOSOMES = 10_000
# A lead variant is the strongest within this share of the axis, on either side.
_LOCUS = 0.01
_MOST_PEAKS = 200
_DASHES = ("--", ":", "-.")


def plot_manhattan(result: StoredResult, chrom: Any, pos: Any, threshold: Any, label: Any, ax: Any) -> Any:
    lines = _own_line(result) if threshold is None else _given_lines(threshold)
    names = read_names(result, label)
    shown, codes, chromosomes, places = _read_places(result, chrom, pos)
    x, centres = along_genome(codes, places, len(chromosomes))
    ax = open_axes(ax, (9.0, 3.8))
    reject, neglog10 = None if result.reject is None else result.reject[shown], result.neglog10[shown]
    passing = None
    if reject is None and lines:
        reject = neglog10 >= lines[0][1]
        passing = f"{counted(int(reject.sum()), 'test')} with {lines[0][0].replace('=', '≤')}"
    heights = draw_tests(ax, result, x, neglog10, reject, codes % 2 == 1, passing, shown=shown)
    for dashes, (text, height) in zip(_DASHES, lines, strict=False):
        # Unlike axhline alone, this keeps a line above all the points in view.
        ax.update_datalim([(0, height)], updatex=False)
        ax.axhline(height, color=INK, linestyle=dashes, linewidth=0.8, label=text)
    ax.margins(x=0.01, y=0.05 if names is None else 0.1)
    ax.set(ylabel=NEGLOG10_P, ylim=(0, None))
    _label_genome(ax, chromosomes, centres)
    add_legend(ax, "above")
    if names is not None:
        named = names.is_named[shown]
        chosen = np.flatnonzero(named) if names.are_chosen else _leads(x, codes, heights, reject, named)
        name_points(ax, names.texts(np.flatnonzero(shown)[chosen]), chosen, x, heights)
    return ax


def _read_places(result: StoredResult, chrom: Any, pos: Any) -> tuple[Bools, Ints, list[str], Floats]:
    raw = result.entries.align(chrom, "chrom")
    labels, places = factorize(raw, None), read_numbers(result.entries, pos, "pos")
    if len(labels.keys) > _MOST_CHROMOSOMES:
        raise ValueError(
            f"chrom has {len(labels.keys):,} different labels, and at most {_MOST_CHROMOSOMES:,} can be drawn. "
            "Give the chromosome first, and the position second."
        )
    shown = placed(result, np.isfinite(places) & ~labels.keys.isna()[labels.codes], "chromosome or position")
    codes, names = in_genome_order(Labels(labels.codes[shown], labels.keys), getattr(raw, "ordered", False))
    return shown, codes, names, places[shown]


def _label_genome(ax: Any, names: list[str], centres: Floats) -> None:
    if len(names) == 1:
        ax.set_xlabel(f"Position on chromosome {names[0]}")
        ax.xaxis.set_major_formatter("{x:,.10g}" if np.ptp(ax.get_xlim()) < 1e9 else "{x:,.0f}")
        # A position such as 100,000,000 takes an inch.
        ax.locator_params(axis="x", nbins=max(2, int(ax.bbox.width / ax.figure.dpi / 1.2)))
        return
    ticks = spaced_ticks(centres / (np.ptp(ax.get_xlim()) or 1), names, ax.bbox.width / ax.figure.dpi)
    ax.set_xticks(centres[ticks], [names[tick] for tick in ticks], fontsize="small")
    ax.set_xlabel("Chromosome")


def _given_lines(threshold: Any) -> list[tuple[str, float]]:
    """The legend and the height of each line."""
    if threshold is False:
        return []
    given = list(threshold) if isinstance(threshold, list | tuple | np.ndarray) else [threshold]
    if not (0 < len(given) <= len(_DASHES) and all(is_number(each) and 0 < each < 1 for each in given)):
        raise ValueError(
            f"threshold must be a p-value between 0 and 1 on any scale=, such as 5e-8, a list of up to "
            f"{len(_DASHES)}, or False for no line, not {quote(threshold)}."
        )
    return [(f"p = {small_number(each)}", -np.log10(each)) for each in sorted(given)]


def _own_line(result: StoredResult) -> list[tuple[str, float]]:
    """The correction's cut-off, if a single one separates the discoveries from all the other tests."""
    if result.reject is None or is_edited(result) or result.record["n_families"] != 1:
        return []
    if not rate_of(result.record).is_about_each_test:
        return []
    heights, members = result.neglog10, np.flatnonzero(result.tested)
    lowest = heights.min(initial=np.inf, where=result.reject)
    highest = heights.max(initial=-np.inf, where=result.tested & ~result.reject)
    rule = rebuild_rule(result, members) if members.size else None
    if rule is not None and rule.steps.weights is None:
        cut = float(rule.critical_values(np.array([max(np.count_nonzero(result.reject), 1.0)], float))[0])
        if cut > 0 and highest < -np.log10(cut) <= lowest * (1 + 1e-6):
            return [(f"Threshold, p = {small_number(cut)}", -np.log10(cut))]
    if highest < lowest < 300 and result.change is None:
        return [(f"Largest rejected p = {small_number(10.0**-lowest)}", lowest)]
    return []


def _leads(x: Floats, codes: Ints, heights: Floats, significant: Bools | None, named: Bools) -> Ints:
    """The lead variant of each peak, the highest first. If it has no name, no neighbour is named in its place."""
    count = MOST_NAMES
    if significant is None or not significant.any():
        count, significant = N_STRONGEST, named
    left = strongest_first(heights, significant)
    reach, leads = _LOCUS * (np.ptp(x) if x.size else 0), list[int]()
    for _ in range(_MOST_PEAKS):
        if not left.size or len(leads) == count:
            break
        top = left[0]
        leads += [int(top)] * bool(named[top])
        left = left[(codes[left] != codes[top]) | (np.abs(x[left] - x[top]) > reach)]
    return np.array(leads, int)
