"""Exact p-values and their supports, from one enumeration of each distinct law."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from pdmt._threads import PIECE
from pdmt._types import Bools, Floats, Ints
from pdmt.nulls._discrete._laws import Laws
from pdmt.nulls._discrete._segments import expand, search_segments
from pdmt.nulls._discrete._supports import SLACK, DiscreteTests, Supports, check_size

# In a two-sided test, outcomes whose probabilities are within this factor are tied, as in R.
_TIED = 1 + 1e-7
MOST_OUTCOMES_EACH = 10**7
MOST_OUTCOMES = 2 * 10**9


@dataclass(frozen=True)
class _Batch:
    """The supports of some laws, end to end, and where the tests that follow those laws fall."""

    laws: Ints
    starts: Ints
    stops: Ints
    # The p-values, and F at each. They are one array unless the p-values are doubled tails.
    points: Floats
    cdf: Floats
    tests: Ints
    # An index into ``cdf``, or -1 where the p-value underflows.
    observed: Ints
    # False where the observed outcome is too unlikely to add to the more extreme ones.
    adds_mass: Bools

    def cdf_before(self) -> Floats:
        before = np.roll(self.cdf, 1)
        before[self.starts] = 0.0
        return before

    def tails(self) -> tuple[Floats, Floats]:
        p = np.where(self.observed < 0, 0.0, self.points[self.observed])
        return np.where(self.adds_mass, self.cdf_before()[self.observed], p), p


class ExactTests:
    """Tests of the observed counts, each under the law that its parameters give.

    ``tail`` is "greater", "less", or a two-sided rule: "minlike" or "doubled".
    """

    def __init__(self, kind: Callable[..., Laws], parameters: list[Floats], observed: Floats, tail: str) -> None:
        self.observed, self.tail = observed, tail
        self.by_law = np.lexsort(parameters)
        is_first = np.arange(observed.size) == 0
        for values in parameters:
            is_first[1:] |= np.diff(values[self.by_law]) != 0
        self.bounds = np.append(np.flatnonzero(is_first), observed.size)
        self.laws = kind(*(values[self.by_law[is_first]] for values in parameters))
        self.widths = self.laws.n_below + self.laws.n_above + 1
        if self.widths.max(initial=0) > MOST_OUTCOMES_EACH or self.widths.sum() > MOST_OUTCOMES:
            raise ValueError(
                f"These tests have {self.widths.sum():.2g} outcomes to enumerate, {self.widths.max():.2g} of them in "
                f"the largest; the limits are {MOST_OUTCOMES:.0e} and {MOST_OUTCOMES_EACH:.0e}. For counts this "
                "large, compute z statistics and call .mt.pvalues('z')."
            )

    def tails(self) -> tuple[Floats, Floats]:
        """P(more extreme) and P(at least as extreme) of each test."""
        beyond, p = np.empty(self.observed.size), np.empty(self.observed.size)
        for batch in self._batches():
            beyond[batch.tests], p[batch.tests] = batch.tails()
        return beyond, p

    def with_supports(self, mid: bool) -> DiscreteTests:
        room = int(self.widths.sum())
        check_size(room)
        cdf = np.empty(room)
        is_plain = not mid and self.tail != "doubled"
        points = cdf if is_plain else np.empty(room)
        starts, stops = np.empty_like(self.widths), np.empty_like(self.widths)
        p, filled = np.empty(self.observed.size), 0
        for batch in self._batches():
            place = slice(filled, filled + batch.cdf.size)
            cdf[place] = batch.cdf
            if not is_plain:
                points[place] = (batch.cdf_before() + batch.cdf) / 2 if mid else batch.points
            starts[batch.laws], stops[batch.laws] = batch.starts + filled, batch.stops + filled
            beyond, through = batch.tails()
            p[batch.tests], filled = (beyond + through) / 2 if mid else through, place.stop
        which = np.empty(p.size, np.intp)
        which[self.by_law] = np.repeat(np.arange(starts.size), np.diff(self.bounds))
        cdf = cdf[:filled]
        return DiscreteTests(Supports(cdf if is_plain else points[:filled], cdf, starts, stops), which, p)

    def _batches(self) -> Iterator[_Batch]:
        """Batch the distributions of similar width.

        No result depends on the others in its batch, not even by rounding.
        """
        reach = np.maximum(self.laws.n_below, self.laws.n_above)
        leans_down = self.laws.n_below > self.laws.n_above
        for side in (np.flatnonzero(leans_down), np.flatnonzero(~leans_down)):
            waiting = side[np.argsort(-reach[side])]
            while waiting.size:
                n_rows = max(1, PIECE // (2 * int(reach[waiting[0]]) + 3))
                yield self._enumerate(waiting[:n_rows])
                waiting = waiting[n_rows:]

    def _enumerate(self, laws: Ints) -> _Batch:
        weights, centre = self.laws.weights(laws)
        places, row = expand(self.bounds[laws], self.bounds[laws + 1])
        tests = self.by_law[places]
        column = (self.observed[tests] - self.laws.mode[laws][row] + centre).clip(0, weights.shape[1] - 1).astype(int)
        keys, mass, tied, observed_key, adds_mass = _RANKINGS[self.tail](weights, row, column)
        # A support point closes each run of ties.
        closes = keys > 0
        closes[:, :-1] &= keys[:, 1:] > keys[:, :-1] * tied
        lengths = np.count_nonzero(closes, axis=1)
        stops = lengths.cumsum()
        starts = stops - lengths
        observed = np.where(observed_key > 0, search_segments(keys[closes], starts[row], stops[row], observed_key), -1)
        cdf = _tidied(mass[closes] / np.repeat(mass[:, -1], lengths))
        points = _tidied(keys[closes]) if self.tail == "doubled" else cdf
        return _Batch(laws, starts, stops, points, cdf, tests, observed, adds_mass)


class _Ranking(NamedTuple):
    """The outcomes of each law, from the most extreme to the least."""

    # They rise along each row, and those within the factor ``tied`` are equally extreme.
    keys: Floats
    mass_so_far: Floats
    tied: float
    # For each test.
    observed_key: Floats
    adds_mass: Bools


def _by_likelihood(weights: Floats, row: Ints, column: Ints) -> _Ranking:
    keys, observed = np.sort(weights, axis=1), weights[row, column]
    return _Ranking(keys, keys.cumsum(axis=1), _TIED, observed, observed > 0)


def _from_below(weights: Floats, row: Ints, column: Ints) -> _Ranking:
    mass = weights.cumsum(axis=1)
    return _Ranking(mass, mass, 1.0, mass[row, column], mass[row, column] > mass[row, column - 1])


def _from_above(weights: Floats, row: Ints, column: Ints) -> _Ranking:
    return _from_below(weights[:, ::-1], row, weights.shape[1] - 1 - column)


def _by_smaller_tail(weights: Floats, row: Ints, column: Ints) -> _Ranking:
    """Rank the outcomes by their smaller tail. The sort keys are the doubled p-values themselves."""
    below, above = weights.cumsum(axis=1), weights[:, ::-1].cumsum(axis=1)[:, ::-1]
    doubled = np.minimum(2 * np.minimum(below, above) / below[:, -1:], 1.0)
    order, observed = doubled.argsort(axis=1, kind="stable"), doubled[row, column]
    mass = np.take_along_axis(weights, order, axis=1).cumsum(axis=1)
    return _Ranking(np.take_along_axis(doubled, order, axis=1), mass, SLACK, observed, observed > 0)


_RANKINGS = {"minlike": _by_likelihood, "less": _from_below, "greater": _from_above, "doubled": _by_smaller_tail}


def _tidied(p: Floats) -> Floats:
    """Remove rounding error, so that a p-value of exactly 0.05 or 0.5 does not land above a threshold of that size."""
    short = p.round(4)
    np.copyto(p, short, where=np.abs(p - short) <= 1e-14 * short)
    return p
