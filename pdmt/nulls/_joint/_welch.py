"""Tests with a variance for each group, under sign flips of the null model's residuals.

Permuting would mix the variances. A flip leaves each residual in its group, and its square as it is, so a draw needs
only the products of each group's residuals with its own part of the design.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from pdmt._types import Floats
from pdmt.models._columns import Columns, mix
from pdmt.models._design import NOTHING_LEFT
from pdmt.models._least_squares import LeastSquares
from pdmt.models._linear import PERFECT_FIT
from pdmt.models._welch import GroupVariances, group_grams
from pdmt.nulls._joint._bins import High
from pdmt.nulls._joint._built_in import BINNED_FROM, ROUNDING, TIED, BuiltInDraws
from pdmt.nulls._joint._draws import Coarse, Numbers
from pdmt.nulls._joint._resampled import TILE
from pdmt.nulls._joint._welch_levels import HIGHEST_LEVEL, WelchLevels

# The least sum of squares, by the precision that it is held in: its own square must not underflow.
_LEAST = {np.float64: PERFECT_FIT, np.float32: 1e-15}


@dataclass(frozen=True)
class WelchDraws(BuiltInDraws):
    """Without gaps, the score is t / sqrt(t² + df) or its like for F, which orders the tests and stays finite."""

    @cached_property
    def _group_bases(self) -> list[Floats]:
        """For each group, orthonormal rows over its samples that span its part of the model."""
        basis, bases = self.design.unabsorbed.basis, []
        for members in self.design.groups.members:
            _, singular, directions = np.linalg.svd(basis[:, members], full_matrices=False)
            bases.append(directions[singular > NOTHING_LEFT])
        return bases

    @cached_property
    def model(self) -> Floats:
        """A row for each of those rows, with its products with the model's basis."""
        basis, members = self.design.unabsorbed.basis, self.design.groups.members
        return np.vstack([rows @ basis[:, each].T for rows, each in zip(self._group_bases, members, strict=True)])

    @cached_property
    def _of_group(self) -> Floats:
        """Groups × those rows: 1 for a group's own."""
        return np.eye(len(self._group_bases)).repeat([len(rows) for rows in self._group_bases], axis=1)

    @cached_property
    def complete(self) -> GroupVariances:
        return self._fit(None)[2]

    def _fit(self, present: Floats | None) -> tuple[LeastSquares, Floats, GroupVariances]:
        model = self.design.unabsorbed
        fit = LeastSquares(model.basis, None, present)
        grams, counts = group_grams(model.basis, self.design.groups, present)
        return fit, grams, GroupVariances.of(model.contrasts[0], fit, grams, counts)

    @property
    def values_per_score(self) -> int:
        return 2 * len(self.model) + self.n_tested**2 - 1

    def pieces(self, n_rows: int, size: int | None = None) -> list[slice]:
        """A tile takes many short steps here, and threads wait for each other unless those are long."""
        return super().pieces(n_rows, size or 4 * TILE)

    def rearranged(self, numbers: Numbers) -> list[Floats]:
        """For each group, its flipped rows as (rows × draws) × its samples."""
        signs, members = self.arrangements(numbers), self.design.groups.members
        flipped = (rows[:, None] * signs[:, each] for rows, each in zip(self._group_bases, members, strict=True))
        return [rows.reshape(-1, rows.shape[2]) for rows in flipped]

    def moments(
        self, rearranged: list[Floats], data: Floats, dtype: Any = np.float64
    ) -> tuple[Floats, Floats, GroupVariances]:
        """The estimates, and each group's sum of squared residuals, as stacks of draws × tests."""
        columns = Columns.with_gaps(data) if self.has_gaps else Columns(data, None)
        model, contrast, groups = self.model, self.design.unabsorbed.contrasts[0], self.design.groups
        flat, totals = np.empty((sum(map(len, rearranged)), data.shape[1])), np.empty((groups.count, data.shape[1]))
        start = 0
        for rows, members, total in zip(rearranged, groups.members, totals, strict=True):
            own = columns.values[members]
            np.matmul(rows, own, out=flat[start : start + len(rows)])
            np.einsum("ij,ij->j", own, own, out=total)
            start += len(rows)
        products = flat.reshape(len(model), -1, data.shape[1])
        if columns.present is None:
            estimates, variances = mix(contrast @ model.T, products), self.complete
            explained = self._explained(products)
        else:
            fit, grams, variances = self._fit(columns.present)
            fitted = np.einsum("fij,jdf->idf", fit.inverse, mix(model.T, products))
            estimates, explained = mix(contrast, fitted), mix(2 * self._of_group, mix(model, fitted) * products)
            explained -= np.einsum("gidf,idf->gdf", np.einsum("gfij,jdf->gidf", grams, fitted), fitted)
        left = np.subtract(totals[:, None] * (1 - ROUNDING), explained, out=explained).astype(dtype, copy=False)
        return estimates, np.maximum(left, _LEAST[dtype], out=left), variances

    def _explained(self, products: Floats) -> Floats:
        """By group, what the model takes off the sum of squares. ``products`` are overwritten."""
        model = self.model
        # The groups share the slopes of the covariates, and so are fitted less well than each would be alone.
        misfit = None if len(model) == model.shape[1] else mix(np.eye(len(model)) - model @ model.T, products)
        np.square(products, out=products)
        if misfit is not None:
            products -= np.square(misfit, out=misfit)
        return products if len(model) == len(self._of_group) else mix(self._of_group, products)

    def statistics(self, rearranged: list[Floats], data: Floats) -> tuple[Floats, Any]:
        estimates, left, variances = self.moments(rearranged, data)
        if self.n_tested > 1:
            return variances.f_test(estimates, left)
        shares = variances.shares(left)
        variance = shares.sum(axis=0)
        return estimates[0] / np.sqrt(variance), variances.df(shares, variance)

    def signed(self, rearranged: list[Floats], data: Floats) -> Floats:
        if self.has_gaps:
            return super().signed(rearranged, data)
        if self.n_tested > 1:
            f = self.statistics(rearranged, data)[0]
            return np.sqrt(f / (f + self.design.df))
        (estimate,), left, variances = self.moments(rearranged, data)
        (bound,) = mix(self.design.df * variances.weights.reshape(1, -1), left)
        bound += np.square(estimate, out=left[0])
        return np.divide(estimate, np.sqrt(bound, out=bound), out=bound)

    def lowest_tie(self, scores: Floats) -> Floats:
        return super().lowest_tie(scores) if self.has_gaps else scores - (TIED + self.slack)

    def level_tiles(self, numbers: Numbers, size: int) -> Iterator[Floats]:
        return WelchLevels(self).tiles(numbers)

    def high_levels(self, numbers: Numbers, cut: float, lower_cut: float | None) -> Iterator[High]:
        return WelchLevels(self).high(numbers, cut, lower_cut)

    def coarse(self, fine: bool = False) -> Coarse | None:
        fewest_df = 1 / self.complete.inverse_df.max()
        if self.width < BINNED_FROM or self.has_gaps or self.n_tested > 1 or fewest_df < 0.99:
            return None
        error = WelchLevels(self).error
        sides = 2 if self.alternative == "two-sided" else 1
        # Near a perfect fit the variances are mostly rounding, and a level says only that p is small.
        trusted = min(HIGHEST_LEVEL, math.sqrt((fewest_df - 0.5) * math.log(1e6))) - 1e-3 - error

        def tails(levels: Floats) -> Floats:
            """At the fewest and at the most df, between which the tail at a level is monotone."""
            df = np.array([[fewest_df], [self.design.df]])
            t = np.sign(levels) * np.sqrt(df * np.expm1(np.clip(levels, -trusted, trusted) ** 2 / (df - 0.5)))
            return sides * scipy.special.stdtr(df, -t)

        def lowest(edges: Floats) -> Floats:
            return np.where(edges < trusted, tails(edges + error).min(axis=0) * (1 - self.tied_pvalues), 0)

        def highest(edges: Floats) -> Floats:
            return np.where(edges > -trusted, np.minimum(tails(edges - error).max(axis=0), 1), 1)

        return self, self.binned(1.0, HIGHEST_LEVEL, lowest, highest, fine)
