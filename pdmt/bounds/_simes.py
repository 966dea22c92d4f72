"""Threshold families that need no calibration."""

import math

import numpy as np

from pdmt.bounds._bound import JOINT_ERROR_RATE, Fit
from pdmt.bounds._thresholds import ThresholdBound
from pdmt.procedures._classical._hommel import Dependence, largest_unrejected_size, simes_factors, with_dependence
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, INDEPENDENCE, POSITIVE_DEPENDENCE, Claim
from pdmt.procedures._engine._family import Family

_SIMES_CLAIM = Claim(JOINT_ERROR_RATE, [POSITIVE_DEPENDENCE])
# Katsevich and Ramdas prove their bound up to this level.
_HIGHEST_KR_ALPHA = 0.31


@method(
    "bonferroni", "Bonferroni bound", Claim(JOINT_ERROR_RATE, [ANY_DEPENDENCE]), "Bonferroni (1936)", verb="posthoc"
)
def bonferroni(family: Family) -> Fit:
    """Count the p-values of at most α/m as true discoveries, for a family of m tests.

    With a probability of at least 1 − α none of them is a true null, under any dependence. So any selection holds at
    least as many true discoveries as it has such p-values. This suits a few strong signals. ``closed`` with
    ``local_test="bonferroni"`` has the same guarantee, and is never weaker.

    References
    ----------
    Bonferroni (1936).
    """
    return Fit(ThresholdBound(family.p[0], np.array([family.level / family.m]), strict=False))


def _linear(family: Family, size: int, dependence: Dependence) -> ThresholdBound:
    """The thresholds of the Simes test of ``size`` hypotheses."""
    if size == 0:
        return ThresholdBound(family.p[0], np.ones(1), strict=False)
    thresholds = np.arange(1.0, size + 1)
    thresholds *= family.level / simes_factors(np.array(float(size)), dependence)
    return ThresholdBound(family.p[0], thresholds, strict=False)


@method(
    "simes",
    "Simes bound",
    _SIMES_CLAIM,
    "Blanchard, Neuvial and Roquain (2020)",
    verb="posthoc",
    refine=with_dependence,
)
def simes(family: Family, *, dependence: Dependence = "positive") -> Fit:
    """Bound the false discoveries of every selection by Simes' inequality.

    With a probability of at least 1 − α, for every k at once, fewer than k true nulls among the m tests have p ≤ αk/m.
    So a selection holds at most k − 1 true nulls plus its p-values above αk/m, and the bound is the least of these over
    k. It needs independent or positively dependent (PRDS) tests. ``ari`` needs the same, and is never weaker.

    Parameters
    ----------
    dependence : {"positive", "any"}
        ``"any"`` divides the thresholds by 1 + 1/2 + … + 1/m, and then holds under any dependence.

    References
    ----------
    Blanchard, Neuvial and Roquain (2020).
    """
    return Fit(_linear(family, family.m, dependence))


@method(
    "ari",
    "all-resolutions inference, which is closed testing with Simes tests",
    _SIMES_CLAIM,
    "Rosenblatt, Finos, Weeda, Solari and Goeman (2018)",
    "Goeman, Meijer, Krebs and Solari (2019)",
    article="",
    verb="posthoc",
    refine=with_dependence,
)
def ari(family: Family, *, dependence: Dependence = "positive") -> Fit:
    """All-resolutions inference: closed testing with Simes tests.

    This is the bound of ``simes`` with the thresholds αk/h, where h is the size of the largest set of hypotheses that
    Simes' test does not reject. The record holds h. With a probability of at least 1 − α the bounds of all selections
    hold at once, if the tests are independent or positively dependent (PRDS). Under strong correlation it is
    conservative, and ``linear`` on a permutation test finds more.

    Parameters
    ----------
    dependence : {"positive", "any"}
        ``"any"`` divides the level of each test of i hypotheses by 1 + 1/2 + … + 1/i, and then holds under any
        dependence.

    References
    ----------
    Rosenblatt, Finos, Weeda, Solari and Goeman (2018); Goeman, Meijer, Krebs and Solari (2019).
    """
    h = largest_unrejected_size(family.p[0], family.level, dependence)
    return Fit(_linear(family, h, dependence), {"h": h})


@method(
    "kr",
    "Katsevich–Ramdas bound",
    Claim(JOINT_ERROR_RATE, [INDEPENDENCE]),
    "Katsevich and Ramdas (2020)",
    verb="posthoc",
)
def kr(family: Family) -> Fit:
    """The bound of Katsevich and Ramdas, which suits large sets of the smallest p-values.

    With a probability of at least 1 − α, for every t at once, at most c(1 + mt) true nulls among the m tests have
    p ≤ t. Here c = log(1/α)/log(1 + log(1/α)), which is 2.16 at α = 0.05. The tests must be independent, and α at most
    0.31.

    References
    ----------
    Katsevich and Ramdas (2020).
    """
    if family.alpha > _HIGHEST_KR_ALPHA:
        raise ValueError(
            f"Method 'kr' is proved for alpha up to {_HIGHEST_KR_ALPHA}, not {family.alpha:g}. "
            "Lower alpha, or use 'ari'."
        )
    c = -math.log(family.alpha) / math.log1p(-math.log(family.alpha))
    # floor(c (1 + m p)) <= k - 1 exactly where p < (k / c - 1) / m.
    return Fit(ThresholdBound(family.p[0], (np.arange(1, family.m + 1) / c - 1) / family.m, strict=True))
