"""The words for the values in a record. What has no phrase here is still stated, by its name."""

from decimal import Decimal
from typing import Any

from pdmt._checks import is_number
from pdmt._messages import counted
from pdmt._words import is_description, printable, quoted
from pdmt.labelled._containers._base import Record
from pdmt.procedures._engine._wording import Phrase, Wording
from pdmt.reports._tables._cells import plain_number

SIDES = {"two-sided": "two-sided", "greater": "one-sided, upper tail", "less": "one-sided, lower tail"}
_SYMBOLS = {"lambda_": "λ", "lambda": "λ", "pi0": "π₀", "nu": "ν", "rho": "ρ", "beta": "β", "j": "J"}
# Options that the paragraph states in its own way, or that do not change the result.
_TOLD_ELSEWHERE = ("where", "n_tests", "scale", "pool", "null", "max_fdp", "t0", "workers", "progress", "time_limit")
_OPTIONS = {
    "weights": "prior weights{}",
    "effects": "prior effect sizes{}",
    "covariate": "a covariate{}",
    "groups": "groups of tests{}",
    "train": "separate training data{}",
    "sets": "given sets{}",
    "max_false": "given bounds on their false discoveries{}",
}
_NAME_COLUMNS = ("weights", "effects", "covariate", "groups")
_NUMBERS = {
    "rng": "the random seed {}",
    "censor": "weights learnt only from the p-values above {}",
    "k_max": "at most {} thresholds",
    "cell_threshold": "a threshold of {} for the cells",
    "effect_size": "an expected effect size of {}",
    "cluster_size": "an expected {} signals in each active cell",
    "j": "at most {} tests in cells with signal (J)",
    "shift": "a shift of {}",
    "share": "a share of {} of the level for the regional bound",
}
_CHOICES = {
    ("k", 1): "",
    ("step", "down"): "the step-down form",
    ("step", "up"): "the step-up form",
    ("step_down", True): "the step-down form",
    ("step_down", False): "the single-step form",
    ("adaptive", True): "adaptive critical values",
    ("adaptive", False): "non-adaptive critical values",
    ("rescale", True): "rescaled critical values",
    ("smooth", True): "smoothed weights",
    ("split", True): "half the level for each of its two terms",
    ("dependence", "any"): "the form for any dependence",
    ("dependence", "positive"): "",
    ("dependence", "independent"): "",
    ("pi0", "smoother"): "the spline estimate of π₀",
    ("pi0", "bootstrap"): "the bootstrap estimate of π₀",
    ("pi0", "storey"): "Storey's estimate of π₀",
    ("local_test", "fisher"): "Fisher's combination as the local test",
    ("local_test", "simes"): "Simes' test as the local test",
    ("local_test", "bonferroni"): "Bonferroni's test as the local test",
    ("cell_score", "sum"): "the sum of squared statistics as a cell's score",
    ("cell_score", "regression"): "the jointly explained variance as a cell's score",
    ("nu", "uniform"): "a uniform distribution ν",
}
# The other estimates are steps on the way, which a paper would not print.
_ESTIMATES = {
    "pi0": "The estimated proportion of true null hypotheses (π₀)",
    "lambda": "The calibrated λ",
    "factor": "The factor that rescaled the critical values",
    "j": "The estimated number of tests in cells with signal (J)",
}
# No proportion is above 1.
_UNCAPPED_PI0 = "The factor that stands in for the proportion of true null hypotheses (π₀), and is not capped at 1,"


def bracketed(*details: str | None) -> str:
    return f" ({'; '.join(filter(None, details))})" if any(details) else ""


def title_of(record: Record) -> str:
    return record["title"] or f"the method {quoted(record['method'])}"


def confidence_words(alpha: float) -> str:
    return f"{(100 - 100 * Decimal(str(alpha))).normalize():f}%"


def value_words(value: Any, n_digits: int = 10) -> str:
    if is_number(value):
        return f"{value:,}" if isinstance(value, int) else plain_number(value, n_digits)
    if isinstance(value, list):
        return f"({', '.join(value_words(item, n_digits) for item in value)})"
    if isinstance(value, dict):
        return f"({', '.join(f'{key}: {value_words(item, n_digits)}' for key, item in value.items())})"
    return printable(value)


