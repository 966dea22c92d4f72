"""Control of the false discovery proportion for discrete tests.

At each rank, a bound on the chance that k or more of the u tests with the largest F_i fall below its p-value.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy

from pdmt._messages import counted
from pdmt._threads import PIECE
from pdmt._types import Bools, Floats, Ints
from pdmt.nulls._discrete._supports import SLACK
from pdmt.procedures._discrete._family import Null, Ranked, discrete_method, hazard
from pdmt.procedures._engine._catalogue import Function
from pdmt.procedures._engine._claims import INDEPENDENCE, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import Options
from pdmt.procedures._engine._steps import running_extreme
from pdmt.procedures._fdp._exceedance import binomial_tail
from pdmt.procedures._fdp._ranks import MaxFdp, Ranks, exceedance_rate

# For one family, in updates of one probability.
MOST_UPDATES = 5 * 10**9
# Looking up and sorting one F_i, and one turn of a Python loop, cost about as much as this many updates.
_LOOKUP_COST, _LOOP_COST = 30, 2000
_MOST_CHANCES_AT_ONCE = 1 << 22
FIRST_RANKS = 2048


def _with_max_fdp(claim: Claim, options: Options) -> Claim:
    return replace(claim, rate=exceedance_rate(options["max_fdp"]))


def _exceedance_method(name: str, title: str) -> Callable[[Function], Function]:
    claim = Claim(exceedance_rate(0.1), [INDEPENDENCE])
    return discrete_method(
        name, f"{title} step-down procedure", claim, "Döhler and Roquain (2020)", refine=_with_max_fdp
    )


def _counts(tests: Ranked, max_fdp: float) -> tuple[Ints, Ints]:
    """k and u at each rank."""
    return Ranks(tests.m, max_fdp, adaptive=True, step="down").counts(tests.ranks)


def _geometric_tail(hazards: Floats, k: Ints, u: Ints) -> Floats:
    """The binomial tail at 1 - the geometric mean of the 1 - F_i, from the sum of the u largest hazards."""
    return binomial_tail(-np.expm1(-hazards / u), k, u)


@_exceedance_method("hlr", "heterogeneous Lehmann–Romano")
def hlr(family: Family, *, max_fdp: MaxFdp = 0.1, null: Null = None) -> Decision:
    """Control the false discovery proportion of discrete tests, by Markov's inequality.

    Let F_i(t) be the chance that test i has p ≤ t under its null. Go through the m p-values from the smallest. At the
    p-value t of rank l, let k = ⌊max_fdp × l⌋ + 1, and take the m − l + k largest F_i(t). Stop at the first rank where
    their sum over k is above α. Reject those before it.

    If the tests are independent, the FDP exceeds ``max_fdp`` with a probability of at most α. This is ``discrete.LR``
    of R's FDX.

    Parameters
    ----------
    max_fdp : float
        The largest share of false discoveries that you accept.
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler and Roquain (2020).
    """
    tests = Ranked(family, null)
    k, u = _counts(tests, max_fdp)
    return tests.adjusted_by(lambda t: tests.cdfs.sums(t, top=u) / k, "down")


@_exceedance_method("hgr", "heterogeneous Guo–Romano")
def hgr(family: Family, *, max_fdp: MaxFdp = 0.1, null: Null = None) -> Decision:
    """Control the false discovery proportion of discrete tests, by a binomial bound.

    Let F_i(t) be the chance that test i has p ≤ t under its null. Go through the m p-values from the smallest. At the
    p-value t of rank l, let k = ⌊max_fdp × l⌋ + 1, and take the m − l + k largest F_i(t). Stop at the first rank where
    the chance of k or more successes in m − l + k trials is above α. The chance of each success is 1 less the geometric
    mean of those 1 − F_i(t).

    If the tests are independent, the FDP exceeds ``max_fdp`` with a probability of at most α. This is ``discrete.GR``
    of R's FDX.

    Parameters
    ----------
    max_fdp : float
        The largest share of false discoveries that you accept.
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler and Roquain (2020).
    """
    tests = Ranked(family, null)
    k, u = _counts(tests, max_fdp)
    return tests.adjusted_by(lambda t: _geometric_tail(tests.cdfs.sums(t, hazard, top=u), k, u), "down")


@_exceedance_method("hpb", "Poisson-binomial")
def hpb(family: Family, *, max_fdp: MaxFdp = 0.1, null: Null = None) -> Decision:
    """Control the false discovery proportion of discrete tests, by the exact Poisson-binomial tail.

    Let F_i(t) be the chance that test i has p ≤ t under its null. Go through the m p-values from the smallest. At the
    p-value t of rank l, let k = ⌊max_fdp × l⌋ + 1, and take the m − l + k largest F_i(t). Stop at the first rank where
    independent trials with those chances give k or more successes with a probability above α.

    If the tests are independent, the FDP exceeds ``max_fdp`` with a probability of at most α. It never rejects fewer
    than ``hlr`` or ``hgr``, and is ``discrete.PB`` of R's FDX. A family that needs over 5e9 steps is refused: use
    ``hgr``, or ``adjusted=False``.

    Parameters
    ----------
    max_fdp : float
        The largest share of false discoveries that you accept.
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler and Roquain (2020).
    """
    # The exact tail costs u * k at each rank, so it is computed only where two cheap bounds leave the result open.
    tests = Ranked(family, null)
    k, u = _counts(tests, max_fdp)
    floor, ceiling = (0.0, 1 - 1e-15) if family.adjusted else (family.alpha, tests.level)
    levels, upper = np.zeros(tests.p.shape), np.zeros(tests.p.shape)
    # Along tied p-values the tail falls, so only the first can raise the running maximum.
    waiting = np.diff(tests.t, axis=1, prepend=-1.0) > 0

    def open_ranks(records_only: bool) -> Bools:
        reached = running_extreme(np.maximum(levels, floor), "down")
        is_open = waiting & (upper > reached) & (reached <= ceiling)
        return is_open & (upper >= running_extreme(upper.copy(), "down")) if records_only else is_open

    # Work through the ranks in runs. The first few usually show that the rest cannot matter, or are too much work.
    for ranks in _growing_runs(_may_matter(tests, k, u, floor)):
        sums = partial(tests.cdfs.sums, tests.t[:, ranks], top=u[ranks])
        hazards = sums(hazard)
        upper[:, ranks] = _geometric_tail(hazards, k[ranks], u[ranks])
        if (hazards >= k[ranks]).any():  # Else the means are below k too, and the lower bound is 0.
            levels[:, ranks] = _least_tail(sums(), k[ranks])
        _check_work(tests, open_ranks(records_only=True), k)
        if (levels.max(axis=1) > ceiling).all():
            break
    # Start with the ranks at which the upper bound is a running maximum: their tails rule out most other ranks.
    for records_only in (True, False):
        chosen = open_ranks(records_only)
        _check_work(tests, chosen, k)
        levels[chosen] = _exact_tails(tests, tests.t, chosen, k, u)
        waiting &= ~chosen
    return tests.with_critical_values(tests.adjusted(levels, "down"), partial(_deciding_tails, tests, k, u))


def _deciding_tails(tests: Ranked, k: Ints, u: Ints, t: Floats) -> Floats:
    """The exact tail at each t, or a bound on it that falls on the same side of alpha."""
    tails = _geometric_tail(tests.cdfs.sums(t, hazard, top=u), k, u)
    is_open = (tails > tests.level) & (_least_tail(tests.cdfs.sums(t, top=u), k) <= tests.level)
    _check_work(tests, is_open, k)
    tails[is_open] = _exact_tails(tests, t, is_open, k, u)
    return tails


def _may_matter(tests: Ranked, k: Ints, u: Ints, floor: float) -> Ints:
    """The ranks whose tail may be above the floor. Where F(t) <= t, that of uniform p-values is a cheap bound."""
    uniform = binomial_tail(np.minimum(tests.t * SLACK, 1.0), k, u)
    return np.flatnonzero(((uniform > floor) | ~tests.superuniform[:, None]).any(axis=0))


def _growing_runs(ranks: Ints) -> Iterator[Ints]:
    length = FIRST_RANKS
    while ranks.size:
        yield ranks[:length]
        ranks, length = ranks[length:], 2 * length


def _least_tail(mean: Floats, k: Ints) -> Floats:
    """A lower bound on P(X >= k): the median is within 1 of the mean, and Chernoff bounds P(X <= k - 1)."""
    chernoff = -np.expm1(-scipy.special.kl_div(k - 1, np.maximum(mean, k)))
    return np.where(mean >= k * SLACK, np.maximum(chernoff, 0.5), 0.0)


def _exact_tails(tests: Ranked, t: Floats, chosen: Bools, k: Ints, u: Ints) -> Floats:
    rows, ranks = np.nonzero(chosen)
    at_once, tails = _ranks_at_once(chosen, k), np.empty(rows.size)
    for start in range(0, rows.size, at_once):
        row, rank = rows[start : start + at_once], ranks[start : start + at_once]
        chances = np.sort(tests.null.supports.cdf_at(tests.which[row], t[row, rank, None]), axis=1)
        chances *= tests.n_left <= u[rank, None]
        tails[start : start + at_once] = poisson_geometric_tail(chances, k[rank])
    return tails


def _ranks_at_once(chosen: Bools, k: Ints) -> int:
    return max(1, min(_MOST_CHANCES_AT_ONCE // k.size, PIECE // int(k[chosen.any(axis=0)].max(initial=1))))


def _check_work(tests: Ranked, chosen: Bools, k: Ints) -> None:
    n_turns = np.ceil(chosen.sum(axis=1) / _ranks_at_once(chosen, k))
    updates = ((chosen * (k + _LOOKUP_COST)).sum(axis=1) + n_turns * _LOOP_COST).max() * tests.m
    if updates > MOST_UPDATES:
        hint = ", or pass adjusted=False, which needs fewer" if tests.family.adjusted else ""
        raise ValueError(
            f"Method 'hpb' would need more than its limit of {MOST_UPDATES:.0e} steps for a family of "
            f"{counted(tests.m, 'test')}. Use 'hgr', which has the same guarantee and nearly the same power{hint}."
        )


def poisson_geometric_tail(chances: Floats, k: Ints) -> Floats:
    """P(at least k successes) for each row of chances. Nothing is subtracted, so tiny tails keep their digits."""
    # The chance of lacking 1, 2, ... successes; the first row gathers the chance of lacking none.
    lacking = np.zeros((k.max() + 1, k.size))
    lacking[k, np.arange(k.size)] = 1.0
    some, fewer, moved = lacking[1:], lacking[:-1], np.empty((k.max(), k.size))
    for chance in np.ascontiguousarray(chances.T[chances.any(axis=0)]):
        np.multiply(some, chance, out=moved)
        some *= 1 - chance
        fewer += moved
    return lacking[0]
