"""Single-step and stepwise control of the family-wise error rate."""

from dataclasses import replace

import numpy as np

from pdmt._checks import Count
from pdmt._types import Floats
from pdmt.procedures._engine._arithmetic import chance_of_any
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, FWER, INDEPENDENCE, SIMES_INEQUALITY, Claim, ErrorRate
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import Effects, Options, Weights
from pdmt.procedures._engine._steps import StepRule, apply_rule, divide_by_weights, running_extreme
from pdmt.procedures._weighting._effects import equivalent_family


def _with_k(claim: Claim, options: Options) -> Claim:
    if options["k"] == 1:
        return claim
    return replace(claim, rate=ErrorRate("k-FWER", options["k"])).citing("Lehmann and Romano (2005)")


def _holm_claim(claim: Claim, options: Options) -> Claim:
    if options["k"] > 1 and options["weights"] is not None:
        raise ValueError("Method 'holm' takes weights= only with k=1. For a weighted k-FWER, use 'bonferroni'.")
    return _with_k(claim, options)


def _bonferroni_claim(claim: Claim, options: Options) -> Claim:
    if options["effects"] is not None and options["weights"] is not None:
        raise ValueError(
            "Method 'bonferroni' works out its weights from effects=. Give effects= or weights=, not both."
        )
    return _with_k(claim if options["effects"] is None else claim.citing("Wasserman and Roeder (2006)"), options)


@method(
    "bonferroni",
    "Bonferroni correction",
    Claim(FWER, [ANY_DEPENDENCE]),
    "Bonferroni (1936)",
    aliases=("b", "bonf"),
    refine=_bonferroni_claim,
)
def bonferroni(
    family: Family, *, k: Count = 1, weights: Weights | None = None, effects: Effects | None = None
) -> StepRule | Decision:
    """Reject where p ≤ α/m, for a family of m tests.

    The adjusted value is m p, at most 1. It controls the FWER under any dependence. ``holm`` has the same guarantee,
    and never rejects fewer.

    Parameters
    ----------
    k : int
        Control the chance of k or more false rejections (the k-FWER), by rejecting where p ≤ kα/m.
    weights : label or array, optional
        At least 0, and fixed before the p-values are seen. They are rescaled to mean 1 in each family, and the method
        runs on p/w. A test of weight 0 is never rejected. They cannot go with ``n_tests``.
    effects : label or array, optional
        In place of weights: each test's expected one-sided z statistic μ if it is a signal, chosen without the
        p-values. Its threshold is then 1 − Φ(μ/2 + c/μ), with c such that the thresholds sum to kα. Wrong effects cost
        power, not validity. A test with an effect of 0 is never rejected.

    References
    ----------
    Bonferroni (1936). With ``k``, Lehmann and Romano (2005). With ``effects``, Wasserman and Roeder (2006).
    """
    rule = StepRule("single", lambda rank: family.m / k, weights=weights)
    return rule if effects is None else apply_rule(rule, equivalent_family(family, effects, k / family.m))


@method(
    "holm",
    "Holm step-down procedure",
    Claim(FWER, [ANY_DEPENDENCE]),
    "Holm (1979)",
    aliases=("h", "holm-bonferroni", "bonferroni-holm"),
    refine=_holm_claim,
)
def holm(family: Family, *, k: Count = 1, weights: Weights | None = None) -> StepRule | Decision:
    """Holm's step-down procedure: Bonferroni's correction, for the tests that are not yet rejected.

    Go through the m p-values from the smallest, and stop at the first rank i whose p-value is above α/(m − i + 1).
    Reject those before it. This controls the FWER under any dependence, and never rejects fewer than ``bonferroni``.

    Parameters
    ----------
    k : int
        Control the chance of k or more false rejections (the k-FWER). The critical value at rank i is then
        kα/(m + k − max(i, k)).
    weights : label or array, optional
        At least 0, and fixed before the p-values are seen. The tests are sorted by p/w, and each is compared with α
        over the sum of the weights not yet rejected. A test of weight 0 is never rejected. It needs ``k=1``.

    References
    ----------
    Holm (1979). With ``k``, Lehmann and Romano (2005).
    """
    if weights is not None:
        return _weighted_holm(divide_by_weights(family, weights), weights)
    return StepRule("down", lambda rank: (family.m + k - np.maximum(rank, k)) / k)


def _weighted_holm(family: Family, weights: Floats) -> Decision:
    """Weighted Holm.

    It is no `StepRule`: its factor, the weight not yet rejected, depends on the order of the tests.
    """
    values = family.p if family.neglog10 is None else -family.neglog10
    order = values.argsort(axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    left = np.take_along_axis(weights, order, axis=1)[:, ::-1].cumsum(axis=1)[:, ::-1]
    left[left == 0] = 1.0  # Only tests of weight 0 remain, and their values are infinite.
    with np.errstate(over="ignore"):
        levels = ordered * left if family.neglog10 is None else ordered + np.log10(left)
    adjusted = np.empty_like(levels)
    np.put_along_axis(adjusted, order, running_extreme(levels, "down"), axis=1)
    if family.neglog10 is None:
        return Decision(adjusted)
    return Decision(-adjusted, adjusted_is_neglog10=True)


@method(
    "sidak", "Šidák correction", Claim(FWER, [INDEPENDENCE]), "Šidák (1967)", aliases=("s", "sidakss", "dunn-sidak")
)
def sidak(family: Family) -> StepRule:
    """Reject where p ≤ 1 − (1 − α)^(1/m), for a family of m tests.

    The adjusted value is 1 − (1 − p)^m: the chance that the smallest of m independent uniform p-values is as small. It
    controls the FWER if the tests are independent, and gains only a little on ``bonferroni``, which needs no such
    assumption.

    References
    ----------
    Šidák (1967).
    """
    return StepRule("single", level=lambda p, rank: chance_of_any(p, family.m))


@method(
    "holm_sidak",
    "Holm–Šidák step-down procedure",
    Claim(FWER, [INDEPENDENCE]),
    "Holm (1979)",
    "Šidák (1967)",
    aliases=("hs", "sidaksd"),
)
def holm_sidak(family: Family) -> StepRule:
    """Šidák's correction, for the tests that are not yet rejected.

    Go through the m p-values from the smallest, and stop at the first rank i whose p-value is above
    1 − (1 − α)^(1/(m − i + 1)). Reject those before it. This controls the FWER if the tests are independent, and never
    rejects fewer than ``sidak`` or ``holm``.

    References
    ----------
    Holm (1979); Šidák (1967).
    """
    return StepRule("down", level=lambda p, rank: chance_of_any(p, family.m + 1 - rank))


@method(
    "hochberg",
    "Hochberg step-up procedure",
    Claim(FWER, [SIMES_INEQUALITY]),
    "Hochberg (1988)",
    aliases=("simes-hochberg", "sh"),
)
def hochberg(family: Family) -> StepRule:
    """Hochberg's step-up procedure, with the critical values of Holm.

    Find the last rank i at which the sorted p-value is at most α/(m − i + 1), among m tests, and reject up to it. This
    controls the FWER where Simes' inequality holds, as it does for independent or positively dependent (PRDS) tests. It
    never rejects fewer than ``holm``, nor more than ``hommel``.

    References
    ----------
    Hochberg (1988).
    """
    return StepRule("up", lambda rank: family.m + 1 - rank)
