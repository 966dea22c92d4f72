"""What the draws of pdmt's own statistics share: each draw of a test is a t or an F, with its degrees of freedom."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from pdmt._types import Array, Floats
from pdmt.models._columns import DOUBLE, Columns, Measurements, Status, as_doubles
from pdmt.models._features import values_per_feature
from pdmt.models._linear import contrast_pvalues, test_contrasts
from pdmt.nulls._joint._bins import Bins, FineBins, fine_scale
from pdmt.nulls._joint._draws import Numbers, Rising
from pdmt.nulls._joint._resampled import ResampledDraws

# Correlations this close are tied.
TIED = 1e-11
# The rounding error of a correlation, or of a sum of squares of standardised data.
ROUNDING = 1e-13
# A drawn statistic of this size comes from a perfect fit.
PERFECT = 1e12
_BINS_PER_SD = 200
_MOST_BINS_PER_UNIT = 2**14
# Fewer tests than this are cheaper to sort than to bin.
BINNED_FROM = 256
# SciPy's quantiles of t are not relied on beyond this -log p.
_HIGHEST_INVERTED = 20


@dataclass(frozen=True)
class BuiltInDraws(ResampledDraws):
    """``data`` are the residuals of the null model, each column of length 1, with NaN in the gaps.

    With gaps the df differ, so the score is -log of the two-sided p-value, with the sign of t.
    """

    has_gaps: bool = False
    # The p-values above this may be given as 1.
    most_p: float = 1.0

    @abstractmethod
    def statistics(self, rearranged: Any, data: Floats) -> tuple[Floats, Any]:
        """The signed t, or F, of these columns in each draw, and its degrees of freedom. A perfect fit is finite."""

    @property
    def n_tested(self) -> int:
        return len(self.design.contrasts[0])

    @property
    def n_copies(self) -> int:  # type: ignore[override]
        """A complete list holds the mirror image of the data, or each renaming of groups of one size."""
        design = self.design
        if not self.exhaustive or (self.alternative != "two-sided" and design.kind != "F"):
            return 1
        has_no_twins = not self.rearrangements.flips and (len(design.nuisance) or design.kind == "slope t")
        return 1 if has_no_twins else self.rearrangements.n_renamings(design.x)

    def signed(self, rearranged: Any, data: Floats) -> Floats:
        return self._on_scale_of_p(*self.statistics(rearranged, data))

    def _on_scale_of_p(self, statistics: Floats, df: Floats) -> Floats:
        p = contrast_pvalues(_infinite_if_perfect(statistics), self.n_tested, df, "two-sided")
        return np.copysign(np.log(np.maximum(p, np.finfo(float).tiny)), statistics)

    def rising_tiles(self, numbers: Numbers, highest: Floats) -> Iterator[Rising]:
        """Skip most costly p-values: none in a row is below that of its largest t on its most df."""
        if not self.has_gaps or self.n_tested > 1:
            yield from super().rising_tiles(numbers, highest)
            return
        rearranged = self.rearranged(numbers)
        for piece in self.pieces(len(numbers)):
            statistics, df = self.statistics(rearranged, self.data[:, piece])
            largest = self.oriented(statistics).max(axis=1, initial=0)
            rows = np.flatnonzero(self._on_scale_of_p(largest, df.max(axis=1)) >= highest)
            statistics, df, bars = statistics[rows], df[rows], highest[rows]
            least = -scipy.special.stdtrit(df.max(axis=1), np.exp(-np.clip(bars, 0, _HIGHEST_INVERTED)) / 2)
            may_rise = statistics >= np.where(bars > 0, 0.999 * least - 1e-3, -np.inf)[:, None]
            scores = np.full(statistics.shape, -np.inf)
            scores[may_rise] = self._on_scale_of_p(statistics[may_rise], df[may_rise])
            yield rows, np.arange(piece.start, piece.stop), scores

    @property
    def tied_pvalues(self) -> float:
        """The relative distance of two p-values whose correlations are tied, at most."""
        return 10 * math.sqrt(self.design.n_samples) * (TIED + self.slack)

    def lowest_tie(self, scores: Floats) -> Floats:
        return scores - self.tied_pvalues

    def tile_pvalues(self, rearranged: Any, data: Floats) -> Floats:
        """Lowered a little, so that rounding errs on the safe side."""
        statistics, df = self.statistics(rearranged, data)
        if self.most_p == 1:
            return self._lowered_pvalues(statistics, df)
        # The tail of t is thinnest on the most df.
        least = -scipy.special.stdtrit(df.max(), self.most_p / (2 if self.alternative == "two-sided" else 1))
        p, places = np.ones(statistics.shape), np.flatnonzero(self.oriented(statistics.copy()) >= least)
        p.put(places, self._lowered_pvalues(statistics.take(places), df.take(places)))
        return p

    def _lowered_pvalues(self, statistics: Floats, df: Floats) -> Floats:
        p = contrast_pvalues(_infinite_if_perfect(statistics), self.n_tested, df, self.alternative)
        return p * (1 - self.tied_pvalues)

    def up_to(self, p: float) -> "BuiltInDraws | None":
        before_lowering = 1.01 * max(p, math.exp(-_HIGHEST_INVERTED)) / max(1 - self.tied_pvalues, 1e-9)
        return replace(self, most_p=before_lowering) if self.n_tested == 1 and before_lowering < 0.5 else None

    def pvalues(self, numbers: Numbers) -> Floats:
        return self.whole(self.tile_pvalues, numbers)

    def signed_statistics(self, numbers: Numbers) -> Floats:
        """Draws × tests: t with its sign, whatever the alternative, or F. A perfect fit gives a large finite value."""
        return self.whole(lambda rearranged, data: self.statistics(rearranged, data)[0], numbers)

    def critical_statistics(self, p: float) -> Floats:
        """For each test, the value that its `oriented` statistic must reach for its own p-value to be at most ``p``."""
        df = self.observed_df()
        if self.design.kind == "F":
            share = scipy.special.betaincinv(df / 2, self.n_tested / 2, p)
            return np.full(self.width, df * (1 - share) / (self.n_tested * share))
        return np.full(self.width, -scipy.special.stdtrit(df, p / 2 if self.alternative == "two-sided" else p))

    def observed_df(self) -> Any:
        """A number, or one for each test."""
        return np.maximum(self._observed_fit()[1], 1)

    def observed_tests(self) -> tuple[Floats, Floats]:
        statistics, _, p = self._observed_fit()
        return statistics, p

    def _observed_fit(self) -> Floats:
        """The statistics, df and p-values as ``test`` has them. Where the observed labels allow no test, p is 1."""
        found = np.empty((3, self.width))

        def fill(piece: slice, data: Array) -> None:
            (test,) = test_contrasts(Columns.with_gaps(as_doubles(data)), self.design)
            statistics = np.where(test.status == Status.TESTED, test.statistic, np.nan)
            p = contrast_pvalues(statistics, self.n_tested, test.df, self.alternative)
            found[:, piece] = statistics, test.df, np.where(np.isnan(p), 1.0, p)

        data = Measurements(self.data, np.array(DOUBLE))
        data.each_piece(fill, np.arange(self.width), values_per_feature(self.design))
        return found

    def binned(
        self,
        sd: float,
        largest: float,
        lowest_p: Callable[[Floats], Floats],
        highest_p: Callable[[Floats], Floats],
        fine: bool,
    ) -> Bins:
        """Bins for levels that have about this ``sd`` when signed, and are at most ``largest`` in size."""
        are_sizes = self.alternative == "two-sided" or self.design.kind == "F"
        power = 2 if fine and are_sizes else 1
        scale = min(fine_scale(self.width, sd, are_sizes) if fine else _BINS_PER_SD / sd, _MOST_BINS_PER_UNIT)
        reach = math.ceil(scale * largest ** (1 / power)) + 1
        offset = 0 if are_sizes else reach
        edges = ((np.arange(reach + offset, -1, -1) - offset) / scale) ** power
        bounds = lowest_p(edges[:-1]), highest_p(edges[1:])
        return FineBins(scale, offset, *bounds, are_sizes) if fine else Bins(scale, offset, *bounds)


def _infinite_if_perfect(statistics: Floats) -> Floats:
    return np.where(np.abs(statistics) < PERFECT, statistics, np.copysign(np.inf, statistics))
