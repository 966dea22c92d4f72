"""Control of the false discovery rate for discrete tests, from the null distribution F_i of each p-value."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from pdmt._checks import Fraction, is_null_share
from pdmt._messages import quote
from pdmt._types import Bools, Floats, Ints
from pdmt.nulls._discrete._cdfs import Cdfs, odds, over_complement
from pdmt.nulls._discrete._supports import SLACK
from pdmt.procedures._discrete._family import Null, Ranked, discrete_method, hazard
from pdmt.procedures._engine._arithmetic import harmonic
from pdmt.procedures._engine._catalogue import entries, find
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, FDR, INDEPENDENCE, Claim
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._steps import n_passed

_FDR = Claim(FDR, [INDEPENDENCE])
_SOURCE = "Döhler, Durand and Roquain (2018)"
# The largest factor of rbh is a supremum that is not attained. The search stops within this ratio below it.
_FACTOR_PRECISION = 1 - 1e-10


@discrete_method("hsd", "heterogeneous step-down procedure", _FDR, _SOURCE, aliases=("dbh_sd",))
def hsd(family: Family, *, null: Null = None) -> Decision:
    tests = Ranked(family, null)
    return tests.adjusted(tests.sums(odds) / tests.ranks, "down")


@discrete_method("ahsd", "adaptive heterogeneous step-down procedure", _FDR, _SOURCE, aliases=("adbh_sd",))
def ahsd(family: Family, *, null: Null = None) -> Decision:
    tests = Ranked(family, null)
    return tests.adjusted(tests.sums(odds, tests.n_left) / tests.ranks, "down")


def _step_up(tests: Ranked, summed: Callable[[Floats], Floats], n_terms: Any = None) -> Bools:
    """Whether each rank passes. ``summed`` adds up the odds that define tau_m; the ranks keep ``n_terms`` terms."""
    cdfs, alpha = tests.cdfs, tests.family.alpha
    # Where F(t) <= t, the odds at alpha / (1 + alpha) are at most alpha: tau_m is seldom lower.
    last = cdfs.last_point(lambda cdf: summed(odds(cdf)) <= tests.level * tests.m, alpha / (1 + alpha))
    scale = over_complement(1.0, cdfs.at(last))
    is_low = tests.t <= last[:, None] * SLACK
    # Only the last rank that passes matters, so skip the ranks before one that F(t) <= t alone lets pass.
    is_sure = is_low & tests.superuniform[:, None] & (tests.t * cdfs.total(scale)[:, None] <= alpha * tests.ranks)
    t = np.minimum(tests.t, last[:, None]).clip((tests.t * is_sure).max(axis=1, keepdims=True))
    return (cdfs.sums(t, scale=scale, top=n_terms) <= tests.level * tests.ranks) & is_low


@discrete_method("hsu", "heterogeneous step-up procedure", _FDR, _SOURCE, aliases=("dbh_su",), adjusted="no")
def hsu(family: Family, *, null: Null = None) -> Decision:
    tests = Ranked(family, null)
    return tests.stepped(_step_up(tests, tests.cdfs.total), "up")


@discrete_method("ahsu", "adaptive heterogeneous step-up procedure", _FDR, _SOURCE, aliases=("adbh_su",), adjusted="no")
def ahsu(family: Family, *, null: Null = None) -> Decision:
    tests = Ranked(family, null)
    return tests.stepped(_step_up(tests, tests.cdfs.total, tests.n_left), "up")


def _check_pi0(argument: str, value: Any) -> Any:
    if is_null_share(value):
        return float(value)
    estimator = find(value, "pi0")
    if estimator is None:
        names = ", ".join(repr(entry.name) for entry in entries("pi0"))
        raise ValueError(f"{argument} must be a number in (0, 1] or one of {names}, not {quote(value)}.")
    return estimator.name


@discrete_method(
    "hsu_plugin",
    "plug-in heterogeneous step-up procedure",
    Claim(FDR, [INDEPENDENCE], "heuristic"),
    _SOURCE,
    adjusted="no",
    estimates_from_large_p=lambda options: isinstance(options["pi0"], str),
)
def hsu_plugin(family: Family, *, pi0: Annotated[Any, _check_pi0] = "storey", null: Null = None) -> Decision:
    tests, estimator = Ranked(family, null), find(pi0, "pi0")
    if estimator is None:
        estimate = Decision(estimates={"value": np.full(len(tests.p), pi0)})
    else:
        estimate = estimator.function(replace(family, p=tests.p))
    share = estimate.estimates["value"]
    n_nulls = np.ceil(share * family.m / SLACK)[:, None]

    def top(values: Floats) -> Floats:
        return (np.sort(values[tests.cdfs.member_of_test], axis=1) * (tests.n_left <= n_nulls)).sum(axis=1)

    return replace(tests.stepped(_step_up(tests, top, n_nulls), "up", pi0=share), cautions=estimate.cautions)


@discrete_method(
    "hbr", "heterogeneous Blanchard–Roquain procedure", _FDR, _SOURCE, aliases=("dbr",), adjusted="this alpha only"
)
def hbr(family: Family, *, lambda_: Fraction | None = None, null: Null = None) -> Decision:
    tests, cap = Ranked(family, null), family.alpha if lambda_ is None else lambda_
    levels = tests.sums(top=tests.n_left) / ((1 - cap) * tests.ranks)
    return tests.adjusted(np.where(tests.cdfs.stay_within(tests.t, cap), levels, np.inf), "up")


@discrete_method("rbh", "rescaled Benjamini–Hochberg procedure", _FDR, _SOURCE, adjusted="no")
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
    chance_of_any = -np.expm1(-_hazard_of_those_left(tests))
    return tests.stepped(tests.n_left / family.m * chance_of_any <= tests.level, "down")


def _hazard_of_those_left(tests: Ranked) -> Floats:
    """At rank k, the sum of -log(1 - F(t_k)) over the tests of rank k and above."""
    stairs, cdfs, stride = tests.cdfs.stairs(tests.t), tests.cdfs, tests.m + 1
    at_one = 40.0  # exp(-40) is below an ulp of 1.
    by_member = np.sort(cdfs.member_of_test * stride + tests.ranks - 1, axis=None)
    n_through = cdfs.multiplicity.cumsum()[stairs.member]

    def change_at(rank: Ints) -> Floats:
        n_left = n_through - by_member.searchsorted(stairs.member.astype(np.int64) * stride + rank % stride)
        return stairs.changes(rank, hazard(stairs.cdf, at_one) * n_left)

    changes = change_at(stairs.first) - change_at(stairs.stop)
    changes[:, 1:] -= hazard(cdfs.supports.cdf_at(tests.which, tests.t), at_one)
    return changes.cumsum(axis=1)[:, :-1]


def _summed_cdfs(family: Family, null: Any, factor: float) -> Decision:
    tests = Ranked(family, null)
    return tests.adjusted(factor * tests.sums() / tests.ranks, "up")


@discrete_method("dby", "discrete Benjamini–Yekutieli procedure", Claim(FDR, [ANY_DEPENDENCE]), "Döhler (2018)")
def dby(family: Family, *, null: Null = None) -> Decision:
    return _summed_cdfs(family, null, harmonic(family.m))


@discrete_method("heyse", "Heyse step-up procedure", Claim(FDR, [INDEPENDENCE], "none"), "Heyse (2011)")
def heyse(family: Family, *, null: Null = None) -> Decision:
    return _summed_cdfs(family, null, 1.0)
