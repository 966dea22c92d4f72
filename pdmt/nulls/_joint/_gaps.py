"""t and F under rearrangement where features have gaps: the labels move, and the gaps stay with their samples."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from pdmt._types import Floats
from pdmt.models._columns import Columns, squares
from pdmt.models._linear import PERFECT_FIT
from pdmt.nulls._joint._built_in import PERFECT, ROUNDING, TIED, BuiltInDraws
from pdmt.nulls._joint._draws import Numbers

# A row of the design is lost in a draw if the observed samples keep less than this share of its sum of squares.
_LOST = 1e-10


@dataclass(frozen=True)
class GapDraws(BuiltInDraws):
    """Each draw refits each feature on the samples that it has. One that cannot be fitted has a p-value of 1."""

    @property
    def values_per_score(self) -> int:
        return len(self.design.basis) ** 2 + 3

    def rearranged(self, numbers: Numbers) -> Floats:
        """The orthonormal design, as rows × draws × samples: first ``design.nuisance``, then ``design.tested``."""
        rows = np.vstack([self.design.nuisance, self.design.tested])
        return self.rearrangements.apply(rows, self.arrangements(numbers))

    def statistics(self, rearranged: Floats, data: Floats) -> tuple[Floats, Any]:
        """Where most features are complete, only the others are refitted."""
        gapped = np.flatnonzero(np.isnan(data).any(axis=0))
        if 2 * gapped.size > data.shape[1]:
            return self._refitted(rearranged, data)
        statistics = self._of_coordinates(rearranged @ data, self.design.df)
        df = np.full(statistics.shape, float(self.design.df))
        if gapped.size:
            statistics[:, gapped], df[:, gapped] = self._refitted(rearranged, data[:, gapped])
        return statistics, df

    def _of_coordinates(self, coordinates: Floats, df: Any) -> Floats:
        q, variance = self.n_tested, squares(coordinates)
        np.maximum(np.subtract(1 - ROUNDING, variance, out=variance), PERFECT_FIT, out=variance)
        variance /= df
        if q > 1:
            return squares(coordinates[-q:]) / q / variance
        return np.divide(coordinates[-1], np.sqrt(variance, out=variance), out=variance)

    def _refitted(self, rearranged: Floats, data: Floats) -> tuple[Floats, Floats]:
        columns = Columns.with_gaps(data)
        grams, df = self._grams(rearranged, np.ones(data.shape) if columns.present is None else columns.present)
        coordinates = rearranged @ columns.values
        # Cholesky's elimination, of every draw and feature at once, takes the rows out of each other in turn.
        kept = np.empty(coordinates.shape, bool)
        for k, gram in enumerate(grams):
            kept[k] = gram[0] > _LOST
            scale = kept[k] / np.sqrt(np.maximum(gram[0], _LOST))
            coordinates[k] *= scale
            gram *= scale
            for step, later in enumerate(grams[k + 1 :], 1):
                later -= gram[step] * gram[step:]
                coordinates[k + step] -= gram[step] * coordinates[k]
        df, q = df - kept.sum(axis=0), self.n_tested
        is_fitted, df = kept[-q:].all(axis=0) & (df > 0), np.maximum(df, 1)
        weakest = 0 if q > 1 else {"two-sided": 0, "greater": -PERFECT, "less": PERFECT}[self.alternative]
        return np.where(is_fitted, self._of_coordinates(coordinates, df), weakest), df

    def marginal(self) -> "GapDraws":
        """Without a nuisance to lose, a feature has the same df in every draw that fits it."""
        return self if len(self.design.nuisance) else _MarginalGapDraws(**vars(self))

    def _grams(self, rearranged: Floats, present: Floats) -> tuple[list[Floats], Floats]:
        """Each row's products with itself and the later ones, less the absorbed means; and the df that those leave."""
        grams, df = [(row * rearranged[k:]) @ present for k, row in enumerate(rearranged)], present.sum(axis=0)
        for members in () if self.design.absorbed is None else self.design.absorbed.members:
            counts = present[members].sum(axis=0)
            totals = rearranged[:, :, members] @ (present[members] / np.sqrt(np.maximum(counts, 1)))
            for k, gram in enumerate(grams):
                gram -= totals[k] * totals[k:]
            df -= counts > 0
        return grams, df


@dataclass(frozen=True)
class _MarginalGapDraws(GapDraws):
    """The score is the correlation, which takes no p-value."""

    def signed(self, rearranged: Floats, data: Floats) -> Floats:
        statistics, df = self.statistics(rearranged, data)
        if self.n_tested > 1:
            return np.sqrt(statistics / (statistics + df / self.n_tested))
        df += np.square(statistics)
        return np.divide(statistics, np.sqrt(df, out=df), out=df)

    def lowest_tie(self, scores: Floats) -> Floats:
        # A refit rounds more than one product does.
        return scores - (math.sqrt(self.design.n_samples) * TIED + self.slack)

    def marginal(self) -> GapDraws:
        return self
