"""Telling rounded values of a grid, such as tenths, from continuous data. Only on a grid can rounding hide a tie."""

import numpy as np

from pdmt._types import Bools, Floats

# How seldom a continuous feature should fit a grid by chance.
_CHANCE = 1e-8
# The closest two values are taken to be a divisor of one of these numbers of steps apart.
_STEPS_APART = (1, 12, 35)


def may_hide_ties(values: Floats, noise: Floats) -> Bools:
    """Whether each column looks discrete, and is not held exactly. ``noise`` is the most that rounding moved it."""
    ordered = np.sort(values, axis=0)
    gaps, n = np.diff(ordered, axis=0), np.count_nonzero(~np.isnan(values), axis=0)
    # A finer step than this could not be told from chance.
    finest = 4 * noise * np.clip(_CHANCE ** (-1 / n), 4, 100)
    is_discrete = _are_multiples(ordered, 10 ** np.ceil(np.log10(finest)), 2 * noise)

    offsets = ordered - ordered[0]
    span = np.fmax.reduce(offsets, axis=0)
    closest = np.minimum(np.where(gaps > 4 * noise, gaps, np.inf).min(axis=0), span)
    for steps_apart in _STEPS_APART:
        step = span / np.rint(steps_apart * span / closest)
        is_discrete |= (step >= 4 * finest) & _are_multiples(offsets, step, 4 * noise)

    # Such as the logarithms of counts. Zeros are common in continuous data too.
    n_repeats = np.count_nonzero((gaps == 0) & (ordered[1:] != 0), axis=0)
    is_discrete |= (3 * n_repeats >= n) & (closest >= finest)
    return is_discrete & ~_are_multiples(ordered, np.ones(n.size), np.zeros(n.size))


def _are_multiples(values: Floats, step: Floats, tolerance: Floats) -> Bools:
    """Whether all of a column but its NaN are near multiples of its step. One row rules out most columns."""

    def is_off(rows: Floats, at: slice | Bools) -> Bools:
        return np.abs(rows - step[at] * np.rint(rows / step[at])) > tolerance[at]

    fits = ~is_off(values[len(values) // 2], slice(None))
    fits[fits] = ~is_off(values[:, fits], fits).any(axis=0)
    return fits
