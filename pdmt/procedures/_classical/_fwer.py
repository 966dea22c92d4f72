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
    """Returns a StepRule unless there are effects."""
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
    if weights is not None:
        return _weighted_holm(divide_by_weights(family, weights), weights)
    return StepRule("down", lambda rank: (family.m + k - np.maximum(rank, k)) / k)


def _weighted_holm(family: Family, weights: Floats) -> Decision:
    """Its factor, the weight not yet rejected, depends on the order and not on the rank alone."""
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
    return StepRule("down", level=lambda p, rank: chance_of_any(p, family.m + 1 - rank))


@method(
    "hochberg",
    "Hochberg step-up procedure",
    Claim(FWER, [SIMES_INEQUALITY]),
    "Hochberg (1988)",
    aliases=("simes-hochberg", "sh"),
)
def hochberg(family: Family) -> StepRule:
    return StepRule("up", lambda rank: family.m + 1 - rank)
