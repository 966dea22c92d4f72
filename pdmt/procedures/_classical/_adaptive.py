"""Benjamini–Hochberg with an estimate of the number of true nulls."""

from dataclasses import replace
from typing import Annotated, Any

import numpy as np

from pdmt._checks import Fraction, is_null_share
from pdmt._messages import quote
from pdmt._types import Floats
from pdmt.procedures._classical._fdr import bh
from pdmt.procedures._classical._pi0 import bootstrap_pi0, smoother_pi0, storey_null_count
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import FDR, INDEPENDENCE, LASTING_SIGNAL, WEAK_DEPENDENCE, Claim
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._options import Options
from pdmt.procedures._engine._steps import StepRule, apply_rule

_ESTIMATORS = {"smoother": smoother_pi0, "bootstrap": bootstrap_pi0}
_COLLAPSED = (
    "The estimate of pi0 is so near 0 that every test of a family is rejected, even those with p above 0.95. Use "
    "'storey', which rejects no p-value above lambda_, or give pi0= a number if so few nulls can be true."
)


def _bh_with(null_count: Floats, m: int, inflation: float = 1.0) -> StepRule:
    """BH with each family's own count of nulls in the place of m."""
    scale = inflation * null_count[:, None]
    return StepRule("up", lambda rank: scale / rank, estimates={"pi0": null_count / m})


def storey_rule(n_above: Floats, m: int, lambda_: float) -> StepRule:
    return replace(_bh_with(storey_null_count(n_above, lambda_), m), cap=lambda_)


@method(
    "storey",
    "Storey adaptive step-up procedure",
    Claim(FDR, [INDEPENDENCE]),
    "Storey, Taylor and Siegmund (2004)",
    estimates_from_large_p=True,
)
def storey(family: Family, *, lambda_: Fraction = 0.5) -> StepRule:
    """``bh`` with Storey's estimate of the number of true nulls in place of the number of tests.

    The estimate is m0 = (1 + the number of p-values above λ)/(1 − λ). It is not capped at the number of tests, because
    the proof of the guarantee does not cap it. Find the last rank i at which the sorted p-value is at most min(αi/m0,
    λ), and reject up to it.

    This controls the FDR if the tests are independent, at any size and for discrete p-values too. It needs all the
    p-values, the large ones included, so it takes no ``n_tests``.

    Parameters
    ----------
    lambda_ : float
        λ, between 0 and 1, fixed in advance. No p-value above it is rejected.

    References
    ----------
    Storey, Taylor and Siegmund (2004).
    """
    return storey_rule((family.p > lambda_).sum(axis=1), family.m, lambda_)


def _check_pi0(argument: str, value: Any) -> Any:
    if isinstance(value, str) and value in _ESTIMATORS:
        return value
    if is_null_share(value):
        return float(value)
    raise ValueError(f"{argument} must be 'smoother', 'bootstrap' or a number in (0, 1], not {quote(value)}.")


def _qvalue_claim(claim: Claim, options: Options) -> Claim:
    """The claim for each ``pi0``. The smoother extrapolates, so it can stay below the true share at any size."""
    pi0 = options["pi0"]
    if pi0 == "smoother":
        return claim
    claim = replace(claim, guarantee="asymptotic").assuming(LASTING_SIGNAL)
    if pi0 == "bootstrap":
        return claim.citing("Storey, Taylor and Siegmund (2004)")
    return claim if pi0 == 1 else claim.assuming(f"a share of true nulls of at most {pi0:g}")


@method(
    "qvalue",
    "q-value procedure",
    Claim(FDR, [WEAK_DEPENDENCE], "heuristic"),
    "Storey and Tibshirani (2003)",
    refine=_qvalue_claim,
    estimates_from_large_p=lambda options: isinstance(options["pi0"], str),
)
def qvalue(family: Family, *, pi0: Annotated[Any, _check_pi0] = "smoother") -> StepRule:
    """Storey's q-values: the adjusted values of ``bh``, times the share π0 of true nulls.

    It is meant for thousands of weakly dependent tests, and the estimates of π0 are noisy with fewer. Where no p-value
    reaches 0.95, π0 is set to 1, with a warning. It also warns where the estimate is so near 0 that every test is
    rejected. For a finite-sample guarantee, use ``storey``.

    Parameters
    ----------
    pi0 : {"smoother", "bootstrap"} or float
        The method of ``.mt.pi0`` that estimates π0, or your own upper bound. The smoother is a heuristic: it can stay
        below the true share however many tests there are. With the other two the FDR is controlled asymptotically, if
        the share of detectable signals does not vanish.

    References
    ----------
    Storey and Tibshirani (2003). With ``"bootstrap"``, Storey, Taylor and Siegmund (2004).
    """
    if not isinstance(pi0, str):
        return _bh_with(np.full(len(family.p), pi0 * family.m), family.m)
    estimate = _ESTIMATORS[pi0](family)
    share = estimate.estimates["value"]
    rejects_all = bool(((share < 1) & (share * family.p.max(axis=1) <= family.level)).any())
    return replace(_bh_with(share * family.m, family.m), cautions=estimate.cautions + (_COLLAPSED,) * rejects_all)


def _two_stage(family: Family, inflation: float) -> StepRule:
    first = replace(family, alpha=family.alpha / inflation, adjusted=False, neglog10=None)
    reject = apply_rule(bh(first), first).reject
    assert reject is not None
    null_count = family.m - reject.sum(axis=1)
    # Where the first stage rejects all there is no second, and its adjusted values stand.
    rule = _bh_with(np.where(null_count == 0, family.m, null_count), family.m, inflation)
    return replace(rule, estimates={"pi0": null_count / family.m})


@method(
    "bky",
    "Benjamini–Krieger–Yekutieli two-stage procedure",
    Claim(FDR, [INDEPENDENCE]),
    "Benjamini, Krieger and Yekutieli (2006)",
    aliases=("fdr_tsbky", "benjamini-krieger-yekutieli"),
    adjusted="this alpha only",
)
def bky(family: Family) -> StepRule:
    """``bh`` in two stages, of which the first estimates the number of true nulls.

    Run ``bh`` at the level a = α/(1 + α), and let it reject r of the m tests. Unless that is all of them, run it again
    at the level a m/(m − r). This controls the FDR if the tests are independent. The adjusted values hold at the given
    α only.

    References
    ----------
    Benjamini, Krieger and Yekutieli (2006).
    """
    return _two_stage(family, 1 + family.alpha)


@method(
    "tsbh",
    "two-stage Benjamini–Hochberg procedure",
    Claim(FDR, [INDEPENDENCE], "heuristic"),
    "Benjamini, Krieger and Yekutieli (2006)",
    aliases=("fdr_tsbh",),
    adjusted="this alpha only",
)
def tsbh(family: Family) -> StepRule:
    """``bky`` without its correction of the level, as statsmodels' ``fdr_tsbh``.

    Run ``bh`` at α, and let it reject r of the m tests. Unless that is all of them, run it again at the level α
    m/(m − r). It aims at the FDR of independent tests, but the proof covers only ``bky``, which starts from α/(1 + α).
    The adjusted values hold at the given α only.

    References
    ----------
    Benjamini, Krieger and Yekutieli (2006).
    """
    return _two_stage(family, 1.0)
