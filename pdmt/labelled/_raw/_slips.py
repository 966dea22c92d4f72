"""Slips that spreadsheets bring into a design: stray spellings, codes, dates as text, and subjects that repeat."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from pdmt._messages import listing, quote, warn
from pdmt._types import Ints
from pdmt.labelled._containers._base import Entries
from pdmt.labelled._inputs._arguments import Labels, cross, factorize
from pdmt.labelled._inputs._slips import warn_of_missing_marks, warn_of_spellings
from pdmt.labelled._raw._variables import Variable, read_variable
from pdmt.models._blocks import Blocks

_NUMBER = r"[\W_]?(id|no|nr|number|code)?"
_SITE = "site|cent(er|re)|clinic|hospital|country"
_NAME_OF_SITES = re.compile(rf"(.*[\W_])?({_SITE}){_NUMBER}", re.IGNORECASE)
_NAME_OF_LABELS = re.compile(
    rf"(.*[\W_])?({_SITE}|region|batch|plate|scanner|stratum|race|ethnicity){_NUMBER}", re.IGNORECASE
)
_NAME_OF_SUBJECTS = re.compile(rf"id|(u?subj|subject|patient|participant|animal|mouse){_NUMBER}", re.IGNORECASE)
_NAME_OF_A_CONTROL = re.compile(r"(placebo|pbo|control|ctrl|vehicle|sham|untreated|baseline)( (arm|group))?")
_DATE = re.compile(r"(\d{4}-\d\d-\d\d|\d\d?[./-](\d\d?|[A-Za-z]{3})[./-]\d{2,4})([ T]\d.*)?")
# Dates that each have this many samples are as likely to be visits or batches.
_USES_OF_A_DATE = 4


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
    blocks = [each.name for each in variables["blocks"]]
    warn_of_coded_labels([each for each in variables["covariates"] if each.name not in blocks])


def _warn_of_dates(variable: Variable, texts: list[str]) -> None:
    if len(texts) > max(2, len(variable.values) / _USES_OF_A_DATE) and all(map(_DATE.fullmatch, texts)):
        warn(
            f"{variable.title} holds dates as text, so each of the {len(texts):,} dates is a level of its own. For a "
            "trend in time, convert it with pd.to_datetime. If levels are meant, say so with .astype('category')."
        )


def warn_of_coded_labels(slopes: list[Variable]) -> None:
    """Warn of covariates that enter as numbers but may be codes. Only the name tells a site from a score."""
    for each in slopes:
        is_coded = each.values.dtype.kind in "iu" and _NAME_OF_LABELS.fullmatch(each.name or "")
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


def warn_of_repeated_subjects(
    samples: Entries, rows: Ints | None, variables: list[Variable], blocks: Blocks | None, is_whole: bool
) -> None:
    """Warn if a column, level or coordinate names subjects whose repeated samples would count as independent."""

    def labels(name: Hashable) -> Labels:
        return factorize(read_variable(samples, name, "blocks", as_labels=True).take(rows).values, None)

    for name in _names_like(samples, _NAME_OF_SUBJECTS):
        subjects = labels(name)
        codes, known = subjects.codes, ~subjects.keys.isna()[subjects.codes]
        # Each site may number its subjects from 1.
        in_sites = cross([subjects, *map(labels, _names_like(samples, _NAME_OF_SITES))])
        n_subjects = np.unique(in_sites.codes[known]).size
        # Two values are more likely to tell patients from controls.
        if len(subjects.keys.dropna()) <= 2 or n_subjects == np.count_nonzero(known):
            continue
        is_modelled = any(_separates(each, codes) for each in variables) or (
            blocks is not None
            and (Blocks(in_sites.codes).hold_constant(blocks.codes) if is_whole else blocks.hold_constant(codes))
        )
        if not is_modelled:
            warn(
                f"The {codes.size:,} samples count as independent, but by {quote(name)} they are of {n_subjects:,} "
                f"subjects. To compare within subjects, give blocks={quote(name)}; between them, average each subject "
                f"first. If the samples are independent, drop or rename {quote(name)}."
            )
            return


def _separates(variable: Variable, subjects: Ints) -> bool:
    """Whether no two subjects share a label of it."""
    if variable.is_numeric and not _NAME_OF_SUBJECTS.fullmatch(variable.name or ""):
        return False
    return Blocks(factorize(variable.values, None).codes).hold_constant(subjects)


def _names_like(samples: Entries, pattern: re.Pattern[str]) -> list[Hashable]:
    table = samples.table
    if isinstance(table, pd.DataFrame):
        names = [*table.index.names, *table.columns.tolist()]
    else:
        names = [name for name, each in table.variables.items() if each.dims == table[samples.name].dims]
    found = [name for name in names if isinstance(name, str) and pattern.fullmatch(name)]
    return [name for name in found if found.count(name) == 1]
