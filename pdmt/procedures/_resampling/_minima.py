"""The pass of minP: each draw's smallest rank, over the tests from the weakest on."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from pdmt._types import Array, Ints
from pdmt.nulls._joint._draws import Draws
from pdmt.nulls._joint._marginal import ranks_below
from pdmt.nulls._joint._passes import map_draws


@dataclass
class _Minima:
    """What minP has gathered over the tests so far, weakest first."""

    # Each draw's smallest rank.
    smallest: Ints
    # For each test: its observed rank, and how many draws reach it with their smallest rank up to it.
    observed: list[Ints]
    counts: list[Ints]


def _rank_piece(draws: Draws, piece: slice, numbers: Ints, bounds: Ints) -> tuple[Ints, Ints, Array]:
    running = ranks_below(draws, piece, numbers, bounds)
    observed = running[:, 0].copy()
    np.minimum.accumulate(running, axis=0, out=running)
    return running[-1].copy(), observed, np.packbits(running <= observed[:, None], axis=1)


def _fold_piece(minima: _Minima, outcome: tuple[Ints, Ints, Array], numbers: Ints) -> _Minima:
    smallest, observed, packed = outcome
    before = minima.smallest[numbers]
    reaches = np.unpackbits(packed, axis=1, count=numbers.size).view(bool) | (before <= observed[:, None])
    minima.observed.append(observed)
    minima.counts.append(reaches.sum(axis=1) + (minima.smallest.size - numbers.size))
    minima.smallest[numbers] = np.minimum(before, smallest)
    return minima


def gather_minima(draws: Draws, jobs: list[slice]) -> _Minima:
    """Find each draw's smallest rank, in growing rounds. Only a rank below its smallest so far matters."""
    n = draws.n_draws
    minima, start = _Minima(np.full(n, n + 1, np.int32), [], []), 0
    while start < len(jobs):
        bounds, stop = minima.smallest.copy(), max(2, 4 * start)
        bounds[0] = n + 1  # Every observed rank is needed.
        numbers = np.flatnonzero(bounds > 1)
        task = partial(_rank_piece, numbers=numbers, bounds=bounds[numbers])
        map_draws(task, draws, partial(_fold_piece, numbers=numbers), minima, title="minP", jobs=jobs[start:stop])
        start = stop
    return minima
