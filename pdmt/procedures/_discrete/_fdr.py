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
    tests = Ranked(family, null)
    return tests.adjusted_by(lambda t: tests.cdfs.sums(t, odds) / tests.ranks, "down")


@discrete_method("ahsd", "adaptive heterogeneous step-down procedure", _FDR, SOURCE, aliases=("adbh_sd",))
def ahsd(family: Family, *, null: Null = None) -> Decision:
    tests = Ranked(family, null)
    return tests.adjusted_by(lambda t: tests.cdfs.sums(t, odds, top=tests.n_left) / tests.ranks, "down")


def step_up_on_odds(tests: Ranked, summed: Callable[[Floats], Floats], n_terms: Any = None) -> Decision:
    """``summed`` adds up the odds that define tau_m; the ranks keep ``n_terms`` terms."""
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
    tests = Ranked(family, null)
    return step_up_on_odds(tests, tests.cdfs.total)


@discrete_method("ahsu", "adaptive heterogeneous step-up procedure", _FDR, SOURCE, aliases=("adbh_su",), adjusted="no")
def ahsu(family: Family, *, null: Null = None) -> Decision:
    tests = Ranked(family, null)
    return step_up_on_odds(tests, tests.cdfs.total, tests.n_left)


@discrete_method(
    "hbr", "heterogeneous Blanchard–Roquain procedure", _FDR, SOURCE, aliases=("dbr",), adjusted="this alpha only"
)
def hbr(family: Family, *, lambda_: Fraction | None = None, null: Null = None) -> Decision:
    tests, cap = Ranked(family, null), family.alpha if lambda_ is None else lambda_

    def levels_at(t: Floats) -> Floats:
        levels = tests.cdfs.sums(t, top=tests.n_left) / ((1 - cap) * tests.ranks)
        return np.where(tests.cdfs.stay_within(t, cap), levels, np.inf)

    return tests.adjusted_by(levels_at, "up")


@discrete_method("rbh", "rescaled Benjamini–Hochberg procedure", _FDR, SOURCE, adjusted="no")
def rbh(family: Family, *, null: Null = None) -> Decision:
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
    return _summed_cdfs(family, null, harmonic(family.m))


@discrete_method("heyse", "Heyse step-up procedure", Claim(FDR, [INDEPENDENCE], "none"), "Heyse (2011)")
def heyse(family: Family, *, null: Null = None) -> Decision:
    return _summed_cdfs(family, null, 1.0)
