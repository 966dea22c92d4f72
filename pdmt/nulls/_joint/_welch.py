"""Welch's t under permutation: two matrix products per draw, and degrees of freedom that change with it."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from pdmt._types import Floats
from pdmt.nulls._joint._draws import Coarse, Draws, Numbers
from pdmt.nulls._joint._linear import BINNED_FROM, BINS_PER_UNIT, PERFECT_FIT, LinearDraws

# Levels stop here, where p is below 1e-20.
_HIGHEST_LEVEL = 12.0


@dataclass(frozen=True)
class WelchDraws(LinearDraws):
    """The score is t / sqrt(t² + n - 2), which orders the tests as t does and stays finite."""

    @property
    def _sizes(self) -> list[int]:
        return np.bincount(self.design.x).tolist()

    @property
    def values_per_score(self) -> int:
        return 4

    def rearranged(self, numbers: Numbers) -> Floats:
        """1 for the samples of the second group."""
        return self.design.x.astype(float)[self.arrangements(numbers)]

    def _moments(self, rearranged: Floats, data: Floats) -> tuple[Floats, Floats, Floats]:
        """The difference of the means, and the variance of each. A column sums to 0, and its squares to 1."""
        n1, n2 = self._sizes
        total, second = rearranged @ data, rearranged @ data**2
        squared, first = total**2, 1 - second
        first -= squared / n1
        second -= squared / n2
        for squares, n in ((first, n1), (second, n2)):
            np.maximum(squares, PERFECT_FIT / 4, out=squares)
            squares *= 1 / (n * (n - 1))
        total *= 1 / n1 + 1 / n2
        return total, first, second

    def _df(self, first: Floats, second: Floats) -> Floats:
        n1, n2 = self._sizes
        return (first + second) ** 2 / (first**2 / (n1 - 1) + second**2 / (n2 - 1))

    def _score(self, difference: Floats, first: Floats, second: Floats) -> Floats:
        return difference / np.sqrt(difference**2 + self.design.df * (first + second))

    def signed(self, rearranged: Floats, data: Floats) -> Floats:
        return self._score(*self._moments(rearranged, data))

    def pvalues(self, numbers: Numbers) -> Floats:
        rearranged, p = self.rearranged(numbers), np.empty((len(numbers), self.width))
        for piece in self.pieces(len(numbers)):
            moments = self._moments(rearranged, self.data[:, piece])
            p[:, piece] = self.tail(self.statistics_of(self.oriented(self._score(*moments))), self._df(*moments[1:]))
        return p

    def ranked(self, numbers: Numbers) -> tuple[Floats, Callable[[Floats], Floats]]:
        # The scores do not order the p-values.
        return Draws.ranked(self, numbers)

    def fit(self, data: Floats) -> tuple[Floats, Any]:
        groups = data[self.design.x == 0], data[self.design.x == 1]
        first, second = (group.var(axis=0, ddof=1) / len(group) for group in groups)
        varies = first + second > PERFECT_FIT
        with np.errstate(divide="ignore"):
            t = (groups[1].mean(axis=0) - groups[0].mean(axis=0)) / np.sqrt((first + second) * varies)
        return t, self._df(np.where(varies, first, 1), np.where(varies, second, 1))

    def observed_df(self) -> Any:
        return self.fit(self.data)[1]

    def levels(self, rearranged: Floats, data: Floats) -> Floats:
        """u = sqrt(df log(1 + t² / df)). The z of t's p-value is between u sqrt(1 - 0.5 / df) and u (Wallace, 1959)."""
        difference, first, second = self._moments(rearranged, data)
        df = self._df(first, second)
        first += second
        levels = np.sqrt(df * np.log1p(difference**2 / (first * df)))
        return np.copysign(np.minimum(levels, _HIGHEST_LEVEL, out=levels), difference, out=levels)

    def coarse(self) -> Coarse | None:
        if self.width < BINNED_FROM:
            return None
        shrink = math.sqrt(1 - 0.5 / (min(self._sizes) - 1))
        sides = 2 if self.alternative == "two-sided" else 1
        # Near a perfect fit the variances are mostly rounding, and a level says only that p is small.
        trusted = min(_HIGHEST_LEVEL, math.sqrt((min(self._sizes) - 1) * math.log(1e6))) - 1e-3

        def lowest(edges: Floats) -> Floats:
            z = np.where(edges < trusted, np.maximum(edges, shrink * edges) + 1e-5, np.inf)
            return sides * scipy.special.ndtr(-np.maximum(z, -shrink * trusted))

        def highest(edges: Floats) -> Floats:
            z = np.where(edges > -trusted, np.minimum(edges, shrink * edges) - 1e-5, -np.inf)
            return sides * scipy.special.ndtr(-np.minimum(z, shrink * trusted))

        return self, self.binned(BINS_PER_UNIT / 2, _HIGHEST_LEVEL, lowest, highest)
