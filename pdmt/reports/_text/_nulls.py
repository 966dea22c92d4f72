"""The sentence that says where the null distribution came from."""

from typing import Any

from pdmt._checks import is_number
from pdmt._words import quoted
from pdmt.labelled._containers._base import Record
from pdmt.labelled._raw._origins import comparison_words, has_side, names_in_brackets, resampling_words, statistic_words
from pdmt.reports._tables._cells import plain_number
from pdmt.reports._text._phrases import SIDES, bracketed

_EXACT_TESTS = {"Fisher": "Fisher's exact test", "Binomial": "the exact binomial test"}


def _seed(options: dict[str, Any]) -> str:
    return "" if options.get("rng") is None else f"random seed {options['rng']}"


def null_sentence(record: Record) -> str:
    """The sentence on the null distribution. Empty where the method was given no null."""
    null = record["options"].get("null")
    if null is None:
        return ""
    if not isinstance(null, dict):
        test = _EXACT_TESTS.get(str(null).partition("(")[0])
        if test is None:
            return "We supplied the null distribution of each p-value."
        return f"The null distribution of each p-value was that of {test}."
    if null.get("name") == "Permutation":
        # The Gaussian form takes the data from a permutation test, and resamples nothing.
        return _permutation_sentence(null, is_resampled=record["method"] != "ctf_gaussian")
    if null.get("name") == "Samples":
        return f"The joint null distribution was given by {null['n_draws']:,} draws that we supplied."
    if null.get("name") == "Contrasts":
        return (
            f"The joint t distribution of the {null['n_contrasts']:,} contrasts of each feature was integrated "
            "numerically, and the tail probabilities of a family's features were added."
        )
    law = f"t statistics ({plain_number(null['df'])} degrees of freedom)" if is_number(null.get("df")) else ""
    models = {
        "Independent": "independent uniform p-values",
        "Equicorrelated": f"Gaussian statistics with equal correlation {plain_number(null.get('rho', 0))}",
        "Gaussian": f"{law or 'Gaussian statistics'} with given correlations",
    }
    # FDP control has formulas for these models, and draws nothing.
    is_exact = record["method"].startswith("fdp_") and null.get("name") in ("Independent", "Equicorrelated")
    is_exact |= record["method"] == "fdp_pairwise" or "integrated" in record["estimates"]
    draws = "" if is_exact or "n_draws" not in null else f"{null['n_draws']:,} draws"
    details = bracketed(SIDES.get(null.get("alternative", "")), draws, draws and _seed(null))
    return f"The null model was one of {models.get(null.get('name', ''), quoted(null.get('name')))}{details}."


def _permutation_sentence(null: dict[str, Any], is_resampled: bool) -> str:
    statistic = statistic_words(null) + bracketed(
        comparison_words(null), SIDES.get(null["alternative"]) if has_side(null) else ""
    )
    adjusting = [f"adjusting for covariates{names_in_brackets(null['covariates'])}"] if "covariates" in null else []
    if not is_resampled:
        samples = ", ".join([f"{null['n_samples']:,} samples", *adjusting])
        return f"The tests used {statistic} on {samples}."
    return f"The null distribution of {statistic} came from {', '.join(resampling_words(null) + adjusting)}."
