"""The tests of a linear model from their definitions, for one feature at a time. NaN marks a gap."""

import numpy as np
from scipy import stats


def dummies(labels):
    return (np.asarray(labels)[:, None] == np.unique(labels)).astype(float)


def tail(statistic, q, df, alternative):
    if q > 1:
        return stats.f.sf(statistic, q, df)
    sides = {"greater": stats.t.sf(statistic, df), "less": stats.t.cdf(statistic, df)}
    return sides.get(alternative, 2 * min(sides.values()))


def linear_test(y, matrix, contrast, alternative="two-sided", groups=None):
    """Estimate, se, df, statistic and p. With ``groups``, each has its own variance. None if it cannot be done."""
    seen, contrast = ~np.isnan(y), np.atleast_2d(contrast).astype(float)
    y, matrix, q = y[seen], matrix[seen], len(contrast)
    inverse = np.linalg.pinv(matrix, 1e-10)
    df = len(y) - np.linalg.matrix_rank(matrix, 1e-10)
    if df < 1 or not np.allclose(contrast @ inverse @ matrix, contrast):
        return None
    weights, forming = contrast @ inverse, np.eye(len(y)) - matrix @ inverse
    estimates, residuals = weights @ y, forming @ y
    parts, dfs = [], []
    for members in [np.ones(len(y), bool)] if groups is None else dummies(groups[seen]).T > 0:
        if np.abs(weights[:, members]).max() > 1e-9:
            dfs.append(np.diag(forming)[members].sum())
            if dfs[-1] < 1e-6:
                return None
            parts.append((residuals[members] ** 2).sum() / dfs[-1] * weights[:, members] @ weights[:, members].T)
    precision = np.linalg.inv(sum(parts))
    statistic = estimates @ precision @ estimates / q if q > 1 else estimates[0] * np.sqrt(precision[0, 0])
    if groups is not None:
        doubt = sum(np.trace(precision @ part) ** 2 / each for part, each in zip(parts, dfs, strict=True))
        df, statistic = q * (q + 2) / (3 * doubt), statistic / (1 + 2 * (q - 1) / (q * (q + 2)) * doubt)
    estimate, se = (estimates[0], precision[0, 0] ** -0.5) if q == 1 else (np.nan, np.nan)
    return estimate, se, df, statistic, tail(statistic, q, df, alternative)


def null_residuals(y, matrix, contrast):
    seen, contrast = ~np.isnan(y), np.atleast_2d(contrast).astype(float)
    nuisance = (matrix @ (np.eye(matrix.shape[1]) - np.linalg.pinv(contrast) @ contrast))[seen]
    residuals = y.copy()
    residuals[seen] -= nuisance @ np.linalg.pinv(nuisance, 1e-10) @ y[seen]
    return residuals


def drawn_test(y, matrix, contrast, row, flips, alternative="two-sided", groups=None):
    """Flip the null model's residuals, or give each the regressors of the sample that ``row`` names, and refit."""
    residuals = null_residuals(y, matrix, contrast)
    if flips:
        return linear_test(residuals * row, matrix, contrast, alternative, groups)
    return linear_test(residuals, matrix[row], contrast, alternative, groups)


def dunn(y, labels, first, second):
    seen = ~np.isnan(y)
    ranks, labels, n = stats.rankdata(y[seen]), labels[seen], seen.sum()
    ties = np.unique(ranks, return_counts=True)[1]
    variance = n * (n + 1) / 12 - (ties**3 - ties).sum() / (12 * (n - 1))
    of, minus = ranks[labels == second], ranks[labels == first]
    return (of.mean() - minus.mean()) / np.sqrt(variance * (1 / of.size + 1 / minus.size))
