"""How far into the tail an approximate test can be trusted.

Welch's test and the rank tests are accurate at 0.05, but a correction asks for far smaller p-values. Each function
returns the largest level at which true nulls are plainly rejected too often, or 0 if there is none.
"""

import math
from collections.abc import Callable

import numpy as np
import scipy

from pdmt._types import Alternative, Floats
from pdmt.models._columns import Columns, squares
from pdmt.models._design import Design
from pdmt.models._least_squares import LeastSquares
from pdmt.models._ranks import midranks
from pdmt.models._welch import GroupVariances, group_grams

# The factor by which a p-value may be off.
HARMLESS = 1.5
_LEVELS = [factor / 10**power for power in range(1, 10) for factor in (0.5, 0.2, 0.1)]

# With this many degrees of freedom in every group, Welch's test is accurate at all those levels.
_AMPLE_DF = 100
_PATTERNS_OF_GAPS, _WELCH_DRAWS = 8, 2048
# The values in the table of a design's Gram matrices, by group and by pattern of gaps.
_MOST_GRAM_VALUES = 1 << 22

# A rank statistic that is less skewed than this has the normal tail, or a lighter one.
_SLIGHT_SKEW = 0.1
_SHUFFLED_VALUES = 1 << 20


def rough_below(design: Design, alternative: Alternative, values: Floats | None = None) -> float:
    """For the test of a design, from a few features. With none, they are taken to have no ties, gaps or unequal SDs."""
    if not design.equal_var:
        return _welch_rough_below(design, values)
    return _ranks_rough_below(design, alternative, values) if design.ranks else 0.0


def _first_level(is_too_often: Callable[[float], bool]) -> float:
    """An approximation only gets worse further out, so the levels can be bisected."""
    low, high = 0, len(_LEVELS)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if is_too_often(_LEVELS[middle]) else (middle + 1, high)
    return _LEVELS[low] if low < len(_LEVELS) else 0.0


def spearman_rough_below(n: float) -> float:
    """For the t approximation on n samples without ties. The formula is fitted to its permutation distribution."""
    level = 10 ** (-0.85 * math.sqrt(n))
    return next((each for each in _LEVELS if each <= level), 0.0)


