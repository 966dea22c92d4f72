"""Control of the false discovery rate for discrete tests, from the null distribution F_i of each p-value."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pdmt._checks import Fraction
from pdmt._types import Floats, Ints
from pdmt.nulls._discrete._cdfs import Cdfs, odds, over_complement
from pdmt.nulls._discrete._supports import SLACK
from pdmt.procedures._discrete._family import GIVEN_MARGINS, Null, Ranked, discrete_method, hazard
from pdmt.procedures._engine._arithmetic import harmonic
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, FDR, INDEPENDENCE, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._steps import n_passed

_FDR = Claim(FDR, [INDEPENDENCE])
SOURCE = "Döhler, Durand and Roquain (2018)"
# The largest factor of rbh is a supremum that is not attained. The search stops within this ratio below it.
_FACTOR_PRECISION = 1 - 1e-10
# exp(-40) is below an ulp of 1.
_LARGEST_HAZARD = 40.0


@discrete_method("hsd", "heterogeneous step-down procedure", _FDR, SOURCE, aliases=("dbh_sd",))
def hsd(family: Family, *, null: Null = None) -> Decision:
    """A step-down procedure for the FDR of discrete tests, with their exact null distributions.

    Let F_i(t) be the chance that test i has p ≤ t under its null. Go through the p-values from the smallest, and stop
    at the first rank k whose p-value t has Σ F_i(t)/(1 − F_i(t)) > αk. Reject those before it. This controls the FDR if
    the tests are independent, for mid p-values too. ``ahsd`` has the same guarantee, and never rejects fewer.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler, Durand and Roquain (2018).
    """
    tests = Ranked(family, null)
    return tests.adjusted_by(lambda t: tests.cdfs.sums(t, odds) / tests.ranks, "down")


@discrete_method("ahsd", "adaptive heterogeneous step-down procedure", _FDR, SOURCE, aliases=("adbh_sd",))
def ahsd(family: Family, *, null: Null = None) -> Decision:
    """``hsd``, adapted to the number of true nulls.

    Let F_i(t) be the chance that test i has p ≤ t under its null. Go through the m p-values from the smallest. At the
    p-value t of rank k, sum the m − k + 1 largest of F_i(t)/(1 − F_i(t)), and stop at the first sum above αk. Reject
    those before it. This controls the FDR if the tests are independent, for mid p-values too, and never rejects fewer
    than ``hsd``.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler, Durand and Roquain (2018).
    """
    tests = Ranked(family, null)
    return tests.adjusted_by(lambda t: tests.cdfs.sums(t, odds, top=tests.n_left) / tests.ranks, "down")


def step_up_on_odds(tests: Ranked, summed: Callable[[Floats], Floats], n_terms: Any = None) -> Decision:
    """The step-up rule of hsu and its variants. ``summed`` adds the odds that define tau_m; ranks keep ``n_terms``."""
    cdfs, alpha = tests.cdfs, tests.family.alpha
    # Where F(t) <= t, the odds at alpha / (1 + alpha) are at most alpha: tau_m is seldom lower.
    last = cdfs.last_point(lambda cdf: summed(odds(cdf)) <= tests.level * tests.m, alpha / (1 + alpha))
    scale = over_complement(1.0, cdfs.at(last))

    def levels_at(t: Floats) -> Floats:
        sums = cdfs.sums(np.minimum(t, last[:, None]), scale=scale, top=n_terms)
        return np.where(t <= last[:, None] * SLACK, sums / tests.ranks, np.inf)

    is_low = tests.t <= last[:, None] * SLACK
    # Only the last rank that passes matters, so skip the ranks before one that F(t) <= t alone lets pass.
    is_sure = is_low & tests.superuniform[:, None] & (tests.t * cdfs.total(scale)[:, None] <= alpha * tests.ranks)
    t = tests.t.clip((tests.t * is_sure).max(axis=1, keepdims=True))
    return tests.with_critical_values(tests.stepped(levels_at(t) <= tests.level, "up"), levels_at)


@discrete_method("hsu", "heterogeneous step-up procedure", _FDR, SOURCE, aliases=("dbh_su",), adjusted="no")
def hsu(family: Family, *, null: Null = None) -> Decision:
    """A step-up procedure for the FDR of discrete tests, with their exact null distributions.

    Let F_i(t) be the chance that test i has p ≤ t under its null. For m tests, let τ be the largest value that a
    p-value can take with Σ F_i(τ)/(1 − F_i(τ)) ≤ αm. Find the last rank k whose p-value t has t ≤ τ and Σ
    F_i(t)/(1 − F_i(τ)) ≤ αk, and reject up to it.

    This controls the FDR if the tests are independent, for mid p-values too. There are no adjusted values. ``ahsu`` has
    the same guarantee, and never rejects fewer.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler, Durand and Roquain (2018).
    """
    tests = Ranked(family, null)
    return step_up_on_odds(tests, tests.cdfs.total)


@discrete_method("ahsu", "adaptive heterogeneous step-up procedure", _FDR, SOURCE, aliases=("adbh_su",), adjusted="no")
def ahsu(family: Family, *, null: Null = None) -> Decision:
    """``hsu``, adapted to the number of true nulls.

    Let F_i(t) be the chance that test i has p ≤ t under its null. With the τ of ``hsu``, find the last rank k whose
    p-value t has t ≤ τ, and at which the m − k + 1 largest of F_i(t)/(1 − F_i(τ)) sum to at most αk. Reject up to it.
    This controls the FDR if the m tests are independent, for mid p-values too, and never rejects fewer than ``hsu``.
    There are no adjusted values.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler, Durand and Roquain (2018).
    """
    tests = Ranked(family, null)
    return step_up_on_odds(tests, tests.cdfs.total, tests.n_left)


@discrete_method(
    "hbr", "heterogeneous Blanchard–Roquain procedure", _FDR, SOURCE, aliases=("dbr",), adjusted="this alpha only"
)
def hbr(family: Family, *, lambda_: Fraction | None = None, null: Null = None) -> Decision:
    """``br`` for discrete tests, with their exact null distributions.

    Let F_i(t) be the chance that test i has p ≤ t under its null. Find the last rank k whose p-value t has every
    F_i(t) ≤ λ, and at which the m − k + 1 largest F_i(t) sum to at most (1 − λ)αk. Reject up to it. This controls the
    FDR if the m tests are independent. The adjusted values depend on λ, and so by default hold at the given α only.

    Parameters
    ----------
    lambda_ : float, optional
        λ, between 0 and 1. The default is α.
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler, Durand and Roquain (2018).
    """
    tests, cap = Ranked(family, null), family.alpha if lambda_ is None else lambda_

    def levels_at(t: Floats) -> Floats:
        levels = tests.cdfs.sums(t, top=tests.n_left) / ((1 - cap) * tests.ranks)
        return np.where(tests.cdfs.stay_within(t, cap), levels, np.inf)

    return tests.adjusted_by(levels_at, "up")


@discrete_method("rbh", "rescaled Benjamini–Hochberg procedure", _FDR, SOURCE, adjusted="no")
def rbh(family: Family, *, null: Null = None) -> Decision:
    """``bh`` at the highest level that the exact null distributions of discrete tests allow.

    Let F_i(t) be the chance that test i has p ≤ t under its null. Step up with the critical values τ_k = λk/m, for the
    largest λ at which Σ F_i(τ_k)/(1 − F_i(λ)) ≤ αk for every rank k. This controls the FDR if the m tests are
    independent. On standard p-values λ is at least α, so it never rejects fewer than ``bh``; on mid p-values λ can be
    lower. There are no adjusted values.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler, Durand and Roquain (2018).
    """
    tests = Ranked(family, null)
    slopes = tests.ranks / family.m

    def n_rejected(factor: Floats, rows: Ints) -> Ints:
        return n_passed(tests.p[rows] <= factor[rows, None] * slopes * SLACK, "up")

    # The factor alpha is BH, which is valid only where F(t) <= t.
    low, high = family.alpha * tests.superuniform, np.ones(len(tests.p))
    rows = every_row = np.arange(low.size)
    cdfs = tests.cdfs
    # Bisect only until both ends reject the same.
    while True:
        rows = rows[(n_rejected(low, rows) < n_rejected(high, rows)) & (low < high * _FACTOR_PRECISION)[rows]]
        if not rows.size:
            return tests.rejecting(tests.ranks <= n_rejected(low, every_row)[:, None])
        if rows.size < cdfs.n_rows:
            cdfs = Cdfs(null.supports, tests.which[rows])
        middle = (low + high)[rows] / 2
        sums = cdfs.sums(middle[:, None] * slopes, scale=over_complement(1.0, cdfs.at(middle)))
        valid = (sums <= tests.level * tests.ranks).all(axis=1)
        low[rows[valid]], high[rows[~valid]] = middle[valid], middle[~valid]


@discrete_method("dbl", "discrete Benjamini–Liu step-down procedure", _FDR, "Heller and Gur (2011)", adjusted="no")
def dbl(family: Family, *, null: Null = None) -> Decision:
    """``bl`` for discrete tests, with their exact null distributions.

    Let F_i(t) be the chance that test i has p ≤ t under its null. Go through the m p-values from the smallest. At the
    p-value t of rank k, take the product P of 1 − F_i(t) over the tests of rank k and above, and stop at the first rank
    with (1 − P)(m − k + 1)/m > α. Reject those before it. This controls the FDR if the tests are independent. There are
    no adjusted values.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Heller and Gur (2011).
    """
    tests = Ranked(family, null)

    def levels_at(t: Floats) -> Floats:
        hazards = tests.sums_of_those_left(t, lambda cdf: hazard(cdf, _LARGEST_HAZARD))
        return tests.n_left / family.m * -np.expm1(-hazards)

    return tests.with_critical_values(tests.stepped(levels_at(tests.t) <= tests.level, "down"), levels_at)


def _summed_cdfs(family: Family, null: Any, factor: float) -> Decision:
    tests = Ranked(family, null)
    return tests.adjusted_by(lambda t: factor * tests.cdfs.sums(t) / tests.ranks, "up")


@discrete_method(
    "dby", "discrete Benjamini–Yekutieli procedure", Claim(FDR, [ANY_DEPENDENCE, GIVEN_MARGINS]), "Döhler (2018)"
)
def dby(family: Family, *, null: Null = None) -> Decision:
    """``by`` for discrete tests, with their exact null distributions.

    Let F_i(t) be the chance that test i has p ≤ t under its null. For m tests, let H = 1 + 1/2 + … + 1/m. Find the last
    rank k whose p-value t has H Σ F_i(t) ≤ αk, and reject up to it. This controls the FDR under any dependence, if each
    p-value is valid given the margins of all the tables, as it is for independent tables.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Döhler (2018).
    """
    return _summed_cdfs(family, null, harmonic(family.m))


@discrete_method("heyse", "Heyse step-up procedure", Claim(FDR, [INDEPENDENCE], "none"), "Heyse (2011)")
def heyse(family: Family, *, null: Null = None) -> Decision:
    """``bh`` with the exact null distributions of discrete tests. Its FDR can exceed α.

    Let F_i(t) be the chance that test i has p ≤ t under its null. Find the last rank k whose p-value t has Σ
    F_i(t) ≤ αk, and reject up to it. This has no guarantee, even for independent tests. Use it to compare with
    published results; ``hsu`` and ``ahsu`` are close to it, and control the FDR.

    Parameters
    ----------
    null : Fisher, Binomial or Discrete, optional
        From ``pdmt.nulls``. By default, the null that ``fisher_exact`` or ``binom_test`` recorded.

    References
    ----------
    Heyse (2011).
    """
    return _summed_cdfs(family, null, 1.0)
