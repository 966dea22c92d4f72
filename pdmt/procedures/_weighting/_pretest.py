"""The test for signal that decides between ADDOW and BH (Durand 2018, 2.4.2)."""

import math

import numpy as np
import scipy

from pdmt._messages import counted
from pdmt._types import Floats, Ints
from pdmt.procedures._weighting._hull import Costs, bounds_of, convex_hull

# The pre-test makes (this number) / beta draws, and finds signal if fewer than this number reach the observed
# statistic.
_EXCEEDANCES = 10
# A simulation that needs more random numbers than the first limit is tried up to the second, and refused if it is still
# undecided.
MOST_NUMBERS = 2e9
_PILOT_NUMBERS = 1e8
_NUMBERS_PER_BATCH = 1 << 18
# The level of the pre-test where it only decides on a warning, and must stay cheap.
_WARNING_BETA = 0.01


def surplus(ordered: Floats, sizes: Ints, budget: float) -> float:
    """The most by which rejections exceed their cost within the budget, on the hull: sqrt(m) times the statistic."""
    return _surplus(ordered, sizes, sizes, budget)


def _surplus(smallest: Floats, lengths: Ints, sizes: Ints, budget: float) -> float:
    """From the ``lengths`` smallest p-values of each group, which hold all that the budget can reach."""
    reachable = np.flatnonzero(smallest <= np.repeat(budget / sizes, lengths))
    if reachable.size == 0:
        return 0.0
    hull = convex_hull(Costs(smallest[reachable], reachable.searchsorted(bounds_of(lengths)), sizes.astype(float)))
    spent = min(budget, float(hull.totals[hull.slopes.searchsorted(1.0)]))
    vertex = int(hull.totals.searchsorted(spent, "right")) - 1
    partial = (spent - hull.totals[vertex]) / hull.slopes[vertex] if spent > hull.totals[vertex] else 0.0
    return float(hull.counts[vertex] + partial - spent)


def null_ceiling(n_groups: int, budget: float, beta: float) -> float:
    """A surplus that independent uniform p-values exceed with probability at most beta.

    For any s >= 1 the surplus is at most (s - 1) budget + the sum over groups of sup(count - s cost). With
    s = (e^t - 1) / t, Ville's inequality gives that supremum the tail exp(-t x) for a Poisson process, and so
    2 exp(-t x) for a sample of fixed size.
    """
    quantile = n_groups * math.log(2) + scipy.special.gammainccinv(n_groups, beta)
    tilts = np.geomspace(1e-5, 30, 200)
    return float(((np.expm1(tilts) / tilts - 1) * budget + quantile / tilts).min())


def _within_reach(sizes: Ints, budget: float) -> Ints:
    """How many of a group's smallest p-values the budget can reach, except with a probability below 1e-15."""
    return np.minimum(sizes, math.ceil(budget + 9 * math.sqrt(budget) + 30))


def shows_signal(observed: float, sizes: Ints, budget: float) -> bool:
    """The pre-test with a fixed seed. It never raises: where draws are too costly, `null_ceiling` decides alone."""
    if _within_reach(sizes, budget).sum() * _EXCEEDANCES / _WARNING_BETA > _PILOT_NUMBERS:
        return observed > null_ceiling(sizes.size, budget, _WARNING_BETA)
    return finds_signal(observed, sizes, budget, _WARNING_BETA, seed=0)[0]


def finds_signal(observed: float, sizes: Ints, budget: float, beta: float, seed: int) -> tuple[bool, int]:
    """Whether the observed surplus is significant at level beta, and how many draws it took to be certain."""
    if observed <= 0 or observed > null_ceiling(sizes.size, budget, beta):
        return observed > 0, 0
    lengths = _within_reach(sizes, budget)
    per_draw, n_draws = int(lengths.sum()), math.ceil(_EXCEEDANCES / beta) - 1
    generator = np.random.default_rng(seed)
    n_done = n_reached = 0
    while n_reached < _EXCEEDANCES <= n_reached + n_draws - n_done:
        if n_done * per_draw > _PILOT_NUMBERS and n_draws * per_draw > MOST_NUMBERS:
            raise ValueError(
                f"The pre-test of 'saddow' is a close call, and beta={beta:g} needs {counted(n_draws, 'draw')} of "
                f"{per_draw:,} p-values: more than {MOST_NUMBERS:,.0f} in all. Raise beta, or use 'ihw'."
            )
        batch = min(n_draws - n_done, max(1, _NUMBERS_PER_BATCH // per_draw), max(2 * _EXCEEDANCES, n_done))
        draws = smallest_uniforms(generator, batch, lengths, sizes)
        for draw in draws[_surplus_bounds(draws, lengths, sizes, budget, observed) >= observed]:
            n_reached += _surplus(draw, lengths, sizes, budget) >= observed
            if n_reached == _EXCEEDANCES:
                break
        n_done += batch
    return n_reached < _EXCEEDANCES, n_done


def smallest_uniforms(generator: np.random.Generator, n_draws: int, lengths: Ints, sizes: Ints) -> Floats:
    """The ``lengths`` smallest of ``sizes`` uniforms, group after group in each row, from exponential spacings."""
    bounds = bounds_of(lengths)
    sums = generator.standard_exponential((n_draws, bounds[-1]))
    totals = np.add.reduceat(sums, bounds[:-1], axis=1)
    sums[:, bounds[1:-1]] -= totals[:, :-1]
    np.cumsum(sums, axis=1, out=sums)
    totals += generator.standard_gamma(sizes + 1 - lengths, totals.shape)
    sums /= np.repeat(totals, lengths, axis=1)
    return sums


def _surplus_bounds(draws: Floats, lengths: Ints, sizes: Ints, budget: float, observed: float) -> Floats:
    """The Lagrangian bound on each draw's surplus, at the multiplier that suits those near the observed one."""
    starts = bounds_of(lengths)[:-1]
    multiplier = 1 + observed / (2 * budget)
    gains = draws * np.repeat(-multiplier * sizes, lengths)
    gains += np.arange(1.0, draws.shape[1] + 1) - np.repeat(starts, lengths)
    return (multiplier - 1) * budget + np.maximum(np.maximum.reduceat(gains, starts, axis=1), 0).sum(axis=1)
