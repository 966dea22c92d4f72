"""The scales on which p-values can be given. All that differs between them is here."""

import math
from dataclasses import replace
from typing import Any, Literal, TypeAlias

import numpy as np

from pdmt._checks import check_choice
from pdmt._types import Bools, Floats
from pdmt.procedures._engine._catalogue import Method, holds
from pdmt.procedures._engine._family import Decision, Family
from pdmt.procedures._engine._options import Options

ScaleName: TypeAlias = Literal["p", "neglog10", "e"]
# Input on the -log10 scale is raised to this, for the methods that work on p itself.
SMALLEST_P = 1e-300


class Scale:
    """Plain p-values. The other scales derive from it."""

    name: ScaleName = "p"
    # What a message calls the values, and what goes before "adjusted p-value" in a label.
    noun, prefix = "p-values", ""
    # The values run from 0 to ``highest``, and ``weakest`` stands for p = 1.
    highest, weakest = 1.0, 1.0
    # Whether larger values are stronger evidence.
    is_reversed = False

    @property
    def of_adjusted(self) -> "Scale":
        """The scale of the adjusted values, and of combined ones."""
        return self

    def adapt(self, method: Method, options: Options) -> Method:
        """The method as it holds on this scale. Raises where it does not."""
        return method

    def to_p(self, values: Floats) -> Floats:
        return values

    def to_neglog10(self, values: Floats) -> Floats:
        with np.errstate(divide="ignore"):
            return -np.log10(values)

    def for_methods(self, values: Floats) -> tuple[Floats, Floats | None]:
        """``Family.p`` and ``Family.neglog10``."""
        return values, None

    def tolerance(self, of_values: float, m: int, alpha: float) -> float:
        """The relative error of a p-value near the threshold, from that of the values."""
        return of_values

    def passes(self, adjusted: Floats, alpha: float) -> Bools:
        return adjusted <= alpha

    def express(self, decision: Decision, family: Family, method: str) -> Decision:
        """Put the adjusted values on this scale, so that they pass alpha exactly where a test is rejected."""
        adjusted = decision.adjusted
        assert adjusted is not None and decision.reject is not None
        np.minimum(adjusted, 1.0, out=adjusted)
        np.minimum(adjusted, family.alpha, out=adjusted, where=decision.reject)
        return decision

    def range_fault(self, is_too_high: bool) -> tuple[str, str]:
        """What is wrong with values out of range, and the way out."""
        if is_too_high:
            hint = "For -log10 p, use scale='neglog10', or convert them. For test statistics, call .mt.pvalues()."
            return "outside [0, 1]", (
                f"{hint} For e-values, of which large ones are evidence, use scale='e'; but not for the E-values of "
                "BLAST or HMMER, of which small ones are: their p-value is 1 - exp(-E)."
            )
        return "outside [0, 1]", "Correct them, or set them to NaN to leave them untested."


class NegLog10(Scale):
    name: ScaleName = "neglog10"
    noun, prefix = "-log10 p", "-log10 "
    highest, weakest = math.inf, 0.0
    is_reversed = True

    def to_p(self, values: Floats) -> Floats:
        return 10.0 ** -np.abs(values)

    def to_neglog10(self, values: Floats) -> Floats:
        return values

    def for_methods(self, values: Floats) -> tuple[Floats, Floats | None]:
        return np.maximum(self.to_p(values), SMALLEST_P), values

    def tolerance(self, of_values: float, m: int, alpha: float) -> float:
        return of_values * max(1.0, math.log(m / alpha))

    def passes(self, adjusted: Floats, alpha: float) -> Bools:
        return adjusted >= -math.log10(alpha)

    def express(self, decision: Decision, family: Family, method: str) -> Decision:
        adjusted, cautions = decision.adjusted, decision.cautions
        assert adjusted is not None and decision.reject is not None
        if not decision.adjusted_is_neglog10:
            adjusted = -np.log10(np.maximum(adjusted, SMALLEST_P))
            if (family.p <= SMALLEST_P).any():
                cautions += (
                    f"Method {method!r} reads p-values below {SMALLEST_P:g} as {SMALLEST_P:g}, so their adjusted "
                    "values understate the evidence. bonferroni, holm, hochberg, bh and by are exact at any size.",
                )
        threshold = -math.log10(family.alpha)
        adjusted = np.where(
            decision.reject,
            np.maximum(adjusted, threshold),
            np.clip(adjusted, 0.0, np.nextafter(threshold, 0)) + 0.0,
        )
        return replace(decision, adjusted=adjusted, cautions=cautions)

    def range_fault(self, is_too_high: bool) -> tuple[str, str]:
        return "below 0", "With scale='neglog10' they must be -log10 p; negate log10 p."


class EValues(Scale):
    """By Markov's inequality min(1, 1/e) is a valid p-value. What is computed from it stays a p-value."""

    name: ScaleName = "e"
    noun = "e-values"
    highest, weakest = math.inf, 0.0
    is_reversed = True

    @property
    def of_adjusted(self) -> Scale:
        return PLAIN

    def adapt(self, method: Method, options: Options) -> Method:
        needs_null = method.claim.rests_on != "valid p-values" or options.get("null") is not None
        if needs_null or holds(method.estimates_from_large_p, options):
            reason = "needs the null distribution of the p-values" if needs_null else "estimates from large p-values"
            raise ValueError(
                f"Method {method.name!r} {reason}, and 1/e is only a bound on a p-value. With scale='e', use a method "
                "such as 'bh', which then holds under any dependence, or 'holm'."
            )
        if method.on_evalues is None:
            return method
        title, claim = method.on_evalues
        return replace(method, title=title, claim=claim, refine=None)

    def to_p(self, values: Floats) -> Floats:
        return 1 / np.maximum(values, 1.0)

    def to_neglog10(self, values: Floats) -> Floats:
        return np.log10(np.maximum(values, 1.0))

    def for_methods(self, values: Floats) -> tuple[Floats, Floats | None]:
        return self.to_p(values), None

    def range_fault(self, is_too_high: bool) -> tuple[str, str]:
        return "below 0", "With scale='e' they must be e-values; exponentiate log e-values."


PLAIN = Scale()
_BY_NAME = {scale.name: scale for scale in (PLAIN, NegLog10(), EValues())}


def find_scale(name: Any) -> Scale:
    return _BY_NAME[check_choice("scale", name, _BY_NAME)]