def _welch_rough_below(design: Design, values: Floats | None) -> float:
    """For Gaussian errors, with the variances and gaps that are typical of the features."""
    model, groups, columns = design.unabsorbed, design.groups, None
    if values is not None:
        columns = Columns.centred(values.copy(), np.nanmax(np.abs(values), axis=0), np.zeros(1), design)
    present = None if columns is None else columns.present
    if present is not None:
        most = max(1, min(_PATTERNS_OF_GAPS, _MOST_GRAM_VALUES // (groups.count * len(model.basis) ** 2)))
        present = present[:, :: -(-present.shape[1] // most)]
    fit = LeastSquares(model.basis, None, present)
    grams, counts = group_grams(model.basis, groups, present)
    df = counts - np.einsum("fij,gfij->gf", fit.inverse, grams)
    if df.min() >= _AMPLE_DF:
        return 0.0
    variances = np.ones(groups.count) if columns is None else _typical_variances(design, columns)
    # Groups × patterns: the mean of each sum of squared residuals.
    expected = variances[:, None] * np.maximum(df, 0)
    tests = (GroupVariances.of(each, fit, grams, counts) for each in model.contrasts)
    roughest = max(tests, key=lambda each: _doubt(each, expected))
    return _simulated_welch(roughest.of_features(roughest.known), df[:, roughest.known], variances)


def _typical_variances(design: Design, columns: Columns) -> Floats:
    """The variance of each group beside the others': a geometric mean over the columns."""
    model, groups = design.unabsorbed, design.groups
    # Gaps hold 0, the mean. That blurs the ratios a little, and spares a fit of each column.
    residuals = LeastSquares(model.basis, None, None).solve(columns.values)[1]
    present = np.ones((design.n_samples, 1)) if columns.present is None else columns.present
    left = groups.sums(np.square(residuals) * present)
    df = np.broadcast_to(groups.sums((1 - squares(model.basis))[:, None] * present), left.shape)
    usable = ((left > 1e-12 * left.sum(axis=0)) & (df > 0.5)).all(axis=0)
    if not usable.any():
        return np.ones(groups.count)
    logs = (np.log(left[:, usable]) - scipy.special.digamma(df[:, usable] / 2)).mean(axis=1)
    return np.exp(logs - logs.max())


def _doubt(test: GroupVariances, expected: Floats) -> float:
    """About 1 over the test's degrees of freedom."""
    parts = np.einsum("giidf->gf", test.weights) * expected
    doubts = (parts**2 * test.inverse_df[:, 0]).sum(axis=0) / np.maximum(parts.sum(axis=0), 1e-150) ** 2
    return float((doubts * test.known).mean())


def _simulated_welch(test: GroupVariances, df: Floats, variances: Floats) -> float:
    """Draw the direction of the estimates and the groups' shares of the squares. Their sizes have an F distribution."""
    if not df.size:
        return 0.0
    generator, q, df = np.random.default_rng(0), test.weights.shape[1], np.maximum(df, 1e-6)
    shape = (_WELCH_DRAWS // df.shape[1], df.shape[1])
    shares = np.maximum(generator.chisquare(df[:, None], (len(df), *shape)), 1e-100)
    directions = generator.standard_normal((q, *shape))
    covariances = np.einsum("gijdf,gf->fij", test.weights, variances[:, None] * df)
    estimates = np.einsum("fij,jdf->idf", np.linalg.cholesky(covariances), directions / np.sqrt(squares(directions)))
    f, f_df = test.f_test(estimates, variances[:, None, None] * shares / shares.sum(axis=0))
    total, grid = df.sum(axis=0), np.linspace(1 / f_df.max(), 1 / max(f_df.min(), 0.5), 16)

    def is_too_often(level: float) -> bool:
        critical = np.exp(np.interp(1 / f_df, grid, np.log(scipy.special.fdtri(q, 1 / grid, 1 - level))))
        return bool(scipy.special.fdtrc(q, total, critical / f * total / q).mean() > HARMLESS * level)

    return _first_level(is_too_often)


def _ranks_rough_below(design: Design, alternative: Alternative, values: Floats | None) -> float:
    """Ties make the ranks skewed, as when most values are 0."""
    if values is None:
        return spearman_rough_below(design.n_samples) if design.kind == "slope t" else 0.0
    if design.kind == "one-sample t":
        return 0.0  # The signed-rank statistic is symmetric, and its tails are lighter than the normal ones.
    if design.kind == "slope t":
        fewest = np.quantile(np.count_nonzero(~np.isnan(values), axis=0), 0.25)
        return max(spearman_rough_below(fewest), _tied_rough_below(values, midranks(design.x[:, None]), alternative))
    if design.groups.count == 2:
        return _tied_rough_below(values, design.groups.codes[:, None] == 1, alternative)
    return _tied_rough_below(values, design.groups.codes[:, None] == design.groups.sizes.argmin(), "two-sided")


def _tied_rough_below(values: Floats, weights: Floats, alternative: Alternative) -> float:
    """Shuffle a weighted sum of the ranks, and count how often it passes the normal quantile."""
    n, units, ranks = len(values), _unit_columns(weights.astype(float))[:, 0], _unit_columns(midranks(values))
    if abs(units**2 @ units) * np.abs((ranks * ranks * ranks).sum(axis=0)).max(initial=0) * math.sqrt(n) < _SLIGHT_SKEW:
        return 0.0
    n_draws = max(1, _SHUFFLED_VALUES // max(n, ranks.shape[1]))
    z = np.random.default_rng(0).permuted(np.tile(units * math.sqrt(n - 1), (n_draws, 1)), axis=1) @ ranks
    oriented = {"two-sided": np.abs(z), "greater": z, "less": -z}[alternative]
    oriented = oriented[oriented > 1]
    for level in _LEVELS:
        count = np.count_nonzero(oriented > -scipy.special.ndtri(level / 2 if alternative == "two-sided" else level))
        if count - 2 * math.sqrt(count) > HARMLESS * level * z.size and count >= 10:
            return level
    return 0.0


def _unit_columns(values: Floats) -> Floats:
    """Centred and of length 1, with 0 in the gaps."""
    centred = np.nan_to_num(values - np.nanmean(values, axis=0))
    return centred / np.sqrt(np.maximum(squares(centred), 1e-300))
