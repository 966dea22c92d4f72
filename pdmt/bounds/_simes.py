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
    if family.alpha > _HIGHEST_KR_ALPHA:
        raise ValueError(
            f"Method 'kr' is proved for alpha up to {_HIGHEST_KR_ALPHA}, not {family.alpha:g}. "
            "Lower alpha, or use 'ari'."
        )
    c = -math.log(family.alpha) / math.log1p(-math.log(family.alpha))
    # floor(c (1 + m p)) <= k - 1 exactly where p < (k / c - 1) / m.
    return Fit(ThresholdBound(family.p[0], (np.arange(1, family.m + 1) / c - 1) / family.m, strict=True))
