"""The origins of the p-values of a permutation test."""

from typing import Any

from pdmt._words import in_words, printable, quoted
from pdmt.labelled._record._origins import Origin
from pdmt.nulls._joint._permutation import PermutationNull
from pdmt.procedures._engine._claims import Guarantee

_TESTS = {
    "one-sample t": "the one-sample t test",
    "two-sample t": "the two-sample t test",
    "Welch's t": "Welch's t test",
    "F": "the F test",
    "slope t": "the t test of the slope",
}


def parametric_origin(null: PermutationNull) -> Origin:
    about, design = null._describe(), null._every.design
    guarantee: Guarantee = "finite-sample"
    assumptions = ["independent Gaussian errors of equal variance"]
    if design.kind == "Welch's t":
        assumptions, guarantee = ["independent Gaussian errors, or large samples"], "asymptotic"
    if design.ignores_blocks:
        assumptions, guarantee = [*assumptions, "no differences between the blocks"], "none"
    return Origin(_TESTS[design.kind], tuple(assumptions), guarantee, **_design_fields(about))


def permutation_origin(null: PermutationNull) -> Origin:
    about = null._describe()
    name = about["statistic"]
    statistic = f"the {name} statistic" if name in _TESTS else f"our own statistic {quoted(name)}"
    draws = f"{about['n_resamples']:,} random rearrangements, random seed {about['rng']}"
    if about["exhaustive"]:
        draws = f"all {about['n_resamples'] + 1:,} rearrangements"
    fields = _design_fields(about)
    fields["details"] += (draws, *[f"within blocks{names_in_brackets(about.get('blocks'))}"] * ("blocks" in about))
    return Origin(f"a permutation test of {statistic}", null._assumptions, null._guarantee, **fields)


def _design_fields(about: dict[str, Any]) -> dict[str, Any]:
    details = [f"{about['n_samples']:,} samples"]
    if "covariates" in about:
        details.append(f"adjusting for covariates{names_in_brackets(about['covariates'])}")
    alternative = None if about["statistic"] == "F" else about["alternative"]
    contrast = comparison_words(about) or (f"the effect of {quoted(about['x'])}" if "x" in about else "")
    return {"alternative": alternative, "contrast": contrast, "details": tuple(details)}


def comparison_words(about: dict[str, Any]) -> str:
    """Which of two levels is compared with which."""
    of_x = f" of {quoted(about['x'])}" if "x" in about else ""
    if "difference" in about:
        return f"level {_level(about['difference']['of'])} minus level {_level(about['difference']['minus'])}{of_x}"
    return f"levels {' and '.join(map(_level, about['levels']))}{of_x}, in that order" if "levels" in about else ""


def _level(label: Any) -> str:
    return f"“{printable(label)}”"


def names_in_brackets(recorded: Any) -> str:
    names = [quoted(each) for each in (recorded if isinstance(recorded, list) else [recorded])]
    return f" ({in_words(names)})" if all(names) else ""
