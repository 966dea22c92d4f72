"""Slips that spreadsheets bring into a design: stray spellings, codes, and dates or numbers as text."""

import re

import pandas as pd

from pdmt._messages import listing, quote, warn
from pdmt.labelled._inputs._arguments import factorize
from pdmt.labelled._inputs._slips import warn_of_missing_marks, warn_of_spellings
from pdmt.labelled._inputs._text import Reading, read_cells
from pdmt.labelled._raw._variables import MOST_LEVELS, Variable

_NUMBER = r"[\W_]?(id|no|nr|number|code)?"
_SITE = "site|cent(er|re)|clinic|hospital|country"
NAME_OF_SITES = re.compile(rf"(.*[\W_])?({_SITE}){_NUMBER}", re.IGNORECASE)
_NAME_OF_LABELS = re.compile(
    rf"(.*[\W_])?({_SITE}|region|batch|plate|scanner|stratum|race|ethnicity){_NUMBER}", re.IGNORECASE
)
NAME_OF_SUBJECTS = re.compile(rf"id|(u?subj|subject|patient|participant|animal|mouse){_NUMBER}", re.IGNORECASE)
_NAME_OF_A_CONTROL = re.compile(r"(placebo|pbo|control|ctrl|vehicle|sham|untreated|baseline)( (arm|group))?")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./-](\d\d?|[A-Za-z]{3})[./-]\d{2,4})([ T]\d.*)?")
# Dates that each have this many samples are as likely to be visits or batches.
_USES_OF_A_DATE = 4
# Fewer different numbers than this are as likely to be doses or visits.
_MANY_NUMBERS = 8


def warn_of_slips(variables: dict[str, list[Variable]]) -> None:
    """Warn of likely slips in ``variables``, which are by argument. A categorical says what is meant, and passes."""
    for argument, listed in variables.items():
        for each in listed:
            if each.values.dtype.kind in "OUT" and not isinstance(each.values.dtype, pd.CategoricalDtype):
                texts = [label for label in pd.Series(each.values).unique() if isinstance(label, str)]
                warn_of_missing_marks(each.title, texts)
                warn_of_spellings(each.title, texts)
                if argument != "blocks":
                    _warn_of_dates(each, texts)
                    _warn_of_numbers(each, texts)
    blocks = [each.name for each in variables["blocks"]]
    warn_of_coded_labels([each for each in variables["covariates"] if each.name not in blocks])


def _warn_of_dates(variable: Variable, texts: list[str]) -> None:
    if len(texts) > max(2, len(variable.values) / _USES_OF_A_DATE) and all(map(_DATE.fullmatch, texts)):
        warn(
            f"{variable.title} holds dates as text, so each of the {len(texts):,} dates is a level of its own. For a "
            "trend in time, convert it with pd.to_datetime. If levels are meant, say so with .astype('category')."
        )


def _warn_of_numbers(variable: Variable, texts: list[str]) -> None:
    """One cell such as ">89" makes a column of ages text."""
    if not _MANY_NUMBERS <= len(texts) <= MOST_LEVELS:
        return
    if _names_labels(variable) or any(re.fullmatch(r"0\d+", each) for each in texts):
        return
    cells = read_cells(texts, are_pvalues=False)
    is_number = cells.readings == Reading.EXACT
    if 2 * is_number.sum() > len(texts):
        others = [each for each, is_fine in zip(texts, is_number, strict=True) if not is_fine]
        warn(
            f"{variable.title} holds numbers as text{f', beside {listing(others)}' * bool(others)}, so each of the "
            f"{len(texts):,} values is a level of its own. For a slope, convert it with pd.to_numeric. If levels are "
            "meant, say so with .astype('category')."
        )


def names_strata(name: str) -> bool:
    return _NAME_OF_LABELS.fullmatch(name) is not None


def _names_labels(variable: Variable) -> bool:
    return names_strata(variable.name or "") or NAME_OF_SUBJECTS.fullmatch(variable.name or "") is not None


def warn_of_coded_labels(slopes: list[Variable]) -> None:
    """Warn of covariates that enter as numbers but may be codes. Only the name tells a site from a score."""
    for each in slopes:
        is_coded = each.values.dtype.kind in "iu" and _names_labels(each)
        if is_coded and len(keys := factorize(each.values, None).keys) > 2:
            warn(
                f"{each.title} holds the whole numbers {listing(keys.tolist())}, so only their slope is adjusted for. "
                "If they are labels, convert it with .astype('category'). If the slope is meant, say so with "
                ".astype(float)."
            )


def warn_of_first_as_control(x: Variable, names: list[str]) -> None:
    """Warn where no control was named, and the level that sorts first is unlikely to be the one."""
    likely = [name for name in names if _NAME_OF_A_CONTROL.fullmatch(name.lower())]
    if likely and names[0] not in likely and not isinstance(x.values.dtype, pd.CategoricalDtype):
        warn(
            f"The control is {quote(names[0])}, which sorts first, and not {quote(likely[0])}. Name the one that is "
            "meant with control=."
        )
