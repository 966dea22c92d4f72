"""What each method for the false discovery proportion may claim, given its options and its null."""

from dataclasses import replace
from typing import Any

from pdmt.nulls._joint._models import Equicorrelated, Independent
from pdmt.procedures._engine._claims import ANY_DEPENDENCE, LASTING_SIGNAL, Claim
from pdmt.procedures._engine._options import Options
from pdmt.procedures._fdp._exceedance import CommonFactor
from pdmt.procedures._fdp._ranks import exceedance_rate
from pdmt.procedures._resampling._maxima import with_null

REFERENCE = "Delattre and Roquain (2015)"


def common_factor(null: Any) -> CommonFactor | None:
    """The null as a formula, where it has one."""
    if null is None or isinstance(null, Independent):
        return CommonFactor(0.0, False)
    return CommonFactor(null._rho, null._alternative == "two-sided") if isinstance(null, Equicorrelated) else None


def _check_given_values(options: Options) -> None:
    values = options["critical_values"]
    if values is None:
        return
    if not options["rescale"]:
        raise ValueError(
            "critical_values= control the FDP only once they are rescaled. Pass rescale=True, or apply them as they "
            "are with 'step_up' or 'step_down'."
        )
    if not options["adaptive"]:
        raise ValueError(
            "adaptive= chooses the critical values, so it cannot go with your own critical_values=. Leave one of "
            "them out."
        )
    if not values.all():
        raise ValueError("critical_values must be above 0 to be rescaled. Give the first ranks small positive values.")


def markov_claim(claim: Claim, options: Options) -> Claim:
    _check_given_values(options)
    claim = replace(claim, rate=exceedance_rate(options["max_fdp"]))
    if options["rescale"]:
        source = "Romano and Shaikh (2006)" if options["step"] == "up" else "Romano and Shaikh (2006b)"
        return replace(claim, assumptions=[ANY_DEPENDENCE]).citing(source)
    # Lehmann and Romano prove the step-down form only.
    return claim.citing(REFERENCE) if options["step"] == "up" else claim


def joint_claim(claim: Claim, options: Options, has_formula: tuple[type, ...] = ()) -> Claim:
    _check_given_values(options)
    null, model = options["null"], common_factor(options["null"])
    # Some devices take each p-value as valid, whatever the draws say.
    claim = claim if null is None else replace(with_null(claim, options), rests_on=claim.rests_on)
    claim = replace(claim, rate=exceedance_rate(options["max_fdp"]))
    if model is None and (options["adaptive"] or options["rescale"]):
        claim = claim.assuming("the true nulls are a random subset of the tests")
        # Rearranged tests with signal are unlike true nulls, so a random subset of the draws does not stand for them.
        claim = claim if null._is_model else claim.at_most("heuristic")
    if options["rescale"]:
        is_exact = model is not None or isinstance(null, has_formula)
        return claim if is_exact else claim.assuming("many draws").at_most("asymptotic")
    is_independent = model is not None and model.rho == 0
    if options["step"] == "up":
        claim = claim if is_independent else claim.assuming("dependence that fades as m grows")
        return claim.assuming(LASTING_SIGNAL).at_most("asymptotic")
    return claim if is_independent else claim.at_most("heuristic")


def exact_claim(claim: Claim, options: Options) -> Claim:
    if options["kappa"] is not None and (options["step"] == "down" or options["rescale"]):
        raise ValueError("kappa= caps the critical values of step='up' without rescale=True. Leave it out.")
    claim = joint_claim(claim, options)
    # Uncapped, the adaptive values tend to 1, which Theorem 4.1 does not allow.
    return claim.at_most("heuristic") if options["kappa"] == 1 and options["adaptive"] else claim
