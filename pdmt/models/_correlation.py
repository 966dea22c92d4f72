"""The correlations of pairs of columns, each on the rows that both have."""

import numpy as np
import scipy

from pdmt._threads import PIECE, map_on_threads, pieces
from pdmt._types import Bools, Floats, Ints

# Pairs that are computed one by one, times the rows.
MOST_ONE_BY_ONE = 10**9
# Sums of squares that lost more than this share to cancellation are computed again from the data.
_CANCELLED = 1e-6
# A spread this small, relative to the values, is rounding.
_ROUNDING = 8 * float(np.finfo(float).eps)


def correlations(values: Floats, first: Ints, second: Ints, ranks: bool) -> tuple[Ints, Floats]:
    """For each pair of columns, the number of shared rows and r. It is NaN where a column is constant on them."""
    present = ~np.isnan(values)
    is_complete = present.sum(axis=0) == len(values)
    # Ranks depend on which rows are shared, so only those of complete columns serve every pair.
    redo = ~(is_complete[first] & is_complete[second]) if ranks else np.zeros(first.size, bool)
    if np.count_nonzero(redo) * len(values) > MOST_ONE_BY_ONE:
        raise ValueError(
            f"With missing values, each of {np.count_nonzero(redo):,} pairs is ranked by itself, and at most "
            f"{MOST_ONE_BY_ONE // len(values):,} may be. Drop the incomplete rows, or choose fewer features=."
        )
    n, r, is_unsure = _from_products(_ranked(values) if ranks else values, present, first, second)
    again = np.flatnonzero((redo | is_unsure) & (n > 1))

    def recompute(piece: slice) -> None:
        r[again[piece]] = _directly(values[:, first[again[piece]]], values[:, second[again[piece]]], ranks)

    map_on_threads(recompute, pieces(again.size, max(1, PIECE // max(1, len(values)))), again.size * len(values))
    return n, np.clip(r, -1, 1)


def _ranked(values: Floats) -> Floats:
    """Rank each column. Missing values rank last, and stay missing."""
    missing = np.isnan(values)
    return np.where(missing, np.nan, scipy.stats.rankdata(np.where(missing, np.inf, values), axis=0))


def _centred(values: Floats, present: Bools) -> Floats:
    """Scaled to at most 1, with 0 for what is missing. A constant column becomes NaN."""
    filled = np.where(present, values, 0.0)
    size = np.abs(filled).max(axis=0, initial=0)
    with np.errstate(invalid="ignore", divide="ignore"):
        # A power of 2 scales without rounding.
        filled = np.ldexp(filled, -np.frexp(size)[1])
        centred = np.where(present, filled - filled.sum(axis=0) / present.sum(axis=0), 0.0)
    return np.where(np.abs(centred).max(axis=0, initial=0) > _ROUNDING, centred, np.nan)


def _from_products(values: Floats, present: Bools, first: Ints, second: Ints) -> tuple[Ints, Floats, Bools]:
    (lefts, rows), (rights, columns) = (np.unique(each, return_inverse=True) for each in (first, second))
    centred, weights = _centred(values, present), present.astype(float)

    def summed(left: Floats, right: Floats) -> Floats:
        return (left[:, lefts].T @ right[:, rights])[rows, columns]

    if present.all():
        unit = centred / np.sqrt((centred**2).sum(axis=0))
        return np.full(first.size, len(values)), summed(unit, unit), np.zeros(first.size, bool)
    n, sum_x, sum_y = summed(weights, weights), summed(centred, weights), summed(weights, centred)
    squares_x, squares_y = summed(centred**2, weights), summed(weights, centred**2)
    with np.errstate(invalid="ignore", divide="ignore"):
        spread_x, spread_y = squares_x - sum_x**2 / n, squares_y - sum_y**2 / n
        r = (summed(centred, centred) - sum_x * sum_y / n) / np.sqrt(spread_x * spread_y)
    return n.astype(np.int64), r, (spread_x <= _CANCELLED * squares_x) | (spread_y <= _CANCELLED * squares_y)


def _directly(x: Floats, y: Floats, ranks: bool) -> Floats:
    shared = ~(np.isnan(x) | np.isnan(y))
    x, y = (np.where(shared, each, np.nan) for each in (x, y))
    x, y = (_centred(_ranked(each) if ranks else each, shared) for each in (x, y))
    return (x * y).sum(axis=0) / np.sqrt((x**2).sum(axis=0) * (y**2).sum(axis=0))


def correlation_t(n: Ints, r: Floats) -> Floats:
    """The t statistic of a correlation, with n - 2 degrees of freedom."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return r * np.sqrt((n - 2) / ((1 - r) * (1 + r)))
