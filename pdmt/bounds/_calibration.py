"""Calibrating a template on the draws of a joint null.

A draw's pivot is the lowest level at which one of its K smallest p-values meets its threshold. λ is an order statistic
of the pivots, so most of them need only be bounded, which takes neither a sort nor a p-value.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from pdmt._threads import THREADED_FROM, pieces, usable_cores
from pdmt._types import Bools, Floats, Ints
from pdmt.bounds._templates import Template
from pdmt.nulls._joint._bins import Bins
from pdmt.nulls._joint._draws import Draws, Numbers
from pdmt.nulls._joint._passes import check_size, join

# The bounds on every pivot are held at once.
MOST_DRAWS = 10**7
# λ is first looked for below this multiple of alpha, or of the λ of the step before.
_HEADROOM = 2
# Looking at the small p-values alone pays while they are at most this share.
_MOST_SCREENED = 0.3
_SORTED_AT_ONCE = 1 << 17


def calibrate(draws: Draws, p: Floats, template: Template, rank: int, step_down: bool) -> float:
    """The pivot that has ``rank`` others below it; with ``step_down``, on the tests that miss the first threshold."""
    check_size(draws)
    if draws.n_draws > MOST_DRAWS:
        raise ValueError(f"Calibration takes at most {MOST_DRAWS:,} draws, not {draws.n_draws:,}. Ask for fewer.")
    # Dropping tests only raises a pivot, so these hold from step to step.
    lower = np.zeros(draws.n_draws)
    level = _ranked_pivot(draws, np.arange(p.size), template, rank, lower, guess=(rank + 1) / draws.n_draws)
    n_kept = p.size
    while step_down:
        kept = np.flatnonzero(p >= safe_thresholds(draws, template, level, 1))
        if not 0 < kept.size < n_kept:
            break
        level = _ranked_pivot(draws, kept, template, rank, lower, guess=level)
        n_kept = kept.size
    return level


def safe_thresholds(draws: Draws, template: Template, level: float, size: int) -> Floats:
    """The first thresholds, lowered a little: the observed data may tie with λ, and a tie must not pass."""
    return template.thresholds(np.arange(1, size + 1), level) * (1 - draws.tolerance)


def _ranked_pivot(draws: Draws, kept: Ints, template: Template, rank: int, lower: Floats, guess: float) -> float:
    """Narrows the bounds on the kept tests' pivots until the one at ``rank`` is known. It raises ``lower`` in place."""
    upper, depths = np.full(lower.size, np.inf), np.full(lower.size, template.size)

    def levels_to_try() -> Iterator[float]:
        """A likely bound on λ and then, if that proves too low, a sure one."""
        yield (likely := _HEADROOM * min(guess, _at_rank(upper, rank)))
        if (sure := _at_rank(upper, rank)) >= likely:
            yield 1.1 * sure

    # Each of the two stages copies the kept data, and one copy is freed before the next is made.
    is_fine = template.is_tight and _last_threshold(template, guess) > _MOST_SCREENED
    if (coarse := draws.coarse(is_fine)) is not None:
        rough, bins = coarse[0].subset(kept), coarse[1]
        del coarse
        for n_apart, n_bins in _bins_to_count(bins, template, levels_to_try(), kept.size):
            task = partial(_bracket, bins=bins, n_apart=n_apart, n_bins=n_bins, template=template)
            _narrow(task, rough, rank, lower, upper, depths)
        del rough
        # No draw that is still in doubt has its pivot at a later rank.
        template = replace(template, size=int(depths[_in_doubt(lower, upper, rank)].max(initial=1)))
    draws = draws.subset(kept)
    for cut in (_last_threshold(template, level) for level in levels_to_try()):
        if (cheaper := draws.up_to(cut)) is not None:
            _narrow(partial(_exact_bracket, template=template, cut=cut), cheaper, rank, lower, upper, depths)
    _narrow(partial(_exact_bracket, template=template), draws, rank, lower, upper, depths)
    return _at_rank(upper, rank)


def _at_rank(values: Floats, rank: int) -> float:
    return float(np.partition(values, rank)[rank])


def _last_threshold(template: Template, level: float, rank: float = np.inf) -> float:
    """Of the ranks up to ``rank``. At those, no larger p-value can make a pivot below ``level``."""
    return float(template.thresholds(np.array([int(min(rank + 1, template.size))]), min(level, 1.0))[0])


def _bins_to_count(bins: Bins, template: Template, levels: Iterator[float], width: int) -> Iterator[tuple[int, int]]:
    """For each pass, the bins that are counted apart, and those that are counted at all.

    Only p-values below a cut t_K(λ) matter. They take about the first cut × m ranks, whose thresholds are lower
    still: so above those, their total suffices for most draws. The last pass counts every bin.
    """
    for level in levels:
        cut = _last_threshold(template, level)
        if (inner := _last_threshold(template, level, _HEADROOM * cut * width)) <= _MOST_SCREENED:
            n_apart, n_bins = np.maximum(1, bins.lowest.searchsorted([min(inner, cut), cut], "right")).tolist()
            yield n_apart, n_bins
    yield bins.lowest.size, bins.lowest.size


