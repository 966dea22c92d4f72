"""Tests of a contrast where each group has a variance of its own.

Without covariates they are the t of Welch (1947) and the F of Welch (1951). With them, a group's variance is its sum
of squared residuals over its share of the residual degrees of freedom, as in Winkler et al. (2014).
"""

from dataclasses import dataclass

import numpy as np

from pdmt._types import Bools, Floats
from pdmt.models._blocks import Blocks
from pdmt.models._least_squares import LOST, LeastSquares, gram_matrices

# Degrees of freedom below this count as 0.
_NO_DF = 1e-6
# A group's least part in the covariance of several estimates, which keeps that invertible.
_LEAST_SHARE = 1e-12


@dataclass(frozen=True)
class GroupVariances:
    """Each group's contribution to the covariance of a contrast's estimates. The last axes are draws and features."""

    # Groups × estimates × estimates: the factors of the groups' sums of squared residuals.
    weights: Floats
    # By group: 1 over its degrees of freedom.
    inverse_df: Floats
    # By feature: whether every group that matters has a variance.
    known: Bools

    @classmethod
    def of(cls, contrast: Floats, fit: LeastSquares, grams: Floats, counts: Floats) -> "GroupVariances":
        """``grams`` and ``counts`` are from `group_grams`."""
        df = counts - np.einsum("fij,gfij->gf", fit.inverse, grams)
        solved = contrast @ fit.inverse
        spreads = solved @ grams @ solved.swapaxes(1, 2)
        parts = np.einsum("gfii->gf", spreads)
        matters = parts > LOST * parts.sum(axis=0)
        inverse_df = np.where(matters & (df > _NO_DF), 1 / np.maximum(df, _NO_DF), 0.0)
        weights = np.moveaxis(spreads * inverse_df[..., None, None], 1, -1)
        known = ~(matters & (df <= _NO_DF)).any(axis=0) & fit.can_estimate(contrast)
        return cls(weights[..., None, :], inverse_df[:, None], known)

    def of_features(self, chosen: Bools) -> "GroupVariances":
        return GroupVariances(self.weights[..., chosen], self.inverse_df[..., chosen], self.known[chosen])

    def shares(self, squares: Floats) -> Floats:
        """For t: each group's part of the variance of the estimate. ``squares`` are overwritten."""
        squares *= self.weights[:, 0, 0]
        return squares

    def df(self, shares: Floats, variance: Floats) -> Floats:
        """Satterthwaite's degrees of freedom."""
        return np.square(variance) / np.einsum("g...,g...,g...->...", shares, shares, self.inverse_df)

    def f_test(self, estimates: Floats, squares: Floats) -> tuple[Floats, Floats]:
        """F and its denominator degrees of freedom."""
        q = len(estimates)
        squares = np.maximum(squares, _LEAST_SHARE * squares.sum(axis=0))
        precision = _inverse(np.einsum("gij...,g...->ij...", self.weights, squares))
        wald = np.einsum("i...,ij...,j...->...", estimates, precision, estimates)
        shares = np.einsum("ij...,gij...->g...", precision, self.weights) * squares
        doubt = np.einsum("g...,g...,g...->...", shares, shares, self.inverse_df)
        return np.maximum(wald, 0) / (q + 2 * (q - 1) / (q + 2) * doubt), q * (q + 2) / (3 * doubt)


def group_grams(rows: Floats, groups: Blocks, present: Floats | None) -> tuple[Floats, Floats]:
    """Groups × features: the Gram matrix of the rows over the samples that are there, and their number."""
    present = np.ones((rows.shape[1], 1)) if present is None else present
    return np.stack([gram_matrices(rows[:, each], present[each]) for each in groups.members]), groups.sums(present)


def _inverse(matrices: Floats) -> Floats:
    """Invert small positive definite matrices on the first two axes, in place. LAPACK would take them one by one."""
    for k in range(len(matrices)):
        pivot, column = 1 / matrices[k, k], matrices[:, k].copy()
        column[k], matrices[:, k], matrices[k, k] = 0, 0, 1
        matrices[k] *= pivot
        matrices -= column[:, None] * matrices[k]
    return matrices
