"""The methods of ``intervals``, and the single-step corrections of Dunnett and Tukey."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import numpy as np

from pdmt._types import Floats
from pdmt.nulls._joint._contrasts import ContrastNull
from pdmt.nulls._joint._models import Model
from pdmt.nulls._joint._null import Joint
from pdmt.procedures._classical._fdr import bh, by
from pdmt.procedures._classical._hommel import with_dependence
from pdmt.procedures._engine._arithmetic import chance_of_any, harmonic
from pdmt.procedures._engine._catalogue import Function, method
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, FWER, INDEPENDENCE, NO_RATE, NOTHING, Claim, ErrorRate
from pdmt.procedures._engine._family import Decision, Family, ResultColumn
from pdmt.procedures._engine._options import Options
from pdmt.procedures._engine._steps import apply_rule
from pdmt.procedures._intervals._tails import INTEGRATED, FamilyTails
from pdmt.procedures._resampling._maxima import JOINT_NULL, with_null

COVERAGE, FCR = ErrorRate("simultaneous coverage"), ErrorRate("FCR")
LEVEL = ResultColumn("level", "chance that the interval misses")
_CONTRASTS_OF = {"dunnett": "control", "tukey": "pairwise"}
_interval_method = partial(method, verb="intervals", columns=(LEVEL,))


def _at_level(adjusted: Floats, level: Any) -> Decision:
    return Decision(adjusted, columns={LEVEL.suffix: np.broadcast_to(level, adjusted.shape).copy()})


@_interval_method("none", "no correction", Claim(NO_RATE, [NOTHING], "none"), article="")
def uncorrected(family: Family) -> Decision:
    """Each interval has the confidence 1 − α by itself.

    Nothing is promised of several intervals together, or of one that was picked for its result. Among m such intervals,
    expect αm to miss their parameters.

    Use it for a single estimate that was planned in advance, or to see what a correction costs. For intervals that all
    cover at once use ``bonferroni``, and for those of the discoveries alone use ``fcr``.

    Like every method, it leaves a record, so a report says that no correction was made.
    """
    return _at_level(family.p.copy(), family.alpha)


@_interval_method("bonferroni", "Bonferroni correction", Claim(COVERAGE, [ANY_DEPENDENCE]), "Dunn (1961)")
def bonferroni(family: Family) -> Decision:
    """Each of m intervals has the confidence 1 − α/m.

    They all cover their parameters at once with a probability of at least 1 − α, under any dependence. A two-sided
    interval excludes the null value exactly where the adjusted p-value of ``bonferroni`` is below α.

    References
    ----------
    Dunn (1961).
    """
    return _at_level(family.m * family.p, family.alpha / family.m)


@_interval_method("sidak", "Šidák correction", Claim(COVERAGE, [INDEPENDENCE]), "Šidák (1967)")
def sidak(family: Family) -> Decision:
    """Each of m intervals has the confidence (1 − α)^(1/m).

    If the estimates are independent, the intervals all cover at once with a probability of at least 1 − α. They are
    only slightly shorter than Bonferroni's.

    References
    ----------
    Šidák (1967).
    """
    return _at_level(chance_of_any(family.p, family.m), -np.expm1(np.log1p(-family.alpha) / family.m))


@_interval_method(
    "fcr",
    "Benjamini–Yekutieli procedure for selected intervals",
    Claim(FCR, [INDEPENDENCE]),
    "Benjamini and Yekutieli (2005)",
    refine=with_dependence,
)
def fcr(family: Family, *, dependence: Literal["independent", "any"] = "independent") -> Decision:
    """Intervals for the R discoveries of Benjamini–Hochberg alone, each with the confidence 1 − Rα/m.

    The expected share of those intervals that miss, the false coverage rate, is at most α. The other tests get no
    interval.

    Parameters
    ----------
    dependence : {"independent", "any"}
        ``"any"`` divides α by 1 + 1/2 + … + 1/m in both steps, and then holds under any dependence.

    References
    ----------
    Benjamini and Yekutieli (2005).
    """
    rule, price = (by, harmonic(family.m)) if dependence == "any" else (bh, 1.0)
    adjusted = apply_rule(rule(family), replace(family, adjusted=True)).adjusted
    assert adjusted is not None
    selected = adjusted <= family.level
    level = selected.sum(axis=1, keepdims=True) * family.alpha / (family.m * price)
    return _at_level(adjusted, np.where(selected, level, np.nan))


def _integrated_claim(name: str, claim: Claim, options: Options) -> Claim:
    null = options["null"]
    if not isinstance(null, ContrastNull | Model):
        raise ValueError(
            f"Method {name!r} integrates the joint distribution of the estimates. Call it on .mt.test(contrasts=...), "
            "or give null=pdmt.nulls.Gaussian(cov=, df=). After a permutation test, use .adjust('maxt')."
        )
    if isinstance(null, ContrastNull) and _CONTRASTS_OF.get(name, null._kind) != null._kind:
        raise ValueError(
            f"Method {name!r} is for contrasts={_CONTRASTS_OF[name]!r}, which these are not. Use 'maxt', which takes "
            "any contrasts."
        )
    return with_null(claim, options)


def _integrated(name: str, title: str, verb: str, *references: str, **traits: Any) -> Callable[[Function], Function]:
    claim = Claim(COVERAGE if verb == "intervals" else FWER, [JOINT_NULL])
    enter = _interval_method if verb == "intervals" else partial(method, takes_n_tests=False)
    refine = partial(_integrated_claim, name)
    return enter(name, title, claim, *references, refine=refine, one_family_at_a_time=True, **traits)


_DUNNETT = partial(_integrated, "dunnett", "Dunnett's procedure", article="")
_TUKEY = partial(_integrated, "tukey", "Tukey's procedure", article="")


def _single_step(family: Family, null: Joint) -> Decision:
    return Decision(FamilyTails(null, family.positions[0]).adjusted(family.p[0])[None], estimates=INTEGRATED)


def _simultaneous(family: Family, null: Joint) -> Decision:
    tails = FamilyTails(null, family.positions[0])
    return replace(_at_level(tails.adjusted(family.p[0])[None], tails.levels(family.alpha)), estimates=INTEGRATED)


@_DUNNETT("adjust", "Dunnett (1955)")
def dunnett(family: Family, *, null: Joint) -> Decision:
    """Compare each group with one control, in a single step.

    The adjusted value is the chance that the largest t statistic of a feature is as extreme, from their multivariate t
    distribution. Across features those chances are added. It controls the FWER for Gaussian errors, at any group
    sizes. ``maxt`` steps down, and so never rejects fewer, but has no matching intervals.

    Parameters
    ----------
    null : joint null
        Given by ``test(contrasts="control").adjust``. For another model, ``nulls.Gaussian(cov=, df=)``.

    References
    ----------
    Dunnett (1955).
    """
    return _single_step(family, null)


@_TUKEY("adjust", "Tukey (1953)", aliases=("tukey_hsd", "tukey_kramer"))
def tukey(family: Family, *, null: Joint) -> Decision:
    """Compare all pairs of groups, in a single step.

    As ``dunnett``, for all pairs. With groups of equal size this is the studentised range. With unequal ones it uses
    the true correlations, and so is slightly sharper than the Tukey–Kramer approximation.

    Parameters
    ----------
    null : joint null
        Given by ``test(contrasts="pairwise").adjust``. For another model, ``nulls.Gaussian(cov=, df=)``.

    References
    ----------
    Tukey (1953).
    """
    return _single_step(family, null)


@_integrated("maxt", "single-step maxT procedure", "intervals", "Hothorn, Bretz and Westfall (2008)")
def maxt_intervals(family: Family, *, null: Joint) -> Decision:
    """Intervals from the quantile of the largest statistic, for any contrasts.

    They all cover at once with a probability of 1 − α if the estimates are multivariate t, and of at least that where
    the chances of several features are added.

    Parameters
    ----------
    null : joint null
        Given by ``test(contrasts=...).intervals``. For another model, ``nulls.Gaussian(cov=, df=)``.

    References
    ----------
    Hothorn, Bretz and Westfall (2008).
    """
    return _simultaneous(family, null)


@_DUNNETT("intervals", "Dunnett (1955)")
def dunnett_intervals(family: Family, *, null: Joint) -> Decision:
    """The ``maxt`` intervals for the differences from one control.

    Parameters
    ----------
    null : joint null
        Given by ``test(contrasts="control").intervals``. For another model, ``nulls.Gaussian(cov=, df=)``.

    References
    ----------
    Dunnett (1955).
    """
    return _simultaneous(family, null)


@_TUKEY("intervals", "Tukey (1953)", aliases=("tukey_hsd", "tukey_kramer"))
def tukey_intervals(family: Family, *, null: Joint) -> Decision:
    """The ``maxt`` intervals for the differences between all pairs of groups.

    Parameters
    ----------
    null : joint null
        Given by ``test(contrasts="pairwise").intervals``. For another model, ``nulls.Gaussian(cov=, df=)``.

    References
    ----------
    Tukey (1953).
    """
    return _simultaneous(family, null)
