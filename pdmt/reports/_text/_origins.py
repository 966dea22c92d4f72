"""The sentences that say where the p-values and their null distribution came from."""

from typing import Any

from pdmt._checks import is_number
from pdmt.labelled._containers._base import Record
from pdmt.reports._tables._cells import plain_number, printable
from pdmt.reports._text._phrases import in_words, quoted

_TESTS = {"fisher_exact": "Fisher's exact test", "binom_test": "the exact binomial test"}
_VARIANTS = {"mid": "mid p-values", "randomized": "randomised p-values"}
_SIDES = {"two-sided": "two-sided", "greater": "one-sided, upper tail", "less": "one-sided, lower tail"}
_STATISTICS = {
    "one-sample t": "the one-sample t statistic",
    "two-sample t": "the two-sample t statistic",
    "Welch's t": "Welch's t statistic",
    "F": "the F statistic",
    "slope t": "the t statistic of the slope",
}


def _bracketed(*details: str | None) -> str:
    return f" ({'; '.join(filter(None, details))})" if any(details) else ""


def _seed(options: dict[str, Any]) -> str:
    return "" if options.get("rng") is None else f"random seed {options['rng']}"


def origin_sentence(record: Record) -> str:
    """From the record of ``fisher_exact`` or ``binom_test``."""
    options, chance = record["options"], ""
    if record["method"] == "binom_test" and "p" in options:
        is_common = is_number(options["p"]) and options["p"] not in record["source"]
        chance = f"null probability {plain_number(options['p']) if is_common else 'given for each test'}"
    test = _TESTS.get(record["method"], f"the test {quoted(record['method'])}")
    details = _bracketed(_SIDES.get(options.get("alternative")), chance, _seed(options))
    return f"We computed {_VARIANTS.get(options.get('variant'), 'the p-values')} with {test}{details}."


def null_sentence(record: Record) -> str:
    """Empty where the method was given no null."""
    null = record["options"].get("null")
    if null is None:
        return ""
    if not isinstance(null, dict):
        test = {"Fisher": "fisher_exact", "Binomial": "binom_test"}.get(str(null).partition("(")[0])
        if test is None:
            return "We supplied the null distribution of each p-value."
        return f"The null distribution of each p-value was that of {_TESTS[test]}."
    if null.get("name") == "Permutation":
        # The Gaussian form takes the data from a permutation test, and resamples nothing.
        return _permutation_sentence(null, is_resampled=record["method"] != "ctf_gaussian")
    if null.get("name") == "Samples":
        return f"The joint null distribution was given by {null['n_draws']:,} draws that we supplied."
    models = {
        "Independent": "independent uniform p-values",
        "Equicorrelated": f"Gaussian statistics with equal correlation {plain_number(null.get('rho', 0))}",
        "Gaussian": "Gaussian statistics with given correlations",
    }
    # FDP control has formulas for these models, and draws nothing.
    is_exact = record["method"].startswith("fdp_") and null.get("name") in ("Independent", "Equicorrelated")
    is_exact |= record["method"] == "fdp_pairwise"
    draws = "" if is_exact or "n_draws" not in null else f"{null['n_draws']:,} draws"
    details = _bracketed(_SIDES.get(null.get("alternative", "")), draws, draws and _seed(null))
    return f"The null model was one of {models.get(null.get('name', ''), quoted(null.get('name')))}{details}."


def _permutation_sentence(null: dict[str, Any], is_resampled: bool) -> str:
    name = null["statistic"]
    statistic = _STATISTICS.get(name, f"our own statistic {quoted(name)}")
    details = _bracketed(_comparison(null), "" if name == "F" else _SIDES.get(null["alternative"]))
    adjusting = [f"adjusting for covariates{_names(null['covariates'])}"] if "covariates" in null else []
    if not is_resampled:
        samples = ", ".join([f"{null['n_samples']:,} samples", *adjusting])
        return f"The tests used {statistic}{details} on {samples}."
    moves = "sign flips" if name == "one-sample t" else "permutations" if name in _STATISTICS else "rearrangements"
    count = f"all {null['n_resamples'] + 1:,}" if null["exhaustive"] else f"{null['n_resamples']:,} random"
    clauses = [
        f"{count} {moves} of the {null['n_samples']:,} samples{_bracketed('' if null['exhaustive'] else _seed(null))}"
    ]
    if "blocks" in null:
        clauses.append(f"within blocks{_names(null['blocks'])}")
    return f"The null distribution of {statistic}{details} came from {', '.join(clauses + adjusting)}."


def _comparison(null: dict[str, Any]) -> str:
    """Which of two levels is compared with which."""
    of_x = f" of {quoted(null['x'])}" if "x" in null else ""
    if "difference" in null:
        return f"level {_level(null['difference']['of'])} minus level {_level(null['difference']['minus'])}{of_x}"
    return f"levels {' and '.join(map(_level, null['levels']))}{of_x}, in that order" if "levels" in null else ""


def _level(label: Any) -> str:
    return f"“{printable(label)}”"


def _names(recorded: Any) -> str:
    names = [quoted(each) for each in (recorded if isinstance(recorded, list) else [recorded])]
    return _bracketed(in_words(names) if all(names) else "")
