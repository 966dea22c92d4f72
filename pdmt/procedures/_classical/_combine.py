"""One p-value per family, for the hypothesis that all its nulls are true."""

import math
from collections.abc import Callable

import numpy as np
import scipy

from pdmt._types import Floats
from pdmt.models._tails import neglog10_pvalues
from pdmt.procedures._classical._conjunction import combination
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, INDEPENDENCE, SIMES_INEQUALITY
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import Weights
from pdmt.procedures._engine._scales import PLAIN

# The exact null distribution of higher criticism is quadratic in the family size.
LARGEST_HIGHER_CRITICISM = 20_000
# From this -log10 p on, floats are about to underflow.
_DEEP = 250.0


def _combined(family: Family, values: Floats, deep: Callable[[Floats], Floats]) -> Decision:
    """Return the combined p-values. ``deep`` gives them as -log10 p, for families with a p-value that underflows."""
    values = np.minimum(values, 1.0)
    if family.neglog10 is None:
        return Decision(estimates={"value": values})
    neglog10 = PLAIN.to_neglog10(values) + 0.0
    is_deep = (family.neglog10.max(axis=1) > _DEEP) | (neglog10 > _DEEP)
    neglog10[is_deep] = deep(family.neglog10[is_deep])
    return Decision(estimates={"value": values, "neglog10": neglog10})


def _descending(rows: Floats) -> Floats:
    return np.sort(rows, axis=1)[:, ::-1]


@combination("simes", "Simes test", SIMES_INEQUALITY, "Simes (1986)")
def simes(family: Family) -> Decision:
    """Simes' test: the least of m p(i)/i, over the m sorted p-values p(i).

    It tests that all the nulls of a family are true, and rejects exactly where ``bh`` makes a discovery. It is valid
    for independent or positively dependent (PRDS) tests, and suits a few strong signals.

    Parameters
    ----------
    at_least : int
        To test that at least r of the m tests are signals, give r. Only the m − r + 1 largest p-values are then
        combined. A family with fewer than r tests gives NaN, with a warning.

    References
    ----------
    Simes (1986). With ``at_least``, Benjamini and Heller (2008).
    """
    factors = family.m / np.arange(1, family.m + 1)
    values = (np.sort(family.p, axis=1) * factors).min(axis=1)
    return _combined(family, values, lambda logs: (_descending(logs) - np.log10(factors)).max(axis=1))


@combination("bonferroni", "Bonferroni test", ANY_DEPENDENCE, "Bonferroni (1936)")
def bonferroni(family: Family) -> Decision:
    """Bonferroni's test: the smallest of m p-values, times m.

    It tests that all the nulls of a family are true. It is valid under any dependence, and suits a single strong
    signal.

    Parameters
    ----------
    at_least : int
        To test that at least r of the m tests are signals, give r. Only the m − r + 1 largest p-values are then
        combined. A family with fewer than r tests gives NaN, with a warning.

    References
    ----------
    Bonferroni (1936). With ``at_least``, Benjamini and Heller (2008).
    """
    return _combined(family, family.m * family.p.min(axis=1), lambda logs: logs.max(axis=1) - math.log10(family.m))


@combination("fisher", "Fisher's combination", INDEPENDENCE, "Fisher (1932)", article="")
def fisher(family: Family) -> Decision:
    """Fisher's combination: the upper tail of −2 Σ log p in the χ² distribution with 2m degrees of freedom.

    It tests that all the m nulls of a family are true, and suits many weak signals. The tests must be independent:
    under positive correlation its p-value can be far too small.

    Parameters
    ----------
    at_least : int
        To test that at least r of the m tests are signals, give r. Only the m − r + 1 largest p-values are then
        combined. A family with fewer than r tests gives NaN, with a warning.

    References
    ----------
    Fisher (1932). With ``at_least``, Benjamini and Heller (2008).
    """

    def deep(logs: Floats) -> Floats:
        return neglog10_pvalues(2 * math.log(10) * logs.sum(axis=1), "chi2", (2.0 * family.m,), "greater")

    with np.errstate(divide="ignore"):
        return _combined(family, scipy.special.gammaincc(family.m, -np.log(family.p).sum(axis=1)), deep)


@combination(
    "stouffer",
    "Stouffer's combination",
    INDEPENDENCE,
    "Stouffer, Suchman, DeVinney, Star and Williams (1949)",
    article="",
)
def stouffer(family: Family, *, weights: Weights | None = None) -> Decision:
    """Stouffer's combination: add up the z statistics of the p-values.

    With z the upper Gaussian quantile of each p-value, the result is the upper tail at Σ wz/√(Σ w²). It is valid for
    independent tests. To pool studies of one effect, give one-sided p-values that all look the same way. A p-value of
    exactly 1 drives the result to 1, so it does not suit discrete tests.

    Parameters
    ----------
    weights : label or array, optional
        At least 0, and fixed before the p-values are seen, such as the square roots of the sample sizes. They cannot go
        with ``at_least`` above 1.
    at_least : int
        To test that at least r of the m tests are signals, give r. Only the m − r + 1 largest p-values are then
        combined. A family with fewer than r tests gives NaN, with a warning.

    References
    ----------
    Stouffer, Suchman, DeVinney, Star and Williams (1949). With ``at_least``, Benjamini and Heller (2008).
    """
    if family.neglog10 is None:
        lower_z = scipy.special.ndtri(family.p)
    else:
        lower_z = scipy.special.ndtri_exp(-math.log(10) * family.neglog10)
    weights = np.ones(lower_z.shape) if weights is None else weights
    with np.errstate(invalid="ignore"):
        total = (weights * lower_z).sum(axis=1, where=weights > 0) / np.linalg.norm(weights, axis=1)
    # A p-value of 0 cannot be a true null's, whatever p-value of 1 stands beside it.
    total[np.isnan(total)] = -np.inf
    neglog10 = 0.0 - scipy.special.log_ndtr(total) / math.log(10)
    return Decision(estimates={"value": scipy.special.ndtr(total), "neglog10": neglog10})


