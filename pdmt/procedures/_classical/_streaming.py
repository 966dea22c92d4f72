"""The exact cut-off of a step rule for a family that is only ever seen in pieces.

Non-negative floats order like their bits. One pass counts the p-values in bins of bit patterns, and the ranks at
a bin's ends decide nearly every bin. Further passes fetch the values of the undecided bins, or split a bin that
holds too many.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from pdmt._types import Floats, Ints
from pdmt.procedures._classical._adaptive import storey_rule
from pdmt.procedures._engine._catalogue import Method
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._options import Options
from pdmt.procedures._engine._steps import StepRule

STREAMED_METHODS = ("bonferroni", "holm", "hochberg", "bh", "by", "storey")

# sweep(work, merge) applies work to the tested p-values of every piece, and merges lists of the outcomes.
Sweep: TypeAlias = Callable[[Callable[[Floats], Any], Callable[[list[Any]], Any]], Any]

_MOST_FETCHED = 2_000_000
# The first bins are 2**44 patterns wide, 0.4% of their value or less; each split makes 2**18 parts.
_FIRST_SHIFT = 44
_SPLIT_BITS = 18


@dataclass(frozen=True)
class Tally:
    """How many p-values lie in each bin that holds any. A bin is named by its lowest bit pattern."""

    bins: Ints
    counts: Ints


@dataclass(frozen=True)
class Census:
    """The counts that the first pass over the p-values gives."""

    tally: Tally
    n_above_lambda: int

    @property
    def size(self) -> int:
        return int(self.tally.counts.sum())


def take_census(sweep: Sweep, options: Options) -> Census:
    return sweep(partial(_census, lambda_=options.get("lambda_", 1.0)), _merge_censuses)


def streamed_rule(method: Method, options: Options, family: Family, census: Census) -> StepRule:
    """The method's rule. ``family`` holds no p-values: these rules need only m, and Storey's one count."""
    if method.name == "storey":
        return storey_rule(np.array([census.n_above_lambda]), family.m, options["lambda_"])
    return method.function(family, **options)


def find_cutoff(sweep: Sweep, rule: StepRule, level: float, census: Census) -> tuple[float, int]:
    """The number at or below which p-values are rejected, -1 if none is, and how many are."""
    tally = census.tally
    # A column per bin that is still open: its lowest pattern, the log2 of its width, its count and its last rank.
    bins = np.array([tally.bins, np.full(tally.bins.size, _FIRST_SHIFT), tally.counts, tally.counts.cumsum()])
    while bins.size:
        undecided, verdict = _judge(rule, level, bins)
        if undecided.size == 0:
            return _cutoff(rule, bins[:, verdict], census)
        bins = np.column_stack([_refine(sweep, bins[:, undecided]), bins[:, verdict]])
        bins = bins[:, bins[0].argsort()]
    return _cutoff(rule, bins, census)


def _judge(rule: StepRule, level: float, bins: Ints) -> tuple[Ints, Ints]:
    """The undecided bins, most urgent first, and the bin (if any) that gives the cut-off unless they do.

    That is the highest bin whose last p-value surely passes (up), or the lowest whose first surely fails (down).
    """
    lows, shifts, counts, last_ranks = bins
    ranks = (last_ranks if rule.direction == "up" else last_ranks - counts + 1).astype(float)
    possible, sure = (
        (rule.levels(bits.view(np.float64)[None], ranks) <= level)[0] for bits in (lows.copy(), _highs(lows, shifts))
    )
    urgency = np.arange(lows.size)[:: -1 if rule.direction == "up" else 1]
    decisive = np.flatnonzero((sure if rule.direction == "up" else ~possible)[urgency])[:1]
    before = urgency[: decisive.min(initial=lows.size)]
    return before[(possible & ~sure)[before]], urgency[decisive]


def _cutoff(rule: StepRule, verdict: Ints, census: Census) -> tuple[float, int]:
    if verdict.size == 0:
        return (-1.0, 0) if rule.direction == "up" else (1.0, census.size)
    lows, shifts, counts, last_ranks = verdict
    if rule.direction == "up":
        return _highs(lows, shifts).view(np.float64).item(), last_ranks.item()
    return np.nextafter(lows.copy().view(np.float64), -1).item(), (last_ranks - counts).item()


def _refine(sweep: Sweep, bins: Ints) -> Ints:
    """One pass: as many of the first bins as fit become single values; a first bin that does not fit is split."""
    n_chosen, shift = int(np.count_nonzero(bins[2].cumsum() <= _MOST_FETCHED)), 0
    if n_chosen == 0:
        n_chosen, shift = 1, max(0, int(bins[1, 0]) - _SPLIT_BITS)
    lows, shifts, counts, last_ranks = bins[:, bins[0, :n_chosen].argsort()]
    finer: Tally = sweep(partial(_tally_within, lows, _highs(lows, shifts), shift), _merge_tallies)
    parents = lows.searchsorted(finer.bins, side="right") - 1
    if (np.bincount(parents, finer.counts, n_chosen) != counts).any():
        raise ValueError("The p-values changed between two passes. Seed what generates them, or store them first.")
    ranks = finer.counts.cumsum() + (last_ranks - counts.cumsum())[parents]
    return np.column_stack([[finer.bins, np.full(ranks.size, shift), finer.counts, ranks], bins[:, n_chosen:]])


def _highs(lows: Ints, shifts: Ints) -> Ints:
    return lows + (1 << shifts) - 1


def _bits(p: Floats) -> Ints:
    return np.abs(p).view(np.int64)


def _census(p: Floats, lambda_: float) -> Census:
    bins = _bits(p)
    bins >>= _FIRST_SHIFT
    counts = np.bincount(bins)
    used = np.flatnonzero(counts)
    return Census(Tally(used << _FIRST_SHIFT, counts[used]), int(np.count_nonzero(p > lambda_)))


def _tally_within(lows: Ints, highs: Ints, shift: int, p: Floats) -> Tally:
    bits = _bits(p)
    bits = bits[(bits >= lows[0]) & (bits <= highs[-1])]
    bits = bits[bits <= highs[lows.searchsorted(bits, side="right") - 1]]
    return Tally(*np.unique(bits >> shift << shift, return_counts=True))


def _merge_tallies(tallies: list[Tally]) -> Tally:
    bins, places = np.unique(np.concatenate([tally.bins for tally in tallies]), return_inverse=True)
    counts = np.bincount(places, np.concatenate([tally.counts for tally in tallies]), bins.size)
    return Tally(bins, counts.astype(np.int64))


def _merge_censuses(parts: list[Census]) -> Census:
    return Census(_merge_tallies([part.tally for part in parts]), sum(part.n_above_lambda for part in parts))
