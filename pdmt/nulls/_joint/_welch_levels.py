"""What is binned of Welch's t, in single precision.

The level u = sqrt((df - 1/2) log(1 + t² / df)) is nearly the z of t's p-value, whatever the df (Wallace, 1959).
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from pdmt._types import Array, Floats
from pdmt.models._columns import mix
from pdmt.nulls._joint._bins import High
from pdmt.nulls._joint._draws import Numbers
from pdmt.nulls._joint._resampled import TILE

if TYPE_CHECKING:
    from pdmt.nulls._joint._welch import WelchDraws

# Levels stop here, where p is below 1e-20.
HIGHEST_LEVEL = 12.0
# The most by which single precision moves a level: after the products, and if they have it too.
_LEVEL_ERROR = 1e-4
_ROUGH_ERROR = 2e-3
# Most draws leave more than this share of the null model's variance.
_USUAL_SHARE = 0.4


class WelchLevels:
    """For draws of one t contrast, without gaps."""

    def __init__(self, draws: "WelchDraws") -> None:
        variances, design = draws.complete, draws.design
        weights = variances.weights.reshape(1, -1)
        self._draws, self._unit = draws, float(weights.max())
        self._weights = (weights / self._unit).astype(np.float32)
        self._of_df = (self._weights**2 * variances.inverse_df.reshape(1, -1)).astype(np.float32)
        self._contrast = (design.unabsorbed.contrasts[0] @ draws.model.T).astype(np.float32)
        # Products in single precision move a sum of squares by 3δ of the total, and so the variance, the df and the
        # estimate. That is little enough in a draw that leaves this share of the null model's variance.
        delta = (design.groups.sizes.max() + 8) * float(np.finfo(np.float32).eps) / 2
        of_df = 2 * math.sqrt(design.df * variances.inverse_df.max())
        moved = delta * (3 * HIGHEST_LEVEL * (0.5 + of_df) + math.sqrt(design.df))
        self._least_share = moved / (_ROUGH_ERROR - _LEVEL_ERROR)
        has_only_means = draws.model.shape == (design.groups.count,) * 2
        self._is_rough = has_only_means and self._least_share < _USUAL_SHARE
        self.error = _ROUGH_ERROR if self._is_rough else _LEVEL_ERROR

    def tiles(self, numbers: Numbers) -> Iterator[Floats]:
        return (self._levels(*moments) for moments in self._moments(numbers))

    def high(self, numbers: Numbers, cut: float, lower_cut: float | None) -> Iterator[High]:
        """A level is largest on the most df, so t alone rules out most."""
        for estimate, left, variance in self._moments(numbers):
            size = estimate if self._draws.alternative == "two-sided" else self._draws.oriented(np.abs(estimate))
            squared = np.multiply(estimate, size)
            squared /= variance
            at = np.flatnonzero(squared >= self._least_square(cut))
            levels = self._levels(estimate.take(at), left.reshape(len(left), -1).take(at, axis=1), variance.take(at))
            flags, kept = None if lower_cut is None else squared >= self._least_square(lower_cut), levels >= cut
            yield at[kept] // squared.shape[1], levels[kept], flags

    def _least_square(self, level: float) -> float:
        """Of the estimate, over the variance."""
        df, level = self._draws.design.df, min(level, HIGHEST_LEVEL)
        return self._unit * df * math.expm1(min(level**2 / (df - 0.5), 50)) if level > 0 else -np.inf

    def _moments(self, numbers: Numbers) -> Iterator[tuple[Array, Array, Array]]:
        """For each tile: the estimates, the groups' sums of squares, and the variances."""
        draws = self._draws
        rearranged = draws.rearranged(numbers)
        single = [rows.astype(np.float32) for rows in rearranged]
        for piece in draws.pieces(len(numbers), 8 * TILE if self._is_rough else 2 * TILE):
            if self._is_rough and (rough := self._rough_moments(single, draws.data[:, piece])):
                yield rough
            else:
                (estimate,), left, _ = draws.moments(rearranged, draws.data[:, piece], np.float32)
                yield estimate.astype(np.float32), left, mix(self._weights, left)[0]

    def _rough_moments(self, single: list[Array], data: Floats) -> tuple[Array, Array, Array] | None:
        """From products in single precision. None where some draw fits too well for those."""
        members, n_draws = self._draws.design.groups.members, len(single[0])
        products, totals = (np.empty((len(members), n, data.shape[1]), np.float32) for n in (n_draws, 1))
        for rows, each, product, total in zip(single, members, products, totals, strict=True):
            own = data[each].astype(np.float32)
            np.matmul(rows, own, out=product)
            np.einsum("ij,ij->j", own, own, out=total[0])
        (estimate,) = mix(self._contrast, products)
        left = np.subtract(totals, np.square(products, out=products), out=products)
        (variance,) = mix(self._weights, left)
        least = np.maximum(self._least_share * mix(self._weights, totals), 1e-6)
        return (estimate, left, variance) if (variance.min(axis=0) > least).all() else None

    def _levels(self, estimate: Array, left: Array, variance: Array) -> Floats:
        """It overwrites ``left`` and ``variance``."""
        (spread,) = mix(self._of_df, np.square(left, out=left))
        spread /= variance
        levels: Array = estimate * np.float32(self._unit**-0.5)
        levels /= variance
        np.square(levels, out=levels)
        np.log1p(np.multiply(levels, spread, out=levels), out=levels)
        df = np.divide(variance, spread, out=variance)
        levels *= np.subtract(df, 0.5, out=df)
        np.minimum(np.sqrt(levels, out=levels), HIGHEST_LEVEL, out=levels)
        if self._draws.alternative == "two-sided":
            return levels
        return self._draws.oriented(np.copysign(levels, estimate, out=levels))
