"""The origins of the p-values of ``test`` and ``permutation_test``, from the description of their design."""

from typing import Any

from pdmt._messages import counted
from pdmt._words import in_words, printable, quoted
from pdmt.labelled._record._origins import Origin
from pdmt.nulls._joint._permutation import IGNORABLE_GAPS, PermutationNull
from pdmt.procedures._engine._claims import Guarantee

# For each built-in statistic: its test, and how a sentence calls the statistic itself.
_NAMES = {
    "one-sample t": ("the one-sample t test", "the one-sample t statistic"),
    "two-sample t": ("the two-sample t test", "the two-sample t statistic"),
    "paired t": ("the paired t test", "the paired t statistic"),
    "Welch's t": ("Welch's t test", "Welch's t statistic"),
    "F": ("the F test", "the F statistic"),
    "Welch's F": ("Welch's F test", "Welch's F statistic"),
    "slope t": ("the t test of the slope", "the t statistic of the slope"),
    "contrast t": ("the t test in a linear model", "the t statistic of each contrast"),
    "contrast t and F": ("t and F tests in a linear model", "the t or F statistic of each contrast"),
    "Welch's t and F": ("Welch's t and F tests", "Welch's t or F statistic of each contrast"),
}
_SAME_LAW = "independent samples, with the same distribution in every group"
_RANK_TESTS = {
    "one-sample t": ("Wilcoxon's signed-rank test", "Wilcoxon (1945)", "independent samples, symmetric about 0"),
    "two-sample t": ("the Mann–Whitney test", "Mann and Whitney (1947)", _SAME_LAW),
    "F": ("the Kruskal–Wallis test", "Kruskal and Wallis (1952)", _SAME_LAW),
    "slope t": (
        "the test of Spearman's correlation",
        "Spearman (1904)",
        "independent samples, and that a true null feature is independent of the predictor",
    ),
    "contrast t": ("Dunn's test", "Dunn (1964)", "independent samples, whose ranks vary as much in every group"),
}
_CONDITIONS = {
    "reference": "at their reference level, or 0",
    "coded": "at 0 in their coding, which with sum coding is the average over their levels",
}
_OMITTED = "missing values left out feature by feature"


def _name_of(about: dict[str, Any]) -> str:
    if "paired" in about:
        return "paired t"
    return "contrast t" if "blocks_in_model" in about and about["statistic"] == "two-sample t" else about["statistic"]


def statistic_words(about: dict[str, Any]) -> str:
    name = _name_of(about)
    words = _NAMES[name][1] if name in _NAMES else f"our own statistic {quoted(name)}"
    return words + " on ranks" * ("ranks" in about)


def has_side(about: dict[str, Any]) -> bool:
    return about["statistic"] not in ("F", "Welch's F")


def parametric_origin(about: dict[str, Any]) -> Origin:
    name, guarantee = _name_of(about), _parametric_guarantee(about)
    assumptions = ["independent Gaussian errors of equal variance"]
    references: tuple[str, ...] = ()
    if name.startswith("Welch"):
        assumptions = ["independent Gaussian errors, or large samples"]
        references = ("Welch (1947)",) * ("'s t" in name) + ("Welch (1951)",) * ("F" in name)
        references += ("Winkler et al. (2014)",) * ("covariates" in about or "blocks_in_model" in about)
    elif "ranks" in about:
        assumptions = [_RANK_TESTS[name][2]]
    elif "binary" in about:
        assumptions = [
            "independent errors of equal variance, and large samples, since a binary feature is not Gaussian"
        ]
    elif "paired" in about:
        assumptions = ["independent pairs, whose differences are Gaussian with one variance"]
    if "blocks_in_model" in about and "paired" not in about:
        assumptions.append("the same effect in every block, and for repeated measures sphericity")
    assumptions += ["no differences between the blocks"] * ("whole_blocks" in about) + _of_gaps(about)
    test = _NAMES[name][0] + " on ranks" * ("ranks" in about)
    fields = _design_fields(about)
    fields["details"] += ("taking no account of the blocks",) * ("whole_blocks" in about)
    return Origin(test, tuple(assumptions), guarantee, references=references, **fields)


def _parametric_guarantee(about: dict[str, Any]) -> Guarantee:
    if "whole_blocks" in about:
        return "none"
    if "mixes_variances" in about:
        return "heuristic"
    is_approximate = about["statistic"].startswith("Welch") or "ranks" in about or "binary" in about
    return "asymptotic" if is_approximate else "finite-sample"


def _of_gaps(about: dict[str, Any]) -> list[str]:
    return [IGNORABLE_GAPS] * ("nan_policy" in about or "n_dropped" in about)


