"""t and F statistics under rearrangement, on the scale of a correlation: there each draw is one matrix product."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import scipy

from pdmt._threads import PIECE, map_on_threads, pieces
from pdmt._types import Floats
from pdmt.nulls._joint._bins import Bins
from pdmt.nulls._joint._draws import Coarse, Numbers
from pdmt.nulls._joint._resampled import ResampledDraws

# Correlations this close are tied.
_TIED = 1e-11
# Added to a drawn correlation before its p-value is taken, so that rounding errs on the safe side.
ROUNDING = 1e-13
# A sum of squares of standardised data below this is 0.
PERFECT_FIT = 1e-28
# Bins per standard deviation of a score.
BINS_PER_UNIT = 200
# Fewer tests than this are cheaper to sort than to bin.
BINNED_FROM = 256


@dataclass(frozen=True)
class LinearDraws(ResampledDraws):
    """The score is the partial correlation of a test with the design; for F, the multiple correlation.

    ``data`` is standardised: free of the nuisance, each column of length 1. Rearranging the design against these
    residuals is the scheme of Freedman and Lane (1983).
    """

    def rearranged(self, numbers: Numbers) -> Floats:
        """The orthonormal design, as rows × draws × samples: first ``design.tested``, then ``design.nuisance``."""
        rows = np.vstack([self.design.tested, self.design.nuisance])
        rearranged = self.design.rearrangements.apply(rows, self.arrangements(numbers))
        return rearranged.astype(self.data.dtype, copy=False)

    def signed(self, rearranged: Floats, data: Floats) -> Floats:
        n_rows, n_draws, n_samples = rearranged.shape
        products, n_tested = (rearranged.reshape(-1, n_samples) @ data).reshape(n_rows, n_draws, -1), self._n_tested
        scores = products[0] if n_tested == 1 else np.sqrt(_squares(products[:n_tested]))
        if n_rows > n_tested:
            scores /= np.sqrt(np.maximum(1 - _squares(products[n_tested:]), 1e-12))
            np.clip(scores, -1, 1, out=scores)
        return scores

    @property
    def _n_tested(self) -> int:
        return len(self.design.tested)

    @property
    def n_copies(self) -> int:  # type: ignore[override]
        """A complete list holds the mirror image of the data, or each renaming of groups of one size."""
        design = self.design
        if not self.exhaustive or len(design.nuisance) or (self.alternative != "two-sided" and design.kind != "F"):
            return 1
        return design.rearrangements.n_renamings(design.x) if design.kind != "slope t" else 1

    def lowest_tie(self, scores: Floats) -> Floats:
        return scores - _TIED

    def tail(self, statistics: Floats, df: Any) -> Floats:
        """The p-values of oriented t statistics, or of F statistics."""
        if self.design.kind == "F":
            return scipy.special.fdtrc(self._n_tested, df, statistics)
        upper = scipy.special.stdtr(df, -statistics)
        return np.minimum(2 * upper, 1) if self.alternative == "two-sided" else upper

    def _statistics(self, explained: Floats, residual: Floats) -> Floats:
        """From the length of the data along the tested design, and the sum of squares that is left."""
        with np.errstate(divide="ignore"):
            t = explained * np.sqrt(self.design.df / np.where(residual > PERFECT_FIT, residual, 0))
        return t**2 / self._n_tested if self.design.kind == "F" else t

    def statistics_of(self, scores: Floats) -> Floats:
        scores = np.clip(scores + ROUNDING, 0 if self.design.kind == "F" else -1, 1)
        return self._statistics(scores, (1 - scores) * (1 + scores))

    def signed_statistics(self, numbers: Numbers) -> Floats:
        """Draws × tests: t with its sign, whatever the alternative, or F. A perfect fit gives a large finite value."""
        statistics, start = np.empty((len(numbers), self.width)), 0
        for batch in self.batches(numbers):
            rearranged, rows = self.rearranged(batch), slice(start, start + len(batch))
            for piece in self.pieces(len(batch)):
                statistics[rows, piece] = self._unbounded(self.signed(rearranged, self.data[:, piece]))
            start += len(batch)
        return statistics

    def _unbounded(self, signed: Floats) -> Floats:
        """From correlations to t or F, in place."""
        left = np.square(signed)
        np.subtract(1, left, out=left)
        np.maximum(left, ROUNDING, out=left)
        left *= 1 / self.design.df
        signed /= np.sqrt(left, out=left)
        return np.square(signed, out=signed) / self._n_tested if self.design.kind == "F" else signed

    def critical_statistics(self, p: float) -> Floats:
        """For each test, the value that its `oriented` statistic must reach for its own p-value to be at most ``p``."""
        df = self.observed_df()
        if self.design.kind == "F":
            share = scipy.special.betaincinv(df / 2, self._n_tested / 2, p)
            return np.full(self.width, df * (1 - share) / (self._n_tested * share))
        return np.full(self.width, -scipy.special.stdtrit(df, p / 2 if self.alternative == "two-sided" else p))

    def observed_df(self) -> Any:
        """A number, or one for each test."""
        return self.design.df

    def pvalues_of(self, scores: Floats) -> Floats:
        return self.tail(self.statistics_of(scores), self.design.df)

    def pvalues(self, numbers: Numbers) -> Floats:
        return self.pvalues_of(self.scores(numbers))

    def ranked(self, numbers: Numbers) -> tuple[Floats, Callable[[Floats], Floats]]:
        keys = self.scores(numbers)
        np.negative(keys, out=keys).sort(axis=1)
        return keys, lambda chosen: self.pvalues_of(-chosen)

    def fit(self, data: Floats) -> tuple[Floats, Any]:
        """The observed statistics of these columns and their df, from residuals: 1 - r² loses a large t."""
        along = self.design.tested @ data
        explained = along[0] if self._n_tested == 1 else np.sqrt(_squares(along))
        return self._statistics(explained, _squares(data - self.design.tested.T @ along)), self.design.df

    def observed_tests(self) -> tuple[Floats, Floats]:
        statistics, p = np.empty(self.width), np.empty(self.width)

        def fill(piece: slice) -> None:
            statistics[piece], df = self.fit(self.data[:, piece])
            p[piece] = self.tail(self.oriented(statistics[piece].copy()), df)

        map_on_threads(fill, pieces(self.width, max(1, PIECE // self.design.n_samples)), self.data.size)
        return statistics, p

    def coarse(self) -> Coarse | None:
        if self.width < BINNED_FROM:
            return None
        draws, error = self, 1e-9
        if not len(self.design.nuisance):
            # The most by which a product of two unit vectors can be off in single precision.
            error = (self.design.n_samples + 8) * self._n_tested * float(np.finfo(np.float32).eps)
            draws = replace(self, data=self.data.astype(np.float32))
        scale = min(BINS_PER_UNIT * math.sqrt(self.design.df), 2**14)
        return draws, self.binned(
            scale,
            1 + error,
            lambda edges: self.pvalues_of(edges + error),
            lambda edges: self.pvalues_of(edges - error),
        )

    def binned(
        self,
        scale: float,
        largest: float,
        lowest_p: Callable[[Floats], Floats],
        highest_p: Callable[[Floats], Floats],
    ) -> Bins:
        """Bins of width 1 / ``scale`` for levels of at most ``largest`` in size, the most extreme first."""
        reach = math.ceil(scale * largest) + 1
        offset = 0 if self.alternative == "two-sided" or self.design.kind == "F" else reach
        edges = (np.arange(reach + offset, -1, -1) - offset) / scale
        return Bins(scale, offset, lowest_p(edges[:-1]), highest_p(edges[1:]))

    def level_tiles(self, numbers: Numbers, size: int) -> Iterator[Floats]:
        rearranged = self.rearranged(numbers)
        for piece in self.pieces(len(numbers), size):
            yield self.oriented(self.levels(rearranged, self.data[:, piece]))

    def levels(self, rearranged: Floats, data: Floats) -> Floats:
        """What is binned: a signed value from which the p-value can be bounded."""
        return self.signed(rearranged, data)


def _squares(stack: Floats) -> Floats:
    return np.einsum("i...,i...->...", stack, stack)