@combination("cauchy", "Cauchy combination", INDEPENDENCE, "Liu and Xie (2020)")
def cauchy(family: Family) -> Decision:
    """The Cauchy combination: the upper tail of the mean of tan((1/2 − p)π) in the standard Cauchy distribution.

    It tests that all the nulls of a family are true, and suits a few strong signals. It is exact for independent
    uniform p-values. Under Gaussian dependence it is roughly valid where the result is small. A p-value of exactly 1
    drives the result to 1, so it does not suit discrete tests.

    Parameters
    ----------
    at_least : int
        To test that at least r of the m tests are signals, give r. Only the m − r + 1 largest p-values are then
        combined. A family with fewer than r tests gives NaN, with a warning.

    References
    ----------
    Liu and Xie (2020). With ``at_least``, Benjamini and Heller (2008).
    """
    # Cotangents keep their precision for tiny p, where tan((1/2 - p) * pi) loses it all.
    with np.errstate(divide="ignore", over="ignore"):
        statistic = (1 / np.tan(np.pi * np.abs(family.p))).mean(axis=1)

    def harmonic_mean(logs: Floats) -> Floats:
        return scipy.special.logsumexp(logs * math.log(10), axis=1) / math.log(10) - math.log10(family.m)

    return _combined(family, np.arctan2(1.0, statistic) / np.pi, harmonic_mean)


@combination(
    "higher_criticism",
    "higher criticism over the smaller half of the p-values",
    INDEPENDENCE,
    "Donoho and Jin (2004)",
    article="",
)
def higher_criticism(family: Family) -> Decision:
    """Higher criticism: the largest standardised excess of small p-values.

    The statistic is the maximum of (i/m − p(i))/√(p(i)(1 − p(i))) over the smaller half of the m sorted p-values p(i).
    The result is its exact tail for independent tests. It tests that all the nulls of a family are true, and suits
    signals that are both rare and weak. The work is quadratic, and a family may have up to 20,000 tests.

    Parameters
    ----------
    at_least : int
        To test that at least r of the m tests are signals, give r. Only the m − r + 1 largest p-values are then
        combined. A family with fewer than r tests gives NaN, with a warning.

    References
    ----------
    Donoho and Jin (2004). With ``at_least``, Benjamini and Heller (2008).
    """
    m = family.m
    if m > LARGEST_HIGHER_CRITICISM:
        raise ValueError(
            f"higher_criticism is quadratic and takes families of up to {LARGEST_HIGHER_CRITICISM:,} tests; "
            f"one has {m:,}. Use 'simes' or 'cauchy', which suit sparse signal too."
        )
    shares = np.arange(1, max(1, m // 2) + 1) / m
    ordered = np.clip(np.sort(family.p, axis=1)[:, : shares.size], 1e-300, 1 - 1e-16)
    score = ((shares - ordered) / np.sqrt(ordered * (1 - ordered))).max(axis=1, keepdims=True)
    # The p-value of each rank that gives that score: a root of a quadratic, written so that nothing cancels.
    sum_of_terms = score**2 + 2 * shares + np.abs(score) * np.sqrt(score**2 + 4 * shares * (1 - shares))
    boundary = np.where(score > 0, 2 * shares**2 / sum_of_terms, sum_of_terms / (2 * (1 + score**2)))

    def first_crossing(logs: Floats) -> Floats:
        # The boundary is then so low that only the smallest uniform has a chance to cross it.
        return (_descending(logs)[:, : shares.size] + 2 * np.log10(shares)).max(axis=1) + math.log10(m)

    return _combined(family, _crossing_chance(np.clip(boundary, 1e-308, 1 - 1e-16), m), first_crossing)


def _crossing_chance(boundary: Floats, m: int) -> Floats:
    """P(some k-th smallest of m uniforms is at most boundary[k - 1]), for each row of rising boundaries.

    With the boundary held flat beyond its end, the last crossing is at k only if exactly k uniforms lie below
    b_k. Given a last crossing at j, the j uniforms below b_j are uniform there, so the chance of a last
    crossing at k is P(k below b_k) less the part of that event which each later j accounts for.
    """
    n_ranks = boundary.shape[1]
    boundary = np.pad(boundary, ((0, 0), (0, m - n_ranks)), mode="edge")
    log_factorial = scipy.special.gammaln(np.arange(m + 1) + 1.0)
    ranks = np.arange(1, m + 1)

    def binomial(k: np.ndarray | int, n: np.ndarray | int, chance: Floats) -> Floats:
        ways = log_factorial[n] - log_factorial[k] - log_factorial[n - k]
        with np.errstate(divide="ignore"):
            return np.exp(ways + k * np.log(chance) + (n - k) * np.log1p(-chance))

    last = binomial(ranks, m, boundary)
    for k in range(n_ranks - 1, 0, -1):
        inside = np.minimum(boundary[:, k - 1, None] / boundary[:, k:], 1.0)
        last[:, k - 1] -= (last[:, k:] * binomial(k, ranks[k:], inside)).sum(axis=1)
    return last.sum(axis=1)