def rank_origin(about: dict[str, Any], are_exact: set[bool]) -> Origin:
    """The origin of a rank test. ``are_exact`` holds True if some p-value may be exact, False if some may not be."""
    test, reference, assumption = _RANK_TESTS[about["statistic"]]
    fields, laws = (
        _design_fields(about),
        {"F": "a χ²", "slope t": "a t", "two-sample t": "a continuity-corrected normal"},
    )
    approximation = f"{laws.get(about['statistic'], 'a normal')} approximation that allows for ties"
    ways = ["the exact distribution"] * (True in are_exact) + [approximation] * (False in are_exact)
    fields["details"] += ("from " + " in small samples, and otherwise ".join(ways),)
    fields["details"] += ("zeros left out",) * (about["statistic"] == "one-sample t")
    guarantee: Guarantee = "asymptotic" if False in are_exact else "finite-sample"
    return Origin(test, (assumption, *_of_gaps(about)), guarantee, references=(reference,), is_discrete=True, **fields)


def permutation_origin(null: PermutationNull) -> Origin:
    about = null._describe()
    fields = _design_fields(about)
    fields["details"] += tuple(resampling_words(about))
    test = f"a permutation test of {statistic_words(about)}"
    return Origin(test, null._assumptions, null._guarantee, is_discrete=True, **fields)


def resampling_words(about: dict[str, Any]) -> list[str]:
    """Clauses that say what was rearranged, and how often."""
    flips = about["statistic"] == "one-sample t" or "flips" in about
    moves = "sign flips" if flips else "permutations" if about["statistic"] in _NAMES else "rearrangements"
    count = f"all {about['n_resamples'] + 1:,}" if about["exhaustive"] else f"{about['n_resamples']:,} random"
    moved = f"the {about['n_samples']:,} samples"
    if "flips" in about or ("design" in about or "contrasts" in about):
        moved = f"the null model's residuals of {moved}"
    clauses = [f"{count} {moves} of {moved}" + ("" if about["exhaustive"] else f" (random seed {about['rng']})")]
    if "blocks" in about and ("whole_blocks" in about or not flips):
        clauses.append(
            f"{'as whole' if 'whole_blocks' in about else 'within'} blocks{names_in_brackets(about['blocks'])}"
        )
    return clauses + ["with each missing value left in its place"] * ("nan_policy" in about)


def _design_fields(about: dict[str, Any]) -> dict[str, Any]:
    details = [f"{about['n_samples']:,} samples"]
    if "paired" in about and 2 * about["paired"] < about["n_samples"]:
        details[0] += f", of which {2 * about['paired']:,} make complete pairs"
    if "n_dropped" in about:
        details[0] += f", after leaving out {about['n_dropped']:,} that lacked a variable of the model"
    if "design" in about:
        given = about["design"]
        details.append(f"model {quoted(given)}" if isinstance(given, str) else f"regressors {_all_of(given)}")
    if "conditional" in about:
        details.append(f"with the interacting terms {_CONDITIONS[about['conditional']]}")
    if "covariates" in about:
        details.append(f"adjusting for covariates{names_in_brackets(about['covariates'])}")
    if "slopes" in about:
        details.append(f"with a slope for {_all_of(about['slopes'])}")
    if "idle_covariates" in about:
        where = " within a block" * ("blocks_in_model" in about)
        details.append(
            f"with no term for covariates that do not vary{where}{names_in_brackets(about['idle_covariates'])}"
        )
    if "blocks_in_model" in about:
        details.append(f"with a mean for each block{names_in_brackets(about['blocks'])}")
    if "contrasts" in about and about.get("groups", 0) > 2 and about["statistic"] == "contrast t":
        details.append(f"{'ranks' if 'ranks' in about else 'variance'} pooled over all {about['groups']:,} groups")
    details += ["dates as elapsed years"] * ("dates" in about) + [_OMITTED] * ("nan_policy" in about)
    contrast = comparison_words(about) or (f"the effect of {quoted(about['x'])}" if "x" in about else "")
    if "groups" in about and "contrasts" not in about:
        contrast = ", ".join(filter(None, [contrast, counted(about["groups"], "group")]))
    alternative = about["alternative"] if has_side(about) else None
    contrasts = about.get("contrasts", [])
    several = len(contrasts) > 1 if isinstance(contrasts, list) else about["groups"] > 2
    return {"alternative": alternative, "contrast": contrast, "details": tuple(details), "has_contrasts": several}


def comparison_words(about: dict[str, Any]) -> str:
    """Which levels or columns are compared with which."""
    of_x, contrasts = f" of {quoted(about['x'])}" if "x" in about else "", about.get("contrasts")
    if contrasts == "pairwise":
        return f"all pairs of levels{of_x}, the later minus the earlier"
    if contrasts == "control":
        return f"each level{of_x} minus level {_level(about['control'])}"
    if isinstance(contrasts, list):
        return f"{'contrasts' if len(contrasts) > 1 else 'contrast'} {_all_of(contrasts)}{of_x}"
    if "difference" in about:
        return f"level {_level(about['difference']['of'])} minus level {_level(about['difference']['minus'])}{of_x}"
    return f"levels {' and '.join(map(_level, about['levels']))}{of_x}, in that order" if "levels" in about else ""


def _level(label: Any) -> str:
    return f"“{printable(label)}”"


def _all_of(names: list[str]) -> str:
    return in_words([_level(name) for name in names])


def names_in_brackets(recorded: Any) -> str:
    names = [quoted(each) for each in (recorded if isinstance(recorded, list) else [recorded])]
    return f" ({in_words(names)})" if all(names) else ""
