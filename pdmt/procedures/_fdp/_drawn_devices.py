"""Devices that have no formula, and are read from the draws of a joint null."""

import operator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pdmt._types import Floats, Ints
from pdmt.nulls._joint._draws import Draws, Numbers, as_array, seeded_rows
from pdmt.nulls._joint._passes import join, map_draws
from pdmt.procedures._fdp._devices import ExactDevice, MomentDevice

_TITLE = "FDP control"


def _null_jobs(draws: Draws) -> list[Numbers]:
    return draws.batches(range(1, draws.n_draws))


def _shuffled(draws: Draws, numbers: Numbers) -> Floats:
    """Each draw in an order of its own, so that its first u p-values are a random subset.

    The orders depend on the draws' numbers alone, so a result needs no seed beside the null's.
    """
    size = max(1, min(256, (1 << 16) // draws.width))
    orders = seeded_rows(as_array(numbers), 0, 0, size, lambda rng: rng.random((size, draws.width)).argsort(axis=1))
    return np.take_along_axis(draws.pvalues(numbers), orders, axis=1)


def _count_exceedances(draws: Draws, numbers: Numbers, t: Floats, k: Ints, u: Ints) -> Ints:
    # The p-value at place i counts from the first rank whose t reaches it, up to the last whose u is above i.
    n_rows, width = len(numbers), t.size + 1
    first = t.searchsorted(_shuffled(draws, numbers) if u[-1] < u[0] else draws.pvalues(numbers))
    stop = np.maximum(first, (-u).searchsorted(-np.arange(draws.width)))
    entering, leaving = (
        np.bincount((at + np.arange(n_rows)[:, None] * width).reshape(-1), minlength=n_rows * width)
        for at in (first, stop)
    )
    return ((entering - leaving).reshape(n_rows, width).cumsum(axis=1)[:, :-1] >= k).sum(axis=0)


def exceedance_shares(draws: Draws, ordered: Floats, k: Ints, u: Ints) -> Floats:
    """The exact device at each sorted p-value. The observed data count as a draw that exceeds."""
    task = partial(_count_exceedances, t=ordered * (1 + draws.tolerance), k=k, u=u)
    start = np.ones(ordered.size, np.int64)
    return map_draws(task, draws, operator.iadd, start, title=_TITLE, jobs=_null_jobs(draws)) / draws.n_draws


def _count_pairs(draws: Draws, numbers: Numbers, t: Floats) -> Floats:
    # The j-th smallest p-value of a draw completes j - 1 pairs.
    first = t.searchsorted(np.sort(draws.pvalues(numbers), axis=1))
    pairs = np.broadcast_to(np.arange(float(draws.width)), first.shape)
    return np.bincount(first.reshape(-1), pairs.reshape(-1), t.size + 1)[:-1].cumsum().astype(float)


def _n_pairs(n_rows: int, width: int) -> float:
    return max(1, n_rows * width * (width - 1) / 2)


def pair_shares(draws: Draws, ordered: Floats) -> Floats:
    """F2 at each sorted p-value."""
    task = partial(_count_pairs, t=ordered * (1 + draws.tolerance))
    counts = map_draws(task, draws, operator.iadd, np.zeros(ordered.size), title=_TITLE, jobs=_null_jobs(draws))
    return counts / _n_pairs(draws.n_draws - 1, draws.width)


def _table(draws: Draws) -> Floats:
    """Rescaling asks for the device at ever new t and u, so it keeps the draws. Ties count as reached."""
    return join(_shuffled, draws, _null_jobs(draws), title=_TITLE) * (1 - draws.tolerance)


def tabulated_pairwise(draws: Draws) -> MomentDevice:
    table = np.sort(_table(draws), axis=1)
    order = table.argsort(axis=None)
    values, shares = table.take(order), np.append(0, (order % draws.width).cumsum()) / _n_pairs(*table.shape)
    return MomentDevice(lambda t: shares[values.searchsorted(t, side="right")])


@dataclass(frozen=True)
class _TabulatedExact(ExactDevice):
    table: Floats

    def critical_values(self, alpha: float, k: Ints, u: Ints) -> Floats:
        n_allowed = int(alpha * (len(self.table) + 1)) - 1
        kth = (
            np.partition(self.table[:, :size], count - 1, axis=1)[:, count - 1]
            for count, size in zip(k, u, strict=True)
        )
        return np.nextafter([np.partition(values, n_allowed)[n_allowed] for values in kth], 0)


def tabulated_exact(draws: Draws) -> ExactDevice:
    table = _table(draws)

    def tail(t: Floats, k: Ints, u: Any) -> Floats:
        return (1 + (np.sort(table[:, :u], axis=1)[:, k - 1] <= t).sum(axis=0)) / draws.n_draws

    return _TabulatedExact(tail, table)
