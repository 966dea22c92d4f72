"""Columns that were not named as features, and may not be what they seem: IDs, and numbers that are held as text."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pdmt._messages import listing, quote, warn
from pdmt._types import Array
from pdmt.labelled._inputs._text import Reading, read_cells

_NAME_OF_AN_ID = re.compile(
    r"(?i:(.*[\W_])?id|(sub(j|ject)?|patient|participant|sample|record|animal|mouse)[\W_]?(id|no|nr|number)?"
    r"|index|unnamed: \d+)|.*[a-z](ID|Id)"
)
# Fewer numbers than this may be consecutive by chance.
_LONG_COUNT = 12


def warn_of_ids(names: Any, values: Array) -> None:
    """Warn of features that the user did not name and that look like IDs, by their name or by counting the rows."""
    if min(values.shape) < 2:
        return
    found = []
    with np.errstate(invalid="ignore"):
        candidates = np.flatnonzero((np.rint(values[[0, -1]]) == values[[0, -1]]).all(axis=0))
        counts = np.ptp(values[:, candidates], axis=0) == len(values) - 1
        for at, may_count in zip(candidates.tolist(), counts & (len(values) >= _LONG_COUNT), strict=True):
            is_named = isinstance(names[at], str) and _NAME_OF_AN_ID.fullmatch(names[at])
            if is_named or (may_count and np.unique(values[:, at]).size == len(values)):
                found += [names[at]] * (not (values[:, at] % 1 > 0).any())
    if found:
        warn(
            f"The column {listing(found)} looks like an ID, but is tested as a feature and counts in every correction. "
            "Make it the index, or name the columns to test with features=."
        )


def refuse_numbers_as_text(others: pd.DataFrame) -> None:
    """Raise for a column of text that reads as numbers. It would be skipped, but was probably meant to be tested."""
    for name, column in others.items():
        if column.dtype.kind in "OU" and not isinstance(column.dtype, pd.CategoricalDtype):
            cells = read_cells(column.to_numpy(), are_pvalues=False)
            n_numbers = np.count_nonzero((cells.readings == Reading.EXACT) & ~np.isnan(cells.numbers))
            if 2 * n_numbers > len(column) and not _holds_codes(name, column):
                raise ValueError(
                    f"The column {quote(name)} holds numbers as text. Convert it with pd.to_numeric to test it, "
                    "or name the columns to test with features=."
                )


def _holds_codes(name: Hashable, column: pd.Series) -> bool:
    """Whether the column holds codes such as "001", which were kept as text because they are labels."""
    return bool(_NAME_OF_AN_ID.fullmatch(str(name)) or column.astype(str).str.fullmatch(r"0\d+").any())
