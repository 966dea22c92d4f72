"""Control of the false discovery rate with critical values fixed in advance."""

from typing import Annotated, Any

import numpy as np

from pdmt._checks import Fraction, check_number, is_number
from pdmt._messages import counted, quote
from pdmt._types import Floats
from pdmt.procedures._engine._arithmetic import chance_of_any, harmonic
from pdmt.procedures._engine._catalogue import method
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, FDR, INDEPENDENCE, POSITIVE_DEPENDENCE, Claim
from pdmt.procedures._engine._family import Family
from pdmt.procedures._engine._options import Options, Weights
from pdmt.procedures._engine._steps import StepRule


def _bh_claim(claim: Claim, options: Options) -> Claim:
    return claim if options["weights"] is None else claim.citing("Genovese, Roeder and Wasserman (2006)")


@method(
    "bh",
    "Benjamini–Hochberg procedure",
    Claim(FDR, [POSITIVE_DEPENDENCE]),
    "Benjamini and Hochberg (1995)",
    aliases=("fdr_bh", "fdr", "benjamini-hochberg"),
    refine=_bh_claim,
    on_evalues=("e-BH procedure", Claim(FDR, [ANY_DEPENDENCE]).citing("Wang and Ramdas (2022)")),
)
def bh(family: Family, *, weights: Weights | None = None) -> StepRule:
    """The step-up procedure of Benjamini and Hochberg.

    Find the last rank i at which the sorted p-value is at most αi/m, among m tests, and reject up to it. This controls
    the FDR if the tests are independent or positively dependent (PRDS). The guarantee is about the whole list of
    discoveries, and not about a part of it. On e-values it is the e-BH procedure, which holds under any dependence.

    Parameters
    ----------
    weights : label or array, optional
        At least 0, and fixed before the p-values are seen. They are rescaled to mean 1 in each family, and the method
        runs on p/w. A test of weight 0 is never rejected. They cannot go with ``n_tests``.

    References
    ----------
    Benjamini and Hochberg (1995). With ``weights``, Genovese, Roeder and Wasserman (2006). On e-values, Wang and Ramdas
    (2022).
    """
    return StepRule("up", lambda rank: family.m / rank, weights=weights)


def _by_claim(claim: Claim, options: Options) -> Claim:
    return claim if options["weights"] is None else claim.citing("Blanchard and Roquain (2008)")


@method(
    "by",
    "Benjamini–Yekutieli procedure",
    Claim(FDR, [ANY_DEPENDENCE]),
    "Benjamini and Yekutieli (2001)",
    aliases=("fdr_by", "benjamini-yekutieli"),
    refine=_by_claim,
)
def by(family: Family, *, weights: Weights | None = None) -> StepRule:
    """``bh`` at a lower level, which controls the FDR under any dependence.

    Find the last rank i at which the sorted p-value is at most αi/(m H), among m tests, and reject up to it. The price
    H = 1 + 1/2 + … + 1/m is about 5 for 100 tests and 14 for a million, so with few signals it can reject fewer than
    ``holm``.

    Parameters
    ----------
    weights : label or array, optional
        At least 0, and fixed before the p-values are seen. They are rescaled to mean 1 in each family, and the method
        runs on p/w. A test of weight 0 is never rejected. They cannot go with ``n_tests``.

    References
    ----------
    Benjamini and Yekutieli (2001). With ``weights``, Blanchard and Roquain (2008).
    """
    scale = family.m * harmonic(family.m)
    return StepRule("up", lambda rank: scale / rank, weights=weights)


def _check_nu(argument: str, value: Any) -> Any:
    if is_number(value):
        return check_number(argument, value)
    if isinstance(value, str) and value == "uniform":
        return value
    masses = np.asarray(value)
    if masses.ndim == 1 and masses.dtype.kind in "iuf" and (masses >= 0).all() and abs(masses.sum() - 1) < 1e-6:
        return masses / masses.sum(dtype=float)
    raise ValueError(
        f"{argument} must be 'uniform', a rate b for a distribution proportional to exp(-b * rank), "
        f"or probabilities for the ranks 1 to m that sum to 1, not {quote(value)}."
    )


Nu = Annotated[Any, _check_nu]


