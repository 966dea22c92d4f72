"""The p-values of Wilcoxon's two tests: exact for the sizes at which SciPy's are by default, and normal beyond."""

from functools import lru_cache

import numpy as np
import scipy

from pdmt._types import Alternative, Array, Floats, Ints
from pdmt.models._columns import squares
from pdmt.models._tails import tail_pvalues

# The largest sizes with an exact p-value: the smaller of two groups; one sample; one sample with ties or zeros.
_EXACT_GROUP = 8
_EXACT_SAMPLE = 50
_EXACT_TIED_SAMPLE = 13


def rank_sum_pvalues(excess: Floats, counts: Floats, variance: Floats, alternative: Alternative) -> dict[str, Array]:
    """The p-values of the rank-sum test.

    ``excess`` is the second group's rank sum less its mean, and ``variance`` is that of all the ranks.
    """
    n, pairs = counts.sum(axis=0), counts.prod(axis=0)
    oriented = {"two-sided": np.abs(excess), "greater": excess, "less": -excess}[alternative]
    p = scipy.special.ndtr((0.5 - oriented) / np.sqrt(variance * pairs / n))
    # One tie takes 1/2 off the sum of the squared ranks.
    has_ties = variance * (n - 1) < (n**3 - n) / 12 - 0.25
    exact = (counts.min(axis=0) <= _EXACT_GROUP) & (pairs > 0) & ~has_ties
    sizes = np.sort(counts[:, exact].astype(np.intp), axis=0)
    for (smaller, larger), columns in _alike(sizes, np.flatnonzero(exact)):
        p[columns] = _rank_sum_cdf(smaller, larger)[np.rint(pairs[columns] / 2 - oriented[columns]).astype(np.intp)]
    p[pairs == 0] = np.nan
    return {"p": np.minimum(2 * p if alternative == "two-sided" else p, 1), "exact": exact}


@lru_cache(64)
def _rank_sum_cdf(smaller: int, larger: int) -> Floats:
    """The null distribution function of Mann and Whitney's U.

    Its generating function is the product over k of (1 - q^(larger + k)) / (1 - q^k).
    """
    size = smaller * larger + 1
    ways = np.zeros(size)
    ways[0] = 1
    for k in range(1, smaller + 1):
        ways = np.pad(ways, (0, -size % k)).reshape(-1, k).cumsum(axis=0).ravel()[:size]
        ways[larger + k :] -= ways[: max(0, size - larger - k)].copy()
    # The upper half has lost digits to the subtractions, and mirrors the lower.
    ways[size - size // 2 :] = ways[: size // 2][::-1]
    return ways.cumsum() / ways.sum()


def signed_rank_pvalues(ranks: Floats, n: Ints, z: Floats, alternative: Alternative) -> dict[str, Array]:
    """The p-values of the signed-rank test. ``ranks`` are signed, and 0 for zeros and gaps. ``n`` counts zeros too."""
    p = tail_pvalues(z, "z", (), alternative)
    is_plain = squares(ranks) > n * (n + 1.0) * (2 * n + 1) / 6 - 0.25
    exact = n <= np.where(is_plain, _EXACT_SAMPLE, _EXACT_TIED_SAMPLE)
    # Twice a midrank is whole.
    doubled = np.sort(2 * np.abs(ranks[:, exact]), axis=0)[-_EXACT_SAMPLE:].astype(np.intp)
    excess = ranks.sum(axis=0)
    oriented = {"two-sided": np.abs(excess), "greater": excess, "less": -excess}[alternative]
    for sizes, columns in _alike(doubled, np.flatnonzero(exact)):
        tail = _signed_rank_cdf(sizes)[np.rint(sum(sizes) / 2 - oriented[columns]).astype(np.intp)]
        p[columns] = np.minimum(2 * tail, 1) if alternative == "two-sided" else tail
    return {"p": p, "exact": exact}


@lru_cache(4096)
def _signed_rank_cdf(sizes: tuple[int, ...]) -> Floats:
    """The distribution function of the sum of a random subset of these sizes."""
    ways = np.zeros(sum(sizes) + 1)
    ways[0] = 1
    for size in filter(None, sizes):
        ways[size:] += ways[:-size].copy()
    return ways.cumsum() / ways.sum()


def _alike(keys: Ints, columns: Ints) -> list[tuple[tuple[int, ...], Ints]]:
    """Each distinct column of ``keys``, with those of ``columns`` that have it."""
    if not columns.size:
        return []
    order = np.lexsort(keys)
    starts = np.flatnonzero(np.diff(keys[:, order], axis=1).any(axis=0)) + 1
    return [(tuple(keys[:, each[0]].tolist()), columns[each]) for each in np.split(order, starts)]
