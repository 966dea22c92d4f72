"""The t and F tests of a design's contrasts."""

from typing import Any, NamedTuple

import numpy as np

from pdmt._types import Alternative, Array, Floats
from pdmt.models._columns import Columns, Status, squares
from pdmt.models._design import Design
from pdmt.models._least_squares import LeastSquares
from pdmt.models._tails import tail_pvalues
from pdmt.models._welch import GroupVariances, group_grams

# A sum of squared residuals below this share of the null model's is 0.
PERFECT_FIT = 1e-28


class ContrastTest(NamedTuple):
    """A value per feature. F has NaN for its estimate and standard error."""

    estimate: Floats
    se: Floats
    df: Floats
    statistic: Floats
    status: Array


def test_contrasts(columns: Columns, design: Design) -> list[ContrastTest]:
    model = design if design.equal_var else design.unabsorbed
    fit = LeastSquares(model.basis, model.absorbed, columns.present)
    coefficients, residuals = fit.solve(columns.values)
    left = squares(residuals)
    if not design.equal_var:
        grams, counts = group_grams(model.basis, design.groups, columns.present)
        left_by_group = design.groups.sums(np.square(residuals))
    tests = []
    for contrast in model.contrasts:
        known = fit.can_estimate(contrast) & (fit.df > 0)
        estimates, spread = contrast @ coefficients, contrast @ fit.inverse @ contrast.T
        spread[~known] = np.eye(len(contrast))
        explained = np.einsum("i...,...ij,j...->...", estimates, np.linalg.inv(spread), estimates)
        least = PERFECT_FIT * (explained + left)
        with np.errstate(divide="ignore", invalid="ignore"):
            if design.equal_var:
                se, df, statistic = _pooled(estimates, explained, spread, np.where(left > least, left, 0), fit.df)
            else:
                variances = GroupVariances.of(contrast, fit, grams, counts)
                known &= variances.known
                se, df, statistic = _unpooled(estimates, explained, variances, left_by_group, least)
        varies = columns.exceed_rounding(explained + left) & ~np.isnan(statistic)
        status = np.where(known, np.where(varies, Status.TESTED, Status.CONSTANT), Status.TOO_FEW)
        estimate = estimates[0] if len(contrast) == 1 else np.full(left.size, np.nan)
        tests.append(ContrastTest(estimate * columns.unit, se * columns.unit, df + 0 * left, statistic, status))
    return tests


def _pooled(estimates: Floats, explained: Floats, spread: Floats, left: Floats, df: Floats) -> tuple[Floats, ...]:
    variance = left / df
    if len(estimates) > 1:
        return np.full(left.size, np.nan), df, explained / len(estimates) / variance
    se = np.sqrt(variance * spread[:, 0, 0])
    return se, df, estimates[0] / se


def _unpooled(
    estimates: Floats, explained: Floats, variances: GroupVariances, left: Floats, least: Floats
) -> tuple[Floats, ...]:
    """Test a contrast with a variance for each group; ``left`` is by group.

    Where each group is constant, the statistic is infinite, or undefined if the groups agree.
    """
    is_perfect = ~((left > least) & (variances.inverse_df[:, 0] > 0)).any(axis=0)
    left = np.where(is_perfect, 1.0, left)[:, None]
    limit = np.where(explained > least, np.inf, np.nan)
    if len(estimates) > 1:
        statistic, df = variances.f_test(estimates[:, None], left)
        return np.full(least.size, np.nan), df[0], np.where(is_perfect, limit, statistic[0])
    shares = variances.shares(left)
    variance = shares.sum(axis=0)
    se = np.where(is_perfect, 0.0, np.sqrt(variance[0]))
    return se, variances.df(shares, variance)[0], np.where(is_perfect, estimates[0] * limit, estimates[0] / se)


def contrast_pvalues(statistic: Floats, n_tested: int, df: Any, alternative: Alternative) -> Floats:
    """The p-values of a t or F test. ``n_tested`` is the number of rows of the contrast. F has no side."""
    if n_tested > 1:
        return tail_pvalues(statistic, "f", (n_tested, df), "greater")
    return np.minimum(tail_pvalues(statistic, "t", (df,), alternative), 1)
