"""FDR control with a weight for each group, learnt from the same p-values (Durand 2018, chapter 2)."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdmt._checks import Fraction, RecordedSeed
from pdmt._types import Floats
from pdmt.procedures._classical._fdr import bh
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FDR, LASTING_SIGNAL, WEAK_DEPENDENCE, Claim
from pdmt.procedures._engine._family import LEARNT_WEIGHT, Decision, Family, Groups
from pdmt.procedures._engine._options import GroupLabels
from pdmt.procedures._engine._steps import apply_rule
from pdmt.procedures._engine._wording import Wording
from pdmt.procedures._weighting._allocation import Allocation, allocate
from pdmt.procedures._weighting._hull import Budget, Costs, bounds_of, sort_in_groups
from pdmt.procedures._weighting._pretest import finds_signal, shows_signal, surplus
from pdmt.procedures._weighting._strata import (
    DEFAULT_LAMBDA,
    GroupPi0,
    Strata,
    claim_with_pi0,
    estimates_pi0,
    given_shares,
    hzz_weights,
    storey_shares,
)

# With this many groups that are this small on average, the weights are mostly noise.
_MANY_GROUPS = 25
_SMALL_GROUP = 20
_OVERFITTED = (
    f"The groups hold fewer than {_SMALL_GROUP} tests on average, so weights learnt from them overfit and the FDR "
    "can be far above alpha. Merge groups, or use 'ihw'."
)
_NO_SIGNAL = (
    "A pre-test finds no sign of signal in a family. Weights are then learnt from noise, and the FDR can be several "
    "times alpha. Use 'saddow', which falls back on BH, or 'ihw'; or give pretest=False if the signal is known to be "
    "there."
)
_FEW_DISCOVERIES = (
    "There are fewer than 1/alpha discoveries for each weight that is learnt, so the weights fit noise and the FDR can "
    "be twice alpha or more. Use fewer groups, or 'ihw'."
)
_LARGE_GROUPS = f"{WEAK_DEPENDENCE} and large groups"
_OPTIMISED = Claim(FDR, [f"{WEAK_DEPENDENCE}, large groups and strong signal"], "asymptotic")
_BY_GROUP: dict[str, Any] = {
    "refine": claim_with_pi0,
    "takes_n_tests": False,
    "estimates_from_large_p": estimates_pi0,
    "columns": (LEARNT_WEIGHT,),
    "one_family_at_a_time": True,
    # The pre-test only warns, and changes no result.
    "wording": Wording(options={"pretest": lambda _: ""}),
}


def weighted_bh(family: Family, weights: Floats) -> Decision:
    """BH on p / weights, with the weights as they are."""
    return replace(apply_rule(replace(bh(family), weights=weights), family), columns={LEARNT_WEIGHT.suffix: weights})


@dataclass(frozen=True)
class _Grouped:
    """One family with its groups and their shares of true nulls."""

    family: Family
    strata: Strata
    shares: Floats
    estimated: bool

    @classmethod
    def read(cls, family: Family, groups: Groups, pi0: Any, lambda_: float) -> "_Grouped":
        strata = Strata.from_groups(groups)
        if isinstance(pi0, str):
            shares = storey_shares(strata.count_above(family.p[0], lambda_), strata.sizes, lambda_)
        else:
            shares = given_shares(pi0, strata, groups)
        return cls(family, strata, shares, estimated=isinstance(pi0, str))

    @cached_property
    def costs(self) -> Costs:
        sizes = self.strata.sizes
        return Costs(sort_in_groups(self.family.p[0], self.strata), bounds_of(sizes), sizes * self.shares)

    @property
    def pi0(self) -> float:
        return float(self.shares @ self.strata.sizes) / self.family.m

    def noted(self, decision: Decision) -> Decision:
        n_groups = self.shares.size
        estimates = {"pi0": self.pi0, "n_groups": n_groups} if self.estimated else {"n_groups": n_groups}
        overfits = n_groups >= _MANY_GROUPS and self.family.m < _SMALL_GROUP * n_groups
        return replace(decision, estimates=estimates, cautions=(_OVERFITTED,) if overfits else ())

    def pretested(self, decision: Decision, pretest: bool) -> Decision:
        """Warn if a pre-test finds no signal, or if there is too little for so many groups.

        One group has no weights to learn, and small ones have their own warning.
        """
        if not pretest or self.shares.size == 1 or decision.cautions:
            return decision
        sizes, budget = self.strata.sizes, self.family.alpha * self.family.m
        is_found = shows_signal(surplus(self.costs.p, sizes, budget), sizes, budget)
        if not is_found:
            return replace(decision, cautions=(_NO_SIGNAL,))
        return self.checked_for_few_discoveries(decision, " To accept that, give pretest=False.")

    def checked_for_few_discoveries(self, decision: Decision, way_out: str = "") -> Decision:
        """In simulations, fitting G weights adds up to sqrt(α (G - 1) / R) to the FDR of R discoveries."""
        reject: Any = decision.reject if decision.adjusted is None else decision.adjusted <= self.family.alpha
        is_few = 0 < np.count_nonzero(reject) * self.family.alpha < self.shares.size - 1
        return (
            replace(decision, cautions=(_FEW_DISCOVERIES + way_out,)) if is_few and not decision.cautions else decision
        )

    def per_test(self, per_group: Floats) -> Floats:
        return per_group[self.strata.codes][None]

    def step_up(self, weights: Floats) -> Decision:
        return self.noted(weighted_bh(self.family, self.per_test(weights)))

    def reject(self, allocation: Allocation) -> Decision:
        reject = self.family.p <= self.per_test(allocation.thresholds)
        return self.noted(Decision(reject=reject, columns={LEARNT_WEIGHT.suffix: self.per_test(allocation.weights)}))

    def addow(self, smooth: bool) -> Decision:
        return self.reject(allocate(self.costs, Budget(rate=self.family.level), smooth))

    def second_stage(self, smooth: bool) -> Allocation:
        """The weights that reject most at the larger of the shares that adaptive BH and hzz reject."""
        first = replace(self.family, adjusted=False, neglog10=None)
        count = 0
        for weights in (np.full(self.shares.size, 1 / self.pi0), hzz_weights(self.shares, self.strata.sizes)):
            reject = weighted_bh(first, self.per_test(weights)).reject
            assert reject is not None
            count = max(count, int(np.count_nonzero(reject)))
        return allocate(self.costs, Budget(fixed=first.level * count), smooth)


@method(
    "hzz",
    "group Benjamini–Hochberg procedure",
    Claim(FDR, [_LARGE_GROUPS, LASTING_SIGNAL], "asymptotic"),
    "Hu, Zhao and Zhou (2010)",
    aliases=("gbh",),
    **_BY_GROUP,
)
def hzz(
    family: Family, *, groups: GroupLabels, pi0: GroupPi0 = "storey", lambda_: Fraction = DEFAULT_LAMBDA
) -> Decision:
    """Weighted ``bh``, with more weight for the groups that hold fewer true nulls.

    A group with a share π_g of true nulls has the weight (1 − π_g)/(π_g(1 − π)), where π is the share among all the
    tests. A group with π_g = 1 gets weight 0, and no rejection. The weights come back as ``{name}_weight``.

    The FDR is controlled only asymptotically: for weakly dependent tests, as a fixed number of groups grow, and if the
    share of detectable signals does not vanish. It warns if 25 or more groups hold under 20 tests on average.

    Parameters
    ----------
    groups : label or array
        The group of each test, chosen without the p-values. A null p-value must be valid within its group.
    pi0 : "storey", float or mapping
        ``"storey"`` estimates π_g as min(1, (the group's share of p-values above λ + 1/m)/(1 − λ)), for m tests in all.
        A number, or one for each group, is your own upper bound, which the guarantee then assumes.
    lambda_ : float
        λ, for ``pi0="storey"``.

    References
    ----------
    Hu, Zhao and Zhou (2010).
    """
    grouped = _Grouped.read(family, groups, pi0, lambda_)
    decision = grouped.step_up(hzz_weights(grouped.shares, grouped.strata.sizes))
    # From a given pi0 nothing is learnt, so nothing overfits.
    return decision if grouped.estimated else replace(decision, cautions=())


@method("pro1", "two-stage weighting procedure Pro1", _OPTIMISED, "Zhao and Zhang (2014)", adjusted="no", **_BY_GROUP)
def pro1(
    family: Family,
    *,
    groups: GroupLabels,
    pi0: GroupPi0 = "storey",
    lambda_: Fraction = DEFAULT_LAMBDA,
    smooth: bool = False,
    pretest: bool = True,
) -> Decision:
    """Weights by group in two stages, to compare with Zhao and Zhang.

    Let r be the larger number of rejections of ``hzz`` and of ``bh`` at α/π, where π is the share of true nulls. With
    the costs of ``addow``, reject as many tests as a total cost of αr allows. The weights come back as
    ``{name}_weight``, and there are no adjusted values.

    The FDR is controlled only asymptotically, for weakly dependent tests in large groups with strong signal. Under weak
    signal it can be above α: use ``ihw``.

    Parameters
    ----------
    groups, pi0, lambda_
        As for ``hzz``.
    smooth, pretest
        As for ``addow``.

    References
    ----------
    Zhao and Zhang (2014).
    """
    grouped = _Grouped.read(family, groups, pi0, lambda_)
    return grouped.pretested(grouped.reject(grouped.second_stage(smooth)), pretest)


@method(
    "pro2",
    "two-stage weighting procedure Pro2",
    _OPTIMISED,
    "Zhao and Zhang (2014)",
    adjusted="this alpha only",
    **_BY_GROUP,
)
def pro2(
    family: Family,
    *,
    groups: GroupLabels,
    pi0: GroupPi0 = "storey",
    lambda_: Fraction = DEFAULT_LAMBDA,
    smooth: bool = False,
    pretest: bool = True,
) -> Decision:
    """Weighted ``bh``, with the weights of ``pro1``.

    The weights come back as ``{name}_weight``. They depend on α, so the adjusted values hold at the given α only.

    The FDR is controlled only asymptotically, for weakly dependent tests in large groups with strong signal. Under weak
    signal it can be above α: use ``ihw``.

    Parameters
    ----------
    groups, pi0, lambda_
        As for ``hzz``.
    smooth, pretest
        As for ``addow``.

    References
    ----------
    Zhao and Zhang (2014).
    """
    grouped = _Grouped.read(family, groups, pi0, lambda_)
    return grouped.pretested(grouped.step_up(grouped.second_stage(smooth).weights), pretest)


@method(
    "addow",
    "adaptive data-driven optimal weighting (ADDOW) procedure",
    _OPTIMISED,
    "Durand (2019)",
    adjusted="no",
    **_BY_GROUP,
)
def addow(
    family: Family,
    *,
    groups: GroupLabels,
    pi0: GroupPi0 = "storey",
    lambda_: Fraction = DEFAULT_LAMBDA,
    smooth: bool = False,
    pretest: bool = True,
) -> Decision:
    """Weighted ``bh``, with the weights by group that reject the most.

    Rejecting the j smallest p-values of a group costs its number of true nulls times the j-th of them. The procedure
    rejects the largest number k whose cheapest split among the groups costs at most αk. The search is exact, and is
    refused above 1e9 steps. The weights come back as ``{name}_weight``, and there are no adjusted values.

    The weights are learnt from the p-values that they test. So the FDR is controlled only asymptotically, for weakly
    dependent tests in large groups with strong signal. Under weak signal it can be far above α: use ``ihw``.

    Parameters
    ----------
    groups, pi0, lambda_
        As for ``hzz``.
    smooth : bool
        Choose the weights on the least concave majorant of each group's distribution of p-values. This has no limit of
        size, and ``addow`` then never rejects more.
    pretest : bool
        Warn if the pre-test of ``saddow``, at the level 0.01, finds no signal, or if G groups give fewer than
        (G − 1)/α discoveries. It does not change the result.

    References
    ----------
    Durand (2019).
    """
    grouped = _Grouped.read(family, groups, pi0, lambda_)
    return grouped.pretested(grouped.addow(smooth), pretest)


@method(
    "saddow",
    "stabilised ADDOW procedure",
    Claim(FDR, ["independence and large groups"], "heuristic"),
    "Durand (2019)",
    adjusted="no",
    **_BY_GROUP,
)
def saddow(
    family: Family,
    *,
    groups: GroupLabels,
    pi0: GroupPi0 = "storey",
    lambda_: Fraction = DEFAULT_LAMBDA,
    smooth: bool = False,
    beta: Fraction = 0.001,
    rng: RecordedSeed = None,
) -> Decision:
    """``addow`` if a pre-test finds signal, and ``bh`` if it does not.

    The pre-test takes the largest excess of rejections over their cost, as ``addow`` counts it with ``pi0=1``, and
    compares it with draws of independent uniform p-values. The record's estimates hold its ``statistic``,
    ``signal_found`` and ``n_draws``. It looks at the whole family, so signal in one group still lets the weights of the
    others overfit: it warns if G groups give fewer than (G − 1)/α discoveries.

    It aims at the FDR of independent tests in large groups, as a heuristic. There are no adjusted values.

    Parameters
    ----------
    groups, pi0, lambda_
        As for ``hzz``.
    smooth : bool
        As for ``addow``.
    beta : float
        The level of the pre-test, which makes up to 10/beta − 1 draws and stops once the answer is certain.
    rng : int or Generator, optional
        The seed of the draws. The record holds it.

    References
    ----------
    Durand (2019).
    """
    grouped = _Grouped.read(family, groups, pi0, lambda_)
    sizes, budget = grouped.strata.sizes, family.alpha * family.m
    observed = surplus(grouped.costs.p, sizes, budget)
    found, n_draws = finds_signal(observed, sizes, budget, beta, rng)
    if found:
        decision = grouped.checked_for_few_discoveries(grouped.addow(smooth))
    else:
        plain = weighted_bh(replace(family, adjusted=False, neglog10=None), np.ones(family.p.shape))
        decision = replace(grouped.noted(plain), cautions=())
    pretest = {"statistic": observed / math.sqrt(family.m), "signal_found": found, "n_draws": n_draws}
    return replace(decision, estimates=decision.estimates | pretest)
