"""Each test against its own draws: permutation p-values of the observed data, and of every draw."""

import operator
from functools import partial

import numpy as np

from pdmt._threads import pieces
from pdmt._types import Floats, Ints
from pdmt.nulls._joint._draws import BATCH, Draws, Numbers
from pdmt.nulls._joint._passes import check_size, join, map_draws
from pdmt.nulls._joint._samples import StoredDraws

# Ranking holds all the draws of a test at once.
MOST_RANKED_DRAWS = 10**7
MOST_TABULATED = 5 * 10**7
# Searching for single ranks pays while they are at most this share of all.
_MOST_SEARCHED = 0.05


def _count_reaching(draws: Draws, numbers: Numbers, lowest: Floats) -> Ints:
    counts = np.empty(draws.width, np.int64)
    for piece, scores in draws.tiles(numbers):
        # Adding bytes is several times as fast as adding wider integers.
        counts[piece] = (scores >= lowest[piece]).view(np.uint8).sum(axis=0, dtype=np.min_scalar_type(len(numbers)))
    return counts


def permutation_pvalues(draws: Draws) -> Floats:
    """The share of the draws, draw 0 included, that are at least as extreme as the observed data."""
    draws = draws.marginal()
    task = partial(_count_reaching, lowest=draws.lowest_tie(draws.observed()))
    counts = map_draws(task, draws, operator.iadd, np.zeros(draws.width, np.int64), title="Permutation p-values")
    return counts / draws.n_draws


def column_jobs(draws: Draws) -> list[slice]:
    """The jobs of a pass that ranks: all the draws of a few tests each."""
    check_size(draws)
    if draws.n_draws > MOST_RANKED_DRAWS:
        raise ValueError(
            f"Ranking each test among its draws takes at most {MOST_RANKED_DRAWS:,} draws, not {draws.n_draws:,}. "
            "Ask for fewer, or use 'maxt'."
        )
    return pieces(draws.width, max(1, BATCH // draws.n_draws))


def ranks(draws: Draws, piece: slice) -> Ints:
    """Tests × draws: how many of the test's draws are at least as extreme as this one."""
    draws = draws.marginal()
    scores = draws.by_test(piece)
    order = scores.argsort(axis=1)
    order += np.arange(0, scores.size, draws.n_draws)[:, None]
    ordered = scores.take(order)
    n_below = np.zeros(scores.shape, np.int32)
    np.multiply(ordered[:, :-1] < draws.lowest_tie(ordered[:, 1:]), np.arange(1, draws.n_draws), out=n_below[:, 1:])
    np.maximum.accumulate(n_below, axis=1, out=n_below)
    counts = np.empty(scores.size, np.int32)
    counts[order] = draws.n_draws - n_below
    return counts.reshape(scores.shape)


def ranks_below(draws: Draws, piece: slice, numbers: Ints, bounds: Ints) -> Ints:
    """Tests × these draws: the smaller of the `ranks` and each draw's bound. Few ranks are below a small bound."""
    draws, n = draws.marginal(), draws.n_draws
    if (bounds - 1).sum(dtype=np.int64) > n * max(2, n * _MOST_SEARCHED):
        return np.minimum(ranks(draws, piece).take(numbers, axis=1), bounds)
    ordered = draws.by_test(piece)
    scores = ordered.take(numbers, axis=1)
    ordered.sort(axis=1)
    is_below = (scores > ordered.take(np.maximum(n - bounds, 0), axis=1)) | (bounds > n)
    tests, places = np.divmod(np.flatnonzero(is_below), numbers.size)
    values, n_below, chained = scores[tests, places], np.empty(tests.size, np.intp), np.arange(tests.size)
    # A tie of a tie is a tie.
    while chained.size:
        n_below[chained] = _count_below(ordered, tests[chained], draws.lowest_tie(values[chained]))
        lowest = ordered[tests[chained], n_below[chained]]
        moved = lowest < values[chained]
        values[chained], chained = lowest, chained[moved]
    found = np.tile(bounds, (len(ordered), 1))
    found[tests, places] = np.minimum(n - n_below, bounds[places])
    return found


def _count_below(ordered: Floats, rows: Ints, values: Floats) -> Ints:
    """A binary search in many rows at once."""
    n, counts = ordered.shape[1], np.zeros(rows.size, np.intp)
    for power in reversed(range(n.bit_length())):
        trial = np.minimum(counts + (1 << power), n)
        counts = np.where(ordered.take(rows * n + trial - 1) < values, trial, counts)
    return counts


def _compact_ranks(draws: Draws, piece: slice) -> Ints:
    return ranks(draws, piece).astype(np.min_scalar_type(draws.n_draws))


def tabulate_pvalues(draws: Draws) -> StoredDraws:
    """The permutation p-values of every draw, for a statistic that has no other kind."""
    if draws.n_draws * draws.width > MOST_TABULATED:
        raise ValueError(
            f"With statistic=, this method must store a p-value per draw and test, and takes at most "
            f"{MOST_TABULATED:,}, not {draws.n_draws:,} × {draws.width:,}. "
            "Lower n_resamples, or use a built-in statistic."
        )
    table = join(_compact_ranks, draws, column_jobs(draws), title="Ranking the draws").T
    return StoredDraws(
        table[0] / draws.n_draws,
        table[1:],
        np.arange(draws.width),
        draws.n_draws,
        tolerance=draws.tolerance,
        exhaustive=draws.exhaustive,
        execution=draws.execution,
    )