def _in_doubt(lower: Floats, upper: Floats, rank: int) -> Bools:
    """The draws that could be the one at ``rank``, and whose pivot is not known."""
    return (lower <= _at_rank(upper, rank)) & (upper >= _at_rank(lower, rank)) & (lower < upper)


def _narrow(task: Callable[..., Floats], draws: Draws, rank: int, lower: Floats, upper: Floats, depths: Ints) -> None:
    """Apply the task, once each, to the draws in doubt. It bounds a pivot, and the rank at which that is reached."""
    waiting = np.ones(lower.size, bool)
    while True:
        numbers = np.flatnonzero(waiting & _in_doubt(lower, upper, rank))
        if not numbers.size:
            return
        if _at_rank(upper, rank) == np.inf and waiting.all() and lower.any():
            # Nothing is known from above: start with the draws that were lowest before.
            numbers = np.sort(numbers[lower[numbers].argsort(kind="stable")[: 2 * rank + 2]])
        found = join(task, draws, _jobs(draws, numbers), title="Calibrating")
        lower[numbers] = np.maximum(lower[numbers], found[:, 0])
        upper[numbers] = np.minimum(upper[numbers], found[:, 1])
        depths[numbers] = np.minimum(depths[numbers], found[:, 2])
        waiting[numbers] = False


def _jobs(draws: Draws, numbers: Ints) -> list[Ints]:
    """Fewer draws than a batch are still shared among the cores, where they are long."""
    step = min(draws.batch, max(math.ceil(numbers.size / usable_cores()), THREADED_FROM // draws.width))
    return [numbers[piece] for piece in pieces(numbers.size, step)]


def _bracket(draws: Draws, numbers: Numbers, *, bins: Bins, n_apart: int, n_bins: int, template: Template) -> Floats:
    """Bounds on each pivot from a histogram. In a bin, the last rank gives the lowest level."""
    counts, totals = bins.count(draws, numbers, n_apart, n_bins)
    ranks = counts.cumsum(axis=1)
    matters = (counts > 0) & (ranks - counts < template.size)
    np.minimum(ranks, template.size, out=ranks)
    levels, lowest = np.full(counts.shape, np.inf), np.broadcast_to(bins.lowest[:n_apart], counts.shape)
    levels[matters] = template.least_levels(ranks[matters], lowest[matters])
    rows, best = np.arange(len(counts)), levels.argmin(axis=1)
    lower, upper = levels[rows, best], template.levels(np.maximum(ranks[rows, best], 1), bins.highest[best])
    upper[lower == np.inf] = np.inf
    depths = (ranks * (levels <= upper[:, None])).max(axis=1)
    # The bins that were counted together, and those that were not counted, are two wide bins more.
    for first, last_ranks in ((n_apart, totals), (n_bins, np.full(totals.size, draws.width))):
        if first < bins.lowest.size:
            last_ranks = np.minimum(last_ranks, template.size)
            wide = np.flatnonzero(ranks[:, -1] < last_ranks)
            found = template.least_levels(last_ranks[wide], np.full(wide.size, bins.lowest[first]))
            lower[wide] = np.minimum(lower[wide], found)
            depths[wide] = np.maximum(depths[wide], last_ranks[wide] * (found <= upper[wide]))
    return np.column_stack([lower, upper, depths])


def _exact_bracket(draws: Draws, numbers: Numbers, *, template: Template, cut: float | None = None) -> Floats:
    """The pivots as both bounds. If the p-values above ``cut`` are unknown, a high pivot is only bounded."""
    # Sorting holds whole draws, and the more draws there are, the more come near λ: so take a few at a time.
    few = pieces(len(numbers), max(1, _SORTED_AT_ONCE // draws.width))
    found = np.concatenate([pivots(draws, numbers[piece], template) for piece in few])
    unknown = np.inf if cut is None else template.levels(np.array([template.size]), np.array([cut]))
    return np.column_stack([np.minimum(found, unknown), found, np.full(found.size, template.size)])


def pivots(draws: Draws, numbers: Numbers, template: Template) -> Floats:
    """Exact, by halving runs of ranks: a run is dropped if even its first p-value at its last rank is no better."""
    keys, to_pvalues = draws.ranked(numbers, template.size)
    rows: Ints = np.arange(len(keys))
    first: Ints = np.ones(len(keys), np.intp)
    last: Ints = np.full(len(keys), min(template.size, draws.width))
    p = to_pvalues(keys[:, 0])
    best = template.levels(first, p)
    while (live := np.flatnonzero((first < last) & (template.levels(last, p) < best[rows]))).size:
        rows, first, last, p = rows[live], first[live], last[live], p[live]
        middle = (first + last + 1) // 2
        at_middle = to_pvalues(keys[rows, middle - 1])
        np.minimum.at(best, rows, template.levels(middle, at_middle))
        rows, p = np.concatenate([rows, rows]), np.concatenate([p, at_middle])
        first, last = np.concatenate([first, middle]), np.concatenate([middle - 1, last])
    return best
