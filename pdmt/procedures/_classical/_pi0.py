"""Estimates of the share of true null hypotheses."""

from functools import cache

import numpy as np
import scipy

from pdmt._checks import Fraction
from pdmt._types import Floats
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import INDEPENDENCE, NO_RATE, WEAK_DEPENDENCE, Claim
from pdmt.procedures._engine._family import Decision, Family

# The grid of R's qvalue, computed as seq() does so that p-values on a grid point fall on the same side.
_GRID = np.minimum(0.05 + 0.05 * np.arange(19), 0.95)
_SMOOTHER_DF = 3
_FALLBACK = (
    "pi0 cannot be estimated for a family whose p-values stop short of 0.95, or are nearly all small, "
    "so it is set to 1. If large p-values were dropped, use a method that does not estimate pi0, with n_tests=."
)
_ESTIMATOR = {"verb": "pi0", "estimates_from_large_p": True}


def storey_null_count(n_above: Floats, lambda_: float) -> Floats:
    """m0 from the number of p-values above lambda. The added 1 is what makes the FDR bound exact."""
    return (1 + n_above) / (1 - lambda_)


@method(
    "storey",
    "Storey's estimate of the share of nulls",
    Claim(NO_RATE, [INDEPENDENCE], "none"),
    "Storey, Taylor and Siegmund (2004)",
    article="",
    **_ESTIMATOR,
)
def storey_pi0(family: Family, *, lambda_: Fraction = 0.5) -> Decision:
    """Estimate the share of true nulls from the p-values above λ, which are mostly null.

    For m tests the estimate is min(1, (1 + the number of p-values above λ)/(m(1 − λ))). The added 1 keeps it above 0,
    and makes it 1/(m(1 − λ)) larger than that of R's qvalue at the same λ. It tends to be too large, and is no
    confidence bound.

    Parameters
    ----------
    lambda_ : float
        λ, between 0 and 1. A larger one has less bias and more variance.

    References
    ----------
    Storey, Taylor and Siegmund (2004).
    """
    null_count = storey_null_count((family.p > lambda_).sum(axis=1), lambda_)
    return Decision(estimates={"value": np.minimum(1.0, null_count / family.m)})


@method(
    "smoother",
    "spline estimate of the share of nulls",
    Claim(NO_RATE, [WEAK_DEPENDENCE], "none"),
    "Storey and Tibshirani (2003)",
    **_ESTIMATOR,
)
def smoother_pi0(family: Family) -> Decision:
    """Estimate the share of true nulls by a spline, as R's qvalue does by default.

    For λ = 0.05, 0.10, …, 0.95, divide the share of p-values of at least λ by 1 − λ. Fit a cubic smoothing spline with
    3 degrees of freedom to these, and take its value at 0.95, at most 1.

    It is noisy below a few thousand tests, and can stay below the true share however many there are. Where no p-value
    reaches 0.95, or the spline ends at or below 0, it gives 1, with a warning.

    References
    ----------
    Storey and Tibshirani (2003).
    """
    counts = _counts_from_grid(family.p)
    return _or_fallback(counts / (family.m * (1 - _GRID)) @ _smoother_weights(), counts)


@method(
    "bootstrap",
    "bootstrap estimate of the share of nulls",
    Claim(NO_RATE, [WEAK_DEPENDENCE], "none"),
    "Storey, Taylor and Siegmund (2004)",
    **_ESTIMATOR,
)
def bootstrap_pi0(family: Family) -> Decision:
    """Estimate the share of true nulls at the λ with the least mean squared error, as R's qvalue does.

    For λ = 0.05, 0.10, …, 0.95, divide the share of p-values of at least λ by 1 − λ. Take the one of these whose
    variance plus squared distance from their 10% quantile is least, at most 1. The variance has a formula, so nothing
    is drawn at random.

    It is noisy below a few thousand tests. Where no p-value reaches 0.95 it gives 1, with a warning.

    References
    ----------
    Storey, Taylor and Siegmund (2004).
    """
    counts = _counts_from_grid(family.p)
    scale = family.m * (1 - _GRID)
    shares = counts / scale
    variance = counts * (1 - counts / family.m) / scale**2
    error = variance + (shares - np.quantile(shares, 0.1, axis=1, keepdims=True)) ** 2
    best = np.where(error == error.min(axis=1, keepdims=True), shares, np.inf).min(axis=1)
    return _or_fallback(best, counts)


def _counts_from_grid(p: Floats) -> Floats:
    return np.column_stack([np.count_nonzero(p >= point, axis=1) for point in _GRID]).astype(float)


def _or_fallback(estimates: Floats, counts: Floats) -> Decision:
    """Set a failed estimate to 1. With no p-value in the last bin it collapses towards 0, and would reject all."""
    failed = (estimates <= 0) | (counts[:, -1] == 0)
    values = np.where(failed, 1.0, np.minimum(estimates, 1.0))
    return Decision(estimates={"value": values}, cautions=(_FALLBACK,) if failed.any() else ())


@cache
def _smoother_weights() -> Floats:
    """A smoothing spline is linear in its data: these weights give its value at the last grid point."""
    n = _GRID.size
    second_differences = np.diff(np.eye(n), 2, axis=0)
    gram = (4 * np.eye(n - 2) + np.eye(n - 2, k=1) + np.eye(n - 2, k=-1)) / 6
    roughness, basis = np.linalg.eigh(second_differences.T @ np.linalg.solve(gram, second_differences))
    penalty = scipy.optimize.brentq(lambda value: (1 / (1 + value * roughness)).sum() - _SMOOTHER_DF, 1e-3, 1e6)
    return (basis[-1] / (1 + penalty * roughness)) @ basis.T