def shape_function(nu: Any, m: int, n_ranks: int) -> Floats:
    """beta(k), the sum of r * nu(r) over r <= k, for the first ``n_ranks`` of the ranks 1 ... m."""
    ranks = np.arange(1.0, n_ranks + 1)
    if isinstance(nu, np.ndarray):
        if nu.size != m:
            raise ValueError(
                f"nu has {counted(nu.size, 'probability', 'probabilities')}, but a family has "
                f"{counted(m, 'test')}. Give one per rank, or a rate, which suits every size."
            )
        masses = nu[:n_ranks]
    elif nu in ("uniform", 0):
        masses = np.full(n_ranks, 1 / m)
    else:
        from_mode = ranks - 1 if nu > 0 else m - ranks
        masses = np.exp(-abs(nu) * from_mode) * (np.expm1(-abs(nu)) / np.expm1(-abs(nu) * m))
    return np.cumsum(ranks * masses)


@method(
    "nu",
    "step-up procedure with a shape function",
    Claim(FDR, [ANY_DEPENDENCE]),
    "Blanchard and Roquain (2008)",
)
def nu_step_up(family: Family, *, nu: Nu = "uniform") -> StepRule:
    """A step-up procedure that controls the FDR under any dependence, tuned to the number of discoveries you expect.

    Find the last rank i at which the sorted p-value is at most α β(i)/m, among m tests, and reject up to it. The shape
    function β(i) is the sum of r ν(r) over r ≤ i, for a distribution ν over the ranks. It has most power where the
    number of discoveries is near the mass of ν. With ν(r) proportional to 1/r it is ``by``.

    Parameters
    ----------
    nu : "uniform", float or array
        Fixed before the p-values are seen. A number b means ν(r) proportional to exp(−br), and an array holds m
        probabilities that sum to 1.

    References
    ----------
    Blanchard and Roquain (2008).
    """
    beta = shape_function(nu, family.m, family.width)
    # A finite factor where beta is 0, so that p = 0 meets the critical value 0.
    factors = family.m / np.maximum(beta, family.m * 1e-308)
    # An absent test, at p = 1, passes at no alpha below 1, whichever factor it is given.
    return StepRule("up", lambda rank: factors[np.minimum(rank, family.width).astype(int) - 1])


@method(
    "br",
    "Blanchard–Roquain one-stage adaptive procedure",
    Claim(FDR, [INDEPENDENCE]),
    "Blanchard and Roquain (2009)",
    adjusted="this alpha only",
)
def br(family: Family, *, lambda_: Fraction | None = None) -> StepRule:
    """A step-up procedure that adapts to the share of true nulls in one stage.

    Find the last rank i at which the sorted p-value is at most min((1 − λ)αi/(m − i + 1), λ), among m tests, and reject
    up to it. This controls the FDR if the tests are independent. The adjusted values hold at the given α only.

    Parameters
    ----------
    lambda_ : float, optional
        λ, between 0 and 1. No p-value above it is rejected. The default is α.

    References
    ----------
    Blanchard and Roquain (2009).
    """
    cap = family.alpha if lambda_ is None else lambda_
    return StepRule("up", lambda rank: (family.m + 1 - rank) / ((1 - cap) * rank), cap=cap * (1 + family.tolerance))


@method(
    "gbs",
    "Gavrilov–Benjamini–Sarkar step-down procedure",
    Claim(FDR, [INDEPENDENCE]),
    "Gavrilov, Benjamini and Sarkar (2009)",
    aliases=("fdr_gbs",),
)
def gbs(family: Family) -> StepRule:
    """A step-down procedure that adapts to the share of true nulls.

    Go through the m p-values from the smallest, and stop at the first rank i whose p-value is above
    αi/(m + 1 − (1 − α)i). Reject those before it. This controls the FDR if the tests are independent, and gains on
    ``bh`` where many of them are signals.

    References
    ----------
    Gavrilov, Benjamini and Sarkar (2009).
    """
    return StepRule("down", level=lambda p, rank: (family.m + 1 - rank) / rank * p / (1 - p))


@method("bl", "Benjamini–Liu step-down procedure", Claim(FDR, [INDEPENDENCE]), "Benjamini and Liu (1999)")
def bl(family: Family) -> StepRule:
    """The step-down procedure of Benjamini and Liu.

    Go through the m p-values from the smallest, and stop at the first rank i whose p-value is above 1 − (1 − min(1,
    αm/n))^(1/n), where n = m − i + 1. Reject those before it. This controls the FDR if the tests are independent. It
    suits small families in which most tests are signals.

    References
    ----------
    Benjamini and Liu (1999).
    """

    def level(p: Floats, rank: Floats) -> Floats:
        n_left = family.m + 1 - rank
        return n_left / family.m * chance_of_any(p, n_left)

    return StepRule("down", level=level)