def settings_words(options: dict[str, Any], estimates: dict[str, Any], wording: Wording) -> list[str]:
    """A noun phrase for each option that bears on the result."""
    # lambda_ tunes the estimate of pi0, so it is idle where pi0 is given.
    skipped = (*_TOLD_ELSEWHERE, *(["lambda_"] if _is_given(options, "pi0") else []))
    # Given critical values replace those that the method would adapt.
    skipped += ("adaptive",) * ("critical_values" in options)
    phrases = {name: _setting(name, value) for name, value in options.items() if name not in skipped}
    phrases |= {name: _own_setting(own, options[name]) for name, own in wording.options.items() if name in options}
    for count, noun in (("n_groups", "group"), ("n_regions", "region")):
        if isinstance(estimates.get(count), int) and "groups" in phrases:
            phrases["groups"] = phrases["groups"].replace("groups", counted(estimates[count], noun), 1)
        elif isinstance(estimates.get(count), int) and "covariate" in phrases:
            phrases["covariate"] += f" cut into {counted(estimates[count], 'bin')}"
    return [phrase for phrase in phrases.values() if phrase]


def _is_given(options: dict[str, Any], name: str) -> bool:
    """Whether an option fixes a value that would otherwise be estimated."""
    return name in options and (not isinstance(options[name], str) or is_description(options[name]))


def _own_setting(phrase: Phrase, value: Any) -> str:
    if callable(phrase):
        return phrase(value)
    if not isinstance(phrase, str):
        return phrase.get(value, value_words(value))
    return phrase.format(bracketed(quoted(value)) if isinstance(value, str) else value_words(value))


def _setting(name: str, value: Any) -> str:
    if isinstance(value, str | int) and (name, value) in _CHOICES:
        return _CHOICES[name, value]
    if value is False and name in ("rescale", "smooth", "split"):
        return ""
    if name in _NUMBERS and is_number(value):
        return _NUMBERS[name].format(value if name == "rng" else value_words(value))
    if name == "critical_values":
        return f"the critical values {value_words(value)}" if isinstance(value, list) else "our own critical values"
    if name in _OPTIONS:
        levels = value if name == "groups" and isinstance(value, list) else [value]
        names = [quoted(level) for level in levels if name in _NAME_COLUMNS and quoted(level)]
        return _OPTIONS[name].format(f" ({', '.join(names)})" if names else "")
    symbol = _SYMBOLS.get(name, name)
    if is_description(value):
        return f"our own {symbol.replace('_', ' ')}" + (f" ({quoted(value)})" if quoted(value) else "")
    return f"{symbol} = {value_words(value)}"


def estimate_sentences(estimates: dict[str, Any], options: dict[str, Any], wording: Wording) -> list[str]:
    subjects, pi0 = {**_ESTIMATES, **wording.estimates}, estimates.get("pi0", 0)
    if is_number(highest := pi0["max"] if isinstance(pi0, dict) else pi0) and highest > 1:
        subjects["pi0"] = _UNCAPPED_PI0
    sentences = [
        f"{subject} {_range_words(estimates[name])}."
        for name, subject in subjects.items()
        if name in estimates and not _is_given(options, name)
    ]
    if "signal_found" in estimates:
        found = estimates["signal_found"]
        least, most = (found["min"], found["max"]) if isinstance(found, dict) else (found, found)
        place = " in some families" if most else ""
        fallback = f"no signal{place}, so the Benjamini–Hochberg procedure was applied instead"
        sentences.append(f"The pre-test found {'signal' if least else fallback}.")
    return sentences


def _range_words(value: Any) -> str:
    if not isinstance(value, dict):
        return f"was {value_words(value, 3)}"
    low, middle, high = (value_words(value[key], 3) for key in ("min", "median", "max"))
    return (
        f"was {low} in every family"
        if low == high
        else f"ranged from {low} to {high} across families (median {middle})"
    )
