"""Reading ``contrasts=``: as weights on the columns of a design, or on the groups of x."""

import itertools
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pdmt._checks import is_number
from pdmt._imports import import_extra
from pdmt._messages import listing, quote, unknown_name, warn
from pdmt._types import Floats
from pdmt._words import printable
from pdmt.labelled._raw._regressors import Regressors, first_line
from pdmt.models._design import spans_constant

MOST_CONTRASTS = 1000
_OTHER_CODING = re.compile(r"\b(sum|helmert|poly|diff|custom)\b", re.IGNORECASE)
OF_GROUPS = ("pairwise", "control")


@dataclass(frozen=True)
class Contrasts:
    # Each has a column per name, and one row for t or several for F.
    weights: list[Floats]
    labels: list[Any]
    # Each as it was given, in words.
    texts: list[str]
    # Whether the results get a level or dimension ``contrast``.
    are_listed: bool
    # Where a term is tested without its interactions: whether the other terms are at their "reference", or "coded".
    condition: str = ""


def is_of_groups(contrasts: Any) -> bool:
    return isinstance(contrasts, str) and contrasts in OF_GROUPS


def group_contrasts(contrasts: Any, control: int, names: list[str]) -> Contrasts:
    """Read contrasts of the groups of x. ``control`` is the place of the control level among the ``names``."""
    if not is_of_groups(contrasts):
        read = read_contrasts(contrasts, names, {})
        for label, weights in zip(read.labels, read.weights, strict=True):
            if (np.abs(weights.sum(axis=1)) > 1e-9 * np.abs(weights).sum(axis=1)).any():
                raise ValueError(
                    f"The weights of the contrast {quote(label)} do not add up to 0, so it does not compare the groups "
                    f"{listing(names, 10)}. Give 'pairwise', 'control' or a difference, as "
                    f"'{names[1]} - {names[0]}'."
                )
        return read
    k = len(names)
    _check_count(k - 1 if contrasts == "control" else k * (k - 1) // 2)
    against_control = [(control, other) for other in range(k) if other != control]
    pairs = against_control if contrasts == "control" else list(itertools.combinations(range(k), 2))
    labels, units = [f"{names[second]} - {names[first]}" for first, second in pairs], np.eye(k)
    return Contrasts([(units[second] - units[first])[None] for first, second in pairs], [*labels], labels, True)


def model_contrasts(contrasts: Any, model: Regressors) -> Contrasts:
    if is_of_groups(contrasts) and contrasts not in model.names:
        raise ValueError(
            f"contrasts={contrasts!r} compares the groups of x. Give x and covariates= in the place of design=, or "
            "write the contrasts out in a dict."
        )
    if contrasts is None:
        effects = [term for term, own in model.terms.items() if np.ptp(model.rows[own], axis=1).any()] or [*model.terms]
        if len(effects) != 1:
            terms = listing([":".join(term) for term in effects], 20)
            raise ValueError(f"Say with contrasts= what to test in the design: an expression, or one of {terms}.")
        contrasts = ":".join(effects[0])
    read = read_contrasts(contrasts, model.names, model.terms)
    _warn_of_cell_means(read, model)
    return read


def _warn_of_cell_means(contrasts: Contrasts, model: Regressors) -> None:
    """Without an intercept, a term has a column for each level, and its test is no comparison of the levels."""
    for term, own in model.terms.items():
        if (text := ":".join(term)) in contrasts.texts and len(own) > 1 and spans_constant(model.rows[own]):
            warn(
                f"The design has no intercept, so the contrast {quote(text)} tests whether the means of all its "
                "levels are 0, and not whether they differ. To compare them, keep the intercept. If 0 is meant, say "
                "so by listing the levels with commas between."
            )


def read_contrasts(contrasts: Any, names: list[str], terms: dict[tuple[str, ...], list[int]]) -> Contrasts:
    if isinstance(contrasts, list | tuple) and all(isinstance(each, str) for each in contrasts):
        if len(set(contrasts)) < len(contrasts):
            raise ValueError(f"contrasts must list each contrast only once, not {listing(contrasts, 10)}.")
        contrasts = {each: each for each in contrasts}
    elif isinstance(contrasts, Mapping) and contrasts and all(map(is_number, contrasts.values())):
        contrasts = pd.Series(contrasts)
    given = contrasts if isinstance(contrasts, Mapping) else {None: contrasts}
    _check_count(len(given))
    weights = [_weights(each, names, terms) for each in given.values()]
    texts = [
        each if isinstance(each, str) else _text(own, names) for each, own in zip(given.values(), weights, strict=True)
    ]
    labels = [
        text if label is None else label if np.isscalar(label) else printable(label)
        for label, text in zip(given, texts, strict=True)
    ]
    return Contrasts(weights, labels, texts, isinstance(contrasts, Mapping), _condition(weights, terms))


def _condition(weights: list[Floats], terms: dict[tuple[str, ...], list[int]]) -> str:
    partners: set[str] = set()
    for each in weights:
        used = [set(term) for term, own in terms.items() if each[:, own].any()]
        for term in used:
            interactions = [set(other) for other in terms if term < set(other)]
            if not any(other in used for other in interactions):
                partners = partners.union(*(other - term for other in interactions))
    return "coded" if any(_OTHER_CODING.search(factor) for factor in partners) else "reference" * bool(partners)


def _check_count(count: int) -> None:
    if not count:
        raise ValueError("contrasts is empty. Give at least one, or leave it out.")
    if count > MOST_CONTRASTS:
        raise ValueError(
            f"There may be at most {MOST_CONTRASTS:,} contrasts, and these are {count:,}. Test fewer, as with "
            "contrasts='control', or test them all at once with F."
        )


def _weights(contrast: Any, names: list[str], terms: dict[tuple[str, ...], list[int]]) -> Floats:
    if isinstance(contrast, str):
        weights = _from_text(contrast, names, terms)
    else:
        weights = _from_numbers(_by_name(contrast, names), names)
    if not weights.any():
        raise ValueError(f"The contrast {quote(contrast)} has no weight but 0, so it tests nothing.")
    return weights


def _by_name(contrast: Any, names: list[str]) -> Any:
    """Labelled weights in the order of the names, with 0 for those that they leave out."""
    if not isinstance(contrast, Mapping | pd.Series | pd.DataFrame):
        return contrast
    table = contrast if isinstance(contrast, pd.DataFrame) else pd.Series(contrast).to_frame().T
    table = table.rename(columns=str)
    for name in table.columns:
        if name not in names:
            raise unknown_name("name in contrasts:", name, names)
    return table.reindex(columns=names, fill_value=0).to_numpy()


def _from_numbers(contrast: Any, names: list[str]) -> Floats:
    try:
        weights = np.array(contrast, float)
    except (TypeError, ValueError):
        weights = np.array(np.nan)
    if weights.ndim not in (1, 2) or weights.shape[-1] != len(names) or not np.isfinite(weights).all():
        raise ValueError(
            f"A contrast must be text, or a finite weight for each of the {len(names):,} names {listing(names, 10)}, "
            f"or rows of such weights, not {quote(contrast)}."
        )
    return np.atleast_2d(weights)


def _from_text(text: str, names: list[str], terms: dict[tuple[str, ...], list[int]]) -> Floats:
    units, factors = np.eye(len(names)), sorted(text.replace(" ", "").split(":"))
    if text in names:
        return units[[names.index(text)]]
    for term, own in terms.items():
        if own and sorted(":".join(term).replace(" ", "").split(":")) == factors:
            return units[own]
    # Levels may be numbers or hold spaces, which an expression would misread.
    for cut in re.finditer(" - ", text):
        if (first := text[: cut.start()]) in names and (second := text[cut.end() :]) in names:
            return (units[names.index(first)] - units[names.index(second)])[None]
    return _from_expression(text, names, [":".join(term) for term in terms])


def _from_expression(text: str, names: list[str], terms: list[str]) -> Floats:
    formulaic = import_extra("formulaic", "formula")
    constraints = import_extra("formulaic.utils.constraints", "formula").LinearConstraints
    # Where a formula has a column for each level, as in "~ 0 + group", the level alone names it.
    levels = [match[1] if (match := re.fullmatch(r"[^:]*\[(?![TS]\.)([^:]+)\]", name)) else name for name in names]
    short = [level if (levels + names).count(level) == 1 else f" {at}" for at, level in enumerate(levels)]
    choices = list(dict.fromkeys([*terms, *names] if terms else [*names, *OF_GROUPS]))
    try:
        parsed = constraints.from_spec(text, [*names, *short])
    except KeyError as error:
        raise unknown_name(
            "term or column in contrasts:" if terms else "level in contrasts:", error.args[0], choices
        ) from None
    except (formulaic.errors.FormulaicError, SyntaxError, RuntimeError, ZeroDivisionError) as error:
        raise ValueError(
            f"The contrast {quote(text)} is neither a term nor a sum of the names {listing(choices, 20)}. "
            f"{first_line(error)} Put a name that holds other signs in `backticks`."
        ) from None
    if np.any(parsed.constraint_values) or not np.size(parsed.constraint_matrix):
        raise ValueError(
            f"The contrast {quote(text)} must be a weighted sum of the names {listing(names, 10)}, with no constant. "
            "Put a name that is a number in `backticks`."
        )
    return np.asarray(parsed.constraint_matrix, float).reshape(-1, 2, len(names)).sum(axis=1)


def _text(weights: Floats, names: list[str]) -> str:
    def of_row(row: Floats) -> str:
        parts = [
            f"{'-' if weight < 0 else '+'} {'' if abs(weight) == 1 else f'{abs(weight):.10g}*'}{name}"
            for weight, name in sorted(zip(row.tolist(), names, strict=True), key=lambda pair: pair[0] < 0)
            if weight
        ]
        return " ".join(parts).removeprefix("+ ") or "0"

    return ", ".join(map(of_row, weights))
